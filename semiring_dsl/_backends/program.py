"""A program is all that a kernel knows of an algebra: machine types, and routines written in the IR."""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from .._cache import digest
from .._matrix import DOUBLINGS, PlaneCells, cells_of
from .._scalar import Element, Node, Planes, apply, ir, rounding
from .checked import checked

LABEL, WEIGHT, POINT, LIMITS, TRUTH = "LABEL", "WEIGHT", "POINT", "LIMITS", "TRUTH"

# How whole numbers are held: in float64, in int64 with overflow checks, or as Python objects.
FLOAT, CHECKED, EXACT = "float", "checked", "exact"
NARROW, WORDS = "narrow", "words"  # in float32; in int64, as bits

Body = Callable[..., Element | Node]
_FEWEST, _MOST = 6, 64  # truth values in a word; fewer are as quick in planes of their own
_finished: dict[tuple[str, str], "Program"] = {}


class Routine(NamedTuple):
    arguments: tuple[str, ...]
    result: str
    function: ir.Function


class Program:
    """`kinds` gives the fields of each role. Routines are added with `define`."""

    def __init__(self, kinds: Mapping[str, Sequence[str]], mode: str = FLOAT, real: str = "float64") -> None:
        self.kinds = {role: tuple(fields) for role, fields in {**kinds, TRUTH: [ir.BOOL]}.items()}
        self.mode, self.real = mode, real
        whole = {CHECKED: "int64", WORDS: "int64", NARROW: "float32"}.get(mode, "float64")
        machine = {ir.REAL: "object" if mode == EXACT else real, ir.INT: "object" if mode == EXACT else whole}
        self.types = {role: tuple(machine.get(x, "bool") for x in fields) for role, fields in self.kinds.items()}
        self.routines: dict[str, Routine] = {}
        self.constants: dict[str, int] = {}
        self.loaded: dict[Any, Any] = {}  # kernels that are ready to call

    def define(self, name: str, arguments: Sequence[str], result: str, body: Body, raw: bool = False) -> Body:
        """Add a routine, and return its inliner. A `raw` body only compares and chooses, so it needs no checks."""
        function = ir.Function.build(body, *(self.kinds[role] for role in arguments))
        if self.mode != FLOAT:  # only there does a parameter stay open, to be set when the code is loaded
            function = function.with_settings(lambda setting: ir.const(setting.given))
        if self.mode == CHECKED and not raw:
            function = checked(function, self.kinds[result])
        self.routines[name] = Routine(tuple(arguments), result, function)
        return function.inline

    def define_sum(self, zero: Sequence[Any], plus: Body) -> None:
        """Zero, ⊕, and the comparisons that follow from them."""
        self.define("zero", [], LABEL, lambda: ir.constants(zero))
        total: Any = self.define("plus", [LABEL] * 2, LABEL, plus)
        self.define("same", [LABEL] * 2, TRUTH, ir.same, raw=True)

        def changed(old: Element, new: Element) -> Node:  # NaN never changes again, so every search ends
            return apply("and", ir.same(old, old), ir.negate(ir.same(old, new)))

        self.define("changed", [LABEL] * 2, TRUTH, changed, raw=True)
        self.define("better", [LABEL] * 2, TRUTH, lambda a, b: _better(total(a, b), a, b, changed), raw=True)

    def shared(self) -> "Program":
        """The first program that was the same as this finished one, with whatever that has loaded."""
        return self if self.settings else _finished.setdefault((self.digest, self.mode), self)

    @cached_property
    def settings(self) -> list[Any]:
        return list(dict.fromkeys(x for routine in self.routines.values() for x in routine.function.settings))

    @cached_property
    def digest(self) -> str:
        routines = {name: routine.function.digest for name, routine in self.routines.items()}
        return digest(self.kinds, self.types, self.constants, routines)

    @cached_property
    def update_steps(self) -> int:
        """The machine operations in one c ⊕ a ⊗ b. A call to exp or log counts as many."""
        steps = [x for name in {"plus", "times"} & {*self.routines} for x in self.routines[name].function.steps]
        return sum(100 if step.op in ir.TRANSCENDENTAL else 1 for step in steps if step.args) or 1


def _better(total: Element, a: Element, b: Element, changed: Body) -> Any:
    if len(total) == 1 and total[0].op in ("min", "max") and set(total[0].args) == {*a, *b}:
        return apply("lt", *((*a, *b) if total[0].op == "min" else (*b, *a)))
    if total[0].op == "select":  # where one test picks the whole element, it need not be picked to be compared
        test = total[0].args[0]
        for takes_a in (test, ir.negate(test)):
            if total == ir.choose(takes_a, a, b):
                return apply("and", takes_a, ir.negate(ir.same(a, b)))
    return changed(b, total)


