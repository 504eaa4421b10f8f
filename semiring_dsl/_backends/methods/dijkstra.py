"""Dijkstra's search, for a selective ⊕ where no arc improves a label. It stops once the wanted nodes are settled."""

from contextlib import suppress
from typing import Any

import numpy as np

from ..._matrix import Sparse
from ..._scalar import Array
from ..cpu.vocabulary import *
from ..query import Answer, Query
from ..runner import Runner, Unsettled
from .searching import SPARE_SLOTS, clear, pop, push, search_rows, start_row


@kernel
def dijkstra(
    n: int, starts: Longs, heads: Ints, weights: Weights, seed_starts: Longs, seed_nodes: Ints, seeds: Labels,
    first: int, last: int, all_labels: Labels, all_parents: Ints, routes: int,
    wanted: Bytes, wanted_count: int, state: Bytes, keys: Labels, items: Ints, stop: Bytes,
) -> int:  # fmt: skip
    for row in range(first, last):
        labels, parents = shift(all_labels, (row - first) * n), shift(all_parents, (row - first) * n)
        start_row(n, labels, parents, routes, shift(seed_starts, row), seed_nodes, seeds)
        for node in range(n):
            state[node] = wanted[node]  # 0 is open, 1 is open and wanted, 2 is settled
        clear(keys)
        size, missing = 0, wanted_count
        for seed in range(seed_starts[row], seed_starts[row + 1]):
            if better(load(seeds, seed), zero()):
                push(keys, items, size, load(seeds, seed), seed_nodes[seed])
                size += 1
        while size > 0 and not stopped(stop):
            node, reached = items[0], load(keys, 0)
            size -= 1
            pop(keys, items, size)
            if state[node] == 2:  # an entry that a better one overtook
                continue
            missing -= state[node]
            if missing == 0:
                break
            state[node] = 2
            upcoming = items[0]
            prefetch(heads, starts[upcoming])
            prefetch(weights, starts[upcoming])
            prefetch(labels, upcoming)
            for arc in range(starts[node], starts[node + 1]):
                head, label = heads[arc], times(reached, load(weights, arc))
                if better(label, load(labels, head)) and state[head] != 2:
                    store(labels, head, label)
                    if routes:
                        parents[head] = node
                    prefetch(starts, head)
                    push(keys, items, size, label, head)
                    size += 1
    return 0


@kernel
def search_in_batches(
    n: int, starts: Longs, heads: Ints, weights: Weights, seed_starts: Longs, seed_nodes: Ints, seeds: Labels,
    first: int, last: int, all_labels: Labels, all_parents: Ints, routes: int,
    room: int, keys: Labels, items: Ints, batch_keys: Labels, batch: Ints, stop: Bytes,
) -> int:  # fmt: skip
    """With no heap: each step extends the best part of the frontier, in any order, with no branch to mispredict.

    A few nodes are then extended twice. If that wastes too much, it gives up and the heap takes over.
    """
    for row in range(first, last):
        labels, parents = shift(all_labels, (row - first) * n), shift(all_parents, (row - first) * n)
        start_row(n, labels, parents, routes, shift(seed_starts, row), seed_nodes, seeds)
        size, allowance = 0, 16 * (n + starts[n])
        for seed in range(seed_starts[row], seed_starts[row + 1]):
            store(keys, size, load(seeds, seed))
            items[size], size = seed_nodes[seed], size + pick(better(load(seeds, seed), zero()), 1, 0)
        while size > 0 and not stopped(stop):
            threshold = load(keys, size - 1)
            for sample in range(1, 4):  # from the newer half, since older entries would make the batch tiny
                threshold = plus(threshold, load(keys, size - 1 - ((sample * size) >> 3)))
            count = kept = 0
            for place in range(size):
                key, item = load(keys, place), items[place]
                store(keys, kept, key)
                store(batch_keys, count, key)
                items[kept] = batch[count] = item
                waits = pick(better(threshold, key), 1, 0)
                kept, count = kept + waits, count + 1 - waits
            size, allowance = kept, allowance - size
            for place in range(count):
                # Each stage of prefetching needs what the one before it fetched.
                later, soon = batch[min(place + 12, count - 1)], batch[min(place + 6, count - 1)]
                prefetch(starts, later)
                prefetch(labels, later)
                prefetch(heads, starts[soon])
                prefetch(weights, starts[soon])
                imminent = batch[min(place + 2, count - 1)]
                for arc in range(starts[imminent], starts[imminent + 1]):
                    prefetch(labels, heads[arc])
                node, reached = batch[place], load(batch_keys, place)
                if not same(reached, load(labels, node)):  # a better entry has overtaken it
                    continue
                degree = starts[node + 1] - starts[node]
                allowance -= 8 * degree
                if allowance < 0 or size + degree > room:
                    return (row - first) * n + node + 1
                for arc in range(starts[node], starts[node + 1]):
                    head, label = heads[arc], times(reached, load(weights, arc))
                    known = load(labels, head)
                    store(labels, head, plus(known, label))
                    store(keys, size, label)
                    items[size] = head
                    size += pick(better(label, known), 1, 0)
                    if routes:
                        parents[head] = pick(better(label, known), node, parents[head])
    return 0


KERNELS = (dijkstra, search_in_batches)


def searches_in_batches(nodes: int, arcs: float) -> bool:
    return nodes >= 500 and arcs <= 16 * nodes


def run(runner: Runner, query: Query, seeds: Sparse | None = None, targets: Array | None = None) -> Answer:
    """`targets` are the nodes to settle, if they are not the query's columns."""
    targets = query.columns if targets is None else targets
    wanted, count = np.zeros(query.n, np.uint8), -1 if targets is None else len(targets)
    if targets is not None:
        wanted[targets] = 1
    # Each arc pushes at most once. Pages that the heap never reaches cost nothing.
    room = query.arcs.stored + int(np.diff((query.seeds if seeds is None else seeds).starts).max()) + SPARE_SLOTS

    def own() -> tuple[Any, ...]:
        return wanted, count, np.empty(query.n, np.uint8), runner.empty(room), np.empty(room, np.int32)

    def lists() -> tuple[Any, ...]:
        return room, runner.empty(room), np.empty(room, np.int32), runner.empty(room), np.empty(room, np.int32)

    by_heap, in_batches = runner.load(*KERNELS)
    if (targets is None or 2 * count > query.n) and searches_in_batches(query.n, query.arcs.stored):
        with suppress(Unsettled):
            return search_rows(runner, query, in_batches, lists, seeds=seeds)
    return search_rows(runner, query, by_heap, own, seeds=seeds)
