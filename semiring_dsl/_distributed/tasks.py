"""Builds the grid of blocks for each step of an expression."""

from __future__ import annotations

import math
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

from .._backends.query import Query
from .._matrix import elementwise
from .._matrix.cells import Cells, cells_of
from .._matrix.expression import Closure, Expression
from .._matrix.labels import Labels
from .._matrix.matrix import Matrix
from .._matrix.storage import Dense, Storage
from .._planner import attempt, closure, convergence, divergence, products, walks
from .._planner.conditions import NEVER_IMPROVES
from .._planner.context import Context
from .._planner.execute import Origin, run_step
from .._planner.explain import plan_of
from .._planner.methods import BY_NAME
from .._planner.nudging import leeway_of
from .._planner.rewrite import WHOLE, Step, Steps, Window
from .._scalar.arrays import Array
from .grid import Cuts, Grid, constant, cuts_of, task

_BLOCK_BYTES = 64 << 20


class Job:
    """What a worker needs to know of one step: the node without its operands' entries, and the options."""

    def __init__(self, step: Step, context: Context) -> None:
        def bare(node: Expression, operands: tuple[Expression, ...] = ()) -> Expression:
            labels = (
                node._rows if node._op == "closure" else Labels(range(0))
            )  # only a closure names its nodes, in errors
            return Expression(node._op, operands, node._cells, labels, labels, node._detail if operands else None)

        inputs = tuple(Step("matrix", bare(x.node), (), x.shape, 0) for x in step.inputs)
        self.step = Step(step.op, bare(step.node, tuple(x.node for x in inputs)), inputs, step.shape, 0)
        self.context = context

    def _fresh(self) -> Context:
        context = self.context.later(method=self.context.method)  # tasks must not share a stop flag
        context.session.quiet = False
        return context

    def run(self, window: Window, *inputs: Storage) -> Storage:
        step = replace(self.step, window=window, inputs=self.step.inputs[: len(inputs)])
        return run_step(step, list(inputs), Origin(step.node, self._fresh())).host()

    def convert(self, position: int, block: Storage) -> Storage:
        cells = cells_of(self.step.node.algebra, self.step.node.dtype, self.step.inputs[position].node._cells.arcs)
        return block.with_planes(cells.converted(block.planes))

    def multiply(self, a: Storage, b: Storage, c: Storage | None = None) -> Storage:
        return products.multiply(self.step.node._cells, a, b, self._fresh(), c).host()

    def pivot(self, first: int, block: Storage) -> Storage:
        node = self.step.node
        labels = node._rows.take(np.arange(first, first + block.shape[0]))
        strict = Expression("closure", node._operands, node._cells, labels, labels, Closure(True))
        return closure.solve(strict, block, WHOLE, self._fresh()).storage.host()

    def with_empty_path(self, block: Storage) -> Storage:
        cells = self.step.node._cells
        own = Dense([plane.copy() for plane in elementwise.to_dense(cells, block).planes])
        return attempt.with_empty_path(Query(cells, cells, own), own)


