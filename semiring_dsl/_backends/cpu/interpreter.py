"""Runs printed kernels as ordinary Python, on Python numbers. A bundle is one element."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from types import SimpleNamespace
from typing import Any

from ..._scalar.numbers import OPERATIONS, is_unwieldy
from .source import execute
from .vocabulary import PLANES, POINTERS, Kernel

_OP = SimpleNamespace(**OPERATIONS, **{f"{name}_": OPERATIONS[name] for name in ("and", "or", "not")})


def _routine(*arguments: Any, result: Any) -> Callable[..., Any]:
    def wrap(body: Callable[..., Any]) -> Callable[..., Any]:
        if len(arguments) == 2:  # by far the most called
            return (lambda a, b: body(_OP, *a, *b)) if result else (lambda a, b: body(_OP, *a, *b)[0])
        return lambda *elements: body(_OP, *(x for e in elements for x in e))[slice(None) if result else 0]

    return wrap


def _load(planes: Any, index: int) -> list[Any]:
    return [plane.item(index) for plane in planes]


def _store(planes: Any, index: int, element: Sequence[Any]) -> None:
    for plane, value in zip(planes, element, strict=True):
        plane[index] = value


def _shift(memory: Any, index: int) -> Any:
    return tuple([plane[index:] for plane in memory]) if isinstance(memory, tuple) else memory[index:]


def _itself(value: Any) -> Any:
    return value


_MEANINGS = {
    "kernel": _itself,
    "inlined": _itself,
    "routine": _routine,
    "load": _load,
    "store": _store,
    "load_bundle": _load,
    "store_bundle": _store,
    "spread": _itself,
    "shift": _shift,
    "pick": lambda condition, a, b: a if condition else b,
    "prefetch": lambda memory, index: None,
    "stopped": lambda flag: flag[0],
    "unwieldy": lambda element: any(map(is_unwieldy, element)),
    "scatter": lambda out, stride, bundles: _store(out, 0, _load(bundles, 0)),
}


def _argument(kind: str, value: Any) -> Any:
    if kind in PLANES:
        return tuple(plane.reshape(-1) for plane in value)
    return memoryview(value.reshape(-1)) if kind in POINTERS else int(value)  # a memoryview yields Python numbers


def interpreted(text: str, kernels: Sequence[Kernel]) -> list[Callable[..., Any]]:
    namespace = execute(text, dict(_MEANINGS))

    def entry(kernel: Kernel) -> Callable[..., Any]:
        return lambda *arguments: namespace[kernel.name](*map(_argument, kernel.parameters, arguments))

    return [entry(kernel) for kernel in kernels]
