"""Rewrites IR over infinities and NaN as IR over finite numbers and flags.

z3 and integer hardware know only finite numbers, so the prover and the checked-integer kernels
both go through this one definition of what infinity does.
"""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

from . import ir
from .ir import FALSE, Node, all_of, any_of, apply, negate

_ZERO = ir.const(0)


class Extended(NamedTuple):
    """At most one flag is set, and `value` counts only when none is."""

    value: Node
    top: Node = FALSE
    bottom: Node = FALSE
    nan: Node = FALSE

    @property
    def infinite(self) -> Node:
        return apply("or", self.top, self.bottom)

    @property
    def finite(self) -> Node:
        return negate(apply("or", self.infinite, self.nan))

    @property
    def positive(self) -> Node:
        return apply("or", self.top, apply("and", self.finite, apply("lt", _ZERO, self.value)))

    @property
    def negative(self) -> Node:
        return apply("or", self.bottom, apply("and", self.finite, apply("lt", self.value, _ZERO)))

    @property
    def zero(self) -> Node:
        return apply("and", self.finite, apply("eq", self.value, _ZERO))


def constant(value: Any) -> Extended:
    if isinstance(value, float):
        return Extended(_ZERO, *ir.constants([value == math.inf, value == -math.inf, value != value]))
    return Extended(ir.const(value))


def _flagged(value: Node, top: Node, bottom: Node, *undefined: Node) -> Extended:
    nan = any_of(undefined)
    return Extended(value, apply("and", top, negate(nan)), apply("and", bottom, negate(nan)), nan)


def _add(a: Extended, b: Extended, op: str = "add") -> Extended:
    top, bottom = (b.top, b.bottom) if op == "add" else (b.bottom, b.top)
    top, bottom = apply("or", a.top, top), apply("or", a.bottom, bottom)
    return _flagged(apply(op, a.value, b.value), top, bottom, a.nan, b.nan, apply("and", top, bottom))


def _signed(value: Node, infinite: Node, a: Extended, b: Extended, *undefined: Node) -> Extended:
    alike = apply("eq", a.positive, b.positive)
    top, bottom = apply("and", infinite, alike), apply("and", infinite, negate(alike))
    return _flagged(value, top, bottom, a.nan, b.nan, *undefined)


def _multiply(a: Extended, b: Extended) -> Extended:
    infinite = apply("or", a.infinite, b.infinite)
    return _signed(apply("mul", a.value, b.value), infinite, a, b, apply("and", infinite, apply("or", a.zero, b.zero)))


def _divide(a: Extended, b: Extended) -> Extended:
    quotient = apply("div", a.value, b.value) if b.value is not _ZERO else _ZERO
    value = apply("select", b.infinite, _ZERO, quotient)
    return _signed(value, a.infinite, a, b, b.zero, apply("and", a.infinite, b.infinite))


def _whole_division(op: str, a: Extended, b: Extended) -> Extended:
    value = apply(op, a.value, b.value) if b.value is not _ZERO else _ZERO
    return Extended(value, nan=any_of([negate(a.finite), negate(b.finite), b.zero]))


def _less(a: Extended, b: Extended) -> Extended:
    by_flags = any_of([apply("and", a.bottom, negate(b.bottom)), apply("and", b.top, negate(a.top))])
    by_value = all_of([a.finite, b.finite, apply("lt", a.value, b.value)])
    return Extended(apply("or", all_of([by_flags, negate(a.nan), negate(b.nan)]), by_value))


def _equal(a: Extended, b: Extended) -> Extended:
    by_value = all_of([a.finite, b.finite, ir.TRUE if a.value is b.value else apply("eq", a.value, b.value)])
    return Extended(any_of([apply("and", a.top, b.top), apply("and", a.bottom, b.bottom), by_value]))


def _select(condition: Extended, yes: Extended, no: Extended) -> Extended:
    return Extended(*ir.choose(condition.value, yes, no))


def _on_non_negative(op: str, a: Extended) -> Extended:
    outside = a.value.op == "const" and a.value.value <= 0
    value = _ZERO if outside else apply(op, a.value)
    return _flagged(value, a.top, a.zero if op == "log" else FALSE, a.nan, a.negative)


OPERATIONS: dict[str, Callable[..., Extended]] = {
    "add": _add,
    "sub": partial(_add, op="sub"),
    "mul": _multiply,
    "div": _divide,
    "floordiv": partial(_whole_division, "floordiv"),
    "mod": partial(_whole_division, "mod"),
    "min": lambda a, b: _select(_less(a, b), a, b),
    "max": lambda a, b: _select(_less(b, a), a, b),
    "lt": _less,
    "le": lambda a, b: Extended(all_of([negate(a.nan), negate(b.nan), negate(_less(b, a).value)])),
    "eq": _equal,
    "whole": lambda a: Extended(apply("or", a.infinite, apply("and", a.finite, apply("whole", a.value)))),
    "select": _select,
    "lookup": lambda index, table: Extended(ir.lookup(index.value, table)),
    "exp": lambda a: Extended(apply("select", a.bottom, _ZERO, apply("exp", a.value)), a.top, FALSE, a.nan),
    "log": partial(_on_non_negative, "log"),
    "sqrt": partial(_on_non_negative, "sqrt"),
    "and": lambda a, b: Extended(apply("and", a.value, b.value)),
    "or": lambda a, b: Extended(apply("or", a.value, b.value)),
    "not": lambda a: Extended(negate(a.value)),
}


def truth(claim: ir.Function, arguments: Sequence[Extended]) -> Node:
    return claim.evaluate(arguments, OPERATIONS, constant)[0].value
