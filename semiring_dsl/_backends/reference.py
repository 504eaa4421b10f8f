"""The textbook product and closure, one element at a time. Slow, and written to be obviously right."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from .._errors import InputError, warn
from .._matrix.cells import AnyCells, SetCells
from .._matrix.elementwise import from_entries, to_dense, to_sparse
from .._matrix.storage import Dense, Sparse, Storage
from .._scalar.arrays import Planes, is_symbolic, objects, run_exactly
from .._scalar.domain import Flat
from .._scalar.numbers import is_unwieldy
from .program import DOUBLINGS
from .query import Answer, Query
from .runner import Runner, Unsettled
from .session import Session


class Arithmetic:
    """An algebra's operations on flat tuples of Python objects."""

    def __init__(self, cells: Any, session: Session) -> None:
        self.cells, self.zero = cells, cells.zero
        self.plus: Callable[[Flat, Flat], Flat]
        self.times: Callable[[Flat, Flat], Flat]
        if isinstance(cells, SetCells):
            self.plus = lambda a, b: (session.within_limit(cells.algebra.plus(*a, *b)),)
            self.times = lambda a, b: (session.within_limit(cells.algebra.times(*a, *b)),)
            self.one = (cells.algebra.one,) if cells.algebra._has_one else None  # type: ignore[attr-defined]
        else:
            s = cells.signature
            self.plus = lambda a, b: run_exactly(s.plus.function, a + b)
            self.times = lambda a, b: run_exactly(s.times.function, a + b)
            self.one = s.one

    def laps(self, a: Flat) -> Flat | None:
        """a ⊕ a² ⊕ …, or None if there is no such element."""
        if a == self.zero or (self.one is not None and self.plus(self.one, a) == self.one):
            return a
        if isinstance(self.cells, SetCells):
            return None
        if any(map(is_symbolic, a)):
            return self._symbolic_laps(a)
        possible, *both = self.cells.first_laps(a)
        return self.doubled(a, tuple(both[: len(a)]), tuple(both[len(a) :])) if possible else None

    def doubled(self, a: Flat, total: Flat, power: Flat) -> Flat | None:
        """The limit of a's laps, from a partial sum of them and the power that is still to be added."""
        for _ in range(DOUBLINGS):
            if any(map(is_unwieldy, power)):
                break
            longer = self.plus(total, self.times(power, total))
            if longer == total == self.plus(total, self.times(power, a)):
                return total if self.cells.domain.member(total)[0] else None
            total, power = longer, self.times(power, power)
        return None

    def _symbolic_laps(self, a: Flat) -> Flat:
        from .._scalar.symbolic import defined_branch

        algebra, star = self.cells.algebra, self.cells.signature.star
        if star is not None:
            return self.times(a, tuple(map(defined_branch, run_exactly(star.function, a))))
        if not algebra._holds("idempotent"):
            raise InputError(
                f"a cycle of symbols needs a formula for its star, and {algebra.name!r} was declared with no star="
            )
        if not algebra._holds("absorptive"):
            warn(
                "these formulas hold only where no cycle improves a route. Symbols declared positive=True can "
                "settle that."
            )
        return a


def elements_of(cells: AnyCells, planes: Planes) -> list[Flat]:
    exact = planes if isinstance(cells, SetCells) else cells.exactly(planes)
    return list(zip(*(plane.reshape(-1).tolist() for plane in exact), strict=True))


def _planes(cells: AnyCells, elements: list[Flat]) -> Planes:
    return cells.settled([objects([element[field] for element in elements]) for field in range(len(cells.zero))])


def closure(query: Query, session: Session) -> Answer:
    """Kleene's algorithm: after step k, a cell sums the walks whose inner nodes are all at most k."""
    s, n = Arithmetic(query.cells, session), query.n
    flat = elements_of(query.cells, to_dense(query.cells, query.graph).planes)
    walks = [flat[row * n : (row + 1) * n] for row in range(n)]
    for k in range(n):
        laps = s.laps(walks[k][k])
        if laps is None:
            raise Unsettled(k)
        onward = [(j, s.plus(x, s.times(laps, x))) for j, x in enumerate(walks[k]) if x != s.zero]
        for i, row in enumerate(walks):
            if i != k and (arrival := row[k]) != s.zero:
                for j, rest in onward:
                    row[j] = s.plus(row[j], s.times(arrival, rest))
        for j, rest in onward:
            walks[k][j] = rest
        session.advance(1 / n)
    planes = _planes(query.cells, [element for row in walks for element in row])
    return Answer(query.asked(tuple(plane.reshape(n, n) for plane in planes)))


def product(cells: AnyCells, right_cells: AnyCells, a: Storage, b: Storage, session: Session) -> Sparse:
    s, left, right = Arithmetic(cells, session), to_sparse(cells, a), to_sparse(right_cells, b)
    onward = list(zip(right.heads.tolist(), elements_of(right_cells, right.planes), strict=True))
    sums: dict[tuple[int, int], Flat] = {}
    for i, k, x in zip(left.tails.tolist(), left.heads.tolist(), elements_of(cells, left.planes), strict=True):
        for j, y in onward[right.starts[k] : right.starts[k + 1]]:
            sums[i, j] = s.plus(sums.get((i, j), s.zero), s.times(x, y))
    tails, heads = np.array(list(sums), np.int32).reshape(-1, 2).T
    return from_entries(cells, (a.shape[0], b.shape[1]), tails, heads, _planes(cells, list(sums.values())))


def dense_product(cells: AnyCells, runner: Runner, a: Planes, b: Planes, c: Planes) -> Planes:
    """c ⊕ a ⊗ b, with the signature of the compiled product."""
    sums = product(cells, cells, Dense(cells.settled(a)), Dense(cells.settled(b)), runner.session)
    return runner.encode(cells.plus(cells.settled(c), to_dense(cells, sums).planes))
