"""Matrices from SciPy's sparse arrays and from NetworkX graphs."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import chain
from typing import Any

import numpy as np

from .._algebra.declared import Declared
from .._errors import InputError, brief, suggest
from .._matrix.edges import number_nodes
from .._matrix.labels import Labels
from .._matrix.matrix import Matrix
from .._matrix.storage import Sparse
from .._matrix.weights import column_of, to_planes
from .._scalar.arrays import objects
from .._system import require_memory
from .arrays import absent_cells, from_fields, labels_for
from .fields import field_names, requested_names, takes_presence


def without_absent(
    algebra: Any,
    rows: Labels,
    columns: Labels,
    tails: Any,
    heads: Any,
    fields: Sequence[Any],
    absent: Any,
    **options: Any,
) -> Matrix:
    if absent is not None:
        kept = np.flatnonzero(~absent_cells(algebra, fields, absent))
        tails, heads, fields = tails[kept], heads[kept], [field[kept] for field in fields]
        if locate := options.get("locate"):
            options["locate"] = lambda position: locate(kept[position])
    return from_fields(algebra, rows, columns, tails, heads, fields, **options)


def _is_tidy(array: Any) -> bool:
    """SciPy remembers its own answer, which the user's edits may since have made wrong."""
    return bool(type(array)((array.data, array.indices, array.indptr), array.shape).has_canonical_format)


def _from_tidy_rows(algebra: Any, arrays: Sequence[Any], rows: Labels, columns: Labels, dtype: Any) -> Matrix | None:
    """Sorted CSR arrays with no repeats are already in the stored form. None leaves the rest to the general way."""
    first = arrays[0]
    plain = isinstance(algebra, Declared) and algebra._edge_carrier.is_plain
    if not plain or takes_presence(algebra) or any(array.format != "csr" for array in arrays):
        return None
    alike = all(np.array_equal(x.indptr, first.indptr) and np.array_equal(x.indices, first.indices) for x in arrays[1:])
    if not alike or len(arrays) != len(algebra._signature.weights.kinds) or not _is_tidy(first):
        return None
    try:
        cells, planes = to_planes(algebra, [array.data[: first.nnz].copy() for array in arrays], dtype, str)
    except InputError:
        return None
    entries = Sparse.of(first.shape, first.indptr.astype(np.int64), first.indices[: first.nnz].astype(np.int32), planes)
    return Matrix(cells, entries if cells.arcs else entries.keep(cells.present(planes)), rows, columns)


def from_scipy(algebra: Any, arrays: Sequence[Any], absent: Any, dtype: Any, nodes: Any, directed: bool) -> Matrix:
    """Every stored entry is an edge, zeros and repeats included."""
    first = arrays[0]
    if len(first.shape) != 2:
        raise InputError(f"data must have 2 dimensions; got the shape {first.shape}")
    rows, columns = labels_for(first.shape, nodes)
    require_memory(24 * sum(first.shape), f"A matrix of {first.shape[0]:,} x {first.shape[1]:,}")
    if directed and absent is None and (matrix := _from_tidy_rows(algebra, arrays, rows, columns, dtype)):
        return matrix
    parts = [array.tocoo(copy=False) for array in arrays]
    tails, heads = parts[0].row, parts[0].col
    if any(
        p.shape != first.shape or not (np.array_equal(p.row, tails) and np.array_equal(p.col, heads)) for p in parts[1:]
    ):
        raise InputError("the sparse arrays of data must store the same cells in the same order; they differ")
    fields = [part.data != 0 if takes_presence(algebra) else part.data.copy() for part in parts]
    return without_absent(
        algebra, rows, columns, tails, heads.astype(np.int32), fields, absent, dtype=dtype, directed=directed
    )


def _attribute(edges: Sequence[list[Any]], name: Any, present: Sequence[Any]) -> Any:
    if name not in present:
        raise InputError(
            f"weight must name one of the edge attributes {brief(present)}; got {name!r}.{suggest(name, present)}"
        )
    if lacking := [(tail, head) for tail, head, data in zip(*edges, strict=True) if name not in data]:
        raise InputError(
            f"every edge needs the attribute {name!r}; {len(lacking):,} of {len(edges[0]):,} lack it: {brief(lacking)}"
        )
    return column_of([data[name] for data in edges[2]])


def from_networkx(
    algebra: Any, graph: Any, weight: Any, absent: Any, dtype: Any, nodes: Any, directed: bool | None
) -> Matrix:
    """With no `weight`, a record's fields are read by name. A graph with no attributes at all has weights of 1."""
    items = list(chain.from_iterable(graph.edges(data=True)))  # a list of tuples would keep the collector busy
    edges, fields = [items[i::3] for i in range(3)], field_names(algebra)
    present = list(dict.fromkeys(name for data in edges[2] for name in data))
    names = requested_names(algebra, weight)
    if not items:
        columns = [objects([])]
    elif names is None and fields == ("",) and (not present or takes_presence(algebra)):
        columns = [np.ones(len(edges[0]), bool if takes_presence(algebra) else int)]
    else:
        names = names or (
            ["weight"] if fields == ("",) or ("weight" in present and not set(fields) <= set(present)) else list(fields)
        )
        columns = [_attribute(edges, name, present) for name in names]
    labels, tails, heads = number_nodes(edges[0], edges[1], list(graph) if nodes is None else nodes)
    if lost := [node for node in graph if labels.find(node) is None]:
        raise InputError(f"nodes must list every node of the graph; it lacks {brief(lost)}")
    one_way = graph.is_directed() and directed is not False
    return without_absent(algebra, labels, labels, tails, heads, columns, absent, dtype=dtype, directed=one_way)
