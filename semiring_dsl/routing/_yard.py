"""Shunting routes for a train of given length, based on Kavička and Krýže.

Vertex 2z + k - 1 is "the head enters track z through end k", so flipping its last bit gives its pair.
"""

import math
import os
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass, field
from itertools import pairwise
from typing import TYPE_CHECKING, Any

import numpy as np

from .. import _upward
from .._algebra import Semiring, max_min, min_plus
from .._errors import InputError, bad_argument, brief, require, require_choice
from .._examples import example
from .._matrix import Dense, Labels, Matrix, Sparse, as_list, cells_of, from_arcs
from .._planner.paths import from_tree, origin_of
from .._scalar import Array, Real, Record, is_number, number_text
from ._clearance import Clearance, loosened, onward, spanning, vacancies
from ._yard_file import End, layout_from

if TYPE_CHECKING:
    from pandas import DataFrame

Occupied = Mapping[Hashable, Iterable[tuple[float, float]]]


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


@example('layout.route("X", "Y", length=100).total', "200.0")
@dataclass(frozen=True, repr=False)
class Route(_upward.Displayed):
    """`steps` are (track, end entered by). `distance` ends as the head reaches the last; `total` adds pulling in."""

    steps: list[End]
    distance: float
    total: float
    reversed_at: list[int]  # the places in `steps` of the tracks on which the train reverses
    standing: list[list[End]] = field(default_factory=list, compare=False)  # at each of those, the tracks under it

    @property
    def reversals(self) -> int:
        return len(self.reversed_at)

    def _marked(self, arrows: str, turn: str) -> list[str]:
        return [f"{x}{arrows[end - 1]}" + turn * (i in self.reversed_at) for i, (x, end) in enumerate(self.steps)]

    def __str__(self) -> str:
        return " ".join(self._marked("><", " ~"))

    def __repr__(self) -> str:
        return f"Route({self}, distance={number_text(self.distance)}, total={number_text(self.total)})"


def _measure(argument: str, value: Any, zero_allowed: bool = False) -> float:
    if not is_number(value) or isinstance(value, bool) or not (0 < value < math.inf or (zero_allowed and value == 0)):
        raise bad_argument(argument, "a finite number, " + ("not negative" if zero_allowed else "above 0"), value)
    return float(value)


