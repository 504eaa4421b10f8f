"""Matrices from a table in a file: a list of edges, or an adjacency table."""

import re
from collections import Counter
from contextlib import suppress
from decimal import Decimal
from typing import Any

import numpy as np
import pandas as pd

from .._errors import InputError, brief
from .._matrix import Labels, Matrix
from .._scalar import Array, objects
from . import quick
from .arrays import warn_of_zeros
from .columns import field_names, layout_of, named_ends, takes_presence
from .frames import Columns, interleaved, numbered
from .graphs import parsed_columns
from .request import Request
from .table import UNSAVED, Rows, Table, delimiter_of, find_table, has_header, text_rows
from .text import DOUBTFUL, MISSING, is_numeral, labels_from, typed

_NO_EDGE = ("", "-", "–", "—")
_SAVED_FLOAT = re.compile(r"-?(\d\.\d{6,}e[+-]\d\d\d?|inf)")  # as numpy.savetxt writes one
_WHOLE_FLOAT = re.compile(r"-?(0|[1-9]\d*)(\.0+)?")
_DECIMAL_COMMA = re.compile(r"-?[\d.]+,(\d\d?|\d{4,})")
_SHEET_ERROR = re.compile(r"#(N/A|REF!|VALUE!|NAME\?|DIV/0!|NUM!|NULL!|SPILL!)")
_SAMPLED_ROWS = 100
_TOTAL = re.compile(r"(grand )?(totals?|sum):?", re.IGNORECASE)


def _fault(name: str, known: set[str]) -> str | None:
    if not name:
        return "an edge needs a source and a target"
    if "\n" in name:
        return f"{brief(name)} holds a line break. Is a quote left open?"
    if name.endswith(UNSAVED) or _SHEET_ERROR.fullmatch(name):
        return f"a node must be a label; got {brief(name)}"
    commented = name[0] in "#%" and (name[1:].strip() in known or name[1:].strip().isdigit())
    return f"{brief(name)} may be a node, or a comment" if commented and any(x[:1] != name[0] for x in known) else None


def _is_whole(text: str) -> bool:
    return bool(_WHOLE_FLOAT.fullmatch(text) or (_SAVED_FLOAT.fullmatch(text) and float(text).is_integer()))


def _labels(names: list[str]) -> Array:
    """Ids may have been through a column of floats."""
    return labels_from([str(int(Decimal(x))) for x in names] if all(map(_is_whole, names)) else names)


class _Text(Columns):
    """A table of edges in a file. The quick reading swaps in its own columns, in which numbers are already parsed."""

    def __init__(self, table: Table, request: Request, likely: str | None) -> None:
        self.skip = skip = int(has_header(table, request.names) if request.header is None else request.header)
        if re.search(r"^%\s*bip\b", table.preamble, re.MULTILINE):
            raise InputError("this KONECT file is bipartite, and numbers each side from 1. Give them distinct labels.")
        if re.search(r"^%\s*sym\b|^\W*(an? )?undirected\b", table.preamble, re.MULTILINE | re.IGNORECASE):
            request = request.as_the_file_says(False)
        header: list[Any] = table.first if skip else list(range(len(table.columns)))
        skipped = table.lines[-1] - len(table.lines)
        request = request.noting(f"{skipped:,} lines of titles, comments or blanks skipped" * (skipped > 0))
        super().__init__(request, header, [column[skip:] for column in table.columns])
        self.sample, self.likely = [column[:_SAMPLED_ROWS] for column in self.columns], likely
        self.locate = lambda position: f"line {table.lines[min(position + skip, len(table.lines) - 1)]}"
        if likely and any(_DECIMAL_COMMA.fullmatch(x.strip()) for column in self.columns for x in column):
            self.likely = DOUBTFUL

    def numeric(self, index: int) -> bool:
        cells = [cell for cell in self.sample[index] if cell.strip().lower() not in MISSING]
        return 2 * sum(map(is_numeral, cells)) >= len(cells)

    def cells(self, index: int) -> list[Any]:
        if self.likely == DOUBTFUL or self.request.decimal:
            with suppress(InputError):
                return list(self.request.numbers(self.columns[index], str, self.likely).tolist())
        return list(map(typed, self.columns[index]))

    def ends(self, source: int, target: int) -> tuple[Labels, Array]:
        for last in self.columns[0][-1:] if self.numeric(0) else ():
            if _TOTAL.fullmatch(word := (last.decode() if isinstance(last, bytes) else str(last)).strip()):
                raise InputError(f"the last row is headed {word!r}, in a column of numbers. Remove it: it is no edge.")
        sides = self.columns[source], self.columns[target]
        both = interleaved(*(x if isinstance(x, np.ndarray) else objects(x) for x in sides))
        if both.dtype.kind == "i":
            return numbered(both, self.request.nodes)
        codes, found = pd.factorize(both) if both.dtype == object else quick.distinct(both)
        names = [name.strip() for name in found]
        known = set(names)
        for code, name in enumerate(names):
            if (name[:1] in "#%" or name[-1] == ")" or "\n" in name) and (fault := _fault(name, known)):
                raise InputError(f"{self.locate(int((codes == code).argmax()) // 2)}: {fault}")  # type: ignore[misc]
        if not self.skip and all(map(_SAVED_FLOAT.fullmatch, names)) and not all(map(_is_whole, names)):
            raise InputError("the first two columns must be nodes; got fractions. For a matrix, pass layout='matrix'.")
        labels, places = numbered(_labels(names), self.request.nodes)
        return labels, places[codes]

    def weights(self, indices: list[int]) -> tuple[Array | None, list[Array]]:
        columns = [self.columns[i] for i in indices]
        if isinstance(columns[0], np.ndarray):
            return None, [column.copy() for column in columns]
        return parsed_columns(self.request, columns, self.locate or str, self.likely)


