"""A closure after one arc changes or one node goes, redoing only the pairs that the change can reach."""

from collections.abc import Hashable
from functools import partial
from typing import Any

import numpy as np

from .._backends import Query
from .._errors import InputError
from .._matrix import Dense, Expression, Matrix, Storage, cells_of, common_dtype, elementwise, from_arcs
from .._matrix.elementwise import assigned, entries_at
from .._matrix.nodes import Closure, Walks
from .._scalar import Array, Planes, picked
from . import products
from .attempt import with_empty_path
from .context import Context
from .execute import Origin, result_of, run, storage_of
from .paths import origin_of
from .plan import Account, Decision


def _edited(graph: Matrix, tail: int, head: int, weight: Any) -> Matrix:
    cells, arcs = graph._cells, elementwise.to_sparse(graph._cells, graph._host)
    arcs = arcs.unmerged or arcs
    arcs = arcs.keep((arcs.tails != tail) | (arcs.heads != head))
    storage: Storage = elementwise.from_entries(cells, arcs.shape, arcs.tails, arcs.heads, arcs.planes)
    if weight is not None:
        ends = np.array([[tail], [head]], np.int32)
        dtype = cells.dtype if cells.fixed and cells.dtype != "float64" else None
        arc = from_arcs(graph.algebra, graph._rows, graph._columns, ends[0], ends[1], [weight], dtype=dtype)
        cells = cells_of(graph.algebra, common_dtype(cells.dtype, arc.dtype, graph._huge or arc._huge), cells.arcs)
        storage = elementwise.add(cells, *(x.with_planes(cells.converted(x.planes)) for x in (arcs, arc._stored)))
    return Matrix(cells, storage, graph._rows, graph._columns)


def _repaired(old: Matrix, node: Any, before: Matrix, tail: int, head: int, context: Context) -> Storage | None:
    """The new closure from the old one, or None if it must be computed afresh."""
    cells: Any = old._cells
    after = node._operands[0]
    best, n = elementwise.to_dense(cells, old._host), len(node._rows)
    was, now = (entries_at(cells, x._host, np.array([tail]), np.array([head])) for x in (before, after))
    into, onward = best.take(None, np.array([tail])), best.take(np.array([head]), None)
    if node._op.strict:
        into = with_empty_path(Query(cells, best, None, np.array([tail])), into)  # type: ignore[assignment]
        onward = with_empty_path(Query(cells, best, np.array([head])), onward)  # type: ignore[assignment]

    def arriving(weight: Planes) -> Planes:
        return cells.times(into.planes, tuple(np.broadcast_to(plane, (n, 1)) for plane in weight))

    if cells.equal(cells.plus(was, now), now).all():  # no worse: routes gain the choice of crossing the arc once
        one = cells.filled(1, cells.one)
        lap = cells.times(now, picked(onward.planes, (0, [tail])))
        if not cells.equal(cells.plus(one, lap), one).all():
            return None
        return products.multiply(cells, Dense(arriving(now)), onward, context, best)
    if not cells.algebra._holds("selective", context.assumed):
        return None
    return _redone(best, products.multiply(cells, Dense(arriving(was)), onward, context), node, context)


def _redone(best: Dense, through: Storage, node: Any, context: Context) -> Dense:
    """The entries that a route `through` something lost could have given are computed again."""
    cells = node._cells
    affected = cells.rivals(elementwise.to_dense(cells, through).planes, best.planes, len(node._rows))
    rows, columns = np.flatnonzero(affected.any(axis=1)), np.flatnonzero(affected.any(axis=0))
    redone = elementwise.to_dense(cells, storage_of(node._select(rows, columns), context))
    return Dense(assigned(cells, best.copy().planes, np.ix_(rows, columns), redone.planes))


def _without(old: Matrix, node: Any, gone: Array, kept: Array, context: Context) -> Storage | None:
    if not node.algebra._holds("selective", context.assumed):
        return None
    best = elementwise.to_dense(old._cells, old._host)
    through = products.multiply(old._cells, best.take(kept, gone), best.take(gone, kept), context)
    return _redone(best.take(kept, kept), through, node, context)


def update(matrix: Matrix, source: Hashable, target: Hashable, weight: Any, remove: Hashable) -> Matrix:
    origin = origin_of(matrix, "update")
    node = origin.closure()
    if not isinstance(op := node._op, Closure | Walks) or (isinstance(op, Walks) and op.exactly):
        raise InputError(f"update needs a closure, such as A.star().compute(); got {origin.expression!r}")
    before, algebra = origin.arcs_of(node), node.algebra
    if remove is None:
        tail, head = node._rows.position(source, "source"), node._rows.position(target, "target")
        after, repair = _edited(before, tail, head, weight), partial(_repaired, before=before, tail=tail, head=head)
    else:
        gone = np.array([node._rows.position(remove, "remove")])
        nodes = node._rows.take(kept := np.delete(np.arange(len(node._rows)), gone))
        after = Matrix(before._cells, before._stored.take(kept, kept), nodes, nodes)
        repair = partial(_without, gone=gone, kept=kept)
    expression = Expression(op, (after,), cells_of(algebra, after.dtype), after._rows, after._rows)
    context, whole = origin.context.later(), isinstance(op, Closure) and node is origin.expression
    repairable = matrix._cells.fixed and algebra._has_one and not algebra._acts and after.dtype == before.dtype
    if whole and repairable and not context.waived and algebra._holds("idempotent", context.assumed):
        why = "Only the pairs that the change can affect were redone."
        memory = matrix._stored.stored * matrix._cells.item_size
        with context.within(Decision("update", [why], (*algebra._axiom_names, "idempotent"), memory)):
            storage = repair(matrix, expression, context=context)
        if storage is not None and context.decision:
            return result_of(Origin(expression, context, account=Account([("update", context.decision)], {})), storage)
    if node is not origin.expression:
        sides = matrix._rows, matrix._columns
        rows, columns = ([x for x in side if after._rows.find(x) is not None] for side in sides)
        expression = expression.rows(rows).cols(columns)
    return run(expression, origin.context.later(quiet=False))
