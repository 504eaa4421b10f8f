"""Operations on storage that need no kernel: changes of form, sums, element-wise products and filters."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from .._scalar.arrays import Array, Planes
from .._system import require_memory
from .cells import AnyCells, Cells, python_numbers
from .storage import Dense, Shape, Sparse, Storage, running_total


def _unify(cells: AnyCells, *operands: Planes) -> list[Planes]:
    """Where one operand has outgrown floats, the others become Python integers too."""
    if not isinstance(cells, Cells):
        return list(operands)
    wide = [any(plane.dtype == object for plane in field) for field in zip(*operands, strict=True)]
    return [
        tuple(
            python_numbers(p, k) if w and p.dtype != object else p for p, k, w in zip(o, cells.kinds, wide, strict=True)
        )
        for o in operands
    ]


def assigned(cells: AnyCells, target: Planes, where: Any, values: Planes) -> Planes:
    target, values = _unify(cells, target, values)
    for plane, value in zip(target, values, strict=True):
        plane[where] = value
    return target


def to_dense(cells: AnyCells, storage: Storage) -> Dense:
    if isinstance(storage, Dense):
        return storage
    rows, columns = storage.shape
    require_memory(
        rows * columns * cells.item_size,
        f"A dense {rows:,} x {columns:,} matrix",
        "Take a few rows, or use to_scipy().",
    )
    return Dense(assigned(cells, cells.filled(storage.shape), (storage.tails, storage.heads), storage.planes))


def to_sparse(cells: AnyCells, storage: Storage) -> Sparse:
    if isinstance(storage, Sparse):
        return storage
    return storage.remember("sparse", lambda: storage.host().keep(cells.present(storage.host().planes)))


def count_entries(cells: AnyCells, storage: Storage) -> int:
    if isinstance(storage, Sparse):
        return storage.stored
    return storage.remember("entries", lambda: int(np.count_nonzero(cells.present(storage.planes))))


def from_entries(cells: AnyCells, shape: Shape, tails: Array, heads: Array, planes: Planes) -> Sparse:
    """Entries in any order. Parallel ones merge with ⊕, and zeros are dropped."""
    keys = tails.astype(np.int64) * shape[1] + heads
    if (keys[1:] > keys[:-1]).all():
        entries = Sparse(shape, running_total(np.bincount(tails, minlength=shape[0])), heads, planes)
    else:
        by_head = Sparse.grouped((shape[1], shape[0]), heads, tails, planes)
        entries = Sparse.grouped(shape, by_head.heads, by_head.tails, by_head.planes)
        entries = entries if cells.arcs else _merge_neighbours(cells, entries)
    return entries if cells.arcs else entries.keep(cells.present(entries.planes))


def _merge_neighbours(cells: AnyCells, entries: Sparse) -> Sparse:
    """Halve each run of equal cells until one entry is left."""
    while True:
        tails = entries.tails
        repeats = np.flatnonzero((entries.heads[1:] == entries.heads[:-1]) & (tails[1:] == tails[:-1])) + 1
        if not repeats.size:
            return entries
        order = np.arange(len(repeats))
        run_start = np.maximum.accumulate(np.where(np.diff(repeats, prepend=-1) > 1, order, 0))
        seconds = repeats[(order - run_start) % 2 == 0]
        merged = cells.plus(*(_picked(entries.planes, picks) for picks in (seconds - 1, seconds)))
        kept = np.ones(entries.stored, bool)
        kept[seconds] = False
        entries = entries.with_planes(assigned(cells, entries.planes, seconds - 1, merged)).keep(kept)


def _picked(planes: Planes, where: Any) -> Planes:
    return tuple(plane[where] for plane in planes)


def joined(cells: AnyCells, parts: Sequence[Planes]) -> Planes:
    return tuple(np.concatenate(field) for field in zip(*_unify(cells, *parts), strict=True))


def add(cells: AnyCells, a: Storage, b: Storage) -> Storage:
    if isinstance(a, Sparse) and isinstance(b, Sparse):
        tails, heads = np.concatenate([a.tails, b.tails]), np.concatenate([a.heads, b.heads])
        return from_entries(cells, a.shape, tails, heads, joined(cells, [a.planes, b.planes]))
    return Dense(cells.plus(to_dense(cells, a).planes, to_dense(cells, b).planes))


def multiply(cells: AnyCells, a: Storage, b: Storage) -> Storage:
    if isinstance(a, Sparse) and isinstance(b, Sparse):
        keys = [x.tails.astype(np.int64) * x.shape[1] + x.heads for x in (a, b)]
        _, left, right = np.intersect1d(keys[0], keys[1], assume_unique=True, return_indices=True)
        planes = cells.times(_picked(a.planes, left), _picked(b.planes, right))
        return from_entries(cells, a.shape, a.tails[left], a.heads[left], planes)
    sparse = a if isinstance(a, Sparse) else b
    if isinstance(sparse, Dense):
        return Dense(cells.times(a.planes, b.planes))
    planes = cells.times(
        *(x.planes if x is sparse else _picked(x.planes, (sparse.tails, sparse.heads)) for x in (a, b))
    )
    return sparse.with_planes(planes).keep(cells.present(planes))


def where(cells: AnyCells, storage: Storage, predicate: Any) -> Storage:
    passed = cells.test(predicate, storage.planes)
    if isinstance(storage, Sparse):
        return storage.keep(passed)
    return Dense([np.where(passed, plane, zero) for plane, zero in zip(storage.planes, cells.filled(()), strict=True)])


def scale(cells: Cells, storage: Storage, function: Any) -> Storage:
    """Apply a function of one element that keeps zero."""
    result = storage.with_planes(cells.apply(function, storage.planes))
    return result.keep(cells.present(result.planes)) if isinstance(result, Sparse) else result


def reversed_arcs(cells: AnyCells, storage: Storage) -> Storage:
    result = storage.transposed()
    if isinstance(cells, Cells):
        return result
    return result.with_planes([np.frompyfunc(cells.algebra._reversed, 1, 1)(result.planes[0])])


def diagonal(cells: AnyCells, size: int, element: Any, rows: Array | None = None) -> Sparse:
    """The chosen rows of the matrix with `element` all down its diagonal."""
    heads = np.arange(size) if rows is None else rows
    return Sparse((len(heads), size), np.arange(len(heads) + 1), heads, cells.filled(len(heads), element))


def empty(cells: AnyCells, shape: Shape) -> Sparse:
    return Sparse(shape, np.zeros(shape[0] + 1), np.zeros(0), cells.filled(0))


def placeholder(cells: AnyCells, shape: Shape) -> Dense:
    """A full matrix that takes no memory, for planning around one that is not computed yet."""
    one = (cells.signature.one or cells.domain.small_elements[0]) if isinstance(cells, Cells) else None
    return Dense([np.broadcast_to(plane, shape) for plane in cells.filled((), one)])
