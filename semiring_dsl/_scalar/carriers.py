"""Carriers: the sets that elements are drawn from, and how an element flattens to scalars."""

from __future__ import annotations

import math
from collections import namedtuple
from collections.abc import Iterator, Mapping
from fractions import Fraction
from functools import cache
from numbers import Real as RealNumber
from typing import Any, cast

import numpy as np

from .._errors import InputError, bad_argument, brief
from .._upward import Saved
from . import ir
from .numbers import INFINITIES, exact, readable


class ShapeError(Exception):
    """A value does not have the fields of its carrier. Callers add where it came from."""


def number_text(x: Any) -> str:
    if isinstance(x, float | np.floating):
        if x in INFINITIES:
            return "∞" if x == math.inf else "-∞"
        return (
            str(int(x))
            if float(x).is_integer() and abs(float(x)) < 1e16
            else f"{x:.{7 if type(x) is np.float32 else 12}g}"
        )
    return str(x)


def element_text(value: Any) -> str:
    if type(value) is tuple or hasattr(value, "_fields"):
        return "(" + ", ".join(map(element_text, value)) + ")"
    return number_text(value)


class Carrier(Saved):
    """A set of values with a fixed number of scalar fields."""

    @property
    def leaves(self) -> tuple[Scalar, ...]:
        raise NotImplementedError

    @property
    def leaf_names(self) -> tuple[str, ...]:
        raise NotImplementedError

    def flatten(self, value: Any) -> tuple[Any, ...]:
        raise NotImplementedError

    def assemble(self, scalars: Iterator[Any]) -> Any:
        raise NotImplementedError

    def contains(self, element: ir.Element) -> ir.Node:
        return ir.all_of(leaf.contains((node,)) for leaf, node in zip(self.leaves, element, strict=True))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Carrier) and repr(self) == repr(other)

    def __hash__(self) -> int:
        return hash(repr(self))


class Scalar(Carrier):
    kind: str

    def __init__(self, low: float | Fraction | None = None, high: float | Fraction | None = None) -> None:
        self.low, self.high = self._bound("low", low), self._bound("high", high)
        if self.low is not None and self.high is not None and self.low > self.high:
            raise InputError(f"low must not exceed high; got low={low!r} and high={high!r}")
        if (self.low, self.high) in ((math.inf, None), (None, -math.inf)):
            raise InputError(f"low and high must leave some value in the carrier; got low={low!r} and high={high!r}")

    def _bound(self, name: str, value: Any) -> Any:
        if value is None:
            return None
        if not isinstance(value, RealNumber) or isinstance(value, bool) or value != value:
            raise bad_argument(name, "a number, an infinity or None", value)
        if self.kind == ir.INT and isinstance(exact(value), Fraction):
            raise bad_argument(name, "a whole number, an infinity or None", value)
        return exact(value)

    @property
    def leaves(self) -> tuple[Scalar, ...]:
        return (self,)

    @property
    def leaf_names(self) -> tuple[str, ...]:
        return ("",)

    def flatten(self, value: Any) -> tuple[Any, ...]:
        if value is None or isinstance(value, tuple | list | dict | set | str | bytes) or getattr(value, "ndim", False):
            raise ShapeError(f"a single {'truth value' if self.kind == ir.BOOL else 'number'}")
        return (value,)

    def assemble(self, scalars: Iterator[Any]) -> Any:
        return next(scalars)

    def contains(self, element: ir.Element) -> ir.Node:
        (x,) = element
        low, high = (ir.const(-math.inf if self.low is None else self.low), ir.const(self._top))
        tests = [
            ir.apply("lt" if self.low is None else "le", low, x),
            ir.apply("lt" if self.high is None else "le", x, high),
        ]
        return ir.all_of([*tests, ir.apply("whole", x)] if self.kind == ir.INT else tests)

    @property
    def _top(self) -> Any:
        return math.inf if self.high is None else self.high

    def __repr__(self) -> str:
        bounds = [readable(self.low), readable(self.high)]
        while bounds and bounds[-1] is None:
            bounds.pop()
        return f"{type(self).__name__}({', '.join(map(str, bounds))})"


class Real(Scalar):
    """Real numbers between two included bounds. A side with no bound holds finite numbers only.

    >>> Real(0, math.inf)
    Real(0, inf)
    """

    kind = ir.REAL


class Integer(Scalar):
    """Whole numbers between two included bounds. A side with no bound holds finite numbers only."""

    kind = ir.INT


class Bool(Scalar):
    """True and False."""

    kind = ir.BOOL

    def __init__(self) -> None:
        super().__init__()

    def contains(self, element: ir.Element) -> ir.Node:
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

    >>> Record(cost=Real(0), count=Integer(1))
    Record(cost=Real(0), count=Integer(1))
    """

    def __init__(self, /, **fields: Carrier) -> None:
        if not fields:
            raise InputError("Record needs at least one field, as in Record(cost=Real(0)); got none")
        self.fields = {name: require_carrier(f"field {name!r}", carrier) for name, carrier in fields.items()}
        self._names = tuple(fields)

    @property
    def leaves(self) -> tuple[Scalar, ...]:
        return tuple(leaf for field in self.fields.values() for leaf in field.leaves)

    @property
    def leaf_names(self) -> tuple[str, ...]:
        return tuple(
            f"{name}.{inner}" if inner else name for name, field in self.fields.items() for inner in field.leaf_names
        )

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

    def __repr__(self) -> str:
        return "Record(" + ", ".join(f"{name}={field!r}" for name, field in self.fields.items()) + ")"


def require_carrier(argument: str, value: Any) -> Carrier:
    if isinstance(value, Carrier):
        return value
    hint = " Call it, with parentheses." if isinstance(value, type) and issubclass(value, Carrier) else ""
    raise InputError(f"{argument} must be Real(...), Integer(...), Bool() or Record(...); got {brief(value)}.{hint}")
