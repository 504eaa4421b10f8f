"""The next hop of every route of a whole closure."""

from __future__ import annotations

from itertools import pairwise
from typing import Any

import numpy as np

from .._backends.cpu.vocabulary import ROOT, UNREACHED
from .._backends.query import Query
from .._errors import InputError, warn
from .._matrix import elementwise
from .._matrix.matrix import Matrix
from .._matrix.nodes import Closure
from .._scalar.arrays import Array, objects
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


def _missing(matrix: Matrix, origin: Origin, reached: Array) -> list[list[int]]:
    cells: Any = matrix._cells
    planes = elementwise.to_dense(cells, matrix._host).planes
    pairs = np.argwhere(cells.present(planes) & ~reached & ~np.eye(len(reached), dtype=bool)).tolist()
    return [closure_route(origin.expression, origin, u, v, cells.flat(planes, (u, v))) for u, v in pairs]


def hop_positions(matrix: Matrix, purpose: str) -> Array:
    """The next node for each pair, or -1. Following them always ends."""
    origin, query = whole_closure(matrix, purpose)
    if origin.context.waived:
        raise InputError(f"{purpose} needs distributivity, so that part of a best route is a best route. Use path().")
    hops = next((x.hops.copy() for x in stored_routes(origin.expression, origin) if x.hops is not None), None)
    if hops is None:
        labels = elementwise.to_dense(query.cells, matrix._host).transposed()
        onward = grow_trees(query.flip(), labels, origin.context.later()).T
        hops = np.where(onward == ROOT, np.arange(len(onward), dtype=np.int32), onward)
        if others := _missing(matrix, origin, hops != UNREACHED):
            for route in sorted(others, key=len):
                for node, following in pairwise(route):
                    hops[node, route[-1]] = following if hops[node, route[-1]] < 0 else hops[node, route[-1]]
            if not leads_home(hops):
                raise InputError(f"{purpose} has no answer: these routes cannot be followed hop by hop. Use path().")
            if len(query.cells.kinds) > 1:
                warn("rounding has decided some ties, so following next hops may give another weight than the entry.")
    np.fill_diagonal(hops, -1)
    return hops


def next_hops(matrix: Matrix) -> Array:
    hops: Array = objects([*matrix._rows, None])[hop_positions(matrix, "next_hops")]
    return hops
