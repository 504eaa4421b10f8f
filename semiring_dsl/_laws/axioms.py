"""The axioms and properties of semirings, hemirings and actions."""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import product
from typing import Any

from .._scalar import Domain, Element, Flat, Node, Operation, Presence, ir
from .statement import Statement, World

PROPERTIES = ("idempotent", "selective", "absorptive", "times_commutative", "cancellative")
DISTRIBUTIVE = ("left_distributive", "right_distributive", "extend_distributive")
# A term is a variable, "0", "1", or (operator, left, right).
Term = str | tuple[str, "Term", "Term"]


@dataclass(frozen=True)
class Signature:
    """What an algebra declares. For an action, `times` is extend and `one` is start."""

    labels: Domain
    weights: Domain
    plus: Operation
    times: Operation
    zero: Flat
    one: Flat | None
    star: Operation | None = None
    acts: bool = False
    head_start: ir.Function | None = None  # `first_laps` of a combination, as one flat tuple
    dominates: Operation | None = None  # an order that the user offers

    @property
    def operations(self) -> dict[str, Operation]:
        return {role: x for role in ("plus", "times", "star", "dominates") if (x := getattr(self, role))}

    def is_zero(self, a: Element) -> Node:
        return ir.same(a, ir.constants(self.zero))

    def prefers(self, world: World, a: Element, b: Element) -> Node:
        """Whether a ⊕ b = a."""
        return world.same(world.call(self.plus, a, b), a)

    def law(self, name: str, text: str, variables: Iterable[str], body: Callable[..., Node]) -> Statement:
        """Variables u, v and w range over weights. `body` takes this signature, a world, and an element for each."""
        domains = {x: self.weights if x in "uvw" else self.labels for x in variables}
        return Statement(name, text, domains, partial(body, self))

    @cached_property
    def worst(self) -> Flat:
        """The way in which each field gets worse. That is towards zero, except where zero is None and has no fields."""
        if Presence not in map(type, self.labels.leaves):
            return self.zero

        def end(field: int) -> Any:
            for x, step in product(self.labels.small_elements, (1, -1, 0.25)):
                other = (*x[:field], x[field] + step, *x[field + 1 :])
                if x != self.zero and self.labels.member(other)[0]:
                    if (best := self.plus.function(x, other)) in (x, other):
                        return math.copysign(math.inf, step if best == x else -step)
            return self.zero[field]

        return tuple(self.zero[i] if kind == ir.BOOL else end(i) for i, kind in enumerate(self.labels.kinds))

    def settles(self, a: Element) -> Node:
        """Whether laps of `a` add nothing, so that a⁺ is a."""
        if self.one is None:
            return self.is_zero(a)
        return ir.same(self.plus.function.inline(ir.constants(self.one), a), ir.constants(self.one))

    def first_laps(self, a: Element) -> tuple[Node, Element, Element]:
        """Where doubling starts its search for a⁺: whether it may exist, a partial sum, and the power still to add.

        A declared star leaves nothing to add.
        """
        if self.head_start is not None:
            possible, *both = self.head_start.inline(a)
            return possible, tuple(both[: len(a)]), tuple(both[len(a) :])
        if self.star is None:
            return ir.TRUE, a, a
        closure, settles = self.star.function.inline(a), self.settles(a)
        total = ir.choose(settles, a, self.times.function.inline(a, closure))
        return ir.apply("or", settles, self.labels.contains(closure)), total, ir.constants(self.zero)

    @property
    def has_star(self) -> bool:
        return self.star is not None or self.head_start is not None


def _text(term: Term, nested: bool = False) -> str:
    if isinstance(term, str):
        return {"0": "𝟘", "1": "𝟙"}.get(term, term)
    operator, left, right = term
    if operator == "extend":
        return f"extend({_text(left)}, {_text(right)})"
    text = f"{_text(left, True)} {operator} {_text(right, True)}"
    return f"({text})" if nested else text


