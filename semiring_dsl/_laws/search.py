"""Tries a law at points, with no rounding: at all of them, which decides it, or at some, which proves nothing."""

import math
from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from functools import cache
from itertools import product
from typing import Any

import numpy as np

from .._scalar import EXACT_IN_FLOAT, Digit, Flat, exact, expanded, extended, ir, is_finite, largest_value
from .._scalar.arrays import Array, on_arrays, run_on_arrays
from .statement import Statement

_GRID_POINTS = 30_000
_RANDOM_POINTS = 20_000
_CANDIDATES = 12


_MOST_CASES, _MOST_ELEMENTS = 1 << 24, 1 << 12
_AT_ONCE = 1 << 16


_DIGITS = 120
_LARGEST_EXPONENT = 1e9

# Truth has three values here, with None for "cannot tell". A number that cannot be told is None too.


@cache
def _intervals() -> Any:
    from mpmath.ctx_iv import MPIntervalContext

    context = MPIntervalContext()  # our own, so that a user's precision is left alone
    context.dps = _DIGITS
    return context


def _known(function: Callable[..., Any]) -> Callable[..., Any]:
    return lambda *values: None if any(x is None for x in values) else function(*values)


def _equal(a: Any, b: Any) -> bool | None:
    if isinstance(a, bool):
        return bool(a == b)
    return True if a is b or (a - b).a == (a - b).b == 0 else False if (a < b or b < a) else None


def _floor(x: Any) -> Any:
    low, high = (int(end) - (end < int(end)) for end in (x.a, x.b)) if abs(x) < 1e100 else (0, 1)
    return _intervals().mpf(low) if low == high else None


def _quotient(a: Any, b: Any) -> Any:
    return None if 0 in b else a / b


_OPERATIONS: dict[str, Callable[..., Any]] = {
    "add": _known(lambda a, b: a + b),
    "sub": _known(lambda a, b: a - b),
    "mul": _known(lambda a, b: a * b),
    "div": _known(_quotient),
    "floordiv": _known(lambda a, b: _known(_floor)(_quotient(a, b))),
    "min": _known(lambda a, b: a if a < b else b if b < a else _intervals().mpf([min(a.a, b.a), min(a.b, b.b)])),
    "max": _known(lambda a, b: b if a < b else a if b < a else _intervals().mpf([max(a.a, b.a), max(a.b, b.b)])),
    "lt": _known(lambda a, b: a is not b and a < b),
    "le": _known(lambda a, b: a is b or a <= b),
    "eq": _known(_equal),
    "whole": _known(lambda a: _known(_equal)(a, _floor(a))),
    "and": lambda a, b: False if a is False or b is False else a and b,
    "or": lambda a, b: True if a or b else None if a is None else b,
    "not": _known(lambda a: not a),
    "select": lambda condition, a, b: None if condition is None else a if condition else b,
    "exp": _known(lambda a: _intervals().exp(a) if abs(a) < _LARGEST_EXPONENT else None),
    "log": _known(lambda a: _intervals().log(a) if a > 0 else None),
    "sqrt": _known(lambda a: _intervals().sqrt(a) if a >= 0 else None),
}


def _constant(value: Any) -> Any:
    return value if isinstance(value, bool) else _intervals().mpf(value.numerator) / value.denominator


def holds_at(claim: ir.Function, point: Sequence[Any]) -> bool | None:
    """In fractions, and in narrow intervals where a value is irrational. None if two lie too close to tell."""
    rest = ir.Function.of([], claim.inline(ir.constants(point)))  # all that is rational has been folded away
    return ir.Function.of([], [extended.truth(expanded(rest), [])]).evaluate([], _OPERATIONS, _constant)[0]


def is_tabled(statement: Statement) -> bool:
    return any(type(leaf) is Digit for domain in statement.variables.values() for leaf in domain.leaves)


