"""A matrix as a grid of lazy blocks, and the tasks that make one for each step of an expression."""

import math
from collections.abc import Callable, Iterable
from dataclasses import replace
from itertools import pairwise
from typing import Any, NamedTuple
from uuid import uuid4

import numpy as np
from dask.task_spec import DataNode, Task

from .._backends import Query
from .._matrix import Cells, Dense, Expression, Matrix, Sparse, Storage, assigned, elementwise, to_dense
from .._matrix.nodes import WHOLE, Border, Closure, Entrywise, Given, Map, Product, Transpose, Walks, Window
from .._planner import attempt, closure, convergence, products
from .._planner.conditions import NEVER_IMPROVES
from .._planner.context import Context
from .._planner.execute import converted, explain, run_step
from .._planner.methods import METHODS
from .._planner.nudging import leeway_of
from .._planner.rewrite import Step, Steps
from .._scalar import Array, post_order

_BLOCK_BYTES = 64 << 20


Cuts = tuple[int, ...]  # where the blocks along one side begin, and where the last ends
Piece = tuple[Array, Array]  # positions in a source block, and where they go in the new one


def cuts_of(size: int, chunk: int) -> Cuts:
    return (*range(0, max(1, size), chunk), size)


class Lazy(NamedTuple):
    """A node of Dask's graph. Unlike a Delayed it does not copy its ancestors' graph, which would be quadratic."""

    node: Any
    inputs: "tuple[Lazy, ...]" = ()


def constant(value: Any) -> Lazy:
    """One key in the graph, so that the value travels to each worker once."""
    return Lazy(DataNode(f"input-{uuid4().hex}", value))


def task(function: Callable[..., Any], *arguments: Any) -> Lazy:
    inputs = tuple(x for x in arguments if isinstance(x, Lazy))
    passed = [x.node.ref() if isinstance(x, Lazy) else x for x in arguments]
    return Lazy(Task(f"{function.__name__.strip('_')}-{uuid4().hex}", function, *passed), inputs)


def graph_of(results: Iterable[Lazy]) -> dict[Any, Any]:
    return {x.node.key: x.node for x in post_order(list(results), lambda x: x.inputs)}


def _assembled(cells: Any, shape: tuple[int, int], places: list[tuple[Piece, Piece]], *blocks: Storage) -> Storage:
    parts: Any = [(x.take(a[0], b[0]), a[1], b[1]) for x, (a, b) in zip(blocks, places, strict=True)]
    if len(parts) == 1:
        return parts[0][0]
    if any(isinstance(part, Dense) for part, _, _ in parts):
        planes = cells.filled(shape)
        for part, rows, columns in parts:
            planes = assigned(cells, planes, np.ix_(rows, columns), to_dense(cells, part).planes)
        return Dense(planes)
    if not parts:
        return elementwise.empty(cells, shape)
    tails = np.concatenate([rows[part.tails] for part, rows, _ in parts])
    heads = np.concatenate([columns[part.heads] for part, _, columns in parts])
    return Sparse.grouped(shape, tails, heads, elementwise.joined(cells, [part.planes for part, _, _ in parts]))


def _pieces(old: Cuts, new: Cuts, chosen: Array | None) -> list[dict[int, Piece]]:
    """For each new block, what it takes from each old one."""
    result = []
    for first, last in pairwise(new):
        positions = np.arange(first, last) if chosen is None else chosen[first:last]
        owners = np.searchsorted(old, positions, "right") - 1
        shares = {int(owner): np.flatnonzero(owners == owner) for owner in np.unique(owners)}
        result.append({owner: (positions[places] - old[owner], places) for owner, places in shares.items()})
    return result


class Grid(NamedTuple):
    cells: Any  # lazy, like the blocks
    rows: Cuts
    columns: Cuts
    blocks: list[list[Any]]

    def recut(self, rows: Cuts, columns: Cuts, window: Window = WHOLE) -> "Grid":
        if (rows, columns) == (self.rows, self.columns) and window == WHOLE:
            return self
        across = list(zip(_pieces(self.columns, columns, window.columns), np.diff(columns).tolist(), strict=True))

        def block(down: dict[int, Piece], height: int, along: dict[int, Piece], width: int) -> Any:
            pairs = [(i, j) for i in down for j in along]
            places = [(down[i], along[j]) for i, j in pairs]
            return task(_assembled, self.cells, (height, width), places, *(self.blocks[i][j] for i, j in pairs))

        downward = zip(_pieces(self.rows, rows, window.rows), np.diff(rows).tolist(), strict=True)
        return Grid(self.cells, rows, columns, [[block(*down, *along) for along in across] for down in downward])

    def whole(self) -> Any:
        return self.recut((0, self.rows[-1]), (0, self.columns[-1])).blocks[0][0]

    def gathered(self) -> Storage:
        """The whole matrix, once the blocks are computed."""
        down, along = ([(np.arange(b - a), np.arange(a, b)) for a, b in pairwise(x)] for x in (self.rows, self.columns))
        blocks = [block for line in self.blocks for block in line]
        return _assembled(self.cells, (self.rows[-1], self.columns[-1]), [(x, y) for x in down for y in along], *blocks)


