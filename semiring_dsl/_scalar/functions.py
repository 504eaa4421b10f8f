"""Library functions as IR: what each means in the few operations that provers know, and under NumPy and Python."""

import math
from collections.abc import Callable
from fractions import Fraction
from functools import partial, reduce

from . import ir
from .ir import Node, absolute, apply, const, is_infinite, negative

_ZERO, _ONE = const(0), const(1)


MOST_FACTORS = 64  # of a power that is written out as a product
_log, _select = partial(apply, "log"), partial(apply, "select")


def multiplied_out(base: Node, count: int) -> Node:
    return reduce(partial(apply, "mul"), [ir.as_number(base)] * count) if count else const(1)


def _exact_power(base: Node, exponent: Node) -> Node:
    if exponent.op == "const" and isinstance(exponent.value, int) and abs(exponent.value) <= MOST_FACTORS:
        product = multiplied_out(base, abs(exponent.value))
        return product if exponent.value >= 0 else quotient(const(1), product)
    magnitude = ir.absolute(base)
    is_one = apply("or", apply("eq", exponent, const(0)), apply("eq", magnitude, const(1)))
    size = _select(is_one, const(1), apply("exp", apply("mul", exponent, _log(magnitude))))
    odd = apply("eq", _remainder(exponent, const(2)), const(1))
    real = apply("or", apply("whole", exponent), ir.is_infinite(base))
    signed = _select(odd, ir.negative(size), _select(real, size, const(math.nan)))
    return _select(apply("lt", base, const(0)), signed, size)


def _remainder(a: Node, b: Node) -> Node:
    return apply("sub", a, apply("mul", b, apply("floordiv", a, b)))


def _hypot(a: Node, b: Node) -> Node:
    root = apply("sqrt", apply("add", apply("mul", a, a), apply("mul", b, b)))
    return _select(apply("or", ir.is_infinite(a), ir.is_infinite(b)), const(math.inf), root)


def quotient(a: Node, b: Node, usual: Node | None = None) -> Node:
    """Division that gives an infinity where the IR's own is undefined."""
    return _select(apply("eq", b, const(0)), apply("mul", a, const(math.inf)), usual or apply("div", a, b))


def _searched(index: Node, table: bytes, first: int = 0) -> Node:
    if len(set(table)) == 1:
        return const(bool(table[0]))
    half = len(table) // 2
    parts = _searched(index, table[:half], first), _searched(index, table[half:], first + half)
    return _select(apply("lt", index, const(first + half)), *parts)


