"""The cost-path hemiring: formal sums of simple paths whose weights keep their bounds."""

from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from functools import cached_property
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from .. import _upward
from .._cache import digest
from .._errors import InputError, LawError, LimitError, require
from .._examples import example
from .._scalar import EXACT_IN_FLOAT, ROUTE_TERMS, Domain, allowance, first_failure, ir, run_on_arrays
from .._scalar.carriers import Integer, Record, element_text, tuple_type
from .._scalar.ir import Element
from .sets import Collection, Condition, SetValued
from .weight_types import WeightType

_MOST_LAPS = 3000


class Term(NamedTuple):
    """One path, and its weight as a named tuple. The path hemiring leaves out one, and the cost hemiring the other.

    >>> M = sd.cost_path(length=sd.additive(below=7)).from_edges([(1, 2, 3), (2, 3, 1), (1, 3, 6)])
    >>> term = M.plus().compute()[1, 3][0]
    >>> term.weight.length, term.nodes
    (4.0, (1, 2, 3))
    """

    weight: Any
    nodes: tuple[Hashable, ...]

    def _repr_html_(self) -> str:
        return _upward.html.render(self)

    def __reduce__(self) -> tuple[Any, ...]:
        return _upward.forms.reduced(self)

    def __repr__(self) -> str:
        return " ".join(letter + element_text(part) for letter, part in zip("cp", self, strict=True) if part)


class PathSum(Collection, _upward.Displayed):
    """A formal sum of terms, in order of weight. Parallel edges stay separate terms.

    >>> M = sd.cost_path(length=sd.additive(below=7)).from_edges([(1, 2, 3), (2, 3, 1), (1, 3, 6)])
    >>> M.plus().compute()[1, 3]
    c(4) p(1, 2, 3) + c(6) p(1, 3)
    """

    @classmethod
    def of(cls, terms: Iterable[Term]) -> "PathSum":
        listed = list(terms)
        try:
            return cls(sorted(listed))
        except TypeError:  # labels of mixed types have no order of their own
            return cls(sorted(listed, key=lambda term: (term.weight, repr(term.nodes))))

    def __repr__(self) -> str:
        shown = [*map(repr, self[:20]), *[f"… ({len(self) - 20} more)"] * (len(self) > 20)]
        return " + ".join(shown) or "0"


