"""Bellman-Ford with a queue (SPFA), for an idempotent ⊕. Each round relaxes the frontier of changed labels."""

from typing import Any

import numpy as np

from ..._matrix import Sparse
from ..cpu.vocabulary import *
from ..query import Answer, Query
from ..runner import Runner
from .searching import search_rows, start_row

_LAPS_ON_REQUEST = 10_000
_MOST_UPDATES, _LEAST_ROUNDS = 10**9, 32  # spent on a row in which some cycle is known to improve a label


@inlined
def node_on_cycle(n: int, parents: Ints, marks: Ints) -> int:
    """A cycle among the parents is one that improved a label. Returns -1 if there is none."""
    for node in range(n):
        marks[node] = -1
    for origin in range(n):
        node = origin
        while node >= 0 and marks[node] < 0:
            marks[node] = origin
            node = parents[node]
        if node >= 0 and marks[node] == origin:
            return node
    return -1


@kernel
def spfa(
    n: int, starts: Longs, heads: Ints, weights: Weights, seed_starts: Longs, seed_nodes: Ints, seeds: Labels,
    first: int, last: int, all_labels: Labels, all_parents: Ints, routes: int,
    sources: Longs, watch_cycles: int, most_rounds: int, queued: Bytes, queue: Ints, marks: Ints, stop: Bytes,
) -> int:  # fmt: skip
    for row in range(first, last):
        labels, parents = shift(all_labels, (row - first) * n), shift(all_parents, (row - first) * n)
        start_row(n, labels, parents, routes, shift(seed_starts, row), seed_nodes, seeds)
        front = back = rounds = improvements = 0
        for seed in range(seed_starts[row], seed_starts[row + 1]):
            head = seed_nodes[seed]
            if not queued[head] and changed(zero(), load(labels, head)):
                queued[head], queue[back] = 1, head
                back += 1
        round_end = back
        while front != back and not stopped(stop):
            node = queue[front]
            if front == round_end:
                rounds, round_end = rounds + 1, back
                if rounds > most_rounds:
                    return (row - first) * n + node + 1
            front = 0 if front == n else front + 1
            queued[node] = 0
            reached = load(labels, node)
            for arc in range(starts[node], starts[node + 1]):
                head = heads[arc]
                total = plus(load(labels, head), times(reached, load(weights, arc)))
                if changed(load(labels, head), total):
                    store(labels, head, total)
                    improvements += 1
                    if routes:
                        parents[head] = node
                    if not queued[head]:
                        queued[head], queue[back] = 1, head
                        back = 0 if back == n else back + 1
            if watch_cycles and (improvements > 4 * n or front == back):
                improvements = 0
                culprit = node_on_cycle(n, parents, marks)
                if culprit >= 0:
                    return (row - first) * n + culprit + 1
        for node in range(n if watch_cycles else 0):
            if parents[node] == sources[row] and node != sources[row]:  # a cycle improved on the source's own label
                return (row - first) * n + sources[row] + 1
    return 0


def run(runner: Runner, query: Query, seeds: Sparse | None = None) -> Answer:
    n, watched = query.n, query.selective and not (query.through_cycles or query.patient)
    affordable = max(_LEAST_ROUNDS, _MOST_UPDATES // (query.arcs.stored + 1))
    most_rounds = min(n, affordable) if query.patient else n
    if query.through_cycles:
        most_rounds = max(n, min(n * _LAPS_ON_REQUEST, affordable))
    sources = query.sources if seeds is None else np.full(seeds.shape[0], n)

    def own() -> tuple[Any, ...]:
        return sources, watched, most_rounds, np.zeros(n, np.uint8), np.empty(n + 1, np.int32), np.empty(n, np.int32)

    return search_rows(runner, query, runner.load(spfa)[0], own, seeds, watches=query.selective)
