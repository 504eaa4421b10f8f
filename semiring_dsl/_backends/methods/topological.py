"""One pass in topological order. On an acyclic graph it needs no law beyond the axioms."""

import numpy as np

from ..._matrix import Sparse
from ..._scalar import Array
from ..backend import Backend
from ..cpu.vocabulary import *
from ..query import Answer, Query
from ..runner import Runner
from .searching import search_rows, start_row

_SAMPLED_ARCS = 8


@kernel
def sort_nodes(n: int, starts: Longs, heads: Ints, waiting: Ints, order: Ints) -> int:
    """Kahn's method. Returns how many nodes no cycle leads to."""
    for arc in range(starts[n]):
        waiting[heads[arc]] += 1
    done = count = 0
    for node in range(n):
        if waiting[node] == 0:
            order[count] = node
            count += 1
    while done < count:
        node = order[done]
        done += 1
        for arc in range(starts[node], starts[node + 1]):
            waiting[heads[arc]] -= 1
            if waiting[heads[arc]] == 0:
                order[count] = heads[arc]
                count += 1
    return count


@kernel
def sweep_in_order(
    n: int, starts: Longs, heads: Ints, weights: Weights, seed_starts: Longs, seed_nodes: Ints, seeds: Labels,
    first: int, last: int, all_labels: Labels, all_parents: Ints, routes: int, order: Ints, stop: Bytes,
) -> int:  # fmt: skip
    for row in range(first, last):
        labels, parents = shift(all_labels, (row - first) * n), shift(all_parents, (row - first) * n)
        start_row(n, labels, parents, routes, shift(seed_starts, row), seed_nodes, seeds)
        for place in range(n):
            node = order[place]
            reached = load(labels, node)
            if same(reached, zero()) or stopped(stop):
                continue
            for arc in range(starts[node], starts[node + 1]):
                head = heads[arc]
                total = plus(load(labels, head), times(reached, load(weights, arc)))
                if routes and changed(load(labels, head), total):
                    parents[head] = node
                store(labels, head, total)
    return 0


def order_of(backend: Backend, arcs: Sparse) -> Array | None:
    """The nodes in topological order, or None if there is a cycle."""

    def sort() -> Array | None:
        n = arcs.shape[0]
        for arc in range(0, arcs.stored, arcs.stored // _SAMPLED_ARCS + 1):  # most real graphs have two-way arcs
            if arcs.cell(int(arcs.heads[arc]), int(np.searchsorted(arcs.starts, arc, "right")) - 1).size:
                return None
        (call,), order = backend.plain((sort_nodes,), (arcs.stored + n) / 5).load(sort_nodes), np.empty(n, np.int32)
        return order if call(n, arcs.starts, arcs.heads, np.zeros(n, np.int32), order) == n else None

    return arcs.pattern.remember("topological order", sort)


def run(runner: Runner, query: Query) -> Answer:
    order = order_of(runner.backend, query.arcs)
    return search_rows(runner, query, runner.load(sweep_in_order)[0], lambda: (order,))
