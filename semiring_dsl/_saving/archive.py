"""`save` and `load`: one zip file of a JSON document and .npy arrays."""

import json
import math
import os
import shutil
import struct
import zipfile
import zlib
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import IO, Any
from uuid import uuid4

import numpy as np

from .._algebra import Algebra, OverObjects
from .._errors import InputError, LimitError, bad_argument, brief, require, require_flag
from .._scalar import Array
from .._system import require_memory
from . import forms, old_pickles
from .values import decoded, encoded

_FORMAT, _DOCUMENT = "semiring_dsl", "document.json"
_CHUNK = 4 << 20


def _path(path: Any) -> Path:
    require(isinstance(path, str | os.PathLike), "path", "the name of a file", path)
    return Path(path).expanduser()


def _document(root: Any) -> tuple[dict[str, Any], list[Array]]:
    """Objects are listed once each, after all that they refer to. A loop can nest them too deeply for recursion."""
    listed: list[dict[str, Any]] = []
    arrays: list[Array] = []
    places: dict[int, tuple[dict[str, int], Any]] = {}  # with the object, so that its id stays its own
    waiting: list[tuple[Any, dict[str, int]]] = []

    def refer(value: Any) -> dict[str, int]:
        if id(value) not in places:
            places[id(value)] = {}, value
        reference = places[id(value)][0]
        if type(value) is np.ndarray and value.dtype.kind in "biufc" and value.ndim:
            arrays.extend([value] * (not reference))
            reference.setdefault("array", len(arrays) - 1)
        elif forms.name_of(value) is None:
            needed = "labels and entries that are text, numbers, dates or tuples of them, and no code"
            found = f"{brief(value)}, a {type(value).__name__}"
            raise InputError(f"save takes {needed}; got {found}. Convert it, or use pickle.")
        elif not reference:
            waiting.append((value, reference))
        return reference

    top, entries = encoded(root, refer), dict[int, dict[str, Any]]()
    while waiting:
        value, reference = waiting[-1]
        if id(value) not in entries:
            name = str(forms.name_of(value))
            entry = entries[id(value)] = {"form": name}
            entry["fields"] = {k: encoded(x, refer) for k, x in forms.FORMS[name].fields(value).items() if k != "code"}
        elif not waiting.pop()[1]:
            reference["object"] = len(listed)
            listed.append(entries[id(value)])
    return {"format": _FORMAT, "version": forms.VERSION, "objects": listed, "root": top}, arrays


def save(value: object, path: str | os.PathLike[str]) -> None:
    """Write an algebra, matrix, expression, result or Yard to a file, or a list or dict of them.

    The file is replaced in one step, so a save that fails leaves the old one whole.

    >>> sd.save(sd.min_plus.from_edges([("a", "b", 3), ("b", "c", 4)]).star().compute(), "routes.sdz")
    >>> sd.load("routes.sdz").path("a", "c")
    ['a', 'b', 'c']
    """
    require(not isinstance(value, str | os.PathLike), "value", "what is to be saved, with the path second", value)
    target, (document, arrays) = _path(path).resolve(), _document(value)
    if target.exists() and not target.is_file():
        raise bad_argument("path", "the name of a file, and not of a folder or device", str(path))
    temporary = target.with_name(f".{uuid4().hex}.tmp")
    try:
        with temporary.open("xb") as file:
            with zipfile.ZipFile(file, "w") as archive:
                archive.writestr(zipfile.ZipInfo(_DOCUMENT), json.dumps(document), zipfile.ZIP_DEFLATED, 1)
                for number, array in enumerate(arrays):
                    with archive.open(zipfile.ZipInfo(f"{number}.npy"), "w", force_zip64=True) as member:
                        np.lib.format.write_array(member, np.ascontiguousarray(array), allow_pickle=False)
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, temporary)
        temporary.replace(target)
    except OSError as error:
        raise InputError(f"path must be a file that can be written; got {str(path)!r}: {error.strerror}") from error
    finally:
        temporary.unlink(missing_ok=True)


def _checked_info(archive: zipfile.ZipFile, name: str, size: int) -> zipfile.ZipInfo:
    info = archive.getinfo(name)
    most = info.compress_size * (1 if info.compress_type == zipfile.ZIP_STORED else 1100)  # the limit of deflate
    if info.header_offset + info.compress_size > size or info.file_size > most:
        raise ValueError(f"{name} claims more than the file holds")
    require_memory(info.file_size, f"{name} of this file")
    return info


