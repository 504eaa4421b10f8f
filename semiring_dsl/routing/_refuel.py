"""Shortest routes for a traveller who must refill on the way (Lvov and Lemeshchuk)."""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property, partial
from itertools import pairwise
from typing import Any

import numpy as np

from .._algebra.catalogue import min_plus
from .._algebra.declared import Semiring
from .._backends.methods.label_search import BEST_FIRST, BY_NODE, KERNELS, Found, LabelSearch
from .._backends.methods.set_products import define_search, label_program, order_by_size
from .._backends.program import EXACT, FLOAT, Program
from .._errors import BackendError, InputError, bad_argument, brief, require_choice
from .._matrix.elementwise import to_sparse
from .._matrix.expression import Expression, Options
from .._matrix.labels import Labels, as_list
from .._matrix.matrix import Matrix
from .._matrix.storage import Dense
from .._planner import execute
from .._planner.context import Context
from .._planner.plan import Plan
from .._scalar import ir
from .._scalar.arrays import Array, finite_range
from .._scalar.domain import is_number
from .._scalar.ir import Element, Node, apply, const
from .._scalar.magnitudes import EXACT_IN_FLOAT
from .._scalar.rounding import ROUTE_TERMS, allowance, limit
from .._system import require_memory
from .._upward import Saved

_METHODS = ("auto", "floyd", "exact", "floyd_greedy", "dijkstra_greedy")


@dataclass(frozen=True)
class Resource(Saved):
    """Something that lasts for `range` of length, and is filled at each of `stations`."""

    range: Any
    stations: Sequence[Hashable] = ()

    def __post_init__(self) -> None:
        if not is_number(self.range) or isinstance(self.range, bool) or not self.range > 0:
            raise bad_argument("range", "a positive number", self.range)
        object.__setattr__(self, "stations", tuple(as_list("stations", self.stations)))


@cache
def _program(count: int, greedy: bool, mode: str) -> Program:
    """A point is a length and what is used of each resource. An arc says what its head fills."""
    nothing = const(0)

    def extend(point: Element, arc: Element, ranges: Element) -> Element:
        used = [apply("add", before, arc[0]) for before in point[1:]]
        lasts = ir.all_of(map(partial(apply, "le"), used, ranges))
        length = apply("select", lasts, apply("add", point[0], arc[0]), const(math.inf))
        return (length, *(apply("select", fills, nothing, amount) for fills, amount in zip(arc[1:], used, strict=True)))

    def dominates(a: Element, b: Element) -> Node:
        return ir.all_of(map(partial(apply, "le"), a[:1] if greedy else a, b))

    return define_search(
        order_by_size(label_program([ir.REAL] * (count + 1), mode, count, [ir.REAL] + [ir.BOOL] * count)),
        extend=extend,
        first_point=lambda arc, ranges: extend((nothing,) * (count + 1), arc, ranges),
        alive=lambda point, ranges: apply("lt", point[0], const(math.inf)),
        dominates=dominates,
        priority=lambda point: point[:1],
    )


