"""Each weight type is proved, closes to what its own functions give on every path, and works with everything else."""

import io
import pickle
import random
from math import inf

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import semiring_dsl as sd
from tests.weight_types import ORDERS, TYPES, Link, Route, Trip, by_walks, declared, drawn_edges, equal

ALL = TYPES | ORDERS


def closed(A, **options):
    return A.star().compute(method="dominance" if A.algebra.name in ORDERS else "auto", **options)


@pytest.mark.parametrize("name", TYPES)
def test_it_is_proved_and_closes_to_the_sum_over_its_paths(name, backend):
    S = declared(name)
    assert S.verify().ok
    for seed in range(2):
        edges = drawn_edges(name, seed, acyclic=seed == 0 or name.startswith("modulo"))
        R, expected = closed(S.from_edges(edges, nodes=range(5)), backend=backend), by_walks(name, edges)
        assert all(equal(R[pair], value) for pair, value in expected.items()), (edges, R)


@pytest.mark.parametrize("name", ["many vehicles", "three values", "trips"])
@pytest.mark.parametrize("method", ["elimination", "spfa", "squaring", "cascade"])
def test_other_methods_agree(name, method):
    A = declared(name).from_edges(drawn_edges(name, 5), nodes=range(5))
    assert list(A.plus().cols([1]).compute(method=method, backend="numba").edges()) == list(
        A.plus().compute(backend="python").cols([1]).compute().edges()
    )


@pytest.mark.parametrize("name", ALL)
def test_it_is_displayed_exported_saved_and_distributed(name, tmp_path):
    S = declared(name)
    A = S.from_edges(drawn_edges(name, 3, acyclic=True), nodes=range(5))
    R = closed(A)
    for shown in (S, S.verify(), A, A.star(), R, R.explain()):
        assert shown._repr_html_()
        assert repr(shown)
    assert sd.explore_laws(S).summary.value
    sd.save([A, R], tmp_path / "file.sdz")
    for arcs, result in (sd.load(tmp_path / "file.sdz"), pickle.loads(pickle.dumps([A, R]))):
        assert (arcs + A).shape == (5, 5)
        assert equal(list(result.edges()), list(R.edges()))
        assert type(result[0, 4]) is type(R[0, 4])
    assert equal(list(closed(A, backend="dask").edges()), list(R.edges()))
    assert equal(R.to_pandas().loc[0, 4], R[0, 4])
    assert R.to_numpy().shape[:2] == (5, 5)
    if name not in ORDERS:
        assert A.star().to_dask(chunks=2).compute().shape == (5, 5)
    again = S.matrix(A.to_networkx(), nodes=range(5))
    assert equal(list(again.edges()), list(A.edges()))
    if not isinstance(S, sd.Action):
        assert equal(list(S.matrix(A.to_numpy()).edges()), list(A.edges()))
        assert equal(list((S.one * A).compute().edges()), list(A.edges()))


def test_entries_are_the_users_own_values():
    def entry(name, weight):
        return closed(declared(name).from_edges([(0, 1, weight)]))[0, 1]

    assert entry("three values", "unknown") == "unknown"
    assert entry("vehicles", {"bus"}) == frozenset(["bus"])
    assert type(entry("amplitudes", 1j)) is complex
    assert entry("transfer matrices", [[1, 2], [3, 4]]).tolist() == [[1, 2], [3, 4]]
    assert entry("trips", Trip(1, 2)) == Trip(1, 2)
    assert entry("BGP", Link.PEER) == Route(Link.PEER, 1)
    R = declared("trips").from_edges([(0, 1, (1, 2)), (1, 2, (1, 1))]).star().compute()
    assert (R[1, 0], R.path(1, 0), R.path(0, 2), R.update(0, 2, Trip(1, 9))[0, 2]) == (
        None,
        None,
        [0, 1, 2],
        Trip(1, 9),
    )


def test_tables_and_files_hold_them():
    frame = pd.DataFrame({"source": ["a"], "target": ["b"], "fare": [2.5], "time": [3]})
    assert declared("trips").matrix(frame)["a", "b"] == Trip(2.5, 3)
    assert declared("trips").matrix({"fare": np.eye(2), "time": np.ones((2, 2))}, absent=(0, 1))[0, 1] is None
    assert declared("three values").matrix([["true", "-"], ["unknown", "true"]], absent="-")[0, 1] == "false"
    assert declared("amplitudes").matrix(np.array([[0, 1j], [0, 0]])).to_scipy()[0, 1] == 1j
    assert declared("vehicles").matrix(nx.DiGraph([(0, 1, {"weight": {"car"}})]))[0, 1] == {"car"}
    for name, text, value in [
        ("three values", "unknown", "unknown"),
        ("modulo 7", "3", 3),
        ("BGP", "PEER", Link.PEER),
        ("amplitudes", "1+2i", 1 + 2j),
        ("vehicles", "bus|car", {"bus", "car"}),
        ("transfer matrices", "1 2 3 4", [[1, 2], [3, 4]]),
    ]:
        assert equal(sd.read(io.StringIO(f"from,to,weight\na,b,{text}\n"), declared(name))["a", "b"], value)
    with pytest.raises(sd.InputError, match=r"line 2.*'maybe'"):
        sd.read(io.StringIO("from,to,weight\na,b,maybe\n"), declared("three values"))
    with pytest.raises(sd.InputError, match="machine numbers"):
        declared("modulo 7").identity(2).to_scipy()