def program_of(cells: PlaneCells, mode: str, flipped: bool = False, ranked_by: int | None = None) -> Program:
    """The program of a declared algebra.

    `flipped` swaps the sides of ⊗, for work on a transposed matrix. `ranked_by` replaces ⊕ by the
    choice of the better value in that one field, which is how a cycle to blame is found.
    """
    key = ("program", cells.dtype, mode, flipped, ranked_by)
    return cells.algebra._once(key, lambda: _build(cells, mode, flipped, ranked_by).shared())


def blank_program(cells: PlaneCells, mode: str, *like_labels: str) -> Program:
    """With the algebra's types, and no routines yet."""
    weights = cells_of(cells.algebra, cells.dtype, cells.algebra._acts).kinds
    kinds = dict.fromkeys([LABEL, *like_labels], cells_of(cells.algebra, cells.dtype).kinds) | {WEIGHT: weights}
    return Program(kinds, mode, "float32" if cells.dtype == "float32" else "float64")


def _build(cells: PlaneCells, mode: str, flipped: bool, ranked_by: int | None) -> Program:
    s, program = cells.signature, blank_program(cells, mode)
    plus: Any = s.plus.function.inline

    def times(a: Element, b: Element) -> Element:
        return s.times.function.inline(b, a) if flipped else s.times.function.inline(a, b)

    def ranked(a: Element, b: Element) -> Element:
        assert ranked_by is not None
        x, y = a[ranked_by], b[ranked_by]
        return ir.choose(apply("lt", x, y) if s.worst[ranked_by] == math.inf else apply("lt", y, x), a, b)

    program.define_sum(s.zero, plus if ranked_by is None else ranked)
    program.define("times", [LABEL, WEIGHT], LABEL, times)
    program.define("near", [LABEL] * 2, TRUTH, lambda a, b: rounding.near(a, b, program.real), raw=True)
    program.define("settles", [LABEL], TRUTH, s.settles)
    program.define("member", [LABEL], TRUTH, s.labels.contains)
    program.define("may_converge", [LABEL], TRUTH, lambda a: s.first_laps(a)[0])
    program.define("first_total", [LABEL], LABEL, lambda a: s.first_laps(a)[1])
    program.define("first_power", [LABEL], LABEL, lambda a: s.first_laps(a)[2])
    program.constants.update(DOUBLINGS=DOUBLINGS)
    return program


def fits_a_word(cells: Any) -> bool:
    """Whether each truth value is a Boolean algebra by itself, all with the same zero."""
    s, count = cells.signature, len(cells.zero)

    def is_everywhere(function: ir.Function, op: str) -> bool:
        a, b = ir.inputs(*[s.labels.kinds] * 2)
        return all(x.op == op and {*x.args} == {y, z} for x, y, z in zip(function.inline(a, b), a, b, strict=True))

    if not _FEWEST <= count <= _MOST or s.acts or set(cells.kinds) != {ir.BOOL} or len(set(cells.zero)) > 1:
        return False
    ops = ("and", "or") if cells.zero[0] else ("or", "and")
    return cells.algebra._once("fits a word", lambda: all(map(is_everywhere, (s.plus.function, s.times.function), ops)))


class WordProgram(Program):
    """Sets under union and intersection, packed into a word each. A bit is set where a value is not that of zero."""

    def __init__(self, count: int, zero: bool) -> None:
        super().__init__({LABEL: [ir.INT], WEIGHT: [ir.INT]}, WORDS)
        self.count, self.zero, self.constants["DOUBLINGS"] = count, zero, 0
        self.define_sum([0], lambda a, b: (ir.apply("bit_or", *a, *b),))
        self.define("times", [LABEL, WEIGHT], LABEL, lambda a, b: ir.apply("bit_and", *a, *b))
        for name in ("settles", "member", "may_converge"):
            self.define(name, [LABEL], TRUTH, lambda a: ir.TRUE)
        for name in ("first_total", "first_power"):
            self.define(name, [LABEL], LABEL, lambda a: a)

    def packed(self, planes: Planes) -> Planes:
        octets = np.zeros((planes[0].size, 8), np.uint8)
        for first in range(0, self.count, 8):
            octet = np.zeros(len(octets), np.uint8)
            for plane in reversed(planes[first : first + 8]):
                octet += octet
                octet |= (~plane if self.zero else plane).reshape(-1).view(np.uint8)
            octets[:, first // 8] = octet
        return (octets.view(np.int64).reshape(planes[0].shape),)

    def unpacked(self, planes: Planes) -> Planes:
        (words,), test = planes, np.equal if self.zero else np.not_equal
        octets = words.reshape(-1, 1).view(np.uint8)[:, : -(-self.count // 8)].T.copy()
        return tuple(test(octets[i // 8] & 1 << i % 8, 0).reshape(words.shape) for i in range(self.count))
