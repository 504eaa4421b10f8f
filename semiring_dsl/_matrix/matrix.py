"""A matrix whose entries are known: the input of an expression, or its result."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Iterator
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from .. import _upward
from .._errors import InputError, require
from .._examples import example
from .._scalar import Array, Flat, objects
from .cells import Cells
from .elementwise import entries_at, to_dense, to_sparse
from .expression import Expression, Options
from .labels import LONE, Labels, as_list
from .nodes import Given
from .notation import text_table
from .storage import Dense, Storage

if TYPE_CHECKING:
    from networkx import DiGraph
    from pandas import DataFrame

    from .._planner.execute import Origin
    from .._planner.plan import Plan

_SUMS = 4093  # a prime, so that it is unlikely to be the length of a row
SHARED_FROM_BYTES = 1 << 20  # smaller arrays are simply copied on the way in and out


def fingerprint(storage: Storage) -> list[bytes]:
    """Changes if a cell does. Many sums, rather than one, also notice values that swap places."""
    parts = []
    for plane in storage.planes:
        words = plane.reshape(-1).view(f"u{plane.itemsize}")
        body, rest = np.split(words, [len(words) - len(words) % _SUMS])
        parts += [body.reshape(-1, _SUMS).sum(0, dtype=words.dtype).tobytes(), rest.tobytes()]
    return parts


def paired(matrix: Expression, sources: Any, targets: Any) -> tuple[Array, Array]:
    if matrix._is_vector:
        raise InputError("at needs a matrix; got a vector. Use cols().")
    rows, columns = (
        side.positions(labels if isinstance(labels, np.ndarray) else as_list(name, labels), f"each of {name}")
        for side, name, labels in ((matrix._rows, "sources", sources), (matrix._columns, "targets", targets))
    )
    if len(rows) != len(columns):
        raise InputError(f"sources and targets must be equally many; got {len(rows)} and {len(columns)}")
    return rows, columns


@example('A["a", "b"], A["b", "a"], A.shape', "(1.0, inf, (3, 3))")
class Matrix(Expression):
    """A labelled matrix or vector over an algebra. It is never modified: `A[u, v]` reads an entry by its labels."""

    _note = ""  # what was made of the table or file that it came from
    _origin: Origin | None = None  # how a result was computed
    _account: Plan | None = None  # of a result that is no expression's

    def __init__(self, cells: Cells, storage: Storage, rows: Labels, columns: Labels) -> None:
        super().__init__(Given(), (), cells, rows, columns)
        self._stored = storage
        self._huge = any(plane.dtype == object for plane in storage.planes)

    @property
    def _storage(self) -> Storage:
        """The entries, wherever they are."""
        known = self._stored.recall("fingerprint")  # kept where the planes are the user's own arrays
        if known is not None and fingerprint(self._stored) != known:
            raise InputError(
                "the array behind this matrix has changed since .matrix() was called. A large array is read in "
                "place to save memory: build the matrix again, or from a copy."
            )
        return self._stored

    @property
    def _is_plain(self) -> bool:  # type: ignore[override]
        return self._origin is None

    @property
    def _host(self) -> Storage:
        return self._storage.host()

    def _facing(self, as_row: bool) -> Expression:
        if self._is_plain and (self._rows if as_row else self._columns) is not LONE:
            return Matrix(self._cells, self._host.transposed(), self._columns, self._rows)
        return super()._facing(as_row)

    def _plan(self, options: Options) -> Plan:
        return self._account or super()._plan(options)

    def __getitem__(self, key: Any) -> Any:
        if self._is_vector:
            position = self._side.position(key, "the index")
            return self._entry(*((0, position) if self._rows is LONE else (position, 0)))
        if (line := self._line(key)) is not None:
            return line.compute()
        require(isinstance(key, tuple) and len(key) == 2, "the index", "a pair of labels, as in A[source, target]", key)
        return self._entry(self._rows.position(key[0], "the row"), self._columns.position(key[1], "the column"))

    def _flats(self, row: int, column: int) -> list[Flat]:
        storage = self._stored.host()
        places: Any = [(row, column)] if isinstance(storage, Dense) else storage.cell(row, column)
        return [self._cells.flat(storage.planes, place) for place in places]

    def _entry(self, row: int, column: int) -> Any:
        """For an action's weights: None where there is no arc, and a list where there are several."""
        cells, found = self._cells, list(map(self._cells.assemble, self._flats(row, column)))
        if len(found) == 1 or cells.arcs:
            return found[0] if len(found) == 1 else found or None
        return cells.element(cells.filled(1), 0)

    def _is_zero(self, row: int, column: int) -> bool:
        cells, found = self._cells, self._flats(row, column)
        return not found or (not cells.arcs and cells.same(found[0], cells.flat(cells.filled(1), 0)))

    @example('R.at(["a", "b"], ["c", "c"]).tolist()', "[3.0, 2.0]")
    def at(self, sources: Iterable[Hashable], targets: Iterable[Hashable]) -> Array:
        """The entries pair by pair, as an array."""
        if self._cells.arcs:
            raise InputError("an Action's weights have no value for a missing arc. Use edges().")
        return self._cells.as_array(entries_at(self._cells, self._host, *paired(self, sources, targets)))

    @example('A.with_weights([7, 8, 9])["a", "b"]', "7.0")
    def with_weights(self, values: Any) -> Matrix:
        """The same arcs with new weights, in the order of `edges()`. Their ordering for elimination is shared."""
        return _upward.edges.with_weights(self, values)

    @example("next(A.edges())", "('a', 'b', 1.0)")
    def edges(self) -> Iterator[tuple[Hashable, Hashable, Any]]:
        """The (source, target, weight) of every entry that is not zero. One end of a vector's is None."""
        entries = to_sparse(self._cells, self._host)
        for position, (tail, head) in enumerate(zip(entries.tails.tolist(), entries.heads.tolist(), strict=True)):
            yield self._rows[tail], self._columns[head], self._cells.element(entries.planes, position)

    @example('R.path("a", "c"), R.path("c", "a")', "(['a', 'b', 'c'], None)")
    def path(self, source: Hashable, target: Hashable = None) -> list[Hashable] | None:
        """The nodes of a best route, or None. Without `paths=True` it is searched for on demand.

        A vector takes one label, and its route begins or ends at whichever node won.
        """
        if self._is_vector and target is not None:
            raise InputError("path on a vector takes one label; got two")
        ends = (target, source) if self._rows is LONE else (source, target)  # the side that a vector lacks is None
        return _upward.paths.find_path(self, *ends)

    def _route(self, source: Hashable, target: Hashable) -> list[Hashable]:
        """What one entry stands for in a longer route."""
        return [source, target][self._rows is LONE : 1 + (self._columns is not LONE)]

    @example("R.next_hops()[0].tolist()", "[None, 'b', 'b']")
    def next_hops(self) -> Array:
        """For a whole closure: the label to go to first, from each row towards each column, or None."""
        return objects([*self._rows, None])[_upward.paths.hop_positions(self, "next_hops")]

    @example('R.routing_table().loc["a", "c"]', "'b'")
    def routing_table(self) -> DataFrame:
        """`next_hops` as a DataFrame, by label."""
        return _upward.export.labelled(self, self.next_hops())

    @example('R.route("a", "c")["weight"].tolist()', "[1.0, 2.0]")
    def route(self, source: Hashable, target: Hashable) -> DataFrame | None:
        """For a closure: the arcs of `path` with their weights, as a table; None if there is no route."""
        return _upward.export.route_table(self, source, target)

    @example('R.update("a", "c", 2)["a", "c"]', "2.0")
    def update(
        self, source: Hashable = None, target: Hashable = None, weight: Any = ..., *, remove: Hashable = None
    ) -> Matrix:
        """A new closure after one arc is given `weight`, or removed by None; or after the node `remove` is.

        Only the pairs that it can affect are redone.
        """
        if (weight is ...) == (remove is None) or (remove is not None and (source, target) != (None, None)):
            raise InputError("update takes a source, a target and a weight, or else remove= and a node")
        return _upward.update.update(self, source, target, weight, remove)

    @example("R.to_numpy()[0].tolist()", "[0.0, 1.0, 3.0]")
    def to_numpy(self, copy: bool | None = None) -> Array:
        """The entries as an array; a structured one for records.

        A result of over a megabyte comes as a read-only view unless `copy=True`.
        """
        if self._cells.arcs:
            raise InputError("an Action's weights have no value for a missing arc. Use edges() or to_networkx().")
        storage = self._host
        array = self._cells.as_array(to_dense(self._cells, storage).planes)
        if self._is_vector:
            return array.reshape(*self.shape, *array.shape[2:]).copy()
        if array is not storage.planes[0]:
            return array
        if copy or (copy is None and array.nbytes < SHARED_FROM_BYTES):
            return array.copy()
        if storage.recall("fingerprint") is None:
            array.flags.writeable = False  # or the view could be made writable again
        view = array.view()
        view.flags.writeable = False
        return view

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Array:
        return np.asarray(self.to_numpy(copy), dtype)

    @example('R.to_pandas().loc["a"].tolist()', "[0.0, 1.0, 3.0]")
    def to_pandas(self) -> Any:
        """The entries as a labelled DataFrame, or a vector's as a Series."""
        return _upward.export.to_pandas(self)

    @example("A.to_scipy().nnz", "3")
    def to_scipy(self) -> Any:
        """The entries that are not zero as a csr_array, or a dict of them by field. A stored 0 is an edge."""
        return _upward.export.to_scipy(self)

    @example('A.to_networkx().edges["a", "b"]', "{'weight': 1.0}")
    def to_networkx(self) -> DiGraph:
        """A DiGraph with a `weight`, or one attribute for each field, on every edge."""
        return _upward.export.to_networkx(self)

    def to_cupy(self) -> Any:
        """The entries as a CuPy array, or a dict of them by field. A result on the device stays there."""
        return _upward.export.to_cupy(self)

    @property
    def _caption(self) -> str:
        stored, cells = self._stored, self._cells
        entries = partial(stored.remember, "entries", lambda: np.count_nonzero(cells.present(stored.planes)))
        count = "on the GPU" if stored.on_device else f"{stored.stored if stored.sparse else entries():,} entries"
        return f"{self._size_text} over {self.algebra.name}{f', {self.dtype}' * cells.fixed}, {count}"

    def __repr__(self) -> str:
        return text_table(self)
