"""Weight types: the fields of the cost-path hemiring, each a carrier, an operation and a bound."""

import operator
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cached_property, lru_cache, partial
from typing import Any, TypedDict, Unpack

from .._errors import InputError, require
from .._laws import Law, Signature, World, axioms, decide
from .._scalar import Domain, Operation, allowance, ir, is_finite, is_number, is_rounded, limit, trace
from .._scalar.carriers import Carrier, Integer, Real, number_text
from .._scalar.ir import Element, Node
from .._upward import Saved
from .sets import Condition

_SIGNS = {"below": "<", "at_most": "≤", "above": ">", "at_least": "≥"}
_TESTS = {"below": operator.lt, "at_most": operator.le, "above": operator.gt, "at_least": operator.ge}
_drifts: dict[Any, Law] = {}


class WeightType(Saved):
    """One field of a path's weight. `combine` gives a path's value from those of its two parts.

    `below` and `above` are strict bounds on a whole path; `at_most` and `at_least` are inclusive.

    >>> sd.WeightType(sd.Real(0, 1), lambda a, b: a + b - a * b, at_most=0.2)
    WeightType(Real(0, 1), ≤ 0.2)
    """

    def __init__(
        self,
        carrier: Carrier,
        combine: Callable[[Any, Any], Any],
        *,
        below: float | None = None,
        at_most: float | None = None,
        above: float | None = None,
        at_least: float | None = None,
    ) -> None:
        require(isinstance(carrier, Real | Integer), "carrier", "Real(...) or Integer(...)", carrier)
        given = {"below": below, "at_most": at_most, "above": above, "at_least": at_least}
        self._bounds = {name: bound for name, bound in given.items() if bound is not None}
        for name, bound in self._bounds.items():
            require(is_number(bound) and bound == bound, name, "a number", bound)
        for strict, inclusive in (("below", "at_most"), ("above", "at_least")):
            if strict in self._bounds and inclusive in self._bounds:
                raise InputError(f"give {strict} or {inclusive}; got both")
        self.carrier: Any = carrier
        usual = combine in (operator.add, operator.mul, max)
        self._combine = (_trace if usual else _trace.__wrapped__)(carrier, combine)
        self._domain = self._combine.domains[0]
        self._signature = Signature(self._domain, self._domain, self._combine, self._combine, (), None)
        if not self._satisfiable():
            raise InputError(f"the bounds must leave some value of {carrier!r}; got {self._bound_text}")

    def _satisfiable(self) -> bool:
        marks = [x for x in (self.carrier.low, self.carrier.high, 0, *self._bounds.values()) if x is not None]
        finite = [x for x in marks if is_finite(x)]
        trials = [*marks, *(x // 1 + step for x in finite for step in (-1, 0, 1))]
        trials += [(x + y) / 2 for x in finite for y in finite]
        return any(self._domain.member((x,))[0] and self._within(ir.const(x)) is ir.TRUE for x in trials)

    @property
    def _bound_text(self) -> str:
        return " and ".join(f"{_SIGNS[name]} {number_text(bound)}" for name, bound in self._bounds.items())

    def _within(self, x: Node, bounds: Mapping[str, Node] | None = None) -> Node:
        if bounds is None:
            bounds = {name: ir.const(bound) for name, bound in self._bounds.items()}
        sides = {name: (x, bound) if name in ("below", "at_most") else (bound, x) for name, bound in bounds.items()}
        return ir.all_of(ir.apply("le" if name.startswith("at_") else "lt", *pair) for name, pair in sides.items())

    def _limits(self, share: float) -> dict[str, Any]:
        """The bounds, moved so that a value within that share of one counts as equal to it."""
        return {name: limit(bound, name in ("at_most", "above"), share) for name, bound in self._bounds.items()}

    def _keeps(self, x: Any, terms: int) -> bool:
        limits = self._limits(allowance(terms) if is_rounded(x) else 0)
        return all(_TESTS[name](x, bound) for name, bound in limits.items())

    @cached_property
    def _commutative(self) -> Law:
        return decide(axioms.equations("commutative", self._signature, (("∘", "a", "b"), ("∘", "b", "a"))))

    def _drifts(self, upward: bool) -> Law:
        """Whether a longer path never has a smaller value (or a larger one)."""

        def body(s: Signature, world: World, a: Element, b: Element) -> Node:
            (both,) = world.call(s.times, a, b)
            return ir.all_of(ir.apply("le", *((x, both) if upward else (both, x))) for (x,) in (a, b))

        if (key := (self._combine.function, self.carrier, upward)) not in _drifts:  # a new bound needs no new proof
            _drifts[key] = decide(self._signature.law("drifts", f"a ∘ b {'≥' if upward else '≤'} a, b", "ab", body))
        return _drifts[key]

    @cached_property
    def _monotone(self) -> Law:
        def body(s: Signature, world: World, a: Element, b: Element, c: Element) -> Node:
            kept = [world.call(s.times, *x) + world.call(s.times, *y) for x, y in (((a, c), (b, c)), ((c, a), (c, b)))]
            return ir.implies(ir.apply("le", *a, *b), ir.all_of(ir.apply("le", *pair) for pair in kept))

        return decide(self._signature.law("monotone", "a ≤ b gives a ∘ c ≤ b ∘ c and c ∘ a ≤ c ∘ b", "abc", body))

    def _stays_broken(self, timeout: float) -> Law:
        text = f"if a or b is not {self._bound_text}, neither is a ∘ b"
        # Drifting towards the bound is enough, and that proof serves every value of the bound.
        drifts = [self._drifts(upward=name in ("below", "at_most")) for name in self._bounds]
        if all(drifts):
            return replace(drifts[0], statement=text)

        def body(s: Signature, world: World, a: Element, b: Element) -> Node:
            both = world.call(s.times, a, b)
            holds = ir.implies(self._within(both[0]), ir.all_of([self._within(a[0]), self._within(b[0])]))
            return world.shown(holds, self.carrier, {"a ∘ b": both})

        return decide(self._signature.law("bound_stays_broken", text, "ab", body), timeout)

    def _conditions(self) -> dict[str, Condition]:
        def closed(s: Signature, world: World, a: Element, b: Element) -> Node:
            both = world.call(s.times, a, b)
            return world.shown(self._domain.contains(both), self.carrier, {"a ∘ b": both})

        s, sides = self._signature, (("∘", ("∘", "a", "b"), "c"), ("∘", "a", ("∘", "b", "c")))
        laws = [s.law("closed", "a ∘ b is in the carrier", "ab", closed), axioms.equations("associative", s, sides)]
        conditions: dict[str, Condition] = {law.name: partial(decide, law) for law in laws}
        return conditions | ({"bound_stays_broken": self._stays_broken} if self._bounds else {})

    def __repr__(self) -> str:
        return f"WeightType({', '.join(filter(None, [repr(self.carrier), self._bound_text]))})"


@lru_cache(maxsize=64)
def _trace(carrier: Carrier, combine: Any) -> Operation:
    return trace("combine", combine, [Domain(carrier)] * 2, carrier)


class _Bounds(TypedDict, total=False):
    below: float
    at_most: float
    above: float
    at_least: float


def additive(*, carrier: Carrier | None = None, **bounds: Unpack[_Bounds]) -> WeightType:
    """A weight that adds up along a path, such as length. The carrier is Real(0) unless given.

    >>> sd.cost_path(length=sd.additive(below=7)).from_edges([(1, 2, 3), (2, 3, 1)]).plus().compute()[1, 3]
    c(4) p(1, 2, 3)
    """
    return WeightType(carrier or Real(0), operator.add, **bounds)


def maximal(*, carrier: Carrier | None = None, **bounds: Unpack[_Bounds]) -> WeightType:
    """A weight whose largest value on the path counts, such as a gradient. The carrier is Real() unless given.

    >>> sd.cost_path(slope=sd.maximal(below=7)).from_edges([(1, 2, 3), (2, 3, 1)]).plus().compute()[1, 3]
    c(3) p(1, 2, 3)
    """
    return WeightType(carrier or Real(), max, **bounds)


def multiplicative(*, carrier: Carrier | None = None, **bounds: Unpack[_Bounds]) -> WeightType:
    """A weight that multiplies along a path, such as reliability.

    Unless given, the carrier is Real(0, 1) with a lower bound, Real(1) with an upper one, and Real(0) with none.

    >>> H = sd.cost_path(chance=sd.multiplicative(above=0.1))
    >>> H.from_edges([(1, 2, 0.5), (2, 3, 0.5)]).plus().compute()[1, 3]
    c(0.25) p(1, 2, 3)
    """
    usual = Real(0, 1) if bounds.keys() & {"above", "at_least"} else Real(1) if bounds else Real(0)
    return WeightType(carrier or usual, operator.mul, **bounds)
