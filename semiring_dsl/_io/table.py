"""Finds the table among the rows of a file: where it starts, how wide it is, and whether it has a header."""

import re
from collections.abc import Sequence
from itertools import chain, islice, pairwise
from typing import Any, NamedTuple

from .._errors import InputError, brief
from .columns import folded, named_ends
from .rows import Rows, is_comment
from .text import MISSING, is_numeral

_HEAD = 50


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
