"""Which columns of a table of edges are the source, the target and the weight."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from numbers import Integral
from typing import Any, NamedTuple

from .._errors import InputError, brief
from .fields import field_names, find, folded, requested_names, takes_presence

_ENDS = (
    ("source", "target"), ("from", "to"), ("src", "dst"), ("src", "dest"), ("src", "tgt"), ("tail", "head"), ("u", "v"),
    ("origin", "destination"), ("source", "destination"), ("source", "dest"), ("origin", "dest"), ("start", "end"),
    ("node1", "node2"), ("node 1", "node 2"), ("from node", "to node"), ("from id", "to id"), ("i", "j"),
    ("source id", "target id"),
)  # fmt: skip


class Layout(NamedTuple):
    source: int
    target: int
    weights: list[int]  # empty where every edge weighs 1


def named_ends(header: Sequence[Any]) -> tuple[int, int] | None:
    names = [folded(name) for name in header]
    return next(((names.index(a), names.index(b)) for a, b in _ENDS if names.count(a) == names.count(b) == 1), None)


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
    names, fields = requested_names(algebra, weight), field_names(algebra)
    chosen = [position("weight", name) for name in names or ()]
    given = [
        None if name is None else position(argument, name)
        for argument, name in (("source", source), ("target", target))
    ]
    usual = [i for i in named_ends(header) or range(len(header)) if i not in (*given, *chosen)]
    if len(usual) < given.count(None):
        raise InputError(f"source= and target= must name two of the columns {brief(list(header))}; too few are left")
    first, second = (usual.pop(0) if end is None else end for end in given)
    if first == second:
        raise InputError(f"source and target must be different columns; both are {header[first]!r}")
    rest = [i for i in range(len(header)) if i not in (first, second)]
    guessed = None in given and named_ends(header) is None
    if guessed and isinstance(header[0], str) and len(rest) > len(fields):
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
