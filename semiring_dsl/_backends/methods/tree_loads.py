"""Sends demand back along trees of routes, by the chain rule. Where ⊗ is +, that is the traffic on each arc."""

from functools import cache, lru_cache, partial
from typing import Any

import numpy as np

from ..._matrix import Sparse
from ..._scalar import Array, ir, slope
from ..cpu.vocabulary import *
from ..program import LABEL, WEIGHT, Program
from ..runner import Runner
from ..session import spans


@kernel
def add_loads(
    n: int, starts: Longs, keys: Longs, weights: Labels, roots: Longs, all_parents: Ints,
    firsts: Longs, lasts: Longs, ends: Ints, amounts: Labels, first: int, last: int,
    loads: Labels, labels: Labels, flows: Labels, marks: Ints, order: Ints, arcs: Longs, stop: Bytes,
) -> None:  # fmt: skip
    """`keys` are tail · n + head, in order. Row r's demand is from firsts[r] to lasts[r] of `ends` and `amounts`."""
    for row in range(first, last):
        parents, root, top = shift(all_parents, row * n), roots[row], n
        for place in range(firsts[row], lasts[row]):
            node, count = ends[place], 0
            if node == root or parents[node] == UNREACHED:
                continue
            while node >= 0 and node != root and marks[node] != row:
                marks[node], arcs[count] = row, node
                store(flows, node, zero())
                node, count = parents[node], count + 1
            while count > 0:  # each node ends up before its ancestors
                top, count = top - 1, count - 1
                order[top] = arcs[count]
            store(flows, ends[place], plus(load(flows, ends[place]), load(amounts, place)))
        for place in range(n - 1, top - 1, -1):
            node = order[place]
            parent = root if parents[node] < 0 else parents[node]
            arc, count = starts[parent], starts[parent + 1] - starts[parent]
            while count > 1:
                arc += count // 2 * (keys[arc + count // 2] <= parent * n + node)
                count -= count // 2
            arcs[place] = arc
            weight = load(weights, arc)
            store(labels, node, weight if parent == root else times(load(labels, parent), weight))
        for place in range(top, n):
            parent, arc, flow = parents[order[place]], arcs[place], load(flows, order[place])
            if parent < 0 or parent == root:
                store(loads, arc, plus(load(loads, arc), flow))
            else:
                store(loads, arc, by_weight(load(loads, arc), flow, load(labels, parent), load(weights, arc)))
                store(flows, parent, by_label(load(flows, parent), flow, load(labels, parent), load(weights, arc)))
        if stopped(stop):
            return


@lru_cache(maxsize=64)
def program(product: ir.Function, backward: bool, mode: str) -> Program:
    def sides(label: ir.Element, weight: ir.Element) -> ir.Element:
        return weight + label if backward else label + weight

    def chained(along: int, total: ir.Element, flow: ir.Element, label: ir.Element, weight: ir.Element) -> ir.Node:
        return ir.apply("add", *total, ir.apply("mul", *flow, slope(product, sides(label, weight), along ^ backward)))

    result = Program({LABEL: [ir.REAL], WEIGHT: [ir.REAL]}, mode)
    result.define_sum([0], lambda a, b: (ir.apply("add", *a, *b),))
    result.define("times", [LABEL] * 2, LABEL, lambda label, weight: product.inline(sides(label, weight)))
    for along, name in enumerate(("by_label", "by_weight")):
        result.define(name, [LABEL] * 4, LABEL, partial(chained, along))
    return result.shared()


def run(runner: Runner, arcs: Sparse, roots: Array, parents: Array, demand: Sparse | None) -> Array:
    """The load on each arc. `parents` and `demand` have a row for each root, and no demand means 1 for every node."""
    (call,), session, (rows, n) = runner.load(add_loads), runner.session, parents.shape
    keys, order = arcs.pattern.index
    if demand is None:
        wanted = np.zeros(rows, np.int64), np.full(rows, n), np.arange(n, dtype=np.int32), runner.encode((np.ones(n),))
    else:
        wanted = demand.starts[:-1], demand.starts[1:], demand.heads, runner.encode(demand.planes)
    weights = runner.encode((arcs.planes[0][order[:-1]],))
    graph = n, arcs.starts, keys, weights, roots, np.ascontiguousarray(parents, np.int32)
    totals: dict[int, Any] = {}

    @cache
    def own(worker: int) -> tuple[Any, ...]:
        totals[worker], (marks, places) = runner.zeros(arcs.stored), np.full((2, n), -1, np.int32)
        return totals[worker], runner.empty(n), runner.empty(n), marks, places, np.empty(n, np.int64), session.stop

    tasks, seconds = spans(0, rows, max(1, rows // 16)), runner.seconds(5 * parents.size)
    session.run(tasks, lambda first, last, worker: call(*graph, *wanted, first, last, *own(worker)), seconds)
    loads = runner.empty(arcs.stored)[0]
    loads[order[:-1]] = sum(total for (total,) in totals.values())
    return loads
