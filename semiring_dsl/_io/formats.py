"""The formats of numbered nodes: DIMACS, PACE, Matrix Market, Pajek and TNTP.

They are parsed here, because SciPy's reader names no line and stops silently at a decimal comma, and NetworkX's makes
a Pajek file's edges one-way.
"""

import re
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from .._errors import InputError, bad_argument, brief, warn
from .._matrix import Labels, Matrix
from .._scalar import Array, picked
from . import quick
from .arrays import warn_of_zeros
from .columns import named_ends, takes_presence
from .graphs import parsed_columns
from .request import Request
from .tables import from_rows
from .text import Locate, among, labels_from, require_plausible

_TNTP_COLUMNS = "init_node term_node capacity length free_flow_time b power speed toll link_type"


def _lines(text: str, comment: str) -> tuple[list[int], list[str]]:
    lines = list(map(str.strip, text.split("\n")))
    numbers = [number for number, line in enumerate(lines, 1) if line and line[0] not in comment]
    return numbers, [lines[number - 1] for number in numbers]


class _Listing:
    """A header line, and then lines that each have the same number of words."""

    def __init__(self, text: str, comment: str) -> None:
        first = re.search(rf"^[^\S\n]*([^\s{comment}].*)", text, re.MULTILINE)
        self.text, self.comment, self.header = text, comment, first[1].strip() if first else ""
        self.line, self._start = text.count("\n", 0, first.start() if first else 0) + 1, first.end() if first else 0

    def locate(self, position: int) -> str:
        return f"line {_lines(self.text, self.comment)[0][position + 1]}"

    def columns(self, width: int, count: int, form: str, request: Request, mark: str = "") -> list[Any]:
        """Arrays of numbers from a large and regular file, and otherwise lists of words. Each line has `mark` first."""
        columns = None
        with suppress(quick.Irregular):
            if len(self.text) > quick.LARGE and request.dtype != "object" and request.decimal != ",":
                kinds = {0: "S2"} if mark else {}
                columns = quick.columns_of(self.text, self._start, " ", width + bool(mark), (), kinds)
                columns = columns if not mark or (columns.pop(0) == mark.encode()).all() else None
        found = "".join(x.dtype.kind for x in columns or ())
        if not (columns and len(columns[0]) == count and found in ("i", "f", "ii", "iii", "iif")):  # nodes are whole
            rows = [line.split() for line in _lines(self.text, self.comment)[1][1:]]
            for position, row in enumerate(rows):
                if len(row) != width + bool(mark) or (mark and row[0].lower() != mark):
                    raise InputError(f"{self.locate(position)} must be {form}; got {brief(' '.join(row))}")
            _require_count(count, len(rows), self.line)
            columns = [[row[i] for row in rows] for i in range(bool(mark), width + bool(mark))]
        return columns


def _positions(words: Any, count: int, locate: Locate) -> Array:
    try:
        ids = words = np.array(words, np.int64)
    except (ValueError, OverflowError):
        ids = np.array([int(word) if re.fullmatch("[0-9]{1,18}", word) else 0 for word in words])
    for position in np.flatnonzero((ids < 1) | (ids > count))[:1]:
        came = brief(str(words[position]))
        raise InputError(f"{locate(position)}: a node must be a whole number from 1 to {count:,}; got {came}")
    return (ids - 1).astype(np.int32)


def _require_count(claimed: int, found: int, line: int) -> None:
    if claimed != found:
        raise InputError(f"line {line} promises {claimed:,} entries, and the file has {found:,}. Was it cut short?")


def _numbered(count: int) -> Labels:
    return Labels(range(1, count + 1))


def _build(
    request: Request, sides: Sequence[Labels], ends: Sequence[Array], words: Any, locate: Locate, two_way: Any = None
) -> Matrix:
    """`words` are the weights as text or as numbers, or None where there are none."""
    refused = "source target nodes" + " weight" * (not callable(request.weight))
    request.refuse(refused, "a format of numbered nodes and one weight")
    kept, values = None, words
    if words is None or (takes_presence(request.algebra) and not callable(request.weight)):
        values = np.ones(len(ends[0]), int)
    elif not isinstance(words, np.ndarray) and request.drops:
        kept, (values,) = parsed_columns(request, [words], locate)
    elif not isinstance(words, np.ndarray):
        values = request.numbers(words, locate)
    if callable(request.weight):
        tails, heads = map(Labels.take, sides, ends if kept is None else picked(ends, kept))
        values = request.computed(zip(tails, heads, ({"weight": x} for x in values.tolist()), strict=True))
    request = request.noting("every weight 1" * (words is None))
    return request.build(sides[0], sides[1], ends[0], ends[1], [values.copy()], locate, two_way, kept)


