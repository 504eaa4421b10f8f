"""Matrices from SciPy's sparse arrays, and from graphs whose edges have attributes."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import chain
from typing import Any

import numpy as np

from .._algebra import Declared
from .._errors import InputError, brief, suggest
from .._matrix import Labels, Matrix, Sparse, column_of, describer, nonzero, number_nodes, to_planes
from .._scalar import objects
from .._system import require_memory
from .arrays import labels_for
from .columns import field_names, is_bookkeeping, requested_names, takes_presence
from .request import Request
from .text import MISSING, Locate, Mark, among, typed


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
    return Matrix(cells, nonzero(cells, entries), rows, columns)


def from_scipy(request: Request, arrays: Sequence[Any]) -> Matrix:
    """Every stored entry is an edge, zeros and repeats included."""
    algebra, first = request.algebra, arrays[0]
    rows, columns = labels_for(first.shape, request.nodes)
    require_memory(24 * sum(first.shape), f"A matrix of {first.shape[0]:,} x {first.shape[1]:,}")
    as_it_is = request.directed is not False and request.absent is None
    if as_it_is and (matrix := _from_tidy_rows(algebra, arrays, rows, columns, request.dtype)):
        return matrix
    parts = [array.tocoo(copy=False) for array in arrays]
    tails, heads = parts[0].row, parts[0].col
    if not all(np.array_equal(x.row, tails) and np.array_equal(x.col, heads) for x in parts[1:]):
        raise InputError("the sparse arrays of data must store the same cells in the same order; they differ")
    fields = [part.data != 0 if takes_presence(algebra) else part.data.copy() for part in parts]
    return request.build(rows, columns, tails, heads.astype(np.int32), fields)


def _attribute(request: Request, edges: Sequence[list[Any]], name: Any, present: Sequence[Any]) -> list[Any]:
    if name not in present:
        hint = suggest(name, present)
        raise InputError(f"weight must name one of the edge attributes {brief(present)}; got {name!r}.{hint}")
    if not request.drops and (lacking := [(u, v) for u, v, data in zip(*edges, strict=True) if name not in data]):
        found = f"{len(lacking):,} of {len(edges[0]):,} lack it: {brief(lacking)}"
        raise InputError(f'every edge needs the attribute {name!r}; {found}. To leave them out, pass missing="drop".')
    return [data.get(name) for data in edges[2]]


def from_attributes(
    request: Request, edges: Sequence[list[Any]], nodes: list[Any] | None, two_way: Any = None, as_text: bool = False
) -> Matrix:
    """`edges` are the sources, the targets and the dicts. With no `weight`, a record's fields are read by name."""
    algebra, fields = request.algebra, field_names(request.algebra)
    request.refuse("source target", "a graph")
    present = list(dict.fromkeys(chain.from_iterable(edges[2])))
    labels, tails, heads = number_nodes(edges[0], edges[1], nodes if request.nodes is None else request.nodes)
    if lost := [node for node in nodes or () if labels.find(node) is None]:
        raise InputError(f"nodes must list every node of the graph; it lacks {brief(lost)}")
    names, kept = None if callable(request.weight) else requested_names(algebra, request.weight), None
    if callable(request.weight):
        dicts = [{name: typed(x) for name, x in data.items()} for data in edges[2]] if as_text else edges[2]
        columns, used = [request.computed(zip(edges[0], edges[1], dicts, strict=True))], "weights by a function"
    elif not edges[0]:
        columns, used = [objects([])], ""
    elif names is None and fields == ("",) and (all(map(is_bookkeeping, present)) or takes_presence(algebra)):
        columns, used = [np.ones(len(tails), bool if takes_presence(algebra) else int)], "every weight 1"
    else:
        by_weight = fields == ("",) or ("weight" in present and not set(fields) <= set(present))
        names = names or (["weight"] if by_weight else list(fields))
        lists = [_attribute(request, edges, name, present) for name in names]
        used = f"weights from {brief(names)[1:-1]}"
        if as_text:
            kept, columns = parsed_columns(request, lists, describer(labels, labels, tails, heads, None))
        else:
            columns = list(map(column_of, lists))
    unused = [name for name in present if name not in (names or ()) and not callable(request.weight)]
    request = request.noting(used, f"passed over {brief(unused)[1:-1]}" * bool(unused))
    return request.build(labels, labels, tails, heads, columns, None, two_way, kept)


def parsed_columns(request: Request, columns: list[Any], locate: Locate, likely: Mark = None) -> tuple[Any, list[Any]]:
    """Which edges have their weights written, and those weights."""
    kept = None
    if request.drops:
        written = [[x is not None and x.strip().lower() not in MISSING for x in texts] for texts in columns]
        kept = np.flatnonzero(np.all(written, axis=0))
        columns, locate = [[texts[i] for i in kept] for texts in columns], among(locate, kept)
    return kept, [request.values(field, texts, locate, likely) for field, texts in enumerate(columns)]


def from_networkx(request: Request, graph: Any) -> Matrix:
    items = list(chain.from_iterable(graph.edges(data=True)))  # a list of tuples would keep the collector busy
    one_way = graph.is_directed() and request.directed is not False
    return from_attributes(replace(request, directed=one_way), [items[i::3] for i in range(3)], list(graph))
