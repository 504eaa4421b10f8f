"""Runs the notebooks and stores their outputs, with a still in place of each widget."""

import re
import sys
from pathlib import Path

import nbformat
from nbclient import NotebookClient

VIEW, STATE = (
    "application/vnd.jupyter.widget-view+json",
    "application/vnd.jupyter.widget-state+json",
)
SMALL_PICTURES = "--InlineBackend.print_figure_kwargs={'dpi': 72, 'bbox_inches': 'tight'}"


def stills(model, models):
    state = models[model]["state"]
    for child in state.get("children", ()):
        yield from stills(child.removeprefix("IPY_MODEL_"), models)
    yield from map(nbformat.from_dict, state.get("outputs", ()))
    if state["_model_name"] == "HTMLModel":
        yield nbformat.v4.new_output("display_data", {"text/html": state["value"]})
    for buffer in models[model].get("buffers", ()):
        yield nbformat.v4.new_output("display_data", {"image/png": buffer["data"]})


def still_outputs(outputs, models):
    for output in outputs:
        data = output.get("data", {})
        if VIEW not in data:
            for kind in ("text/latex", "text/plain") if "text/html" in data else ():
                data.pop(kind, None)
            yield output
        elif not re.match(r"[\w ,]+:", data["text/plain"]):  # a progress bar
            yield from still_outputs(stills(data[VIEW]["model_id"], models), models)


for path in (
    map(Path, sys.argv[1:])
    if sys.argv[1:]
    else sorted(Path(__file__).parent.glob("*.ipynb"))
):
    notebook = nbformat.read(path, 4)
    kept = dict(notebook.metadata)
    NotebookClient(
        notebook, timeout=300, record_timing=False, extra_arguments=[SMALL_PICTURES]
    ).execute()
    models = notebook.metadata.get("widgets", {}).get(STATE, {}).get("state", {})
    for cell in notebook.cells:
        if cell.cell_type == "code":
            cell.outputs = list(still_outputs(cell.outputs, models))
    notebook.metadata = nbformat.from_dict(kept)
    nbformat.write(notebook, path)