def read_dimacs(text: str, request: Request) -> Matrix:
    listing = _Listing(text, "cC")
    header = re.fullmatch(r"p\s+(sp|tw|edge)\s+(\d{1,40})\s+(\d{1,40})", listing.header.lower())
    if header is None:
        raise bad_argument(f"line {listing.line}", "'p sp NODES ARCS' or 'p tw NODES EDGES'", listing.header)
    n, m = int(header[2]), int(header[3])
    weighted, mark = header[1] == "sp", {"sp": "a", "tw": "", "edge": "e"}[header[1]]
    require_plausible(n, m, len(text), f"line {listing.line}")
    form = repr(f"{mark} TAIL HEAD{' WEIGHT' * weighted}".strip())
    columns, nodes = listing.columns(2 + weighted, m, form, request, mark), _numbered(n)
    ends, request = [_positions(x, n, listing.locate) for x in columns[:2]], request.as_the_file_says(weighted)
    words = columns[2] if weighted else None
    return _build(request.noting(f"DIMACS p {header[1]}"), (nodes, nodes), ends, words, listing.locate)


def read_matrix_market(text: str, request: Request) -> Matrix:
    kinds = r"(coordinate|array)\s+(real|double|(?:unsigned-)?integer|pattern)\s+(general|symmetric|skew-symmetric)"
    banner = re.match(rf"\s*%%?matrixmarket\s+matrix\s+{kinds}\s", text[:400].lower() + "\n")
    if banner is None or banner.groups()[:2] == ("array", "pattern"):
        needed = "'%%MatrixMarket matrix', then coordinate or array, real, integer or pattern, and the symmetry"
        raise InputError(f"line 1 must be {needed}; got {brief(text.strip().partition(chr(10))[0])}")
    listed, valued, symmetry = banner[1] == "coordinate", banner[2] != "pattern", banner[3]
    listing = _Listing(text, "%")
    if not re.fullmatch(r"\d{1,40}" + r"\s+\d{1,40}" * (1 + listed), listing.header):
        needed = f"the rows, the columns{' and the entries' * listed}"
        raise InputError(f"line {listing.line} must give {needed}; got {brief(listing.header)}")
    rows, columns, *counted = map(int, listing.header.split())
    if symmetry != "general" and rows != columns:
        raise InputError(f"line {listing.line}: a {symmetry} matrix must be square; got {rows:,} x {columns:,}")
    skew = symmetry == "skew-symmetric"
    if skew and request.directed is False:
        raise InputError("directed=False needs weights that are the same both ways; got a skew-symmetric matrix")
    count = counted[0] if listed else rows * columns if symmetry == "general" else rows * (rows + 1 - 2 * skew) // 2
    require_plausible(max(rows, columns), count, len(text), f"line {listing.line}")
    form = " and ".join(["a row, a column"] * listed + ["a value"] * valued)
    words = listing.columns(2 * listed + valued, count, form, request)
    if listed:
        tails, heads = _positions(words[0], rows, listing.locate), _positions(words[1], columns, listing.locate)
    elif symmetry == "general":  # column by column
        heads, tails = np.divmod(np.arange(count), rows or 1)
    else:
        heads, tails = np.triu_indices(rows, int(skew))
    values = np.ones(count, int) if not valued else words[-1]
    if not isinstance(values, np.ndarray):
        gaps = [request.drops and x.lower() == "nan" for x in values]
        values = request.numbers(["inf" if gap else x for gap, x in zip(gaps, values, strict=True)], listing.locate)
        values = np.where(gaps, np.nan, values) if request.drops and count else values
    if not listed and request.absent is None:
        warn_of_zeros(request.algebra, values, values[tails == heads])
    places = np.flatnonzero(values != 0) if takes_presence(request.algebra) else np.arange(count)
    mirrored = places[tails[places] != heads[places]] if skew else places[:0]
    ends = [np.concatenate([a[places], b[mirrored]]) for a, b in ((tails, heads), (heads, tails))]
    values, places = np.concatenate([values[places], -values[mirrored]]), np.concatenate([places, mirrored])
    directed, nodes = False if symmetry == "symmetric" else request.directed, _numbered(rows)
    request = request.noting(f"Matrix Market, {symmetry}", directed=directed)
    sides = nodes, nodes if rows == columns else _numbered(columns)
    return _build(request, sides, ends, values, among(listing.locate, places))


