"""How many routes of a set of trees cross each arc."""

from __future__ import annotations

import numpy as np

from ..._scalar.arrays import Array
from ..backend import Backend
from ..cpu.vocabulary import ROOT, UNREACHED, Ints, Longs, kernel, shift
from ..session import spans


@kernel
def add_loads(n: int, all_parents: Ints, first: int, last: int, loads: Longs, children: Ints, below: Longs) -> None:
    """Leaves are peeled off, each handing its count of routes to its parent."""
    for root in range(first, last):
        parents = shift(all_parents, root * n)
        for node in range(n):
            children[node], below[node] = 0, 1
        for node in range(n):
            if parents[node] >= 0 and node != root:
                children[parents[node]] += 1
        for leaf in range(n):
            node = leaf
            while node != root and children[node] == 0 and parents[node] != UNREACHED:
                parent = root if parents[node] == ROOT else parents[node]
                loads[parent * n + node] += below[node]
                below[parent] += below[node]
                children[node] = -1
                children[parent] -= 1
                node = parent


def arc_loads(backend: Backend, parents: Array) -> Array:
    """Row r of `parents` is the tree with root r."""
    n, trees = len(parents), np.ascontiguousarray(parents, np.int32)
    (call,), loads = backend.plain((add_loads,), n * n / 2).load(add_loads), np.zeros((n, n), np.int64)
    for first, last in spans(0, n, 256):
        call(n, trees, first, last, loads, np.empty(n, np.int32), np.empty(n, np.int64))
    return loads
