"""Which columns or attributes of an edge are its source, its target and each field of its weight."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from numbers import Integral
from typing import Any, NamedTuple

from .._errors import InputError, brief, require, suggest
from .._scalar import Bool

_SIDES = (
    ("source", "target"), ("from", "to"), ("src", "dst"), ("src", "dest"), ("src", "tgt"), ("tail", "head"), ("u", "v"),
    ("origin", "destination"), ("source", "destination"), ("source", "dest"), ("origin", "dest"), ("start", "end"),
    ("i", "j"),
)  # fmt: skip
_PLACES = ("", "node", "id", "nodeid", "vertex", "zone", "zoneid", "stop", "stopid", "station", "stationid")
_ENDS = [(a + place, b + place) for place in _PLACES for a, b in _SIDES] + [
    ("node1", "node2"), ("initnode", "termnode"), ("anode", "bnode"), ("fnode", "tnode"), ("ozoneid", "dzoneid"),
]  # fmt: skip
_ROW_NUMBERS = r"|#|no\.?|row|index|level 0|unnamed: \d+|key|(edge|link|arc|road|segment|osm|object|f|g) ?id"
_BOOKKEEPING = _ROW_NUMBERS + r"|(.* )?id|label|name|type|directed|geometry|timestamp|date|year"


def field_names(algebra: Any) -> tuple[str, ...]:
    """One empty name for a scalar weight."""
    return tuple(getattr(algebra, "_edge_fields", None) or algebra._edge_carrier.parts)


def takes_presence(algebra: Any) -> bool:
    """Whether an edge's being there is its whole weight."""
    truths = list(map(type, algebra._edge_carrier.parts.values())) == [Bool]
    return truths or not getattr(algebra, "_lists_weights", True)


def folded(name: Any) -> str:
    return " ".join(str(name).casefold().replace("_", " ").replace("-", " ").split())


def find(argument: str, name: Any, present: Sequence[Any], what: str) -> Any:
    """The one of `present` that `name` means. Letter case and stray spaces do not count."""
    matches = [x for x in present if x == name] or [x for x in present if folded(x) == folded(name)]
    if len(matches) != 1:
        cause = "is there more than once." if matches else f"is not there.{suggest(name, present)}"
        raise InputError(f"{argument} must name one of the {what} {brief(list(present))}; {name!r} {cause}")
    return matches[0]


def requested_names(algebra: Any, weight: Any) -> list[Any] | None:
    """The user's `weight=`, as one name for each field."""
    fields = field_names(algebra)
    if weight is None:
        return None
    if isinstance(weight, Mapping):
        require(set(weight) <= set(fields), "weight", f"keyed by the fields {list(fields)}", weight)
        return [weight.get(field, field) for field in fields]
    names = list(weight) if isinstance(weight, Iterable) and not isinstance(weight, str) else [weight]
    needed = "one name" if len(fields) == 1 else f"{len(fields)} names, for the fields {list(fields)}"
    require(len(names) == len(fields), "weight", needed, weight)
    return names


def is_bookkeeping(name: Any) -> bool:
    """Whether a column of this name is taken as a weight only on request."""
    return isinstance(name, str) and bool(re.fullmatch(_BOOKKEEPING, folded(name)))


class Layout(NamedTuple):
    source: int
    target: int
    weights: list[int]  # empty where every edge weighs 1


def named_ends(header: Sequence[Any]) -> tuple[int, int] | None:
    names = [folded(name).replace(" ", "") for name in header]
    once = {name for name, count in Counter(names).items() if count == 1}
    return next(((names.index(a), names.index(b)) for a, b in _ENDS if a in once and b in once), None)


def layout_of(request: Any, header: Sequence[Any], numeric: Callable[[int], bool]) -> Layout:
    """A column is given by its name, or by its position from 0. What is left out must be beyond doubt."""

    def position(argument: str, name: Any) -> int:
        if isinstance(name, Integral) and name not in header and 0 <= int(name) < len(header):
            return int(name)
        return list(header).index(find(argument, name, header, "columns"))

    if len(header) < 2:
        raise InputError(f"a table of edges needs a source and a target column; got only {brief(list(header))}")
    algebra, ends = request.algebra, {"source": request.source, "target": request.target}
    names, fields = [] if callable(request.weight) else requested_names(algebra, request.weight), field_names(algebra)
    chosen = [position("weight", name) for name in names or ()]
    given = [None if name is None else position(argument, name) for argument, name in ends.items()]
    real = [i for i, x in enumerate(header) if len(header) == 2 or not re.fullmatch(_ROW_NUMBERS, folded(x))]
    usual = [i for i in named_ends(header) or real if i not in (*given, *chosen)]
    unnamed = f"source= and target= must name two of the columns {brief(list(header))}"
    if len(usual) < given.count(None):
        raise InputError(f"{unnamed}; too few are left")
    first, second = (usual.pop(0) if end is None else end for end in given)
    if first == second:
        raise InputError(f"source and target must be different columns; both are {header[first]!r}")
    rest = [i for i, x in enumerate(header) if not is_bookkeeping(x) or (folded(x) in fields and x)]
    rest = [i for i in rest if i not in (first, second)]
    guessed = None in given and named_ends(header) is None and isinstance(header[0], str)
    lone_id = len(real) > 2 and folded(header[first]) == "id" and "id" not in folded(header[second])
    if guessed and (len(rest) > len(fields) or lone_id):
        raise InputError(f"{unnamed}; their names do not say which")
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
