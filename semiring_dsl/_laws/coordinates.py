"""Recognises an algebra that is ordinary arithmetic in other coordinates, from its trace."""

from __future__ import annotations

import math
from fractions import Fraction
from functools import partial
from typing import Any

from .._scalar import ir
from .._scalar.ir import Element, Node, apply, const
from .._scalar.numbers import exact, is_finite
from .axioms import Signature
from .decide import decide
from .statement import Statement, World

ORDINARY = Fraction(0)


def _agrees(s: Signature, rate: Any, world: World, a: Element, b: Element) -> Node:
    if rate == ORDINARY:
        total, product = apply("add", *a, *b), apply("mul", *a, *b)
    else:
        scaled = apply("logaddexp", *(apply("mul", const(rate), x) for x in (*a, *b)))
        total, product = apply("div", scaled, const(rate)), apply("add", *a, *b)
    return ir.all_of(
        [world.same(world.call(s.plus, a, b), (total,)), world.same(world.call(s.times, a, b), (product,))]
    )


def rate_of(s: Signature) -> Any:
    """The k for which x stands for exp(k·x); ORDINARY if x stands for itself; None if neither is proved."""
    if s.acts or s.labels.kinds != (ir.REAL,) or not s.one or s.labels.infinities[0] - set(s.zero):
        return None
    (two,), rate = s.plus.function([float(s.one[0])], [float(s.one[0])]), ORDINARY
    if (s.zero, s.one, two) != ((0,), (1,), 2):
        if s.one != (0,) or not two or not is_finite(two) or s.zero != (-math.copysign(math.inf, two),):
            return None
        steps = s.plus.function.steps
        given = [
            exact(x.value.given if x.op == "parameter" else x.value) for x in steps if x.op in ("const", "parameter")
        ]
        guesses = [
            sign * Fraction(x) ** power
            for x in [1, *given]
            if x and is_finite(x)
            for sign in (1, -1)
            for power in (1, -1)
        ]
        rate = min(guesses, key=lambda k: abs(k * two - math.log(2)))
    return (
        rate if decide(Statement("arithmetic", "", dict.fromkeys("ab", s.labels), partial(_agrees, s, rate))) else None
    )
