"""How much the best routes depend on each arc and node (Aini and Eshghi)."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np

from .. import _upward
from .._backends.cpu.vocabulary import UNREACHED
from .._backends.methods.tree_loads import arc_loads
from .._errors import bad_argument, require_choice
from .._matrix.matrix import Matrix
from .._planner import paths
from .._scalar.arrays import Array


@dataclass(frozen=True, eq=False, repr=False)
class Transposition(_upward.Displayed):
    """Counts for each arc and node, in the order of `labels`."""

    arcs: Array
    nodes: Array
    labels: list[Hashable]

    @property
    def arcs_percent(self) -> Array:
        return 100 * self.arcs / max(1, self.arcs.sum())

    @property
    def nodes_percent(self) -> Array:
        return 100 * self.nodes / max(1, self.nodes.sum())

    def busiest(self, count: int = 10) -> list[tuple[Hashable, Hashable, int]]:
        """The (tail, head, routes) of the most used arcs."""
        tails, heads = np.nonzero(self.arcs)
        order = np.argsort(-self.arcs[tails, heads], kind="stable")[:count]
        return [(self.labels[tails[i]], self.labels[heads[i]], int(self.arcs[tails[i], heads[i]])) for i in order]

    def __repr__(self) -> str:
        shown = ", ".join(f"{tail}→{head}: {routes:,}" for tail, head, routes in self.busiest(5))
        return (
            f"Transposition of {len(self.labels):,} nodes, with {self.arcs.sum():,} uses of arcs. The busiest: "
            f"{shown or 'none'}"
        )


def _by_formula(hops: Array) -> tuple[Array, Array]:
    n, rows, columns = len(hops), *np.nonzero(hops >= 0)
    via = hops[rows, columns]
    in_row = np.bincount(rows * n + via, minlength=n * n).reshape(n, n)  # [i, k]: how many k's in row i
    in_column = np.bincount(via.astype(np.int64) * n + columns, minlength=n * n).reshape(
        n, n
    )  # [i, k]: i's in column k
    as_an_end = np.bincount(rows, minlength=n) + np.bincount(columns, minlength=n)
    return np.where(hops == np.arange(n), in_row + in_column, 0), as_an_end + np.bincount(
        via[via != columns], minlength=n
    )


def _by_routes(closure: Matrix) -> tuple[Array, Array]:
    trees, backward, others = paths.all_routes(closure, "transposition")
    loads = arc_loads(paths.origin_of(closure, "transposition").context.later().backend, trees)
    # A route counts for a node if it has the node as its root, or reaches it by some arc.
    rooted = np.count_nonzero(trees != UNREACHED, axis=1) - (trees.diagonal() != UNREACHED)
    for route in others:
        np.add.at(loads, (route[:-1], route[1:]), 1)
        rooted[route[0]] += 1
    return loads.T.copy() if backward else loads, rooted + loads.sum(axis=0)


def transposition(closure: Matrix, count: str = "routes") -> Transposition:
    """How many best routes use each arc and node, with one route for each ordered pair.

    `count="formula"` is the paper's estimate, which undercounts routes of three arcs or more.
    """
    if not isinstance(closure, Matrix):
        raise bad_argument("closure", "a computed closure, such as A.star().compute()", closure)
    require_choice("count", count, ("routes", "formula"))
    arcs, nodes = (
        _by_routes(closure) if count == "routes" else _by_formula(paths.hop_positions(closure, "transposition"))
    )
    return Transposition(arcs, nodes, closure.row_labels)


def redundant_arcs(closure: Matrix) -> list[tuple[Hashable, Hashable]]:
    """The arcs that no route uses, loops aside. Removing them all at once changes no entry off the diagonal."""
    used, (_, query) = transposition(closure).arcs, paths.whole_closure(closure, "redundant_arcs")
    tails, heads = query.arcs.tails, query.arcs.heads
    idle = (used[tails, heads] == 0) & (tails != heads)
    return [
        (closure._rows[tail], closure._rows[head])
        for tail, head in zip(tails[idle].tolist(), heads[idle].tolist(), strict=True)
    ]
