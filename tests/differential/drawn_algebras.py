"""Algebras drawn at random, each with a plain Python twin. Weights are few, so that ties and cycles abound."""

from functools import cache
from itertools import product
from math import inf
from operator import add

import semiring_dsl as sd
from tests.algebras import CASES, Case


def _is_hemiring(P, T):
    return all(
        P[P[a][b]][c] == P[a][P[b][c]]
        and T[T[a][b]][c] == T[a][T[b][c]]
        and T[a][P[b][c]] == P[T[a][b]][T[a][c]]
        and T[P[a][b]][c] == P[T[a][c]][T[b][c]]
        for a, b, c in product(range(len(P)), repeat=3)
    )


@cache
def _tables():
    """Every hemiring on three elements, and those on a chain of four with times rising in both arguments."""
    sums = [((0, 1, 2), (1, a, b), (2, b, c)) for a, b, c in product(range(3), repeat=3)]
    products = [((0, 0, 0), (0, a, b), (0, c, d)) for a, b, c, d in product(range(3), repeat=4)]
    chain = tuple(tuple(max(a, b) for b in range(4)) for a in range(4))
    rising = [(0, *row) for row in product(range(4), repeat=3) if list(row) == sorted(row)]
    pairs = [*product(sums, products), *((chain, ((0,) * 4, *rows)) for rows in product(rising, repeat=3))]
    return [pair for pair in pairs if any(map(any, pair[1])) and _is_hemiring(*pair)]


@cache
def _finite(P, T):
    n = len(P)
    one = next((e for e in range(n) if all(T[e][a] == a == T[a][e] for a in range(n))), None)
    plus, times = lambda a, b: P[a][b], lambda a, b: T[a][b]
    kind, unit = (sd.Hemiring, {}) if one is None else (sd.Semiring, {"one": one})
    algebra = kind(f"{P} {T}", carrier=sd.Integer(0, n - 1), plus=plus, times=times, zero=0, **unit)
    return Case(algebra, lambda rng: rng.randrange(1, n), plus, times, 0, one)


def finite(rng):
    return _finite(*rng.choice(_tables()))


def _declared(name, carrier, weight, plus, times, zero, one=None):
    kind, unit = (sd.Hemiring, {}) if one is None else (sd.Semiring, {"one": one})
    return Case(kind(name, carrier=carrier, plus=plus, times=times, zero=zero, **unit), weight, plus, times, zero, one)


def _relation(x, y):
    return tuple((x[2 * i] & y[j]) | (x[2 * i + 1] & y[2 + j]) for i in (0, 1) for j in (0, 1))


@cache
def _unusual():
    def digit(rng):
        return rng.randint(0, 4)

    def capped(a, b):
        return -inf if -inf in (a, b) else min(a + b, 6)

    return [
        _declared("first arc", sd.Real(0), digit, min, lambda a, b: inf if b == inf else a, inf),
        _declared("last arc", sd.Real(0), digit, min, lambda a, b: inf if a == inf else b, inf),
        _declared("capped", sd.Integer(0, 6), digit, max, capped, -inf, 0),
        _declared("signed", sd.Integer(), lambda rng: rng.randint(-1, 4), min, add, inf, 0),
        _declared("huge", sd.Integer(0), lambda rng: 2**52 + rng.randint(0, 3), min, add, inf, 0),
        _declared(
            "relations",
            sd.Record(**dict.fromkeys("abcd", sd.Bool())),
            lambda rng: tuple(rng.random() < 0.4 for _ in range(4)),
            lambda x, y: tuple(a | b for a, b in zip(x, y, strict=True)),
            _relation,
            (False,) * 4,
            (True, False, False, True),
        ),
    ]


def unusual(rng):
    return rng.choice(_unusual())


def catalogue(rng):
    return CASES[rng.choice(sorted(CASES))]


@cache
def _actions():
    def charge(level, change):
        return min(level + change, 5) if level + change >= 0 else -inf

    battery = sd.Action(
        "battery", labels=sd.Integer(0, 5), weights=sd.Integer(-5, 5), plus=max, extend=charge, zero=-inf, start=3
    )
    gains = CASES["max_min_gain"]._replace(weight=lambda rng: (rng.randint(1, 4), rng.choice([0.5, 0.5, 1, 1, 2])))
    return [Case(battery, lambda rng: rng.randint(-3, 1), max, charge, -inf, 3), gains, gains, CASES["timetable"]]


def action(rng):
    return rng.choice(_actions())
