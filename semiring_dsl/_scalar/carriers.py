"""Carriers: the sets that elements are drawn from, and how an element flattens to scalars."""

from __future__ import annotations

import math
from collections import namedtuple
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import is_dataclass
from enum import Enum
from fractions import Fraction
from functools import cache
from itertools import chain, islice
from numbers import Real as RealNumber
from typing import Any, Self, cast

import numpy as np

from .. import _upward
from .._errors import InputError, bad_argument, require
from .._upward import Saved
from . import ir
from .arrays import Array as Values
from .arrays import objects
from .numbers import exact, readable

Bound = float | Fraction | None
_COLLECTIONS = (tuple, list, dict, set, frozenset, str, bytes)


class ShapeError(Exception):
    """A value does not have the fields of its carrier. Callers add where it came from."""

    position, value = 0, None


def number_text(x: Any) -> str:
    if not isinstance(x, float | np.floating):
        return str(x)
    if float(x).is_integer() and abs(float(x)) < 1e16:
        return str(int(x))
    return f"{x:.{7 if type(x) is np.float32 else 12}g}".replace("inf", "∞")


def element_text(value: Any) -> str:
    if type(value) is tuple or hasattr(value, "_fields"):
        return "(" + ", ".join(map(element_text, value)) + ")"
    if isinstance(value, np.ndarray) and value.ndim:
        return "[" + ", ".join(map(element_text, value)) + "]"
    if isinstance(value, set | frozenset):
        return "{" + ", ".join(sorted(map(element_text, value))) + "}"
    if isinstance(value, Enum):
        return value.name or str(value)
    return f"{value:.12g}" if isinstance(value, complex) else number_text(value)


def dotted(outer: str, inner: str) -> str:
    """The name of a field within a field. A scalar has no name of its own."""
    return f"{outer}.{inner}".rstrip(".")


class Carrier(Saved):
    """A set of values. It says how one flattens to scalars, how it comes back, and which scalars are members.

    >>> isinstance(sd.min_plus.carrier, sd.Carrier)
    True
    """

    leaves: tuple[Scalar, ...]  # one for each scalar
    leaf_names: tuple[str, ...]
    shape: tuple[int, ...] = ()  # of a value, within a larger array
    reads_text = False  # whether a file holds something other than a number for it
    _tests: tuple[ir.Function, ...] = ()
    _inner: tuple[Carrier, ...] = ()  # those that it is made of, end to end

    def flatten(self, value: Any) -> tuple[Any, ...]:
        raise NotImplementedError

    def assemble(self, scalars: Iterator[Any]) -> Any:
        raise NotImplementedError

    def _admits(self, element: ir.Element) -> ir.Node:
        scalars, inner = iter(element), self._inner or self.leaves
        return ir.all_of(x.contains(tuple(islice(scalars, len(x.leaves)))) for x in inner)

    def _text(self) -> str:
        raise NotImplementedError

    def contains(self, element: ir.Element) -> ir.Node:
        return ir.all_of([self._admits(element), *(test.inline(element)[0] for test in self._tests)])

    def where(self, predicate: Callable[[Any], Any]) -> Self:
        """Only the values for which `predicate` is true. Laws are proved over those, and weights must be among them.

        >>> Interval = sd.Record(lo=sd.Real(), hi=sd.Real()).where(lambda x: x.lo <= x.hi)
        """
        test = _upward.tracer.trace_test("predicate", predicate, [_upward.domain.Domain(self)]).function
        if test.settings:
            raise InputError("the predicate of a carrier must not use a Parameter, which is for operations")
        narrowed = object.__new__(type(self))
        vars(narrowed).update(vars(self), _tests=(*self._tests, test))
        return narrowed

    # Tables and files hold a value as its parts: the fields of a record, or else the value itself.

    @property
    def parts(self) -> dict[str, Carrier]:
        return {"": self}

    @property
    def is_plain(self) -> bool:
        """Whether each scalar is a part."""
        return tuple(self.parts) == self.leaf_names

    def split(self, value: Any) -> list[Any]:
        return [value]

    def parsed(self, text: str) -> Any:
        """The value that a file means. Text that means none is returned, to be refused with its edge."""
        return text

    def at_most(self, a: ir.Element, b: ir.Element) -> ir.Node:
        return ir.all_of(ir.apply("le", x, y) for x, y in zip(a, b, strict=True))

    def planes_of(self, columns: Iterator[Values]) -> list[Values]:
        """An array for each scalar, from a list of values for each part."""
        return flattened(self, next(columns).tolist())

    def array_of(self, planes: Sequence[Values]) -> Values:
        """The values as one array, of numbers if NumPy has a type for them."""
        rows = zip(*(plane.reshape(-1).tolist() for plane in planes), strict=True)
        return objects([self.assemble(iter(row)) for row in rows]).reshape(planes[0].shape)

    def __repr__(self) -> str:
        return self._text() + ".where(…)" * bool(self._tests)

    def _key(self) -> tuple[Any, ...]:
        return type(self).__name__, self._text(), *(x.digest for x in self._tests), *(x._key() for x in self._inner)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Carrier) and self._key() == other._key()

    def __hash__(self) -> int:
        return hash(self._key())


