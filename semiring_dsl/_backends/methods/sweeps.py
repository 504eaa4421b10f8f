"""Bellman-Ford in vector lanes, one source to each. Where routes have few arcs, a few sweeps settle them all."""

from ..cpu.vocabulary import *
from ..query import Answer, Query
from ..runner import Runner
from .elimination import in_bundles, write_rows
from .searching import encoded


@kernel
def sweep_until_settled(
    n: int, starts: Longs, tails: Ints, weights: Labels, seed_starts: Longs, seed_nodes: Ints, seeds: Labels,
    first: int, last: int, wanted: Longs, wanted_count: int, out: Labels, work: Labels, unused: Bytes, stop: Bytes,
) -> None:  # fmt: skip
    """Arcs are grouped by head. Sweeps go up and down in turn, and `work` ends with room for one more bundle."""
    for row in range(first, last, WIDTH):
        lanes = min(WIDTH, last - row)
        for node in range(n):
            store_bundle(work, node * WIDTH, spread(zero()))
        for lane in range(lanes):
            for seed in range(seed_starts[row + lane], seed_starts[row + lane + 1]):
                store(work, seed_nodes[seed] * WIDTH + lane, load(seeds, seed))
        moved, turn = 1, 0
        while moved and turn <= n and not stopped(stop):
            moved, turn = 0, turn + 1
            for place in range(n):
                node = place if turn & 1 else n - 1 - place
                before = total = load_bundle(work, node * WIDTH)
                for arc in range(starts[node], starts[node + 1]):
                    total = plus(total, times(load_bundle(work, tails[arc] * WIDTH), spread(load(weights, arc))))
                store_bundle(work, node * WIDTH, total)
                if not moved:
                    store_bundle(work, n * WIDTH, before)
                    for lane in range(lanes):
                        if changed(load(work, n * WIDTH + lane), load(work, node * WIDTH + lane)):
                            moved = 1
        write_rows(n, lanes, wanted, wanted_count, shift(out, (row - first) * wanted_count), work)


def run(runner: Runner, query: Query) -> Answer:
    graph = (query.n, *encoded(runner, query.arcs.transposed()))
    return in_bundles(runner, query, runner.load(sweep_until_settled)[0], graph, 10 * query.arcs.stored)
