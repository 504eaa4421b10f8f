"""Proves claims about exp and log with SymPy.

Each variable is split into its infinite and finite cases, and each test that SymPy cannot settle
into both outcomes. The claim is proved if it comes out true in every case. Cases that cannot
happen are checked too, which may lose a proof but never invents one.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import lru_cache
from itertools import chain, product
from typing import Any

import sympy

from .._scalar import extended, ir
from .._scalar.definitions import expanded
from .._scalar.symbolic import OPERATIONS, to_sympy

_CASES_A_SECOND = 200  # the limit is on work, so that a busy machine gives the same verdicts


class _Undecided(Exception):
    def __init__(self, step: int) -> None:
        self.step = step


@lru_cache(maxsize=4096)
def _is_zero(difference: Any) -> bool:
    terms = sympy.expand(difference)
    return bool(terms == 0 or sympy.cancel(terms) == 0 or sympy.cancel(sympy.exp(terms)) == 1)


class _Case:
    """Evaluates the claim lazily, so that only the branch taken is ever looked at."""

    def __init__(self, claim: ir.Function, arguments: Sequence[Any], outcomes: dict[int, bool]) -> None:
        self.steps, self.arguments, self.outcomes = claim.steps, arguments, outcomes
        self.values: dict[int, Any] = {}
        # What the outcomes so far say about signs.
        self.positive: list[Any] = []
        self.non_negative: list[Any] = []
        self.non_zero: list[Any] = []

    def value(self, index: int) -> Any:
        if index not in self.values:
            self.values[index] = self._evaluate(index)
        return self.values[index]

    def _evaluate(self, index: int) -> Any:
        op, kind, args, value = self.steps[index]
        if op == "input":
            return self.arguments[value]
        if op == "const":
            return value if kind == ir.BOOL else to_sympy(value)
        if op == "select":
            return self.value(args[1] if self.value(args[0]) else args[2])
        if op in ("and", "or", "not"):
            truths = (self.value(arg) for arg in args)
            return all(truths) if op == "and" else any(truths) if op == "or" else not any(truths)
        operands = [self.value(arg) for arg in args]
        if kind != ir.BOOL:
            return OPERATIONS[op](*operands)
        if isinstance(operands[0], bool):
            return operands[0] == operands[1]
        return self._test(index, op, operands[-1] - operands[0])

    def _sign(self, x: Any) -> int | None:
        known = self.positive + [y for y in self.non_negative if y in self.non_zero or -y in self.non_zero]
        for candidate in chain([x], (sympy.cancel(z) for y in known if not y.has(sympy.log) for z in (x * y, x / y))):
            if candidate.is_positive or candidate.is_negative:
                return 1 if candidate.is_positive else -1
        return None

    def _test(self, index: int, op: str, gap: Any) -> bool:
        if op != "whole":
            sign = 0 if gap == 0 else self._sign(gap)
            if sign is None and op == "eq" and _is_zero(gap):
                sign = 0
            if sign is not None:
                return sign == 0 if op == "eq" else sign > 0
        if index not in self.outcomes:
            raise _Undecided(index)
        if op == "lt":
            (self.positive if self.outcomes[index] else self.non_negative).append(gap if self.outcomes[index] else -gap)
        elif op == "eq" and not self.outcomes[index]:
            self.non_zero.append(gap)
        return self.outcomes[index]


def _holds(claim: ir.Function, arguments: Sequence[Any], allowance: Iterator[int]) -> bool:
    pending: list[dict[int, bool]] = [{}]
    while pending:
        outcomes = pending.pop()
        try:
            if next(allowance, None) is None or not _Case(claim, arguments, outcomes).value(claim.outputs[0]):
                return False
        except _Undecided as test:
            pending += [{**outcomes, test.step: outcome} for outcome in (True, False)]
    return True


def _parametrisations(count: int) -> Iterator[list[list[Any]]]:
    """Ways to cover the reals: as logarithms, or by sign."""
    positives = [sympy.Symbol(f"x{i}", positive=True) for i in range(count)]
    yield [[sympy.log(x)] for x in positives]
    yield [[x, sympy.S.Zero, -x] for x in positives]


def prove(claim: ir.Function, infinities: Sequence[frozenset[float]], seconds: float) -> bool:
    claim, allowance = expanded(claim), iter(range(int(seconds * _CASES_A_SECOND)))
    cases = [
        [False, True] if kind == ir.BOOL else [None, *possible]
        for kind, possible in zip(claim.kinds, infinities, strict=True)
    ]
    for case in product(*cases):

        def body(values: ir.Element, case: tuple[Any, ...] = case) -> Any:
            arguments = [
                extended.Extended(x) if c is None else extended.constant(c) for x, c in zip(values, case, strict=True)
            ]
            return claim.evaluate(arguments, extended.OPERATIONS, extended.constant)[0].value

        finite = ir.Function.build(body, claim.kinds)
        if not any(
            all(_holds(finite, arguments, allowance) for arguments in product(*cover))
            for cover in _parametrisations(len(case))
        ):
            return False
    return True
