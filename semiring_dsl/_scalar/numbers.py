"""What each IR operation means on Python numbers. Undefined results are NaN, never exceptions."""

import math
import operator
from collections.abc import Callable
from fractions import Fraction
from typing import Any

import numpy as np

INFINITIES = (math.inf, -math.inf)
_MOST_BITS = 1 << 16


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
    return float(x) if isinstance(x, Fraction) and abs(x) < 1e300 and exact(float(x)) == x else x


def is_unwieldy(x: Any) -> bool:
    """Whether an exact number has grown too long to go on doubling its length."""
    return isinstance(x, int | Fraction) and max(abs(x.numerator), x.denominator).bit_length() > _MOST_BITS // 4


def _beside_floats(operation: Callable[[Any, Any], Any]) -> Callable[[Any, Any], Any]:
    """Python refuses to mix a float, even an infinite one, with an exact number beyond the range of floats."""

    def run(a: Any, b: Any) -> Any:
        try:
            return operation(a, b)
        except OverflowError:
            if is_finite(a) and is_finite(b):
                return operation(Fraction(a), Fraction(b))
            return operation(*((x > 0) - (x < 0) if is_finite(x) else x for x in (a, b)))

    return run


def _divide(a: Any, b: Any) -> Any:
    if b == 0:
        return math.nan
    return Fraction(a, b) if isinstance(a, int) and isinstance(b, int) else a / b


def _growing(function: Callable[[Any], float], floor: float = 0.0) -> Callable[[Any], float]:
    def run(x: Any) -> float:
        try:
            return function(x)
        except OverflowError:
            return math.inf if x > 0 else floor

    return run


def _logarithm(function: Callable[[Any], float], pole: int = 0) -> Callable[[Any], float]:
    return lambda x: function(x) if x > pole else -math.inf if x == pole else math.nan


def _logaddexp(a: Any, b: Any) -> Any:
    if -math.inf in (a, b):  # exactly, as a prover may be relying on it
        return b if a == -math.inf else a
    if a == b:
        return a + math.log(2)
    return max(a, b) + math.log1p(OPERATIONS["exp"](-abs(a - b)))


def is_exact_power(base: Any, exponent: Any) -> bool:
    """Whether the power is a rational number that is short enough to write down."""
    if isinstance(base, float) or isinstance(exponent, float) or exponent.denominator != 1 or base == 0:
        return False
    return bool(abs(exponent) * (max(abs(base.numerator), base.denominator).bit_length() - 1) <= _MOST_BITS)


def _power(base: Any, exponent: Any) -> Any:
    if is_exact_power(base, exponent):
        return exact(Fraction(base) ** int(exponent))
    with np.errstate(all="ignore"):
        return float(np.float64(base) ** np.float64(exponent))


OPERATIONS: dict[str, Callable[..., Any]] = {
    "add": _beside_floats(operator.add),
    "sub": _beside_floats(operator.sub),
    "mul": _beside_floats(operator.mul),
    "div": _beside_floats(_divide),
    "floordiv": lambda a, b: a // b if b != 0 and is_finite(a) and is_finite(b) else math.nan,
    "mod": lambda a, b: a % b if b != 0 and is_finite(a) and is_finite(b) else math.nan,
    "pow": _power,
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
    "exp": _growing(math.exp),
    "exp2": _growing(math.exp2),
    "expm1": _growing(math.expm1, -1.0),
    "log": _logarithm(math.log),
    "log2": _logarithm(math.log2),
    "log10": _logarithm(math.log10),
    "log1p": _logarithm(math.log1p, -1),
    "logaddexp": _logaddexp,
    "sqrt": lambda a: math.sqrt(a) if a >= 0 else math.nan,
    "hypot": math.hypot,
    "lookup": lambda index, table: bool(table[int(index) % len(table)]),
    "bit_and": operator.and_,
    "bit_or": operator.or_,
    "to_real": float,
    "to_int": lambda a: int(a) if is_finite(a) else 0,
}
