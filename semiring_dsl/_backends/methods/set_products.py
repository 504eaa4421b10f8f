"""Closures and products whose entries are sets, as label searches over their points."""

from collections.abc import Iterable
from fractions import Fraction
from functools import partial
from itertools import chain, groupby
from typing import Any

import numpy as np

from ..._algebra import CostPath, Pareto, PathSum, Term
from ..._matrix import Cells, Sparse, Storage, running_total, to_sparse
from ..._scalar import EXACT_IN_FLOAT, ROUTE_TERMS, allowance, ir, is_rounded, limit
from ..._scalar.arrays import Array, first_failure, largest, objects, picked, python_numbers
from ..._system import require_memory
from ..launch import Code, Setup
from ..program import EXACT, FLOAT, LABEL, Program
from ..query import Answer, Factors, Query
from ..runner import Runner
from .label_search import AS_MADE, BEST_FIRST, KERNELS, Found, LabelSearch, define_search, label_program, order_by_size

_BYTES_A_TERM = 400


def bounds_of(algebra: Any) -> list[Any]:
    """They are data, not code, so that moving a bound compiles nothing."""
    types = algebra._types.values() if isinstance(algebra, CostPath) else ()
    return [bound for kind in types for bound in kind._bounds.values()] or [0]


def within_bounds(algebra: CostPath, point: ir.Element, limits: ir.Element) -> ir.Node:
    remaining = iter(limits)
    fields = zip(algebra._types.values(), point, strict=True)
    return ir.all_of(kind._within(x, {name: next(remaining) for name in kind._bounds}) for kind, x in fields)


def _program(algebra: Any, mode: str) -> Program:
    kinds = algebra._points.kinds
    leader = next(iter(algebra._parts.values()))._signature if isinstance(algebra, Pareto) else None
    program = label_program(kinds, mode, len(bounds_of(algebra)), key=leader.labels.kinds if leader else [ir.REAL])
    if leader:
        program.define_sum(leader.zero, leader.plus.function.inline)
    else:
        order_by_size(program, smallest_first=False)
    listing = isinstance(algebra, CostPath)
    return define_search(
        program,
        extend=lambda point, weight, limits: algebra._join.inline(point, weight),
        alive=partial(within_bounds, algebra) if listing else lambda point, limits: algebra._alive.inline(point),
        dominates=algebra._dominates.inline,
        priority=lambda point: point[: len(program.kinds[LABEL])],
    )


