"""The notebooks run, and the tour works in real JupyterLab."""

import json
import os
import re
import secrets
import shutil
import socket
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient
from playwright.sync_api import expect, sync_playwright

FOLDER = Path(__file__).parents[2] / "notebooks"


@pytest.mark.parametrize("path", sorted(FOLDER.glob("*.ipynb")), ids=lambda path: path.stem)
def test_a_notebook_runs_cleanly(path):
    notebook = nbformat.read(path, 4)
    NotebookClient(notebook, timeout=300).execute()
    widgets = notebook.metadata.get("widgets", {}).get("application/vnd.jupyter.widget-state+json", {}).get("state", {})
    holders = [*notebook.cells, *(widget["state"] for widget in widgets.values())]
    outputs = [output for holder in holders for output in holder.get("outputs", ())]
    assert outputs
    assert not [x for x in outputs if x["output_type"] == "error" or "Warning" in x.get("text", "")]


@pytest.mark.parametrize("path", sorted(FOLDER.glob("*.ipynb")), ids=lambda path: path.stem)
def test_a_notebook_is_stored_with_small_outputs_and_no_paths_and_the_tour_links_it(path):
    text = path.read_text("utf-8")
    assert all(cell.execution_count for cell in nbformat.read(path, 4).cells if cell.cell_type == "code")
    assert len(text) < 400_000
    assert not re.search(r"/(home|root|tmp|work|Users)/|site-packages", re.sub(r'"image/png": ".*', "", text))
    assert path.name in (FOLDER / "1-tour.ipynb").read_text("utf-8") + "1-tour.ipynb"


def listening_port(folder):
    for file in folder.glob("jpserver-*.json"):
        with socket.socket() as probe:
            port = json.loads(file.read_text() or "{}").get("port")
            if port and not probe.connect_ex(("127.0.0.1", port)):
                return port
    return None


@contextmanager
def jupyter_lab(folder):
    """A JupyterLab on loopback that serves a copy of the notebooks, and asks nothing of the network."""
    (folder / "notebooks").mkdir()
    for path in FOLDER.glob("*.ipynb"):
        notebook = nbformat.read(path, 4)
        for cell in (cell for cell in notebook.cells if cell.cell_type == "code"):
            cell.outputs, cell.execution_count = [], None
        nbformat.write(notebook, folder / "notebooks" / path.name)
    folders = {f"JUPYTER_{name}_DIR": str(folder / name) for name in ("CONFIG", "DATA", "RUNTIME")}
    token = secrets.token_hex()
    options = "--no-browser --allow-root --ip=127.0.0.1 --port=0 --LabApp.extension_manager=readonly"
    offline = ["--LabApp.news_url=None", "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate"]
    server = subprocess.Popen(
        [sys.executable, "-m", "jupyterlab", *options.split(), *offline],
        cwd=folder / "notebooks",
        env=os.environ | folders | {"JUPYTER_TOKEN": token},
    )
    try:
        while not (port := listening_port(folder / "RUNTIME")):
            assert server.poll() is None
            time.sleep(0.2)
        yield lambda name: f"http://127.0.0.1:{port}/lab/tree/{name}.ipynb?token={token}&reset"
    finally:
        server.terminate()
        server.wait(60)


def run_all_cells(page, address):
    deadline = time.monotonic() + 180
    page.set_default_timeout(120_000)
    expect.set_options(timeout=120_000)
    page.goto(address)
    expect(page.locator("#jp-main-statusbar")).to_contain_text("Python 3 (ipykernel) | Idle")
    while "[ ]" in page.locator(".jp-CodeCell .jp-InputPrompt").first.inner_text():  # an early click can be lost
        page.get_by_role("menuitem", name="Run", exact=True).click()
        page.locator('.lm-Menu-item[data-command="runmenu:run-all"]').click()
        page.wait_for_timeout(3000)
        assert time.monotonic() < deadline


def test_the_tour_in_a_browser(need, tmp_path):
    chromium = need(shutil.which("chromium") or shutil.which("google-chrome"), "Chromium")
    with jupyter_lab(tmp_path) as address_of, sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=chromium).new_page(viewport={"width": 1200, "height": 5000})
        run_all_cells(page, address_of("1-tour"))
        route = page.locator(".widget-html-content", has_text="Route:")
        expect(route).to_contain_text("Diss → Fife")
        expect(page.locator(".jp-OutputArea-output").last).to_contain_text("['Mill', 'Dock', 'Yard']")
        page.locator(".widget-dropdown", has_text="target").locator("select").select_option(label="Ely")
        expect(route).to_contain_text("Ayr → Cork → Ely")
        expect(page.locator("mjx-container").first).to_be_visible()
        assert not page.locator("mjx-merror").count()