def flattened(carrier: Carrier, values: Sequence[Any]) -> list[Values]:
    """An array for each scalar of the values."""
    rows: list[tuple[Any, ...]] = []
    try:
        rows.extend(map(carrier.flatten, values))
    except ShapeError as needed:
        needed.position, needed.value = len(rows), values[len(rows)]
        raise
    if rows and set(map(type, chain.from_iterable(rows))) == {bool}:
        return list(np.frombuffer(b"".join(map(bytes, rows)), bool).reshape(len(rows), -1).T.copy())
    return [objects([row[field] for row in rows]) for field in range(len(carrier.leaves))]


class Scalar(Carrier):
    kind: str
    leaf_names = ("",)

    def __init__(self, low: Bound = None, high: Bound = None, *, above: Bound = None, below: Bound = None) -> None:
        given = {"low": low, "high": high, "above": above, "below": below}
        shown = " and ".join(f"{name}={x!r}" for name, x in given.items() if x is not None)
        if (low is not None and above is not None) or (high is not None and below is not None):
            raise InputError(f"each side takes one bound, included or strict; got {shown}")
        bounds = {name: self._bound(name, x) for name, x in given.items()}
        self.strict = above not in (None, -math.inf), below not in (None, math.inf)  # of each side
        self.low = bounds["above" if self.strict[0] else "low"]
        self.high = bounds["below" if self.strict[1] else "high"]
        if self.kind == ir.INT:
            self.low = self.low + 1 if self.strict[0] else self.low
            self.high = self.high - 1 if self.strict[1] else self.high
            self.strict = False, False
        least, most = -math.inf if self.low is None else self.low, math.inf if self.high is None else self.high
        if least > most:
            raise InputError(f"low must not exceed high; got {shown}")
        if least == most and (any(self.strict) or None in (self.low, self.high) or above == most or below == least):
            raise InputError(f"the bounds must leave some value in the carrier; got {shown}")

    def _bound(self, name: str, value: Any) -> Any:
        if value is None:
            return None
        number = isinstance(value, RealNumber) and not isinstance(value, bool) and value == value
        require(number, name, "a number, an infinity or None", value)
        whole = not isinstance(exact(value), Fraction)
        require(whole or self.kind != ir.INT, name, "a whole number, an infinity or None", value)
        return exact(value)

    @property
    def leaves(self) -> tuple[Scalar, ...]:  # type: ignore[override]
        return (self,)

    def flatten(self, value: Any) -> tuple[Any, ...]:
        if value is None or isinstance(value, _COLLECTIONS) or getattr(value, "ndim", False):
            raise ShapeError(f"a single {'truth value' if self.kind == ir.BOOL else 'number'}")
        return (value.item() if isinstance(value, np.ndarray) else value,)

    def assemble(self, scalars: Iterator[Any]) -> Any:
        return next(scalars)

    def planes_of(self, columns: Iterator[Values]) -> list[Values]:
        return [next(columns)]

    def array_of(self, planes: Sequence[Values]) -> Values:
        return planes[0]

    def _admits(self, element: ir.Element) -> ir.Node:
        (x,), low, high = element, self.low, self.high
        tests = [
            ir.apply("lt" if low is None or self.strict[0] else "le", ir.const(-math.inf if low is None else low), x),
            ir.apply("lt" if high is None or self.strict[1] else "le", x, ir.const(math.inf if high is None else high)),
        ]
        return ir.all_of([*tests, ir.apply("whole", x)] if self.kind == ir.INT else tests)

    def _text(self) -> str:
        sides = list(zip(("above", "below"), map(readable, (self.low, self.high)), self.strict, strict=True))
        bounds = [None if strict else x for _, x, strict in sides]
        named = [f"{name}={x}" for name, x, strict in sides if strict]
        while bounds and bounds[-1] is None:
            bounds.pop()
        return f"{type(self).__name__}({', '.join([*map(str, bounds), *named])})"


