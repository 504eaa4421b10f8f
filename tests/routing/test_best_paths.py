"""The best loop-free paths, against a list of them all."""

from functools import cmp_to_key

import networkx as nx
import pytest
from hypothesis import given

import semiring_dsl as sd
from semiring_dsl.routing import best_paths
from tests.algebras import CASES
from tests.oracles import close, random_edges, route_weight, seeds

LOSSES = CASES["max_min_gain"]._replace(weight=lambda rng: (rng.randint(1, 9), rng.choice([0.5, 1])))


@pytest.mark.parametrize("case", [*(CASES[name] for name in ("min_plus", "max_min", "lexicographic")), LOSSES])
@given(rng=seeds)
def test_they_are_the_first_of_all_simple_paths(case, rng):
    n, k = rng.randint(2, 7), rng.choice([1, 4, 1000])
    edges, graph = random_edges(case, rng, n, 3), nx.empty_graph(n, nx.DiGraph)
    graph.add_edges_from(edge[:2] for edge in edges)
    rank = cmp_to_key(lambda a, b: 0 if a == b else -1 if case.algebra.plus(a, b) == a else 1)
    weights = sorted((route_weight(case, edges, route) for route in nx.all_simple_paths(graph, 0, n - 1)), key=rank)
    found = best_paths(case.algebra.from_edges(edges, nodes=range(n)), 0, n - 1, k)
    assert close([weight for weight, _ in found], weights[:k])
    assert len({tuple(route) for _, route in found}) == len(found)
    assert all(nx.is_simple_path(graph, route) and close(route_weight(case, edges, route), x) for x, route in found)


def test_what_it_refuses():
    with pytest.raises(sd.InputError, match="negative length"):
        best_paths(sd.min_plus.from_edges([(0, 1, -1)]), 0, 1)
    with pytest.raises(sd.LawError, match="selective"):
        best_paths(sd.counting.from_edges([(0, 1, 1)]), 0, 1)
