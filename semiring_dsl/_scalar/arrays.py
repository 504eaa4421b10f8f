"""Runs IR on whole NumPy arrays, for checks and element-wise work that need no compiling."""

import sys
from collections.abc import Callable, Iterable, Sequence
from fractions import Fraction
from functools import partial
from typing import Any

import numpy as np

from .. import _upward
from .ir import BOOL, INT, IRRATIONAL, REAL, Function
from .numbers import exact, is_finite

Array = np.ndarray[Any, Any]
Planes = tuple[Array, ...]  # one array for each field of an element

CHUNK = 1 << 15  # elements at a time: temporaries then stay in cache


def _on_finite(function: Callable[[Any, Any], Any], a: Any, b: Any) -> Any:
    return np.where(np.isfinite(a) & np.isfinite(b) & (b != 0), function(a, b), np.nan)


_OPERATIONS: dict[str, Callable[..., Any]] = {
    "add": np.add,
    "sub": np.subtract,
    "mul": np.multiply,
    "div": lambda a, b: np.where(b == 0, np.nan, np.divide(a, b)),
    "floordiv": partial(_on_finite, np.floor_divide),
    "mod": partial(_on_finite, np.remainder),
    "pow": lambda a, b: np.power(a * 1.0, b),
    "min": lambda a, b: np.where(a < b, a, b),
    "max": lambda a, b: np.where(a > b, a, b),
    "lt": np.less,
    "le": np.less_equal,
    "eq": np.equal,
    "whole": lambda a: np.floor(a) == a,
    "and": np.logical_and,
    "or": np.logical_or,
    "not": np.logical_not,
    "select": np.where,
    **{op: getattr(np, op) for op in IRRATIONAL - {"pow"}},
    "lookup": lambda index, table: np.frombuffer(table, bool).take(np.asarray(index, np.intp), mode="wrap"),
    "to_real": lambda a: np.asarray(a, np.float64),
    "to_int": lambda a: np.asarray(a).astype(np.int64),
}


def _constant(value: Any) -> Any:
    return float(value) if isinstance(value, Fraction) or abs(value) >= 2**63 else value


def on_arrays(function: Function, arguments: Sequence[Any]) -> tuple[Any, ...]:
    """On arrays of machine numbers, which need only broadcast together."""
    with np.errstate(all="ignore"):
        return function.evaluate(arguments, _OPERATIONS, _constant)


def is_symbolic(value: Any) -> bool:
    sympy = sys.modules.get("sympy")
    return sympy is not None and isinstance(value, sympy.Basic)


def run_exactly(function: Function, arguments: Sequence[Any]) -> tuple[Any, ...]:
    """Run on one list of Python numbers, any of which may be a SymPy expression."""
    if any(map(is_symbolic, arguments)):
        return _upward.symbolic.run_symbolically(function, arguments)
    return function(arguments)


def objects(values: Sequence[Any]) -> Array:
    """A 1-D object array, even if the values are sequences themselves."""
    return np.fromiter(values, object, len(values))


def picked(planes: Iterable[Array], where: Any) -> Planes:
    return tuple([plane[where] for plane in planes])


def run_on_arrays(function: Function, planes: Sequence[Array], dtypes: Sequence[Any] | None = None) -> Planes:
    """Apply `function` to each element of equally shaped planes."""
    shape, size = planes[0].shape, planes[0].size
    flat = [plane.reshape(-1) for plane in planes]
    boxed = any(plane.dtype == object for plane in planes)
    if dtypes is None:
        number = object if boxed else np.float64
        dtypes = [np.bool_ if function.steps[output].kind == BOOL else number for output in function.outputs]
    results = tuple([np.empty(size, dtype) for dtype in dtypes])
    if boxed:
        for index, arguments in enumerate(zip(*(plane.tolist() for plane in flat), strict=True)):
            for result, value in zip(results, run_exactly(function, arguments), strict=True):
                # A test that symbols leave open passes, so a symbol is taken to lie in the carrier.
                result[index] = True if result.dtype == bool and is_symbolic(value) else value
    else:
        with np.errstate(all="ignore"):
            for part in (slice(start, start + CHUNK) for start in range(0, size, CHUNK)):
                for result, value in zip(results, on_arrays(function, picked(flat, part)), strict=True):
                    result[part] = value
    return tuple([result.reshape(shape) for result in results])


def first_failure(predicate: Function, planes: Sequence[Array]) -> int | None:
    """The flat position of the first element that fails, in constant extra memory."""
    flat = [plane.reshape(-1) for plane in planes]
    for start in range(0, flat[0].size, 8 * CHUNK):
        (passed,) = run_on_arrays(predicate, [plane[start : start + 8 * CHUNK] for plane in flat], (np.bool_,))
        if not passed.all():
            return start + int(passed.argmin())
    return None


def finite_range(plane: Array) -> tuple[Any, Any]:
    """The least and greatest finite values, stretched to include 0."""
    if plane.dtype == object:
        values = [0, *filter(is_finite, plane.reshape(-1).tolist())]
        return min(values), max(values)
    low, high = (plane.min().item(), plane.max().item()) if plane.size else (0, 0)
    if is_finite(low) and is_finite(high):
        return min(0, low), max(0, high)
    return finite_range(np.where(np.isfinite(plane), plane, 0))


def largest(plane: Array) -> Any:
    low, high = finite_range(plane)
    return max(-low, high)


def python_numbers(plane: Array, kind: str, fractions: bool = False) -> Array:
    """The plane as Python objects, with whole-number fields as int."""
    values = plane.reshape(-1).tolist()
    if kind == INT or (fractions and kind == REAL):
        values = [exact(x) if isinstance(x, float | Fraction) else x for x in values]
    return objects(values).reshape(plane.shape)


def has_symbols(plane: Array) -> bool:
    return plane.dtype == object and any(map(is_symbolic, plane.flat))
