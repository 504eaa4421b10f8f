"""What the machine allows: memory, cores, and locks that survive a fork."""

import contextlib
import os
import threading
from collections.abc import Iterator
from functools import cache
from pathlib import Path

from ._errors import LimitError

_ALWAYS_FITS = 32 << 20
_GROUPS, _OWN_GROUP = Path("/sys/fs/cgroup"), Path("/proc/self/cgroup")


def _limits(controller: str, *names: str) -> Iterator[list[int]]:
    """The numbers in these files, for our control group and each one above it, all of which bind."""
    with contextlib.suppress(OSError):
        for _, controllers, path in (line.split(":", 2) for line in _OWN_GROUP.read_text().splitlines()):
            own = Path(path.lstrip("/"))
            for group in (own, *own.parents) if not controllers or controller in controllers.split(",") else ():
                with contextlib.suppress(OSError, ValueError):  # no limit is written as "max"
                    yield [int(x) for name in names for x in (_GROUPS / controllers / group / name).read_text().split()]


def available_memory() -> int:
    import psutil

    process = psutil.Process()
    used = process.memory_info()
    limits = [*_limits("memory", "memory.max"), *_limits("memory", "memory.limit_in_bytes")]
    room = [psutil.virtual_memory().available, *(limit - used.rss for (limit,) in limits)]
    if hasattr(psutil, "RLIMIT_AS") and (cap := process.rlimit(psutil.RLIMIT_AS)[0]) > 0:
        room.append(cap - used.vms)
    return max(0, int(min(room)))


def size_text(size: float) -> str:
    for unit in ("bytes", "kB", "MB", "GB", "TB"):
        if size < 999.5:
            return f"{size:.3g} {unit}"
        size /= 1000
    return f"{size:.3g} PB"


def fits_in_memory(size: float) -> bool:
    return size <= _ALWAYS_FITS or size <= available_memory()


def require_memory(size: float, what: str, remedy: str = "") -> None:
    if not fits_in_memory(size):
        free = size_text(available_memory())
        raise LimitError(f"{what} needs {size_text(size)}, and {free} is free. {remedy}".strip())


@cache
def _quota() -> int:
    quotas = [*_limits("cpu", "cpu.max"), *_limits("cpu", "cpu.cfs_quota_us", "cpu.cfs_period_us")]
    return min((-(-quota // period) for quota, period in quotas if quota > 0), default=1 << 20)


def core_count() -> int:
    return min(_quota(), len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1)


def fork_safe_lock() -> threading.RLock:
    """A lock that a fork waits for, so that no child inherits half-done work."""
    lock = threading.RLock()
    if hasattr(os, "register_at_fork"):
        os.register_at_fork(before=lock.acquire, after_in_parent=lock.release, after_in_child=lock._at_fork_reinit)  # type: ignore[attr-defined]
    return lock
