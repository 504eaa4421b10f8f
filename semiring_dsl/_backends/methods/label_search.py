"""A search that keeps many labels at a node: Pareto fronts, lists of paths, and routes with resources.

A label is a point, with the arc that made it and the label before. The program says how a point is
extended, whether it is alive, and whether it dominates another.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ..._matrix import Sparse
from ..._scalar import Array, Planes, ir
from ..._system import require_memory
from ..backend import Backend
from ..cpu.vocabulary import *
from ..program import LABEL, LIMITS, POINT, TRUTH, WEIGHT, Program
from ..query import Query, ancestry
from ..runner import Runner, Unsettled
from . import dijkstra
from .searching import SPARE_SLOTS, clear, encoded, pop, push

# The order in which labels are extended.
AS_MADE, BEST_FIRST, BY_NODE = range(3)

_FIRST_ROOM = 1024
_COMPARISONS = 1000  # for each of max_terms; labels that crowd one node cost the square of their number
ADD = ir.Function.build(lambda a, b: (ir.apply("add", *a, *b),), [ir.REAL], [ir.REAL])


@inlined
def mark_path(label: int, parents: Ints, arcs: Longs, starts: Longs, visits: Ints, marks: Bytes, mark: int) -> None:
    while label >= 0:
        for place in range(starts[arcs[label]], starts[arcs[label] + 1]):
            marks[visits[place]] = mark
        label = parents[label]


@inlined
def continues(before: int, arc: int, visit_starts: Longs, visits: Ints, marks: Bytes) -> bool:
    """Whether the arc's own path starts where the marked one ends, and then keeps clear of it."""
    for place in range(visit_starts[arc] + 1, visit_starts[arc + 1]):
        if marks[visits[place]]:
            return False
    return visits[visit_starts[arc]] == visits[visit_starts[before + 1] - 1]


@inlined
def place_for(point: Point, node: int, chained: int, points: Points, newest: Ints, older: Ints, beaten: Bytes) -> int:
    """Strike out the node's labels that the point dominates. Returns the one to follow, -1, or -2 if it is beaten.

    A `chained` list runs from worst to best, and only the first label that is no worse can dominate the point.
    """
    previous, rival = -1, newest[node]
    while rival >= 0:
        other = load(points, rival)
        if dominates(other, point):
            return -2
        if dominates(point, other):
            beaten[rival] = 1
            if previous < 0:
                newest[node] = older[rival]
            else:
                older[previous] = older[rival]
        elif chained and not better(priority(point), priority(other)):
            break
        else:
            previous = rival
        rival = older[rival]
    return previous if chained else -1


