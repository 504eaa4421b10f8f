"""The next hop of every route of a whole closure."""

from functools import partial
from itertools import pairwise

import numpy as np

from .._backends import ROOT, UNREACHED, Query
from .._errors import InputError, warn
from .._matrix import Matrix, elementwise
from .._matrix.nodes import Closure
from .._scalar import Array
from .._system import require_memory
from .attempt import grow_trees, leads_home
from .execute import Origin, require_selective
from .paths import closure_route, origin_of, query_of, stored_routes


def whole_closure(matrix: Matrix, purpose: str) -> tuple[Origin, Query]:
    origin = origin_of(matrix, purpose)
    node = origin.expression
    if not isinstance(node._op, Closure) or node.algebra._acts:
        raise InputError(f"{purpose} needs the whole of a semiring's closure, such as A.star().compute(); got {node!r}")
    require_selective(matrix, origin.context, purpose)
    query = query_of(node, origin)
    require_memory(query.n**2 * (4 + query.cells.item_size), f"{purpose} on {query.n:,} nodes")
    return origin, query


def hop_positions(matrix: Matrix, purpose: str) -> Array:
    """The next node for each pair, or -1. Following them always ends."""
    origin, query = whole_closure(matrix, purpose)
    if origin.context.waived:
        raise InputError(f"{purpose} needs distributivity, so that part of a best route is a best route. Use path().")
    hops = next((x.hops.copy() for x in stored_routes(origin.expression, origin) if x.hops is not None), None)
    if hops is None:
        best = elementwise.to_dense(query.cells, matrix._host)
        onward = grow_trees(query.flip(), best.transposed(), origin.context.later()).T
        hops = np.where(onward == ROOT, np.arange(len(onward), dtype=np.int32), onward)
        missing = query.cells.present(best.planes) & (hops == UNREACHED) & ~np.eye(len(hops), dtype=bool)
        if pairs := np.argwhere(missing).tolist():
            node, flat = origin.expression, partial(query.cells.flat, best.planes)
            others = [closure_route(node, origin, u, v, flat((u, v))) for u, v in pairs]
            for route in sorted(others, key=len):
                for here, following in pairwise(route):
                    hops[here, route[-1]] = following if hops[here, route[-1]] < 0 else hops[here, route[-1]]
            if not leads_home(hops):
                raise InputError(f"{purpose} has no answer: these routes cannot be followed hop by hop. Use path().")
            if len(query.cells.kinds) > 1:
                warn("rounding has decided some ties, so following next hops may give another weight than the entry.")
    np.fill_diagonal(hops, -1)
    return hops