class PointGraph:
    """A matrix of sets as a graph with one arc for each point."""

    def __init__(self, algebra: Any, entries: Sparse) -> None:
        self.algebra, sets = algebra, entries.planes[0].tolist()
        self.items = list(chain.from_iterable(sets))
        self.listing = isinstance(algebra, CostPath)
        carrier = algebra._points.carrier
        flats = list(map(algebra._point_of, self.items)) if self.listing else self.items
        flats = flats if tuple(carrier.fields) == carrier.leaf_names else [carrier.flatten(point) for point in flats]
        fields = list(zip(*flats, strict=True)) or [()] * len(carrier.leaves)
        types = [set(map(type, field)) for field in fields]
        exact = any(Fraction in found for found in [*types, set(map(type, bounds_of(algebra)))]) or any(
            int in found and any(type(x) is int and abs(x) >= EXACT_IN_FLOAT for x in (min(field), max(field)))
            for found, field in zip(types, fields, strict=True)
        )
        self._whole = [found <= {int} for found in types]
        planes = [objects(field) if exact else np.array(field, float) for field in fields]
        if not exact and any(np.abs(plane[np.isfinite(plane)]).max(initial=0) >= EXACT_IN_FLOAT for plane in planes):
            exact, planes = True, list(map(objects, fields))
        self._rounded = [float in found and any(map(is_rounded, x)) for found, x in zip(types, fields, strict=True)]
        self.mode = EXACT if exact else FLOAT
        sizes = running_total(np.fromiter(map(len, sets), np.int64, len(sets)))
        self.arcs = Sparse.of(entries.shape, sizes[entries.starts], np.repeat(entries.heads, np.diff(sizes)), planes)
        self.visits = self._visits() if self.listing and algebra._lists_nodes else None

    def limits(self, loose: bool = False) -> list[Any]:
        """The bounds, allowing for the rounding of the longest path. `loose` ones suit a sum in another order."""
        if not self.listing:
            return [0]
        share, limits = allowance(self.visits.shape[1] if self.visits else ROUTE_TERMS), []
        for kind, rounded in zip(self.algebra._types.values(), self._rounded, strict=True):
            for name, bound in kind._limits(share * rounded).items():
                limits.append(limit(bound, name in ("below", "at_most"), 2 * share) if loose and rounded else bound)
        return limits or [0]

    def _visits(self) -> Sparse:
        paths = [term.nodes for term in self.items]
        numbers = {node: number for number, node in enumerate(dict.fromkeys(chain.from_iterable(paths)))}
        visited = np.fromiter(map(numbers.__getitem__, chain.from_iterable(paths)), np.int32)
        starts = running_total(np.fromiter(map(len, paths), np.int64, len(paths)))
        return Sparse.of((len(paths), len(numbers)), starts, visited, [])

    @property
    def can_improve(self) -> bool:
        """Whether some arc is not dominated by the empty path."""
        algebra = self.algebra
        if self.listing or not self.items:
            return False
        unit = ir.constants(algebra._unit)
        absorbed = ir.Function.build(lambda point: algebra._dominates.inline(unit, point), algebra._points.kinds)
        return first_failure(absorbed, self.arcs.planes) is not None

    def updates(self, sources: int, depth: int) -> float:
        """A cautious guess. Without dominance, the number of paths may multiply at each arc."""
        widest = np.sort(np.diff(self.arcs.starts))[::-1][: min(depth, 30)] if self.listing else [3]
        return sources * (self.arcs.stored + 1) * float(np.prod(np.maximum(widest, 1), dtype=float))

    def setup(self, sources: int, depth: int) -> Setup:
        return Setup(partial(_program, self.algebra), (self.mode,), self.updates(sources, depth))

    def turned_exact(self, found: Found) -> bool:
        """Where a search has outgrown floats, the graph changes to exact numbers for another one."""
        fields = zip(found.points, self.algebra._points.kinds, self._whole, strict=True)
        whole = [plane for plane, kind, given_whole in fields if kind == ir.INT or given_whole]
        if outgrown := self.mode != EXACT and any(largest(plane) >= EXACT_IN_FLOAT for plane in whole):
            planes = list(map(python_numbers, self.arcs.planes, [ir.INT if x else ir.REAL for x in self._whole]))
            self.mode, self.arcs = EXACT, self.arcs.with_planes(planes)
        return outgrown

    def flats(self, found: Found, labels: Array) -> Iterable[tuple[Any, ...]]:
        fields = map(python_numbers, picked(found.points, labels), self.algebra._points.kinds)
        return zip(*(field.tolist() for field in fields), strict=True)

    def terms(self, found: Found, labels: Array) -> list[Term]:
        paths: dict[int, tuple[Any, ...]] = {}

        def path(label: int) -> tuple[Any, ...]:
            if (parent := int(found.parents[label])) not in paths:
                parts = [self.items[arc].nodes for arc in found.arcs[found.lineage(label)]]
                return paths.setdefault(label, (*parts[0], *(node for part in parts[1:] for node in part[1:])))
            return paths.setdefault(label, paths[parent] + self.items[found.arcs[label]].nodes[1:])

        return list(map(self.algebra._term, self.flats(found, labels), map(path, labels.tolist())))


