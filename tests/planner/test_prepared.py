"""Prepared closures, new weights, and sparse answers."""

import pickle
import signal
import threading
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction
from math import inf

import numpy as np
import pytest
from hypothesis import given
from scipy import sparse
from scipy.sparse import csgraph

import semiring_dsl as sd
from benchmarks.graphs import grid, scattered
from tests.algebras import CASES
from tests.oracles import close, random_edges, route_weight, seeds


@pytest.mark.parametrize("name", CASES)
@given(rng=seeds)
def test_it_answers_as_the_whole_closure_does(name, rng):
    case, n = CASES[name], rng.randint(1, 9)
    edges = random_edges(case, rng, n)
    A = case.algebra.from_edges(edges, nodes=range(n))
    E = A.star() if case.algebra._has_one and rng.random() < 0.5 else A.plus()
    try:
        R = E.compute()
    except (sd.DivergenceError, sd.LimitError):
        return
    H, pairs = E.prepare(), [(rng.randrange(n), rng.randrange(n)) for _ in range(8)]
    assert close([H[pair] for pair in pairs], [R[pair] for pair in pairs])
    assert close(H.at(*zip(*pairs, strict=True)).tolist(), R.at(*zip(*pairs, strict=True)).tolist())
    assert H.rows([n - 1]).cols(range(n)).equals(R.rows([n - 1]), rtol=1e-9)
    for u, v in pairs if case.algebra._holds("selective") else ():
        route = H.path(u, v)
        assert (route is None) == (R.path(u, v) is None)
        if route and u != v:
            assert (route[0], route[-1], len(set(route))) == (u, v, len(route))
            assert close(route_weight(case, edges, route), R[u, v])


def one_way_town():
    graph, rng = grid(30).tocoo(), np.random.default_rng(0)
    kept, heights = rng.random(graph.nnz) < 0.7, rng.integers(0, 9, 900)
    tails, heads = graph.row[kept], graph.col[kept]
    return sparse.csr_array(
        (rng.integers(1, 4, len(tails)) + 0.5 + heights[heads] - heights[tails], (tails, heads)), (900, 900)
    )


def test_one_way_roads_with_negative_arcs_and_ties(tmp_path):
    graph, (sources, targets) = one_way_town(), np.random.default_rng(1).integers(0, 900, (2, 300))
    expected, H = csgraph.johnson(graph), sd.min_plus.matrix(graph).star().prepare()
    assert H.explain().method == "hierarchy"
    assert np.array_equal(H.at(sources, targets), expected[sources, targets])
    table = H.rows(range(0, 900, 90)).cols(range(0, 900, 100))
    assert (table.explain().method, table.compute().to_numpy().tolist()) == (
        "hierarchy",
        expected[::90, ::100].tolist(),
    )
    with ThreadPoolExecutor(4) as pool:
        routes = list(pool.map(H.path, sources, targets))
    assert [
        graph[route[:-1], route[1:]].sum() if route and route[1:] else 0 if route else inf for route in routes
    ] == expected[sources, targets].tolist()
    sd.save(H, tmp_path / "h.sdz")
    for loaded in (sd.load(tmp_path / "h.sdz"), pickle.loads(pickle.dumps(H))):
        assert (type(loaded), loaded[3, 800]) == (sd.Prepared, expected[3, 800])


def test_new_weights_share_the_ordering_even_where_a_road_closes():
    A = sd.min_plus.matrix(grid(20))
    values = np.arange(1.0, 1 + len(list(A.edges())))
    values[::7] = inf
    first, B = A.star().prepare(), A.with_weights(values)
    assert list(B.edges()) == [(u, v, x) for (u, v, _), x in zip(A.edges(), values, strict=True) if x < inf]
    second = B.star().prepare()
    assert second._hierarchy.factors.structure is first._hierarchy.factors.structure
    assert (
        second[0, :].to_numpy().tolist()
        == second.at([0] * 400, range(400)).tolist()
        == csgraph.dijkstra(B.to_scipy(), indices=0).tolist()
    )
    with pytest.raises(sd.InputError, match="one weight for each of the 1,520 edges; got 2"):
        A.with_weights([1, 2])


def test_a_divergence_anywhere_is_reported():
    with pytest.raises(sd.DivergenceError) as caught:
        sd.min_plus.from_edges([(0, 1, 1), (2, 3, -2), (3, 2, 1)]).star().prepare()
    assert caught.value.cycle == [2, 3]


def test_exact_numbers_and_sums():
    H = sd.plus_times.from_edges([(0, 1, Fraction(1, 2)), (1, 0, Fraction(1, 3))]).star().prepare()
    assert (H[0, 0], H[0, 1]) == (Fraction(6, 5), Fraction(3, 5))


def test_a_graph_that_fills_in_is_searched_instead():
    graph = scattered(10_000, 8)
    H = sd.min_plus.matrix(graph).star().prepare()
    assert "the graph fills in" in H.explain().reasons[0]
    assert H.at([5, 5], [7, 9]) == pytest.approx(csgraph.dijkstra(graph, indices=5)[[7, 9]])


@given(rng=seeds)
def test_a_test_that_stays_failed_ends_the_search(rng):
    algebra, limit, n = rng.choice([sd.min_plus, sd.max_min]), rng.choice([-1, 2, 3.5, 6]), rng.randint(1, 12)
    A = algebra.from_edges(
        [(rng.randrange(n), rng.randrange(n), rng.randint(0, 5)) for _ in range(2 * n)], nodes=range(n)
    )
    E = rng.choice([A.star(), A.plus(), A.star().rows([0]), A.star().cols([0]), algebra.vector({0: 3}) @ A.star()])
    for test in (lambda d: d <= limit, lambda d: d > limit):
        found = E.where(test).compute(backend=rng.choice(["python", "numba"]))
        assert found.equals(E.compute().where(test))
        assert found.explain().method == "ranged" or test(limit) != (algebra is sd.min_plus)


def test_a_range_on_a_large_graph_is_sparse_and_any_other_test_says_why_not():
    graph = grid(300)
    A = sd.min_plus.matrix(graph)
    near = A.star().where(lambda d: d <= 60).compute()
    assert near.rows([777]).compute().to_numpy().tolist() == csgraph.dijkstra(graph, indices=[777], limit=60).tolist()
    assert near.path(777, 777) == [777]
    assert "applied afterwards: it is not proved" in " ".join(A.star().where(lambda d: d > 60).explain().reasons)
    with pytest.raises(sd.LimitError, match="entries"):
        sd.min_plus.matrix(grid(500)).star().where(lambda d: d <= 1e9).compute()


def test_a_graph_in_small_parts_has_a_sparse_closure():
    pairs = sparse.csr_array((np.ones(200_000), (np.arange(200_000), np.arange(200_000) ^ 1)))
    assert sd.min_plus.matrix(pairs).star().compute().to_scipy().nnz == 400_000


def test_preparing_shows_progress(capsys):
    sd.min_plus.matrix(grid(40)).star().prepare(progress=True)
    assert "hierarchy" in capsys.readouterr().err


def test_preparing_stops_on_ctrl_c():
    (finished := sd.min_plus.matrix(grid(40))).star().prepare(backend="numba")
    assert finished._stored.pattern.recall("depths") is not None
    A, main = sd.min_plus.matrix(grid(900)), threading.main_thread().ident
    threading.Timer(0.05, signal.pthread_kill, [main, signal.SIGINT]).start()
    with pytest.raises(KeyboardInterrupt):
        A.star().prepare(backend="numba")
    assert A._stored.pattern.recall("depths") is None
