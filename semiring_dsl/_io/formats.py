"""The standard graph formats: DIMACS, Matrix Market and GraphML.

The first two are parsed here, because SciPy's reader names no line and stops silently at a decimal comma.
"""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Any
from xml.etree.ElementTree import ParseError

import numpy as np

from .._errors import InputError, brief
from .._matrix.labels import Labels
from .._matrix.matrix import Matrix
from .._scalar.arrays import Array
from .arrays import warn_of_zeros
from .fields import takes_presence
from .graphs import from_networkx
from .tables import Request
from .text import Locate, is_numeral, labels_from, require_plausible


def _lines(text: str, comment: str) -> tuple[list[int], list[str]]:
    lines = list(map(str.strip, text.split("\n")))
    numbers = [number for number, line in enumerate(lines, 1) if line and line[0] not in comment]
    return numbers, [lines[number - 1] for number in numbers]


def _words(lines: Sequence[str], width: int, locate: Locate, form: str) -> list[list[str]]:
    """The columns of lines that must each have `width` words."""
    counts = np.fromiter((len(line.split()) for line in lines), np.int64, len(lines))
    for position in np.flatnonzero(counts != width)[:1]:
        raise InputError(f"{locate(position)} must be {form}; got {brief(lines[position])}")
    words = " ".join(lines).split()
    return [words[i::width] for i in range(width)]


def _positions(words: Sequence[str], count: int, locate: Locate) -> Array:
    try:
        ids = np.array(words, np.int64)
    except (ValueError, OverflowError):
        ids = np.array([int(word) if re.fullmatch("[0-9]{1,18}", word) else 0 for word in words])
    for position in np.flatnonzero((ids < 1) | (ids > count))[:1]:
        raise InputError(
            f"{locate(position)}: a node must be a whole number from 1 to {count:,}; got {brief(words[position])}"
        )
    return (ids - 1).astype(np.int32)


def _require_count(claimed: int, found: int, line: int) -> None:
    if claimed != found:
        raise InputError(
            f"line {line} promises {claimed:,} entries, and the file has {found:,}. It may have been cut short."
        )


def _build(request: Request, shape: Sequence[int], tails: Array, heads: Array, values: Array, locate: Locate) -> Matrix:
    for name in ("weight", "source", "target", "nodes"):
        if getattr(request, name) is not None:
            raise InputError(
                f"{name} does not apply to this format, which has numbered nodes and one weight; got "
                f"{brief(getattr(request, name))}"
            )
    rows = Labels(range(1, shape[0] + 1))
    columns = rows if shape[0] == shape[1] else Labels(range(1, shape[1] + 1))
    return request.build(rows, columns, tails, heads, [values], locate)


def read_dimacs(text: str, request: Request) -> Matrix:
    numbers, lines = _lines(text, "cC")
    header = re.fullmatch(r"p\s+sp\s+(\d{1,40})\s+(\d{1,40})", lines[0] if lines else "", re.IGNORECASE)
    if header is None:
        raise InputError(
            f"line {numbers[0] if lines else 1} must be 'p sp NODES ARCS'; got {brief(lines[0] if lines else '')}"
        )
    n, m = map(int, header.groups())
    require_plausible(n, m, len(text), f"line {numbers[0]}")

    def locate(position: int) -> str:
        return f"line {numbers[position + 1]}"

    form = "'a TAIL HEAD WEIGHT'"
    kinds, tails, heads, weights = _words(lines[1:], 4, locate, form)
    for kind in set(kinds) - {"a", "A"}:
        raise InputError(f"{locate(kinds.index(kind))} must be {form}; got {brief(lines[kinds.index(kind) + 1])}")
    _require_count(m, len(kinds), numbers[0])
    values = np.ones(m, bool) if takes_presence(request.algebra) else request.numbers(weights, locate)
    return _build(request, (n, n), _positions(tails, n, locate), _positions(heads, n, locate), values, locate)


