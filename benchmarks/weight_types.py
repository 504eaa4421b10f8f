"""A user's own carriers, beside min-plus."""

from dataclasses import dataclass
from itertools import count
from math import inf
from operator import add, and_, or_

import numpy as np

import semiring_dsl as sd
from benchmarks.graphs import complete
from benchmarks.measure import Row, best_times
from benchmarks.waiting import waited
from tests.public_data import FOLDER
from tests.weight_types import ORDERS, TYPES, soft_minimum

N, RNG = 1000, np.random.default_rng(0)


@dataclass(order=True)
class Trip:
    fare: float
    time: float


def closing(A):
    return lambda: A.star().compute(method="floyd_warshall")


def finite():
    min_plus = closing(sd.min_plus.matrix(complete(N)))
    grades = sd.Semiring("grades", carrier=sd.Finite(list("abcd")), plus=max, times=min, zero="a", one="d")
    A = grades.matrix(RNG.choice(list("abcd"), (N, N), p=[0.3, 0.4, 0.299, 0.001]))
    yield Row(
        f"dense closure over a Finite of 4, n = {N}", "our own min-plus", *best_times(closing(A), min_plus), 1 / 3
    )
    for size in (5, 64):
        sets = sd.Semiring("sets", carrier=sd.Subsets(range(size)), plus=or_, times=and_, zero=(), one=set(range(size)))
        some = np.array([frozenset(np.flatnonzero(RNG.random(size) < 0.3).tolist()) for _ in range(500)])
        times = best_times(closing(sets.matrix(RNG.choice(some, (N, N)))), min_plus)
        yield Row(f"dense closure over Subsets of {size}, n = {N}", "our own min-plus", *times, 1 / 3)


def classes():
    fields = {"fare": complete(N), "time": complete(N).T}
    declarations = [
        (Trip, lambda a, b: Trip(a.fare + b.fare, a.time + b.time)),
        (sd.Record(fare=sd.Real(), time=sd.Real()), lambda a, b: (a.fare + b.fare, a.time + b.time)),
    ]
    algebras = [
        sd.Semiring("trips", carrier=c, plus=min, times=f, zero=(inf, inf), one=(0, 0)) for c, f in declarations
    ]
    times = best_times(*(closing(S.matrix(fields)) for S in algebras))
    yield Row(f"dense closure over a dataclass, n = {N}", "our Record", *times, 0.95, "one kernel serves both")


def families():
    t, values = sd.Parameter("t", sd.Real(above=0)), count(1)
    family = sd.Semiring("soft", carrier=sd.Real(), plus=soft_minimum(t), times=add, zero=inf, one=0)
    lengths, member = RNG.random((20, 20)) + 10, family.given(t=1)

    def close(S):
        return S.matrix(lengths).star().compute(backend="numba")

    new, known = best_times(lambda: close(family.given(t=1 / next(values))), lambda: close(member))
    yield Row("what a new value of a parameter adds to a closure", "", new - known, None, 0.02)


def dominance():
    roads = sd.read(FOLDER / "dimacs" / "rome99.gr", sd.min_plus)
    widest = sd.lexicographic(width=sd.max_min, length=sd.min_plus)
    for widths in (10, 100):
        A = widest.from_edges([(u, v, (int(RNG.integers(1, widths + 1)), w)) for u, v, w in roads.edges()])
        times = best_times(
            lambda A=A: A.star().rows([1]).compute(method="dominance"),
            lambda: roads.star().rows([1]).compute(method="dijkstra", backend="numba"),
        )
        yield Row(f"widest then shortest, one source of rome99, {widths} widths", "our Dijkstra", *times, 1 / 20)


def proving():
    setup = (
        "from tests.weight_types import *; p = sd.Parameter('p', sd.Real(0)); t = sd.Parameter('t', sd.Real(above=0))"
    )
    programs = {name: f"declared({name!r})" for name in TYPES | ORDERS} | {
        "Hamacher": "sd.Semiring('', carrier=sd.Real(0, 1), plus=max, times=hamacher(p), zero=0, one=1)",
        "soft minimum": "sd.Semiring('', carrier=sd.Real(), plus=soft_minimum(t), times=add, zero=inf, one=0)",
    }
    seconds, name = max((waited(f"{program}.verify()", setup), name) for name, program in programs.items())
    yield Row(f"verify the slowest of {len(programs)} weight types", "", seconds, None, 5, name)


def rows():
    for group in (finite, classes, families, *[dominance] * FOLDER.is_dir(), proving):
        yield from group()