def _search_rows(runner: Runner, graph: PointGraph, sources: Array, columns: Array, width: int, watch: bool) -> Sparse:
    """`columns` gives each node's column in the result, or -1."""
    session = runner.session
    search = LabelSearch(
        runner, graph.arcs, [graph.limits()] * 2, graph.visits,
        dominance=not graph.listing, watch_cycles=watch, order=AS_MADE if graph.listing else BEST_FIRST,
    )  # fmt: skip
    searches, total = [], 0
    for source in sources.tolist():  # every search ends before any term is built, so that a refusal is quick
        found = search.start_at(source)
        if graph.turned_exact(found):
            exact = runner.backend.runner(partial(_program, graph.algebra), EXACT, KERNELS, 0)
            return _search_rows(exact, graph, sources, columns, width, watch)
        labels = np.flatnonzero(found.kept & (columns[found.nodes] >= 0))
        session.require_room(total := total + len(labels))
        require_memory(total * _BYTES_A_TERM, f"A result of over {total:,} terms", "Lower max_terms.")
        few = len(labels) * 8 < len(found.nodes)
        searches.append(_entries(graph, found, labels, columns) if few else (found, labels))
        session.advance(0.5 / len(sources))
    rows = [row if isinstance(row, list) else _entries(graph, *row, columns) for row in searches]
    entries = list(chain.from_iterable(rows))
    starts = running_total(np.array([len(row) for row in rows], np.int64))
    heads, sets = np.array([column for column, _ in entries]), objects([value for _, value in entries])
    return Sparse.of((len(sources), width), starts, heads, [sets])


def _entries(graph: PointGraph, found: Found, labels: Array, columns: Array) -> list[tuple[int, Any]]:
    items: list[Any] = graph.terms(found, labels) if graph.listing else list(graph.flats(found, labels))
    collect = PathSum.of if graph.listing else graph.algebra._assemble
    places = columns[found.nodes[labels]].tolist()
    ordered = sorted(range(len(items)), key=places.__getitem__)
    return [(column, collect(items[i] for i in group)) for column, group in groupby(ordered, places.__getitem__)]


def point_graph(cells: Cells, storage: Storage) -> PointGraph:
    entries = to_sparse(cells, storage)
    return entries.remember("points", lambda: PointGraph(cells.algebra, entries))


def _closure(runner: Runner, query: Query) -> Answer:
    graph, columns = point_graph(query.cells, query.graph), np.arange(query.n)
    if query.columns is not None:
        columns.fill(-1)
        columns[query.columns] = np.arange(query.shape[1])
    return Answer.of(_search_rows(runner, graph, query.sources, columns, query.shape[1], graph.can_improve))


def _layered(factors: Factors) -> PointGraph:
    """The rows of `a`, then the rows of `b`, then its columns, as the nodes of one graph."""
    a, b = (to_sparse(factors.cells, side) for side in (factors.a, factors.b))
    (rows, inner), width = a.shape, b.shape[1]
    starts = np.concatenate([a.starts, a.stored + b.starts[1:], np.full(width, a.stored + b.stored)])
    heads, sets = np.concatenate([rows + a.heads, rows + inner + b.heads]), np.concatenate([*a.planes, *b.planes])
    return PointGraph(factors.cells.algebra, Sparse.of((rows + inner + width,) * 2, starts, heads, [sets]))


def _product(graph: PointGraph, runner: Runner, factors: Factors) -> Answer:
    (rows, inner), width = factors.a.shape, factors.b.shape[1]
    return Answer.of(_search_rows(runner, graph, np.arange(rows), np.arange(-rows - inner, width), width, False))


CLOSURE = Code(KERNELS, _closure, setup=lambda q: point_graph(q.cells, q.graph).setup(q.shape[0], q.n))


def product_code(factors: Factors) -> Code:
    graph = _layered(factors)
    return Code(KERNELS, partial(_product, graph), setup=lambda _: graph.setup(factors.a.shape[0], 1))
