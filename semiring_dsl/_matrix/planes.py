"""Elements of a fixed size, held in one plane for each scalar.

Whole numbers are held as float64, which has infinities of its own, while they are below 2⁵³; a plane
with a larger one holds Python integers. No stored value is a sentinel.
"""

import math
import operator
from collections.abc import Sequence
from fractions import Fraction
from functools import cached_property, partial, reduce
from typing import Any

import numpy as np

from .. import _upward
from .._algebra import Declared, head_start
from .._errors import InputError, LimitError, bad_argument, brief, warn
from .._scalar import Array, Domain, Flat, Planes, Scalar, flat_constant, ir, is_finite, is_unwieldy, trace_test
from .._scalar.arrays import has_symbols, is_symbolic, largest, python_numbers, run_exactly, run_on_arrays
from .._scalar.rounding import EXACT_IN_FLOAT, ROUTE_TERMS, allowance, largest_value, may_rival, on_integers
from .cells import Cells


class PlaneCells(Cells):
    """One plane for each scalar of an element."""

    held, fixed = "planes", True
    algebra: Declared

    def __init__(self, algebra: Declared, dtype: str, arcs: bool) -> None:
        algebra._require_member("a matrix")
        self.algebra, self.dtype, self.arcs = algebra, dtype, arcs
        self.signature = algebra._signature
        self.domain: Domain = self.signature.weights if arcs else self.signature.labels
        self.whole = dtype.startswith("int")
        self.kinds = tuple(ir.INT if self.whole and kind == ir.REAL else kind for kind in self.domain.kinds)
        types = {ir.BOOL: np.bool_, ir.INT: np.float64, ir.REAL: np.float32 if dtype == "float32" else np.float64}
        types |= dict.fromkeys([ir.INT, ir.REAL], np.object_) if dtype == "object" else {}
        self.plane_types = tuple(np.dtype(types[kind]) for kind in self.kinds)
        self.item_size = sum(plane_type.itemsize for plane_type in self.plane_types)
        self.zero, self.one = self.signature.zero, self.signature.one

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
        fields = zip(flat, huge, self.plane_types, strict=True)
        return tuple([np.full(shape, x, object if big else usual) for x, big, usual in fields])

    @cached_property
    def constant_planes(self) -> tuple[Planes, Planes]:
        """Zero and one, as planes of one element."""
        return self.filled(1), self.filled(1, self.signature.one)

    def same(self, a: Flat, b: Flat) -> bool:
        return a == b

    def equal(self, a: Planes, b: Planes) -> Array:
        return reduce(operator.and_, map(operator.eq, a, b))

    def present(self, planes: Planes) -> Array:
        mask: Array = planes[0] != _like(planes[0], self.zero[0])
        for plane, zero in zip(planes[1:], self.zero[1:], strict=True):
            mask |= plane != _like(plane, zero)
        return mask

    def flat(self, planes: Planes, index: Any) -> Flat:
        values = zip(self.kinds, (x[index] if x.dtype == object else x[index].item() for x in planes), strict=True)
        return tuple([int(x) if kind == ir.INT and isinstance(x, float) and is_finite(x) else x for kind, x in values])

    def assemble(self, flat: Flat) -> Any:
        return self.domain.carrier.assemble(iter(flat))

    def constant(self, argument: str, value: Any) -> Flat:
        flat = flat_constant(argument, self.domain.carrier, value)
        if not self.domain.member(flat)[0] or (self.whole and any(x % 1 > 0 for x in flat)):
            raise bad_argument(argument, f"in {self.domain.carrier!r} and fit {self.dtype}", value)
        return flat

    def field_arrays(self, planes: Planes) -> list[Array]:
        """Whole numbers take an integer dtype where one holds them all. Infinity is never disguised."""

        def shown(plane: Array, kind: str) -> Array:
            wanted_floats = self.dtype.startswith("float") and ir.REAL not in self.kinds and plane.dtype != object
            if kind != ir.INT or self.dtype == "object" or wanted_floats:
                return plane
            low, high = plane.min(initial=0), plane.max(initial=0)
            for name in ("int32", "int64")[self.dtype != "int32" :]:
                if np.iinfo(name).min <= low and high <= np.iinfo(name).max:
                    return plane.astype(name)
            return python_numbers(plane, kind) if plane.dtype == object else plane

        return list(map(shown, planes, self.kinds))

    def as_array(self, planes: Planes) -> Array:
        fields, carrier = self.field_arrays(planes), self.domain.carrier
        if isinstance(carrier, Scalar) or not carrier.is_plain:
            return carrier.array_of(fields)
        names = carrier.leaf_names
        array = np.empty(planes[0].shape, [(name, field.dtype) for name, field in zip(names, fields, strict=True)])
        for name, field in zip(names, fields, strict=True):
            array[name] = field
        return array

    def exactly(self, planes: Planes) -> Planes:
        return tuple(map(python_numbers, planes, self.kinds))

    def settled(self, planes: Sequence[Array]) -> Planes:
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
        boxed = any(plane.dtype == object for plane in planes)
        if boxed or (integers and largest_value(function, int(max(map(largest, integers)))) >= EXACT_IN_FLOAT):
            return run_on_arrays(function, list(map(python_numbers, planes, kinds)))
        return run_on_arrays(function, planes, dtypes)

    def apply(self, function: ir.Function, *operands: Planes) -> Planes:
        """An element-wise operation whose results are elements like these."""
        return self.settled(self._run(function, [plane for operand in operands for plane in operand], self.plane_types))

    def converted(self, planes: Planes) -> Planes:
        for plane, kind in zip(planes, self.kinds, strict=True):
            if plane.dtype == object and kind == ir.REAL and self.dtype != "object":
                loss = f"a whole number beyond 2⁵³ meets a matrix of {self.dtype}, and would lose digits."
                raise LimitError(f"{loss} Build that matrix with dtype=object, or whole numbers and dtype='int64'.")
        return self.settled(planes)

    def unified(self, *operands: Planes) -> list[Planes]:
        wide = [any(plane.dtype == object for plane in field) for field in zip(*operands, strict=True)]

        def widened(plane: Array, kind: str, needed: bool) -> Array:
            return python_numbers(plane, kind) if needed and plane.dtype != object else plane

        return [tuple(map(widened, planes, self.kinds, wide)) for planes in operands]

    def has_rounding(self, planes: Planes) -> bool:
        floats = self.dtype.startswith("float")
        return floats and (self.algebra._acts or any((np.floor(p) != p).any() for p in planes if p.dtype.kind == "f"))

    def refuse_overflow(self, planes: Planes) -> None:
        if self.arcs or "mul" not in self.signature.times.function.operations:  # only products get there quickly
            return
        for plane, infinities in zip(planes, self.domain.infinities, strict=True):
            for extreme in (plane.max().item(), plane.min().item()) if plane.dtype.kind == "f" and plane.size else ():
                if not is_finite(extreme) and extreme not in infinities:
                    raise LimitError(f"the result overflows {plane.dtype}. Scale the weights, or use dtype=object.")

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
        sizes = [share * largest(x) if share and k == ir.REAL else 0 for x, k in zip(best, self.kinds, strict=True)]
        slack = [np.broadcast_to(np.array(size, x.dtype), x.shape) for x, size in zip(best, sizes, strict=True)]
        return self._run(self.may_rival, [*candidates, *best, *slack], (np.bool_,))[0] & self.present(candidates)

    def predicate(self, function: Any) -> ir.Function:
        return trace_test("predicate", function, [self.domain]).function

    def test(self, predicate: Any, planes: Planes) -> Array:
        if any(map(has_symbols, planes)):
            raise InputError("where needs entries that are numbers; got SymPy symbols")
        passed, defined = self._run(predicate, planes, (np.bool_,) * 2)
        if not defined.all() and (failed := ~defined if self.arcs else ~defined & self.present(planes)).any():
            entry = self.element(planes, np.unravel_index(failed.argmax(), failed.shape))
            raise InputError(f"predicate must answer for every entry; it raises an exception for {brief(entry)}")
        return passed

    def flat_plus(self, a: Flat, b: Flat) -> Flat:
        return run_exactly(self.signature.plus.function, a + b)

    def flat_times(self, a: Flat, b: Flat) -> Flat:
        return run_exactly(self.signature.times.function, a + b)

    def laps(self, a: Flat) -> Flat | None:
        if self.settles(a):
            return a
        if any(map(is_symbolic, a)):
            return self._symbolic_laps(a)
        possible, *both = self.first_laps(a)
        return self.doubled(a, tuple(both[: len(a)]), tuple(both[len(a) :])) if possible else None

    def is_unwieldy(self, a: Flat) -> bool:
        return any(map(is_unwieldy, a))

    def doubled(self, a: Flat, total: Flat, power: Flat) -> Flat | None:
        limit = super().doubled(a, total, power)
        return limit if limit and self.domain.member(limit)[0] else None

    def _symbolic_laps(self, a: Flat) -> Flat:
        algebra, star = self.algebra, self.signature.star
        if star is not None:
            return self.flat_times(a, tuple(map(_upward.symbolic.defined_branch, run_exactly(star.function, a))))
        if not algebra._holds("idempotent"):
            raise InputError(f"a cycle of symbols needs a formula for its star, and {algebra.name!r} has no star=")
        if not algebra._holds("absorptive"):
            warn("these formulas hold only where no cycle improves a route. Symbols with positive=True settle that.")
        return a


def _like(plane: Array, value: Any) -> Any:
    return value if plane.dtype == object else plane.dtype.type(value)


def common_dtype(a: str, b: str, huge: bool) -> str:
    """`huge` is whether either side has a whole number that floats cannot hold."""
    if a == b or "object" in (a, b):
        return a if a == b else "object"
    wholes = [name for name in (a, b) if name.startswith("int")]
    return "int64" if len(wholes) == 2 else "object" if huge and wholes else "float64"
