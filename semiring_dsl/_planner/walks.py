"""Walks of bounded length: the power Aᵏ, and the closure over at most k arcs."""

from collections import deque
from collections.abc import Iterator

from .._backends import Query
from .._errors import InputError
from .._matrix import Cells, Storage, Walks, Window, elementwise
from .attempt import with_empty_path
from .context import Context
from .plan import Decision
from .products import multiply

_SQUARING, _FRONTIER = "squaring", "frontier"
_WAYS = {
    _SQUARING: "about log k products of whole matrices",
    _FRONTIER: "k products, each extending the walks by one arc",
}


def query_for(op: Walks, cells: Cells, graph: Storage, window: Window, context: Context) -> Query:
    cells.algebra._require(cells.algebra._axiom_names, "a power" if op.exactly else "a closure", context.assumed)
    return Query(cells, graph, window.rows, window.columns, op.start)


def _way(op: Walks, query: Query, context: Context) -> str:
    acts, length, n = query.cells.algebra._acts, op.length, query.n
    if context.method in _WAYS and not (acts and context.method == _SQUARING):
        return context.method
    if context.method != "auto" and not op.exactly:
        remedy = f"Use {_FRONTIER!r} or, for a semiring, {_SQUARING!r}."
        raise InputError(f"method {context.method!r} is refused: it cannot stop at {length} arcs. {remedy}")
    if acts or not query.cells.fixed:
        return _FRONTIER
    tile = context.backend.tile_seconds(query.cells)
    one_arc = min(query.shape) * min(2e-9 * query.graph.stored, tile * n * n) + 1e-4
    pays = length * one_arc < length.bit_length() * (tile * n**3 + 1e-4) and (length > 2 or min(query.shape) < n)
    return _FRONTIER if pays else _SQUARING


def layers(query: Query, length: int, exactly: bool, context: Context, backward: bool = False) -> Iterator[Storage]:
    """The walks of 1, 2, … arcs (or of at most that many) from the query's rows, until nothing changes."""
    cells, graph = query.cells, query.graph
    first: Storage = graph.take(None, query.columns) if backward else query.first_labels
    walks = first
    yield walks
    for _ in range(length - 1):
        if cells.fixed and 4 * walks.stored > walks.shape[0] * walks.shape[1]:
            walks = elementwise.to_dense(cells, walks)
        longer = multiply(cells, *((graph, walks) if backward else (walks, graph)), context, None if exactly else first)
        if elementwise.unchanged(cells, longer, walks):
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


def solve(op: Walks, cells: Cells, graph: Storage, window: Window, context: Context) -> Storage:
    query = query_for(op, cells, graph, window, context)
    way, backward = _way(op, query, context), query.shape[1] < query.shape[0] and not cells.algebra._acts
    why = f"{way} takes {_WAYS[way]}, with k = {op.length:,}."
    memory = query.shape[0] * query.shape[1] * cells.item_size
    others = {name: "it would be no faster here" for name in _WAYS if name != way}
    result: Storage = elementwise.empty(cells, query.shape)
    with context.within(Decision(way, [why], cells.algebra._axiom_names, memory, rejected=others.copy)):
        if op.length and way == _SQUARING:
            result = _by_squaring(query, op.length, op.exactly, context)
        elif op.length:
            result = deque(layers(query, op.length, op.exactly, context, backward), 1).pop()
            result = result.take(query.rows, None) if backward else result.take(None, query.columns)
    return result if op.strict else with_empty_path(query, result.copy())
