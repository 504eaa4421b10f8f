"""Sparse elimination: an LU factorisation over the semiring, then two sweeps for each bundle of sources.

A walk climbs to its node of highest rank and then descends. For each rank k and each higher node i,
`up` sums the walks from k to i through lower ranks, and `down` those from i to k and round k's loops.
"""

from functools import cache
from typing import Any, NamedTuple

import numpy as np

from ..._scalar import Array, Planes, picked
from ..._system import require_memory
from ..cpu.vocabulary import *
from ..query import Answer, Query
from ..runner import Runner, Unsettled, offset
from ..session import spans
from .fill import Budget, Structure, roads_of, structure_of
from .floyd_warshall import all_laps


@kernel
def factorise(
    n: int, starts: Longs, lower: Ints, descends: Bytes, weights: Labels, tree: Ints, columns: Longs,
    ends: Longs, higher: Ints, up: Labels, down: Labels, loops: Labels,
    leaving: Labels, arriving: Labels, marks: Ints, stack: Ints, stop: Bytes,
) -> int:  # fmt: skip
    """Returns 0, or one more than the rank whose loops diverge."""
    for rank in range(n):
        store(leaving, rank, zero())
        store(arriving, rank, zero())
        marks[rank], ends[rank] = rank, columns[rank]
        top = n
        for arc in range(starts[rank], starts[rank + 1]):
            below = lower[arc]
            store(leaving if descends[arc] else arriving, below, load(weights, arc))
            count = 0
            while marks[below] != rank:
                marks[below], stack[count] = rank, below
                below, count = tree[below], count + 1
            while count > 0:  # each rank ends up before its ancestors
                top, count = top - 1, count - 1
                stack[top] = stack[count]
        lap = load(arriving, rank)
        store(arriving, rank, zero())
        for place in range(top, n):
            below = stack[place]
            there, back = load(leaving, below), load(arriving, below)
            there = plus(there, times(there, load(loops, below)))
            store(leaving, below, zero())
            store(arriving, below, zero())
            end = ends[below]
            for entry in range(columns[below], end):
                other = higher[entry]
                store(leaving, other, plus(load(leaving, other), times(there, load(up, entry))))
                store(arriving, other, plus(load(arriving, other), times(load(down, entry), back)))
            lap = plus(lap, times(there, back))
            higher[end], ends[below] = rank, end + 1
            store(down, end, there)
            store(up, end, back)
        if not all_laps(lap, shift(loops, rank)) or stopped(stop):
            return rank + 1
    return 0


@inlined
def touch(work: Labels, touched: Bytes, node: int) -> None:
    """Bundles are cleared on first use, since the climb visits few of them."""
    if not touched[node]:
        touched[node] = 1
        store_bundle(work, node * WIDTH, spread(zero()))


@inlined
def write_rows(n: int, lanes: int, wanted: Longs, wanted_count: int, rows: Labels, work: Labels) -> None:
    column = 0
    if lanes == WIDTH and wanted[0] < 0:  # every column, in order
        while column + SQUARE <= n:
            scatter(shift(rows, column), n, shift(work, column * WIDTH))
            column += SQUARE
    while column < wanted_count:
        at = (column if wanted[0] < 0 else wanted[column]) * WIDTH
        for lane in range(lanes):
            store(rows, lane * wanted_count + column, load(work, at + lane))
        column += 1


