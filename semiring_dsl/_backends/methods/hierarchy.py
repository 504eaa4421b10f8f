"""Pairs and tables from the factors of elimination, as a customizable contraction hierarchy gives them.

Only a node's ancestors in the elimination tree matter to it. Its `row` has a label for each, by depth: of the walks
that climb there from the node, or that descend from there to it. A pair joins two rows over their shared ancestors.
"""

from collections.abc import Callable
from functools import cached_property, partial
from typing import Any

import numpy as np

from ..._matrix import group_by
from ..._scalar import Array, Planes
from ..._system import require_memory
from ..cpu.vocabulary import *
from ..query import Answer, Query
from ..runner import Runner, offset
from .elimination import factors_of
from .fill import roads_of


@inlined
def extend_front(here: Label, rising: int, count: int, column: Labels, front: Labels) -> None:
    """Bundles are counted from the end, so they keep their places; the last may run over what is finished with."""
    many = spread(here)
    while count > 0:
        count -= WIDTH
        step = load_bundle(column, count)
        store_bundle(front, count, plus(load_bundle(front, count), times(many, step) if rising else times(step, many)))


@inlined
def climb(
    node: int, rising: int, tree: Ints, depths: Ints, columns: Longs, slots: Ints, factor: Labels, loops: Labels,
    row: Labels, line: Ints, front: Labels,
) -> None:  # fmt: skip
    """While each column is the last one less its first entry, their labels lie side by side in `front`."""
    depth, lap = depths[node], load(loops, node) if rising else zero()
    for slot in range(depth):
        store(row, slot, zero())
    store(row, depth, lap)
    for entry in range(columns[node], columns[node + 1]):
        store(row, slots[entry], plus(load(factor, entry), times(lap, load(factor, entry))))
    line[depth], node = node, tree[node]
    while node >= 0:
        depth -= 1
        first, count, done, here = columns[node], columns[node + 1] - columns[node], 0, load(row, depth)
        for place in range(count):
            store(front, place, load(row, slots[first + place]))
        while True:
            if rising and not settles(load(loops, node)):
                here = plus(here, times(here, load(loops, node)))
            store(row, depth, here)
            extend_front(here, rising, count - done, shift(factor, columns[node]), shift(front, done))
            line[depth], node = node, tree[node]
            if node < 0 or columns[node + 1] - columns[node] != count - done - 1:
                break
            here, done, depth = load(front, done), done + 1, depth - 1
        for place in range(done, count):
            store(row, slots[first + place], load(front, place))


@inlined
def shared_depth(most: int, ours: Ints, theirs: Ints) -> int:
    """How many ancestors two lines share."""
    least = 0
    while least < most:
        middle = (least + most) // 2
        least, most = (middle + 1, most) if ours[middle] == theirs[middle] else (least, middle)
    return least


@kernel
def meet(
    height: int, tree: Ints, depths: Ints, columns: Longs, slots: Ints, up: Labels, down: Labels, loops: Labels,
    row: Labels, line: Ints, front: Labels, rows: Labels, lines: Ints, sources: Ints, targets: Ints, count: int,
    out: Labels, first: int, last: int, stop: Bytes,
) -> None:  # fmt: skip
    """Each source with `count` targets, whose rows are ready; or if that is 0, with its own. -1 makes those rows."""
    for place in range(first, last):
        source = sources[place]
        for side in range(1 if count > 0 else 0, 1 if count < 0 else 2):
            at = place * height if count < 0 else 0
            end, factor = (source, up) if side else (targets[place], down)
            labels, nodes = (row, line) if side else (shift(rows, at), shift(lines, at))
            if side == 0 or place == first or source != sources[place - 1]:
                climb(end, side, tree, depths, columns, slots, factor, loops, labels, nodes, front)
        for column in range(1 if count == 0 else count):
            target, other = targets[column if count else place], shift(rows, column * height)
            shared = shared_depth(min(depths[source], depths[target]) + 1, line, shift(lines, column * height))
            total, many, whole = zero(), spread(zero()), shared - shared % WIDTH
            for slot in range(0, whole, WIDTH):
                many = plus(many, times(load_bundle(row, slot), load_bundle(other, slot)))
            store_bundle(front, 0, many)
            for slot in range(WIDTH if whole else 0):
                total = plus(total, load(front, slot))
            for slot in range(whole, shared):
                total = plus(total, times(load(row, slot), load(other, slot)))
            if depths[source] < shared:  # the walks that only descend, and those that only climb
                total = plus(total, load(other, depths[source]))
            if depths[target] < shared:
                total = plus(total, load(row, depths[target]))
            store(out, place * count + column if count else place, total)
        if stopped(stop):
            return


