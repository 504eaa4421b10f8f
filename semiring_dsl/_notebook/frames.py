"""The state of a method after each of its iterations, on a small graph."""

from collections.abc import Hashable, Iterator
from functools import cmp_to_key, partial
from typing import Any, NamedTuple

import numpy as np

from .._algebra import alike
from .._backends import EXACT, Python, Query, Runner, Session, program_of
from .._backends.methods import cascade, saturation, topological
from .._matrix import WHOLE, Dense, Expression, Matrix, Window, to_dense
from .._planner import attempt
from .._planner.context import Context
from .._planner.execute import storage_of
from .._scalar import Array, Planes

Cell = tuple[int, int]

_computed = partial(Expression.compute, backend="python", progress=False)


class Frame(NamedTuple):
    caption: str
    matrix: Matrix
    consulted: tuple[Cell, ...] = ()  # the cells that the step reads
    focus: tuple[Cell, ...] = ()


def _closed(graph: Matrix, **options: Any) -> Any:
    return graph.star(**options) if graph.algebra._has_one else graph.plus(**options)


def _query(closure: Any, window: Window = WHOLE) -> Query:
    graph = storage_of(closure._operands[0], context := Context())
    return attempt.query_for(closure._op, closure._cells, graph, window, context)


def _like(graph: Matrix, planes: Planes, rows: Array | None = None) -> Matrix:
    cells = _closed(graph)._cells
    return Matrix(cells, Dense(cells.settled([plane.copy() for plane in planes])), graph._rows.take(rows), graph._rows)


def _passes(graph: Matrix, method: str, source: int) -> Iterator[Frame]:
    n, names = graph.shape[0], graph._rows
    query = _query(graph.star())
    runner = Runner(program_of(query.cells, EXACT), Python(Session()))
    passes = cascade.Passes(runner, query, method == "cascade", False)
    yield Frame("The input, with the empty path on its diagonal.", _like(graph, passes.rows))
    for visit in range(2 * n * n):
        i, k = divmod(visit if visit < n * n else 2 * n * n - 1 - visit, n)
        if i != k:
            before = _like(graph, passes.rows)
            passes.visit(visit, visit + 1)
            after, others = _like(graph, passes.rows), [j for j in range(n) if j not in (i, k)]
            improved = not alike(after._entry(i, k), before._entry(i, k))
            offers = {j: graph.algebra.times(before._entry(i, j), before._entry(j, k)) for j in others}  # type: ignore[attr-defined]
            corners = [j for j in others if alike(offers[j], after._entry(i, k))][:1] if improved else []
            outcome = "improved" if improved else "no rectangle improves it"
            outcome += f" through {names[corners[0]]}" if corners else ""
            consulted = tuple(cell for j in corners or others for cell in ((i, j), (j, k)))
            caption = f"Pass {1 + visit // (n * n)}, from {names[i]} to {names[k]}: {outcome}."
            yield Frame(caption, after, consulted, ((i, k),))


def _pivots(graph: Matrix, method: str, source: int) -> Iterator[Frame]:
    names, n = graph.row_labels, graph.shape[0]
    first = _closed(graph, at_most=1)
    yield Frame("Walks of at most one arc.", _computed(first))
    for k, name in enumerate(names):
        into, inner = graph.cols(names[: k + 1]), graph.rows(names[: k + 1])
        walks = first + (into + into @ inner.cols(names[: k + 1]).plus()) @ inner
        cross = tuple(cell for j in range(n) if j != k for cell in ((k, j), (j, k)))
        yield Frame(f"Node {name} is eliminated: walks may now pass through it.", _computed(walks), cross, ((k, k),))


def _lengths(graph: Matrix, method: str, source: int) -> Iterator[Frame]:
    n, doubling = graph.shape[0], method == "squaring"
    for length in [2**step for step in range(n.bit_length() + 1)] if doubling else range(1, n + 1):
        walks = _closed(graph, at_most=length)._select(None if doubling else np.array([source]), None)
        yield Frame(f"Walks of at most {length} arc{'s' * (length > 1)}.", _computed(walks))


def _settling(graph: Matrix, method: str, source: int) -> Iterator[Frame]:
    row = np.array([source])
    algebra: Any = graph.algebra
    arcs = _query(_closed(graph)).arcs
    final = _computed(_closed(graph)._select(row, None))
    labels = [final._entry(0, node) for node in range(graph.shape[0])]
    if method == "topological":
        order = topological.order_of(Python(Session()), arcs).tolist()  # type: ignore[union-attr]
    else:

        def compared(a: int, b: int) -> int:
            best = algebra.plus(labels[a], labels[b])
            return alike(best, labels[b]) - alike(best, labels[a])

        order = sorted(range(len(labels)), key=cmp_to_key(compared))
    settled = [source, *(node for node in order if node != source and not final._is_zero(0, node))]
    for count, node in enumerate(settled, 1):
        known = Matrix(graph._cells, arcs.keep(np.isin(arcs.tails, settled[:count])), graph._rows, graph._rows)
        tentative = _computed(_closed(known)._select(row, None))
        earlier = tuple((0, x) for x in settled[: count - 1])
        yield Frame(f"Node {graph._rows[node]} is settled, and its arcs are tried.", tentative, earlier, ((0, node),))


def _saturating(graph: Matrix, method: str, source: int) -> Iterator[Frame]:
    row, frames = np.array([source]), []
    query = _query(graph.plus(), Window(row))
    runner = Runner(saturation.gains_program(EXACT), Python(Session()))
    search = saturation.best_gains(runner, query)

    def watched(gains: Any, seeds: Any, moved: Array) -> Any:
        bounds, parents = search(gains, seeds, moved)
        ends = (graph._rows.take(side[moved]) for side in (query.arcs.tails, query.arcs.heads))
        caption = "Upper bounds from the gains alone, after the source's own arcs."
        if arcs := ", ".join(map("{} → {}".format, *ends)):
            caption = f"Saturated, and moved to the source: {arcs}."
        frames.append(Frame(caption, _like(graph, (bounds[None],), row)))
        return bounds, parents

    saturation.saturate(runner, query, watched)
    yield from frames


STEPPERS = {
    **dict.fromkeys(["cascade", "hu"], _passes),
    **dict.fromkeys(["floyd_warshall", "elimination"], _pivots),
    **dict.fromkeys(["squaring", "spfa", "frontier"], _lengths),
    **dict.fromkeys(["dijkstra", "topological"], _settling),
    "saturation": _saturating,
}


def frames_of(graph: Matrix, method: str, source: Hashable) -> list[Frame]:
    position = graph._rows.position(source, "source")
    stepper = STEPPERS[method]
    whole = stepper in (_passes, _pivots) or method == "squaring"
    rows = None if whole else np.array([position])
    _computed(_closed(graph)._select(rows, None), method=method)  # it must be sound
    return list(stepper(graph, method, position))


def changed_cells(before: Matrix, after: Matrix) -> list[Cell]:
    old, new = (to_dense(matrix._cells, matrix._host).planes for matrix in (before, after))
    return [(i, j) for i, j in np.argwhere(~after._cells.equal(old, new)).tolist()]
