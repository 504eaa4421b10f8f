"""From the bytes of a file to text, and from its words to numbers and labels."""

import bz2
import codecs
import gzip
import io
import lzma
import re
import zlib
from collections.abc import Callable, Sequence
from contextlib import suppress
from fractions import Fraction
from typing import Any

import numpy as np

from .._errors import InputError, LimitError, bad_argument, brief
from .._matrix import column_of
from .._scalar import Array, objects
from .._system import fits_in_memory, require_memory

Locate = Callable[[int], str]  # says where the item at a position is in the file
Mark = str | None  # for decimals

DOUBTFUL = ",!"  # as a likely decimal mark: some column shows it, so a point is in doubt
MISSING = frozenset({"", "na", "n/a", "#n/a", "nan", "null", "none", "\\n", "-", "?"})

_MARKS = {codecs.BOM_UTF32_LE: "utf-32", codecs.BOM_UTF32_BE: "utf-32", codecs.BOM_UTF8: "utf-8-sig"}
_MARKS |= {codecs.BOM_UTF16_LE: "utf-16", codecs.BOM_UTF16_BE: "utf-16"}  # last: one begins as UTF-32's does
_ZIPS: dict[bytes, tuple[str, Any]] = {
    b"\x1f\x8b": ("gzip", gzip.open),
    b"\xfd7zXZ": ("xz", lzma.open),
    b"BZh[1-9](1AY|\x17rE)": ("bz2", bz2.open),
}
_BYTES_A_CHARACTER = 20  # what parsing takes, at most
_WORDS = {"inf": np.inf, "infinity": np.inf, "∞": np.inf, "true": 1, "false": 0}
_WHOLE = re.compile(r"0|-?[1-9][0-9]{0,17}")
_GROUPING = str.maketrans("", "", " \u00a0\u202f'’")
_SAY = "Pass decimal=',' or decimal='.'."
_NUMERAL = r"[+-]?((\d+|[1-9]\d{{0,2}}([{1} \u00a0\u202f'’]\d{{3}})+)([{0}]\d*)?|[{0}]\d+)([eE][+-]?\d{{1,4}})?"
_NOTATIONS = {marks[0]: re.compile(_NUMERAL.format(*marks), re.ASCII) for marks in (".,", ",.")}


class Numeral(str):
    """The text of a spreadsheet's numeric cell, whose point is a decimal one whatever other cells hold."""

    def strip(self, characters: str | None = None) -> "Numeral":
        return self


class AbsurdSize(LimitError, InputError):
    """A header claims more than the file could describe, or than memory could hold."""


def among(locate: Locate, places: Any) -> Locate:
    """For a selection of the items."""
    return lambda position: locate(places[position])


def require_plausible(nodes: int, entries: int, size: int, where: str) -> None:
    if entries > size or nodes > max(10**7, 100 * size) or not fits_in_memory(100 * nodes):
        claim = f"{where} claims {nodes:,} nodes and {entries:,} entries"
        raise AbsurdSize(f"{claim}, which is absurd for {size:,} characters")


def unzipped(content: bytes) -> bytes:
    name, opener = next((pair for start, pair in _ZIPS.items() if re.match(start, content)), ("", None))
    if opener is None:
        return content
    parts: list[bytes] = []
    try:
        with opener(io.BytesIO(content)) as file:
            while part := file.read(1 << 22):
                parts.append(part)
                require_memory(_BYTES_A_CHARACTER * (len(parts) << 22), "Reading the unzipped file")
    except (OSError, EOFError, zlib.error, lzma.LZMAError) as error:
        raise InputError(f"the {name} data is damaged: {error}") from None
    return b"".join(parts)


def decoded(content: bytes, encoding: str | None) -> str:
    """With no mark and no `encoding`, what is not UTF-8 is taken as Windows-1252, if it looks like that."""
    require_memory(_BYTES_A_CHARACTER * len(content), "Reading the file")
    head = content[:200]
    marked = next((name for mark, name in _MARKS.items() if head.startswith(mark)), None)
    if marked is None and 4 * head.count(0) > len(head):
        marked = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    declared = re.match(rb"\s*<\?xml[^>]*encoding=[\"'](?!utf-?16)([\w-]+)", head, re.IGNORECASE)
    known = encoding or marked or (declared and declared[1].decode())
    for name in [known] if known else ["utf-8", "cp1252"]:
        # Western text has its accents in ones and twos, and they do not pair up as UTF-8 does.
        if name == "cp1252" != known and re.search(rb"[\x80-\xff]{3}|[\xc2-\xc5][\x80-\xbf]", content):
            break
        try:
            text = content.decode(name)
        except LookupError:
            raise InputError(f"encoding must be the name of a codec; got {name!r}") from None
        except UnicodeDecodeError as error:
            line, tried = content.count(b"\n", 0, error.start) + 1, name
            continue
        if "\0" in text:
            raise InputError("this is not a text file: it holds NUL bytes")
        text = text.lstrip("\ufeff").rstrip("\x1a")
        return text.replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text
    raise InputError(f"line {line} is not valid {tried}. Save it as UTF-8, or give its encoding=.")


