"""A shortcut for the whole closure of a tiny dense matrix, which takes less time than planning it."""

from __future__ import annotations

from .._backends.backend import Backend
from .._backends.methods import floyd_warshall
from .._backends.program import FLOAT, program_of
from .._backends.runner import Runner
from .._matrix.cells import Cells
from .._matrix.nodes import Closure
from .._matrix.planes import PlaneCells
from .._matrix.storage import Dense, Storage
from .._scalar import ir
from .choice import TINY
from .context import Context
from .nudging import leeway_of


def closed(op: Closure, cells: Cells, graph: Storage, context: Context) -> Dense | None:
    """What the planner would compute, if the axioms are already proved and the kernel is loaded. Otherwise None."""
    algebra, backend, session = cells.algebra, context.backend, context.session
    usual = (
        context.method == "auto" and type(backend) is Backend and not (context.paths or session.progress or session.dry)
    )
    if not (usual and type(graph) is Dense and 0 < graph.shape[0] <= TINY and not graph.on_device):
        return None
    if not isinstance(cells, PlaneCells) or cells.dtype == "object" or ir.INT in cells.kinds:
        return None
    if leeway_of(algebra).summed:  # a sum must be confirmed to converge
        return None
    runner = Runner(program_of(cells, FLOAT), backend)
    if algebra._axiom_names not in algebra._cleared or not runner.has_loaded(floyd_warshall.KERNELS):
        return None
    planes = tuple([plane.copy() for plane in graph.planes])
    n, unit = graph.shape[0], cells.constant_planes[not op.strict]
    if floyd_warshall.close_one_block(runner, planes, n, n, unit):
        return None  # the planner will find the cycle
    cells.refuse_overflow(planes)
    return Dense(planes)
