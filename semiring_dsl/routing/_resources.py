"""Resources that run out and are refilled, as an Action on a length and their levels."""

import math
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from .._algebra import Action, min_plus
from .._errors import InputError, bad_argument, brief, require
from .._matrix import Expression, Matrix, Sparse, as_list, cells_of, entries_at, to_sparse
from .._scalar import EXACT_IN_FLOAT, Array, Real, Record, Scalar, allowance, exact, finite_range, is_number, shaped
from .._upward import Saved
from ._cycle_mean import is_like


@dataclass(frozen=True)
class Resource(Saved):
    """Something that lasts for `range`, and can be filled at each of `stations`, the source among them.

    `start` is its level at departure, and full unless given. `use` is a matrix of what each arc consumes, which may be
    negative, and is the arc's length unless given. `stop_cost` is added to the length at each refill.

    >>> sd.routing.Resource(range=300, stations=["Lyon"], start=120, stop_cost=15).start
    120
    """

    range: Any
    stations: Sequence[Hashable] = ()
    start: Any = None
    use: Expression | None = None
    stop_cost: Any = 0

    def __post_init__(self) -> None:
        def check(name: str, needed: str, test: Any) -> None:
            value = getattr(self, name)
            require(is_number(value) and not isinstance(value, bool) and test(value), name, needed, value)

        check("range", "a positive number", lambda x: x > 0)
        check("stop_cost", "a finite number, not negative", lambda x: 0 <= x < math.inf)
        if self.start is not None:
            check("start", f"a number from 0 to the range, {self.range}", lambda x: 0 <= x <= self.range)
        numbers = isinstance(self.use, Expression) and isinstance(self.use.algebra._edge_carrier, Scalar)
        require(self.use is None or numbers, "use", "a matrix of numbers, as from min_plus.from_edges(...)", self.use)
        object.__setattr__(self, "stations", tuple(as_list("stations", self.stations)))

    @property
    def _first_level(self) -> Any:
        return self.range if self.start is None else self.start


@lru_cache(maxsize=32)
def action(levels: tuple[Any, ...]) -> Action:
    """Ranges and stations are in the weights, so that changing one needs no new proof or kernel."""
    amounts, stranded = shaped.Array((len(levels),), Real(0, math.inf)), (math.inf, np.zeros(len(levels)))

    def drive(state: Any, arc: Any) -> Any:
        left = state.levels - arc.use
        if state.length == math.inf or left.min() < 0:
            return stranded
        return state.length + arc.length, np.minimum(left + arc.refill, arc.range)

    return Action(
        "refuelling",
        labels=Record(length=Real(0), levels=amounts),
        weights=Record(length=Real(0), use=shaped.Array(amounts.shape, Real()), refill=amounts, range=amounts),
        plus=lambda a, b: a if (a.length, *-a.levels) <= (b.length, *-b.levels) else b,
        extend=drive,
        zero=stranded,
        start=(0, list(levels)),
    )


def _lengths(graph: Any) -> Matrix:
    require(isinstance(graph, Expression), "graph", "a min-plus matrix", graph)
    if not is_like(graph.algebra, min_plus):
        raise bad_argument("graph", "over min-plus, or an algebra that is proved to be the same", graph.algebra.name)
    square = graph._square("refuelling")
    matrix = square if isinstance(square, Matrix) else square.compute(progress=False)
    if matrix._stored.stored and matrix._stored.planes[0].min() < 0:
        tail, head, length = next(edge for edge in matrix.edges() if edge[2] < 0)
        raise InputError(f"graph must have no negative length; got {length} on {brief(tail)} → {brief(head)}")
    return matrix


def rounding_share(uses: Array, resource: Resource, graph: Matrix) -> float:
    """By which uses may be off, over as many arcs as one filling could last for."""
    if uses.dtype == object or all((np.floor(x) == x).all() for x in (uses.reshape(-1)[:64], uses)):
        return 0
    least = float(uses.min()) or float(uses.min(where=uses > 0, initial=math.inf))
    terms = min(graph.shape[0], float(resource.range) / least if least > 0 else math.inf)
    return allowance(terms, "float32" if uses.dtype == np.float32 else "float64")


