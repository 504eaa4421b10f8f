"""Verdicts for algebras whose elements are sets or sequences.

No prover ranges over all finite sets. Instead a theorem gives the axioms from side conditions on
single points, and those conditions are proved.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import product
from typing import Any

from .._laws.axioms import PROPERTIES
from .._laws.report import PROVED, REFUTED, UNKNOWN, Law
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
        raise NotImplementedError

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
