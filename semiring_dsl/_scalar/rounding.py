"""The one rule for rounding: where a comparison decides structure, two values that differ by no more than the
rounding of their own terms are equal. Whole numbers and fractions have none. No value is ever rounded by it.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import Any

from . import ir
from .ir import Element, Node, apply, const
from .numbers import exact, is_finite

_EPSILON = {"float32": 2.0**-23, "object": 0.0}
_LOOSEST = Fraction(1, 2**33)
ROUTE_TERMS = 256  # allowed for wherever the same route is summed in two orders


def allowance(terms: float, dtype: str = "float64") -> float:
    """The share of their size by which a sum or product of so many terms may be off."""
    return (4 + terms / 4) * _EPSILON.get(dtype, 2.0**-52)


def is_rounded(x: Any) -> bool:
    return isinstance(x, float) and is_finite(x) and not x.is_integer()


def limit(bound: Any, upward: bool, share: float) -> Any:
    """What to compare with in place of a bound. With no share, a float stands for its decimal."""
    if not share or not is_finite(bound):
        return exact(bound)
    return float(bound) + math.copysign(share * float(bound), 1 if upward else -1)


def near(a: Element, b: Element, dtype: str) -> Node:
    share = const(allowance(ROUTE_TERMS, dtype))

    def close(x: Node, y: Node) -> Node:
        within = apply("lt", ir.absolute(apply("sub", x, y)), apply("mul", share, ir.absolute(y)))
        return apply("or", apply("eq", x, y), within)

    return ir.all_of(close(x, y) if x.kind == ir.REAL else apply("eq", x, y) for x, y in zip(a, b, strict=True))


def shifted(x: Node, direction: Node, share: float, logarithm: bool, summed: bool, bounds: Sequence[Any]) -> Node:
    """`x` moved by its own rounding, within `bounds`.

    A small term may be the `logarithm` of a number near 1, and then has that number's rounding. That is certain in a
    field that is `summed`. Elsewhere it is never given so much that a real gain could hide in it.
    """
    size = ir.absolute(x)
    step = apply("mul", const(share), size)
    if logarithm:
        step = apply(
            "max", step, const(share) if summed else apply("min", const(share), apply("mul", const(_LOOSEST), size))
        )
    moved = apply("add", x, apply("mul", direction, step))
    for op, bound in zip(("max", "min"), bounds, strict=True):
        moved = moved if bound is None else apply(op, moved, const(bound))
    return apply("select", apply("whole", x), x, moved)


def may_rival(plus: ir.Function, candidate: Element, best: Element, slack: Element) -> Node:
    """Whether a candidate is as good as the best, or would be if one field were off by its slack."""
    rivals = [
        (*candidate[:field], apply(op, x, slack[field]), *candidate[field + 1 :])
        for field, x in enumerate(candidate)
        for op in ("add", "sub") * (x.kind == ir.REAL)
    ]
    return ir.any_of(ir.same(plus.inline(best, x), x) for x in [candidate, *rivals])
