"""How close method="auto" comes to the best method. The costs in _planner/costs.py are fitted to GRAPHS alone."""

from functools import partial

import networkx as nx
from scipy import sparse

import semiring_dsl as sd
from benchmarks.graphs import complete, grid, scattered, with_lengths
from benchmarks.measure import Row, best_times, same
from tests.public_data import FOLDER, roads

GRAPHS = {
    **{f"{side} x {side} grid": partial(grid, side) for side in (8, 15, 30, 60, 300)},
    **{f"{n} nodes of degree {d}": partial(scattered, n, d) for n in (200, 1000, 4000) for d in (1.5, 4, 50)},
    "100,000 nodes of degree 4": partial(scattered, 100_000, 4),
    **{f"complete on {n}": partial(complete, n) for n in (100, 500, 1500)},
    "acyclic on 3000": lambda: sparse.triu(scattered(3000, 16), 1, "csr"),
}


def airlines():
    routes = sd.read(next((FOLDER / "openflights").glob("routes*")), sd.boolean, source=2, target=4, header=False)
    return with_lengths(routes.to_scipy().astype(float))


UNSEEN = {
    "scale-free on 3000": lambda: with_lengths(nx.to_scipy_sparse_array(nx.barabasi_albert_graph(3000, 3, 0))),
    "small world on 3000": lambda: with_lengths(nx.to_scipy_sparse_array(nx.watts_strogatz_graph(3000, 6, 0.05, 0))),
}
if FOLDER.is_dir():
    UNSEEN["airline routes"] = airlines
    UNSEEN["rome99"] = lambda: sd.read(FOLDER / "dimacs" / "rome99.gr", sd.min_plus).to_scipy()
    UNSEEN["New York"] = partial(roads, "NY")


def times_for(graph, sources):
    """Methods that are plainly hopeless at a size are left out."""
    n = graph.shape[0]
    little_fill = graph.size < 2 * n or sparse.csr_array(graph != 0).multiply(graph.T != 0).sum() > 0.9 * graph.size
    hopeful = {
        "auto": True,
        "dijkstra": graph.size * sources <= 2e8,
        "spfa": graph.size * sources <= 2e7,
        "sweeps": graph.size * sources <= 1e9 and n <= 10_000 and sources > 1,
        "topological": not sparse.tril(graph).nnz,
        "floyd_warshall": n <= 1500 or (sources == n and graph.size > 20 * n),
        "elimination": n <= 1000 or little_fill,
    }

    def closure(method):
        E = sd.min_plus.matrix(graph).star()
        return (E if sources == n else E.rows(range(sources))).compute(method=method).to_numpy()

    methods = [method for method in hopeful if hopeful[method]]
    return dict(
        zip(methods, best_times(*(partial(closure, m) for m in methods), check=same, seconds=0.15), strict=True)
    )


def scored(graphs, kind):
    cases = []
    for name, make in graphs.items():
        graph = make()
        for sources in [1, 32, graph.shape[0] if graph.shape[0] <= 4000 else 128]:
            times = times_for(graph, sources)
            print(f"  {name}, {sources} rows:", ", ".join(f"{m} {1000 * t:.2f}" for m, t in times.items()), "ms")
            cases += [(times.pop("auto"), min(times.values()), f"{name}, {sources} rows")] * (
                min(times.values()) > 0.005
            )
    cases.sort(key=lambda case: case[0] / case[1])
    for which, (ours, best, name) in {"median": cases[len(cases) // 2], "worst": cases[-1]}.items():
        yield Row(f"auto, {which} of {len(cases)} {kind} cases over 5 ms", "our best method", ours, best, 1 / 1.5, name)


def rows():
    acyclic = GRAPHS["acyclic on 3000"]()[:1000, :1000]
    for method in ("dijkstra", "spfa", "sweeps", "topological", "floyd_warshall", "elimination"):  # to compile all
        for _ in range(3):
            sd.min_plus.matrix(acyclic).star().compute(method=method)
    yield from scored(GRAPHS, "fitted")
    yield from scored(UNSEEN, "other")
