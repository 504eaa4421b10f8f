"""Products and closures on BLAS, for an algebra that is proved to be ordinary arithmetic on x or on exp(k·x)."""

from typing import Any

import numpy as np

from ..._algebra import plus_times
from ..._matrix import cells_of
from ..._scalar import Array
from ..._system import core_count
from ..backend import Backend
from ..launch import programs
from ..program import FLOAT
from ..query import Answer, Factors, Query
from ..runner import Runner, Unsettled
from . import dense_product, floyd_warshall

_BASE = 64  # nodes that the algebra's own kernel closes
_FLOOR = -350.0  # exponents are raised to this, so that no product is a subnormal number, which is slow
_TRUSTED = 1e-125  # a sum this large has lost no digit by that


def story(cells: Any) -> str:
    """What the plan is to say; empty if the algebra is not such a one."""
    if not cells.dtype.startswith("float") or (rate := cells.algebra._rate) is None:
        return ""
    scaled = f" on exp({float(rate):g}·x), scaled by rows and columns, and redone where that could underflow"
    return "in ordinary arithmetic" + scaled * bool(rate) + ", which the algebra is proved to be"


def uses_blas(backend: Backend) -> bool:
    """BLAS takes every core, so with fewer threads our own tile does its work."""
    return backend.may_interpret and backend.session.threads >= core_count()


def _matmul(runner: Runner, a: Array, b: Array) -> Array:
    if uses_blas(runner.backend):
        return a @ b
    tile = Runner(programs(cells_of(plus_times, a.dtype.name))(FLOAT), runner.backend)
    return dense_product.multiply(tile, (np.ascontiguousarray(a),), (np.ascontiguousarray(b),))[0]


def _scaled(x: Array, rate: float, axis: int) -> tuple[Array, Array]:
    x = x.astype(float, copy=False) if rate == 1 else x * np.float64(rate)
    tops = x.max(axis, keepdims=True)
    shifted = x - np.where(np.isfinite(tops), tops, 0)
    return np.exp(np.maximum(shifted, _FLOOR, out=shifted), out=shifted), tops


def _times(runner: Runner, rate: float, a: Array, b: Array) -> Array:
    if not rate:
        return _matmul(runner, a, b)
    (left, row_tops), (right, column_tops) = _scaled(a, rate, 1), _scaled(b, rate, 0)
    sums = _matmul(runner, left, right)
    doubtful = sums < _TRUSTED if sums.min() < _TRUSTED else None
    np.log(sums, out=sums)
    sums += row_tops
    sums += column_tops
    result = (sums if rate == 1 else sums / rate).astype(a.dtype, copy=False)
    if doubtful is not None:
        empty = _matmul(runner, *(np.isfinite(x).astype(np.float32) for x in (a, b))) == 0
        result[empty] = -np.copysign(np.inf, rate)
        rows, columns = (np.flatnonzero((doubtful & ~empty).any(axis)) for axis in (1, 0))
        result[np.ix_(rows, columns)] = dense_product.multiply(runner, (a[rows],), (b.take(columns, 1),))[0]
    return result


def _plus(rate: float, a: Array, b: Array) -> Array:
    return np.logaddexp(a * rate, b * rate) / rate if rate else a + b


def product(runner: Runner, factors: Factors) -> Answer:
    rate, ((a,), (b,)) = float(factors.cells.algebra._rate), (factors.dense(runner, x) for x in (factors.a, factors.b))
    with np.errstate(all="ignore"):
        result = _times(runner, rate, a, b)
        return Answer((_plus(rate, factors.dense(runner, factors.c)[0], result) if factors.c else result,))


def closure(runner: Runner, query: Query) -> Answer:
    """Kleene's recursion on halves, in place."""
    rate, (whole,) = float(query.cells.algebra._rate), query.square(runner)

    def gain(total: Array, a: Array, b: Array) -> None:
        total[:] = _plus(rate, total, _times(runner, rate, a, b))

    def close(first: int, last: int) -> None:
        if last - first <= _BASE:
            corner = (whole.reshape(-1)[first * (query.n + 1) :],)
            if failed := floyd_warshall.close_one_block(runner, corner, query.n, last - first, runner.zeros(1)):
                raise Unsettled(first + failed - 1)
            return runner.session.advance((last - first) / query.n)
        low, high = slice(first, (first + last) // 2), slice((first + last) // 2, last)
        top, onward, back, bottom = whole[low, low], whole[low, high], whole[high, low], whole[high, high]
        close(low.start, low.stop)
        gain(onward, top, onward)
        gain(bottom, back, onward)
        gain(back, back, top)
        close(high.start, high.stop)
        gain(back, bottom, back)
        gain(top, onward, back)
        return gain(onward, onward, bottom)

    with np.errstate(all="ignore"):
        close(0, query.n)
    return Answer(query.asked((whole,)))