def all_cases(statement: Statement, claim: ir.Function) -> list[list[Flat]] | None:
    """The elements of each variable, if there are few enough and floats can try them exactly."""
    domains = list(statement.variables.values())
    if not is_tabled(statement):
        return None
    fields: list[list[Any]] = [[domain.choices(i) for i in range(len(domain.kinds))] for domain in domains]
    if any(None in choices or math.prod(map(len, choices)) > _MOST_ELEMENTS for choices in fields):
        return None
    pools = [[x for x in product(*choices) if d.member(x)[0]] for d, choices in zip(domains, fields, strict=True)]
    size = max((abs(x) for pool in pools for flat in pool for x in flat if math.isfinite(x)), default=0)
    exact = ir.REAL not in (step.kind for step in claim.steps) and largest_value(claim, size) < EXACT_IN_FLOAT
    return pools if exact and 0 < math.prod(map(len, pools)) <= _MOST_CASES else None


def failing_case(claim: ir.Function, pools: list[list[Flat]]) -> list[Any] | None:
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
            places = np.unravel_index(holds.argmin(), holds.shape)
            return [x for pool, place in zip(some, places, strict=True) for x in pool[place]]
    return None


def _failing(statement: Statement, columns: Sequence[Array]) -> Array:
    claim = statement.claim(rounded=True)
    typed = [x.astype(bool) if kind == ir.BOOL else x for x, kind in zip(columns, claim.kinds, strict=True)]
    return np.flatnonzero(~run_on_arrays(claim, typed)[0])


def small_points(statement: Statement) -> Iterator[list[Any]]:
    """Points of little numbers where the law seems to fail."""
    if not statement.variables:
        return
    each = int(_GRID_POINTS ** (1 / len(statement.variables)))
    pools = [domain.small_elements for domain in statement.variables.values()]
    pools = [pool if len(pool) <= each else [*pool[: each - 2], *pool[-2:]] for pool in pools]  # zero and one come last
    picks = np.indices([len(pool) for pool in pools]).reshape(len(pools), -1)
    columns = [column for pool, pick in zip(pools, picks, strict=True) for column in np.array(pool, float)[pick].T]
    failing = _failing(statement, columns) if picks.size else picks.reshape(-1)
    for position in failing[np.argsort(picks[:, failing].sum(axis=0), kind="stable")][:_CANDIDATES]:
        yield [x for pool, pick in zip(pools, picks, strict=True) for x in pool[pick[position]]]


def random_points(statement: Statement) -> Iterator[list[Any]]:
    """Seeded random points where the law seems to fail."""
    generator = np.random.default_rng(0)
    leaves = [leaf for domain in statement.variables.values() for leaf in domain.leaves]
    columns = []
    for leaf in leaves:
        low, high = (float(x) if x is not None and is_finite(x) else None for x in (leaf.low, leaf.high))
        spread = generator.random(_RANDOM_POINTS) * generator.choice([1, 4, 12, 40], _RANDOM_POINTS)
        if leaf.kind == ir.BOOL or (low is not None and high is not None):
            column = generator.uniform(low or 0, 1 if high is None else high, _RANDOM_POINTS)
        elif low is None and high is None:
            column = spread * generator.choice([-1, 1], _RANDOM_POINTS)
        else:
            column = low + spread if low is not None else (high or 0) - spread
        columns.append(column.round(2 if leaf.kind == ir.REAL else 0))
    fields = list(zip(columns, leaves, strict=True))
    for position in _failing(statement, columns)[:_CANDIDATES] if columns else ():
        yield [bool(x[position]) if leaf.kind == ir.BOOL else exact(x[position]) for x, leaf in fields]


def simplified(claim: ir.Function, point: Sequence[Any]) -> list[Any]:
    """Move each coordinate of a counterexample to a rounder number while it stays one."""
    best = list(point)
    for i, x in enumerate(point):
        if isinstance(x, bool) or not is_finite(x):
            continue
        nearby = [math.floor(x), math.ceil(x), *(exact(round(Fraction(x), digits)) for digits in (1, 2, 3))]
        for candidate in (1, 2, 3, 0, -1, *nearby):
            if not claim([*best[:i], candidate, *best[i + 1 :]])[0]:
                best[i] = candidate
                break
    return best
