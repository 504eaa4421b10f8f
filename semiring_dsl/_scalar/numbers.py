"""What each IR operation means on Python numbers. Undefined results are NaN, never exceptions."""

from __future__ import annotations

import math
import operator
from collections.abc import Callable
from fractions import Fraction
from typing import Any

INFINITIES = (math.inf, -math.inf)


def is_finite(x: Any) -> bool:
    return bool(x == x and x not in INFINITIES)


def exact(x: Any) -> Any:
    """A number as the IR holds it. A float stands for the decimal that the user typed."""
    if hasattr(x, "item"):
        x = x.item()
    if isinstance(x, int) or not is_finite(x):
        return x
    value = Fraction(repr(x)) if isinstance(x, float) and not x.is_integer() else Fraction(x)
    return int(value) if value.denominator == 1 else value


def readable(x: Any) -> Any:
    """The inverse of `exact`: a float wherever a float says the same."""
    return float(x) if isinstance(x, Fraction) and exact(float(x)) == x else x


def _divide(a: Any, b: Any) -> Any:
    if b == 0:
        return math.nan
    return Fraction(a, b) if isinstance(a, int) and isinstance(b, int) else a / b


def _exp(x: Any) -> float:
    try:
        return math.exp(x)
    except OverflowError:
        return math.inf if x > 0 else 0.0


def _logarithm(function: Callable[[Any], float], pole: int) -> Callable[[Any], float]:
    return lambda x: function(x) if x > pole else -math.inf if x == pole else math.nan


def _logaddexp(a: Any, b: Any) -> Any:
    if a == b:
        return a + math.log(2)
    return max(a, b) + math.log1p(_exp(-abs(a - b)))


OPERATIONS: dict[str, Callable[..., Any]] = {
    "add": operator.add,
    "sub": operator.sub,
    "mul": operator.mul,
    "div": _divide,
    "floordiv": lambda a, b: a // b if b != 0 and is_finite(a) and is_finite(b) else math.nan,
    "min": lambda a, b: a if a < b else b,
    "max": lambda a, b: a if a > b else b,
    "lt": operator.lt,
    "le": operator.le,
    "eq": operator.eq,
    "whole": lambda a: a in INFINITIES or (a == a and a == a // 1),
    "and": lambda a, b: a and b,
    "or": lambda a, b: a or b,
    "not": operator.not_,
    "select": lambda condition, a, b: a if condition else b,
    "exp": _exp,
    "log": _logarithm(math.log, 0),
    "log1p": _logarithm(math.log1p, -1),
    "logaddexp": _logaddexp,
    "sqrt": lambda a: math.sqrt(a) if a >= 0 else math.nan,
    "to_real": float,
    "to_int": lambda a: int(a) if is_finite(a) else 0,
}
