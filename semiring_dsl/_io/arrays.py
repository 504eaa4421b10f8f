"""Matrices from dense arrays, on the host or on a GPU."""

import operator
from collections.abc import Sequence
from functools import partial, reduce
from typing import Any

import numpy as np

from .._algebra import Declared, KBest, alike
from .._errors import InputError, bad_argument, brief, warn
from .._matrix import SHARED_FROM_BYTES, Dense, Labels, Matrix, cells_of, fingerprint, to_dense
from .._matrix.edges import describer, from_arcs, named_edges, to_planes
from .._scalar import INFINITIES, Array, ShapeError, ir, is_number, picked
from .._system import require_memory


def labels_for(shape: Sequence[int], nodes: Any) -> tuple[Labels, Labels]:
    if nodes is None:
        rows = Labels(range(shape[0]))
        return rows, rows if shape[0] == shape[1] else Labels(range(shape[1]))
    labels = Labels.checked("nodes", nodes)
    if tuple(shape) != (len(labels),) * 2:
        found = f"{len(labels)} for {shape[0]} x {shape[1]}"
        raise InputError(f"nodes must have one label for each row and column of a square matrix; got {found}")
    return labels, labels


def absent_cells(algebra: Any, columns: Sequence[Any], absent: Any) -> Any:
    """Where every field has the value that means "no edge"."""
    carrier = algebra._edge_carrier
    if not carrier.is_plain and not all(column.dtype.kind in "biuf" for column in columns):
        marks = [absent] * len(columns) if len(columns) == 1 or not isinstance(absent, tuple) else absent
        pairs = zip(columns, marks, strict=True)
        found = [[alike(x, y) or (x != x and y != y) is True for x in c.flat] for c, y in pairs]
        return np.all(found, axis=0).reshape(columns[0].shape)
    try:
        split = carrier.flatten if carrier.is_plain else carrier.split
        values = (absent,) * len(columns) if is_number(absent) else split(absent)
    except ShapeError as needed:
        raise bad_argument("absent", str(needed), absent) from None
    if len(columns) == 1 and columns[0].dtype == object and len(values) > 1:
        return np.array([x == tuple(values) for x in columns[0].flat]).reshape(columns[0].shape)
    masks = [column != column if x != x else column == x for column, x in zip(columns, values, strict=False)]
    mask = reduce(operator.and_, masks)
    return mask.all(axis=tuple(range(-len(carrier.shape), 0))) if carrier.shape else mask


def warn_of_zeros(algebra: Any, values: Array, diagonal: Array) -> None:
    """A full table with zeros off its diagonal was probably made for a library that reads 0 as no edge."""
    zero = algebra.zero
    zeros = is_number(zero) and zero in INFINITIES and np.count_nonzero(values == 0)
    if zeros and zeros > np.count_nonzero(diagonal == 0) and not (values == zero).any():
        advice = f"pass absent=0 if they mean no edge, or absent={zero} to keep them and silence this"
        warn(f"this matrix has zeros off its diagonal and no {zero}. In {algebra.name}, 0 is a real edge: {advice}.")


