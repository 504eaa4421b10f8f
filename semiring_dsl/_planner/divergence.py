"""When a closure fails: set aside what the query cannot touch, and find the cycle to blame."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import reduce
from typing import Any

import numpy as np

from .._backends.cpu.vocabulary import ROOT
from .._backends.methods import spfa
from .._backends.program import EXACT, FLOAT
from .._backends.query import Query
from .._backends.reference import Arithmetic, elements_of
from .._backends.runner import Unsettled
from .._backends.selection import programs
from .._backends.session import Session
from .._errors import DivergenceError, LimitError, SemiringError, brief
from .._matrix.cells import SetCells
from .._matrix.storage import Sparse
from .._scalar.arrays import Array
from .._scalar.carriers import element_text
from .._scalar.domain import Flat
from .context import Context

_ROTATIONS = 8
_SHOWN = 12


def _breadth_first(arcs: Sparse, origins: Array) -> Array:
    """The parent of each node in a search from all the origins: n at an origin, negative if unreached."""
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import breadth_first_order

    n, heads = arcs.shape[0], np.concatenate([arcs.heads, origins]).astype(np.int32)
    graph = csr_array(
        (np.ones(len(heads)), heads, np.append(arcs.starts, len(heads)).astype(np.int32)), shape=(n + 1, n + 1)
    )
    parents: Array = breadth_first_order(graph, n)[1][:n]
    return parents


def _between(arcs: Sparse, sources: Array | None, targets: Array | None) -> Sparse:
    """The arcs on some walk from a source to a target."""
    useful = np.ones(arcs.stored, bool)
    if sources is not None:
        useful &= _breadth_first(arcs, sources)[arcs.tails] >= 0
    if targets is not None:
        useful &= _breadth_first(arcs.transposed(), targets)[arcs.heads] >= 0
    return arcs.keep(useful)


def relevant_part(query: Query) -> Query | None:
    """The query without the arcs that cannot affect it, or None if there are none."""
    if query.rows is None and query.columns is None:
        return None
    arcs = _between(query.arcs, query.rows, query.columns)
    return None if arcs is query.arcs else replace(query, graph=arcs)


def _lap_weights(query: Query, cycle: Sequence[int]) -> Iterator[Flat]:
    """Rounding can make the weight depend on where the lap starts."""
    arcs, times = query.arcs, Arithmetic(query.cells, Session()).times
    positions = [arcs.cell(tail, head)[0] for tail, head in zip(cycle, [*cycle[1:], cycle[0]], strict=True)]
    weights = elements_of(query.cells, tuple(plane[positions] for plane in arcs.planes))
    for start in range(min(len(cycle), _ROTATIONS)):
        yield reduce(times, weights[start:] + weights[:start])


def _divergent_lap(query: Query, cycle: Sequence[int]) -> Flat | None:
    laps = Arithmetic(query.cells, Session()).laps
    return next((weight for weight in _lap_weights(query, cycle) if laps(weight) is None), None)


def diverges(query: Query, cycle: Sequence[int]) -> bool:
    return bool(cycle) and _divergent_lap(query, cycle) is not None


def _traced(parents: Array, node: int, root: int) -> list[int]:
    chain = [node]
    while parents[chain[-1]] != root:
        chain.append(int(parents[chain[-1]]))
    return [node, *chain[:0:-1]]


def _suspects(query: Query, failure: Unsettled, context: Context) -> Iterator[list[int]]:
    if failure.cycle:
        yield failure.cycle
    node, n, cells = failure.node, query.n, query.cells
    here = np.array([node])
    around = _between(query.arcs, here, here)
    if not around.stored:
        return
    first = around.take(here, None)
    yield _traced(_breadth_first(around, first.heads), node, n)
    if isinstance(cells, SetCells) or cells.algebra._acts:
        return
    # The best cycle through the node, judged by each field in turn.
    open_ended = replace(
        query, graph=around.keep(around.tails != node), rows=here, columns=None, routes=True, selective=True
    )
    mode = EXACT if any(plane.dtype == object for plane in around.planes) else FLOAT
    for field in [None] if query.selective else range(len(cells.kinds)):
        runner = (
            context.later().engine().runner(programs(cells, ranked_by=field), mode, spfa.KERNELS, 8 * around.stored)
        )
        try:
            parents: Any = spfa.run(runner, open_ended, first).parents
            if parents[0, node] != -1:
                yield _traced(parents[0], node, ROOT)
        except Unsettled as found:
            if found.cycle:
                yield found.cycle


def _some_cycle_before(query: Query, node: int) -> int:
    """A node on a cycle that leads to `node`, or `node` itself."""
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import connected_components

    arcs = _between(query.arcs, None, np.array([node]))
    _, component = connected_components(
        csr_array((np.ones(arcs.stored), (arcs.tails, arcs.heads)), arcs.shape), connection="strong"
    )
    inner = arcs.tails[component[arcs.tails] == component[arcs.heads]]
    return int(inner[0]) if inner.size and node not in inner else node


def blame(query: Query, failure: Unsettled, context: Context, labels: Any) -> SemiringError:
    cells, algebra = query.cells, query.cells.algebra
    if algebra._acts and not failure.cycle:
        failure.node = _some_cycle_before(query, failure.node)
    cycle: list[int] = []
    lap = None
    for cycle in _suspects(query, failure, context):
        if algebra._acts or (lap := _divergent_lap(query, cycle)) is not None:
            break
    if not cycle:
        return LimitError(f"the walks through {brief(labels[failure.node])} overflow {cells.dtype}. Use dtype=object.")
    turn = cycle.index(min(cycle))
    nodes = [labels[position] for position in cycle[turn:] + cycle[:turn]]
    shown = " → ".join([*map(brief, nodes[:_SHOWN]), *["…"] * (len(nodes) > _SHOWN), brief(nodes[0])])
    opening = f"the closure over {algebra.name!r} does not exist: "
    if algebra._acts:
        remedy = "" if query.through_cycles else ' For the limit over walks, use star(cycles="limit").'
        return DivergenceError(
            f"{opening}the cycle {shown} improves the label, so the best walk is no path.{remedy}", nodes
        )
    flat = lap or next(_lap_weights(query, cycle))
    weight = flat[0] if isinstance(cells, SetCells) else cells.domain.carrier.assemble(iter(flat))
    text = f"{opening}the cycle {shown} weighs {element_text(weight)}, and "
    text += "its laps never converge." if lap else "together with the other cycles there, its laps never converge."
    if any(isinstance(x, float) and 0 < min(abs(x), abs(x - 1)) < 1e-6 for x in flat):
        text += " That may be rounding alone: Fraction entries give the exact answer."
    elif cells.dtype == "object" and not query.selective and cells.signature.star is None:
        text += " If they have a limit that exact numbers never reach, declare it with star=."
    return DivergenceError(text + " Rows and columns that cannot touch the cycle can still be computed.", nodes, weight)
