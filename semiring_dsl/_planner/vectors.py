"""Carries a vector, or a sum, through the matrix that it meets, so that a closure is never built whole for it."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._matrix import LONE, Cells, Expression
from .._matrix.nodes import Border, Closure, Product, Reduce, Sum, Walks, Window
from .._scalar import Array
from .rewrite import post_order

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
    backward, n, nodes = meeting.backward, len(arcs._rows), arcs._rows.bordered
    if op.strict:
        seeds = meeting.of(arcs)
    else:
        seeds = meeting.vector if meeting.vector and meeting.picks is None else meeting.of(arcs**0)
        op = replace(op, strict=True, length=op.length + 1) if isinstance(op, Walks) else replace(op, strict=True)
    graph = Expression(Border(backward), (arcs, seeds), cells, nodes, nodes)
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
    for node in post_order(root, lambda node: node._operands if node._has_vector else ()):
        operands, algebra = tuple(new.get(id(x), x) for x in node._operands), node.algebra
        match node._op if node._is_vector and node.shape and not algebra._acts else None:
            case Product():
                backward = node._columns is LONE
                matrix, meeting = operands[not backward], _Meeting(operands[backward], backward)
            case Reduce(axis):
                matrix, meeting = operands[0], _Meeting(None, bool(axis))
            case _:
                same = operands == node._operands
                new[id(node)] = node if same else Expression(node._op, operands, node._cells, node._rows, node._columns)
                continue
        regroups = bool(matrix._operands) and all(algebra._holds(name, assumed) for name in algebra._axiom_names)
        new[id(node)] = _carried(matrix, meeting, node._cells, regroups)
    return new[id(root)]
