"""Matrices as the objects of other libraries."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._errors import InputError
from .._matrix.cells import PlaneCells
from .._matrix.elementwise import to_dense, to_sparse
from .._matrix.matrix import Matrix
from .._scalar.arrays import objects
from .._scalar.carriers import Record, Scalar


def _by_field(cells: PlaneCells, arrays: list[Any]) -> Any:
    carrier = cells.domain.carrier
    return arrays[0] if isinstance(carrier, Scalar) else dict(zip(carrier.leaf_names, arrays, strict=True))


def _machine_cells(matrix: Matrix, purpose: str) -> PlaneCells:
    if not isinstance(matrix._cells, PlaneCells) or matrix.dtype == "object":
        raise InputError(
            f"{purpose} needs entries that are machine numbers; got Python objects. Use edges() or to_numpy()."
        )
    return matrix._cells


def to_pandas(matrix: Matrix) -> Any:
    """An action's weights have no adjacency form, so they come as a table of edges."""
    import pandas as pd

    cells = matrix._cells
    if isinstance(cells, PlaneCells) and cells.arcs:
        names = [name or "weight" for name in cells.domain.carrier.leaf_names]
        rows = [(tail, head, *cells.domain.carrier.flatten(weight)) for tail, head, weight in matrix.edges()]
        return pd.DataFrame(rows, columns=["source", "target", *names])
    if isinstance(cells, PlaneCells) and not isinstance(cells.domain.carrier, Scalar):
        planes = to_dense(cells, matrix._host).planes
        array = objects([cells.element(planes, index) for index in np.ndindex(matrix.shape)]).reshape(matrix.shape)
    else:
        array = matrix.to_numpy(copy=True)
    index, columns = (pd.Index(list(labels), tupleize_cols=False) for labels in (matrix._rows, matrix._columns))
    return pd.DataFrame(array, index, columns, copy=False)


def to_scipy(matrix: Matrix) -> Any:
    from scipy.sparse import csr_array

    cells = _machine_cells(matrix, "to_scipy")
    entries = to_sparse(cells, matrix._host)
    fields = cells.field_arrays(entries.planes)
    if any(field.dtype == object for field in fields):
        raise InputError("to_scipy needs whole numbers that fit int64; got larger ones. Use edges().")
    starts = entries.starts.astype(np.int32 if entries.stored < 2**31 else np.int64)
    return _by_field(cells, [csr_array((field, entries.heads, starts), entries.shape, copy=True) for field in fields])


def to_networkx(matrix: Matrix) -> Any:
    import networkx as nx

    cells = matrix._cells
    graph = nx.MultiDiGraph() if cells.arcs else nx.DiGraph()
    graph.add_nodes_from(matrix.nodes)
    record = (
        cells.domain.carrier if isinstance(cells, PlaneCells) and isinstance(cells.domain.carrier, Record) else None
    )
    graph.add_edges_from(
        (
            tail,
            head,
            dict(zip(record.leaf_names, record.flatten(weight), strict=True)) if record else {"weight": weight},
        )
        for tail, head, weight in matrix.edges()
    )
    return graph


def to_cupy(matrix: Matrix) -> Any:
    from .._backends.cuda.device import upload

    cells = _machine_cells(matrix, "to_cupy")
    if cells.arcs or any(plane.dtype == object for plane in matrix._stored.planes):
        raise InputError("to_cupy needs a matrix of labels that fit machine numbers. Use edges().")
    return _by_field(cells, [upload(plane, copy=True) for plane in to_dense(cells, matrix._storage).planes])
