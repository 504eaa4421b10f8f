"""Opens a graph file of any supported format."""

import os
import re
from collections.abc import Callable, Hashable, Iterable, Iterator
from pathlib import Path
from typing import IO, Any, TypeVar

from .._algebra import Algebra, Weight, dtype_name
from .._errors import BackendError, InputError, brief, require
from .._matrix import Matrix
from .._system import require_memory
from .formats import read_dimacs, read_matrix_market, read_pajek, read_tntp
from .frames import from_table
from .markup import read_edge_dicts, read_gml, read_graphml
from .request import Request
from .table import sheet_rows
from .tables import from_rows, read_delimited
from .text import decoded, unzipped

T = TypeVar("T")

# A format goes by how its text begins, or else by the file's suffix.
_FORMATS = (
    (r"\s*%%?matrixmarket", (".mtx", ".mm"), read_matrix_market),
    (r"\s*(<\?xml|<graphml|<!--)", (".graphml",), read_graphml),
    (r"(\s*c\b.*\n)*+\s*p\s+(sp|tw|edge)\s+\d+\s+\d", (".gr", ".dimacs"), read_dimacs),
    (r"(\s*%.*\n)*+\s*\*(vertices|network)\b", (".paj",), read_pajek),
    (r"(\s*~.*\n)*+\s*<(number of|total od)", (), read_tntp),
    (r"(\s*(#|creator |version ).*\n)*+\s*graph\s*\[", (".gml",), read_gml),
    (r"(\s*#.*\n)*+\s*\S.*[\s,;]\{('.*)?\}[ \t]*(\n|$)", (), read_edge_dicts),
)


def _content(path: Any) -> bytes:
    if hasattr(path, "read"):
        content = path.read()
        return b"\xef\xbb\xbf" + content.encode() if isinstance(content, str) else bytes(content)
    require(isinstance(path, str | os.PathLike), "path", "a file name or an open file", path)
    try:
        file = Path(path).expanduser()
        require_memory(file.stat().st_size, "Reading the file")
        return file.read_bytes()
    except (OSError, ValueError) as error:
        raise InputError(f"path must name a readable file: {getattr(error, 'strerror', error)}") from None


def _opened(path: Any, parse: Callable[[bytes, str], T]) -> T:
    name = os.fspath(path) if isinstance(path, str | os.PathLike) else str(getattr(path, "name", "the file"))
    try:
        return parse(unzipped(_content(path)), name)
    except InputError as error:
        raise type(error)(f"{name}: {error}") from None


def _from_workbook(content: bytes, request: Request, sheet: str | None) -> Matrix:
    matrices, errors = {}, []
    for name, rows in sheet_rows(content, sheet).items():
        try:
            matrices[name] = from_rows(rows, request, None)
        except InputError as error:
            errors.append((len(rows), f"sheet {name!r}: {error}"))
    # A sheet of notes may be passed over, but not one that looks like a table with a fault in it.
    faults = [error for error in errors if "no table was found" not in error[1]] or errors * (not matrices)
    if len(matrices) > 1 or (matrices and faults):
        others = "".join(f", and {text}" for _, text in faults)
        raise InputError(f"sheet= must say which table to read; {brief(list(matrices))} can be read{others}")
    if not matrices:
        raise InputError(max(faults, default=(0, "the workbook is empty"))[1])
    return next(iter(matrices.values()))


def _from_parquet(content: bytes, request: Request) -> Matrix:
    try:
        from pyarrow import ArrowException, BufferReader, parquet
    except ImportError:
        raise BackendError("Parquet needs pyarrow, which is missing: install this package's parquet extra.") from None
    try:
        file = parquet.ParquetFile(BufferReader(content))
        require_memory(32 * file.metadata.num_rows * file.metadata.num_columns, "Reading the table")
        frame = file.read().to_pandas()
    except (ArrowException, OSError, ValueError) as error:
        raise InputError(f"this is not a readable Parquet file: {error}") from None
    return from_table(request, frame)


def _parsed(content: bytes, name: str, request: Request, sheet: str | None, encoding: str | None) -> Matrix:
    if content.startswith(b"PK\x03\x04"):
        return _from_workbook(content, request, sheet)
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError("this is an old or encrypted Excel file. Save it as plain xlsx or CSV.")
    if sheet is not None:
        raise InputError(f"sheet applies to an xlsx workbook; got sheet={sheet!r} for a text file")
    if content.startswith(b"PAR1") and b"\0" in content:
        return _from_parquet(content, request)
    text, suffix = decoded(content, encoding), Path(re.sub(r"\.(gz|xz|bz2)$", "", name.lower())).suffix
    readers = [reader for start, _, reader in _FORMATS if re.match(start, text[: 1 << 16], re.IGNORECASE)]
    readers += [reader for _, suffixes, reader in _FORMATS if suffix in suffixes]
    return [*readers, read_delimited][0](text, request)


def read(
    path: str | os.PathLike[str] | IO[Any],
    algebra: Algebra,
    *,
    weight: Weight = None,
    source: str | int | None = None,
    target: str | int | None = None,
    directed: bool | None = None,
    nodes: Iterable[Hashable] | None = None,
    absent: Any = None,
    missing: str = "raise",
    dtype: Any = None,
    header: bool | None = None,
    layout: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
) -> Matrix:
    """A matrix from delimited text, xlsx, Parquet, Matrix Market, DIMACS, Pajek, TNTP, GML or GraphML, zipped or not.

    `weight`, `source` and `target` are column names, or positions from 0, and `weight` may be a function of an edge's
    attributes. `header`, `layout`, `decimal`, `encoding` and `sheet` are needed only where the file leaves a doubt,
    and then the error says so. The other options are those of `Algebra.matrix`.

    >>> import io
    >>> file = io.StringIO("from,to,km,speed\\na,b,30,60")
    >>> list(sd.read(file, sd.min_plus, weight=lambda e: e["km"] / e["speed"]).edges())
    [('a', 'b', 0.5)]
    """
    require(isinstance(algebra, Algebra), "algebra", "an algebra, such as min_plus", algebra)
    dtype, nodes = None if dtype is None else dtype_name(dtype), list(nodes) if isinstance(nodes, Iterator) else nodes
    request = Request(algebra, weight, source, target, directed, nodes, absent, dtype, missing, header, decimal, layout)
    return _opened(path, lambda content, name: _parsed(content, name, request, sheet, encoding))


def read_text(path: Any, parse: Callable[[str], T]) -> T:
    return _opened(path, lambda content, name: parse(decoded(content, None)))
