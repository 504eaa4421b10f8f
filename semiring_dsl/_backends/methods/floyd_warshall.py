"""The blocked Floyd-Warshall-Kleene closure A⁺, in place.

Each step closes a pivot block P, replaces the pivot rows R by R ⊕ P ⊗ R, and adds (their old pivot
columns) ⊗ R to all other rows. Every walk is added once and in order, so ⊕ need not be idempotent,
⊗ need not commute, and no one is needed.
"""

import threading

from ..._scalar import Planes
from ..cpu.vocabulary import *
from ..query import Answer, Query
from ..runner import Runner, Unsettled, offset
from ..session import dwindling_spans, spans
from .dense_product import accumulate, copy_block, left_buffer, pack_right, right_buffer, task_rows


@inlined
def all_laps(lap: Label, out: Labels) -> bool:
    """Store lap ⊕ lap² ⊕ … in out[0], or return False if that does not exist."""
    store(out, 0, lap)
    if settles(lap):
        return True
    total, power = first_total(lap), first_power(lap)
    for _ in range(DOUBLINGS):
        if not may_converge(lap) or unwieldy(power):
            break
        longer = plus(total, times(power, total))
        # The second test tells a limit from a cycle of period two, as in 1 - 1 + 1 - …
        if same(longer, total) and same(plus(total, times(power, lap)), total):
            store(out, 0, total)
            return member(total)
        total, power = longer, times(power, power)
    return False


@kernel
def close_base(c: Labels, stride: int, size: int, square: Labels) -> int:
    """Close at most BASE nodes. Returns 0, or one more than the node whose loops diverge."""
    copy_block(c, stride, square, BASE, size, size)
    spare = shift(square, BASE * BASE)
    for pivot in range(size):
        lap = load(square, pivot * BASE + pivot)
        if not all_laps(lap, spare):
            return pivot + 1
        for turn in range(1 if settles(lap) else 0, size):  # the pivot's own row comes first
            row = pivot + turn - (size if pivot + turn >= size else 0)
            factor = spread(load(square, row * BASE + pivot) if turn else load(spare, 0))
            for column in range(0, size, WIDTH):
                through = times(factor, load_bundle(square, pivot * BASE + column))
                store_bundle(square, row * BASE + column, plus(load_bundle(square, row * BASE + column), through))
    copy_block(square, BASE, c, stride, size, size)
    return 0


@kernel
def finish_pivot_rows(
    rows: Labels, stride: int, start: int, size: int, first: int, last: int, right: Labels, left: Labels, stop: Bytes
) -> None:
    """Update and pack the columns from `first` to `last`, which are the pivot block or lie outside it."""
    part, packed = shift(rows, first), shift(right, first * size)
    pack_right(part, stride, size, last - first, packed)
    if first != start:
        accumulate(part, stride, shift(rows, start), stride, packed, size, size, last - first, left, stop)
        pack_right(part, stride, size, last - first, packed)


@kernel
def close_block(
    c: Labels, stride: int, n: int, unit: Labels, square: Labels, right: Labels, left: Labels, stop: Bytes
) -> int:
    """Close one block on this thread, then add `unit` to its diagonal."""
    for start in range(0, n, BASE):
        size = min(BASE, n - start)
        end, rows = start + size, shift(c, start * stride)
        failed = close_base(shift(rows, start), stride, size, square)
        if failed:
            return start + failed
        if n > BASE:
            finish_pivot_rows(rows, stride, start, size, start, end, right, left, stop)
            if start > 0:
                finish_pivot_rows(rows, stride, start, size, 0, start, right, left, stop)
            if end < n:
                finish_pivot_rows(rows, stride, start, size, end, n, right, left, stop)
            accumulate(c, stride, shift(c, start), stride, right, start, size, n, left, stop)
            below = shift(c, end * stride)
            accumulate(below, stride, shift(below, start), stride, right, n - end, size, n, left, stop)
    for node in range(n):
        store(c, node * (stride + 1), plus(load(unit, 0), load(c, node * (stride + 1))))
    return 0


KERNELS = (accumulate, finish_pivot_rows, close_block)


def _pivot_buffers(runner: Runner) -> tuple[Planes, ...]:
    """Kept for each thread, since allocating them would take longer than closing a small matrix."""
    shape, loaded = runner.shape, runner.program.loaded
    local = loaded.get(shape) or loaded.setdefault(shape, threading.local())
    if not hasattr(local, "buffers"):
        square = right_buffer(runner, shape.base + 1, shape.base)
        local.buffers = square, right_buffer(runner, shape.base, shape.block), left_buffer(runner, shape.block)
    return local.buffers


def close_one_block(runner: Runner, corner: Planes, stride: int, size: int, unit: Planes) -> int:
    *_, call = runner.load(*KERNELS)
    return call(corner, stride, size, unit, *_pivot_buffers(runner), runner.session.stop)


def close(runner: Runner, c: Planes) -> None:
    add_product, finish_rows, _ = runner.load(*KERNELS)
    session, shape, n = runner.session, runner.shape, len(c[0])
    block, nothing = shape.block, runner.zeros(1)

    def pivot(start: int) -> None:
        corner = offset(c, start * (n + 1)) if start else c
        if failed := close_one_block(runner, corner, n, min(block, n - start), nothing):
            raise Unsettled(start + failed - 1)

    session.call(lambda: pivot(0), runner.seconds(vector_updates=2 * min(n, block) ** 3))
    if n <= block:
        return
    seconds = runner.seconds(vector_updates=n * n * block)
    workers = session.workers(n // shape.rows, seconds)
    height = task_rows(runner, n - block, workers)
    lefts = [left_buffer(runner, max(height, block)) for _ in range(workers)]
    right = right_buffer(runner, block, n)

    def step(start: int, end: int) -> None:
        size, following = end - start, min(end + block, n)
        rows = offset(c, start * n)
        columns = [*dwindling_spans([(0, start), (end, n)], workers, shape.width, 2 * block), (start, end)]
        # The next pivot's rows go first and are closed at once, while other threads do the rest.
        others = dwindling_spans([(0, start), (following, n)], workers, shape.rows, height)
        row_spans = [(end, following)] * (end < n) + others

        def finish(first: int, last: int, worker: int) -> None:
            finish_rows(rows, n, start, size, first, last, right, lefts[worker], session.stop)

        def update(first: int, last: int, worker: int) -> None:
            target = offset(c, first * n)
            add_product(target, n, offset(target, start), n, right, last - first, size, n, lefts[worker], session.stop)
            if first == end and not session.stop[0]:
                pivot(end)

        session.run(columns, finish, seconds * size / n, 0)
        session.run(row_spans, update, seconds, size / n)

    for span in spans(0, n, block):
        step(*span)


def run(runner: Runner, query: Query) -> Answer:
    square = query.square(runner)
    close(runner, square)
    return Answer(query.asked(square))
