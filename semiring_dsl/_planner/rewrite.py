"""Turns an expression into steps.

Equal subexpressions are shared, rows and columns are pushed down to where they save most, chains of
products are reordered, and C ⊕ A ⊗ B becomes one step.
"""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from .._matrix import Cells, Expression, Labels, Sparse
from .._matrix.nodes import (
    WHOLE,
    Border,
    Closure,
    Diagonal,
    Given,
    Kron,
    Node,
    Product,
    Reduce,
    Sum,
    Transpose,
    Walks,
    Where,
    Window,
)
from .._scalar import Array

_LONGEST_CHAIN = 24  # ordering a chain is cubic in its length


@dataclass(eq=False)
class Step:
    """A `window` of an operation on its inputs. A product may have a third input, which is added to it."""

    op: Node
    cells: Cells
    inputs: tuple[Step, ...]
    shape: tuple[int, int]
    entries: float  # an estimate
    window: Window = WHOLE
    labels: Labels | None = None  # of a closure, which names its nodes in errors
    node: Any = None  # where it is in the expression
    test: Any = None  # of a closure whose only use is to be filtered by it

    @property
    def name(self) -> str:
        if isinstance(self.op, Walks):
            return "power" if self.op.exactly else "closure"
        return "take" if isinstance(self.op, Window) else type(self.op).__name__.lower()


