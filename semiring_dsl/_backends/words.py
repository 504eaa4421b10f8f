"""Sets under union and intersection, packed into one machine word each for the length of a kernel call."""

from functools import cache
from typing import Any

import numpy as np

from .._scalar import Planes, ir
from .program import LABEL, TRUTH, WEIGHT, WORDS, Program

_FEWEST, _MOST = 6, 64  # fewer truth values are as quick in planes of their own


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
    """A bit is set where a truth value is not that of zero."""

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


word_program = cache(WordProgram)
