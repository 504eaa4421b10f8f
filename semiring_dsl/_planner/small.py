"""A shortcut for the whole closure of a tiny dense matrix, which takes less time than planning it."""

from __future__ import annotations

from typing import Any

from .._backends.methods import floyd_warshall
from .._backends.program import FLOAT, program_of
from .._backends.runner import Runner
from .._backends.selection import refuse_overflow
from .._matrix.cells import Cells
from .._matrix.storage import Dense, Storage
from .._scalar import ir
from .choice import TINY
from .context import Context
from .nudging import leeway_of


def closed(node: Any, graph: Storage, context: Context) -> Dense | None:
    """What the planner would compute, if the axioms are already proved and the kernel is loaded. Otherwise None."""
    cells, algebra = node._cells, node._cells.algebra
    usual = context.method == "auto" and context.backend == "auto" and not (context.paths or context.session.progress)
    if not (usual and type(graph) is Dense and 0 < graph.shape[0] <= TINY and not graph.on_device):
        return None
    if not isinstance(cells, Cells) or cells.dtype == "object" or ir.INT in cells.kinds:
        return None
    if leeway_of(algebra).summed:  # a sum must be confirmed to converge
        return None
    runner = Runner(program_of(cells, FLOAT), context.session)
    if algebra._axiom_names not in algebra._cleared or not runner.has_loaded(floyd_warshall.KERNELS):
        return None
    planes = tuple([plane.copy() for plane in graph.planes])
    n, unit = graph.shape[0], cells.constant_planes[not node._detail.strict]
    if floyd_warshall.close_one_block(runner, planes, n, n, unit):
        return None  # the planner will find the cycle
    refuse_overflow(cells, planes)
    return Dense(planes)
