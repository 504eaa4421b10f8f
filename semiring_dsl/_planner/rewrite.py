"""Turns an expression into steps.

Equal subexpressions are shared, rows and columns are pushed down to where they save most, chains of
products are reordered, and C ⊕ A ⊗ B becomes one step.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any

import numpy as np

from .._matrix.expression import Expression
from .._matrix.storage import Sparse
from .._scalar.arrays import Array

_LONGEST_CHAIN = 24  # ordering a chain is cubic in its length


@dataclass(frozen=True, eq=False)
class Window:
    """Positions of rows and of columns. None means all of them."""

    rows: Array | None = None
    columns: Array | None = None

    @cached_property
    def key(self) -> tuple[bytes | None, ...]:
        return tuple(None if side is None else side.tobytes() for side in (self.rows, self.columns))

    def covers(self, other: Window) -> bool:
        pairs = ((self.rows, other.rows), (self.columns, other.columns))
        return all(ours is None or (theirs is not None and np.isin(theirs, ours).all()) for ours, theirs in pairs)

    def inside(self, outer: Window) -> Window:
        """The same cells, as positions within a window that covers them."""

        def places(ours: Array | None, theirs: Array | None) -> Array | None:
            if ours is None or theirs is None:
                return ours
            order = np.argsort(theirs)
            return order[np.searchsorted(theirs, ours, sorter=order)]

        return Window(places(self.rows, outer.rows), places(self.columns, outer.columns))

    def of(self, rows: Array | None, columns: Array | None) -> Window:
        """This window on a selection, as positions in what was selected from."""
        pairs = ((self.rows, rows), (self.columns, columns))
        return Window(*(ours if theirs is None else theirs if ours is None else theirs[ours] for ours, theirs in pairs))

    def shape(self, whole: tuple[int, int]) -> tuple[int, int]:
        return whole[0] if self.rows is None else len(self.rows), whole[1] if self.columns is None else len(
            self.columns
        )


WHOLE = Window()


@dataclass(eq=False)
class Step:
    """A `window` of `node`. A product may have a third input, which is added to it."""

    op: str
    node: Expression
    inputs: tuple[Step, ...]
    shape: tuple[int, int]
    entries: float  # an estimate
    window: Window = WHOLE


class Steps:
    """The steps of an expression in running order, and the rewrites that made them."""

    def __init__(self, root: Expression, assumed: frozenset[str] = frozenset()) -> None:
        self.rewrites: dict[str, None] = {}
        self._assumed = assumed
        self._same: dict[int, Expression] = {}
        self._uses: Counter[int] = Counter()
        nodes = self._distinct(root)
        asked: dict[int, dict[Any, Window]] = defaultdict(dict, {id(nodes[-1]): {WHOLE.key: WHOLE}})
        needs: dict[int, list[tuple[Window, list[tuple[Expression, Window]]]]] = {}
        for node in reversed(nodes):
            needs[id(node)] = [
                (window, self._needs(node, window)) for window in _widest(node, list(asked[id(node)].values()))
            ]
            for _, parts in needs[id(node)]:
                for operand, window in parts:
                    asked[id(operand)][window.key] = window
        self._built: dict[int, dict[Any, tuple[Window, Step]]] = defaultdict(dict)
        for node in nodes:
            for window, parts in needs[id(node)]:
                self._built[id(node)][window.key] = (
                    window,
                    self._build(node, window, [self._step_for(*part) for part in parts]),
                )
        self.order = self._fused(post_order(self._step_for(nodes[-1], WHOLE), lambda step: step.inputs))

    def _operands(self, node: Expression) -> list[Expression]:
        return [self._same[id(operand)] for operand in node._operands]

    def _distinct(self, root: Expression) -> list[Expression]:
        seen: dict[Any, Expression] = {}
        for node in post_order(root, lambda node: node._operands):
            operands = self._operands(node)
            key = (node._op, _detail_key(node), *map(id, operands))
            if key not in seen:
                self._uses.update(map(id, operands))
            self._same[id(node)] = seen.setdefault(key, node)
        if any(self._uses[id(node)] > 1 and node._op != "matrix" for node in seen.values()):
            self.rewrites["A subexpression that appears more than once is computed once."] = None
        return list(seen.values())

    def _factors(self, node: Expression) -> list[Expression]:
        factors, algebra = self._operands(node), node.algebra
        if not algebra._acts and all(algebra._holds(name, self._assumed) for name in algebra._axiom_names):
            while len(factors) < _LONGEST_CHAIN:
                inner = next((i for i, x in enumerate(factors) if x._op == "product" and self._uses[id(x)] == 1), None)
                if inner is None:
                    break
                factors[inner : inner + 1] = self._operands(factors[inner])
        return factors

    def _needs(self, node: Expression, window: Window) -> list[tuple[Expression, Window]]:
        op, operands = node._op, self._operands(node)
        if op == "select":
            return [(operands[0], window.of(*node._detail))]
        if op == "transpose":
            return [(operands[0], Window(window.columns, window.rows))]
        if op != "product":
            return [(operand, WHOLE if op in ("closure", "power") else window) for operand in operands]
        factors = self._factors(node)
        # Only the nodes that sparse factors lead to from either end can matter.
        cuts = [window.rows, *[None] * (len(factors) - 1), window.columns]
        for i in reversed(range(1, len(factors))):
            cuts[i] = _support(factors[i], Window(None, cuts[i + 1]), along_rows=True)
        for i in range(1, len(factors)):
            if (reached := _support(factors[i - 1], Window(cuts[i - 1], cuts[i]), along_rows=False)) is not None:
                cuts[i] = Window(reached).of(cuts[i], None).rows
        return [(factor, Window(cuts[i], cuts[i + 1])) for i, factor in enumerate(factors)]

    def _step_for(self, node: Expression, window: Window) -> Step:
        built = self._built[id(node)]
        if window.key not in built:
            outer, step = next(pair for pair in built.values() if pair[0].covers(window))
            shape = window.shape(node.shape)
            built[window.key] = (
                window,
                Step("take", node, (step,), shape, _share(step.entries, step.shape, shape), window.inside(outer)),
            )
        return built[window.key][1]

    def _build(self, node: Any, window: Window, inputs: list[Step]) -> Step:
        op, shape = node._op, window.shape(node.shape)
        if op == "select":
            return inputs[0]
        if op == "product":
            return self._chain(node, inputs)
        if op == "matrix":
            entries = _share(node._stored.stored, node.shape, shape)
        elif op in ("closure", "power"):
            entries = shape[0] * shape[1]
            if shape != node.shape:
                part, whole = (f"{rows:,} x {columns:,}" for rows, columns in (shape, node.shape))
                self.rewrites[f"Only {part} of the {op}'s {whole} cells are needed."] = None
        else:
            entries = min(shape[0] * shape[1], sum(step.entries for step in inputs))
        return Step(op, node, tuple(inputs), shape, entries, window if op in ("matrix", "closure", "power") else WHOLE)

    def _chain(self, node: Expression, factors: list[Step]) -> Step:
        @cache
        def best(first: int, last: int) -> tuple[float, Step, bool]:
            if first == last:
                return 0, factors[first], False
            options = []
            for cut in reversed(range(first, last)):  # a tie goes to the order as written
                (left_cost, left, moved), (right_cost, right, _) = best(first, cut), best(cut + 1, last)
                shape, updates = (left.shape[0], right.shape[1]), left.entries * right.entries / max(1, left.shape[1])
                step = Step("product", node, (left, right), shape, min(shape[0] * shape[1], updates))
                options.append((left_cost + right_cost + updates, step, moved or cut + 1 < last))
            return min(options, key=lambda option: option[0])

        _, step, moved = best(0, len(factors) - 1)
        if moved:
            self.rewrites["A chain of products is multiplied in its cheapest order, not from left to right."] = None
        return step

    def _fused(self, steps: list[Step]) -> list[Step]:
        uses = Counter(id(operand) for step in steps for operand in step.inputs)
        for step in steps:
            lone = [
                x
                for x in step.inputs
                if step.op == "sum" and x.op == "product" and len(x.inputs) == 2 and uses[id(x)] == 1
            ]
            if lone and lone[-1].node.dtype == step.node.dtype:
                step.op, step.inputs = "product", (*lone[-1].inputs, step.inputs[step.inputs[0] is lone[-1]])
                self.rewrites["C ⊕ A ⊗ B is one step, which accumulates into a copy of C."] = None
        return post_order(steps[-1], lambda step: step.inputs)


def post_order(root: Any, operands: Any) -> list[Any]:
    """Without recursion, since a loop can build a deep expression."""
    done: dict[int, Any] = {}
    pending = [root]
    while pending:
        missing = [operand for operand in operands(pending[-1]) if id(operand) not in done]
        if missing:
            pending += reversed(missing)
        else:
            done.setdefault(id(pending[-1]), pending[-1])
            pending.pop()
    return list(done.values())


def _detail_key(node: Expression) -> Any:
    op, detail = node._op, node._detail
    if op == "select":
        return Window(*detail).key
    if op in ("where", "scale"):
        function = detail if op == "where" else detail[0]
        return getattr(function, "digest", id(function))
    return id(node) if op == "matrix" else detail


def _widest(node: Expression, windows: list[Window]) -> list[Window]:
    """The windows to compute. The others are cut from these."""
    if len(windows) == 1 or node._op == "matrix":
        return windows
    kept: list[Window] = []
    for window in sorted(
        windows, key=lambda w: (np.prod(w.shape(node.shape)), (w.rows is None) + (w.columns is None)), reverse=True
    ):
        if not any(wider.covers(window) for wider in kept):
            kept.append(window)
    return kept


def _share(entries: float, whole: tuple[int, int], part: tuple[int, int]) -> float:
    return entries * part[0] * part[1] / max(1, whole[0] * whole[1])


def _support(node: Any, window: Window, along_rows: bool) -> Array | None:
    """The rows or columns of a sparse matrix that hold entries, if they are few."""
    while node._op == "select":
        node, window = node._operands[0], window.of(*node._detail)
    if node._op != "matrix" or not isinstance(node._stored, Sparse):
        return None
    part = node._stored.take(window.rows, window.columns)
    used = np.flatnonzero(np.diff(part.starts) if along_rows else np.bincount(part.heads))
    return used if 2 * len(used) <= part.shape[not along_rows] else None
