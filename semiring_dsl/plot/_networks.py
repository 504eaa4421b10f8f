"""Graphs, with a route or the load on each arc."""

from collections.abc import Hashable, Mapping, Sequence
from itertools import islice, pairwise
from typing import Any, NamedTuple

import networkx as nx
import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.patches import FancyArrowPatch

from .._algebra import PathSum
from .._errors import InputError, bad_argument, require
from .._examples import example
from .._laws import CounterexampleGraph, Law
from .._matrix import Matrix, Sparse, to_sparse
from .._scalar import Array, element_text
from ..routing._transposition import Transposition
from ._style import ACCENT, AS_TYPED, CALM, CAPTION, FAINT, INK, PAPER, canvas, legend, short

_MOST_LAID_OUT, _MOST_ARCS = 200, 50_000
_NAMED_NODES, _NAMED_ARCS, _ARROWS = 40, 45, 200


class _Arc(NamedTuple):
    tail: Hashable
    head: Hashable
    text: str = ""
    colour: str = FAINT
    width: float = 1.1
    both_ways: bool = False


def _layout(nodes: Sequence[Hashable], pairs: Sequence[tuple[Any, Any]], positions: Any) -> dict[Hashable, Array]:
    if positions is not None:
        needed = "a dict with an (x, y) for every node"
        require(isinstance(positions, Mapping), "positions", needed, positions)
        lacking = [node for node in nodes if node not in positions]
        require(not lacking, "positions", needed, {"lacking": lacking})
        return {node: np.array(positions[node], float) for node in nodes}
    network = nx.Graph()
    network.add_nodes_from(nodes)
    network.add_edges_from(pairs)
    if len(nodes) > 2 and nx.is_connected(network):
        # The spectral layout untangles the graph. The jitter parts nodes that it puts in one place.
        jitter = np.random.default_rng(0).normal(0, 0.03, (len(nodes), 2))
        rough = dict(zip(nodes, np.array([*nx.spectral_layout(network).values()]) + jitter, strict=True))
        small = len(nodes) <= _NAMED_NODES
        places = nx.kamada_kawai_layout(network, pos=rough) if small else nx.spring_layout(network, pos=rough, seed=0)
    else:
        places = nx.spring_layout(network, seed=0)
    points = np.array([places[node] for node in nodes]).reshape(-1, 2)
    if len(nodes) > 2:  # the long way across goes from left to right, starting with the first node
        points = points @ np.linalg.svd(points - points.mean(axis=0), full_matrices=False)[2].T
        points *= [-1 if points[0, 0] > 0 else 1, -1 if points[:, 1] @ np.arange(len(nodes)) > 0 else 1]
    return dict(zip(nodes, points, strict=True))


