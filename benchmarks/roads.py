"""Many questions of one road network."""

from itertools import starmap

import numpy as np
import pandarm
import pandas as pd
import pymetis
import routingkit_cch as cch
from scipy.sparse import csgraph

import semiring_dsl as sd
from benchmarks.measure import Row, best_times, in_new_process, peak_gigabytes, same, timed
from tests.algebras import Ties
from tests.public_data import ABSENT, FOLDER, roads

CCH = "routingkit-cch"


def questions(n):
    rng = np.random.default_rng(0)
    return *rng.integers(0, n, (2, 10_000)), *(rng.choice(n, 1000, replace=False).tolist() for _ in range(2))


def hierarchy(graph):
    arcs, (sources, targets, depots, shops) = graph.tocoo(), questions(graph.shape[0])
    tails, heads, lengths = arcs.row.tolist(), arcs.col.tolist(), arcs.data.astype(int).tolist()
    pairs, kept = list(zip(sources.tolist(), targets.tolist(), strict=True)), []

    def by_cch():
        order = pymetis.nested_dissection(adjacency=pymetis.CSRAdjacency(graph.indptr, graph.indices))[0]
        kept.append(structure := cch.CCH(list(order), tails, heads, False))
        kept.append(cch.CCHMetric(structure, lengths))

    yield Row(
        "prepare, New York",
        f"{CCH} with pymetis",
        *best_times(lambda: sd.min_plus.matrix(graph).star().prepare(), by_cch, seconds=1),
        0.8,
    )
    A, (structure, metric) = sd.min_plus.matrix(graph), kept[-2:]
    H, query = A.star().prepare(), cch.CCHQuery(metric)

    def one_to_many():
        pinned = cch.CCHOneToMany(metric, shops)
        return [pinned.distances_from(depot) for depot in depots]

    at, single, theirs = best_times(
        lambda: H.at(sources, targets),
        lambda: [H[pair] for pair in pairs],
        lambda: [query.run(*pair).distance for pair in pairs],
        check=same,
        seconds=1,
    )
    yield Row("a pair by at, New York", CCH, at / 1e4, theirs / 1e4, 2)
    yield Row("a pair by H[u, v], New York", CCH, single / 1e4, theirs / 1e4, 0.7)
    times = best_times(
        lambda: list(starmap(H.path, pairs[:1000])),
        lambda: [query.run(*pair).node_path for pair in pairs[:1000]],
        seconds=1,
    )
    yield Row("a route by H.path, New York", CCH, *(x / 1000 for x in times))
    times = best_times(
        lambda: A.with_weights(arcs.data).star().prepare(), lambda: cch.CCHMetric(structure, lengths), seconds=1
    )
    yield Row("new weights, New York", CCH, *times, 1)
    table, theirs = best_times(lambda: H.rows(depots).cols(shops).compute(), one_to_many, check=same, seconds=1)
    yield Row("table of 1,000 x 1,000, New York", f"{CCH}'s one-to-many", table, theirs, 15)
    for name, B in (
        ("max-min", sd.max_min.matrix(graph)),
        ("(cost, count)", Ties.matrix({"cost": graph, "count": graph.sign()})),
    ):
        G = B.star().prepare()
        times = best_times(
            lambda G=G: G.at(sources, targets), lambda G=G: G.rows(depots).cols(shops).compute(), seconds=1
        )
        yield Row(f"a pair over {name}, New York", "our min-plus", times[0] / 1e4, at / 1e4, 1 / 4)
        yield Row(f"that table over {name}", "our min-plus", times[1], table, 1 / 4)


def ranges_and_routes(graph):
    A, arcs, n = sd.min_plus.matrix(graph), graph.tocoo(), graph.shape[0]
    places = pd.Series(np.arange(n, dtype=float))
    network = pandarm.Network(
        places, places, pd.Series(arcs.row), pd.Series(arcs.col), pd.DataFrame({"length": arcs.data}), False
    )
    times = best_times(
        lambda: A.star().where(lambda d: d <= 3000).compute(), lambda: network.precompute(3000), seconds=1
    )
    yield Row("all within 3,000 of each node, New York", "pandarm's precompute", *times, 1)
    times = best_times(
        lambda: [length for length, _ in sd.routing.best_paths(A, 0, n // 2, 10)],
        lambda: csgraph.yen(graph, 0, n // 2, 10),
        check=same,
        seconds=1,
    )
    yield Row("the 10 best loop-free routes, New York", "SciPy's yen", *times, 20)


def florida():
    A = sd.min_plus.matrix(roads("FLA"))
    (preparing, H), (sources, targets, depots, shops) = timed(A.star().prepare), questions(A.shape[0])
    pairs, table = best_times(lambda: H.at(sources, targets), lambda: H.rows(depots).cols(shops).compute(), seconds=1)
    return preparing, pairs / 1e4, table, peak_gigabytes()


def rows():
    if not FOLDER.is_dir():
        print(f"the roads are skipped, as {ABSENT}")
        return
    graph = roads("NY")
    yield from hierarchy(graph)
    yield from ranges_and_routes(graph)
    *times, peak = in_new_process("import json, benchmarks.roads as r; print(json.dumps(r.florida()))")
    for work, seconds in zip(("prepare", "a pair by at", "table of 1,000 x 1,000"), times, strict=True):
        yield Row(
            f"{work}, Florida", "", seconds, None, note=f"the process peaks at {peak:.1f} GB" * (work == "prepare")
        )
