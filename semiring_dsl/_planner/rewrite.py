"""Turns an expression into steps.

A vector or a sum is carried through the matrix that it meets, so that no closure is built whole for it. Then equal
subexpressions are shared, rows and columns are pushed down to where they save most, chains of products are reordered,
and C ⊕ A ⊗ B becomes one step.
"""

import math
from collections import Counter, defaultdict
from dataclasses import dataclass, replace
from functools import cache
from operator import attrgetter
from typing import Any, NamedTuple

import numpy as np

from .._matrix import LONE, Cells, Expression, Labels, Sparse, nodes
from .._matrix.nodes import WHOLE, Border, Closure, Node, Product, Sum, Walks, Where, Window
from .._scalar import Array, post_order

_LONGEST_CHAIN = 24  # ordering a chain is cubic in its length


_DEEPEST = 6  # a shared part of an expression would be met once for each way to it


class _Meeting(NamedTuple):
    """A vector on the left of a matrix, or `backward` on its right. With no vector, the matrix is summed."""

    vector: Expression | None
    backward: bool
    picks: Array | None = None  # the rows or columns that it meets

    def of(self, matrix: Expression) -> Expression:
        if self.picks is not None:
            matrix = matrix._select(*((None, self.picks) if self.backward else (self.picks, None)))
        if self.vector is None:
            return matrix._reduced(int(self.backward))
        return matrix @ self.vector if self.backward else self.vector @ matrix


def _seeded(op: Closure | Walks, arcs: Expression, meeting: _Meeting, cells: Cells) -> Expression:
    backward, n, labels = meeting.backward, len(arcs._rows), arcs._rows.bordered
    if op.strict:
        seeds = meeting.of(arcs)
    else:
        seeds = meeting.vector if meeting.vector and meeting.picks is None else meeting.of(arcs**0)
        op = replace(op, strict=True, length=op.length + 1) if isinstance(op, Walks) else replace(op, strict=True)
    graph = Expression(Border(backward), (arcs, seeds), cells, labels, labels)
    window, sides = [np.array([n]), np.arange(n)], [LONE, arcs._rows]
    step = -1 if backward else 1
    return Expression(Window(*window[::step]), (graph._unary(op),), cells, *sides[::step])


def _carried(node: Expression, meeting: _Meeting, cells: Cells, regroups: bool, depth: int = 0) -> Expression:
    operands, backward = node._operands, meeting.backward

    def through(part: Expression, meeting: _Meeting = meeting) -> Expression:
        return _carried(part, meeting, cells, regroups, depth + 1)

    match node._op if depth < _DEEPEST and not node._is_vector else None:
        case Closure() | Walks() as op:
            return _seeded(op, operands[0], meeting, cells)
        case Window(rows, columns) if operands[0]._operands:
            near, far = (columns, rows) if backward else (rows, columns)
            result = through(operands[0], meeting._replace(picks=Window(meeting.picks).of(Window(near)).rows))
            return result._select(*((far, None) if backward else (None, far)))
        case Product() if regroups:
            first, second = operands[::-1] if backward else operands
            return through(second, _Meeting(through(first), backward))
        case Sum() if regroups and any(operand._operands for operand in operands):
            return through(operands[0]) + through(operands[1])
    return meeting.of(node)


def lowered(root: Expression, assumed: frozenset[str]) -> Expression:
    """The same value, by an expression in which every such closure is one row or column of a bordered graph's."""
    new: dict[int, Expression] = {}
    for node in post_order([root], lambda node: node._operands if node._has_vector else ()):
        operands, algebra = tuple(new.get(id(x), x) for x in node._operands), node.algebra
        match node._op if node._is_vector and node.shape and not algebra._acts else None:
            case Product():
                backward = node._columns is LONE
                matrix, meeting = operands[not backward], _Meeting(operands[backward], backward)
            case nodes.Reduce(axis):
                matrix, meeting = operands[0], _Meeting(None, bool(axis))
            case _:
                same = operands == node._operands
                new[id(node)] = node if same else Expression(node._op, operands, node._cells, node._rows, node._columns)
                continue
        regroups = bool(matrix._operands) and all(algebra._holds(name, assumed) for name in algebra._axiom_names)
        new[id(node)] = _carried(matrix, meeting, node._cells, regroups)
    return new[id(root)]


@dataclass(eq=False)
class Step:
    """A `window` of an operation on its inputs. A product may have a third input, which is added to it."""

    op: Node
    cells: Cells
    inputs: "tuple[Step, ...]"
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
        distinct = self._distinct(root)
        asked: dict[int, dict[Window, None]] = defaultdict(dict, {id(distinct[-1]): {WHOLE: None}})
        needs: dict[int, list[tuple[Window, list[tuple[Expression, Window]]]]] = {}
        for node in reversed(distinct):
            needs[id(node)] = [(window, self._needs(node, window)) for window in _widest(node, list(asked[id(node)]))]
            for _, parts in needs[id(node)]:
                for operand, window in parts:
                    asked[id(operand)][window] = None
        self._built: dict[int, dict[Window, Step]] = defaultdict(dict)
        for node in distinct:
            for window, parts in needs[id(node)]:
                self._built[id(node)][window] = self._build(node, window, [self._step_for(*part) for part in parts])
        self.order = self._fused(post_order([self._step_for(distinct[-1], WHOLE)], attrgetter("inputs")))

    def _operands(self, node: Expression) -> list[Expression]:
        return [self._same[id(operand)] for operand in node._operands]

    def _distinct(self, root: Expression) -> list[Expression]:
        seen: dict[Any, Expression] = {}
        for node in root._parts():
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
            case nodes.Transpose():
                part = Window(window.columns, window.rows)
            case Closure() | Walks() | nodes.Kron() | Border():
                part = WHOLE
            case nodes.Reduce(axis):
                part = Window(window.rows) if axis else Window(None, window.columns)
            case nodes.Diagonal():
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
            case nodes.Given():
                step.entries = _share(node._stored.stored, node._shape, shape)
            case nodes.Kron() if window != WHOLE:
                step.op, step.inputs = window, (self._build(node, WHOLE, inputs),)
            case nodes.Kron():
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
        return post_order(steps[-1:], attrgetter("inputs"))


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
