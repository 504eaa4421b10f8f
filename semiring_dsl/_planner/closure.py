"""Carries out one closure: choose, run, recover or blame, then add the empty path and the routes."""

from __future__ import annotations

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from .._backends import reference
from .._backends.cuda import operations as cuda
from .._backends.methods import set_products, tight_arcs
from .._backends.program import FLOAT
from .._backends.query import Query
from .._backends.runner import Runner, Unsettled
from .._backends.selection import number_modes, programs, run_checked
from .._errors import InputError, LawError
from .._matrix import elementwise
from .._matrix.cells import SetCells
from .._matrix.edges import unit_of
from .._matrix.expression import Expression
from .._matrix.storage import Dense, Sparse, Storage
from .._scalar.arrays import Array
from .._system import require_memory
from . import divergence, small
from .choice import Choice, choose, workspace
from .context import Context
from .methods import TABLE, Code
from .rewrite import WHOLE, Window

WAYS_OUT = "Ask for part of it with .rows([...]) or .cols([...]), or stream it in blocks with .to_dask()."

_PARTIAL = tuple(method.name for method in TABLE if not method.complete)
_ESSENTIAL_FROM = 8  # arcs a node; in a sparser graph nearly all of them are needed anyway


class Routes(NamedTuple):
    """A tree for each of `sources`. If `backward`, they are the targets, and parents lead on towards them."""

    sources: Array
    targets: Array | None  # a search may have stopped once it had these
    parents: Array | None
    backward: bool = False
    hops: Array | None = None


class Solved(NamedTuple):
    storage: Storage
    routes: Routes | None = None


def query_for(node: Expression, graph: Storage, window: Window, context: Context) -> Query:
    """Refuses a closure that the laws do not support."""
    algebra, detail = node.algebra, node._detail
    algebra._require(algebra._axiom_names, "a closure", context.assumed)
    selective = algebra._holds("selective", context.assumed)
    routes = context.paths and not detail.through_cycles
    return Query(
        node._cells,
        node._operands[0]._cells,
        graph,
        window.rows,
        window.columns,
        detail.start,
        routes,
        detail.through_cycles,
        False,
        selective,
    )


def result_bytes(query: Query) -> int:
    rows, columns = query.shape
    trees = min(rows, columns) if not query.cells.algebra._acts else rows
    return int(rows * columns * query.cells.item_size + query.routes * 4 * trees * query.n)


def runner_for(choice: Choice, query: Query, context: Context, mode: str) -> Runner:
    method = choice.method
    code: Any = method.gpu if choice.gpu else method.cpu
    sources, n = query.shape[choice.flips], query.n
    if method.whole:
        updates = n**3 * (1 if method.name == "floyd_warshall" else 4)
    else:
        updates = sources * (query.graph.stored + 8 * n) * (1 if method.name in ("dijkstra", "topological") else 4)
    program = code.program or programs(query.cells, choice.flips != query.flipped)
    return context.engine(choice.gpu).runner(program, mode, code.kernels, updates, context.dry)


def modes_for(choice: Choice, query: Query) -> tuple[str, ...]:
    if choice.method.cpu.program:
        return (FLOAT,)
    operands = [(query.arc_cells, query.graph)]
    if query.start is not None:
        operands.append((query.cells, Dense(query.cells.filled((1, 1), query.start))))
    return number_modes(query.cells, operands, query.n)


def _run(choice: Choice, query: Query, context: Context) -> Solved:
    code: Code = choice.method.gpu if choice.gpu and choice.method.gpu else choice.method.cpu
    facing = query.flip() if choice.flips else query
    if not choice.gpu and facing.graph.on_device:
        facing = replace(facing, graph=facing.graph.host())
    # Trees grown from labels need whole rows of them.
    grown = query.routes and choice.method.name not in ("dijkstra", "spfa", "topological")
    asked = replace(facing, columns=None) if grown else facing
    modes = modes_for(choice, query)
    try:
        answer = run_checked(
            query.cells,
            modes,
            lambda mode: runner_for(choice, query, context, mode),
            lambda runner: code.run(runner, asked),
        )
    except Unsettled as failure:
        failure.cycle = failure.cycle[:: -1 if choice.flips else 1]
        raise
    storage, routes = Dense(answer.planes), None
    if query.routes:
        parents = (
            answer.parents
            if answer.parents is not None or answer.hops is not None
            else grow_trees(asked, storage.host(), context)
        )
        routes = Routes(facing.sources, asked.columns, parents, choice.flips, answer.hops)
        storage = storage.take(None, facing.columns) if grown else storage
    return Solved(storage.transposed() if choice.flips else storage, routes)