class Real(Scalar):
    """Real numbers. `low` and `high` are included, `above` and `below` are not, and an open side is finite.

    >>> sd.Real(0, float("inf")), sd.Real(above=0)
    (Real(0, inf), Real(above=0))
    """

    kind = ir.REAL


class Integer(Scalar):
    """Whole numbers between two included bounds. A side with no bound holds finite numbers only.

    >>> sd.Semiring("grade", carrier=sd.Integer(0, 5), plus=max, times=min, zero=0, one=5).times(2, 4)
    2
    """

    kind = ir.INT


class Bool(Scalar):
    """True and False.

    >>> sd.Semiring("reach", carrier=sd.Bool(), plus=max, times=min, zero=False, one=True).verify().ok
    True
    """

    kind = ir.BOOL

    def __init__(self) -> None:
        super().__init__()

    def _admits(self, element: ir.Element) -> ir.Node:
        (x,) = element
        return ir.TRUE if x.kind == ir.BOOL else ir.any_of(ir.apply("eq", x, ir.const(bit)) for bit in (0, 1))


@cache
def tuple_type(names: tuple[str, ...]) -> Any:
    element = cast(Any, namedtuple("Element", names, rename=True))
    element.__reduce__, element._names = Saved.__reduce__, names
    element.__repr__ = lambda self: "(" + ", ".join(f"{n}={v!r}" for n, v in zip(names, self, strict=True)) + ")"
    return element


class Record(Carrier):
    """Named fields, each with its own carrier. Elements are named tuples.

    >>> sd.Record(cost=sd.Real(0), count=sd.Integer(1))
    Record(cost=Real(0), count=Integer(1))
    """

    def __init__(self, /, **fields: Carrier | type) -> None:
        if not fields:
            raise InputError("Record needs at least one field, as in Record(cost=Real(0)); got none")
        self.fields = {name: require_carrier(f"field {name!r}", carrier) for name, carrier in fields.items()}
        self._names, self._inner = tuple(fields), tuple(self.fields.values())
        self.leaves = tuple(leaf for field in self.fields.values() for leaf in field.leaves)
        self.leaf_names = tuple(dotted(name, x) for name, field in self.fields.items() for x in field.leaf_names)

    @property
    def parts(self) -> dict[str, Carrier]:
        return {dotted(name, x): part for name, field in self.fields.items() for x, part in field.parts.items()}

    def split(self, value: Any) -> list[Any]:
        return [x for name, field in self.fields.items() for x in field.split(self._field(value, name))]

    def _field(self, value: Any, name: str) -> Any:
        return value[self._names.index(name)]

    def planes_of(self, columns: Iterator[Values]) -> list[Values]:
        return [plane for field in self.fields.values() for plane in field.planes_of(columns)]

    def flatten(self, value: Any) -> tuple[Any, ...]:
        if isinstance(value, Mapping) and set(value) == set(self._names):
            value = [value[name] for name in self._names]
        elif isinstance(value, np.void) or (isinstance(value, np.ndarray) and value.ndim):
            value = value.tolist()
        elif sorted(getattr(value, "_fields", ())) == sorted(self._names):
            value = [getattr(value, name) for name in self._names]
        if not isinstance(value, tuple | list) or len(value) != len(self._names):
            raise ShapeError(f"a tuple ({', '.join(self._names)})")
        return tuple([x for field, part in zip(self.fields.values(), value, strict=True) for x in field.flatten(part)])

    def assemble(self, scalars: Iterator[Any]) -> Any:
        return tuple_type(self._names)(*[field.assemble(scalars) for field in self.fields.values()])

    def _text(self) -> str:
        return "Record(" + ", ".join(f"{name}={field!r}" for name, field in self.fields.items()) + ")"


def require_carrier(argument: str, value: Any) -> Carrier:
    if isinstance(value, Carrier):
        if not value.leaves:
            raise InputError(f"{argument} must have a fixed size; got Objects, which cannot be part of anything else")
        return value
    if isinstance(value, type) and (is_dataclass(value) or hasattr(value, "_fields") or issubclass(value, Enum)):
        return _upward.classes.carrier_for(argument, value)
    hint = " Call it, with parentheses." if isinstance(value, type) and issubclass(value, Carrier) else ""
    needed = "a carrier, such as Real(...), Integer(...), Bool(), Record(...) or a dataclass"
    raise InputError(f"{bad_argument(argument, needed, value)}.{hint}")
