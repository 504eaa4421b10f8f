"""The kinds of node in an expression. Equal nodes over the same operands compute the same."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from .._scalar import Array, Flat, ir
from .labels import Labels
from .storage import Shape


@dataclass(frozen=True, eq=False)
class Given:
    """A matrix whose entries are known."""


@dataclass(frozen=True, eq=False)
class Window:
    """Positions of rows and of columns. None means all of them."""

    rows: Array | None = None
    columns: Array | None = None

    @cached_property
    def _key(self) -> tuple[bytes | None, ...]:
        return tuple(None if side is None else side.tobytes() for side in (self.rows, self.columns))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Window) and self._key == other._key

    def __hash__(self) -> int:
        return hash(self._key)

    def _beside(self, other: Window) -> tuple[tuple[Array | None, Array | None], ...]:
        return (self.rows, other.rows), (self.columns, other.columns)

    def covers(self, other: Window) -> bool:
        return all(a is None or (b is not None and np.isin(b, a).all()) for a, b in self._beside(other))

    def inside(self, outer: Window) -> Window:
        """The same cells, as positions within a window that covers them."""

        def places(ours: Array | None, theirs: Array | None) -> Array | None:
            if ours is None or theirs is None:
                return ours
            order = np.argsort(theirs)
            return order[np.searchsorted(theirs, ours, sorter=order)]

        return Window(*(places(*sides) for sides in self._beside(outer)))

    def of(self, selection: Window) -> Window:
        """This window on a selection, as positions in what was selected from."""
        return Window(*(a if b is None else b if a is None else b[a] for a, b in self._beside(selection)))

    def shape(self, whole: Shape) -> Shape:
        rows, columns = self.rows, self.columns
        return whole[0] if rows is None else len(rows), whole[1] if columns is None else len(columns)


WHOLE = Window()


@dataclass(frozen=True)
class Transpose:
    """Every arc reversed."""


@dataclass(frozen=True)
class Sum:
    """A ⊕ B, entry by entry."""


@dataclass(frozen=True)
class Times:
    """A ⊗ B, entry by entry."""


@dataclass(frozen=True)
class Product:
    """The matrix product."""


@dataclass(frozen=True)
class Where:
    predicate: ir.Function | Callable[[Any], Any]


@dataclass(frozen=True)
class Scale:
    function: ir.Function
    factor: Flat = field(compare=False)
    on_left: bool = field(compare=False)


@dataclass(frozen=True)
class Closure:
    strict: bool  # without the empty path
    start: Flat | None = None  # an action's label at the source
    through_cycles: bool = False


@dataclass(frozen=True)
class Walks:
    """Those of at most `length` arcs, or of exactly that many."""

    length: int
    strict: bool
    start: Flat | None = None
    exactly: bool = False


@dataclass(frozen=True)
class Reduce:
    """⊕ down the columns (axis 0) or along the rows."""

    axis: int


@dataclass(frozen=True)
class Diagonal:
    """As one row."""


@dataclass(frozen=True)
class Kron:
    """The Kronecker product."""


@dataclass(frozen=True)
class Map:
    function: ir.Function | Callable[[Any], Any]
    labels: tuple[Labels, Labels] = field(compare=False)  # by which to name a bad entry


@dataclass(frozen=True)
class Border:
    """A graph with one more node, whose arcs are a vector: leaving it, or if `backward` entering it."""

    backward: bool


Entrywise = Sum | Times | Where | Scale | Map
Node = Given | Window | Transpose | Entrywise | Product | Closure | Walks | Reduce | Diagonal | Kron | Border