@inlined
def entry_of(low: int, high: int, columns: Longs, higher: Ints) -> int:
    entry, count = columns[low], columns[low + 1] - columns[low]
    while count > 1:
        entry, count = entry + count // 2 * (higher[entry + count // 2] <= high), count - count // 2
    return entry if count and higher[entry] == high else -1


@inlined
def step_back(
    depth: int, last: int, rising: int, columns: Longs, higher: Ints, factor: Labels, row: Labels, line: Ints
) -> int:
    """The greatest depth from which one entry of the factors accounts for the row's label at `depth`, or -1."""
    for lower in range(last, depth, -1):
        entry = entry_of(line[lower], line[depth], columns, higher)
        if entry >= 0:
            here, step = load(row, lower), load(factor, entry)
            if same(step if lower == last else times(here, step) if rising else times(step, here), load(row, depth)):
                return lower
    return -1


@kernel
def unpack(
    depths: Ints, columns: Longs, higher: Ints, up: Labels, down: Labels, below_starts: Longs, below: Ints,
    starts: Longs, lower: Ints, descends: Bytes, weights: Labels, row: Labels, line: Ints, other: Labels, lines: Ints,
    ends: Ints, best: Labels, room: int, stack: Ints, route: Ints,
) -> int:  # fmt: skip
    """After `meet` on two different nodes: the length of a walk of that weight, or -1 if one was not found."""
    source, target, summit = depths[ends[0]], depths[ends[1]], -1
    for depth in range(shared_depth(min(source, target) + 1, line, lines)):
        there, back = load(row, depth), load(other, depth)
        if same(back if depth == source else there if depth == target else times(there, back), load(best, 0)):
            summit = depth
    if summit < 0:
        return -1
    top = bottom = target  # the stack holds the nodes yet to be visited
    stack[top] = line[summit]
    for side in range(2):
        depth, last = summit, source if side else target
        labels, nodes, factor = (row, line, up) if side else (other, lines, down)
        while depth != last:
            depth = step_back(depth, last, side, columns, higher, factor, labels, nodes)
            if depth < 0:
                return -1
            top, bottom = top + side, bottom - 1 + side
            stack[top if side else bottom] = nodes[depth]
    route[0], count, top = stack[top], 1, top - 1
    while top >= bottom:
        here, goal = route[count - 1], stack[top]
        low = min(here, goal)
        weight, via = load(up if here < goal else down, entry_of(low, here + goal - low, columns, higher)), -1
        for arc in range(starts[here + goal - low], starts[here + goal - low + 1]):
            if lower[arc] == low and descends[arc] == (goal < here) and same(load(weights, arc), weight):
                via = goal
        place = below_starts[low]
        while via < 0 and place < below_starts[low + 1]:
            first, second = entry_of(below[place], here, columns, higher), entry_of(below[place], goal, columns, higher)
            if first >= 0 and second >= 0 and same(times(load(down, first), load(up, second)), weight):
                via = below[place]
            place += 1
        if via < 0 or count == room or top + 1 == room:
            return -1
        if via == goal:
            route[count], count, top = goal, count + 1, top - 1
        else:
            stack[top + 1], top = via, top + 1
    return count


def depths_of(tree: Array) -> Array:
    above, depths = np.where(tree < 0, np.arange(len(tree)), tree), (tree >= 0).astype(np.int32)
    while (further := depths[above]).any():
        above, depths = above[above], depths + further
    return depths


