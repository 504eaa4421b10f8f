"""Each node's eccentricity in a grid of 50,000, whose distances would take 20 GB."""

import numpy as np
from distributed import Client
from scipy.sparse import csgraph

import semiring_dsl as sd
from benchmarks.graphs import grid
from benchmarks.measure import Row, best_times, peak_gigabytes, same
from semiring_dsl._system import core_count


def rows():
    graph = grid(200, 250)

    def in_one_process():
        E = sd.min_plus.matrix(graph).star()
        blocks = (E.rows(range(first, first + 1000)) for first in range(0, 50_000, 1000))
        return np.concatenate([block.compute(method="elimination").to_numpy().max(axis=1) for block in blocks])

    def check(ours, theirs):
        same(ours, theirs)
        same(ours[:5], csgraph.dijkstra(graph, indices=range(5)).max(axis=1))

    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with Client(n_workers=2, threads_per_worker=max(1, core_count() // 2), **loopback) as client:
        times = best_times(
            lambda: sd.min_plus.matrix(graph).star().to_dask().max(axis=1).compute(), in_one_process, check=check
        )
        peaks = client.run(peak_gigabytes)
    note = f"at most {max(peaks.values()):.1f} GB a worker"
    yield Row("eccentricities of 50,000 nodes, 2 Dask workers", "our single process", *times, 0.6, note)
