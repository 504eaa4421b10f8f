"""Estimated seconds for each method, fitted to benchmarks/planner.py. Only their ratios matter."""

import math
from functools import cached_property
from typing import Any

import numpy as np

from .._backends import FLOAT, Query, program_of
from .._backends.methods.arithmetic import story
from .._backends.methods.dijkstra import searches_in_batches
from .._backends.methods.fill import Budget, roads_of, structure_of
from .._matrix import Dense, Sparse
from .context import Context

_SAMPLED_ROWS = 16
_CYCLE_TEST = _SWEEPING = 6e-4
_MOST_HOPS = 30


class Size:
    """The measures of a query that costs depend on."""

    def __init__(self, query: Query, context: Context) -> None:
        self.query, self.context, self.n = query, context, query.n
        (self.rows, self.columns), self.flips = query.shape, query.flips
        self.threads = context.session.threads
        self.sources = max(1, self.columns if self.flips else self.rows)
        self.dealing = 5e-4 * (self.sources > 8)  # to share sources among threads
        self.bound = math.inf  # the cost of the best sound method so far

    @cached_property
    def arcs(self) -> float:
        graph = self.query.graph
        if not isinstance(graph, Dense) or graph.on_device or not graph.known:
            return graph.stored
        sample = tuple(plane[:: max(1, self.n // _SAMPLED_ROWS)] for plane in graph.planes)
        return graph.stored * float(np.mean(self.query.cells.present(sample)))

    @cached_property
    def reach(self) -> float:
        """A guess at the share of the graph that one search visits, from how many nodes are dead ends."""
        graph, step = self.query.graph, max(1, self.n // 256)
        if isinstance(graph, Dense):
            return 1
        leading_on = graph.starts[1::step] > graph.starts[:-1:step]
        return max(0.3, int(np.count_nonzero(leading_on)) / len(leading_on)) ** 3

    @property
    def hops(self) -> int:
        return self.query.arcs.pattern.remember("hops", lambda: _hops(self.query.arcs))

    @cached_property
    def tile(self) -> float:
        return self.context.backend.tile_seconds(self.query.cells)

    @cached_property
    def scalar(self) -> float:
        """The slowness of one scalar update, where min-plus has 1."""
        return (6 + min(program_of(self.query.cells, FLOAT).update_steps, 100)) / 8

    @cached_property
    def sparse_form(self) -> float:
        graph = self.query.graph
        converting = isinstance(graph, Dense) and graph.recall("sparse") is None
        return converting * (2e-9 * graph.stored + 2e-8 * self.arcs) + self.flips * 3e-8 * self.arcs

    def searches(self, each: float) -> float:
        return self.sparse_form + self.sources * each * self.scalar / min(self.threads, self.sources) + self.dealing


def floyd_warshall(s: Size) -> float:
    handicap = 2e-5 * (s.sources < s.n)  # too small to matter, except that a few rows are then always searches
    return s.n**3 * s.tile / min(s.threads, max(1, s.n / 300)) + 6e-9 * s.n**2 + handicap


def squaring(s: Size) -> float:
    return floyd_warshall(s) * max(2, math.log2(s.n + 1) / 2)


def cascade(s: Size) -> float:
    return floyd_warshall(s) + 2e-9 * s.n**3 * s.scalar


def dijkstra(s: Size) -> float:
    whole_rows = 2 * max(s.rows, s.columns) > s.n
    batches = whole_rows and searches_in_batches(s.n, s.arcs)
    each = 1e-8 * s.arcs + 1.5e-8 * s.n if batches else 4e-9 * s.arcs + 8e-9 * math.log2(s.n + 1) * s.n
    return s.searches(s.reach * each) / (1 + (s.rows == s.columns == 1))


def spfa(s: Size) -> float:
    return 1.2 * dijkstra(s) + s.searches(1e-9 * s.arcs * s.n ** (1 / 3))


def frontier(s: Size) -> float:
    return 1.01 * spfa(s)


def topological(s: Size) -> float:
    return s.searches(s.reach * 2e-9 * s.arcs + 3e-9 * s.n) + 5e-9 * s.arcs + _CYCLE_TEST


def components(s: Size) -> float:
    return s.sparse_form + 1e-3 + 5e-8 * s.arcs + 5e-10 * s.rows * s.columns + 1e-11 * s.n**2


def _substitution(s: Size, entries: float) -> float:
    bundles = math.ceil(s.sources / 32)
    return bundles * 32 * (3 * s.tile * entries + 4e-9 * s.n) / min(s.threads, bundles)


def _ordering(s: Size) -> float:
    return s.sparse_form + 1e-3 + 6e-7 * s.n + 2e-7 * s.arcs


def elimination_at_best(s: Size) -> float:
    return _substitution(s, s.arcs / 2) + (0 if _is_factorised(s, s.flips) else _ordering(s))


def _is_factorised(s: Size, flips: bool) -> bool:
    graph = s.query.graph.recall("sparse") or s.query.graph
    graph = graph.recall("transposed") if flips else graph
    return graph is not None and graph.recall(program_of(s.query.cells, FLOAT, flips).digest) is not None


def elimination(s: Size) -> float:
    """Finding the fill takes time itself, so it is tried only where that time is a small share."""
    kept = _is_factorised(s, s.flips)
    least = 2 * _ordering(s) + 2e-9 * s.arcs * s.arcs / s.n
    # Where a few arcs reach everywhere the fill is seldom small, so less time is staked on it.
    patience = 0.5 if kept or s.bound < least or s.hops == s.n else 0.25
    if not kept and 2 * patience * s.bound < least:
        return max(s.bound, elimination_at_best(s)) * 1.01
    arcs = s.query.arcs.transposed() if s.flips else s.query.arcs
    per_entry = max(_substitution(s, 1) - _substitution(s, 0), 1e-12)
    structure = structure_of(s.context.backend, arcs, Budget(s.bound / per_entry, s.bound / 2.5e-9, patience * s.bound))
    if structure is None:
        return math.inf
    return _substitution(s, structure.entries) + (0 if kept else 2.5e-9 * structure.updates * s.scalar)


def hierarchy(s: Size) -> float:
    """Weighed only where the fill is already known."""
    arcs: Any = s.query.graph.recall("sparse") or s.query.graph
    structure = (roads_of(arcs).pattern.recall("fill") or {}).get("structure") if arcs.sparse and arcs.known else None
    if structure is None or s.query.routes:
        return math.inf
    height = 4 * structure.updates ** (1 / 3)
    climbs = (s.rows + s.columns) * (2e-11 * height**2 + 1e-6) + s.rows * s.columns * (1e-10 * height + 3e-8)
    factors = 0 if _is_factorised(s, False) else 2.5e-9 * structure.updates
    return (climbs / s.threads + factors) * s.scalar + 1e-4


def arithmetic(s: Size) -> float:
    cells: Any = s.query.cells
    if len(cells.zero) > 1 or cells.algebra._holds("idempotent") or not story(cells):
        return 1.001 * floyd_warshall(s)  # so that its condition is seldom tested
    return 3e-11 * s.n**3 + (3e-7 if cells.algebra._rate else 2e-8) * s.n**2 + 1e-3


def _hops(arcs: Sparse) -> int:
    """How many arcs a breadth-first search from a busy node goes, up to a number at which sweeps no longer pay."""
    seen, frontier, hops = np.zeros(arcs.shape[0], bool), np.array([np.diff(arcs.starts).argmax()]), 0
    while frontier.size and hops < _MOST_HOPS:
        seen[frontier] = True
        before = seen.copy()
        seen[arcs.take(frontier, None).heads] = True
        frontier, hops = np.flatnonzero(seen & ~before), hops + 1
    return hops if hops < _MOST_HOPS and 4 * seen.sum() > len(seen) else arcs.shape[0]


def sweeping(s: Size, rounds: float = 4) -> float:
    bundles, cached = math.ceil(s.sources / 8), 1 + (s.n > 8000) + (s.n > 100_000)
    each = rounds * cached * s.scalar * (6e-10 * s.arcs + 6e-9 * s.n) + 4e-8 * s.n
    return s.sparse_form + 3e-8 * s.arcs + _SWEEPING + bundles * each / min(s.threads, bundles)


def sweeps(s: Size) -> float:
    if s.bound < 8 * _SWEEPING + 2e-8 * s.arcs or s.query.routes:
        return s.bound * 1.01
    wandering = 1 if s.query.cells.algebra._holds("cancellative") else 3  # routes that tie, as widest ones do
    return sweeping(s, (3 + 1.5 * s.hops) * wandering)
