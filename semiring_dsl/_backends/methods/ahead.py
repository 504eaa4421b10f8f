"""The best that one field can be from each node to a target, by which a label search is aimed."""

from __future__ import annotations

from functools import partial

import numpy as np

from ..._matrix.storage import Sparse
from ..._scalar import ir
from ..._scalar.arrays import Array
from ..backend import Backend
from ..program import LABEL, WEIGHT, Program
from ..query import Query
from . import dijkstra
from .set_products import order_by_size

ADD = ir.Function.build(lambda a, b: (ir.apply("add", *a, *b),), [ir.REAL], [ir.REAL])


def _program(combine: ir.Function, smallest: bool, mode: str) -> Program:
    program = order_by_size(Program({LABEL: [ir.REAL], WEIGHT: [ir.REAL]}, mode), smallest)
    program.define("times", [LABEL, WEIGHT], LABEL, lambda ahead, arc: combine.inline(arc, ahead))
    return program.shared()


def best_ahead(
    backend: Backend,
    mode: str,
    arcs: Sparse,
    plane: Array,
    target: int,
    combine: ir.Function = ADD,
    smallest: bool = True,
) -> Array:
    """Infinite where no arcs lead there."""
    entering = arcs.with_planes([plane]).transposed()
    runner = backend.runner(
        partial(_program, combine, smallest), mode, dijkstra.KERNELS, arcs.stored + 8 * arcs.shape[0]
    )
    return dijkstra.run(runner, Query(None, entering, np.array([target]))).planes[0][0]
