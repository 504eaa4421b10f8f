"""The structure of sparse elimination: an order by approximate minimum degree, and the fill that it gives.

The order is that of Amestoy, Davis and Duff. SciPy's cannot be stopped, and is slowest on the very graphs where
elimination is hopeless. This one gives up as soon as that shows.

An eliminated node lives on as a clique of its neighbours, and a node's list holds both nodes and cliques.
Nodes with equal lists merge into one of greater weight. A weight or a size of 0 marks what is gone.
"""

import math
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ..._matrix import Sparse, group_by, running_total
from ..._scalar import Array
from ..backend import Backend
from ..cpu.vocabulary import *
from ..session import Session

_STEP_SECONDS = 2e-8  # of the ordering


TABLES = 15  # of n + 1 integers each


@inlined
def enqueue(node: int, degree: int, newest: Ints, older: Ints, newer: Ints) -> None:
    older[node], newer[node] = newest[degree], -1 - degree
    if newest[degree] >= 0:
        newer[newest[degree]] = node
    newest[degree] = node


@inlined
def dequeue(node: int, newest: Ints, older: Ints, newer: Ints) -> None:
    if older[node] >= 0:
        newer[older[node]] = newer[node]
    if newer[node] >= 0:
        older[newer[node]] = older[node]
    else:
        newest[-1 - newer[node]] = older[node]


@kernel
def join_both_ways(n: int, starts: Longs, heads: Ints, firsts: Longs, lists: Ints, lengths: Ints, marks: Ints) -> None:
    """Each node's neighbours, once each. `firsts` leaves room for every arc at both its ends."""
    for node in range(n):
        for arc in range(starts[node], starts[node + 1]):
            head = heads[arc]
            lists[firsts[node] + lengths[node]] = head
            lengths[node] += 1
            lists[firsts[head] + lengths[head]] = node
            lengths[head] += 1
    for node in range(n):
        own, kept, marks[node] = shift(lists, firsts[node]), 0, -1 - node
        for place in range(lengths[node]):
            if marks[own[place]] != -1 - node:
                marks[own[place]], own[kept] = -1 - node, own[place]
                kept += 1
        lengths[node] = kept


@inlined
def compact(done: int, order: Ints, begins: Longs, lengths: Ints, sizes: Ints, weights: Ints, pool: Ints) -> int:
    """Slide the members of the living cliques to the front of the pool."""
    top = 0
    for rank in range(done):
        clique = order[rank]
        if sizes[clique]:
            members, begins[clique] = shift(pool, begins[clique]), top
            for place in range(lengths[clique]):
                if weights[members[place]]:
                    pool[top] = members[place]
                    top += 1
            lengths[clique] = top - begins[clique]
    return top


@inlined
def are_twins(a: int, b: int, firsts: Longs, lists: Ints, lengths: Ints, tags: Ints) -> bool:
    for place in range(lengths[a]):
        tags[lists[firsts[a] + place]] = 1
    shared = 0
    for place in range(lengths[b]):
        shared += tags[lists[firsts[b] + place]]
    for place in range(lengths[a]):
        tags[lists[firsts[a] + place]] = 0
    return shared == lengths[a] and shared == lengths[b]


