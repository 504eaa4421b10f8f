"""One attempt at a closure: choose a method, run it, and add the empty path and the routes."""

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
from .._matrix import elementwise
from .._matrix.cells import SetCells
from .._matrix.edges import unit_of
from .._matrix.expression import Expression
from .._matrix.storage import Dense, Sparse, Storage
from .._scalar.arrays import Array
from .._system import require_memory
from .choice import Choice, choose, workspace
from .context import Context
from .methods import Code, Method
from .rewrite import Window

WAYS_OUT = "Ask for part of it with .rows([...]) or .cols([...]), or stream it in blocks with .to_dask()."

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
    method: Method | None = None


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
        detail.strict,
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
        hops = answer.hops if answer.hops is not None and leads_home(answer.hops) else None
        parents = answer.parents
        if parents is None and hops is None:
            parents = grow_trees(asked, storage.host(), context)
        routes = Routes(facing.sources, asked.columns, parents, choice.flips, hops)
        storage = storage.take(None, facing.columns) if grown else storage
    return Solved(storage.transposed() if choice.flips else storage, routes)


def leads_home(hops: Array) -> bool:
    """Ties can leave next hops going round in circles."""
    columns = np.arange(len(hops))
    ahead = np.where(hops < 0, columns, hops)
    np.fill_diagonal(ahead, columns)
    for _ in range(len(hops).bit_length()):
        ahead = ahead[ahead, columns]
    return bool((ahead == columns).all())


def essential_part(query: Query, labels: Dense) -> Query:
    """An arc that another route beats is on no best route, or can be swapped for that one. `labels` has all rows."""
    graph = query.graph.host()
    if query.start is not None or graph.stored <= _ESSENTIAL_FROM * query.n:
        return query
    best = (
        labels.planes if isinstance(graph, Dense) else tuple(plane[graph.tails, graph.heads] for plane in labels.planes)
    )
    essential = np.logical_and.reduce([a == b for a, b in zip(graph.planes, best, strict=True)])
    return replace(query, graph=graph.keep(essential & query.cells.present(best)))


def grow_trees(query: Query, labels: Dense, context: Context) -> Array:
    """A tree of routes for each source, from its whole row of the closure."""
    cells, query = query.cells, essential_part(query, labels) if query.rows is None else query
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


def require_room(query: Query, workspace: int = 0) -> None:
    if not isinstance(query.cells, SetCells):
        require_memory(
            result_bytes(query) + workspace, f"The closure, of {query.shape[0]:,} x {query.shape[1]:,},", WAYS_OUT
        )


def attempt(query: Query, context: Context, excluded: tuple[str, ...] = ()) -> Solved:
    """Raises Unsettled where the method finds no closure."""
    choice = choose(query, context, excluded)
    if choice.method.whole:
        require_room(query, workspace(choice.method, query))
    context.session.begin(choice.method.name)
    try:
        solved = (_run_on_sets if isinstance(query.cells, SetCells) else _run)(choice, query, context)
    except Unsettled as failure:
        failure.conclusive = choice.method.complete
        raise
    storage = solved.storage if query.strict else with_empty_path(query, solved.storage)
    return Solved(storage, solved.routes, choice.method)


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
