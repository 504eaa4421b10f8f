"""Lvov and Lemeshchuk: shortest paths with a replenished resource."""

import pickle
from fractions import Fraction
from itertools import pairwise, product
from math import inf

import networkx as nx
import pytest
from hypothesis import given

import semiring_dsl as sd
from semiring_dsl.routing import Resource, refuel, refuelling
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


def test_a_scaled_result_keeps_its_routes():
    R = refuel(PAPER, Resource(10, list("BDH")))
    scaled = (2 * R).compute()
    assert (scaled["A", "D"], scaled.path("A", "D")) == (19, list("ABFD"))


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


def with_choices(lengths, resources, uses, source):
    """Dijkstra over (node, levels), in which filling up is a move of its own."""
    states, first = nx.MultiDiGraph(), (source, tuple(r.start for r in resources))
    states.add_node(first)
    for left in product(*(range(r.range + 1) for r in resources)):
        for (tail, head), length in lengths.items():
            after = [min(r.range, x - use[tail, head]) for r, x, use in zip(resources, left, uses, strict=True)]
            if min(after) >= 0:
                states.add_edge((tail, left), (head, tuple(after)), weight=length)
        for i, r in enumerate(resources):
            for node in r.stations:
                states.add_edge((node, left), (node, (*left[:i], r.range, *left[i + 1 :])), weight=r.stop_cost)
    return {node: x for (node, _), x in reversed(nx.single_source_dijkstra_path_length(states, first).items())}


@given(rng=seeds)
def test_start_use_and_stop_cost_match_a_search_over_states(rng):
    n = rng.randint(2, 7)
    lengths = {(rng.randrange(n), rng.randrange(n)): rng.randint(0, 5) for _ in range(3 * n)}
    uses = [{arc: rng.randint(-2, 5) for arc in lengths} for _ in range(rng.randint(1, 2))]

    def matrix(weights, nodes):
        return sd.min_plus.from_edges([(*arc, x) for arc, x in weights.items()], nodes=nodes)

    resources = [
        Resource(
            6,
            rng.sample(range(n), rng.randint(0, 2)),
            rng.randint(0, 6),
            matrix(use, rng.sample(range(n), n)),
            rng.choice([0, 0.5, 3]),
        )
        for use in uses
    ]
    A, best, options = (
        matrix(lengths, range(n)),
        with_choices(lengths, resources, uses, 0),
        {"backend": rng.choice(["python", "numba"])},
    )
    targets = rng.sample(range(n), rng.randint(1, n))
    R = refuel(A, resources, [0], targets=targets, **options)
    R = pickle.loads(pickle.dumps(R)) if rng.random() < 0.3 else R
    closure = refuelling(A, resources).star().compute(method="dominance", **options)
    for column, target in enumerate(targets):
        assert R[0, target] == closure[0, target].length == best.get(target, inf)
        route = R.path(0, target)
        assert R.next_hops()[0, column] == (route[1] if route and target else None)
        if route:
            assert (route[0], route[-1], closure.path(0, target)[-1]) == (0, target, target)
            if len(resources) == 1:
                paid = len(R.stops(0, target)) * resources[0].stop_cost
                assert sum(lengths[arc] for arc in pairwise(route)) + paid == R[0, target]


def test_a_station_at_the_source_and_one_that_is_passed():
    A = sd.min_plus.from_edges([(0, 1, 3), (1, 2, 1), (2, 3, 4)])
    R = refuel(A, Resource(5, [0, 1, 2], start=1, stop_cost=10))
    assert (R[0, 3], R.stops(0, 3), R[2, 3], R.stops(2, 3), R[1, 2], R.stops(1, 2)) == (28, [0, 2], 14, [2], 1, [])


def test_numbers_keep_their_kind():
    thirds = sd.min_plus.from_edges([(0, 1, Fraction(1, 3)), (1, 2, Fraction(2, 3))])
    assert refuel(thirds, Resource(1, [0], start=0, stop_cost=0.1))[0, 2] == Fraction(11, 10)
    whole = sd.min_plus.from_edges([(0, 1, 3), (1, 2, 3)], dtype="int64")
    assert refuel(whole, Resource(4, [1], stop_cost=0.5))[0, 2] == 6.5
    assert refuel(whole, Resource(inf), method="exact")[0, 2] == 6


def test_the_algebra_is_an_ordinary_action_and_the_plan_shows_it():
    fuel = Resource(10, list("BDH"), stop_cost=1)
    report = refuelling(PAPER, fuel).algebra.verify()
    assert [law.name for law in report.axioms if not law] == ["extend_distributive"]
    plan = refuel(PAPER, fuel, ["A"], targets=["D"], backend="numba").explain()
    assert "a.length ≤ b.length and a.levels ≥ b.levels" in " ".join(plan.reasons)
    assert "aimed at each target" in " ".join(plan.reasons)
    assert all(plan.laws)
    assert plan.laws
    assert "def find_labels" in plan.source
    assert "may miss routes" in refuel(PAPER, Resource(10), method="floyd_greedy").explain().reasons[0]
    with pytest.raises(sd.BackendError, match="Use 'numba' or 'python'"):
        refuel(PAPER, fuel, backend="cupy")


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Resource(5, start=6), "start must be a number from 0 to the range"),
        (lambda: Resource(5, stop_cost=-1), "stop_cost must be"),
        (lambda: Resource(5, use=[[1]]), "use must be a matrix"),
        (lambda: refuel(PAPER, Resource(5, use=PAPER.where(lambda x: x > 1))), "got none for 'E' → 'H'"),
        (lambda: refuel(PAPER, Resource(5, start=1), method="floyd"), "needs a full start"),
        (lambda: refuel(PAPER, Resource(5), targets=["Z"]), "each of targets"),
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