def _variables(term: Term) -> set[str]:
    return {term} - {"0", "1"} if isinstance(term, str) else _variables(term[1]) | _variables(term[2])


def _value(term: Term, s: Signature, world: World, values: dict[str, Element]) -> Element:
    if isinstance(term, str):
        return values[term] if term in values else ir.constants(s.zero if term == "0" else s.one or ())
    return world.call(s.plus if term[0] == "⊕" else s.times, *(_value(part, s, world, values) for part in term[1:]))


def equations(name: str, s: Signature, *pairs: tuple[Term, Term]) -> Statement:
    """The law that each pair of terms is equal."""
    names = sorted(set().union(*(_variables(term) for pair in pairs for term in pair)))

    def body(s: Signature, world: World, *elements: Element) -> Node:
        values = dict(zip(names, elements, strict=True))
        sides = [{_text(term): _value(term, s, world, values) for term in pair} for pair in pairs]
        return ir.all_of(world.equal(s.labels.carrier, both) for both in sides)

    return s.law(name, " and ".join(f"{_text(left)} = {_text(right)}" for left, right in pairs), names, body)


def _operator(symbol: str) -> Callable[[Term, Term], Term]:
    return lambda a, b: (symbol, a, b)


plus, times, extend = map(_operator, ("⊕", "⊗", "extend"))


def _inside(world: World, domain: Domain, text: str, value: Element) -> Node:
    return world.shown(domain.contains(value), domain.carrier, {text: value})


def _closed(s: Signature, world: World, a: Element, b: Element, w: Element | None = None) -> Node:
    results = {"a ⊕ b": world.call(s.plus, a, b), "extend(a, w)" if w else "a ⊗ b": world.call(s.times, a, w or b)}
    return ir.all_of(_inside(world, s.labels, text, value) for text, value in results.items())


def _selective(s: Signature, world: World, a: Element, b: Element) -> Node:
    total = world.call(s.plus, a, b)
    return world.shown(ir.any_of([world.same(total, a), world.same(total, b)]), s.labels.carrier, {"a ⊕ b": total})


def _cancellative(s: Signature, world: World, a: Element, b: Element, c: Element) -> Node:
    carrier, excused = s.labels.carrier, ir.any_of([s.is_zero(a), world.same(b, c)])
    left = {"a ⊗ b": world.call(s.times, a, b), "a ⊗ c": world.call(s.times, a, c)}
    right = {"b ⊗ a": world.call(s.times, b, a), "c ⊗ a": world.call(s.times, c, a)}
    return ir.all_of(world.shown(ir.implies(world.same(*x.values()), excused), carrier, x) for x in (left, right))


def _star_unfolds(s: Any, world: World, a: Element) -> Node:
    closure = world.call(s.star, a)
    unfolded = world.call(s.plus, ir.constants(s.one), world.call(s.times, a, closure))
    sides = {"star(a)": closure, "𝟙 ⊕ (a ⊗ star(a))": unfolded}
    return ir.implies(s.labels.contains(closure), world.equal(s.labels.carrier, sides))


