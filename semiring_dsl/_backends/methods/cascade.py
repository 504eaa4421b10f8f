"""The cascade rectangle method of Aini and Eshghi, and Hu's method: two passes over the cells, in place."""

import numpy as np

from ..cpu.vocabulary import *
from ..query import Answer, Query
from ..runner import Runner, Unsettled
from ..session import spans


@kernel
def visit_cells(
    n: int, rows: Labels, columns: Labels, hops: Ints, first: int, last: int, with_hops: int, skips: int, stop: Bytes
) -> None:
    """Visits 0 to n² - 1 are the first pass, and the next n² go back. `columns` mirrors `rows`, transposed."""
    for visit in range(first, last):
        cell = visit if visit < n * n else 2 * n * n - 1 - visit
        i, k = cell // n, cell % n
        if i == k or stopped(stop):
            continue
        leaving, arriving, best, via = shift(rows, i * n), shift(columns, k * n), load(rows, cell), -1
        for j in range(n):
            if with_hops and (j == i or j == k):
                continue
            if skips and not better(load(leaving, j), best):  # a part that is no better cannot lead to a better whole
                continue
            total = plus(best, times(load(leaving, j), load(arriving, j)))
            if changed(best, total):
                best, via = total, j
        store(rows, cell, best)
        store(columns, k * n + i, best)
        if with_hops and via >= 0:
            hops[cell] = hops[i * n + via]


@kernel
def close_diagonal(n: int, rows: Labels, columns: Labels, loops: Labels) -> int:
    """Put the cycles on the diagonal. Returns 0, or one more than a node whose cycles improve it."""
    for i in range(n):
        lap = load(loops, i)
        for j in range(n):
            if j != i:
                lap = plus(lap, times(load(rows, i * n + j), load(columns, i * n + j)))
        if not settles(lap):
            return i + 1
        store(rows, i * n + i, lap)
    return 0


KERNELS = (visit_cells, close_diagonal)


class Passes:
    """The state between visits. Hu's method tries all n nodes at each cell, and keeps no next hops."""

    def __init__(self, runner: Runner, query: Query, with_hops: bool, skips: bool) -> None:
        self.runner, self.n, self.flags = runner, query.n, (with_hops, skips)
        self.rows, cells = query.square(runner), query.cells
        self.loops = tuple(plane.diagonal().copy() for plane in self.rows)
        self.hops = np.full((self.n, self.n * with_hops), -1, np.int32)
        if with_hops:
            self.hops[query.arcs.tails, query.arcs.heads] = query.arcs.heads
        for plane, one in zip(self.rows, runner.encode(cells.filled(1, cells.signature.one)), strict=True):
            np.fill_diagonal(plane, one)
        self.columns = tuple(plane.T.copy() for plane in self.rows)

    def visit(self, first: int, last: int) -> None:
        call, _ = self.runner.load(*KERNELS)
        call(self.n, self.rows, self.columns, self.hops, first, last, *self.flags, self.runner.session.stop)


def run(runner: Runner, query: Query, with_hops: bool, skips: bool) -> Answer:
    passes, n, session = Passes(runner, query, with_hops, skips), query.n, runner.session
    _, finish = runner.load(*KERNELS)
    visits = max(1, int(0.04 / runner.seconds(n)))
    for first, last in spans(0, 2 * n * n, visits):  # each visit reads the ones before it, so there is one thread
        passes.visit(first, last)
        session.advance((last - first) / (2 * n * n))
    if failed := finish(n, passes.rows, passes.columns, passes.loops):
        raise Unsettled(failed - 1)
    return Answer(query.asked(passes.rows), hops=passes.hops if with_hops and query.selective else None)
