"""Builds matrices from lists of edges."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from itertools import chain
from numbers import Integral
from typing import Any

import numpy as np

from .._algebra import Algebra, Declared, OverObjects, SetValued, dtype_name
from .._errors import InputError, bad_argument, brief, require, require_count
from .._scalar import Array, Scalar, objects
from .._system import require_memory
from .cells import Cells, cells_of
from .elementwise import diagonal, from_entries, joined, nonzero, to_dense, to_sparse
from .labels import LONE, Labels, plain
from .matrix import Matrix
from .weights import Describe, columns_of, to_planes


def number_nodes(sources: Sequence[Any], targets: Sequence[Any], nodes: Any = None) -> tuple[Labels, Array, Array]:
    """Integer labels are put in order, and others in order of first appearance."""
    try:
        seen: dict[Hashable, None] = dict.fromkeys(chain.from_iterable(zip(sources, targets, strict=True)))
    except TypeError as error:
        raise InputError(f"the nodes of edges must be hashable; got an {error}") from None
    if any(label is None or label != label for label in seen):
        raise InputError("the nodes of edges must be labels; got None or NaN")
    if nodes is not None:
        labels = Labels.checked("nodes", nodes)
        if missing := [label for label in seen if label not in labels.lookup]:
            raise InputError(f"nodes must list every end of an edge; it lacks {brief(missing)}")
    else:
        found = list(map(plain, seen))
        labels = Labels(sorted(found) if set(map(type, found)) == {int} else found)
    place = labels.lookup.__getitem__
    tails, heads = (np.fromiter(map(place, ends), np.int32, len(ends)) for ends in (sources, targets))
    return labels, tails, heads


def describer(rows: Labels, columns: Labels, tails: Array, heads: Array, locate: Describe | None) -> Describe:
    def describe(position: int) -> str:
        ends = [brief(side[x[position]]) for side, x in ((rows, tails), (columns, heads)) if side is not LONE]
        edge = f"the {'edge' if len(ends) == 2 else 'entry'} {' → '.join(ends)}"
        return f"{edge} ({locate(position)})" if locate else edge

    return describe


def from_arcs(
    algebra: Algebra,
    rows: Labels,
    columns: Labels,
    tails: Array,
    heads: Array,
    weights: list[Any] | tuple[Array, ...],
    *,
    directed: bool | Array = True,
    dtype: Any = None,
    locate: Describe | None = None,
) -> Matrix:
    """`weights` is a list of elements, or a tuple with one array for each field. The arrays become the matrix's own."""
    require_memory(24 * (len(rows) + len(columns)), f"A matrix of {len(rows):,} x {len(columns):,}")
    describe = describer(rows, columns, tails, heads, locate)

    picks = np.arange(0) if directed is True else np.flatnonzero((tails != heads) & ~np.asarray(directed))
    cells: Cells
    if isinstance(algebra, Declared):
        fields = weights if isinstance(weights, tuple) else columns_of(algebra, weights, describe)
        cells, planes = to_planes(algebra, fields, dtype, describe)
        planes = tuple(np.concatenate([plane, plane[picks]]) for plane in planes) if picks.size else planes
    else:
        assert isinstance(algebra, SetValued | OverObjects)
        usual = dtype is None or dtype_name(dtype) in ("float64", "object")
        require(usual, "dtype", "None where elements are sets or Objects", dtype)
        cells = cells_of(algebra, "float64", algebra._acts)
        given = weights if isinstance(weights, list) else list(zip(*(x.tolist() for x in weights), strict=True))
        ends = [(rows[tail], columns[head]) for tail, head in zip(tails.tolist(), heads.tolist(), strict=True)]
        elements = algebra._arcs(given, ends, describe)
        elements += algebra._arcs([given[i] for i in picks], [ends[i][::-1] for i in picks], describe)
        planes = (objects(elements),)
    if picks.size:
        tails, heads = np.concatenate([tails, heads[picks]]), np.concatenate([heads, tails[picks]])
    return Matrix(cells, from_entries(cells, (len(rows), len(columns)), tails, heads, planes), rows, columns)