class Builder:
    def __init__(self, context: Context, chunks: int | None) -> None:
        self.context, self.chunks = context, chunks

    def tiles(self, size: int, node: Expression) -> Cuts:
        return cuts_of(size, self.chunks or math.isqrt(_BLOCK_BYTES // node._cells.item_size) // 256 * 256)

    def strips(self, shape: tuple[int, int], node: Expression) -> Cuts:
        fitting = _BLOCK_BYTES // (node._cells.item_size * max(1, shape[1]))
        return cuts_of(shape[0], self.chunks or max(32, min(fitting, -(-shape[0] // 8)) // 32 * 32))

    def build(self, expression: Expression) -> Grid:
        grids: dict[Step, Grid] = {}
        for step in Steps(expression, self.context.assumed).order:
            grids[step] = self._grid(step, [grids[operand] for operand in step.inputs])
        return grids[step]

    def _grid(self, step: Step, inputs: list[Grid]) -> Grid:
        node: Any = step.node
        cells, window, (height, width) = constant(node._cells), step.window, step.shape
        if step.op == "matrix":
            return self._leaf(cells, node, node._host.take(window.rows, window.columns))
        if step.op == "take":
            return inputs[0].recut(self.tiles(height, node), self.tiles(width, node), window.rows, window.columns)
        if step.op in ("closure", "power"):
            return self._closure(cells, step, inputs[0])
        job = constant(Job(step, self.context))
        if step.op == "transpose":
            (grid,) = inputs
            return Grid(
                cells,
                grid.columns,
                grid.rows,
                [[task(Job.run, job, WHOLE, x) for x in line] for line in zip(*grid.blocks, strict=True)],
            )
        if step.op == "product":
            products.require_laws(node._cells, self.context)
            for position, (operand, grid) in enumerate(zip(step.inputs, inputs, strict=True)):
                if operand.node.dtype != node.dtype:
                    inputs[position] = grid._replace(
                        blocks=[[task(Job.convert, job, position, x) for x in line] for line in grid.blocks]
                    )
            return self._product(cells, job, step, *inputs)
        finest = max(inputs, key=lambda grid: len(grid.rows) * len(grid.columns))
        lines = zip(*(grid.recut(finest.rows, finest.columns).blocks for grid in inputs), strict=True)
        return finest._replace(
            cells=cells, blocks=[[task(Job.run, job, WHOLE, *x) for x in zip(*line, strict=True)] for line in lines]
        )

    def _leaf(self, cells: Any, node: Matrix, storage: Storage) -> Grid:
        height, width = storage.shape
        if not isinstance(storage, Dense):
            return Grid(cells, (0, height), (0, width), [[constant(storage.with_planes(storage.planes))]])
        rows, columns = self.tiles(height, node), self.tiles(width, node)
        blocks = [
            [constant(Dense([p[a:b, c:d].copy() for p in storage.planes])) for c, d in pairwise(columns)]
            for a, b in pairwise(rows)
        ]
        return Grid(cells, rows, columns, blocks)

    def _product(self, cells: Any, job: Any, step: Step, a: Grid, b: Grid, c: Grid | None = None) -> Grid:
        rows = a.rows if len(a.rows) > 2 else self.tiles(step.shape[0], step.node)
        a, c = a.recut(rows, b.rows), c and c.recut(rows, b.columns)
        blocks = c.blocks if c else [[None] * (len(b.columns) - 1)] * (len(rows) - 1)
        for k, right in enumerate(b.blocks):
            blocks = [
                [task(Job.multiply, job, left[k], y, z) for y, z in zip(right, line, strict=True)]
                for left, line in zip(a.blocks, blocks, strict=True)
            ]
        return Grid(cells, rows, b.columns, blocks)

    def _closure(self, cells: Any, step: Step, operand: Grid) -> Grid:
        node, window = step.node, step.window
        # Planned for all the rows together, so that a factorisation is charged once and not to every block.
        method = plan_of(node._select(window.rows, window.columns), self.context).method
        whole_matrix = not walks.is_bounded(node) and BY_NAME[method].whole
        if whole_matrix and not _splits_safely(node, self.context):
            job = constant(Job(step, self.context))
            grid = Grid(cells, (0, step.shape[0]), (0, step.shape[1]), [[task(Job.run, job, window, operand.whole())]])
            return grid.recut(self.tiles(step.shape[0], node), self.tiles(step.shape[1], node))
        if whole_matrix:
            whole = self._blocked(cells, constant(Job(step, self.context.later())), node, operand)
            return whole.recut(
                self.tiles(step.shape[0], node), self.tiles(step.shape[1], node), window.rows, window.columns
            )
        keeps = method == "elimination" or self.context.method != "auto"
        job, graph = constant(Job(step, self.context.later(method=method if keeps else "auto"))), operand.whole()
        sources: Array = np.arange(step.shape[0]) if window.rows is None else window.rows
        rows = self.strips(step.shape, node)
        blocks = [[task(_strip, job, sources[first:last], window.columns, graph)] for first, last in pairwise(rows)]
        return Grid(cells, rows, (0, step.shape[1]), blocks)

    def _blocked(self, cells: Any, job: Any, node: Expression, operand: Grid) -> Grid:
        """The scheme of the blocked kernel, with tasks for blocks."""
        cuts = self.tiles(node.shape[0], node)
        c = operand.recut(cuts, cuts).blocks
        for k, first in enumerate(cuts[:-1]):
            pivot = task(Job.pivot, job, first, c[k][k])
            row = [pivot if j == k else task(Job.multiply, job, pivot, x, x) for j, x in enumerate(c[k])]
            c = [
                row if i == k else [task(Job.multiply, job, line[k], y, x) for x, y in zip(line, row, strict=True)]
                for i, line in enumerate(c)
            ]
        if not node._detail.strict:
            c = [
                [task(Job.with_empty_path, job, x) if i == j else x for j, x in enumerate(line)]
                for i, line in enumerate(c)
            ]
        return Grid(cells, cuts, cuts, c)


def _strip(job: Job, rows: Array, columns: Array | None, graph: Storage) -> Storage:
    return job.run(Window(rows, columns), graph)


def _splits_safely(node: Expression, context: Context) -> bool:
    """A tile sees only part of a cycle, so it cannot allow for the rounding or the cancelling of all its terms."""
    (operand,), leeway = node._operands, leeway_of(node.algebra)
    if not isinstance(node._cells, Cells) or node.algebra._holds("absorptive"):
        return True
    if not isinstance(operand, Matrix):
        return not leeway.real and not leeway.cancels
    query = attempt.query_for(node, operand._host, WHOLE, context)
    if leeway.cancels or (leeway.strict and node.dtype != "object" and convergence.may_be_neutral(query)):
        magnitudes = query.graph.with_planes([abs(query.graph.planes[0])]) if leeway.cancels else query.graph
        return convergence.is_plainly_convergent(query, magnitudes, context)
    return not divergence.has_rounding(query) or NEVER_IMPROVES.test(query, context)
