"""Builds matrices from edges, and planes from their weights, refusing whatever would be wrong or lost."""

from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from decimal import Decimal
from fractions import Fraction
from itertools import chain
from numbers import Integral
from typing import Any, NoReturn

import numpy as np

from .. import _upward
from .._algebra import Algebra, Declared, OverObjects, SetValued, dtype_name
from .._errors import InputError, bad_argument, brief, require, require_count
from .._scalar import EXACT_IN_FLOAT, Record, Scalar, ShapeError, exact, flattened, ir, is_finite, is_number
from .._scalar.arrays import Array, Planes, finite_range, first_failure, has_symbols, is_symbolic, largest, objects
from .._system import require_memory
from .cells import Cells, cells_of
from .elementwise import diagonal, from_entries, joined, nonzero, to_dense, to_sparse
from .labels import LONE, Labels, plain
from .matrix import Matrix
from .planes import PlaneCells

Describe = Callable[[int], str]  # names the edge at a flat position, for error messages


def columns_of(algebra: Declared, weights: Sequence[Any], describe: Describe) -> list[Array]:
    """One array for each scalar field, from a list of elements."""
    carrier = algebra._signature.weights.carrier
    types = set(map(type, weights))
    if isinstance(carrier, Scalar) and types <= {int, float, bool}:
        return [column_of(weights)]
    simple_record = isinstance(carrier, Record) and all(isinstance(f, Scalar) for f in carrier.fields.values())
    if simple_record and types == {tuple} and set(map(len, weights)) == {len(carrier.leaves)}:
        return [column_of(field) for field in zip(*weights, strict=True)]
    with named_edges(describe):
        return [column_of(x.tolist()) if x.dtype == object else x for x in flattened(carrier, weights)]


@contextmanager
def named_edges(describe: Describe) -> Iterator[None]:
    try:
        yield
    except ShapeError as needed:
        raise bad_argument(f"the weight of {describe(needed.position)}", str(needed), needed.value) from None


def column_of(values: Sequence[Any]) -> Array:
    types = set(map(type, values))
    if all(issubclass(t, int | float | np.integer | np.floating | np.bool_) for t in types):
        column = np.array(values)
        # NumPy would round a huge integer to hold it beside a float.
        if column.dtype.kind != "f" or types <= {float} or largest(column) < EXACT_IN_FLOAT:
            return column
    return objects(values)


def _numbers(column: Array, describe: Describe) -> Array:
    """A column of a numeric dtype, or of objects if some entry is exact and has no other home."""
    if column.dtype.kind in "biuf":
        return column
    values = column.reshape(-1).tolist() if column.dtype.kind not in "mM" else list(column.flat)
    for position, x in enumerate(values):
        if is_symbolic(x):
            values[position] = _upward.symbolic.from_sympy(x)
        elif isinstance(x, Decimal):
            values[position] = Fraction(x) if x.is_finite() else float(x)
        elif not is_number(x) or isinstance(x, np.timedelta64):
            raise InputError(f"the weight of {describe(position)} must be made of numbers; got {brief(x)}")
    return column_of(values).reshape(column.shape)


