"""The structure of sparse elimination: an order of the nodes that keeps fill low, and the fill that it gives."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..._matrix.storage import Sparse, group_by, running_total
from ..._scalar.arrays import Array
from ..cpu.vocabulary import Bytes, Ints, Longs, kernel, stopped
from ..selection import Engine

_ORDERED_FROM = 64  # nodes; with fewer, importing SciPy would take longer than any fill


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


def _minimum_degree_ranks(arcs: Sparse) -> Array:
    n = arcs.shape[0]
    if n < _ORDERED_FROM:
        return np.arange(n, dtype=np.int32)
    from scipy.sparse import csc_array, eye_array
    from scipy.sparse.linalg import spilu

    # SciPy offers SuperLU's ordering only through a factorisation, so ask for one that drops everything.
    pattern = csc_array(
        (np.full(arcs.stored, 1e-9, np.float32), arcs.heads, arcs.starts.astype(np.int32)), shape=(n, n)
    )
    options = {"SymmetricMode": True, "Equil": False, "RowPerm": "NOROWPERM"}
    trial = spilu(
        pattern + eye_array(n, dtype=np.float32, format="csc"), 1.0, 1, "basic", "MMD_AT_PLUS_A", 0, 1, 1, options
    )
    return np.asarray(trial.perm_c, np.int32)


def structure_of(engine: Engine, arcs: Sparse, most_entries: float) -> Structure | None:
    """None if the factors would hold more than `most_entries`. What is learnt is kept with the graph."""
    n, known = arcs.shape[0], arcs.remember("fill", dict)
    if "structure" not in known and most_entries > known.get("exceeds", -1):
        ranks = arcs.remember("ranks", lambda: _minimum_degree_ranks(arcs))
        tails, heads = ranks[arcs.tails], ranks[arcs.heads]
        starts, picks = group_by(np.maximum(tails, heads), n)
        starts, lower = starts.astype(np.int64), np.minimum(tails, heads)[picks]
        tree, counts = np.empty(n, np.int32), np.zeros(n, np.int64)
        (call,) = engine.plain((count_fill,), min(n * n, 10 * arcs.stored) / 5).load(count_fill)
        most = int(min(most_entries, n * n))
        arguments = (n, starts, lower, tree, counts, np.empty(n, np.int32), most, engine.session.stop)
        if engine.session.call(lambda: call(*arguments), min(most, 100 * arcs.stored) * 1e-8) < 0:
            known["exceeds"] = most_entries
        else:
            order, descends = np.argsort(ranks).astype(np.int32), (tails > heads)[picks].view(np.uint8)
            updates = float(np.square(counts, dtype=float).sum())
            known["structure"] = Structure(order, starts, lower, descends, picks, tree, running_total(counts), updates)
    return known.get("structure")
