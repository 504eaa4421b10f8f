"""Paths between two nodes that keep the bounds of a cost-path hemiring (Denby)."""

from __future__ import annotations

from collections.abc import Hashable
from functools import partial
from typing import Any

import numpy as np

from .._algebra.catalogue import boolean
from .._algebra.cost_path import CostPath, PathSum, Term
from .._algebra.weight_types import WeightType
from .._backends.methods import dijkstra
from .._backends.methods.label_search import AS_MADE, BEST_FIRST, KERNELS, LabelSearch
from .._backends.methods.set_products import (
    PointGraph,
    bounds_of,
    define_search,
    label_program,
    order_by_size,
    point_graph,
    within_bounds,
)
from .._backends.program import LABEL, WEIGHT, Program
from .._backends.query import Query
from .._errors import InputError, bad_argument, require_choice
from .._matrix.cells import cells_of
from .._matrix.expression import Expression, Options
from .._matrix.labels import Labels
from .._matrix.matrix import Matrix
from .._matrix.storage import Sparse
from .._planner.context import Context
from .._planner.execute import storage_of
from .._scalar import ir
from .._scalar.arrays import Array
from .._scalar.ir import Element, Node, apply

SMALL, LARGE, FREE = 1, -1, 0  # which values of a field are to be preferred


def _preference(kind: WeightType, goal: int) -> int | None:
    """None if no order is proved safe: one that longer paths only worsen, and that extension keeps."""
    wishes = {SMALL if name in ("below", "at_most") else LARGE for name in kind._bounds} | {goal} - {FREE}
    if len(wishes) != 1:
        return None if wishes else FREE
    (wish,) = wishes
    return wish if kind._drifts(upward=wish == SMALL) and kind._monotone else None


def _bound_program(kind: WeightType, wish: int, mode: str) -> Program:
    program = order_by_size(Program({LABEL: [ir.REAL], WEIGHT: [ir.REAL]}, mode), wish == SMALL)
    program.define("times", [LABEL, WEIGHT], LABEL, lambda ahead, arc: kind._combine.function.inline(arc, ahead))
    return program.shared()


def _best_ahead(graph: PointGraph, entering: Sparse, field: int, program: Any, target: int, context: Context) -> Array:
    """A backward closure over one field: the best that it can be from each node to the target."""
    runner = context.backend.runner(program, graph.mode, dijkstra.KERNELS, entering.stored + 8 * entering.shape[0])
    query = Query(None, entering.with_planes([entering.planes[field]]), np.array([target]))
    return dijkstra.run(runner, query).planes[0][0]


def _reaches(entering: Sparse, target: int, context: Context) -> Array:
    nodes = Labels(range(entering.shape[0]))
    pattern = Matrix(cells_of(boolean, "bool"), entering.with_planes([np.ones(entering.stored, bool)]), nodes, nodes)
    return storage_of(pattern.star().rows([target]), context.later(method="spfa")).planes[0][0]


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


def constrained(
    matrix: Expression,
    source: Hashable,
    target: Hashable,
    *,
    minimize: str | None = None,
    maximize: str | None = None,
    method: str = "frontier",
    backend: str = "auto",
    max_terms: int = 10_000_000,
) -> list[Term]:
    """Feasible paths from source to target, as a list of terms that is empty if there is none.

    By default these are all the paths of fewest arcs, as in the paper. With `minimize` or `maximize`
    naming a field, the list is headed by the true optimum. `max_terms` caps the partial paths held.

    >>> from semiring_dsl import additive, cost_path
    >>> H = cost_path(cost=additive(), use=additive(at_most=7))
    >>> M = H.from_edges([(0, 1, (1, 5)), (0, 2, (2, 1)), (2, 1, (2, 1)), (1, 3, (1, 3))])
    >>> constrained(M, 0, 3, minimize="cost")[0]
    c(5, 5) p(0, 2, 1, 3)
    """
    if not isinstance(matrix, Expression) or not isinstance(algebra := matrix.algebra, CostPath):
        raise bad_argument("matrix", "a matrix over cost_path(...)", matrix)
    require_choice("method", method, ("frontier", "auto"))
    require_choice("backend", backend, ("auto", "numba", "python"))
    if minimize is not None and maximize is not None:
        raise InputError("give minimize or maximize; got both")
    goal, names = SMALL if minimize is not None else LARGE if maximize is not None else FREE, list(algebra._types)
    if goal:
        require_choice("minimize" if goal == SMALL else "maximize", minimize or maximize, names)
    objective = names.index(minimize or maximize or names[0])
    context = Context.checked(algebra, Options(backend=backend, max_terms=max_terms))
    algebra._require(algebra._axiom_names, "a constrained search")
    square = matrix._square("constrained")
    start, end = square._rows.position(source, "source"), square._rows.position(target, "target")
    graph = point_graph(square._cells, storage_of(square, context))
    entering = graph.arcs.transposed()
    hopeful = _reaches(entering, end, context)
    if start == end or not hopeful[start]:
        return []

    kinds = list(algebra._types.values())
    wishes = [_preference(kind, goal * (field == objective)) for field, kind in enumerate(kinds)]

    def best_ahead() -> tuple[Array, ...]:
        return tuple(
            _best_ahead(graph, graph.arcs.transposed(), field, partial(_bound_program, kind, wish), end, context)
            if wish
            else np.zeros(len(hopeful), int)
            for field, (kind, wish) in enumerate(zip(kinds, wishes, strict=True))
        )

    ahead = best_ahead()
    # Dominance makes cycles pointless, so paths stay simple by themselves. Without it, every path is tried.
    best_first = bool(goal and wishes[objective])
    dominance = (
        best_first and None not in wishes and graph.visits is not None and graph.visits.stored == 2 * graph.arcs.stored
    )
    updates = 10 * graph.arcs.stored if dominance else graph.updates(1, len(hopeful))
    while True:
        program = partial(_search_program, algebra, wishes, objective, goal)
        runner = context.backend.runner(program, graph.mode, KERNELS, updates)
        exhaustive = bool(goal) and not best_first
        found = LabelSearch(
            runner,
            graph.arcs,
            [graph.limits(), graph.limits(loose=True)],
            None if dominance else graph.visits,
            dominance,
            order=BEST_FIRST if best_first else AS_MADE,
            target=-1 if exhaustive else end,
            hopeful=hopeful,
            ahead=ahead,
        ).start_at(start)
        if not graph.outgrew_floats(found):
            break
        graph.become_exact()
        ahead = best_ahead()
    terms = PathSum.of(graph.terms(found, np.flatnonzero(found.kept & (found.nodes == end))))
    return sorted(terms, key=lambda term: goal * term.weight[objective] if goal else 0)
