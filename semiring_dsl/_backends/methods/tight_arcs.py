"""Routes from labels alone: a breadth-first search over the arcs that account for the label at their head.

A search tree is made of such arcs, so all labelled nodes are found, and each route is simple whatever
the ties or neutral cycles.
"""

import numpy as np

from ..._matrix import Sparse
from ..._scalar import Array, Planes
from ..cpu.vocabulary import *
from ..runner import Runner
from .searching import encoded


@inlined
def attach(node: int, parent: int, parents: Ints, queue: Ints) -> None:
    """A list holds its own length first."""
    queue[0] += 1
    parents[node], queue[queue[0]] = parent, node


@inlined
def offer(label: Label, head: int, parent: int, labels: Labels, parents: Ints, queue: Ints, reserve: Ints) -> None:
    """A match that rounding has blurred is kept in reserve, as a parent below ROOT, in case no exact one comes."""
    if near(label, load(labels, head)) and (parents[head] == UNREACHED or parents[head] < ROOT):
        if same(label, load(labels, head)) and not same(label, zero()):
            attach(head, parent, parents, queue)
        elif parents[head] == UNREACHED and not same(label, zero()):
            attach(head, -5 - parent, parents, reserve)


@kernel
def grow_trees(
    n: int, starts: Longs, heads: Ints, weights: Weights, seed_starts: Longs, seed_nodes: Ints, seeds: Labels,
    sources: Longs, first: int, last: int, all_labels: Labels, all_parents: Ints, queue: Ints, reserve: Ints,
    stop: Bytes,
) -> None:  # fmt: skip
    """A source is given no parent: its own label may be the empty path."""
    for row in range(first, last):
        labels, parents, source = shift(all_labels, row * n), shift(all_parents, row * n), sources[row]
        queue[0] = reserve[0] = labelled = done = drawn = 0
        for node in range(n):
            parents[node] = UNREACHED
            if node != source and not same(load(labels, node), zero()):
                labelled += 1
        parents[source] = ROOT
        for seed in range(seed_starts[row], seed_starts[row + 1]):
            offer(load(seeds, seed), seed_nodes[seed], ROOT, labels, parents, queue, reserve)
        while queue[0] < labelled and (done < queue[0] or drawn < reserve[0]) and not stopped(stop):
            if done < queue[0]:
                done += 1
                node = queue[done]
                reached = load(labels, node)
                for arc in range(starts[node], starts[node + 1]):
                    offer(times(reached, load(weights, arc)), heads[arc], node, labels, parents, queue, reserve)
            else:
                drawn += 1
                node = reserve[drawn]
                if parents[node] < ROOT:
                    attach(node, -5 - parents[node], parents, queue)
        parents[source] = UNREACHED


def trees(runner: Runner, arcs: Sparse, seeds: Sparse, sources: Array, labels: Planes) -> Array:
    (call,), session, (rows, n) = runner.load(grow_trees), runner.session, labels[0].shape
    shared = (n, *encoded(runner, arcs), seeds.starts, seeds.heads, runner.encode(seeds.planes), sources)
    held, parents = runner.encode(labels), np.empty((rows, n), np.int32)
    each = runner.seconds(arcs.stored + 5 * n)

    def work(first: int, last: int, worker: int) -> None:
        call(*shared, first, last, held, parents, *np.empty((2, n + 1), np.int32), session.stop)

    session.run(session.shares(rows, each), work, each * rows)
    return parents
