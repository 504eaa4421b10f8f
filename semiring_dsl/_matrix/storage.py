"""Dense and sparse storage: one array, or plane, for each field of the elements. Neither is ever modified."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from .._scalar import Array, Planes, picked

T = TypeVar("T")
Shape = tuple[int, int]


class _Remembering:
    _memo: dict[Any, Any]

    def remember(self, key: Any, make: Callable[[], T]) -> T:
        """Facts and derived forms are worked out once for the life of the object."""
        if key not in self._memo:
            self._memo[key] = make()
        return self._memo[key]

    def recall(self, key: Any) -> Any:
        return self._memo.get(key)

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "_memo": {}}


class _Stored(_Remembering):
    planes: Planes
    shape: Shape
    known = True  # whether the entries can be looked at
    sparse = False

    @property
    def on_device(self) -> bool:
        return not isinstance(self.planes[0], np.ndarray)

    def copy(self: Any) -> Any:
        return self.with_planes([plane.copy() for plane in self.planes])


class Dense(_Stored):
    def __init__(self, planes: Sequence[Array]) -> None:
        self.planes = tuple(planes)
        self.shape, self.stored = self.planes[0].shape, self.planes[0].size
        self._memo = {}

    def with_planes(self, planes: Sequence[Array]) -> Dense:
        return Dense(planes)

    def host(self) -> Dense:
        return self.remember("host", lambda: Dense([plane.get() for plane in self.planes])) if self.on_device else self  # type: ignore[attr-defined]

    def transposed(self) -> Dense:
        return Dense([plane.T.copy() for plane in self.planes])

    def take(self, rows: Array | None, columns: Array | None) -> Dense:
        planes = self.planes
        for axis, positions in enumerate((rows, columns)):
            if positions is not None:
                planes = tuple(plane.take(positions, axis) for plane in planes)
        return self if planes is self.planes else Dense(planes)

    def keep(self, mask: Array) -> Sparse:
        if mask.all():
            starts, row = np.arange(self.shape[0] + 1) * self.shape[1], np.arange(self.shape[1], dtype=np.int32)
            return Sparse.of(self.shape, starts, np.tile(row, self.shape[0]), [p.flatten() for p in self.planes])
        cells = np.flatnonzero(mask)
        starts = np.searchsorted(cells, np.arange(self.shape[0] + 1) * self.shape[1])
        heads = cells % max(1, self.shape[1])
        return Sparse.of(self.shape, starts, heads, [plane.reshape(-1)[cells] for plane in self.planes])


class Pending(Dense):
    """Stands for a matrix that is not computed yet, while planning around it. It takes no memory."""

    known = False

    def __init__(self, plane_types: Sequence[Any], shape: Shape, entries: float) -> None:
        super().__init__([np.broadcast_to(np.zeros((), plane_type), shape) for plane_type in plane_types])
        self.stored, self.sparse = int(entries), 4 * entries < shape[0] * shape[1]

    def take(self, rows: Array | None, columns: Array | None) -> Dense:
        height, width = (n if x is None else len(x) for n, x in zip(self.shape, (rows, columns), strict=True))
        share = height * width / max(1, self.shape[0] * self.shape[1])
        return Pending([plane.dtype for plane in self.planes], (height, width), self.stored * share)


class Pattern(_Remembering):
    """Arcs as compressed rows. Matrices that differ only in their weights share one, with its order and its fill."""

    def __init__(self, shape: Shape, starts: Array, heads: Array) -> None:
        self.shape, self._memo = shape, {}
        self.starts, self.heads = np.ascontiguousarray(starts, np.int64), np.ascontiguousarray(heads, np.int32)

    @property
    def tails(self) -> Array:
        return np.repeat(np.arange(self.shape[0], dtype=np.int32), np.diff(self.starts))

    @cached_property
    def index(self) -> tuple[Array, Array]:
        """Each tail · width + head in order, then one beyond all; and the position of each."""
        keys = np.append(self.tails.astype(np.int64) * self.shape[1] + self.heads, np.iinfo(np.int64).max)
        order = np.argsort(keys, kind="stable")
        return keys[order], order

    def find(self, tails: Array, heads: Array) -> Array:
        """The position of each of these arcs, or -1."""
        (keys, order), wanted = self.index, tails.astype(np.int64) * self.shape[1] + heads
        places = np.searchsorted(keys, wanted)
        return np.where(keys[places] == wanted, order[places], -1)

    def transposed(self) -> tuple[Pattern, Array]:
        """Also gives the position here of each of its arcs."""

        def turned() -> tuple[Pattern, Array]:
            starts, order = group_by(self.heads, self.shape[1])
            return Pattern((self.shape[1], self.shape[0]), starts, self.tails[order]), order

        return self.remember("transposed", turned)


class Sparse(_Stored):
    """Weights beside a pattern. A cell appears once, except that an action keeps its parallel arcs."""

    sparse = True
    unmerged: Sparse | None = None  # with its parallel arcs, where ⊗ does not distribute and a worse one may yet win

    def __init__(self, pattern: Pattern, planes: Sequence[Array]) -> None:
        self.pattern, self.planes, self._memo = pattern, tuple(planes), {}
        self.shape, self.starts, self.heads = pattern.shape, pattern.starts, pattern.heads
        self.stored = len(pattern.heads)

    @classmethod
    def of(cls, shape: Shape, starts: Array, heads: Array, planes: Sequence[Array]) -> Sparse:
        return cls(Pattern(shape, starts, heads), planes)

    @classmethod
    def grouped(cls, shape: Shape, tails: Array, heads: Array, planes: Sequence[Array]) -> Sparse:
        """From entries in any order. Within a row they keep that order."""
        starts, order = group_by(tails, shape[0])
        return cls.of(shape, starts, heads[order], [plane[order] for plane in planes])

    @property
    def tails(self) -> Array:
        return self.pattern.tails

    def with_planes(self, planes: Sequence[Array]) -> Sparse:
        return Sparse(self.pattern, planes)

    def host(self) -> Sparse:
        return self

    def to_scipy(self) -> Any:
        """The arcs alone, for SciPy's searches."""
        from scipy.sparse import csr_array

        return csr_array((np.ones(self.stored), self.heads, self.starts.astype(np.int32)), self.shape, copy=True)

    def components(self, connection: str = "strong") -> Array:
        from scipy.sparse.csgraph import connected_components

        graph = self.to_scipy()
        graph.sum_duplicates()  # parallel arcs can keep SciPy's search from ending
        return connected_components(graph, connection=connection)[1]

    def transposed(self) -> Sparse:
        pattern, order = self.pattern.transposed()
        turned = self.remember("transposed", lambda: Sparse(pattern, [plane[order] for plane in self.planes]))
        return turned.beside(self.unmerged and self.unmerged.transposed())

    def beside(self, unmerged: Sparse | None) -> Sparse:
        if unmerged is None or unmerged is self.unmerged:
            return self
        result = Sparse(self.pattern, self.planes)
        result.unmerged = unmerged
        return result

    def cell(self, row: int, column: int) -> Array:
        start = self.starts[row]
        return start + np.flatnonzero(self.heads[start : self.starts[row + 1]] == column)

    def take(self, rows: Array | None, columns: Array | None) -> Sparse:
        result = self
        if rows is not None:
            counts = self.starts[rows + 1] - self.starts[rows]
            starts = running_total(counts)
            picks = np.repeat(self.starts[rows] - starts[:-1], counts) + np.arange(starts[-1])
            result = Sparse.of((len(rows), self.shape[1]), starts, self.heads[picks], [p[picks] for p in self.planes])
        if columns is not None:
            renumbered = np.full(self.shape[1], -1, np.int32)
            renumbered[columns] = np.arange(len(columns))
            heads = renumbered[result.heads]
            result = Sparse.of((result.shape[0], len(columns)), result.starts, heads, result.planes).keep(heads >= 0)
        return result.beside(self.unmerged and self.unmerged.take(rows, columns))

    def keep(self, mask: Array) -> Sparse:
        if mask.all():
            return self
        kept = np.flatnonzero(mask)
        return Sparse.of(self.shape, np.searchsorted(kept, self.starts), self.heads[kept], picked(self.planes, kept))


Storage = Dense | Sparse


def running_total(counts: Array) -> Array:
    starts = np.zeros(len(counts) + 1, np.int64)
    np.cumsum(counts, out=starts[1:])
    return starts


def group_by(keys: Array, count: int) -> tuple[Array, Array]:
    """A stable sort of keys below `count`: where each key's run starts, and the order."""
    if len(keys) < 100_000:
        return running_total(np.bincount(keys, minlength=count)), np.argsort(keys, kind="stable")
    from scipy.sparse import csc_array

    # Changing a one-column matrix to rows is SciPy's counting sort.
    rows = csc_array((np.arange(len(keys)), keys, [0, len(keys)]), shape=(count, 1)).tocsr()
    return rows.indptr, rows.data
