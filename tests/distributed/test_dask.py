"""Blocks on Dask's threads, and on a cluster of two processes on loopback."""

import random
import time
from math import inf

import numpy as np
import pytest
import zarr
from distributed import Client, LocalCluster, futures_of
from scipy import sparse
from scipy.sparse import csgraph

import semiring_dsl as sd
from tests.algebras import ACTIONS, CASES
from tests.oracles import all_walks, assert_entries, closure_of, edges_of, random_edges

LINE = sparse.diags_array([1.0, 2.0], offsets=[1, -1], shape=(40, 40))
ROADS = sparse.kronsum(LINE, LINE, format="csr")


@pytest.fixture(scope="module")
def cluster():
    with LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0") as running:
        yield running


@pytest.fixture
def client(cluster):
    with Client(cluster) as connected:
        yield connected


@pytest.mark.parametrize(
    "name", ["min_plus", "triangular", "ties", "counting", "first_colour", "pareto", "max_min_gain"]
)
def test_blocks_agree_with_the_whole(name):
    case, n = CASES[name], 11
    edges = random_edges(case, random.Random(0), n)
    A = case.algebra.from_edges(edges, nodes=range(n))
    C = closure_of(A)
    assert_entries(C.compute(backend="dask"), all_walks(case, n, edges))
    expressions = [C, C.rows([7, 2]).cols([9, 0, 3]), closure_of(A, at_most=2), C @ A, C + C.T]
    for E in expressions + ([] if name in ACTIONS else [A + A @ A, C * A, A**2]):
        for method in ["auto", *["floyd_warshall"] * (E is C and name not in (*ACTIONS, "pareto"))]:
            blocks, whole = E.to_dask(chunks=4, method=method).compute(), E.compute().to_numpy()
            for field in whole.dtype.names or [...]:
                if name == "pareto":
                    assert blocks.tolist() == whole.tolist()
                else:
                    np.testing.assert_allclose(blocks[field], whole[field].astype(float), atol=1e-15, err_msg=repr(E))


@pytest.mark.parametrize("method", ["spfa", "floyd_warshall"])
def test_a_negative_cycle_across_blocks(method):
    E = sd.min_plus.from_edges(edges_of("0>1:1, 1>2:1, 2>3:1, 3>0:-4")).star()
    with pytest.raises(sd.DivergenceError):
        E.to_dask(chunks=2, method=method).compute()
    with pytest.raises(sd.DivergenceError) as caught:
        E.compute(backend="dask", method=method)
    assert caught.value.cycle == [0, 1, 2, 3]


def test_a_result_too_large_to_hold_stays_lazy():
    array = sd.min_plus.matrix(sparse.diags_array([1.0], offsets=[1], shape=(200_000,) * 2)).star().to_dask()
    assert array.nbytes == 320e9
    assert array[0, -1].compute() == 199_999


def test_an_algebra_from_a_cell_reaches_the_workers_and_streams_to_zarr(client, tmp_path):
    cell = {"sd": sd, "inf": inf}
    exec("S = sd.Semiring('mine', carrier=sd.Real(0), plus=min, times=lambda a, b: b + a, zero=inf, one=0)", cell)
    E, expected = cell["S"].matrix(ROADS).star(), csgraph.dijkstra(ROADS)
    np.testing.assert_array_equal(E.compute(backend="dask").to_numpy(), expected)
    np.testing.assert_array_equal(E.to_dask(chunks=600, method="floyd_warshall").compute(), expected)
    E.to_dask(chunks=400).to_zarr(tmp_path / "pairs")
    np.testing.assert_array_equal(zarr.open_array(tmp_path / "pairs")[:], expected)


def test_a_worker_stopped_midway(client, cluster):
    def slowly(block):
        time.sleep(0.1)
        return block

    farthest = client.persist(sd.min_plus.matrix(ROADS).star().to_dask(chunks=32).map_blocks(slowly).max(axis=1))
    futures = futures_of(farthest)
    while sum(future.done() for future in futures) < 5:
        time.sleep(0.01)
    victim = next(iter(cluster.workers.values()))
    victim.process.process._process.kill()
    assert not all(future.done() for future in futures)
    np.testing.assert_array_equal(farthest.compute(), csgraph.dijkstra(ROADS).max(axis=1))


def test_a_product_of_two_dtypes():
    a, b = np.arange(1, 37).reshape(6, 6), np.arange(1, 37).reshape(6, 6) / 8
    product = sd.min_plus.matrix(a, dtype="int64") @ sd.min_plus.matrix(b)
    assert np.array_equal(product.to_dask(4).compute(), (a[:, :, None] + b[None]).min(axis=1))
    assert product.explain(backend="dask").backend == "dask"
