"""Vectors and gradients."""

import numpy as np
from scipy.sparse import csgraph

import semiring_dsl as sd
from benchmarks.graphs import complete, grid
from benchmarks.measure import Row, best_times, repeated, same
from tests.public_data import FOLDER, roads


def nearest_depot(graph):
    depots = np.random.default_rng(0).choice(graph.shape[0], 500, replace=False).tolist()
    A = sd.min_plus.matrix(graph)
    times = best_times(
        lambda: (sd.min_plus.vector(dict.fromkeys(depots, 0)) @ A.star()).compute().to_numpy(),
        lambda: csgraph.dijkstra(graph, indices=depots, min_only=True),
        check=same,
    )
    yield Row("the nearest of 500 depots, New York", "SciPy's min_only", *times, 1.5)


def gradients():
    for name, graph in (("50 x 50 grid", grid(50)), ("dense, n = 1000", complete(1000))):
        A, seed = sd.min_plus.matrix(graph), np.ones(graph.shape)
        times = best_times(
            lambda A=A, x=seed: A.star().gradient(x), lambda A=A: A.star().compute(paths=True), seconds=2
        )
        yield Row(f"gradient of all pairs, {name}", "our closure with paths", *times, 1 / 3)


def recurrence():
    A = sd.max_plus.matrix(complete(64))
    x = (sd.max_plus.vector(np.zeros(64)) @ A).compute()
    (seconds,) = best_times(repeated(lambda: (x @ A).compute(), 2000))
    yield Row("one warm step x @ A, n = 64", "", seconds / 2000, None, 50e-6)


def rows():
    if FOLDER.is_dir():
        yield from nearest_depot(roads("NY"))
    yield from gradients()
    yield from recurrence()
