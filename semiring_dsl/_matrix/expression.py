"""Lazy matrix expressions. Building one checks its operands and computes nothing."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Hashable, Iterable
from functools import wraps
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar, cast

import numpy as np

from .. import _upward
from .._algebra.base import Algebra
from .._errors import InputError, LawError, bad_argument, brief, require_choice, require_count, suggest
from .._scalar import ir
from .._scalar.arrays import Array
from .cells import Cells, cells_of
from .labels import Labels
from .nodes import Closure, Node, Product, Scale, Sum, Times, Transpose, Walks, Where, Window
from .notation import TEXT, written
from .planes import PlaneCells, common_dtype

if TYPE_CHECKING:
    from .._planner.plan import Plan
    from .matrix import Matrix

F = TypeVar("F", bound=Callable[..., object])
_RESULT_ONLY = ("path", "to_numpy", "to_pandas", "to_scipy", "to_networkx", "to_cupy", "edges", "update", "next_hops")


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


class Expression(_upward.Typeset):
    """A matrix that has not been computed. Combine with `+`, `@`, `*` and `**`, then call `compute()`."""

    __array_ufunc__ = None  # so that `array @ A` reaches our own error

    def __init__(self, op: Node, operands: tuple[Expression, ...], cells: Cells, rows: Labels, columns: Labels) -> None:
        self._op, self._operands, self._cells, self._rows, self._columns = op, operands, cells, rows, columns
        self._huge: bool = any(operand._huge for operand in operands)  # some input holds Python's own numbers

    @property
    def algebra(self) -> Algebra:
        return self._cells.algebra

    @property
    def dtype(self) -> str:
        return self._cells.dtype

    @property
    def shape(self) -> tuple[int, int]:
        return len(self._rows), len(self._columns)

    @property
    def row_labels(self) -> list[Hashable]:
        return list(self._rows)

    @property
    def column_labels(self) -> list[Hashable]:
        return list(self._columns)

    @property
    def nodes(self) -> list[Hashable]:
        """Every label, in the order of the longer side."""
        longer, shorter = sorted((self._rows, self._columns), key=len, reverse=True)
        return list(longer) if longer is shorter else [*longer, *(x for x in shorter if longer.find(x) is None)]

    def _unary(self, op: Node) -> Expression:
        return Expression(op, (self,), self._cells, self._rows, self._columns)

    def _select(self, rows: Array | None, columns: Array | None) -> Expression:
        return Expression(
            Window(rows, columns), (self,), self._cells, self._rows.take(rows), self._columns.take(columns)
        )

    def rows(self, labels: Iterable[Hashable]) -> Expression:
        """Only these rows. One row of a closure costs one search."""
        return self._select(self._rows.positions(Labels.checked("rows", labels), "each of rows"), None)

    def cols(self, labels: Iterable[Hashable]) -> Expression:
        """Only these columns."""
        return self._select(None, self._columns.positions(Labels.checked("cols", labels), "each of cols"))

    @property
    def T(self) -> Expression:
        """Every arc reversed."""
        return Expression(Transpose(), (self,), self._cells, self._columns, self._rows)

    def where(self, predicate: Callable[[Any], Any]) -> Expression:
        """The entries for which `predicate` is true. The others become zero."""
        return self._unary(Where(self._cells.predicate(predicate)))

    def star(self, start: Any = None, *, at_most: int | None = None, cycles: str = "raise") -> Expression:
        """The closure I ⊕ A ⊕ A² ⊕ …: every walk, the empty one included.

        `at_most` bounds the number of arcs. For an Action, `start` is the label at the source, and
        `cycles="limit"` lets a gain cycle run until it saturates.
        """
        if not self.algebra._has_one:
            raise LawError(f"star() needs a one, and the Hemiring {self.algebra.name!r} has none. Use plus().")
        return self._closure(False, start, at_most, cycles)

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
        return self._aligned(None, self._rows, f"{purpose} needs the same labels on rows and columns")

    def _aligned(self, rows: Labels | None, columns: Labels | None, requirement: str) -> Expression:
        """This matrix with its labels in the given order."""
        orders: list[Any] = []
        for ours, wanted in ((self._rows, rows), (self._columns, columns)):
            if wanted is None or ours.matches(wanted):
                orders.append(None)
            elif odd := [x for x in wanted if ours.find(x) is None] + [x for x in ours if wanted.find(x) is None]:
                raise InputError(
                    f"{requirement}; got {len(wanted)} and {len(ours)} labels, with {brief(odd)} on one side only. "
                    "Build the matrices with the same nodes=."
                )
            else:
                orders.append(ours.positions(wanted, "label"))
        return self if orders[0] is None and orders[1] is None else self._select(*orders)

    def _partner(self, symbol: str, other: Any) -> Cells:
        """How the result of combining with `other` is held."""
        if not isinstance(other, Expression):
            raise bad_argument(
                f"each side of {symbol}", "a matrix built by an algebra, as by min_plus.matrix(...)", other
            )
        if other.algebra is not self.algebra and other.algebra._digest != self.algebra._digest:
            raise InputError(
                f"both sides of {symbol} must have one algebra; got {self.algebra!r} and {other.algebra!r}"
            )
        if self.algebra._acts:
            held = ["weights" if x._cells.arcs else "labels" for x in (self, other)]
            if not {"+": held[0] == held[1], "@": held == ["labels", "weights"]}.get(symbol):
                raise InputError(
                    f"an Action has labels @ weights, and + of like with like; got {held[0]} {symbol} {held[1]}"
                )
        return cells_of(
            self.algebra, common_dtype(self.dtype, other.dtype, self._huge or other._huge), self._cells.arcs
        )

    def _elementwise(self, op: Node, symbol: str, other: Expression) -> Expression:
        cells = self._partner(symbol, other)
        other = other._aligned(self._rows, self._columns, f"both sides of {symbol} need the same labels")
        return Expression(op, (self, other), cells, self._rows, self._columns)

    def __add__(self, other: Expression) -> Expression:
        return self._elementwise(Sum(), "+", other)

    def __radd__(self, other: Any) -> Expression:
        return self._elementwise(Sum(), "+", other)

    def __mul__(self, other: Any) -> Expression:
        return self._elementwise(Times(), "*", other) if isinstance(other, Expression) else self._scaled(other, False)

    def __rmul__(self, other: Any) -> Expression:
        return self._scaled(other, True)

    def _scaled(self, factor: Any, on_left: bool) -> Expression:
        cells = self._cells
        if (
            not isinstance(cells, PlaneCells)
            or self.algebra._acts
            or (hasattr(factor, "shape") and np.ndim(factor) > len(cells.domain.carrier.shape))
        ):
            raise bad_argument("each side of *", "a matrix, or an element of a Semiring of fixed size", factor)
        flat = cells.constant("the factor", factor)
        times, constant = cells.signature.times.function.inline, ir.constants(flat)
        function = ir.Function.build(
            lambda x: times(constant, x) if on_left else times(x, constant), cells.domain.kinds
        )
        return self._unary(Scale(function, flat, on_left))

    def __matmul__(self, other: Expression) -> Expression:
        cells = self._partner("@", other)
        other = other._aligned(self._columns, None, "in A @ B the columns of A must be the rows of B")
        return Expression(Product(), (self, other), cells, self._rows, other._columns)

    def __rmatmul__(self, other: Any) -> Expression:
        return self @ other

    def __pow__(self, exponent: int) -> Expression:
        exponent = require_count("the exponent", exponent, int(not self.algebra._has_one))
        if self.algebra._acts:
            raise InputError("an Action's matrix has no powers. For walks of at most k arcs use star(at_most=k).")
        return self._square("a power")._unary(Walks(exponent, exponent > 0, exactly=True))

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
        return _upward.execute.compute(self, Options(method, backend, paths, progress, threads, assume, max_terms))

    @_spelled_out
    def explain(
        self, *, method: str = "auto", backend: str = "auto", paths: bool = False, progress: bool | None = None,
        threads: int | None = None, assume: Iterable[str] = (), max_terms: int = 1_000_000,
    ) -> Plan:  # fmt: skip
        """The plan that `compute` would follow with the same options, and why. For a result, the one it followed."""
        return self._plan(Options(method, backend, paths, progress, threads, assume, max_terms))

    def _plan(self, options: Options) -> Plan:
        return _upward.execute.explain(self, options)

    @_spelled_out
    def to_dask(
        self, chunks: int | None = None, *, method: str = "auto", threads: int | None = None,
        assume: Iterable[str] = (), max_terms: int = 1_000_000,
    ) -> Any:  # fmt: skip
        """A lazy dask.array of the result, in blocks of `chunks` rows."""
        return _upward.arrays.to_dask(
            self, chunks, Options(method, threads=threads, assume=assume, max_terms=max_terms)
        )

    if not TYPE_CHECKING:  # so that a type checker still reports these mistakes

        def __getitem__(self, key: object) -> None:
            raise InputError("this expression is lazy: call .compute() before reading an entry")

        def __getattr__(self, name: str) -> None:
            hint = ": it is lazy, so call .compute() first" if name in _RESULT_ONLY else ""
            raise AttributeError(f"{type(self).__name__} has no attribute {name!r}{hint}")

    def __repr__(self) -> str:
        formula, legend = written(self, TEXT)
        where = "; ".join(f"{name} is {matrix.shape[0]:,} x {matrix.shape[1]:,}" for name, matrix in legend.items())
        return f"{formula}  (not computed; over {self.algebra.name}; {where})"
