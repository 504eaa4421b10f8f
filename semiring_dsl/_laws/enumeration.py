"""Decides a law over a Finite by trying every case."""

from __future__ import annotations

import math
from itertools import product
from typing import Any

import numpy as np

from .._scalar import ir
from .._scalar.arrays import on_arrays
from .._scalar.domain import Flat
from .._scalar.finite import Digit
from .._scalar.magnitudes import EXACT_IN_FLOAT, largest_value
from .statement import Statement

_MOST_CASES, _MOST_ELEMENTS = 1 << 24, 1 << 12
_AT_ONCE = 1 << 16


def applies(statement: Statement) -> bool:
    return any(type(leaf) is Digit for domain in statement.variables.values() for leaf in domain.leaves)


def cases(statement: Statement, claim: ir.Function) -> list[list[Flat]] | None:
    """The elements of each variable, if there are few enough and floats can try them exactly."""
    domains = list(statement.variables.values())
    if not applies(statement):
        return None
    fields: list[list[Any]] = [[domain.choices(i) for i in range(len(domain.kinds))] for domain in domains]
    if any(None in choices or math.prod(map(len, choices)) > _MOST_ELEMENTS for choices in fields):
        return None
    pools = [[x for x in product(*choices) if d.member(x)[0]] for d, choices in zip(domains, fields, strict=True)]
    size = max((abs(x) for pool in pools for flat in pool for x in flat if math.isfinite(x)), default=0)
    exact = ir.REAL not in (step.kind for step in claim.steps) and largest_value(claim, size) < EXACT_IN_FLOAT
    return pools if exact and 0 < math.prod(map(len, pools)) <= _MOST_CASES else None


def first_failure(claim: ir.Function, pools: list[list[Flat]]) -> list[Any] | None:
    """Each variable has an axis of its own, so a term is worked out once for each choice of the variables in it."""
    step = max(1, _AT_ONCE // math.prod(map(len, pools[1:])))

    def columns(pool: list[Flat], axis: int) -> list[Any]:
        shape = [-1 if other == axis else 1 for other in range(len(pools))]
        return [np.array(x, bool if type(x[0]) is bool else float).reshape(shape) for x in zip(*pool, strict=True)]

    others = [column for axis, pool in enumerate(pools) if axis for column in columns(pool, axis)]
    for start in range(0, len(pools[0]), step):
        some = [pools[0][start : start + step], *pools[1:]]
        holds = np.broadcast_to(on_arrays(claim, columns(some[0], 0) + others)[0], list(map(len, some)))
        if not holds.all():
            return [
                x for pool, i in zip(some, np.unravel_index(holds.argmin(), holds.shape), strict=True) for x in pool[i]
            ]
    return None
