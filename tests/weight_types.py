"""Weight types from the literature, each as one would first write it. Oracles call these same functions directly."""

# ruff: noqa: C408

import enum
import math
import random
from dataclasses import dataclass
from functools import reduce
from math import inf
from operator import add, and_, matmul, mul, or_
from typing import Annotated, NamedTuple

import numpy as np

import semiring_dsl as sd


class Link(enum.Enum):
    CUSTOMER, PEER, PROVIDER = range(3)


def valley_free(route, link):
    """A route from a peer or a provider is passed on to customers only."""
    if route is None or (route.kind is not Link.CUSTOMER and link is not Link.PROVIDER):
        return None
    return link, route.hops + 1


def preferred(a, b):
    if a is None or b is None:
        return a or b
    return min(a, b, key=lambda route: (route.kind.value, route.hops))


def by_the_field(route):
    return route and Route(*route)


class Route(NamedTuple):
    kind: Link
    hops: Annotated[int, sd.Integer(0)]


@dataclass(frozen=True, order=True)
class Trip:
    fare: Annotated[float, sd.Real(0)]
    time: Annotated[float, sd.Real(0)]


def cheaper(a, b):
    return b if a is None else a if b is None else min(a, b)


def onward(a, b):
    if a is None or b is None:
        return None
    return Trip(a.fare + b.fare, a.time + b.time)


def truncated(p, q):
    product = np.zeros(5)
    for i in range(5):
        for j in range(5 - i):
            product[i + j] += p[i] * q[j]
    return product


def soft_minimum(t):
    return lambda a, b: -t * np.logaddexp(-a / t, -b / t)


def hamacher(p):
    return lambda a, b: 0 if a == 0 or b == 0 else a * b / (p + (1 - p) * (a + b - a * b))


def metric(route):
    return 1e7 / route[0] + route[1] if route[0] else inf


def drive(state, road):
    charge = min(10, state[1] - road[1])
    return (state[0] + road[0], charge) if charge >= 0 and state[0] < inf else (inf, 0)


TRUTHS = {"false": 0, "unknown": 1, "true": 2}
VEHICLES = ["bike", "car", "bus", "lorry", "tram"]
HOURS = np.array([0, 6, 9, 12, 17, 24])


def _dyadic(rng, *shape):
    return np.array([rng.randint(0, 4) / 64 for _ in range(math.prod(shape))]).reshape(shape)


def _pair(rng):
    return rng.randint(1, 5), rng.randint(1, 5)


# Each is a kind, its declaration, and how to draw a weight.
TYPES = {
    "three values": (sd.Semiring, dict(
        carrier=sd.Finite(TRUTHS), plus=lambda a, b: max(a, b, key=TRUTHS.get),
        times=lambda a, b: min(a, b, key=TRUTHS.get), zero="false", one="true",
    ), lambda rng: rng.choice(list(TRUTHS))),
    "modulo 7": (sd.Semiring, dict(
        carrier=sd.Finite(range(7)), plus=lambda a, b: (a + b) % 7, times=lambda a, b: a * b % 7, zero=0, one=1,
    ), lambda rng: rng.randint(0, 6)),
    "modulo 31": (sd.Semiring, dict(
        carrier=sd.Finite(range(31)), plus=lambda a, b: (a + b) % 31, times=lambda a, b: a * b % 31, zero=0, one=1,
    ), lambda rng: rng.randint(0, 30)),
    "vehicles": (sd.Semiring, dict(
        carrier=sd.Subsets(VEHICLES), plus=or_, times=and_, zero=frozenset(), one=frozenset(VEHICLES),
    ), lambda rng: frozenset(rng.sample(VEHICLES, 3))),
    "many vehicles": (sd.Semiring, dict(
        carrier=sd.Subsets(range(20)), plus=lambda a, b: a & b, times=lambda a, b: a.union(b),
        zero=frozenset(range(20)), one=frozenset(),
    ), lambda rng: frozenset(rng.sample(range(20), 7))),
    "expectation": (sd.Semiring, dict(
        carrier=sd.Record(p=sd.Real(0), gradient=sd.Array(8)), plus=lambda a, b: (a[0] + b[0], a[1] + b[1]),
        times=lambda a, b: (a[0] * b[0], a[0] * b[1] + b[0] * a[1]), zero=(0, np.zeros(8)), one=(1, np.zeros(8)),
    ), lambda rng: (rng.randint(1, 4) / 64, _dyadic(rng, 8))),
    "transfer matrices": (sd.Semiring, dict(
        carrier=sd.Array((2, 2), sd.Real()), plus=add, times=matmul, zero=np.zeros((2, 2)), one=np.eye(2),
    ), lambda rng: _dyadic(rng, 2, 2)),
    "polynomials": (sd.Semiring, dict(
        carrier=sd.Array(5, sd.Real(0)), plus=add, times=truncated, zero=np.zeros(5), one=np.eye(5)[0],
    ), lambda rng: _dyadic(rng, 5)),
    "profiles": (sd.Action, dict(
        labels=sd.Real(0), weights=sd.Array(6, sd.Real(0)).where(lambda x: np.all(np.diff(x) >= -np.diff(HOURS))),
        plus=min, extend=lambda now, takes: now + np.interp(now, HOURS, takes), zero=inf, start=5,
    ), lambda rng: np.array([rng.randint(2, 5) for _ in HOURS], float)),
    "amplitudes": (sd.Semiring, dict(
        carrier=sd.Complex(), plus=add, times=mul, zero=0, one=1,
    ), lambda rng: complex(rng.randint(-4, 4), rng.randint(-4, 4)) / 64),
    "intervals": (sd.Semiring, dict(
        carrier=sd.Record(lo=sd.Real(0), hi=sd.Real(0)).where(lambda x: x.lo <= x.hi),
        plus=lambda a, b: (min(a[0], b[0]), min(a[1], b[1])), times=lambda a, b: (a[0] + b[0], a[1] + b[1]),
        zero=(inf, inf), one=(0, 0),
    ), lambda rng: tuple(sorted(_pair(rng)))),
    "trips": (sd.Semiring, dict(
        carrier=Trip, plus=cheaper, times=onward, zero=None, one=Trip(0, 0),
    ), lambda rng: Trip(*_pair(rng))),
    "math": (sd.Semiring, dict(
        carrier=sd.Real(0), plus=min, times=lambda a, b: math.sqrt(a * a + b * b) if not math.isinf(a + b) else inf,
        zero=inf, one=0,
    ), lambda rng: rng.randint(1, 9)),
}  # fmt: skip