class Job:
    """What a worker needs to know of one step: not the expression around it, nor any entries."""

    def __init__(self, step: Step, context: Context) -> None:
        inputs = tuple(Step(Given(), x.cells, (), x.shape, 0) for x in step.inputs)
        labels = step.labels if isinstance(step.op, Closure) else None
        self.step, self.context = replace(step, inputs=inputs, labels=labels, node=None), context

    def _fresh(self) -> Context:
        return self.context.later(same_method=True, quiet=False)  # tasks must not share a stop flag

    def run(self, window: Window, *inputs: Storage) -> Storage:
        return run_step(replace(self.step, window=window), list(inputs), self._fresh(), []).host()

    def convert(self, position: int, block: Storage) -> Storage:
        return converted(self.step, self.step.inputs[position], block)

    def multiply(self, a: Storage, b: Storage, c: Storage | None = None) -> Storage:
        return products.multiply(self.step.cells, a, b, self._fresh(), c).host()

    def pivot(self, first: int, block: Storage) -> Storage:
        assert self.step.labels is not None
        labels = self.step.labels.take(np.arange(first, first + block.shape[0]))
        return closure.solve(Closure(True), self.step.cells, block, WHOLE, self._fresh(), labels).storage.host()

    def with_empty_path(self, block: Storage) -> Storage:
        own = elementwise.to_dense(self.step.cells, block).copy()
        return attempt.with_empty_path(Query(self.step.cells, own), own)


