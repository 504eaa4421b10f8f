"""Dense closures and products, from array in to array out."""

from math import inf

import graphblas as gb
import numpy as np
import rustworkx
import tropical_gemm
from scipy.sparse import csgraph

import semiring_dsl as sd
from benchmarks import limit
from benchmarks.graphs import complete, users_min_plus
from benchmarks.measure import Row, best_times, repeated, same
from tests.algebras import Ties


def closure(lengths, algebra=sd.min_plus, **options):
    return lambda: algebra.matrix(lengths).star().compute(**options).to_numpy()


def closures():
    for n in (2000, 4000):
        lengths = complete(n)
        ours, most = best_times(closure(lengths), lambda n=n: limit.spin(n**3), seconds=5)
        same(closure(lengths)()[:3], csgraph.dijkstra(lengths, indices=range(3)))
        note = f"{n**3 / ours / 1e9:.1f} of {n**3 / most / 1e9:.1f} G updates/s"
        yield Row(f"dense closure, n = {n}", "the machine's limit", ours, most, 0.8, note)

    lengths = complete(2000)
    network = rustworkx.PyDiGraph.from_adjacency_matrix(lengths)
    built_in, users, scipy, rust = best_times(
        closure(lengths),
        closure(lengths, users_min_plus()),
        lambda: csgraph.floyd_warshall(lengths),
        lambda: rustworkx.digraph_floyd_warshall_numpy(network, float),
        check=same,
        seconds=3,
    )
    yield Row("dense closure, n = 2000", "SciPy", built_in, scipy)
    yield Row("dense closure, n = 2000, a user's min-plus", "SciPy", users, scipy)
    yield Row("dense closure, n = 2000", "rustworkx", built_in, rust)

    times = best_times(closure(lengths, paths=True), closure(lengths), check=same)
    yield Row("dense closure with paths, n = 2000", "our own without", *times, 0.6)

    counted = {"cost": lengths, "count": np.ones_like(lengths)}
    times = best_times(closure(counted, Ties), closure(lengths), check=lambda ours, theirs: same(ours["cost"], theirs))
    yield Row("dense closure over (cost, count), n = 2000", "our own min-plus", *times, 1 / 5)

    both = closure({"length": lengths, "width": lengths}, sd.product(length=sd.min_plus, width=sd.max_min))
    times = best_times(both, closure(lengths), check=lambda ours, theirs: same(ours["length"], theirs))
    yield Row("dense closure over (length, width), n = 2000", "our own min-plus", *times, 1 / 5)

    small = complete(16)
    ours, theirs = best_times(
        repeated(closure(small), 2000), repeated(lambda: csgraph.floyd_warshall(small), 2000), check=same
    )
    yield Row("warm closure, n = 16", "SciPy", ours / 2000, theirs / 2000, 1)


def products():
    def squared(algebra, array):
        return lambda: (algebra.matrix(array) @ algebra.matrix(array)).compute().to_numpy()

    single = complete(2000, np.float32)
    times = best_times(
        squared(sd.min_plus, single),
        lambda: np.reshape(tropical_gemm.minplus_matmul(single, single), single.shape),
        check=same,
    )
    yield Row("product, float32, n = 2000", "tropical-gemm", *times, 4)

    def plus(a, b):
        return a if a < b else b

    def times(a, b):
        return a + b

    lengths = complete(1000)
    monoid = gb.monoid.register_anonymous(gb.binary.register_anonymous(plus), {"FP64": inf})
    semiring, given = (
        gb.semiring.register_anonymous(monoid, gb.binary.register_anonymous(times)),
        gb.Matrix.from_dense(lengths),
    )
    S = sd.Semiring("mine", carrier=sd.Real(0), plus=plus, times=times, zero=inf, one=0)
    seconds = best_times(
        squared(S, lengths), lambda: given.mxm(given, semiring).new().to_dense(), check=same, seconds=3
    )
    yield Row("product over a user's semiring, n = 1000", "python-graphblas", *seconds, 100)


def rows():
    yield from closures()
    yield from products()
