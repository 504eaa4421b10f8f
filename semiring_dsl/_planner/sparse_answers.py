"""Decides whether a closure can be searched for no further than a test allows, or than its arcs reach."""

from functools import partial
from typing import Any

import numpy as np

from .._backends import Query
from .._laws import Statement, World, decide
from .._scalar import Element, Node, ir
from .choice import obstacle
from .context import Context
from .methods import Method, within

_MOST_DEGREE = 32  # in a denser graph, closing all of it is quicker than searching a part
_LARGE = 1 << 26  # cells


def _stays_failed(s: Any, test: ir.Function, world: World, a: Element, b: Element) -> Node:
    (a_passes, a_answers), (b_passes, _) = (test.inline(x, setting=world.setting) for x in (a, b))
    there = [ir.negate(s.is_zero(x)) for x in (a, b)]
    no_worse = ir.all_of([*there, s.prefers(world, a, b)])
    return ir.implies(no_worse, ir.all_of([a_answers, ir.implies(b_passes, a_passes)]))


def sparse_method(query: Query, test: Any, context: Context) -> tuple[Method | None, str]:
    """The method, if it is sound and worth while, and what the plan is to say."""
    cells, large = query.cells, query.shape[0] * query.shape[1] >= _LARGE
    if not (test or large) or not cells.fixed or context.method not in ("auto", "dijkstra") or query.through_cycles:
        return None, ""
    afterwards = "The test of where is applied afterwards: " * bool(test)
    most_arcs = max(_MOST_DEGREE * query.n, large * query.n**2 / 16)
    if not query.graph.known or context.backend.on_device or query.graph.stored > most_arcs:
        return None, afterwards and afterwards + "the graph is dense, or is not yet known."
    s, always = cells.signature, ir.Function.build(lambda _: (ir.TRUE, ir.TRUE), cells.domain.kinds)
    if not test and (query.routes or (np.bincount(query.arcs.components("weak")) ** 2.0).sum() > query.n**2 / 16):
        return None, ""
    if problem := obstacle(method := within(test or always), query, context):
        return None, afterwards and f"{afterwards}a search cannot stop early, as {problem}"
    if not test:
        return method, "The graph falls into small parts, so most entries are zero."
    if law := decide(Statement("stays_failed", "", dict.fromkeys("ab", s.labels), partial(_stays_failed, s, test))):
        return method, "It stops where the test of where fails, as a worse label is proved to fail too."
    found = law.counterexample
    example = f" It passes or raises for {found['b']!r}, but not for {found['a']!r}." if found else ""
    return None, f"{afterwards}it is not proved that a worse label fails whenever a better one does.{example}"
