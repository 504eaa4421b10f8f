"""Stored planes as users see them: NumPy arrays and a bounded table of text."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._scalar import ir
from .._scalar.arrays import Array, Planes
from .._scalar.carriers import Scalar, element_text
from .cells import AnyCells, Cells, python_numbers

ELLIPSIS = "…"


def field_array(cells: Cells, plane: Array, kind: str) -> Array:
    """Whole numbers take an integer dtype where one holds them all. Infinity is never disguised."""
    wanted_floats = cells.dtype.startswith("float") and ir.REAL not in cells.kinds and plane.dtype != object
    if kind != ir.INT or cells.dtype == "object" or wanted_floats:
        return plane
    low, high = plane.min(initial=0), plane.max(initial=0)
    for name in ("int32", "int64")[cells.dtype != "int32" :]:
        if np.iinfo(name).min <= low and high <= np.iinfo(name).max:
            return plane.astype(name)
    return python_numbers(plane, kind) if plane.dtype == object else plane


def as_array(cells: AnyCells, planes: Planes) -> Array:
    if not isinstance(cells, Cells):
        return planes[0]
    fields = [field_array(cells, plane, kind) for plane, kind in zip(planes, cells.kinds, strict=True)]
    if isinstance(cells.domain.carrier, Scalar):
        return fields[0]
    names = cells.domain.carrier.leaf_names
    array = np.empty(planes[0].shape, [(name, field.dtype) for name, field in zip(names, fields, strict=True)])
    for name, field in zip(names, fields, strict=True):
        array[name] = field
    return array


def shown_positions(count: int, most: int) -> list[int | None]:
    """The first and last few positions, with None for the gap."""
    return [*range(count)] if count <= most else [*range(most // 2), None, *range(count - most // 2, count)]


def clipped(text: str, most: int) -> str:
    return text if len(text) <= most else text[: most - 1] + ELLIPSIS


def entry_text(value: Any, dtype: str = "") -> str:
    if value is None:
        return "·"
    if isinstance(value, list):
        return ", ".join(map(element_text, value))
    return element_text(np.float32(value) if dtype == "float32" and isinstance(value, float) else value)


def text_table(matrix: Any) -> str:
    rows, columns = (shown_positions(count, 10) for count in matrix.shape)

    def label(labels: Any, position: int | None) -> str:
        return ELLIPSIS if position is None else clipped(str(labels[position]), 24)

    def cell(row: int | None, column: int | None) -> str:
        if row is None or column is None:
            return ELLIPSIS
        return clipped(entry_text(matrix._entry(row, column), matrix.dtype), 48)

    table = [["", *(label(matrix._columns, column) for column in columns)]]
    table += [[label(matrix._rows, row), *(cell(row, column) for column in columns)] for row in rows]
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    return "\n".join([matrix._caption, *("  ".join(map(str.rjust, line, widths)) for line in table)])
