"""Shortest routes for a traveller who must refill on the way (Lvov and Lemeshchuk)."""

import math
from collections.abc import Callable, Hashable, Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from .._backends import Walk
from .._errors import BackendError, InputError, require_choice
from .._examples import example
from .._matrix import Dense, Expression, Labels, Matrix, Options, cells_of
from .._planner import execute
from .._planner.methods import HEURISTICS
from .._planner.plan import Plan
from .._scalar import ROUTE_TERMS, Array, allowance, limit
from ._resources import Network, Resource, action, rounding_share


class Question:
    """What `refuel` was asked, and the expression that answers it."""

    def __init__(self, network: Network, method: str, options: Options) -> None:
        self.network, self.method, self.options = network, method, options
        self._walks: dict[bool, Callable[[int, int], Walk]] = {}

    def _by_stations(self) -> Expression:
        """FloydRes: go directly, or to a station, on from station to station, and from the last one."""
        graph, (resource,) = self.network.graph, self.network.resources
        most = limit(resource.range, True, rounding_share(graph._host.planes[0], resource, graph))
        legs, stations = graph.star().where(lambda length: length <= most), graph._rows.take(self.network.stations[0])
        return legs + legs.cols(stations) @ legs.rows(stations).cols(stations).star() @ legs.rows(stations)

    def posed(self, sources: Labels, targets: Labels, method: str, loose: bool = False) -> tuple[Any, Options, Any]:
        """The expression, its options, and the row of a method that is not in the table."""
        network, nodes = self.network, self.network.graph._rows
        window = [None if side is nodes else nodes.positions(side, "each label") for side in (sources, targets)]
        if method == "floyd":
            return self._by_stations()._select(*window), self.options, None
        levels, row = [network.number(r._first_level) for r in network.resources], HEURISTICS.get(method)
        matrix = network.matrix(action((1,) * len(levels)), ROUTE_TERMS * loose)  # one algebra serves every start
        backend = "auto" if self.options.backend in ("cupy", "dask") else self.options.backend
        options = self.options._replace(method=row.name if row else "dominance", backend=backend, paths=True)
        return matrix.star((0, levels))._select(*window), options, row

    def solved(self, sources: Labels, targets: Labels, method: str, loose: bool = False) -> Matrix:
        expression, options, row = self.posed(sources, targets, method, loose)
        result = execute.run(expression, execute.context_for(expression, options, row))
        for _, routes in result._origin.routes if result._origin else ():
            self._walks |= {loose: routes.walks} if routes.walks else {}
        return result

    def walk(self, source: int, target: int, targets: Labels, length: Any) -> Walk:
        """A closure adds the same lengths in another order, and may round a leg to just within range."""
        graph, method = self.network.graph, "exact" if self.method == "floyd" else self.method
        most = limit(length, True, allowance(ROUTE_TERMS + graph.shape[0], graph.dtype))
        for loose in (False, True):
            if loose not in self._walks:
                self.solved(graph._rows.take(np.array([source])), targets, method, loose)
            walk = self._walks[loose](source, target)
            if walk.nodes[-1] == target and walk.weights[0].sum() <= most:
                break
        return walk


