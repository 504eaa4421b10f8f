"""Loading a large matrix, with the file in the page cache for both sides."""

import tempfile
from pathlib import Path

import numpy as np

import semiring_dsl as sd
from benchmarks.measure import Row, best_times, same


def rows():
    array = np.random.default_rng(0).random((11_200, 11_200))
    with tempfile.TemporaryDirectory() as folder:
        ours, theirs = Path(folder, "matrix.sdz"), Path(folder, "matrix.npy")
        sd.save(sd.min_plus.matrix(array), ours)
        np.save(theirs, array)
        times = best_times(lambda: sd.load(ours), lambda: np.load(theirs), check=same, seconds=3)
    yield Row("load 1 GB", "numpy.load", *times, 0.5, "ours verifies a checksum")
