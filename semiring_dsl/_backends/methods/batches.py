"""Dijkstra's search without a heap, for whole rows of a large graph of low degree.

Each step extends the best part of the frontier at once, in any order, with no branch to mispredict.
A few nodes are then extended twice. If that wastes too much, the kernel gives up and the heap takes over.
"""

from __future__ import annotations

from ..cpu.vocabulary import (
    ROOT,
    Bytes,
    Ints,
    Labels,
    Longs,
    Weights,
    better,
    kernel,
    load,
    pick,
    plus,
    prefetch,
    same,
    shift,
    stopped,
    store,
    times,
)  # fmt: skip
from .searching import reset_row


@kernel
def search_in_batches(
    n: int, starts: Longs, heads: Ints, weights: Weights, seed_starts: Longs, seed_nodes: Ints, seeds: Labels,
    first: int, last: int, all_labels: Labels, all_parents: Ints, routes: int,
    room: int, keys: Labels, items: Ints, batch_keys: Labels, batch: Ints, stop: Bytes,
) -> int:  # fmt: skip
    for row in range(first, last):
        labels, parents = shift(all_labels, (row - first) * n), shift(all_parents, (row - first) * n)
        reset_row(n, labels, parents, routes)
        size, allowance = 0, 16 * (n + starts[n])
        for seed in range(seed_starts[row], seed_starts[row + 1]):
            head, label = seed_nodes[seed], load(seeds, seed)
            if better(label, load(labels, head)):
                store(labels, head, label)
                store(keys, size, label)
                items[size], size = head, size + 1
                if routes:
                    parents[head] = ROOT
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
