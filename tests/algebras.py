"""Algebras under test, each beside a plain Python twin that shares no code with the library."""

from collections.abc import Callable
from math import exp, inf, log
from operator import add, mul
from typing import Any, NamedTuple

import semiring_dsl as sd


def keep_best(a, b):
    if a.cost == b.cost:
        return a.cost, a.count + b.count
    return a if a.cost < b.cost else b


Ties = sd.Semiring(
    "shortest paths, counted",
    carrier=sd.Record(cost=sd.Real(0), count=sd.Integer(1)),
    plus=keep_best,
    times=lambda a, b: (a.cost + b.cost, a.count * b.count),
    zero=(inf, 0),
    one=(0, 1),
)

# Upper triangular 2 x 2 matrices: neither idempotent nor commutative.
Triangular = sd.Semiring(
    "triangular",
    carrier=sd.Record(a=sd.Real(0), b=sd.Real(0), d=sd.Real(0)),
    plus=lambda x, y: (x.a + y.a, x.b + y.b, x.d + y.d),
    times=lambda x, y: (x.a * y.a, x.a * y.b + x.b * y.d, x.d * y.d),
    zero=(0, 0, 0),
    one=(1, 0, 1),
)

# Selective, but not commutative: a route remembers the colour of its first arc.
FirstColour = sd.Hemiring(
    "first colour",
    carrier=sd.Record(length=sd.Real(1), colour=sd.Real(0, 9)),
    plus=min,
    times=lambda a, b: (a.length + b.length, a.colour) if a.length + b.length < inf else (inf, 0),
    zero=(inf, 0),
)

Timetable = sd.Action(
    "timetable",
    labels=sd.Real(0, inf),
    weights=sd.Record(leaves=sd.Real(0), takes=sd.Real(0)),
    plus=min,
    extend=lambda now, train: train.leaves + train.takes if now <= train.leaves else inf,
    zero=inf,
    start=0,
)

ShortestWidest = sd.lexicographic(distance=sd.min_plus, width=sd.max_min)


def fresh_min_plus(name="mine"):
    return sd.Semiring(name, carrier=sd.Real(), plus=min, times=add, zero=inf, one=0)


class Case(NamedTuple):
    algebra: Any
    weight: Callable  # draws one edge's weight from a random.Random
    plus: Callable
    times: Callable
    zero: Any
    one: Any  # None for a hemiring
    acyclic: bool = False  # whether any cycle would diverge
    lift: Callable = lambda weight: weight


def _digit(rng):
    return rng.randint(0, 9)


def _pair(rng):
    return rng.randint(1, 5), rng.randint(1, 5)


def _small(rng):
    return rng.randint(1, 8) / 128


def _front(points):
    points = set(points)
    return tuple(sorted(p for p in points if not any(q != p and q[0] <= p[0] and q[1] <= p[1] for q in points)))


CASES = {
    "min_plus": Case(sd.min_plus, _digit, min, add, inf, 0),
    "max_plus": Case(sd.max_plus, lambda rng: -_digit(rng), max, add, -inf, 0),
    "max_min": Case(sd.max_min, lambda rng: rng.randint(1, 3), max, min, -inf, inf),
    "min_max": Case(sd.min_max, _digit, min, max, inf, -inf),
    "max_times": Case(sd.max_times, lambda rng: rng.randint(1, 8) / 8, max, mul, 0, 1),
    "boolean": Case(sd.boolean, lambda rng: True, max, min, False, True),
    "plus_times": Case(sd.plus_times, lambda rng: _small(rng) * rng.choice([-1, 1]), add, mul, 0, 1),
    "counting": Case(sd.counting, lambda rng: rng.randint(1, 2), add, mul, 0, 1, acyclic=True),
    "log": Case(
        sd.log,
        lambda rng: log(_small(rng)),
        lambda a, b: log(exp(a) + exp(b)) if max(a, b) > -700 else max(a, b),
        add,
        -inf,
        0,
    ),
    "ties": Case(
        Ties,
        lambda rng: (rng.randint(1, 3), 1),
        lambda a, b: (a[0], a[1] + b[1]) if a[0] == b[0] else min(a, b),
        lambda a, b: (a[0] + b[0], a[1] * b[1]),
        (inf, 0),
        (0, 1),
    ),
    "triangular": Case(
        Triangular,
        lambda rng: (_small(rng), _small(rng), _small(rng)),
        lambda x, y: tuple(map(add, x, y)),
        lambda x, y: (x[0] * y[0], x[0] * y[1] + x[1] * y[2], x[2] * y[2]),
        (0, 0, 0),
        (1, 0, 1),
    ),
    "first_colour": Case(
        FirstColour, _pair, min, lambda a, b: (a[0] + b[0], a[1]) if a[0] + b[0] < inf else (inf, 0), (inf, 0), None
    ),
    "lexicographic": Case(
        ShortestWidest,
        _pair,
        lambda a, b: min(a, b, key=lambda x: (x[0], -x[1])),
        lambda a, b: (a[0] + b[0], min(a[1], b[1])),
        (inf, -inf),
        (0, inf),
    ),
    "product": Case(
        sd.product(length=sd.min_plus, open=sd.boolean),
        lambda rng: (_digit(rng), rng.random() < 0.6),
        lambda a, b: (min(a[0], b[0]), a[1] or b[1]),
        lambda a, b: (a[0] + b[0], a[1] and b[1]),
        (inf, False),
        (0, True),
    ),
    "k_best": Case(
        sd.k_best(sd.min_plus, 3),
        lambda rng: rng.randint(1, 9),
        lambda a, b: tuple(sorted(a + b)[:3]),
        lambda a, b: tuple(sorted(x + y for x in a for y in b)[:3]),
        (),
        (0,),
        lift=lambda weight: (weight,),
    ),
    "pareto": Case(
        sd.pareto(time=sd.min_plus, toll=sd.min_plus),
        _pair,
        lambda a, b: _front(a + b),
        lambda a, b: _front((x[0] + y[0], x[1] + y[1]) for x in a for y in b),
        (),
        ((0, 0),),
        lift=lambda weight: (weight,),
    ),
    "max_min_gain": Case(
        sd.max_min_gain,
        lambda rng: (rng.randint(1, 20), rng.randint(0, 8) / 8),
        max,
        lambda x, arc: arc[1] * min(x, arc[0]),
        0,
        inf,
    ),
    "timetable": Case(Timetable, _pair, min, lambda now, arc: sum(arc) if now <= arc[0] else inf, inf, 0),
}
ACTIONS = ["max_min_gain", "timetable"]
FIXED_SIZE = [name for name in CASES if name != "pareto"]
SELECTIVE = ["min_plus", "max_min", "max_times", "boolean", "first_colour", "lexicographic", *ACTIONS]
