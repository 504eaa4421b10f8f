"""Matrices from tables with named columns: a list of edges, or a labelled adjacency table."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from .._errors import InputError, bad_argument, brief, require
from .._matrix import Labels, Matrix, column_of, plain
from .._scalar import Array
from .arrays import from_arrays
from .columns import folded, layout_of, named_ends
from .request import Request, is_blank
from .text import Locate

_TWO_WAY = {
    "directed": dict.fromkeys(["false", "0", "0.0", "no", "f", "n"], True)
    | dict.fromkeys(["true", "1", "1.0", "yes", "t", "y"], False),
    "type": {"undirected": True, "mutual": True, "directed": False},
}


def interleaved(sources: Array, targets: Array) -> Array:
    alike = sources.dtype == targets.dtype or {sources.dtype.kind, targets.dtype.kind} in ({"M"}, {"m"}, {"i"})
    both = np.empty(2 * len(sources), np.result_type(sources, targets) if alike else object)
    both[::2], both[1::2] = (x if alike else pd.Series(x).astype(object).to_numpy() for x in (sources, targets))
    return both


def numbered(both: Array, nodes: Any) -> tuple[Labels, Array]:
    """Integer labels are put in order, and others in order of first appearance."""
    if both.dtype.kind == "i" and len(both) and both.min() >= 0 and both.max() < 4 * len(both):
        present = np.zeros(both.max() + 1, bool)
        present[both] = True
        codes, found = (np.cumsum(present, dtype=np.int32) - 1)[both], np.flatnonzero(present)
    else:
        codes, found = pd.factorize(both, sort=both.dtype.kind in "iu")
    if (codes < 0).any():
        raise InputError(f"every edge needs a source and a target; row {(codes < 0).argmax() // 2} lacks one")
    native = found.dtype.kind in "iu" or set(map(type, found)) == {str}
    labels = Labels(found.tolist() if native else list(map(plain, found)))
    if nodes is not None:
        wanted = Labels.checked("nodes", nodes)
        if missing := [label for label in labels if wanted.find(label) is None]:
            raise InputError(f"nodes must list every end of an edge; it lacks {brief(missing)}")
        labels, codes = wanted, wanted.positions(labels, "nodes")[codes]
    return labels, codes.astype(np.int32)


def _field(column: Any) -> Array:
    if isinstance(column.dtype, np.dtype) and column.dtype != object:
        return column.to_numpy(copy=True)
    return column_of([np.nan if is_blank(x) and x is not None else x for x in column.tolist()])


class Columns:
    """A table of edges whose cells have types of their own."""

    locate: Locate | None = None

    def __init__(self, request: Request, header: list[Any], columns: list[Any]) -> None:
        self.request, self.header, self.columns = request, header, columns

    def numeric(self, index: int) -> bool:
        return self.columns[index].dtype.kind in "biuf"

    def cells(self, index: int) -> list[Any]:
        return list(self.columns[index].tolist())

    def ends(self, source: int, target: int) -> tuple[Labels, Array]:
        """The codes are of each source and its target in turn."""
        return numbered(interleaved(*(np.asarray(self.columns[i]) for i in (source, target))), self.request.nodes)

    def weights(self, indices: list[int]) -> tuple[Array | None, list[Array]]:
        """Which edges have them, if not all, and an array for each field."""
        return None, [_field(self.columns[i]) for i in indices]

    def _two_way(self, taken: list[int]) -> Array | None:
        """From a column of directions, as GMNS and Gephi have."""
        for index, name in enumerate(self.header):
            if (meanings := _TWO_WAY.get(folded(name))) and index not in taken and self.request.directed is None:
                codes, found = pd.factorize(np.asarray(self.columns[index], object), use_na_sentinel=False)
                words = ["" if is_blank(x) else folded(x) for x in found]
                odd = [brief(x) for x in words if x not in meanings]
                if odd and (len(odd) < len(words) or folded(name) == "directed"):
                    raise InputError(f"the column {name!r} must give every direction; got {odd[0]}. Pass directed=.")
                if not odd:
                    taken.append(index)
                    return np.array([meanings[x] for x in words], bool)[codes]
        return None

    def matrix(self) -> Matrix:
        request, header = self.request, self.header
        layout = layout_of(request, header, self.numeric)
        labels, codes = self.ends(layout.source, layout.target)
        tails, heads, taken = codes[::2].copy(), codes[1::2].copy(), [layout.source, layout.target, *layout.weights]
        two_way, kept, fields, used = self._two_way(taken), None, [np.ones(len(tails), int)], "every weight 1"
        if callable(request.weight):
            rows = zip(*map(self.cells, range(len(header))), strict=True)
            dicts = ({name: x for name, x in zip(header, row, strict=True) if not is_blank(x)} for row in rows)
            fields = [request.computed(zip(labels.take(tails), labels.take(heads), dicts, strict=True))]
            used, taken = "weights by a function", list(range(len(header)))
        elif layout.weights:
            kept, fields = self.weights(layout.weights)
            used = f"weights from {brief([header[i] for i in layout.weights])[1:-1]}"
        unused = [name for index, name in enumerate(header) if index not in taken]
        ends = f"columns {brief(header[layout.source])} → {brief(header[layout.target])}"
        request = request.noting(ends, used, f"passed over {brief(unused)[1:-1]}" * bool(unused))
        return request.build(labels, labels, tails, heads, fields, self.locate, two_way, kept)


def _is_adjacency(frame: Any) -> bool:
    kinds = [t.kind for t in frame.dtypes]
    headless = list(frame.columns) in ([0, 1], [0, 1, 2]) and frame.index.dtype.kind == "i"
    if set(frame.index) == set(frame.columns):
        return not (headless and (kinds == ["i", "i", "f"] or any(isinstance(x, str) for x in frame.iloc[:, 0])))
    # Otherwise a table of edges has a plain counter for its index, or says what its ends are.
    counted = frame.index.dtype.kind == "i" and not all(isinstance(name, int) for name in frame.columns)
    return not (counted or headless) and named_ends(list(frame.columns)) is None and set(kinds) <= set("biuf")


def _as_pandas(table: Any) -> Any:
    if isinstance(table, pd.Series):
        if table.index.nlevels != 2:
            raise bad_argument("a Series", "indexed by (source, target). For a vector use vector()", table.index)
        return table.to_frame("weight")
    if isinstance(table, Mapping | np.ndarray):
        return pd.DataFrame(table)
    for method in ("collect", "compute"):  # polars and Dask are lazy
        table = getattr(table, method)() if hasattr(type(table), method) else table
    if hasattr(type(table), "get_columns"):  # polars' own to_pandas would need pyarrow
        boxed = {x.name for x in table.get_columns() if x.null_count() or x.dtype.is_nested()}
        return pd.DataFrame({x.name: x.to_list() if x.name in boxed else x.to_numpy() for x in table.get_columns()})
    table = table.to_pandas() if hasattr(type(table), "to_pandas") else table
    require(isinstance(table, pd.DataFrame), "data", "a table of pandas, polars, Arrow or Dask", type(table))
    return table


def from_table(request: Request, table: Any) -> Matrix:
    frame = _as_pandas(table)
    levels = [name for name in frame.index.names if name not in frame.columns]
    asked = {folded(name) for name in request.names} & {folded(name) for name in levels if name is not None}
    paired = frame.index.nlevels > 1 and frame.columns.nlevels == 1 and set(frame.index) != set(frame.columns)
    if asked or (named_ends(list(frame.columns)) is None and (paired or named_ends([*levels, *frame.columns]))):
        if frame.index.names == [None, None]:
            frame = frame.rename_axis(["source", "target"])
        frame = frame.reset_index(allow_duplicates=True)
    elif not request.names and request.weight is None and _is_adjacency(frame):
        return _from_adjacency(request, frame)
    return Columns(request, list(frame.columns), [frame.iloc[:, i] for i in range(frame.shape[1])]).matrix()


def _from_adjacency(request: Request, frame: Any) -> Matrix:
    nodes = request.nodes
    if request.directed is False:
        raise InputError("directed=False applies to edges; got an adjacency table. Add its transpose: A + A.T")
    rows, columns = (Labels.checked(f"the {name} of data", getattr(frame, name)) for name in ("index", "columns"))
    if nodes is not None or set(rows) == set(columns):
        rows = columns = rows if nodes is None else Labels.checked("nodes", nodes)
        if set(rows) != set(frame.index) or set(rows) != set(frame.columns):
            raise InputError(f"nodes must be the labels of the table; got {brief(nodes)}")
        frame = frame.iloc[frame.index.get_indexer(list(rows)), frame.columns.get_indexer(list(rows))]
    nullable = not all(isinstance(kind, np.dtype) for kind in frame.dtypes)
    array = frame.to_numpy(object, copy=True, na_value=np.nan) if nullable else frame.to_numpy(copy=True)
    matrix = from_arrays(request.algebra, [array], rows, columns, request.gap, request.dtype)
    matrix._note = "an adjacency table, from rows to columns"
    return matrix
