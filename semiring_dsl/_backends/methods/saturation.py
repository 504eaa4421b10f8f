"""Gain networks: the saturation method of Tayyebi, Rîtan and Deaconu, and the limit over gain cycles."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np

from ..._matrix import Sparse
from ..._scalar import Array, allowance, ir
from ..cpu.vocabulary import *
from ..launch import Setup
from ..program import FLOAT, LABEL, WEIGHT, Program
from ..query import Answer, Query
from ..runner import Runner, Unsettled
from . import dijkstra, spfa

KERNELS = dijkstra.KERNELS
Search = Callable[[Sparse, Sparse, Array], tuple[Array, Array]]


@cache
def gains_program(mode: str) -> Program:
    """The greatest product of gains, with capacities ignored. A gain of 0 marks an arc that has been moved."""

    def times(amount: ir.Element, gain: ir.Element) -> ir.Node:
        return ir.apply("select", ir.apply("lt", ir.const(0), *gain), ir.apply("mul", *gain, *amount), ir.const(0))

    program = Program({LABEL: [ir.REAL], WEIGHT: [ir.REAL]}, mode)
    program.define_sum([0], lambda a, b: (ir.apply("max", *a, *b),))
    program.define("times", [LABEL, WEIGHT], LABEL, times)
    return program


def setup(query: Query) -> Setup:
    return Setup(gains_program, (FLOAT,), 4 * query.shape[0] * (query.graph.stored + 8 * query.n))


@kernel
def last_saturated(
    n: int, starts: Longs, heads: Ints, capacities: Doubles, gains: Doubles, bounds: Doubles, parents: Ints,
    entering: Longs, path: Ints, found: Longs,
) -> None:  # fmt: skip
    """Push the most along the path to each node, and note the last arc that it fills, or -1."""
    for place in range(n):
        node, length, found[place] = place, 0, -1
        while parents[node] >= 0:
            path[length] = node
            node, length = parents[node], length + 1
        if parents[node] == ROOT:
            amount = bounds[node]
            for step in range(length):
                head = path[length - 1 - step]
                if entering[head] < 0:
                    for arc in range(starts[node], starts[node + 1]):  # of parallel arcs, the search took the best gain
                        if heads[arc] == head and (entering[head] < 0 or gains[arc] > gains[entering[head]]):
                            entering[head] = arc
                arc = entering[head]
                if amount > capacities[arc]:
                    amount, found[place] = capacities[arc], arc
                node, amount = head, amount * gains[arc]


def _one_row(n: int, amounts: Array) -> Sparse:
    nodes = np.flatnonzero(amounts)
    return Sparse.of((1, n), np.array([0, len(nodes)]), nodes, [amounts[nodes]])


def _first_amounts(query: Query, row: int) -> Array:
    seeds, amounts = query.seeds.take(np.array([row]), None), np.zeros(query.n)
    np.maximum.at(amounts, seeds.heads, seeds.planes[0].astype(float))
    return amounts


def saturate(runner: Runner, query: Query, search: Search) -> Answer:
    """`search(gains, seeds, moved)` gives the best products and their tree; `moved` lists arcs just set to 0."""
    arcs, n = query.arcs, query.n
    capacities, gains = (np.asarray(arcs.planes[field], float) for field in query.cells.algebra._gain_fields)
    targets = query.targets
    (push,) = runner.backend.plain((last_saturated,), n * n).load(last_saturated)
    result, found, path = np.empty(query.shape), np.empty(n, np.int64), np.empty(n, np.int32)
    remaining = arcs.with_planes([gains.copy()])
    changed: list[Array] = [found[:0]]
    for row in range(query.shape[0]):
        moved, amounts, changed = np.concatenate(changed), _first_amounts(query, row), [found[:0]]
        remaining.planes[0][moved] = gains[moved]
        while True:
            bounds, parents = search(remaining, _one_row(n, amounts), moved)
            graph = (n, arcs.starts, arcs.heads, capacities, remaining.planes[0])
            push(*graph, bounds, parents, np.full(n, -1), path, found)
            if (found[targets] < 0).all():
                break
            # The paper moves only the arc on the target's path. Moving those of every path takes far fewer searches.
            moved = np.unique(found[found >= 0])
            # A saturated arc is known to fill, so it may as well leave the source.
            np.maximum.at(amounts, arcs.heads[moved], gains[moved] * capacities[moved])
            remaining.planes[0][moved] = 0
            changed.append(moved)
        result[row] = bounds[targets]
    return Answer((result,))


def best_gains(runner: Runner, query: Query) -> Search:
    def search(gains: Sparse, seeds: Sparse, moved: Array) -> tuple[Array, Array]:
        fresh = gains.with_planes(gains.planes)  # the gains have changed, so nothing about them may be remembered
        answer: Any = dijkstra.run(runner, replace(query, graph=fresh, columns=None, routes=True), seeds, query.columns)
        return np.asarray(answer.planes[0][0], float), answer.parents[0]

    return search


def run(runner: Runner, query: Query) -> Answer:
    return saturate(runner, query, best_gains(runner, query))


def through_cycles(runner: Runner, query: Query) -> Answer:
    """The limit over walks. Each gain cycle that turns up is replaced by a source of what it saturates at."""
    arcs, result = query.arcs, runner.empty(query.shape)
    capacities, gains = (arcs.planes[field] for field in query.cells.algebra._gain_fields)
    watched = replace(query, through_cycles=False, routes=False)
    for row in range(query.shape[0]):
        amounts = _first_amounts(query, row).astype(query.cells.plane_types[0])
        while True:
            try:
                result[0][row] = spfa.run(runner, watched, _one_row(query.n, amounts)).planes[0]
                break
            except Unsettled as found:
                if not found.cycle:
                    raise
                (labels,), origin, limit, product = found.labels, found.cycle[0], math.inf, 1.0
                for tail, head in zip(found.cycle, [*found.cycle[1:], origin], strict=True):
                    parallel, amount = arcs.cell(tail, head), labels[tail]
                    arc = parallel[np.argmax([gains[a] and gains[a] * min(amount, capacities[a]) for a in parallel])]
                    limit, product = gains[arc] * min(limit, capacities[arc]), product * gains[arc]
                reached = max(limit, labels[origin])
                if not product > 1 + allowance(len(found.cycle), query.cells.dtype) or not reached > amounts[origin]:
                    raise
                amounts[origin] = reached
    return Answer(result)
