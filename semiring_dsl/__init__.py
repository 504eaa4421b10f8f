"""Declare a semiring, prove its laws, and solve path problems on kernels compiled for it."""

from importlib import import_module
from typing import TYPE_CHECKING

from ._algebra.base import Algebra
from ._algebra.catalogue import boolean, counting, log, max_min, max_min_gain, max_plus, max_times, min_max, min_plus
from ._algebra.catalogue import plus_times
from ._algebra.combinators import lexicographic, product
from ._algebra.cost_path import CostPath, PathSum, Term, cost_hemiring, cost_path, path_hemiring
from ._algebra.declared import Action, Hemiring, Semiring
from ._algebra.fronts import Front, GainFront, Pareto, gain_front, pareto
from ._algebra.objects import Objects
from ._algebra.rankings import k_best
from ._algebra.weight_types import WeightType, additive, maximal, multiplicative
from ._errors import BackendError, DivergenceError, InputError, LawError, LimitError, SemiringError, SemiringWarning
from ._errors import TraceError
from ._laws.report import CounterexampleGraph, Law, Report
from ._scalar.carriers import Bool, Carrier, Integer, Real, Record
from ._scalar.complex_numbers import Complex
from ._scalar.finite import Finite, Subsets
from ._scalar.parameters import Parameter
from ._scalar.shaped import Array

if TYPE_CHECKING:
    from . import plot, routing
    from ._io.read import read
    from ._matrix import Expression, Matrix
    from ._notebook.widgets import explore, explore_laws, step_through
    from ._planner.plan import Plan
    from ._planner.prepared import Prepared
    from ._saving.archive import load, save

__version__ = "0.1.0"

_LOADED_ON_USE = {
    **dict.fromkeys(["Expression", "Matrix"], "._matrix"),
    "Plan": "._planner.plan",
    "Prepared": "._planner.prepared",
    "read": "._io.read",
    **dict.fromkeys(["load", "save"], "._saving.archive"),
    **dict.fromkeys(["explore", "explore_laws", "step_through"], "._notebook.widgets"),
}

__all__ = [
    "Action", "Algebra", "Array", "BackendError", "Bool", "Carrier", "Complex", "CostPath", "CounterexampleGraph",
    "DivergenceError", "Expression", "Finite", "Front", "GainFront", "Hemiring", "InputError", "Integer", "Law",
    "LawError", "LimitError", "Matrix", "Objects", "Parameter", "Pareto", "PathSum", "Plan", "Prepared", "Real",
    "Record", "Report", "Semiring", "SemiringError", "SemiringWarning", "Subsets", "Term", "TraceError", "WeightType",
    "additive", "boolean", "cost_hemiring", "cost_path", "counting", "explore", "explore_laws", "gain_front", "k_best",
    "lexicographic", "load", "log", "max_min", "max_min_gain", "max_plus", "max_times", "maximal", "min_max",
    "min_plus", "multiplicative", "pareto", "path_hemiring", "plot", "plus_times", "product", "read", "routing", "save",
    "step_through",
]  # fmt: skip

if not TYPE_CHECKING:  # so that a type checker still reports a misspelt name

    def __getattr__(name: str) -> object:
        if name in ("plot", "routing"):
            return import_module(f".{name}", __name__)
        if name in _LOADED_ON_USE:
            return getattr(import_module(_LOADED_ON_USE[name], __name__), name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__all__)
