"""Operations on storage that need no kernel: changes of form, sums, element-wise products and filters."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .._laws import DISTRIBUTIVE, REFUTED
from .._scalar import Array, Planes, picked
from .._system import require_memory
from .cells import Cells
from .storage import Dense, Shape, Sparse, Storage, running_total


def assigned(cells: Cells, target: Planes, where: Any, values: Planes) -> Planes:
    target, values = cells.unified(target, values)
    for plane, value in zip(target, values, strict=True):
        plane[where] = value
    return target


def to_dense(cells: Cells, storage: Storage) -> Dense:
    if isinstance(storage, Dense):
        return storage
    rows, columns = storage.shape
    what = f"A dense {rows:,} x {columns:,} matrix"
    require_memory(rows * columns * cells.item_size, what, "Take a few rows, or use to_scipy().")
    return Dense(assigned(cells, cells.filled(storage.shape), (storage.tails, storage.heads), storage.planes))


def to_sparse(cells: Cells, storage: Storage) -> Sparse:
    if isinstance(storage, Sparse):
        return storage
    if not storage.known:
        return empty(cells, storage.shape)
    return storage.remember("sparse", lambda: storage.host().keep(cells.present(storage.host().planes)))


def entries_at(cells: Cells, storage: Storage, rows: Array, columns: Array) -> Planes:
    """Pair by pair, with zero where nothing is stored."""
    if isinstance(storage, Dense):
        return picked(storage.planes, (rows, columns))
    places = storage.pattern.find(rows, columns)
    return assigned(cells, cells.filled(len(places)), places >= 0, picked(storage.planes, places[places >= 0]))


def nonzero(cells: Cells, storage: Any) -> Any:
    """Without the zeros that an operation has left among sparse entries. An action's weights have none."""
    return storage.keep(cells.present(storage.planes)) if isinstance(storage, Sparse) and not cells.arcs else storage


def _stable_order(keys: Array, bound: int) -> Array:
    """NumPy sorts values with vector instructions, so each position rides in its key's low bits where they fit."""
    bits = len(keys).bit_length()
    if bound.bit_length() + bits > 63:
        return np.argsort(keys, kind="stable")
    return np.sort(keys << bits | np.arange(len(keys))) & ((1 << bits) - 1)


def from_entries(cells: Cells, shape: Shape, tails: Array, heads: Array, planes: Planes) -> Sparse:
    """Entries in any order. Parallel ones merge with ⊕, and zeros are dropped."""
    keys = tails.astype(np.int64) * shape[1] + heads
    starts = running_total(np.bincount(tails, minlength=shape[0]))
    if (keys[1:] > keys[:-1]).all():
        return nonzero(cells, Sparse.of(shape, starts, heads, planes))
    order = _stable_order(keys, shape[0] * shape[1])
    entries = Sparse.of(shape, starts, heads[order], picked(planes, order))
    if cells.arcs or (merged := _merge_neighbours(cells, entries)) is entries:
        return nonzero(cells, entries)
    laws = [x for x in DISTRIBUTIVE if x in cells.algebra._law_names and cells.fixed and not cells.algebra._acts]
    fails = any(cells.algebra._law(name).status == REFUTED for name in laws)
    return nonzero(cells, merged).beside(nonzero(cells, entries) if fails else None)


def _merge_neighbours(cells: Cells, entries: Sparse) -> Sparse:
    """Halve each run of equal cells until one entry is left."""
    while True:
        tails = entries.tails
        repeats = np.flatnonzero((entries.heads[1:] == entries.heads[:-1]) & (tails[1:] == tails[:-1])) + 1
        if not repeats.size:
            return entries
        order = np.arange(len(repeats))
        run_start = np.maximum.accumulate(np.where(np.diff(repeats, prepend=-1) > 1, order, 0))
        seconds = repeats[(order - run_start) % 2 == 0]
        merged = cells.plus(*(picked(entries.planes, picks) for picks in (seconds - 1, seconds)))
        kept = np.ones(entries.stored, bool)
        kept[seconds] = False
        entries = entries.with_planes(assigned(cells, entries.copy().planes, seconds - 1, merged)).keep(kept)


def joined(cells: Cells, parts: Sequence[Planes]) -> Planes:
    return tuple(np.concatenate(field) for field in zip(*cells.unified(*parts), strict=True))


def add(cells: Cells, a: Storage, b: Storage) -> Storage:
    if isinstance(a, Sparse) and isinstance(b, Sparse):
        a, b = a.unmerged or a, b.unmerged or b
        tails, heads = np.concatenate([a.tails, b.tails]), np.concatenate([a.heads, b.heads])
        return from_entries(cells, a.shape, tails, heads, joined(cells, [a.planes, b.planes]))
    return Dense(cells.plus(to_dense(cells, a).planes, to_dense(cells, b).planes))


def multiply(cells: Cells, a: Storage, b: Storage) -> Storage:
    if isinstance(a, Sparse) and isinstance(b, Sparse):
        keys = [x.tails.astype(np.int64) * x.shape[1] + x.heads for x in (a, b)]
        _, left, right = np.intersect1d(keys[0], keys[1], assume_unique=True, return_indices=True)
        planes = cells.times(picked(a.planes, left), picked(b.planes, right))
        return from_entries(cells, a.shape, a.tails[left], a.heads[left], planes)
    sparse = a if isinstance(a, Sparse) else b
    if isinstance(sparse, Dense):
        return Dense(cells.times(a.planes, b.planes))
    sides = (x.planes if x is sparse else picked(x.planes, (sparse.tails, sparse.heads)) for x in (a, b))
    return nonzero(cells, sparse.with_planes(cells.times(*sides)))


