"""Every CUDA kernel against the CPU, for its answer and its speed, copies included. `make gpu` runs it."""

from functools import partial

import numpy as np

import semiring_dsl as sd
from benchmarks.graphs import complete, scattered
from benchmarks.measure import Row, best_times
from semiring_dsl._backends.cuda import device


def cases(n):
    single, lengths = complete(n, np.float32).round(), scattered(25 * n, 10)
    for dtype in ("float32", "float64", "int64"):
        A = sd.min_plus.matrix(single, dtype=dtype)
        yield f"dense closure, {dtype}, n = {n}", A.star(), {"method": "floyd_warshall"}
        yield f"product, {dtype}, n = {n}", A @ A, {}
    sparse, on_device = sd.min_plus.matrix(lengths), sd.min_plus.matrix(device.upload(single))
    yield f"dense closure with paths, n = {n}", A.star(), {"method": "floyd_warshall", "paths": True}
    yield f"closure by squaring, n = {n}", A.star(), {"method": "squaring"}
    yield f"closure over log, n = {n}", sd.log.matrix(-single - n).star(), {"method": "floyd_warshall"}
    yield f"entry by entry, n = {n}", (on_device + 2 * on_device.T).where(lambda x: x < 50), {}
    yield f"32 sources, n = {25 * n}", sparse.star().rows(range(32)), {"method": "frontier"}
    yield f"32 rows by a sparse matrix, n = {25 * n}", sparse.star().rows(range(32)).compute() @ sparse, {}
    gains = sd.max_min_gain.matrix({"capacity": lengths, "gain": lengths / 100})
    yield f"gains by saturation, n = {25 * n}", gains.star().rows([0]).cols([1]), {"method": "saturation"}


def agree(ours, theirs):
    assert ours.equals(theirs, rtol=1e-6)


def rows(n=2000):
    if not device.is_present():
        print("the GPU benchmark is skipped, as there is no device")
        return
    for name, E, options in cases(n):

        def run(backend, E=E, options=options):
            (result := E.compute(backend=backend, **options)).to_numpy()
            return result

        times = best_times(partial(run, "cupy"), partial(run, "numba"), check=agree, seconds=min(2, n / 1000))
        yield Row(f"GPU: {name}", "our CPU", *times)
