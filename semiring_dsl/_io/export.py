"""Matrices as the objects of other libraries."""

from itertools import pairwise
from typing import Any

import numpy as np

from .._algebra import Ranking
from .._backends.cuda import device
from .._errors import InputError
from .._matrix import Closure, Matrix, PlaneCells, Walks, to_dense, to_sparse
from .._planner.paths import origin_of
from .._scalar import Carrier, Complex, Digit, OrNone, Scalar, objects


def _by_field(carrier: Carrier, arrays: list[Any]) -> Any:
    return arrays[0] if len(arrays) == 1 and "" in carrier.parts else dict(zip(carrier.leaf_names, arrays, strict=True))


def _machine_cells(matrix: Matrix, purpose: str) -> PlaneCells:
    cells = matrix._cells
    if not isinstance(cells, PlaneCells) or cells.dtype == "object" or Digit in map(type, cells.domain.leaves):
        raise InputError(f"{purpose} needs machine numbers; got entries that are objects. Use edges() or to_numpy().")
    return cells


def to_pandas(matrix: Matrix) -> Any:
    """An action's weights have no adjacency form, so they come as a table of edges."""
    import pandas as pd

    cells = matrix._cells
    if cells.arcs:
        carrier = matrix.algebra._edge_carrier
        rows = [(tail, head, *carrier.split(weight)) for tail, head, weight in matrix.edges()]
        return pd.DataFrame(rows, columns=["source", "target", *(name or "weight" for name in carrier.parts)])
    if isinstance(cells, PlaneCells) and not isinstance(cells.domain.carrier, Scalar | Complex):
        planes = to_dense(cells, matrix._host).planes
        array = objects([cells.element(planes, index) for index in np.ndindex(matrix._shape)]).reshape(matrix.shape)
    else:
        array = matrix.to_numpy(copy=True)
    if matrix._is_vector:
        return pd.Series(array, pd.Index(matrix.nodes, tupleize_cols=False), copy=False)
    return labelled(matrix, array)


def labelled(matrix: Matrix, array: Any) -> Any:
    import pandas as pd

    index, columns = (pd.Index(list(labels), tupleize_cols=False) for labels in (matrix._rows, matrix._columns))
    return pd.DataFrame(array, index, columns, copy=False)


def route_table(matrix: Matrix, source: Any, target: Any) -> Any:
    import pandas as pd

    node = (origin := origin_of(matrix, "route")).closure()
    if not isinstance(node._op, Closure | Walks) or matrix._is_vector:
        raise InputError(f"route needs a closure, or some rows or columns of one; got {node!r}. Use path().")
    if (nodes := matrix.path(source, target)) is None:
        return None
    arcs = [(*arc, origin.arcs_of(node)[arc]) for arc in pairwise(nodes)]
    return pd.DataFrame(arcs, columns=["source", "target", "weight"])


def to_scipy(matrix: Matrix) -> Any:
    from scipy.sparse import csr_array

    cells = _machine_cells(matrix, "to_scipy")
    entries = to_sparse(cells, matrix._host)
    fields = cells.field_arrays(entries.planes)
    if any(field.dtype == object for field in fields):
        raise InputError("to_scipy needs whole numbers that fit int64; got larger ones. Use edges().")
    carrier = cells.domain.carrier
    if isinstance(carrier, OrNone):  # only what is not None is stored
        carrier, fields = carrier.inner, fields[1:]
    fields = [carrier.array_of(fields)] if isinstance(carrier, Complex) else fields
    starts = entries.starts.astype(np.int32 if entries.stored < 2**31 else np.int64)
    return _by_field(carrier, [csr_array((field, entries.heads, starts), entries.shape, copy=True) for field in fields])


def to_networkx(matrix: Matrix) -> Any:
    import networkx as nx

    if matrix._is_vector:
        raise InputError("to_networkx needs a matrix; got a vector. Use to_pandas().")
    cells = matrix._cells
    graph = nx.MultiDiGraph() if cells.arcs else nx.DiGraph()
    graph.add_nodes_from(matrix.nodes)
    carrier = cells.domain.carrier if isinstance(cells, PlaneCells) else None
    named = carrier if carrier is not None and not isinstance(carrier, Ranking) else None
    names = [name or "weight" for name in named.parts] if named else ["weight"]
    for tail, head, weight in matrix.edges():
        graph.add_edges_from([(tail, head, dict(zip(names, named.split(weight) if named else [weight], strict=True)))])
    return graph


def to_cupy(matrix: Matrix) -> Any:

    cells = _machine_cells(matrix, "to_cupy")
    if cells.arcs or any(plane.dtype == object for plane in matrix._stored.planes):
        raise InputError("to_cupy needs a matrix of labels that fit machine numbers. Use edges().")
    planes = to_dense(cells, matrix._storage).planes
    return _by_field(cells.domain.carrier, [device.upload(x, copy=True).reshape(matrix.shape) for x in planes])