def _word(text: str) -> float | None:
    sign, name = (-1, text[1:]) if text[:1] == "-" else (1, text.removeprefix("+"))
    return sign * _WORDS[name.lower()] if name.lower() in _WORDS else None


def _tidy(text: str) -> str:
    return text.strip().replace("−", "-")


def is_numeral(text: str) -> bool:
    text = _tidy(text)
    return _word(text) is not None or any(notation.fullmatch(text) for notation in _NOTATIONS.values())


def _plain(texts: Sequence[str]) -> Array | None:
    """The usual case at NumPy's speed, unless Python would accept something that is no number here."""
    if re.search(r"[^0-9.eE+\- ]", joined := "".join(texts)) is None:
        with suppress(ValueError, OverflowError):
            values = np.array(texts, float if re.search("[.eE]", joined) else np.int64)
            return values if values.dtype.kind == "i" or np.abs(values).max(initial=0) < 2**53 else None
    return None


def _decimal_mark(texts: Sequence[str], locate: Locate, likely: Mark) -> str:
    """The one notation that fits every number of a column."""
    misfits = ((i for i, x in enumerate(texts) if not y.fullmatch(x) and _word(x) is None) for y in _NOTATIONS.values())
    comma, point = (next(places, None) for places in misfits)  # the first that needs each mark
    if comma is not None and point is not None:
        for position, text in enumerate(texts):
            if not is_numeral(text):
                found = brief(text) if text else "an empty cell"
                raise InputError(f"{locate(position)}: the weight must be a number; got {found}")
        both = f"{texts[comma]!r} and {texts[point]!r}"
        raise InputError(f"{locate(max(comma, point))}: the column mixes decimal marks, as in {both}")
    doubtful = next((i for i, x in enumerate(texts) if "," in x), None) if comma is point is None else None
    if doubtful is None:
        return "." if comma is None else ","
    if likely is None:
        raise InputError(f"{locate(doubtful)}: the comma in {texts[doubtful]!r} may mark decimals or thousands. {_SAY}")
    return likely[0]


def numbers(
    texts: Sequence[str], locate: Locate, decimal: Mark = None, likely: Mark = None, exact: bool = False
) -> Array:
    """`likely` settles a doubt about the decimal mark, where `decimal` dictates it."""
    if Numeral in (kinds := set(map(type, texts))) and (len(kinds) > 1 or decimal or likely):
        merged = np.empty(len(texts), object)
        for own in (True, False):
            part = [i for i, x in enumerate(texts) if (type(x) is Numeral) == own]
            marks = {} if own else {"decimal": decimal, "likely": likely}
            merged[part] = numbers([texts[i] for i in part], among(locate, part), exact=exact, **marks).tolist()
        return column_of(merged.tolist())
    if likely == DOUBTFUL and not decimal and not any("," in x for x in texts):
        pointed = [i for i, x in enumerate(texts) if "." in x]
        if pointed and all(_NOTATIONS[","].fullmatch(_tidy(x)) for x in texts):
            doubt = f"the point in {texts[pointed[0]]!r} may mark thousands, as another column has decimal commas"
            raise InputError(f"{locate(pointed[0])}: {doubt}. {_SAY}")
    if decimal != "," and not exact and (values := _plain(texts)) is not None:
        return values
    texts = [_tidy(text) for text in texts]
    point = decimal or _decimal_mark(texts, locate, likely)

    def value(position: int, text: str) -> Any:
        if (word := _word(text)) is not None:
            return word
        if not _NOTATIONS[point].fullmatch(text):
            raise bad_argument(f"{locate(position)}: the weight", f"a number with the decimal mark {point!r}", text)
        text = text.translate(_GROUPING).replace(",."[point == ","], "").replace(",", ".")
        if not exact and abs(float(text)) == np.inf:
            raise InputError(f"{locate(position)}: {brief(text)} is too large for a float. Pass dtype=object.")
        return int(text) if text.lstrip("+-").isdigit() else Fraction(text) if exact else float(text)

    return column_of([value(position, text) for position, text in enumerate(texts)])


def typed(text: str) -> Any:
    """A cell as a user's function sees it: a number if it is plainly one, and None if it is empty."""
    text = _tidy(text)
    if is_numeral(text) and "," not in text and not re.match(r"0\d", text):
        return numbers([text], str).tolist()[0]
    return None if text.lower() in MISSING else text


def labels_from(names: Sequence[str]) -> Array:
    """Integers if every name is one as Python would write it, so that 007 keeps its zeros."""
    return np.array(names, np.int64) if all(map(_WHOLE.fullmatch, names)) else objects(names)
