"""Recognises what `algebra.matrix(data)` was given. Other libraries are never imported just to check."""

from __future__ import annotations

import sys
from collections.abc import Mapping
from typing import Any

import numpy as np

from .._errors import InputError, bad_argument, brief, require_flag, warn
from .._matrix.elementwise import to_sparse
from .._matrix.expression import Expression
from .._matrix.labels import Labels
from .._matrix.matrix import Matrix
from .._matrix.planes import PlaneCells
from .._matrix.weights import column_of
from .._scalar.arrays import objects
from .._scalar.carriers import Bool, Scalar
from .arrays import from_arrays, from_device, labels_for
from .fields import field_names, find, requested_names
from .graphs import from_networkx, from_scipy, without_absent

_KINDS = "a 2-D array, a SciPy sparse array, a NetworkX graph, a DataFrame, or a dict of arrays by field"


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
    if hasattr(data, "__array__"):
        return np.asarray(data)
    hint = " To open a file, use read(path, algebra)." if isinstance(data, str) or hasattr(data, "__fspath__") else ""
    raise InputError(f"{bad_argument('data', _KINDS, data)}.{hint}")


def _by_field(algebra: Any, data: Any, weight: Any) -> list[Any]:
    array = None if isinstance(data, Mapping) else _as_array(data)
    present = list(data) if array is None else array.dtype.names
    if present is not None:
        everything = hasattr(algebra, "_signature") and tuple(present) == tuple(
            algebra._signature.weights.carrier.parts
        )
        names = requested_names(algebra, weight) or (
            present if everything or field_names(algebra) == ("",) else field_names(algebra)
        )
        return [
            _as_array((data if array is None else array)[find("each field", name, present, "arrays")]) for name in names
        ]
    assert array is not None
    if weight is not None:
        raise InputError(
            f"weight names an attribute, a column or a field, and a plain array has none; got {brief(weight)}"
        )
    fields = len(field_names(algebra))
    return [array[..., i] for i in range(fields)] if array.ndim == 3 and array.shape[2] == fields > 1 else [array]


def _rebuilt(algebra: Any, matrix: Matrix, absent: Any, dtype: Any, nodes: Any, directed: bool) -> Matrix:
    """The same arcs and labels over another algebra. Over truth values, each arc is True."""
    cells, rows, columns = matrix._cells, matrix._rows, matrix._columns
    arcs = to_sparse(cells, matrix._host)
    arcs = arcs.unmerged or arcs
    tails, heads = arcs.tails, arcs.heads
    if nodes is not None:
        wanted = Labels.checked("nodes", nodes)
        if isinstance(rows.values, range) and matrix.shape == (len(wanted),) * 2 and set(rows) != set(wanted):
            rows = columns = wanted  # they name its positions, as for an array
        tails, heads = (
            wanted.positions(side, "each label of data")[x] for side, x in ((rows, tails), (columns, heads))
        )
        rows = columns = wanted
    if isinstance(algebra._edge_carrier, Bool):
        fields = [np.ones(arcs.stored, bool)]
    elif isinstance(cells, PlaneCells) and isinstance(cells.domain.carrier, Scalar):
        fields = [x.copy() for x in cells.field_arrays(arcs.planes)]
    else:
        fields = [objects([cells.element(arcs.planes, place) for place in range(arcs.stored)])]
    result = without_absent(algebra, rows, columns, tails, heads, fields, absent, dtype=dtype, directed=directed)
    lost = np.count_nonzero(to_sparse(result._cells, result._stored).pattern.find(tails, heads) < 0)
    if lost and absent is None and result._cells.fixed:
        warn(f"{lost:,} arcs weigh {algebra.zero!r}, which in {algebra.name} means no edge. Use map() to convert them.")
    return result


def from_data(
    algebra: Any, data: Any, weight: Any, absent: Any, dtype: Any, nodes: Any, source: Any, target: Any, directed: Any
) -> Matrix:
    if type(data) is np.ndarray and data.ndim == 2 and data.dtype.kind == "f":
        if weight is source is target is directed is None:  # there is nothing to work out
            return from_arrays(algebra, [data], *labels_for(data.shape, nodes), absent, dtype)
    if directed is not None:
        directed = require_flag("directed", directed)
    if isinstance(data, Expression):
        if not (weight is source is target is None):
            raise InputError(
                "weight, source and target do not apply to one of our matrices. Use map() to pick a field."
            )
        return _rebuilt(algebra, data.compute(), absent, dtype, nodes, directed is not False)
    if _is(data, "pandas", "DataFrame"):
        from .frames import from_frame

        return from_frame(algebra, data, weight, absent, dtype, nodes, source, target, directed)
    if source is not None or target is not None:
        raise InputError(f"source and target name columns of a DataFrame; got a {type(data).__name__}")
    if _is(data, "networkx", "Graph"):
        return from_networkx(algebra, data, weight, absent, dtype, nodes, directed)
    arrays = _by_field(algebra, data, weight)
    inner = [(), *(part.shape for part in algebra._edge_carrier.parts.values())]
    shapes = {array.shape[:2] if array.shape[2:] in inner else array.shape for array in arrays}
    if list(map(len, shapes)) != [2] or len({_is_sparse(array) for array in arrays}) > 1:
        raise InputError(
            "data must have 2 dimensions, and the same shape and form for every field; got the shape "
            f"{' and '.join(map(str, shapes))}"
        )
    if directed is False and arrays[0].shape[0] != arrays[0].shape[1]:
        raise InputError(f"directed=False needs a square matrix; got the shape {arrays[0].shape}")
    if _is_sparse(arrays[0]):
        return from_scipy(algebra, arrays, absent, dtype, nodes, directed is not False)
    if directed is False:
        raise InputError("directed=False applies to lists of edges; got a dense array. Add its transpose: A + A.T")
    build = from_device if _is(arrays[0], "cupy", "ndarray") else from_arrays
    return build(algebra, arrays, *labels_for(arrays[0].shape[:2], nodes), absent, dtype)
