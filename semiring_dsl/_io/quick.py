"""The body of a large text file, by pandas's compiled parser, where that is sure to agree with the careful reading."""

import csv
import io
from collections.abc import Collection
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from .._system import core_count

LARGE, _PART = 1 << 17, 1 << 21  # characters
_ROUNDS_RIGHTLY = tuple(map(int, pd.__version__.split(".")[:2])) >= (3, 1)
_EXACT_DIGITS = 15  # the quicker conversion of an older pandas rounds a longer number wrongly at times


class Irregular(Exception):
    """The careful reading must decide."""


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


def _parsed(lines: str, delimiter: str, labels: Collection[int], kinds: dict[int, str]) -> list[Any]:
    characters = np.frombuffer(content := lines.encode(), np.uint8)
    if set(labels) - set(kinds) and _has_odd_integers(characters):
        return []  # some label may be no plain integer
    options: dict[str, Any] = {"header": None, "na_filter": False, "low_memory": False, "skipinitialspace": True}
    options["sep"] = r"\s+" if delimiter == " " else delimiter
    options["quoting"] = csv.QUOTE_MINIMAL if labels else csv.QUOTE_NONE
    for precise in (_ROUNDS_RIGHTLY or _has_long_numbers(characters), True):
        options |= {"float_precision": "round_trip"} if precise and not _ROUNDS_RIGHTLY else {}
        frame = pd.read_csv(io.BytesIO(content), dtype=kinds, **options)
        columns = [np.asarray(frame[name], kinds.get(name)) for name in frame]
        if precise or not any(((abs(x) < 1e-7) & (x != 0)).any() for x in columns if x.dtype.kind == "f"):
            break
    return columns


def columns_of(text: str, start: int, delimiter: str, width: int, labels: Collection[int], kinds: Any) -> list[Any]:
    """Of the lines after the line break at `start`. Those in `labels` are integers only if written as Python would."""
    count = 1 if '"' in text else min(2 * core_count(), 1 + len(text) // _PART)
    cuts = [start, *(text.find("\n", start + (len(text) - start) * i // count) for i in range(1, count)), len(text)]
    spans = [(a, b) for a, b in pairwise(cuts) if 0 <= a < b]
    try:
        with ThreadPoolExecutor(core_count()) as pool:
            parts = list(pool.map(lambda x: _parsed(text[x[0] : x[1]] + "\n", delimiter, labels, kinds), spans))
        if not all(parts):
            return columns_of(text, start, delimiter, width, labels, dict.fromkeys(labels, "S24"))
        columns = [np.concatenate(pieces) for pieces in zip(*parts, strict=True)]
    except (ValueError, OverflowError):
        raise Irregular from None
    cut_short = any(x.view(np.uint8)[x.itemsize - 1 :: x.itemsize].any() for x in columns if x.dtype.kind == "S")
    too_large = any(not max(x.max(), -x.min()) < 2**53 for x in columns if x.dtype.kind == "f")
    if -1 in cuts or cut_short or too_large or len(columns) < width or any((x != "").any() for x in columns[width:]):
        raise Irregular
    return columns[:width]


def distinct(names: Any) -> tuple[Any, list[str]]:
    """Codes in order of first appearance, for bytes of a fixed width. Whole words hash faster than strings do."""
    first, *rest = names.view(np.uint64).reshape(len(names), -1).T
    codes, found = pd.factorize(first)
    for word in (x for x in rest if x.any()):
        codes, found = pd.factorize(pd.factorize(word)[0] * len(found) + codes)
    places = np.empty(len(found), np.int64)
    places[codes] = np.arange(len(codes))
    return codes, list(map(bytes.decode, names[places].tolist()))
