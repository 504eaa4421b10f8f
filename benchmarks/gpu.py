"""The GPU against our own CPU kernels, copies included. It runs only where there is a device."""

from functools import partial

import numpy as np

import semiring_dsl as sd
from benchmarks.graphs import complete, scattered
from benchmarks.measure import Row, best_times, same
from semiring_dsl._backends.cuda import device


def cases(n):
    single, lengths = complete(n, np.float32).round(), scattered(25 * n, 10)
    yield f"dense closure, float32, n = {n}", sd.min_plus.matrix(single).star(), "floyd_warshall"
    yield f"product, float32, n = {n}", sd.min_plus.matrix(single) ** 2, "auto"
    yield f"32 sources, n = {25 * n}", sd.min_plus.matrix(lengths).star().rows(range(32)), "frontier"
    gains = sd.max_min_gain.matrix({"capacity": lengths, "gain": lengths / 100})
    yield f"gains by saturation, n = {25 * n}", gains.star().rows([0]).cols([1]), "saturation"


def rows(n=4000):
    if not device.is_present():
        print("the GPU benchmark is skipped, as there is no device")
        return
    for name, E, method in cases(n):

        def run(backend, E=E, method=method):
            return E.compute(method=method, backend=backend).to_numpy()

        yield Row(f"GPU: {name}", "our CPU", *best_times(partial(run, "cupy"), partial(run, "numba"), check=same))
