"""What the searches share: a heap, one row of labels for each source, and sources dealt out to threads.

A search kernel takes the graph, the seeds, a range of rows, their labels and their parents, and then
arguments of its own. It returns 0, or one more than the position of a label that would not settle.
"""

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np

from ..._matrix import Sparse
from ..._scalar import Array, Planes
from ..cpu.vocabulary import *
from ..program import WEIGHT
from ..query import Answer, Query, ancestry
from ..runner import Runner, Unsettled, offset

Call = Callable[..., Any]
_SCRATCH_CELLS = 1 << 17
SPARE_SLOTS = 4  # the heap is 4-ary, and the slots after its end hold zero, so choosing a child needs no branch


@inlined
def start_row(n: int, labels: Labels, parents: Ints, routes: int, starts: Longs, nodes: Ints, seeds: Labels) -> None:
    for node in range(n):
        store(labels, node, zero())
    for node in range(n if routes else 0):
        parents[node] = UNREACHED
    for seed in range(starts[0], starts[1]):
        store(labels, nodes[seed], plus(load(labels, nodes[seed]), load(seeds, seed)))
        if routes and not same(load(seeds, seed), zero()):
            parents[nodes[seed]] = ROOT


@inlined
def clear(keys: Labels) -> None:
    for slot in range(4):
        store(keys, slot, zero())


@inlined
def push(keys: Labels, items: Ints, size: int, key: Label, item: int) -> None:
    """Add to a heap that held `size` items."""
    store(keys, size + 3, zero())
    hole = size
    while hole > 0:
        above = (hole - 1) >> 2
        if not better(key, load(keys, above)):
            break
        store(keys, hole, load(keys, above))
        items[hole] = items[above]
        hole = above
    store(keys, hole, key)
    items[hole] = item


@inlined
def pop(keys: Labels, items: Ints, size: int) -> None:
    """Drop the best item, leaving `size`."""
    key, item = load(keys, size), items[size]
    store(keys, size, zero())
    hole, child = 0, 1
    while child < size:
        a, b, c, d = load(keys, child), load(keys, child + 1), load(keys, child + 2), load(keys, child + 3)
        left, right = plus(a, b), plus(c, d)
        best = plus(left, right)
        if not better(best, key):
            break
        child += pick(better(right, left), pick(better(d, c), 3, 2), pick(better(b, a), 1, 0))
        store(keys, hole, best)
        items[hole] = items[child]
        hole, child = child, 4 * child + 1
    if size > 0:
        store(keys, hole, key)
        items[hole] = item


def encoded(runner: Runner, arcs: Sparse) -> tuple[Array, Array, Planes]:
    weights = arcs.remember(("weights", runner.program.types[WEIGHT]), lambda: runner.encode(arcs.planes, WEIGHT))
    return arcs.starts, arcs.heads, weights


def cycle_through(parents: Array, node: int) -> list[int]:
    """The cycle that the parents of `node` run into, in the direction of travel; empty if they end."""
    *line, end = ancestry(parents, node)
    return line[line.index(end) :][::-1] if end >= 0 else []


def search_rows(
    runner: Runner, query: Query, call: Call, own: Call, seeds: Sparse | None = None, watches: bool = False
) -> Answer:
    """`own` makes one worker's further arguments. A kernel that `watches` for cycles always needs parents."""
    session, n, own_seeds = runner.session, query.n, seeds is None
    seeds = query.seeds if seeds is None else seeds
    shared = (n, *encoded(runner, query.arcs), seeds.starts, seeds.heads, runner.encode(seeds.planes))
    rows, columns, tracked = seeds.shape[0], query.columns, query.routes or watches
    each = runner.seconds(query.arcs.stored + 20 * n)
    tasks, result = session.shares(rows, each, _SCRATCH_CELLS // n), runner.empty((rows, query.shape[1]))
    parents, height = np.empty((rows, n), np.int32) if query.routes else None, tasks[0][1] if tasks else 0

    @cache
    def workspace(worker: int) -> tuple[Any, ...]:
        return runner.empty((height * (columns is not None), n)), np.empty((height * watches, n), np.int32), own()

    def work(first: int, last: int, worker: int) -> None:
        scratch, spare_parents, extra = workspace(worker)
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

    session.run(tasks, work, each * rows)
    return Answer(result, parents)
