"""An order of elimination by approximate minimum degree (Amestoy, Davis and Duff).

SciPy's ordering cannot be stopped, and is slowest on the very graphs where elimination is hopeless.
This one gives up as soon as that shows.

An eliminated node lives on as a clique of its neighbours, and a node's list holds both nodes and cliques.
Nodes with equal lists merge into one of greater weight. A weight or a size of 0 marks what is gone.
"""

from __future__ import annotations

from ..cpu.vocabulary import *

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
