"""What the set-valued algebras share: an element is a collection of points of one record type."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from decimal import Decimal
from functools import cached_property
from typing import Any

import numpy as np

from .._cache import digest
from .._errors import InputError, bad_argument
from .._laws.rounding import rounding_note
from .._scalar import ir
from .._scalar.carriers import Carrier, ShapeError, element_text
from .._scalar.domain import Domain, Flat, is_number
from .._scalar.numbers import exact
from .._upward import Saved
from .constructed import Constructed


class Collection(tuple[Any, ...], Saved):
    """An immutable, sorted collection."""

    __slots__ = ()

    def __repr__(self) -> str:
        return "{" + ", ".join(map(element_text, self)) + "}"


class SetValued(Constructed):
    """Elements grow, so they are Python objects, while the operations on points are IR."""

    _points: Domain
    _join: ir.Function  # the point of a path, from the points of its two parts
    _alive: ir.Function  # whether a point stands for a route at all
    _dominates: ir.Function  # whether the first point makes the second needless
    _unit: Flat | None  # the point of the empty path

    @property
    def _edge_carrier(self) -> Carrier:  # type: ignore[override]
        return self._points.carrier

    def times(self, a: Any, b: Any) -> Any:
        raise NotImplementedError

    def _arc(self, value: Any, tail: Any, head: Any) -> Any:
        """The element for one edge as the user wrote it."""
        raise NotImplementedError

    def _laps(self, element: Any) -> Any:
        """a ⊕ a² ⊕ … for an `a` that improves on the empty path, or None."""

    def _reversed(self, element: Any) -> Any:
        """The element for the same routes, travelled the other way."""
        return element

    def _arcs(
        self, values: Sequence[Any], ends: Sequence[tuple[Any, Any]], describe: Callable[[int], str]
    ) -> list[Any]:
        elements = []
        for position, (value, (tail, head)) in enumerate(zip(values, ends, strict=True)):
            try:
                elements.append(self._arc(value, tail, head))
            except InputError as error:
                raise InputError(f"on {describe(position)}, {error}") from None
        return elements

    def _point(self, value: Any) -> Flat:
        carrier = self._points.carrier
        try:
            flat = carrier.flatten((value,) if is_number(value) else value)
        except ShapeError as needed:
            raise bad_argument("a weight", str(needed), value) from None
        if not all(map(is_number, flat)) or not self._points.member(flat)[0]:
            raise InputError(f"a weight must lie in {carrier!r}; got {value!r}")
        return tuple(
            [x.item() if isinstance(x, np.generic) else exact(x) if isinstance(x, Decimal) else x for x in flat]
        )

    @cached_property
    def _digest(self) -> str:
        functions = (self._points.member, self._join, self._alive, self._dominates)
        return digest(type(self).__name__, self._points.carrier, [function.digest for function in functions])

    def _rounding_note(self, dtype: str) -> str:
        return rounding_note(self._points.kinds, [self._join], dtype)

    def __repr__(self) -> str:
        return f"{self._kind}({self.name!r}, sets of {self._points.carrier!r})"
