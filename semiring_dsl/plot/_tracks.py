"""A schematic yard: each track is a bar, and each connection a line between two ends."""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Mapping
from itertools import pairwise
from typing import Any

import networkx as nx
import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from .._errors import require
from .._examples import example
from .._matrix import as_list
from .._scalar import Array, number_text
from ..routing._clearance import vacancies
from ..routing._yard import Route, Yard
from ._style import ACCENT, CALM, CAPTION, FAINT, INK, axes, legend, short

_NAMED_TRACKS = 80
_BAR = 0.66  # of a column's width


def _ends(layout: Yard) -> dict[tuple[Hashable, int], Array]:
    """Tracks are turned to run the same way as their neighbours, and put in columns from left to right."""
    joints, order = nx.Graph(), nx.DiGraph()
    joints.add_nodes_from(layout.tracks)
    order.add_nodes_from(layout.tracks)
    joints.add_edges_from((a, b, {"opposed": a_end == b_end}) for (a, a_end), (b, b_end) in layout.connections)
    turned: dict[Hashable, bool] = defaultdict(bool)
    for a, b in nx.dfs_edges(joints):
        turned[b] = turned[a] != joints.edges[a, b]["opposed"]
    order.add_edges_from((a, b) if (a_end == 2) != turned[a] else (b, a) for (a, a_end), (b, _) in layout.connections)
    groups, lanes, ends = nx.condensation(order), dict[Hashable, float](), {}
    rank = {track: place for place, track in enumerate(layout.tracks)}
    for column, generation in enumerate(nx.topological_generations(groups)):
        tracks = [track for group in generation for track in groups.nodes[group]["members"]]
        wishes = {track: np.mean([lanes[x] for x in order.pred[track] if x in lanes] or [0]) for track in tracks}
        middle = np.mean(list(wishes.values()))
        for place, track in enumerate(sorted(tracks, key=lambda track: (-wishes[track], rank[track]))):
            lanes[track] = float(middle + (len(tracks) - 1) / 2 - place)
            for end in (1, 2):
                ends[track, end] = np.array([column + _BAR * ((end == 2) != turned[track]), lanes[track]])
    return ends


@example('ax = sd.plot.yard(layout, layout.route("X", "Y", length=100))')
def yard(
    layout: Yard, route: Route | None = None, occupied: Mapping[Hashable, Any] | None = None, *,
    locked: Iterable[Hashable] = (), ax: Axes | None = None,
) -> Axes:  # fmt: skip
    """The tracks, with a route, its reversals, and what stands in the way."""
    require(isinstance(layout, Yard), "layout", "a routing.Yard", layout)
    require(isinstance(route, Route | None), "route", "a result of Yard.route, or None", route)
    locked = as_list("locked", locked)
    vacancies(layout._names, layout._lengths, occupied or {}, locked)  # it checks them
    ends, lengths = _ends(layout), layout.tracks
    width, height = np.ptp(np.array([(0, 0), *ends.values()]), axis=0)
    ax = axes(ax, (min(11, 3 + 1.1 * width), min(7, 1.9 + 0.42 * height)))
    ax.add_collection(LineCollection([(ends[a], ends[b]) for a, b in layout.connections], colors=FAINT, linewidths=0.7))
    ax.add_collection(LineCollection([(ends[track, 1], ends[track, 2]) for track in lengths], colors=INK, linewidths=2))

    def along(track: Hashable, end: int, share: float) -> Array:
        return ends[track, end] + share * (ends[track, 3 - end] - ends[track, end])

    for track, length in lengths.items() if len(lengths) <= _NAMED_TRACKS else ():
        name = f"{short(track)} ({number_text(length)})"
        ax.annotate(name, along(track, 1, 0.5), (0, 7), textcoords="offset points", **CAPTION)
    stretches = [(track, stretch) for track, listed in (occupied or {}).items() for stretch in listed]
    blocked = [[along(track, 1, x / (lengths[track] or 1)) for x in stretch] for track, stretch in stretches]
    if blocked:
        ax.add_collection(LineCollection(blocked, colors=CALM, linewidths=8, label="occupied", zorder=3))
    if locked:
        middles = np.transpose([along(track, 1, 0.5) for track in locked])
        ax.plot(*middles, "X", color=CALM, markersize=12, zorder=3, label="locked")
    if route is not None:
        train, points = route.total - route.distance, [along(*route.steps[0], 0.97)]
        for place, ((track, end), following) in enumerate(pairwise(route.steps)):
            if place in route.reversed_at:
                turns = route.reversed_at.index(place)
                *passed, (last, entry) = route.standing[turns] if route.standing else [(track, end)]
                way = [ends[x, side] for x, near in passed for side in (near, 3 - near)] + [ends[last, entry]]
                turn = along(last, entry, (train - sum(lengths[x] for x, _ in passed)) / lengths[last])
                points += [*way, turn, *way[::-1]]
                ax.plot(*turn, "D", color=ACCENT, markeredgecolor=INK, zorder=5, label=None if turns else "reversal")
            else:
                points.append(ends[track, 3 - end])
            points.append(ends[following])
        points.append(along(*route.steps[-1], train / lengths[route.steps[-1][0]]))
        ax.plot(*np.transpose(points), color=ACCENT, linewidth=3.5, zorder=4, label="route")
        ax.plot(*points[0], "o", color=ACCENT, zorder=5, label="start")
        arrow = ">" if points[-1][0] > points[-2][0] else "<"
        ax.plot(*points[-1], arrow, color=ACCENT, markersize=10, zorder=5, label="finish")
    if route is not None or blocked or locked:
        legend(ax, ncols=6)
    ax.autoscale_view()
    ax.margins(0.04, 0.25)
    ax.set_axis_off()
    return ax
