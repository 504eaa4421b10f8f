"""One proof and one kernel for every value of a parameter."""

import pickle
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction
from functools import reduce
from math import inf
from operator import add

import numpy as np
import pytest
from scipy.special import logsumexp

import semiring_dsl as sd
from semiring_dsl._backends.cpu import native
from semiring_dsl._laws import verdicts
from tests.oracles import simple_paths
from tests.weight_types import hamacher, soft_minimum

t, p = sd.Parameter("t", sd.Real(above=0)), sd.Parameter("p", sd.Real(0))
Soft = sd.Semiring("soft minimum", carrier=sd.Real(), zero=inf, one=0, plus=soft_minimum(t), times=add)
Hamacher = sd.Semiring("Hamacher", carrier=sd.Real(0, 1), zero=0, one=1, plus=max, times=hamacher(p))
EDGES = [(0, 1, 0.5), (1, 3, 0.75), (0, 2, 0.25), (2, 3, 1), (1, 2, 0.875), (0, 3, 0.125)]
PATHS = [[w for _, _, w in path] for path in simple_paths(EDGES, 0) if path[-1][1] == 3]


def soft(value, backend, dtype=None):
    return Soft.given(t=value).from_edges(EDGES, dtype=dtype).star().compute(backend=backend)[0, 3]


def test_the_soft_minimum_for_every_temperature(backend):
    assert Soft.verify().ok
    assert "t" in Soft.verify()["idempotent"].counterexample
    for value in (0.1, 1, 7.5):
        assert soft(value, backend) == pytest.approx(-value * logsumexp([-sum(path) / value for path in PATHS]))
    assert soft(0.3, backend, "float32") == pytest.approx(soft(0.3, "python"), abs=1e-5)


def test_the_hamacher_norms(backend):
    assert Hamacher.verify().ok
    for value in (0, 1, 2.5):
        R = Hamacher.given(p=value).from_edges(EDGES).star().compute(backend=backend)
        assert R[0, 3] == pytest.approx(max(reduce(hamacher(value), path) for path in PATHS))
    assert Hamacher.given(p=2).times(Fraction(1, 2), Fraction(1, 2)) == Fraction(1, 5)


def test_a_new_value_neither_proves_nor_compiles_and_threads_keep_their_own(monkeypatch):
    soft(0.5, "numba")
    values = np.linspace(0.2, 3, 8).tolist()
    monkeypatch.setattr(verdicts, "_run_provers", None)
    monkeypatch.setattr(native, "llvm_module", None)
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(soft, values, ["numba"] * 8)) == pytest.approx([soft(x, "python") for x in values])


def test_a_family_that_holds_for_some_values_is_refuted_with_another():
    Tolled = sd.Semiring("tolled", carrier=sd.Real(0), zero=inf, one=0, plus=min, times=lambda a, b: a + b + p)
    value = Tolled.verify()["times_identity"].counterexample["p"]
    assert value > 0
    assert Tolled.given(p=0).verify().ok
    with pytest.raises(sd.LawError):
        Tolled.given(p=value).from_edges(EDGES).star().compute()
    Wrong = sd.Semiring(
        "wrong",
        carrier=sd.Real(0, 1),
        zero=0,
        one=1,
        plus=max,
        times=lambda a, b: a * b / (1 + p * a * (1 - a) * (1 - b)),
    )
    assert Wrong.verify()["times_associative"].status == "refuted"


def test_parameters_may_be_given_one_by_one():
    k = sd.Parameter("k", sd.Integer(1))
    Fees = sd.Action(
        "fees", labels=sd.Real(0), weights=sd.Real(0), plus=min, extend=lambda x, w: x + k * w + p, zero=inf, start=0
    )
    assert Fees.given(k=2).given(p=1).from_edges(EDGES).star().compute(backend="numba")[0, 3] == 1.25


def test_a_family_and_its_members_are_displayed_saved_and_combined(tmp_path):
    sd.save([Soft, Soft.given(t=2).from_edges(EDGES)], tmp_path / "file.sdz")
    family, A = sd.load(tmp_path / "file.sdz")
    assert (A + pickle.loads(pickle.dumps(family)).given(t=2).identity(4)).shape == (4, 4)
    assert r"\text{t}" in Soft._repr_latex_()
    both = sd.product(hot=Soft.given(t=2), cold=Soft.given(t=0.1)).from_edges([(u, v, (w, w)) for u, v, w in EDGES])
    assert both.star().compute(backend="numba")[0, 3] == pytest.approx((soft(2, "python"), soft(0.1, "python")))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Soft.from_edges(EDGES), r"given\(t="),
        (lambda: Soft.plus(1, 2), r"given\(t="),
        (lambda: sd.k_best(Hamacher, 2), r"given\(p="),
        (lambda: Soft.given(t=0), r"t must be in Real\(above=0\)"),
        (lambda: Soft.given(T=1), "parameters"),
        (lambda: sd.Parameter("a b"), "name"),
        (lambda: sd.Real().where(lambda x: x < t), "Parameter"),
    ],
)
def test_mistakes_are_named(call, message):
    with pytest.raises(sd.InputError, match=message):
        call()
