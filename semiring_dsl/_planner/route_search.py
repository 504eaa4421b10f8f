"""Weighs a route, and searches for one of a given weight where no tree of best routes has it."""

from collections import deque
from collections.abc import Sequence
from functools import reduce
from itertools import pairwise
from typing import Any

import numpy as np

from .._backends import Query
from .._matrix import Dense, PlaneCells
from .._scalar import ROUTE_TERMS, Flat, allowance, ir, is_finite
from .nudging import leeway_of

MOST_STEPS = 200_000
Found = tuple[list[int] | None, bool]


def slack_of(cells: PlaneCells, weight: Flat, parts: Sequence[Flat]) -> list[Any]:
    """How far rounding may move each field of a weight that was reached through `parts`."""
    share, adds = allowance(ROUTE_TERMS, cells.dtype), leeway_of(cells.algebra).adds
    terms = [weight, *(parts if adds else [weight] * len(parts))]
    sizes = (sum(abs(x) for x in field if is_finite(x)) for field in zip(*terms, strict=True))
    return [share * size if kind == ir.REAL and share else 0 for size, kind in zip(sizes, cells.kinds, strict=True)]


def matches(cells: PlaneCells, found: Flat, weight: Flat, parts: Sequence[Flat] = ()) -> bool:
    slack = slack_of(cells, weight, parts)
    return all(x == y or (most > 0 and abs(x - y) <= most) for x, y, most in zip(found, weight, slack, strict=True))


class Scales:
    """Extends labels along the arcs of a query's graph, one Python number at a time."""

    def __init__(self, query: Query, detour: Sequence[Flat] = (), most: int = MOST_STEPS) -> None:
        """`detour` has further terms whose rounding a weight may hold."""
        self.detour, self.most = list(detour), most
        self.query, self.cells, self.signature = query, query.cells, query.cells.signature

    def _extended(self, label: Flat | None, weight: Flat) -> Flat:
        flat = weight if label is None else self.signature.times.function(label, weight)
        if self.cells.dtype != "float32":
            return flat
        fields = zip(flat, self.cells.kinds, strict=True)
        return tuple(float(np.float32(x)) if kind == ir.REAL else x for x, kind in fields)

    def across(self, label: Flat | None, tail: int, head: int) -> Flat:
        """By the best of any parallel arcs."""
        graph = self.query.graph
        places: Any = [(tail, head)] if isinstance(graph, Dense) else graph.cell(tail, head)
        options = [self._extended(label, self.cells.arc_cells.flat(graph.planes, place)) for place in places]
        return reduce(self.signature.plus.function, options) if options else self.cells.zero

    def along(self, route: Sequence[int]) -> list[Any]:
        """The label at each node. The first is None, unless it is an action's start."""
        labels = [self.query.start]
        for arc in pairwise(route):
            labels.append(self.across(labels[-1], *arc))
        return labels

    def weighs(self, route: Sequence[int], weight: Flat) -> bool:
        parts = [label for label in self.along(route) if label is not None]
        return matches(self.cells, parts[-1], weight, parts + self.detour)

    def search(self, source: int, target: int, weight: Flat, ahead: Any = None, lengths: range | None = None) -> Found:
        """A simple path of that weight, or a walk with one of `lengths` arcs; and whether every one was considered.

        `ahead` has the best weight from each node to the target.
        """
        arcs, cells = self.query.arcs, self.cells
        for merging in (True, False):  # two ways to one label are alike, except in the nodes that they have used up
            pending: deque[tuple[tuple[int, ...], Flat | None]] = deque([((source,), self.query.start)])
            seen, steps = set(), 0
            while pending and steps < self.most:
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
