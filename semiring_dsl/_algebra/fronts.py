"""Pareto fronts: every point that no other beats in all respects."""

from collections.abc import Iterable, Mapping, Sequence
from functools import partial
from math import inf
from typing import Any

from .._errors import InputError, require
from .._examples import example
from .._laws import Signature, World, axioms, decide
from .._scalar import Bool, Domain, Element, Flat, Node, Real, Record, ir, is_number, trace
from .combinators import Fields, operation
from .declared import Semiring, require_semirings
from .sets import Collection, Condition, SetValued, ordered_semiring_conditions


class Front(Collection):
    """Points, as named tuples in ascending order, none of which dominates another.

    >>> trips = sd.pareto(hours=sd.min_plus, fare=sd.min_plus)
    >>> [point.fare for point in trips.plus((1, 9), (4, 2))]
    [9, 2]
    """


class Fronts(SetValued):
    _theorem = (
        "The axioms rest on the antichain theorem: the finite antichains of a partially ordered monoid whose product "
        "is monotone form an idempotent semiring. Its side conditions are listed first."
    )
    zero = Front()

    @property
    def one(self) -> Front:
        return self._front([self._unit or ()])

    @example("sd.pareto(hours=sd.min_plus, fare=sd.min_plus).plus((1, 9), (4, 2))", "{(1, 9), (4, 2)}")
    def plus(self, a: Any, b: Any) -> Front:
        """The undominated points of both fronts."""
        return self._front([*self._flat_points(a), *self._flat_points(b)])

    @example("sd.pareto(hours=sd.min_plus, fare=sd.min_plus).times((1, 9), (4, 2))", "{(5, 11)}")
    def times(self, a: Any, b: Any) -> Front:
        """The undominated products of a point from each front."""
        right = self._flat_points(b)
        return self._front(self._join(x, y) for x in self._flat_points(a) for y in right)

    def _arc(self, value: Any, tail: Any, head: Any) -> Front:
        return self._front(self._flat_points(value))

    def _flat_points(self, value: Any) -> list[Flat]:
        if isinstance(value, Front):
            return [self._points.carrier.flatten(point) for point in value]
        try:
            return [self._point(value)]
        except InputError:
            if not isinstance(value, set | frozenset | list | tuple) or any(map(is_number, value)):
                raise
        return [self._point(point) for point in value]

    def _front(self, points: Iterable[Flat]) -> Front:
        kept: list[Flat] = []
        for point in points:
            if self._alive(point)[0] and not any(self._dominates(other, point)[0] for other in kept):
                kept = [other for other in kept if not self._dominates(point, other)[0]]
                kept.append(point)
        return self._assemble(kept)

    def _assemble(self, points: Iterable[Flat]) -> Front:
        return type(self.zero)(self._points.carrier.assemble(iter(point)) for point in sorted(points))

    def _examples(self) -> Sequence[Front]:
        return [self._front([point]) for point in self._points.small_elements[:8] + self._points.small_elements[-6:]]


class Pareto(Fronts):
    """What `pareto` returns: an algebra whose entries are fronts.

    >>> trips = sd.pareto(hours=sd.min_plus, fare=sd.min_plus)
    >>> trips.times((1, 9), (4, 2))
    {(5, 11)}
    """

    def __init__(self, parts: Mapping[str, Semiring]) -> None:
        self._parts, fields = parts, Fields(parts)
        self._points = Domain(fields.carrier, [fields.zero, fields.one], fields.members, fields.domains)
        kinds = self._points.kinds

        def dominates(a: Element, b: Element) -> Node:
            return ir.all_of(ir.same(s.plus.function.inline(x, y), x) for s, x, y in fields.each(a, b))

        self._join = ir.Function.build(fields.times, kinds, kinds)
        self._alive = ir.Function.build(lambda x: ir.negate(ir.any_of(fields.zeros(x))), kinds)
        self._dominates = ir.Function.build(dominates, kinds, kinds)
        self._unit = fields.one
        super().__init__(f"pareto({fields.description})")

    def _conditions(self) -> Mapping[str, Condition]:
        return {k: v for name, part in self._parts.items() for k, v in ordered_semiring_conditions(name, part).items()}

    def _inherited(self, name: str) -> bool:
        shared = name in ("absorptive", "times_commutative") and all(part._holds(name) for part in self._parts.values())
        return name == "idempotent" or shared


