"""The best of all walks where ⊗ does not distribute: keep every undominated label, and choose only at the end."""

import math
from dataclasses import replace
from functools import lru_cache, partial
from typing import Any

import numpy as np

from ..._laws import lengthened
from ..._matrix import Sparse
from ..._scalar import Array, Planes, ir, picked
from ..cpu.vocabulary import *
from ..launch import Setup, number_modes
from ..program import EXACT, FLOAT, LIMITS, POINT, Program, blank_program
from ..query import Answer, Query, Walk
from ..runner import Runner
from .label_search import Found, LabelSearch, best_ahead, define_search, find_labels

_FEW_TARGETS = 4
_MARGIN = 2.0**-12  # far more than rounding can add to an estimate


@kernel
def keep_best(count: int, found: Labels, nodes: Ints, row: Labels, chosen: Ints) -> None:
    """Of equal labels the first is kept, whose walk is the shortest."""
    for label in range(count):
        if better(load(found, label), load(row, nodes[label])):
            store(row, nodes[label], load(found, label))
            chosen[nodes[label]] = label


KERNELS = (find_labels, keep_best)


@lru_cache(maxsize=64)
def _program(cells: Any, aimed: bool, keeps_one: bool, mode: str) -> Program:
    """An action's start is passed in the place of limits, so that a new one compiles nothing."""
    s, algebra, program = cells.signature, cells.algebra, blank_program(cells, mode, POINT, LIMITS)
    program.define_sum(s.zero, s.plus.function.inline)
    field, times = algebra._length_fields[0] if aimed else 0, s.times.function.inline

    def outdone(key: ir.Element, arrival: ir.Element) -> ir.Node:
        margin = ir.apply("mul", ir.const(_MARGIN), ir.absolute(arrival[field]))
        return ir.apply("lt", ir.apply("add", arrival[field], margin), key[field])

    aim = {"estimate": lambda label, ahead: lengthened(label, field, ahead[field]), "outdone": outdone}
    return define_search(
        program,
        extend=lambda label, weight, start: times(label, weight),
        first_point=lambda weight, start: times(start, weight) if s.acts else weight,
        alive=lambda label, start: ir.negate(s.is_zero(label)),
        dominates=(lambda a, b: ir.apply("le", a[0], b[0])) if keeps_one else algebra._order.dominates.inline,
        priority=lambda label: label,
        **(aim if aimed else {}),
    )


def _arcs(query: Query) -> Sparse:
    return query.arcs.unmerged or query.arcs


def is_aimed(query: Query) -> bool:
    """Whether each column gets a search of its own, which ends as soon as no label can do better there."""
    few = query.columns is not None and len(query.columns) <= min(_FEW_TARGETS, query.n - 1) and query.graph.known
    if not few or not (fields := query.cells.algebra._length_fields):
        return False
    lengths = _arcs(query).planes[fields[1]]
    return bool(lengths.min(initial=0) >= 0 and lengths.max(initial=0) < math.inf)


def setup(query: Query, keeps_one: bool = False) -> Setup:
    """`keeps_one` is a heuristic: at each node, only the earliest label that is least in the first field survives."""
    cells = query.cells
    operands = replace(query, graph=_arcs(query)).operands
    safe = number_modes(cells, operands, 1 << 24) == (FLOAT,)  # a comparison has no room to report an overflow
    program = partial(_program, cells, not keeps_one and is_aimed(query), keeps_one)
    updates = 10 * query.shape[0] * query.arcs.stored if keeps_one else math.inf
    return Setup(program, (FLOAT if safe else EXACT,), updates)


def _search(runner: Runner, query: Query, order: int | None, target: int) -> LabelSearch:
    cells, arcs, aim = query.cells, _arcs(query), dict[str, Any]()
    if target >= 0:
        field, part = cells.algebra._length_fields
        backend = runner.backend.follower(runner.session)
        lengths = best_ahead(backend, runner.program.mode, arcs.with_planes([arcs.planes[part]]), target)
        ahead = [np.zeros(query.n, kind) for kind in cells.plane_types]
        ahead[field] = np.where(lengths < math.inf, lengths, 0)
        aim = {"target": target, "hopeful": np.asarray(lengths < math.inf, bool), "ahead": tuple(ahead)}
    start = [x.item(0) for x in runner.encode(cells.filled(1, query.start))]
    rules: dict[str, Any] = {"chained": cells.algebra._order.chained} if order is None else {"order": order}
    return LabelSearch(runner, arcs, [start] * 2, kernels=KERNELS, **rules, **aim)


def _row(search: LabelSearch, source: int) -> tuple[Found, Array, Planes]:
    n, found = search.graph.shape[0], search.start_at(source)
    chosen, row = np.full(n, -1, np.int32), search.runner.zeros(n)
    search.runner.load(*KERNELS)[1](len(found.nodes), found.points, found.nodes, row, chosen)
    return found, chosen, row


def run(runner: Runner, query: Query, order: int | None = None) -> Answer:
    columns = query.targets
    aimed, result, last = order is None and is_aimed(query), runner.empty(query.shape), {}
    aims: list[tuple[int, Any]] = [(x, i) for i, x in enumerate(columns.tolist())] if aimed else [(-1, slice(None))]
    for target, places in aims:
        search = _search(runner, query, order, target)
        for place, source in enumerate(query.sources.tolist()):
            last = {(source, target): _row(search, source)}
            for plane, best in zip(result, last[source, target][2], strict=True):
                plane[place, places] = best[columns[places]]
            runner.session.advance(1 / (query.shape[0] * len(aims)))

    def walk(source: int, target: int) -> Walk:
        nonlocal last
        key = source, target if aimed else -1
        found, chosen, _ = labels = last.get(key) or _row(_search(runner, query, order, key[1]), source)
        last, steps = {key: labels}, found.lineage(chosen[target])
        return Walk([source, *found.nodes[steps].tolist()], picked(_arcs(query).planes, found.arcs[steps]))

    return Answer(result, walks=walk)