@example('trips["a", "c"], trips.stops("a", "c")', "(3.0, ['b'])")
class Refuelled(Matrix):
    """The lengths of the best feasible routes. A route may pass a node twice, to reach a station."""

    _question: Question
    _is_plain = False

    def _walk(self, source: Hashable, target: Hashable) -> tuple[list[int], list[Array]] | None:
        """The route's nodes, and what each of its arcs uses of each resource. The loops that are stops are left out."""
        network, length = self._question.network, self[source, target]
        start, end = (network.graph._rows.position(x, "each end") for x in (source, target))
        if length == math.inf or start == end:
            return ([start], []) if start == end else None
        nodes, weights = self._question.walk(start, end, self._columns, length)
        uses = weights[1 : 1 + len(network.resources)]
        driven = np.logical_or.reduce([np.diff(nodes) != 0, *(use != 0 for use in uses)])
        return [start, *np.array(nodes[1:])[driven].tolist()], [use[driven] for use in uses]

    @example('trips.path("a", "c")', "['a', 'b', 'c']")
    def path(self, source: Hashable, target: Hashable = None) -> list[Hashable] | None:
        """The nodes of a best feasible route, or None."""
        walk = self._walk(source, target)
        return walk and [self._question.network.graph._rows[position] for position in walk[0]]

    def _route(self, source: Hashable, target: Hashable) -> list[Hashable]:
        return self.path(source, target) or []

    @example("trips.next_hops()[0].tolist()", "[None, 'b', 'b']")
    def next_hops(self) -> Array:
        """The node to go to first, from each row towards each column, or None. It holds for one who sets out there."""
        hops = np.full(self._shape, None)
        for row, column in np.ndindex(*self._shape):
            hops[row, column] = [*(self.path(self._rows[row], self._columns[column]) or ()), None, None][1]
        return hops

    @example('trips.stops("a", "c")', "['b']")
    def stops(self, source: Hashable, target: Hashable) -> list[Hashable] | None:
        """The stations of that route at which the traveller must fill up, in order, each left as late as can be."""
        if (walk := self._walk(source, target)) is None:
            return None
        (route, all_uses), network, stops = walk, self._question.network, set()
        for resource, stations, uses in zip(network.resources, network.stations, all_uses, strict=False):
            full, level = network.number(resource.range), network.number(resource._first_level)
            latest, had_we_filled = -1, level
            for place, (use, is_station) in enumerate(zip(uses.tolist(), np.isin(route, stations), strict=False)):
                if is_station:
                    latest, had_we_filled = place, full
                if level < use and latest >= 0:
                    stops.add(latest)
                    level = had_we_filled
                level, had_we_filled = min(full, level - use), min(full, had_we_filled - use)
        return [network.graph._rows[route[place]] for place in sorted(stops)]

    def _plan(self, options: Options) -> Plan:
        method = self._question.method
        plan = execute.explain(*self._question.posed(self._rows, self._columns, method))
        why = {
            "floyd": f"floyd is the paper's expression for one resource. Its closures run by {plan.method}.",
            "exact": "exact is the closure of refuelling(graph, resources) by dominance.",
        }
        return replace(plan, method=method, reasons=[*filter(None, [why.get(method)]), *plan.reasons])


def _obstacle(method: str, resources: list[Resource]) -> str | None:
    if method == "floyd" and len(resources) > 1:
        return f"it is exact for one resource only; got {len(resources)}"
    if method == "floyd" and resources[0].use is not None:
        return "it needs each arc to use its length; got use="
    if method in ("floyd", *HEURISTICS) and any(r.stop_cost or r._first_level < r.range for r in resources):
        return "it needs a full start, and stops that cost nothing"
    return None


def refuel(
    graph: Expression,
    resources: Resource | Iterable[Resource],
    sources: Iterable[Hashable] | None = None,
    method: str = "auto",
    *,
    targets: Iterable[Hashable] | None = None,
    backend: str = "auto",
    progress: bool | None = None,
    threads: int | None = None,
    max_terms: int = 10_000_000,
) -> Refuelled:
    """Shortest routes on which no resource runs out, from each of `sources` to each of `targets`.

    "floyd" (one plain resource) and "exact", which is also called "dominance", are exact. "floyd_greedy" and
    "dijkstra_greedy" are the paper's heuristics: their routes are feasible, but may be longer than need be, or missing.

    >>> A = sd.min_plus.from_edges([(0, 2, 4), (0, 1, 3), (1, 2, 2), (2, 3, 3)])
    >>> R = sd.routing.refuel(A, [sd.routing.Resource(range=5, stations=[1])])
    >>> R[0, 3], R.path(0, 3), R.stops(0, 3)
    (8.0, [0, 1, 2, 3], [1])
    """
    require_choice("method", method, ("auto", "floyd", "exact", "dominance", *HEURISTICS))
    network, elsewhere = Network(graph, resources), backend in ("cupy", "dask")
    lengths, nodes, listed = network.graph, network.graph._rows, network.resources
    rows = nodes if sources is None else nodes.take(nodes.chosen("sources", sources))
    columns = nodes if targets is None else nodes.take(nodes.chosen("targets", targets))
    if method == "auto":
        few_sources = sources is not None and 4 * len(rows) < len(listed[0].stations) and not elsewhere
        method = "exact" if few_sources or _obstacle("floyd", listed) else "floyd"
    if obstacle := _obstacle(method, listed):
        raise InputError(f"method {method!r} is refused: {obstacle}. Use 'exact'.")
    if method != "floyd" and elsewhere:
        raise BackendError(f"backend {backend!r} runs method 'floyd' only; got {method!r}. Use 'numba' or 'python'.")
    question = Question(network, method, Options("auto", backend, False, progress, threads, (), max_terms))
    best, cells = question.solved(rows, columns, method), lengths._cells
    if method != "floyd" and lengths.dtype.startswith("int") and any(r.stop_cost % 1 for r in listed):
        cells = cells_of(lengths.algebra, best.dtype)
    storage = best._stored if method == "floyd" else Dense(cells.settled(best._stored.planes[:1]))
    result = Refuelled(cells, storage, rows, columns)
    result._question = question
    return result
