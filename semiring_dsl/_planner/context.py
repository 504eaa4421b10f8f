"""The options of one computation."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Any

from .._algebra.base import Algebra
from .._backends.cuda import device
from .._backends.selection import Engine
from .._backends.session import Session
from .._errors import require_choice, require_count, require_flag
from .._matrix.storage import Storage

BACKENDS = ("auto", "numba", "cupy", "dask", "python")

_WORTH_A_GPU = 0.5  # seconds on the CPU; less would not repay starting the device and copying


@dataclass
class Context:
    method: str = "auto"
    backend: str = "auto"
    paths: bool = False
    assumed: frozenset[str] = frozenset()
    session: Session = field(default_factory=Session)
    dry: bool = False  # only explaining

    @classmethod
    def checked(
        cls,
        algebra: Algebra,
        methods: tuple[str, ...],
        method: str = "auto",
        backend: str = "auto",
        paths: bool = False,
        progress: bool | None = None,
        threads: int | None = None,
        assume: Iterable[str] = (),
        max_terms: int = 1_000_000,
    ) -> Context:
        require_choice("method", method, methods)
        require_choice("backend", backend, BACKENDS)
        session = Session(
            None if threads is None else require_count("threads", threads, 1),
            None if progress is None else require_flag("progress", progress),
            require_count("max_terms", max_terms, 1),
        )
        return cls(method, backend, require_flag("paths", paths), algebra._law_set(assume), session)

    def engine(self, gpu: bool = False) -> Engine:
        return Engine("cupy" if gpu else "auto" if self.backend == "cupy" else self.backend, self.session)

    def wants_gpu(self, seconds: float, *operands: Storage) -> bool:
        if self.backend != "auto":
            return self.backend == "cupy"
        return any(operand.on_device for operand in operands) or (seconds > _WORTH_A_GPU and device.is_present())

    def later(self, **changes: Any) -> Context:
        """For follow-up work on the CPU, such as finding a route, with a free choice of method."""
        session = Session(self.session._threads, False, self.session.max_terms)
        session.quiet = True
        backend = "python" if self.backend == "python" else "auto"
        return replace(self, **{"method": "auto", "backend": backend, "paths": False, "session": session, **changes})
