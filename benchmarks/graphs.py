"""Seeded inputs."""

from math import inf

import numpy as np
from scipy import sparse

import semiring_dsl as sd


def users_min_plus():
    return sd.Semiring(
        "mine", carrier=sd.Real(0), plus=lambda a, b: a if a < b else b, times=lambda a, b: a + b, zero=inf, one=0
    )


def complete(n, dtype=float):
    return np.random.default_rng(n).uniform(1, 100, (n, n)).astype(dtype)


def with_lengths(pattern):
    graph = sparse.csr_array(pattern)
    graph.data = np.random.default_rng(0).uniform(1, 100, graph.nnz)
    return graph


def grid(rows, columns=None):
    """Each node joined both ways to its four neighbours."""
    lines = (sparse.diags_array([1.0, 1.0], offsets=[1, -1], shape=(n, n)) for n in (columns or rows, rows))
    return with_lengths(sparse.kronsum(*lines, format="csr"))


def scattered(n, degree):
    """Arcs between random nodes."""
    tails, heads = np.random.default_rng(n).integers(0, n, (2, int(n * degree)), np.int32)
    return with_lengths(sparse.coo_array((np.ones(len(tails)), (tails, heads)), (n, n)))
