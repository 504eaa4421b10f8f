"""When distributivity fails: a small graph on which a closure is wrong, and a partial order that makes up for it.

If a dominates b, then a must be preferred to b, and must still dominate it after any arc. Then b can be forgotten
(Sobrinho and Ferreira, 2020).
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from itertools import product
from typing import Any, NamedTuple

from .._scalar import Carrier, Element, Flat, Node, Presence, Subsets, flat_constant, ir
from .axioms import Signature, equations, extend, plus
from .report import REFUTED, CounterexampleGraph, Law
from .statement import World
from .verdicts import ask, decide

_MOST_PARTS = 8
_MOST_UNKNOWN = 3  # each takes the provers their full time

_RELATIONS: dict[str, Callable[[Carrier, Element, Element], Node]] = {
    "": lambda part, a, b: ir.TRUE,
    "≤": lambda part, a, b: part.at_most(a, b),
    "≥": lambda part, a, b: part.at_most(b, a),
    "=": lambda part, a, b: ir.same(a, b),
}


def with_graph(law: Law, s: Signature) -> Law:
    if law.counterexample is None or not law.name.endswith("_distributive"):
        return law
    if s.acts:
        return replace(law, graph=_action_graph(s))
    a, b, c, *_ = law.counterexample.values()
    first, second, parallel, single = ("m", "t", (b, c), ("s", "m", a))
    if law.name == "right_distributive":
        first, second, parallel, single = ("s", "m", (a, b), ("m", "t", c))
    detour = [(first, second, parallel[1])]
    if s.one is not None:
        detour = [(first, "x", parallel[1]), ("x", second, s.labels.element(s.one))]
    edges = [(first, second, parallel[0]), *detour]
    edges = [single, *edges] if single[0] == "s" else [*edges, single]
    return replace(law, graph=CounterexampleGraph(edges, "s", "t", *law.sides.values()))


def _action_graph(s: Signature) -> CounterexampleGraph | None:
    """The labels of the counterexample may be out of reach, so look for arcs that lead to one."""
    first, second = extend("1", "u"), extend("1", "v")
    sides = (extend(plus(first, second), "w"), plus(extend(first, "w"), extend(second, "w")))
    law = decide(equations("reachable_distributive", s, sides))
    if law.counterexample is None:
        return None
    u, v, w, *_ = law.counterexample.values()
    return CounterexampleGraph([("s", "m", u), ("s", "m", v), ("m", "t", w)], "s", "t", *law.sides.values())


class Order(NamedTuple):
    text: str  # the order, or else what was tried
    dominates: ir.Function | None = None
    chained: bool = False  # among undominated labels, only the next better one can dominate a newcomer


def _survives(dominates: ir.Function, s: Signature, world: World, a: Element, b: Element, w: Element) -> Node:
    """If a dominates b, then a ⊕ b = a, and a still dominates b after an arc w."""
    longer = [world.call(s.times, x, w) for x in (a, b)]
    before, after = (dominates.inline(*pair, setting=world.setting)[0] for pair in ((a, b), longer))
    kept = ir.apply("or", s.is_zero(longer[1]), ir.apply("and", ir.negate(s.is_zero(longer[0])), after))
    premise = ir.all_of([ir.negate(s.is_zero(a)), ir.negate(s.is_zero(b)), before])
    holds = ir.implies(premise, ir.apply("and", s.prefers(world, a, b), kept))
    return world.shown(holds, s.labels.carrier, {"a, w": longer[0], "b, w": longer[1]})


def _shares(s: Signature, element: Sequence[Any]) -> list[tuple[Any, ...]]:
    scalars = (x for x, leaf in zip(element, s.labels.leaves, strict=True) if type(leaf) is not Presence)
    widths = [sum(type(leaf) is not Presence for leaf in part.leaves) for part in s.labels.carrier.parts.values()]
    return [tuple(next(scalars) for _ in range(width)) for width in widths]


def _by_parts(s: Signature, relations: Sequence[str], a: Element, b: Element) -> list[Node]:
    sides = zip(relations, s.labels.carrier.parts.values(), _shares(s, a), _shares(s, b), strict=True)
    return [_RELATIONS[relation](part, x, y) for relation, part, x, y in sides]


def _described(s: Signature, relations: Sequence[str]) -> str:
    def test(name: str, part: Carrier, relation: str) -> str:
        sign = {"≤": "⊆", "≥": "⊇"}.get(relation, relation) if isinstance(part, Subsets) else relation
        return f"a{'.' * bool(name)}{name} {sign} b{'.' * bool(name)}{name}"

    return " and ".join(test(*x, y) for x, y in zip(s.labels.carrier.parts.items(), relations, strict=True) if y)


def _spoiler(s: Signature, law: Law) -> Callable[[Sequence[str]], bool]:
    """One candidate's counterexample rules out many others, with no prover."""
    example, domains = law.counterexample or {}, {"a": s.labels, "b": s.labels, "w": s.weights}
    a, b, w = (flat_constant(name, domain.carrier, example[name]) for name, domain in domains.items())
    longer, count = [s.times.function(x, w) for x in (a, b)], len(s.labels.carrier.parts)

    def related(*pair: Flat) -> dict[str, list[bool]]:
        return {x: [y is ir.TRUE for y in _by_parts(s, [x] * count, *map(ir.constants, pair))] for x in _RELATIONS}

    before, after, preferred = related(a, b), related(*longer), s.plus.function(a, b) == a

    def spoils(relations: Sequence[str]) -> bool:
        holds = [all(table[x][i] for i, x in enumerate(relations)) for table in (before, after)]
        return holds[0] and not (preferred and (longer[1] == s.zero or (longer[0] != s.zero and holds[1])))

    return spoils


