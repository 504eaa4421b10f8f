"""Walks of bounded length: the power Aᵏ, and the closure over at most k arcs."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from .._backends.query import Query
from .._errors import InputError
from .._matrix import elementwise
from .._matrix.cells import SetCells
from .._matrix.expression import Expression
from .._matrix.storage import Dense, Sparse, Storage
from .attempt import with_empty_path
from .context import Context
from .costs import tile_seconds
from .products import multiply
from .rewrite import Window

METHODS = {
    "squaring": "about log k products of whole matrices",
    "frontier": "k products, each extending the walks by one arc",
}


def is_bounded(node: Expression) -> bool:
    return node._op == "power" or (node._op == "closure" and node._detail.at_most is not None)


def length_of(node: Expression) -> int:
    return int(node._detail if node._op == "power" else node._detail.at_most)


def query_for(node: Expression, graph: Storage, window: Window, context: Context) -> Query:
    node.algebra._require(node.algebra._axiom_names, "a power" if node._op == "power" else "a closure", context.assumed)
    start = None if node._op == "power" else node._detail.start
    return Query(node._cells, node._operands[0]._cells, graph, window.rows, window.columns, start)


def method_for(node: Expression, query: Query, context: Context) -> str:
    acts, length = node.algebra._acts, length_of(node)
    if context.method in METHODS and not (acts and context.method == "squaring"):
        return context.method
    if context.method != "auto" and node._op == "closure":
        raise InputError(
            f"method {context.method!r} is refused: it cannot stop at {length} arcs. Use 'frontier' or, for a "
            "semiring, 'squaring'."
        )
    if acts or isinstance(query.cells, SetCells):
        return "frontier"
    tile, n = tile_seconds(query.cells, context), query.n
    one_arc = min(query.shape) * min(2e-9 * query.graph.stored, tile * n * n) + 1e-4
    return (
        "frontier"
        if length * one_arc < length.bit_length() * (tile * n**3 + 1e-4) and (length > 2 or min(query.shape) < n)
        else "squaring"
    )


def _equal(a: Storage, b: Storage) -> bool:
    if type(a) is not type(b) or a.stored != b.stored or a.on_device != b.on_device:
        return False
    structure: list[Any] = (
        [(a.starts, b.starts), (a.heads, b.heads)] if isinstance(a, Sparse) and isinstance(b, Sparse) else []
    )
    return not any((x != y).any() for x, y in [*structure, *zip(a.planes, b.planes, strict=True)])


def layers(query: Query, length: int, exactly: bool, context: Context, backward: bool = False) -> Iterator[Storage]:
    """The walks of 1, 2, … arcs (or of at most that many) from the query's rows, until nothing changes."""
    cells, graph = query.cells, query.graph
    first: Storage = graph.take(None, query.columns) if backward else query.first_labels
    walks = first
    yield walks
    for _ in range(length - 1):
        if not isinstance(cells, SetCells) and 4 * walks.stored > walks.shape[0] * walks.shape[1]:
            walks = elementwise.to_dense(cells, walks)
        longer = multiply(cells, *((graph, walks) if backward else (walks, graph)), context, None if exactly else first)
        if _equal(longer, walks):
            return
        walks = longer
        yield walks


def _by_squaring(query: Query, length: int, exactly: bool, context: Context) -> Storage:
    cells, graph = query.cells, query.graph
    idempotent = not exactly and cells.algebra._holds("idempotent", context.assumed)
    power = total = graph  # with m the bits read so far: Aᵐ, and A ⊕ … ⊕ Aᵐ
    for bit in f"{length:b}"[1:]:
        if not exactly:
            total = multiply(cells, total if idempotent else power, total, context, total)
            total = multiply(cells, total, graph, context, graph) if bit == "1" else total
        if not idempotent:
            power = multiply(cells, power, power, context)
            power = multiply(cells, power, graph, context) if bit == "1" else power
    return (power if exactly else total).take(query.rows, query.columns)


def solve(node: Any, graph: Storage, window: Window, context: Context) -> Storage:
    query, length, exactly = query_for(node, graph, window, context), length_of(node), node._op == "power"
    result: Storage
    if length == 0:
        return with_empty_path(query, elementwise.empty(query.cells, query.shape))
    if method_for(node, query, context) == "squaring":
        result = _by_squaring(query, length, exactly, context)
    else:
        backward = query.shape[1] < query.shape[0] and not node.algebra._acts
        for result in layers(query, length, exactly, context, backward):  # noqa: B007
            pass
        result = result.take(query.rows, None) if backward else result.take(None, query.columns)
    if exactly or node._detail.strict:
        return result
    return with_empty_path(
        query, Dense([plane.copy() for plane in result.planes]) if isinstance(result, Dense) else result
    )
