"""Recognises what `algebra.matrix(data)` was given. Other libraries are never imported just to check."""

import sys
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from .. import _upward
from .._algebra import Declared
from .._errors import InputError, bad_argument, brief, warn
from .._matrix import Expression, Labels, Matrix, PlaneCells, column_of, number_nodes, to_sparse
from .._scalar import Scalar, objects
from .arrays import from_arrays, from_device, labels_for
from .columns import field_names, find, named_ends, requested_names, takes_presence
from .graphs import from_attributes, from_networkx, from_scipy
from .request import Request

_KINDS = "a 2-D array, a SciPy sparse array, a NetworkX graph, a table, or a dict of arrays by field"


_ARRAY_LIBRARIES = ("dask", "xarray", "h5py", "zarr", "tensorflow", "pint")


def _library(data: Any) -> str:
    return type(data).__module__.partition(".")[0]


def _is_table(data: Any) -> bool:
    if isinstance(data, Mapping) or (isinstance(data, np.ndarray) and data.ndim == 1):
        return named_ends(list(data if isinstance(data, Mapping) else data.dtype.names or ())) is not None
    return _is(data, "pandas", "Series") or any(hasattr(type(data), name) for name in ("columns", "column_names"))


def _is(data: Any, module: str, name: str) -> bool:
    return module in sys.modules and isinstance(data, getattr(sys.modules[module], name))


def _is_sparse(data: Any) -> bool:
    return _is(data, "scipy.sparse", "sparray") or _is(data, "scipy.sparse", "spmatrix")


def _as_array(data: Any) -> Any:
    if isinstance(data, np.ndarray) or _is_sparse(data) or _is(data, "cupy", "ndarray"):
        return data
    if _is(data, "sympy", "MatrixBase"):
        data = data.tolist()
    if isinstance(data, list | tuple):
        if not all(isinstance(row, list | tuple | np.ndarray) and len(row) == len(data[0]) for row in data):
            raise InputError(f"data must be rows of equal length; got {brief(data)}")
        return column_of([x for row in data for x in row]).reshape(len(data), len(data[0]) if data else 0)
    is_array = hasattr(data, "__dlpack__") or hasattr(data, "__array_namespace__") or _library(data) in _ARRAY_LIBRARIES
    if is_array and hasattr(data, "__array__"):
        return np.asarray(data)
    hint = " To open a file, use read(path, algebra)." if isinstance(data, str) or hasattr(data, "__fspath__") else ""
    hint = " If it is a dense matrix, pass np.asarray(data)." if hasattr(data, "__array__") else hint
    raise InputError(f"{bad_argument('data', _KINDS, data)}.{hint}")


def _by_field(algebra: Any, data: Any, weight: Any) -> list[Any]:
    array = None if isinstance(data, Mapping) else _as_array(data)
    present = list(data) if array is None else array.dtype.names
    if present is not None:
        declared = isinstance(algebra, Declared) and tuple(present) == tuple(algebra._signature.weights.carrier.parts)
        usual = present if declared or field_names(algebra) == ("",) else field_names(algebra)
        names = [find("each field", name, present, "arrays") for name in requested_names(algebra, weight) or usual]
        return [_as_array((data if array is None else array)[name]) for name in names]
    assert array is not None
    if weight is not None:
        raise InputError(f"weight names an attribute, column or field, and a plain array has none; got {brief(weight)}")
    fields = len(field_names(algebra))
    return [array[..., i] for i in range(fields)] if array.ndim == 3 and array.shape[2] == fields > 1 else [array]


def _rebuilt(request: Request, matrix: Matrix) -> Matrix:
    """The same arcs and labels over another algebra. Over truth values, each arc is True."""
    request.refuse("weight source target", "one of our matrices. Use map() to pick a field")
    algebra, nodes, cells, rows, columns = request.algebra, request.nodes, matrix._cells, matrix._rows, matrix._columns
    arcs = to_sparse(cells, matrix._host)
    arcs = arcs.unmerged or arcs
    tails, heads = arcs.tails, arcs.heads
    if nodes is not None:
        wanted = Labels.checked("nodes", nodes)
        if isinstance(rows.values, range) and matrix.shape == (len(wanted),) * 2 and set(rows) != set(wanted):
            rows = columns = wanted  # they name its positions, as for an array
        tails = wanted.positions(rows, "each label of data")[tails]
        heads = wanted.positions(columns, "each label of data")[heads]
        rows = columns = wanted
    if takes_presence(algebra):
        fields = [np.ones(arcs.stored, bool)]
    elif isinstance(cells, PlaneCells) and isinstance(cells.domain.carrier, Scalar):
        fields = [x.copy() for x in cells.field_arrays(arcs.planes)]
    else:
        fields = [objects([cells.element(arcs.planes, place) for place in range(arcs.stored)])]
    result = request.build(rows, columns, tails, heads, fields)
    lost = np.count_nonzero(to_sparse(result._cells, result._stored).pattern.find(tails, heads) < 0)
    if lost and request.absent is None and result._cells.fixed:
        warn(f"{lost:,} arcs weigh {algebra.zero!r}, which in {algebra.name} means no edge. Use map() to convert them.")
    return result


