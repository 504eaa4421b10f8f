"""How the elements of one algebra are held in planes.

Whole numbers are held as float64, which has infinities of its own, while they are below 2⁵³; a plane
with a larger one holds Python integers. No stored value is a sentinel.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from fractions import Fraction
from functools import cached_property, partial
from typing import Any

import numpy as np

from .._algebra.base import Algebra
from .._algebra.combinators import head_start
from .._algebra.declared import Declared
from .._algebra.sets import SetValued
from .._errors import InputError, LimitError, brief
from .._scalar import ir
from .._scalar.arrays import Array, Planes, is_symbolic, objects, run_on_arrays
from .._scalar.domain import Domain, Flat
from .._scalar.magnitudes import EXACT_IN_FLOAT, largest_value, on_integers
from .._scalar.numbers import exact, is_finite
from .._scalar.rounding import ROUTE_TERMS, allowance, may_rival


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
    if kind == ir.INT or (fractions and kind == ir.REAL):
        values = [exact(x) if isinstance(x, float | Fraction) else x for x in values]
    return objects(values).reshape(plane.shape)


class Cells:
    """Elements of a fixed size. `arcs` marks an action's weights, which have no zero and no ⊕."""

    def __init__(self, algebra: Declared, dtype: str, arcs: bool) -> None:
        self.algebra, self.dtype, self.arcs = algebra, dtype, arcs
        self.signature = algebra._signature
        self.domain: Domain = self.signature.weights if arcs else self.signature.labels
        self.whole = dtype.startswith("int")
        self.kinds = tuple(ir.INT if self.whole and kind == ir.REAL else kind for kind in self.domain.kinds)
        real = np.float32 if dtype == "float32" else np.float64
        types = {ir.BOOL: np.bool_, ir.INT: np.float64, ir.REAL: real}
        self.plane_types = tuple(
            np.dtype(object if dtype == "object" and k != ir.BOOL else types[k]) for k in self.kinds
        )
        self.item_size = sum(plane_type.itemsize for plane_type in self.plane_types)
        self.zero: Flat = self.signature.zero

    def __reduce__(self) -> tuple[Any, ...]:
        return cells_of, (self.algebra, self.dtype, self.arcs)

    def typed(self, function: ir.Function) -> ir.Function:
        return on_integers(function) if self.whole else function

    @cached_property
    def keeps_integers(self) -> bool:
        """Whether the operations map whole numbers to whole numbers."""
        s = self.signature
        functions = [on_integers(operation.function) for operation in (s.plus, s.times)]
        constants = not any(isinstance(x, Fraction) for x in (*s.zero, *(s.one or ())))
        return constants and all(f.steps[output].kind != ir.REAL for f in functions for output in f.outputs)

    @cached_property
    def first_laps(self) -> ir.Function:
        return head_start(self.signature.labels, self.signature.first_laps)

    def filled(self, shape: Any, flat: Flat | None = None) -> Planes:
        flat = flat or self.zero
        huge = [k == ir.INT and EXACT_IN_FLOAT <= abs(x) < math.inf for k, x in zip(self.kinds, flat, strict=True)]
        return tuple(
            np.full(shape, x, object if big else t) for x, big, t in zip(flat, huge, self.plane_types, strict=True)
        )

    @cached_property
    def constant_planes(self) -> tuple[Planes, Planes]:
        """Zero and one, as planes of one element."""
        return self.filled(1), self.filled(1, self.signature.one)

    def present(self, planes: Planes) -> Array:
        """Where an element is not zero."""
        mask: Array = planes[0] != _like(planes[0], self.zero[0])
        for plane, zero in zip(planes[1:], self.zero[1:], strict=True):
            mask |= plane != _like(plane, zero)
        return mask

    def flat(self, planes: Planes, index: Any) -> Flat:
        values = (plane[index] if plane.dtype == object else plane[index].item() for plane in planes)
        return tuple(
            int(x) if kind == ir.INT and isinstance(x, float) and is_finite(x) else x
            for kind, x in zip(self.kinds, values, strict=True)
        )

    def element(self, planes: Planes, index: Any) -> Any:
        return self.domain.carrier.assemble(iter(self.flat(planes, index)))

    def exactly(self, planes: Planes) -> Planes:
        return tuple(python_numbers(plane, kind) for plane, kind in zip(planes, self.kinds, strict=True))

    def settled(self, planes: Sequence[Array]) -> Planes:
        """Planes of any type, put back in the stored form."""
        result = []
        for plane, kind, plane_type in zip(planes, self.kinds, self.plane_types, strict=True):
            if plane.dtype != plane_type:
                if plane_type.kind == "O":
                    plane = python_numbers(plane, kind, fractions=True)
                elif kind == ir.INT and plane.dtype.kind in "Oiu" and largest(plane) >= EXACT_IN_FLOAT:
                    plane = plane.astype(object)
                else:
                    plane = plane.astype(plane_type)
            result.append(plane)
        return tuple(result)

    def _run(self, function: ir.Function, planes: Sequence[Array], dtypes: Sequence[Any]) -> Planes:
        """In Python's own numbers wherever floats could lose a digit of a whole one."""
        kinds = [ir.INT if self.whole and kind == ir.REAL else kind for kind in function.kinds]
        integers = [plane for plane, kind in zip(planes, kinds, strict=True) if kind == ir.INT]
        if any(plane.dtype == object for plane in planes) or (
            integers and largest_value(function, int(max(map(largest, integers)))) >= EXACT_IN_FLOAT
        ):
            return run_on_arrays(function, [python_numbers(p, kind) for p, kind in zip(planes, kinds, strict=True)])
        return run_on_arrays(function, planes, dtypes)

    def apply(self, function: ir.Function, *operands: Planes) -> Planes:
        """An element-wise operation whose results are elements like these."""
        return self.settled(self._run(function, [plane for operand in operands for plane in operand], self.plane_types))

    def converted(self, planes: Planes) -> Planes:
        """Planes of another dtype, unless that would change a whole number."""
        for plane, kind in zip(planes, self.kinds, strict=True):
            if plane.dtype == object and kind == ir.REAL and self.dtype != "object":
                raise LimitError(
                    f"a whole number beyond 2⁵³ meets a matrix of {self.dtype}, and would lose digits. Build that "
                    "matrix with dtype=object, or with whole numbers and dtype='int64'."
                )
        return self.settled(planes)

    def plus(self, a: Planes, b: Planes) -> Planes:
        return self.apply(self.signature.plus.function, a, b)

    def times(self, a: Planes, b: Planes) -> Planes:
        return self.apply(self.signature.times.function, a, b)

    @cached_property
    def may_rival(self) -> ir.Function:
        return ir.Function.build(partial(may_rival, self.signature.plus.function), *[self.kinds] * 3)

    def rivals(self, candidates: Planes, best: Planes, terms: int) -> Array:
        """Where a candidate is as good as the best, or so nearly that the rounding of so many terms may hide it."""
        share = allowance(ROUTE_TERMS + terms, self.dtype)
        slack = [
            np.broadcast_to(
                np.array(share * largest(plane) if kind == ir.REAL and share else 0, plane.dtype), plane.shape
            )
            for plane, kind in zip(best, self.kinds, strict=True)
        ]
        return self._run(self.may_rival, [*candidates, *best, *slack], (np.bool_,))[0] & self.present(candidates)

    def test(self, predicate: Any, planes: Planes) -> Array:
        if any(map(has_symbols, planes)):
            raise InputError("where needs entries that are numbers; got SymPy symbols")
        passed, defined = self._run(predicate, planes, (np.bool_,) * 2)
        if not defined.all() and (failed := ~defined if self.arcs else ~defined & self.present(planes)).any():
            entry = self.element(planes, np.unravel_index(failed.argmax(), failed.shape))
            raise InputError(f"predicate must answer for every entry; it raises an exception for {brief(entry)}")
        return passed


