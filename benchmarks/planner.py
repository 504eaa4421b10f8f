"""How close method="auto" comes to the best method. The costs in _planner/costs.py are fitted to these cases."""

from functools import partial

from scipy import sparse

import semiring_dsl as sd
from benchmarks.graphs import complete, grid, scattered
from benchmarks.measure import Row, best_times, same

GRAPHS = {
    **{f"{side} x {side} grid": partial(grid, side) for side in (8, 15, 30, 60, 300)},
    **{f"{n} nodes of degree {d}": partial(scattered, n, d) for n in (200, 1000, 4000) for d in (1.5, 4, 50)},
    "100,000 nodes of degree 4": partial(scattered, 100_000, 4),
    **{f"complete on {n}": partial(complete, n) for n in (100, 500, 1500)},
    "acyclic on 3000": lambda: sparse.triu(scattered(3000, 16), 1, "csr"),
}


def times_for(graph, sources):
    """Methods that are plainly hopeless at a size are left out."""
    n = graph.shape[0]
    little_fill = graph.size < 2 * n or not ((graph != 0) != (graph.T != 0)).sum()
    methods = ["auto", "dijkstra", "spfa", "topological"]
    methods += ["floyd_warshall"] * (n <= 1500 or sources == n) + ["elimination"] * (n <= 1000 or little_fill)

    def closure(method):
        E = sd.min_plus.matrix(graph).star()
        return (E if sources == n else E.rows(range(sources))).compute(method=method).to_numpy()

    if sparse.tril(graph).nnz:
        methods.remove("topological")
    if graph.size * sources > 2e8:
        methods = [method for method in methods if method not in ("dijkstra", "spfa")]
    return dict(zip(methods, best_times(*(partial(closure, m) for m in methods), check=same, seconds=0.6), strict=True))


def rows():
    cases, acyclic = [], GRAPHS["acyclic on 3000"]()[:1000, :1000]
    for method in ("dijkstra", "spfa", "topological", "floyd_warshall", "elimination"):  # so that all is compiled
        for _ in range(20):
            sd.min_plus.matrix(acyclic).star().compute(method=method)
    for name, make in GRAPHS.items():
        graph = make()
        for sources in [1, 32, graph.shape[0] if graph.shape[0] <= 4000 else 256]:
            times = times_for(graph, sources)
            print(f"  {name}, {sources} rows:", ", ".join(f"{m} {1000 * t:.2f}" for m, t in times.items()), "ms")
            cases.append((times.pop("auto"), min(times.values()), f"{name}, {sources} rows"))
    cases.sort(key=lambda case: case[0] / case[1])
    for which, (ours, best, name) in {"median": cases[len(cases) // 2], "worst": cases[-1]}.items():
        yield Row(f"auto, {which} of {len(cases)} cases", "our best method", ours, best, 1 / 1.5, name)
