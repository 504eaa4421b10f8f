"""Confirms what a method found, where rounding or cancellation could have misled it."""

import math
import operator
from dataclasses import replace
from typing import Any

import numpy as np

from .._backends import Query, Unsettled, number_modes, programs
from .._backends.methods import spfa
from .._errors import LimitError
from .._matrix import Dense, Sparse, Storage, cells_of, elementwise
from .._scalar import largest, picked, rounding
from . import divergence, products
from .attempt import Solved, attempt, with_empty_path
from .choice import Admits, choose
from .conditions import NEVER_IMPROVES, has_numbers
from .context import Context
from .nudging import leeway_of, majorant, nudged
from .plan import Decision

_MOST_SQUARED = 3000  # nodes
FIRST = np.array([0])  # one node


is_complete = operator.attrgetter("complete")


def confirmed(query: Query, context: Context, admits: Admits) -> Solved:
    """Raises Unsettled if there is doubt that the closure exists."""
    if query.cells.held == "objects":
        return attempt(query, context, admits)
    cells, leeway = query.cells, leeway_of(query.cells.algebra)
    if _may_cancel(query):
        choose(query, context, admits)  # a method that was named must still be one that could run
        if _converges_absolutely(query, context):
            return attempt(query, context, admits)
        if query.n <= _MOST_SQUARED:
            why = "Walks can cancel out, so they are summed in order of length, by doubling."
            memory = 3 * query.n**2 * cells.item_size
            with context.within(Decision("powers", [why], cells.algebra._axiom_names, memory, rank=2)):
                summed = _by_powers(query, context)
            return summed
        doubt = f"walks can cancel out, and on over {_MOST_SQUARED:,} nodes their sum is not checked to converge."
        context.session.warn_once(doubt)
        return attempt(query, context, admits)
    solved = attempt(query, context, admits)
    if cells.fixed and cells.dtype.startswith("float") and not cells.algebra._acts:
        if leeway.strict:
            return _clear_of_the_edge(query, solved, context)
        if solved.method and not solved.method.complete and not solved.method.whole and leeway.real:
            query.graph.remember("no hidden cycle", lambda: _refuse_hidden_cycles(query, context))
    return solved


def _may_cancel(query: Query) -> bool:
    leeway, (first, *_) = leeway_of(query.cells.algebra), query.graph.planes
    if not leeway.summed or not query.graph.known or not has_numbers(query):
        return False
    if query.cells.zero == (0,) and leeway.real and not (first < 0).any():
        return False
    return leeway.cancels and not leeway.star_is_no_sum


def finished(query: Query, walks: Storage) -> Solved:
    return Solved(walks if query.strict else with_empty_path(query, walks))


def _factorise(query: Query, arcs: Sparse, context: Context) -> None:
    """A complete method meets every cycle, however little is asked of it."""
    if arcs.stored:
        corner = replace(query, graph=arcs, rows=FIRST, columns=FIRST, routes=False, strict=True)
        attempt(corner, context.later(), is_complete)


def _refuse_hidden_cycles(query: Query, context: Context) -> None:
    """A search adds a cycle's gain to a label, where it may be lost. The arcs of such a cycle all seem tight."""
    cells, n, one = query.cells, query.n, query.cells.signature.one
    if one is None or NEVER_IMPROVES.test(query, context) or not (arcs := divergence.cyclic_part(query.arcs)).stored:
        return
    everywhere = Sparse.of((1, n), np.array([0, n]), np.arange(n), cells.filled(n, one))
    mode = number_modes(cells, [(cells, arcs)], n)[-1]
    runner = context.later().backend.runner(programs(cells, query.flipped), mode, (spfa.spfa,), 4 * (arcs.stored + n))
    try:
        rows = spfa.run(runner, replace(query, graph=arcs, columns=None, routes=False), everywhere).planes
    except Unsettled as failure:
        failure.conclusive = False
        raise
    labels = cells.settled([row[0] for row in runner.decode(rows)])
    before, after = (picked(labels, ends) for ends in (arcs.tails, arcs.heads))
    tight = cells.rivals(cells.times(before, arcs.planes), after, n)
    _factorise(query, divergence.cyclic_part(arcs.keep(tight)), context)


def is_plainly_convergent(query: Query, arcs: Storage, context: Context) -> bool:
    """With one field, it is enough that the arcs out of each node would converge as a loop."""
    cells, one = query.cells, query.cells.signature.one
    if len(cells.zero) > 1 or one is None or leeway_of(cells.algebra).star_is_no_sum:
        return False
    sums = products.multiply(cells, arcs, Dense(cells.filled((query.n, 1), one)), context.later())
    (plane,) = nudged(cells, elementwise.to_dense(cells, sums).planes, query.n, worse=False)
    return all(cells.laps((x,)) is not None for x in (min(plane.flat), max(plane.flat)))


