"""How much the best routes depend on each arc and node (Aini and Eshghi)."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import _upward
from .._algebra import plus_times
from .._backends import Query
from .._errors import InputError, LawError, bad_argument, require, require_choice, warn
from .._examples import example
from .._matrix import LONE, Dense, Labels, Matrix, Sparse, cells_of, to_dense
from .._planner.attempt import essential_part
from .._planner.loads import amounts_of, arc_loads
from .._planner.paths import hop_positions, whole_closure
from .._scalar import Array, picked

_BLOCK = 1 << 21  # pairs of a source and an arc, weighed at once


@example("sd.routing.transposition(R).arcs.tolist()", "[[0, 2, 0], [0, 0, 2], [0, 0, 0]]")
@dataclass(frozen=True, eq=False, repr=False)
class Transposition(_upward.Displayed):
    """Counts for each arc and node, in the order of `labels`."""

    arcs: Array
    nodes: Array
    labels: list[Hashable]

    @property
    def arcs_percent(self) -> Array:
        return 100 * self.arcs / (self.arcs.sum() or 1)

    @property
    def nodes_percent(self) -> Array:
        return 100 * self.nodes / (self.nodes.sum() or 1)

    @example("sd.routing.transposition(R).busiest(1)", "[('a', 'b', 2)]")
    def busiest(self, count: int = 10) -> list[tuple[Hashable, Hashable, float]]:
        """The (tail, head, routes) of the most used arcs."""
        tails, heads = np.nonzero(self.arcs)
        order = np.argsort(-self.arcs[tails, heads], kind="stable")[:count]
        return [(self.labels[tails[i]], self.labels[heads[i]], self.arcs.item(tails[i], heads[i])) for i in order]

    def __repr__(self) -> str:
        shown = ", ".join(f"{tail}→{head}: {routes:,.12g}" for tail, head, routes in self.busiest(5))
        size = f"{len(self.labels):,} nodes, with {self.arcs.sum():,.12g} uses of arcs"
        return f"Transposition of {size}. The busiest: {shown or 'none'}"


def _by_formula(hops: Array) -> tuple[Array, Array]:
    n, rows, columns = len(hops), *np.nonzero(hops >= 0)
    via = hops[rows, columns].astype(np.int64)
    in_row = np.bincount(rows * n + via, minlength=n * n).reshape(n, n)  # [i, k]: how many k's in row i
    in_column = np.bincount(via * n + columns, minlength=n * n).reshape(n, n)  # [i, k]: how many i's in column k
    visits = np.bincount(np.concatenate([rows, columns, via[via != columns]]), minlength=n)
    return np.where(hops == np.arange(n), in_row + in_column, 0), visits


def _shared_out(query: Query, best: Dense, demand: Array) -> tuple[Sparse, Array]:
    """Brandes's method. The tied routes from a source form an acyclic graph, over which plus_times counts them."""
    cells, n, counting = query.cells, query.n, cells_of(plus_times, "float64")
    if not cells.algebra._holds("cancellative"):
        law = cells.algebra._law("cancellative")
        raise LawError(f'ties="split" needs the parts of tied routes to tie, so the law {law!r}', law)
    arcs = query.arcs if cells.has_rounding(query.arcs.planes) else essential_part(query, best).arcs
    arcs, height = arcs.keep(arcs.tails != arcs.heads), max(1, min(n, _BLOCK // (arcs.stored + n + 1)))
    tails, heads, loads, copies = arcs.tails, arcs.heads, np.zeros(arcs.stored), Labels(range(height * n))
    for first in range(0, n, height):
        sources = np.arange(first, min(n, first + height))[:, None]
        weights = tuple(np.broadcast_to(plane, (len(sources), arcs.stored)) for plane in arcs.planes)
        onward = cells.times(picked(best.planes, (sources, tails)), weights)
        arrivals = tuple(np.where(tails == sources, *pair) for pair in zip(weights, onward, strict=True))
        rows, tied = np.nonzero(cells.rivals(arrivals, picked(best.planes, (sources, heads)), n) & (heads != sources))
        before, after = rows * n + tails[tied], rows * n + heads[tied]  # each source has its own copy of the nodes
        ties = Sparse.grouped((height * n,) * 2, before, after, [np.ones(len(tied))])
        walks = Matrix(counting, ties, copies, copies).star()
        starts = plus_times.vector(dict.fromkeys((np.arange(len(sources)) * n + sources[:, 0]).tolist(), 1))
        try:
            counts, shares = (starts @ walks).compute(method="topological").to_numpy(), np.zeros(height * n)
        except InputError:
            raise InputError('ties="split" needs every cycle to make a route worse; one costs nothing') from None
        size = len(sources) * n
        np.divide(demand[sources[:, 0]].reshape(-1), counts[:size], shares[:size], where=counts[:size] > 0)
        ends = Matrix(counting, Dense([shares[:, None]]), copies, LONE)
        beyond = (walks @ ends).compute(method="topological").to_numpy()
        loads += np.bincount(tied, counts[before] * beyond[after], arcs.stored)
    return arcs, loads


def transposition(closure: Matrix, count: str = "routes", *, demand: Any = None, ties: str = "first") -> Transposition:
    """How many best routes use each arc and node, with one route for each ordered pair.

    `demand` gives each pair's number of trips instead, as a dict by pair, a matrix or a DataFrame. `ties="split"`
    shares them equally among tied routes, which makes the counts betweenness. `count="formula"` is the paper's
    estimate, which undercounts routes of three arcs or more.

    >>> R = sd.min_plus.from_edges([(1, 2, 1), (2, 4, 1), (1, 3, 1), (3, 4, 1)]).star().compute()
    >>> sd.routing.transposition(R, demand={(1, 4): 30}, ties="split").busiest(2)
    [(1, 2, 15.0), (1, 3, 15.0)]
    """
    require(isinstance(closure, Matrix), "closure", "a computed closure, such as A.star().compute()", closure)
    splits = require_choice("ties", ties, ("first", "split")) == "split"
    if require_choice("count", count, ("routes", "formula")) == "formula":
        if demand is not None or splits:
            raise InputError('demand and ties need count="routes"; got "formula", which counts next hops')
        return Transposition(*_by_formula(hop_positions(closure, "transposition")), closure.row_labels)
    origin, query = whole_closure(closure, "transposition")
    best = to_dense(query.cells, closure._host)
    trips = served = query.cells.present(best.planes) & ~np.eye(query.n, dtype=bool)
    amounts = None if demand is None else amounts_of("demand", demand, closure, closure._rows)
    if amounts is not None:
        amounts = amounts.with_planes([amounts.planes[0].astype(float)]).keep(amounts.tails != amounts.heads)
        if amounts.planes[0].min(initial=0) < 0:
            raise bad_argument("demand", "made of numbers that are not negative", amounts.planes[0].min().item())
        trips = to_dense(cells_of(plus_times, "float64"), amounts).planes[0]
        if stranded := trips.sum(where=~served):
            warn(f"{stranded:,.12g} of the demand is between nodes with no route, and is not counted.")
        trips = trips * served
    if splits and origin.context.waived:
        raise InputError('ties="split" needs distributivity; got a closure by dominance')
    if splits:
        arcs, loads = _shared_out(query, best, trips)
    else:
        arcs, (loads, _) = query.arcs, arc_loads(origin.expression, origin, query, amounts, counting=True)
    whole = not splits and (amounts is None or not (amounts.planes[0] % 1).any())
    table = np.zeros(best.shape, np.int64 if whole else float)
    table[arcs.tails, arcs.heads] = loads
    return Transposition(table, (trips.sum(axis=1) + table.sum(axis=0)).astype(table.dtype), closure.row_labels)


@example("sd.routing.redundant_arcs(R)", "[('a', 'c')]")
def redundant_arcs(closure: Matrix) -> list[tuple[Hashable, Hashable]]:
    """The arcs that no route uses, loops aside. Removing them all at once changes no entry off the diagonal."""
    used, (_, query) = transposition(closure).arcs, whole_closure(closure, "redundant_arcs")
    tails, heads = query.arcs.tails, query.arcs.heads
    idle = (used[tails, heads] == 0) & (tails != heads)
    return list(zip(closure._rows.take(tails[idle]), closure._rows.take(heads[idle]), strict=True))
