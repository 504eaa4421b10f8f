"""A domain is a carrier together with the constants that belong to an algebra regardless."""

import math
from collections.abc import Callable, Sequence
from decimal import Decimal
from fractions import Fraction
from functools import cached_property
from numbers import Real as RealNumber
from typing import Any, Self

import numpy as np

from .. import _upward
from .._errors import bad_argument, require
from . import ir
from .arrays import is_symbolic
from .carriers import Carrier, Real, ShapeError
from .numbers import INFINITIES, exact, is_finite, readable

Flat = tuple[Any, ...]  # an element as a tuple of scalars
Test = Callable[[ir.Element], ir.Node] | None

_MOST_CHOICES = 64


def is_number(value: Any) -> bool:
    return isinstance(value, RealNumber | np.bool_ | Decimal)


def flat_constant(argument: str, carrier: Carrier, value: Any) -> Flat:
    """A constant such as `zero`, checked and made exact."""
    try:
        scalars = carrier.flatten(value)
    except ShapeError as needed:
        raise bad_argument(argument, str(needed), value) from None
    result = []
    for leaf, x in zip(carrier.leaves, scalars, strict=True):
        if is_symbolic(x):
            x = _upward.symbolic.from_sympy(x)
        require(is_number(x) and x == x, argument, "made of numbers, and not NaN", value)
        x = exact(x)
        if (leaf.kind == ir.BOOL and x not in (0, 1)) or (leaf.kind == ir.INT and isinstance(x, Fraction)):
            raise bad_argument(argument, f"of the same type as {carrier!r}", value)
        result.append(bool(x) if leaf.kind == ir.BOOL else x + 0)
    return tuple(result)


class Domain:
    def __init__(
        self, carrier: Carrier, constants: Sequence[Flat] = (), test: Test = None, parts: Sequence[Self] = ()
    ) -> None:
        """`test` replaces the carrier's own. It may admit the constants of `parts`, whose fields lie end to end."""
        self.carrier = carrier
        self.leaves = carrier.leaves
        self.kinds = tuple(leaf.kind for leaf in self.leaves)
        self.constants = tuple(constants)

        inherited = [values for part in parts for values in part.extras] or [frozenset()] * len(self.kinds)
        # What each field can hold beside the values of its carrier.
        self.extras: Flat = tuple(values | {c[i] for c in self.constants} for i, values in enumerate(inherited))
        inside = test or carrier.contains
        outside = [c for c in map(ir.constants, self.constants) if inside(c) is not ir.TRUE]

        def member(x: ir.Element) -> ir.Node:
            return ir.any_of([inside(x), *(ir.same(x, c) for c in outside)])

        # Any float between these is a member, where the domain is one unbroken stretch of reals.
        self.interval: tuple[float, float] | None = None
        if test is None and isinstance(carrier, Real) and not carrier._tests:
            (leaf,), extra = self.leaves, [x for (x,) in self.constants]
            low, high = (x if x in extra else math.nextafter(x, 0) for x in (-math.inf, math.inf))
            low, high = (x if given is None else given for x, given in ((low, leaf.low), (high, leaf.high)))
            ends = zip((float(low), float(high)), leaf.strict, (math.inf, -math.inf), strict=True)
            low, high = (math.nextafter(x, inward) if strict and x not in extra else x for x, strict, inward in ends)
            self.interval = low, high
        # Built on reals, so that it can also reject a fraction in a whole-number field.
        self.member = ir.Function.build(member, [ir.REAL] * len(self.kinds))

    def contains(self, element: ir.Element) -> ir.Node:
        return self.member.inline(element)[0]

    def element(self, flat: Sequence[Any]) -> Any:
        """The value that users see, with each number in its most readable form."""
        return self.carrier.assemble(iter(map(readable, flat)))

    @cached_property
    def infinities(self) -> tuple[frozenset[float], ...]:
        """The infinite values that each field can take."""
        fields = zip(self.leaves, self.extras, strict=True)
        return tuple(frozenset({leaf.low, leaf.high, *extra} & {*INFINITIES}) for leaf, extra in fields)

    def choices(self, field: int) -> list[Any] | None:
        """Every value of a field, if there are few enough to try one by one."""
        leaf = self.leaves[field]
        if leaf.kind == ir.BOOL:
            return [False, True]
        bounded = all(bound is not None and is_finite(bound) for bound in (leaf.low, leaf.high))
        if leaf.kind == ir.INT and bounded and leaf.high - leaf.low < _MOST_CHOICES:
            span = range(leaf.low, leaf.high + 1)
            inside = [x for x in span if not leaf._tests or leaf.contains((ir.const(x),)) is ir.TRUE]
            return sorted({*inside, *self.extras[field]})
        return None

    @cached_property
    def small_elements(self) -> list[Flat]:
        """A few dozen members, those easiest to read first."""
        half = Fraction(1, 2)
        usual = [1, 2, 3, 0, 4, 5, -1, half, -2, Fraction(1, 4), Fraction(3, 4), 10]
        columns = []
        for i, leaf in enumerate(self.leaves):
            edges = [x for x in (leaf.low, leaf.high) if x is not None]
            near = [x + step for x in edges if is_finite(x) for step in (1, -1, 2, -2)]
            near += [exact(Fraction(sum(edges)) / 2)] if len(edges) == 2 and all(map(is_finite, edges)) else []
            values = dict.fromkeys([False, True] if leaf.kind == ir.BOOL else [*usual, *edges, *near])
            inside = [x for x in values if leaf.contains((ir.const(x),)) is ir.TRUE]
            columns.append(list(dict.fromkeys([*inside, *(c[i] for c in self.constants)])))
        found: list[tuple[int, Flat]] = [(0, ())]
        for column in columns:
            found = [(rank + extra, (*head, x)) for rank, head in found for extra, x in enumerate(column)]
            found = sorted(found, key=lambda pair: pair[0])[:60]
        members = [flat for _, flat in found if self.member(flat)[0]]
        return list(dict.fromkeys([*members, *self.constants]))
