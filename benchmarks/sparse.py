"""Sparse graphs, from SciPy array in to NumPy array out. Ordering and factorising are counted each time."""

import igraph
import networkit
from scipy.sparse import csgraph

import semiring_dsl as sd
from benchmarks.graphs import grid, scattered
from benchmarks.measure import Row, best_times, peak_of, same
from tests.public_data import ABSENT, FOLDER


def all_pairs(name, graph, least=15):
    arcs = graph.tocoo()
    ends = arcs.row.astype("uint64"), arcs.col.astype("uint64")
    kit = networkit.GraphFromCoo((arcs.data, ends), graph.shape[0], weighted=True, directed=True)
    other = igraph.Graph(graph.shape[0], list(zip(arcs.row, arcs.col, strict=True)), directed=True)

    def by_networkit():
        distances = networkit.distance.APSP(kit).run().getDistances(asarray=True)
        distances[distances > 1e300] = float("inf")
        return distances

    ours, *peers = best_times(
        lambda: sd.min_plus.matrix(graph).star().compute().to_numpy(),
        lambda: csgraph.dijkstra(graph),
        by_networkit,
        lambda: other.distances(weights=arcs.data),
        check=same,
        seconds=2,
    )
    for peer, seconds, floor in zip(
        ["SciPy's Dijkstra", "NetworKit", "igraph"], peers, [least, None, None], strict=True
    ):
        yield Row(f"all pairs, {name}", peer, ours, seconds, floor)


def one_source():
    graph = grid(1000)

    def ours():
        return sd.min_plus.matrix(graph).star().rows([0]).compute().to_numpy()[0]

    times = best_times(ours, lambda: csgraph.dijkstra(graph, indices=0), check=same)
    peak = peak_of(ours)
    yield Row("one source, 1000 x 1000 grid", "SciPy's Dijkstra", *times, 1.5, f"{peak / graph.nnz:.0f} bytes an arc")


def rows():
    if FOLDER.is_dir():
        yield from all_pairs("rome99", sd.read(FOLDER / "dimacs" / "rome99.gr", sd.min_plus).to_scipy())
    else:
        print(f"rome99 is skipped, as {ABSENT}")
    yield from all_pairs("60 x 60 grid", grid(60))
    yield from all_pairs("4,000 random nodes of degree 8", scattered(4000, 8), 8)
    yield from one_source()