def grow_trees(query: Query, labels: Dense, context: Context) -> Array:
    """A tree of routes for each source, from its whole row of the closure."""
    cells, graph = query.cells, query.graph.host()
    if query.rows is None and query.start is None and graph.stored > _ESSENTIAL_FROM * query.n:
        # An arc that some other route beats is on no best route, or can be swapped for that one.
        best = (
            labels.planes
            if isinstance(graph, Dense)
            else tuple(plane[graph.tails, graph.heads] for plane in labels.planes)
        )
        essential = np.logical_and.reduce([a == b for a, b in zip(graph.planes, best, strict=True)])
        arcs = graph.keep(essential & cells.present(best))
        query = replace(query, graph=arcs)
    mode = number_modes(cells, [(query.arc_cells, query.arcs), (cells, labels)], 2)[0]
    updates = labels.shape[0] * (query.arcs.stored + query.n)
    runner = context.engine().runner(programs(cells, query.flipped), mode, tight_arcs.KERNELS, updates)
    context.session.begin("routes")
    return tight_arcs.trees(runner, query.arcs, query.seeds, query.sources, labels.planes)


def _run_on_sets(choice: Choice, query: Query, context: Context) -> Solved:
    if choice.method.whole:
        result = elementwise.to_sparse(query.cells, Dense(reference.closure(query, context.session).planes))
        if sum(map(len, result.planes[0])) > context.session.max_terms:
            raise context.session.too_many_terms()
        return Solved(result)
    return Solved(set_products.closure(context.engine(), query.cells, query.arcs, query.sources, query.columns))


def strict_closure(query: Query, context: Context, labels: Any, excluded: tuple[str, ...] = ()) -> Solved:
    if 0 in query.shape:
        return Solved(Dense(query.cells.filled(query.shape)))
    sets = isinstance(query.cells, SetCells)
    what = f"The closure, of {query.shape[0]:,} x {query.shape[1]:,},"
    if not sets:
        require_memory(result_bytes(query), what, WAYS_OUT)
    try:
        choice = choose(query, context, excluded)
    except (LawError, InputError):
        if context.method != "auto" or (part := divergence.relevant_part(query)) is None:
            raise
        return strict_closure(part, context, labels, excluded)
    if choice.method.whole:
        require_memory(result_bytes(query) + workspace(choice.method, query), what, WAYS_OUT)
    context.session.begin(choice.method.name)
    try:
        return (_run_on_sets if sets else _run)(choice, query, context)
    except Unsettled as caught:
        failure = caught.with_traceback(None)  # which would keep the failed run's arrays alive
    if (part := divergence.relevant_part(query)) is not None:
        return strict_closure(part, context, labels, excluded)
    if choice.method.complete or sets or query.cells.algebra._acts or divergence.diverges(query, failure.cycle):
        raise divergence.blame(query, failure, context, labels)
    solved = strict_closure(query, context.later(session=context.session), labels, _PARTIAL)
    if context.method != "auto":
        raise InputError(
            f"method {context.method!r} is refused: a cycle near {labels[failure.node]!r} improves routes, though "
            "the closure exists. Use 'floyd_warshall' or 'elimination'."
        )
    return solved


def with_empty_path(query: Query, storage: Storage) -> Storage:
    """Adds one, or an action's start, where a row meets its own column. Dense planes are changed in place."""
    cells = query.cells
    if query.columns is None:
        rows, columns = np.arange(query.shape[0]), query.sources
    elif query.rows is None:
        rows, columns = query.columns, np.arange(query.shape[1])
    else:
        _, rows, columns = np.intersect1d(query.rows, query.columns, assume_unique=True, return_indices=True)
    units = cells.filled(len(rows), query.start or unit_of(cells))
    if isinstance(storage, Sparse):
        return elementwise.add(cells, Sparse.grouped(storage.shape, rows, columns, units), storage)
    if storage.on_device:
        return cuda.add_at(cells, storage, rows, columns, units)
    total = cells.plus(units, tuple([plane[rows, columns] for plane in storage.planes]))
    return Dense(elementwise.assigned(cells, storage.planes, (rows, columns), total))


def solve(node: Expression, graph: Storage, window: Window, context: Context) -> Solved:
    if window is WHOLE and (quick := small.closed(node, graph, context)):
        return Solved(quick)
    query = query_for(node, graph, window, context)
    storage, routes = strict_closure(query, context, node._rows)
    return Solved(storage if node._detail.strict else with_empty_path(query, storage), routes)
