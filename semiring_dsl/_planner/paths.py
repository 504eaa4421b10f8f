"""Routes behind the entries of a result. What `paths=True` did not store is searched for on demand."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import replace
from typing import Any

import numpy as np

from .._backends.cpu.vocabulary import ROOT, UNREACHED
from .._backends.query import Query
from .._errors import InputError, brief
from .._matrix import elementwise
from .._matrix.expression import Expression
from .._matrix.matrix import Matrix
from .._matrix.storage import Storage
from .._scalar.arrays import Array, Planes, objects
from .._system import require_memory
from . import closure, walks
from .conditions import has_numbers
from .execute import Origin, require_selective, storage_of
from .rewrite import WHOLE, Window

Route = list[Hashable]

_TREES_KEPT = 16


def origin_of(matrix: Matrix, purpose: str) -> Origin:
    if matrix._origin is None:
        raise InputError(f"{purpose} needs a computed result, such as A.star().compute(); got a matrix of arcs")
    return matrix._origin


def operand_of(node: Expression, origin: Origin) -> Storage:
    operand = node._operands[0]
    if operand not in origin.operands:
        origin.operands[operand] = storage_of(operand, origin.context.later())
    return operand._host if isinstance(operand, Matrix) else origin.operands[operand]


def _part(node: Expression, origin: Origin, rows: list[int] | None, columns: list[int] | None) -> Planes:
    window = node._select(*(None if side is None else np.array(side) for side in (rows, columns)))
    return tuple(
        plane.reshape(-1)
        for plane in elementwise.to_dense(node._cells, storage_of(window, origin.context.later())).planes
    )


def _best(cells: Any, candidates: Planes) -> int:
    """The first candidate that ⊕ selects."""
    best = candidates
    while len(best[0]) > 1:
        half = (len(best[0]) + 1) // 2
        best = cells.plus(tuple(plane[:half] for plane in best), tuple(plane[-half:] for plane in best))
    return int(np.logical_and.reduce([plane == top[0] for plane, top in zip(candidates, best, strict=True)]).argmax())


def _last_step(cells: Any, labels: Planes, arcs: Storage, arc_cells: Any, head: int) -> int:
    """The node from which the best label arrives at `head`."""
    entering = elementwise.to_sparse(arc_cells, arcs.take(None, np.array([head])))
    tails = entering.tails
    return int(tails[_best(cells, cells.times(tuple(plane[tails] for plane in labels), entering.planes))])


def _from_tree(routes: closure.Routes, source: int, target: int) -> list[int] | None:
    root, leaf = (target, source) if routes.backward else (source, target)
    if routes.hops is not None and source != target:
        chain = [source]
        while chain[-1] != target and chain[-1] >= 0 and len(chain) <= len(routes.hops):
            chain.append(int(routes.hops[chain[-1], target]))
        return chain if chain[-1] == target else None  # ties can make next hops go round in circles
    rows = np.flatnonzero(routes.sources == root)
    if routes.parents is None or not rows.size or (routes.targets is not None and leaf not in routes.targets):
        return None
    chain, parents = [leaf], routes.parents[rows[0]]
    while parents[chain[-1]] >= 0 and len(chain) <= len(parents):
        chain.append(int(parents[chain[-1]]))
    if parents[chain[-1]] != ROOT:
        return None
    return [*chain, root] if routes.backward else [root, *chain[::-1]]


def _closure_route(node: Expression, origin: Origin, source: int, target: int) -> list[int]:
    for owner, routes in origin.routes:
        if owner is node and (found := _from_tree(routes, source, target)):
            return found
    whole_row = origin.expression.shape[1] == node.shape[1]  # which then cannot diverge, and serves later calls
    window = Window(
        np.array([source]), None if whole_row and origin.expression._op != "product" else np.array([target])
    )
    context = origin.context.later(paths=True)
    query = replace(
        closure.query_for(node, operand_of(node, origin), window, context), routes=True, through_cycles=False
    )
    if not has_numbers(query):
        raise InputError("a route needs entries that are numbers; got SymPy symbols")
    searches_only = ("floyd_warshall", "elimination", "components", "squaring", "cascade", "hu", "saturation")
    searched = closure.strict_closure(query, context, node._rows, searches_only).routes
    if searched is None or (found := _from_tree(searched, source, target)) is None:
        raise InputError(
            f"no path from {brief(node._rows[source])} to {brief(node._rows[target])} has the entry's weight: it "
            "is a limit over cycles"
        )
    origin.routes[1:] = [*origin.routes[1:][1 - _TREES_KEPT :]]
    origin.routes.append((node, searched))
    return found


def _bounded_route(node: Expression, origin: Origin, source: int, target: int) -> list[int]:
    context, length, exactly = origin.context.later(), walks.length_of(node), node._op == "power"
    query = walks.query_for(node, operand_of(node, origin), Window(np.array([source])), context)
    cells, layers = query.cells, walks.layers(query, length, exactly, context)
    rows = [tuple(plane[0] for plane in elementwise.to_dense(cells, layer).planes) for layer in layers]
    route = [target]
    for arcs in range(length if exactly else len(rows), 1, -1):
        before, after = rows[min(arcs - 1, len(rows)) - 1], rows[min(arcs, len(rows)) - 1]
        if exactly or any(x[route[-1]] != y[route[-1]] for x, y in zip(before, after, strict=True)):
            route.append(_last_step(cells, before, query.graph, query.arc_cells, route[-1]))
    return [source, *route[::-1]]


def _is_empty_walk(node: Any, origin: Origin, position: int) -> bool:
    if node._op == "power":
        return bool(node._detail == 0)
    if node._detail.strict or (node._detail.at_most is None and not node.algebra._acts):
        return not node._detail.strict
    return bool(
        node._cells.flat(_part(node, origin, [position], [position]), 0)
        == node._cells.flat(node._cells.filled(1, node._detail.start or node._cells.signature.one), 0)
    )


def _route(node: Any, origin: Origin, source: Hashable, target: Hashable) -> Route:
    """The entry is known not to be zero. Within a closure, each entry of its operand counts as one arc."""
    op, operands, cells = node._op, node._operands, node._cells
    if op == "matrix":
        return (
            [source, target] if node._origin is None else _route(node._origin.expression, node._origin, source, target)
        )
    if op in ("select", "where", "scale"):
        return _route(operands[0], origin, source, target)
    if op == "transpose":
        return _route(operands[0], origin, target, source)[::-1]
    if op == "times":
        raise InputError("an entry of A * B joins two routes, so it has no path of its own")
    row, column = node._rows.find(source), node._columns.find(target)
    if op == "sum":
        if cells.arcs:
            return [source, target]
        options = elementwise.joined(
            cells, [cells.settled(_part(operand, origin, [row], [column])) for operand in operands]
        )
        return _route(operands[_best(cells, options)], origin, source, target)
    if op == "product":
        left, right = operands
        entering = storage_of(right._select(None, np.array([column])), origin.context.later())
        middle = left._columns[_last_step(cells, _part(left, origin, [row], None), entering, right._cells, 0)]
        return _route(left, origin, source, middle) + _route(right, origin, middle, target)[1:]
    if row == column and _is_empty_walk(node, origin, row):
        return [source]
    positions = (_bounded_route if walks.is_bounded(node) else _closure_route)(node, origin, row, column)
    return [node._rows[position] for position in positions]


def find_path(matrix: Matrix, source: Hashable, target: Hashable) -> Route | None:
    origin = origin_of(matrix, "path")
    require_selective(matrix, origin.context, "path")
    row, column = matrix._rows.position(source, "source"), matrix._columns.position(target, "target")
    entry = matrix._entry(row, column)
    if entry is None or (not matrix._cells.arcs and entry == matrix._cells.element(matrix._cells.filled(1), 0)):
        return None
    return _route(origin.expression, origin, matrix._rows[row], matrix._columns[column])


def whole_closure(matrix: Matrix, purpose: str) -> tuple[Origin, Query]:
    origin = origin_of(matrix, purpose)
    node = origin.expression
    if node._op != "closure" or walks.is_bounded(node) or node.algebra._acts:
        raise InputError(f"{purpose} needs the whole of a semiring's closure, such as A.star().compute(); got {node!r}")
    return origin, closure.query_for(node, operand_of(node, origin), WHOLE, origin.context.later())


def _leads_home(hops: Array) -> bool:
    n = len(hops)
    columns = np.arange(n)
    ahead = np.where(hops < 0, columns, hops)
    np.fill_diagonal(ahead, columns)
    for _ in range(n.bit_length()):
        ahead = ahead[ahead, columns]
    return bool((ahead == columns).all())


def stored_hops(origin: Origin) -> Array | None:
    """The cascade's own next hops, unless ties have left them going round in circles."""
    hops = next((routes.hops for _, routes in origin.routes if routes.hops is not None), None)
    return hops.copy() if hops is not None and _leads_home(hops) else None


