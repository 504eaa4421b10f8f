"""Lazy matrix expressions. Building one checks its operands and computes nothing."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable
from typing import TYPE_CHECKING, Any, NamedTuple

from .. import _upward
from .._algebra.base import Algebra
from .._errors import InputError, LawError, bad_argument, brief, require_choice, require_count
from .._scalar import ir
from .._scalar.capture import frozen
from .._scalar.domain import Flat, flat_constant, is_number
from .._scalar.tracer import trace_test
from .cells import AnyCells, Cells, cells_of, common_dtype
from .labels import Labels

if TYPE_CHECKING:
    from .matrix import Matrix

_RESULT_ONLY = ("path", "to_numpy", "to_pandas", "to_scipy", "to_networkx", "to_cupy", "edges", "update", "next_hops")


class Closure(NamedTuple):
    strict: bool  # without the empty path
    start: Flat | None = None
    at_most: int | None = None
    through_cycles: bool = False


class Expression(_upward.Typeset):
    """A matrix that has not been computed. Combine with `+`, `@`, `*` and `**`, then call `compute()`."""

    __array_ufunc__ = None  # so that `array @ A` reaches our own error

    def __init__(
        self,
        op: str,
        operands: tuple[Expression, ...],
        cells: AnyCells,
        rows: Labels,
        columns: Labels,
        detail: Any = None,
    ) -> None:
        self._op, self._operands, self._detail = op, operands, detail
        self._cells, self._rows, self._columns = cells, rows, columns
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

    def _unary(self, op: str, detail: Any = None) -> Expression:
        return Expression(op, (self,), self._cells, self._rows, self._columns, detail)

    def _select(self, rows: Any, columns: Any) -> Expression:
        return Expression(
            "select", (self,), self._cells, self._rows.take(rows), self._columns.take(columns), (rows, columns)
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
        return Expression("transpose", (self,), self._cells, self._columns, self._rows)

    def where(self, predicate: Callable[[Any], Any]) -> Expression:
        """The entries for which `predicate` is true. The others become zero."""
        if isinstance(self._cells, Cells):
            return self._unary("where", trace_test("predicate", predicate, [self._cells.domain]).function)
        if not callable(predicate):
            raise bad_argument("predicate", "a function of one entry", predicate)
        return self._unary("where", frozen(predicate))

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
        if not self.algebra._acts:
            if start is not None or cycles != "raise":
                raise InputError(
                    f"start and cycles apply to an Action; got the {self.algebra._kind} {self.algebra.name!r}"
                )
            return square._unary("closure", Closure(strict, None, at_most))
        if not isinstance(cells, Cells) or not cells.arcs:
            raise InputError("a closure needs a matrix of an Action's weights; got a matrix of its labels")
        labels = cells.signature.labels
        flat = cells.signature.one if start is None else flat_constant("start", labels.carrier, start)
        if not labels.member(flat or ())[0] or (cells.whole and any(x % 1 > 0 for x in flat or ())):
            raise bad_argument("start", f"a label in {labels.carrier!r} that {cells.dtype} holds", start)
        detail = Closure(strict, flat, at_most, cycles == "limit")
        return Expression("closure", (square,), cells_of(self.algebra, self.dtype), self._rows, self._rows, detail)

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

    def _partner(self, symbol: str, other: Any) -> AnyCells:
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

    def _elementwise(self, op: str, symbol: str, other: Expression) -> Expression:
        cells = self._partner(symbol, other)
        other = other._aligned(self._rows, self._columns, f"both sides of {symbol} need the same labels")
        return Expression(op, (self, other), cells, self._rows, self._columns)

    def __add__(self, other: Expression) -> Expression:
        return self._elementwise("sum", "+", other)

    def __radd__(self, other: Any) -> Expression:
        return self._elementwise("sum", "+", other)

    def __mul__(self, other: Any) -> Expression:
        return self._elementwise("times", "*", other) if isinstance(other, Expression) else self._scaled(other, False)

    def __rmul__(self, other: Any) -> Expression:
        return self._scaled(other, True)

    def _scaled(self, factor: Any, on_left: bool) -> Expression:
        cells = self._cells
        if not isinstance(cells, Cells) or self.algebra._acts or not (is_number(factor) or isinstance(factor, tuple)):
            raise bad_argument("each side of *", "a matrix, or an element of a Semiring of fixed size", factor)
        flat = flat_constant("the factor", cells.domain.carrier, factor)
        if not cells.domain.member(flat)[0] or (cells.whole and any(x % 1 > 0 for x in flat)):
            raise bad_argument("the factor", f"in {cells.domain.carrier!r} and fit {cells.dtype}", factor)
        times, constant = cells.signature.times.function.inline, ir.constants(flat)
        function = ir.Function.build(
            lambda x: times(constant, x) if on_left else times(x, constant), cells.domain.kinds
        )
        return self._unary("scale", (function, factor, on_left))

    def __matmul__(self, other: Expression) -> Expression:
        cells = self._partner("@", other)
        other = other._aligned(self._columns, None, "in A @ B the columns of A must be the rows of B")
        return Expression("product", (self, other), cells, self._rows, other._columns)

    def __rmatmul__(self, other: Any) -> Expression:
        return self @ other

    def __pow__(self, exponent: int) -> Expression:
        exponent = require_count("the exponent", exponent, int(not self.algebra._has_one))
        if self.algebra._acts:
            raise InputError("an Action's matrix has no powers. For walks of at most k arcs use star(at_most=k).")
        return self._square("a power")._unary("power", exponent)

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
        result: Matrix = _upward.compute(self, method, backend, paths, progress, threads, assume, max_terms)
        return result

    def explain(self, **options: Any) -> Any:
        """The plan that `compute` would follow with the same options, and the reasons for it."""
        return _upward.explain(self, **options)

    def to_dask(self, chunks: int | None = None, **options: Any) -> Any:
        """A lazy dask.array of the result in blocks of `chunks` rows. It takes `method`, `threads` and `assume`."""
        return _upward.to_dask(self, chunks, **options)

    def __getitem__(self, key: Any) -> Any:
        raise InputError("this expression is lazy: call .compute() before reading an entry")

    def __getattr__(self, name: str) -> Any:
        hint = ": it is lazy, so call .compute() first" if name in _RESULT_ONLY else ""
        raise AttributeError(f"{type(self).__name__} has no attribute {name!r}{hint}")

    def __repr__(self) -> str:
        from .notation import TEXT, written

        formula, legend = written(self, TEXT)
        where = "; ".join(f"{name} is {matrix.shape[0]:,} x {matrix.shape[1]:,}" for name, matrix in legend.items())
        return f"{formula}  (not computed; over {self.algebra.name}; {where})"