@kernel
def sweep(
    n: int, order: Ints, columns: Longs, higher: Ints, up: Labels, down: Labels, loops: Labels,
    seed_starts: Longs, seed_nodes: Ints, seeds: Labels, first: int, last: int,
    wanted: Longs, wanted_count: int, out: Labels, work: Labels, touched: Bytes, stop: Bytes,
) -> None:  # fmt: skip
    """Here `higher` holds nodes, not ranks, so that the bundles end up in the order of the result's columns."""
    for row in range(first, last, WIDTH):
        lanes = min(WIDTH, last - row)
        for lane in range(lanes):
            for seed in range(seed_starts[row + lane], seed_starts[row + lane + 1]):
                touch(work, touched, seed_nodes[seed])
                store(work, seed_nodes[seed] * WIDTH + lane, load(seeds, seed))
        for rank in range(n):
            node = order[rank]
            if touched[node]:
                here = load_bundle(work, node * WIDTH)
                if not settles(load(loops, rank)):
                    here = plus(here, times(here, spread(load(loops, rank))))
                    store_bundle(work, node * WIDTH, here)
                for entry in range(columns[rank], columns[rank + 1]):
                    touch(work, touched, higher[entry])
                    at = higher[entry] * WIDTH
                    store_bundle(work, at, plus(load_bundle(work, at), times(here, spread(load(up, entry)))))
        for place in range(n):
            rank = n - 1 - place
            node = order[rank]
            here = load_bundle(work, node * WIDTH) if touched[node] else spread(zero())
            touched[node] = 0
            for entry in range(columns[rank], columns[rank + 1]):
                here = plus(here, times(load_bundle(work, higher[entry] * WIDTH), spread(load(down, entry))))
            store_bundle(work, node * WIDTH, here)
            if stopped(stop):
                return
        write_rows(n, lanes, wanted, wanted_count, shift(out, (row - first) * wanted_count), work)


KERNELS = (factorise, sweep)


class Factors(NamedTuple):
    structure: Structure
    weights: Planes  # of the structure's arcs
    higher: Array
    up: Planes  # these two may be read from a bundle's width before their start
    down: Planes
    loops: Planes


def _factorised(runner: Runner, query: Query) -> Factors:
    arcs = roads_of(query.arcs)
    (call, _), n, session, width = runner.load(*KERNELS), arcs.shape[0], runner.session, runner.shape.width
    s = structure_of(runner.backend, arcs, Budget())
    assert s is not None
    what = f"Elimination, with {s.entries:,} entries of fill,"
    require_memory(s.entries * (2 * query.cells.item_size + 12), what, "Use another method.")
    up, down = (offset(runner.zeros(s.entries + width), width) for _ in range(2))
    weights = runner.encode(picked(arcs.planes, s.arcs))
    factors = Factors(s, weights, np.empty(s.entries, np.int32), up, down, runner.empty(n))
    graph = (n, s.starts, s.lower, s.descends, weights, s.tree, s.columns, np.empty(n, np.int64))
    scratch = (runner.empty(n), runner.empty(n), np.empty(n, np.int32), np.empty(n, np.int32), session.stop)
    if failed := session.call(lambda: call(*graph, *factors[2:], *scratch), runner.seconds(s.updates)):
        raise Unsettled(int(s.order[failed - 1]))
    return factors


def factors_of(runner: Runner, query: Query) -> Factors:
    return query.arcs.remember(runner.program.digest, lambda: _factorised(runner, query))


def run(runner: Runner, query: Query) -> Answer:
    structure, _, higher, *values = factors_of(runner, query)
    nodes = roads_of(query.arcs).pattern.remember("higher nodes", lambda: structure.order[higher])
    factors = (query.n, structure.order, structure.columns, nodes, *values)
    return in_bundles(runner, query, runner.load(*KERNELS)[1], factors, structure.entries)


def in_bundles(runner: Runner, query: Query, call: Any, factors: tuple[Any, ...], entries: int) -> Answer:
    """Deals bundles of sources out to threads. Each passes over so many `entries`."""
    session, width = runner.session, runner.shape.width
    seeds, (rows, count), n = query.seeds, query.shape, query.n
    labels, result = runner.encode(seeds.planes), runner.empty((rows, count))
    wanted = np.array([-1]) if query.columns is None else query.columns
    each = runner.seconds(vector_updates=4 * width * (entries + 10 * n))
    tasks = spans(0, rows, width * max(1, min(int(0.005 / each), rows // (4 * width * session.threads))))
    own = cache(lambda worker: (runner.aligned((n + 1) * width), np.zeros(n, np.uint8), session.stop))

    def work(first: int, last: int, worker: int) -> None:
        out = offset(result, first * count)
        call(*factors, seeds.starts, seeds.heads, labels, first, last, wanted, count, out, *own(worker))

    session.run(tasks, work, each * -(-rows // width))
    return Answer(result)
