"""Recognises an algebra that is ordinary arithmetic in other coordinates, from its trace."""

import math
from fractions import Fraction
from functools import partial
from typing import Any

from .._scalar import Element, Node, apply, const, exact, ir, is_finite
from .axioms import Signature
from .statement import World
from .verdicts import ask

ORDINARY = Fraction(0)


def _agrees(rate: Any, s: Signature, world: World, a: Element, b: Element) -> Node:
    if rate == ORDINARY:
        total, product = apply("add", *a, *b), apply("mul", *a, *b)
    else:
        scaled = apply("logaddexp", *(apply("mul", const(rate), x) for x in (*a, *b)))
        total, product = apply("div", scaled, const(rate)), apply("add", *a, *b)
    return world.same(world.call(s.plus, a, b) + world.call(s.times, a, b), (total, product))


def rate_of(s: Signature) -> Any:
    """The k for which x stands for exp(k·x); ORDINARY if x stands for itself; None if neither is proved."""
    if s.acts or s.labels.kinds != (ir.REAL,) or not s.one or s.labels.infinities[0] - set(s.zero):
        return None
    (two,), rate = s.plus.function([float(s.one[0])], [float(s.one[0])]), ORDINARY
    if (s.zero, s.one, two) != ((0,), (1,), 2):
        if s.one != (0,) or not two or not is_finite(two) or s.zero != (-math.copysign(math.inf, two),):
            return None
        steps = [x for x in s.plus.function.steps if x.op in ("const", "parameter")]
        given = [exact(x.value.given if x.op == "parameter" else x.value) for x in steps]
        sizes = [Fraction(x) ** power for x in [1, *given] if x and is_finite(x) for power in (1, -1)]
        rate = min([*sizes, *(-x for x in sizes)], key=lambda k: abs(k * two - math.log(2)))
    return rate if ask(s, "ab", partial(_agrees, rate)) else None