_DEFINITIONS: dict[str, Callable[..., Node]] = {
    "lookup": _searched,
    "mod": _remainder,
    "pow": _exact_power,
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


def _floor(x: Node) -> Node:
    return ir.as_number(x) if x.kind != ir.REAL else _select(is_infinite(x), x, apply("floordiv", x, _ONE))


def _ceil(x: Node) -> Node:
    return negative(_floor(negative(x)))


def _nearest(x: Node) -> Node:
    """Halves go to the even side."""
    below = _floor(x)
    rest, half = apply("sub", x, below), const(Fraction(1, 2))
    odd = apply("eq", apply("mod", below, const(2)), _ONE)
    up = apply("or", apply("lt", half, rest), apply("and", apply("eq", rest, half), odd))
    return apply("add", below, up) if x.kind == ir.REAL else below


def _whole_division(op: str, a: Node, b: Node) -> Node:
    """The IR's own are undefined for an infinite divisor."""
    opposed = apply("lt", apply("mul", a, b), _ZERO)
    limit = _select(opposed, const(-1), _ZERO) if op == "floordiv" else _select(opposed, b, a)
    return _select(apply("and", is_infinite(b), _is_finite(a)), limit, apply(op, a, b))


def _power(base: Node, exponent: Node) -> Node:
    count = exponent.value if exponent.op == "const" else None
    if isinstance(count, int) and 0 <= count <= (2 if base.kind == ir.REAL else MOST_FACTORS):  # the product is exact
        return multiplied_out(base, count)
    return apply("sqrt", base) if count == Fraction(1, 2) else apply("pow", base, exponent)


def differ(a: Node, b: Node) -> Node:
    return ir.negate(apply("eq", a, b))


def _is_finite(x: Node) -> Node:
    return apply("lt", absolute(x), const(math.inf))


def _keeping_nan(name: str, a: Node, b: Node) -> Node:
    """NumPy's minimum and maximum return NaN if either side is NaN."""
    if a.kind == b.kind == ir.BOOL:
        return apply("and" if name == "min" else "or", a, b)
    if a.op in ("input", "const") or b.op in ("input", "const"):
        return apply(name, a, b) if a.op in ("input", "const") else apply(name, b, a)
    return _select(apply("eq", a, a), apply(name, a, b), a)


def _on_truths(logical: str, arithmetic: str) -> Callable[[Node, Node], Node]:
    return lambda a, b: apply(logical if a.kind == b.kind == ir.BOOL else arithmetic, a, b)


# Keyed by NumPy's names.
NUMPY: dict[str, Callable[..., Node]] = {
    "add": _on_truths("or", "add"),
    "subtract": partial(apply, "sub"),
    "multiply": _on_truths("and", "mul"),
    "divide": quotient,
    "floor_divide": lambda a, b: quotient(a, b, _whole_division("floordiv", a, b)),
    "remainder": partial(_whole_division, "mod"),
    "power": _power,
    "negative": negative,
    "positive": ir.as_number,
    "absolute": absolute,
    "fabs": absolute,
    "sign": lambda x: _select(apply("lt", _ZERO, x), _ONE, _select(apply("lt", x, _ZERO), const(-1), x)),
    "floor": _floor,
    "ceil": _ceil,
    "trunc": lambda x: _select(apply("lt", x, _ZERO), _ceil(x), _floor(x)),
    "rint": _nearest,
    "square": lambda x: apply("mul", x, x),
    "reciprocal": partial(quotient, _ONE),
    "minimum": partial(_keeping_nan, "min"),
    "maximum": partial(_keeping_nan, "max"),
    "fmin": lambda a, b: _select(apply("eq", b, b), apply("min", a, b), a),
    "fmax": lambda a, b: _select(apply("eq", b, b), apply("max", a, b), a),
    **{op: partial(apply, op) for op in ir.IRRATIONAL - {"pow"}},
    "isinf": is_infinite,
    "isnan": lambda x: differ(x, x),
    "isfinite": _is_finite,
    "less": partial(apply, "lt"),
    "less_equal": partial(apply, "le"),
    "greater": lambda a, b: apply("lt", b, a),
    "greater_equal": lambda a, b: apply("le", b, a),
    "equal": partial(apply, "eq"),
    "not_equal": differ,
    "logical_and": partial(apply, "and"),
    "logical_or": partial(apply, "or"),
    "logical_not": ir.negate,
    "logical_xor": lambda a, b: differ(ir.as_truth(a), ir.as_truth(b)),
    "where": partial(apply, "select"),
    "clip": lambda x, low, high: _keeping_nan("min", _keeping_nan("max", x, low), high),
}

# Where Python's own numbers behave otherwise.
PYTHON: dict[str, Callable[..., Node]] = NUMPY | {
    "add": partial(apply, "add"),
    "multiply": partial(apply, "mul"),
    "divide": partial(apply, "div"),
    "floor_divide": partial(_whole_division, "floordiv"),
    "power": lambda a, b: _select(divides_by_zero("power", a, b), const(math.nan), _power(a, b)),
}


def divides_by_zero(name: str, *operands: Node) -> Node:
    """Where a Python operator raises ZeroDivisionError."""
    if name == "power":
        return apply("and", apply("eq", operands[0], _ZERO), apply("lt", operands[1], _ZERO))
    return apply("eq", operands[1], _ZERO) if name in ("divide", "floor_divide", "remainder") else ir.FALSE
