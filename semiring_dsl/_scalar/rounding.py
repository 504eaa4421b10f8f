"""What machine numbers lose: when whole numbers can ride in floats, and the one rule for rounding.

Where a comparison decides structure, two values that differ by no more than the rounding of their own terms are
equal. Whole numbers and fractions have none. No value is ever rounded by that rule.
"""

import math
import operator
from collections import defaultdict
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import Any

from . import ir
from .ir import Element, Node, apply, const
from .numbers import exact, is_finite

_EPSILON = {"float32": 2.0**-23, "object": 0.0}
_LOOSEST = Fraction(1, 2**33)
ROUTE_TERMS = 256  # allowed for wherever the same route is summed in two orders


EXACT_IN_FLOAT = 2**53

_GROWTH: dict[str, Callable[..., Any]] = defaultdict(
    lambda: lambda *sizes: max(sizes),
    add=operator.add,
    sub=operator.add,
    mul=lambda a, b: a and b and a * b,
    pow=lambda a, b: math.inf if a > 1 and b > 64 else max(a, 1) ** b,
    select=lambda condition, a, b: max(a, b),
    **{op: lambda *sizes: 0 for op in (*ir.COMPARISONS, "whole", "lookup")},
)


def sizes(function: ir.Function, inputs: Sequence[Any]) -> tuple[Any, ...]:
    """A bound on the finite value of each step, from bounds on the inputs. It means nothing where a step is real."""
    everything = ir.Function(function.kinds, function.steps, tuple(range(len(function.steps))))
    return everything.evaluate(inputs, _GROWTH, lambda x: abs(x) if is_finite(x) else 0)


def largest_value(function: ir.Function, size: Any) -> Any:
    """A bound on every whole number inside `function`, when no input is larger than `size`."""
    return max(sizes(function, [size] * len(function.kinds)))


def shows_its_rounding(function: ir.Function, inputs: Sequence[Any]) -> bool:
    """Whether a non-negative integer that outgrows floats can neither come back small nor sway a comparison."""
    steps, bounds = function.steps, sizes(function, inputs)

    def is_large(index: int) -> bool:
        return steps[index].kind == ir.INT and not bounds[index] < EXACT_IN_FLOAT

    for index, (op, kind, args, value) in enumerate(steps):
        if op == "const" and (is_large(index) or (kind == ir.INT and value < 0 and math.inf in inputs)):
            return False
        if any(map(is_large, args)) and not (kind == ir.INT and op in ("add", "mul", "select", "min", "max")):
            against_constant = any(steps[arg].op == "const" and is_finite(steps[arg].value) for arg in args)
            if op not in ir.COMPARISONS or not against_constant:
                return False
        if op == "sub" and kind == ir.INT and math.inf in inputs:
            return False
    return True


def on_integers(function: ir.Function) -> ir.Function:
    """The same function with every real input taken as a whole number."""
    return ir.Function.build(function.inline, [ir.INT if kind == ir.REAL else kind for kind in function.kinds])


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
        within = apply("lt", apply("max", apply("sub", x, y), apply("sub", y, x)), apply("mul", share, ir.absolute(y)))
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
        least = const(share) if summed else apply("min", const(share), apply("mul", const(_LOOSEST), size))
        step = apply("max", step, least)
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
