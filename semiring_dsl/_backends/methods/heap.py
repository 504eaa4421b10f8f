"""A 4-ary heap of labels. The three slots after its end hold zero, so choosing a child needs no branch."""

from __future__ import annotations

from ..cpu.vocabulary import Ints, Label, Labels, better, inlined, load, pick, plus, store, zero

SPARE_SLOTS = 4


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