@kernel
def find_labels(
    n: int, starts: Longs, heads: Ints, weights: Weights, visit_starts: Longs, visits: Ints, limits: Limits,
    simple: int, dominance: int, watch_cycles: int, order: int, target: int, hopeful: Bytes, ahead: Points,
    source: int, room: int, points: Points, parents: Ints, arcs: Longs, depths: Ints, older: Ints, beaten: Bytes,
    keys: Labels, items: Ints, newest: Ints, marks: Bytes, stop: Bytes,
) -> int:  # fmt: skip
    """Returns the number of labels; or -1 if there is no room; or -2 - a label that closes an improving cycle."""
    exact, loose = load(limits, 0), load(limits, 1)
    count = queued = turn = arrived = 0
    label, node, deepest = -1, source, 1 << 40
    key = arrival = zero()
    clear(keys)
    while not stopped(stop):
        if simple:
            mark_path(label, parents, arcs, visit_starts, visits, marks, 1)
        for arc in range(starts[node], starts[node + 1]):
            head, weight = heads[arc], load(weights, arc)
            point = hope = first_point(weight, exact) if label < 0 else extend(load(points, label), weight, exact)
            if not alive(point, exact):
                continue
            if target >= 0 and head != target:
                hope = estimate(point, load(ahead, head))
                if not hopeful[head] or not alive(hope, loose):
                    continue
            if simple and label >= 0 and not continues(arcs[label], arc, visit_starts, visits, marks):
                continue
            after = place_for(point, head, dominance - 1, points, newest, older, beaten) if dominance else -1
            if after == -2:
                continue
            if count == room:
                return -1
            store(points, count, point)
            parents[count], arcs[count], depths[count] = label, arc, 1 if label < 0 else depths[label] + 1
            if after < 0:
                beaten[count], older[count], newest[head] = 0, newest[head], count
            else:
                beaten[count], older[count], older[after] = 0, older[after], count
            before = label if watch_cycles else -1
            while before >= 0:
                if heads[arcs[before]] == head:
                    return -2 - count
                before = parents[before]
            if order == 1:
                push(keys, items, queued, priority(hope), count)
                queued += 1
            elif head == target:
                deepest = depths[count]
            count += 1
        if simple:
            mark_path(label, parents, arcs, visit_starts, visits, marks, 0)
        label = -1
        while label < 0 and (queued > 0 if order == 1 else turn < (count if order == 0 else n)):
            if order == 1:
                label, key, queued = items[0], load(keys, 0), queued - 1
                pop(keys, items, queued)
            else:
                label, turn = turn if order == 0 else newest[turn], turn + 1
            if label >= 0 and beaten[label]:
                label = -1
        if label < 0 or depths[label] >= deepest:
            break
        node = heads[arcs[label]]
        if node == target and not arrived:
            arrived, arrival = 1, key
        if arrived and outdone(key, arrival):
            break
    for label in range(count):
        newest[heads[arcs[label]]] = -1
    return count


KERNELS = (find_labels,)


def label_program(kinds: Sequence[str], mode: str, limits: int, key: Sequence[str] = (ir.REAL,)) -> Program:
    return Program({LABEL: key, POINT: kinds, WEIGHT: kinds, LIMITS: [ir.REAL] * limits}, mode)


def define_search(program: Program, **bodies: Any) -> Program:
    """Give a program the routines of the label search."""
    roles = {
        "extend": ([POINT, WEIGHT, LIMITS], POINT),
        "first_point": ([WEIGHT, LIMITS], POINT),
        "alive": ([POINT, LIMITS], TRUTH),
        "dominates": ([POINT, POINT], TRUTH),
        "estimate": ([POINT, POINT], POINT),
        "priority": ([POINT], LABEL),
        "outdone": ([LABEL, LABEL], TRUTH),
    }
    usual = {"first_point": lambda weight, limits: weight, "estimate": lambda point, ahead: point}
    for name, body in {**usual, "outdone": lambda key, arrival: ir.TRUE, **bodies}.items():
        program.define(name, *roles[name], body)
    return program.shared()


def order_by_size(program: Program, smallest_first: bool = True) -> Program:
    sign, op = (1, "min") if smallest_first else (-1, "max")
    program.define_sum([sign * float("inf")], lambda a, b: (ir.apply(op, *a, *b),))
    return program


class Found(NamedTuple):
    """The labels of one search. Beaten ones are kept, as others may descend from them."""

    points: Planes
    nodes: Array
    parents: Array
    arcs: Array
    kept: Array

    def lineage(self, label: int) -> list[int]:
        return ancestry(self.parents, int(label))[-2::-1]