def has_symbols(plane: Array) -> bool:
    return plane.dtype == object and any(map(is_symbolic, plane.flat))


def _like(plane: Array, value: Any) -> Any:
    return value if plane.dtype == object else plane.dtype.type(value)


class SetCells:
    """Elements that are sets: one plane of Python objects."""

    arcs = False
    dtype = "float64"
    plane_types = (np.dtype(object),)
    item_size = 8

    def __init__(self, algebra: SetValued) -> None:
        self.algebra = algebra
        self.zero: Flat = (algebra.zero,)

    def filled(self, shape: Any, flat: Flat | None = None) -> Planes:
        plane = np.empty(shape, object)
        plane.fill((flat or self.zero)[0])
        return (plane,)

    def present(self, planes: Planes) -> Array:
        return self.test(len, planes)

    def element(self, planes: Planes, index: Any) -> Any:
        return planes[0][index]

    def settled(self, planes: Sequence[Array]) -> Planes:
        return tuple(planes)

    converted = settled

    def plus(self, a: Planes, b: Planes) -> Planes:
        return (np.frompyfunc(lambda x, y: self.algebra.plus(x, y) if x and y else x or y, 2, 1)(*a, *b),)

    def times(self, a: Planes, b: Planes) -> Planes:
        return (np.frompyfunc(self.algebra.times, 2, 1)(*a, *b),)

    def test(self, predicate: Any, planes: Planes) -> Array:
        return np.array([bool(x and predicate(x)) for x in planes[0].flat], bool).reshape(planes[0].shape)


AnyCells = Cells | SetCells


def cells_of(algebra: Algebra, dtype: str, arcs: bool = False) -> AnyCells:
    if isinstance(algebra, SetValued):
        return SetCells(algebra)
    assert isinstance(algebra, Declared)
    key = ("cells", dtype, arcs)
    cells: Cells = algebra._derived.get(key) or algebra._derived.setdefault(key, Cells(algebra, dtype, arcs))
    return cells


def common_dtype(a: str, b: str, huge: bool) -> str:
    """`huge` is whether either side has a whole number that floats cannot hold."""
    if a == b or "object" in (a, b):
        return a if a == b else "object"
    return (
        "int64" if a.startswith("int") and b.startswith("int") else "object" if huge and "int" in a + b else "float64"
    )