@kernel
def order_nodes(
    n: int, firsts: Longs, lists: Ints, tables: Ints, begins: Longs, pool: Ints, room: int, hub: int,
    most_clique: int, most_steps: int, order: Ints, stop: Bytes,
) -> int:  # fmt: skip
    """Returns 0 on giving up. The first table holds the lengths of the lists."""
    step = n + 1
    lengths, marks, weights = tables, shift(tables, step), shift(tables, 2 * step)
    degrees, sizes, outside = shift(tables, 3 * step), shift(tables, 4 * step), shift(tables, 5 * step)
    newest, older, newer = shift(tables, 6 * step), shift(tables, 7 * step), shift(tables, 8 * step)
    twins, last_twins, tags = shift(tables, 9 * step), shift(tables, 10 * step), shift(tables, 11 * step)
    by_hash, hashed_in, rivals = shift(tables, 12 * step), shift(tables, 13 * step), shift(tables, 14 * step)
    done = least = top = steps = 0
    end = n
    for node in range(n):
        newest[node], twins[node], last_twins[node], degrees[node] = -1, -1, node, lengths[node]
    for node in range(n):
        if lengths[node] > hub:  # it would be scanned at nearly every step, and comes last anyway
            end -= 1
            order[end] = node
        else:
            weights[node] = 1
            enqueue(node, degrees[node], newest, older, newer)
    while done < end:
        while newest[least] < 0:
            least += 1
        pivot, turn, size = newest[least], done + 1, 0
        dequeue(pivot, newest, older, newer)
        if top + n > room:
            top = compact(done, order, begins, lengths, sizes, weights, pool)
        members, count, weights[pivot] = shift(pool, top), 0, 0
        for place in range(firsts[pivot], firsts[pivot] + lengths[pivot]):
            other = lists[place]
            nodes = shift(pool, begins[other]) if sizes[other] else shift(lists, place)
            for inner in range(lengths[other] if sizes[other] else 1):
                node = nodes[inner]
                if weights[node] and marks[node] != turn:
                    marks[node], members[count] = turn, node
                    count, size = count + 1, size + weights[node]
                    dequeue(node, newest, older, newer)
            sizes[other] = 0
        for inner in range(count):  # how much of each older clique lies outside the new one
            node = members[inner]
            steps += 4 + lengths[node]
            for place in range(firsts[node], firsts[node] + lengths[node]):
                other = lists[place]
                if sizes[other]:
                    outside[other] = (outside[other] if marks[other] == turn else sizes[other]) - weights[node]
                    marks[other] = turn
        if size > most_clique or steps > most_steps or stopped(stop):
            return 0
        for inner in range(count):
            node = members[inner]
            own = shift(lists, firsts[node])
            kept = degree = total = 0
            for place in range(lengths[node]):
                other = own[place]
                beyond = outside[other] if sizes[other] else 0 if marks[other] == turn else weights[other]
                if beyond:
                    own[kept] = other
                    kept, degree, total = kept + 1, degree + beyond, total + other
                else:
                    sizes[other] = 0
            own[kept], lengths[node], degrees[node] = pivot, kept + 1, min(degrees[node], degree)
            slot = total % n
            rival = rivals[node] = by_hash[slot] if hashed_in[slot] == turn else -1
            while rival >= 0 and not are_twins(node, rival, firsts, lists, lengths, tags):
                rival = rivals[rival]
            if rival < 0:
                by_hash[slot], hashed_in[slot] = node, turn
            else:
                twins[last_twins[rival]], last_twins[rival] = node, last_twins[node]
                weights[rival], weights[node] = weights[rival] + weights[node], 0
        node = pivot
        while node >= 0:
            order[done] = node
            node, done = twins[node], done + 1
        begins[pivot], sizes[pivot] = top, size
        for inner in range(count):
            node = members[inner]
            if weights[node]:
                degrees[node] = min(degrees[node] + size, end - done) - weights[node]
                enqueue(node, degrees[node], newest, older, newer)
                least, pool[top] = min(least, degrees[node]), node
                top += 1
        lengths[pivot] = top - begins[pivot]
    return 1


class Structure(NamedTuple):
    """Nodes go by rank, which is their place in `order`."""

    order: Array
    ranks: Array
    starts: Array  # arcs are grouped by their end of higher rank
    lower: Array  # the other end
    descends: Array  # whether the arc runs from the higher rank to the lower
    arcs: Array  # its position in the graph
    tree: Array  # the parent of each rank in the elimination tree, or -1
    columns: Array  # where each rank's entries start in the factors
    updates: float  # needed to factorise

    @property
    def entries(self) -> int:
        return int(self.columns[-1])


