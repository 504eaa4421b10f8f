"""The derivative of a closure's entries by the weights of its arcs."""

from dataclasses import replace
from typing import Any, cast

import numpy as np

from .._algebra import plus_times
from .._backends import Query, spans
from .._backends.methods import tree_loads
from .._errors import InputError, LawError
from .._laws import ORDINARY
from .._matrix import LONE, TEXT, Dense, Expression, Labels, Matrix, Options, Sparse, cells_of, to_dense, written
from .._matrix.nodes import Closure
from .._scalar import Array, ir
from .conditions import has_numbers
from .context import Context
from .divergence import relevant_part
from .execute import Origin, context_for, explain, storage_of
from .loads import amounts_of, arc_loads, ends_of
from .paths import query_of

_CHUNK = 1 << 20


def _expected(query: Query, seed: Sparse, rate: Any, context: Context) -> tuple[Sparse, Array]:
    """Some arcs, and the slope along each: Σ seed[u, v] · A*[u, tail] · A*[head, v], in ordinary coordinates."""
    sources, targets = ends_of(seed)
    arcs = (relevant_part(replace(query, rows=sources, columns=targets)) or query).arcs
    cells = cells_of(query.cells.algebra, "object" if query.cells.dtype == "object" and not rate else "float64")
    arcs, n, nodes = arcs.with_planes(cells.settled(arcs.planes)), query.n, Labels(range(query.n))
    graph, few, seed = Matrix(cells, arcs, nodes, nodes), Labels(range(len(sources))), seed.take(sources, None)

    def dense(expression: Expression) -> Array:
        return to_dense(cells, storage_of(expression, context)).planes[0]

    reached = dense(graph.star()._select(None if len(sources) == n else sources, None))
    before = Matrix(cells, Dense([reached]), few, nodes)
    parts, tails, heads = [(1, seed.with_planes(cells.settled(seed.planes)))], arcs.tails, arcs.heads
    if rate:  # each amount is divided by its entry, and a sign has no logarithm
        entries = dense(before @ graph if query.strict else before)[seed.tails, seed.heads]
        amounts = seed.planes[0].astype(float)
        shares = seed.with_planes([np.log(abs(amounts)) / float(rate) - entries])
        parts = [(sign, shares.keep((sign * amounts > 0) & np.isfinite(entries))) for sign in (1, -1)]
    slopes = np.zeros(arcs.stored, cells.plane_types[0])
    for sign, part in (x for x in parts if x[1].stored):
        if 8 * len(sources) <= len(targets):
            lines = (Matrix(cells, part.take(np.array([x]), None), LONE, nodes) for x in few)
            after = np.hstack([dense(graph.star() @ line) for line in lines])
        else:
            ends = Matrix(cells, part.transposed(), nodes, few)
            after = dense((before if len(sources) == n else graph.star()) @ ends)
        if n * n <= 16 * arcs.stored:
            blocks: Any = [dense(before.T @ Matrix(cells, Dense([after]), nodes, few).T)[None, tails, heads]]
        else:
            chunks = [slice(*x) for x in spans(0, len(reached), max(1, _CHUNK // (arcs.stored + 1)))]
            blocks = (cells.times((reached[x, tails],), (after.T[x, heads],))[0] for x in chunks)
        for block in blocks:
            slopes += sign * (np.exp(float(rate) * (block + arcs.planes[0])) if rate else block).sum(axis=0)
    return arcs, slopes


def gradient(asked: Expression, seed: Any) -> Matrix:
    known = asked._origin if isinstance(asked, Matrix) else None
    origin = known or Origin(asked, context_for(asked, Options()))
    node, algebra, cells = origin.closure(), cast(Any, asked.algebra), cast(Any, asked._cells)
    if not isinstance(node._op, Closure):
        raise InputError(f"gradient needs a closure, such as A.star(), or some rows or columns of one; got {node!r}")
    if algebra._acts or not cells.fixed or cells.domain.kinds != (ir.REAL,):
        raise InputError(f"gradient needs a Semiring or Hemiring whose elements are one real number; got {algebra!r}")
    query, amounts = query_of(node, origin), amounts_of("seed", seed, asked, node._rows)
    if not has_numbers(query):
        raise InputError("gradient needs entries that are numbers; got SymPy symbols")
    plan = replace(explain(asked, Options()), formula=f"gradient({written(origin.expression, TEXT)[0]})")
    if query.selective:
        arcs, (slopes, runner) = query.arcs, arc_loads(node, origin, query, amounts)
        why = "⊕ is selective, so the seed goes back along each pair's route."
        plan.source = runner.source(tree_loads.KERNELS)
    elif (rate := algebra._rate) is not None:
        arcs, slopes = _expected(query, amounts, rate, origin.context.later())
        coordinates = "ordinary arithmetic" + f" on exp({float(rate):g}·x)" * (rate != ORDINARY)
        why = f"The algebra is proved to be {coordinates}, so a closure from each end of the pairs gives the slopes."
    else:
        needed = "gradient needs a selective ⊕, or ordinary arithmetic on x or on exp(k·x)."
        raise LawError(f"{needed} Neither is proved of {algebra.name!r}.", algebra._law("selective"))
    plan.reasons = [why, *plan.reasons]
    held = cells_of(plus_times, "object" if slopes.dtype == object else "float64")
    result = Matrix(held, arcs.with_planes(held.settled([slopes])).keep(slopes != 0), node._rows, node._rows)
    result._account = plan
    return result