def _draw(ax: Any, places: Mapping[Hashable, Array], arcs: Sequence[_Arc], marked: Sequence[Hashable] = ()) -> Any:
    named, boxes = len(places) <= _NAMED_NODES, {}
    points = np.array(list(places.values())).reshape(-1, 2)
    ax.scatter(*points.T, s=0 if named else 8, color=FAINT, zorder=2)
    for node in places if named else [*marked[:1], *marked[-1:]]:
        label, colour = short(node), ACCENT if node in marked else INK
        shape = "circle,pad=.3" if len(label) < 3 else "round,pad=.35"
        outline = {"boxstyle": shape, "fc": PAPER, "ec": colour, "lw": 1.6 if node in marked else 0.9}
        boxes[node] = ax.text(*places[node], label, va="center", bbox=outline, zorder=4, **CAPTION | {"fontsize": 9})
    if len(arcs) > _ARROWS or not named:
        ordered = sorted(arcs, key=lambda arc: arc.width)
        segments = [(places[arc.tail], places[arc.head]) for arc in ordered]
        colours, widths = [arc.colour for arc in ordered], [0.8 * arc.width for arc in ordered]
        ax.add_collection(LineCollection(segments, colors=colours, linewidths=widths))
    else:
        span, seen = np.maximum(np.ptp(points, axis=0), 1e-9) if len(points) else 1, dict[Any, int]()
        crowded = [frozenset(arc[:2]) for arc in arcs]
        for arc in arcs:
            rank = seen[arc[:2]] = seen.get(arc[:2], 0) + 1
            bend = 0.16 * (2 * rank - 1) * (crowded.count(frozenset(arc[:2])) > 1)
            if bend and arc[1::-1] not in [other[:2] for other in arcs]:
                bend = 0.2 * ((rank + 1) // 2) * (-1) ** rank
            start, end = places[arc.tail], places[arc.head]
            if arc.tail == arc.head:
                ax.annotate(f"↺ {arc.text}", start, (0, 13), textcoords="offset points", **CAPTION)
                continue
            ends = {"patchA": boxes[arc.tail].get_bbox_patch(), "patchB": boxes[arc.head].get_bbox_patch()}
            head: Any = {"arrowstyle": "-" if arc.both_ways else "-|>", "mutation_scale": 11 + arc.width}
            line: Any = {"connectionstyle": f"arc3,rad={bend}", "color": arc.colour, "lw": arc.width}
            ax.add_patch(FancyArrowPatch(tuple(start), tuple(end), zorder=4.5, **head, **line, **ends))
            if arc.text:
                aspect = np.divide(*ax.figure.get_size_inches())
                across = ((end - start) / span)[::-1] * [1 / aspect, -aspect] * span
                backing = {"boxstyle": "round,pad=.12", "fc": PAPER, "ec": "none"}
                ax.text(*(start + end + bend * across) / 2, arc.text, va="center", bbox=backing, zorder=5, **CAPTION)
    ax.margins(0.1)
    ax.set_axis_off()
    return ax


def _nearby(arcs: Sparse, first: list[int]) -> list[int]:
    """The given nodes, then their neighbours, ring by ring."""
    order = list(dict.fromkeys(first))
    for node in order:  # it grows on the way
        if len(order) < _MOST_LAID_OUT:
            heads = arcs.heads[arcs.starts[node] : arcs.starts[node + 1]][:_MOST_LAID_OUT].tolist()
            order += [x for x in dict.fromkeys(heads) if x not in order]
    return order[:_MOST_LAID_OUT]


def _weight_text(weight: Any) -> str:
    if isinstance(weight, PathSum):
        return ", ".join(element_text(term.weight) for term in weight[:3])
    if isinstance(weight, float) and abs(weight) < 1e4:
        return f"{weight:.4g}"
    return "" if weight is True else short(element_text(weight))


@example('ax = sd.plot.graph(A, A.star().compute().path("a", "c"))')
def graph(
    matrix: Matrix, route: Sequence[Hashable] | None = None, *, stations: Sequence[Hashable] = (),
    stops: Sequence[Hashable] | None = None, positions: Any = None, ax: Axes | None = None,
) -> Axes:  # fmt: skip
    """The arcs of a matrix, with a route highlighted, and its `stations` and `stops` marked.

    Without `positions`, a large graph is cut to the route's vicinity.
    """
    require(isinstance(matrix, Matrix), "matrix", "a matrix of arcs", matrix)
    square, route = matrix._square("a picture of a graph").compute(), list(route or ())
    labels, n = square._rows, square.shape[0]
    visited, entries = labels.positions(route, "each node of route").tolist(), to_sparse(square._cells, square._host)
    whole = n <= _MOST_LAID_OUT or positions is not None
    shown = np.arange(n) if whole else np.array(sorted(_nearby(entries, visited or [0])))
    part = Matrix(square._cells, entries.take(shown, shown), labels.take(shown), labels.take(shown))
    edges, taken = list(islice(part.edges(), _MOST_ARCS)), set(pairwise(route))
    texts = [_weight_text(weight) if len(edges) <= 2 * _NAMED_ARCS else "" for _, _, weight in edges]
    listed, arcs, drawn = {(*edge[:2], text) for edge, text in zip(edges, texts, strict=True)}, [], set()
    for (tail, head, _), text in zip(edges, texts, strict=True):
        two_way = (head, tail, text) in listed and tail != head
        if (tail, head) in taken:
            arcs.append(_Arc(tail, head, text, ACCENT, 2.6))
        elif not (two_way and ((head, tail) in taken or (head, tail, text) in drawn)):
            arcs.append(_Arc(tail, head, text, both_ways=two_way))
            drawn.add((tail, head, text))
    arcs = arcs if len(arcs) <= _NAMED_ARCS else [arc._replace(text="") for arc in arcs]
    places = _layout(part.row_labels, [edge[:2] for edge in edges], positions)
    ax = _draw(canvas(ax), places, arcs, [node for node in route if node in places])
    for name, nodes, face in (("station", stations, "none"), ("stop", stops or (), CALM)):
        if points := [places[labels[x]] for x in labels.positions(nodes, f"each {name}") if labels[x] in places]:
            size = 700 if len(places) <= _NAMED_NODES else 60
            ax.scatter(*np.transpose(points), size, marker="s", facecolor=face, edgecolor=CALM, zorder=3, label=name)
            legend(ax, ncols=2, markerscale=8 / size**0.5)
    if len(edges) < entries.stored:
        ax.set_title(f"{len(shown):,} of {n:,} nodes, {len(edges):,} of {entries.stored:,} arcs", fontsize=9, color=INK)
    return ax


@example("ax = sd.plot.importance(sd.routing.transposition(R))")
def importance(counts: Transposition, *, positions: Any = None, ax: Axes | None = None) -> Axes:
    """The arcs that best routes use, each as thick as its share of them. A large graph shows its busiest."""
    require(isinstance(counts, Transposition), "counts", "the result of routing.transposition", counts)
    cut = positions is None and len(counts.labels) > _MOST_LAID_OUT
    busiest = counts.busiest(_MOST_LAID_OUT // 2 if cut else _MOST_ARCS)
    total, used = counts.arcs.sum() or 1, {node for arc in busiest for node in arc[:2]}
    named = len(busiest) <= _NAMED_ARCS
    arcs = [_Arc(a, b, f"{uses / total:.0%}" * named, CALM, 0.5 + 4 * uses / busiest[0][2]) for a, b, uses in busiest]
    ax = _draw(canvas(ax), _layout([x for x in counts.labels if x in used], [arc[:2] for arc in arcs], positions), arcs)
    ax.set_title("Share of all uses of arcs by best routes", fontsize=10, color=INK)
    return ax


def counterexample(law: Law | CounterexampleGraph, *, ax: Axes | None = None) -> Axes:
    """The small graph on which a refuted distributive law makes a closure wrong.

    >>> law = sd.lexicographic(width=sd.max_min, length=sd.min_plus).verify()["right_distributive"]
    >>> ax = sd.plot.counterexample(law)
    """
    example = law.graph if isinstance(law, Law) else law
    if not isinstance(example, CounterexampleGraph):
        needed = "a refuted distributive law, as in report['left_distributive']"
        raise InputError(f"{bad_argument('law', needed, getattr(law, 'name', law))} with no graph")
    detour = next((0.5 if tail == "s" else 1.5 for tail, head, _ in example.edges if head == "x"), None)
    places = {"s": (0, 0), "m": (1, 0), "t": (2, 0)} | ({} if detour is None else {"x": (detour, 1)})
    arcs = [_Arc(tail, head, element_text(weight), INK) for tail, head, weight in example.edges]
    ax = _draw(canvas(ax, (6, 2.6)), _layout(list(places), [], places), arcs, [example.source, example.target])
    closure, best = element_text(example.closure), element_text(example.best)
    title = f"From {example.source} to {example.target} a closure gives {closure}, but the paths give {best}"
    ax.set_title(title, fontsize=10, color=INK, **AS_TYPED)
    return ax
