"""The one way to call a module that cannot be imported at the top, as it is of a later layer or slow to load."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from . import _upward
from ._errors import InputError

if TYPE_CHECKING:
    from ._backends.cpu import intrinsics, lowering, native
    from ._distributed import arrays, tasks
    from ._io import convert, export, frames, read, request
    from ._laws import identities, smt
    from ._matrix import edges, matrix, operations, planes
    from ._notebook import html, latex
    from ._planner import execute, loads, paths, prepared, update
    from ._saving import forms
    from ._scalar import classes, complex_numbers, domain, shaped, symbolic, tracer
else:
    _MODULES = {
        "_backends.cpu": "intrinsics lowering native",
        "_distributed": "arrays tasks",
        "_io": "convert export frames read request",
        "_laws": "identities smt",
        "_matrix": "edges matrix operations planes",
        "_notebook": "html latex",
        "_planner": "execute loads paths prepared update",
        "_saving": "forms",
        "_scalar": "classes complex_numbers domain shaped symbolic tracer",
    }

    def __getattr__(name: str) -> object:
        if not (packages := [package for package, names in _MODULES.items() if name in names.split()]):
            raise AttributeError(name)
        return globals().setdefault(name, import_module(f"semiring_dsl.{packages[0]}.{name}"))


class Saved:
    """Pickles in the form that `save` writes, so that classes are free to move."""

    def __reduce__(self) -> tuple[Any, ...]:
        return _upward.forms.reduced(self)

    def __setstate__(self, state: object) -> None:
        raise InputError("this pickle is from an earlier release. Open it with semiring_dsl.load(path).")


class Displayed(Saved):
    """Gives an object its rich form in a notebook."""

    def _repr_html_(self) -> str:
        return _upward.html.render(self)


class Typeset(Displayed):
    """Also gives it a form in LaTeX, for viewers and exports that have no HTML."""

    def _repr_latex_(self) -> str | None:
        formula = _upward.latex.render(self)
        return formula and f"$\\displaystyle {formula}$"
