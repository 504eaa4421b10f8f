"""How the elements of one algebra are held, and the operations on them that need no kernel."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from .. import _upward
from .._algebra import Algebra, Declared, SetValued, alike, private
from .._errors import bad_argument, require
from .._scalar import Array, Flat, Planes, frozen, is_finite, is_rounded, is_unwieldy, objects

DOUBLINGS = 64  # of the laps of a cycle, in search of their limit
_LONGEST_TEXT = 5000


class Cells:
    """What every way of holding elements offers. As it stands, it holds them as one plane of Python objects."""

    held = "objects"
    fixed = False  # whether an element is a fixed number of scalars, which kernels can work on
    dtype = "float64"
    plane_types: tuple[np.dtype[Any], ...] = (np.dtype(object),)
    item_size = 8

    def __init__(self, algebra: Any, arcs: bool = False) -> None:
        self.algebra, self.arcs = algebra, arcs  # an action's weights have no zero and no ⊕
        self.zero: Flat = _Boxed([algebra.zero])
        self.one: Flat | None = _Boxed([algebra.start if algebra._acts else algebra.one]) if algebra._has_one else None

    def __reduce__(self) -> tuple[Any, ...]:
        return cells_of, (self.algebra, self.dtype, self.arcs)

    @cached_property
    def arc_cells(self) -> "Cells":
        """How the arcs that extend these elements are held."""
        return cells_of(self.algebra, self.dtype, self.algebra._acts)

    def filled(self, shape: Any, flat: Flat | None = None) -> Planes:
        return (np.broadcast_to(objects(flat or self.zero).reshape(()), shape).copy(),)

    def same(self, a: Flat, b: Flat) -> bool:
        return bool(self.algebra._equal(*a, *b))

    def equal(self, a: Planes, b: Planes) -> Array:
        return np.frompyfunc(lambda x, y: self.same((x,), (y,)), 2, 1)(*a, *b).astype(bool)

    def present(self, planes: Planes) -> Array:
        """Where an element is not zero."""
        return ~self.equal(planes, self.filled(()))

    def flat(self, planes: Planes, index: Any) -> Flat:
        return (planes[0][index],)

    def assemble(self, flat: Flat) -> Any:
        """The element as users see it."""
        return private(flat[0])

    def element(self, planes: Planes, index: Any) -> Any:
        return self.assemble(self.flat(planes, index))

    def constant(self, argument: str, value: Any) -> Flat:
        """One element that a user gave, checked."""
        return _Boxed([self.algebra._checked(argument, self.algebra.carrier, value)])

    def as_array(self, planes: Planes) -> Array:
        return objects([self.assemble((x,)) for x in planes[0].flat]).reshape(planes[0].shape)

    def exactly(self, planes: Planes) -> Planes:
        """As Python objects."""
        return planes

    def settled(self, planes: Sequence[Array]) -> Planes:
        """Planes of any type, put back in the stored form."""
        return tuple(planes)

    def converted(self, planes: Planes) -> Planes:
        """Planes of another dtype, unless that would change a whole number."""
        return planes

    def unified(self, *operands: Planes) -> list[Planes]:
        """In planes of one type for each field."""
        return list(operands)

    def reversed(self, planes: Planes) -> Planes:
        """The elements for the same routes, travelled the other way."""
        return planes

    def has_rounding(self, planes: Planes) -> bool:
        return False

    def refuse_overflow(self, planes: Planes) -> None:
        pass

    def terms(self, flat: Flat) -> int:
        """What an element counts for against max_terms."""
        return 0

    def plus(self, a: Planes, b: Planes) -> Planes:
        return (np.frompyfunc(self.algebra.plus, 2, 1)(*a, *b),)

    def times(self, a: Planes, b: Planes) -> Planes:
        return (np.frompyfunc(self.algebra.times, 2, 1)(*a, *b),)

    def predicate(self, function: Any) -> Any:
        """A user's test, in the form that `test` takes."""
        require(callable(function), "predicate", "a function of one entry", function)
        return frozen(function)

    def test(self, predicate: Any, planes: Planes) -> Array:
        passed = np.ones(planes[0].shape, bool) if self.arcs else self.present(planes)
        passed[passed] = [bool(predicate(x)) for x in planes[0][passed]]
        return passed

    def flat_plus(self, a: Flat, b: Flat) -> Flat:
        return (self.algebra.plus(*a, *b),)

    def flat_times(self, a: Flat, b: Flat) -> Flat:
        return (self.algebra.times(*a, *b),)

    def settles(self, a: Flat) -> bool:
        return self.same(a, self.zero) or (self.one is not None and self.same(self.flat_plus(self.one, a), self.one))

    def laps(self, a: Flat) -> Flat | None:
        """a ⊕ a² ⊕ …, or None if there is no such element."""
        if self.settles(a):
            return a
        try:
            if "star" in self.algebra._functions:
                return self.flat_times(a, (self.algebra._call("star", *a),))
            limit = self.doubled(a, a, a)
            return None if limit and isinstance(limit[0], float) and not is_finite(limit[0]) else limit  # an overflow
        except (ArithmeticError, ValueError, LookupError):
            return None

    def is_unwieldy(self, a: Flat) -> bool:
        """Whether a value has grown too long to go on doubling its length."""
        return is_unwieldy(a[0]) or len(repr(a)) > _LONGEST_TEXT

    def doubled(self, a: Flat, total: Flat, power: Flat) -> Flat | None:
        """The limit of a's laps, from a partial sum of them and the power that is still to be added."""
        for _ in range(DOUBLINGS):
            if self.is_unwieldy(power) or self.is_unwieldy(total):
                break
            longer = self.flat_plus(total, self.flat_times(power, total))
            if self.same(longer, total) and self.same(total, self.flat_plus(total, self.flat_times(power, a))):
                return total
            total, power = longer, self.flat_times(power, power)
        return None


