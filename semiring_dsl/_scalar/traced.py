"""The stand-in for a number while a user's function is being traced."""

from __future__ import annotations

import math
from collections.abc import Callable
from contextvars import ContextVar
from fractions import Fraction
from typing import Any, NoReturn, Protocol

from . import ir
from .domain import is_number
from .ir import Node, apply, const


class Untraceable(BaseException):
    """Not an Exception, so that a user's `except Exception` cannot hide it."""


class Decider(Protocol):
    def decide(self, condition: Node) -> bool: ...
    def concrete(self, node: Node, purpose: str) -> Any: ...


current: ContextVar[Decider] = ContextVar("current trace")


def node_of(value: Any) -> Node | None:
    return value.node if isinstance(value, Traced) else const(value) if is_number(value) else None


def _negative(x: Node) -> Node:
    return apply("sub", const(0), x)


def _absolute(x: Node) -> Node:
    return apply("max", x, _negative(x))


def _is_infinite(x: Node) -> Node:
    return ir.any_of(apply("eq", x, const(bound)) for bound in (math.inf, -math.inf))


def _floor(x: Node) -> Node:
    return x if x.kind != ir.REAL else apply("select", _is_infinite(x), x, apply("floordiv", x, const(1)))


def _modulo(a: Node, b: Node) -> Node:
    return apply("sub", a, apply("mul", b, apply("floordiv", a, b)))


def _power(base: Node, exponent: Node) -> Node:
    if exponent.op == "const" and isinstance(exponent.value, int) and abs(exponent.value) <= 64:
        result = const(1)
        for count in range(abs(exponent.value)):
            result = apply("mul", result, base) if count else ir.as_number(base)
        return result if exponent.value >= 0 else apply("div", const(1), result)
    if exponent.op == "const" and exponent.value == Fraction(1, 2):
        return apply("sqrt", base)
    general = apply("exp", apply("mul", exponent, apply("log", base)))
    return apply("select", apply("eq", exponent, const(0)), const(1), general)


def _differ(a: Node, b: Node) -> Node:
    return ir.negate(apply("eq", a, b))


def _bitwise(logical: Callable[[Node, Node], Node], on_integers: Callable[[int, int], int]) -> Callable[..., Node]:
    def build(a: Node, b: Node) -> Node:
        if a.kind == b.kind == ir.BOOL:
            return logical(a, b)
        x, y = (int(current.get().concrete(node, "a bitwise operand")) for node in (a, b))
        return const(on_integers(x, y))

    return build


def _op(name: str, swapped: bool = False) -> Callable[..., Node]:
    return lambda *args: apply(name, *(args[::-1] if swapped else args))


def _keeping_nan(name: str) -> Callable[[Node, Node], Node]:
    """NumPy's minimum and maximum return NaN if either side is NaN."""

    def build(a: Node, b: Node) -> Node:
        if a.kind == b.kind == ir.BOOL:
            return apply("and" if name == "min" else "or", a, b)
        if a.op in ("input", "const") or b.op in ("input", "const"):
            return apply(name, a, b) if a.op in ("input", "const") else apply(name, b, a)
        return apply("select", apply("eq", a, a), apply(name, a, b), a)

    return build


# Keyed by the name of the NumPy function. The operators below are defined through the same table.
_FUNCTIONS: dict[str, Callable[..., Node]] = {
    "add": _op("add"),
    "subtract": _op("sub"),
    "multiply": _op("mul"),
    "divide": _op("div"),
    "floor_divide": _op("floordiv"),
    "remainder": _modulo,
    "power": _power,
    "negative": _negative,
    "positive": ir.as_number,
    "absolute": _absolute,
    "fabs": _absolute,
    "sign": lambda x: apply("sub", apply("lt", const(0), x), apply("lt", x, const(0))),
    "floor": _floor,
    "ceil": lambda x: _negative(_floor(_negative(x))),
    "square": lambda x: apply("mul", x, x),
    "reciprocal": lambda x: apply("div", const(1), x),
    "sqrt": _op("sqrt"),
    "hypot": lambda a, b: apply("sqrt", apply("add", apply("mul", a, a), apply("mul", b, b))),
    "minimum": _keeping_nan("min"),
    "maximum": _keeping_nan("max"),
    "fmin": lambda a, b: apply("select", apply("eq", b, b), apply("min", a, b), a),
    "fmax": lambda a, b: apply("select", apply("eq", b, b), apply("max", a, b), a),
    "exp": _op("exp"),
    "exp2": lambda x: _power(const(2), x),
    "expm1": lambda x: apply("sub", apply("exp", x), const(1)),
    "log": _op("log"),
    "log1p": _op("log1p"),
    "log2": lambda x: apply("div", apply("log", x), apply("log", const(2))),
    "log10": lambda x: apply("div", apply("log", x), apply("log", const(10))),
    "logaddexp": _op("logaddexp"),
    "isinf": _is_infinite,
    "isnan": lambda x: _differ(x, x),
    "isfinite": lambda x: apply("lt", _absolute(x), const(math.inf)),
    "less": _op("lt"),
    "less_equal": _op("le"),
    "greater": _op("lt", swapped=True),
    "greater_equal": _op("le", swapped=True),
    "equal": _op("eq"),
    "not_equal": _differ,
    "logical_and": _op("and"),
    "logical_or": _op("or"),
    "logical_not": _op("not"),
    "logical_xor": lambda a, b: _differ(ir.as_truth(a), ir.as_truth(b)),
    "bitwise_and": _bitwise(_op("and"), int.__and__),
    "bitwise_or": _bitwise(_op("or"), int.__or__),
    "bitwise_xor": _bitwise(_differ, int.__xor__),
    "where": _op("select"),
    "clip": lambda x, low, high: apply("min", high, apply("max", low, x)),
}


