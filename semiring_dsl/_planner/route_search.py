"""Weighs a route, and searches for one of a given weight where no tree of best routes has it."""

from __future__ import annotations

from collections import deque
from collections.abc import Sequence
from functools import reduce
from itertools import pairwise
from typing import Any

import numpy as np

from .._backends.query import Query
from .._matrix.planes import PlaneCells
from .._matrix.storage import Dense
from .._scalar import ir
from .._scalar.arrays import Planes
from .._scalar.domain import Flat
from .._scalar.numbers import is_finite
from .._scalar.rounding import ROUTE_TERMS, allowance
from .nudging import leeway_of

MOST_STEPS = 200_000


def slack_of(cells: PlaneCells, weight: Flat, parts: Sequence[Flat]) -> list[Any]:
    """How far rounding may move each field of a weight that was reached through `parts`."""
    share, adds = allowance(ROUTE_TERMS, cells.dtype), leeway_of(cells.algebra).adds
    terms = [weight, *(parts if adds else [weight] * len(parts))]
    return [
        share * sum(abs(term[field]) for term in terms if is_finite(term[field])) if kind == ir.REAL and share else 0
        for field, kind in enumerate(cells.kinds)
    ]


def matches(cells: PlaneCells, found: Flat, weight: Flat, parts: Sequence[Flat] = ()) -> bool:
    slack = slack_of(cells, weight, parts)
    return all(x == y or (most > 0 and abs(x - y) <= most) for x, y, most in zip(found, weight, slack, strict=True))


class Scales:
    """Extends labels along the arcs of a query's graph, one Python number at a time."""

    def __init__(self, query: Query, detour: Sequence[Flat] = ()) -> None:
        """`detour` has further terms whose rounding a weight may hold."""
        self.detour = list(detour)
        self.query, self.cells, self.signature = query, query.cells, query.cells.signature

    def _extended(self, label: Flat | None, weight: Flat) -> Flat:
        flat = weight if label is None else self.signature.times.function(label, weight)
        if self.cells.dtype != "float32":
            return flat
        return tuple(
            float(np.float32(x)) if kind == ir.REAL else x for x, kind in zip(flat, self.cells.kinds, strict=True)
        )

    def across(self, label: Flat | None, tail: int, head: int) -> Flat:
        """By the best of any parallel arcs."""
        graph = self.query.graph
        places: Any = [(tail, head)] if isinstance(graph, Dense) else graph.cell(tail, head)
        options = [self._extended(label, self.cells.arc_cells.flat(graph.planes, place)) for place in places]
        return reduce(self.signature.plus.function, options) if options else self.cells.zero

    def weighs(self, route: Sequence[int], weight: Flat) -> bool:
        labels = [self.query.start]
        for arc in pairwise(route):
            labels.append(self.across(labels[-1], *arc))
        parts = [label for label in labels if label is not None]
        return matches(self.cells, parts[-1], weight, parts + self.detour)

    def search(
        self,
        source: int,
        target: int,
        weight: Flat,
        ahead: Planes | None,
        lengths: range | None = None,
        most: int = MOST_STEPS,
    ) -> tuple[list[int] | None, bool]:
        """A simple path of that weight, or a walk with one of `lengths` arcs; and whether every one was considered.

        `ahead` has the best weight from each node to the target.
        """
        arcs, cells = self.query.arcs, self.cells
        for merging in (True, False):  # two ways to one label are alike, except in the nodes that they have used up
            pending: deque[tuple[tuple[int, ...], Flat | None]] = deque([((source,), self.query.start)])
            seen, steps = set(), 0
            while pending and steps < most:
                route, label = pending.popleft()
                for head in dict.fromkeys(arcs.heads[arcs.starts[route[-1]] : arcs.starts[route[-1] + 1]].tolist()):
                    longer, reached, steps = (*route, head), self.across(label, route[-1], head), steps + 1
                    repeats = lengths is None and head in route
                    ends = head == target and (len(route) in lengths if lengths else head == source or not repeats)
                    if ends and self._may_rival(reached, weight, [reached]) and self.weighs(longer, weight):
                        return list(longer), True
                    state = (head, reached, lengths and len(route))
                    if repeats or reached == cells.zero or (merging and state in seen):
                        continue
                    if len(route) >= lengths[-1] if lengths else head == target:
                        continue
                    rest = ahead and cells.flat(ahead, head)
                    if not rest or self._may_rival(self._extended(reached, rest), weight, [reached, rest]):
                        seen.add(state)
                        pending.append((longer, reached))
            if lengths:
                break
        return None, not pending

    def _may_rival(self, candidate: Flat, weight: Flat, parts: list[Flat]) -> bool:
        slack = slack_of(self.cells, weight, self.detour + parts * (1 + min(self.query.n, ROUTE_TERMS)))
        return bool(self.cells.may_rival(candidate, weight, slack)[0])
