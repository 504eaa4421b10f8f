"""Applies the rule for rounding to cycles, by moving each term as far as its rounding could.

A cycle that is neutral but for rounding must share the fate of one that is exactly neutral. Where that is harmless,
as over min-plus, terms are made worse. Where its laps add up without end, as over plus-times, they are made better.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from .._algebra import Declared, head_start, operation
from .._backends import Query
from .._laws import REFUTED, Law, Signature, ask, axioms
from .._matrix import Cells, PlaneCells, cells_of
from .._scalar import OPERATIONS, Domain, Flat, Operation, Planes, Record, ir, is_finite, rounding
from .._scalar.ir import Element, Node, apply, const, post_order


def _only_chooses(output: Node) -> bool:
    values = post_order([output], lambda node: node.args[node.op == "select" :])
    return all(node.op in ("min", "max", "select", "and", "or") for node in values if node.args)


class Leeway:
    """How rounding bears on each field of an algebra's elements."""

    def __init__(self, algebra: Any) -> None:
        self.algebra, self.fixed = algebra, isinstance(algebra, Declared)
        self.domain: Domain = algebra._signature.labels if self.fixed else algebra._points
        nothing = self.domain.constants[0] if self.domain.constants else (0,) * len(self.domain.kinds)
        self.zero: Flat = algebra._signature.worst if self.fixed else nothing
        self.real = [field for field, kind in enumerate(self.domain.kinds) if kind == ir.REAL]
        product = algebra._signature.times.function if self.fixed else algebra._join
        self.adds = bool({"add", "sub"} & product.operations)

    @property
    def _cells(self) -> PlaneCells:
        return cells_of(self.algebra, "float64")

    @cached_property
    def summed(self) -> list[int]:
        """The fields in which ⊕ does arithmetic."""
        if not self.fixed or self.algebra._acts or self.algebra._holds("idempotent"):
            return []
        sums = self.algebra._signature.plus.function.inline(*ir.inputs(*[self.domain.kinds] * 2))
        tabled = all(map(self.domain.choices, range(len(sums))))  # a choice among constants may be a sum
        return [field for field, output in enumerate(sums) if tabled or not _only_chooses(output)]

    @cached_property
    def strict(self) -> list[int]:
        """The real fields in which a neutral cycle has no closure."""

        def decides(field: int) -> bool:
            one, laps = self.algebra._signature.one, self._cells.laps
            if one is None or laps(one) is not None:
                return False
            worse = one[field] + (0.25 if self.zero[field] > one[field] else -0.25)
            return laps((*one[:field], worse, *one[field + 1 :])) is not None

        return [field for field in self.real if self.summed and (field in self.summed or decides(field))]

    @cached_property
    def lenient(self) -> list[int]:
        return [field for field in self.real if field not in self.strict]

    @cached_property
    def cancels(self) -> bool:
        """Whether walks can cancel out, so that their sum may converge though that of some cycles does not."""
        # Among a few values, a sum can also come back to one that is not zero, as in none, odd, even, odd.
        few = self.summed and all(map(self.domain.choices, self.summed))
        laws: Any = {"ab": axioms.zero_sum_free} | ({"abc": axioms.naturally_ordered} if few else {})
        return bool(self.summed) and any(ask(self.algebra._signature, x, laws[x], 0.2).status == REFUTED for x in laws)

    @cached_property
    def star_is_no_sum(self) -> bool:
        """Whether a declared star also answers where the laps have no finite sum, as with ∞ or with 1 / (1 - 2)."""

        def is_beyond(a: Flat) -> bool:
            total = self._cells.doubled(a, a, a)
            return total is None or any(not is_finite(x) and x != z for x, z in zip(total, self.zero, strict=True))

        samples = [tuple(x * 1.0 if f in self.real else x for f, x in enumerate(a)) for a in self.domain.small_elements]
        has_star = self.algebra._signature.has_star
        return has_star and any(self._cells.laps(a) is not None and is_beyond(a) for a in samples)

    def moved(self, element: Element, share: float, worse: bool) -> Element:
        """The lenient fields towards zero, or else the strict ones away from it."""

        def shifted(field: int, x: Node) -> Node:
            zero, leaf, sign = const(self.zero[field]), self.domain.leaves[field], 1 if worse else -1
            direction = apply("select", apply("lt", x, zero), const(sign), const(-sign))
            logarithm = self.adds and not is_finite(self.zero[field])
            return rounding.shifted(x, direction, share, logarithm, field in self.summed, (leaf.low, leaf.high))

        fields = self.lenient if worse else self.strict
        return tuple(shifted(field, x) if field in fields else x for field, x in enumerate(element))


def leeway_of(algebra: Any) -> Leeway:
    return algebra._once("leeway", lambda: Leeway(algebra))


def nudged(cells: Any, planes: Planes, terms: int, worse: bool = True) -> Planes:
    """Elements moved by the rounding of so many terms."""
    leeway, share = leeway_of(cells.algebra), rounding.allowance(terms, cells.dtype)
    if not share:
        return planes
    function = ir.Function.build(lambda x: leeway.moved(x, share, worse), leeway.domain.kinds)
    if cells.fixed:
        return planes if cells.whole else cells.apply(function, planes)

    def front(points: Any) -> Any:
        flats = cells.algebra._flat_points(points)
        return cells.algebra._front(function(x) if any(map(rounding.is_rounded, x)) else x for x in flats)

    return (np.frompyfunc(front, 1, 1)(planes[0]),)


