"""Shunting routes for a train of given length, based on Kavička and Krýže.

Vertex 2z + k - 1 is "the head enters track z through end k", so flipping its last bit gives its pair.
"""

from __future__ import annotations

import math
import os
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import _upward
from .._algebra.declared import Semiring
from .._backends.backend import Backend
from .._backends.cpu.vocabulary import ROOT
from .._backends.launch import programs
from .._backends.methods import dijkstra
from .._backends.program import FLOAT
from .._backends.query import Query
from .._backends.session import Session
from .._errors import InputError, bad_argument, brief, require_choice
from .._matrix.cells import cells_of
from .._matrix.labels import Labels, as_list
from .._matrix.storage import Sparse
from .._scalar.arrays import Array
from .._scalar.carriers import Real, Record, number_text
from .._scalar.domain import is_number
from .._scalar.rounding import allowance, limit
from ._yard_file import End, layout_from


def _is_less(a: Any, b: Any) -> Any:
    """With | and &, this is traced as one test, which makes the heap quicker."""
    return (a.distance < b.distance) | ((a.distance == b.distance) & (a.reversals < b.reversals))


_EFFORT = Semiring(
    "distance, then reversals",
    carrier=Record(distance=Real(0), reversals=Real(0)),
    plus=lambda a, b: b if _is_less(b, a) else a,
    times=lambda a, b: (a.distance + b.distance, a.reversals + b.reversals),
    zero=(math.inf, math.inf),
    one=(0, 0),
)


@dataclass(frozen=True, repr=False)
class Route(_upward.Displayed):
    """`steps` are (track, end entered by). `distance` ends as the head reaches the last; `total` adds pulling in."""

    steps: list[End]
    distance: float
    total: float
    reversed_at: list[int]  # the places in `steps` of the tracks on which the train reverses

    @property
    def reversals(self) -> int:
        return len(self.reversed_at)

    def __str__(self) -> str:
        return " ".join(
            f"{track}{'><'[end - 1]}" + " ~" * (place in self.reversed_at)
            for place, (track, end) in enumerate(self.steps)
        )

    def __repr__(self) -> str:
        return f"Route({self}, distance={number_text(self.distance)}, total={number_text(self.total)})"


def _measure(argument: str, value: Any, zero_allowed: bool = False) -> float:
    if not is_number(value) or isinstance(value, bool) or not (0 < value < math.inf or (zero_allowed and value == 0)):
        raise bad_argument(argument, "a finite number, " + ("not negative" if zero_allowed else "above 0"), value)
    return float(value)


