"""The stand-in for a number while a user's function is being traced. It notes every request that it cannot honour."""

import dis
import linecache
import operator
import sys
from collections.abc import Callable, Iterable, Sequence
from contextvars import ContextVar
from types import FrameType
from typing import TYPE_CHECKING, Any, NoReturn

import numpy as np

from .. import _upward
from .._errors import PACKAGE_DIRECTORY
from . import functions, ir
from .domain import is_number
from .ir import Node, apply, const

TYPE_ASKED = (
    "it asks for the type of a number, which differs between backends. "
    "Make it depend only on the values: no isinstance, type or hasattr."
)
_MATCH_CLASS = dis.opmap["MATCH_CLASS"]
_FRACTION_OPERATORS = ("forward", "reverse", "_richcmp", "__eq__", "__pow__", "__rpow__")
_BITWISE: dict[str, tuple[Callable[..., int], str]] = {
    "bitwise_and": (operator.and_, "logical_and"),
    "bitwise_or": (operator.or_, "logical_or"),
    "bitwise_xor": (operator.xor, "logical_xor"),
    "invert": (operator.invert, "logical_not"),
    "left_shift": (operator.lshift, ""),
    "right_shift": (operator.rshift, ""),
}


class Untraceable(BaseException):
    """Not an Exception, so that it passes through most handlers. One that is swallowed has still been noted."""


if TYPE_CHECKING:
    from .tracer import Run


current: "ContextVar[Run]" = ContextVar("current trace")


def node_of(value: Any) -> Node | None:
    return value.node if type(value) is Traced else const(value) if is_number(value) else None


def raise_where(condition: Any, error: Exception) -> None:
    condition = node_of(condition) or condition
    if condition is not ir.FALSE and current.get().decide(condition):
        raise error


def _call(name: str, *arguments: Any, numpy: bool = False) -> Any:
    nodes = [node for node in map(node_of, arguments) if node is not None]
    if len(nodes) < len(arguments):
        if any(type(x) is not Traced and isinstance(x, complex | np.complexfloating) for x in arguments):
            return _upward.complex_numbers.call(name, *arguments)
        return NotImplemented
    if name in ("conjugate", "real", "imag"):
        return 0.0 if name == "imag" else arguments[0]
    numpy = numpy or any(x.numpy if type(x) is Traced else isinstance(x, np.generic) for x in arguments)
    if name in _BITWISE:
        return Traced(_bitwise(name, nodes, numpy), numpy)
    node = (functions.NUMPY if numpy else functions.PYTHON)[name](*nodes)
    faults = [x.fault if type(x) is Traced else ir.FALSE for x in arguments]
    if name == "where":
        return Traced(node, numpy, apply("select", nodes[0], *faults[1:]))
    fault = ir.any_of([*faults, ir.FALSE if numpy else functions.divides_by_zero(name, *nodes)])
    # A quotient that does not exist is NaN, which needs no branch until a handler or a comparison could hide it.
    if fault is not ir.FALSE and (node.kind == ir.BOOL or name in ("fmin", "fmax") or current.get().may_catch()):
        raise_where(fault, ZeroDivisionError("division by zero"))
        fault = ir.FALSE
    return Traced(node, numpy, fault)


def _bitwise(name: str, nodes: list[Node], numpy: bool) -> Node:
    on_integers, logical = _BITWISE[name]
    if logical and all(node.kind == ir.BOOL for node in nodes):
        if name == "invert" and not numpy:
            current.get().refuse("~ makes -1 or -2 of a truth value. Write `not x`.")
        return functions.NUMPY[logical](*nodes)
    return const(on_integers(*(current.get().concrete(node, "a bitwise operand") for node in nodes)))


def _method(name: str, reflected: bool = False) -> Callable[..., Any]:
    return lambda *arguments: _call(name, *(arguments[::-1] if reflected else arguments))


def _to_whole(name: str) -> Callable[..., Any]:
    def method(self: "Traced", digits: None = None) -> Any:
        if digits is not None:
            current.get().refuse("round() to some digits cannot be traced. Write round(100 * x) / 100.")
        if current.get().may_catch():
            raise_where(ir.is_infinite(self.node), OverflowError("cannot convert float infinity to integer"))
        return Traced(_call(name, self).node, False, self.fault)

    return method


def numpy_call(name: str, arguments: Sequence[Any]) -> Any:
    known = name in functions.NUMPY or name in _BITWISE or name in ("conjugate", "real", "imag")
    if not known or (result := _call(name, *arguments, numpy=True)) is NotImplemented:
        current.get().refuse(
            f"numpy.{name} cannot be traced here. Write it with arithmetic and comparisons, or with NumPy's "
            "minimum, maximum, where, clip, sqrt, exp, log, log1p, logaddexp, floor, isinf, sort or interp."
        )
    return result