class CostPath(SetValued):
    """What `cost_path`, `cost_hemiring` and `path_hemiring` return.

    >>> isinstance(sd.cost_path(length=sd.additive(below=7)), sd.CostPath)
    True
    """

    _has_one = False
    _theorem = (
        "The axioms rest on the semigroup-algebra theorem: formal sums over a semigroup with zero form a hemiring. "
        "Weighted simple paths are such a semigroup when each field's operation is associative and a broken bound "
        "stays broken (a Rees quotient). These side conditions are listed first."
    )
    zero = PathSum()

    def __init__(self, types: Mapping[str, WeightType], lists_nodes: bool = True, lists_weights: bool = True) -> None:
        maker = "path_hemiring" if not lists_weights else "cost_path" if lists_nodes else "cost_hemiring"
        if not types:
            raise InputError(f"{maker} needs at least one field, as in {maker}(length=additive(below=7)); got none")
        for name, kind in types.items():
            require(isinstance(kind, WeightType), name, "a WeightType, such as additive(below=7)", kind)
        self._types, self._lists_nodes, self._lists_weights = dict(types), lists_nodes, lists_weights
        self._weight = tuple_type(tuple(types))._make
        self._edge_fields = () if lists_weights else ("",)
        if lists_nodes and lists_weights:
            best = f"routing.constrained(M, source, target, minimize={next(iter(types))!r})"
            self._fewer_terms = f" For the best path alone, use {best}."
        self._points = Domain(Record(**{name: kind.carrier for name, kind in types.items()}))
        kinds = self._points.kinds

        def join(a: Element, b: Element) -> Element:
            return tuple(t._combine.function.inline((x, y))[0] for t, x, y in zip(types.values(), a, b, strict=True))

        self._join = ir.Function.build(join, kinds, kinds)
        self._alive = ir.Function.build(lambda a: ir.all_of(map(WeightType._within, types.values(), a)), kinds)
        self._dominates = ir.Function.build(lambda a, b: ir.FALSE, kinds, kinds)
        self._unit = None
        fields = ", ".join(f"{name} {kind._bound_text}".strip() for name, kind in types.items())
        super().__init__(f"{maker}({fields * lists_weights})")

    @cached_property
    def _digest(self) -> str:
        return digest(super()._digest, self._lists_nodes, self._lists_weights)

    def _term(self, point: Iterable[Any], nodes: tuple[Hashable, ...]) -> Term:
        nodes = nodes[1:] if nodes and nodes[0] is None else nodes  # a vector's entry is a path of no arcs
        return Term(self._weight(point) if self._lists_weights else (), nodes if self._lists_nodes else ())

    @staticmethod
    def _point_of(term: Term) -> Any:
        return term.weight or (1,)

    @example("sd.path_hemiring().plus([sd.Term((), (1, 2))], [sd.Term((), (2, 3))])", "p(1, 2) + p(2, 3)")
    def plus(self, a: Iterable[Term], b: Iterable[Term]) -> PathSum:
        """The terms of both sums."""
        return PathSum.of([*a, *b])

    @example("sd.path_hemiring().times([sd.Term((), (1, 2))], [sd.Term((), (2, 3))])", "p(1, 2, 3)")
    def times(self, a: Iterable[Term], b: Iterable[Term]) -> PathSum:
        """Each term of `a` continued by each of `b`, unless a node repeats or a bound breaks."""
        terms, right = [], list(b)
        for first in a:
            for second in right:
                if first.nodes[-1:] == second.nodes[:1] and set(first.nodes).isdisjoint(second.nodes[1:]):
                    point, nodes = self._join(*map(self._point_of, (first, second))), first.nodes + second.nodes[1:]
                    if self._keeps(point, len(nodes) or ROUTE_TERMS):
                        terms.append(self._term(point, nodes))
        return PathSum.of(terms)

    def _laps(self, element: PathSum) -> PathSum:
        total = power = element
        while power := self.times(power, element):  # only in the cost hemiring can a term go round
            if len(total := self.plus(total, power)) > _MOST_LAPS:
                raise LimitError(f"the laps of one cycle make over {_MOST_LAPS:,} terms. Tighten the bounds.")
        return total

    def _keeps(self, point: Sequence[Any], terms: int) -> bool:
        return all(kind._keeps(x, terms) for kind, x in zip(self._types.values(), point, strict=True))

    def _reversed(self, element: PathSum) -> PathSum:
        for name, kind in self._types.items() if any(len(term.nodes) not in (1, 2) for term in element) else ():
            if not (law := kind._commutative):
                cause = f"reversing a path of several arcs would change its {name}, given this law:\n{law!r}"
                raise LawError(cause, law)
        return PathSum.of(Term(term.weight, term.nodes[::-1]) for term in element)

    def _arcs(self, values: Sequence[Any], ends: Sequence[Any], describe: Callable[[int], str]) -> list[Any]:
        # Plain tuples of valid numbers, the usual case, are checked all at once.
        plain = set(map(type, values)) == {tuple} and set(map(len, values)) == {len(self._types)}
        numbers: list[Any] = list(chain.from_iterable(values)) if plain else [None]
        if set(map(type, numbers)) <= {int, float} and max(map(abs, numbers)) < EXACT_IN_FLOAT:
            fields = list(np.array(values, float).T)
            if first_failure(self._points.member, fields) is None:
                margins = [np.array(fields) * (1 + side * allowance(4)) for side in (-1, 0, 1)]
                clear = np.all([run_on_arrays(self._alive, list(x))[0] for x in margins], axis=0).tolist()
                return [  # only those near or beyond a bound need its rounding weighed
                    PathSum([self._term(x, pair)] * (self._is_path(*pair) and (inside or self._keeps(x, 2))))
                    for x, pair, inside in zip(values, ends, clear, strict=True)
                ]
        return super()._arcs(values, ends, describe)

    def _arc(self, value: Any, tail: Any, head: Any) -> PathSum:
        if isinstance(value, PathSum):
            return value
        point = self._point(value)
        return PathSum([self._term(point, (tail, head))] * (self._is_path(tail, head) and self._keeps(point, 2)))

    def _is_path(self, tail: Any, head: Any) -> bool:
        return bool(tail != head) or not self._lists_nodes

    def _conditions(self) -> Mapping[str, Condition]:
        return {f"{name}.{law}": c for name, kind in self._types.items() for law, c in kind._conditions().items()}

    def _examples(self) -> Sequence[PathSum]:
        kinds = self._types.values()
        feasible = [[x for (x,) in k._domain.small_elements if k._within(ir.const(x)) is ir.TRUE] for k in kinds]
        points = [tuple(map(pick, feasible)) for pick in (min, max)] if all(feasible) else []
        return [self._arc(point, tail, tail + 1) for point in points for tail in (1, 2, 3)]


def cost_path(**weight_types: WeightType) -> CostPath:
    """The hemiring whose entries list every simple path that keeps the bounds, with its weights.

    >>> M = sd.cost_path(length=sd.additive(below=7)).from_edges([(1, 2, 3), (2, 3, 1), (3, 4, 5)])
    >>> M.plus().compute()[1, 3]
    c(4) p(1, 2, 3)
    """
    return CostPath(weight_types)


def cost_hemiring(**weight_types: WeightType) -> CostPath:
    """The hemiring whose entries list the weight of every walk that keeps the bounds.

    >>> sd.cost_hemiring(length=sd.additive(below=7)).from_edges([(1, 2, 1), (2, 2, 2)]).plus().compute()[1, 2]
    c(1) + c(3) + c(5)
    """
    return CostPath(weight_types, lists_nodes=False)


def path_hemiring() -> CostPath:
    """The hemiring whose entries list every simple path. Its edges are pairs, or a matrix of 0 and 1.

    >>> sd.path_hemiring().from_edges([(1, 2), (2, 3), (1, 3)]).plus().compute()[1, 3]
    p(1, 2, 3) + p(1, 3)
    """
    return CostPath({"adjacent": WeightType(Integer(0, 1), min, at_least=1)}, lists_weights=False)
