"""The table of closure methods: the laws and data that each needs, what it costs, and what runs it."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

from .._backends import reference
from .._backends.cuda import operations as cuda
from .._backends.methods import (
    cascade,
    components,
    dijkstra,
    elimination,
    floyd_warshall,
    saturation,
    spfa,
    squaring,
    topological,
)
from .._backends.program import Program
from .._backends.query import Answer, Query
from .._backends.runner import Runner
from . import costs
from .conditions import ACYCLIC, BOOLEAN, COMPOSES, GAIN_NETWORK, HAS_ONE, NEVER_IMPROVES, Condition
from .context import Context

Run = Callable[[Runner, Query], Answer]


class Code(NamedTuple):
    kernels: tuple[Any, ...]
    run: Run
    program: Callable[[str], Program] | None = None  # if it is not the algebra's own


class Method(NamedTuple):
    name: str
    summary: str
    laws: tuple[str, ...]  # beyond the axioms
    conditions: tuple[Condition, ...]
    cost: Callable[[costs.Size], float]
    cpu: Code
    gpu: Code | None = None
    whole: bool = False  # it works on the dense n x n matrix, whatever is asked
    complete: bool = True  # it fails only where the closure does not exist
    least_cost: Callable[[costs.Size], float] | None = None  # where the cost is itself costly to find


def _floyd_warshall(runner: Runner, query: Query) -> Answer:
    return reference.closure(query, runner.session) if runner.interpreted else floyd_warshall.run(runner, query)


def _squaring(runner: Runner, query: Query) -> Answer:
    if runner.interpreted:
        return squaring.run(runner, query, partial(reference.dense_product, query.cells))
    return squaring.run(runner, query)


def _passes(with_hops: bool) -> Code:
    def run(runner: Runner, query: Query) -> Answer:
        return cascade.run(
            runner, query, with_hops, with_hops and query.selective and NEVER_IMPROVES.test(query, Context())
        )

    return Code(cascade.KERNELS, run)


def _relaxation(runner: Runner, query: Query) -> Answer:
    jumps = query.through_cycles and GAIN_NETWORK.test(query, Context())
    return saturation.through_cycles(runner, query) if jumps else spfa.run(runner, query)


TABLE = (
    Method(
        "floyd_warshall",
        "blocked Floyd-Warshall-Kleene on a register tile, O(n³)",
        (),
        (COMPOSES,),
        costs.floyd_warshall,
        Code(floyd_warshall.KERNELS, _floyd_warshall),
        Code(cuda.CLOSURE, cuda.closure),
        whole=True,
    ),
    Method(
        "dijkstra",
        "a best-first search from each source, O(m + n log n) each",
        ("selective",),
        (NEVER_IMPROVES,),
        costs.dijkstra,
        Code(dijkstra.KERNELS, dijkstra.run),
    ),
    Method(
        "topological",
        "one pass in topological order from each source, O(m + n) each",
        (),
        (ACYCLIC,),
        costs.topological,
        Code(topological.KERNELS, topological.run),
    ),
    Method(
        "elimination",
        "sparse LU in minimum-degree order, then vectorised sweeps",
        (),
        (COMPOSES,),
        costs.elimination,
        Code(elimination.KERNELS, elimination.run),
        least_cost=costs.elimination_at_best,
    ),
    Method(
        "components",
        "strongly connected components, then unions of bit rows",
        ("idempotent",),
        (BOOLEAN,),
        costs.components,
        Code(components.KERNELS, components.run),
    ),
    Method(
        "spfa",
        "Bellman-Ford with a queue from each source, O(nm) each at worst",
        ("idempotent",),
        (),
        costs.spfa,
        Code(spfa.KERNELS, _relaxation),
        complete=False,
    ),
    Method(
        "frontier",
        "rounds that extend the labels which last changed",
        ("idempotent",),
        (),
        costs.frontier,
        Code(spfa.KERNELS, _relaxation),
        Code(cuda.FRONTIER, cuda.frontier),
        complete=False,
    ),
    Method(
        "squaring",
        "repeated squaring, O(n³ log n)",
        ("idempotent",),
        (COMPOSES,),
        costs.squaring,
        Code(squaring.KERNELS, _squaring),
        Code(cuda.PRODUCT, partial(squaring.run, multiply=cuda.multiply)),
        whole=True,
        complete=False,
    ),
    Method(
        "cascade",
        "the cascade rectangle's two passes, with next hops, O(n³)",
        ("idempotent",),
        (COMPOSES, HAS_ONE),
        costs.cascade,
        _passes(with_hops=True),
        whole=True,
        complete=False,
    ),
    Method(
        "hu",
        "Hu's two passes, O(n³)",
        ("idempotent",),
        (COMPOSES, HAS_ONE),
        costs.cascade,
        _passes(with_hops=False),
        whole=True,
        complete=False,
    ),
    Method(
        "saturation",
        "paths of greatest gain, with saturated arcs moved to the source",
        ("selective",),
        (GAIN_NETWORK, NEVER_IMPROVES),
        costs.saturation,
        Code(saturation.KERNELS, saturation.run, saturation.gains_program),
        Code(cuda.FRONTIER, cuda.saturation, saturation.gains_program),
    ),
)

BY_NAME = {method.name: method for method in TABLE}
PARTIAL = tuple(method.name for method in TABLE if not method.complete)
NAMES = ("auto", *BY_NAME)