def _carrying(function: ir.Function, *elements: Element) -> Element:
    """Run on the first half of each element, and make the same choices among the values of its second half."""

    def operate(op: str, *pairs: tuple[Node, Node]) -> tuple[Node, Node]:
        leaders, followers = zip(*pairs, strict=True)
        result = apply(op, *leaders)
        if op in ("min", "max"):
            return result, apply("select", apply("lt", *(leaders if op == "min" else leaders[::-1])), *followers)
        return result, result if result.kind == ir.BOOL else apply(op, *followers)

    arguments = [pair for x in elements for pair in zip(x[: len(x) // 2], x[len(x) // 2 :], strict=True)]
    table = {op: partial(operate, op) for op in OPERATIONS} | {"lookup": lambda pair, x: (ir.lookup(pair[0], x),) * 2}
    results = function.evaluate(arguments, table, lambda x: (const(x),) * 2)
    return tuple(pair[half] for half in (0, 1) for pair in results)


class _Variant(Declared):
    """An algebra with other machinery and the same laws."""

    def __init__(self, base: Declared, signature: Signature) -> None:
        self._base, self._acts, self._has_one = base, base._acts, base._has_one
        self._law_names = base._law_names
        super().__init__(base.name, signature, base._assumed)
        self._warned = base._warned
        self._gain_fields = base._gain_fields if signature.labels is base._signature.labels else None

    def _decide(self, name: str, timeout: float) -> Law:
        return self._base._law(name)


def _variant(base: Declared, share: float, carries: bool) -> Declared:
    s, width = base._signature, len(base._signature.zero)

    def worsened(label: Element) -> Element:  # an action's terms include its labels, so it is those that are moved
        return leeway_of(base).moved(label, share, True) if s.acts else label

    if not carries:
        moved = operation(lambda a, w: worsened(s.times.function.inline(a, w)), s.labels, s.weights)
        return _Variant(base, replace(s, times=moved))

    def plus(a: Element, b: Element) -> Element:
        total = _carrying(s.plus.function, a, b)
        return ir.choose(ir.same(total[:width], a[:width]), a, total)

    def times(a: Element, b: Element) -> Element:
        product = _carrying(s.times.function, a, b + b if s.acts else b)
        return worsened(product[:width]) + product[width:]

    def first_laps(a: Element) -> tuple[Node, Element, Element]:
        both = _carrying(head_start(s.labels, s.first_laps), a)
        first, second = both[1 : len(both) // 2], both[len(both) // 2 + 1 :]
        return both[0], first[:width] + second[:width], first[width:] + second[width:]

    carrier, constants = Record(nudged=s.labels.carrier, given=s.labels.carrier), [x * 2 for x in s.labels.constants]
    labels = Domain(carrier, constants, lambda x: s.labels.contains(x[:width]), [s.labels] * 2)
    weights, laps = s.weights if s.acts else labels, head_start(labels, first_laps) if s.has_star else None
    operations = operation(plus, labels, labels), operation(times, labels, weights)
    return _Variant(base, Signature(labels, weights, *operations, s.zero * 2, s.one and s.one * 2, None, s.acts, laps))


def majorant(cells: Any) -> Cells | None:
    """An algebra whose walks, over the sizes of the weights, bound those of this one in every field."""
    s, base = cells.signature, cells.algebra
    used = s.plus.function.operations | s.times.function.operations
    if any(cells.zero) or not used <= {"input", "add", "sub", "mul"}:
        return None

    if len(cells.zero) == 1:
        return cells

    def sizes(x: Operation) -> Operation:
        builders = ir.BUILDERS | {"sub": ir.BUILDERS["add"]}
        return operation(lambda a, b: x.function.evaluate(a + b, builders, const), *x.domains)

    def bound() -> Declared:
        domain = Domain(s.labels.carrier, s.labels.constants, lambda x: ir.negate(ir.any_of(map(ir.is_infinite, x))))
        return _Variant(base, Signature(domain, domain, sizes(s.plus), sizes(s.times), s.zero, s.one))

    return cells_of(base._once("majorant", bound), cells.dtype)


def worsened(query: Query, terms: int) -> Query:
    """The query with every term made worse. Each element also carries the value that it has from the terms as given,
    in fields that follow its own, unless it is a set or a limit over cycles.
    """
    cells, algebra, arcs = query.cells, query.cells.algebra, query.arcs
    if not cells.fixed:
        return replace(query, graph=arcs.with_planes(nudged(cells, arcs.planes, terms)))
    share, carries = rounding.allowance(terms, cells.dtype) * algebra._acts, not query.through_cycles
    variant = algebra._once(("variant", share, carries), lambda: _variant(algebra, share, carries))
    planes: Sequence[Any] = arcs.planes if algebra._acts else nudged(cells, arcs.planes, terms) + arcs.planes
    start = query.start and query.start * (1 + carries)
    return replace(query, cells=cells_of(variant, cells.dtype), graph=arcs.with_planes(planes), start=start)
