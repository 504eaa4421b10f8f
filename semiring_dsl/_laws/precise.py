"""Decides a claim at one point with no rounding: in fractions, and in narrow intervals where a value is irrational."""

from collections.abc import Callable, Sequence
from functools import cache
from typing import Any

from .._scalar import expanded, extended, ir

_DIGITS = 120
_LARGEST_EXPONENT = 1e9

# Truth has three values here, with None for "cannot tell". A number that cannot be told is None too.


@cache
def _intervals() -> Any:
    from mpmath.ctx_iv import MPIntervalContext

    context = MPIntervalContext()  # our own, so that a user's precision is left alone
    context.dps = _DIGITS
    return context


def _known(function: Callable[..., Any]) -> Callable[..., Any]:
    return lambda *values: None if any(x is None for x in values) else function(*values)


def _equal(a: Any, b: Any) -> bool | None:
    if isinstance(a, bool):
        return bool(a == b)
    return True if a is b or (a - b).a == (a - b).b == 0 else False if (a < b or b < a) else None


def _floor(x: Any) -> Any:
    low, high = (int(end) - (end < int(end)) for end in (x.a, x.b)) if abs(x) < 1e100 else (0, 1)
    return _intervals().mpf(low) if low == high else None


def _quotient(a: Any, b: Any) -> Any:
    return None if 0 in b else a / b


_OPERATIONS: dict[str, Callable[..., Any]] = {
    "add": _known(lambda a, b: a + b),
    "sub": _known(lambda a, b: a - b),
    "mul": _known(lambda a, b: a * b),
    "div": _known(_quotient),
    "floordiv": _known(lambda a, b: _known(_floor)(_quotient(a, b))),
    "min": _known(lambda a, b: a if a < b else b if b < a else _intervals().mpf([min(a.a, b.a), min(a.b, b.b)])),
    "max": _known(lambda a, b: b if a < b else a if b < a else _intervals().mpf([max(a.a, b.a), max(a.b, b.b)])),
    "lt": _known(lambda a, b: a is not b and a < b),
    "le": _known(lambda a, b: a is b or a <= b),
    "eq": _known(_equal),
    "whole": _known(lambda a: _known(_equal)(a, _floor(a))),
    "and": lambda a, b: False if a is False or b is False else a and b,
    "or": lambda a, b: True if a or b else None if a is None else b,
    "not": _known(lambda a: not a),
    "select": lambda condition, a, b: None if condition is None else a if condition else b,
    "exp": _known(lambda a: _intervals().exp(a) if abs(a) < _LARGEST_EXPONENT else None),
    "log": _known(lambda a: _intervals().log(a) if a > 0 else None),
    "sqrt": _known(lambda a: _intervals().sqrt(a) if a >= 0 else None),
}


def _constant(value: Any) -> Any:
    return value if isinstance(value, bool) else _intervals().mpf(value.numerator) / value.denominator


def holds(claim: ir.Function, point: Sequence[Any]) -> bool | None:
    """None if the values lie too close together to tell."""
    rest = ir.Function.of([], claim.inline(ir.constants(point)))  # all that is rational has been folded away
    return ir.Function.of([], [extended.truth(expanded(rest), [])]).evaluate([], _OPERATIONS, _constant)[0]
