"""The structure of sparse elimination: an order of the nodes that keeps fill low, and the fill that it gives."""

from __future__ import annotations

import math
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ..._matrix import Sparse, group_by, running_total
from ..._scalar import Array
from ..backend import Backend
from ..cpu.vocabulary import *
from ..session import Session
from .minimum_degree import TABLES, join_both_ways, order_nodes

_STEP_SECONDS = 2e-8  # of the ordering


class Structure(NamedTuple):
    """Nodes go by rank, which is their place in `order`."""

    order: Array
    starts: Array  # arcs are grouped by their end of higher rank
    lower: Array  # the other end
    descends: Array  # whether the arc runs from the higher rank to the lower
    arcs: Array  # its position in the graph
    tree: Array  # the parent of each rank in the elimination tree, or -1
    columns: Array  # where each rank's entries start in the factors
    updates: float  # needed to factorise

    @property
    def entries(self) -> int:
        return int(self.columns[-1])


@kernel
def count_fill(
    n: int, starts: Longs, lower: Ints, tree: Ints, counts: Longs, marks: Ints, most: int, stop: Bytes
) -> int:
    """Grow the elimination tree and count each column's entries. Returns -1 once there are too many."""
    total = 0
    for rank in range(n):
        tree[rank], marks[rank] = -1, rank
        for arc in range(starts[rank], starts[rank + 1]):
            below = lower[arc]
            while marks[below] != rank:
                marks[below] = rank
                counts[below] += 1
                total += 1
                if tree[below] < 0:
                    tree[below] = rank
                below = tree[below]
        if total > most or stopped(stop):
            return -1
    return total


KERNELS = (join_both_ways, order_nodes, count_fill)


class Budget(NamedTuple):
    """Beyond any of these, another method would be faster."""

    entries: float = math.inf
    updates: float = math.inf
    seconds: float = math.inf  # for finding the order


def _order(session: Session, join: Any, arrange: Any, arcs: Sparse, budget: Budget) -> Array | None:
    n, room = arcs.shape[0], 4 * (arcs.stored + arcs.shape[0])
    firsts = arcs.starts + running_total(np.bincount(arcs.heads, minlength=n))
    lists, tables = np.empty(2 * arcs.stored, np.int32), np.zeros((TABLES, n + 1), np.int32)
    join(n, arcs.starts, arcs.heads, firsts, lists, tables[0], tables[1])
    order, pool = np.empty(n, np.int32), (np.zeros(n, np.int64), np.empty(room, np.int32), room)
    # A clique of k nodes costs k²/2 entries and k³/3 updates, whatever else happens.
    most_clique = min(n, (2 * budget.entries) ** (1 / 2), (3 * budget.updates) ** (1 / 3))
    limits = [int(x) for x in (10 * n**0.5, most_clique, min(2**62, budget.seconds / _STEP_SECONDS))]
    work = partial(arrange, n, firsts, lists, tables, *pool, *limits, order, session.stop)
    return order if session.call(work, room * 1e-6, 0.3) else None


def _structure(backend: Backend, arcs: Sparse, budget: Budget) -> Structure | None:
    n, session = arcs.shape[0], backend.session
    join, arrange, count = backend.plain(KERNELS, 10 * (arcs.stored + n)).load(*KERNELS)
    if (order := _order(session, join, arrange, arcs, budget)) is None:
        return None
    ranks = np.empty(n, np.int32)
    ranks[order] = np.arange(n)
    tails, heads = ranks[arcs.tails], ranks[arcs.heads]
    starts, picks = group_by(np.maximum(tails, heads), n)
    starts, lower = starts.astype(np.int64), np.minimum(tails, heads)[picks]
    tree, counts, most = np.empty(n, np.int32), np.zeros(n, np.int64), int(min(budget.entries, n * n))
    arguments = (n, starts, lower, tree, counts, np.empty(n, np.int32), most, session.stop)
    if session.call(lambda: count(*arguments), min(most, 100 * arcs.stored) * 1e-8) < 0:
        return None
    descends, updates = (tails > heads)[picks].view(np.uint8), float(np.square(counts, dtype=float).sum())
    return Structure(order, starts, lower, descends, picks, tree, running_total(counts), updates)


def roads_of(arcs: Sparse) -> Sparse:
    """With any arcs that new weights have closed, so that the order and the fill need not be found again."""
    return arcs.recall("with zeros") or arcs


def structure_of(backend: Backend, arcs: Sparse, budget: Budget) -> Structure | None:
    """None if it is over budget. What is learnt is kept with the pattern."""
    arcs = roads_of(arcs)
    known: dict[str, Any] = arcs.pattern.remember("fill", dict)
    if known.get("structure") is None and budget.seconds > known.get("tried for", -1):
        known.update({"structure": _structure(backend, arcs, budget), "tried for": budget.seconds})
    return known["structure"]
