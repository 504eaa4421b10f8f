"""Which attribute or column holds each field of a weight."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from .._errors import InputError, bad_argument, brief, suggest
from .._scalar.carriers import Bool


def field_names(algebra: Any) -> tuple[str, ...]:
    """One empty name for a scalar weight."""
    return tuple(getattr(algebra, "_edge_fields", None) or algebra._edge_carrier.parts)


def takes_presence(algebra: Any) -> bool:
    """Whether an edge's being there is its whole weight."""
    return list(map(type, algebra._edge_carrier.parts.values())) == [Bool] or not getattr(
        algebra, "_lists_weights", True
    )


def folded(name: Any) -> str:
    return " ".join(str(name).casefold().replace("_", " ").replace("-", " ").split())


def find(argument: str, name: Any, present: Sequence[Any], what: str) -> Any:
    """The one of `present` that `name` means. Letter case and stray spaces do not count."""
    matches = [x for x in present if x == name] or [x for x in present if folded(x) == folded(name)]
    if len(matches) != 1:
        cause = "is there more than once" if matches else "is not there"
        raise InputError(
            f"{argument} must name one of the {what} {brief(list(present))}; {name!r} "
            f"{cause}.{'' if matches else suggest(name, present)}"
        )
    return matches[0]


def requested_names(algebra: Any, weight: Any) -> list[Any] | None:
    """The user's `weight=`, as one name for each field."""
    fields = field_names(algebra)
    if weight is None:
        return None
    if isinstance(weight, Mapping):
        if not set(weight) <= set(fields):
            raise bad_argument("weight", f"keyed by the fields {list(fields)}", weight)
        return [weight.get(field, field) for field in fields]
    names = list(weight) if isinstance(weight, Iterable) and not isinstance(weight, str) else [weight]
    if len(names) != len(fields):
        raise bad_argument(
            "weight", "one name" if len(fields) == 1 else f"{len(fields)} names, for the fields {list(fields)}", weight
        )
    return names