def _is_whole(column: Array) -> Array:
    if column.dtype == object:
        whole = [not is_symbolic(x) and (not is_finite(x) or x == x // 1) for x in column.flat]
        return np.reshape(whole, column.shape)
    return np.floor(column) == column if column.dtype.kind == "f" else np.ones(column.shape, bool)


def _sum_outgrows_floats(column: Array) -> bool:
    if not 2**40 < (size := largest(column)) <= EXACT_IN_FLOAT:
        return size > EXACT_IN_FLOAT
    return np.abs(column.astype(float)).sum(where=abs(column) <= size) >= EXACT_IN_FLOAT


def _choose_dtype(algebra: Declared, columns: Sequence[Array], requested: Any) -> str:
    s = algebra._signature
    kinds = {*s.labels.kinds, *s.weights.kinds}
    name = None if requested is None else dtype_name(requested)
    if kinds == {ir.BOOL}:
        return "bool"
    if name == "bool":
        raise InputError(f"dtype must hold the numbers of {s.weights.carrier!r}; got bool")
    if name:
        return name
    if any(isinstance(x, Fraction) or is_symbolic(x) for c in columns if c.dtype == object for x in c.flat):
        return "object"
    if ir.REAL not in kinds:
        return "int64"
    reals = [column for column, kind in zip(columns, s.weights.kinds, strict=True) if kind == ir.REAL]
    if any(c.dtype.kind in "Oiu" and c.dtype.itemsize == 8 and _sum_outgrows_floats(c) for c in reals):
        whole = all(_is_whole(column).all() and largest(column) < 2**63 for column in reals)
        return "int64" if whole and cells_of(algebra, "int64", algebra._acts).keeps_integers else "object"
    return "float32" if reals and all(column.dtype == np.float32 for column in reals) else "float64"


def to_planes(algebra: Declared, columns: Sequence[Array], dtype: Any, describe: Describe) -> tuple[PlaneCells, Planes]:
    """Checked planes in their stored form. A column already in that form is returned as it is."""
    if dtype is None and algebra._signature.weights.interval and columns[0].dtype == np.float64:  # the usual case
        if _first_outsider(usual := cells_of(algebra, "float64", algebra._acts), columns) is None:
            return usual, (np.ascontiguousarray(columns[0]),)
    columns = [_numbers(column, describe) for column in columns]
    cells = cells_of(algebra, _choose_dtype(algebra, columns, dtype), algebra._acts)

    def refuse(position: Any, needed: str) -> NoReturn:
        flat = [column.flat[position] for column in columns]
        weight = cells.domain.carrier.assemble(x.item() if isinstance(x, np.generic) else x for x in flat)
        raise InputError(f"the weight of {describe(int(position))} must {needed}; got {brief(weight)}")

    if cells.whole and not cells.keeps_integers:
        raise InputError(f"dtype must hold fractions, which {algebra.name!r} can produce; got {cells.dtype}")
    for column in filter(has_symbols, columns if cells.dtype != "object" else ()):
        refuse(list(map(is_symbolic, column.flat)).index(True), f"be a number, for dtype {cells.dtype}")
    if (position := _first_outsider(cells, columns)) is not None:
        zero = "" if cells.arcs else f" or be the zero {algebra.zero!r}"
        refuse(position, f"lie in {cells.domain.carrier!r}{zero}")
    for column, kind in zip(columns, cells.kinds, strict=True):
        if cells.whole and kind == ir.INT:
            if not (whole := _is_whole(column)).all():
                refuse(whole.argmin(), f"be whole, for dtype {cells.dtype}")
            (low, high), limits = finite_range(column), np.iinfo(cells.dtype)
            if dtype is not None and (low < limits.min or high > limits.max):
                refuse((column == (low if low < limits.min else high)).argmax(), f"fit in {cells.dtype}")
        elif kind == ir.REAL and cells.dtype == "float32" and column.dtype != np.float32:
            if (size := largest(column)) > float(np.finfo(np.float32).max):
                refuse((abs(column) == size).argmax(), "fit in float32")
    columns = [_made_exact(cells, *field) for field in zip(columns, cells.kinds, strict=True)]
    return cells, tuple(map(np.ascontiguousarray, cells.settled(columns)))


def _made_exact(cells: PlaneCells, column: Array, kind: str) -> Array:
    """Among exact numbers a float stands for its decimal. So does one past 2⁵³ in a whole-number field."""
    if cells.dtype == "object":
        needed = kind != ir.BOOL and column.dtype == object
    else:
        needed = kind == ir.INT and column.dtype.kind in "fO" and largest(column) >= EXACT_IN_FLOAT
    return objects([x if is_symbolic(x) else exact(x) for x in column.flat]).reshape(column.shape) if needed else column


def _first_outsider(cells: PlaneCells, columns: Sequence[Array]) -> int | None:
    domain, first = cells.domain, columns[0]
    if not first.size:
        return None
    if domain.interval and first.dtype != object:
        if domain.interval[0] <= first.min().item() and first.max().item() <= domain.interval[1]:
            return None
    return first_failure(domain.member, columns)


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
    return Matrix(cells, diagonal(cells, len(labels), cells.one, np.arange(len(labels))), labels, labels)


def vector(algebra: Algebra, data: Any, nodes: Any, dtype: Any) -> Matrix:
    values: Any
    if hasattr(data, "items") and not hasattr(data, "columns"):
        given, values = Labels.checked("the labels of data", list(data.keys())), [plain(x) for _, x in data.items()]
        labels = given if nodes is None else Labels.checked("nodes", nodes)
        heads = labels.positions(given, "each label of data")
    elif isinstance(data, list | tuple) or (isinstance(data, np.ndarray) and data.ndim):
        labels = Labels.checked("nodes", range(len(data)) if nodes is None else nodes)
        heads, values = np.arange(len(data)), data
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
