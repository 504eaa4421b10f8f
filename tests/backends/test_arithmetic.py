"""Algebras that are lowered to ordinary arithmetic, and whole numbers in narrow lanes."""

from math import inf

import numpy as np
import pytest
from scipy.sparse import csgraph
from scipy.special import logsumexp

import semiring_dsl as sd
from tests.planner.test_gradient import NEGATED, SOFT

RNG = np.random.default_rng(0)


@pytest.mark.parametrize("threads", [None, 1])
@pytest.mark.parametrize("spread", [5, 3000])
@pytest.mark.parametrize(("algebra", "rate"), [(sd.log, 1), (NEGATED, -1), (SOFT.given(t=0.25), -4)])
def test_products_match_logsumexp_however_far_apart_the_weights(algebra, rate, spread, threads):
    a, b = np.where(RNG.random((2, 90, 90)) < 0.2, RNG.uniform(-spread, spread, (2, 90, 90)), -inf)
    a[3] = -inf
    A, B = algebra.matrix(a / rate), algebra.matrix(b / rate)
    expected = np.logaddexp(a, logsumexp(a[:, :, None] + b, axis=1)) / rate
    np.testing.assert_allclose((A + A @ B).compute(threads=threads).to_numpy(), expected, rtol=1e-12, atol=1e-12)
    assert f"ordinary arithmetic on exp({rate}·x)" in (A @ B).explain().reasons[0]


def test_closures_match_the_inverse_and_keep_far_smaller_entries():
    chances, heights = RNG.random((300, 300)) / 200, RNG.uniform(-1500, 1500, 300)
    expected, climbs = np.linalg.inv(np.eye(300) - chances), heights - heights[:, None]
    E = sd.log.matrix(np.log(chances) + climbs).star()
    assert E.explain().method == "arithmetic"
    np.testing.assert_allclose(E.compute().to_numpy(), np.log(expected) + climbs, atol=1e-10)
    np.testing.assert_allclose(sd.plus_times.matrix(chances).star().compute(method="arithmetic").to_numpy(), expected)
    with pytest.raises(sd.DivergenceError):
        sd.log.matrix(np.log(2 * chances)).star().compute()


def test_it_is_decided_from_the_trace():
    impostor = sd.Semiring("log", carrier=sd.Real(), plus=max, times=lambda a, b: a + b, zero=-inf, one=0)
    with pytest.raises(sd.InputError, match="proved to be ordinary arithmetic"):
        impostor.matrix([[-1.0]]).star().compute(method="arithmetic")


@pytest.mark.parametrize(("most", "lanes"), [(1000, "float32"), (2**24, "float64")])
def test_whole_numbers_take_narrow_lanes_only_where_they_are_exact(most, lanes):
    lengths = RNG.integers(most // 2, most, (150, 150))
    A = sd.min_plus.matrix(lengths, dtype="int32")
    assert f"LABEL = ('{lanes}',)" in A.star().explain(method="floyd_warshall", backend="numba").source
    assert np.array_equal(
        A.star().compute(method="floyd_warshall", backend="numba").to_numpy(), csgraph.dijkstra(lengths)
    )
    assert np.array_equal((A @ A).compute(backend="numba").to_numpy(), (lengths[:, :, None] + lengths).min(axis=1))
