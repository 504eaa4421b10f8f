"""The textbook product and closure, one element at a time. Slow, and written to be obviously right."""

from collections.abc import Callable
from typing import Any

import numpy as np

from .._matrix import Cells, Dense, add, from_entries, to_dense, to_sparse, unchanged
from .._scalar import Flat, Planes, objects
from .backend import PLAIN
from .launch import Code, Setup
from .program import EXACT
from .query import Answer, Factors, Query
from .runner import Runner, Unsettled

_SPARE_ROUNDS = 2000

Operator = Callable[[Flat, Flat], Flat]


def _operators(runner: Runner, cells: Cells) -> tuple[Operator, Operator]:
    def limited(flat: Flat) -> Flat:
        runner.session.require_room(cells.terms(flat))
        return flat

    return lambda a, b: limited(cells.flat_plus(a, b)), lambda a, b: limited(cells.flat_times(a, b))


def elements_of(cells: Cells, planes: Planes) -> list[Flat]:
    return list(zip(*(plane.reshape(-1).tolist() for plane in cells.exactly(planes)), strict=True))


def _planes(cells: Cells, elements: list[Flat]) -> Planes:
    return cells.settled([objects([element[field] for element in elements]) for field in range(len(cells.zero))])


def closure(runner: Runner, query: Query) -> Answer:
    """Kleene's algorithm: after step k, a cell sums the walks whose inner nodes are all at most k."""
    cells, n = query.cells, query.n
    plus, times = _operators(runner, cells)
    flat = elements_of(cells, to_dense(cells, query.graph).planes)
    walks = [flat[row * n : (row + 1) * n] for row in range(n)]
    for k in range(n):
        laps = cells.laps(walks[k][k])
        if laps is None:
            raise Unsettled(k)
        onward = [(j, plus(x, times(laps, x))) for j, x in enumerate(walks[k]) if not cells.same(x, cells.zero)]
        for i, row in enumerate(walks):
            if i != k and not cells.same(arrival := row[k], cells.zero):
                for j, rest in onward:
                    row[j] = plus(row[j], times(arrival, rest))
        for j, rest in onward:
            walks[k][j] = rest
        runner.session.advance(1 / n)
    planes = _planes(cells, [element for row in walks for element in row])
    asked = query.asked(tuple(plane.reshape(n, n) for plane in planes))
    if cells.fixed:
        return Answer(asked)
    runner.session.require_room(sum(cells.terms((x,)) for x in asked[0].flat))
    return Answer.of(to_sparse(cells, Dense(asked)))


def product(runner: Runner, factors: Factors) -> Answer:
    cells, a, b, _ = factors
    (plus, times), left, right = _operators(runner, cells), to_sparse(cells, a), to_sparse(cells.arc_cells, b)
    onward = list(zip(right.heads.tolist(), elements_of(cells.arc_cells, right.planes), strict=True))
    sums: dict[tuple[int, int], Flat] = {}
    for i, k, x in zip(left.tails.tolist(), left.heads.tolist(), elements_of(cells, left.planes), strict=True):
        for j, y in onward[right.starts[k] : right.starts[k + 1]]:
            sums[i, j] = plus(sums.get((i, j), cells.zero), times(x, y))
    tails, heads = np.array(list(sums), np.int32).reshape(-1, 2).T
    return Answer.of(from_entries(cells, (a.shape[0], b.shape[1]), tails, heads, _planes(cells, list(sums.values()))))


def rounds(runner: Runner, query: Query) -> Answer:
    """The walks of at most 1, 2, 3, … arcs, until no entry changes."""
    cells = query.cells
    walks: Any
    walks = first = to_sparse(cells, query.first_labels)
    for count in range(query.n + _SPARE_ROUNDS):
        before, walks = walks, add(cells, first, product(runner, Factors(cells, walks, query.arcs)).storage)
        if unchanged(cells, before, walks):
            return Answer.of(walks.take(None, query.columns))
        if count > query.n and any(map(cells.is_unwieldy, elements_of(cells, walks.planes))):
            break
    moving = ~cells.equal(to_dense(cells, before).planes, to_dense(cells, walks).planes)
    raise Unsettled(int(moving.any(axis=0).argmax()))


def dense_product(cells: Cells, runner: Runner, a: Planes, b: Planes, c: Planes) -> Planes:
    """c ⊕ a ⊗ b, with the signature of the compiled product."""
    sums = product(runner, Factors(cells, Dense(cells.settled(a)), Dense(cells.settled(b)))).storage
    return runner.encode(cells.plus(cells.settled(c), to_dense(cells, sums).planes))


def alone(textbook: Callable[..., Answer]) -> Code:
    """For elements that no kernel takes."""
    return Code((), textbook, textbook, lambda _: Setup(PLAIN, (EXACT,), 0))