def _read_array(archive: zipfile.ZipFile, file: IO[bytes], info: zipfile.ZipInfo) -> Array:
    with archive.open(info) as member:
        np.lib.format.read_magic(member)
        (shape, by_columns, dtype), header = np.lib.format.read_array_header_1_0(member), member.tell()
        if dtype.kind not in "biufc" or by_columns or header + math.prod(shape) * dtype.itemsize != info.file_size:
            raise ValueError(f"the header of {info.filename} does not match what it holds")
        member.seek(0)
        if info.compress_type != zipfile.ZIP_STORED or info.file_size < _CHUNK:
            array = np.lib.format.read_array(member)
            return array.astype(dtype.newbyteorder("="), copy=False)
        checksum = zlib.crc32(member.read(header))
    # Straight into the array, while another thread checks what has come so far.
    file.seek(info.header_offset + 26)
    file.seek(sum(struct.unpack("<2H", file.read(4))) + header, os.SEEK_CUR)
    array = np.empty(shape, dtype)

    def check(part: Array) -> None:
        nonlocal checksum
        checksum = zlib.crc32(part.data, checksum)

    with ThreadPoolExecutor(1) as checker:
        for start in range(0, array.nbytes, _CHUNK):
            file.readinto(part := array.reshape(-1).view(np.uint8)[start : start + _CHUNK])  # type: ignore[attr-defined]
            checker.submit(check, part)
    if checksum != info.CRC:
        raise ValueError(f"{info.filename} fails its checksum")
    return array.astype(dtype.newbyteorder("="), copy=False)


def _supplied(algebra: Algebra | None, kind: str, name: str, **ignored: Any) -> Algebra:
    if not isinstance(algebra, OverObjects) or (algebra._kind, algebra.name) != (kind, name):
        raise bad_argument("algebra=", f"the {kind} {name!r} over Objects, whose code is not stored", algebra)
    return algebra


def _from_archive(file: IO[bytes], algebra: Algebra | None) -> Any:
    size, archive = os.fstat(file.fileno()).st_size, zipfile.ZipFile(file)
    document = json.loads(archive.read(_checked_info(archive, _DOCUMENT, size)))
    if document["format"] != _FORMAT:
        raise ValueError("it was not written by save")
    forms.require_version(document["version"])
    built: list[Any] = []
    arrays: dict[int, Array] = {}

    def referred(tag: str, number: int) -> Any:
        if tag == "array" and number not in arrays:
            arrays[number] = _read_array(archive, file, _checked_info(archive, f"{number}.npy", size))
        return arrays[number] if tag == "array" else built[number]

    for entry in document["objects"]:
        if (form := forms.FORMS.get(entry["form"])) is None:
            raise InputError(f"it holds a {brief(entry['form'])}, unknown to this release. Upgrade semiring_dsl.")
        fields = {name: decoded(x, referred) for name, x in entry["fields"].items()}
        built.append(_supplied(algebra, **fields) if form.kind is OverObjects else form.build(**fields))
    if algebra is not None and not any(x is algebra for x in built):
        raise InputError("algebra= is only for an algebra over Objects; this file holds its own")
    return decoded(document["root"], referred)


def load(path: str | os.PathLike[str], *, algebra: Algebra | None = None, trusted: bool = False) -> Any:
    """What `save` wrote, or a pickle from any release. No code in the file is run, and laws are decided afresh.

    `algebra` supplies one over Objects, whose code is not stored. `trusted=True` lets a pickle use classes of your
    own, and so run any code.

    >>> sd.save(sd.min_plus.from_edges([("a", "b", 1)]), "roads.sdz")
    >>> sd.load("roads.sdz")["a", "b"]
    1.0
    """
    trusted = require_flag("trusted", trusted)
    require(algebra is None or isinstance(algebra, Algebra), "algebra", "an algebra or None", algebra)
    try:
        file = _path(path).open("rb")
    except OSError as error:
        raise InputError(f"path must be a file that can be read; got {str(path)!r}: {error.strerror}") from None
    with file:
        try:
            return _from_archive(file, algebra) if file.peek(2)[:2] == b"PK" else old_pickles.load(file, trusted)
        except LimitError:
            raise
        except InputError as error:
            raise InputError(f"cannot load {str(path)!r}: {error}") from None
        except Exception as error:  # a damaged file can fail in any way at all
            cause = f"it is cut short, damaged or not from save ({type(error).__name__}: {str(error)[:180]})"
            raise InputError(f"cannot load {str(path)!r}: {cause}") from error