class _Boxed(tuple[Any, ...]):
    """A constant that can be part of a key, whatever it holds."""

    __hash__, __eq__ = object.__hash__, object.__eq__


class SetCells(Cells):
    """Each object is a sorted collection of points, which never changes."""

    held = "sets"

    def same(self, a: Flat, b: Flat) -> bool:
        return alike(*a, *b)

    def present(self, planes: Planes) -> Array:
        return np.fromiter(map(bool, planes[0].flat), bool).reshape(planes[0].shape)

    def assemble(self, flat: Flat) -> Any:
        return flat[0]

    def constant(self, argument: str, value: Any) -> Flat:
        raise bad_argument(argument, "a matrix, or an element of a fixed size", value)

    def reversed(self, planes: Planes) -> Planes:
        return (np.frompyfunc(self.algebra._reversed, 1, 1)(planes[0]),)

    def has_rounding(self, planes: Planes) -> bool:
        return any(is_rounded(x) for front in planes[0] for point in self.algebra._flat_points(front) for x in point)

    def terms(self, flat: Flat) -> int:
        return len(flat[0])

    def plus(self, a: Planes, b: Planes) -> Planes:
        return (np.frompyfunc(lambda x, y: self.algebra.plus(x, y) if x and y else x or y, 2, 1)(*a, *b),)

    def laps(self, a: Flat) -> Flat | None:
        total = a[0] if self.settles(a) else self.algebra._laps(a[0])
        return None if total is None else (total,)


def cells_of(algebra: Algebra, dtype: str, arcs: bool = False) -> Any:
    if known := algebra._derived.get(key := ("cells", dtype, arcs)):
        return known
    if isinstance(algebra, Declared):
        return algebra._once(key, lambda: _upward.planes.PlaneCells(algebra, dtype, arcs))
    return SetCells(algebra) if isinstance(algebra, SetValued) else Cells(algebra, arcs)
