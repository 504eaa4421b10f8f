"""What a demand between pairs puts on each arc, when every pair follows its route."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from itertools import accumulate, pairwise
from typing import Any

import numpy as np

from .._algebra import plus_times
from .._backends import EXACT, FLOAT, UNREACHED, Query, Runner
from .._backends.methods import tree_loads
from .._backends.methods.ahead import ADD
from .._errors import InputError, bad_argument
from .._matrix import Expression, Labels, Sparse, entries_at, to_dense, to_sparse
from .._scalar import Array
from .attempt import Routes, grow_trees
from .closure import closure
from .execute import Origin, storage_of
from .paths import closure_route, stored_routes, tight_trees

_LOPSIDED = 64  # so many times more sources than targets, and trees are grown from the targets


def amounts_of(argument: str, data: Any, asked: Expression, nodes: Labels) -> Sparse:
    """A dict by pair, a matrix or a table, on the labels of `asked`, as entries by position in `nodes`."""
    sides: Any = None
    if isinstance(data, Mapping):
        if odd := [key for key in data if not isinstance(key, tuple) or len(key) != 2]:
            raise bad_argument(f"each key of {argument}", "a pair (source, target)", odd[0])
        data = plus_times.from_edges([(*pair, amount) for pair, amount in data.items()])
    elif hasattr(data, "columns") and all(asked._columns.find(name) is not None for name in data.columns):
        sides, data = (data.index, data.columns), data.fillna(0).to_numpy()
    elif not isinstance(data, Expression) and not hasattr(data, "columns") and not hasattr(data, "adj"):
        if (shape := np.shape(data)) != asked.shape:
            needed = f"a dict by pair, a table, or a matrix of shape {asked.shape}"
            raise InputError(f"{argument} must be {needed}; got shape {shape}")
        sides = asked._rows, asked._columns
    matrix = plus_times.matrix(data)
    entries, ends = to_sparse(matrix._cells, matrix._host), []
    given, wanted = sides or (matrix._rows, matrix._columns), (asked._rows, asked._columns)
    if all(x.matches(nodes) for x in (*wanted, *(Labels(list(x)) for x in given))):
        return entries
    for side, places, known in zip(given, (entries.tails, entries.heads), wanted, strict=True):
        used, positions = np.flatnonzero(np.bincount(places)), np.zeros(len(side), np.int32)
        labels = [side[place] for place in used.tolist()]
        known.positions(labels, f"each label in {argument}")
        positions[used] = nodes.positions(labels, argument)
        ends.append(positions[places])
    return Sparse.grouped((len(nodes),) * 2, ends[0], ends[1], entries.planes)


def ends_of(demand: Sparse) -> tuple[Array, Array]:
    """The sources and the targets that it has."""
    wanted = np.zeros(demand.shape[1], bool)
    wanted[demand.heads] = True
    return np.flatnonzero(np.diff(demand.starts)), np.flatnonzero(wanted)


def _trees(node: Expression, origin: Origin, query: Query, sources: Array, targets: Array) -> Routes:
    """Those that `path` follows."""
    for stored in stored_routes(node, origin):
        return stored if stored.hops is None else Routes(np.arange(query.n), None, stored.hops.T, True)
    if origin.context.waived or not len(sources):
        return Routes(sources, None, None)
    if node is origin.expression and origin.result is not None:
        return Routes(sources, None, tight_trees(node, origin, None if len(sources) == query.n else sources))
    context, ends = origin.context.later(quiet=False), replace(query, rows=sources, columns=targets)
    if node is not origin.expression or len(sources) > _LOPSIDED * len(targets):
        found = closure(replace(ends, routes=True, strict=True), context, node._rows).routes
        return found or Routes(sources, None, None)
    rows = replace(query, rows=None if len(sources) == query.n else sources)
    labels = to_dense(query.cells, closure(rows, context, node._rows).storage.host())
    return Routes(sources, None, grow_trees(rows, labels, context))


def arc_loads(
    node: Expression, origin: Origin, query: Query, demand: Sparse | None, counting: bool = False
) -> tuple[Array, Runner]:
    """The slope of Σ demand · entry along each arc, or with `counting` the demand on it. None means all ones."""
    n, cells, arcs, everything = query.n, query.cells, query.arcs, np.arange(query.n)
    product = ADD if counting else cells.signature.times.function
    arcs = arcs.with_planes([np.zeros(arcs.stored)]) if counting else arcs
    ends = (everything, everything) if demand is None else ends_of(demand)
    roots, _, parents, backward, *_ = _trees(node, origin, query, *ends)
    parents = np.full((len(roots), n), UNREACHED, np.int32) if parents is None else parents
    some = None if np.array_equal(roots, everything) else roots
    wanted = demand and (demand.transposed() if backward else demand).take(some, None)
    mode = EXACT if object in (arcs.planes[0].dtype, demand and demand.planes[0].dtype) else FLOAT
    program = partial(tree_loads.program, product, backward)
    runner = origin.context.later().backend.runner(program, mode, tree_loads.KERNELS, parents.size)
    loads = tree_loads.run(runner, arcs.transposed() if backward else arcs, roots, parents, wanted)
    if backward:
        loads[arcs.pattern.transposed()[1]] = loads.copy()
    # Some routes are in no tree: a cycle, or one that rounding or a lack of distributivity has kept out.
    treeless = parents == UNREACHED
    treeless[np.arange(len(roots)), roots] = query.strict and not counting
    rows, others = np.nonzero(treeless)
    amounts = np.ones(len(rows), int)
    if wanted is not None and rows.size:
        strays = wanted.keep(treeless[wanted.tails, wanted.heads])
        rows, others, amounts = strays.tails.astype(np.int64), strays.heads.astype(np.int64), strays.planes[0]
    tails, heads = (others, roots[rows]) if backward else (roots[rows], others)
    if node is origin.expression and origin.result is not None:
        weights = entries_at(cells, origin.result.host(), tails, heads)
    else:
        sources, rows = np.unique(tails.astype(np.int64), return_inverse=True)
        targets, columns = np.unique(heads.astype(np.int64), return_inverse=True)
        weights = entries_at(cells, storage_of(node._select(sources, targets), origin.context.later()), rows, columns)
    for pair in np.flatnonzero(cells.present(weights)).tolist():
        route = closure_route(node, origin, int(tails[pair]), int(heads[pair]), cells.flat(weights, pair))
        _load_route(tree_loads.program(product, False, EXACT), arcs, route, amounts[pair], loads)
    return loads, runner


def _load_route(program: Any, arcs: Sparse, route: list[int], flow: Any, loads: Array) -> None:
    times, by_label, by_weight = (program.routines[name].function for name in ("times", "by_label", "by_weight"))
    steps = [int(arcs.cell(*arc)[0]) for arc in pairwise(route)]
    weights = arcs.planes[0][steps].tolist()
    labels = list(accumulate(weights, lambda label, weight: times([label, weight])[0]))
    for place in range(len(steps) - 1, 0, -1):
        (load,), (flow,) = (f([0, flow, labels[place - 1], weights[place]]) for f in (by_weight, by_label))
        loads[steps[place]] += load
    loads[steps[0]] += flow