def _found(s: Signature, text: str, order: ir.Function) -> Order:
    def chained(s: Signature, world: World, a: Element, b: Element, c: Element) -> Node:
        ac, ab, bc = (order.inline(*pair, setting=world.setting)[0] for pair in ((a, c), (a, b), (b, c)))
        ranked = [ir.negate(s.is_zero(c)), s.prefers(world, a, b), s.prefers(world, b, c)]
        return ir.implies(ir.all_of([*ranked, ac, ir.negate(ab)]), bc)

    return Order(text, order, bool(ask(s, "abc", chained, 0.2)))


def order_of(s: Signature) -> Order:
    tried, count = [], len(s.labels.carrier.parts)
    if offered := s.dominates:
        if law := ask(s, "abw", partial(_survives, offered.function)):
            test = offered.function.inline
            either = ir.Function.build(lambda a, b: ir.any_of([test(a, b)[0], ir.same(a, b)]), *[s.labels.kinds] * 2)
            return _found(s, "the declared dominates(a, b)", either)
        tried.append(f"The declared dominates is {law.status}. {law.worked}")
    if count > _MOST_PARTS:
        return Order(" ".join([*tried, f"Orders are searched for on at most {_MOST_PARTS} fields; got {count}."]))
    # Equality of every field would pass, but prunes nothing: it is a search of every walk.
    candidates = [x for x in product(_RELATIONS, repeat=count) if set(x) != {"="}]
    spoilers: list[Callable[[Sequence[str]], bool]] = []
    unknown: list[str] = []

    def dominates(relations: Sequence[str], a: Element, b: Element) -> Node:
        return ir.all_of(_by_parts(s, relations, a, b))

    for relations in sorted(candidates, key=lambda x: (x.count("="), -x.count(""))):  # the coarsest prunes most
        if len(unknown) < _MOST_UNKNOWN and not any(spoils(relations) for spoils in spoilers):
            order = ir.Function.build(partial(dominates, relations), *[s.labels.kinds] * 2)
            law = ask(s, "abw", partial(_survives, order))
            if law:
                return _found(s, _described(s, relations) or "always", order)
            if law.status == REFUTED:
                spoilers.append(_spoiler(s, law))
                example = f"For {_described(s, relations) or 'no test at all'}: {law.worked}"
            else:
                unknown.append(_described(s, relations))
    names = ", ".join(name or "the value" for name in s.labels.carrier.parts)
    tried.append(f"It tried {len(candidates):,} orders, with each of {names} compared by ≤, ≥ or =, or left out.")
    tried.append(f"The provers gave up on {'; '.join(unknown)}." if unknown else f"All are refuted. {example}")
    return Order(" ".join([*tried, "Offer another with dominates= in the declaration."]))


def lengthened(label: Element, field: int, amount: Node) -> Element:
    return (*label[:field], ir.apply("add", label[field], amount), *label[field + 1 :])


def length_fields(s: Signature) -> tuple[int, int] | None:
    """A field of the labels that ⊕ wants small above all, and a field of the weights that each arc adds to it."""

    def there(label: Element) -> Node:
        return ir.negate(s.is_zero(label))

    def leads(field: int, s: Signature, world: World, a: Element, b: Element) -> Node:
        shorter = ir.all_of([there(a), there(b), ir.apply("lt", a[field], b[field])])
        return ir.implies(shorter, ir.all_of(world.same(world.call(s.plus, *pair), a) for pair in ((a, b), (b, a))))

    def grows(field: int, part: int, s: Signature, world: World, a: Element, w: Element) -> Node:
        least, longer = lengthened(a, field, w[part]), world.call(s.times, a, w)
        usual = [there(a), ir.apply("le", ir.const(0), w[part]), ir.apply("lt", w[part], ir.const(math.inf))]
        no_less = ir.implies(there(longer), ir.apply("le", least[field], longer[field]))
        return ir.implies(ir.all_of(usual), ir.all_of([s.labels.contains(least), there(least), no_less]))

    sides = s.labels.kinds, s.weights.kinds
    fields, parts = ([i for i, kind in enumerate(kinds) if kind != ir.BOOL][:_MOST_PARTS] for kinds in sides)
    for field in (x for x in fields if ask(s, "ab", partial(leads, x), 0.2)):
        return next(((field, x) for x in parts if ask(s, "aw", partial(grows, field, x), 0.2)), None)
    return None
