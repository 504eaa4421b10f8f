"""Algebras whose elements are sets or sequences of points.

No prover ranges over all finite sets. Instead a theorem gives the axioms from side conditions on single points, and
those conditions are proved.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from decimal import Decimal
from functools import cached_property
from itertools import product
from typing import Any

import numpy as np

from .._cache import digest
from .._errors import InputError, bad_argument
from .._laws import PROPERTIES, PROVED, REFUTED, UNKNOWN, Law, rounding_note
from .._scalar import Carrier, Domain, Flat, ShapeError, element_text, exact, ir, is_number
from .._upward import Saved
from .base import Algebra
from .catalogue import min_plus
from .declared import Semiring
from .objects import alike

Condition = Callable[[float], Law]  # decides one side condition within a time limit

_TRIALS: dict[str, tuple[str, Callable[..., bool]]] = {
    "idempotent": ("a", lambda s, a: alike(s.plus(a, a), a)),
    "selective": ("ab", lambda s, a, b: alike(s.plus(a, b), a) or alike(s.plus(a, b), b)),
    "absorptive": ("a", lambda s, a: alike(s.plus(s.one, a), s.one)),
    "times_commutative": ("ab", lambda s, a, b: alike(s.times(a, b), s.times(b, a))),
    "cancellative": ("abc", lambda s, a, b, c: not a or alike(b, c) or not alike(s.times(a, b), s.times(a, c))),
}


def ordered_semiring_conditions(prefix: str, part: Semiring) -> dict[str, Condition]:
    """That `part` is a semiring whose ⊕ picks the better of two elements."""

    def condition(name: str) -> Condition:
        return lambda timeout: part._law(name) if part._law(name) else part._decide(name, timeout)

    return {f"{prefix}.{name}": condition(name) for name in (*part._axiom_names, "selective")}


class Constructed(Algebra):
    def _conditions(self) -> Mapping[str, Condition]:
        raise NotImplementedError

    def _inherited(self, name: str) -> bool:
        """Whether the theorem also gives this property."""
        return False

    def _examples(self) -> Sequence[Any]:
        """A few elements on which to try the other properties."""
        raise NotImplementedError

    @cached_property
    def _law_names(self) -> tuple[str, ...]:
        of_one = () if self._has_one else ("times_identity", "absorptive")
        usual = [name for name in min_plus._law_names if name not in of_one]
        return (*self._conditions(), *usual)

    def _decide(self, name: str, timeout: float) -> Law:
        conditions = self._conditions()
        if name in conditions:
            return replace(conditions[name](timeout), name=name)
        text = min_plus._statements[name].text
        if name not in PROPERTIES or self._inherited(name):
            # Where a side condition fails the theorem is silent: the axiom itself is not refuted.
            return Law(name, text, PROVED if all(map(self._law, conditions)) else UNKNOWN, "theorem")
        variables, holds = _TRIALS[name]
        for elements in product(self._examples(), repeat=len(variables)):
            if not holds(self, *elements):
                return Law(name, text, REFUTED, "sampling", dict(zip(variables, elements, strict=True)))
        return Law(name, text, UNKNOWN, "sampling")


class Collection(tuple[Any, ...], Saved):
    """An immutable, sorted collection."""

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

    def _arc(self, value: Any, tail: Any, head: Any) -> Any:
        """The element for one edge as the user wrote it."""
        raise NotImplementedError

    def _laps(self, element: Any) -> Any:
        """a ⊕ a² ⊕ … for an `a` that improves on the empty path, or None."""

    def _reversed(self, element: Any) -> Any:
        """The element for the same routes, travelled the other way."""
        return element

    def _arcs(self, values: Sequence[Any], ends: Sequence[Any], describe: Callable[[int], str]) -> list[Any]:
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
        native = [x.item() if isinstance(x, np.generic) else x for x in flat]
        return tuple([exact(x) if isinstance(x, Decimal) else x for x in native])

    @cached_property
    def _digest(self) -> str:
        functions = (self._points.member, self._join, self._alive, self._dominates)
        return digest(type(self).__name__, self._points.carrier, [function.digest for function in functions])

    def _rounding_note(self, dtype: str) -> str:
        return rounding_note(self._points.kinds, [self._join], dtype)

    def __repr__(self) -> str:
        return f"{self._kind}({self.name!r}, sets of {self._points.carrier!r})"
