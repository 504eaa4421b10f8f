"""The rest of what can be done with matrices: maps, Kronecker products, comparison, and NumPy's functions."""

import re
from collections.abc import Callable
from dataclasses import replace
from functools import reduce
from itertools import product
from typing import Any

import numpy as np

from .. import _upward
from .._algebra import Algebra, Declared
from .._errors import InputError, require
from .._scalar import Array, frozen, ir, is_number, trace
from .._system import require_memory
from .cells import Cells, cells_of
from .edges import from_arcs
from .elementwise import empty, entries_at, to_dense, to_sparse
from .expression import Expression, Options
from .labels import LONE, Labels
from .matrix import Matrix
from .nodes import Kron, Map, Window
from .planes import PlaneCells
from .storage import Dense, Sparse, Storage


def widened(vector: Any, labels: Labels) -> Expression:
    """A vector, with zero at the labels that it leaves out."""
    cells, as_row = vector._cells, vector._rows is LONE
    places = labels.positions(vector._side, "each label of the vector")
    if not vector._is_plain:
        identity = Matrix(cells, empty(cells, (len(labels),) * 2), labels, labels) ** 0
        return vector @ identity._select(places, None) if as_row else identity._select(None, places) @ vector
    entries = to_sparse(cells, vector._facing(True)._host)
    heads = places[entries.heads]
    row = Matrix(cells, Sparse.of((1, len(labels)), entries.starts, heads, entries.planes), LONE, labels)
    return row._facing(as_row)


def started_from(vector: Expression, closure: Any) -> Expression:
    """An Action's closure has one start, so each value in the vector takes a closure of its own."""
    vector._partner("@", arcs := closure._operands[0])
    if closure._op.start != closure._cells.one:
        raise InputError("x @ A.star() takes its starts from x; got start= as well")
    known, groups = vector._facing(True).compute(), dict[Any, list[int]]()
    for _, label, _ in known.edges():
        flat = known._flats(0, known._side.position(label, "label"))[0]
        start = flat if known._cells.fixed else type(closure._op.start)(flat)
        groups.setdefault(start, []).append(arcs._rows.position(label, "each label of the vector"))
    closures = (Expression(replace(closure._op, start=x), (arcs,), closure._cells, *[arcs._rows] * 2) for x in groups)
    parts = [x._select(np.array(rows), None).sum(0) for x, rows in zip(closures, groups.values(), strict=True)]
    return reduce(Expression.__add__, parts) if parts else closure._select(np.arange(0), None).sum(0)


def mapped(matrix: Expression, function: Any, into: Algebra | None) -> Expression:
    source, into = matrix._cells, matrix.algebra if into is None else into
    require(isinstance(into, Algebra), "into", "an algebra, such as max_min", into)
    require(callable(function), "function", "a function of one weight", function)
    dtype, traced = "float64", isinstance(source, PlaneCells) and isinstance(into, Declared)
    if isinstance(into, Declared):
        kinds = {*into._signature.labels.kinds, *into._signature.weights.kinds}
        kept = "object" if matrix._huge else source.dtype if source.dtype in ("object", "float32") else None
        dtype = "bool" if kinds == {ir.BOOL} else kept or ("float64" if ir.REAL in kinds else "int64")
    if traced:
        function = trace("function", function, [source.domain], into._edge_carrier, may_raise=True).function  # type: ignore[attr-defined]
    op = Map(function if traced else frozen(function), (matrix._rows, matrix._columns))
    return Expression(op, (matrix,), cells_of(into, dtype, into._acts), matrix._rows, matrix._columns)


def map_entries(op: Map, window: Window, source: Any, target: Cells, storage: Storage) -> Storage:
    entries = to_sparse(source, storage)
    entries, function = entries.unmerged or entries, op.function
    weights: Any
    if isinstance(function, ir.Function):
        types = [np.bool_ if function.steps[x].kind == ir.BOOL else np.float64 for x in function.outputs]
        planes = source.exactly(entries.planes) if target.dtype == "object" else entries.planes
        weights = source._run(function, planes, types)
    else:
        weights = [function(source.element(entries.planes, place)) for place in range(entries.stored)]
    rows, columns = (side.take(part) for side, part in zip(op.labels, (window.rows, window.columns), strict=True))
    result = from_arcs(target.algebra, rows, columns, entries.tails, entries.heads, weights, dtype=target.dtype)._stored
    return to_dense(target, result) if isinstance(storage, Dense) and not target.arcs else result


