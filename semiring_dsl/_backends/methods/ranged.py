"""Dijkstra's search, cut off where labels fail a test. It touches only what it finds, and its answer is sparse."""

from functools import cache, partial
from typing import Any

import numpy as np

from ..._matrix import Pattern, Sparse, diagonal, running_total
from ..._scalar import ir, picked
from ..._system import require_memory
from ..cpu.vocabulary import *
from ..launch import Code, Setup, number_modes
from ..program import LABEL, LIMITS, TRUTH, Program, program_of
from ..query import Answer, Query
from ..runner import Runner
from ..session import spans
from .searching import SPARE_SLOTS, clear, encoded, pop, push

_ROWS_A_TASK, _SAMPLED_ROWS = 2048, 16


@kernel
def search_within(
    starts: Longs, heads: Ints, weights: Weights, limits: Limits, seed_starts: Longs, seed_nodes: Ints, seeds: Labels,
    first: int, last: int, labels: Labels, settled: Bytes, keys: Labels, items: Ints,
    enough: int, counts: Longs, nodes: Ints, found: Labels, stop: Bytes,
) -> int:  # fmt: skip
    """Returns the row to go on from, once it has found `enough`."""
    total, bounds = 0, load(limits, 0)
    for row in range(first, last):
        if total > enough or stopped(stop):
            return row
        clear(keys)
        size, begin = 0, total
        for seed in range(seed_starts[row], seed_starts[row + 1]):
            head, label = seed_nodes[seed], load(seeds, seed)
            if better(label, load(labels, head)) and alive(label, bounds):
                store(labels, head, label)
                push(keys, items, size, label, head)
                size += 1
        while size > 0:
            node, reached, size = items[0], load(keys, 0), size - 1
            pop(keys, items, size)
            if settled[node]:
                continue
            settled[node], nodes[total] = 1, node
            store(found, total, reached)
            total += 1
            for arc in range(starts[node], starts[node + 1]):
                head, label = heads[arc], times(reached, load(weights, arc))
                if better(label, load(labels, head)) and alive(label, bounds) and not settled[head]:
                    store(labels, head, label)
                    push(keys, items, size, label, head)
                    size += 1
        for place in range(begin, total):
            store(labels, nodes[place], zero())
            settled[nodes[place]] = 0
        counts[row] = total - begin
    return last


def _hoisted(test: ir.Function) -> tuple[ir.Function, list[Any]]:
    """The bounds that a test compares with become further arguments, so that moving one compiles nothing."""
    steps, kinds, bounds = list(test.steps), [*test.kinds, ir.REAL], [0]
    for place in {x for step in steps if step.op in ir.COMPARISONS for x in step.args}:
        if steps[place].op == "const" and steps[place].kind != ir.BOOL and abs(steps[place].value) < 2**24:
            bounds.append(steps[place].value)
            steps[place] = ir.Step("input", ir.REAL, (), len(kinds))
            kinds.append(ir.REAL)
    return ir.Function(tuple(kinds), tuple(steps), test.outputs[:1]), bounds


def _program(query: Query, test: ir.Function, mode: str) -> Program:
    usual = program_of(query.cells, mode, query.flipped != query.flips)
    program = Program(usual.kinds | {LIMITS: test.kinds[len(usual.kinds[LABEL]) :]}, mode, usual.real)
    program.routines.update(usual.routines)
    program.define("alive", [LABEL, LIMITS], TRUTH, test.inline, raw=True)
    return program.shared()


def _setup(test: ir.Function, query: Query) -> Setup:
    modes = number_modes(query.cells, query.operands, query.n)
    return Setup(partial(_program, query, test), modes, min(query.shape) * (query.graph.stored + 8 * query.n))


def _run(bounds: list[Any], runner: Runner, query: Query) -> Answer:
    (call,), session, n, rows = runner.load(search_within), runner.session, query.n, query.shape[0]
    limits = tuple(np.array([x], kind) for x, kind in zip(bounds, runner.program.types[LIMITS], strict=True))
    seeds = query.seeds if query.strict else diagonal(query.cells, n, query.start or query.cells.one, query.sources)
    room = query.arcs.stored + n + SPARE_SLOTS
    own = cache(lambda worker: (runner.zeros(n), np.zeros(n, np.uint8), runner.empty(room), np.empty(room, np.int32)))

    def search(seeds: Sparse, height: int, share: float) -> tuple[Any, list[Any]]:
        graph = *encoded(runner, query.arcs), limits, seeds.starts, seeds.heads, runner.encode(seeds.planes)
        counts, enough, parts = np.zeros(seeds.shape[0], np.int64), min(1 << 20, height * n), {}

        def work(first: int, last: int, worker: int) -> None:
            while first < last and not session.stop[0]:
                nodes, found = np.empty(enough + n, np.int32), runner.empty(enough + n)
                end = call(*graph, first, last, *own(worker), enough, counts, nodes, found, session.stop)
                parts[first], first = picked((nodes, *found), slice(counts[first:end].sum())), end

        session.run(spans(0, len(counts), height), work, runner.seconds(len(counts) * min(room, 10_000)), share)
        return counts, [parts[first] for first in sorted(parts)]

    if rows > 64 * _SAMPLED_ROWS:
        entries = int(rows * search(seeds.take(np.arange(0, rows, rows // _SAMPLED_ROWS), None), 1, 0)[0].mean())
        what = f"The closure, of about {entries:,} entries,"
        require_memory(2 * entries * (4 + query.cells.item_size), what, "Tighten the test, or ask for fewer rows.")
    counts, parts = search(seeds, min(_ROWS_A_TASK, -(-rows // (4 * session.threads))), 1)
    heads, *planes = map(np.concatenate, zip(*parts, strict=True))
    answer = Sparse(Pattern((rows, n), running_total(counts), heads), planes).take(None, query.columns)
    return Answer.of(answer)._replace(has_empty_path=True)


def code(test: ir.Function) -> Code:
    function, bounds = _hoisted(test)
    return Code((search_within,), partial(_run, bounds), setup=partial(_setup, function))
