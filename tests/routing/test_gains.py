"""Tayyebi, Rîtan and Deaconu: the widest path with gains and losses."""

from functools import reduce
from math import inf

import pytest
from hypothesis import given

import semiring_dsl as sd
from tests.algebras import CASES
from tests.oracles import close, edges_of, random_edges, seeds, simple_paths, walks_from

LOSSY = CASES["max_min_gain"]._replace(weight=lambda rng: (rng.uniform(1, 20), rng.uniform(0.1, 1)))
GAINING = LOSSY._replace(weight=lambda rng: (rng.uniform(1, 20), rng.uniform(0.1, 3)))
CYCLE = sd.max_min_gain.from_edges(edges_of("0>1:(1,1), 1>2:(1e6,1.0001), 2>1:(1e6,1), 2>3:(1e9,1)"))


def delivered(path, supply):
    return reduce(lambda amount, edge: edge[2][1] * min(amount, edge[2][0]), path, supply)


@pytest.mark.parametrize(("method", "case"), [("saturation", LOSSY), ("dijkstra", LOSSY), ("spfa", GAINING)])
@given(rng=seeds)
def test_each_algorithm_finds_the_best_simple_path(method, case, rng):
    n, supply = rng.randint(2, 7), rng.choice([inf, 3, 10])
    edges = random_edges(case, rng, n, 2.5, acyclic=case is GAINING)
    E = sd.max_min_gain.from_edges(edges, nodes=range(n)).star(start=supply).rows([0])
    R, paths = E.compute(method=method, paths=True, backend="numba"), list(simple_paths(edges, 0))
    for target in range(1, n):
        assert R[0, target] == pytest.approx(
            max((delivered(p, supply) for p in paths if p[-1][1] == target), default=0)
        )
        assert E.cols([target]).compute(method=method)[0, target] == pytest.approx(R[0, target])
        if route := R.path(0, target):
            along = [delivered(p, supply) for p in paths if [edge[1] for edge in p] == route[1:]]
            assert max(along) == pytest.approx(R[0, target])


@pytest.mark.parametrize("method", ["dijkstra", "saturation"])
def test_methods_for_losses_refuse_a_gain(method):
    with pytest.raises(sd.InputError, match="improves a label"):
        CYCLE.star().compute(method=method)


def test_a_gain_cycle_is_reported_or_saturated_on_request(backend):
    with pytest.raises(sd.DivergenceError, match='cycles="limit"') as caught:
        CYCLE.star().rows([0]).compute(method="spfa", backend=backend)
    assert caught.value.cycle == [1, 2]
    assert CYCLE.star(cycles="limit").rows([0]).compute(backend=backend)[0, 3] == pytest.approx(1000100)
    assert CYCLE.star(at_most=3).rows([0]).compute(backend=backend)[0, 3] == 1.0001


@given(rng=seeds)
def test_the_limit_over_cycles_is_where_iteration_ends(rng):
    edges = random_edges(GAINING, rng, 6)
    R = sd.max_min_gain.from_edges(edges, nodes=range(6)).star(start=1, cycles="limit").rows([0]).compute()
    assert close(R.to_numpy()[0].tolist(), walks_from(GAINING._replace(one=1), 6, edges, 0, at_most=100_000))


def test_the_generator_lays_its_paths_and_keeps_to_its_ranges():
    sparse = sd.routing.random_network(200, paths=3, probability=0, seed=1)
    assert sparse.star().rows([0]).compute()[0, 199] > 0
    assert sparse.equals(sd.routing.random_network(200, paths=3, probability=0, seed=1))
    weights = [weight for _, _, weight in sd.routing.random_network(100, 0, 0, 0.3, gain=(0.5, 0.6), seed=2).edges()]
    assert len(weights) == pytest.approx(0.3 * 9900, rel=0.05)
    assert all(0.5 <= x.gain <= 0.6 for x in weights)
    with pytest.raises(sd.InputError, match="probability must be"):
        sd.routing.random_network(5, probability=2)