class _Problem:
    def __init__(self, graph: Matrix, resources: Sequence[Resource], method: str, context: Context) -> None:
        self.graph, self.resources, self.method, self.context = graph, resources, method, context
        self.stations = [np.unique(graph._rows.positions(r.stations, "each station")) for r in resources]

    @cached_property
    def ranges(self) -> list[Any]:
        """Each allows for the rounding of as many arcs as it could hold."""
        lengths, dtype = self.graph._host.planes[0], self.graph.dtype
        sample = lengths.reshape(-1)[:64]
        if lengths.dtype == object or all((np.floor(x) == x).all() for x in (sample, lengths)):
            return [limit(r.range, True, 0) for r in self.resources]
        shortest = float(lengths.min()) or float(lengths.min(where=lengths > 0, initial=math.inf))
        terms = [min(len(self.graph._rows), float(r.range) / shortest) for r in self.resources]
        return [limit(r.range, True, allowance(k, dtype)) for r, k in zip(self.resources, terms, strict=True)]

    @cached_property
    def arcs(self) -> Any:
        arcs = to_sparse(self.graph._cells, self.graph._host)
        arcs = arcs.keep(arcs.planes[0] <= min(self.ranges))
        return arcs.with_planes([arcs.planes[0], *(np.isin(arcs.heads, stations) for stations in self.stations)])

    def search(self, sources: int, loose: bool = False) -> LabelSearch:
        lengths = self.arcs.planes[0]
        inexact = self.graph.dtype.startswith("int") and finite_range(lengths)[1] * len(lengths) >= EXACT_IN_FLOAT
        mode = EXACT if lengths.dtype == object or inexact else FLOAT
        program = partial(_program, len(self.resources), self.method.endswith("greedy"))
        runner = self.context.backend.runner(program, mode, KERNELS, 10 * sources * (len(lengths) + 1))
        share = allowance(ROUTE_TERMS, self.graph.dtype)
        ranges = [limit(x, True, share) if loose else x for x in self.ranges]
        return LabelSearch(
            runner, self.arcs, [ranges] * 2, order=BY_NODE if self.method == "floyd_greedy" else BEST_FIRST
        )

    def by_labels(self, sources: Array) -> Dense:
        n, cells = len(self.graph._rows), self.graph._cells
        require_memory(8 * len(sources) * n, f"The result, of {len(sources):,} x {n:,},", "Give fewer sources.")
        search, session = self.search(len(sources)), self.context.session
        lengths = np.full((len(sources), n), math.inf, object if search.runner.interpreted else float)
        session.begin(self.method)
        try:
            for row, source in enumerate(sources.tolist()):
                found = search.start_at(source)
                np.minimum.at(lengths[row], found.nodes, found.points[0])
                lengths[row, source] = 0
                session.advance(1 / len(sources))
        finally:
            session.end()
        return Dense(cells.settled([lengths]))

    def expression(self) -> Expression:
        """FloydRes: go directly, or to a station, on from station to station, and from the last one."""
        (most,), stations = self.ranges, list(self.graph._rows.take(self.stations[0]))
        legs = self.graph.star().where(lambda length: length <= most)
        return legs + legs.cols(stations) @ legs.rows(stations).cols(stations).star() @ legs.rows(stations)


class Refuelled(Matrix):
    """The lengths of the best feasible routes. A route may pass a node twice, to reach a station."""

    _problem: _Problem
    _last: tuple[Any, Found] | None = None

    def _positions(self, source: Hashable, target: Hashable) -> list[int] | None:
        problem, labels = self._problem, self._columns
        row, end = self._rows.position(source, "source"), labels.position(target, "target")
        start = labels.position(source, "source")
        if self._entry(row, end) == math.inf or start == end:
            return [start] if start == end else None
        # A closure adds the same lengths in another order, and may round a leg to just within range.
        for loose in (False, True):
            last = self._last
            if last is None or last[0] != (start, loose):
                last = self._last = (start, loose), problem.search(1, loose).start_at(start)
            found = last[1]
            arrivals = np.flatnonzero(found.nodes == end)
            best = limit(self._entry(row, end), True, allowance(ROUTE_TERMS + len(labels), self.dtype))
            if arrivals.size and found.points[0][arrivals].min() <= best:
                break
        return [start, *found.nodes[found.lineage(arrivals[found.points[0][arrivals].argmin()])].tolist()]

    def path(self, source: Hashable, target: Hashable) -> list[Hashable] | None:
        """The nodes of a best feasible route, or None."""
        positions = self._positions(source, target)
        return None if positions is None else [self._columns[position] for position in positions]

    def _route(self, source: Hashable, target: Hashable) -> list[Hashable]:
        return self.path(source, target) or []

    def _plan(self, options: Options) -> Plan:
        problem = self._problem
        if problem.method == "floyd":
            inner = problem.expression().rows(self._rows).explain(backend=problem.context.backend.name)
            reason = f"floyd is the paper's expression for one resource. Its closures run by {inner.method}."
            return replace(inner, method="floyd", reasons=[reason, *inner.reasons])
        runner = problem.search(len(self._rows)).runner
        kept = "every undominated label" if problem.method == "exact" else "one label, so it may miss routes"
        reason = f"{problem.method} searches from each source, and at each node keeps {kept}."
        return Plan(
            "refuel(A)",
            problem.method,
            runner.description[0],
            runner.source(KERNELS),
            8 * math.prod(self.shape),
            [reason],
        )

    def stops(self, source: Hashable, target: Hashable) -> list[Hashable] | None:
        """The stations of that route at which the traveller must fill up, in order, each left as late as can be."""
        route, problem = self._positions(source, target), self._problem
        if route is None:
            return None
        lengths, stops = [problem.graph._entry(*arc) for arc in pairwise(route)], set()
        for most, stations in zip(problem.ranges, problem.stations, strict=True):
            used = since_station = latest = 0
            for place, length in enumerate(lengths, 1):
                used, since_station = used + length, since_station + length
                if used > most and latest:
                    stops.add(latest)
                    used = since_station
                if route[place] in stations:
                    latest, since_station = place, 0
        return [self._columns[route[place]] for place in sorted(stops)]


