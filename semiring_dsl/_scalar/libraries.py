"""What takes the place of `math`, of NumPy's constructors and of a few built-ins, while a function is traced."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from .shaped import traced
from .traced import TYPE_ASKED, StandIn, Traced, current, numpy_call, raise_where

# Each has NumPy's name, and the test for where the math module raises in place of giving ∞ or NaN.
_MATH: dict[str, tuple[str, Callable[..., Any] | None]] = {
    **{name: (name, None) for name in ("exp", "exp2", "expm1", "hypot", "fabs", "isinf", "isnan", "isfinite")},
    **{name: (name, lambda x: x <= 0) for name in ("log", "log2", "log10")},
    "log1p": ("log1p", lambda x: x <= -1),
    "sqrt": ("sqrt", lambda x: x < 0),
    "pow": ("power", lambda a, b: ((a == 0) & (b < 0)) | ((a < 0) & (b % 1 != 0))),
}


def _math(name: str, *arguments: Any) -> Any:
    if Traced not in map(type, arguments):
        return getattr(math, name)(*arguments)
    if name == "log" and len(arguments) == 2:
        return _math(name, arguments[0]) / _math(name, arguments[1])
    ufunc, outside = _MATH[name]
    result = numpy_call(ufunc, arguments)
    if current.get().may_catch():
        raise_where(outside(*arguments) if outside else False, ValueError("math domain error"))
        if name.startswith("exp"):
            limit = 1024 if name == "exp2" else math.log(np.finfo(float).max)
            raise_where((arguments[0] >= limit) & (arguments[0] < math.inf), OverflowError("math range error"))
    return Traced(result.node, False, result.fault)


def _constructor(function: Any, *arguments: Any, **options: Any) -> Any:
    """An array of floats is made able to hold stand-ins."""
    if function in (np.array, np.asarray) and np.dtype((*arguments[1:], options.get("dtype"))[0]).kind in "fc":
        items = np.array(arguments[0], object)
        if any(issubclass(type(x), StandIn) for x in items.flat):
            return traced(items)
    array = function(*arguments, **options)
    return traced(array.astype(object) if array.dtype.kind in "fc" else array)


def _full(shape: Any, fill_value: Any, dtype: Any = None) -> Any:
    return _constructor(np.array, np.broadcast_to(np.array(fill_value, object), shape).tolist(), dtype)


def _type(*arguments: Any) -> Any:
    if type(arguments[0]) is Traced:
        current.get().refuse(TYPE_ASKED)
    return arguments[0].__class__ if len(arguments) == 1 else type(*arguments)


def _is_instance(value: Any, kinds: Any) -> bool:
    if type(value) is Traced:
        current.get().refuse(TYPE_ASKED)
    return isinstance(value, kinds)


def _number_type(kind: type, convert: Callable[..., Any]) -> type:
    """It is also the type that isinstance and NumPy take it for."""

    class Converting(type):
        def __call__(cls, *parts: Any) -> Any:
            return (convert if any(issubclass(type(x), StandIn) for x in parts) else kind)(*parts)

        def __instancecheck__(cls, value: Any) -> bool:
            return _is_instance(value, kind)

    return Converting(kind.__name__, (), {"dtype": np.dtype(kind)})


def _length(value: Any) -> Any:
    return value.traced_length() if hasattr(type(value), "traced_length") else len(value)


class _Module:
    def __init__(self, module: Any) -> None:
        self._module = module

    def __getattr__(self, name: str) -> Any:
        return substitute(getattr(self._module, name))


_CONSTRUCTORS = (np.array, np.asarray, np.zeros, np.ones, np.eye, np.identity)
_SUBSTITUTES: dict[int, Any] = {
    **{id(getattr(math, name)): partial(_math, name) for name in _MATH},
    **{id(function): partial(_constructor, function) for function in _CONSTRUCTORS},
    id(np.empty): partial(_constructor, np.zeros),
    id(np.full): _full,
    id(math.fsum): sum,
    id(type): _type,
    id(len): _length,
    id(isinstance): _is_instance,
    id(float): _number_type(float, lambda x: Traced((+x).node, False, x.fault)),
    id(complex): _number_type(complex, lambda real, imag=0: real + 1j * imag),
    id(math): _Module(math),
    id(np): _Module(np),
}


def substitute(outer: Any) -> Any:
    return _SUBSTITUTES.get(id(outer), outer)