@pytest.mark.parametrize(
    ("name", "weight"),
    [
        ("three values", "maybe"),
        ("vehicles", {"boat"}),
        ("vehicles", "bus"),
        ("transfer matrices", [1, 2, 3, 4]),
        ("transfer matrices", [[1, 2], [3, np.nan]]),
        ("profiles", [9, 1, 1, 1, 1, 1]),
        ("amplitudes", "1j"),
        ("intervals", (2, 1)),
        ("trips", Trip(-1, 1)),
        ("trips", 3),
        ("widest, then shortest", (0, 1)),
        ("BGP", 0),
    ],
)
def test_a_bad_weight_is_refused_with_its_edge(name, weight):
    with pytest.raises(sd.InputError, match="'a' → 'b'"):
        declared(name).from_edges([("x", "a", ALL[name][2](random.Random(1))), ("a", "b", weight)])


@pytest.mark.parametrize(
    ("name", "changes", "law", "kind"),
    [
        ("three values", {"times": lambda a, b: a if a == b else "unknown"}, "times_identity", str),
        ("modulo 7", {"times": lambda a, b: min(a * b, 6)}, "left_distributive", int),
        ("modulo 31", {"times": lambda a, b: 0 if a == b == 30 else a * b % 31}, "times_associative", int),
        ("vehicles", {"plus": lambda a, b: a | b if len(a) < 4 else a}, "plus_commutative", frozenset),
        ("vehicles", {"plus": lambda a, b: a - b if "tram" in b else a | b}, "plus_identity", frozenset),
        ("transfer matrices", {"times": lambda a, b: a @ b.T}, "times_associative", np.ndarray),
        ("polynomials", {"times": lambda a, b: np.convolve(a, b)[1:6]}, "times_associative", np.ndarray),
        ("profiles", {"weights": sd.Array(6, sd.Real(0))}, "extend_distributive", float | int),
        ("amplitudes", {"times": lambda a, b: a * b.conjugate()}, "times_associative", complex),
        ("intervals", {"plus": lambda a, b: (max(a.lo, b.lo), min(a.hi, b.hi))}, "closed", tuple),
        ("trips", {"plus": lambda a, b: a or b}, "plus_commutative", Trip),
        ("math", {"one": 1}, "times_identity", float | int),
    ],
)
def test_a_wrong_variant_is_refuted_in_the_users_own_values(name, changes, law, kind):
    S = declared(name, **changes)
    verdict = S.verify()[law]
    assert verdict.status == "refuted"
    assert isinstance(verdict.counterexample["a"], kind)
    assert verdict.worked in verdict._repr_html_().replace("&#x27;", "'")


def test_the_matrices_do_not_commute():
    a, b = declared("transfer matrices").verify()["times_commutative"].counterexample.values()
    assert (a @ b != b @ a).any()


def test_a_cycle_to_blame_is_found_where_zero_is_none():
    S = sd.Semiring(
        "shortest", carrier=sd.Real(), plus=lambda a, b: b if a is None else a if b is None else min(a, b),
        times=lambda a, b: None if None in (a, b) else a + b, zero=None, one=0,
    )  # fmt: skip
    with pytest.raises(sd.DivergenceError, match="weighs -1"):
        S.from_edges([(0, 1, 1), (1, 0, -2)]).star().compute()
    with pytest.warns(sd.SemiringWarning, match="neutral"):
        assert S.from_edges([(0, 1, 0.3), (1, 2, -0.1), (2, 0, -0.2)]).star().compute(method="spfa")[0, 1] == 0.3
    assert S.matrix(np.array([[0, 2.0], [inf, 0]]), absent=inf)[1, 0] is None


def test_they_are_parts_of_combinators(backend):
    truth, trips = declared("three values"), declared("trips")
    both = sd.product(open=truth, trip=trips).from_edges(
        [(0, 1, ("true", Trip(1, 1))), (1, 2, ("unknown", Trip(1, 2)))]
    )
    assert both.star().compute(backend=backend)[0, 2] == ("unknown", Trip(2, 3))
    edges = [(0, 1, Trip(1, 1)), (1, 2, Trip(1, 2)), (0, 2, Trip(1, 9))]
    assert sd.k_best(trips, 2).from_edges(edges).star().compute(backend=backend)[0, 2] == (Trip(1, 9), Trip(2, 3))
    fronts = sd.pareto(open=truth, time=sd.min_plus).from_edges([(0, 1, ("true", 5)), (0, 1, ("unknown", 1))])
    assert set(fronts.star().compute(backend=backend)[0, 1]) == {("true", 5), ("unknown", 1)}
