"""The best of all walks where ⊗ does not distribute: keep every undominated label, and choose only at the end."""

from __future__ import annotations

from dataclasses import replace
from functools import lru_cache, partial
from typing import Any

import numpy as np

from ..._matrix.storage import Sparse
from ..._scalar import ir
from ..._scalar.arrays import Array, Planes
from ..cpu.vocabulary import Ints, Labels, better, kernel, load, store
from ..launch import Setup, number_modes
from ..program import EXACT, FLOAT, LIMITS, POINT, Program, blank_program
from ..query import Answer, Query
from ..runner import Runner, offset
from .label_search import Found, LabelSearch, find_labels
from .set_products import define_search


@kernel
def keep_best(count: int, found: Labels, nodes: Ints, row: Labels, chosen: Ints) -> None:
    """Of equal labels the first is kept, whose walk is the shortest."""
    for label in range(count):
        if better(load(found, label), load(row, nodes[label])):
            store(row, nodes[label], load(found, label))
            chosen[nodes[label]] = label


KERNELS = (find_labels, keep_best)


def _program(cells: Any, mode: str) -> Program:
    """An action's start is passed in the place of limits, so that a new one compiles nothing."""
    key, s = ("dominance", cells.dtype, mode), cells.signature
    if key not in cells.algebra._derived:
        program, times = blank_program(cells, mode, POINT, LIMITS), s.times.function.inline
        program.define_sum(s.zero, s.plus.function.inline)
        cells.algebra._derived[key] = define_search(
            program,
            extend=lambda label, weight, start: times(label, weight),
            first_point=lambda weight, start: times(start, weight) if s.acts else weight,
            alive=lambda label, start: ir.negate(ir.same(label, ir.constants(s.zero))),
            dominates=cells.algebra._order.dominates.inline,
            priority=lambda label: label,
        ).shared()
    return cells.algebra._derived[key]


def _arcs(query: Query) -> Sparse:
    return query.arcs.unmerged or query.arcs


def setup(query: Query) -> Setup:
    cells = query.cells
    operands = [(cells.arc_cells, _arcs(query)), *query.start_operand]
    safe = number_modes(cells, operands, 1 << 24) == (FLOAT,)  # a comparison has no room to report an overflow
    return Setup(partial(_program, cells), (FLOAT if safe else EXACT,), float("inf"))


def _row(runner: Runner, search: LabelSearch, source: int, row: Planes) -> tuple[Found, Array]:
    found, chosen = search.start_at(source), np.full(search.graph.shape[0], -1, np.int32)
    runner.load(*KERNELS)[1](len(found.nodes), found.points, found.nodes, row, chosen)
    return found, chosen


def run(runner: Runner, query: Query) -> Answer:
    start = [x.item(0) for x in runner.encode(query.cells.filled(1, query.start))]
    search = LabelSearch(runner, _arcs(query), [start] * 2, chained=query.cells.algebra._order.chained, kernels=KERNELS)
    result = runner.zeros(query.shape)
    for place, source in enumerate(query.sources.tolist()):
        row = offset(result, place * query.n) if query.columns is None else runner.zeros(query.n)
        _row(runner, search, source, row)
        for plane, best in zip(result, row, strict=True) if query.columns is not None else ():
            plane[place] = best[query.columns]
        runner.session.advance(1 / query.shape[0])

    @lru_cache(maxsize=1)
    def labels(source: int) -> tuple[Found, Array]:
        return _row(runner, replace(search), source, runner.zeros(query.n))

    def walk(source: int, target: int) -> list[int]:
        found, chosen = labels(source)
        return [source, *found.nodes[found.lineage(chosen[target])].tolist()]

    return Answer(result, walks=walk)
