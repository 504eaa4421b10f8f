"""The k best loop-free paths, by Yen's method as Lawler divides it.

Each class of paths is searched by A*, only while its bound is the best of all, and only until the best way on from a
node keeps clear of the class's root.
"""

import heapq
from collections.abc import Hashable, Iterator
from dataclasses import replace
from functools import cmp_to_key
from itertools import count, islice
from typing import Any, NamedTuple

import numpy as np

from .._backends import Query
from .._errors import InputError, require, require_count
from .._matrix import WHOLE, Closure, Expression, Options
from .._planner import attempt, execute
from .._planner.conditions import NEVER_IMPROVES, has_numbers
from .._planner.methods import METHODS
from .._planner.route_search import Scales
from .._scalar import Flat


class _Class(NamedTuple):
    """The paths that follow `base` as far as its node number `spur`, and then take no arc to one of `banned`."""

    base: list[int]
    touches: dict[int, int]  # for a node, the earliest place in `base` that its best way on passes
    places: dict[int, int]
    spur: int
    banned: set[int]
    labels: dict[int, Flat]


def _in_order(query: Query, source: int, target: int, ahead: Any, onward: Any) -> Iterator[tuple[Flat, list[int]]]:
    cells, arcs, scales, turn = query.cells, query.arcs, Scales(query), count(0, -1)
    plus, times = cells.signature.plus.function, cells.signature.times.function
    rank = cmp_to_key(lambda a, b: 0 if a == b else -1 if plus(a, b) == a else 1)
    queue: list[Any] = []

    def following(node: int) -> int:
        return target if onward[node] < 0 else int(onward[node])

    def extend(kind: _Class, trail: Any, label: Flat | None) -> None:
        node = trail[0] if trail else kind.base[kind.spur]
        for arc in range(arcs.starts[node], arcs.starts[node + 1]):
            head, weight = int(arcs.heads[arc]), cells.arc_cells.flat(arcs.planes, arc)
            if kind.places.get(head, query.n) > kind.spur and (trail or head not in kind.banned):
                reached, known = weight if label is None else times(label, weight), kind.labels.get(head, cells.zero)
                hope = reached if ahead is None or head == target else times(reached, cells.flat(ahead, (head, 0)))
                if hope != cells.zero and rank(reached) < rank(known):
                    kind.labels[head] = reached
                    heapq.heappush(queue, (rank(hope), next(turn), kind, (head, trail), reached))

    def is_clear(kind: _Class, node: int) -> bool:
        chain = []
        while node not in kind.touches:
            chain.append(node)
            node = following(node)
        for earlier in reversed(chain):
            kind.touches[earlier], node = min(kind.touches[node], kind.places.get(earlier, query.n)), earlier
        return kind.touches[node] > kind.spur

    extend(_Class([source], {target: query.n}, {source: 0}, 0, set(), {}), None, query.start)
    while queue:
        *_, kind, trail, label = heapq.heappop(queue)
        if trail[0] != target and (ahead is None or not is_clear(kind, trail[0])):
            if kind.labels[trail[0]] is label:
                extend(kind, trail, label)
        else:
            route: list[int] = []
            while trail:
                route, trail = [trail[0], *route], trail[1]
            route = kind.base[: kind.spur + 1] + route
            while route[-1] != target:
                route.append(following(route[-1]))
            labels = scales.along(route)
            yield labels[-1], route
            queue[:] = [entry for entry in queue if entry[2] is not kind]
            heapq.heapify(queue)
            touches, places = {target: query.n}, {node: place for place, node in enumerate(route)}
            for spur in range(kind.spur, len(route) - 1):
                banned = {route[spur + 1]} | (kind.banned if spur == kind.spur else set())
                extend(_Class(route, touches, places, spur, banned, {}), None, labels[spur])


def best_paths(graph: Expression, source: Hashable, target: Hashable, k: int = 10) -> list[tuple[Any, list[Hashable]]]:
    """The (weight, nodes) of the k best paths that visit no node twice, best first; fewer if there are no more.

    The algebra's ⊕ must be selective, and no arc may improve a route.

    >>> sd.routing.best_paths(sd.min_plus.from_edges([(0, 1, 1), (1, 2, 1), (0, 2, 5), (1, 0, 1)]), 0, 2, k=3)
    [(2.0, [0, 1, 2]), (5.0, [0, 2])]
    """
    require(isinstance(graph, Expression), "graph", "a matrix built by an algebra", graph)
    closure, k = graph._square("best_paths").plus(), require_count("k", k, 0)
    context, nodes, cells = execute.context_for(closure, Options(progress=False)), closure._rows, closure._cells
    execute.require_selective(closure, context, "best_paths")
    start, end = nodes.position(source, "source"), nodes.position(target, "target")
    assert isinstance(closure._op, Closure)
    query = attempt.query_for(closure._op, cells, execute.storage_of(closure._operands[0], context), WHOLE, context)
    if not has_numbers(query) or not NEVER_IMPROVES.test(query, context):
        raise InputError(f"best_paths needs numbers, and that {NEVER_IMPROVES.met}; got that {NEVER_IMPROVES.unmet}")
    if start == end:
        return [(cells.element(cells.filled(1, cells.one), 0), [source])][: k * bool(cells.one)]
    ahead = onward = None
    column = replace(query, columns=np.array([end]), routes=True)
    if column.flips and NEVER_IMPROVES.test(column, context):
        found = attempt.attempt(column, context.naming(METHODS["dijkstra"]))
        ahead, onward = found.storage.planes, found.routes.parents[0]  # type: ignore[union-attr, index]
    paths = islice(_in_order(query, start, end, ahead, onward), k)
    return [(cells.assemble(weight), [nodes[node] for node in route]) for weight, route in paths]
