"""Brute force, and random graphs to apply it to."""

import ast
import math
import random
import re
from functools import reduce
from itertools import pairwise, product

from hypothesis import strategies as st

METHODS = [
    "floyd_warshall", "squaring", "cascade", "hu", "elimination", "dijkstra", "spfa", "topological", "saturation",
    "frontier", "components",
]  # fmt: skip

seeds = st.integers(0, 2**32).map(random.Random)


def random_edges(case, rng, n, degree=2.0, acyclic=False):
    """Parallel arcs and loops included."""
    order, edges = rng.sample(range(n), n), []
    for _ in range(int(degree * n)):
        a, b = rng.randrange(n), rng.randrange(n)
        if acyclic or case.acyclic:
            if a == b:
                continue
            a, b = sorted((a, b))
        edges.append((order[a], order[b], case.weight(rng)))
    return edges


def close(a, b, tolerance=1e-9):
    if isinstance(a, tuple | list) and isinstance(b, tuple | list):
        return len(a) == len(b) and all(close(x, y, tolerance) for x, y in zip(a, b, strict=True))
    return a == b or math.isclose(a, b, rel_tol=tolerance, abs_tol=1e-13)


def walks_from(case, n, edges, source, strict=False, at_most=400):
    """The sum over walks, one arc longer each round."""
    first = [case.zero] * n
    for tail, head, weight in edges:
        if tail == source:
            label = case.lift(weight) if case.one is None else case.times(case.one, case.lift(weight))
            first[head] = case.plus(first[head], label)
    labels = [case.zero] * n
    for _ in range(at_most):
        longer = list(first)
        for tail, head, weight in edges:
            longer[head] = case.plus(longer[head], case.times(labels[tail], case.lift(weight)))
        if longer == labels:
            break
        labels = longer
    if not strict and case.one is not None:
        labels[source] = case.plus(case.one, labels[source])
    return labels


def all_walks(case, n, edges, **options):
    return [walks_from(case, n, edges, source, **options) for source in range(n)]


def closure_of(matrix, **options):
    return (
        matrix.star(**options)
        if hasattr(matrix.algebra, "one") or hasattr(matrix.algebra, "start")
        else matrix.plus(**options)
    )


def assert_entries(result, expected, note="", tolerance=1e-9):
    for u, v in product(result.row_labels, result.column_labels):
        assert close(result[u, v], expected[u][v], tolerance), f"{note} at {u}, {v}: {result[u, v]} ≠ {expected[u][v]}"


def route_weight(case, edges, route):
    """With the best of any parallel arcs at each step."""
    label = case.one
    for step in pairwise(route):
        arcs = [case.lift(weight) for *ends, weight in edges if tuple(ends) == step]
        label = reduce(case.plus, [arc if label is None else case.times(label, arc) for arc in arcs])
    return label


def simple_paths(edges, source):
    """Each as a list of edges."""
    pending = [[edge] for edge in edges if edge[0] == source != edge[1]]
    while pending:
        path = pending.pop()
        yield path
        seen = {source, *(edge[1] for edge in path)}
        pending += [[*path, edge] for edge in edges if edge[0] == path[-1][1] and edge[1] not in seen]


def edges_of(text):
    """`0>1:4, 1>2:(1,5)` as a list of edges."""
    found = re.findall(r"(\d+)>(\d+):(\([^)]*\)|[^,\s]+)", text)
    return [(int(a), int(b), float(w) if w in ("inf", "nan") else ast.literal_eval(w)) for a, b, w in found]