def pareto(**criteria: Semiring) -> Pareto:
    """Every undominated trade-off between several criteria. An edge is one tuple, or a list of them.

    >>> sd.pareto(time=sd.min_plus, toll=sd.min_plus).plus([(1, 9), (5, 5)], (4, 2))
    {(1, 9), (4, 2)}
    """
    return Pareto(require_semirings("pareto", criteria))


class GainFront(Front):
    """An entry over `gain_front`: every path that is best for some supply.

    >>> sd.gain_front.from_edges([("a", "b", (10, 0.5))]).star().compute()["a", "b"].deliver(6)
    3.0
    """

    @example("sd.gain_front.one.deliver(6)", "6")
    def deliver(self, supply: float = inf) -> float:
        """The most that arrives by one path when the source holds `supply`."""
        require(is_number(supply) and supply >= 0, "supply", "a number of at least 0", supply)
        return max((min(point.delivered, point.gain * supply) for point in self), default=0.0)


class GainFronts(Fronts):
    """A point (delivered, gain) is the map x ↦ min(delivered, gain · x). A plain pair is an arc (capacity, gain).

    >>> sd.gain_front.from_edges([("a", "b", (9, 0.5)), ("b", "c", (4, 2))]).star().compute()["a", "c"].deliver()
    8.0
    """

    zero = GainFront()
    _edge_fields = ("capacity", "gain")

    def __init__(self) -> None:
        points = self._points = Domain(Record(delivered=Real(0, inf), gain=Real(0)))

        def join(a: Any, b: Any) -> tuple[Any, Any]:
            return (min(a.delivered * b.gain, b.delivered), a.gain * b.gain)

        def dominates(a: Any, b: Any) -> Any:
            return a.delivered >= b.delivered and a.gain >= b.gain

        self._join = trace("times", join, [points] * 2, points.carrier).function
        self._alive = trace("alive", lambda a: a.delivered > 0 and a.gain > 0, [points], Bool()).function
        self._dominates = trace("dominates", dominates, [points] * 2, Bool()).function
        self._unit = (inf, 1)
        super().__init__("gain front")

    def _point(self, value: Any) -> Flat:
        amount, gain = super()._point(value)
        return (amount, gain) if hasattr(value, "delivered") else (amount * gain if gain else 0, gain)

    def _inherited(self, name: str) -> bool:
        return name == "idempotent"

    def _conditions(self) -> Mapping[str, Condition]:
        join, beats, times = self._join.inline, self._dominates.inline, axioms.times
        alive = Domain(self._points.carrier.where(lambda a: a.delivered > 0 and a.gain > 0))
        s = Signature(alive, alive, product := operation(join, alive, alive), product, (), self._unit)

        def monotone(s: Signature, world: World, a: Element, b: Element, c: Element) -> Node:
            longer = beats(join(a, c), join(b, c)) + beats(join(c, a), join(c, b))
            return ir.implies(beats(a, b)[0], ir.all_of(longer))

        laws = [
            s.law("closed", "a ⊗ b is a point", "ab", lambda s, world, a, b: alive.contains(join(a, b))),
            axioms.equations("associative", s, (times(times("a", "b"), "c"), times("a", times("b", "c")))),
            axioms.equations("identity", s, (times("1", "a"), "a"), (times("a", "1"), "a")),
            s.law("monotone", "a ≥ b gives a ⊗ c ≥ b ⊗ c and c ⊗ a ≥ c ⊗ b", "abc", monotone),
        ]
        return {f"point.{law.name}": partial(decide, law) for law in laws}


gain_front = GainFronts()
