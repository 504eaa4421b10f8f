"""A law is stated once, and read in two worlds: on traces to prove it, on numbers to show a counterexample."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from .._scalar import Carrier, Domain, Element, Flat, Node, Operation, apply, ir, is_finite, readable

_TOLERANCE = Fraction(1, 10**9)


def _close(x: Node, y: Node) -> Node:
    if x.kind == ir.BOOL or y.kind == ir.BOOL:
        return apply("eq", x, y)
    gap, size = ir.absolute(apply("sub", x, y)), apply("max", ir.absolute(x), ir.const(1))
    return apply("or", apply("eq", x, y), apply("lt", gap, apply("mul", ir.const(_TOLERANCE), size)))


class World:
    """Operations are their traces. With `rounded`, equality forgives floating-point error."""

    def __init__(self, rounded: bool = False) -> None:
        self.rounded = rounded
        self.settings: dict[Any, Node] = {}  # what stands in place of some parameters

    def setting(self, setting: Any) -> Node:
        return self.settings.get(setting) or ir.parameter(setting)

    def call(self, operation: Operation, *elements: Element) -> Element:
        return operation.function.inline(*elements, setting=self.setting)

    def same(self, a: Element, b: Element) -> Node:
        return ir.all_of(map(_close, a, b)) if self.rounded else ir.same(a, b)

    def equal(self, carrier: Carrier, sides: Mapping[str, Element]) -> Node:
        """Whether two named sides agree."""
        return self.shown(self.same(*sides.values()), carrier, sides)

    def shown(self, holds: Node, carrier: Carrier, sides: Mapping[str, Element]) -> Node:
        """Pass `holds` through. If it is false, a counterexample displays the sides."""
        return holds


class _Numbers(World):
    """Operations are run on constants, to show their values."""

    def __init__(self) -> None:
        super().__init__()
        self.sides: dict[str, Any] = {}  # of the first part that fails
        self.seen: dict[str, Any] = {}  # of every part

    def call(self, operation: Operation, *elements: Element) -> Element:
        values = operation.function.with_settings(self.setting)([x.value for element in elements for x in element])
        self.rounded |= any(isinstance(x, float) and is_finite(x) for x in values)
        return ir.constants(values)

    def shown(self, holds: Node, carrier: Carrier, sides: Mapping[str, Element]) -> Node:
        values = {text: carrier.assemble(readable(x.value) for x in side) for text, side in sides.items()}
        self.seen |= values
        if holds is ir.FALSE and not self.sides:
            self.sides = values
        return holds


@dataclass(frozen=True)
class Statement:
    name: str
    text: str
    variables: Mapping[str, Domain]
    body: Callable[..., Node]  # (world, one element for each variable) -> whether the law holds there

    def claim(self, rounded: bool = False) -> ir.Function:
        """A predicate on all the variables' scalars that is true everywhere exactly if the law holds."""

        def predicate(*elements: Element) -> Node:
            return ir.implies(self._members(elements), self.body(World(rounded), *elements))

        return ir.Function.build(predicate, *(domain.kinds for domain in self.variables.values()))

    @property
    def infinities(self) -> list[frozenset[float]]:
        return [possible for domain in self.variables.values() for possible in domain.infinities]

    def with_settings(self, free: Sequence[Any] = (), fixed: Sequence[Any] = ()) -> "Statement":
        """The `free` parameters become its last variables, and the `fixed` ones their numbers."""
        count, variables = len(self.variables), dict(self.variables)
        for setting in free:
            name = next(x for primes in range(99) if (x := setting.name + "′" * primes) not in variables)
            variables[name] = Domain(setting.carrier)

        def body(world: World, *elements: Element) -> Node:
            world.settings |= {x: ir.const(x.number) for x in fixed}
            world.settings |= {x: node for x, (node,) in zip(free, elements[count:], strict=True)}
            return self.body(world, *elements[:count])

        return Statement(self.name, self.text, variables, body)

    def _members(self, elements: Sequence[Element]) -> Node:
        return ir.all_of(domain.contains(x) for domain, x in zip(self.variables.values(), elements, strict=True))

    def split(self, scalars: Sequence[Any]) -> list[Flat]:
        remaining = iter(scalars)
        return [tuple(next(remaining) for _ in domain.kinds) for domain in self.variables.values()]

    def worked(self, scalars: Sequence[Any]) -> tuple[bool | None, _Numbers]:
        """Whether the law holds at one point, or None outside the carrier; and the values of its terms there."""
        elements, world = [ir.constants(flat) for flat in self.split(scalars)], _Numbers()
        holds = self.body(world, *elements) is ir.TRUE
        return holds if self._members(elements) is ir.TRUE else None, world
