"""What a demand between pairs puts on each arc. That is also the derivative of a closure by the arcs' weights."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from itertools import accumulate, pairwise
from typing import Any, cast

import numpy as np

from .._algebra import plus_times
from .._backends import EXACT, FLOAT, UNREACHED, Query, Runner, spans
from .._backends.methods import tree_loads
from .._backends.methods.label_search import ADD
from .._errors import InputError, LawError, bad_argument
from .._laws import ORDINARY
from .._matrix import LONE, Dense, Expression, Labels, Matrix, Options, Sparse, cells_of, written
from .._matrix.elementwise import entries_at, to_dense, to_sparse
from .._matrix.nodes import Closure
from .._scalar import Array, ir
from .attempt import Routes, grow_trees
from .closure import closure
from .conditions import has_numbers
from .context import Context
from .divergence import relevant_part
from .execute import Origin, context_for, explain, storage_of
from .paths import closure_route, query_of, stored_routes, tight_trees

_LOPSIDED = 64  # so many times more sources than targets, and trees are grown from the targets
_CHUNK = 1 << 20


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
    runner = origin.context.later().backend.runner(program, mode, (tree_loads.add_loads,), parents.size)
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


def _expected(query: Query, seed: Sparse, rate: Any, context: Context) -> tuple[Sparse, Array]:
    """Some arcs, and the slope along each: Σ seed[u, v] · A*[u, tail] · A*[head, v], in ordinary coordinates."""
    sources, targets = ends_of(seed)
    arcs = (relevant_part(replace(query, rows=sources, columns=targets)) or query).arcs
    cells = cells_of(query.cells.algebra, "object" if query.cells.dtype == "object" and not rate else "float64")
    arcs, n, nodes = arcs.with_planes(cells.settled(arcs.planes)), query.n, Labels(range(query.n))
    graph, few, seed = Matrix(cells, arcs, nodes, nodes), Labels(range(len(sources))), seed.take(sources, None)

    def dense(expression: Expression) -> Array:
        return to_dense(cells, storage_of(expression, context)).planes[0]

    reached = dense(graph.star()._select(None if len(sources) == n else sources, None))
    before = Matrix(cells, Dense([reached]), few, nodes)
    parts, tails, heads = [(1, seed.with_planes(cells.settled(seed.planes)))], arcs.tails, arcs.heads
    if rate:  # each amount is divided by its entry, and a sign has no logarithm
        entries = dense(before @ graph if query.strict else before)[seed.tails, seed.heads]
        amounts = seed.planes[0].astype(float)
        shares = seed.with_planes([np.log(abs(amounts)) / float(rate) - entries])
        parts = [(sign, shares.keep((sign * amounts > 0) & np.isfinite(entries))) for sign in (1, -1)]
    slopes = np.zeros(arcs.stored, cells.plane_types[0])
    for sign, part in (x for x in parts if x[1].stored):
        if 8 * len(sources) <= len(targets):
            lines = (Matrix(cells, part.take(np.array([x]), None), LONE, nodes) for x in few)
            after = np.hstack([dense(graph.star() @ line) for line in lines])
        else:
            ends = Matrix(cells, part.transposed(), nodes, few)
            after = dense((before if len(sources) == n else graph.star()) @ ends)
        if n * n <= 16 * arcs.stored:
            blocks: Any = [dense(before.T @ Matrix(cells, Dense([after]), nodes, few).T)[None, tails, heads]]
        else:
            chunks = [slice(*x) for x in spans(0, len(reached), max(1, _CHUNK // (arcs.stored + 1)))]
            blocks = (cells.times((reached[x, tails],), (after.T[x, heads],))[0] for x in chunks)
        for block in blocks:
            slopes += sign * (np.exp(float(rate) * (block + arcs.planes[0])) if rate else block).sum(axis=0)
    return arcs, slopes


def gradient(asked: Expression, seed: Any) -> Matrix:
    known = asked._origin if isinstance(asked, Matrix) else None
    origin = known or Origin(asked, context_for(asked, Options()))
    node, algebra, cells = origin.closure(), cast(Any, asked.algebra), cast(Any, asked._cells)
    if not isinstance(node._op, Closure):
        raise InputError(f"gradient needs a closure, such as A.star(), or some rows or columns of one; got {node!r}")
    if algebra._acts or not cells.fixed or cells.domain.kinds != (ir.REAL,):
        raise InputError(f"gradient needs a Semiring or Hemiring whose elements are one real number; got {algebra!r}")
    query, amounts = query_of(node, origin), amounts_of("seed", seed, asked, node._rows)
    if not has_numbers(query):
        raise InputError("gradient needs entries that are numbers; got SymPy symbols")
    plan = replace(explain(asked, Options()), formula=f"gradient({written(origin.expression)[0]})")
    if query.selective:
        arcs, (slopes, runner) = query.arcs, arc_loads(node, origin, query, amounts)
        why = "⊕ is selective, so the seed goes back along each pair's route."
        plan.source = runner.source((tree_loads.add_loads,))
    elif (rate := algebra._rate) is not None:
        arcs, slopes = _expected(query, amounts, rate, origin.context.later())
        coordinates = "ordinary arithmetic" + f" on exp({float(rate):g}·x)" * (rate != ORDINARY)
        why = f"The algebra is proved to be {coordinates}, so a closure from each end of the pairs gives the slopes."
    else:
        needed = "gradient needs a selective ⊕, or ordinary arithmetic on x or on exp(k·x)."
        raise LawError(f"{needed} Neither is proved of {algebra.name!r}.", algebra._law("selective"))
    plan.reasons = [why, *plan.reasons]
    held = cells_of(plus_times, "object" if slopes.dtype == object else "float64")
    result = Matrix(held, arcs.with_planes(held.settled([slopes])).keep(slopes != 0), node._rows, node._rows)
    result._account = plan
    return result