def statements(s: Signature) -> Iterator[Statement]:
    """The axioms of the signature's kind, then its properties."""
    joined = "extend(a, w)" if s.acts else "a ⊗ b"
    yield s.law("closed", f"a ⊕ b and {joined} are in the carrier", "abw" if s.acts else "ab", _closed)
    yield equations("plus_associative", s, (plus(plus("a", "b"), "c"), plus("a", plus("b", "c"))))
    yield equations("plus_commutative", s, (plus("a", "b"), plus("b", "a")))
    yield equations("plus_identity", s, (plus("0", "a"), "a"), (plus("a", "0"), "a"))
    if s.acts:
        spread = plus(extend("a", "w"), extend("b", "w"))
        yield equations("extend_distributive", s, (extend(plus("a", "b"), "w"), spread))
        yield equations("extend_keeps_zero", s, (extend("0", "w"), "0"))
    else:
        yield equations("times_associative", s, (times(times("a", "b"), "c"), times("a", times("b", "c"))))
        if s.one is not None:
            yield equations("times_identity", s, (times("1", "a"), "a"), (times("a", "1"), "a"))
        yield equations("left_distributive", s, (times("a", plus("b", "c")), plus(times("a", "b"), times("a", "c"))))
        yield equations("right_distributive", s, (times(plus("a", "b"), "c"), plus(times("a", "c"), times("b", "c"))))
        yield equations("zero_annihilates", s, (times("0", "a"), "0"), (times("a", "0"), "0"))
        if s.star is not None and s.one is not None:
            yield s.law("star_unfolds", "star(a) = 𝟙 ⊕ (a ⊗ star(a)) if star(a) is in the carrier", "a", _star_unfolds)
    yield equations("idempotent", s, (plus("a", "a"), "a"))
    yield s.law("selective", "a ⊕ b is a or b", "ab", _selective)
    if s.acts:
        yield equations("absorptive", s, (plus("a", extend("a", "w")), "a"))
    else:
        if s.one is not None:
            yield equations("absorptive", s, (plus("1", "a"), "1"))
        yield equations("times_commutative", s, (times("a", "b"), times("b", "a")))
        yield s.law("cancellative", "a ≠ 𝟘 and b ≠ c give a ⊗ b ≠ a ⊗ c and b ⊗ a ≠ c ⊗ a", "abc", _cancellative)


def never_improves(admitted: Callable[..., Node], backward: bool, s: Signature, world: World, *x: Element) -> Node:
    """No admitted weight makes any label better: the condition for Dijkstra's method."""
    return ir.implies(admitted(x[1]), s.prefers(world, x[0], world.call(s.times, *(x[::-1] if backward else x))))


def zero_sum_free(s: Signature, world: World, a: Element, b: Element) -> Node:
    return ir.implies(s.is_zero(world.call(s.plus, a, b)), s.is_zero(a))


def naturally_ordered(s: Signature, world: World, a: Element, b: Element, c: Element) -> Node:
    more = world.call(s.plus, a, b)
    return ir.implies(ir.same(world.call(s.plus, more, c), a), ir.same(more, a))


def gain_network(fields: tuple[int, ...], s: Signature, world: World, a: Element, b: Element, w: Element) -> Node:
    """With capacity and gain in these fields of a weight: extend is gain · min(capacity, a), and ⊕ is max."""
    capacity, gain, nothing = w[fields[0]], w[fields[1]], ir.const(0)
    delivered = ir.apply("mul", gain, ir.apply("min", capacity, *a))
    delivered = ir.apply("select", ir.apply("eq", gain, nothing), nothing, delivered)
    return ir.same(world.call(s.plus, a, b) + world.call(s.times, a, w), (ir.apply("max", *a, *b), delivered))


def homomorphism(f: Operation, source: Signature, target: Signature) -> Iterator[Statement]:
    def lands(world: World, a: Element) -> Node:
        return _inside(world, target.labels, "f(a)", world.call(f, a))

    def preserves(name: str, term: Term) -> Statement:
        names, before = sorted(_variables(term)), f"f({_text(term)})"
        after = _text(term) if isinstance(term, str) else f"f(a) {term[0]} f(b)"

        def body(world: World, *elements: Element) -> Node:
            values = dict(zip(names, elements, strict=True))
            images = {name: world.call(f, x) for name, x in values.items()}
            ours, theirs = _value(term, source, world, values), _value(term, target, world, images)
            return world.equal(target.labels.carrier, {before: world.call(f, ours), after: theirs})

        return Statement(f"preserves_{name}", f"{before} = {after}", dict.fromkeys(names, source.labels), body)

    yield Statement("closed", "f(a) is in the carrier", {"a": source.labels}, lands)
    yield from map(preserves, ("plus", "times", "zero"), (plus("a", "b"), times("a", "b"), "0"))
    if source.one is not None and target.one is not None:
        yield preserves("one", "1")
