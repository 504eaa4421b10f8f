"""The best mean of a cycle, against a list of all the cycles."""

import pickle
from fractions import Fraction
from math import inf

import networkx as nx
import pytest
from hypothesis import given, settings

import semiring_dsl as sd
from semiring_dsl.routing import cycle_mean
from tests.algebras import fresh_min_plus
from tests.oracles import seeds


@settings(max_examples=200)
@given(rng=seeds)
def test_it_is_the_best_of_all_cycles(rng):
    n, scale = rng.randint(1, 8), rng.choice([1, 0.1, Fraction(1, 7), 1e-12])
    weights = {(rng.randrange(n), rng.randrange(n)): scale * rng.randint(-5, 9) for _ in range(rng.randint(0, 3 * n))}

    def mean_of(cycle):
        return sum(weights[arc] for arc in zip(cycle, cycle[1:] + cycle[:1], strict=True)) / len(cycle)

    means = [mean_of(cycle) for cycle in nx.simple_cycles(nx.DiGraph(list(weights)))]
    for algebra, best in ((sd.min_plus, min(means, default=inf)), (sd.max_plus, max(means, default=-inf))):
        mean, cycle = cycle_mean(algebra.from_edges([(*arc, x) for arc, x in weights.items()], nodes=range(n)))
        assert mean == (best if isinstance(scale, Fraction) else pytest.approx(best, abs=1e-12 * scale))
        assert mean_of(cycle) == pytest.approx(mean, abs=1e-12 * scale) if means else cycle == []


def test_it_is_explained_and_saved_as_a_pair(tmp_path):
    found = cycle_mean(fresh_min_plus().from_edges([("a", "b", 1), ("b", "a", 2)]))
    sd.save(found, tmp_path / "mean.sdz")
    assert found == sd.load(tmp_path / "mean.sdz") == pickle.loads(pickle.dumps(found)) == (1.5, ["a", "b"])
    assert found.explain().method == "howard"
    with pytest.raises(sd.InputError, match="over min-plus or max-plus"):
        cycle_mean(sd.max_min.from_edges([(0, 0, 1)]))


@pytest.mark.parametrize(
    ("tenths", "mean"),
    [
        ([(0, 0, 3), (0, 1, -5), (0, 2, -4), (1, 0, 3), (2, 1, 0), (2, 2, -1)], Fraction(-1, 10)),
        ([(0, 1, -3), (0, 4, -3), (1, 0, 3), (4, 1, 3), (4, 4, 0)], 0),
    ],
)
def test_exact_ties_between_cycles_settle(tenths, mean):
    assert sd.routing.cycle_mean(sd.min_plus.from_edges([(u, v, Fraction(x, 10)) for u, v, x in tenths]))[0] == mean
