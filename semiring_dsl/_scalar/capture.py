"""What a user's function takes from outside itself, and what takes the place of `math` and NumPy while it is traced."""

import builtins
import copy
import math
import sysconfig
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from functools import partial
from itertools import islice
from types import CellType, CodeType, FunctionType, MethodType
from typing import Any

import numpy as np

from .._errors import PACKAGE_DIRECTORY
from .domain import is_number
from .shaped import traced
from .traced import TYPE_ASKED, Traced, current, has_stand_in, numpy_call, raise_where

_MOST_ITEMS = 64  # of a container, when looking for numbers
_LIBRARIES = (PACKAGE_DIRECTORY, "<frozen", *map(sysconfig.get_path, ("stdlib", "purelib", "platlib")))
# Each has NumPy's name, and the test for where the math module raises in place of giving ∞ or NaN.
_MATH: dict[str, tuple[str, Callable[..., Any] | None]] = {
    **{name: (name, None) for name in ("exp", "exp2", "expm1", "hypot", "fabs", "isinf", "isnan", "isfinite")},
    **{name: (name, lambda x: x <= 0) for name in ("log", "log2", "log10")},
    "log1p": ("log1p", lambda x: x <= -1),
    "sqrt": ("sqrt", lambda x: x < 0),
    "pow": ("power", lambda a, b: ((a == 0) & (b < 0)) | ((a < 0) & (b % 1 != 0))),
}


def _codes(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _codes(constant)


def rebound(function: Any, convert: Callable[[Any], Any]) -> Any:
    """A copy of a function, and of the user's functions that it calls, with each outer value passed through `convert`.

    The constants in their code are shown to `convert` too, but stay as they are.
    """
    copies: dict[int, Any] = {}

    def value(x: Any) -> Any:
        if id(x) in copies:
            return copies[id(x)]
        if type(x) is partial:
            return partial(value(x.func), *map(value, x.args), **{name: value(y) for name, y in x.keywords.items()})
        if type(x) is MethodType and type(x.__func__) is FunctionType and _is_users(x.__func__):
            return MethodType(value(x.__func__), convert(x.__self__))
        return function_copy(x) if type(x) is FunctionType and (x is function or _is_users(x)) else convert(x)

    def function_copy(old: FunctionType) -> FunctionType:
        scope, cells = dict(old.__globals__), tuple(CellType() for _ in old.__closure__ or ())
        new = copies[id(old)] = FunctionType(old.__code__, scope, old.__name__, None, cells)
        for code in _codes(old.__code__):
            convert(code.co_consts)
            for name in code.co_names:
                if name in old.__globals__ or hasattr(builtins, name):
                    scope[name] = value(old.__globals__.get(name, getattr(builtins, name, None)))
        for cell, known in zip(cells, old.__closure__ or (), strict=True):
            with suppress(ValueError):  # not assigned yet
                cell.cell_contents = value(known.cell_contents)
        new.__defaults__ = old.__defaults__ and tuple(map(value, old.__defaults__))
        new.__kwdefaults__ = old.__kwdefaults__ and {name: value(x) for name, x in old.__kwdefaults__.items()}
        return new

    return value(function)


def _is_users(function: FunctionType) -> bool:
    return not function.__code__.co_filename.startswith(_LIBRARIES)


def frozen(function: Any) -> Any:
    """The function as it is now, whatever happens later to the variables that it reads."""

    def snapshot(x: Any) -> Any:
        if not type(x).__module__.startswith("semiring_dsl"):  # ours never change
            with suppress(Exception):  # modules, files and the like cannot be copied
                return copy.deepcopy(x)
        return x

    return rebound(function, snapshot)


def numbers_in(value: Any, depth: int = 3) -> Iterator[Any]:
    """The numbers in a value, or near the top of it."""
    if is_number(value):
        yield value
    elif depth and isinstance(value, tuple | list | set | frozenset | Mapping | np.ndarray):
        items = value.flat if isinstance(value, np.ndarray) else value.items() if isinstance(value, Mapping) else value
        for item in islice(items, _MOST_ITEMS):
            yield from numbers_in(item, depth - 1)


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
        if has_stand_in(items.flat):
            return traced(items)
    array = function(*arguments, **options)
    return traced(array.astype(object) if array.dtype.kind in "fc" else array)


def _full(shape: Any, fill_value: Any, dtype: Any = None) -> Any:
    return _constructor(np.array, np.broadcast_to(np.array(fill_value, object), shape).tolist(), dtype)


def _of_known_type(value: Any) -> Any:
    return current.get().refuse(TYPE_ASKED) if type(value) is Traced else value


def _number_type(kind: type, convert: Callable[..., Any]) -> type:
    """It is also the type that isinstance and NumPy take it for."""

    class Converting(type):
        def __call__(cls, *parts: Any) -> Any:
            return (convert if has_stand_in(parts) else kind)(*parts)

        def __instancecheck__(cls, value: Any) -> bool:
            return isinstance(_of_known_type(value), kind)

    return Converting(kind.__name__, (), {"dtype": np.dtype(kind)})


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
    id(type): lambda x, *more: type(x, *more) if more else _of_known_type(x).__class__,
    id(len): lambda x: x.traced_length() if hasattr(type(x), "traced_length") else len(x),
    id(isinstance): lambda x, kinds: isinstance(_of_known_type(x), kinds),
    id(float): _number_type(float, lambda x: Traced((+x).node, False, x.fault)),
    id(complex): _number_type(complex, lambda real, imag=0: real + 1j * imag),
    id(math): _Module(math),
    id(np): _Module(np),
}


def substitute(outer: Any) -> Any:
    return _SUBSTITUTES.get(id(outer), outer)
