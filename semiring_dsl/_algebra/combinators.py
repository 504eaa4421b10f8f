"""Semirings made of other semirings, side by side or in order of priority."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cached_property
from itertools import accumulate
from typing import Any

from .._laws.axioms import Signature
from .._laws.report import PROVED, UNKNOWN, Law
from .._scalar import ir
from .._scalar.carriers import Carrier, Record
from .._scalar.domain import Domain, Flat
from .._scalar.ir import Element, Node
from .._scalar.tracer import Operation
from .declared import Declared, Semiring, require_semirings


class Fields:
    """Named semirings whose scalars lie end to end in one element."""

    def __init__(self, parts: Mapping[str, Semiring]) -> None:
        self.signatures = [part._signature for part in parts.values()]
        self.domains = [s.labels for s in self.signatures]
        self.carrier = Record(**{name: part.carrier for name, part in parts.items()})
        self.zero: Flat = sum((s.zero for s in self.signatures), ())
        self.one: Flat = sum((s.one or () for s in self.signatures), ())
        self.description = ", ".join(f"{name}={part.name}" for name, part in parts.items())
        self._ends = list(accumulate(len(s.zero) for s in self.signatures))

    def each(self, *elements: Element) -> list[tuple[Any, ...]]:
        """Each part's signature with its share of the elements."""
        return [
            (s, *(element[end - len(s.zero) : end] for element in elements))
            for s, end in zip(self.signatures, self._ends, strict=True)
        ]

    def members(self, x: Element) -> Node:
        return ir.all_of(s.labels.contains(part) for s, part in self.each(x))

    def times(self, a: Element, b: Element) -> Element:
        return sum((s.times.function.inline(x, y) for s, x, y in self.each(a, b)), ())

    def zeros(self, x: Element) -> list[Node]:
        return [ir.same(part, ir.constants(s.zero)) for s, part in self.each(x)]


def operation(
    domain: Domain, body: Callable[..., Element | Node], arity: int = 2, result: Carrier | None = None
) -> Operation:
    """An operation written directly as IR."""
    return Operation(ir.Function.build(body, *[domain.kinds] * arity), [domain] * arity, result or domain.carrier)


FirstLaps = tuple[Node, Element, Element]


def head_start(domain: Domain, first_laps: Callable[[Element], FirstLaps]) -> ir.Function:
    def flat(a: Element) -> Element:
        possible, total, power = first_laps(a)
        return (possible, *total, *power)

    return ir.Function.build(flat, domain.kinds)


class Combined(Semiring):
    """It uses the stars of its parts, so their laws are among its axioms."""

    def __init__(
        self,
        name: str,
        parts: Mapping[str, Semiring],
        test: Callable[[Element], Node],
        first_laps: Callable[[Element], FirstLaps],
        *bodies: Callable[..., Element],
    ) -> None:
        self._parts, fields = dict(parts), Fields(parts)
        domain = Domain(fields.carrier, [fields.zero, fields.one], test, fields.domains)
        plus, times = (operation(domain, body) for body in bodies)
        laps = head_start(domain, first_laps) if any(s.has_star for s in fields.signatures) else None
        signature = Signature(domain, domain, plus, times, fields.zero, fields.one, head_start=laps)
        Declared.__init__(self, f"{name}({fields.description})", signature)

    @cached_property
    def _star_laws(self) -> dict[str, tuple[Semiring, str]]:
        laws = [(field, part, law) for field, part in self._parts.items() for law in part._axiom_names]
        return {f"{field}.{law}": (part, law) for field, part, law in laws if law.endswith("star_unfolds")}

    @cached_property
    def _law_names(self) -> tuple[str, ...]:
        return (*self._statements, *self._star_laws)

    def _decide(self, name: str, timeout: float) -> Law:
        if name not in self._star_laws:
            return super()._decide(name, timeout)
        part, law = self._star_laws[name]
        return replace(part._decide(law, timeout), name=name)


class Product(Combined):
    """An axiom that defeats the provers still holds if it holds in every field."""

    def _decide(self, name: str, timeout: float) -> Law:
        law = super()._decide(name, timeout)
        doubtful = law.status == UNKNOWN and name in self._axiom_names and name in self._statements
        inherited = doubtful and all(part._law(name) for part in self._parts.values())
        return replace(law, status=PROVED, method="theorem") if inherited else law


def product(**parts: Semiring) -> Semiring:
    """Several semirings at once, each in its own field. The fields may follow different paths.

    >>> from semiring_dsl import max_min, min_plus
    >>> product(length=min_plus, width=max_min).plus((3, 1), (5, 4))
    (length=3, width=4)
    """
    fields = Fields(require_semirings("product", parts))

    def plus(a: Element, b: Element) -> Element:
        return sum((s.plus.function.inline(x, y) for s, x, y in fields.each(a, b)), ())

    def first_laps(a: Element) -> FirstLaps:
        possible, totals, powers = zip(*(s.first_laps(x) for s, x in fields.each(a)), strict=True)
        return ir.all_of(possible), sum(totals, ()), sum(powers, ())

    return Product("product", parts, fields.members, first_laps, plus, fields.times)


def lexicographic(**parts: Semiring) -> Semiring:
    """The first field decides, and each later one breaks the ties before it.

    >>> from semiring_dsl import max_min, min_plus
    >>> lexicographic(length=min_plus, width=max_min).plus((3, 1), (5, 4))
    (length=3, width=1)
    """
    fields = Fields(require_semirings("lexicographic", parts, least=2))

    def plus(a: Element, b: Element) -> Element:
        total: Element = ()
        a_leads = b_leads = ir.TRUE  # whether each side attains the sum in every field so far
        for s, x, y in fields.each(a, b):
            nothing = ir.constants(s.zero)
            both = s.plus.function.inline(x, y)
            part = ir.choose(a_leads, ir.choose(b_leads, both, x), ir.choose(b_leads, y, nothing))
            a_leads, b_leads = (ir.apply("and", leads, ir.same(part, z)) for leads, z in ((a_leads, x), (b_leads, y)))
            total += part
        return total

    def times(a: Element, b: Element) -> Element:
        # No route in a deciding field means no route at all.
        joined = fields.times(a, b)
        return ir.choose(ir.any_of(fields.zeros(joined)[:-1]), ir.constants(fields.zero), joined)

    def test(x: Element) -> Node:
        return ir.all_of([fields.members(x), *map(ir.negate, fields.zeros(x)[:-1])])

    def first_laps(a: Element) -> FirstLaps:
        """Only a cycle that is neutral in every deciding field has laps that tie, for the last field to sum."""
        *deciding, (last, x) = fields.each(a)
        neutral, lead = ir.all_of(ir.same(part, ir.constants(s.one)) for s, part in deciding), a[: -len(x)]
        possible, total, power = last.first_laps(x)
        return ir.implies(neutral, possible), ir.choose(neutral, lead + total, a), ir.choose(neutral, lead + power, a)

    return Combined("lexicographic", parts, test, first_laps, plus, times)