class Yard(_upward.Saved):
    """Tracks with their lengths, and connections between (track, end) pairs, where an end is 1 or 2.

    >>> yard = sd.routing.Yard(tracks={"W": 150, "A": 300}, connections=[(("W", 2), ("A", 1))])
    >>> yard.route(("W", 1), "A", length=50, occupied={"A": [(100, 200)]})
    Route(W> A>, distance=0, total=50)
    """

    def __init__(self, tracks: Mapping[Hashable, float], connections: Iterable[tuple[End, End]]) -> None:
        require(isinstance(tracks, Mapping), "tracks", "a dict of lengths by name", tracks)
        self._names = Labels(list(tracks))
        lengths = [_measure(f"the length of track {brief(name)}", x, True) for name, x in tracks.items()]
        self._lengths = np.repeat(lengths, 2)
        joints = set()
        for connection in as_list("connections", connections):
            if not isinstance(connection, tuple | list) or len(connection) != 2:
                raise bad_argument("each connection", "a pair of (track, end) pairs", connection)
            a, b = (self._vertex("each end of a connection", end) for end in connection)
            require(a != b, "each connection", "between two different ends", connection)
            joints |= {(a, b), (b, a)}
        ends, heads = np.array(sorted(joints), np.int32).reshape(-1, 2).T
        size, self._joined = len(self._lengths), joints
        self._joints = Sparse.grouped((size, size), ends, heads, [])
        # A train leaves by the far end (a transit), or by the end it came in by (a reversal).
        tails, reverses = np.concatenate([ends ^ 1, ends]), np.repeat([0.0, 1.0], len(ends))
        self._moves = Sparse.grouped((size, size), tails, np.tile(heads, 2), [reverses])
        self._move_kinds = self._moves.tails + size * self._moves.planes[0].astype(np.intp)
        self._move_heads = self._moves.heads.astype(np.intp)

    @classmethod
    def read(cls, path: str | os.PathLike[str]) -> "Yard":
        """The yard in a Robust-Rail location file. End 1 of a track is its aSide."""
        return cls(*_upward.read.read_text(path, layout_from))

    @property
    def tracks(self) -> dict[Hashable, float]:
        return dict(zip(self._names, self._lengths[::2].tolist(), strict=True))

    @property
    def connections(self) -> list[tuple[End, End]]:
        return [(self._end(a), self._end(b)) for a, b in sorted(self._joined) if a < b]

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

    def _clearance(self, train: float, occupied: Any, locked: Any, short: str | None, reversals: str) -> Clearance:
        spans = require_choice("reversals", reversals, ("fit", "span")) == "span"
        passes = spans if short is None else require_choice("short_tracks", short, ("block", "pass")) == "pass"
        free, empty = vacancies(self._names, self._lengths, {} if occupied is None else occupied, locked)
        room, standing = spanning(self._joints, free, empty, train) if spans and passes else (free, {})
        enter = np.where(empty, math.inf, free) if passes else free
        return Clearance(free, enter, np.concatenate([np.where(empty, math.inf, 0), room]), standing)

    def _trip(self, start: Any, finish: Any) -> tuple[list[int], list[int], list[int]]:
        """The vertices to start from, those to finish on, and those that may not be entered."""
        starts, finishes = self._vertices("start", start), self._vertices("finish", finish)
        if starts[0] // 2 == finishes[0] // 2 and (starts != finishes or len(starts) > 1):
            needed = "start and finish on one track must be the same (track, end), for a round trip"
            raise InputError(f"{needed}; got {brief(start)} and {brief(finish)}")
        return starts, finishes, list({*starts, *(vertex ^ 1 for vertex in starts + finishes)} - {*finishes})

    def _search(
        self, algebra: Semiring, moves: list[Array], firsts: list[int], weights: list[Array], goals: list[int]
    ) -> Matrix:
        """A row of a closure, from one more vertex that leads to the first steps."""
        size, pattern = len(self._lengths), self._moves
        starts = np.append(pattern.starts, pattern.stored + len(firsts))
        heads = np.append(pattern.heads, np.array(firsts, np.int32))
        arcs = Sparse.of((size + 1,) * 2, starts, heads, list(map(np.append, moves, weights)))
        graph = Matrix(cells_of(algebra, "float64"), arcs, *[Labels(range(size + 1))] * 2)
        row = graph.plus()._select(np.array([size]), np.array(goals))
        return row.compute(method="dijkstra", paths=True, progress=False, threads=1)

    def _firsts(self, starts: list[int]) -> dict[int, int]:
        """Where the head can go first, each with the start that it comes from."""
        return {head: vertex for vertex in starts for head in onward(self._joints, vertex)}

    def _steps(self, found: Matrix, goal: int, firsts: dict[int, int], transit_wins: Array) -> tuple[list[Any], ...]:
        """A route's vertices, ends and reversals. Where both ends of a track meet one end, either move would do."""
        vertices = from_tree(origin_of(found, "a route").routes[0][1], len(self._lengths), goal) or []
        vertices[0] = firsts[vertices[1]]
        turns = [
            place
            for place, (here, following) in enumerate(pairwise(vertices))
            if place and (here, following) in self._joined
            if (here ^ 1, following) not in self._joined or not transit_wins[here]
        ]
        return vertices, list(map(self._end, vertices)), turns

    @example('layout.route("X", "Y", length=100).reversals', "1")
    def route(
        self,
        start: Any,
        finish: Any,
        length: float,
        occupied: Occupied | None = None,
        short_tracks: str | None = None,
        *,
        locked: Iterable[Hashable] = (),
        reversal_penalty: float = 0,
        reversals: str = "fit",
    ) -> Route | None:
        """The shortest route, with ties going to fewer reversals; None if there is none.

        `start` and `finish` are (track, end entered by), or a bare track for either direction. `occupied` lists
        obstacles, measured from end 1. `short_tracks="pass"` lets the train run through an empty track shorter than
        itself, and "block" does not. `reversals="span"` lets it stand across several tracks to reverse, and makes
        "pass" the default. `reversal_penalty` steers the choice, and is not part of the distance.
        """
        train, penalty = _measure("length", length), _measure("reversal_penalty", reversal_penalty, True)
        starts, finishes, closed = self._trip(start, finish)
        clear, size = self._clearance(train, occupied, locked, short_tracks, reversals), len(self._lengths)
        if loosened(self._lengths[starts[0]]) < train:
            found = f"{brief(start)}, of {number_text(self._lengths[starts[0]])}"
            raise InputError(f"start must be a track that holds the train of {number_text(train)}; got {found}")
        if not (goals := [vertex for vertex in finishes if clear.free[vertex] >= train]):
            found = f"{brief(finish)}, with {clear.free[finishes].max():.13g}"
            raise InputError(f"finish must have {number_text(train)} free for the train; got {found}")
        barrier = np.where(clear.enter >= train, 0, math.inf)
        barrier[closed] = math.inf
        leaving = np.where(clear.leave >= train, np.append(self._lengths, np.full(size, train + penalty)), math.inf)
        costs = leaving.take(self._move_kinds, mode="clip") + barrier.take(self._move_heads, mode="clip")
        firsts = {head: vertex for head, vertex in self._firsts(starts).items() if not barrier[head]}
        moves = [costs, np.where(costs < math.inf, self._moves.planes[0], math.inf)]
        best = self._search(_EFFORT, moves, list(firsts), [np.zeros(len(firsts))] * 2, goals)
        effort, goal = min((best[size, goal], goal) for goal in goals)
        if effort.distance == math.inf:
            return None
        vertices, steps, turns = self._steps(best, goal, firsts, leaving[:size] <= leaving[size:])
        legs = self._lengths[vertices]
        legs[turns] = train
        distance = sum(legs[1:-1].tolist(), 0.0)
        standing = [list(map(self._end, clear.standing.get(vertices[x], [vertices[x]]))) for x in turns]
        return Route(steps, distance, distance + train, turns, standing)

    @example('layout.matrix(length=100).star().compute()[("from", "X"), ("to", "Y")]', "200.0")
    def matrix(
        self, length: float, occupied: Occupied | None = None, short_tracks: str | None = None, *,
        locked: Iterable[Hashable] = (), reversals: str = "fit",
    ) -> Matrix:  # fmt: skip
        """The train's moves as a min-plus matrix, with the options of `route`.

        Its nodes are each (track, end entered by), ("from", track) and ("to", track). In its closure, the entry from
        one of the second kind to one of the third is a route's total.
        """
        train, size, joints = _measure("length", length), len(self._lengths), self._joints
        clear, vertices = self._clearance(train, occupied, locked, short_tracks, reversals), np.arange(size)
        labels = [*map(self._end, range(size)), *((side, name) for side in ("from", "to") for name in self._names)]
        distances = np.append(self._lengths, np.full(size, train))[self._move_kinds]
        kinds = [  # tails, heads, distances, and the longest train for each
            (self._moves.tails, self._move_heads, distances, clear.leave[self._move_kinds]),
            (size + joints.tails // 2, joints.heads, np.zeros(joints.stored), loosened(self._lengths)[joints.tails]),
            (vertices, size * 3 // 2 + vertices // 2, np.full(size, train), clear.free),
        ]
        tails, heads, distances, longest = map(np.concatenate, zip(*kinds, strict=True))
        allowed = np.minimum(longest, np.append(clear.enter, np.full(size, math.inf))[heads]) >= train
        nodes = Labels.checked("the nodes of the matrix", labels)
        return from_arcs(min_plus, nodes, nodes, tails[allowed], heads[allowed], (distances[allowed],))

    @example('layout.table(length=100).loc["X"].tolist()', "[100.0, 0.0, 200.0]")
    def table(
        self, length: float, occupied: Occupied | None = None, short_tracks: str | None = None, *,
        locked: Iterable[Hashable] = (), reversals: str = "fit",
    ) -> "DataFrame":  # fmt: skip
        """Each route's total, from the row's track to the column's; inf for none, and 0 for a train that can stay."""
        moves, names = self.matrix(length, occupied, short_tracks, locked=locked, reversals=reversals), self._names
        closure = moves.star().rows([("from", x) for x in names]).cols([("to", x) for x in names])
        totals = closure.compute().to_numpy(copy=True)
        np.fill_diagonal(totals, np.where(loosened(self._lengths[::2]) >= length, 0, math.inf))
        return Matrix(moves._cells, Dense([totals]), names, names).to_pandas()

    @example('layout.why_not("X", "Y", length=200)', '"A train of 200 cannot go ... that can is 150."')
    def why_not(
        self, start: Any, finish: Any, length: float, occupied: Occupied | None = None, short_tracks: str | None = None,
        *, locked: Iterable[Hashable] = (), reversals: str = "fit",
    ) -> str:  # fmt: skip
        """What stops the train, and the longest one that can go, with the options of `route`."""
        train, size, locked = _measure("length", length), len(self._lengths), as_list("locked", locked)
        starts, finishes, closed = self._trip(start, finish)
        clear = self._clearance(train, occupied, locked, short_tracks, reversals)
        enter, firsts, held = clear.enter.copy(), self._firsts(starts), loosened(self._lengths[starts[0]])
        enter[finishes], enter[closed] = clear.free[finishes], -math.inf
        moves = [np.minimum(clear.leave[self._move_kinds], enter[self._move_heads])]
        widest = self._search(max_min, moves, list(firsts), [enter[list(firsts)]], finishes)
        longest, goal = max((widest[size, goal], goal) for goal in finishes)
        trip = f"from {brief(start)} to {brief(finish)}"
        if longest == -math.inf:
            return f"No train can go {trip}: no tracks lead there without using those two on the way."
        if min(held, longest) >= train:
            route = self.route(start, finish, length, occupied, short_tracks, locked=locked, reversals=reversals)
            return f"Nothing stops a train of {number_text(train)} {trip}: it can take {route}."
        vertices, steps, turns = self._steps(widest, goal, firsts, clear.leave[:size] >= clear.leave[size:])
        causes = []
        for place, vertex in enumerate(vertices):
            turning, name = place in turns, steps[place][0]
            room = min(enter[vertex], clear.leave[vertex + size * turning])
            purpose = "reverse" if turning else "run through"
            if not place or vertex == goal:
                room, purpose = (enter[vertex], "finish") if place else (held, "start")
            shut = "is locked" if name in locked else "is occupied" if self._lengths[vertex] else "has no length"
            if room < train:
                causes.append(f"track {brief(name)} " + (f"has room for {room:.13g} to {purpose}" if room else shut))
        best = f"The longest train that can is {min(held, longest):.13g}." if min(held, longest) else "No train can."
        why = f"on the roomiest route, {Route(steps, 0, 0, turns)}, {', and '.join(dict.fromkeys(causes))}"
        return f"A train of {number_text(train)} cannot go {trip}: {why}. {best}"