# These do not distribute.
ORDERS = {
    "widest, then shortest": (sd.Semiring, dict(
        carrier=sd.Record(width=sd.Real(above=0), length=sd.Real(0)),
        plus=lambda a, b: min(a, b, key=lambda x: (-x[0], x[1])), times=lambda a, b: (min(a[0], b[0]), a[1] + b[1]),
        zero=(0, inf), one=(inf, 0),
    ), _pair),
    "EIGRP": (sd.Semiring, dict(
        carrier=sd.Record(bandwidth=sd.Real(high=inf, above=0), delay=sd.Real(0)),
        plus=lambda a, b: min(a, b, key=lambda x: (metric(x), x[1])), times=lambda a, b: (min(a[0], b[0]), a[1] + b[1]),
        zero=(0, inf), one=(inf, 0),
    ), lambda rng: (10**6 * rng.choice([1, 2, 5, 10]), rng.randint(1, 5))),
    "battery": (sd.Action, dict(
        labels=sd.Record(length=sd.Real(0), charge=sd.Real(0, 10)), weights=sd.Record(length=sd.Real(0), use=sd.Real()),
        plus=lambda a, b: min(a, b, key=lambda x: (x[0], -x[1])), extend=drive, zero=(inf, 0), start=(0, 6),
    ), lambda rng: (rng.randint(1, 5), rng.randint(-4, 7))),
    "BGP": (sd.Action, dict(
        labels=Route, weights=Link, plus=preferred, extend=lambda route, link: by_the_field(valley_free(route, link)),
        zero=None, start=Route(Link.CUSTOMER, 0),
    ), lambda rng: rng.choice(list(Link))),
}  # fmt: skip


def declared(name, **changes):
    kind, declaration, _ = (TYPES | ORDERS)[name]
    return kind(name, **declaration | changes)


def drawn_edges(name, seed, acyclic=False):
    rng, pairs = random.Random(seed), [(u, v) for u in range(5) for v in range(5) if u < v or not acyclic]
    return [(u, v, (TYPES | ORDERS)[name][2](rng)) for u, v in [(0, 4), *rng.choices(pairs, k=9)]]


def by_walks(name, edges, n=5):
    """Each walk is weighed alone. Walks are merged only if they end at one node with one weight."""
    _, given, _ = (TYPES | ORDERS)[name]
    plus, times, sums = given["plus"], given.get("times") or given["extend"], {}
    counts = name.startswith(("mod", "exp", "tra", "pol", "amp"))  # then ⊗ distributes, and walks must be added
    for source in range(n):
        layer, seen = [(source, given.get("one", given.get("start")))], set()
        for _ in range(14):
            for node, weight in layer:
                sums[source, node] = plus(sums.get((source, node), given["zero"]), weight)
            layer = [(v, times(x, w)) for node, x in layer for u, v, w in edges if u == node]
            if counts:
                ends = {v: [x for node, x in layer if node == v] for v, _ in layer}
                layer = [(v, reduce(plus, weights)) for v, weights in ends.items()]
            else:
                layer = list(set(layer) - seen)
                seen.update(layer)
    return {(u, v): sums.get((u, v), given["zero"]) for u in range(n) for v in range(n)}


def equal(a, b):
    if isinstance(a, tuple | list | np.ndarray):
        return len(a) == len(b) and all(map(equal, a, b))
    return a == b or (isinstance(a, float | complex) and abs(a - b) < 1e-9)
