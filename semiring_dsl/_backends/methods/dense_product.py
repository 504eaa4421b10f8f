"""The dense product C ⊕= A ⊗ B, on packed panels and a register tile."""

from functools import partial
from typing import Any

import numpy as np

from ..._scalar import Planes
from ..cpu.vocabulary import *
from ..query import Answer, Factors
from ..runner import Runner, offset
from ..session import spans

_MOST_ROWS = 504  # a task's packed rows; each task streams all of B past them


@kernel
def copy_block(source: Labels, source_stride: int, target: Labels, target_stride: int, rows: int, columns: int) -> None:
    for row in range(rows):
        column = 0
        while column + WIDTH <= columns:
            store_bundle(target, row * target_stride + column, load_bundle(source, row * source_stride + column))
            column += WIDTH
        while column < columns:
            store(target, row * target_stride + column, load(source, row * source_stride + column))
            column += 1


@kernel
def pack_right(b: Labels, stride: int, depth: int, columns: int, right: Labels) -> None:
    """Strips of WIDTH columns, each contiguous. Spare lanes hold leftovers, whose results are never kept."""
    for column in range(0, columns, WIDTH):
        copy_block(shift(b, column), stride, shift(right, column * depth), WIDTH, depth, min(WIDTH, columns - column))


@kernel
def accumulate(
    c: Labels,
    c_stride: int,
    a: Labels,
    a_stride: int,
    right: Labels,
    rows: int,
    depth: int,
    columns: int,
    left: Labels,
    stop: Bytes,
) -> None:
    """c ⊕= a ⊗ right. `a` is copied first, so it may be part of c. `left` begins with room for one tile."""
    packed = shift(left, ROWS * WIDTH)
    copy_block(a, a_stride, packed, STRIDE, rows, depth)
    for panel in range(0, columns, PANEL):
        for row in range(0, rows, ROWS):
            height, strip = min(ROWS, rows - row), shift(packed, row * STRIDE)
            line = step = 0
            while line < height and same(load(strip, line * STRIDE + step), zero()):
                step += 1
                if step == depth:
                    line, step = line + 1, 0
            if line == height or stopped(stop):  # rows of zeros add nothing
                continue
            for column in range(panel, min(panel + PANEL, columns), WIDTH):
                corner, width = shift(c, row * c_stride + column), min(WIDTH, columns - column)
                ragged = height < ROWS or width < WIDTH
                if ragged:
                    copy_block(corner, c_stride, left, WIDTH, height, width)
                factors = shift(right, column * depth)
                tile(left if ragged else corner, WIDTH if ragged else c_stride, strip, factors, depth)
                if ragged:
                    copy_block(left, WIDTH, corner, c_stride, height, width)


KERNELS = (pack_right, accumulate)


def _rounded_up(count: int, unit: int) -> int:
    return -(-count // unit) * unit


def left_buffer(runner: Runner, rows: int) -> Planes:
    shape = runner.shape
    return runner.aligned(shape.rows * shape.width + (rows + shape.rows) * shape.stride)


def right_buffer(runner: Runner, depth: int, columns: int) -> Planes:
    return runner.aligned(depth * _rounded_up(columns, runner.shape.width))


def task_rows(runner: Runner, rows: int, workers: int) -> int:
    """Equal shares, a whole number of them for each worker."""
    tasks = _rounded_up(-(-rows // _MOST_ROWS), workers)
    return _rounded_up(-(-rows // tasks), runner.shape.rows)


def multiply(runner: Runner, a: Planes, b: Planes, c: Any = None) -> Planes:
    """c ⊕ a ⊗ b, written over c if it is given."""
    (rows, inner), columns = a[0].shape, b[0].shape[1]
    if not (rows and inner and columns):
        return c or runner.zeros((rows, columns))
    pack, add_product = runner.load(*KERNELS)
    session, shape = runner.session, runner.shape
    seconds = runner.seconds(vector_updates=rows * columns * min(inner, shape.block))
    workers = session.workers(-(-rows // shape.rows), seconds)
    height = task_rows(runner, rows, workers)
    row_spans = spans(0, rows, height)
    column_spans = spans(0, columns, _rounded_up(-(-columns // workers), shape.width))
    lefts = [left_buffer(runner, height) for _ in range(workers)]
    right = right_buffer(runner, min(inner, shape.block), columns)
    out: Planes = c or runner.empty((rows, columns))
    nothing = runner.zeros(())

    def pack_columns(start: int, depth: int, first: int, last: int, worker: int) -> None:
        pack(offset(b, start * columns + first), columns, depth, last - first, offset(right, first * depth))

    def add_rows(start: int, depth: int, first: int, last: int, worker: int) -> None:
        if start == 0 and not c:
            for plane, value in zip(out, nothing, strict=True):
                np.copyto(plane[first:last], value)
        target, factor = offset(out, first * columns), offset(a, first * inner + start)
        add_product(target, columns, factor, inner, right, last - first, depth, columns, lefts[worker], session.stop)

    for start, end in spans(0, inner, _rounded_up(-(-inner // -(-inner // shape.block)), 8)):
        session.run(column_spans, partial(pack_columns, start, end - start), (end - start) * columns * 1e-9, 0)
        session.run(row_spans, partial(add_rows, start, end - start), seconds, (end - start) / inner)
    return out


def run(runner: Runner, factors: Factors, multiply: Any = multiply) -> Answer:
    a, b = (factors.dense(runner, side) for side in (factors.a, factors.b))
    return Answer(multiply(runner, a, b, factors.dense(runner, factors.c, copy=True)))
