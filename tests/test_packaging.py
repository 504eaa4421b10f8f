"""The wheel is complete, and the public surface is what we say it is."""

import inspect
import os
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import semiring_dsl as sd

ROOT = Path(__file__).parents[1]
PROGRAM = """
import doctest, semiring_dsl as sd
readme = doctest.DocTestParser().get_doctest(open("../source/README.md", encoding="utf-8").read(), {}, "", "", 0)
assert doctest.DocTestRunner().run(readme, clear_globs=False).failed == 0
sd.save(readme.globs["R"], "routes.sdz")
E = readme.globs["A"].star()
print(sd.__file__, sd.load("routes.sdz").path("a", "c"), E.compute(backend="numba")["a", "c"])
assert "__global__" in E.explain(backend="cupy").source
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
    assert printed.strip() == f"{site / 'semiring_dsl' / '__init__.py'} ['a', 'b', 'c'] 0.625"
    assert (site / "semiring_dsl" / "py.typed").exists()


def test_every_public_name_exists_and_is_in_the_manual():
    manual = "".join(page.read_text("utf-8") for page in (ROOT / "docs").glob("*.md"))
    for module in (sd, sd.routing, sd.plot):
        assert [name for name in module.__all__ if not getattr(module, name) or name not in manual] == []


def test_every_public_name_and_method_has_an_example():
    named = {name: getattr(module, name) for module in (sd, sd.routing, sd.plot) for name in module.__all__}
    for kind in list(named.values()):
        if inspect.isclass(kind) and not issubclass(kind, sd.Carrier):  # a carrier's methods are for the library
            ours = inspect.getmembers(
                kind, lambda x: inspect.isroutine(x) and "semiring_dsl" in str(inspect.getmodule(x))
            )
            named |= {method.__qualname__: method for key, method in ours if key[0] != "_"}
    bare = {name for name, x in named.items() if not inspect.ismodule(x) and ">>>" not in (x.__doc__ or "")}
    assert bare == {"Algebra.plus", "PathSum.of", "Matrix.to_cupy", "Yard.read"}  # abstract, ours, a GPU's, a file's
