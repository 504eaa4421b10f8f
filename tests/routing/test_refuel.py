"""Lvov and Lemeshchuk: shortest paths with a replenished resource."""

from itertools import pairwise, product
from math import inf

import networkx as nx
import pytest
from hypothesis import given

import semiring_dsl as sd
from semiring_dsl.routing import Resource, refuel
from tests.algebras import CASES, fresh_min_plus
from tests.oracles import edges_of, random_edges, seeds

ROADS = {"AB": 7, "AC": 8, "BF": 2, "CF": 6, "CG": 4, "DF": 8, "EH": 1, "FG": 9, "FH": 3}
PAPER = sd.min_plus.from_edges([(*ends, x) for ends, x in ROADS.items()], nodes=list("ABCDEFGH"), directed=False)
GREEDY = ["floyd_greedy", "dijkstra_greedy"]


@pytest.mark.parametrize("method", ["auto", "floyd", "exact"])
def test_the_papers_graph(method, backend):
    R = {x: refuel(PAPER, [Resource(x, list("BDH"))], method=method, backend=backend) for x in (8, 10, 11, 12)}
    assert R[10].to_numpy()[0].tolist() == [0, 7, 8, 17, 13, 9, inf, 12]
    assert (R[11]["A", "G"], R[12]["A", "G"], R[8]["A", "D"], R[8].path("A", "D")) == (18, 12, inf, None)
    assert (R[10].path("A", "D"), R[10].stops("A", "D")) == (list("ABFD"), ["B"])


def test_stations_are_chained_beyond_one_range():
    chain = fresh_min_plus().from_edges([(i, i + 1, 5) for i in range(4)])
    assert refuel(chain, Resource(range=5, stations=[1, 2, 3]))[0, 4] == 20


def test_one_label_a_node_misses_a_route():
    A, fuel = sd.min_plus.from_edges(edges_of("0>2:4, 0>1:3, 1>2:2, 2>3:3")), [Resource(5, [1])]
    assert [refuel(A, fuel, method=method)[0, 3] for method in ["exact", *GREEDY]] == [8, inf, inf]


def test_a_route_may_pass_a_node_twice():
    A = sd.min_plus.from_edges(edges_of("0>1:4, 1>2:1, 1>3:4"), directed=False)
    assert refuel(A, [Resource(5, [2])]).path(0, 3) == [0, 1, 2, 1, 3]


def by_states(edges, resources, source):
    """Dijkstra over (node, what is left of each resource)."""
    states = nx.MultiDiGraph()
    full = tuple(r.range for r in resources)
    states.add_node((source, full))
    for (tail, head, length), left in product(edges, product(*(range(x + 1) for x in full))):
        if min(left) >= length:
            after = tuple(r.range if head in r.stations else x - length for r, x in zip(resources, left, strict=True))
            states.add_edge((tail, left), (head, after), weight=length)
    return {node: x for (node, _), x in reversed(nx.single_source_dijkstra_path_length(states, (source, full)).items())}


@given(rng=seeds)
def test_exact_methods_match_a_search_over_states_and_every_route_is_feasible(rng):
    n = rng.randint(2, 8)
    edges = random_edges(CASES["min_plus"]._replace(weight=lambda rng: rng.randint(0, 4)), rng, n)
    resources = [Resource(rng.randint(3, 6), rng.sample(range(n), rng.randint(0, n))) for _ in range(rng.randint(1, 3))]
    A, best = sd.min_plus.from_edges(edges, nodes=range(n)), by_states(edges, resources, 0)
    for method in ["auto", "exact", *GREEDY]:
        R = refuel(A, resources, rng.choice([None, [0]]), method, backend=rng.choice(["python", "numba"]))
        for target in range(n):
            assert R[0, target] >= best.get(target, inf) if method in GREEDY else R[0, target] == best.get(target, inf)
            if route := R.path(0, target):
                legs = [(place, place + 1, A[arc]) for place, arc in enumerate(pairwise(route))]
                stops = R.stops(0, target)
                used = [
                    Resource(r.range, [i for i, x in enumerate(route) if x in r.stations and x in stops])
                    for r in resources
                ]
                assert by_states(legs, used, 0)[len(legs)] == R[0, target]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Resource(0), "range must be a positive number"),
        (lambda: refuel(PAPER, [Resource(5, ["Z"])]), "each station must be.*got 'Z'"),
        (lambda: refuel(PAPER, []), "resources must be"),
        (lambda: refuel(PAPER, [Resource(5)] * 2, method="floyd"), "one resource only"),
        (lambda: refuel(sd.min_plus.from_edges([(0, 1, -1)]), [Resource(5)]), "no negative length.*0 → 1"),
        (lambda: refuel(sd.max_min.from_edges([(0, 1, 1)]), [Resource(5)]), "must be over min-plus"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(sd.InputError, match=message):
        call()
