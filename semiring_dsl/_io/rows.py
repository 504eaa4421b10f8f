"""The rows of a delimited text file or a worksheet, each with its line number."""

import csv
import io
import re
import zipfile
import zlib
from collections import Counter
from collections.abc import Iterable
from typing import Any

from .._errors import InputError, brief
from .._system import require_memory
from .text import Numeral, is_numeral

Rows = Iterable[tuple[int, list[str]]]

_DELIMITERS = ("\t", ";", ",", "|", " ")  # in order of how seldom they turn up by accident
_SAMPLE_CHARACTERS = 1 << 16
_SAMPLE_LINES = 200
_UNSAVED_FORMULA = rb'<c r="(\w+)"(?![^>]*t="str")[^>]*><f(?:[^>]*/>|[^>]*>[^<]*</f>)(?:<v ?/>|<v></v>)?</c>'
UNSAVED = "(a formula with no saved value)"


def is_comment(first_cell: str) -> bool:
    return first_cell.startswith(("# ", "% ", "##", "%%", "//", "```")) or first_cell in ("#", "%")


def delimiter_of(text: str) -> str:
    """The first delimiter that cuts most lines into the same number of cells."""
    if hint := re.match(r'"?sep=(.)"?\s*\n', text, re.IGNORECASE):
        return hint[1]
    sample = text[:_SAMPLE_CHARACTERS].split("\n")
    lines = [line for line in sample if line.strip() and not is_comment(line)][:_SAMPLE_LINES]
    agreeing = {}
    for delimiter in _DELIMITERS:
        rows = [row for _, row in text_rows("\n".join(lines), delimiter) if len(row) > 1 and "".join(row).strip()]
        agreeing[delimiter] = max(Counter(map(len, rows)).values(), default=0)
    spaced = [line for line in lines if "," in line]
    if spaced and all(re.fullmatch(r"\s*[^\s,;]+ +[^\s,;]+( +[+-]?\d+(,\d+)?)+\s*", line) for line in spaced):
        return " "  # the commas are decimal marks
    return next((d for d in _DELIMITERS if 2 * agreeing[d] > max(agreeing.values())), ",")


def text_rows(text: str, delimiter: str) -> Rows:
    lines: Iterable[str] = io.StringIO(text)
    lines = (line.replace("\t", " ").strip() for line in lines) if delimiter == " " else lines
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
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
    return "" if value is None else Numeral(value) if isinstance(value, float) else str(value)


def _page_rows(page: Any, xml: bytes) -> list[tuple[int, list[str]]]:
    """A merged cell holds for its whole range, unless it is a title. A formula with no value is kept in sight."""
    from openpyxl.utils import range_boundaries

    page.reset_dimensions()  # the size that a sheet claims is often wrong
    rows = {line: list(map(_cell_text, row)) for line, row in enumerate(page.iter_rows(), 1) if row}

    def fill(cells: bytes, text: str | None) -> None:
        left, top, right, bottom = range_boundaries(cells.decode())
        first = rows.get(top, [])
        text = text or [*first[left - 1 : left], ""][0]
        if text and (top < bottom or text.endswith(UNSAVED) or is_numeral(text) or sum(map(bool, first)) > 1):
            for row in (rows[line] for line in range(top, min(bottom, len(xml)) + 1) if line in rows):
                row += [""] * (right - len(row))
                row[left - 1 : right] = [text] * (right - left + 1)

    for cell in re.findall(_UNSAVED_FORMULA, xml):
        fill(cell, f"{cell.decode()} {UNSAVED}")
    for cells in re.findall(rb'<(?:\w+:)?mergeCell ref="([A-Z]+\d+:[A-Z]+\d+)"', xml):
        fill(cells, None)
    return list(rows.items())


def sheet_rows(content: bytes, sheet: str | None) -> dict[str, list[tuple[int, list[str]]]]:
    """The rows of the named sheet, or of every sheet that is not empty."""
    import openpyxl

    try:
        archive = zipfile.ZipFile(io.BytesIO(content))
        require_memory(4 * sum(part.file_size for part in archive.infolist()), "Reading the workbook")
        book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
        pages = [page for page in book.worksheets if sheet in (None, page.title)]
        sheets = {page.title: _page_rows(page, archive.read(page._worksheet_path)) for page in pages}
    except (zipfile.BadZipFile, zlib.error, EOFError, KeyError, ValueError, OSError, SyntaxError) as error:
        raise InputError(f"this is not a readable xlsx workbook: {error}") from None
    if sheet is not None and not sheets:
        raise InputError(f"sheet must be one of {brief(book.sheetnames)}; got {sheet!r}")
    return {name: rows for name, rows in sheets.items() if sheet or any(any(cells) for _, cells in rows)}
