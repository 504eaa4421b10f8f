"""What a user's function takes from outside itself: globals, enclosing variables, defaults and other functions."""

from __future__ import annotations

import builtins
import copy
import sysconfig
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from functools import cache, partial
from itertools import islice
from types import CellType, CodeType, FunctionType, MethodType
from typing import Any

import numpy as np

from .._errors import PACKAGE_DIRECTORY
from .domain import is_number

_MOST_ITEMS = 64  # of a container, when looking for numbers


@cache
def _libraries() -> tuple[str, ...]:
    return (PACKAGE_DIRECTORY, "<frozen", *(sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib")))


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
    return not function.__code__.co_filename.startswith(_libraries())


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
