"""Chooses how a program runs: compiled or interpreted, and how its whole numbers are held."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import chain
from typing import Any

import numpy as np

from .._errors import BackendError, LimitError
from .._matrix.cells import Cells, finite_range
from .._matrix.storage import Storage
from .._scalar import ir
from .._scalar.arrays import Planes
from .._scalar.magnitudes import EXACT_IN_FLOAT, shows_its_rounding, sizes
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
    # The least and greatest of each field, among labels and among weights.
    labels = [[x for x in field if is_finite(x)] + [0] for field in zip(s.zero, s.one or s.zero, strict=True)]
    weights = [[0] for _ in s.weights.kinds] if s.acts else labels
    for held, storage in operands:
        for field, plane in enumerate(storage.planes):
            if held.kinds[field] == ir.INT:
                extremes = storage.remember(("range", field), partial(finite_range, plane))
                (weights if held.arcs else labels)[field].extend(extremes)
    given = [[math.ceil(max(map(abs, field))) for field in side] for side in (labels, weights)]
    if max(chain(*given)) < EXACT_IN_FLOAT:
        bounds = _bounds(cells, given[0], given[1], hops)
        arguments = [bounds * 2, bounds + (given[1] if s.acts else bounds), bounds]
        functions = [cells.typed(f) for f in (s.plus.function, s.times.function, cells.first_laps)[: 2 + s.has_star]]
        pairs = list(zip(functions, arguments, strict=False))
        if all(x < EXACT_IN_FLOAT for f, inputs in pairs for x in _whole_steps(f, inputs)):
            return (FLOAT,)
        # An overflow to infinity must not pass for an element.
        visible = not any(found for found, size in zip(s.labels.infinities, bounds, strict=True) if size == math.inf)
        if visible and min(chain(*labels, *weights)) >= 0 and all(shows_its_rounding(*pair) for pair in pairs):
            return FLOAT, CHECKED
    return (EXACT,) if set(cells.kinds) == {ir.BOOL} else (CHECKED,)  # a truth value has no room to report an overflow


def _whole_steps(function: ir.Function, inputs: Sequence[Any]) -> list[Any]:
    return [size for step, size in zip(function.steps, sizes(function, inputs), strict=True) if step.kind == ir.INT]


def _bounds(cells: Cells, labels: list[Any], weights: list[Any], hops: int) -> list[Any]:
    """How large each whole field of a label can be after so many arcs. Infinity stands for "too large"."""
    s = cells.signature
    plus, times = cells.typed(s.plus.function), cells.typed(s.times.function)
    caps = [
        0
        if kind != ir.INT
        else math.inf
        if None in (x.low, x.high)
        else max(map(abs, (x.low, x.high, *filter(is_finite, extra))))
        for x, kind, extra in zip(s.labels.leaves, cells.kinds, s.labels.extras, strict=True)
    ]

    def after(function: ir.Function, inputs: list[Any]) -> list[Any]:
        values = sizes(function, inputs)
        return [values[output] for output in function.outputs]

    def capped(values: Iterable[Any]) -> list[Any]:
        return [min(cap, x if x < EXACT_IN_FLOAT else math.inf) for cap, x in zip(caps, values, strict=True)]

    far = [EXACT_IN_FLOAT // 2] * len(labels)
    accumulates = [x > far[0] or s.has_star for x in after(plus, far * 2)]
    labels = capped(
        math.inf if grows else max(x, y)
        for x, y, grows in zip(labels, after(plus, labels * 2), accumulates, strict=True)
    )
    if s.acts:  # the bound is convex, so one arc adds most at an end of the range
        first, last = after(times, [0] * len(labels) + weights), after(times, far + weights)
        step = max(*first, *(x - far[0] for x in last))
        return capped([max(labels) + step * hops if max(labels) + step * hops < far[0] else math.inf] * len(labels))
    for _ in range(hops.bit_length() + 1):  # a product of twice as many arcs each time
        labels = capped(map(max, labels, after(times, labels * 2)))
    return labels


def _lost_no_digit(cells: Cells, planes: Planes) -> bool:
    for plane, kind, infinities in zip(planes, cells.kinds, cells.domain.infinities, strict=True):
        if kind == ir.INT and plane.size and not (top := plane.max()) < EXACT_IN_FLOAT:
            if top != math.inf or math.inf not in infinities:  # a field that has it is known to stay small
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
