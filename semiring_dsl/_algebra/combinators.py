"""Semirings made of other semirings, side by side or in order of priority."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cached_property
from itertools import accumulate
from typing import Any

from .._laws import PROVED, UNKNOWN, Law, Signature
from .._scalar import Domain, Element, Flat, Node, Operation, Record, ir
from .declared import Declared, Semiring, require_semirings

FirstLaps = tuple[Node, Element, Element]
Body = Callable[..., Any]  # from elements of IR


class Fields:
    """Named semirings whose scalars lie end to end in one element."""

    def __init__(self, parts: Mapping[str, Semiring]) -> None:
        self.signatures = [part._signature for part in parts.values()]
        self.domains = [s.labels for s in self.signatures]
        self.carrier = Record(**{name: part.carrier for name, part in parts.items()})
        self.zero: Flat = sum((s.zero for s in self.signatures), ())
        self.one: Flat = sum((s.one or () for s in self.signatures), ())
        self.parts, self.description = dict(parts), ", ".join(f"{name}={part.name}" for name, part in parts.items())
        self._ends = list(accumulate(len(s.zero) for s in self.signatures))

    def each(self, *elements: Element) -> list[tuple[Any, ...]]:
        """Each part's signature with its share of the elements."""
        spans = [(s, slice(end - len(s.zero), end)) for s, end in zip(self.signatures, self._ends, strict=True)]
        return [(s, *(element[span] for element in elements)) for s, span in spans]

    def members(self, x: Element) -> Node:
        return ir.all_of(s.labels.contains(part) for s, part in self.each(x))

    def times(self, a: Element, b: Element) -> Element:
        return sum((s.times.function.inline(x, y) for s, x, y in self.each(a, b)), ())

    def zeros(self, x: Element) -> list[Node]:
        return [s.is_zero(part) for s, part in self.each(x)]


def operation(body: Callable[..., Element], *domains: Domain) -> Operation:
    """One written directly as IR, whose result is like its first argument."""
    return Operation(ir.Function.build(body, *(domain.kinds for domain in domains)), domains, domains[0].carrier)


def head_start(domain: Domain, first_laps: Callable[[Element], FirstLaps]) -> ir.Function:
    def flat(a: Element) -> Element:
        possible, total, power = first_laps(a)
        return (possible, *total, *power)

    return ir.Function.build(flat, domain.kinds)


class Combined(Semiring):
    """It uses the stars of its parts, so their laws are among its axioms."""

    def __init__(self, name: str, fields: Fields, test: Body, first_laps: Body, plus: Body, times: Body) -> None:
        self._parts = fields.parts
        domain = Domain(fields.carrier, [fields.zero, fields.one], test, fields.domains)
        operations = operation(plus, domain, domain), operation(times, domain, domain)
        laps = head_start(domain, first_laps) if any(s.has_star for s in fields.signatures) else None
        signature = Signature(domain, domain, *operations, fields.zero, fields.one, head_start=laps)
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

    >>> sd.product(length=sd.min_plus, width=sd.max_min).plus((3, 1), (5, 4))
    (length=3, width=4)
    """
    fields = Fields(require_semirings("product", parts))

    def plus(a: Element, b: Element) -> Element:
        return sum((s.plus.function.inline(x, y) for s, x, y in fields.each(a, b)), ())

    def first_laps(a: Element) -> FirstLaps:
        possible, totals, powers = zip(*(s.first_laps(x) for s, x in fields.each(a)), strict=True)
        return ir.all_of(possible), sum(totals, ()), sum(powers, ())

    return Product("product", fields, fields.members, first_laps, plus, fields.times)


def lexicographic(**parts: Semiring) -> Semiring:
    """The first field decides, and each later one breaks the ties before it.

    >>> sd.lexicographic(length=sd.min_plus, width=sd.max_min).plus((3, 1), (5, 4))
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

    return Combined("lexicographic", fields, test, first_laps, plus, times)
