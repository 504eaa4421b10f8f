"""Kernels that are ready to start: compiled or interpreted, with whole numbers held so that no digit is lost."""

from __future__ import annotations

import inspect
import math
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from itertools import chain
from typing import TYPE_CHECKING, Any, NamedTuple

from .._matrix import Cells, PlaneCells, Storage
from .._scalar import EXACT_IN_FLOAT, Planes, Scalar, finite_range, ir, is_finite, shows_its_rounding, sizes
from .program import CHECKED, EXACT, FLOAT, NARROW, WORDS, WordProgram, fits_a_word, program_of
from .query import Answer

if TYPE_CHECKING:
    from .backend import Backend, Programs

Operands = Sequence[tuple[Any, Storage]]  # each with how it is held


class Setup(NamedTuple):
    program: Programs
    modes: Sequence[str]  # to be tried in turn
    updates: float


class Code(NamedTuple):
    """`run` takes a runner and a Query, or the Factors of a product."""

    kernels: tuple[Any, ...]
    run: Callable[[Any, Any], Answer]
    textbook: Callable[[Any, Any], Answer] | None = None  # takes its place where kernels would be interpreted
    setup: Callable[[Any], Setup] | None = None  # where the program is not the algebra's own
    laws: tuple[str, ...] | None = None  # where they are not the method's


class Launch:
    def __init__(self, backend: Backend, cells: Cells, code: Code, setup: Setup) -> None:
        self.cells, self.code, self.setup = cells, code, setup
        self.runner = backend.runner(setup.program, setup.modes[0], code.kernels, setup.updates)

    @property
    def description(self) -> tuple[str, str]:
        return self.runner.description

    @property
    def source(self) -> str:
        textbook = self.code.textbook if self.runner.interpreted else None
        return inspect.getsource(textbook) if textbook else self.runner.source(self.code.kernels)

    def run(self, request: Any) -> Answer:
        """In the first mode that keeps every digit. The planes come back in their stored form."""
        cells, code, (program, modes, updates) = self.cells, self.code, self.setup
        for mode in modes:
            if mode != modes[0]:
                self.runner = self.runner.backend.runner(program, mode, code.kernels, updates)
            runner = self.runner
            answer = (code.textbook if runner.interpreted and code.textbook else code.run)(runner, request)
            planes = runner.decode(answer.planes)
            if mode == modes[-1] or runner.interpreted or _lost_no_digit(cells, planes):
                break
        planes = cells.settled(planes)
        cells.refuse_overflow(planes)
        return answer._replace(planes=planes)


def number_modes(cells: Any, operands: Operands, hops: int, limit: int = EXACT_IN_FLOAT) -> tuple[str, ...]:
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
            if held.kinds[field] == ir.INT and storage.known:
                extremes = storage.remember(("range", field), partial(finite_range, plane))
                (weights if held.arcs else labels)[field].extend(extremes)
    given = [[math.ceil(max(map(abs, field))) for field in side] for side in (labels, weights)]
    if max(chain(*given)) < EXACT_IN_FLOAT:
        bounds = _bounds(cells, given[0], given[1], hops)
        arguments = [bounds * 2, bounds + (given[1] if s.acts else bounds), bounds]
        functions = [cells.typed(f) for f in (s.plus.function, s.times.function, cells.first_laps)[: 2 + s.has_star]]
        pairs = list(zip(functions, arguments, strict=False))
        steps = (x for f, inputs in pairs for x in zip(f.steps, sizes(f, inputs), strict=True))
        if all(size < limit for step, size in steps if step.kind == ir.INT):
            return (FLOAT,)
        # An overflow to infinity must not pass for an element.
        visible = not any(found for found, size in zip(s.labels.infinities, bounds, strict=True) if size == math.inf)
        if visible and min(chain(*labels, *weights)) >= 0 and all(shows_its_rounding(*pair) for pair in pairs):
            return FLOAT, CHECKED
    return (EXACT,) if set(cells.kinds) == {ir.BOOL} else (CHECKED,)  # a truth value has no room to report an overflow


