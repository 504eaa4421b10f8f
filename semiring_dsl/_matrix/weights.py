"""Turns the weights that a user gave into planes, refusing whatever would be wrong or lost."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from decimal import Decimal
from fractions import Fraction
from typing import Any, NoReturn

import numpy as np

from .._algebra import Declared, dtype_name
from .._errors import InputError, bad_argument, brief
from .._scalar import EXACT_IN_FLOAT, Record, Scalar, ShapeError, exact, flattened, ir, is_finite, is_number
from .._scalar.arrays import Array, Planes, finite_range, first_failure, has_symbols, is_symbolic, largest, objects
from .cells import cells_of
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
            from .._scalar.symbolic import from_sympy

            values[position] = from_sympy(x)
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