def may_be_neutral(query: Query) -> bool:
    """In a field that ⊕ only compares, a neutral cycle of rounded terms has one that is better than the empty path."""
    leeway, one = leeway_of(query.cells.algebra), query.cells.signature.one

    def improves(field: int) -> bool:
        leaf, plane = leeway.domain.leaves[field], query.graph.planes[field]
        if leeway.zero[field] > one[field]:
            return leaf.low != one[field] and bool(plane.size and plane.min() < one[field])
        return leaf.high != one[field] and bool(plane.size and plane.max() > one[field])

    return any(field in leeway.summed or improves(field) for field in leeway.strict)


def _bettered(query: Query, arcs: Sparse) -> Sparse:
    return arcs.with_planes(nudged(query.cells, arcs.planes, 4 * math.isqrt(query.n), worse=False))


def _refuse_the_edge(query: Query, arcs: Storage, context: Context) -> None:
    if not is_plainly_convergent(query, arcs.host(), context):
        _factorise(query, _bettered(query, divergence.cyclic_part(elementwise.to_sparse(query.cells, arcs))), context)


def _clear_of_the_edge(query: Query, solved: Solved, context: Context) -> Solved:
    """A sum that converges only thanks to rounding, as a stochastic matrix's may, does not converge."""
    if not may_be_neutral(query):
        return solved
    if not leeway_of(query.cells.algebra).star_is_no_sum:
        query.graph.remember("clear of the edge", lambda: _refuse_the_edge(query, query.graph, context))
        return solved
    # Such a star does not fail at the edge. It turns infinite there, or swings wildly.
    beyond = attempt(replace(query, graph=_bettered(query, query.arcs)), context.later(), is_complete).storage.host()
    planes = []
    for ours, theirs in zip(solved.storage.host().planes, beyond.planes, strict=True):
        if ours.dtype.kind == "f":
            ours = np.where(np.isinf(theirs), theirs, ours)
            finite = np.isfinite(ours)
            if largest(ours[finite] - theirs[finite]) > largest(ours) / 2:
                raise Unsettled(int(query.sources[np.abs(np.where(finite, ours, 0)).max(axis=1).argmax()]))
        planes.append(ours)
    return solved._replace(storage=Dense(planes))


def _converges_absolutely(query: Query, context: Context) -> bool:
    """Then the walks may be summed in any order."""

    def test() -> bool:
        arcs = divergence.cyclic_part(query.arcs)
        if not arcs.stored or (cells := majorant(query.cells)) is None:
            return not arcs.stored
        try:
            _refuse_the_edge(replace(query, cells=cells), arcs.with_planes(list(map(abs, arcs.planes))), context)
        except Unsettled:
            return False
        return True

    return query.graph.remember("converges absolutely", test)


def _sum_of_powers(cells: Any, arcs: Sparse, context: Context) -> Dense:
    """A ⊕ A² ⊕ …, by doubling. One that takes more steps than rounding can tell from forever does not converge."""
    total = power = first = elementwise.to_dense(cells, arcs)

    def grown(longer: Storage) -> Any:
        return ~cells.equal(longer.host().planes, total.planes).all(axis=1)

    for _ in range(4 - int(math.log2(rounding.allowance(4 * math.isqrt(arcs.shape[0]), cells.dtype)))):
        try:
            longer = products.multiply(cells, power, total, context, total)
            if not (moving := grown(longer)).any():  # a sum that goes round, as in 1 - 1 + 1 - …, passes this test only
                if not (moving := grown(products.multiply(cells, power, first, context, total))).any():
                    return total
            total = elementwise.to_dense(cells, longer.host())
            power = elementwise.to_dense(cells, products.multiply(cells, power, power, context).host())
        except (LimitError, OverflowError):
            moving = cells.present(power.planes).any(axis=1)
            break
    raise Unsettled(divergence.some_cycle_after(arcs, int(moving.argmax())))


def _by_powers(query: Query, context: Context) -> Solved:
    """The sum in order of length, which is what a closure means where the order matters."""
    cells, arcs = query.cells, query.arcs
    if cells.dtype != "object":
        return finished(query, _sum_of_powers(cells, arcs, context).take(query.rows, query.columns))
    floats = cells_of(cells.algebra, "float64")
    _sum_of_powers(floats, arcs.with_planes(floats.settled(arcs.planes)), context.later())
    # Exact numbers never reach that limit. With S the first m powers, it is S ⊕ (Aᵐ)⁺ ⊗ S, once Aᵐ is small enough.
    total: Storage = arcs
    power: Storage = arcs
    while True:
        try:
            rest = attempt(replace(query, graph=power, rows=None, columns=None, strict=True), context).storage
        except Unsettled:
            total, power = (products.multiply(cells, power, *x) for x in ((total, context, total), (power, context)))
        else:
            total = products.multiply(cells, rest, total, context, total)
            return finished(query, total.take(query.rows, query.columns))