class Steps:
    """The steps of an expression in running order, and the rewrites that made them, each with its laws."""

    def __init__(self, root: Expression, assumed: frozenset[str] = frozenset()) -> None:
        self.rewrites: dict[str, tuple[str, ...]] = {}
        self._assumed = assumed
        self._same: dict[int, Expression] = {}
        self._uses: Counter[int] = Counter()
        nodes = self._distinct(root)
        asked: dict[int, dict[Window, None]] = defaultdict(dict, {id(nodes[-1]): {WHOLE: None}})
        needs: dict[int, list[tuple[Window, list[tuple[Expression, Window]]]]] = {}
        for node in reversed(nodes):
            needs[id(node)] = [(window, self._needs(node, window)) for window in _widest(node, list(asked[id(node)]))]
            for _, parts in needs[id(node)]:
                for operand, window in parts:
                    asked[id(operand)][window] = None
        self._built: dict[int, dict[Window, Step]] = defaultdict(dict)
        for node in nodes:
            for window, parts in needs[id(node)]:
                self._built[id(node)][window] = self._build(node, window, [self._step_for(*part) for part in parts])
        self.order = self._fused(post_order(self._step_for(nodes[-1], WHOLE), lambda step: step.inputs))

    def _operands(self, node: Expression) -> list[Expression]:
        return [self._same[id(operand)] for operand in node._operands]

    def _distinct(self, root: Expression) -> list[Expression]:
        seen: dict[Any, Expression] = {}
        for node in post_order(root):
            operands = self._operands(node)
            key = (node._op, *map(id, operands))
            if key not in seen:
                self._uses.update(map(id, operands))
            self._same[id(node)] = seen.setdefault(key, node)
        if any(self._uses[id(node)] > 1 and node._operands for node in seen.values()):
            self.rewrites["A subexpression that appears more than once is computed once."] = ()
        return list(seen.values())

    def _factors(self, node: Expression) -> list[Expression]:
        factors, algebra = self._operands(node), node.algebra
        if not algebra._acts and all(algebra._holds(name, self._assumed) for name in algebra._axiom_names):
            while len(factors) < _LONGEST_CHAIN:
                inner = next((i for i, x in enumerate(factors) if x._op == Product() and self._uses[id(x)] == 1), None)
                if inner is None:
                    break
                factors[inner : inner + 1] = self._operands(factors[inner])
        return factors

    def _needs(self, node: Expression, window: Window) -> list[tuple[Expression, Window]]:
        match node._op:
            case Window() as selection:
                part = window.of(selection)
            case Transpose():
                part = Window(window.columns, window.rows)
            case Closure() | Walks() | Kron() | Border():
                part = WHOLE
            case Reduce(axis):
                part = Window(window.rows) if axis else Window(None, window.columns)
            case Diagonal():
                part = Window(window.columns, window.columns)
            case Product():
                return self._cut_factors(node, window)
            case _:
                part = window
        return [(operand, part) for operand in self._operands(node)]

    def _cut_factors(self, node: Expression, window: Window) -> list[tuple[Expression, Window]]:
        factors = self._factors(node)
        # Only the nodes that sparse factors lead to from either end can matter.
        cuts = [window.rows, *[None] * (len(factors) - 1), window.columns]
        for i in reversed(range(1, len(factors))):
            cuts[i] = _support(factors[i], Window(None, cuts[i + 1]), along_rows=True)
        for i in range(1, len(factors)):
            if (reached := _support(factors[i - 1], Window(cuts[i - 1], cuts[i]), along_rows=False)) is not None:
                cuts[i] = Window(reached).of(Window(cuts[i])).rows
        if any(cut is not None for cut in cuts[1:-1]):
            note = "Nodes that a sparse factor never leads to are left out."
            self.rewrites[note] = "zero_annihilates", "plus_identity"
        return [(factor, Window(cuts[i], cuts[i + 1])) for i, factor in enumerate(factors)]

    def _step_for(self, node: Expression, window: Window) -> Step:
        built = self._built[id(node)]
        if window not in built:
            outer, step = next(pair for pair in built.items() if pair[0].covers(window))
            shape = window.shape(node._shape)
            entries = _share(step.entries, step.shape, shape)
            built[window] = Step(window.inside(outer), node._cells, (step,), shape, entries)
        return built[window]

    def _build(self, node: Any, window: Window, inputs: list[Step]) -> Step:
        shape = window.shape(node._shape)
        step = Step(node._op, node._cells, tuple(inputs), shape, shape[0] * shape[1], window, node._rows, node)
        match node._op:
            case Window():
                return inputs[0]
            case Product():
                return self._chain(node, inputs)
            case Given():
                step.entries = _share(node._stored.stored, node._shape, shape)
            case Kron() if window != WHOLE:
                step.op, step.inputs = window, (self._build(node, WHOLE, inputs),)
            case Kron():
                step.entries = inputs[0].entries * inputs[1].entries
            case Closure() | Walks() if isinstance(node._operands[0]._op, Border):
                seeded = "A vector or a sum is carried through the closure: one search, from one more node."
                self.rewrites[seeded] = tuple(name for name in node.algebra._axiom_names if node.algebra._holds(name))
            case Closure() | Walks():
                if shape != node._shape:
                    part, whole = (f"{rows:,} x {columns:,}" for rows, columns in (shape, node._shape))
                    self.rewrites[f"Only {part} of the {step.name}'s {whole} cells are needed."] = ()
            case _:
                step.entries = min(step.entries, sum(operand.entries for operand in inputs))
        return step

    def _chain(self, node: Expression, factors: list[Step]) -> Step:
        @cache
        def best(first: int, last: int) -> tuple[float, Step, bool]:
            if first == last:
                return 0, factors[first], False
            options = []
            for cut in reversed(range(first, last)):  # a tie goes to the order as written
                (left_cost, left, moved), (right_cost, right, _) = best(first, cut), best(cut + 1, last)
                shape, updates = (left.shape[0], right.shape[1]), left.entries * right.entries / max(1, left.shape[1])
                step = Step(Product(), node._cells, (left, right), shape, min(shape[0] * shape[1], updates))
                options.append((left_cost + right_cost + updates, step, moved or cut + 1 < last))
            return min(options, key=lambda option: option[0])

        _, step, moved = best(0, len(factors) - 1)
        if moved:
            reordered = "A chain of products is multiplied in its cheapest order, not from left to right."
            self.rewrites[reordered] = node.algebra._axiom_names
        return step

    def _fused(self, steps: list[Step]) -> list[Step]:
        uses = Counter(id(operand) for step in steps for operand in step.inputs)
        for step in steps:
            if isinstance(step.op, Where) and uses[id(step.inputs[0])] == 1:
                step.inputs[0].test = step.op.predicate
            lone = [x for x in step.inputs if x.op == Product() and len(x.inputs) == 2 and uses[id(x)] == 1]
            if step.op == Sum() and lone and lone[-1].cells.dtype == step.cells.dtype:
                step.op, step.inputs = Product(), (*lone[-1].inputs, step.inputs[step.inputs[0] is lone[-1]])
                fused = "C ⊕ A ⊗ B is one step, which accumulates into a copy of C."
                self.rewrites[fused] = ("plus_associative", "plus_commutative")
        return post_order(steps[-1], lambda step: step.inputs)


def post_order(root: Any, operands: Any = lambda node: node._operands) -> list[Any]:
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


def _widest(node: Expression, windows: list[Window]) -> list[Window]:
    """The windows to compute. The others are cut from these."""
    if len(windows) == 1 or not node._operands:
        return windows
    kept: list[Window] = []
    sizes = {x: (math.prod(x.shape(node._shape)), (x.rows is None) + (x.columns is None)) for x in windows}
    for window in sorted(windows, key=sizes.__getitem__, reverse=True):
        if not any(wider.covers(window) for wider in kept):
            kept.append(window)
    return kept


def _share(entries: float, whole: tuple[int, int], part: tuple[int, int]) -> float:
    return entries * part[0] * part[1] / max(1, whole[0] * whole[1])


def _support(node: Any, window: Window, along_rows: bool) -> Array | None:
    """The rows or columns of a sparse matrix that hold entries, if they are few."""
    while isinstance(node._op, Window):
        node, window = node._operands[0], window.of(node._op)
    if node._operands or not isinstance(node._stored, Sparse):
        return None
    part = node._stored.take(window.rows, window.columns)
    used = np.flatnonzero(np.diff(part.starts) if along_rows else np.bincount(part.heads))
    return used if 2 * len(used) <= part.shape[not along_rows] else None
