"""Runs a function beside its trace, to catch what no stand-in can see: `is`, random numbers, changing state."""

import math
import random
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from fractions import Fraction
from itertools import product
from typing import Any

import numpy as np

from . import ir
from .arrays import run_on_arrays
from .domain import Domain, Flat
from .numbers import exact, is_finite

_LEAST_TRIALS, _MOST_TRIALS = 60, 1500
_MOST_CONSTANTS = 60


def _field_values(domain: Domain, field: int, constants: Sequence[Any], chooser: random.Random) -> list[Any]:
    """Boundaries, constants with their neighbours, and seeded values of many sizes."""
    if choices := domain.choices(field):
        return choices
    leaf = domain.leaves[field]
    whole = leaf.kind == ir.INT
    marks = [0, 1, *constants, *(x for x in (leaf.low, leaf.high) if x is not None)]
    values = [x for x in (leaf.low, leaf.high, *domain.extras[field]) if x is not None]
    for mark in dict.fromkeys(x for x in marks if abs(x) < 1e150):
        nearest = [math.floor(mark), math.ceil(mark)] if whole else [math.nextafter(mark, x) for x in (-1e300, 1e300)]
        values += [mark, *nearest * bool(mark), mark - 1, mark + 1, -mark, mark / 2, 2 * mark]
    values += [chooser.uniform(-1, 1) * 10**scale for scale in (-2, 0, 0, 1, 1, 2, 3, 6) for _ in range(2)]
    typed = dict.fromkeys(x if not is_finite(x) else math.floor(x) if whole else float(x) for x in values)
    low, high = -math.inf if leaf.low is None else leaf.low, math.inf if leaf.high is None else leaf.high
    return [x for x in typed if low <= x <= high or x in domain.extras[field]]


def _trials(domains: Sequence[Domain], constants: Iterable[Any]) -> Iterator[list[Flat]]:
    chooser = random.Random(0)
    marks = list(dict.fromkeys(exact(x) for x in constants if x == x))[:_MOST_CONSTANTS]
    pools = {d: [_field_values(d, field, marks, chooser) for field in range(len(d.kinds))] for d in domains}
    widest = max((len(pool) for fields in pools.values() for pool in fields), default=0)

    def draw(domain: Domain, turn: int) -> Flat:
        # The turn's own value, so that each is tried, or any other.
        flat = tuple(chooser.choice([pool[turn % len(pool)], chooser.choice(pool)]) for pool in pools[domain])
        flat = domain.carrier.flatten(domain.carrier.assemble(iter(flat)))
        if not domain.member(flat)[0]:
            flat = chooser.choice(domain.constants or domain.small_elements or [flat])
        pairs = zip(flat, domain.kinds, strict=True)
        return tuple(float(x) if kind == ir.REAL and type(x) in (int, Fraction) else x for x, kind in pairs)

    fields = [domain.choices(field) for domain in domains for field in range(len(domain.kinds))]
    if all(fields) and math.prod(map(len, filter(None, fields))) <= _MOST_TRIALS:
        yield from map(list, product(*([x for x in product(*pools[d]) if d.member(x)[0]] for d in domains)))
        return
    for turn in range(min(_MOST_TRIALS, max(_LEAST_TRIALS, (2 + 2 * len(marks)) * widest))):
        yield [draw(domain, turn) for domain in domains]


def _close(x: Any, y: Any) -> bool:
    if isinstance(x, complex) or x != x:
        return bool(y != y)
    with suppress(OverflowError):
        return bool(x == y or math.isclose(x, y, rel_tol=1e-9, abs_tol=1e-12))
    return False


def first_difference(
    written: Callable[..., Flat], trace: ir.Function, domains: Sequence[Domain], constants: Iterable[Any]
) -> list[Flat] | None:
    """An input on which the two differ. `written` takes flat elements."""
    with np.errstate(all="ignore"):
        for elements in _trials(domains, [*constants, *(step.value for step in trace.steps if step.op == "const")]):
            try:
                result = written(*elements)
            except ArithmeticError:  # a matter of rounding, or else the trace is undefined here too
                continue
            if all(map(_close, result, trace(*elements))):
                continue
            # NumPy's functions and Python's may round differently, and the function may use either.
            planes = [np.array([x], bool if type(x) is bool else float) for element in elements for x in element]
            if not planes or not all(map(_close, result, (x.item() for x in run_on_arrays(trace, planes)))):
                return elements
    return None
