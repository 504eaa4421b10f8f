"""The table of closure methods. A row says all that the planner knows of one."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

from .._backends import Answer, Code, Query, Runner, reference
from .._backends.cuda import operations as cuda
from .._backends.methods import (
    arithmetic,
    best_terms,
    cascade,
    components,
    dijkstra,
    dominance,
    elimination,
    floyd_warshall,
    hierarchy,
    ranged,
    saturation,
    set_products,
    spfa,
    squaring,
    sweeps,
    topological,
)
from .._backends.methods.label_search import BEST_FIRST, BY_NODE
from .._laws import DISTRIBUTIVE
from .._scalar import ir
from . import conditions, costs
from .conditions import COMPOSES, GAIN_NETWORK, HAS_ONE, NEVER_IMPROVES, Condition
from .context import Context


class Method(NamedTuple):
    name: str
    summary: str
    cpu: Code
    cost: Callable[[costs.Size], float]
    laws: tuple[str, ...] = ()  # beyond the axioms
    conditions: tuple[Condition, ...] = ()
    gpu: Code | None = None
    sets: Code | None = None  # for elements that are sets of points
    objects: Code | None = None
    copies: int | None = None  # of the dense n x n matrix beside its result, if it works on that whatever is asked
    complete: bool = True  # it fails only where the closure does not exist
    search: bool = False  # it gives its own trees of routes; for any other they are grown from the answer
    effort: int = 4  # its work, in passes over the graph for each source, or in n³
    symbols: bool = False  # it never compares two entries
    least_cost: Callable[[costs.Size], float] | None = None  # where the cost is itself costly to find
    waives: tuple[str, ...] = ()  # axioms that it does without; it then runs only when named, and only forwards
    keeps: str = ""  # what it leaves with the matrix for later queries
    forwards: bool = False  # it gains nothing by working from the columns
    narrows: bool = False  # its time goes to vector arithmetic, which narrower lanes would cut
    sparse: bool = False  # its answer is, so a dense one need not fit

    @property
    def whole(self) -> bool:
        return self.copies is not None

    def __reduce__(self) -> tuple[Any, ...]:
        return _named, (self.name,)


def _named(name: str) -> Method:
    return METHODS[name]


def _passes(with_hops: bool, runner: Runner, query: Query) -> Answer:
    skips = with_hops and query.selective and NEVER_IMPROVES.test(query, Context())
    return cascade.run(runner, query, with_hops, skips)


def _relaxation(runner: Runner, query: Query) -> Answer:
    jumps = query.through_cycles and GAIN_NETWORK.test(query, Context())
    return saturation.through_cycles(runner, query) if jumps else spfa.run(runner, query)


_KLEENE = reference.alone(reference.closure)
_RELAXING = Code((spfa.spfa,), _relaxation)
_ROWS = (
    Method(
        "floyd_warshall", "blocked Floyd-Warshall-Kleene on a register tile, O(n³)",
        Code(floyd_warshall.KERNELS, floyd_warshall.run, reference.closure), costs.floyd_warshall, (), (COMPOSES,),
        Code(cuda.CLOSURE, cuda.closure), sets=_KLEENE, objects=_KLEENE, copies=0, effort=1, symbols=True, narrows=True,
    ),
    Method(
        "arithmetic", "Kleene's recursion on halves, whose products go to BLAS, O(n³)",
        Code(floyd_warshall.KERNELS, arithmetic.closure, reference.closure), costs.arithmetic, (),
        (conditions.IS_ARITHMETIC,), copies=2, effort=1,
    ),
    Method(
        "sweeps", "Bellman-Ford over all the arcs, for a vector of sources at once, O(m) a sweep",
        Code((sweeps.sweep_until_settled,), sweeps.run), costs.sweeps, ("idempotent",), (COMPOSES, NEVER_IMPROVES),
        least_cost=costs.sweeping,
    ),
    Method(
        "dijkstra", "a best-first search from each source, O(m + n log n) each",
        Code(dijkstra.KERNELS, dijkstra.run), costs.dijkstra, ("selective",), (conditions.SETTLES_IN_ORDER,),
        search=True, effort=1,
    ),
    Method(
        "topological", "one pass in topological order from each source, O(m + n) each",
        Code((topological.sweep_in_order,), topological.run), costs.topological, (), (conditions.ACYCLIC,),
        search=True, effort=1,
    ),
    Method(
        "elimination", "sparse LU in minimum-degree order, then vectorised sweeps",
        Code(elimination.KERNELS, elimination.run), costs.elimination, (), (COMPOSES,),
        least_cost=costs.elimination_at_best, keeps="Its factors stay with the matrix, so later queries only sweep.",
    ),
    Method(
        "hierarchy", "the factors of elimination, of which a pair needs only its ancestors in the elimination tree",
        Code((hierarchy.meet,), hierarchy.run), costs.hierarchy, (), (COMPOSES,), forwards=True,
        keeps="Its factors stay with the matrix, so later queries only climb.",
    ),
    Method(
        "components", "strongly connected components, then unions of bit rows",
        Code((components.unite,), components.run), costs.components, ("idempotent",), (conditions.BOOLEAN,),
    ),
    Method(
        "spfa", "Bellman-Ford with a queue from each source, O(nm) each at worst",
        _RELAXING, costs.spfa, ("idempotent",), sets=set_products.CLOSURE, complete=False, search=True,
    ),
    Method(
        "frontier", "rounds that extend the labels which last changed",
        _RELAXING, costs.frontier, ("idempotent",), gpu=Code(cuda.FRONTIER, cuda.frontier), complete=False, search=True,
        sets=set_products.CLOSURE._replace(laws=()), objects=reference.alone(reference.rounds)._replace(laws=()),
    ),
    Method(
        "squaring", "repeated squaring, O(n³ log n)",
        Code(squaring.KERNELS, squaring.run, squaring.textbook), costs.squaring, ("idempotent",), (COMPOSES,),
        gpu=Code(cuda.PRODUCT, partial(squaring.run, multiply=cuda.multiply)), copies=1, complete=False,
    ),
    Method(
        "cascade", "the cascade rectangle's two passes, with next hops, O(n³)",
        Code(cascade.KERNELS, partial(_passes, True)), costs.cascade, ("idempotent",), (COMPOSES, HAS_ONE),
        copies=2, complete=False,
    ),
    Method(
        "hu", "Hu's two passes, O(n³)",
        Code(cascade.KERNELS, partial(_passes, False)), costs.cascade, ("idempotent",), (COMPOSES, HAS_ONE),
        copies=2, complete=False,
    ),
    Method(
        "saturation", "paths of greatest gain, with saturated arcs moved to the source",
        Code(saturation.KERNELS, saturation.run, setup=saturation.setup), lambda size: 4 * costs.dijkstra(size),
        ("selective",), (GAIN_NETWORK, NEVER_IMPROVES), Code(cuda.FRONTIER, cuda.saturation, setup=saturation.setup),
    ),
    Method(
        "dominance", "a search that keeps every undominated label at a node, and picks the best at the end",
        Code(dominance.KERNELS, dominance.run, setup=dominance.setup), costs.frontier, ("selective",),
        (conditions.HAS_ORDER,), search=True, waives=DISTRIBUTIVE,
    ),
)  # fmt: skip

METHODS = {method.name: method for method in _ROWS}
USUAL, USUAL_FOR_SETS = METHODS["floyd_warshall"], METHODS["frontier"]  # where there is nothing to weigh

# The rest answer a narrower question than a closure, so users cannot name them.
HEURISTICS = {
    name: Method(
        name, f"a search that keeps one label at a node, taken {how}, and so may miss routes",
        Code(dominance.KERNELS, partial(dominance.run, order=order), setup=partial(dominance.setup, keeps_one=True)),
        costs.frontier, ("selective",), search=True, waives=DISTRIBUTIVE,
    )
    for name, how, order in (("dijkstra_greedy", "best first", BEST_FIRST), ("floyd_greedy", "node by node", BY_NODE))
}  # fmt: skip


def best_of_terms(field: int, wish: int) -> Method:
    """For one entry over cost_path: the terms of fewest arcs, or those that are best in one field."""
    name, how = ("label_setting", "best first") if wish else ("frontier", "by rounds, until one reaches the target")
    summary = f"paths are extended {how}, and dropped once backward closures show that they must break a bound"
    return Method(name, summary, _RELAXING, costs.frontier, sets=best_terms.code(field, wish))


def within(test: ir.Function) -> Method:
    summary = "a best-first search from each source, which keeps only what it reaches, so that the answer is sparse"
    return METHODS["dijkstra"]._replace(name="ranged", summary=summary, cpu=ranged.code(test), sparse=True)
