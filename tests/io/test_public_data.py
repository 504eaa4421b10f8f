"""Published and independently computed answers on other people's graphs."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import scipy.io
from scipy.sparse import csgraph

import semiring_dsl as sd
from tests.algebras import fresh_min_plus
from tests.public_data import RCSP_OPTIMA, rcsp_instance, rcsp_optimum, roads


@pytest.mark.parametrize("method", ["auto", "floyd_warshall", "dijkstra"])
def test_all_pairs_in_rome(data, method):
    S = fresh_min_plus()
    assert S.verify().ok
    R = sd.read(data / "dimacs" / "rome99.gr", S).star().compute(method=method)
    assert (R[1, 3353], R.to_numpy()[0].sum(), R.to_numpy().sum()) == (30305, 116006476, 160839610183)
    assert R.path(1, 3353)[-1] == 3353


@pytest.mark.parametrize("method", ["floyd_warshall", "squaring", "cascade", "hu", "elimination", "dijkstra", "spfa"])
@pytest.mark.parametrize(
    ("graph", "output", "source"),
    [
        ("dir-input", "dir-output", 1),
        ("undir-input", "undir-output", 1),
        ("example-directed", "example-directed-SSSP", 1),
        ("example-undirected", "example-undirected-SSSP", 2),
    ],
)
def test_graphalytics(data, graph, output, source, method, backend):
    folder = data / "graphalytics"
    nodes, published = np.loadtxt(folder / f"{graph}.v", int), np.loadtxt(folder / output)
    A = sd.read(folder / f"{graph}.e", sd.min_plus, nodes=nodes, directed="undir" not in graph)
    R = A.star().rows([source]).compute(method=method, backend=backend)
    np.testing.assert_allclose([R[source, int(node)] for node in published[:, 0]], published[:, 1], rtol=1e-4)


@pytest.mark.parametrize(("number", "optimum"), RCSP_OPTIMA.items())
def test_resource_constrained_instances(data, number, optimum):
    assert rcsp_optimum(*rcsp_instance(number)) == optimum


def test_matrix_market_answers(data):
    def closure(name):
        return sd.read(data / "matrixmarket" / f"{name}.mtx", sd.min_plus).star().rows([1]).compute().to_numpy()[0]

    assert closure("cover").tolist() == [0, 2, 8, 7, 7, 9, 10]
    assert closure("karate").sum() == 58
    with pytest.raises(sd.DivergenceError) as caught:
        closure("west0067")
    assert caught.value.weight < 0
    with pytest.raises(sd.InputError, match="complex"):
        closure("complex")


@pytest.mark.parametrize("name", ["empty", "full", "lp_afiro", "matrix_int64", "skew_int8", "test_FW_2500", "karate"])
def test_matrix_market_files_read_as_scipy_reads_them(data, name):
    path = data / "matrixmarket" / f"{name}.mtx"
    theirs = scipy.io.mmread(path)
    theirs = theirs if isinstance(theirs, np.ndarray) else theirs.toarray()
    np.testing.assert_array_equal(sd.read(path, sd.plus_times).to_numpy(), theirs)


def test_topology_zoo(data):
    with pytest.raises(sd.InputError, match="22 of 61 lack it"):
        sd.read(data / "topologyzoo" / "Geant2012.graphml", sd.max_min, weight="LinkSpeedRaw")
    path = data / "topologyzoo" / "Rediris.graphml"
    tree = nx.Graph(nx.maximum_spanning_tree(nx.read_graphml(path, node_type=int), "LinkSpeedRaw"))
    R = sd.read(path, sd.max_min, weight="LinkSpeedRaw").star().compute()
    for node, route in nx.shortest_path(tree, 0).items():
        assert R[0, node] == min((tree.edges[arc]["LinkSpeedRaw"] for arc in nx.utils.pairwise(route)), default=np.inf)


def test_openflights(data):
    routes = pd.read_csv(data / "openflights" / "routes.dat", header=None, dtype=str)[[3, 5]]
    known = pd.read_csv(data / "openflights" / "airports.dat", header=None, dtype=str)[0]
    flights = routes[routes[3].isin(known) & routes[5].isin(known)].astype(int).set_axis(["from", "to"], axis=1)
    hops = sd.min_plus.matrix(flights).star().rows([507]).compute().to_numpy()
    assert (np.isfinite(hops).sum(), hops[np.isfinite(hops)].sum()) == (3166, 7750)
    reach = sd.boolean.matrix(flights).star()
    assert reach.explain().method == "components"
    assert reach.compute().rows([507]).compute().to_numpy().sum() == 3166
    assert sd.read(data / "openflights" / "routes.dat", sd.boolean, source=2, target=4)["AER", "KZN"]


@pytest.mark.parametrize("method", ["exact", "floyd"])
def test_refuelling_in_new_york(data, method):
    graph, most = roads("NY"), 40_000
    sources, stations = [7, 100_007], list(range(0, graph.shape[0], 2000))
    legs = csgraph.dijkstra(graph, indices=sources + stations, limit=most)
    between = csgraph.dijkstra(np.where(legs[2:, stations] < np.inf, legs[2:, stations], 0))
    filled = (legs[:2, stations][:, :, None] + between).min(axis=1)
    expected = np.minimum(legs[:2], [(row[:, None] + legs[2:]).min(axis=0) for row in filled])
    assert (expected[expected < np.inf] > 3 * most).any()
    R = sd.routing.refuel(sd.min_plus.matrix(graph), sd.routing.Resource(most, stations), sources, method)
    np.testing.assert_array_equal(R.to_numpy(), expected)