def _lengths(graph: Any, context: Context) -> Matrix:
    if not isinstance(graph, Expression):
        raise bad_argument("graph", "a min-plus matrix", graph)
    algebra = graph.algebra
    like_min_plus = isinstance(algebra, Semiring) and (algebra.zero, algebra.one) == (math.inf, 0)
    if algebra._digest != min_plus._digest and not (like_min_plus and algebra.homomorphism(lambda x: x, min_plus).ok):  # type: ignore[attr-defined]
        raise InputError(
            f"graph must be over min-plus, or an algebra that is proved to be the same; got {algebra.name!r}"
        )
    square = graph._square("refuel")
    matrix = square if isinstance(square, Matrix) else execute.run(square, context.later())
    if matrix._stored.stored and matrix._stored.planes[0].min() < 0:
        tail, head, length = next(edge for edge in matrix.edges() if edge[2] < 0)
        raise InputError(
            f"graph must have no negative length, as an arc uses up its length; got {length} on {brief(tail)} → "
            f"{brief(head)}"
        )
    return matrix


def refuel(
    graph: Expression,
    resources: Resource | Iterable[Resource],
    sources: Iterable[Hashable] | None = None,
    method: str = "auto",
    *,
    backend: str = "auto",
    progress: bool | None = None,
    threads: int | None = None,
    max_terms: int = 10_000_000,
) -> Refuelled:
    """Shortest routes on which no resource runs out. The traveller starts full.

    "floyd" (one resource) and "exact" are exact. "floyd_greedy" and "dijkstra_greedy" are the paper's
    heuristics: their routes are feasible, but may be longer than need be, or missing.

    >>> from semiring_dsl import min_plus
    >>> A = min_plus.from_edges([(0, 2, 4), (0, 1, 3), (1, 2, 2), (2, 3, 3)])
    >>> R = refuel(A, [Resource(range=5, stations=[1])])
    >>> R[0, 3], R.path(0, 3), R.stops(0, 3)
    (8.0, [0, 1, 2, 3], [1])
    """
    require_choice("method", method, _METHODS)
    context = Context.checked(min_plus, Options("auto", backend, False, progress, threads, (), max_terms))
    listed = list(resources) if isinstance(resources, Iterable) else [resources]
    if not listed or not all(isinstance(resource, Resource) for resource in listed):
        raise bad_argument("resources", "a list of at least one Resource", resources)
    matrix = _lengths(graph, context)
    rows = None if sources is None else matrix._rows.positions(Labels.checked("sources", sources), "each of sources")
    if method == "auto":
        few_sources = rows is not None and 4 * len(rows) < len(listed[0].stations) and backend not in ("cupy", "dask")
        method = "floyd" if len(listed) == 1 and not few_sources else "exact"
    if method == "floyd" and len(listed) > 1:
        raise InputError(
            f"method 'floyd' is refused: it is exact for one resource only; got {len(listed)}. Use 'exact'."
        )
    if method != "floyd" and backend in ("cupy", "dask"):
        raise BackendError(f"backend {backend!r} runs method 'floyd' only; got {method!r}")
    problem = _Problem(matrix, listed, method, context)
    if method == "floyd":
        storage = execute.run(problem.expression()._select(rows, None), context)._stored
    else:
        storage = problem.by_labels(np.arange(matrix.shape[0]) if rows is None else rows)
    result = Refuelled(matrix._cells, storage, matrix._rows.take(rows), matrix._rows)
    result._problem = problem
    return result
