"""The one place where a lower layer calls a higher one.

Methods such as `.compute()` and `._repr_html_()` belong on low-level objects but are carried out
higher up. Naming their targets here keeps imports one-way and loads heavy layers on first use.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import cache
from importlib import import_module
from typing import Any


def _late(module: str, name: str) -> Callable[..., Any]:
    @cache
    def target() -> Any:
        return getattr(import_module(f"semiring_dsl.{module}"), name)

    return lambda *args, **kwargs: target()(*args, **kwargs)


from_edges = _late("_matrix.edges", "from_edges")
identity = _late("_matrix.edges", "identity")
from_data = _late("_io.convert", "from_data")
read_text = _late("_io.read", "read_text")
to_networkx = _late("_io.export", "to_networkx")
to_pandas = _late("_io.export", "to_pandas")
to_scipy = _late("_io.export", "to_scipy")
to_cupy = _late("_io.export", "to_cupy")
compute = _late("_planner.execute", "compute")
explain = _late("_planner.explain", "explain")
find_path = _late("_planner.paths", "find_path")
next_hops = _late("_planner.paths", "next_hops")
update = _late("_planner.update", "update")
to_dask = _late("_distributed.arrays", "to_dask")
compute_on_dask = _late("_distributed.arrays", "compute_on_dask")
html = _late("_notebook.html", "render")
latex = _late("_notebook.latex", "render")


class Displayed:
    """Gives an object its rich form in a notebook."""

    __slots__ = ()

    def _repr_html_(self) -> str:
        return str(html(self))


class Typeset(Displayed):
    """Also gives it a form in LaTeX, for viewers and exports that have no HTML."""

    __slots__ = ()

    def _repr_latex_(self) -> str | None:
        formula = latex(self)
        return formula and f"$\\displaystyle {formula}$"
