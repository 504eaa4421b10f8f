"""The best of all walks, where the best path's prefix need not be best."""

from fractions import Fraction
from itertools import pairwise
from math import inf

import pytest

import semiring_dsl as sd
from tests.weight_types import ORDERS, by_walks, declared, drawn_edges

WIDEST = sd.lexicographic(width=sd.max_min, length=sd.min_plus)


def weights_along(name, edges, route):
    given = ORDERS[name][1]
    labels, times = [given.get("one", given.get("start"))], given.get("times") or given["extend"]
    for arc in pairwise(route):
        labels = [times(label, w) for label in labels for u, v, w in edges if (u, v) == arc]
    return labels


@pytest.mark.parametrize("name", ORDERS)
def test_it_finds_the_best_walk_and_its_route(name, backend, draws):
    S = declared(name)
    for rng in draws(12):
        edges = drawn_edges(name, rng.random())
        A, expected = S.from_edges(edges, nodes=rng.sample(range(5), 5)), by_walks(name, edges)
        E = rng.choice(
            [A.star(), A.star().cols([4]), A.star().rows([0, 2]), A.star().rows([0]).cols([4]), A.T.T.star()]
        )
        R = E.compute(method="dominance", backend=backend, paths=rng.random() < 0.5)
        for u, v in ((u, v) for u in R.row_labels for v in R.column_labels):
            assert R[u, v] == expected[u, v], edges
            route = R.path(u, v)
            assert R[u, v] == S.zero if route is None else R[u, v] in weights_along(name, edges, route)


def test_auto_refuses_and_offers_it_and_the_plan_shows_the_order():
    E = WIDEST.from_edges(WIDEST.verify()["right_distributive"].graph.edges).star()
    with pytest.raises(sd.LawError, match='method="dominance"'):
        E.compute()
    assert E.compute(method="dominance")["s", "t"] == WIDEST.verify()["right_distributive"].graph.best
    plan = E.explain(method="dominance")
    assert "a.width ≥ b.width and a.length ≤ b.length" in " ".join(plan.reasons)
    assert all(plan.laws)
    assert "def find_labels" in plan.source


def test_a_worse_parallel_arc_is_not_forgotten(tmp_path):
    A = WIDEST.from_edges([(0, 1, (9, 50)), (0, 1, (2, 1)), (1, 2, (1, 1)), (2, 3, (1, 1))])
    sd.save(A, tmp_path / "file.sdz")
    for M in (A, A + A.T, A.where(lambda x: x.length < 99), sd.load(tmp_path / "file.sdz")):
        assert M.star().compute(method="dominance")[0, 2] == (1, 2)
    R = A.star().compute(method="dominance")
    assert (A[0, 1], R.update(2, 3, None)[0, 2], R.update(2, 3, (1, 5))[0, 3]) == ((9, 50), (1, 2), (1, 7))
    assert sd.routing.transposition(R).arcs[1, 2] == 4
    with pytest.raises(sd.InputError, match="distributivity"):
        R.next_hops()


def test_a_walk_may_go_round_to_charge():
    A = declared("battery").from_edges([("a", "b", (1, 1)), ("b", "a", (1, -3)), ("a", "c", (1, 9))])
    R = A.star().compute(method="dominance")
    assert (R["a", "c"], R.path("a", "c")) == ((5, 1), list("ababac"))
    assert A.star(start=(0, 9)).compute(method="dominance")["a", "c"] == (1, 0)


def test_fractions_stay_exact():
    A = WIDEST.from_edges([(0, 1, (1, Fraction(1, 3))), (1, 2, (2, Fraction(1, 3)))])
    assert A.plus().compute(method="dominance")[0, 2] == (1, Fraction(2, 3))


def nearest_to_ten(**more):
    return sd.Action(
        "nearest to ten", labels=sd.Real(0), weights=sd.Real(0), extend=lambda x, w: x + w, zero=inf, start=0,
        plus=lambda a, b: min(a, b, key=lambda x: (abs(x - 10), x)), **more,
    )  # fmt: skip


def test_without_an_order_the_error_says_what_was_tried_and_one_can_be_offered():
    edges = [(0, 1, 2), (0, 1, 9), (1, 2, 7), (2, 0, 30)]
    with pytest.raises(sd.LawError, match=r"tried 3 orders.*refuted.*dominates="):
        nearest_to_ten().from_edges(edges).star().compute(method="dominance")
    with pytest.raises(sd.LawError, match="declared dominates is refuted"):
        nearest_to_ten(dominates=lambda a, b: a <= b).from_edges(edges).star().compute(method="dominance")
    R = nearest_to_ten(dominates=lambda a, b: 10 <= a <= b).from_edges(edges).star().compute(method="dominance")
    assert R[0, 2] == 9


def test_it_needs_selection_and_the_other_axioms():
    with pytest.raises(sd.LawError, match="selective"):
        sd.counting.from_edges([(0, 1, 1)]).star().compute(method="dominance")
    with pytest.raises(sd.LawError, match="times_identity"):
        declared("EIGRP", one=(5, 0)).from_edges([(0, 1, (1, 1))]).star().compute(method="dominance")
    with pytest.raises(sd.BackendError, match="cupy"):
        WIDEST.from_edges([(0, 1, (1, 1))]).star().explain(method="dominance", backend="cupy")


def test_max_terms_bounds_the_labels():
    with pytest.raises(sd.LimitError, match="max_terms=5,000"):
        WIDEST.from_edges([(0, 1, (1, 1)), (1, 0, (1, -2))]).star().compute(method="dominance", max_terms=5000)
