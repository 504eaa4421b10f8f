"""The papers' problems."""

from math import inf

import cspy
import networkx as nx
import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

import semiring_dsl as sd
from benchmarks.graphs import complete
from benchmarks.measure import Row, best_times, in_new_process, peak_gigabytes, repeated, same, timed
from tests.public_data import ABSENT, FOLDER, RCSP_OPTIMA, rcsp_instance, rcsp_optimum, roads


def cspy_solver(n, limits, arcs, **settings):
    """cspy wants a first resource that always grows, so that one counts arcs."""
    graph, names = nx.DiGraph(n_res=len(limits) + 1), {1: "Source", n: "Sink"}
    for tail, head, cost, *amounts in arcs:
        if head != 1 and tail != n:
            graph.add_edge(
                names.get(tail, tail), names.get(head, head), weight=cost, res_cost=np.array([1, *amounts], float)
            )
    return cspy.BiDirectional(graph, [float(x) for x in (n, *limits)], [0.0] * (len(limits) + 1), **settings)


def constrained():
    instances = [rcsp_instance(number) for number in RCSP_OPTIMA]
    (ours,) = best_times(
        lambda: same([rcsp_optimum(*x) or 0 for x in instances], [x or 0 for x in RCSP_OPTIMA.values()])
    )

    def by_cspy(instance, optimum, **settings):
        solver = cspy_solver(*instance, **settings, time_limit=2)
        seconds = timed(solver.run)[0]
        return seconds if optimum is None or solver.total_cost == optimum else inf

    settings = [
        {"direction": way, "bounds_pruning": prunes}
        for way in ("both", "forward", "backward")
        for prunes in (False, True)
    ]
    theirs = sum(
        min(by_cspy(*case, **x) for x in settings) for case in zip(instances, RCSP_OPTIMA.values(), strict=True)
    )
    note = "cspy at the best of six settings for each; building the graph is counted for us only"
    yield Row("13 constrained routes", "cspy", ours, theirs, 1, note)


def battery(graph):
    A, n = sd.min_plus.matrix(graph), graph.shape[0]
    lengths, stations = csgraph.dijkstra(graph, indices=0), np.random.default_rng(0).choice(n, n // 1000, replace=False)
    target = int(np.argsort(lengths)[n * 9 // 10])
    fuel = sd.routing.Resource(lengths[target] / 5, stations.tolist())
    same(*(sd.routing.refuel(A, fuel, [0], method, targets=[target]) for method in ("exact", "floyd")))
    times = best_times(
        lambda: sd.routing.refuel(A, fuel, [0], targets=[target]), lambda: A.star().rows([0]).compute(), seconds=2
    )
    yield Row("battery route to a far target, New York", "our Dijkstra", *times, 1 / 20)


def gain_times(n):
    """Seconds for one route by each method in an Erdős-Rényi graph, and the peak of memory in GB."""
    rng = np.random.default_rng(n)
    heads = [np.flatnonzero(rng.random(n) < 0.15).astype(np.int32) for _ in range(n)]
    starts, heads = np.cumsum([0, *map(len, heads)], dtype=np.int32), np.concatenate(heads)
    ranges = {"capacity": (1, 100), "gain": (0.01, 1)}
    arrays = {
        name: sparse.csr_array((rng.uniform(*ends, len(heads)), heads, starts), (n, n)) for name, ends in ranges.items()
    }
    E = sd.max_min_gain.matrix(arrays).star().rows([0]).cols([n - 1])
    sides = [lambda m=m: E.compute(method=m, backend="numba")[0, n - 1] for m in ("dijkstra", "spfa", "saturation")]
    return best_times(*sides, check=same), peak_gigabytes()


def gains():
    for n in (1000, 5000, 15_000):
        program = f"import json, benchmarks.papers as p; print(json.dumps(p.gain_times({n})))"
        (dijkstra, spfa, saturation), peak = in_new_process(program)
        work = f"gains by Dijkstra, n = {n}, density 0.15"
        yield Row(work, "our SPFA", dijkstra, spfa)
        yield Row(work, "our saturation", dijkstra, saturation, note=f"all three in {peak:.1f} GB")


def refuelling():
    lengths, fuel = complete(2000), [sd.routing.Resource(4.0, range(0, 2000, 4))]
    same(*(sd.routing.refuel(sd.min_plus.matrix(lengths), fuel, [0, 1], method) for method in ("floyd", "exact")))
    times = best_times(
        lambda: sd.routing.refuel(sd.min_plus.matrix(lengths), fuel),
        lambda: sd.min_plus.matrix(lengths).star().compute(),
    )
    yield Row("refuelling, n = 2000, 500 stations", "our dense closure", *times, 1 / 3)


def shunting():
    """100 ladders of 50 tracks, crossed from corner to corner."""
    lengths, train = np.random.default_rng(0).integers(100, 500, 5000), 80
    joints = [(a, b) for a in range(4950) for b in (a + 50, a + 50 + (-1) ** (a // 50)) if b // 50 == a // 50 + 1]
    yard = sd.routing.Yard(dict(enumerate(lengths.tolist())), [((a, 2), (b, 1)) for a, b in joints])
    ends = np.array([pair for a, b in joints for pair in ((2 * a + 1, 2 * b), (2 * b, 2 * a + 1))], np.int32).T
    costs = np.concatenate([lengths[ends[0] // 2], np.full(ends.shape[1], train)]).astype(float)
    doubled = sparse.csr_array((costs, (np.concatenate([ends[0] ^ 1, ends[0]]), np.tile(ends[1], 2))), (10_000, 10_000))
    firsts = ends[1][ends[0] == 1]
    ours, theirs = best_times(
        repeated(lambda: yard.route((0, 1), (4999, 1), train).distance, 50),
        repeated(
            lambda: csgraph.dijkstra(doubled, indices=firsts, min_only=True, return_predecessors=True)[0][9998], 50
        ),
        check=same,
    )
    yield Row("shunting query, 5,000 tracks", "SciPy's Dijkstra", ours / 50, theirs / 50, 1 / 2)


def rows():
    if FOLDER.is_dir():
        yield from constrained()
        yield from battery(roads("NY"))
    else:
        print(f"the constrained routes are skipped, as {ABSENT}")
    yield from refuelling()
    yield from shunting()
    yield from gains()
