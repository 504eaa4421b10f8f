"""One entry over the cost-path hemiring, cut to its terms of fewest arcs or to those that are best in one field."""

import math
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ..._algebra import CostPath, PathSum, WeightType
from ..._scalar import Element, Node, apply, ir, objects
from ..launch import Code, Setup
from ..program import EXACT, FLOAT, Program
from ..query import Answer, Query
from ..runner import Runner
from . import label_search
from .label_search import KERNELS, LabelSearch, best_ahead, define_search, label_program, order_by_size
from .set_products import PointGraph, bounds_of, point_graph, within_bounds

SMALL, LARGE, FREE = 1, -1, 0  # which values of a field are to be preferred


def _preference(kind: WeightType, goal: int) -> int | None:
    """None if no order is proved safe: one that longer paths only worsen, and that extension keeps."""
    wishes = {SMALL if name in ("below", "at_most") else LARGE for name in kind._bounds} | {goal} - {FREE}
    if len(wishes) != 1:
        return None if wishes else FREE
    (wish,) = wishes
    return wish if kind._drifts(upward=wish == SMALL) and kind._monotone else None


def _search_program(algebra: CostPath, wishes: list[int | None], objective: int, goal: int, mode: str) -> Program:
    ranked = [(field, wish) for field, wish in enumerate(wishes) if wish]

    def estimate(point: Element, ahead: Element) -> Element:
        whole = algebra._join.inline(point, ahead)
        return tuple((whole if wish else point)[field] for field, wish in enumerate(wishes))

    def dominates(a: Element, b: Element) -> Node:
        return ir.all_of(apply("le", *(a[field], b[field])[::wish]) for field, wish in ranked)

    return define_search(
        order_by_size(label_program(algebra._points.kinds, mode, len(bounds_of(algebra))), goal != LARGE),
        extend=lambda point, weight, limits: algebra._join.inline(point, weight),
        alive=partial(within_bounds, algebra),
        estimate=estimate,
        dominates=dominates,
        priority=lambda point: point[objective : objective + 1],
    )


class _Way(NamedTuple):
    graph: PointGraph
    wishes: list[int | None]
    best_first: bool
    dominance: bool  # it makes cycles pointless, so paths stay simple by themselves; without it, every path is tried


def _way(objective: int, goal: int, query: Query) -> _Way:
    graph, kinds = point_graph(query.cells, query.graph), query.cells.algebra._types.values()
    wishes = [_preference(kind, goal * (field == objective)) for field, kind in enumerate(kinds)]
    best_first = bool(goal and wishes[objective])
    single_arcs = not graph.visits or graph.visits.stored == 2 * graph.arcs.stored
    return _Way(graph, wishes, best_first, best_first and None not in wishes and single_arcs)


def _setup(objective: int, goal: int, query: Query) -> Setup:
    graph, wishes, _, dominance = _way(objective, goal, query)
    updates = 10 * graph.arcs.stored if dominance else graph.updates(1, query.n)
    return Setup(partial(_search_program, graph.algebra, wishes, objective, goal), (graph.mode,), updates)


def _run(objective: int, goal: int, runner: Runner, query: Any) -> Answer:
    graph, wishes, best_first, dominance = _way(objective, goal, query)
    (source,), (target,), arcs, backend = query.rows.tolist(), query.columns.tolist(), graph.arcs, runner.backend
    runner.session.advice *= not goal
    hopeful = np.asarray(best_ahead(backend, FLOAT, arcs.with_planes([np.zeros(arcs.stored)]), target) < math.inf, bool)
    if source == target or not hopeful[source]:
        return Answer(query.cells.filled((1, 1)))
    ahead = [np.zeros(query.n, int)] * len(wishes)
    for field, (kind, wish) in enumerate(zip(graph.algebra._types.values(), wishes, strict=True)):
        if wish:
            own = arcs.with_planes([arcs.planes[field]])
            ahead[field] = best_ahead(backend, graph.mode, own, target, kind._combine.function, wish == SMALL)
    found = LabelSearch(
        runner, arcs, [graph.limits(), graph.limits(loose=True)], None if dominance else graph.visits, dominance,
        order=label_search.BEST_FIRST if best_first else label_search.AS_MADE,
        target=-1 if goal and not best_first else target, hopeful=hopeful, ahead=tuple(ahead),
    ).start_at(source)  # fmt: skip
    if graph.turned_exact(found):
        return _run(objective, goal, backend.runner(_setup(objective, goal, query).program, EXACT, KERNELS, 0), query)
    terms = PathSum.of(graph.terms(found, np.flatnonzero(found.kept & (found.nodes == target))))
    return Answer((objects([terms]).reshape(1, 1),))


def code(objective: int, goal: int) -> Code:
    return Code(KERNELS, partial(_run, objective, goal), setup=partial(_setup, objective, goal))
