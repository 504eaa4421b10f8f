"""What the searches share: one row of labels for each source, and sources dealt out to threads.

A search kernel takes the graph, the seeds, a range of rows, their labels and their parents, and then
arguments of its own. It returns 0, or one more than the position of a label that would not settle.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from ..._matrix.storage import Sparse
from ..._scalar.arrays import Array, Planes
from ..cpu.vocabulary import ROOT, UNREACHED, Ints, Labels, inlined, store, zero
from ..program import WEIGHT
from ..query import Answer, Query
from ..runner import Runner, Unsettled, offset
from ..session import spans

_TASK_SECONDS = 0.01
_SCRATCH_CELLS = 1 << 17


@inlined
def reset_row(n: int, labels: Labels, parents: Ints, routes: int) -> None:
    for node in range(n):
        store(labels, node, zero())
    if routes:
        for node in range(n):
            parents[node] = UNREACHED


def encoded(runner: Runner, arcs: Sparse) -> tuple[Array, Array, Planes]:
    weights = arcs.remember(("weights", runner.program.types[WEIGHT]), lambda: runner.encode(arcs.planes, WEIGHT))
    return arcs.starts, arcs.heads, weights


def cycle_through(parents: Array, node: int) -> list[int]:
    """The cycle that the parents of `node` run into, in the direction of travel; empty if they end."""
    seen: dict[int, int] = {}
    while node >= 0 and node not in seen:
        seen[node] = len(seen)
        node = int(parents[node])
    return list(seen)[seen[node] :][::-1] if node >= 0 else []


def search_rows(
    runner: Runner,
    query: Query,
    call: Callable[..., int],
    own: Callable[[], tuple[Any, ...]],
    needs_parents: bool = False,
    seeds: Sparse | None = None,
) -> Answer:
    """`own` makes one worker's further arguments."""
    session, n, own_seeds = runner.session, query.n, seeds is None
    seeds = query.seeds if seeds is None else seeds
    shared = (n, *encoded(runner, query.arcs), seeds.starts, seeds.heads, runner.encode(seeds.planes))
    rows, columns = seeds.shape[0], query.columns
    each = runner.seconds(query.arcs.stored + 20 * n)
    height = max(1, min(int(_TASK_SECONDS / each), _SCRATCH_CELLS // n, -(-rows // session.threads)))
    tasks = spans(0, rows, height)
    result = runner.matrix(rows, query.shape[1])
    parents = np.empty((rows, n), np.int32) if query.routes else None
    tracked = query.routes or needs_parents
    workspaces: dict[int, Any] = {}

    def work(task: int, worker: int) -> None:
        first, last = tasks[task]
        if worker not in workspaces:
            workspaces[worker] = (
                runner.matrix(height * (columns is not None), n),
                np.empty((height * needs_parents, n), np.int32),
                own(),
            )
        scratch, spare_parents, extra = workspaces[worker]
        labels = offset(result, first * n) if columns is None else scratch
        tree = spare_parents if parents is None else parents[first:last]
        if failed := call(*shared, first, last, labels, tree, tracked, *extra, session.stop):
            row, node = divmod(failed - 1, n)
            closed = tree[row] if tracked else np.full(n, -1)
            if own_seeds and node == query.sources[first + row]:
                closed = np.where(closed == ROOT, node, closed)
            raise Unsettled(node, cycle_through(closed, node), [plane.reshape(-1, n)[row] for plane in labels])
        if columns is not None:
            for plane, found in zip(result, scratch, strict=True):
                plane[first:last] = found[: last - first, columns]

    session.run(len(tasks), work, each * rows)
    return Answer(result, parents)