def _asker() -> FrameType | None:
    """The code that called the stand-in's method, or None if that is ours or only dispatches an operator."""
    frame = sys._getframe(2)
    while frame.f_code.co_name == "__instancecheck__" and frame.f_back:
        frame = frame.f_back
    dispatches = frame.f_globals.get("__name__") == "fractions" and frame.f_code.co_name in _FRACTION_OPERATORS
    dispatches = dispatches or str(frame.f_globals.get("__name__")).startswith("numpy.")
    return None if dispatches or frame.f_code.co_filename.startswith(PACKAGE_DIRECTORY) else frame


class StandIn:
    """Takes the place of a value that is not known."""

    __slots__ = ()


def has_stand_in(values: Iterable[Any]) -> bool:
    return any(issubclass(type(x), StandIn) for x in values)


class Arithmetic(StandIn):
    """The operators of a number, real or complex."""

    __slots__ = ()

    __add__, __radd__ = _method("add"), _method("add", True)
    __sub__, __rsub__ = _method("subtract"), _method("subtract", True)
    __mul__, __rmul__ = _method("multiply"), _method("multiply", True)
    __truediv__, __rtruediv__ = _method("divide"), _method("divide", True)
    __floordiv__, __rfloordiv__ = _method("floor_divide"), _method("floor_divide", True)
    __mod__, __rmod__ = _method("remainder"), _method("remainder", True)
    __pow__, __rpow__ = _method("power"), _method("power", True)
    __lshift__, __rlshift__ = _method("left_shift"), _method("left_shift", True)
    __rshift__, __rrshift__ = _method("right_shift"), _method("right_shift", True)
    __and__ = __rand__ = _method("bitwise_and")
    __or__ = __ror__ = _method("bitwise_or")
    __xor__ = __rxor__ = _method("bitwise_xor")
    __neg__, __pos__ = _method("negative"), _method("positive")
    __abs__, __invert__ = _method("absolute"), _method("invert")
    __lt__, __le__ = _method("less"), _method("less_equal")
    __gt__, __ge__ = _method("greater"), _method("greater_equal")
    __eq__, __ne__ = _method("equal"), _method("not_equal")

    def __array_ufunc__(self, ufunc: Any, method: str, *arguments: Any, **options: Any) -> Any:
        arrays = any(type(x) in (list, tuple) or issubclass(type(x), np.ndarray) for x in arguments)
        if method == "__call__" and not options and not arrays:
            return numpy_call(ufunc.__name__, arguments)
        return _upward.shaped.array_ufunc(ufunc, method, arguments, options)

    def __array_function__(self, function: Any, types: Any, arguments: Any, options: Any) -> Any:
        return _upward.shaped.array_function(function, arguments, options)


class Traced(Arithmetic):
    """`numpy` is whether it would be a NumPy scalar, and `fault` is where making it would have divided by zero."""

    __slots__ = ("fault", "node", "numpy")

    def __init__(self, node: Node, numpy: bool = False, fault: Node = ir.FALSE) -> None:
        self.node, self.numpy, self.fault = node, numpy, fault

    __floor__, __ceil__ = _to_whole("floor"), _to_whole("ceil")
    __trunc__, __round__ = _to_whole("trunc"), _to_whole("rint")

    def __divmod__(self, other: Any) -> tuple[Any, Any]:
        return self // other, self % other

    def __rdivmod__(self, other: Any) -> tuple[Any, Any]:
        return other // self, other % self

    def __bool__(self) -> bool:
        raise_where(self.fault, ZeroDivisionError("division by zero"))
        return current.get().decide(ir.as_truth(self.node))

    def __index__(self) -> int:
        return int(current.get().concrete(self.node, "an index or a loop count"))

    def __int__(self) -> int:
        return int(current.get().concrete(self.node, "the argument of int() (math.floor can be traced)"))

    def __hash__(self) -> int:
        return hash(current.get().concrete(self.node, "a key or a set member"))

    def __float__(self) -> NoReturn:
        current.get().refuse(
            "this needs an actual number. Of the math module, use exp, log, sqrt, floor, isinf and their like, "
            "imported outside the operation. Make arrays with numpy.zeros or numpy.array."
        )

    @property  # type: ignore[misc]
    def __class__(self) -> type:
        """isinstance asks for this once it has seen that the actual type is no match."""
        if (run := current.get(None)) and (frame := _asker()):  # NumPy asks too, from within an operator
            if {"isinstance", "__class__"} & {*frame.f_code.co_names} or _MATCH_CLASS in frame.f_code.co_code[::2]:
                run.refuse(TYPE_ASKED)
        return Traced

    def __getattr__(self, name: str) -> NoReturn:
        of_numbers = not name.startswith("_") and any(hasattr(kind, name) for kind in (int, float, np.float64))
        if of_numbers and (run := current.get(None)) and _asker():
            run.refuse(f"a traced number has no .{name}. Use arithmetic and comparisons, with no hasattr.")
        raise AttributeError(f"a number has no attribute {name!r}")

    def __format__(self, style: str = "") -> str:
        if (run := current.get(None)) and (frame := _asker()):
            if not linecache.getline(frame.f_code.co_filename, frame.f_lineno).lstrip().startswith("print("):
                run.doubt("it makes text of a number. Make it depend only on the values: compare numbers, not text.")
        return "<number>"

    __repr__ = __str__ = __format__
