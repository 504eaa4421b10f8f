"""Ten times the size, against ten runs at the usual size. A ratio near 1 is linear growth."""

import io
from functools import partial

import networkx as nx

import semiring_dsl as sd
from benchmarks.graphs import grid
from benchmarks.measure import Row, best_times, peak_of


def edges_of(n):
    arcs = grid(n // 100, 100).tocoo()
    return list(zip((arcs.row + 1).tolist(), (arcs.col + 1).tolist(), arcs.data.round(2).tolist(), strict=True))


def reading(header, line, footer=""):
    def prepare(n):
        edges = edges_of(n)
        content = (header.format(n=n, m=len(edges)) + "".join(line.format(*edge) for edge in edges) + footer).encode()
        return lambda: sd.read(io.BytesIO(content), sd.min_plus)

    return prepare


def written(write):
    def prepare(n):
        graph, file = nx.DiGraph(), io.BytesIO()
        graph.add_weighted_edges_from(edges_of(n))
        write(graph, file)
        return lambda: sd.read(io.BytesIO(file.getvalue()), sd.min_plus)

    return prepare


def searching(n):
    graph = grid(n // 100, 100)
    return lambda: sd.min_plus.matrix(graph).star().rows([0]).compute(paths=True).path(0, n - 1)


WORK = {
    "from_edges": (10_000, lambda n: partial(sd.min_plus.from_edges, edges_of(n))),
    "from NetworkX": (3000, lambda n: partial(sd.min_plus.matrix, nx.DiGraph(grid(n // 100, 100)))),
    "read CSV": (30_000, reading("from,to,km\n", "n{},n{},{}\n")),
    "read DIMACS": (30_000, reading("p sp {n} {m}\n", "a {} {} {}\n")),
    "read Matrix Market": (
        10_000,
        reading("%%MatrixMarket matrix coordinate real general\n{n} {n} {m}\n", "{} {} {}\n"),
    ),
    "read Pajek": (2000, reading("*Vertices {n}\n*Arcs\n", "{} {} {}\n")),
    "read TNTP": (2000, reading("<NUMBER OF NODES> {n}\n", "{} {} {} ;\n")),
    "read a NetworkX edge list": (1000, reading("", "{} {} {{'weight': {}}}\n")),
    "read GML": (1000, written(nx.write_gml)),
    "read GraphML": (1000, written(nx.write_graphml)),
    "read Parquet": (5000, written(lambda graph, file: nx.to_pandas_edgelist(graph).to_parquet(file))),
    "read xlsx": (500, written(lambda graph, file: nx.to_pandas_edgelist(graph).to_excel(file, index=False))),
    "build and find one route": (300_000, searching),
}


def rows():
    for name, (n, prepare) in WORK.items():
        sides = prepare(10 * n), prepare(n)
        large, usual = best_times(*sides, seconds=0.5)
        growth = peak_of(sides[0]) / peak_of(sides[1])
        yield Row(
            f"{name}, {10 * n:,} nodes", "10 runs at a tenth", large, 10 * usual, 0.5, f"{growth:.1f} times the memory"
        )
