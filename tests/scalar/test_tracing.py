"""A trace means what the user's function means, on every backend."""

import math
import runpy
from functools import partial
from math import inf

import numpy as np
import pytest
import sympy
from hypothesis import given
from hypothesis import strategies as st

import semiring_dsl as sd
from tests.oracles import close

x, y = sympy.symbols("x y")


def branching(a, b):
    if a < 0 or (b > 2 and a != b):
        return abs(a - b)
    for _ in range(2):
        a = max(a, b, 1) / 2
    return a if not b else min((a, 1), (b, 0))[0]


FUNCTIONS = {
    "branching": branching,
    "arithmetic": lambda a, b: (a + 2 * b - 0.5) ** 2 // 3 + a % 2 + (a > b),
    "numpy": lambda a, b: np.where(a <= b, np.sqrt(abs(a)), np.logaddexp(a, b)) + np.clip(np.log1p(np.exp(b)), 1, 2),
    "rounding": lambda a, b: math.floor(a) * math.ceil(b) + np.sign(a) + np.maximum(a, b),
}


def with_times(times, carrier=None):
    return sd.Hemiring("trial", carrier=carrier or sd.Real(), plus=min, times=times, zero=inf)


@pytest.mark.parametrize("name", FUNCTIONS)
@given(pairs=st.lists(st.tuples(*[st.integers(-20, 20).map(lambda i: i / 4)] * 2), min_size=1, max_size=40))
def test_the_interpreter_and_the_kernels_agree_with_the_function(name, pairs):
    function = FUNCTIONS[name]
    S = with_times(lambda a, b: inf if inf in (a, b) else function(a, b))
    S._require = lambda *arguments: None  # the laws are beside the point here
    left, right = np.array(pairs).T
    A, B = S.matrix(left[:, None], absent=inf), S.matrix(right[None], absent=inf)
    expected = [[float(function(a, b)) for b in right] for a in left]
    assert close(S.times(*pairs[0]), expected[0][0])
    np.testing.assert_allclose((A * B.T).compute().to_numpy()[:, 0], np.diagonal(expected), rtol=1e-12)
    np.testing.assert_allclose((A @ B).compute(backend="numba").to_numpy(), expected, rtol=1e-12)


def unbounded(a, b):
    while a > 1:
        a = a / 2
    return a


def uses_math(a, b):
    total = a + b
    return math.gamma(total)


@pytest.mark.parametrize(
    ("function", "line", "advice"),
    [
        (unbounded, "while a > 1:", "fixed number of times"),
        (uses_math, "return math.gamma(total)", "Objects"),
        (lambda a, b: (a, b), "lambda a, b: (a, b)", "a single number"),
        (lambda a, b: None, "lambda a, b: None", "returned None"),
        (lambda a, b: np.sin(a), "np.sin(a)", "numpy.sin cannot be traced"),
        (lambda a, b: [1, 2][a], "[1, 2][a]", "Integer(low, high)"),
        (lambda a, b: a if isinstance(a, int | float) else b, "isinstance", "depend only on the values"),
    ],
)
def test_what_cannot_be_traced_shows_the_line_and_a_remedy(function, line, advice):
    with pytest.raises(sd.TraceError) as caught:
        with_times(function)
    assert line in str(caught.value).splitlines()[-1]
    assert advice in str(caught.value)


def test_a_function_with_no_source_is_traced():
    assert with_times(eval("lambda a, b: a + 2 * b")).times(1, 3) == 7


def test_sympy_lambdas_are_operations():
    S = sd.Semiring(
        "s",
        carrier=sd.Real(),
        plus=sympy.Lambda((x, y), sympy.Min(x, y)),
        times=sympy.Lambda((x, y), x + y),
        zero=inf,
        one=0,
    )
    assert S.verify().ok
    assert S.from_edges([(0, 1, 2), (1, 2, 3)]).star().compute()[0, 2] == 5


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: sd.Real(2, 1), "low must not exceed high"),
        (lambda: sd.Integer(0.5), "low must be a whole number"),
        (lambda: sd.Record(), "at least one field"),
        (lambda: sd.Record(a=sd.Real), "Call it"),
        (lambda: with_times(3), "times must be a function of 2"),
        (lambda: with_times(min, sd.Record(a=sd.Real(), b=sd.Real())), r"zero must be a tuple \(a, b\)"),
        (lambda: sd.k_best(sd.min_plus, 0), "k must be"),
        (lambda: sd.product(a=sd.max_min_gain), "a must be a Semiring"),
        (lambda: sd.min_plus.verify(assume=["idempotant"]), "Did you mean 'idempotent'"),
    ],
)
def test_a_bad_declaration_is_named(call, message):
    with pytest.raises(sd.InputError, match=message):
        call()


