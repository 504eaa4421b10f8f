"""When whole numbers can ride in floats without losing a digit."""

from __future__ import annotations

import math
import operator
from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import Any

from . import ir
from .numbers import is_finite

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
