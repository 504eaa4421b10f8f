"""Denby: the cost-path hemiring, and constrained routes."""

import pickle
from functools import reduce
from itertools import permutations

import networkx as nx
import pytest
from hypothesis import given

import semiring_dsl as sd
from semiring_dsl.routing import constrained
from tests.algebras import CASES
from tests.oracles import random_edges, seeds, simple_paths

H = sd.cost_path(length=sd.additive(below=7), packet=sd.maximal(below=4), reliability=sd.multiplicative(above=0.85))
M = H.from_edges(
    [(1, 2, (5, 4, 0.99)), (1, 3, (1, 3, 0.95)), (2, 3, (3, 2, 0.96)), (2, 4, (2, 1, 0.95)), (3, 4, (7, 2, 0.98))],
    directed=False,
)
MIXED = sd.cost_path(
    cost=sd.additive(),
    use=sd.additive(at_most=8),
    width=sd.WeightType(sd.Real(0), min, above=1),
    risk=sd.WeightType(sd.Real(0, 1), lambda a, b: a + b - a * b, below=0.7),
)


def terms_of(matrix):
    return {term.nodes: term.weight for _, _, entry in matrix.edges() for term in entry}


def test_the_papers_powers(backend):
    assert H.verify().ok
    assert set(terms_of(M)) == {(1, 3), (3, 1), (2, 3), (3, 2), (2, 4), (4, 2)}
    short, long, both = (pytest.approx(x) for x in ((4, 3, 0.912), (5, 2, 0.912), (6, 3, 0.8664)))
    assert terms_of((M**2).compute(backend=backend)) == {
        (1, 3, 2): short,
        (2, 3, 1): short,
        (3, 2, 4): long,
        (4, 2, 3): long,
    }
    assert terms_of((M**3).compute(backend=backend)) == {(1, 3, 2, 4): both, (4, 2, 3, 1): both}
    assert terms_of((M**4).compute(backend=backend)) == {}
    assert len(terms_of(M.plus().compute(backend=backend))) == 12
    assert [term.nodes for term in constrained(M, 1, 4, backend=backend)] == [(1, 3, 2, 4)]


@given(rng=seeds)
def test_everything_agrees_with_enumeration_of_simple_paths(rng):
    n, backend = rng.randint(2, 6), rng.choice(["python", "numba"])

    def weight(rng):
        return rng.randint(0, 5), rng.randint(0, 4), rng.randint(1, 9), rng.randint(0, 3) / 8

    def join(a, b):
        return a[0] + b[0], a[1] + b[1], min(a[2], b[2]), a[3] + b[3] - a[3] * b[3]

    edges = random_edges(CASES["min_plus"]._replace(weight=weight), rng, n, 3)
    A = MIXED.from_edges(edges, nodes=range(n))
    paths = [(reduce(join, [edge[2] for edge in p]), (0, *(edge[1] for edge in p))) for p in simple_paths(edges, 0)]
    feasible = sorted((w, nodes) for w, nodes in paths if w[1] <= 8 and w[2] > 1 and w[3] < 0.7)
    everything, cubed = A.plus().compute(backend=backend), (A**3).compute(backend=backend)
    for target in range(n):
        here = [term for term in feasible if term[1][-1] == target]
        assert list(everything[0, target]) == here
        assert list(cubed[0, target]) == [term for term in here if len(term[1]) == 4]
        fewest = min((len(nodes) for _, nodes in here), default=0)
        assert constrained(A, 0, target, backend=backend) == [term for term in here if len(term[1]) == fewest]
        for field, name in enumerate(["cost", "use", "width", "risk"]):
            for goal, pick in (("minimize", min), ("maximize", max)):
                found = constrained(A, 0, target, backend="python" if field % 2 else backend, **{goal: name})
                assert set(found) <= set(here)
                assert [t.weight[field] for t in found[:1]] == [pick(w[field] for w, _ in here) for _ in here[:1]]


def test_a_constrained_search_is_explained_and_saved_as_a_list(tmp_path):
    terms = constrained(M, 1, 4, minimize="length", backend="numba")
    plan = terms.explain()
    assert (plan.method, plan.backend) == ("label_setting", "numba")
    assert "def find_labels" in plan.source
    assert "length.bound_stays_broken" in [law.name for law in plan.laws]
    sd.save(terms, tmp_path / "terms.sdz")
    assert sd.load(tmp_path / "terms.sdz") == pickle.loads(pickle.dumps(terms)) == terms
    with pytest.raises(sd.BackendError, match="'numba' or 'python'"):
        constrained(M, 1, 4, backend="cupy")