def all_trees(matrix: Matrix, purpose: str, backward: bool = False) -> Array:
    """A tree of routes out of each node, or into each. Those going out are the ones that `path` follows."""
    origin, query = whole_closure(matrix, purpose)
    require_selective(matrix, origin.context, purpose)
    for _, routes in origin.routes:
        if not backward and routes.parents is not None and len(routes.parents) == query.n and routes.targets is None:
            return routes.parents
    require_memory(query.n**2 * (4 + query.cells.item_size), f"{purpose} on {query.n:,} nodes")
    labels = elementwise.to_dense(query.cells, matrix._host)
    query, labels = (query.flip(), labels.transposed()) if backward else (query, labels)
    parents = closure.grow_trees(query, labels, origin.context.later())
    if (
        query.cells.present(labels.planes) & (parents == UNREACHED) & ~np.eye(query.n, dtype=bool)
    ).any():  # rounding hid an arc
        searched: Any = closure.strict_closure(
            replace(query, routes=True), origin.context.later(method="spfa"), matrix._rows
        )
        parents = searched.routes.parents
    if not backward:
        origin.routes[:] = [(origin.expression, closure.Routes(query.sources, None, parents))]
    return parents


def hop_positions(matrix: Matrix, purpose: str) -> Array:
    """The next node for each pair, or -1. Each column is one tree, so following them always ends."""
    hops = stored_hops(whole_closure(matrix, purpose)[0])
    if hops is None:
        onward = all_trees(matrix, purpose, backward=True).T
        hops = np.where(onward == ROOT, np.arange(len(onward), dtype=np.int32), onward)
    np.fill_diagonal(hops, -1)
    return hops


def next_hops(matrix: Matrix) -> Array:
    hops: Array = objects([*matrix._rows, None])[hop_positions(matrix, "next_hops")]
    return hops
