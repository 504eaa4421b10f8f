"""What the user asked of `matrix` or `read`, and the last step of every way in: from arcs to a matrix."""

import inspect
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._errors import InputError, brief, require, require_choice, require_flag, warn
from .._matrix import Labels, Matrix
from .._scalar import Array, objects
from .arrays import absent_cells, from_fields
from .text import Locate, among, numbers


def is_blank(value: Any) -> bool:
    nan = isinstance(value, float | np.floating) and value != value
    return nan or value is None or type(value).__name__ in ("NAType", "NaTType")


@dataclass(frozen=True)
class Request:
    algebra: Any
    weight: Any = None
    source: Any = None
    target: Any = None
    directed: bool | None = None
    nodes: Any = None
    absent: Any = None
    dtype: Any = None
    missing: str = "raise"
    header: bool | None = None
    decimal: str | None = None
    layout: str | None = None
    said: tuple[str, ...] = ()  # what has been made of the input, for the matrix's display

    def __post_init__(self) -> None:
        require_choice("missing", self.missing, ("raise", "drop"))
        for name, choices in (("decimal", (".", ",")), ("layout", ("edges", "matrix"))):
            if getattr(self, name) is not None:
                require_choice(name, getattr(self, name), choices)
        for name in ("directed", "header"):
            if getattr(self, name) is not None:
                object.__setattr__(self, name, require_flag(name, getattr(self, name)))
        if self.absent is not None and is_blank(self.absent):
            object.__setattr__(self, "absent", np.nan)

    def noting(self, *facts: str, **changes: Any) -> "Request":
        return replace(self, said=(*self.said, *filter(None, facts)), **changes)

    def as_the_file_says(self, directed: bool) -> "Request":
        return self if self.directed is not None else replace(self, directed=directed)

    @property
    def drops(self) -> bool:
        """Whether edges with no weight are left out."""
        return self.missing == "drop" or self.absent is np.nan

    @property
    def gap(self) -> Any:
        """The value in a dense array that means "no edge"."""
        return np.nan if self.drops and self.absent is None else self.absent

    @property
    def names(self) -> list[Any]:
        weight = self.weight.values() if isinstance(self.weight, Mapping) else self.weight
        weights = list(weight) if isinstance(weight, Iterable) and not isinstance(weight, str) else [weight]
        return [name for name in (self.source, self.target, *weights) if name is not None and not callable(name)]

    def numbers(self, texts: Sequence[str], locate: Locate, likely: str | None = None) -> Array:
        return numbers(texts, locate, self.decimal, likely, self.dtype is not None and np.dtype(self.dtype) == object)

    def values(self, field: int, texts: Sequence[str], locate: Locate, likely: str | None = None) -> Array:
        part = list(self.algebra._edge_carrier.parts.values())[field]
        if part.reads_text:
            return objects([part.parsed(x.strip()) for x in texts])
        return self.numbers(texts, locate, likely)

    def computed(self, edges: Iterable[tuple[Any, Any, dict[Any, Any]]]) -> Array:
        """By the function given as weight=, which takes the attributes, or as in NetworkX the two ends and them."""
        try:
            inspect.signature(self.weight).bind(None, None, None)
            first = 0
        except (TypeError, ValueError):
            first = 2
        weights = []
        for edge in edges:
            try:
                weights.append(self.weight(*edge[first:]))
            except KeyError as error:
                if self.missing != "drop":
                    ends = f"{brief(edge[0])} → {brief(edge[1])}"
                    raise InputError(f"weight needs {error}, which the edge {ends} lacks") from None
                weights.append(None)
        return objects(weights)

    def build(
        self, rows: Labels, columns: Labels, tails: Array, heads: Array, fields: Sequence[Array],
        locate: Locate | None = None, two_way: Array | None = None, kept: Array | None = None,
    ) -> Matrix:  # fmt: skip
        """`two_way` marks the edges that say they are undirected. If `kept` is given, `fields` holds only those."""
        if self.directed is False and not rows.matches(columns):
            raise InputError(f"directed=False needs a square matrix; got {len(rows):,} x {len(columns):,}")
        places, wanted = np.arange(len(tails)) if kept is None else kept, np.ones(len(fields[0]), bool)
        for field in fields if self.drops or callable(self.weight) else ():
            if field.dtype == object:
                wanted &= np.array([not (is_blank(x) if self.drops else x is None) for x in field], bool)
            elif field.dtype.kind == "f" and field.ndim == 1 and self.missing == "drop":
                wanted &= field == field
        if self.absent is not None:
            wanted[wanted] = ~absent_cells(self.algebra, [field[wanted] for field in fields], self.absent)
        picks, left_out = np.flatnonzero(wanted), len(tails) - np.count_nonzero(wanted)
        two_way = two_way if self.directed is None and two_way is not None and two_way.any() else None
        if left_out:
            places, fields = places[picks], [field[picks] for field in fields]
            tails, heads = tails[places], heads[places]
        directed = self.directed is not False if two_way is None else ~two_way[places]
        options = {"dtype": self.dtype, "directed": directed, "locate": locate and among(locate, places)}
        matrix = from_fields(self.algebra, rows, columns, tails, heads, fields, **options)
        if self.said:
            way = "one-way" if np.all(directed) else "one-way and two-way" if np.any(directed) else "two-way"
            dropped = [f"{left_out:,} with no weight left out"] if left_out else []
            matrix._note = "; ".join([*self.said, f"{way} edges", *dropped])
            _warn_of_spellings(rows)
        return matrix

    def refuse(self, names: str, what: str) -> None:
        for name in names.split():
            require(getattr(self, name) is None, name, f"left out for {what}", getattr(self, name))


def _warn_of_spellings(labels: Labels) -> None:
    seen: dict[str, str] = {}
    for label in () if str not in map(type, labels.values[:9]) or str(labels.values).isascii() else labels:
        if type(label) is str and seen.setdefault(unicodedata.normalize("NFC", label), label) != label:
            warn(f"{label!r} is spelt in two ways in Unicode, and so is two nodes. Normalise the labels if it is one.")
            return