def test_the_papers_two_factors(backend):
    paths, pairs = sd.path_hemiring(), [(1, 2), (1, 3), (2, 3), (2, 4), (3, 4)]
    P = paths.from_edges(pairs, directed=False)
    assert repr((P**2).compute(backend=backend)[1, 4]) == "p(1, 2, 4) + p(1, 3, 4)"
    assert not (P**3).compute(backend=backend)[3, 3]
    assert paths.matrix([[0, 1, 1, 0], [1, 0, 1, 1], [1, 1, 0, 1], [0, 1, 1, 0]], nodes=[1, 2, 3, 4]).equals(P)
    assert paths.matrix(nx.Graph(pairs)).equals(P)
    assert paths.matrix(sd.min_plus.matrix(nx.Graph(pairs))).equals(P)
    simple = nx.all_simple_paths(nx.Graph(pairs), 1, 4)
    assert [term.nodes for term in P.plus().compute(backend=backend)[1, 4]] == sorted(map(tuple, simple))
    costs = sd.cost_hemiring(
        length=sd.additive(below=7), packet=sd.maximal(below=4), reliability=sd.multiplicative(above=0.85)
    )
    C = (costs.from_edges([(1, 3, (1, 3, 0.95)), (3, 4, (7, 2, 0.98)), (3, 2, (3, 2, 0.96))]) ** 2).compute(
        backend=backend
    )
    assert (list(C[1, 4]), [term.weight for term in C[1, 2]]) == ([], [pytest.approx((4, 3, 0.912))])
    assert paths.verify().ok
    assert costs.verify().ok
    assert pickle.loads(pickle.dumps(P)).equals(P)
    assert pickle.loads(pickle.dumps(C)).equals(C)


@given(rng=seeds)
def test_the_cost_hemiring_lists_every_walk_within_bounds(rng):
    edges = [(rng.randrange(3), rng.randrange(3), rng.randint(2, 4)) for _ in range(5)]
    A = sd.cost_hemiring(length=sd.additive(below=8)).from_edges(edges, nodes=range(3))
    R, walks = A.plus().compute(backend=rng.choice(["python", "numba"])), [(0, 0)]
    for node, length in walks:
        walks += [(head, length + x) for tail, head, x in edges if tail == node and length + x < 8]
    assert [(node, term.weight.length) for node in range(3) for term in R[0, node]] == sorted(walks[1:])


def test_an_explosion_of_paths_stops_at_the_limit():
    complete = sd.cost_path(length=sd.additive()).from_edges([(*pair, 1) for pair in permutations(range(16), 2)])
    with pytest.raises(sd.LimitError, match=r"max_terms=1,000,000.*minimize='length'"):
        complete.plus().compute()
    with pytest.raises(sd.LimitError, match="max_terms=5,000"):
        (complete**4).compute(max_terms=5000)
    with pytest.raises(sd.LimitError, match="max_terms=5,000"):
        constrained(complete, 0, 1, maximize="length", max_terms=5000)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: sd.additive(below=0), "must leave some value"),
        (lambda: sd.multiplicative(above=1), "must leave some value"),
        (lambda: sd.additive(below=3, at_most=2), "got both"),
        (lambda: H.from_edges([(1, 2, (-1, 1, 1))]), "edge 1 → 2"),
        (lambda: constrained(M, 1, 9), "target must be"),
        (lambda: constrained(M, 1, 4, minimize="lenght"), "Did you mean 'length'"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(sd.InputError, match=message):
        call()


def test_whole_weights_keep_every_digit_beyond_floats():
    big = 2**52 + 1
    M = sd.cost_path(km=sd.additive(carrier=sd.Integer(0))).from_edges([(0, 1, big), (1, 2, big), (2, 3, big)])
    for weigh in (
        lambda x: M.plus().compute(backend=x)[0, 3],
        lambda x: constrained(M, 0, 3, minimize="km", backend=x),
    ):
        with pytest.raises(sd.BackendError, match="python"):
            weigh("numba")
        assert [weigh(backend)[0].weight.km for backend in ("auto", "python")] == [3 * big] * 2


def test_paths_are_reversed_only_where_their_weights_commute():
    edges = [(0, 1, 1), (1, 2, 2)]
    assert sd.cost_path(km=sd.additive()).from_edges(edges).plus().T.compute()[2, 0][0].nodes == (2, 1, 0)
    first = sd.cost_path(first=sd.WeightType(sd.Real(), lambda a, b: a))
    with pytest.raises(sd.LawError, match="commutative"):
        first.from_edges(edges).plus().T.compute()