def where(cells: Cells, storage: Storage, predicate: Any) -> Storage:
    if isinstance(storage, Sparse) and (arcs := storage.unmerged):
        arcs = arcs.keep(cells.test(predicate, arcs.planes))
        return from_entries(cells, arcs.shape, arcs.tails, arcs.heads, arcs.planes)
    passed = cells.test(predicate, storage.planes)
    if isinstance(storage, Sparse):
        return storage.keep(passed)
    if 64 * np.count_nonzero(passed) < passed.size:
        return storage.keep(passed & cells.present(storage.planes))
    return Dense([np.where(passed, plane, zero) for plane, zero in zip(storage.planes, cells.filled(()), strict=True)])


def summed(cells: Cells, storage: Storage, axis: int) -> Storage:
    """⊕ down each column, or along each row."""
    if isinstance(storage, Sparse):
        arcs, shape = storage.unmerged or storage, (storage.shape[0], 1) if axis else (1, storage.shape[1])
        return from_entries(cells, shape, arcs.tails * axis, arcs.heads * (1 - axis), arcs.planes)
    planes = tuple(np.moveaxis(plane, axis, 0) for plane in storage.planes)
    while (count := len(planes[0])) > 1:
        pairs = cells.plus(picked(planes, slice(count // 2)), picked(planes, slice(count // 2, count // 2 * 2)))
        planes = joined(cells, [pairs, picked(planes, slice(-1, None))]) if count % 2 else pairs
    planes = planes if count else cells.filled((1, planes[0].shape[1]))
    return Dense([np.moveaxis(plane, 0, axis).copy() for plane in planes])


def diagonal_of(cells: Cells, storage: Storage) -> Storage:
    if isinstance(storage, Dense):
        return Dense([plane.diagonal()[None].copy() for plane in storage.planes])
    loops = storage.keep(storage.tails == storage.heads)
    return Sparse.of((1, storage.shape[0]), np.array([0, loops.stored]), loops.heads, loops.planes)


def kron(cells: Cells, first: Storage, second: Storage) -> Sparse:
    a, b = to_sparse(cells, first), to_sparse(cells, second)
    require_memory(a.stored * b.stored * (48 + 3 * cells.item_size), f"A kron of {a.stored * b.stored:,} entries")
    left, right = np.divmod(np.arange(a.stored * b.stored), max(1, b.stored))
    tails, heads = a.tails[left] * b.shape[0] + b.tails[right], a.heads[left] * b.shape[1] + b.heads[right]
    planes = cells.times(picked(a.planes, left), picked(b.planes, right))
    shape = a.shape[0] * b.shape[0], a.shape[1] * b.shape[1]
    return nonzero(cells, Sparse.grouped(shape, tails, heads, planes))


def bordered(cells: Cells, graph: Storage, vector: Storage, backward: bool) -> Sparse:
    """The graph with one more node, and the vector as the arcs from it, or if `backward` to it."""

    def join(arcs: Sparse, border: Sparse) -> Sparse:
        shape = (arcs.shape[0] + 1,) * 2
        if not backward:
            starts, heads = np.append(arcs.starts, arcs.stored + border.stored), np.append(arcs.heads, border.heads)
            return Sparse.of(shape, starts, heads, joined(cells, [arcs.planes, border.planes]))
        places, starts = arcs.starts[border.tails + 1], arcs.starts + border.starts
        planes = [np.insert(x, places, y) for x, y in zip(*cells.unified(arcs.planes, border.planes), strict=True)]
        return Sparse.of(shape, np.append(starts, starts[-1]), np.insert(arcs.heads, places, arcs.shape[0]), planes)

    parts = to_sparse(cells, graph), to_sparse(cells, vector)
    result = join(*parts).beside(join(*(x.unmerged or x for x in parts)) if any(x.unmerged for x in parts) else None)
    result.remember("inner", lambda: (graph, backward))
    return result


def unchanged(cells: Cells, a: Storage, b: Storage) -> bool:
    """Whether two storages of the same making hold the same."""
    if type(a) is not type(b) or a.stored != b.stored or a.on_device != b.on_device:
        return False
    if isinstance(a, Sparse) and isinstance(b, Sparse) and ((a.starts != b.starts).any() or (a.heads != b.heads).any()):
        return False
    return not (~cells.equal(a.planes, b.planes)).any()


def reversed_arcs(cells: Cells, storage: Storage) -> Storage:
    result = storage.transposed()
    planes = cells.reversed(result.planes)
    return result if planes is result.planes else result.with_planes(planes)


def diagonal(cells: Cells, size: int, element: Any, rows: Array) -> Sparse:
    """The chosen rows of the matrix with `element` all down its diagonal."""
    return Sparse.of((len(rows), size), np.arange(len(rows) + 1), rows, cells.filled(len(rows), element))


def empty(cells: Cells, shape: Shape) -> Sparse:
    return Sparse.of(shape, np.zeros(shape[0] + 1), np.zeros(0), cells.filled(0))
