"""Decides whether a closure exists, and returns it or blames a cycle.

Methods differ in what they notice. Here their successes are confirmed and their failures looked into, so that the
outcome depends on neither the method nor the order of the nodes.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from .._backends import UNREACHED, Query, Unsettled
from .._errors import InputError, LawError, brief
from .._laws import World, ask
from .._matrix import WHOLE, Cells, Closure, Dense, Labels, Storage, Window, elementwise
from .._scalar import ROUTE_TERMS, Element, Node, ir
from . import convergence, divergence, nudging, small
from .attempt import Solved, attempt, grow_trees, query_for, require_room
from .choice import Admits, obstacle
from .context import Context
from .methods import Method, within
from .route_search import Scales

_FEW_STEPS = 5000
_NEUTRAL = "a cycle seems to improve routes, but only by the rounding of its own terms, so it is taken as neutral."


_MOST_DEGREE = 32  # in a denser graph, closing all of it is quicker than searching a part
_LARGE = 1 << 26  # cells


def _stays_failed(test: ir.Function, s: Any, world: World, a: Element, b: Element) -> Node:
    (a_passes, a_answers), (b_passes, _) = (test.inline(x, setting=world.setting) for x in (a, b))
    there = [ir.negate(s.is_zero(x)) for x in (a, b)]
    no_worse = ir.all_of([*there, s.prefers(world, a, b)])
    return ir.implies(no_worse, ir.all_of([a_answers, ir.implies(b_passes, a_passes)]))


def sparse_method(query: Query, test: Any, context: Context) -> tuple[Method | None, str]:
    """A search that stops where the test fails or the arcs end, if sound and worth while; and the plan's note."""
    cells, large = query.cells, query.shape[0] * query.shape[1] >= _LARGE
    if not (test or large) or not cells.fixed or context.method not in ("auto", "dijkstra") or query.through_cycles:
        return None, ""
    afterwards = "The test of where is applied afterwards: " * bool(test)
    most_arcs = max(_MOST_DEGREE * query.n, large * query.n**2 / 16)
    if not query.graph.known or context.backend.on_device or query.graph.stored > most_arcs:
        return None, afterwards and afterwards + "the graph is dense, or is not yet known."
    always = ir.Function.build(lambda _: (ir.TRUE, ir.TRUE), cells.domain.kinds)
    if not test and (query.routes or (np.bincount(query.arcs.components("weak")) ** 2.0).sum() > query.n**2 / 16):
        return None, ""
    if problem := obstacle(method := within(test or always), query, context):
        return None, afterwards and f"{afterwards}a search cannot stop early, as {problem}"
    if not test:
        return method, "The graph falls into small parts, so most entries are zero."
    if law := ask(cells.signature, "ab", partial(_stays_failed, test)):
        return method, "It stops where the test of where fails, as a worse label is proved to fail too."
    found = law.counterexample
    example = f" It passes or raises for {found['b']!r}, but not for {found['a']!r}." if found else ""
    return None, f"{afterwards}it is not proved that a worse label fails whenever a better one does.{example}"


def solve(
    op: Closure, cells: Cells, graph: Storage, window: Window, context: Context, labels: Labels, test: Any = None
) -> Solved:
    """Entries that fail `test` may be left out."""
    if window is WHOLE and (quick := small.closed(op, cells, graph, context)):
        return Solved(quick)
    query = query_for(op, cells, graph, window, context)
    method, note = sparse_method(query, test, context) if 0 not in query.shape else (None, "")
    own = context.naming(method) if method else context
    try:
        return closure(replace(query, routes=False) if method else query, own, labels)
    finally:
        if note and (made := own.decision):
            first = f"{method.name} is chosen: {method.summary}." if method else made.reasons[0]
            dense = partial(dict.fromkeys, made.rejected(), "its answer would be dense")
            others: Any = dense if method else made.rejected
            context.decision = made._replace(reasons=[first, note, *made.reasons[1:]], rejected=others)


