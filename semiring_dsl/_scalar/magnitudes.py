"""When whole numbers can ride in floats without losing a digit."""

from __future__ import annotations

import operator
from collections import defaultdict
from collections.abc import Callable
from typing import Any

from . import ir
from .numbers import is_finite

EXACT_IN_FLOAT = 2**53

_GROWTH: dict[str, Callable[..., Any]] = defaultdict(
    lambda: lambda *sizes: max(sizes), add=operator.add, sub=operator.add, mul=operator.mul
)


def largest_value(function: ir.Function, size: Any) -> Any:
    """A bound on every finite value inside `function`, when no input is larger than `size`."""
    everything = ir.Function(function.kinds, function.steps, tuple(range(len(function.steps))))
    return max(everything.evaluate([size] * len(function.kinds), _GROWTH, lambda x: abs(x) if is_finite(x) else 0))


def only_grows(function: ir.Function) -> bool:
    """Whether, on non-negative integers, a value too large for a float cannot come back small."""
    return not any(
        step.kind == ir.INT
        and (step.op in ("sub", "floordiv") or (step.op == "const" and -float("inf") < step.value < 0))
        for step in function.steps
    )


def on_integers(function: ir.Function) -> ir.Function:
    """The same function with every real input taken as a whole number."""
    return ir.Function.build(function.inline, [ir.INT if kind == ir.REAL else kind for kind in function.kinds])
