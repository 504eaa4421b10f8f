"""Rewrites IR for int64 hardware: infinities become reserved values, and an overflow poisons what depends on it."""

import math
from collections.abc import Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from .._errors import LimitError
from .._scalar import EXACT_IN_FLOAT, OPERATIONS, Array, Extended, extended, ir
from .._scalar.ir import FALSE, Node, all_of, any_of, apply, const, negate

TOP, BOTTOM, POISON = 2**63 - 1, 1 - 2**63, -(2**63)
_LARGEST = 2**63 - 2**12  # overflow is judged in float64, which needs this margin
_REAL_OPERATIONS = ir.IRRATIONAL | {"div"}


class _Value(NamedTuple):
    number: Extended  # a real keeps its own infinities, and has no flags
    lost: Node = FALSE


def overflow() -> LimitError:
    return LimitError("a whole number outgrows int64. Build the matrix with dtype=object for exact, slower arithmetic.")


def _read(x: Node) -> _Value:
    if x.kind == ir.INT:
        top, bottom, lost = (apply("eq", x, const(reserved)) for reserved in (TOP, BOTTOM, POISON))
        return _Value(Extended(x, top, bottom), lost)
    return _Value(Extended(x), negate(apply("eq", x, x)) if x.kind == ir.REAL else FALSE)


def _constant(value: Any) -> _Value:
    if isinstance(value, int) and abs(value) >= _LARGEST:
        return _Value(Extended(apply("to_real", const(value))))
    return _Value(extended.constant(value))


def _real(x: Extended) -> Node:
    if x.value.kind != ir.INT:
        return x.value
    result = apply("to_real", x.value)
    for flag, value in ((x.top, math.inf), (x.bottom, -math.inf), (x.nan, math.nan)):
        result = apply("select", flag, apply("to_real", const(value)), result)
    return result


def _too_large(x: Node, limit: int = _LARGEST) -> Node:
    return negate(all_of([apply("lt", const(-limit), x), apply("lt", x, const(limit))]))


def _operate(op: str, *args: Any) -> _Value:
    if op == "lookup":
        return _Value(extended.OPERATIONS[op](args[0].number, args[1]), args[0].lost)
    numbers = [arg.number for arg in args]
    lost = any_of(arg.lost for arg in args)
    if op == "select":
        lost = apply("or", args[0].lost, apply("select", numbers[0].value, args[1].lost, args[2].lost))
    if op in _REAL_OPERATIONS or any(number.value.kind == ir.REAL for number in numbers):
        if op in ("lt", "le", "eq", "min", "max"):  # Python compares a whole number with a float exactly
            wholes = [x for x in numbers if x.value.kind == ir.INT and x.value.op != "const"]
            lost = any_of([lost, *(apply("and", x.finite, _too_large(x.value, EXACT_IN_FLOAT)) for x in wholes)])
        return _Value(Extended(apply(op, *map(_real, numbers))), lost)
    result = extended.OPERATIONS[op](*numbers)
    if op in ("add", "sub", "mul"):
        estimate = apply(op, *(apply("to_real", number.value) for number in numbers))
        lost = apply("or", lost, apply("and", result.finite, _too_large(estimate)))
    return _Value(result, lost)


def _write(value: _Value, kind: str, truth_lost: Node) -> Node:
    x, lost = value.number, apply("or", value.lost, truth_lost)
    if kind == ir.BOOL:
        return x.value
    if kind == ir.REAL:
        return apply("select", lost, const(math.nan), _real(x))
    if x.value.kind == ir.REAL:
        top, bottom = (apply("eq", x.value, const(bound)) for bound in (math.inf, -math.inf))
        rounded = all_of([_too_large(x.value, EXACT_IN_FLOAT), negate(top), negate(bottom)])
        x = Extended(apply("to_int", x.value), top, bottom, rounded)
    stored = apply("select", x.top, const(TOP), apply("select", x.bottom, const(BOTTOM), x.value))
    return apply("select", apply("or", lost, x.nan), const(POISON), stored)


def checked(function: ir.Function, result_kinds: Sequence[str]) -> ir.Function:
    def body(scalars: ir.Element) -> ir.Element:
        values = function.evaluate(list(map(_read, scalars)), {x: partial(_operate, x) for x in OPERATIONS}, _constant)
        # A truth value has no room for poison, so the numbers beside it carry the news.
        truth_lost = any_of(value.lost for value, kind in zip(values, result_kinds, strict=True) if kind == ir.BOOL)
        return tuple(_write(value, kind, truth_lost) for value, kind in zip(values, result_kinds, strict=True))

    return ir.Function.build(body, function.kinds)


def to_int64(plane: Array) -> Array:
    top, bottom = plane == math.inf, plane == -math.inf
    finite = np.where(top | bottom, 0, plane)
    if finite.size and int(abs(finite).max()) >= _LARGEST:
        raise overflow()
    return np.where(top, TOP, np.where(bottom, BOTTOM, finite.astype(np.int64)))


def from_int64(plane: Array) -> Array:
    if (plane == POISON).any():
        raise overflow()
    top, bottom = plane == TOP, plane == BOTTOM
    small = abs(np.where(top | bottom, 0, plane)).max(initial=0) < EXACT_IN_FLOAT
    result = plane.astype(np.float64 if small else object)
    result[top], result[bottom] = math.inf, -math.inf
    return result
