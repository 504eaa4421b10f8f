"""Drawn Python functions: the trace, the kernels and the verdicts against running the function itself.

For a long run, pass `--minutes 5`. A failure prints the seed of its case last.
"""

import math
from fractions import Fraction
from itertools import product

import numpy as np
import pytest

import semiring_dsl as sd

CONSTANTS = ["0", "1", "2", "3", "-1", "-2", "7", "0.5", "0.25"]
RATIONAL = [
    "({} + {})", "({} - {})", "({} * {})", "({} // {})", "({} % {})", "min({}, {})", "max({}, {})", "abs({})", "(-{})",
    "({} ** 2)", "math.floor({})", "math.ceil({})", "round({})", "divmod({}, {})[1]", "np.maximum({}, {})",
    "np.sign({})", "np.clip({}, {}, {})", "({} and {})", "({} or {})",
]  # fmt: skip
ROUNDED = [
    "({} / {})", "({} ** 3)", "({} ** {})", "np.power(1.0 * {}, {})", "np.divide({}, {})", "np.remainder(1.0 * {}, {})",
    "np.floor_divide(1.0 * {}, {})", "np.hypot({}, {})", "np.logaddexp({}, {})", "np.fmin({}, {})", "np.trunc({})",
    *(f"np.{name}({{}})" for name in ("exp", "exp2", "expm1", "log", "log2", "log10", "log1p", "sqrt", "rint")),
]  # fmt: skip
TESTS = ["({} < {})", "({} <= {})", "({} == {})", "({} != {})"]
# Python that a stand-in cannot see through. It must be traced rightly or refused.
UNSEEN = ["isinstance({}, float)", "(type({}) is float)", "(len(str({})) > 3)", "hasattr({}, 'real')"]
BODIES = [
    "    return {}",
    "    return {}",
    "    try:\n        return {}\n    except ZeroDivisionError:\n        return {}",
    "    try:\n        return math.sqrt({})\n    except:\n        return {}",
]


def term(rng, forms, depth, tests=TESTS):
    if depth == 0 or rng.random() < 0.15:
        return rng.choice(["a", "b", "a", "b", f"({rng.choice(CONSTANTS)})"])
    if rng.random() < 0.2:
        parts = [term(rng, forms, depth - 1, tests) for _ in range(4)]
        return f"({parts[0]} if {rng.choice(tests).format(*parts[2:])} else {parts[1]})"
    return rng.choice(forms).format(*(term(rng, forms, depth - 1, tests) for _ in range(3)))


def defined(body):
    scope = {"math": math, "np": np}
    exec(f"def f(a, b):\n{body}", scope)
    return scope["f"]


def run(function, *arguments):
    """None where it raises or leaves the real numbers."""
    try:
        with np.errstate(all="ignore"):
            result = function(*arguments)
    except (ArithmeticError, ValueError, TypeError):
        return None
    return None if isinstance(result, complex | np.complexfloating) or result != result else result


def test_traces_and_kernels(draws):
    values = [-7.5, -2.0, -1.0, -0.1, 0.1, 0.5, 1.0, 2.0, 3.0, 10.0, 1000.0]
    traced = 0
    for rng in draws(150):
        tests = TESTS + UNSEEN * (rng.random() < 0.15)
        body = rng.choice(BODIES).format(*(term(rng, RATIONAL + ROUNDED, rng.randint(1, 2), tests) for _ in range(2)))
        function = defined(body)
        try:
            with np.errstate(all="ignore"):
                S = sd.Hemiring("drawn", carrier=sd.Real(), plus=min, times=function, zero=math.inf)
        except sd.TraceError:
            continue
        traced += 1
        S._require = lambda *arguments: None  # the laws are beside the point here
        pairs = [pair for pair in product(values, repeat=2) if abs(run(function, *pair) or 0) < 1e100]
        pairs = [pair for pair in pairs if run(function, *pair) is not None]
        expected = [float(run(function, *pair)) for pair in pairs]
        assert [float(S.times(*pair)) for pair in pairs] == pytest.approx(expected, rel=1e-9, abs=1e-12), body
        for pair, value in list(zip(pairs, expected, strict=True)) * (rng.random() < (0.2 if draws.long else 0.03)):
            A, B = (S.matrix(np.array([[x]])) for x in pair)
            assert (A @ B).compute(backend="numba")[0, 0] == pytest.approx(value, rel=1e-9, abs=1e-12), (
                f"{body} at {pair}"
            )
    assert traced


def test_verdicts_on_whole_numbers_are_those_of_trying_every_case(draws):
    for rng in draws(60):
        law = rng.choice(TESTS).format(*(term(rng, RATIONAL, rng.randint(1, 2)) for _ in range(2)))
        function, carrier = defined(f"    return {law}"), sd.Integer(-3, 4)
        try:
            verdict = sd.counting.check(function, over={"a": carrier, "b": carrier})
        except sd.TraceError:
            continue
        if verdict.status == "proved":
            assert all(run(function, a, b) for a, b in product(range(-3, 5), repeat=2)), law
        elif verdict.status == "refuted":
            assert not run(function, *verdict.counterexample.values()), law


def test_verdicts_on_reals_survive_running_the_function(draws):
    """A proof is over exact numbers, so the function is given a margin for its rounding."""
    values = [float(x) for x in (-3, -1, Fraction(-1, 2), Fraction(1, 4), 1, 2, 5)]
    for rng in draws(25):
        left, right = (
            term(rng, RATIONAL[:3] + ROUNDED[:10] + ROUNDED[11:-1], rng.randint(1, 2), TESTS[:1]) for _ in range(2)
        )
        function, gap = defined(f"    return {left} <= {right}"), defined(f"    return {left} - {right}")
        try:
            with np.errstate(all="ignore"):
                verdict = sd.plus_times.check(function)
        except sd.TraceError:
            continue
        if verdict.status == "proved":
            assert all((run(gap, *pair) or 0) < 1e-9 for pair in product(values, repeat=2)), f"{left} <= {right}"
        elif verdict.status == "refuted":
            assert (run(gap, *map(float, verdict.counterexample.values())) or 0) > -1e-9, f"{left} <= {right}"
