"""Gradients, against finite differences and the routes themselves."""

from collections import Counter
from fractions import Fraction
from itertools import pairwise
from math import inf

import networkx as nx
import numpy as np
import pytest
from hypothesis import given

import semiring_dsl as sd
from tests.oracles import seeds

T = sd.Parameter("t", sd.Real(above=0))
SOFT = sd.Semiring(
    "soft minimum",
    carrier=sd.Real(),
    plus=lambda a, b: -T * np.logaddexp(-a / T, -b / T),
    times=lambda a, b: a + b,
    zero=inf,
    one=0,
)
NEGATED = sd.Semiring(
    "negated log", carrier=sd.Real(), plus=lambda a, b: -np.logaddexp(-a, -b), times=lambda a, b: a + b, zero=inf, one=0
)
RISK = sd.Semiring(
    "least risk", carrier=sd.Real(0, 1), plus=min, times=lambda a, b: 1 - (1 - a) * (1 - b), zero=1, one=0
)
RANGES = {
    "min_plus": (sd.min_plus, 1, 9),
    "max_times": (sd.max_times, 0.1, 0.9),
    "max_min": (sd.max_min, 1, 9),
    "risk": (RISK, 0.1, 0.5),
    "plus_times": (sd.plus_times, -0.08, 0.08),
    "log": (sd.log, -6, -3),
    "negated": (NEGATED, 3, 6),
    "soft": (SOFT.given(t=0.3), 1, 3),
}


@pytest.mark.parametrize("name", RANGES)
@given(rng=seeds)
def test_it_matches_finite_differences(name, rng):
    (algebra, low, high), n, draw = RANGES[name], rng.choice([2, 4, 9]), np.random.default_rng(rng.randrange(2**32))
    weights = {
        (rng.randrange(n), rng.randrange(n)): draw.uniform(low, high) for _ in range(rng.choice([n // 2, 2 * n]))
    }
    sources, closed = rng.sample(range(n), rng.choice([1, n])), rng.choice(["star", "plus"])
    seed = {(u, v): draw.uniform(-2, 3) for u in sources for v in rng.sample(range(n), rng.choice([1, n]))}

    def closure(weights):
        return getattr(algebra.from_edges([(*arc, x) for arc, x in weights.items()], nodes=range(n)), closed)()

    def total(weights):
        R = closure(weights).compute()
        return sum(x * R[pair] for pair, x in seed.items() if abs(R[pair]) < inf)

    E, ends = closure(weights), sorted({v for _, v in seed})
    asked = rng.choice([E, E.rows(sources), E.cols(ends)])
    G = rng.choice([asked, asked.compute(), asked.compute(paths=bool(algebra.verify()["selective"]))]).gradient(seed)
    assert G.algebra is sd.plus_times
    assert {edge[:2] for edge in G.edges()} <= set(weights)
    for arc, x in weights.items():
        slope = (total(weights | {arc: x + 1e-7}) - total(weights | {arc: x - 1e-7})) / 2e-7
        assert G[arc] == pytest.approx(slope, abs=1e-5)


@pytest.mark.parametrize(
    "options", [None, {}, {"paths": True, "method": "dijkstra"}, {"paths": True, "method": "cascade"}]
)
def test_ties_follow_the_paths(options):
    A = sd.min_plus.from_edges([(*arc, 1) for arc in nx.grid_2d_graph(4, 5).edges], directed=False)
    R, pairs = A.star().compute(**options or {}), [(u, v) for u in A.nodes[::3] for v in A.nodes]
    G = (A.star() if options is None else R).gradient(dict.fromkeys(pairs, 1))
    assert {(u, v): x for u, v, x in G.edges()} == Counter(arc for pair in pairs for arc in pairwise(R.path(*pair)))


def test_far_apart_logarithms_and_exact_numbers():
    far = sd.log.from_edges([(0, 1, -3000), (1, 2, -2000), (0, 2, -5000)])
    assert [x for *_, x in far.star().gradient({(0, 2): 1}).edges()] == pytest.approx([0.5] * 3)
    loop = sd.plus_times.from_edges([(0, 0, Fraction(1, 3))])
    assert loop.star().gradient({(0, 0): 1})[0, 0] == Fraction(9, 4)


def test_it_is_explained_and_saved(tmp_path):
    G = sd.log.from_edges([(0, 1, -1.0)]).star().gradient({(0, 1): 2})
    sd.save(G, tmp_path / "g.sdz")
    assert sd.load(tmp_path / "g.sdz").equals(G)
    assert "ordinary arithmetic on exp(1·x)" in sd.load(tmp_path / "g.sdz").explain().reasons[0]
    assert not list(sd.min_plus.from_edges([(0, 1, 1)]).star().gradient({}).edges())


@pytest.mark.parametrize(
    ("asked", "message"),
    [
        (lambda: sd.min_plus.from_edges([(0, 1, 1)]), "needs a closure"),
        (lambda: sd.counting.from_edges([(0, 1, 1)]).star(), "one real number"),
        (lambda: sd.max_min_gain.from_edges([(0, 1, (1, 1))]).star(), "one real number"),
        (lambda: sd.min_plus.from_edges([(0, 1, 1)]).star().rows([1]), "each label in seed"),
    ],
)
def test_others_are_refused_with_the_reason(asked, message):
    with pytest.raises(sd.InputError, match=message):
        asked().gradient({(0, 1): 1})
