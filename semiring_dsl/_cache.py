"""The per-user disk cache of verdicts and machine code. Anything in it may be deleted."""

import contextlib
import hashlib
import os
import tempfile
from functools import cache
from pathlib import Path

from platformdirs import user_cache_path

_CHECKSUM_BYTES = 32


def digest(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:32]


@cache
def code_digest(*folders: str) -> str:
    """Identifies the library code that makes an entry, so that an upgrade never meets a stale one."""
    root = Path(__file__).parent
    return digest(*(path.read_bytes() for folder in folders for path in sorted((root / folder).glob("*.py"))))


def location(name: str) -> Path:
    return Path(os.environ.get("SEMIRING_DSL_CACHE") or user_cache_path("semiring_dsl")) / name


def _checksum(name: str, content: bytes) -> bytes:
    return hashlib.sha256(name.encode() + content).digest()


def load(name: str) -> bytes | None:
    """The entry, or None if it is missing or damaged."""
    try:
        stored = location(name).read_bytes()
    except OSError:
        return None
    content = stored[_CHECKSUM_BYTES:]
    return content if _checksum(name, content) == stored[:_CHECKSUM_BYTES] else None


def save(name: str, content: bytes) -> None:
    """Write atomically, so processes may race. A cache that cannot be written only costs time."""
    path = location(name)
    with contextlib.suppress(OSError):
        path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        handle, temporary = tempfile.mkstemp(dir=path.parent, suffix=".tmp")
        try:
            with os.fdopen(handle, "wb") as file:
                file.write(_checksum(name, content) + content)
            os.replace(temporary, path)
        finally:
            Path(temporary).unlink(missing_ok=True)
