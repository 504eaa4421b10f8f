"""Carriers for a user's own classes, and for values that may be None."""

import dataclasses
import typing
from collections.abc import Iterator, Sequence
from enum import Enum
from typing import Any

import numpy as np

from .._errors import InputError
from . import ir
from .arrays import Array as Values
from .carriers import Bool, Carrier, Integer, Real, Record, ShapeError, require_carrier
from .complex_numbers import Complex
from .finite import Finite


def instance_of(kind: type, names: Sequence[str], values: Sequence[Any]) -> Any:
    """The values are final, so neither __init__ nor __post_init__ sees them again."""
    if issubclass(kind, tuple):
        return tuple.__new__(kind, values)
    instance: Any = object.__new__(kind)
    for name, value in zip(names, values, strict=True):
        object.__setattr__(instance, name, value)
    return instance


class Instances(Record):
    """A record whose elements are instances of a dataclass or a NamedTuple."""

    def __init__(self, kind: type, fields: dict[str, Carrier]) -> None:
        super().__init__(**fields)
        self.kind = kind

    def _field(self, value: Any, name: str) -> Any:
        return getattr(value, name) if hasattr(value, name) else super()._field(value, name)

    def flatten(self, value: Any) -> tuple[Any, ...]:
        # By name, since running a notebook's cell again makes a new class.
        if type(value).__name__ == self.kind.__name__ and all(hasattr(value, name) for name in self._names):
            value = [getattr(value, name) for name in self._names]
        elif not isinstance(value, tuple | list | dict | np.void | np.ndarray):
            raise ShapeError(f"a {self.kind.__name__}({', '.join(self._names)})")
        return super().flatten(value)

    def assemble(self, scalars: Iterator[Any]) -> Any:
        return instance_of(self.kind, self._names, [field.assemble(scalars) for field in self.fields.values()])

    def _text(self) -> str:
        return self.kind.__name__ + super()._text().removeprefix("Record")


def carrier_for(argument: str, kind: Any) -> Carrier:
    """The carrier that a class or an annotation stands for."""
    if typing.get_origin(kind) is typing.Annotated:
        carriers = [x for x in kind.__metadata__ if isinstance(x, Carrier)]
        return carriers[0] if carriers else carrier_for(argument, kind.__origin__)
    if typing.get_origin(kind) is typing.Literal or (isinstance(kind, type) and issubclass(kind, Enum)):
        return Finite(typing.get_args(kind) or kind)
    if usual := {float: Real, int: Integer, bool: Bool, complex: Complex}.get(kind):
        return usual()
    if not dataclasses.is_dataclass(kind) and not hasattr(kind, "_fields"):
        needed = "float, int, bool, complex, an Enum, a Literal, a dataclass, or Annotated[..., carrier]"
        raise InputError(f"{argument} must be annotated as {needed}; got {getattr(kind, '__name__', kind)}")
    try:
        hints = typing.get_type_hints(kind, include_extras=True)
    except NameError as error:
        raise InputError(f"{argument} must have annotations that can be resolved; got {error}") from None
    names = getattr(kind, "_fields", None) or [field.name for field in dataclasses.fields(kind)]
    return Instances(kind, {name: carrier_for(f"{kind.__name__}.{name}", hints.get(name)) for name in names})


class Presence(Bool):
    """Whether the scalars that follow mean anything."""


class OrNone(Carrier):
    """The values of a carrier, after a flag that they are there. None, with the flag down, is an algebra's zero."""

    def __init__(self, inner: Carrier) -> None:
        self.inner, self.shape = require_carrier("inner", inner), inner.shape
        self.leaves, self.leaf_names = (Presence(), *inner.leaves), ("is not None", *inner.leaf_names)
        self._none = tuple(False if leaf.kind == ir.BOOL else 0 for leaf in self.leaves)
        self._inner = (inner,)

    def flatten(self, value: Any) -> tuple[Any, ...]:
        return self._none if value is None else (True, *self.inner.flatten(value))

    def assemble(self, scalars: Iterator[Any]) -> Any:
        there, value = next(scalars), self.inner.assemble(scalars)
        return value if there else None

    @property
    def parts(self) -> dict[str, Carrier]:
        return self.inner.parts

    def split(self, value: Any) -> list[Any]:
        return [None] * len(self.parts) if value is None else self.inner.split(value)

    def planes_of(self, columns: Iterator[Values]) -> list[Values]:
        planes = self.inner.planes_of(columns)
        return [np.ones(len(planes[0]), bool), *planes]

    def _admits(self, element: ir.Element) -> ir.Node:
        return ir.all_of([ir.apply("eq", element[0], ir.TRUE), self.inner.contains(element[1:])])

    def _text(self) -> str:
        return f"{self.inner!r} | None"