def _is_bare_matrix(table: Table, request: Request) -> bool:
    """Whether it is numbers with no labels, as numpy.savetxt writes a matrix."""
    size, fields = len(table.columns), len(field_names(request.algebra))
    if request.layout or size != len(table.lines) or request.names or request.weight or request.header:
        return request.layout == "matrix" and all(map(is_numeral, table.first))
    if not all(is_numeral(x) or x.strip() == "nan" for column in table.columns for x in column):
        return False
    ends = [x.strip() for column in table.columns[:2] for x in column]
    diagonal = [x[i].strip() for i, x in enumerate(table.columns)]
    saved, could_be_ids = all(map(_SAVED_FLOAT.fullmatch, ends)), all(map(_is_whole, ends))
    if (size > 2 + fields and not takes_presence(request.algebra)) or (not could_be_ids and (saved or "inf" in ends)):
        return True
    if saved or all(re.fullmatch(r"0(\.0*)?", x) for x in diagonal):
        raise InputError(f"this may be a matrix, or {size} edges. Pass layout='matrix' or layout='edges'.")
    return False


def _with_numbers_for_labels(table: Table) -> Table:
    rows = ["", *map(str, range(len(table.lines)))]
    return table._replace(lines=[0, *table.lines], columns=[rows, *([str(i), *x] for i, x in enumerate(table.columns))])


def _is_adjacency(table: Table) -> bool:
    corner, *across = table.first
    down = [cell.strip() for cell in table.columns[0][1 : len(across) + 2]]
    if sorted(across) == sorted(down) and named_ends(table.first) is None:
        return corner == "" or not (is_numeral(corner) or corner in across)
    cells = [cell.strip() for column in table.columns[1:] for cell in column[1:20]]
    counted = down == [str(i) for i in range(len(down))] and not all(map(is_numeral, across))
    weights = all(is_numeral(x) or x in _NO_EDGE for x in cells)
    return corner == "" and named_ends(across) is None and not counted and weights


def _adjacency(table: Table, request: Request, likely: str | None) -> Matrix:
    across, down = table.first[1:], [cell.strip() for cell in table.columns[0][1:]]
    request = request.noting("an adjacency table, from rows to columns")
    for side, names in (("column", across), ("row", down)):
        name, count = Counter(names).most_common(1)[0] if names else ("", 0)
        if count > 1 or "" in names:
            fault = f"{brief(name)} {count} times" if count > 1 else "one with none"
            raise InputError(f"each {side} of an adjacency table needs a label of its own; got {fault}")
    for name in set(down) ^ set(across):
        if _SHEET_ERROR.fullmatch(name):
            raise InputError(f"each row and column of an adjacency table needs a label; got {name!r}")
        if _TOTAL.fullmatch(name):
            raise InputError(f"an adjacency table must hold weights only; got a row or column of {name!r}")
    texts = objects([cell.strip() for column in table.columns[1:] for cell in column[1:]])
    blank = {*_NO_EDGE, *(MISSING if request.drops else ())}
    present = np.flatnonzero([x.lower() not in blank for x in texts])
    heads, tails = np.divmod(present, len(down))

    def locate(position: int) -> str:
        return f"line {table.lines[tails[position] + 1]}, column {across[heads[position]]!r}"

    values = request.values(0, texts[present].tolist(), locate, likely)
    names = _labels(down + across).tolist()
    rows, columns = Labels(names[: len(down)]), Labels(names[len(down) :])
    if request.absent is None and len(present) == len(texts) and set(down) == set(across):
        warn_of_zeros(request.algebra, values, values[objects(down)[tails] == objects(across)[heads]])
    if set(down) != set(across) and request.nodes is None:
        return request.build(rows, columns, tails, heads, [values], locate)
    labels = rows if request.nodes is None else Labels.checked("nodes", request.nodes)
    if not table.lines[0] and len(labels) == len(rows) == len(columns):  # it had no labels of its own
        rows = columns = labels
    ends = labels.positions(rows, "each row")[tails], labels.positions(columns, "each column")[heads]
    return request.build(labels, labels, *ends, [values], locate)


