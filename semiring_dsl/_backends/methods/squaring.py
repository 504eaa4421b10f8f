"""Repeated squaring, for an idempotent ⊕: each step doubles the length of the walks covered."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from ..._scalar import Planes
from .. import reference
from ..query import Answer, Query
from ..runner import Runner, Unsettled
from . import dense_product

KERNELS = dense_product.KERNELS

_SPARE_STEPS = 4  # re-associating sums can move the last digit for a few steps more


def textbook(runner: Runner, query: Query) -> Answer:
    return run(runner, query, partial(reference.dense_product, query.cells))


def run(runner: Runner, query: Query, multiply: Callable[..., Planes] = dense_product.multiply) -> Answer:
    walks, enough = query.square(runner), query.n.bit_length()
    has_one = query.cells.algebra._has_one
    for _ in range(enough + (0 if has_one else _SPARE_STEPS)):
        longer = multiply(runner, walks, walks, tuple(plane.copy() for plane in walks))
        moving: Any = sum((old != new).any(axis=1) for old, new in zip(walks, longer, strict=True))
        walks = longer
        if not moving.any():
            break
    else:
        if not has_one:
            raise Unsettled(int(moving.argmax()))
    if has_one:  # every simple cycle is on the diagonal by now
        cells = query.cells
        one = cells.filled(query.n, cells.one)
        laps = cells.settled(runner.decode(runner.fetch(tuple(plane.diagonal().copy() for plane in walks))))
        improving = np.any([a != b for a, b in zip(one, cells.plus(one, laps), strict=True)], axis=0)
        if improving.any():
            raise Unsettled(int(improving.argmax()))
    return Answer(query.asked(walks))
