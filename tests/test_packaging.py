"""The wheel is complete, and the public surface is what we say it is."""

import os
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import semiring_dsl as sd

ROOT = Path(__file__).parents[1]
PROGRAM = """
import semiring_dsl as sd
E = sd.min_plus.from_edges([(0, 1, 2), (1, 2, 3)]).star()
print(sd.__file__, E.compute(backend="numba")[0, 2], "__global__" in E.explain(backend="cupy").source)
"""


def test_a_wheel_works_outside_the_checkout(tmp_path):
    shutil.copytree(ROOT / "semiring_dsl", tmp_path / "source" / "semiring_dsl")
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, tmp_path / "source")
    build = "from setuptools import build_meta; build_meta.build_wheel('..')"
    subprocess.run([sys.executable, "-c", build], cwd=tmp_path / "source", check=True)
    zipfile.ZipFile(next(tmp_path.glob("*.whl"))).extractall(site := tmp_path / "site")
    printed = subprocess.check_output(
        [sys.executable, "-c", PROGRAM], cwd=site, text=True, env=os.environ | {"PYTHONPATH": ""}
    )
    assert printed.strip() == f"{site / 'semiring_dsl' / '__init__.py'} 5.0 True"
    assert (site / "semiring_dsl" / "py.typed").exists()


def test_every_public_name_exists_and_is_in_the_manual():
    manual = "".join(page.read_text("utf-8") for page in (ROOT / "docs").glob("*.md"))
    for module in (sd, sd.routing, sd.plot):
        assert [name for name in module.__all__ if not getattr(module, name) or name not in manual] == []
