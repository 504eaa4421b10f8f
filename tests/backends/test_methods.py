"""Every method, on every algebra that allows it, against brute force."""

import random
from math import inf

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from scipy.sparse import csgraph, csr_array

import semiring_dsl as sd
from semiring_dsl._backends.backend import Backend
from semiring_dsl._backends.methods import fill
from semiring_dsl._backends.session import Session
from tests.algebras import CASES, SELECTIVE, Ties, fresh_min_plus
from tests.oracles import (
    METHODS,
    all_walks,
    assert_entries,
    close,
    closure_of,
    edges_of,
    random_edges,
    route_weight,
    seeds,
    walks_from,
)

WHOLE = {"floyd_warshall", "elimination", "hierarchy"}
IDEMPOTENT = WHOLE | {"squaring", "cascade", "hu", "spfa", "frontier", "sweeps"}
SEARCHES = {"dijkstra", "spfa", "frontier"}
ALLOWED = {
    **dict.fromkeys(
        ["min_plus", "max_plus", "max_min", "min_max", "max_times", "lexicographic"], IDEMPOTENT | SEARCHES
    ),
    **dict.fromkeys(["plus_times", "log"], WHOLE | {"arithmetic"}),
    **dict.fromkeys(["counting", "ties", "triangular", "k_best"], WHOLE),
    "boolean": IDEMPOTENT | SEARCHES | {"components"},
    "product": IDEMPOTENT,
    "first_colour": WHOLE | SEARCHES | {"squaring"},
    "pareto": {"frontier", "spfa"},
    "max_min_gain": SEARCHES | {"saturation"},
    "timetable": SEARCHES,
}


def graph_and_methods(name, rng, most=9):
    case, n, acyclic = CASES[name], rng.randint(1, most), rng.random() < 0.3
    edges = random_edges(case, rng, n, rng.choice([0.7, 2, 3]), acyclic)
    methods = ALLOWED[name] | ({"topological"} if acyclic and name != "pareto" else set())
    return case, n, edges, case.algebra.from_edges(edges, nodes=range(n)), ["auto", *sorted(methods)]


def window(expression, rng):
    n = expression.shape[0]
    for select in ("rows", "cols"):
        if rng.random() < 0.5:
            expression = getattr(expression, select)(rng.sample(range(n), rng.randint(1, n)))
    return expression


@pytest.mark.parametrize("name", CASES)
@settings(max_examples=15)
@given(rng=seeds)
def test_every_allowed_method_agrees_with_brute_force(name, rng):
    case, n, edges, A, methods = graph_and_methods(name, rng)
    strict = rng.random() < 0.3
    expression, expected = window(A.plus() if strict else closure_of(A), rng), all_walks(case, n, edges, strict=strict)
    for method in methods:
        for backend in ("python", "numba"):
            assert_entries(expression.compute(method=method, backend=backend), expected, f"{method} on {backend}")


@pytest.mark.parametrize("name", CASES)
def test_methods_agree_on_a_graph_larger_than_any_tile(name):
    case, n, rng = CASES[name], 101, random.Random(1)
    edges = random_edges(case, rng, n)
    A, sources = case.algebra.from_edges(edges, nodes=range(n)), [0, 37, 100]
    expected = {source: walks_from(case, n, edges, source) for source in sources}
    for method in sorted(ALLOWED[name]):
        assert_entries(closure_of(A).compute(method=method, backend="numba").rows(sources).compute(), expected, method)


@pytest.mark.parametrize("name", [name for name in CASES if name != "counting"])
def test_every_other_method_is_refused_by_name(name):
    case, rng = CASES[name], random.Random(0)
    A = case.algebra.from_edges([(i, (i + 1) % 3, case.weight(rng)) for i in range(3)] * 2)
    for method in set(METHODS) - ALLOWED[name]:
        with pytest.raises(sd.SemiringError, match=f"method '{method}' is refused"):
            closure_of(A).compute(method=method, backend="numba")


@pytest.mark.parametrize("name", SELECTIVE)
@settings(max_examples=12)
@given(rng=seeds)
def test_a_route_is_a_simple_path_whose_weight_is_the_entry(name, rng):
    case, _, edges, A, methods = graph_and_methods(name, rng, 7)
    expression, stored, backend = window(closure_of(A), rng), rng.random() < 0.8, rng.choice(["python", "numba"])
    for method in methods:
        R = expression.compute(method=method, backend=backend, paths=stored)
        for u in R.row_labels:
            for v in R.column_labels:
                route = R.path(u, v)
                if R[u, v] == case.zero:
                    assert route is None
                    continue
                assert (route[0], route[-1]) == (u, v)
                assert len(set(route)) == len(route) - (u == v and len(route) > 1), method
                assert close(route_weight(case, edges, route), R[u, v]), method


