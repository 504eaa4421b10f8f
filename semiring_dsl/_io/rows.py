"""The rows of a delimited text file or a worksheet, each with its line number."""

from __future__ import annotations

import csv
import io
import re
import zipfile
from collections import Counter
from collections.abc import Iterator
from typing import Any

from .._errors import InputError, brief
from .._system import require_memory

Rows = Iterator[tuple[int, list[str]]]

_DELIMITERS = ("\t", ";", ",", "|", " ")  # in order of how seldom they turn up by accident
_SAMPLE_CHARACTERS = 1 << 16
_SAMPLE_LINES = 200


def is_comment(first_cell: str) -> bool:
    return first_cell.startswith(("# ", "% ", "##", "%%", "//")) or first_cell in ("#", "%")


def _reader(lines: Any, delimiter: str) -> Any:
    if delimiter == " ":
        lines = (line.replace("\t", " ").strip() for line in lines)
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True)


def delimiter_of(text: str) -> str:
    """The first delimiter that cuts most lines into the same number of cells."""
    if hint := re.match(r'"?sep=(.)"?\s*\n', text, re.IGNORECASE):
        return hint[1]
    lines = [line for line in text[:_SAMPLE_CHARACTERS].split("\n") if line.strip() and not is_comment(line)][
        :_SAMPLE_LINES
    ]
    agreeing = {}
    for delimiter in _DELIMITERS:
        rows = [row for row in _reader(lines, delimiter) if len(row) > 1 and row[0].strip() + "".join(row[1:]).strip()]
        agreeing[delimiter] = max(Counter(map(len, rows)).values(), default=0)
    spaced = [line for line in lines if "," in line]
    if spaced and all(re.fullmatch(r"\s*[^\s,;]+ +[^\s,;]+( +[+-]?\d+(,\d+)?)+\s*", line) for line in spaced):
        return " "  # the commas are decimal marks
    return next((d for d in _DELIMITERS if 2 * agreeing[d] > max(agreeing.values())), ",")


def text_rows(text: str, delimiter: str) -> Rows:
    reader = _reader(io.StringIO(text), delimiter)
    try:
        for row in reader:
            yield reader.line_num, row
    except csv.Error as error:
        raise InputError(f"line {reader.line_num}: {error}") from None


def _cell_text(cell: Any) -> str:
    value = cell.value
    if isinstance(value, float) and value.is_integer() and abs(value) < 2**53:
        value = int(value)
    if type(value) is int and re.fullmatch("0+", cell.number_format or ""):
        return str(value).zfill(len(cell.number_format))  # the sheet shows it with leading zeros
    return "" if value is None else str(value)


def sheet_rows(content: bytes, sheet: str | None) -> dict[str, list[tuple[int, list[str]]]]:
    """The rows of the named sheet, or of every sheet that is not empty."""
    import openpyxl

    try:
        require_memory(
            4 * sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(content)).infolist()), "Reading the workbook"
        )
        book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
        sheets = {}
        for page in book.worksheets:
            if sheet in (None, page.title):
                page.reset_dimensions()  # the size that a sheet claims is often wrong
                sheets[page.title] = [
                    (line, list(map(_cell_text, row))) for line, row in enumerate(page.iter_rows(), 1) if row
                ]
    except (zipfile.BadZipFile, KeyError, ValueError, OSError, SyntaxError) as error:
        raise InputError(f"this is not a readable xlsx workbook: {error}") from None
    if sheet is not None and not sheets:
        raise InputError(f"sheet must be one of {brief(book.sheetnames)}; got {sheet!r}")
    return {name: rows for name, rows in sheets.items() if sheet or any(any(cells) for _, cells in rows)}