def read_pajek(text: str, request: Request) -> Matrix:
    n, section, names, edges = -1, "", dict[int, str](), list[tuple[int, str, str, str | None, bool]]()
    for number, line in zip(*_lines(text, "%"), strict=True):
        words = line.split()
        if line[0] == "*":
            section = words[0].lower()
            if section == "*vertices" and n < 0 and re.fullmatch(r"[0-9]{1,40}", "".join(words[1:2])):
                require_plausible(n := int(words[1]), 0, len(text), f"line {number}")
            elif section not in (("*network",) if n < 0 else ("*arcs", "*edges", "*arcslist", "*edgeslist")):
                needed = "'*Vertices COUNT'" if n < 0 else "*Arcs, *Edges, *Arcslist or *Edgeslist"
                raise InputError(f"line {number} must be {needed}; got {brief(line)}")
        elif section == "*vertices":
            name = re.match(r'\S+\s+(?:"([^"]*)"|(\S+))', line)
            (node,) = _positions(words[:1], n, among("line {}".format, [number])).tolist()
            names[node] = "".join(name.groups("")) if name else ""
        elif n < 0 or len(words) < 2 - section.endswith("list"):
            raise InputError(f"line {number} must be an edge, after *Vertices and *Arcs or *Edges; got {brief(line)}")
        else:
            weighed = (words[2:] and not section.endswith("list") and not words[2].isalpha()) or words[2:3] == ["inf"]
            weight = words[2] if weighed else None
            heads = words[1:] if section.endswith("list") else words[1:2]
            edges += [(number, words[0], head, weight, section.startswith("*edges")) for head in heads]
    if n < 0:
        raise InputError("a Pajek file must have a line '*Vertices COUNT'; got none")
    lines, *ends, weights, two_way = list(zip(*edges, strict=True)) or [()] * 5
    listed = [names.get(x) or str(x + 1) for x in range(n if names else 0)]
    named = bool(listed) and len(set(listed)) == n
    nodes = Labels(labels_from(listed).tolist()) if named else _numbered(n)
    request = request.noting("Pajek", "nodes by number, as their names repeat" * (bool(listed) and not named))
    locate = among("line {}".format, lines)
    words = [x or "1" for x in weights] if any(weights) else None  # type: ignore[assignment]
    return _build(request, (nodes, nodes), [_positions(x, n, locate) for x in ends], words, locate, np.array(two_way))


def read_tntp(text: str, request: Request) -> Matrix:
    stated = re.findall(r"^\s*<([\w ]+)>[ \t]*([0-9]{1,40})\b", text[: 1 << 16], re.MULTILINE)
    facts = {name.upper(): int(x) for name, x in stated}
    numbers, lines = _lines(text, "<")
    trips = any(line.lower().startswith("origin") for line in lines[:100])
    if (n := facts.get(key := "NUMBER OF ZONES" if trips else "NUMBER OF NODES")) is None:
        raise InputError(f"a TNTP file must begin with its metadata; got no <{key}>")
    require_plausible(n, 0, len(text), f"<{key}>")
    rows = [(number, line) for number, line in zip(numbers, lines, strict=True) if line[0] != "~"]
    if trips:
        return _read_trips(rows, n, request.noting("a TNTP trip table"))
    table = [(number, line.rstrip(";").split()) for number, line in rows]
    _require_count(facts.get("NUMBER OF LINKS", len(table)), len(table), 1)
    width, notes = len(table[0][1]) if table else 2, [line[1:].strip(" \t;") for line in lines if line[0] == "~"]
    headers = [[x.strip() for x in cells if x.strip()] for line in notes for cells in (line.split("\t"), line.split())]
    header = next((x for x in headers if len(x) == width and named_ends(x)), _TNTP_COLUMNS.split()[:width])
    if (through := facts.get("FIRST THRU NODE", 1)) > 1:
        remedy = "With T the other nodes, use A + A.cols(T) @ A.rows(T).cols(T).star() @ A.rows(T)."
        warn(f"this network forbids passing through its zones, the nodes below {through}, and a closure may. {remedy}")
    nodes = range(1, n + 1) if request.nodes is None else request.nodes
    return from_rows([(0, header), *table], request.noting("TNTP", nodes=nodes, header=True, layout="edges"), None)


def _read_trips(rows: list[tuple[int, str]], n: int, request: Request) -> Matrix:
    origin, entries = None, list[tuple[int, str, str, str]]()
    for number, line in rows:
        if start := re.fullmatch(r"origin\s+(\S+)", line, re.IGNORECASE):
            origin = start[1]
            continue
        for pair in (item.split(":") for item in line.split(";") if item.strip()):
            if origin is None or len(pair) != 2:
                raise bad_argument(f"line {number}", "'Origin ZONE', or after one 'ZONE : TRIPS;'", line)
            entries.append((number, origin, pair[0].strip(), pair[1].strip()))
    (lines, *ends, amounts), zones = list(zip(*entries, strict=True)) or [()] * 4, _numbered(n)
    locate = among("line {}".format, lines)
    return _build(request, (zones, zones), [_positions(x, n, locate) for x in ends], list(amounts), locate)
