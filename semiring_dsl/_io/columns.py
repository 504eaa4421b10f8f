"""Which columns of a table of edges are the source, the target and the weight."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable, Sequence
from numbers import Integral
from typing import Any, NamedTuple

from .._errors import InputError, brief
from .fields import field_names, find, folded, requested_names, takes_presence

_SIDES = (
    ("source", "target"), ("from", "to"), ("src", "dst"), ("src", "dest"), ("src", "tgt"), ("tail", "head"), ("u", "v"),
    ("origin", "destination"), ("source", "destination"), ("source", "dest"), ("origin", "dest"), ("start", "end"),
    ("i", "j"),
)  # fmt: skip
_PLACES = ("", "node", "id", "nodeid", "vertex", "zone", "zoneid", "stop", "stopid", "station", "stationid")
_ENDS = [(a + place, b + place) for place in _PLACES for a, b in _SIDES] + [
    ("node1", "node2"), ("initnode", "termnode"), ("anode", "bnode"), ("fnode", "tnode"), ("ozoneid", "dzoneid"),
]  # fmt: skip
_ROW_NUMBERS = re.compile(
    r"|#|no\.?|row|index|level 0|unnamed: \d+|key|(edge|link|arc|road|segment|osm|object|f|g) ?id"
)
_BOOKKEEPING = re.compile(r"(.* )?id|label|name|type|directed|geometry|timestamp|date|year")


def is_bookkeeping(name: Any) -> bool:
    """Whether a column of this name is taken as a weight only on request."""
    return isinstance(name, str) and any(x.fullmatch(folded(name)) for x in (_ROW_NUMBERS, _BOOKKEEPING))


class Layout(NamedTuple):
    source: int
    target: int
    weights: list[int]  # empty where every edge weighs 1


def named_ends(header: Sequence[Any]) -> tuple[int, int] | None:
    names = [folded(name).replace(" ", "") for name in header]
    once = {name for name, count in Counter(names).items() if count == 1}
    return next(((names.index(a), names.index(b)) for a, b in _ENDS if a in once and b in once), None)


def layout_of(
    algebra: Any, header: Sequence[Any], numeric: Callable[[int], bool], source: Any, target: Any, weight: Any
) -> Layout:
    """A column is given by its name, or by its position from 0. What is left out must be beyond doubt."""

    def position(argument: str, name: Any) -> int:
        if isinstance(name, Integral) and name not in header and 0 <= int(name) < len(header):
            return int(name)
        return list(header).index(find(argument, name, header, "columns"))

    if len(header) < 2:
        raise InputError(f"a table of edges needs a source and a target column; got only {brief(list(header))}")
    names, fields = [] if callable(weight) else requested_names(algebra, weight), field_names(algebra)
    chosen = [position("weight", name) for name in names or ()]
    given = [
        None if name is None else position(argument, name)
        for argument, name in (("source", source), ("target", target))
    ]
    real = [i for i, x in enumerate(header) if len(header) == 2 or not _ROW_NUMBERS.fullmatch(folded(x))]
    usual = [i for i in named_ends(header) or real if i not in (*given, *chosen)]
    if len(usual) < given.count(None):
        raise InputError(f"source= and target= must name two of the columns {brief(list(header))}; too few are left")
    first, second = (usual.pop(0) if end is None else end for end in given)
    if first == second:
        raise InputError(f"source and target must be different columns; both are {header[first]!r}")
    rest = [
        i
        for i, x in enumerate(header)
        if i not in (first, second) and (not is_bookkeeping(x) or (folded(x) in fields and x))
    ]
    guessed = None in given and named_ends(header) is None
    if (
        guessed
        and isinstance(header[0], str)
        and (
            len(rest) > len(fields)
            or (len(real) > 2 and folded(header[first]) == "id" and "id" not in folded(header[second]))
        )
    ):
        raise InputError(
            f"source= and target= must name two of the columns {brief(list(header))}; their names do not say which"
        )
    if names is not None:
        return Layout(first, second, chosen)
    by_name = [[i for i in rest if folded(header[i]) == folded(field or "weight")] for field in fields]
    if takes_presence(algebra) or (not rest and len(fields) == 1):
        return Layout(first, second, [])
    if all(len(matches) == 1 for matches in by_name):
        return Layout(first, second, [matches[0] for matches in by_name])
    candidates = rest if len(rest) == len(fields) else [i for i in rest if numeric(i)]
    # Position settles a record's fields only where no names could disagree with it.
    if len(candidates) == len(fields) and (len(fields) == 1 or not isinstance(header[0], str)):
        return Layout(first, second, candidates)
    needed = "the column of weights" if len(fields) == 1 else f"a column for each of the fields {list(fields)}"
    raise InputError(f"weight= must name {needed}; the columns left are {brief([header[i] for i in rest])}")