class Hierarchy:
    """Nodes go by rank inside."""

    def __init__(self, runner: Runner, query: Query) -> None:
        self.runner, self.factors, self.pattern = runner, factors_of(runner, query), roads_of(query.arcs).pattern
        s, _, higher, *values = self.factors

        self.ranks, self.depths = s.ranks, self.pattern.remember("depths", lambda: depths_of(s.tree))
        slots, self.height = self.pattern.remember("slots", lambda: (self.depths[higher], int(self.depths.max()) + 1))
        self._fixed, (self._meet,) = (self.height, s.tree, self.depths, s.columns, slots, *values), runner.load(meet)

    def _rows(self, count: int) -> tuple[Planes, Array]:
        return self.runner.empty(count * self.height), np.empty(count * self.height, np.int32)

    def _workspace(self) -> tuple[Any, ...]:
        width = self.runner.shape.width
        return *self._rows(1), offset(self.runner.zeros(self.height + 2 * width), width)

    def _run(self, rows: Any, sources: Array, targets: Array, count: int, out: Planes) -> None:
        session = self.runner.session
        each = self.runner.seconds(self.height * (20 + max(count, 0) / 10))

        def work(first: int, last: int, worker: int) -> None:
            own = (*self._workspace(), *(rows or self._rows(1)))
            self._meet(*self._fixed, *own, sources, targets, count, out, first, last, session.stop)

        session.run(session.shares(len(sources), each), work, each * len(sources), count >= 0)

    def table(self, sources: Array, targets: Array) -> Planes:
        what = f"A table to {len(targets):,} targets by hierarchy"
        require_memory(len(targets) * self.height * (4 + 8 * len(self.factors.up)), what, "Use 'elimination'.")
        rows, ends, out = self._rows(len(targets)), self.ranks[targets], self.runner.empty((len(sources), len(targets)))
        self._run(rows, ends, ends, -1, out)
        self._run(rows, self.ranks[sources], ends, len(ends), out)
        return out

    def pairs(self, sources: Array, targets: Array) -> Planes:
        order, out = np.argsort(self.ranks[sources]), self.runner.empty(len(sources))
        self._run(None, self.ranks[sources[order]], self.ranks[targets[order]], 0, out)
        return tuple(plane[np.argsort(order)] for plane in out)


class Asker:
    """One thread's means to ask for one pair at a time."""

    def __init__(self, hierarchy: Hierarchy) -> None:
        self.hierarchy, self.ends, self.out = hierarchy, np.empty(2, np.int32), hierarchy.runner.empty(1)
        self._own, stop = (*hierarchy._workspace(), *hierarchy._rows(1)), np.zeros(1, np.uint8)
        asked = self.ends, self.ends[1:], 0, self.out, 0, 1, stop
        self._meet = _bound(hierarchy._meet, *hierarchy._fixed, *self._own, *asked)

    def entry(self, source: int, target: int) -> Planes:
        ranks = self.hierarchy.ranks
        self.ends[0], self.ends[1] = ranks[source], ranks[target]
        self._meet()
        return self.out

    @cached_property
    def _unpack(self) -> tuple[Callable[[], int], Array]:
        h, (row, line, _, other, lines) = self.hierarchy, self._own
        (s, weights, higher, up, down, _), n = h.factors, len(h.ranks)

        def lower_neighbours() -> tuple[Array, Array]:
            starts, order = group_by(higher, n)
            return starts.astype(np.int64), np.repeat(np.arange(n, dtype=np.int32), np.diff(s.columns))[order]

        stack, route = np.empty((2, room := 4 * n + 16), np.int32)
        factors = h.depths, s.columns, higher, up, down, *h.pattern.remember("below", lower_neighbours)
        asked = row, line, other, lines, self.ends, self.out, room, stack, route
        return _bound(h.runner.load(unpack)[0], *factors, s.starts, s.lower, s.descends, weights, *asked), route

    def walk(self) -> list[int]:
        """For the pair last asked; empty if none was found."""
        call, route = self._unpack
        return self.hierarchy.factors.structure.order[route[: max(0, call())]].tolist()


def _bound(call: Any, *arguments: Any) -> Callable[[], int]:
    return call.bound(*arguments) if hasattr(call, "bound") else partial(call, *arguments)


def run(runner: Runner, query: Query) -> Answer:
    return Answer(Hierarchy(runner, query).table(query.sources, query.targets))