@dataclass
class LabelSearch:
    """With a `target`, the search ends at its best label, or at those of fewest arcs.

    `ahead` then holds the best conceivable point from each node to it, and `hopeful` whether there is one.
    """

    runner: Runner
    graph: Sparse
    limits: Sequence[Sequence[Any]] = ((0,), (0,))  # as they are, then loosened for estimates
    visits: Sparse | None = None  # each arc's own path, if paths must stay simple
    dominance: bool = True
    watch_cycles: bool = False
    order: int = BEST_FIRST
    target: int = -1
    hopeful: Array | None = None
    ahead: Planes | None = None
    chained: bool = False
    kernels: tuple[Any, ...] = KERNELS  # to be compiled together with this one

    def __post_init__(self) -> None:
        runner, self._room = self.runner, min(max(_FIRST_ROOM, 16 * self.graph.stored), self.runner.session.max_terms)
        visits = self.visits or Sparse.of((0, 0), np.zeros(1), np.zeros(0), [])
        limits = list(map(np.array, zip(*self.limits, strict=True), runner.program.types[LIMITS]))
        hopeful = np.zeros(0, np.uint8) if self.hopeful is None else self.hopeful.view(np.uint8)
        ahead = runner.empty(0, POINT) if self.ahead is None else runner.encode(self.ahead, POINT)
        self._marks = visits.shape[1]
        graph = (self.graph.shape[0], *encoded(runner, self.graph), visits.starts, visits.heads, limits)
        rules = (self.visits is not None, self.dominance + self.chained, self.watch_cycles, self.order, self.target)
        self._fixed = (*graph, *rules, hopeful, ahead)
        self._pool: tuple[Any, ...] = ()

    def _allocate(self) -> tuple[Any, ...]:
        runner, room = self.runner, self._room
        size = room * (48 + 8 * len(runner.program.types[POINT]))
        require_memory(size, f"A search with {room:,} labels", "Lower max_terms.")
        parents, depths, older, items = np.empty((4, room + SPARE_SLOTS), np.int32)
        labels = (runner.empty(room, POINT), parents, np.empty(room, np.int64), depths, older, np.empty(room, np.uint8))
        by_node = np.full(self.graph.shape[0], -1, np.int32), np.zeros(self._marks, np.uint8)
        return *labels, runner.empty(room + SPARE_SLOTS), items, *by_node

    def start_at(self, source: int) -> Found:
        call, session, stop = self.runner.load(*self.kernels)[0], self.runner.session, self.runner.session.stop
        while True:
            self._pool = self._pool or self._allocate()
            count = session.call(partial(call, *self._fixed, source, self._room, *self._pool, stop), self._room * 2e-7)
            points, parents, arcs, _, _, beaten = self._pool[:6]
            if count < 0:
                self._pool = ()  # its lists are half built
            if count != -1:
                break
            crowds = np.bincount(self.graph.heads[arcs[: self._room]], beaten[: self._room] == 0) * self.dominance
            if self._room >= min(session.max_terms, 2**31 - 8) or crowds @ crowds > _COMPARISONS * session.max_terms:
                raise session.too_many_terms()
            self._room = min(4 * self._room, session.max_terms, 2**31 - 8)
        size = count if count >= 0 else -1 - count
        parents, arcs, *fields = (x[:size].copy() for x in (parents, arcs, *points))
        found = Found(tuple(fields), self.graph.heads[arcs], parents, arcs, beaten[:size] == 0)
        if count < 0:
            walk = found.nodes[found.lineage(size - 1)].tolist()
            raise Unsettled(walk[-1], walk[walk.index(walk[-1]) : -1])
        return found


def _ahead_program(combine: ir.Function, smallest: bool, mode: str) -> Program:
    program = order_by_size(Program({LABEL: [ir.REAL], WEIGHT: [ir.REAL]}, mode), smallest)
    program.define("times", [LABEL, WEIGHT], LABEL, lambda ahead, arc: combine.inline(arc, ahead))
    return program.shared()


def best_ahead(
    backend: Backend, mode: str, arcs: Sparse, target: int, combine: ir.Function = ADD, least: bool = True
) -> Array:
    """The best that one field can be from each node to a target, by which a search is aimed. Infinite for no way."""
    program = partial(_ahead_program, combine, least)
    runner = backend.runner(program, mode, dijkstra.KERNELS, arcs.stored + 8 * arcs.shape[0])
    return dijkstra.run(runner, Query(None, arcs.transposed(), np.array([target]))).planes[0][0]
