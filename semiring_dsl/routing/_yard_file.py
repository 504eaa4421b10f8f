"""Reads the track layout of a Robust-Rail location file."""

import json
from collections.abc import Hashable, Iterator
from typing import Any

from .._errors import InputError, brief

End = tuple[Hashable, int]


def _onward(part: dict[str, Any], origin: int) -> list[int]:
    """Where a train that comes from `origin` can leave a part."""
    entry, exits = (part["aSide"], part["bSide"]) if origin in part["aSide"] else (part["bSide"], part["aSide"])
    return [exits[entry.index(origin)]] if part.get("type") == "Intersection" else exits


def layout_from(text: str) -> tuple[dict[Hashable, Any], list[tuple[End, End]]]:
    """Parts with a length are tracks, with end 1 on the aSide. The rest collapse into connections."""
    try:
        parts = {
            int(part["id"]): {**part, **{side: list(map(int, part.get(side) or ())) for side in ("aSide", "bSide")}}
            for part in json.loads(text)["trackParts"]
        }
        names = {number: part["name"] for number, part in parts.items() if part.get("length")}
        if len(set(names.values()) - {None, ""}) < len(names):
            raise InputError(f"every track needs a name of its own; got {brief(list(names.values()))}")

        def ends_reached(origin: int, first: list[int]) -> Iterator[End]:
            pending, seen = [(origin, number) for number in first], set()
            while pending:
                step = before, number = pending.pop()
                if before not in parts[number]["aSide"] + parts[number]["bSide"]:
                    raise InputError(f"track part {before} lists {number} as a neighbour, but not the other way round")
                if number in names:
                    yield names[number], 1 if before in parts[number]["aSide"] else 2
                elif step not in seen:
                    seen.add(step)
                    pending += [(number, following) for following in _onward(parts[number], before)]

        connections = [
            ((name, end), other)
            for number, name in names.items()
            for end, side in enumerate(("aSide", "bSide"), 1)
            for other in ends_reached(number, parts[number][side])
        ]
        return {name: parts[number]["length"] for number, name in names.items()}, connections
    except InputError:
        raise
    except (KeyError, IndexError, TypeError, ValueError, AttributeError, RecursionError) as error:
        needed = "JSON with trackParts, each with id, name, aSide and bSide"
        raise InputError(f"a yard file must be {needed}; got {error!r}") from None
