"""Large files, against pandas and a CSR array."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import sparse

import semiring_dsl as sd
from benchmarks.measure import Row, best_times

ARCS, NODES = 1_200_000, 200_000


def by_pandas(path, **options):
    frame = pd.read_csv(path, **options).iloc[:, -3:]
    ends = np.concatenate([frame.iloc[:, 0], frame.iloc[:, 1]])
    codes = pd.factorize(ends)[0] if ends.dtype == object else ends
    return sparse.csr_array((frame.iloc[:, 2].to_numpy(float), np.split(codes, 2)))


def rows():
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(rng.integers(1, NODES, (ARCS, 2)), columns=["source", "target"])
    frame["weight"] = rng.integers(1, 100_000, ARCS) / 100
    named = frame.assign(source="n" + frame.source.astype(str), target="n" + frame.target.astype(str))
    listed = frame.assign(weight=rng.integers(1, 1000, ARCS)).set_axis(["a"] * ARCS).to_csv(sep=" ", header=False)
    files = {
        "CSV with integer labels": (frame.to_csv(index=False), {}),
        "CSV with text labels": (named.to_csv(index=False), {}),
        "DIMACS": (f"p sp {NODES} {ARCS}\n{listed}", {"sep": " ", "skiprows": 1, "header": None}),
    }
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "arcs"
        for name, (text, options) in files.items():
            path.write_text(text)
            times = best_times(lambda: sd.read(path, sd.min_plus), lambda x=options: by_pandas(path, **x), seconds=1.5)
            yield Row(f"reading 1.2 million arcs, {name}", "pandas and a CSR array", *times, 0.5)
