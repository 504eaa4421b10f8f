"""Matrices from a table in a file: a list of edges, or an adjacency table."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .._errors import InputError, brief
from .._matrix.labels import Labels
from .._matrix.matrix import Matrix
from .._scalar.arrays import Array, objects
from .arrays import warn_of_zeros
from .columns import layout_of, named_ends
from .frames import number_ends
from .graphs import without_absent
from .table import Table, find_table, has_header
from .text import MISSING, Locate, is_numeral, labels_from, numbers

_NO_EDGE = ("", "-", "–", "—")


@dataclass(frozen=True)
class Request:
    """The arguments of `read`."""

    algebra: Any
    weight: Any
    source: Any
    target: Any
    directed: bool | None
    nodes: Any
    absent: Any
    dtype: Any
    header: bool | None
    decimal: str | None

    def numbers(self, texts: Sequence[str], locate: Locate, likely: str | None = None) -> Array:
        return numbers(texts, locate, self.decimal, likely, self.dtype is not None and np.dtype(self.dtype) == object)

    def values(self, field: int, texts: Sequence[str], locate: Locate, likely: str | None) -> Array:
        part = list(self.algebra._edge_carrier.parts.values())[field]
        return (
            objects([part.parsed(x.strip()) for x in texts]) if part.reads_text else self.numbers(texts, locate, likely)
        )

    def build(
        self, rows: Labels, columns: Labels, tails: Array, heads: Array, fields: Sequence[Array], locate: Locate
    ) -> Matrix:
        if self.directed is False and not rows.matches(columns):
            raise InputError(f"directed=False needs a square matrix; got {len(rows):,} x {len(columns):,}")
        options = {"dtype": self.dtype, "directed": self.directed is not False, "locate": locate}
        return without_absent(self.algebra, rows, columns, tails, heads, fields, self.absent, **options)

    @property
    def names(self) -> list[Any]:
        weight = self.weight.values() if isinstance(self.weight, Mapping) else self.weight
        weights = list(weight) if isinstance(weight, Iterable) and not isinstance(weight, str) else [weight]
        return [name for name in (self.source, self.target, *weights) if name is not None]


def _ends(sources: list[str], targets: list[str], locate: Locate) -> tuple[Array, Array]:
    codes, found = pd.factorize(objects(sources + targets))
    names = [name.strip() for name in found]
    known = set(names)
    for code, name in enumerate(names):
        commented = (
            name[:1] in "#%"
            and (name[1:].strip() in known or name[1:].strip().isdigit())
            and not all(x[:1] == name[:1] for x in names)
        )
        if not name or "\n" in name or commented:
            cause = (
                "an edge needs a source and a target"
                if not name
                else f"{brief(name)} may be a node, or a comment"
                if commented
                else f"{brief(name)} holds a line break. Is a quote left open?"
            )
            raise InputError(f"{locate(int((codes == code).argmax()) % len(sources))}: {cause}")
    if all(re.fullmatch(r"-?\d+(\.0)?", name) for name in names):  # ids that have been through a column of floats
        names = [name.removesuffix(".0") for name in names]
    ends = labels_from(names)[codes]
    return ends[: len(sources)], ends[len(sources) :]


def _edge_list(table: Table, request: Request, likely: str | None) -> Matrix:
    skip = int(has_header(table, request.names) if request.header is None else request.header)
    header: list[Any] = table.first if skip else list(range(len(table.columns)))
    columns = [column[skip:] for column in table.columns]

    def locate(position: int) -> str:
        return f"line {table.lines[position + skip]}"

    def numeric(index: int) -> bool:
        cells = [cell for cell in columns[index][:100] if cell.strip().lower() not in MISSING]
        return header[index] != "" and 2 * sum(map(is_numeral, cells)) >= len(cells)

    unnamed = [i for i, name in enumerate(header) if name == ""]
    if unnamed == [0] and len(header) > 2:  # the index that pandas and R write
        header, columns = header[1:], columns[1:]
    layout = layout_of(request.algebra, header, numeric, request.source, request.target, request.weight)
    labels, tails, heads = number_ends(*_ends(columns[layout.source], columns[layout.target], locate), request.nodes)
    fields = [request.values(field, columns[i], locate, likely) for field, i in enumerate(layout.weights)]
    fields = fields or [np.ones(len(tails), int)]
    return request.build(labels, labels, tails, heads, fields, locate)


def _is_adjacency(table: Table) -> bool:
    corner, *across = table.first
    down = [cell.strip() for cell in table.columns[0][1 : len(across) + 2]]
    if sorted(across) == sorted(down) and named_ends(table.first) is None:
        return corner == "" or not (is_numeral(corner) or corner in across)
    cells = [cell.strip() for column in table.columns[1:] for cell in column[1:20]]
    counted = down == [str(i) for i in range(len(down))] and not all(map(is_numeral, across))
    return (
        corner == ""
        and named_ends(across) is None
        and not counted
        and all(is_numeral(x) or x in _NO_EDGE for x in cells)
    )


def _adjacency(table: Table, request: Request, likely: str | None) -> Matrix:
    across, down = table.first[1:], [cell.strip() for cell in table.columns[0][1:]]
    for side, names in (("column", across), ("row", down)):
        name, count = Counter(names).most_common(1)[0] if names else ("", 0)
        if count > 1 or "" in names:
            fault = f"{brief(name)} {count} times" if count > 1 else "one with none"
            raise InputError(f"each {side} of an adjacency table needs a label of its own; got {fault}")
    for name in set(down) ^ set(across):
        if name.lower() in ("total", "totals", "sum"):
            raise InputError(f"an adjacency table must hold weights only; got a row or column of {name!r}")
    texts = objects([cell.strip() for column in table.columns[1:] for cell in column[1:]])
    present = np.flatnonzero(~np.isin(texts, _NO_EDGE))
    heads, tails = np.divmod(present, len(down))

    def locate(position: int) -> str:
        return f"line {table.lines[tails[position] + 1]}, column {across[heads[position]]!r}"

    values = request.values(0, texts[present].tolist(), locate, likely)
    names = labels_from(down + across).tolist()
    rows, columns = Labels(names[: len(down)]), Labels(names[len(down) :])
    if request.absent is None and len(present) == len(texts) and set(down) == set(across):
        warn_of_zeros(request.algebra, values, values[objects(down)[tails] == objects(across)[heads]])
    if set(down) != set(across) and request.nodes is None:
        return request.build(rows, columns, tails, heads, [values], locate)
    labels = rows if request.nodes is None else Labels.checked("nodes", request.nodes)
    return request.build(
        labels,
        labels,
        labels.positions(rows, "each row")[tails],
        labels.positions(columns, "each column")[heads],
        [values],
        locate,
    )


def from_rows(rows: Iterable[tuple[int, list[str]]], request: Request, likely: str | None) -> Matrix:
    """`likely` is the decimal mark that the file's delimiter suggests."""
    table = find_table(rows, [name for name in request.names if isinstance(name, str)])
    adjacency = not request.names and request.header is not False and len(table.lines) > 1 and _is_adjacency(table)
    if table.first_is_short and not adjacency:
        raise InputError(f"line {table.lines[0]} has one cell fewer than the lines below it")
    return (_adjacency if adjacency else _edge_list)(table, request, likely)