def closure(query: Query, context: Context, labels: Labels, admits: Admits = None) -> Solved:
    if 0 in query.shape:
        return Solved(Dense(query.cells.filled(query.shape)))
    require_room(query, context)
    try:
        return convergence.confirmed(query, context, admits)
    except (LawError, InputError):
        if context.method != "auto" or (part := divergence.relevant_part(query)) is None:
            raise
        return closure(part, context, labels, admits)
    except Unsettled as caught:
        failure = caught.with_traceback(None)  # which would keep the failed run's arrays alive
    if (part := divergence.relevant_part(query)) is not None:
        return closure(part, context, labels, admits)
    return _recovered(query, failure, context, labels)


def _recovered(query: Query, failure: Unsettled, context: Context, labels: Labels) -> Solved:
    """The closure, unless some cycle truly stands in its way."""
    free = Context(context.backend.follower(context.session), assumed=context.assumed)
    culprit = divergence.culprit(query, query, failure, context)
    for terms, complete in () if query.cells.held == "objects" else _second_tries(query, failure, culprit):
        if culprit.diverges:
            break
        tried = nudging.worsened(query, terms) if terms else query
        try:
            admits = convergence.is_complete if complete else None
            solved = _patiently(tried, free) if query.start else convergence.confirmed(tried, free, admits)
        except Unsettled as again:
            if terms and not query.start:  # neutral cycles are out of the way now
                arcs = query.arcs.with_planes(nudging.nudged(query.cells, query.arcs.planes, terms))
                culprit = divergence.culprit(query, replace(query, graph=arcs), again, context)
            continue
        if terms:
            context.session.warn_once(f"{_NEUTRAL} Fraction entries give the exact answer.")
        elif culprit.improves and not query.start and context.method != "auto":
            cause = f"a cycle near {brief(labels[failure.node])} improves routes, though the closure exists"
            raise InputError(f"method {context.method!r} is refused: {cause}. Use 'floyd_warshall' or 'elimination'.")
        if done := free.decision:
            note = f"failed: {_NEUTRAL}" if terms else "stopped at a cycle that is harmless."
            context.decision = done._replace(reasons=[*done.reasons, f"The first try {note}"])
        planes = solved.storage.planes[-len(query.cells.zero) :]
        return solved._replace(storage=solved.storage.with_planes(planes))
    raise divergence.blame(query, culprit, labels)


def _second_tries(query: Query, failure: Unsettled, culprit: divergence.Culprit) -> Iterator[tuple[int, bool]]:
    """For how many terms to allow, if any, and whether to insist on a method that fails only where it must."""
    cells, terms = query.cells, max(1, len(culprit.cycle))
    rounds = cells.has_rounding(query.arcs.planes) and bool(nudging.leeway_of(cells.algebra).lenient)
    if query.start:
        yield from [(0, False)] * (query.selective and not query.through_cycles) + [(terms, False)] * rounds
        return
    searched = cells.fixed and not failure.conclusive
    yield from [(terms, False)] * (searched and rounds and not culprit.improves) + [(0, True)] * searched
    for allowed in sorted({terms, min(ROUTE_TERMS, query.n), query.n}) * rounds:
        yield allowed, cells.fixed


def _patiently(query: Query, context: Context) -> Solved:
    """An action's closure exists if the labels settle and paths deliver them, whatever cycles did on the way."""
    if query.through_cycles or not query.selective:
        return attempt(query, context)
    rows = replace(query, columns=None, routes=False, strict=True, patient=True)
    storage = elementwise.to_dense(query.cells, attempt(rows, context).storage)
    stranded = query.cells.present(storage.planes) & (grow_trees(rows, storage, context) == UNREACHED)
    stranded[np.arange(len(stranded)), query.sources] = False
    for row, node in np.argwhere(stranded).tolist():  # two best paths may each pass through the other's end
        label = query.cells.flat(storage.planes, (row, node))
        if Scales(query, most=_FEW_STEPS).search(int(query.sources[row]), node, label)[0] is None:
            raise Unsettled(node)
    return convergence.finished(query, storage.take(None, query.columns))