def _call(name: str, *arguments: Any) -> Any:
    nodes = [node_of(argument) for argument in arguments]
    return NotImplemented if None in nodes else Traced(_FUNCTIONS[name](*nodes))


def _method(name: str, reflected: bool = False) -> Callable[..., Any]:
    return lambda *arguments: _call(name, *(arguments[::-1] if reflected else arguments))


def _numpy_call(name: str, arguments: tuple[Any, ...], options: dict[str, Any]) -> Any:
    if name not in _FUNCTIONS or options:
        raise Untraceable(
            f"numpy.{name} cannot be traced. Write it with arithmetic and comparisons, or with NumPy's "
            "minimum, maximum, where, clip, sqrt, exp, log, log1p, logaddexp, floor or isinf."
        )
    return _call(name, *(x.item() if getattr(x, "shape", None) == () else x for x in arguments))


class Traced:
    __slots__ = ("node",)

    def __init__(self, node: Node) -> None:
        self.node = node

    __add__, __radd__ = _method("add"), _method("add", True)
    __sub__, __rsub__ = _method("subtract"), _method("subtract", True)
    __mul__, __rmul__ = _method("multiply"), _method("multiply", True)
    __truediv__, __rtruediv__ = _method("divide"), _method("divide", True)
    __floordiv__, __rfloordiv__ = _method("floor_divide"), _method("floor_divide", True)
    __mod__, __rmod__ = _method("remainder"), _method("remainder", True)
    __pow__, __rpow__ = _method("power"), _method("power", True)
    __and__ = __rand__ = _method("bitwise_and")
    __or__ = __ror__ = _method("bitwise_or")
    __xor__ = __rxor__ = _method("bitwise_xor")
    __neg__, __pos__, __abs__ = _method("negative"), _method("positive"), _method("absolute")
    __floor__, __ceil__ = _method("floor"), _method("ceil")
    __lt__, __le__ = _method("less"), _method("less_equal")
    __gt__, __ge__ = _method("greater"), _method("greater_equal")
    __eq__, __ne__ = _method("equal"), _method("not_equal")

    def __bool__(self) -> bool:
        return current.get().decide(ir.as_truth(self.node))

    def __index__(self) -> int:
        return int(current.get().concrete(self.node, "an index or a loop count"))

    def __int__(self) -> int:
        return int(current.get().concrete(self.node, "the argument of int() (math.floor can be traced)"))

    def __hash__(self) -> int:
        return hash(current.get().concrete(self.node, "a key or a set member"))

    def __float__(self) -> NoReturn:
        raise Untraceable(
            "float() and the math module need an actual number. Leave float() out, and use NumPy's function "
            "of the same name: numpy.exp for math.exp, numpy.log for math.log, numpy.isinf for math.isinf."
        )

    def __round__(self, digits: int | None = None) -> NoReturn:
        raise Untraceable("round() cannot be traced. Write math.floor(x + 0.5).")

    def __invert__(self) -> NoReturn:
        raise Untraceable("~ cannot be traced. Write `not x`.")

    def __array_ufunc__(self, ufunc: Any, method: str, *arguments: Any, **options: Any) -> Any:
        return _numpy_call(ufunc.__name__ if method == "__call__" else f"{ufunc.__name__}.{method}", arguments, options)

    def __array_function__(self, function: Any, types: Any, arguments: Any, options: Any) -> Any:
        return _numpy_call(function.__name__, arguments, options)

    def __repr__(self) -> str:
        return "<number>"
