"""Products against the quickest thing that a user would write or install. The matrices are built beforehand."""

import graphblas as gb
import numpy as np

import semiring_dsl as sd
from benchmarks.graphs import complete, scattered
from benchmarks.measure import Row, best_times, same


def squared(algebra, data, **options):
    A = algebra.matrix(data, **options)
    return lambda: (A @ A).compute()


def rows():
    logs, weights, graph = -complete(1000) / 10, complete(1500), scattered(200_000, 8)

    def by_numpy():
        left, right = logs.max(1, keepdims=True), logs.max(0, keepdims=True)
        return np.log(np.exp(logs - left) @ np.exp(logs - right)) + left + right

    yield Row(
        "product over log, n = 1000",
        "NumPy, scaled",
        *best_times(squared(sd.log, logs), by_numpy, check=same, seconds=1),
        0.8,
    )
    times = best_times(squared(sd.plus_times, weights), lambda: weights @ weights, check=same, seconds=1.5)
    yield Row("product over plus_times, n = 1500", "NumPy's matmul", *times, 0.9)
    given = gb.io.from_scipy_sparse(graph)
    times = best_times(
        squared(sd.min_plus, graph),
        lambda: given.mxm(given, gb.semiring.min_plus).new(),
        check=lambda ours, theirs: same(ours.to_scipy().sum(1), gb.io.to_scipy_sparse(theirs).sum(1)),
        seconds=1.5,
    )
    yield Row("sparse product, 200,000 nodes of degree 8", "python-graphblas", *times, 1.2)
    whole = complete(2000).round()
    times = best_times(squared(sd.min_plus, whole, dtype="int32"), squared(sd.min_plus, whole), check=same, seconds=1.5)
    yield Row("product, int32, n = 2000", "our float64", *times, 1.7)
