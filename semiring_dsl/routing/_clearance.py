"""How long a train each part of a yard has room for, given what stands in it. Vertices are as in `_yard`."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from .._errors import bad_argument, brief, require
from .._matrix import Labels, Sparse, as_list
from .._scalar import Array, allowance, is_number, number_text

_CLEARLY = 1 + 1e-12


class Clearance(NamedTuple):
    """For each vertex, the longest train that may do a thing."""

    free: Array  # stand on the track
    enter: Array
    leave: Array  # by the far end, for each vertex; then by reversing
    standing: dict[int, list[int]]  # the vertices under a train that spans tracks to reverse


def loosened(lengths: Any) -> Any:
    return lengths * (1 + allowance(2))


def onward(joints: Sparse, vertex: int) -> list[int]:
    """The vertices beyond the far end."""
    return joints.heads[joints.starts[vertex ^ 1] : joints.starts[(vertex ^ 1) + 1]].tolist()


def vacancies(names: Labels, lengths: Array, occupied: Any, locked: Any) -> tuple[Array, Array]:
    """The free length from each end, allowing for its rounding, and whether its track is empty."""
    require(isinstance(occupied, Mapping), "occupied", "a dict of (from, to) lists by track", occupied)
    free, empty = loosened(lengths), np.ones(len(lengths), bool)
    for name, stretches in occupied.items():
        first = 2 * names.position(name, "each track of occupied")
        whole, argument = lengths[first], f"occupied[{brief(name)}]"
        for stretch in as_list(argument, stretches):
            numbers = isinstance(stretch, tuple | list) and len(stretch) == 2 and all(map(is_number, stretch))
            if not numbers or not 0 <= stretch[0] <= stretch[1] <= whole:
                needed = f"a list of (from, to), with 0 ≤ from ≤ to ≤ {number_text(whole)}"
                raise bad_argument(argument, needed, stretches)
            for vertex, gap in enumerate((stretch[0], whole - stretch[1]), first):
                free[vertex], empty[vertex] = min(free[vertex], gap and gap + allowance(2) * whole), False
    for name in as_list("locked", locked):
        first = 2 * names.position(name, "each track of locked")
        free[first : first + 2], empty[first : first + 2] = 0, False
    return free, empty


def spanning(joints: Sparse, free: Array, empty: Array, train: float) -> tuple[Array, dict[int, list[int]]]:
    """The room from each vertex across empty tracks, sought until the train fits, and the vertices that give it."""
    bound, ends = free, joints.tails ^ 1  # a bound only, since it may count a track twice
    for _ in free:
        beyond = np.zeros(len(free))
        np.maximum.at(beyond, ends, bound[joints.heads])
        bound, before = np.minimum(train * _CLEARLY**2, free + empty * beyond), bound
        if (bound == before).all():
            break
    room, standing = free.copy(), {}
    for vertex in np.flatnonzero((free < train) & (bound > free)).tolist():
        pending = [(0.0, [vertex])]
        while pending and room[vertex] < train:
            behind, run = pending.pop()
            if behind + bound[run[-1]] > room[vertex] * _CLEARLY:
                if (behind := behind + free[run[-1]]) > room[vertex]:
                    room[vertex], standing[vertex] = behind, run
                further = [x for x in onward(joints, run[-1]) if empty[run[-1]] and x not in run and x ^ 1 not in run]
                pending += [(behind, [*run, x]) for x in sorted(further, key=bound.__getitem__)]
    return room, standing