class Network:
    """A graph and its resources, checked."""

    def __init__(self, graph: Any, resources: Any) -> None:
        self.resources = list(resources) if isinstance(resources, Iterable) else [resources]
        if not self.resources or not all(isinstance(resource, Resource) for resource in self.resources):
            raise bad_argument("resources", "a list of at least one Resource", resources)
        self.graph = _lengths(graph)
        self.stations = [np.unique(self.graph._rows.positions(r.stations, "each station")) for r in self.resources]

    def _uses(self, resource: Resource, arcs: Sparse) -> Array:
        if resource.use is None:
            return arcs.planes[0]
        nodes, tails = self.graph._rows, arcs.tails
        use = resource.use._aligned(nodes, nodes, "use needs the labels of the graph").compute()
        (amounts,) = entries_at(use._cells, use._host, tails, arcs.heads)
        for arc in np.flatnonzero((abs(amounts) == math.inf) & (tails != arcs.heads))[:1]:
            ends = f"{brief(nodes[tails[arc]])} → {brief(nodes[arcs.heads[arc]])}"
            raise InputError(f"use must have a finite entry for each arc of the graph; got none for {ends}")
        return np.where(abs(amounts) == math.inf, 0, amounts)

    @cached_property
    def _arcs(self) -> Sparse:
        """With a length and each resource's use."""
        arcs = to_sparse(self.graph._cells, self.graph._host)
        return arcs.with_planes([*arcs.planes, *(self._uses(resource, arcs) for resource in self.resources)])

    @cached_property
    def number(self) -> Any:
        """Turns a number into the kind that the search holds."""
        lengths = self._arcs.planes[0]
        long = self.graph.dtype.startswith("int") and finite_range(lengths)[1] * len(lengths) >= EXACT_IN_FLOAT
        return exact if long or any(plane.dtype == object for plane in self._arcs.planes) else float

    def matrix(self, algebra: Action, further_terms: int = 0) -> Matrix:
        """Uses are lessened by their rounding, so that a leg of 0.1 and 0.2 is within a range of 0.3."""
        arcs, number, count = self._arcs, self.number, len(self.resources)
        cells = cells_of(algebra, "object" if number is exact else "float64", True)
        ranges = [number(r.range) for r in self.resources]
        kind, uses = cells.plane_types[0], []
        for plane, resource in zip(arcs.planes[1:], self.resources, strict=True):
            share = rounding_share(plane, resource, self.graph)
            plane = np.frompyfunc(exact, 1, 1)(plane) if number is exact else plane.astype(float, copy=False)
            share += allowance(further_terms) * bool(share and further_terms)
            uses.append(plane - abs(plane) * share if share and number is float else plane)
        drivable = np.logical_and.reduce([use <= most for use, most in zip(uses, ranges, strict=True)])
        useful = (arcs.tails != arcs.heads) | np.logical_or.reduce([use < 0 for use in uses])
        arcs = arcs.with_planes([arcs.planes[0], *uses]).keep(drivable & useful)
        refills, stops = [], []
        for field, (resource, stations) in enumerate(zip(self.resources, self.stations, strict=True)):
            on_arrival = np.zeros(arcs.shape[0], kind)
            on_arrival[stations] = 0 if resource.stop_cost else ranges[field]
            refills.append(on_arrival[arcs.heads])
            if resource.stop_cost or resource._first_level < resource.range:  # a stop is then a loop at the station
                refill = [x if i == field else 0 for i, x in enumerate(ranges)]
                stop = [number(resource.stop_cost), *[0] * count, *refill]
                stops.append([stations, stations, *(np.full(len(stations), x, kind) for x in stop)])
        arcs = arcs.with_planes([*arcs.planes, *refills])
        if stops:
            fields = zip([arcs.tails, arcs.heads, *arcs.planes], *stops, strict=True)
            tails, heads, *planes = map(np.concatenate, fields)
            arcs = Sparse.grouped(arcs.shape, tails, heads, planes)
        weights = cells.settled([*arcs.planes, *(np.full(arcs.stored, x, kind) for x in ranges)])
        return Matrix(cells, arcs.with_planes(weights), self.graph._rows, self.graph._rows)


def refuelling(graph: Expression, resources: Resource | Iterable[Resource]) -> Matrix:
    """The graph as a matrix over an Action on (length, levels). Close it with method="dominance".

    Where a stop costs something, or may be needed at the source, it is a loop at the station.

    >>> A = sd.min_plus.from_edges([(0, 2, 4), (0, 1, 3), (1, 2, 2), (2, 3, 3)])
    >>> M = sd.routing.refuelling(A, sd.routing.Resource(range=5, stations=[1], stop_cost=0.5))
    >>> R = M.star().compute(method="dominance")
    >>> R[0, 3].length, R[0, 3].levels, R.path(0, 3)
    (8.5, array([0.]), [0, 1, 1, 2, 3])
    """
    network = Network(graph, resources)
    return network.matrix(action(tuple(network.number(r._first_level) for r in network.resources)))
