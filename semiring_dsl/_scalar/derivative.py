"""The derivative of scalar IR, by the chain rule."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

from . import ir
from .ir import Element, Node, const

_add, _sub, _mul, _div, _select = (partial(ir.apply, op) for op in ("add", "sub", "mul", "div", "select"))
_ZERO, _ONE = const(0), const(1)

# From the result and the arguments, the slope along each argument.
_SLOPES: dict[str, Callable[..., tuple[Node, ...]]] = {
    "add": lambda y, a, b: (_ONE, _ONE),
    "sub": lambda y, a, b: (_ONE, const(-1)),
    "mul": lambda y, a, b: (b, a),
    "div": lambda y, a, b: (_div(_ONE, b), ir.negative(_div(y, b))),
    "mod": lambda y, a, b: (_ONE, _div(_sub(y, a), b)),
    "pow": lambda y, a, b: (_mul(b, ir.apply("pow", a, _sub(b, _ONE))), _mul(y, ir.apply("log", a))),
    "hypot": lambda y, a, b: (_div(a, y), _div(b, y)),
    "logaddexp": lambda y, a, b: (ir.apply("exp", _sub(a, y)), ir.apply("exp", _sub(b, y))),
    "exp": lambda y, a: (y,),
    "exp2": lambda y, a: (_mul(y, const(math.log(2))),),
    "expm1": lambda y, a: (_add(y, _ONE),),
    "log": lambda y, a: (_div(_ONE, a),),
    "log2": lambda y, a: (_div(const(1 / math.log(2)), a),),
    "log10": lambda y, a: (_div(const(1 / math.log(10)), a),),
    "log1p": lambda y, a: (_div(_ONE, _add(a, _ONE)),),
    "sqrt": lambda y, a: (_div(_ONE, _add(y, y)),),
    "to_real": lambda y, a: (_ONE,),
}


def _carried(op: str, *pairs: tuple[Node, Node]) -> tuple[Node, Node]:
    values, slopes = zip(*pairs, strict=True)
    result = ir.apply(op, *values)
    if op in ("min", "max"):  # a tie goes to the first
        return result, _select(ir.apply("eq", result, values[0]), *slopes)
    if op == "select":
        return result, _select(values[0], *slopes[1:])
    if op not in _SLOPES:  # a test or a rounding, which is flat almost everywhere
        return result, _ZERO
    total = _ZERO
    for outer, inner in zip(_SLOPES[op](result, *values), slopes, strict=True):
        total = total if inner is _ZERO else _add(total, _mul(outer, inner))
    return result, total


def slope(function: ir.Function, arguments: Element, along: int) -> Node:
    """Of a function with one output, by one of its arguments."""
    operations: dict[str, Any] = {op: partial(_carried, op) for op in ir.BUILDERS if op not in ("lookup", "parameter")}
    pairs = [(x, _ONE if place == along else _ZERO) for place, x in enumerate(arguments)]
    return function.evaluate(pairs, operations, lambda value: (const(value), _ZERO))[0][1]
