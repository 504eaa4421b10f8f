"""Vectors, reductions, maps and Kronecker products."""

from functools import reduce
from itertools import pairwise
from math import inf

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from scipy import sparse
from scipy.sparse import csgraph

import semiring_dsl as sd
from tests.oracles import seeds

S = sd.min_plus
A = S.from_edges([("a", "b", 5), ("b", "c", 1), ("d", "c", 3), ("c", "a", 2)])
X = S.vector({"a": 0, "d": 2})


def test_the_nearest_depot_in_one_search():
    rng = np.random.default_rng(0)
    graph, depots = sparse.random_array((3000, 3000), density=0.001, rng=rng, format="csr"), range(0, 3000, 100)
    B, x = S.matrix(graph), S.vector(dict.fromkeys(depots, -1))
    for E, arcs, end in ((x @ B.star(), graph, 0), (B.star() @ x, graph.T, -1)):
        lengths, _, won = csgraph.dijkstra(arcs, indices=depots, min_only=True, return_predecessors=True)
        for y in (E.compute(), E.compute(paths=True)):
            assert y.to_numpy() == pytest.approx(lengths - 1)
            assert [(y.path(v) or [-9999])[end] for v in range(9)] == won[:9].tolist()
        assert E.explain().method == "dijkstra"
        assert E.explain().memory < 1e6


def test_a_sum_of_a_closure_never_builds_it():
    n = 300_000
    chain = sd.counting.matrix(sparse.eye_array(n, k=1, dtype=int))
    assert chain.star().sum(axis=0).compute()[n - 1] == chain.star().sum(axis=1).compute()[0] == n
    assert chain.plus().sum().compute() == n * (n - 1) // 2


def test_lines_of_a_result_are_vectors_with_routes():
    R = A.star().compute()
    assert (R["a", :].shape, R["a", :]["c"], R["a", :].path("c"), R[:, "c"].path("d")) == (
        (4,),
        6,
        list("abc"),
        list("dc"),
    )
    assert A.star()["a", :].compute().equals(R["a", :])
    assert (R["a", :] @ R[:, "c"]).compute() == 6
    assert R[:, "c"].to_pandas().to_dict() == {"a": 6, "b": 1, "c": 0, "d": 3}
    assert (R["d", :] @ A).compute().path("b") == list("dcab")
    assert A.plus().diagonal().compute().path("b") == list("bcab")
    assert A.plus().sum(axis=0).compute().path("c") == R.where(lambda x: x > 0).sum(0).compute().path("c") == ["b", "c"]


def test_vectors_come_from_dicts_series_and_arrays():
    same = [
        S.vector(pd.Series({"d": 2, "a": 0})),
        S.vector(np.array([0, 2]), nodes=["a", "d"]),
        S.vector([0, 2], nodes=["a", "d"]),
    ]
    assert all(X.equals(x) for x in same)
    assert (X + S.vector({"d": 1, "z": 7})).compute().to_pandas().to_dict() == {"a": 0, "d": 1, "z": 7}
    assert (X @ A.star() + S.vector({"b": 1})).compute().to_numpy().tolist() == [0, 1, 5, 2]
    part = A.star()["a", :].cols(["b"]).compute()
    assert (part + 2 * X).compute().to_pandas().to_dict() == {"a": 2, "b": 5, "d": 4}
    assert ((part @ A).compute().path("c"), (A @ part).compute()["a"]) == (list("abc"), 10)
    assert (X @ A.star()).cols(["c"]).compute().to_numpy().tolist() == [5]
    assert (S.vector({}) @ A.star()).compute().to_numpy().tolist() == [inf] * 4


def test_viterbi_as_a_loop():
    rng = np.random.default_rng(1)
    moves, emitted = np.log(rng.random((5, 5))), np.log(rng.random((700, 5)))
    M, y, best = sd.max_plus.matrix(moves), sd.max_plus.vector(emitted[0]), emitted[0]
    for row in emitted[1:]:
        y, best = ((y @ M).compute() * sd.max_plus.vector(row)).compute(), (best[:, None] + moves).max(axis=0) + row
    states = y.path(3)
    assert y.to_numpy() == pytest.approx(best)
    assert emitted[np.arange(700), states].sum() + sum(moves[arc] for arc in pairwise(states)) == pytest.approx(best[3])


def test_an_action_takes_its_starts_from_the_vector():
    G = sd.max_min_gain.from_edges([(0, 2, (10, 0.5)), (1, 2, (4, 2)), (2, 3, (7, 1))])
    x = sd.max_min_gain.vector({0: 20, 1: 3})
    y = (x @ G.star()).compute()
    assert (y.to_numpy().tolist(), y.path(3), (x @ G).compute()[2]) == ([20, 3, 6, 6], [1, 2, 3], 6)


def test_a_vector_of_terms_is_the_papers_diagonal_matrix():
    P = sd.path_hemiring().from_edges([(1, 2), (2, 3), (2, 1)])
    assert repr((P.algebra.vector({1: 1}) @ P.plus()).compute()[3]) == "p(1, 2, 3)"


