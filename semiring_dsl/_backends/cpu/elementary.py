"""exp and log as arithmetic on vectors of doubles, good to a few ulps. LLVM would call libm lane by lane."""

import math
from collections.abc import Sequence
from functools import reduce
from typing import Any

from llvmlite import ir as llvm

_BITS = llvm.IntType(64)
_LOG_2 = (0.6931471803691238, 1.9082149292705877e-10)  # the first part ends in zeros, so its multiples are exact
_ROUNDER = 1.5 * 2**52  # adding it leaves the nearest whole number in the low bits


def _series(op: Any, x: Any, coefficients: Sequence[float]) -> Any:
    """Odd and even terms are summed apart, which halves the chain of dependent steps."""
    square = op.mul(x, x)
    halves = coefficients[::2], coefficients[1::2]
    even, odd = (reduce(lambda total, c: op.add(op.mul(total, square), c), half[::-1]) for half in halves)
    return op.add(even, op.mul(x, odd))


def _bits(op: Any, x: Any) -> Any:
    return op.builder.bitcast(x, llvm.VectorType(_BITS, op.width))


def _power_of_two(op: Any, exponent: Any) -> Any:
    biased = _bits(op, op.add(exponent, _ROUNDER + 1023))
    return op.builder.bitcast(op.builder.shl(biased, op.cast(52, _BITS)), exponent.type)


def _nearest(op: Any, x: Any) -> Any:
    return op.sub(op.add(x, _ROUNDER), _ROUNDER)


def exp(op: Any, a: Any) -> Any:
    vanishes = op.lt(a, -746.0)  # kept out of the arithmetic, where underflow is slow
    x = op.select(vanishes, 0.0, op.min(710.0, a))
    k = _nearest(op, op.mul(x, 1 / math.log(2)))
    rest = op.sub(op.sub(x, op.mul(k, _LOG_2[0])), op.mul(k, _LOG_2[1]))
    near_one = _series(op, rest, [1 / math.factorial(i) for i in range(14)])
    half = _nearest(op, op.mul(k, 0.5))  # 2ᵏ itself may be out of range
    result = op.mul(op.mul(near_one, _power_of_two(op, half)), _power_of_two(op, op.sub(k, half)))
    return op.select(vanishes, 0.0, result)


def log(op: Any, a: Any) -> Any:
    b, subnormal = op.builder, op.lt(a, 2.0**-1022)
    bits = _bits(op, op.mul(a, op.select(subnormal, 2.0**54, 1.0)))
    # a = m · 2ᵏ, with m between √½ and √2
    k = b.ashr(b.sub(bits, _bits(op, op.cast(math.sqrt(0.5), a.type.element))), op.cast(52, _BITS))
    m = b.bitcast(b.sub(bits, b.shl(k, op.cast(52, _BITS))), a.type)
    k = op.sub(k, op.select(subnormal, 54.0, 0.0))
    s = b.fdiv(op.sub(m, 1.0), op.add(m, 1.0))
    log_m = op.mul(s, _series(op, op.mul(s, s), [2 / (2 * i + 1) for i in range(11)]))
    result = op.add(op.mul(k, _LOG_2[0]), op.add(log_m, op.mul(k, _LOG_2[1])))
    beyond = op.select(op.eq(a, 0.0), -math.inf, math.nan)
    return op.select(op.lt(0.0, a), op.select(op.eq(a, math.inf), a, result), beyond)