def from_edges(request: Request, edges: Any) -> Matrix:
    needed, view = "(source, target, weight) triples", type(edges).__name__ * (_library(edges) == "networkx")
    if "Edge" in view:
        request, keyed = request.as_the_file_says(view.startswith(("Out", "In"))), getattr(edges, "keys", False)
        edges = [(*row[:2], *row[3:]) for row in edges] if "Multi" in view and keyed else list(edges)
    if isinstance(edges, str | Mapping) or not isinstance(edges, Iterable) or _is_table(edges):
        raise InputError(f"edges must be {needed}; got a {type(edges).__name__}. For tables and graphs use .matrix().")
    rows = edges.tolist() if isinstance(edges, np.ndarray) else list(edges)
    if not set(map(type, rows)) <= {tuple, list} or set(map(len, rows)) not in ({2}, {3}):
        for position, row in enumerate(rows):
            if not isinstance(row, tuple | list | np.ndarray) or len(row) not in (2, 3) or len(row) != len(rows[0]):
                raise InputError(f"edges must be all {needed}, or all pairs; item {position} is {brief(row)}")
    sources, targets = [row[0] for row in rows], [row[1] for row in rows]
    if isinstance(edges, np.ndarray) and edges.dtype.kind == "f" and all(x.is_integer() for x in sources + targets):
        sources, targets = list(map(int, sources)), list(map(int, targets))  # they shared an array with the weights
    weights = [row[2] for row in rows] if rows and len(rows[0]) == 3 else [1] * len(rows)
    one_number = field_names(request.algebra) == ("",) and request.algebra._edge_carrier.leaves
    if (view or request.weight is not None or one_number) and set(map(type, weights)) == {dict}:
        return from_attributes(request, [sources, targets, weights], None)
    if rows:
        request.refuse("weight", "edges with no dict of attributes")
    labels, tails, heads = number_nodes(sources, targets, request.nodes)
    return request.build(labels, labels, tails, heads, [objects(weights)])


def from_data(request: Request, data: Any) -> Matrix:
    algebra, weight, directed = request.algebra, request.weight, request.directed
    if type(data) is np.ndarray and data.ndim == 2 and data.dtype.kind == "f":
        if weight is request.source is request.target is directed is None:  # there is nothing to work out
            return from_arrays(algebra, [data], *labels_for(data.shape, request.nodes), request.gap, request.dtype)
    if isinstance(data, Expression):
        return _rebuilt(request, data.compute())
    if _is_table(data) or (isinstance(data, Mapping) and request.source is not None):
        return _upward.frames.from_table(request, data)
    request.refuse("source target", f"a {type(data).__name__}, as it names a column of a DataFrame")
    if _is(data, "networkx", "Graph"):
        return from_networkx(request, data)
    arrays = _by_field(algebra, data, weight)
    inner = [(), *(part.shape for part in algebra._edge_carrier.parts.values())]
    shapes = {array.shape[:2] if array.shape[2:] in inner else array.shape for array in arrays}
    if list(map(len, shapes)) != [2] or len({_is_sparse(array) for array in arrays}) > 1:
        needed = "2 dimensions, and the same shape and form for every field"
        raise InputError(f"data must have {needed}; got the shape {' and '.join(map(str, shapes))}")
    if _is_sparse(arrays[0]):
        return from_scipy(request, arrays)
    if directed is False:
        raise InputError("directed=False applies to lists of edges; got a dense array. Add its transpose: A + A.T")
    build = from_device if _is(arrays[0], "cupy", "ndarray") else from_arrays
    return build(algebra, arrays, *labels_for(arrays[0].shape[:2], request.nodes), request.gap, request.dtype)
