"""Reachability for a two-element algebra: contract strongly connected components, then unite rows of bits."""

import numpy as np

from ..._matrix import Sparse
from ..._system import require_memory
from ..cpu.vocabulary import *
from ..query import Answer, Query
from ..runner import Runner
from ..session import spans
from .topological import order_of


@kernel
def unite(count: int, words: int, starts: Longs, heads: Ints, order: Ints, bits: Words, stop: Bytes) -> None:
    for place in range(count):
        component = order[count - 1 - place]
        row = shift(bits, component * words)
        for arc in range(starts[component], starts[component + 1]):
            head = heads[arc]
            if not (row[head >> 5] >> (head & 31)) & 1 and not stopped(stop):  # else all beyond it is there too
                for word in range(words):
                    row[word] |= bits[head * words + word]
                row[head >> 5] |= 1 << (head & 31)


def run(runner: Runner, query: Query) -> Answer:

    arcs, session = query.arcs, runner.session
    component = arcs.components()
    count = int(component.max()) + 1
    words = -(-count // 32)
    require_memory(4 * count * words, f"Reachability among {count:,} components", "Use another method, on fewer rows.")
    tails, heads = component[arcs.tails], component[arcs.heads]
    between, cyclic = tails != heads, np.zeros(count, bool)
    cyclic[tails[~between]] = True
    contracted = Sparse.grouped((count, count), tails[between], heads[between], [])
    order, bits = order_of(runner.backend, contracted), np.zeros((count, words), np.uint32)
    (call,) = runner.load(unite)
    seconds = runner.seconds(contracted.stored * words / 3)
    session.call(lambda: call(count, words, contracted.starts, contracted.heads, order, bits, session.stop), seconds)
    rows, columns = component[query.sources], component[query.targets]
    (result,), (zero,) = runner.empty(query.shape), query.cells.zero
    tasks = spans(0, len(rows), max(1, (1 << 21) // max(count, len(columns))))

    def unpack(first: int, last: int, worker: int) -> None:
        distinct, copies = np.unique(rows[first:last], return_inverse=True)
        reached = np.unpackbits(bits[distinct].view(np.uint8), axis=1, bitorder="little").view(bool)
        reached[np.arange(len(distinct)), distinct] = cyclic[distinct]
        (reached.take(columns, axis=1) != zero).take(copies, axis=0, out=result[first:last], mode="clip")

    session.run(tasks, unpack, result.size * 1e-9)
    return Answer((result,))
