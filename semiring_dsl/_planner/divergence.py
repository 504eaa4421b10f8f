"""When a closure fails: set aside what the query cannot touch, and find the cycle to blame."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import reduce
from typing import Any, NamedTuple

import numpy as np

from .._backends import EXACT, FLOAT, ROOT, UNREACHED, Query, Unsettled, ancestry, elements_of, programs
from .._backends.methods import spfa
from .._errors import DivergenceError, LimitError, SemiringError, brief
from .._matrix import Sparse
from .._scalar import Array, Flat, element_text, picked
from .context import Context
from .nudging import nudged

_SHOWN = 12


def _breadth_first(arcs: Sparse, origins: Array) -> Array:
    """The parent of each node in a search from all the origins: ROOT at an origin, UNREACHED beyond."""
    from scipy.sparse.csgraph import breadth_first_order

    n, heads = arcs.shape[0], np.concatenate([arcs.heads, origins])
    graph = Sparse.of((n + 1, n + 1), np.append(arcs.starts, len(heads)), heads, [])
    parents = breadth_first_order(graph.to_scipy(), n)[1][:n]
    return np.where(parents == n, ROOT, np.maximum(parents, UNREACHED))


def _between(arcs: Sparse, sources: Array | None, targets: Array | None) -> Sparse:
    """The arcs on some walk from a source to a target."""
    useful = np.ones(arcs.stored, bool)
    if sources is not None:
        useful &= _breadth_first(arcs, sources)[arcs.tails] != UNREACHED
    if targets is not None:
        useful &= _breadth_first(arcs.transposed(), targets)[arcs.heads] != UNREACHED
    return arcs.keep(useful)


def relevant_part(query: Query) -> Query | None:
    """The query without the arcs that cannot affect it, or None if there are none."""
    if query.rows is None and query.columns is None:
        return None
    arcs = _between(query.arcs, query.rows, query.columns)
    return None if arcs is query.arcs else replace(query, graph=arcs)


def cyclic_part(arcs: Sparse) -> Sparse:
    """The arcs that lie on a cycle."""
    component = arcs.components()
    return arcs.keep(component[arcs.tails] == component[arcs.heads])


def some_cycle_after(arcs: Sparse, node: int) -> int:
    """A node on a cycle that `node` leads to, or `node` itself."""
    inner = cyclic_part(_between(arcs, np.array([node]), None)).tails
    return int(inner[0]) if inner.size and node not in inner else node


def _lap(query: Query, cycle: Sequence[int], worsened: bool = False) -> Flat:
    arcs, cells = query.arcs, query.cells
    positions = [arcs.cell(tail, head)[0] for tail, head in zip(cycle, [*cycle[1:], cycle[0]], strict=True)]
    planes = picked(arcs.planes, positions)
    weights = elements_of(cells, nudged(cells, planes, len(cycle)) if worsened and cells.held != "objects" else planes)
    return reduce(cells.flat_times, weights)


def _suspects(query: Query, failure: Unsettled, context: Context) -> Iterator[list[int]]:
    if failure.cycle:
        yield failure.cycle
    node, cells = failure.node, query.cells
    here = np.array([node])
    around = _between(query.arcs, here, here)
    if not around.stored:
        return
    first = around.take(here, None)
    yield [node, *ancestry(_breadth_first(around, first.heads), node)[-2:0:-1]]
    if not cells.fixed or cells.algebra._acts:
        return
    # The best cycle through the node, judged by each field in turn.
    opened = around.keep(around.tails != node)
    open_ended = replace(query, graph=opened, rows=here, columns=None, routes=True, selective=True, patient=False)
    mode = EXACT if any(plane.dtype == object for plane in around.planes) else FLOAT
    for field in [None] if query.selective else range(len(cells.kinds)):
        runner = context.later().backend.runner(programs(cells, ranked_by=field), mode, (spfa.spfa,), 8 * around.stored)
        try:
            parents: Any = spfa.run(runner, open_ended, first).parents
            if parents[0, node] != -1:
                yield [node, *ancestry(parents[0], node)[-2:0:-1]]
        except Unsettled as found:
            if found.cycle:
                yield found.cycle


class Culprit(NamedTuple):
    """A cycle, and what it does beyond the rounding of its own terms."""

    node: int
    cycle: list[int]
    improves: bool = False
    diverges: bool = False


def culprit(query: Query, searched: Query, failure: Unsettled, context: Context) -> Culprit:
    """The worst of the cycles that explain a failure on the arcs of `searched`."""
    if not failure.cycle and (query.cells.algebra._acts or query.cells.held == "objects"):
        failure.node = some_cycle_after(query.arcs.transposed(), failure.node)
    if query.cells.algebra._acts:
        return Culprit(failure.node, next(_suspects(query, failure, context), []))
    s, worst = query.cells, Culprit(failure.node, [])
    for cycle in _suspects(searched, failure, context):
        lap = _lap(query, cycle, worsened=True)
        found = Culprit(failure.node, cycle, s.one is None or not s.settles(lap), s.laps(lap) is None)
        worst = found if found[2:] >= worst[2:] else worst
        if found.diverges:
            break
    return worst


def blame(query: Query, culprit: Culprit, labels: Any) -> SemiringError:
    cells, algebra, cycle = query.cells, query.cells.algebra, culprit.cycle
    if not cycle:
        return LimitError(f"the walks through {brief(labels[culprit.node])} overflow {cells.dtype}. Use dtype=object.")
    turn = cycle.index(min(cycle))
    nodes = [labels[position] for position in cycle[turn:] + cycle[:turn]]
    shown = " → ".join([*map(brief, nodes[:_SHOWN]), *["…"] * (len(nodes) > _SHOWN), brief(nodes[0])])
    opening = f"the closure over {algebra.name!r} does not exist: "
    if algebra._acts:
        text = f"{opening}the cycle {shown} improves the label, so the best walk is no path."
        remedy = ' For the limit over walks, use star(cycles="limit").' * (cells.fixed and not query.through_cycles)
        return DivergenceError(text + remedy, nodes)
    flat = _lap(query, cycle[turn:] + cycle[:turn])
    weight = cells.assemble(flat)
    text = f"{opening}the cycle {shown} weighs {element_text(weight)}, and "
    company = "" if culprit.diverges else "with any other cycles there, and allowing for rounding, "
    text += f"{company}its laps never converge."
    if cells.held == "objects":
        text += " If they have a limit that repeating them never reaches, declare it with star=."
    if cells.dtype == "object" and not query.selective and not cells.signature.has_star:
        text += " If they have a limit that exact numbers never reach, declare it with star=."
    return DivergenceError(text + " Rows and columns that cannot touch the cycle can still be computed.", nodes, weight)
