"""Looks for counterexamples by trying points, the most readable first. It proves nothing."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import Any

import numpy as np

from .._scalar import ir
from .._scalar.arrays import run_on_arrays
from .._scalar.numbers import exact, is_finite
from .statement import Statement

_GRID_POINTS = 30_000
_RANDOM_POINTS = 20_000
_CANDIDATES = 12


def _failing(statement: Statement, columns: Sequence[np.ndarray[Any, Any]]) -> np.ndarray[Any, Any]:
    claim = statement.claim(rounded=True)
    typed = [
        column.astype(bool) if kind == ir.BOOL else column for column, kind in zip(columns, claim.kinds, strict=True)
    ]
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
    for position in _failing(statement, columns)[:_CANDIDATES] if columns else ():
        yield [
            bool(c[position]) if leaf.kind == ir.BOOL else exact(c[position])
            for c, leaf in zip(columns, leaves, strict=True)
        ]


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