@pytest.mark.parametrize("name", CASES)
@settings(max_examples=8)
@given(rng=seeds)
def test_walks_of_at_most_k_arcs(name, rng):
    case, n, edges, A, _ = graph_and_methods(name, rng)
    k, backend = rng.randint(1, 6), rng.choice(["python", "numba"])
    expected = all_walks(case, n, edges, at_most=k)
    for method in ["auto", "frontier", *["squaring"] * (not isinstance(case.algebra, sd.Action))]:
        R = window(closure_of(A, at_most=k), rng).compute(method=method, backend=backend)
        assert_entries(R, expected, method)
        if name in SELECTIVE and (route := R.path(u := R.row_labels[0], v := R.column_labels[-1])):
            assert len(route) <= k + 1
            assert close(route_weight(case, edges, route), R[u, v])


@given(rng=seeds)
def test_negative_arcs_give_the_answer_or_a_negative_cycle(rng):
    n, case = rng.randint(2, 8), CASES["min_plus"]._replace(weight=lambda rng: rng.randint(-3, 9))
    edges = random_edges(case, rng, n)
    A, expected = sd.min_plus.from_edges(edges, nodes=range(n)), all_walks(case, n, edges, at_most=2 * n)
    for method in ["auto", *sorted(IDEMPOTENT - {"sweeps"})]:
        for backend in ("python", "numba"):
            if all(expected[i][i] == 0 for i in range(n)):
                assert_entries(A.star().compute(method=method, backend=backend, paths=True), expected, method)
                continue
            with pytest.raises(sd.DivergenceError) as caught:
                A.star().compute(method=method, backend=backend)
            cycle = caught.value.cycle
            assert route_weight(case, edges, [*cycle, cycle[0]]) == caught.value.weight < 0


@pytest.mark.parametrize("n", [1, 31, 33, 127, 257, 530])
@pytest.mark.parametrize("dtype", ["float64", "float32", "int64", "int32"])
def test_the_blocked_closure_matches_scipy_at_ragged_sizes(n, dtype):
    rng = np.random.default_rng(n)
    lengths = np.where(rng.random((n, n)) < 4 / n, rng.integers(1, 100, (n, n)), inf)
    R = fresh_min_plus().matrix(lengths, dtype=dtype).star().compute(method="floyd_warshall", backend="numba")
    assert R.dtype == dtype
    np.testing.assert_array_equal(R.to_numpy(), csgraph.dijkstra(lengths))


@pytest.mark.parametrize("method", sorted(WHOLE))
def test_a_sum_that_is_not_idempotent_gives_the_inverse(method):
    rng, n = np.random.default_rng(0), 530
    weights = np.where(rng.random((n, n)) < 0.02, rng.uniform(-0.08, 0.08, (n, n)), 0)
    R = sd.plus_times.matrix(weights).star().compute(method=method, backend="numba")
    np.testing.assert_allclose(R.to_numpy(), np.linalg.inv(np.eye(n) - weights), atol=1e-13)


@pytest.mark.parametrize("method", sorted(WHOLE))
def test_a_product_that_does_not_commute_keeps_its_order_across_blocks(method):
    rng, n = np.random.default_rng(0), 300
    a, b, d = rng.random((3, n, n)) * (rng.random((n, n)) < 0.03) / 10
    R = CASES["triangular"].algebra.matrix({"a": a, "b": b, "d": d}).star().compute(method=method, backend="numba")
    whole = np.linalg.inv(np.eye(2 * n) - np.block([[a, b], [0 * a, d]]))
    np.testing.assert_allclose(R.to_numpy()["b"], whole[:n, n:], atol=1e-13)


def test_ties_counts_the_shortest_routes_across_a_grid(backend):
    edges = [((r, c), to, (1, 1)) for r in range(9) for c in range(9) for to in ((r + 1, c), (r, c + 1)) if max(to) < 9]
    E = Ties.from_edges(edges, directed=False).star()
    assert (E if backend == "numba" else E.rows([(0, 0)])).compute(backend=backend)[(0, 0), (8, 8)] == (16, 12870)


@pytest.mark.parametrize("threads", [1, 2, 5])
@pytest.mark.parametrize("method", ["floyd_warshall", "elimination", "dijkstra", "spfa"])
def test_any_number_of_threads_gives_the_same_answer(method, threads):
    rng, n = np.random.default_rng(0), 600
    graph = csr_array(np.where(rng.random((n, n)) < 3 / n, rng.integers(1, 50, (n, n)), 0))
    R = sd.min_plus.matrix(graph).star().compute(method=method, threads=threads, backend="numba")
    np.testing.assert_array_equal(R.to_numpy(), csgraph.dijkstra(graph))


def test_a_hemiring_has_plus_and_no_star():
    A = CASES["first_colour"].algebra.from_edges([(0, 1, (2, 7)), (1, 0, (3, 4))])
    assert A.plus().compute()[1, 1] == (5, 4)
    with pytest.raises(sd.LawError, match=r"Use plus\(\)"):
        A.star()


@pytest.mark.parametrize("method", sorted(WHOLE))
@pytest.mark.parametrize(
    ("algebra", "text"),
    [
        (sd.counting, "0>1:1, 1>2:1, 2>1:1"),
        (sd.plus_times, "0>1:1, 1>2:2, 2>1:0.5"),
        (sd.plus_times, "0>1:1, 1>2:-1, 2>1:1"),
        (sd.max_times, "0>1:1, 1>2:2, 2>1:0.6"),
        (sd.log, "0>1:1, 1>2:1, 2>1:-1"),
        (Ties, "0>1:(1,1), 1>2:(0,1), 2>1:(0,1)"),
    ],
)
def test_a_closure_that_does_not_exist_names_its_cycle(algebra, text, method, backend):
    with pytest.raises(sd.DivergenceError) as caught:
        algebra.from_edges(edges_of(text)).star().compute(method=method, backend=backend)
    assert caught.value.cycle == [1, 2]