@given(rng=seeds)
def test_plus_times_agrees_with_numpy(rng):
    draw = np.random.default_rng(rng.randrange(2**32))
    a, b, x = draw.integers(0, 3, (4, 4)) / 16, draw.integers(-1, 2, (2, 3)), draw.normal(size=4)
    M, N = (sd.plus_times.matrix(rng.choice([np.array, sparse.csr_array])(m)) for m in (a, b))
    v, star, backend = (
        sd.plus_times.vector(x),
        np.linalg.inv(np.eye(4) - a),
        rng.choice(["auto", "python", "numba", "dask"]),
    )
    pairs = [
        (v @ M, x @ a), (M @ v, a @ x), (v @ v, x @ x), (v @ M.star(), x @ star), (M.plus() @ v, a @ star @ x),
        (v @ M**3, x @ a @ a @ a), (M.star(at_most=1) @ v, x + a @ x), (v @ (M.star() @ M + M), x @ (star @ a + a)),
        (M.star().rows([2, 0]).sum(0), star[[2, 0]].sum(0)), (M.star().rows([2, 0]).sum(1), star[[2, 0]].sum(1)),
        (N.sum(-1), b.sum(-1)), (N.sum(), b.sum()), (M.star().trace(), star.trace()), (M.diagonal(), a.diagonal()),
        (M.kron(N), np.kron(a, b)), (v.kron(v), np.kron(x, x)), (N.map(lambda w: w + 5), np.where(b, b + 5, 0)),
        (M.kron(N).rows([(3, 1)]), np.kron(a, b)[7:]),
    ]  # fmt: skip
    for expression, expected in pairs:
        assert np.asarray(expression.compute(backend=backend)) == pytest.approx(expected)
    assert (v @ M.star()).to_dask().compute() == pytest.approx(x @ star)


def test_map_keeps_no_edge_and_checks_its_results():
    wide = A.map(lambda w: 1 / w, into=sd.max_min).compute()
    assert (wide["b", "c"], wide["a", "c"], wide.star().compute()["a", "c"]) == (1, -inf, 0.2)
    assert A.map(lambda w: w > 2, into=sd.boolean).compute().to_numpy().sum() == 2
    assert A.map(lambda w: (w, 0.5), into=sd.max_min_gain).star().compute()["a", "c"] == 0.5
    fronts = A.map(lambda w: (w, 1), into=sd.pareto(length=S, hops=S)).star().compute()
    assert fronts.map(lambda front: front[0].hops, into=S).compute()["a", "c"] == 2
    for function, into in ((lambda w: 2 - w, sd.max_times), (lambda w: 1 / (w - 5), S), (lambda w: w / 2, sd.counting)):
        with pytest.raises(sd.InputError, match="the edge 'a' → 'b'"):
            A.map(function, into=into).compute()


def test_another_algebra_keeps_the_arcs_and_labels():
    assert list(sd.max_min.matrix(A).edges()) == list(A.edges())
    assert sd.max_min.matrix(A)["a", "c"] == -inf
    free = S.from_edges([(0, 1, 0)])
    assert sd.boolean.matrix(free)[0, 1] is True
    with pytest.warns(sd.SemiringWarning, match="1 arcs weigh 0"):
        sd.plus_times.matrix(free)


def test_equals_goes_by_label():
    turned = S.matrix(A.to_pandas().iloc[::-1, ::-1])
    assert A.equals(turned)
    assert A.T.T.equals(A)
    assert not A.equals(A.T)
    assert not A.equals(sd.max_min.matrix(A))
    nearly = A.map(lambda w: w * (1 + 1e-12))
    assert not A.equals(nearly)
    assert A.equals(nearly, rtol=1e-9)
    assert not A.equals(A.rows(["a"]))
    assert not A.equals(X)
    arcs = [(0, 1, (1, 2)), (0, 1, (3, 4))]
    assert sd.max_min_gain.from_edges(arcs).equals(sd.max_min_gain.from_edges(arcs[::-1]))


def test_numpy_uses_the_algebra_or_refuses():
    assert np.dot(A, A).equals(A @ A)
    assert np.kron(A, A).equals(A.kron(A))
    assert np.sum(A) == 1
    assert np.trace(A) == inf
    assert np.array_equal(A, np.asarray(A))
    for call in (np.mean, np.linalg.inv, np.exp, lambda x: np.dot(x, np.eye(4)), lambda x: np.einsum("ii", x)):
        with pytest.raises(TypeError):
            call(A)


@pytest.mark.parametrize(
    "build",
    [
        lambda: X @ A.star(), lambda: A.star() @ X, lambda: A.star()["a", :], lambda: A.star().sum(axis=1),
        lambda: A.plus().diagonal(), lambda: A.map(lambda w: 2 * w, into=sd.max_min), lambda: A.kron(A).star(),
        lambda: reduce(lambda y, _: (y @ A).compute(), range(3), X) + X,
    ],
)  # fmt: skip
def test_each_is_explained_displayed_and_saved(build, tmp_path):
    E = build()
    R = E.compute(paths=True)
    for value in (E, R):
        assert value.explain().method
        assert "None" not in repr(value) + value._repr_html_() + repr(value.explain())
        sd.save(value, tmp_path / "x.sdz")
        assert sd.load(tmp_path / "x.sdz").equals(R)
    if len(R.shape) == 1:
        assert sd.load(tmp_path / "x.sdz").path("c") == R.path("c")


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: S.vector({"z": 1}) @ A, "each label of the vector must be one of"),
        (lambda: S.vector({"a": float("nan")}), "the entry 'a'"),
        (lambda: S.vector(3), "data must be a dict"),
        (lambda: X + A, "must be vectors, or both matrices"),
        (lambda: X.star(), "needs a square matrix"),
        (lambda: A.sum(axis=2), "axis must be None or 0 or 1"),
        (lambda: A["a", 1:], "a bare colon"),
        (lambda: sd.max_min_gain.from_edges([(0, 1, (1, 1))]).sum(), "an Action's weights have none"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(sd.InputError, match=message):
        call()
