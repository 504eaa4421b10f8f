"""Aini and Eshghi: the cascade rectangle, the transposition matrix, and re-optimising."""

from itertools import pairwise, permutations
from math import inf

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given

import semiring_dsl as sd
from semiring_dsl._notebook.frames import frames_of
from tests.algebras import CASES
from tests.oracles import all_walks, assert_entries, close, random_edges, route_weight, seeds

A = sd.min_plus.matrix([[0, 7, 1, inf], [3, 0, 5, 3], [4, 7, 0, 3], [inf, 2, 4, 0]], nodes=[1, 2, 3, 4])


@pytest.mark.parametrize("method", ["cascade", "hu"])
def test_the_papers_example(method, backend):
    R = A.star().compute(method=method, paths=True, backend=backend)
    assert R.to_numpy().tolist() == [[0, 6, 1, 4], [3, 0, 4, 3], [4, 5, 0, 3], [5, 2, 4, 0]]
    assert R.next_hops().tolist() == [[None, 3, 3, 3], [1, None, 1, 4], [1, 4, None, 4], [2, 2, 3, None]]
    assert R.path(1, 2) == [1, 3, 4, 2]


def test_the_state_after_the_first_pass():
    after = frames_of(A, "cascade", 1)[12].matrix
    assert after.to_numpy().tolist() == [[0, 7, 1, 4], [3, 0, 4, 3], [4, 5, 0, 3], [5, 2, 4, 0]]


@pytest.mark.parametrize("method", ["cascade", "auto"])
def test_the_papers_transposition(method, backend):
    R = A.star().compute(method=method, paths=True, backend=backend)
    formula, routes = (sd.routing.transposition(R, count=count) for count in ("formula", "routes"))
    assert formula.arcs.tolist() == [[0, 0, 4, 0], [3, 0, 0, 1], [1, 0, 0, 3], [0, 3, 1, 0]]
    assert routes.arcs.tolist() == [[0, 0, 4, 0], [3, 0, 0, 1], [1, 0, 0, 4], [0, 4, 1, 0]]
    assert (formula.nodes.tolist(), routes.nodes.tolist()) == ([7, 7, 8, 7], [7, 7, 8, 8])
    assert (formula.arcs_percent[0, 2], routes.nodes_percent.sum()) == (25, pytest.approx(100))


def random_closure(name, rng):
    case, n = CASES[name], rng.randint(2, 8)
    edges = random_edges(case, rng, n)
    options = {"method": rng.choice(["auto", "cascade", "dijkstra"]), "paths": rng.random() < 0.5}
    return case, n, edges, case.algebra.from_edges(edges, nodes=range(n)).star().compute(**options)


@pytest.mark.parametrize("name", ["min_plus", "max_min"])
@given(rng=seeds)
def test_counts_next_hops_and_redundant_arcs_follow_the_routes(name, rng):
    case, n, edges, R = random_closure(name, rng)
    counts, hops = sd.routing.transposition(R), R.next_hops()
    arcs, nodes = np.zeros((n, n), int), np.zeros(n, int)
    for u, v in permutations(range(n), 2):
        if route := R.path(u, v):
            nodes[route] += 1
            arcs[tuple(zip(*pairwise(route), strict=True))] += 1
            followed = [u]
            while followed[-1] != v and len(followed) <= n:
                followed.append(hops[followed[-1], v])
            assert (followed[-1], route_weight(case, edges, followed)) == (v, R[u, v])
    assert close([counts.arcs.tolist(), counts.nodes.tolist()], [arcs.tolist(), nodes.tolist()])
    idle = sd.routing.redundant_arcs(R)
    assert_entries(R, all_walks(case, n, [edge for edge in edges if edge[:2] not in idle]))


