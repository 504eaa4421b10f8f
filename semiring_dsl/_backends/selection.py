"""Chooses how a program runs: compiled or interpreted, and how its whole numbers are held."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._errors import BackendError, LimitError
from .._matrix.cells import Cells, finite_range
from .._matrix.storage import Storage
from .._scalar import ir
from .._scalar.arrays import Planes
from .._scalar.magnitudes import EXACT_IN_FLOAT, largest_value, only_grows
from .._scalar.numbers import is_finite
from .cuda.device import DeviceRunner
from .program import CHECKED, EXACT, FLOAT, Program, program_of
from .query import Answer
from .runner import Kernels, Runner
from .session import Session

_PATIENCE = 0.4  # seconds spent interpreting some kernels, in all, before compiling them pays

_PLAIN = {mode: Program({}, mode) for mode in (FLOAT, EXACT)}


@dataclass
class Engine:
    """The backend that the user asked for, and the session to run it in."""

    backend: str
    session: Session

    def runner(
        self, program: Callable[[str], Program], mode: str, kernels: Kernels, updates: float, dry: bool = False
    ) -> Runner:
        """`updates` estimates the work. A `dry` choice is not counted against the patience."""
        if mode == EXACT and self.backend in ("numba", "cupy"):
            raise BackendError(
                f"backend {self.backend!r} needs machine numbers; got exact entries. Use backend='python'."
            )
        if mode == EXACT or self.backend == "python":
            return Runner(program(EXACT), self.session)
        if self.backend == "cupy":
            return DeviceRunner(program(mode), self.session)
        compiled = Runner(program(mode), self.session)
        if self.backend != "auto" or compiled.is_ready(kernels):
            return compiled
        interpreted = Runner(program(EXACT), self.session)
        spent = interpreted.program.loaded.get(("spent", kernels), 0) + interpreted.seconds(updates) + 2e-3
        if spent > _PATIENCE:
            return compiled
        if not dry:
            interpreted.program.loaded["spent", kernels] = spent
        return interpreted

    def plain(self, kernels: Kernels, updates: float) -> Runner:
        """For kernels that look at a graph's structure only."""
        return Engine("python" if self.backend == "python" else "auto", self.session).runner(
            _PLAIN.__getitem__, FLOAT, kernels, updates
        )


def number_modes(cells: Cells, operands: Sequence[tuple[Cells, Storage]], hops: int) -> tuple[str, ...]:
    """How to hold whole numbers. With two modes, the first is a gamble that its result must confirm."""
    if cells.dtype == "object":
        return (EXACT,)
    if ir.INT not in cells.kinds and all(ir.INT not in held.kinds for held, _ in operands):
        return (FLOAT,)
    s = cells.signature
    ranges = [
        storage.remember(("range", field), lambda plane=plane: finite_range(plane))  # type: ignore[misc]
        for held, storage in operands
        for field, plane in enumerate(storage.planes)
        if held.kinds[field] == ir.INT
    ]
    ranges += [(x, x) for x in (*s.zero, *(s.one or ())) if is_finite(x)]
    size = int(max((max(-low, high) for low, high in ranges), default=0))
    functions = [cells.typed(operation.function) for operation in (s.plus, s.times, s.star) if operation]
    if size >= EXACT_IN_FLOAT:
        return (CHECKED,)
    if _stays_small(cells, functions, size, hops):
        return (FLOAT,)
    return (FLOAT, CHECKED) if all(low >= 0 for low, _ in ranges) and all(map(only_grows, functions)) else (CHECKED,)


def _stays_small(cells: Cells, functions: Sequence[ir.Function], size: int, hops: int) -> bool:
    bounds = [
        x
        for leaf, kind in zip(cells.domain.leaves, cells.kinds, strict=True)
        if kind == ir.INT
        for x in (leaf.low, leaf.high)
    ]
    if all(x is not None and is_finite(x) for x in bounds):
        return all(largest_value(function, max([size, *map(abs, bounds)])) < EXACT_IN_FLOAT for function in functions)
    if cells.algebra._acts or len(functions) > 2 or largest_value(functions[0], size + 1) > size + 1:
        return False
    for _ in range(hops.bit_length() + 1):  # a product of twice as many arcs each time
        size = largest_value(functions[1], size)
        if size >= EXACT_IN_FLOAT:
            return False
    return True


def _lost_no_digit(cells: Cells, planes: Planes) -> bool:
    for plane, kind, infinities in zip(planes, cells.kinds, cells.domain.infinities, strict=True):
        if kind == ir.INT and plane.size and not (top := plane.max()) < EXACT_IN_FLOAT:
            if top != math.inf or math.inf not in infinities or finite_range(plane)[1] >= EXACT_IN_FLOAT:
                return False
    return True


def refuse_overflow(cells: Cells, planes: Planes) -> None:
    if "mul" not in cells.signature.times.function.operations:  # only products reach the limit of a float quickly
        return
    for plane, infinities in zip(planes, cells.domain.infinities, strict=True):
        if plane.dtype.kind == "f" and plane.size:
            for extreme in (plane.max().item(), plane.min().item()):
                if not is_finite(extreme) and extreme not in infinities:
                    raise LimitError(
                        f"the result overflows {np.dtype(plane.dtype).name}. Scale the weights, or use dtype=object."
                    )


def run_checked(
    cells: Cells, modes: Sequence[str], runner_for: Callable[[str], Runner], work: Callable[[Runner], Any]
) -> Answer:
    """Do the work in the first mode that keeps every digit. Its planes come back in their stored form."""
    for mode in modes:
        runner = runner_for(mode)
        answer: Answer = work(runner)
        planes = runner.decode(answer.planes)
        if mode == modes[-1] or runner.interpreted or _lost_no_digit(cells, planes):
            break
    planes = cells.settled(planes)
    refuse_overflow(cells, planes)
    return Answer(planes, answer.parents, answer.hops)


def programs(cells: Cells, flipped: bool = False, ranked_by: int | None = None) -> Callable[[str], Program]:
    return lambda mode: program_of(cells, mode, flipped, ranked_by)