@kernel
def fill_in(n: int, starts: Longs, lower: Ints, tree: Ints, counts: Longs, marks: Ints, most: int, stop: Bytes) -> int:
    """Grow the elimination tree and count each column's entries. Returns -1 once there are too many."""
    total = 0
    for rank in range(n):
        tree[rank], marks[rank] = -1, rank
        for arc in range(starts[rank], starts[rank + 1]):
            below = lower[arc]
            while marks[below] != rank:
                marks[below] = rank
                counts[below] += 1
                total += 1
                if tree[below] < 0:
                    tree[below] = rank
                below = tree[below]
        if total > most or stopped(stop):
            return -1
    return total


KERNELS = (join_both_ways, order_nodes, fill_in)


class Budget(NamedTuple):
    """Beyond any of these, another method would be faster."""

    entries: float = math.inf
    updates: float = math.inf
    seconds: float = math.inf  # for finding the order


def _order(session: Session, join: Any, arrange: Any, arcs: Sparse, budget: Budget) -> Array | None:
    n, room = arcs.shape[0], 4 * (arcs.stored + arcs.shape[0])
    firsts = arcs.starts + running_total(np.bincount(arcs.heads, minlength=n))
    lists, tables = np.empty(2 * arcs.stored, np.int32), np.zeros((TABLES, n + 1), np.int32)
    join(n, arcs.starts, arcs.heads, firsts, lists, tables[0], tables[1])
    order, pool = np.empty(n, np.int32), (np.zeros(n, np.int64), np.empty(room, np.int32), room)
    # A clique of k nodes costs k²/2 entries and k³/3 updates, whatever else happens.
    most_clique = min(n, (2 * budget.entries) ** (1 / 2), (3 * budget.updates) ** (1 / 3))
    limits = [int(x) for x in (10 * n**0.5, most_clique, min(2**62, budget.seconds / _STEP_SECONDS))]
    work = partial(arrange, n, firsts, lists, tables, *pool, *limits, order, session.stop)
    return order if session.call(work, room * 1e-6, 0.3) else None


def _structure(backend: Backend, arcs: Sparse, budget: Budget) -> Structure | None:
    n, session = arcs.shape[0], backend.session
    join, arrange, count = backend.plain(KERNELS, 10 * (arcs.stored + n)).load(*KERNELS)
    if (order := _order(session, join, arrange, arcs, budget)) is None:
        return None
    ranks = np.empty(n, np.int32)
    ranks[order] = np.arange(n)
    tails, heads = ranks[arcs.tails], ranks[arcs.heads]
    starts, picks = group_by(np.maximum(tails, heads), n)
    starts, lower = starts.astype(np.int64), np.minimum(tails, heads)[picks]
    tree, counts, most = np.empty(n, np.int32), np.zeros(n, np.int64), int(min(budget.entries, n * n))
    arguments = (n, starts, lower, tree, counts, np.empty(n, np.int32), most, session.stop)
    if session.call(lambda: count(*arguments), min(most, 100 * arcs.stored) * 1e-8) < 0:
        return None
    descends, updates = (tails > heads)[picks].view(np.uint8), float(np.square(counts, dtype=float).sum())
    return Structure(order, ranks, starts, lower, descends, picks, tree, running_total(counts), updates)


def roads_of(arcs: Sparse) -> Sparse:
    """With any arcs that new weights have closed, so that the order and the fill need not be found again."""
    return arcs.recall("with zeros") or arcs


def structure_of(backend: Backend, arcs: Sparse, budget: Budget) -> Structure | None:
    """None if it is over budget. What is learnt is kept with the pattern."""
    arcs = roads_of(arcs)
    known: dict[str, Any] = arcs.pattern.remember("fill", dict)
    if known.get("structure") is None and budget.seconds > known.get("tried for", -1):
        known.update({"structure": _structure(backend, arcs, budget), "tried for": budget.seconds})
    return known["structure"]
