"""Random networks with gains and losses, after the experiments of Tayyebi, Rîtan and Deaconu."""

import numpy as np

from .._algebra import max_min_gain
from .._errors import bad_argument, require, require_count
from .._matrix import Labels, Matrix, from_arcs
from .._scalar import is_number
from .._system import require_memory

_MOST_INNER = 20  # nodes in one path or cycle


def random_network(
    nodes: int, paths: int = 1, cycles: int = 0, probability: float = 0.1, *,
    capacity: tuple[float, float] = (1, 100), gain: tuple[float, float] = (0.01, 1), seed: int | None = None,
) -> Matrix:  # fmt: skip
    """A network over max_min_gain, whose source is node 0 and whose sink is the last.

    It has so many random `paths` from source to sink, so many random `cycles`, and each other arc with that
    `probability`. Capacities and gains are uniform in their ranges.

    >>> sd.routing.random_network(50, paths=5, cycles=2, probability=0.1, seed=0).star().rows([0]).compute()[0, 49] > 0
    True
    """
    n, rng = require_count("nodes", nodes, 2), np.random.default_rng(seed)
    require(is_number(probability) and 0 <= probability <= 1, "probability", "a number from 0 to 1", probability)
    for name, ends in (("capacity", capacity), ("gain", gain)):
        if np.shape(ends) != (2,) or not 0 <= ends[0] <= ends[1] < np.inf:
            raise bad_argument(name, "a range (low, high), with 0 ≤ low ≤ high", ends)
    require_memory(int(64 * probability * n * n), f"A network of {n:,} nodes with probability {probability}")

    def some(among: int, least: int) -> list[int]:
        return list(rng.choice(among, rng.integers(least, min(among, _MOST_INNER) + 1), replace=False))

    walks = [[0, *(x + 1 for x in some(n - 2, 0)), n - 1] for _ in range(require_count("paths", paths, 0))]
    walks += [(ring := some(n, 2)) + ring[:1] for _ in range(require_count("cycles", cycles, 0))]
    keys = [np.array(walk[:-1]) * n + walk[1:] for walk in walks]
    keys += [tail * n + np.flatnonzero(rng.random(n) < probability) for tail in range(n)]
    tails, heads = np.divmod(np.unique(np.concatenate(keys)), n)
    tails, heads, labels = tails[tails != heads], heads[tails != heads], Labels(range(n))
    weights = tuple(rng.uniform(*ends, len(tails)) for ends in (capacity, gain))
    return from_arcs(max_min_gain, labels, labels, tails, heads, weights)
