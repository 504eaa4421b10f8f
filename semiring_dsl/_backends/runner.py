"""A program on a backend: its kernels, and its planes in the form that those kernels take."""

import math
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from .. import _upward
from .._scalar import Array, Planes, python_numbers
from .checked import from_int64, overflow, to_int64
from .cpu import target
from .cpu.source import interpreted, module_text
from .cpu.vocabulary import Kernel
from .program import EXACT, LABEL, Program, WordProgram
from .session import spans

if TYPE_CHECKING:
    from .backend import Backend

Kernels = tuple[Kernel, ...]

INTERPRETED_UPDATE = 5e-6  # seconds for one c ⊕ a ⊗ b without compiling
_ALIGNMENT = 64
_SHARED_COPY_BYTES = 4 << 20


class Unsettled(Exception):
    """Walks through `node` do not converge under this method. The planner works out why."""

    def __init__(self, node: int, cycle: Sequence[int] = (), labels: Sequence[Array] = ()) -> None:
        self.node, self.cycle, self.labels = node, list(cycle), labels
        self.conclusive = True  # no other method would do better


class Runner:
    """Kernels are interpreted if the program is exact, and compiled otherwise."""

    def __init__(self, program: Program, backend: "Backend") -> None:
        self.program, self.backend, self.session = program, backend, backend.session
        self.interpreted = program.mode == EXACT

    @property
    def description(self) -> tuple[str, str]:
        """What runs the kernels, by name and in a sentence."""
        if self.interpreted:
            return "python", self.backend.why_interpreted
        return "numba", "It runs as a kernel that numba compiles for this algebra."

    @property
    def shape(self) -> target.Shape:
        if self.interpreted:
            return target.SCALAR
        key, loaded = target.host(), self.program.loaded
        return loaded.get(key) or loaded.setdefault(key, target.shape_of(self.program, key))

    def source(self, kernels: Kernels) -> str:
        return module_text(self.program, kernels, self.shape)

    def load(self, *kernels: Kernel) -> list[Callable[..., Any]]:
        key, loaded = (kernels, self.interpreted or target.host()), self.program.loaded
        if key not in loaded:
            text = self.source(kernels)
            if self.interpreted:
                loaded[key] = interpreted(text, kernels)
            else:
                loaded[key] = _upward.native.compiled(text, kernels, self.program, self.session.compiling)
        return loaded[key]

    def has_loaded(self, kernels: Kernels) -> bool:
        return (kernels, target.host()) in self.program.loaded

    def seconds(self, scalar_updates: float = 0, vector_updates: float = 0) -> float:
        """A rough time on one thread, by which work is divided."""
        steps = self.program.update_steps
        if self.interpreted:
            return (scalar_updates + vector_updates) * INTERPRETED_UPDATE * (1 + min(steps, 200) / 20)
        return scalar_updates * (2 + min(steps, 100 + steps / 10) / 2) * 1e-9 + vector_updates * steps * 2e-11

    def empty(self, shape: Any, role: str = LABEL) -> Planes:
        return tuple([np.empty(shape, name) for name in self.program.types[role]])

    def aligned(self, size: int) -> Planes:
        """Scratch planes that start on a cache line. They are cleared, as a leftover subnormal number is very slow."""
        planes = [np.zeros(size + _ALIGNMENT, name) for name in self.program.types[LABEL]]
        return tuple([plane[-plane.ctypes.data % _ALIGNMENT // plane.itemsize :] for plane in planes])

    def zeros(self, shape: Any) -> Planes:
        flat = self.program.routines["zero"].function()
        return tuple([np.full(shape, x, name) for x, name in zip(flat, self.program.types[LABEL], strict=True)])

    def encode(self, planes: Planes, role: str = LABEL, copy: bool = False) -> Planes:
        if isinstance(self.program, WordProgram):
            return self.program.packed(planes)
        encoded = []
        for plane, name, kind in zip(planes, self.program.types[role], self.program.kinds[role], strict=True):
            if name == "object":
                encoded.append(python_numbers(plane, kind))
            elif name == "int64":
                encoded.append(to_int64(plane))
            elif copy and plane.nbytes > _SHARED_COPY_BYTES:
                encoded.append(self._copied(plane, name))
            else:
                encoded.append(plane.astype(name, order="C", copy=copy))
        return tuple(encoded)

    def _copied(self, plane: Array, dtype: str) -> Array:
        """Most of a copy's time goes to page faults, which threads can share."""
        result = np.empty(plane.shape, dtype)
        parts = spans(0, len(plane), -(-len(plane) * _SHARED_COPY_BYTES // plane.nbytes))

        def copy_rows(first: int, last: int, worker: int) -> None:
            result[first:last] = plane[first:last]

        self.session.run(parts, copy_rows, plane.nbytes * 5e-10, 0)
        return result

    def fetch(self, planes: Planes) -> Planes:
        """The planes in the host's memory."""
        return planes

    def decode(self, planes: Planes) -> Planes:
        """Planes with real infinities again, though not yet in their stored types."""
        if isinstance(self.program, WordProgram):
            return self.program.unpacked(planes)
        if "int64" not in self.program.types.get(LABEL, ()):
            return planes
        if any(plane.dtype.kind == "f" and math.isnan(plane.max(initial=0)) for plane in planes):
            raise overflow()
        return tuple([from_int64(plane) if plane.dtype == np.int64 else plane for plane in planes])


def offset(planes: Planes, index: int) -> Planes:
    """The same memory, seen from a flat position."""
    return tuple([plane.reshape(-1)[index:] for plane in planes])