def identity(algebra: Algebra, nodes: Any, dtype: Any) -> Matrix:
    if algebra._acts or not algebra._has_one:
        raise InputError(f"identity needs a Semiring; got the {algebra._kind} {algebra.name!r}")
    labels = Labels.checked("nodes", range(require_count("nodes", nodes, 0)) if isinstance(nodes, Integral) else nodes)
    empty = np.zeros(0, np.int32)
    cells = from_arcs(algebra, labels, labels, empty, empty, [], dtype=dtype)._cells
    return Matrix(cells, diagonal(cells, len(labels), cells.one), labels, labels)


def vector(algebra: Algebra, data: Any, nodes: Any, dtype: Any) -> Matrix:
    values: Any
    if hasattr(data, "items") and not hasattr(data, "columns"):
        given, values = Labels.checked("the labels of data", list(data.keys())), [plain(x) for _, x in data.items()]
        labels = given if nodes is None else Labels.checked("nodes", nodes)
        heads = labels.positions(given, "each label of data")
    elif isinstance(data, list | tuple) or (isinstance(data, np.ndarray) and data.ndim):
        labels = Labels.checked("nodes", range(len(data)) if nodes is None else nodes)
        heads = np.arange(len(data))
        values = data
        if len(labels) != len(data):
            raise InputError(f"nodes must have one label for each entry; got {len(labels)} for {len(data)}")
    else:
        raise bad_argument("data", "a dict by label, a Series or a 1-D array", data)
    tails = np.zeros(len(heads), np.int32)
    if algebra._acts:  # it holds labels, where from_arcs would take weights
        cells = cells_of(algebra, dtype_name(dtype or "float64"))
        flats = [cells.filled(1, cells.constant("each entry of data", x)) for x in values]
        storage = from_entries(cells, (1, len(labels)), tails, heads, joined(cells, [cells.filled(0), *flats]))
    else:
        numbers = isinstance(values, np.ndarray) and values.ndim == 1 and isinstance(algebra._edge_carrier, Scalar)
        weights = (np.array(values),) if numbers else list(values)
        arcs = from_arcs(algebra, LONE, labels, tails, heads, weights, dtype=dtype)
        cells, storage = arcs._cells, to_sparse(arcs._cells, arcs._stored)
    return Matrix(cells, to_dense(cells, storage) if 4 * storage.stored > len(labels) else storage, LONE, labels)


def with_weights(matrix: Matrix, values: Any) -> Matrix:
    algebra, rows, columns, arcs = matrix.algebra, matrix._rows, matrix._columns, to_sparse(matrix._cells, matrix._host)
    if isinstance(values, Mapping) and set(values) == set(fields := algebra._edge_carrier.parts):
        values = list(zip(*(values[name] for name in fields), strict=True))
    listable = isinstance(values, Iterable) and not isinstance(values, str | Mapping)
    require(listable, "values", "one weight for each edge, or a dict of such lists by field", values)
    numbers = getattr(values, "ndim", 0) == 1 and isinstance(algebra._edge_carrier, Scalar)
    weights: Any = np.array(values) if numbers else list(values)
    if len(weights) != arcs.stored:
        raise InputError(f"values must have one weight for each of the {arcs.stored:,} edges; got {len(weights):,}")
    if not isinstance(algebra, Declared):
        return from_arcs(algebra, rows, columns, arcs.tails, arcs.heads, weights)
    describe = describer(rows, columns, arcs.tails, arcs.heads, None)
    cells, planes = to_planes(algebra, [weights] if numbers else columns_of(algebra, weights, describe), None, describe)
    whole = arcs.with_planes(planes)
    storage = nonzero(cells, whole)
    if storage is not whole:
        storage.remember("with zeros", lambda: whole)
    return Matrix(cells, storage, rows, columns)
