"""What each library function is in exact mathematics, in the few operations that provers know."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial, reduce

from . import ir
from .ir import Node, apply, const

MOST_FACTORS = 64  # of a power that is written out as a product


def multiplied_out(base: Node, count: int) -> Node:
    return reduce(partial(apply, "mul"), [ir.as_number(base)] * count) if count else const(1)


def _log(x: Node) -> Node:
    return apply("log", x)


def _power(base: Node, exponent: Node) -> Node:
    if exponent.op == "const" and isinstance(exponent.value, int) and abs(exponent.value) <= MOST_FACTORS:
        product = multiplied_out(base, abs(exponent.value))
        return product if exponent.value >= 0 else quotient(const(1), product)
    magnitude = ir.absolute(base)
    size = apply("exp", apply("mul", exponent, _log(magnitude)))
    size = apply(
        "select", apply("or", apply("eq", exponent, const(0)), apply("eq", magnitude, const(1))), const(1), size
    )
    odd = apply("eq", _remainder(exponent, const(2)), const(1))
    real = apply("or", apply("whole", exponent), ir.is_infinite(base))
    signed = apply("select", odd, ir.negative(size), apply("select", real, size, const(math.nan)))
    return apply("select", apply("lt", base, const(0)), signed, size)


def _remainder(a: Node, b: Node) -> Node:
    return apply("sub", a, apply("mul", b, apply("floordiv", a, b)))


def _hypot(a: Node, b: Node) -> Node:
    root = apply("sqrt", apply("add", apply("mul", a, a), apply("mul", b, b)))
    return apply("select", apply("or", ir.is_infinite(a), ir.is_infinite(b)), const(math.inf), root)


def quotient(a: Node, b: Node) -> Node:
    """Division that gives an infinity where the IR's own is undefined."""
    return apply("select", apply("eq", b, const(0)), apply("mul", a, const(math.inf)), apply("div", a, b))


def _searched(index: Node, table: bytes, first: int = 0) -> Node:
    if len(set(table)) == 1:
        return const(bool(table[0]))
    half = len(table) // 2
    parts = _searched(index, table[:half], first), _searched(index, table[half:], first + half)
    return apply("select", apply("lt", index, const(first + half)), *parts)


_DEFINITIONS: dict[str, Callable[..., Node]] = {
    "lookup": _searched,
    "mod": _remainder,
    "pow": _power,
    "hypot": _hypot,
    "exp2": lambda x: apply("exp", apply("mul", x, _log(const(2)))),
    "expm1": lambda x: apply("sub", apply("exp", x), const(1)),
    "log2": lambda x: apply("div", _log(x), _log(const(2))),
    "log10": lambda x: apply("div", _log(x), _log(const(10))),
    "log1p": lambda x: _log(apply("add", const(1), x)),
    "logaddexp": lambda a, b: _log(apply("add", apply("exp", a), apply("exp", b))),
}


def expanded(function: ir.Function) -> ir.Function:
    """The same function of exact numbers, with exp, log and sqrt as its only irrational operations."""
    if function.operations.isdisjoint(_DEFINITIONS):
        return function
    return ir.Function.build(lambda x: function.evaluate(x, ir.BUILDERS | _DEFINITIONS, const), function.kinds)
