"""A matrix as a grid of lazy blocks, and how to cut it differently."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterable
from itertools import pairwise
from typing import Any, NamedTuple
from uuid import uuid4

import numpy as np
from dask.task_spec import DataNode, Task

from .._matrix import Dense, Sparse, Storage, assigned, elementwise, to_dense
from .._matrix.nodes import WHOLE, Window
from .._scalar import Array

Cuts = tuple[int, ...]  # where the blocks along one side begin, and where the last ends
Piece = tuple[Array, Array]  # positions in a source block, and where they go in the new one


def cuts_of(size: int, chunk: int) -> Cuts:
    return (*range(0, max(1, size), chunk), size)


class Lazy(NamedTuple):
    """A node of Dask's graph. Unlike a Delayed it does not copy its ancestors' graph, which would be quadratic."""

    node: Any
    inputs: tuple[Lazy, ...] = ()


def constant(value: Any) -> Lazy:
    """One key in the graph, so that the value travels to each worker once."""
    return Lazy(DataNode(f"input-{uuid4().hex}", value))


def task(function: Callable[..., Any], *arguments: Any) -> Lazy:
    inputs = tuple(x for x in arguments if isinstance(x, Lazy))
    passed = [x.node.ref() if isinstance(x, Lazy) else x for x in arguments]
    return Lazy(Task(f"{function.__name__.strip('_')}-{uuid4().hex}", function, *passed), inputs)


def graph_of(results: Iterable[Lazy]) -> dict[Any, Any]:
    graph, pending = {}, list(results)
    while pending:
        if (last := pending.pop()).node.key not in graph:
            graph[last.node.key] = last.node
            pending += last.inputs
    return graph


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

    def recut(self, rows: Cuts, columns: Cuts, window: Window = WHOLE) -> Grid:
        if (rows, columns) == (self.rows, self.columns) and window == WHOLE:
            return self
        across = list(zip(_pieces(self.columns, columns, window.columns), np.diff(columns).tolist(), strict=True))

        def block(down: dict[int, Piece], height: int, along: dict[int, Piece], width: int) -> Any:
            pairs = [(i, j) for i in down for j in along]
            places = [(down[i], along[j]) for i, j in pairs]
            return task(_assembled, self.cells, (height, width), places, *(self.blocks[i][j] for i, j in pairs))

        downward = zip(_pieces(self.rows, rows, window.rows), np.diff(rows).tolist(), strict=True)
        return Grid(self.cells, rows, columns, [[block(*down, *along) for along in across] for down in downward])

    @property
    def places(self) -> Iterable[tuple[int, int]]:
        return itertools.product(range(len(self.rows) - 1), range(len(self.columns) - 1))

    def whole(self) -> Any:
        return self.recut((0, self.rows[-1]), (0, self.columns[-1])).blocks[0][0]

    def gathered(self) -> Storage:
        """The whole matrix, once the blocks are computed."""
        down, along = ([(np.arange(b - a), np.arange(a, b)) for a, b in pairwise(x)] for x in (self.rows, self.columns))
        blocks = [block for line in self.blocks for block in line]
        return _assembled(self.cells, (self.rows[-1], self.columns[-1]), [(x, y) for x in down for y in along], *blocks)
