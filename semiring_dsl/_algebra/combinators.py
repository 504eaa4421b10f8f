"""Semirings made of other semirings, side by side or in order of priority."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import replace
from itertools import accumulate
from typing import Any, TypeVar

from .._laws.axioms import Signature
from .._laws.report import PROVED, UNKNOWN, Law
from .._scalar import ir
from .._scalar.carriers import Carrier, Record
from .._scalar.domain import Domain, Flat
from .._scalar.ir import Element, Node
from .._scalar.tracer import Operation
from .declared import Declared, Semiring, require_semirings

S = TypeVar("S", bound=Semiring)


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


class Product(Semiring):
    """An axiom that defeats the provers still holds if it holds in every field."""

    _parts: tuple[Semiring, ...] = ()

    def _decide(self, name: str, timeout: float) -> Law:
        law = super()._decide(name, timeout)
        inherited = law.status == UNKNOWN and name in self._axiom_names and all(part._law(name) for part in self._parts)
        return replace(law, status=PROVED, method="theorem") if inherited else law


def _semiring(
    kind: type[S], name: str, fields: Fields, test: Callable[[Element], Node], *bodies: Callable[..., Element]
) -> S:
    domain = Domain(fields.carrier, [fields.zero, fields.one], test, fields.domains)
    plus, times = (operation(domain, body) for body in bodies)
    result = kind.__new__(kind)
    Declared.__init__(
        result, f"{name}({fields.description})", Signature(domain, domain, plus, times, fields.zero, fields.one)
    )
    return result


def product(**parts: Semiring) -> Semiring:
    """Several semirings at once, each in its own field. The fields may follow different paths.

    >>> from semiring_dsl import max_min, min_plus
    >>> product(length=min_plus, width=max_min).plus((3, 1), (5, 4))
    (length=3, width=4)
    """
    fields = Fields(require_semirings("product", parts))

    def plus(a: Element, b: Element) -> Element:
        return sum((s.plus.function.inline(x, y) for s, x, y in fields.each(a, b)), ())

    result = _semiring(Product, "product", fields, fields.members, plus, fields.times)
    result._parts = tuple(parts.values())
    return result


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

    return _semiring(Semiring, "lexicographic", fields, test, plus, times)