def read_matrix_market(text: str, request: Request) -> Matrix:
    kinds = r"(coordinate|array)\s+(real|double|integer|pattern)\s+(general|symmetric|skew-symmetric)"
    banner = re.match(rf"\s*%%?matrixmarket\s+matrix\s+{kinds}\s", text[:400].lower() + "\n")
    if banner is None:
        needed = "'%%MatrixMarket matrix', then coordinate or array, real, integer or pattern, and the symmetry"
        raise InputError(f"line 1 must be {needed}; got {brief(text.strip().partition(chr(10))[0])}")
    listed, valued, symmetry = banner[1] == "coordinate", banner[2] != "pattern", banner[3]
    numbers, lines = _lines(text, "%")
    if not lines or not re.fullmatch(r"\d{1,40}" + r"\s+\d{1,40}" * (1 + listed), lines[0]):
        raise InputError(
            f"line {numbers[0] if lines else 2} must give the rows, the columns{' and the entries' * listed}; got "
            f"{brief(lines[:1])}"
        )
    rows, columns, *counted = map(int, lines[0].split())
    if symmetry != "general" and rows != columns:
        raise InputError(f"line {numbers[0]}: a {symmetry} matrix must be square; got {rows:,} x {columns:,}")
    skew = symmetry == "skew-symmetric"
    count = counted[0] if listed else rows * columns if symmetry == "general" else rows * (rows + 1 - 2 * skew) // 2
    require_plausible(max(rows, columns), count, len(text), f"line {numbers[0]}")

    def locate(position: int) -> str:
        return f"line {numbers[lines_of[position] + 1]}"

    lines_of = np.arange(len(lines) - 1)
    words = _words(
        lines[1:], 2 * listed + valued, locate, " and ".join(["a row, a column"] * listed + ["a value"] * valued)
    )
    _require_count(count, len(lines) - 1, numbers[0])
    if listed:
        tails, heads = _positions(words[0], rows, locate), _positions(words[1], columns, locate)
    else:  # column by column
        heads, tails = np.divmod(np.arange(count), rows) if symmetry == "general" else np.triu_indices(rows, int(skew))
    values = request.numbers(words[-1], locate) if valued else np.ones(count, int)
    if not listed and request.absent is None:
        warn_of_zeros(request.algebra, values, values[tails == heads])
    if symmetry != "general" and request.directed is not False:
        mirrored = np.flatnonzero(tails != heads)
        lines_of = np.concatenate([lines_of, mirrored])
        tails, heads = np.concatenate([tails, heads[mirrored]]), np.concatenate([heads, tails[mirrored]])
        values = np.concatenate([values, -values[mirrored] if skew else values[mirrored]])
    elif skew:
        raise InputError("directed=False needs weights that are the same both ways; got a skew-symmetric matrix")
    return _build(
        request, (rows, columns), tails, heads, values != 0 if takes_presence(request.algebra) else values, locate
    )


def read_graphml(text: str, request: Request) -> Matrix:
    import networkx as nx

    if "<!ENTITY" in text:
        raise InputError("GraphML must not define entities, which could expand without bound")
    if request.source is not None or request.target is not None:
        raise InputError("source and target name the columns of a table; got a GraphML file")
    try:
        graph = nx.parse_graphml(re.sub(r"^\s*<\?xml[^>]*>", "", text), force_multigraph=True)
    except (ParseError, nx.NetworkXError, ValueError, KeyError) as error:
        raise InputError(f"this is not valid GraphML: {error}") from None
    written = len(re.findall(r"<(?:\w+:)?edge\s", re.sub(r"<!--.*?-->|<!\[CDATA\[.*?\]\]>", "", text, flags=re.DOTALL)))
    if graph.number_of_edges() != written:
        raise InputError(
            f"GraphML must hold one graph, whose parallel edges have distinct ids; {graph.number_of_edges():,} of "
            f"{written:,} edges do"
        )
    for tail, head, data in graph.edges(data=True):
        data.pop("id", None)
        for name, value in (graph.graph.get("edge_default", {}) | data).items():
            data[name] = _attribute_value(request, value, f"the edge {tail!r} → {head!r}")
    graph = nx.relabel_nodes(graph, dict(zip(graph, labels_from(list(graph)).tolist(), strict=True)))
    return from_networkx(
        request.algebra, graph, request.weight, request.absent, request.dtype, request.nodes, request.directed
    )


def _attribute_value(request: Request, value: Any, edge: str) -> Any:
    """Many tools declare every attribute a string."""
    plain = isinstance(value, str) and is_numeral(value) and ("," not in value or request.decimal is not None)
    return request.numbers([value], lambda position: edge).tolist()[0] if plain else value