@pytest.mark.parametrize("name", ["min_plus", "max_min", "max_times", "lexicographic"])
@given(rng=seeds)
def test_an_update_equals_a_fresh_closure(name, rng):
    case, n, edges, R = random_closure(name, rng)
    for _ in range(4):
        u, v = rng.choice(edges)[:2] if edges and rng.random() < 0.6 else (rng.randrange(n), rng.randrange(n))
        weight, old, before = rng.choice([None, case.weight(rng)]), R, R.to_numpy()
        edges = [edge for edge in edges if edge[:2] != (u, v)] + [(u, v, weight)] * (weight is not None)
        R = R.update(u, v, weight)
        assert_entries(R, all_walks(case, n, edges))
        assert (old.to_numpy() == before).all()
        if route := R.path(0, n - 1):
            assert close(route_weight(case, edges, route), R[0, n - 1])


def test_an_update_that_makes_a_negative_cycle_is_refused():
    with pytest.raises(sd.DivergenceError):
        A.star().compute().update(3, 1, -2)


@given(rng=seeds)
def test_split_ties_are_betweenness(rng):
    G = nx.gnp_random_graph(rng.randint(2, 14), rng.choice([0.2, 0.9]), rng.randrange(99), directed=True)
    nx.set_edge_attributes(G, {arc: rng.randint(1, 3) for arc in G.edges}, "weight")
    tenths = sd.min_plus.from_edges([(u, v, x / 10) for u, v, x in G.edges(data="weight")], nodes=G)
    for graph in (sd.min_plus.matrix(G), tenths):
        counts = sd.routing.transposition(graph.star().compute(), ties="split")
        arcs = nx.edge_betweenness_centrality(G, normalized=False, weight="weight")
        nodes = nx.betweenness_centrality(G, normalized=False, weight="weight", endpoints=True)
        assert {arc: counts.arcs[arc] for arc in G.edges} == pytest.approx(arcs)
        assert counts.nodes.tolist() == pytest.approx([nodes[x] for x in G])


@pytest.mark.parametrize("method", ["auto", "cascade", "dijkstra"])
def test_demand_in_each_form(method):
    R, trips = A.star().compute(method=method, paths=True), {(1, 2): 30, (4, 3): 5, (2, 2): 9}
    long = pd.DataFrame([(*pair, x) for pair, x in trips.items()], columns=["origin", "destination", "trips"])
    wide = long.pivot(index="origin", columns="destination", values="trips")
    table = wide.reindex(index=A.nodes, columns=A.nodes).fillna(0).to_numpy()
    for demand in (trips, long, wide, table, sd.plus_times.matrix(long), sd.min_plus.matrix(long)):
        counts = sd.routing.transposition(R, demand=demand)
        assert counts.busiest() == [(1, 3, 30), (3, 4, 30), (4, 2, 30), (4, 3, 5)]
        assert counts.nodes.tolist() == [30, 30, 35, 35]


def test_what_transposition_cannot_count():
    R = sd.min_plus.from_edges([(0, 1, 1), (1, 2, 0), (2, 1, 0)]).star().compute()
    with pytest.warns(sd.SemiringWarning, match="7 of the demand"):
        assert sd.routing.transposition(R, demand={(0, 2): 1, (2, 0): 7}).nodes.tolist() == [1, 1, 1]
    for options, message in [
        ({"ties": "split"}, "costs nothing"),
        ({"demand": {(0, 9): 1}}, "got 9"),
        ({"demand": {(0, 1): -1}}, "not negative"),
    ]:
        with pytest.raises(sd.InputError, match=message):
            sd.routing.transposition(R, **options)
    with pytest.raises(sd.LawError, match="cancellative"):
        sd.routing.transposition(sd.max_min.matrix(A).star().compute(), ties="split")


@pytest.mark.parametrize("name", ["min_plus", "max_min", "lexicographic"])
@given(rng=seeds)
def test_removing_a_node_equals_a_fresh_closure(name, rng):
    case, n, edges, R = random_closure(name, rng)
    rest = [edge for edge in edges if n - 1 not in edge[:2]]
    assert_entries(R.update(remove=n - 1), all_walks(case, n - 1, rest))
    part = case.algebra.from_edges(edges, nodes=range(n)).star().rows([n - 1, 0]).compute()
    assert part.update(remove=n - 1).equals(R.update(remove=n - 1).rows([0]), rtol=1e-12)
