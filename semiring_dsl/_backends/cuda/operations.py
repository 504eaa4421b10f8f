"""Closures, products and element-wise operations as sequences of kernel launches."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache, partial
from typing import Any

import numpy as np

from ..._matrix import Dense, PlaneCells, Sparse, Storage, group_by
from ..._matrix import elementwise as host
from ..._scalar import Array, Planes, ir
from ..backend import Backend, Cuda
from ..cpu.vocabulary import ROOT, UNREACHED
from ..launch import Code, Launch, Setup, number_modes
from ..methods import saturation as saturating
from ..methods.searching import cycle_through
from ..program import CHECKED, FLOAT, LABEL, TRUTH, WEIGHT, Body, Program, Routine, program_of
from ..query import Answer, Factors, Query
from ..runner import Unsettled
from ..session import Session, spans
from .device import DeviceRunner, allocate, upload
from .source import SIDE, THREADS, sizes

PRODUCT, CLOSURE, FRONTIER = ("product",), ("product", "closure", "trees"), ("relax",)
ELEMENTWISE, MEMBERS = ("elementwise",), ("members",)

_FIRST_CYCLE_CHECK = 32  # rounds; then after twice as many each time


def _blocks(count: int, each: int = THREADS) -> int:
    return -(-count // each)


def _flag() -> Any:
    return allocate(1, np.int32, 0)


def _add_product(runner: Any, files: tuple[str, ...], c: Planes, a: Planes, b: Planes, inner: int) -> None:
    (rows, columns), span = c[0].shape, SIDE * sizes(runner.program)["TILE"]
    runner.kernel(files, "product")((_blocks(columns, span) * _blocks(rows, span),), c, a, b, rows, inner, columns)


def multiply(runner: Any, a: Planes, b: Planes, c: Planes | None = None) -> Planes:
    total: Planes = c or runner.zeros((a[0].shape[0], b[0].shape[1]))
    _add_product(runner, PRODUCT, total, a, b, a[0].shape[1])
    return total


def closure(runner: Any, query: Query) -> Answer:
    n, pivot = query.n, sizes(runner.program)["PIVOT"]
    c, failed = query.square(runner), _flag()
    tall, wide = runner.empty((n, pivot)), runner.empty((pivot, n))
    close_pivot, pivot_panels = (runner.kernel(CLOSURE, name) for name in ("close_pivot", "pivot_panels"))
    for start, end in spans(0, n, pivot):
        close_pivot((1,), c, n, start, end - start, failed)
        if node := failed.item():  # this waits for the device, which also lets Ctrl-C through
            raise Unsettled(node - 1)
        pivot_panels((_blocks(n, pivot),), c, tall, wide, n, start, end - start)
        _add_product(runner, CLOSURE, c, tall, wide, end - start)
        runner.session.advance((end - start) / n)
    asked = query.asked(c)
    if not query.routes:
        return Answer(asked)
    arcs = runner.encode(host.to_dense(query.cells, query.graph).planes)
    parents, queues = (allocate(query.shape, np.int32) for _ in range(2))
    runner.kernel(CLOSURE, "grow_trees")((query.shape[0],), arcs, asked, upload(query.sources), n, parents, queues)
    return Answer(asked, parents.get())


class _Incoming:
    """A sparse matrix on the device, with its arcs grouped by head."""

    def __init__(self, runner: Any, arcs: Sparse) -> None:
        self.shape = arcs.shape
        starts, self.order = group_by(arcs.heads, arcs.shape[1])
        weights = runner.encode(tuple(plane[self.order] for plane in arcs.planes), WEIGHT)
        self.arrays = upload(starts.astype(np.int64)), upload(arcs.tails[self.order]), weights

    @classmethod
    def kept(cls, runner: Any, arcs: Sparse) -> "_Incoming":
        return arcs.remember(("on device", runner.program.types[WEIGHT]), lambda: cls(runner, arcs))


def pull(runner: Any, factors: Factors) -> Answer:
    """c ⊕ a ⊗ b for a sparse b."""
    rows, (inner, columns) = factors.a.shape[0], factors.b.shape
    total: Planes = factors.dense(runner, factors.c, copy=True) or runner.zeros((rows, columns))
    operands = (total, total, factors.dense(runner, factors.a), *_Incoming.kept(runner, factors.b).arrays)
    unused = (allocate(1, bool), allocate(1, bool), _flag(), _flag())
    runner.kernel(FRONTIER, "relax")((_blocks(rows * columns),), *operands, rows, inner, columns, 0, *unused)
    return Answer(total)


def _refuse_cycles(parents: Array) -> None:
    ahead = np.column_stack([np.where(parents < 0, parents.shape[1], parents), np.full(len(parents), parents.shape[1])])
    for _ in range(parents.shape[1].bit_length()):
        ahead = np.take_along_axis(ahead, ahead, 1)
    for row, node in np.argwhere(ahead != parents.shape[1])[:1]:
        raise Unsettled(int(ahead[row, node]), cycle_through(parents[row], int(node)))


def _relax(runner: Any, graph: _Incoming, seeds: Planes, seeded: Array, watches: bool, may_stop: bool) -> Any:
    """Gives labels and parents. It `watches` for cycles, which `may_stop` improving a label before it looks."""
    (rows, n), relax = seeded.shape, runner.kernel(FRONTIER, "relax")
    before, after = runner.encode(seeds), runner.empty((rows, n))
    active, next_active = upload(seeded), allocate((rows, n), bool)
    parents = upload(np.where(seeded, np.int32(ROOT), np.int32(UNREACHED)))
    for rounds in range(1, n + 2):
        moving = _flag()
        state = (active, next_active, parents, moving)
        relax((_blocks(rows * n),), after, before, before, *graph.arrays, rows, n, n, 1, *state)
        before, after, active, next_active = after, before, next_active, active
        node = moving.item()
        due = rounds > n or (rounds >= _FIRST_CYCLE_CHECK and rounds.bit_count() == 1)
        if watches and (due if node else may_stop):
            _refuse_cycles(parents.get())
        if not node:
            return before, parents
    raise Unsettled(node - 1)


def frontier(runner: Any, query: Query) -> Answer:
    cells = query.cells
    first = host.to_dense(cells, replace(query, graph=query.arcs).first_labels).planes
    graph = _Incoming.kept(runner, query.arcs)
    labels, parents = _relax(runner, graph, first, cells.present(first), query.selective, cells.algebra._acts)
    if query.selective and cells.algebra._acts:  # a cycle may have improved on the source's own label
        trees, sources = parents.get(), query.sources
        for row, _ in np.argwhere((trees == sources[:, None]) & (np.arange(query.n) != sources[:, None]))[:1]:
            raise Unsettled(int(sources[row]))
    return Answer(Dense(labels).take(None, query.columns).planes, parents.get() if query.routes else None)


def saturation(runner: Any, query: Query) -> Answer:
    """The paper's GPU form: its search for the greatest gain is the frontier-parallel one."""

    @cache
    def on_device(gains: Sparse) -> tuple[_Incoming, Array]:
        graph = _Incoming(runner, gains)
        return graph, np.argsort(graph.order)

    def search(gains: Sparse, seeds: Sparse, moved: Array) -> tuple[Array, Array]:
        graph, places = on_device(gains)
        if moved.size:
            graph.arrays[2][0][upload(places[moved])] = upload(gains.planes[0][moved])
        amounts = np.zeros(seeds.shape)
        amounts[0, seeds.heads] = seeds.planes[0]
        (bounds,), parents = _relax(runner, graph, (amounts,), amounts > 0, watches=False, may_stop=False)
        return runner.fetch((bounds,))[0][0], parents.get()[0]

    return saturating.saturate(runner, query, search)


