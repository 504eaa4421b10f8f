"""Dense and sparse storage: one array, or plane, for each field of the elements. Neither is ever modified."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, TypeVar

import numpy as np

from .._scalar.arrays import Array, Planes

T = TypeVar("T")
Shape = tuple[int, int]


class _Stored:
    planes: Planes
    shape: Shape
    _memo: dict[Any, Any]

    def remember(self, key: Any, make: Callable[[], T]) -> T:
        """Facts and derived forms are worked out once for the life of the storage."""
        if key not in self._memo:
            self._memo[key] = make()
        return self._memo[key]

    def recall(self, key: Any) -> Any:
        return self._memo.get(key)

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "_memo": {}}

    @property
    def on_device(self) -> bool:
        return not isinstance(self.planes[0], np.ndarray)


class Dense(_Stored):
    def __init__(self, planes: Sequence[Array]) -> None:
        self.planes = tuple(planes)
        self.shape = self.planes[0].shape
        self._memo = {}

    @property
    def stored(self) -> int:
        return self.shape[0] * self.shape[1]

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
        cells = np.flatnonzero(mask)
        starts = np.searchsorted(cells, np.arange(self.shape[0] + 1) * self.shape[1])
        heads = cells % max(1, self.shape[1])
        return Sparse(self.shape, starts, heads, [plane.reshape(-1)[cells] for plane in self.planes])


class Sparse(_Stored):
    """Compressed rows. A cell appears once, except that an action keeps its parallel arcs."""

    def __init__(self, shape: Shape, starts: Array, heads: Array, planes: Sequence[Array]) -> None:
        self.shape = shape
        self.starts = np.ascontiguousarray(starts, np.int64)
        self.heads = np.ascontiguousarray(heads, np.int32)
        self.planes = tuple(planes)
        self._memo = {}

    @classmethod
    def grouped(cls, shape: Shape, tails: Array, heads: Array, planes: Sequence[Array]) -> Sparse:
        """From entries in any order. Within a row they keep that order."""
        starts, order = group_by(tails, shape[0])
        return cls(shape, starts, heads[order], [plane[order] for plane in planes])

    @property
    def stored(self) -> int:
        return len(self.heads)

    @property
    def tails(self) -> Array:
        return np.repeat(np.arange(self.shape[0], dtype=np.int32), np.diff(self.starts))

    def with_planes(self, planes: Sequence[Array]) -> Sparse:
        return Sparse(self.shape, self.starts, self.heads, planes)

    def host(self) -> Sparse:
        return self

    def transposed(self) -> Sparse:
        shape = (self.shape[1], self.shape[0])
        return self.remember("transposed", lambda: Sparse.grouped(shape, self.heads, self.tails, self.planes))

    def cell(self, row: int, column: int) -> Array:
        start = self.starts[row]
        found: Array = start + np.flatnonzero(self.heads[start : self.starts[row + 1]] == column)
        return found

    def take(self, rows: Array | None, columns: Array | None) -> Sparse:
        result = self
        if rows is not None:
            counts = self.starts[rows + 1] - self.starts[rows]
            starts = running_total(counts)
            picks = np.repeat(self.starts[rows] - starts[:-1], counts) + np.arange(starts[-1])
            result = Sparse((len(rows), self.shape[1]), starts, self.heads[picks], [p[picks] for p in self.planes])
        if columns is not None:
            renumbered = np.full(self.shape[1], -1, np.int32)
            renumbered[columns] = np.arange(len(columns))
            heads = renumbered[result.heads]
            result = Sparse((result.shape[0], len(columns)), result.starts, heads, result.planes).keep(heads >= 0)
        return result

    def keep(self, mask: Array) -> Sparse:
        if mask.all():
            return self
        kept = np.flatnonzero(mask)
        return Sparse(self.shape, np.searchsorted(kept, self.starts), self.heads[kept], [p[kept] for p in self.planes])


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