def _table(rows: Rows, request: Request, spaced: bool) -> tuple[Table, bool]:
    """Also gives whether it is an adjacency table."""
    table = find_table(rows, [name for name in request.names if isinstance(name, str)], spaced)
    if _is_bare_matrix(table, request):
        return _with_numbers_for_labels(table), True
    possible = not request.names and request.weight is None and request.header is not False and len(table.lines) > 1
    adjacency = request.layout == "matrix" or (not request.layout and possible and _is_adjacency(table))
    if table.first_is_short and not adjacency:
        raise InputError(f"line {table.lines[0]} has one cell fewer than the lines below it")
    return table, adjacency


def from_rows(rows: Rows, request: Request, likely: str | None, spaced: bool = False) -> Matrix:
    """`likely` is the decimal mark that the file's delimiter suggests."""
    table, adjacency = _table(rows, request, spaced)
    return _adjacency(table, request, likely) if adjacency else _Text(table, request, likely).matrix()


def _quickly(text: str, delimiter: str, request: Request) -> Matrix:
    """What the table is, is decided from its start."""
    table, adjacency = _table(text_rows(text[: 1 << 15].rpartition("\n")[0], delimiter), request, delimiter == " ")
    worded = any(part.reads_text for part in request.algebra._edge_carrier.parts.values())
    exact = worded or request.dtype == "object" or request.decimal == "," or callable(request.weight)
    if adjacency or exact or len(table.lines) <= max(_SAMPLED_ROWS, table.width) or len(table.columns) != table.width:
        raise quick.Irregular
    edges = _Text(table, request, None)
    layout = layout_of(request, edges.header, edges.numeric)
    start = len("\n".join(text[: 1 << 15].split("\n")[: table.lines[edges.skip] - 1]))
    ends = (layout.source, layout.target)
    text = text if table.lines[edges.skip] > 1 else "\n" + text
    marks = [*(f"\n{mark}" for mark in "#%/`" if text.find(mark, start) > 0), *"," * (delimiter != ",")]
    if any(text.find(mark, start) >= 0 for mark in marks):  # a comment, or a decimal comma
        raise quick.Irregular
    names = [x.strip() for i in ends for x in edges.sample[i]]
    longest = 0 if all(x.lstrip("-").isdigit() for x in names) else max(len(x.encode()) for x in names)
    room = f"S{8 * (longest // 4 + 1) if longest < 12 else 8 * (longest // 2)}"
    widths = dict.fromkeys(ends * bool(longest), room)
    edges.columns = quick.columns_of(text, start, delimiter, table.width, ends, widths)
    kinds = {edges.columns[i].dtype.kind for i in ends}
    if kinds not in ({"i"}, {"S"}) or any(edges.columns[i].dtype.kind not in "if" for i in layout.weights):
        raise quick.Irregular
    matrix = edges.matrix()
    if edges.skip and kinds == {"S"} and not named_ends(edges.header) and set(table.first[:2]) & set(matrix._rows):
        raise quick.Irregular  # the header may be an edge after all
    return matrix


def read_delimited(text: str, request: Request) -> Matrix:
    delimiter = delimiter_of(text)
    if len(text) > quick.LARGE:
        with suppress(quick.Irregular, InputError):  # the careful reading names the line of a fault
            return _quickly(text, delimiter, request)
    return from_rows(text_rows(text, delimiter), request, "," if delimiter == ";" else None, delimiter == " ")