def from_arrays(algebra: Any, arrays: Sequence[Any], rows: Labels, columns: Labels, absent: Any, dtype: Any) -> Matrix:
    """One array for each field, or one array of whole elements."""
    marks = [np.ma.getmaskarray(x) for x in arrays if type(x) is not np.ndarray and np.ma.isMaskedArray(x)]
    arrays = [np.asarray(array) for array in arrays]
    marks += [] if absent is None else [absent_cells(algebra, arrays, absent)]
    if elements := len(arrays) == 1 and arrays[0].dtype == object and not all(map(is_number, arrays[0].flat)):
        marks.append(np.array([x is None for x in arrays[0].flat]).reshape(arrays[0].shape))
    missing = reduce(operator.or_, marks) if marks else None
    by_planes = isinstance(algebra, Declared) and not algebra._acts and len(arrays) == len(algebra._signature.zero)
    plain = algebra._edge_carrier.is_plain
    if elements or not (by_planes and plain) or (missing is not None and missing.any() and missing.mean() > 0.9):
        require_memory(arrays[0].size * 32, "Listing the entries")
        tails, heads = np.nonzero(np.ones(arrays[0].shape[:2], bool) if missing is None else ~missing)
        listed = from_fields(algebra, rows, columns, tails, heads, [x[tails, heads] for x in arrays], dtype=dtype)
        full = not plain and listed._cells.fixed and not algebra._acts and 4 * len(tails) > len(rows) * len(columns)
        return Matrix(listed._cells, to_dense(listed._cells, listed._stored), rows, columns) if full else listed

    def describe(position: int) -> str:
        return f"the edge {brief(rows[position // len(columns)])} → {brief(columns[position % len(columns)])}"

    given = arrays
    if missing is not None and missing.any():
        # Blank with a valid weight first, so that an integer array need not become float before it is checked.
        first = np.unravel_index(missing.argmin(), missing.shape)
        arrays = [np.where(missing, array[first], array) for array in arrays]
    if arrays[0].size > SHARED_FROM_BYTES:
        copies = sum(array.dtype.kind != "f" or not array.flags.c_contiguous for array in arrays)
        require_memory(arrays[0].size * 8 * copies, "Converting the array")
    try:
        cells, planes = to_planes(algebra, arrays, dtype, describe)
    except InputError:
        if missing is not None and missing.any():  # the blanks may have been blamed for the weight they copied
            tails, heads = np.nonzero(~missing)
            from_fields(algebra, rows, columns, tails, heads, [array[tails, heads] for array in given], dtype=dtype)
        raise
    if arrays is not given:
        for plane, zero in zip(planes, cells.filled(()), strict=True):
            np.copyto(plane, zero, where=missing)
    elif missing is None and planes[0].dtype != object:
        warn_of_zeros(algebra, planes[0], planes[0].diagonal())
    if planes[0].nbytes < SHARED_FROM_BYTES or any(plane.dtype == object for plane in planes):
        return Matrix(cells, Dense([plane.copy() for plane in planes]), rows, columns)
    storage = Dense(planes)
    if any(np.may_share_memory(plane, array) for plane in planes for array in given):
        storage.remember("fingerprint", lambda: fingerprint(storage))
    return Matrix(cells, storage, rows, columns)


def from_fields(
    algebra: Any, rows: Labels, columns: Labels, tails: Array, heads: Array, fields: Sequence[Array], **options: Any
) -> Matrix:
    """Edges whose weights come as one array for each field, or as one array of whole elements."""
    carrier: Any = algebra._edge_carrier
    weights: Any = tuple(fields)
    if isinstance(algebra, KBest) and carrier.is_plain and len(fields) == len(algebra._signature.zero):
        pass
    elif len(fields) == 1 and (fields[0].dtype == object or not carrier.leaves):
        weights = fields[0].tolist()
    elif len(fields) != len(carrier.parts):
        raise InputError(f"the weights must have the {len(carrier.parts)} fields of {carrier!r}; got {len(fields)}")
    else:
        with named_edges(describer(rows, columns, tails, heads, options.get("locate"))):
            weights = tuple(carrier.planes_of(iter(fields)))
        if isinstance(algebra, KBest) or not (isinstance(algebra, Declared) or carrier.is_plain):
            weights = [carrier.assemble(iter(row)) for row in zip(*(x.tolist() for x in weights), strict=True)]
    return from_arcs(algebra, rows, columns, tails, heads, weights, **options)


def from_device(algebra: Any, arrays: Sequence[Any], rows: Labels, columns: Labels, absent: Any, dtype: Any) -> Matrix:
    """Floats and truth values stay on the GPU. Anything else is checked on the host, which can name the fault."""
    from .._backends.cuda import device, operations

    by_planes = isinstance(algebra, Declared) and not algebra._acts and algebra._edge_carrier.is_plain
    if by_planes and len(arrays) == len(algebra._signature.zero):
        kinds = algebra._signature.labels.kinds
        held = {array.dtype.name for array, kind in zip(arrays, kinds, strict=True) if kind == ir.REAL}
        name = next(iter(held), "bool" if set(kinds) == {ir.BOOL} else "int64")
        cells: Any = cells_of(algebra, name if name in ("float32", "bool", "int64") else "float64")
        fitting = tuple(array.dtype for array in arrays) == cells.plane_types
        if fitting and (dtype is None or np.dtype(dtype) == cells.dtype):
            with device.working_on(arrays):
                planes = tuple(device.upload(array, copy=True) for array in arrays)
                if absent is not None:
                    missing = absent_cells(algebra, planes, absent)
                    planes = tuple(map(partial(np.where, missing), picked(cells.filled(()), ()), planes))
                if operations.all_members(cells, planes):
                    if absent is None:
                        warn_of_zeros(algebra, planes[0], planes[0].diagonal())
                    return Matrix(cells, Dense(planes), rows, columns)
    return from_arrays(algebra, [array.get() for array in arrays], rows, columns, absent, dtype)