def narrowed(setup: Setup, backend: Backend, cells: Any, operands: Operands, hops: int) -> Setup:
    """Whole numbers take lanes of half the width where every step is proved to stay below 2²⁴."""
    s, kinds = cells.signature, set(cells.kinds)
    exact = {"input", "const", "add", "sub", "mul", "min", "max", "select", "and", "or", "not", *ir.COMPARISONS}
    if setup.modes != (FLOAT,) or ir.INT not in kinds or ir.REAL in kinds or backend.on_device or s.has_star:
        return setup
    functions = [cells.typed(x.function) for x in (s.plus, s.times)]
    simple = all(step.op in exact and step.kind != ir.REAL for function in functions for step in function.steps)
    fits = simple and number_modes(cells, operands, hops, 2**24) == (FLOAT,)
    return setup._replace(modes=(NARROW,)) if fits else setup


def _bounds(cells: PlaneCells, labels: list[Any], weights: list[Any], hops: int) -> list[Any]:
    """How large each whole field of a label can be after so many arcs. Infinity stands for "too large"."""
    s = cells.signature
    plus, times = cells.typed(s.plus.function), cells.typed(s.times.function)

    def cap(leaf: Scalar, extra: Iterable[Any]) -> Any:
        bounded = None not in (leaf.low, leaf.high)
        return max(map(abs, (leaf.low, leaf.high, *filter(is_finite, extra)))) if bounded else math.inf

    limits = map(cap, s.labels.leaves, s.labels.extras)
    caps = [x if kind == ir.INT else 0 for x, kind in zip(limits, cells.kinds, strict=True)]

    def after(function: ir.Function, inputs: list[Any]) -> list[Any]:
        values = sizes(function, inputs)
        return [values[output] for output in function.outputs]

    def capped(values: Iterable[Any]) -> list[Any]:
        return [min(cap, x if x < EXACT_IN_FLOAT else math.inf) for cap, x in zip(caps, values, strict=True)]

    far = [EXACT_IN_FLOAT // 2] * len(labels)
    accumulates = [x > far[0] or s.has_star for x in after(plus, far * 2)]
    sums = map(max, labels, after(plus, labels * 2))
    labels = capped(math.inf if grows else x for x, grows in zip(sums, accumulates, strict=True))
    if s.acts:  # the bound is convex, so one arc adds most at an end of the range
        first, last = after(times, [0] * len(labels) + weights), after(times, far + weights)
        step = max(*first, *(x - far[0] for x in last))
        return capped([max(labels) + step * hops if max(labels) + step * hops < far[0] else math.inf] * len(labels))
    for _ in range(hops.bit_length() + 1):  # a product of twice as many arcs each time
        labels = capped(map(max, labels, after(times, labels * 2)))
    return labels


def _lost_no_digit(cells: Any, planes: Planes) -> bool:
    for plane, kind, infinities in zip(planes, cells.kinds, cells.domain.infinities, strict=True):
        if kind == ir.INT and plane.size and not (top := plane.max()) < EXACT_IN_FLOAT:
            if top != math.inf or math.inf not in infinities:  # a field that has it is known to stay small
                return False
    return True


def own_setup(backend: Backend, cells: Any, operands: Operands, hops: int, updates: float, flip: bool = False) -> Setup:
    """For the algebra's own program, on walks of up to so many arcs."""
    usual = programs(cells, flip)
    if fits_a_word(cells) and not backend.on_device:
        packed = cells.algebra._once("words", lambda: WordProgram(len(cells.zero), cells.zero[0]))
        return Setup(lambda mode: packed if mode == WORDS else usual(mode), (WORDS,), updates)
    return Setup(usual, number_modes(cells, operands, hops), updates)


def programs(cells: Any, flipped: bool = False, ranked_by: int | None = None) -> Programs:
    return lambda mode: program_of(cells, mode, flipped, ranked_by)