@pytest.mark.parametrize("dtype", ["float64", "float32"])
@pytest.mark.parametrize("function", [np.exp, np.log, np.log1p])
def test_vector_exp_and_log_are_accurate_over_the_whole_range(function, dtype):
    rng, limits = np.random.default_rng(0), np.finfo(dtype)
    anywhere = 2.0 ** rng.uniform(limits.minexp - limits.nmant, limits.maxexp - 1, 9000)
    exponents = rng.uniform(-1.2, 1.1, 9000) * np.log(limits.max)
    usual = np.concatenate([exponents, -anywhere] if function is np.exp else [anywhere, rng.uniform(0, 2, 9000)])
    values = np.append(usual, [0, 1, limits.max]).astype(dtype)[None]
    S = with_times(lambda a, b: inf if inf in (a, b) else function(a + b))
    S._require = lambda *arguments: None
    product = S.matrix(np.zeros((1, 1), dtype)) @ S.matrix(values, absent=inf)
    with np.errstate(all="ignore"):
        np.testing.assert_array_max_ulp(product.compute(backend="numba").to_numpy(), function(values), 4)


@pytest.mark.filterwarnings("ignore:.*found in sys.modules")
@pytest.mark.parametrize("module", ["catalogue", "fronts"])
def test_built_in_operations_pass_the_checks_that_a_users_do(module):
    again = runpy.run_module(f"semiring_dsl._algebra.{module}", run_name="a_user")
    names = [name for name in sd.__all__ if isinstance(again.get(name), sd.Algebra)]
    assert names
    assert [again[name]._digest for name in names] == [getattr(sd, name)._digest for name in names]


def test_a_guarded_division_and_a_message_in_a_raise_are_ordinary():
    def star(a):
        if a >= 1:
            raise ValueError(f"no closure for {a}")
        return np.where(a == 1, 0, 1 / (1 - a))

    S = sd.Semiring(
        "visits", carrier=sd.Real(0), plus=lambda a, b: a + b, times=lambda a, b: a * b, zero=0, one=1, star=star
    )
    assert S.from_edges([(0, 0, 0.5)]).star().compute()[0, 0] == 2
    with pytest.raises(sd.DivergenceError):
        S.from_edges([(0, 0, 1.5)]).star().compute()


def test_partial_functions_methods_and_bits_are_traced():
    class Toll:
        def joined(self, fee, a, b):
            return a + b + fee * math.sqrt(4 + 0 * a)

    tolled = sd.Hemiring("tolled", carrier=sd.Real(0), plus=min, times=partial(Toll().joined, 0.5), zero=1e9)
    assert tolled.times(1, 2) == 4
    bits = sd.Semiring(
        "bits", carrier=sd.Integer(0, 7), plus=lambda a, b: a | b, times=lambda a, b: a & b, zero=0, one=7
    )
    assert bits.verify().ok
    assert bits.from_edges([(0, 1, 6), (1, 2, 3), (0, 2, 4)]).star().compute()[0, 2] == 6


def test_a_set_may_be_listed_or_be_a_key():
    S = sd.Semiring(
        "ab",
        carrier=sd.Subsets(["a", "b"]),
        plus=lambda a, b: a | b,
        times=lambda a, b: a & b,
        zero=set(),
        one={"a", "b"},
    )
    assert S.check(lambda a: len(list(a)) == len(a)).status == "proved"
    assert S.check(lambda a: {frozenset("a"): False}.get(a, True)).counterexample == {"a": {"a"}}
