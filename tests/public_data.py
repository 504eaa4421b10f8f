"""Where the public graphs are, and how to read the one format that the library does not."""

import os
from pathlib import Path

import numpy as np
from scipy import sparse

import semiring_dsl as sd

FOLDER = Path(os.environ.get("SEMIRING_DSL_DATA", Path(__file__).parents[2] / "shared" / "data"))
ABSENT = "the public graphs are absent: set SEMIRING_DSL_DATA to their folder"
RCSP_OPTIMA = {1: 131, 3: 2, 5: 100, 7: 6, 9: 420, 11: 6, 13: 448, 14: None, 15: 9, 17: 652, 19: 6, 21: 858, 23: 4}


def roads(name):
    """A road network as a SciPy array, with a seeded whole length from 1 to 999 in each direction."""
    ends = np.loadtxt(FOLDER / "roads" / f"{name}.gr.xz", np.int32, skiprows=1).T - 1
    tails, heads = np.concatenate([ends, ends[::-1]], axis=1)
    return sparse.csr_array((np.random.default_rng(0).integers(1, 1000, len(tails)).astype(float), (tails, heads)))


def rcsp_instance(number):
    """The last node, the upper limits, and rows of tail, head, cost and amounts."""
    words = np.array((FOLDER / "rcsp" / f"rcsp{number}.txt").read_text().split(), int)
    n, m, k = words[:3].tolist()
    return n, words[3 + k : 3 + 2 * k].tolist(), words[3 + (2 + n) * k :].reshape(m, 3 + k).tolist()


def rcsp_optimum(n, limits, arcs):
    H = sd.cost_path(cost=sd.additive(), **{f"r{i}": sd.additive(at_most=x) for i, x in enumerate(limits)})
    terms = sd.routing.constrained(H.from_edges([(a, b, tuple(w)) for a, b, *w in arcs]), 1, n, minimize="cost")
    return terms[0].weight.cost if terms else None
