"""The one place where a lower layer calls a higher one.

Methods such as `.compute()` and `._repr_html_()` belong on low-level objects but are carried out
higher up. Naming those modules here keeps imports one-way and loads heavy modules on first use.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from . import _upward
from ._errors import InputError

if TYPE_CHECKING:
    from ._distributed import arrays as arrays
    from ._io import convert as convert
    from ._io import export as export
    from ._io import read as read
    from ._io import request as request
    from ._laws import smt as smt
    from ._matrix import edges as edges
    from ._matrix import operations as operations
    from ._notebook import html as html
    from ._notebook import latex as latex
    from ._planner import execute as execute
    from ._planner import loads as loads
    from ._planner import paths as paths
    from ._planner import prepared as prepared
    from ._planner import update as update
    from ._saving import forms as forms
    from ._scalar import shaped as shaped
    from ._scalar import symbolic as symbolic
else:
    _PACKAGES = {
        "arrays": "_distributed",
        "smt": "_laws",
        **dict.fromkeys(["convert", "export", "read", "request"], "_io"),
        **dict.fromkeys(["edges", "operations"], "_matrix"),
        **dict.fromkeys(["html", "latex"], "_notebook"),
        **dict.fromkeys(["execute", "loads", "paths", "prepared", "update"], "_planner"),
        "forms": "_saving",
        **dict.fromkeys(["shaped", "symbolic"], "_scalar"),
    }

    def __getattr__(name: str) -> object:
        if name not in _PACKAGES:
            raise AttributeError(name)
        return globals().setdefault(name, import_module(f"semiring_dsl.{_PACKAGES[name]}.{name}"))


class Saved:
    """Pickles in the form that `save` writes, so that classes are free to move."""

    __slots__ = ()

    def __reduce__(self) -> tuple[Any, ...]:
        return _upward.forms.reduced(self)

    def __setstate__(self, state: object) -> None:
        raise InputError("this pickle is from an earlier release. Open it with semiring_dsl.load(path).")


class Displayed(Saved):
    """Gives an object its rich form in a notebook."""

    __slots__ = ()

    def _repr_html_(self) -> str:
        return _upward.html.render(self)


class Typeset(Displayed):
    """Also gives it a form in LaTeX, for viewers and exports that have no HTML."""

    __slots__ = ()

    def _repr_latex_(self) -> str | None:
        formula = _upward.latex.render(self)
        return formula and f"$\\displaystyle {formula}$"
