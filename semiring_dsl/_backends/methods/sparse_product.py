"""Products in which at least one side is sparse."""

from functools import cache
from typing import Any

import numpy as np

from ..._matrix import Pattern, Sparse, running_total
from ..._system import require_memory
from ..cpu.vocabulary import *
from ..program import WEIGHT
from ..query import Answer, Factors
from ..runner import Runner
from .searching import encoded


@kernel
def sparse_by_sparse(
    a_starts: Longs, a_heads: Ints, a: Labels, b_starts: Longs, b_heads: Ints, b: Weights, first: int, last: int,
    filling: int, starts: Longs, heads: Ints, c: Labels, places: Ints, stop: Bytes,
) -> None:  # fmt: skip
    """Gustavson's method. The first pass only counts, into `starts`, so that the memory can be checked."""
    for row in range(first, last):
        columns, sums, count = shift(heads, starts[row] * filling), shift(c, starts[row] * filling), 0
        for left in range(a_starts[row], a_starts[row + 1]):
            # Each stage of prefetching needs what the one before it fetched.
            prefetch(b_starts, a_heads[min(left + 16, a_starts[last] - 1)])
            soon = b_starts[a_heads[min(left + 8, a_starts[last] - 1)]]
            prefetch(b_heads, soon)
            if filling:
                prefetch(b, soon)
                prefetch(b, soon + 8)
            for right in range(b_starts[a_heads[left]], b_starts[a_heads[left] + 1]):
                column = b_heads[right]
                place = places[column]
                if not filling:
                    places[column], count = row, count + (place != row)
                elif place >= 0:
                    store(sums, place, plus(load(sums, place), times(load(a, left), load(b, right))))
                else:
                    places[column], columns[count] = count, column
                    store(sums, count, times(load(a, left), load(b, right)))
                    count += 1
        for place in range(count * filling):
            places[columns[place]] = -1
        if not filling:
            starts[row] = count
        if stopped(stop):
            return


@kernel
def dense_by_sparse(
    a: Labels, inner: int, starts: Longs, heads: Ints, b: Weights, first: int, last: int, c: Labels, n: int, stop: Bytes
) -> None:
    for row in range(first, last):
        sums = shift(c, row * n)
        for middle in range(inner):
            factor = load(a, row * inner + middle)
            if not same(factor, zero()) and not stopped(stop):
                for arc in range(starts[middle], starts[middle + 1]):
                    store(sums, heads[arc], plus(load(sums, heads[arc]), times(factor, load(b, arc))))


@kernel
def sparse_by_dense(
    starts: Longs, heads: Ints, a: Labels, b: Weights, first: int, last: int, c: Labels, columns: int, stop: Bytes
) -> None:
    for row in range(first, last):
        sums = shift(c, row * columns)
        for arc in range(starts[row], starts[row + 1]):
            factor, line, column = load(a, arc), shift(b, heads[arc] * columns), 0
            while column + WIDTH <= columns:
                products = times(spread(factor), load_bundle(line, column))
                store_bundle(sums, column, plus(load_bundle(sums, column), products))
                column += WIDTH
            while column < columns:
                store(sums, column, plus(load(sums, column), times(factor, load(line, column))))
                column += 1
        if stopped(stop):
            return


def both_sparse(runner: Runner, factors: Factors) -> Answer:
    _, a, b, _ = factors
    (call,), session, rows = runner.load(sparse_by_sparse), runner.session, a.shape[0]
    operands = (a.starts, a.heads, runner.encode(a.planes), *encoded(runner, b))
    seconds = runner.seconds(int(np.diff(b.starts)[a.heads].sum()) + rows)
    tasks = session.shares(rows, seconds / rows)

    def one_pass(*outputs: Any) -> None:
        own = cache(lambda worker: (np.full(b.shape[1], -1, np.int32), session.stop))
        session.run(tasks, lambda first, last, who: call(*operands, first, last, *outputs, *own(who)), seconds, 0.5)

    counts = np.zeros(rows, np.int64)
    one_pass(False, counts, np.empty(0, np.int32), runner.empty(0))
    starts = running_total(counts)
    total = int(starts[-1])
    require_memory(total * (5 + 8 * len(a.planes)), f"A product with {total:,} entries", "Ask for fewer rows.")
    heads, planes = np.empty(total, np.int32), runner.empty(total)
    one_pass(True, starts, heads, planes)
    return Answer(planes, pattern=Pattern((rows, b.shape[1]), starts, heads))


def one_sparse(runner: Runner, factors: Factors) -> Answer:
    a, b, c = factors.a, factors.b, factors.dense(runner, factors.c, copy=True)
    session, (rows, inner), columns = runner.session, a.shape, b.shape[1]
    operands: tuple[Any, ...]
    if isinstance(b, Sparse):
        (call,), seconds = runner.load(dense_by_sparse), runner.seconds(rows * (b.stored + inner))
        operands = (runner.encode(a.planes), inner, *encoded(runner, b))
    else:
        (call,), seconds = runner.load(sparse_by_dense), runner.seconds(a.stored * columns / 4)
        operands = (a.starts, a.heads, runner.encode(a.planes), runner.encode(b.planes, WEIGHT))
    result, tasks = c or runner.zeros((rows, columns)), session.shares(rows, seconds / rows)
    session.run(tasks, lambda first, last, _: call(*operands, first, last, result, columns, session.stop), seconds)
    return Answer(result)
