"""What a closure method is asked, and what it answers."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from .._matrix import Dense, Pattern, Sparse, Storage, from_entries, to_dense, to_sparse
from .._scalar import Array, Flat, Planes
from .runner import Runner


@dataclass(frozen=True)
class Query:
    """Some rows and columns of A⁺. Methods leave out the empty path, which the planner adds."""

    cells: Any  # of the result
    graph: Storage
    rows: Array | None = None
    columns: Array | None = None
    start: Flat | None = None  # an action's label at the source
    routes: bool = False
    through_cycles: bool = False
    flipped: bool = False  # the graph is transposed, so ⊗ takes its operands the other way round
    selective: bool = False
    strict: bool = True  # the planner is not to add the empty path
    patient: bool = False  # a search is not to stop at the first cycle that improves a label

    @property
    def n(self) -> int:
        return self.graph.shape[0]

    @property
    def shape(self) -> tuple[int, int]:
        return self.n if self.rows is None else len(self.rows), self.n if self.columns is None else len(self.columns)

    @property
    def flips(self) -> bool:
        """Whether a search does better to start from the columns."""
        return self.shape[1] < self.shape[0] and self.cells.fixed and not self.cells.algebra._acts

    @property
    def sources(self) -> Array:
        return np.arange(self.n) if self.rows is None else self.rows

    @cached_property
    def arcs(self) -> Sparse:
        return self.graph if isinstance(self.graph, Sparse) else to_sparse(self.cells.arc_cells, self.graph)

    @cached_property
    def seeds(self) -> Sparse:
        """For each source, the labels that its own arcs deliver."""
        first = self.arcs.take(self.rows, None)
        if self.start is None:
            return first
        return first.with_planes(self.cells.times(self.cells.filled(first.stored, self.start), first.planes))

    @property
    def first_labels(self) -> Storage:
        """The seeds as a matrix, in which an action's parallel arcs have merged."""
        if self.start is None:
            return self.graph.take(self.rows, None)
        return from_entries(self.cells, self.seeds.shape, self.seeds.tails, self.seeds.heads, self.seeds.planes)

    @property
    def operands(self) -> list[tuple[Any, Storage]]:
        """What its labels are made from, each with how it is held."""
        start = [(self.cells, Dense(self.cells.filled((1, 1), self.start)))] if self.start else []
        return [(self.cells.arc_cells, self.graph), *start]

    @property
    def targets(self) -> Array:
        return np.arange(self.n) if self.columns is None else self.columns

    def flip(self) -> "Query":
        turned = self.arcs.transposed()
        return replace(self, graph=turned, rows=self.columns, columns=self.rows, flipped=not self.flipped)

    def square(self, runner: Runner) -> Planes:
        """A dense copy of the graph, to be closed in place."""
        return runner.encode(to_dense(self.cells, self.graph).planes, copy=isinstance(self.graph, Dense))

    def asked(self, whole: Planes) -> Planes:
        return Dense(whole).take(self.rows, self.columns).planes


class Factors(NamedTuple):
    """What a product is asked: c ⊕ a ⊗ b. An answer that is sparse leaves c to the planner."""

    cells: Any
    a: Any
    b: Any
    c: Storage | None = None

    def dense(self, runner: Runner, side: Storage | None, copy: bool = False) -> Any:
        return side and runner.encode(to_dense(self.cells, side).planes, copy=copy)


class Walk(NamedTuple):
    nodes: list[int]
    weights: Planes  # of its arcs


def ancestry(parents: Array, node: int) -> list[int]:
    """The node, its parent and so on. The last is a mark below 0, or the first node that comes again."""
    seen: dict[int, None] = {}
    while node >= 0 and node not in seen:
        seen[node], node = None, int(parents[node])
    return [*seen, node]


class Answer(NamedTuple):
    planes: Planes
    parents: Array | None = None  # for each source, the node before each node; ROOT just after the source
    hops: Array | None = None  # for each pair, the node after the source
    pattern: Pattern | None = None  # of a sparse answer
    walks: Callable[[int, int], Walk] | None = None  # between two nodes, where routes form no trees
    has_empty_path: bool = False  # so the planner is not to add it

    @classmethod
    def of(cls, entries: Sparse) -> "Answer":
        return cls(entries.planes, pattern=entries.pattern)

    @property
    def storage(self) -> Storage:
        return Dense(self.planes) if self.pattern is None else Sparse(self.pattern, self.planes)
