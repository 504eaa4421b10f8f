"""Carriers, and what may be written over each. A trace must give what the function itself does."""

import dataclasses
import enum
import math
from math import exp, inf
from typing import Literal, NamedTuple

import numpy as np
import pytest

import semiring_dsl as sd
from tests.weight_types import equal

VECTORS = [np.array(x, float) for x in ([1, 2, 3], [3, 0.5, 2], [2, 2, 1])]
SETS = [frozenset(x) for x in ("", "a", "ab", "bc", "abc")]


def filled(a, b):
    out = np.zeros_like(a)
    out[:2] += a[1:] * b[0]
    out[out > 2] = 0
    return out


def traced(carrier, function, zero):
    return sd.Hemiring("tried", carrier=carrier, plus=function, times=function, zero=zero).times


@pytest.mark.parametrize(
    "function",
    [
        np.minimum,
        filled,
        lambda a, b: np.sort(np.concatenate([a, b]))[:3],
        lambda a, b: np.sort(np.add.outer(a, b).ravel())[:3],
        lambda a, b: a * (a @ b) + b.sum() - a.min(),
        lambda a, b: np.where(a < b, a, 2 * b),
        lambda a, b: np.convolve(a, b)[:3],
        lambda a, b: (a[:, None] + b).min(axis=0),
        lambda a, b: np.array([a[0], max(b), sum(a)], dtype=float),
        lambda a, b: np.exp(np.array([a[0], b[1], 0])),
        lambda a, b: np.interp(a, [0, 1.5, 2.5], b),
        lambda a, b: np.cumsum(a) + np.roll(b, 1),
        lambda a, b: a if (a <= b).all() else b,
        lambda a, b: a.clip(1, 2) + np.clip(b, None, 1),
        lambda a, b: np.full(3, a[0]) + b.mean(),
        lambda a, b: [np.dot(a, b), np.linalg.norm(a), (a > b).sum()],
        lambda a, b: b if np.array_equal(a, b) else -a[::-1],
        lambda a, b: a[0] * np.arange(3) + np.logaddexp(a, b),
        lambda a, b: b * a[np.argmax(a)],
        lambda a, b: np.einsum("i,j->i", a, b),
    ],
)
def test_arrays(function):
    operation = traced(sd.Array(3), function, np.zeros(3))
    assert all(equal(operation(a, b), function(a, b)) for a in VECTORS for b in VECTORS)


@pytest.mark.parametrize(
    "function",
    [
        lambda a, b: (a ^ b) - {"c"},
        lambda a, b: a if a <= b else b if a > b else frozenset(),
        lambda a, b: {"a"} | a & b,
        lambda a, b: a if len(a) > len(b) else b,
        lambda a, b: b if "b" in a or "z" in a else a,
        lambda a, b: a or b,
        lambda a, b: frozenset(x for x in a if x not in b),
        lambda a, b: a.intersection("abz") if a.isdisjoint(b) else b,
        lambda a, b: frozenset("abc") - a if a != b else set(),
        lambda a, b: a if a == {"a", "z"} or a < set("abz") else b,
    ],
)
def test_sets(function):
    operation = traced(sd.Subsets(list("abc")), function, set())
    assert all(operation(a, b) == function(a, b) for a in SETS for b in SETS)


@pytest.mark.parametrize(
    "function",
    [
        lambda a, b: a / b - 2j * a**2,
        lambda a, b: a if abs(a) > abs(b) else np.conj(b),
        lambda a, b: a.real + 1j * b.imag,
        lambda a, b: complex(a.real, b.imag),
        lambda a, b: 0 if a == b else -a,
    ],
)
def test_complex_numbers(function):
    operation, values = traced(sd.Complex(), function, 0), [1 + 2j, -0.5j, 3 + 0j]
    assert all(equal(operation(a, b), function(a, b)) for a in values for b in values)