def test_a_star_that_needs_iteration_is_found(backend):
    Sums = sd.Semiring("sums", carrier=sd.Real(0), plus=lambda a, b: a + b, times=lambda a, b: a * b, zero=0, one=1)
    assert Sums.from_edges([(0, 0, 0.75)]).star().compute(backend=backend)[0, 0] == pytest.approx(4)


def test_a_gain_front_answers_every_supply_at_once(backend):
    rng, case = random.Random(3), CASES["max_min_gain"]
    edges = random_edges(case, rng, 7, 3)
    R = sd.gain_front.from_edges(edges, nodes=range(7)).star().compute(backend=backend)
    for supply in (0.5, 4, 11, inf):
        expected = all_walks(case._replace(one=supply), 7, edges)
        assert close([[R[u, v].deliver(supply) for v in range(7)] for u in range(7)], expected)


def test_a_pareto_front_grows_or_raises():
    stages = [(i, i + 1, point) for i in range(11) for point in ((2**i, 0), (0, 2**i))]
    E = CASES["pareto"].algebra.from_edges(stages).star().rows([0])
    assert len(E.compute(backend="numba")[0, 11]) == 2048
    with pytest.raises(sd.LimitError, match="max_terms=100"):
        E.compute(max_terms=100)


@pytest.mark.parametrize("name", SELECTIVE)
def test_whole_rows_of_a_large_graph_are_searched_in_batches(name):
    case, n = CASES[name], 600
    edges = random_edges(case, random.Random(2), n, 3)
    E = closure_of(case.algebra.from_edges(edges, nodes=range(n))).rows([0, 1])
    R = E.compute(method="dijkstra", backend="numba", paths=True)
    assert_entries(R, {source: walks_from(case, n, edges, source) for source in (0, 1)})
    for route in filter(None, (R.path(1, target) for target in range(2, n, 9))):
        assert len(set(route)) == len(route)
        assert close(route_weight(case, edges, route), R[1, route[-1]])


@pytest.mark.parametrize("spread", [1, 40])
def test_grids_whose_lengths_suit_batches_or_defeat_them(spread):
    graph = csr_array(nx.to_scipy_sparse_array(nx.grid_2d_graph(150, 150), dtype=float))
    graph.data = np.exp(spread * np.random.default_rng(0).random(graph.nnz))
    for method in ("dijkstra", "elimination"):
        R = sd.min_plus.matrix(graph).star().rows([0]).compute(method=method, backend="numba")
        np.testing.assert_allclose(R.to_numpy()[0], csgraph.dijkstra(graph, indices=0), rtol=1e-12)


@pytest.mark.parametrize(
    ("graph", "most"),
    [(nx.star_graph(3000), 3000), (nx.balanced_tree(3, 7), 3279), (nx.grid_2d_graph(60, 60), 60_000)],
    ids=["star", "tree", "grid"],
)
def test_the_order_of_elimination_keeps_fill_low(graph, most):
    structure = fill.structure_of(Backend(Session()), sd.min_plus.matrix(graph)._stored, fill.Budget())
    assert sorted(structure.order) == list(range(len(graph)))
    assert structure.entries <= most


@pytest.mark.parametrize("name", ["min_plus", "plus_times", "triangular", "first_colour", "boolean"])
@given(rng=seeds)
def test_tiny_dense_matrices_once_the_kernel_is_loaded(name, rng):
    case, n, edges, A, _ = graph_and_methods(name, rng)
    dense, strict = case.algebra.matrix(A.to_numpy(), absent=case.zero), rng.random() < 0.5
    E = dense.plus() if strict else closure_of(dense)
    for backend in ("numba", "auto"):
        assert_entries(E.compute(backend=backend), all_walks(case, n, edges, strict=strict))


def test_a_tiny_dense_matrix_with_a_negative_cycle():
    for backend in ("numba", "auto"):
        with pytest.raises(sd.DivergenceError):
            sd.min_plus.matrix(np.array([[1.0, 1], [-2, 1]])).star().compute(backend=backend)


@pytest.mark.parametrize("dtype", ["float64", "float32"])
def test_stored_routes_survive_rounding(dtype):
    lengths = np.random.default_rng(0).uniform(0.1, 9, (150, 150)).astype(dtype) ** 3
    R = sd.min_plus.matrix(lengths).star().compute(method="floyd_warshall", backend="numba", paths=True)
    _, predecessors = csgraph.dijkstra(lengths.astype(float), return_predecessors=True)
    stored = R._origin.routes[0][1].parents  # so that a search on demand cannot hide a gap
    np.testing.assert_array_equal(np.where(stored == -2, np.arange(150)[:, None], stored), predecessors.clip(-1))
