"""The best mean weight of a cycle, by Howard's policy iteration."""

import math
from collections.abc import Hashable
from fractions import Fraction
from typing import Any

import numpy as np

from .._algebra import Semiring, max_plus, min_plus
from .._errors import InputError, require
from .._matrix import Expression, to_sparse
from .._planner.divergence import cyclic_part
from .._planner.plan import Explained, Plan
from .._scalar import Array, allowance, has_symbols, objects


class CycleMean(Explained, tuple[Any, list[Hashable]]):
    """The pair (mean, cycle). It is saved and pickled as a plain tuple.

    >>> mean, cycle = sd.routing.cycle_mean(sd.min_plus.from_edges([("a", "b", 1), ("b", "a", 2)]))
    >>> mean
    1.5
    """


def is_like(algebra: Any, model: Semiring) -> bool:
    """Whether it is that algebra, or is proved to be the same."""
    alike = isinstance(algebra, Semiring) and algebra._signature.zero == model._signature.zero and algebra.one == 0
    return algebra._digest == model._digest or (alike and algebra.homomorphism(lambda x: x, model).ok)


def _evaluated(following: Array, costs: Array) -> tuple[Array, Array, Array, Array]:
    """With one arc out of each node: where its cycle begins, that cycle's mean, the bias, and the bias's terms."""
    nodes, doublings = np.arange(len(costs)), range(len(costs).bit_length())
    ahead, least = following, nodes
    for _ in doublings:
        ahead, least = ahead[ahead], np.minimum(least, least[ahead])
    roots, on_cycle, totals = least[ahead], np.unique(ahead), np.zeros_like(costs)
    np.add.at(totals, roots[on_cycle], costs[on_cycle])
    means = totals[roots] / np.bincount(roots[on_cycle])[roots].astype(costs.dtype)
    ahead, bias = np.where(roots == nodes, nodes, following), np.where(roots == nodes, 0, costs - means)
    sizes = (abs(costs) + abs(means)) * (roots != nodes)
    for _ in doublings:
        ahead, bias, sizes = ahead[ahead], bias + bias[ahead], sizes + sizes[ahead]
    return roots, means, bias, sizes


def _least_cycle(starts: Array, tails: Array, heads: Array, costs: Array) -> tuple[list[int], int]:
    """Its arcs, and the rounds taken. Every node has an arc, and every arc is on a cycle."""

    def best(values: Array) -> Array:
        winners = np.flatnonzero(values == np.minimum.reduceat(values, starts)[tails])
        return winners[np.searchsorted(tails[winners], np.arange(len(starts)))]

    policy, rounds, share = best(costs), 0, allowance(64, "object" if costs.dtype == object else "float64")
    while rounds := rounds + 1:
        roots, means, bias, sizes = _evaluated(heads[policy], costs[policy])
        offers = best(means[heads])
        if not (improved := means[heads[offers]] < means).any():
            values = costs - means[tails] + bias[heads]
            offers = best(values)
            terms = sizes + sizes[heads[offers]] + abs(costs[offers]) + abs(means)
            improved = (values[offers] < (bias - share * terms if share else bias)) & (offers != policy)
        if not improved.any():
            break
        policy = np.where(improved, offers, policy)
    cycle = [policy[root := roots[means.argmin()]]]
    while heads[cycle[-1]] != root:
        cycle.append(policy[heads[cycle[-1]]])
    return cycle, rounds


def cycle_mean(matrix: Expression) -> CycleMean:
    """The least mean weight of a cycle over min-plus, or the greatest over max-plus, and the nodes of that cycle.

    This is the matrix's eigenvalue: the cycle time of a timetable. With no cycle it is the algebra's zero, and [].

    >>> sd.routing.cycle_mean(sd.max_plus.from_edges([("a", "b", 3), ("b", "a", 6), ("b", "b", 4)]))
    (4.5, ['a', 'b'])
    """
    models = [x for x in (min_plus, max_plus) if isinstance(matrix, Expression) and is_like(matrix.algebra, x)]
    needed = "over min-plus or max-plus, or an algebra proved to be the same"
    require(models, "matrix", needed, getattr(matrix, "algebra", matrix))
    square, sign = matrix._square("cycle_mean").compute(), 1 if models[0].zero == math.inf else -1
    arcs = cyclic_part(to_sparse(square._cells, square._host))
    (weights,), mean, cycle, rounds = arcs.planes, square.algebra.zero, [], 0
    if has_symbols(weights):
        raise InputError("cycle_mean needs entries that are numbers; got SymPy symbols")
    if arcs.stored:
        exact = weights.dtype == object
        weights = objects([*map(Fraction, weights)]) if exact else weights.astype(float)
        nodes, starts, tails = np.unique(arcs.tails, return_index=True, return_inverse=True)
        steps, rounds = _least_cycle(starts, tails, np.searchsorted(nodes, arcs.heads), sign * weights)
        mean = (sum if exact else math.fsum)(weights[steps].tolist()) / len(steps)
        cycle = [square._rows[node] for node in nodes[tails[steps]].tolist()]
    result = CycleMean((mean, cycle))
    why = [f"The algebra is {models[0].name}.", f"Howard's policy iteration settled in {rounds} rounds over the arcs."]
    result._explain = lambda: Plan("cycle_mean(A)", "howard", "numpy", "", 40 * arcs.stored, why)
    return result
