"""Lazy matrix expressions. Building one checks its operands and computes nothing."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Hashable, Iterable
from functools import wraps
from itertools import chain
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar, cast, overload

import numpy as np

from .. import _upward
from .._algebra import Algebra
from .._errors import InputError, LawError, bad_argument, brief, require, require_choice, require_count, suggest
from .._examples import example
from .._scalar import Array, ir, post_order
from .cells import Cells, cells_of
from .labels import LONE, Labels
from .nodes import Closure, Diagonal, Node, Product, Reduce, Scale, Sum, Times, Transpose, Walks, Where, Window
from .notation import written
from .planes import common_dtype

if TYPE_CHECKING:
    from .._planner.plan import Plan
    from .._planner.prepared import Prepared
    from .matrix import Matrix

F = TypeVar("F", bound=Callable[..., object])
_MOST_COMPLETIONS = 10_000


class Options(NamedTuple):
    """The keywords of `compute`, as they were given."""

    method: str = "auto"
    backend: str = "auto"
    paths: bool = False
    progress: bool | None = None
    threads: int | None = None
    assume: Iterable[str] = ()
    max_terms: int = 1_000_000


def _spelled_out(method: F) -> F:
    """A misspelt option is an InputError that suggests the right one."""
    known = list(inspect.signature(method).parameters)[1:]

    @wraps(method)
    def checked(*arguments: object, **options: object) -> object:
        for name in options.keys() - known:
            raise InputError(f"{method.__name__} takes {', '.join(known)}; got {name!r}.{suggest(name, known)}")
        return method(*arguments, **options)

    return cast(F, checked)


@example('(A + A @ A).compute()["a", "c"]', "3.0")
class Expression(_upward.Typeset):
    """A matrix that has not been computed. Combine with `+`, `@`, `*` and `**`, then call `compute()`."""

    _state = "not computed"
    _is_plain = False  # whether its entries are known, and are arcs rather than routes
    __array_ufunc__ = None  # so that `array @ A` reaches our own error

    def __init__(self, op: Node, operands: tuple[Expression, ...], cells: Cells, rows: Labels, columns: Labels) -> None:
        self._op, self._operands, self._cells, self._rows, self._columns = op, operands, cells, rows, columns
        self._shape = len(rows.values), len(columns.values)
        self._side = columns if rows is LONE else rows  # a vector's labels
        self._is_vector = self._has_vector = rows is LONE or columns is LONE
        self._huge = False  # some input holds Python's own numbers
        for operand in operands:
            self._huge, self._has_vector = self._huge or operand._huge, self._has_vector or operand._has_vector

    @property
    def algebra(self) -> Algebra:
        return self._cells.algebra

    @property
    def dtype(self) -> str:
        return self._cells.dtype

    @property
    def shape(self) -> tuple[int, ...]:
        """A vector has one side, and a total has none."""
        return tuple([len(side) for side in (self._rows, self._columns) if side is not LONE])

    @property
    def row_labels(self) -> list[Hashable]:
        return list(self._side)

    @property
    def column_labels(self) -> list[Hashable]:
        return list(self._side if self._is_vector else self._columns)

    @property
    def nodes(self) -> list[Hashable]:
        """Every label, in the order of the longer side."""
        if self._is_vector:
            return list(self._side) if self.shape else []
        longer, shorter = sorted((self._rows, self._columns), key=len, reverse=True)
        return list(longer) if longer is shorter else [*longer, *(x for x in shorter if longer.find(x) is None)]

    def _unary(self, op: Node) -> Expression:
        return Expression(op, (self,), self._cells, self._rows, self._columns)

    def _parts(self) -> list[Expression]:
        return post_order([self], lambda node: node._operands)

    def _select(self, rows: Array | None, columns: Array | None) -> Expression:
        labels = self._rows.take(rows), self._columns.take(columns)
        return Expression(Window(rows, columns), (self,), self._cells, *labels)

    @example('A.star().rows(["a"]).compute().to_numpy().tolist()', "[[0.0, 1.0, 3.0]]")
    def rows(self, labels: Iterable[Hashable]) -> Expression:
        """Only these rows. One row of a closure costs one search."""
        if self._rows is LONE:
            return self.cols(labels)
        return self._select(self._rows.chosen("rows", labels), None)

    @example('A.star().cols(["c"]).compute().to_numpy().tolist()', "[[3.0], [2.0], [0.0]]")
    def cols(self, labels: Iterable[Hashable]) -> Expression:
        """Only these columns, or these entries of a vector."""
        if self._columns is LONE and self._rows is not LONE:
            return self.rows(labels)
        return self._select(None, self._columns.chosen("cols", labels))

    def _line(self, key: Any) -> Expression | None:
        """The vector that a key such as ["a", :] names, if it names one."""
        if self._is_vector or type(key) is not tuple or len(key) != 2 or slice not in map(type, key):
            return None
        for part in key:
            if type(part) is slice and part != slice(None):
                raise bad_argument("each slice", "a bare colon. For part of a matrix use rows() or cols()", part)
        sides = zip(key, (self._rows, self._columns), ("the row", "the column"), strict=True)
        rows, columns = (None if type(x) is slice else np.array([side.position(x, name)]) for x, side, name in sides)
        labels = (self._rows if rows is None else LONE), (self._columns if columns is None else LONE)
        return Expression(Window(rows, columns), (self,), self._cells, *labels)

    def _facing(self, as_row: bool) -> Expression:
        """A vector, turned if need be."""
        return self if (self._rows if as_row else self._columns) is LONE else self.T

    @property
    def T(self) -> Expression:
        """Every arc reversed."""
        return Expression(Transpose(), (self,), self._cells, self._columns, self._rows)

    @example('A.star().where(lambda length: length <= 2).compute()["a", "c"]', "inf")
    def where(self, predicate: Callable[[Any], Any]) -> Expression:
        """The entries for which `predicate` is true. The others become zero."""
        return self._unary(Where(self._cells.predicate(predicate)))

    def map(self, function: Callable[[Any], Any], into: Algebra | None = None) -> Expression:
        """`function` of each arc's weight, as a matrix over `into` or this algebra. No edge stays no edge.

        >>> list(sd.min_plus.from_edges([("a", "b", 4)]).map(lambda w: 1 / w, into=sd.max_min).compute().edges())
        [('a', 'b', 0.25)]
        """
        return _upward.operations.mapped(self, function, into)

    @example('A.kron(A).compute()[("a", "b"), ("b", "c")]', "3.0")
    def kron(self, other: Expression) -> Expression:
        """The Kronecker product, whose labels are pairs: both graphs are travelled in step."""
        return _upward.operations.kron(self, other)

    @example("(A + A).equals(A)", "True")
    def equals(self, other: Expression, *, rtol: float = 0) -> bool:
        """Whether both have the same algebra, labels and entries, in any order. Numbers may differ by `rtol`."""
        return _upward.operations.equals(self, other, rtol)

    @overload
    def sum(self, axis: None = None) -> Any: ...

    @overload
    def sum(self, axis: int) -> Expression: ...

    @example('A.sum(axis=1).compute()["a"]', "1.0")
    def sum(self, axis: int | None = None) -> Expression:
        """⊕ of each column (axis 0) or row (axis 1), as a vector; or of all, which computes to one element."""
        if self._cells.arcs:
            raise InputError("sum needs ⊕, and an Action's weights have none. Take a closure first.")
        if axis is not None and (isinstance(axis, bool) or axis not in range(-len(self.shape), len(self.shape))):
            raise bad_argument("axis", " or ".join(map(str, [None, *range(len(self.shape))])), axis)
        if self._is_vector:
            return self._reduced(int(self._rows is LONE))
        return self._reduced(0)._reduced(1) if axis is None else self._reduced(int(axis) % 2)

    def _reduced(self, axis: int) -> Expression:
        return Expression(Reduce(axis), (self,), self._cells, *((self._rows, LONE) if axis else (LONE, self._columns)))

    @example('A.star().diagonal().compute()["a"]', "0.0")
    def diagonal(self) -> Expression:
        """The entry from each node to itself, as a vector."""
        return Expression(Diagonal(), (self._square("diagonal"),), self._cells, LONE, self._rows)

    @example("A.star().trace().compute()", "0.0")
    def trace(self) -> Any:
        """⊕ of the diagonal. It computes to one element."""
        return self.diagonal().sum()

    def gradient(self, seed: Any) -> Matrix:
        """For a closure: the derivative of Σ seed[u, v] · entry[u, v] by each arc's weight, as a plus_times matrix.

        `seed` is a dict by pair, a matrix or a DataFrame. Over min-plus this is the traffic on each arc.

        >>> A = sd.min_plus.from_edges([("a", "b", 2), ("b", "c", 3), ("a", "c", 9)])
        >>> list(A.star().gradient({("a", "c"): 10}).edges())
        [('a', 'b', 10.0), ('b', 'c', 10.0)]
        """
        return _upward.loads.gradient(self, seed)

    @example('A.star().compute()["a", "c"]', "3.0")
    def star(self, start: Any = None, *, at_most: int | None = None, cycles: str = "raise") -> Expression:
        """The closure I ⊕ A ⊕ A² ⊕ …: every walk, the empty one included.

        `at_most` bounds the number of arcs. For an Action, `start` is the label at the source, and
        `cycles="limit"` lets a gain cycle run until it saturates.
        """
        if not self.algebra._has_one:
            raise LawError(f"star() needs a one, and the Hemiring {self.algebra.name!r} has none. Use plus().")
        return self._closure(False, start, at_most, cycles)

    @example('A.plus().compute()["a", "a"]', "inf")
    def plus(self, start: Any = None, *, at_most: int | None = None, cycles: str = "raise") -> Expression:
        """The closure A ⊕ A² ⊕ …: every walk of at least one arc. It takes the options of `star`."""
        return self._closure(True, start, at_most, cycles)

    def _closure(self, strict: bool, start: Any, at_most: int | None, cycles: str) -> Expression:
        square, cells = self._square("a closure"), self._cells
        if cycles != "raise":
            require_choice("cycles", cycles, ("raise", "limit"))
        if at_most is not None:
            at_most = require_count("at_most", at_most, int(strict))
        flat = None
        if self.algebra._acts:
            if not cells.arcs:
                raise InputError("a closure needs a matrix of an Action's weights; got a matrix of its labels")
            cells = cells_of(self.algebra, self.dtype)
            flat = cells.one if start is None else cells.constant("start", start)
        elif start is not None or cycles != "raise":
            raise InputError(f"start and cycles apply to an Action; got the {self.algebra._kind} {self.algebra.name!r}")
        op = Closure(strict, flat, cycles == "limit") if at_most is None else Walks(at_most, strict, flat)
        return Expression(op, (square,), cells, self._rows, self._rows)

    def _square(self, purpose: str) -> Expression:
        if self._is_vector:
            raise InputError(f"{purpose} needs a square matrix; got a vector")
        return self._aligned(None, self._rows, f"{purpose} needs the same labels on rows and columns")

    def _aligned(self, rows: Labels | None, columns: Labels | None, requirement: str) -> Expression:
        """This matrix with its labels in the given order."""
        side = (columns if self._rows is LONE else rows) if self._is_vector else None
        if side is not None and not self._side.matches(side):
            if self._is_plain or (len(self._side) < len(side) and self.algebra._has_one and not self.algebra._acts):
                return _upward.operations.widened(self, side)
        orders: list[Any] = []
        for ours, wanted in ((self._rows, rows), (self._columns, columns)):
            if wanted is None or ours.matches(wanted):
                orders.append(None)
            elif odd := [x for x in wanted if ours.find(x) is None] + [x for x in ours if wanted.find(x) is None]:
                found = f"{len(wanted)} and {len(ours)} labels, with {brief(odd)} on one side only"
                raise InputError(f"{requirement}; got {found}. Build the matrices with the same nodes=.")
            else:
                orders.append(ours.positions(wanted, "label"))
        return self if orders[0] is None and orders[1] is None else self._select(*orders)

    def _partner(self, symbol: str, other: Any) -> Cells:
        """How the result of combining with `other` is held."""
        needed = "a matrix built by an algebra, as by min_plus.matrix(...)"
        require(isinstance(other, Expression), f"each side of {symbol}", needed, other)
        ours, theirs = self.algebra, other.algebra
        if theirs is not ours and theirs._digest != ours._digest:
            raise InputError(f"both sides of {symbol} must have one algebra; got {ours!r} and {theirs!r}")
        if ours._acts:
            a, b = ("weights" if x._cells.arcs else "labels" for x in (self, other))
            if not {"+": a == b, "@": (a, b) == ("labels", "weights")}.get(symbol):
                raise InputError(f"an Action has labels @ weights, and + of like with like; got {a} {symbol} {b}")
        return cells_of(ours, common_dtype(self.dtype, other.dtype, self._huge or other._huge), self._cells.arcs)

    def _elementwise(self, op: Node, symbol: str, other: Expression) -> Expression:
        cells = self._partner(symbol, other)
        if len(self.shape) != len(other.shape):
            raise InputError(f"both sides of {symbol} must be vectors, or both matrices; got one of each")
        if self._is_vector:
            other = other._facing(self._rows is LONE)
            if not self._side.matches(other._side):
                longer, shorter = sorted([self._side, other._side], key=len, reverse=True)
                both = Labels(list(dict.fromkeys(chain(longer, shorter))))
                rows, columns = (None, both) if self._rows is LONE else (both, None)
                self = self._aligned(rows, columns, f"{symbol} needs the same labels")
        other = other._aligned(self._rows, self._columns, f"both sides of {symbol} need the same labels")
        return Expression(op, (self, other), cells, self._rows, self._columns)

    def __add__(self, other: Expression) -> Expression:
        return self._elementwise(Sum(), "+", other)

    __radd__ = __add__

    def __mul__(self, other: Any) -> Expression:
        return self._elementwise(Times(), "*", other) if isinstance(other, Expression) else self._scaled(other, False)

    def __rmul__(self, other: Any) -> Expression:
        return self._scaled(other, True)

    def _scaled(self, factor: Any, on_left: bool) -> Expression:
        cells: Any = self._cells
        fits = cells.fixed and not self.algebra._acts
        fits = fits and not (hasattr(factor, "shape") and np.ndim(factor) > len(cells.domain.carrier.shape))
        require(fits, "each side of *", "a matrix, or an element of a Semiring of fixed size", factor)
        flat = cells.constant("the factor", factor)
        times, constant, kinds = cells.signature.times.function.inline, ir.constants(flat), cells.domain.kinds
        function = ir.Function.build(lambda x: times(constant, x) if on_left else times(x, constant), kinds)
        return self._unary(Scale(function, flat, on_left))

    def __matmul__(self, other: Expression) -> Expression:
        if self._is_vector and self.algebra._acts and isinstance(getattr(other, "_op", None), Closure | Walks):
            return _upward.operations.started_from(self, other)
        cells, requirement = self._partner("@", other), "in A @ B the columns of A must be the rows of B"
        if self._rows is self._columns is LONE or other._rows is other._columns is LONE:
            raise InputError("each side of @ must be a matrix or a vector; got a total")
        left = self._facing(True) if self._is_vector else self
        right = other._facing(False) if other._is_vector else other
        if left._is_vector and (not right._is_vector or len(left._side) < len(right._side)):
            left = left._aligned(None, right._rows, requirement)
        else:
            right = right._aligned(left._columns, None, requirement)
        return Expression(Product(), (left, right), cells, left._rows, right._columns)

    __rmatmul__ = __matmul__  # only to refuse what is on the left

    def __pow__(self, exponent: int) -> Expression:
        exponent = require_count("the exponent", exponent, int(not self.algebra._has_one))
        if self.algebra._acts:
            raise InputError("an Action's matrix has no powers. For walks of at most k arcs use star(at_most=k).")
        return self._square("a power")._unary(Walks(exponent, exponent > 0, exactly=True))

    @example('A.star().compute(method="dijkstra")["a", "c"]', "3.0")
    def compute(
        self,
        *,
        method: str = "auto",
        backend: str = "auto",
        paths: bool = False,
        progress: bool | None = None,
        threads: int | None = None,
        assume: Iterable[str] = (),
        max_terms: int = 1_000_000,
    ) -> Matrix:
        """Plan and run the expression.

        `paths=True` stores every route. `progress=None` shows bars in a notebook or terminal when
        the work is long. `assume` vouches for unknown laws. `max_terms` caps set-valued results.
        """
        result = _upward.execute.compute(self, Options(method, backend, paths, progress, threads, assume, max_terms))
        return result._entry(0, 0) if self._rows is self._columns is LONE else result

    @_spelled_out
    @example('A.star().prepare()["a", "c"]', "3.0")
    def prepare(
        self,
        *,
        backend: str = "auto",
        progress: bool | None = None,
        threads: int | None = None,
        assume: Iterable[str] = (),
    ) -> Prepared:
        """For a whole closure: factorise it, in memory near the size of the graph, so that pairs take microseconds."""
        return _upward.prepared.Prepared(self, Options("auto", backend, False, progress, threads, assume))

    @_spelled_out
    @example('A.star().explain(method="dijkstra").method', "'dijkstra'")
    def explain(
        self, *, method: str = "auto", backend: str = "auto", paths: bool = False, progress: bool | None = None,
        threads: int | None = None, assume: Iterable[str] = (), max_terms: int = 1_000_000,
    ) -> Plan:  # fmt: skip
        """The plan that `compute` would follow with the same options, and why. For a result, the one it followed."""
        return self._plan(Options(method, backend, paths, progress, threads, assume, max_terms))

    def _plan(self, options: Options) -> Plan:
        return _upward.execute.explain(self, options)

    @_spelled_out
    @example("A.star().to_dask(chunks=2).compute()[0].tolist()", "[0.0, 1.0, 3.0]")
    def to_dask(
        self, chunks: int | None = None, *, method: str = "auto", threads: int | None = None,
        assume: Iterable[str] = (), max_terms: int = 1_000_000,
    ) -> Any:  # fmt: skip
        """A lazy dask.array of the result, in blocks of `chunks` rows."""
        options = Options(method, threads=threads, assume=assume, max_terms=max_terms)
        return _upward.arrays.to_dask(self, chunks, options)

    def __getitem__(self, key: tuple[Hashable, slice] | tuple[slice, Hashable]) -> Expression:
        if (line := self._line(key)) is None:
            raise InputError("this expression is lazy: call .compute() before reading an entry")
        return line

    __iter__ = None

    def _ipython_key_completions_(self) -> list[Hashable]:
        return self.nodes[:_MOST_COMPLETIONS]

    def __array_function__(self, function: Any, types: Any, arguments: Any, options: Any) -> Any:
        return _upward.operations.numpy_function(function, arguments, options)

    if not TYPE_CHECKING:  # so that a type checker still reports a misspelt name

        def __getattr__(self, name: str) -> None:
            hint = ": it is lazy, so call .compute() first" * (name[0] != "_" and hasattr(_upward.matrix.Matrix, name))
            raise AttributeError(f"{type(self).__name__} has no attribute {name!r}{hint}")

    @property
    def _size_text(self) -> str:
        return "a vector of " * self._is_vector + " x ".join(f"{count:,}" for count in self.shape)

    def __repr__(self) -> str:
        formula, legend = written(self)
        where = "; ".join(f"{name} is {matrix._size_text}" for name, matrix in legend.items())
        return f"{formula}  ({self._state}; over {self.algebra.name}; {where})"