class Yard(_upward.Saved):
    """Tracks with their lengths, and connections between (track, end) pairs, where an end is 1 or 2.

    >>> yard = Yard(tracks={"W": 150, "A": 300}, connections=[(("W", 2), ("A", 1))])
    >>> yard.route(("W", 1), "A", length=50, occupied={"A": [(100, 200)]})
    Route(W> A>, distance=0, total=50)
    """

    def __init__(self, tracks: Mapping[Hashable, float], connections: Iterable[tuple[End, End]]) -> None:
        if not isinstance(tracks, Mapping):
            raise bad_argument("tracks", "a dict of lengths by name", tracks)
        self._names = Labels(list(tracks))
        self._lengths = np.repeat(
            [_measure(f"the length of track {brief(name)}", x, True) for name, x in tracks.items()], 2
        )
        joints = set()
        for connection in as_list("connections", connections):
            if not isinstance(connection, tuple | list) or len(connection) != 2:
                raise bad_argument("each connection", "a pair of (track, end) pairs", connection)
            a, b = (self._vertex("each end of a connection", end) for end in connection)
            if a == b:
                raise bad_argument("each connection", "between two different ends", connection)
            joints |= {(a, b), (b, a)}
        ends, heads = np.array(sorted(joints), np.int32).reshape(-1, 2).T
        size = len(self._lengths)
        self._joints = Sparse.grouped((size, size), ends, heads, [])
        # A train leaves by the far end (a transit), or by the end it came in by (a reversal).
        tails, reverses = np.concatenate([ends ^ 1, ends]), np.repeat([0.0, 1.0], len(ends))
        self._moves = Sparse.grouped((size, size), tails, np.tile(heads, 2), [reverses])
        self._move_kinds = self._moves.tails + size * self._moves.planes[0].astype(np.intp)
        self._move_heads = self._moves.heads.astype(np.intp)

    @classmethod
    def read(cls, path: str | os.PathLike[str]) -> Yard:
        """The yard in a Robust-Rail location file. End 1 of a track is its aSide."""
        return cls(*_upward.read.read_text(path, layout_from))

    @property
    def tracks(self) -> dict[Hashable, float]:
        return dict(zip(self._names, self._lengths[::2].tolist(), strict=True))

    @property
    def connections(self) -> list[tuple[End, End]]:
        return [
            (self._end(a), self._end(b))
            for a, b in zip(self._joints.tails.tolist(), self._joints.heads.tolist(), strict=True)
            if a < b
        ]

    def __repr__(self) -> str:
        return f"Yard({len(self._names):,} tracks, {self._joints.stored // 2:,} connections)"

    def _end(self, vertex: int) -> End:
        return self._names[vertex // 2], vertex % 2 + 1

    def _vertex(self, argument: str, end: Any) -> int:
        if not isinstance(end, tuple | list) or len(end) != 2 or isinstance(end[1], bool) or end[1] not in (1, 2):
            raise bad_argument(argument, "(track, 1) or (track, 2)", end)
        return 2 * self._names.position(end[0], f"the track of {argument}") + int(end[1]) - 1

    def _vertices(self, argument: str, place: Any) -> list[int]:
        if isinstance(place, tuple | list) and self._names.find(place) is None:
            return [self._vertex(argument, place)]
        track = self._names.position(place, argument)
        return [2 * track, 2 * track + 1]

    def _vacancies(self, occupied: Any, locked: Any) -> tuple[Array, list[int]]:
        """The free length from each end, and the vertices of the tracks that are not empty."""
        if not isinstance(occupied, Mapping):
            raise bad_argument("occupied", "a dict of (from, to) lists by track", occupied)
        free, taken = self._lengths.copy(), []
        for name, stretches in occupied.items():
            first = 2 * self._names.position(name, "each track of occupied")
            whole, argument = self._lengths[first], f"occupied[{brief(name)}]"
            for stretch in as_list(argument, stretches):
                numbers = isinstance(stretch, tuple | list) and len(stretch) == 2 and all(map(is_number, stretch))
                if not numbers or not 0 <= stretch[0] <= stretch[1] <= whole:
                    raise bad_argument(
                        argument, f"a list of (from, to), with 0 ≤ from ≤ to ≤ {number_text(whole)}", stretches
                    )
                free[first], free[first + 1] = min(free[first], stretch[0]), min(free[first + 1], whole - stretch[1])
                taken += [first, first + 1]
        for name in as_list("locked", locked):
            first = 2 * self._names.position(name, "each track of locked")
            free[first : first + 2] = 0
            taken += [first, first + 1]
        return free, taken

    def route(
        self,
        start: Any,
        finish: Any,
        length: float,
        occupied: Mapping[Hashable, Iterable[tuple[float, float]]] | None = None,
        short_tracks: str = "block",
        *,
        locked: Iterable[Hashable] = (),
        reversal_penalty: float = 0,
    ) -> Route | None:
        """The shortest route, with ties going to fewer reversals; None if there is none.

        `start` and `finish` are (track, end entered by), or a bare track for either direction. `occupied`
        lists obstacles, measured from end 1. `short_tracks="pass"` lets the train run through an empty
        track shorter than itself. `reversal_penalty` steers the choice, and is not part of the distance.
        """
        train, penalty = _measure("length", length), _measure("reversal_penalty", reversal_penalty, True)
        require_choice("short_tracks", short_tracks, ("block", "pass"))
        starts, finishes = self._vertices("start", start), self._vertices("finish", finish)
        free, taken = self._vacancies({} if occupied is None else occupied, locked)
        fits = free + allowance(2) * self._lengths >= train  # a vacancy is a difference of places on its track
        goals = [vertex for vertex in finishes if fits[vertex]]
        if limit(self._lengths[starts[0]], True, allowance(2)) < train:
            raise InputError(
                f"start must be a track that holds the train of {number_text(train)}; got {brief(start)}, of "
                f"{number_text(self._lengths[starts[0]])}"
            )
        if not goals:
            raise InputError(
                f"finish must have {number_text(train)} free for the train; got {brief(finish)}, with "
                f"{number_text(free[finishes].max())}"
            )
        if starts[0] // 2 == finishes[0] // 2 and (starts != finishes or len(starts) > 1):
            raise InputError(
                "start and finish on one track must be the same (track, end), for a round trip; got "
                f"{brief(start)} and {brief(finish)}"
            )

        barrier = np.where(fits, 0, math.inf) if short_tracks == "block" else np.zeros(len(free))
        barrier[taken] = np.where(fits[taken], 0, math.inf)
        barrier[[*starts, *(vertex ^ 1 for vertex in starts + goals)]] = math.inf
        barrier[goals] = 0
        leaving = np.concatenate([self._lengths, np.where(fits, train + penalty, math.inf)])
        leaving[taken] = math.inf
        costs = leaving.take(self._move_kinds, mode="clip") + barrier.take(self._move_heads, mode="clip")
        firsts = {int(head): vertex for vertex in starts for head in self._onward(vertex ^ 1) if not barrier[head]}
        if (found := self._search(costs, list(firsts), goals)) is None:
            return None
        vertices, turns = found
        distance = sum(np.where(turns, train, self._lengths[vertices[:-1]]).tolist(), 0.0)
        steps = [self._end(vertex) for vertex in [firsts[vertices[0]], *vertices]]
        return Route(steps, distance, distance + train, (np.flatnonzero(turns) + 1).tolist())

    def _onward(self, end: int) -> Array:
        return self._joints.heads[self._joints.starts[end] : self._joints.starts[end + 1]]

    def _search(self, costs: Array, firsts: list[int], goals: list[int]) -> tuple[list[int], Array] | None:
        """One row of a closure, from a virtual source, that stops at the first goal: its route and reversals."""
        _EFFORT._require((*_EFFORT._axiom_names, "selective", "absorptive"), "a shunting route")
        cells: Any = cells_of(_EFFORT, "float64")
        graph = self._moves.with_planes([costs, np.where(costs < math.inf, self._moves.planes[0], math.inf)])
        seeds = Sparse.of(
            (1, graph.shape[0]), np.array([0, len(firsts)]), np.array(firsts), [np.zeros(len(firsts))] * 2
        )
        runner = Backend(Session(1)).runner(programs(cells), FLOAT, dijkstra.KERNELS, graph.stored + 8 * graph.shape[0])
        answer: Any = dijkstra.run(runner, Query(cells, graph, routes=True), seeds, np.array(goals), any_one=True)
        distance, _, goal = min((answer.planes[0][0, goal], answer.planes[1][0, goal], goal) for goal in goals)
        if distance == math.inf:
            return None
        vertices, parents = [goal], answer.parents[0]
        while (parent := parents.item(vertices[-1])) != ROOT:
            vertices.append(parent)
        return vertices[::-1], np.diff(answer.planes[1][0, vertices[::-1]]) > 0
