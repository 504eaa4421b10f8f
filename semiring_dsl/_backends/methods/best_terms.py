"""One entry over the cost-path hemiring, cut to its terms of fewest arcs or to those that are best in one field."""

from __future__ import annotations

import math
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ..._algebra.cost_path import CostPath, PathSum
from ..._algebra.weight_types import WeightType
from ..._scalar import ir
from ..._scalar.arrays import objects
from ..._scalar.ir import Element, Node, apply
from ..launch import Code, Setup
from ..program import EXACT, FLOAT, Program
from ..query import Answer, Query
from ..runner import Runner
from .ahead import best_ahead
from .label_search import AS_MADE, BEST_FIRST, KERNELS, LabelSearch
from .set_products import PointGraph, bounds_of, define_search, label_program, order_by_size, point_graph, within_bounds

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
        return tuple(
            whole if wish else part
            for whole, part, wish in zip(algebra._join.inline(point, ahead), point, wishes, strict=True)
        )

    def dominates(a: Element, b: Element) -> Node:
        return ir.all_of(apply("le", *(a[field], b[field])[::wish]) for field, wish in ranked)

    return define_search(
        order_by_size(label_program(algebra._points.kinds, mode, len(bounds_of(algebra))), goal != LARGE),
        extend=lambda point, weight, limits: algebra._join.inline(point, weight),
        alive=partial(within_bounds, algebra),
        estimate=estimate,
        dominates=dominates,
        priority=lambda point: point[objective : objective + 1],
    ).shared()


class _Way(NamedTuple):
    graph: PointGraph
    wishes: list[int | None]
    best_first: bool
    dominance: bool  # it makes cycles pointless, so paths stay simple by themselves; without it, every path is tried


def _way(objective: int, goal: int, query: Query) -> _Way:
    graph, kinds = point_graph(query.cells, query.graph), query.cells.algebra._types.values()
    wishes = [_preference(kind, goal * (field == objective)) for field, kind in enumerate(kinds)]
    best_first, single_arcs = (
        bool(goal and wishes[objective]),
        not graph.visits or graph.visits.stored == 2 * graph.arcs.stored,
    )
    return _Way(graph, wishes, best_first, best_first and None not in wishes and single_arcs)


def _setup(objective: int, goal: int, query: Query) -> Setup:
    graph, wishes, _, dominance = _way(objective, goal, query)
    updates = 10 * graph.arcs.stored if dominance else graph.updates(1, query.n)
    return Setup(partial(_search_program, graph.algebra, wishes, objective, goal), (graph.mode,), updates)


def _run(objective: int, goal: int, runner: Runner, query: Any) -> Answer:
    graph, wishes, best_first, dominance = _way(objective, goal, query)
    (source,), (target,), arcs, backend = query.rows.tolist(), query.columns.tolist(), graph.arcs, runner.backend
    runner.session.advice *= not goal
    hopeful = np.asarray(best_ahead(backend, FLOAT, arcs, np.zeros(arcs.stored), target) < math.inf, bool)
    if source == target or not hopeful[source]:
        return Answer(query.cells.filled((1, 1)))
    ahead = tuple(
        best_ahead(backend, graph.mode, arcs, plane, target, kind._combine.function, wish == SMALL)
        if wish
        else np.zeros(query.n, int)
        for plane, kind, wish in zip(arcs.planes, graph.algebra._types.values(), wishes, strict=True)
    )
    found = LabelSearch(
        runner, arcs, [graph.limits(), graph.limits(loose=True)], None if dominance else graph.visits, dominance,
        order=BEST_FIRST if best_first else AS_MADE, target=-1 if goal and not best_first else target,
        hopeful=hopeful, ahead=ahead,
    ).start_at(source)  # fmt: skip
    if graph.outgrew_floats(found):
        graph.become_exact()
        return _run(objective, goal, backend.runner(_setup(objective, goal, query).program, EXACT, KERNELS, 0), query)
    terms = PathSum.of(graph.terms(found, np.flatnonzero(found.kept & (found.nodes == target))))
    return Answer((objects([terms]).reshape(1, 1),))


def code(objective: int, goal: int) -> Code:
    return Code(KERNELS, partial(_run, objective, goal), setup=partial(_setup, objective, goal))
