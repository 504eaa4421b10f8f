"""Routes from labels alone: a breadth-first search over the arcs that account for the label at their head.

A search tree is made of such arcs, so all labelled nodes are found, and each route is simple whatever
the ties or neutral cycles.
"""

from __future__ import annotations

import numpy as np

from ..._matrix.storage import Sparse
from ..._scalar.arrays import Array, Planes
from ..cpu.vocabulary import (
    ROOT,
    UNREACHED,
    Bytes,
    Ints,
    Labels,
    Longs,
    Weights,
    kernel,
    load,
    near,
    same,
    shift,
    stopped,
    times,
    zero,
)
from ..runner import Runner
from ..session import spans
from .searching import encoded


@kernel
def grow_trees(
    n: int, starts: Longs, heads: Ints, weights: Weights, seed_starts: Longs, seed_nodes: Ints, seeds: Labels,
    sources: Longs, first: int, last: int, all_labels: Labels, all_parents: Ints, queue: Ints, stop: Bytes,
) -> None:  # fmt: skip
    """A source is given no parent: its own label may be the empty path."""
    for row in range(first, last):
        labels, parents, source = shift(all_labels, row * n), shift(all_parents, row * n), sources[row]
        labelled = found = 0
        for node in range(n):
            parents[node] = UNREACHED
            if node != source and not same(load(labels, node), zero()):
                labelled += 1
        for rough in range(2):  # exact matches first; then those that rounding has blurred
            for seed in range(seed_starts[row], seed_starts[row + 1]):
                head, label = seed_nodes[seed], load(seeds, seed)
                if parents[head] == UNREACHED and head != source and not same(label, zero()):
                    if same(label, load(labels, head)) or (rough and near(label, load(labels, head))):
                        parents[head], queue[found] = ROOT, head
                        found += 1
            done = 0
            while done < found < labelled and not stopped(stop):
                node = queue[done]
                reached, done = load(labels, node), done + 1
                for arc in range(starts[node], starts[node + 1]):
                    head, label = heads[arc], times(reached, load(weights, arc))
                    if near(label, load(labels, head)) and (rough or same(label, load(labels, head))):
                        if parents[head] == UNREACHED and head != source and not same(label, zero()):
                            parents[head], queue[found] = node, head
                            found += 1


KERNELS = (grow_trees,)


def trees(runner: Runner, arcs: Sparse, seeds: Sparse, sources: Array, labels: Planes) -> Array:
    (call,), session, (rows, n) = runner.load(grow_trees), runner.session, labels[0].shape
    shared = (n, *encoded(runner, arcs), seeds.starts, seeds.heads, runner.encode(seeds.planes), sources)
    held, parents = runner.encode(labels), np.empty((rows, n), np.int32)
    each = runner.seconds(arcs.stored + 5 * n)
    tasks = spans(0, rows, max(1, min(int(0.01 / each), -(-rows // session.threads))))

    def work(task: int, worker: int) -> None:
        call(*shared, *tasks[task], held, parents, np.empty(n, np.int32), session.stop)

    session.run(len(tasks), work, each * rows)
    return parents
