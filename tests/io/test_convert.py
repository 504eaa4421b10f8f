"""To and from NumPy, SciPy, NetworkX and pandas."""

from math import inf

import networkx as nx
import numpy as np
import pandas as pd
import pytest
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
