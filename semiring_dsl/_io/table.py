"""The rows of a text file or worksheet, and the table among them: its start, its width, and any header."""

import csv
import io
import re
import zipfile
import zlib
from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import chain, islice, pairwise
from typing import Any, NamedTuple

from .._errors import InputError, brief
from .._system import require_memory
from .columns import folded, named_ends
from .text import MISSING, Numeral, is_numeral

_HEAD = 50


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


class Table(NamedTuple):
    lines: list[int]
    columns: list[list[str]]  # the first row is included, header or not
    first_is_short: bool  # by one cell, as when a table of R leaves out its corner
    width: int  # with any empty columns
    preamble: str  # the titles and comments before it
    named_in_comment: bool

    @property
    def first(self) -> list[str]:
        return [column[0].strip() for column in self.columns]


def _filled(cells: Sequence[str]) -> list[str]:
    return [cell.strip() for cell in cells if cell.strip()]


def _is_aside(cells: Sequence[str], width: int) -> bool:
    """Blank rows and comments. A node may be called "# 1", so a row of the full width is a comment only if wordy."""
    if not (filled := _filled(cells)):
        return True
    marked = is_comment(filled[0] + " " * (len(filled) > 1 and len(filled[0]) == 1))
    return marked and (len(filled) != width or not any(map(is_numeral, filled)))


def _start(head: Sequence[list[str]], names: Sequence[str]) -> int:
    """How many rows of titles come before the table."""
    rows = [_filled(cells) for cells in head]
    wanted = set(map(folded, names))
    for index, row in enumerate(rows):
        named = named_ends(row) is not None or (bool(wanted) and wanted <= set(map(folded, row)))
        rivals = [earlier for earlier in rows[:index] if len(earlier) == len(row)]
        if named and not any(map(is_numeral, row)) and (len(row) > 2 or not rivals):
            return index
    for index, (row, following) in enumerate(pairwise([*rows, []])):
        caption = len(following) > len(row) and not any(map(is_numeral, following))
        if len(row) > 1 and not caption and not is_comment(row[0] + " " * (len(row[0]) == 1)):
            return index
    raise InputError("no table was found: a row needs at least a source and a target" if rows else "the file is empty")


def _extent(cells: Sequence[str]) -> int:
    return max((i + 1 for i, cell in enumerate(cells) if cell.strip()), default=0)


def _comment_header(cells: list[str], width: int, names: Sequence[str]) -> list[str] | None:
    """The names in a comment, if there is one for each column and they say which are the ends or were asked for."""
    bare = _filled([cells[0].strip().lstrip("#%/"), *cells[1:]])
    for words in (bare, re.split(r"[\s,;]+", " ".join(bare))):
        ends, wanted = named_ends(words), set(map(folded, names))
        evident = (ends and abs(ends[0] - ends[1]) == 1) or (wanted and wanted <= set(map(folded, words)))
        if len(words) == width and evident and not any(map(is_numeral, words)):
            return words
    return None


def find_table(rows: Rows, names: Sequence[str], spaced: bool = False) -> Table:
    remaining = iter(rows)
    filled, comments = (row for row in remaining if _filled(row[1])), []
    for row in filled:
        mark = row[1][0].strip()  # a bare # may head a column of row numbers
        if not (is_comment(mark) or (re.match(r"[#%]\w", mark) and named_ends([mark[1:], *row[1][1:]]))):
            break
        comments.append(row)
    else:
        filled, comments = (row for row in comments), []
        row = next(filled, (0, []))
    head, header = [row, *islice(filled, _HEAD - 1)] * bool(row[1]), None
    if head and (any(map(is_numeral, row[1])) or named_ends(row[1]) is None):
        for line, cells in comments:
            words = _comment_header(cells, _extent(row[1]), names)
            numbered = cells[0].strip() == "#" and not spaced and _extent(cells) == _extent(row[1])
            header = (line, words or cells) if words or (numbered and named_ends(cells)) else header
    start = 0 if header else _start([cells for _, cells in head], names)
    preamble = "\n".join(" ".join(cells) for _, cells in comments + head[:start])
    head = [header, *head] if header else head[start:]
    first_line, first = head[0]
    extents = [_extent(cells) for _, cells in head[1:] if not is_comment(cells[0])]
    short = max(extents, default=0) == _extent(first) + 1 and len(head) - 1 == min(len(_filled(first)), _HEAD - 1)
    short = short and all(cells[0].strip() in _filled(first) for _, cells in head[1:])
    width = _extent(first) + short
    lines, cells = [first_line], [""] * short + first[: _extent(first)]
    for line, own in chain(head[1:], remaining):
        if len(own) != width or not own[0] or own[0][0] in "#%/` \t\u00a0":
            if _is_aside(own, width):
                continue
            if _extent(own) > width:
                found = f"{_extent(own)} cells, {brief(_filled(own))}"
                raise InputError(f"line {line} has {found}, but line {first_line} has {width}")
            own = [*own, *[""] * width][:width]
        lines.append(line)
        cells += own
    columns = [column for i in range(width) if any(map(str.strip, column := cells[i::width]))]
    return Table(lines, columns, short, width, preamble, bool(header))


def has_header(table: Table, names: Sequence[Any]) -> bool:
    first, body = table.first, [column[1:_HEAD] for column in table.columns]
    if table.named_in_comment or any(isinstance(name, str) for name in names):
        return True
    if any(map(is_numeral, first)):
        return False
    recurs = any(name in map(str.strip, column[1:]) for name in first[:2] if name for column in table.columns[:2])
    if named_ends(first) is not None and (len(first) > 2 or not recurs):
        return True
    if recurs or any(name.lower() in MISSING for name in first[2:] if name):
        return False
    if any(column and all(map(is_numeral, column)) for column in body):
        return True
    if len(table.lines) == 1 and len(first) == 2:
        return False
    doubt = f"line {table.lines[0]}, {brief(first)}, could be a header or an edge"
    raise InputError(f"{doubt}. Pass header=True or header=False.")
