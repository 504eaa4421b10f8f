"""The body of a large text file, by pandas's compiled parser, where that is sure to agree with the careful reading."""

from __future__ import annotations

import csv
import io
import warnings
from collections.abc import Collection
from typing import Any

import numpy as np
import pandas as pd

LARGE = 1 << 17  # characters
_EXACT_DIGITS = 15  # pandas's quicker conversion rounds a longer number wrongly at times


class Irregular(Exception):
    """The careful reading must decide."""


def after_line(text: str, lines: int) -> str:
    return text.split("\n", lines)[-1]


def _has_odd_integers(characters: Any) -> bool:
    """Such as 007, +7 or -0, which as labels are not numbers."""
    digits = characters - np.uint8(48) < 10
    zeros = np.flatnonzero((characters[1:-1] == 48) & ~digits[:-2])
    odd = (digits[zeros + 2] & (characters[zeros] != 46)) | (characters[zeros] == 45) & (characters[zeros + 2] != 46)
    return bool(odd.any() or (characters == 43).any())


def _has_long_numbers(characters: Any) -> bool:
    runs = characters - np.uint8(46) < 12
    for step in (1, 2, 4, _EXACT_DIGITS - 6):
        runs = runs[step:] & runs[:-step]
    return bool(runs.any())


def columns_of(
    body: str, delimiter: str, width: int, labels: Collection[int] = (), text: Collection[int] = ()
) -> list[Any]:
    """Arrays of numbers or of text. Those in `labels` are integers only if written as Python would write them."""
    content = b"\n" + body.encode() + b"\n"
    characters, options = (
        np.frombuffer(content, np.uint8),
        dict[str, Any](header=None, na_filter=False, low_memory=False),
    )
    as_text = {*text, *(labels if labels and _has_odd_integers(characters) else ())}
    options |= {"sep": r"\s+" if delimiter == " " else delimiter, "skipinitialspace": True}
    options |= {"quoting": csv.QUOTE_MINIMAL if labels else csv.QUOTE_NONE}
    for precise in (_has_long_numbers(characters), True):
        try:
            with warnings.catch_warnings(action="error"):
                rounding = "round_trip" if precise else None
                frame = pd.read_csv(
                    io.BytesIO(content), dtype=dict.fromkeys(as_text, object), float_precision=rounding, **options
                )
        except (ValueError, OverflowError, Warning):
            raise Irregular from None
        columns = [frame[name].to_numpy() for name in frame]
        sizes = [abs(x[x != 0]) for x in columns if x.dtype.kind == "f"]
        if precise or all(x.min(initial=1) > 1e-7 for x in sizes):
            break
    if (
        len(columns) < width
        or any((x != "").any() for x in columns[width:])
        or not all((x < 2**53).all() for x in sizes)
    ):
        raise Irregular
    return columns[:width]
