"""Declare a semiring, prove its laws, and solve path problems on kernels compiled for it."""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING, Any

from ._algebra.catalogue import (
    boolean,
    counting,
    log,
    max_min,
    max_min_gain,
    max_plus,
    max_times,
    min_max,
    min_plus,
    plus_times,
)
from ._algebra.combinators import lexicographic, product
from ._algebra.cost_path import cost_path
from ._algebra.declared import Action, Hemiring, Semiring
from ._algebra.fronts import gain_front, pareto
from ._algebra.k_best import k_best
from ._algebra.weight_types import WeightType, additive, maximal, multiplicative
from ._errors import (
    BackendError,
    DivergenceError,
    InputError,
    LawError,
    LimitError,
    SemiringError,
    SemiringWarning,
    TraceError,
)
from ._scalar.carriers import Bool, Integer, Real, Record

if TYPE_CHECKING:
    from . import plot, routing
    from ._io.read import read
    from ._matrix.expression import Expression
    from ._matrix.matrix import Matrix
    from ._notebook.widgets import explore, explore_laws, step_through

__version__ = "0.1.0"

_LOADED_ON_USE = {
    "Expression": "._matrix.expression",
    "Matrix": "._matrix.matrix",
    "read": "._io.read",
    "explore": "._notebook.widgets",
    "explore_laws": "._notebook.widgets",
    "step_through": "._notebook.widgets",
}

__all__ = [
    "Action", "BackendError", "Bool", "DivergenceError", "Expression", "Hemiring", "InputError", "Integer",
    "LawError", "LimitError", "Matrix", "Real", "Record", "Semiring", "SemiringError", "SemiringWarning",
    "TraceError", "WeightType", "additive", "boolean", "cost_path", "counting", "explore", "explore_laws",
    "gain_front", "k_best", "lexicographic", "log", "max_min", "max_min_gain", "max_plus", "max_times", "maximal",
    "min_max", "min_plus", "multiplicative", "pareto", "plot", "plus_times", "product", "read", "routing",
    "step_through",
]  # fmt: skip


def __getattr__(name: str) -> Any:
    if name in ("plot", "routing"):
        return import_module(f".{name}", __name__)
    if name in _LOADED_ON_USE:
        return getattr(import_module(_LOADED_ON_USE[name], __name__), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__all__)