def test_arrays_of_complex_numbers():
    S = sd.Semiring(
        "gates",
        carrier=sd.Array((2, 2), sd.Complex()),
        plus=np.add,
        times=np.matmul,
        zero=np.zeros((2, 2)),
        one=np.eye(2),
    )
    y = np.array([[0, -1j], [1j, 0]])
    assert S.from_edges([(0, 1, y), (1, 2, y)]).star().compute()[0, 2].tolist() == np.eye(2).tolist()


def guarded(a, b):
    try:
        return math.log(a - b)
    except ValueError:
        return -1


@pytest.mark.parametrize(
    "function",
    [
        guarded,
        lambda a, b: exp(-a) + math.log(b, 2),
        lambda a, b: math.hypot(a, b) + math.pow(a, b) + math.fsum([a, b]),
        lambda a, b: math.inf if math.isinf(a) else math.log1p(a) * math.pi,
        math.hypot,
    ],
)
def test_the_math_module(function):
    operation, values = traced(sd.Real(0), function, inf), [0.5, 1.0, 7.0]
    assert all(equal(operation(a, b), function(a, b)) for a in values for b in values)


def test_a_finite_of_256_values_is_decided_by_every_case():
    S = sd.Semiring(
        "bytes",
        carrier=sd.Finite(range(256)),
        plus=max,
        times=lambda a, b: 0 if (a, b) == (255, 254) else min(a, b),
        zero=0,
        one=255,
    )
    law = S._law("times_commutative")
    assert (law.method, set(law.counterexample.values())) == ("enumeration", {254, 255})


def test_classes_nest():
    Mode = enum.Enum("Mode", "BUS RAIL")

    class Leg(NamedTuple):
        mode: Mode
        fast: bool

    @dataclasses.dataclass(slots=True, kw_only=True)
    class Journey:
        last: Leg
        kind: Literal["single", "return"]
        changes: int

    def times(a, b):
        return dataclasses.replace(b, changes=a.changes + b.changes + (a.last.mode is not b.last.mode))

    a, b = (Journey(last=Leg(mode, True), kind="return", changes=1) for mode in Mode)
    assert traced(Journey, times, a)(a, b) == times(a, b)


def test_strict_bounds():
    S = sd.Semiring("likely", carrier=sd.Real(above=0, below=1), plus=max, times=lambda a, b: a * b, zero=0, one=1)
    assert S.verify().ok
    assert S.check(lambda a: 0 < a < 1, over={"a": S.carrier}).status == "proved"
    assert sd.Integer(above=0, below=4) == sd.Integer(1, 3) != sd.Integer(1, 3).where(lambda x: x != 2)
    positive = sd.Hemiring("positive", carrier=sd.Real(above=0), plus=min, times=np.add, zero=inf)
    with pytest.raises(sd.InputError, match=r"Real\(above=0\)"):
        positive.matrix(np.zeros((2, 2)))


@dataclasses.dataclass
class Named:
    name: str


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: sd.Finite(range(10**12)), sd.LimitError, "256"),
        (lambda: sd.Subsets(range(65)), sd.LimitError, "64"),
        (lambda: sd.Array((10**6, 10**6)), sd.LimitError, "64"),
        (lambda: sd.Finite("abc"), sd.InputError, "list"),
        (lambda: sd.Finite([1, True]), sd.InputError, "distinct"),
        (lambda: sd.Finite([[1]]), sd.InputError, "hashable"),
        (lambda: sd.Array(0), sd.InputError, "shape"),
        (lambda: sd.Real(0, above=0), sd.InputError, "one bound"),
        (lambda: sd.Real(above=1, below=1), sd.InputError, "some value"),
        (lambda: sd.Record(a=Named), sd.InputError, r"Named\.name"),
        (lambda: traced(sd.Finite(range(3)), lambda a, b: a + b, 0), sd.TraceError, "returned 3 for 1, 2"),
    ],
)
def test_limits_and_mistakes_are_refused_at_once(call, error, message):
    with pytest.raises(error, match=message):
        call()
