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


def reading(header, line):
    def prepare(n):
        edges = edges_of(n)
        content = (header.format(n=n, m=len(edges)) + "".join(line.format(*edge) for edge in edges)).encode()
        return lambda: sd.read(io.BytesIO(content), sd.min_plus)

    return prepare


def searching(n):
    graph = grid(n // 100, 100)
    return lambda: sd.min_plus.matrix(graph).star().rows([0]).compute(paths=True).path(0, n - 1)


WORK = {
    "from_edges": (30_000, lambda n: partial(sd.min_plus.from_edges, edges_of(n))),
    "from NetworkX": (10_000, lambda n: partial(sd.min_plus.matrix, nx.DiGraph(grid(n // 100, 100)))),
    "read CSV": (30_000, reading("from,to,km\n", "n{},n{},{}\n")),
    "read DIMACS": (30_000, reading("p sp {n} {m}\n", "a {} {} {}\n")),
    "build and find one route": (1_000_000, searching),
}


def rows():
    for name, (n, prepare) in WORK.items():
        sides = prepare(10 * n), prepare(n)
        large, usual = best_times(*sides, seconds=3)
        growth = peak_of(sides[0]) / peak_of(sides[1])
        yield Row(
            f"{name}, {10 * n:,} nodes", "10 runs at a tenth", large, 10 * usual, 0.5, f"{growth:.1f} times the memory"
        )
