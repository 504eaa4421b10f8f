"""To and from NumPy, SciPy, NetworkX and pandas."""

from decimal import Decimal
from fractions import Fraction
from math import inf

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import sympy
from hypothesis import given, settings

import semiring_dsl as sd
from tests.algebras import ACTIONS, CASES
from tests.oracles import random_edges, seeds


@pytest.mark.parametrize("name", CASES)
@settings(max_examples=8)
@given(rng=seeds)
def test_a_round_trip_loses_nothing(name, rng):
    case, n = CASES[name], rng.randint(1, 6)
    A = case.algebra.from_edges(random_edges(case, rng, n), nodes=range(n))
    forms = ["to_networkx", "to_pandas", *["to_numpy"] * (name not in ACTIONS), *["to_scipy"] * (name != "pareto")]
    for form in forms:
        back = case.algebra.matrix(getattr(A, form)(), nodes=range(n), absent=inf if name == "min_plus" else None)
        assert sorted(back.edges()) == sorted(A.edges()), form


def test_networkx_agrees_on_a_graph_of_its_own():
    graph = nx.les_miserables_graph()
    R = sd.min_plus.matrix(graph).star().compute().to_pandas()
    assert R.to_dict("index") == dict(nx.all_pairs_dijkstra_path_length(graph))


def test_tables_of_edges_and_adjacency_tables():
    edges = pd.DataFrame({"km": [3, 4], "a": ["x", "y"], "b": ["y", "z"], "toll": [0, 1]})
    assert (
        sd.min_plus.matrix(edges, source="a", target="b", weight="km", directed=False).star().compute()["z", "x"] == 7
    )
    with pytest.raises(sd.InputError, match="source= and target="):
        sd.min_plus.matrix(edges)
    shuffled = pd.DataFrame([[5, np.nan], [np.nan, 2]], index=["x", "y"], columns=["y", "x"])
    assert list(sd.min_plus.matrix(shuffled, absent=np.nan).edges()) == [("x", "y", 5), ("y", "x", 2)]


def test_a_matrix_shares_nothing_writable_with_the_user():
    array = np.ones((2, 2))
    A = sd.min_plus.matrix(array)
    array[0, 1] = A.to_numpy()[0, 1] = 9
    assert A[0, 1] == 1
    assert not sd.min_plus.matrix(np.ones((600, 600))).T.compute().to_numpy().flags.writeable


@pytest.mark.parametrize("algebra", [case.algebra for case in CASES.values()], ids=CASES)
def test_an_empty_graph(algebra):
    assert algebra.from_edges([]).plus().compute().to_numpy().shape == (0, 0)


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (np.ones(3), "2 dimensions"),
        ([[1, 2], [3]], "equal length"),
        ("roads.csv", "use read"),
        ([["a"]], "a single number"),
    ],
)
def test_bad_data(data, message):
    with pytest.raises(sd.InputError, match=message):
        sd.min_plus.matrix(data)


def test_a_series_by_pair_and_a_dict_of_columns_are_tables_of_edges():
    wanted = [("a", "b", 2.0), ("b", "c", 3.0)]
    series = pd.Series({("a", "b"): 2.0, ("b", "c"): 3.0})
    assert list(sd.min_plus.matrix(series).edges()) == wanted
    assert list(sd.min_plus.matrix({"source": ["a", "b"], "target": ["b", "c"], "km": [2, 3]}).edges()) == wanted
    with pytest.raises(sd.InputError, match="vector"):
        sd.min_plus.matrix(pd.Series({"a": 1.0}))


def test_a_matrix_of_ours_takes_new_nodes():
    A = sd.min_plus.from_edges([("a", "b", 2)])
    B = sd.max_min.matrix(A, nodes=["c", "b", "a"])
    assert (B.nodes, list(B.edges())) == (["c", "b", "a"], [("a", "b", 2)])


def test_edges_with_no_weight_are_dropped_on_request():
    edges = [("a", "b", 2), ("b", "c", None), ("c", "d", float("nan"))]
    A = sd.min_plus.from_edges(edges, missing="drop", directed=False)
    assert (A.nodes, list(A.edges())) == (list("abcd"), [("a", "b", 2), ("b", "a", 2)])
    with pytest.raises(sd.InputError, match="'b' → 'c'"):
        sd.min_plus.from_edges(edges)


def test_exact_entries_stay_exact():
    assert sd.plus_times.matrix(sympy.Matrix([[0, sympy.Rational(1, 3)], [0, 0]]))[0, 1] == Fraction(1, 3)
    assert sd.min_plus.from_edges([(0, 1, Decimal("0.1"))])[0, 1] == Fraction(1, 10)


@pytest.mark.parametrize(
    ("weight", "dtype", "needed"),
    [(2**31, "int32", "fit in int32"), (1e39, "float32", "fit in float32"), (sympy.Symbol("x"), "float64", "a number")],
)
def test_a_weight_that_its_dtype_cannot_hold_names_its_edge(weight, dtype, needed):
    with pytest.raises(sd.InputError, match=f"'b' → 'c' must .*{needed}"):
        sd.min_plus.from_edges([("a", "b", 1), ("b", "c", weight)], dtype=dtype)


def test_new_weights_by_field():
    A = sd.product(km=sd.min_plus, width=sd.max_min).from_edges([("a", "b", (1, 2)), ("b", "c", (3, 4))])
    assert A.with_weights({"width": [7, 8], "km": [5, 6]})["b", "c"] == (6, 8)
