"""The best that one field can be from each node to a target, by which a label search is aimed."""

from functools import partial
from typing import Any

import numpy as np

from ..._matrix import Sparse
from ..._scalar import Array, ir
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


def best_ahead(backend: Backend, mode: str, arcs: Sparse, target: int, combine: Any = ADD, least: bool = True) -> Array:
    """For arcs with one field. Infinite where none lead there."""
    program = partial(_program, combine, least)
    runner = backend.runner(program, mode, dijkstra.KERNELS, arcs.stored + 8 * arcs.shape[0])
    return dijkstra.run(runner, Query(None, arcs.transposed(), np.array([target]))).planes[0][0]
