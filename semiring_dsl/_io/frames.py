"""Matrices from pandas: a table of edges, or a labelled adjacency table."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from .._errors import InputError, brief
from .._matrix.labels import Labels, plain
from .._matrix.matrix import Matrix
from .._matrix.weights import column_of
from .._scalar.arrays import Array
from .arrays import from_arrays
from .columns import layout_of, named_ends
from .graphs import without_absent


def number_ends(sources: Array, targets: Array, nodes: Any) -> tuple[Labels, Array, Array]:
    """Integer labels are put in order, and others in order of first appearance."""
    both = np.empty(2 * len(sources), sources.dtype if sources.dtype == targets.dtype else object)
    both[::2], both[1::2] = sources, targets
    codes, found = pd.factorize(both, sort=both.dtype.kind in "iu")
    if (codes < 0).any():
        raise InputError(f"every edge needs a source and a target; row {(codes < 0).argmax() // 2} lacks one")
    labels = Labels(found.tolist() if found.dtype.kind in "iu" else [plain(label) for label in found])
    if nodes is not None:
        wanted = Labels.checked("nodes", nodes)
        if missing := [label for label in labels if wanted.find(label) is None]:
            raise InputError(f"nodes must list every end of an edge; it lacks {brief(missing)}")
        labels, codes = wanted, wanted.positions(labels, "nodes")[codes]
    return labels, codes[::2].astype(np.int32), codes[1::2].astype(np.int32)


def _values(series: Any) -> Array:
    if isinstance(series.dtype, np.dtype):
        return series.to_numpy(copy=True)
    return column_of([np.nan if x is pd.NA else x for x in series.tolist()])


def _is_adjacency(frame: Any) -> bool:
    if set(frame.index) == set(frame.columns):
        return True
    # Otherwise a table of edges has a plain counter for its index, or says what its ends are.
    counted = frame.index.dtype.kind == "i" and not all(isinstance(name, int) for name in frame.columns)
    return (
        not counted
        and named_ends(list(frame.columns)) is None
        and all(t.kind in "biuf" for t in frame.dtypes)
        and not (isinstance(frame.index, pd.RangeIndex) and frame.shape[1] <= 3)
    )


def from_frame(
    algebra: Any,
    frame: Any,
    weight: Any,
    absent: Any,
    dtype: Any,
    nodes: Any,
    source: Any,
    target: Any,
    directed: bool | None,
) -> Matrix:
    if source is None and target is None and weight is None and _is_adjacency(frame):
        if directed is False:
            raise InputError(
                "directed=False applies to a table of edges; got an adjacency table. Add its transpose: A + A.T"
            )
        rows, columns = (Labels.checked(f"the {name} of data", getattr(frame, name)) for name in ("index", "columns"))
        if nodes is not None or set(rows) == set(columns):
            rows = columns = rows if nodes is None else Labels.checked("nodes", nodes)
            if set(rows) != set(frame.index) or set(rows) != set(frame.columns):
                raise InputError(f"nodes must be the labels of the table; got {brief(nodes)}")
            frame = frame.iloc[frame.index.get_indexer(list(rows)), frame.columns.get_indexer(list(rows))]
        nullable = not all(isinstance(kind, np.dtype) for kind in frame.dtypes)
        array = frame.to_numpy(object, copy=True, na_value=np.nan) if nullable else frame.to_numpy(copy=True)
        return from_arrays(algebra, [array], rows, columns, absent, dtype)
    layout = layout_of(
        algebra, list(frame.columns), lambda i: frame.dtypes.iloc[i].kind in "biuf", source, target, weight
    )
    sources, targets = (frame.iloc[:, i].to_numpy() for i in (layout.source, layout.target))
    labels, tails, heads = number_ends(sources, targets, nodes)
    fields = [_values(frame.iloc[:, i]) for i in layout.weights] or [np.ones(len(frame), int)]
    return without_absent(
        algebra, labels, labels, tails, heads, fields, absent, dtype=dtype, directed=directed is not False
    )