def kron(a: Expression, b: Expression) -> Expression:
    if a.algebra._acts or getattr(a.algebra, "_lists_nodes", False):
        raise InputError(f"kron needs a ⊗ that takes any two weights, and {a.algebra.name!r} has none")
    cells = a._partner("kron", b)
    if len(a.shape) != len(b.shape):
        raise InputError("both sides of kron must be vectors, or both matrices; got one of each")
    b = b._facing(a._rows is LONE) if a._is_vector else b
    require_memory(200 * sum(x * y for x, y in zip(a._shape, b._shape, strict=True)), "The labels of this kron")

    def pairs(ours: Labels, theirs: Labels) -> Labels:
        return LONE if ours is LONE else Labels(list(product(ours, theirs)))

    rows = pairs(a._rows, b._rows)
    columns = rows if a._rows is a._columns and b._rows is b._columns else pairs(a._columns, b._columns)
    return Expression(Kron(), (a, b), cells, rows, columns)


def _close(a: Any, b: Any, rtol: float) -> bool:
    if isinstance(a, tuple | list) and isinstance(b, tuple | list):
        return len(a) == len(b) and all(_close(x, y, rtol) for x, y in zip(a, b, strict=True))
    return bool(a == b or (is_number(a) and is_number(b) and abs(a - b) <= rtol * min(abs(a), abs(b))))


def equals(a: Expression, b: Any, rtol: Any) -> bool:
    require(isinstance(b, Expression), "other", "a matrix or vector built by an algebra", b)
    require(is_number(rtol) and 0 <= rtol < 1, "rtol", "a number from 0 to 1", rtol)
    b = b._facing(a._rows is LONE) if a._is_vector and b._is_vector else b
    if (a.algebra._digest, a._cells.arcs, a.shape) != (b.algebra._digest, b._cells.arcs, b.shape):
        return False
    if not all(x.matches(y) or set(x) == set(y) for x, y in ((a._rows, b._rows), (a._columns, b._columns))):
        return False
    cells, sides = a._cells, (a, b._aligned(a._rows, a._columns, ""))
    ours, theirs = (to_sparse(x._cells, _upward.execute.compute(x, Options())._host) for x in sides)
    if ours.stored != theirs.stored:
        return False
    if cells.arcs:  # parallel arcs are compared in order of weight
        arcs = [zip(*(field.tolist() for field in (x.tails, x.heads, *x.planes)), strict=True) for x in (ours, theirs)]
        listed = [sorted(x, key=None if cells.fixed else repr) for x in arcs]
        return all(x[:2] == y[:2] and _close(x[2:], y[2:], rtol) for x, y in zip(*listed, strict=True))
    if (theirs.pattern.find(ours.tails, ours.heads) < 0).any():
        return False
    planes = entries_at(b._cells, theirs, ours.tails, ours.heads)

    def close(x: Array, y: Array) -> Array:
        if object in (x.dtype, y.dtype):
            return np.frompyfunc(_close, 3, 1)(x, y, rtol).astype(bool)
        return np.isclose(x, y, rtol, 0) | np.isclose(y, x, rtol, 0)

    same = cells.equal(ours.planes, planes)
    return bool((same | np.all(list(map(close, ours.planes, planes)), axis=0) if rtol else same).all())


_WITH_THE_ALGEBRA: dict[str, Callable[..., Any]] = {
    "dot": lambda a, b: a @ b,
    "kron": kron,
    "sum": lambda a, axis=None: a.sum(axis),
    "trace": lambda a: a.trace(),
    "diagonal": lambda a: a.diagonal(),
    "transpose": lambda a: a.T,
    "matrix_power": lambda a, n: a**n,
}
_WITHOUT_ARITHMETIC = re.compile("array_equal|allclose|isclose|shape|ndim|size|copy|save(txt|z)?")


def numpy_function(function: Any, arguments: Any, options: Any) -> Any:
    def plain(x: Any) -> Any:
        return np.asarray(x.compute()) if isinstance(x, Expression) else x

    name = function.__name__
    if _WITHOUT_ARITHMETIC.fullmatch(name):
        return function(*map(plain, arguments), **{key: plain(x) for key, x in options.items()})
    operands = arguments[: 1 + (name in ("dot", "kron"))]
    if name not in _WITH_THE_ALGEBRA or not all(isinstance(x, Expression) for x in operands):
        remedy = "If that is meant, pass np.asarray(A)."
        raise TypeError(f"numpy.{name} would use ordinary arithmetic, not the algebra's. {remedy}")
    return _WITH_THE_ALGEBRA[name](*arguments, **options).compute()
