"""Shortcuts for work that takes less time than planning it: a tiny closure, and a vector times a small matrix."""

from typing import Any

from .._backends import FLOAT, Backend, Runner, program_of, programs
from .._backends.methods import floyd_warshall
from .._backends.methods.sparse_product import dense_by_sparse
from .._matrix import LONE, Cells, Closure, Dense, PlaneCells, Storage, to_dense, to_sparse
from .._scalar import ir
from .choice import TINY
from .context import Context
from .nudging import leeway_of
from .products import require_laws

_MOST_CELLS = 1 << 16


def _is_usual(cells: Cells, context: Context) -> bool:
    session, plain = context.session, context.method == "auto" and type(context.backend) is Backend
    floats = isinstance(cells, PlaneCells) and cells.dtype != "object" and ir.INT not in cells.kinds
    return plain and floats and not (context.paths or session.progress or session.dry)


def stepped(product: Any, context: Context) -> Dense | None:
    """What the planner would compute, once the kernel is compiled. Otherwise None."""
    cells, backward = product._cells, product._rows is not LONE
    vector, matrix = product._operands[::-1] if backward else product._operands
    if vector._operands or matrix._operands or vector.dtype != matrix.dtype or not _is_usual(cells, context):
        return None
    x, a = vector._storage, matrix._storage
    if not 0 < a.shape[0] * a.shape[1] <= _MOST_CELLS or x.on_device or a.on_device or matrix._huge:
        return None
    require_laws(cells, context)
    if (call := cells.algebra._derived.get(key := ("step", cells.dtype, backward))) is None:
        runner = context.backend.runner(programs(cells, backward), FLOAT, (dense_by_sparse,), a.stored)
        if runner.interpreted or ir.INT in cells.arc_cells.kinds:
            return None
        call = cells.algebra._derived[key] = runner.load(dense_by_sparse)[0]
    arcs = to_sparse(cells.arc_cells, a)
    arcs = arcs.transposed() if backward else arcs
    inner, width = arcs.shape
    planes = tuple([zero.repeat(width).reshape(product._shape) for zero in cells.constant_planes[0]])
    graph = inner, arcs.starts, arcs.heads, arcs.planes
    call(to_dense(cells, x).planes, *graph, 0, 1, planes, width, context.session.stop)
    cells.refuse_overflow(planes)
    return Dense(planes)


def closed(op: Closure, cells: Any, graph: Storage, context: Context) -> Dense | None:
    """What the planner would compute, if the axioms are already proved and the kernel is loaded. Otherwise None."""
    algebra, backend = cells.algebra, context.backend
    if not (_is_usual(cells, context) and type(graph) is Dense and 0 < graph.shape[0] <= TINY and not graph.on_device):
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
