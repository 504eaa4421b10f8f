"""One attempt at a closure: choose a method, run it, and add the empty path and the routes."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._backends import Launch, Query, Unsettled, Walk, narrowed, number_modes, own_setup, programs
from .._backends.cuda import operations as cuda
from .._backends.methods import tight_arcs
from .._matrix import Cells, Closure, Dense, Sparse, Storage, Window, elementwise
from .._scalar import Array, picked
from .._system import require_memory
from .choice import Admits, Choice, choose, code_for, laws_for, workspace
from .context import Context
from .methods import Method
from .plan import Decision

WAYS_OUT = "Ask for part of it with .rows([...]) or .cols([...]), or stream it in blocks with .to_dask()."

_ESSENTIAL_FROM = 8  # arcs a node; in a sparser graph nearly all of them are needed anyway


class Routes(NamedTuple):
    """A tree for each of `sources`. If `backward`, they are the targets, and parents lead on towards them."""

    sources: Array
    targets: Array | None  # a search may have stopped once it had these
    parents: Array | None
    backward: bool = False
    hops: Array | None = None
    walks: Callable[[int, int], Walk] | None = None


class Solved(NamedTuple):
    storage: Storage
    routes: Routes | None = None
    method: Method | None = None


def query_for(op: Closure, cells: Cells, graph: Storage, window: Window, context: Context) -> Query:
    """Refuses a closure that the laws do not support."""
    algebra, routes = cells.algebra, context.paths and not op.through_cycles
    algebra._require(algebra._axioms_but(context.waived), "a closure", context.assumed)
    selective = algebra._holds("selective", context.assumed)
    ends = window.rows, window.columns
    return Query(cells, graph, *ends, op.start, routes, op.through_cycles, selective=selective, strict=op.strict)


def _result_bytes(query: Query) -> int:
    rows, columns = query.shape
    trees = rows if query.cells.algebra._acts else min(rows, columns)
    return int(rows * columns * query.cells.item_size + query.routes * 4 * trees * query.n)


def require_room(query: Query, context: Context, workspace: int = 0) -> None:
    if query.cells.fixed and not context.session.dry and not (context.row and context.row.sparse):
        what = f"The closure, of {query.shape[0]:,} x {query.shape[1]:,},"
        require_memory(_result_bytes(query) + workspace, what, WAYS_OUT)


def _launch(choice: Choice, query: Query, flips: bool, context: Context) -> Launch:
    method, cells, n, backend = choice.method, query.cells, query.n, context.backend
    if method.gpu and not query.through_cycles:
        backend = backend.placed(cells, choice.seconds.get(method.name, 0), query.graph)
    code = code_for(method, query, backend)
    assert code is not None
    if code.setup:
        return Launch(backend, cells, code, code.setup(query))
    updates = method.effort * (n**3 if method.whole else query.shape[flips] * (query.graph.stored + 8 * n))
    setup = own_setup(backend, cells, query.operands, n, updates, flips != query.flipped)
    return Launch(backend, cells, code, narrowed(setup, backend, cells, query.operands, n) if method.narrows else setup)


def _decision(choice: Choice, query: Query, flips: bool, launch: Launch) -> Decision:
    method, most = choice.method, launch.runner.session.max_terms
    reasons = [
        f"{method.name} is {'as asked' if choice.named else 'the cheapest that is sound here'}: {method.summary}.",
        *(f"Checked: {condition.met}{condition.detail(query)}." for condition in method.conditions if condition.met),
        "There are fewer columns than rows, so it works backwards from them, with the sides of ⊗ swapped." * flips,
        method.keeps,
        "" if query.graph.known else "The choice is made again once the operand's entries are known.",
        f"Entries are sets that grow as needed, up to max_terms={most:,}." * (query.cells.held == "sets"),
    ]
    laws = query.cells.algebra._axioms_but(method.waives) + laws_for(method, query) + ("selective",) * query.routes
    memory = query.graph.stored * query.cells.item_size if method.sparse else _result_bytes(query)
    memory += workspace(method, query)
    return Decision(method.name, list(filter(None, reasons)), laws, memory, launch, choice.rejected, rank=2)


def attempt(query: Query, context: Context, admits: Admits = None) -> Solved:
    """Raises Unsettled where the method finds no closure."""
    choice = choose(query, context, admits)
    method = choice.method
    flips = query.flips and not (choice.method.whole or choice.method.waives or choice.method.forwards)
    launch = _launch(choice, query, flips, context)
    context.start(_decision(choice, query, flips, launch))
    if method.whole:
        require_room(query, context, workspace(method, query))
    context.session.begin(method.name)
    facing = query.flip() if flips else query
    if facing.graph.on_device and not launch.runner.backend.on_device:
        facing = replace(facing, graph=facing.graph.host())
    grown = query.routes and not method.search  # trees grown from labels need whole rows of them
    asked = replace(facing, columns=None) if grown else facing
    try:
        answer = launch.run(asked)
    except Unsettled as failure:
        failure.cycle, failure.conclusive = failure.cycle[:: -1 if flips else 1], method.complete
        raise
    storage, routes = answer.storage, None
    if query.routes:
        hops = answer.hops if answer.hops is not None and leads_home(answer.hops) else None
        parents = answer.parents
        if parents is None and hops is None and answer.walks is None:
            parents = grow_trees(asked, elementwise.to_dense(query.cells, storage.host()), context)
        routes = Routes(facing.sources, asked.columns, parents, flips, hops, answer.walks)
        storage = storage.take(None, facing.columns) if grown else storage
    storage = storage.transposed() if flips else storage
    return Solved(storage if query.strict or answer.has_empty_path else with_empty_path(query, storage), routes, method)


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
    best = labels.planes if isinstance(graph, Dense) else picked(labels.planes, (graph.tails, graph.heads))
    return replace(query, graph=graph.keep(query.cells.equal(graph.planes, best) & query.cells.present(best)))


def grow_trees(query: Query, labels: Dense, context: Context) -> Array:
    """A tree of routes for each source, from its whole row of the closure."""
    cells, query = query.cells, essential_part(query, labels) if query.rows is None else query
    mode = number_modes(cells, [(cells.arc_cells, query.arcs), (cells, labels)], 2)[0]
    updates = labels.shape[0] * (query.arcs.stored + query.n)
    runner = context.backend.host.runner(programs(cells, query.flipped), mode, (tight_arcs.grow_trees,), updates)
    context.session.begin("routes")
    return tight_arcs.trees(runner, query.arcs, query.seeds, query.sources, labels.planes)


def with_empty_path(query: Query, storage: Storage) -> Storage:
    """Adds one, or an action's start, where a row meets its own column. Dense planes are changed in place."""
    cells = query.cells
    if query.columns is None:
        rows, columns = np.arange(query.shape[0]), query.sources
    elif query.rows is None:
        rows, columns = query.columns, np.arange(query.shape[1])
    else:
        _, rows, columns = np.intersect1d(query.rows, query.columns, assume_unique=True, return_indices=True)
    units = cells.filled(len(rows), query.start or cells.one)
    if isinstance(storage, Sparse):
        return elementwise.add(cells, Sparse.grouped(storage.shape, rows, columns, units), storage)
    if storage.on_device:
        return cuda.add_at(cells, storage, rows, columns, units)
    total = cells.plus(units, picked(storage.planes, (rows, columns)))
    return Dense(elementwise.assigned(cells, storage.planes, (rows, columns), total))
