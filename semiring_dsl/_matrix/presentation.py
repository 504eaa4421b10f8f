"""A matrix as a bounded table of text."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._scalar.carriers import element_text
from .labels import LONE

ELLIPSIS = "…"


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
    rows, columns = (shown_positions(count, 10) for count in matrix._shape)

    def label(labels: Any, position: int | None) -> str:
        return ELLIPSIS if position is None else clipped(str(labels[position]) * (labels is not LONE), 24)

    def cell(row: int | None, column: int | None) -> str:
        if row is None or column is None:
            return ELLIPSIS
        return clipped(entry_text(matrix._entry(row, column), matrix.dtype), 48)

    table = [["", *(label(matrix._columns, column) for column in columns)]]
    table += [[label(matrix._rows, row), *(cell(row, column) for column in columns)] for row in rows]
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    return "\n".join(
        [
            matrix._caption,
            *("  ".join(map(str.rjust, line, widths)) for line in table),
            *[f"Read: {matrix._note}."] * bool(matrix._note),
        ]
    )