class Builder:
    def __init__(self, context: Context, chunks: int | None) -> None:
        self.context, self.chunks = context, chunks

    def tiles(self, shape: tuple[int, int], cells: Cells) -> tuple[Cuts, Cuts]:
        side = self.chunks or math.isqrt(_BLOCK_BYTES // cells.item_size) // 256 * 256
        return cuts_of(shape[0], side), cuts_of(shape[1], side)

    def strips(self, shape: tuple[int, int], cells: Cells) -> Cuts:
        fitting = _BLOCK_BYTES // (cells.item_size * max(1, shape[1]))
        return cuts_of(shape[0], self.chunks or max(32, min(fitting, -(-shape[0] // 8)) // 32 * 32))

    def build(self, expression: Expression) -> Grid:
        grids: dict[Step, Grid] = {}
        for step in Steps(expression, self.context.assumed).order:
            grids[step] = self._grid(step, [grids[operand] for operand in step.inputs])
        return grids[step]

    def _grid(self, step: Step, inputs: list[Grid]) -> Grid:
        cells, job = constant(step.cells), constant(Job(step, self.context))
        match step.op:
            case Given():
                return self._leaf(cells, step, step.node._host.take(step.window.rows, step.window.columns))
            case Window():
                return inputs[0].recut(*self.tiles(step.shape, step.cells), step.op)
            case Closure() | Walks() if not isinstance(step.inputs[0].op, Border):
                return self._closure(cells, job, step, inputs[0])
            case Transpose():
                blocks = [[task(Job.run, job, WHOLE, x) for x in line] for line in zip(*inputs[0].blocks, strict=True)]
                return Grid(cells, inputs[0].columns, inputs[0].rows, blocks)
            case Product():
                products.require_laws(step.cells, self.context)
                for position, (operand, grid) in enumerate(zip(step.inputs, inputs, strict=True)):
                    if operand.cells.dtype != step.cells.dtype:
                        blocks = [[task(Job.convert, job, position, x) for x in line] for line in grid.blocks]
                        inputs[position] = grid._replace(blocks=blocks)
                return self._product(cells, job, step, *inputs)
        if not isinstance(step.op, Entrywise) or isinstance(step.op, Map):  # the rest are one task each
            return self._single(cells, job, step, inputs)
        finest = max(inputs, key=lambda grid: len(grid.rows) * len(grid.columns))
        lines = zip(*(grid.recut(finest.rows, finest.columns).blocks for grid in inputs), strict=True)
        blocks = [[task(Job.run, job, WHOLE, *x) for x in zip(*line, strict=True)] for line in lines]
        return finest._replace(cells=cells, blocks=blocks)

    def _single(self, cells: Any, job: Any, step: Step, inputs: list[Grid]) -> Grid:
        whole = task(Job.run, job, step.window, *(grid.whole() for grid in inputs))
        return Grid(cells, (0, step.shape[0]), (0, step.shape[1]), [[whole]])

    def _leaf(self, cells: Any, step: Step, storage: Storage) -> Grid:
        if not isinstance(storage, Dense):
            bare = storage.with_planes(storage.planes).beside(storage.unmerged)
            return Grid(cells, (0, storage.shape[0]), (0, storage.shape[1]), [[constant(bare)]])
        rows, columns = self.tiles(storage.shape, step.cells)
        blocks = [
            [constant(Dense([p[a:b, c:d].copy() for p in storage.planes])) for c, d in pairwise(columns)]
            for a, b in pairwise(rows)
        ]
        return Grid(cells, rows, columns, blocks)

    def _product(self, cells: Any, job: Any, step: Step, a: Grid, b: Grid, c: Grid | None = None) -> Grid:
        rows = a.rows if len(a.rows) > 2 else self.tiles(step.shape, step.cells)[0]
        a, c = a.recut(rows, b.rows), c and c.recut(rows, b.columns)
        blocks = c.blocks if c else [[None] * (len(b.columns) - 1)] * (len(rows) - 1)
        for k, right in enumerate(b.blocks):
            blocks = [
                [task(Job.multiply, job, left[k], y, z) for y, z in zip(right, line, strict=True)]
                for left, line in zip(a.blocks, blocks, strict=True)
            ]
        return Grid(cells, rows, b.columns, blocks)

    def _closure(self, cells: Any, job: Any, step: Step, operand: Grid) -> Grid:
        node, window, tiles = step.node, step.window, self.tiles(step.shape, step.cells)
        # Planned for all the rows together, so that a factorisation is charged once and not to every block.
        name = explain(node._select(window.rows, window.columns), self.context.options).method
        method = METHODS.get(name) if isinstance(step.op, Closure) else None
        if isinstance(step.op, Closure) and (not method or method.whole):
            if method and _splits_safely(node, self.context):
                whole = self._blocked(cells, constant(Job(step, self.context.later())), node, operand)
                return whole.recut(*tiles, window)
            return self._single(cells, job, step, [operand]).recut(*tiles)
        job = constant(Job(step, self.context.later().naming(method))) if method and method.keeps else job
        graph = operand.whole()
        sources: Array = np.arange(step.shape[0]) if window.rows is None else window.rows
        rows = self.strips(step.shape, step.cells)
        blocks = [[task(Job.run, job, Window(sources[a:b], window.columns), graph)] for a, b in pairwise(rows)]
        return Grid(cells, rows, (0, step.shape[1]), blocks)

    def _blocked(self, cells: Any, job: Any, node: Any, operand: Grid) -> Grid:
        """The scheme of the blocked kernel, with tasks for blocks."""
        cuts = self.tiles(node._shape, node._cells)[0]
        c = operand.recut(cuts, cuts).blocks
        for k, first in enumerate(cuts[:-1]):
            pivot = task(Job.pivot, job, first, c[k][k])
            row = [pivot if j == k else task(Job.multiply, job, pivot, x, x) for j, x in enumerate(c[k])]
            c = [
                row if i == k else [task(Job.multiply, job, line[k], y, x) for x, y in zip(line, row, strict=True)]
                for i, line in enumerate(c)
            ]
        for k in () if node._op.strict else range(len(c)):
            c[k][k] = task(Job.with_empty_path, job, c[k][k])
        return Grid(cells, cuts, cuts, c)


def _splits_safely(node: Any, context: Context) -> bool:
    """A tile sees only part of a cycle, so it cannot allow for the rounding or the cancelling of all its terms."""
    if not node._cells.fixed or node.algebra._holds("absorptive"):
        return True
    (operand,), leeway = node._operands, leeway_of(node.algebra)
    if not isinstance(operand, Matrix):
        return not leeway.real and not leeway.cancels
    query = attempt.query_for(node._op, node._cells, operand._host, WHOLE, context)
    if leeway.cancels or (leeway.strict and node.dtype != "object" and convergence.may_be_neutral(query)):
        magnitudes = query.graph.with_planes([abs(query.graph.planes[0])]) if leeway.cancels else query.graph
        return convergence.is_plainly_convergent(query, magnitudes, context)
    return not query.cells.has_rounding(query.arcs.planes) or NEVER_IMPROVES.test(query, context)