def elementwise_program(cells: PlaneCells, body: Body, mode: str) -> Program:
    own = program_of(cells, mode)
    program = Program({LABEL: own.kinds[LABEL]}, mode, own.real)
    program.define("combined", [LABEL, LABEL], LABEL, body)
    return program.shared()


def _elementwise(runner: Any, factors: Factors) -> Answer:
    a, out = factors.dense(runner, factors.a), runner.empty(factors.a.shape)
    b = factors.dense(runner, factors.b) or a
    runner.kernel(ELEMENTWISE, "elementwise")((_blocks(out[0].size),), out, a, b, out[0].size)
    return Answer(out)


def elementwise(backend: Backend, cells: PlaneCells, body: Body, operands: Sequence[Storage]) -> Launch:
    unseen = len(operands) == 1 and ir.INT in cells.kinds  # a factor, whose size the operands do not show
    modes = (CHECKED,) if unseen else number_modes(cells, [(cells, operand) for operand in operands], 2)
    setup = Setup(partial(elementwise_program, cells, body), modes, 0)
    return Launch(backend, cells, Code(ELEMENTWISE, _elementwise), setup)


def all_members(cells: PlaneCells, planes: Planes) -> bool:
    program = Program({LABEL: cells.kinds}, FLOAT, program_of(cells, FLOAT).real)
    # On reals, so that it notices a fraction in a whole-number field.
    member = ir.Function.build(cells.domain.member.inline, [x if x == ir.BOOL else ir.REAL for x in cells.kinds])
    program.routines["member"] = Routine((LABEL,), TRUTH, member)
    runner, found = DeviceRunner(program.shared(), Cuda(Session())), _flag()
    runner.kernel(MEMBERS, "find_outsider")((_blocks(planes[0].size),), planes, planes[0].size, found)
    return not found.item()


def add_at(cells: PlaneCells, storage: Any, rows: Array, columns: Array, elements: Planes) -> Dense:
    """⊕ a few elements into a matrix on the device, in place."""
    where = upload(rows), upload(columns)
    total = cells.plus(elements, tuple(plane[where].get() for plane in storage.planes))
    if any(plane.dtype == object for plane in total):
        return Dense(host.assigned(cells, storage.host().planes, (rows, columns), total))
    for plane, values in zip(storage.planes, total, strict=True):
        plane[where] = upload(values)
    return Dense(storage.planes)
