"""Proves claims about exp, log and quotients with SymPy.

Each variable is split into its infinite and finite cases, and each test that SymPy cannot settle into both outcomes.
The claim is proved if it comes out true in every case, or z3 shows that the case cannot happen. With exp and log z3
is not asked, which may lose a proof but never invents one.
"""

from collections.abc import Iterator, Sequence
from functools import lru_cache, partial, reduce
from itertools import chain, product, starmap
from typing import Any

import sympy

from .._scalar import Extended, expanded, extended, ir
from .._scalar.symbolic import OPERATIONS, from_sympy, to_sympy
from . import smt

_CASES_A_SECOND = 200  # the limit is on work, so that a busy machine gives the same verdicts


class _Undecided(Exception):
    """Its argument is the step of a test that needs both outcomes tried."""


@lru_cache(maxsize=4096)
def _is_zero(difference: Any) -> bool:
    terms = sympy.expand(difference)
    return bool(terms == 0 or sympy.cancel(terms) == 0 or sympy.cancel(sympy.exp(terms)) == 1)


class _Case:
    """Evaluates the claim lazily, so that only the branch taken is ever looked at."""

    def __init__(self, claim: ir.Function, arguments: Sequence[Any], outcomes: dict[int, bool], rational: bool) -> None:
        self.steps, self.arguments, self.outcomes, self.rational = claim.steps, arguments, outcomes, rational
        self.values: dict[int, Any] = {}
        # What the outcomes so far say about signs.
        self.positive: list[Any] = []
        self.non_negative: list[Any] = []
        self.non_zero: list[Any] = []
        self.assumed: list[tuple[str, Any, bool]] = []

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
        if op in ("min", "max") and self.rational:
            return operands[self._test(index, "lt", operands[1] - operands[0]) != (op == "min")]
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
        self.assumed.append((op, gap, self.outcomes[index]))
        if op == "lt":
            (self.positive if self.outcomes[index] else self.non_negative).append(gap if self.outcomes[index] else -gap)
        elif op == "eq" and not self.outcomes[index]:
            self.non_zero.append(gap)
        return self.outcomes[index]

    def is_impossible(self, seconds: float) -> bool:
        """Whether no point has all these outcomes. A test of a quotient is one of the factors of its two parts."""
        symbols = [x for x in self.arguments if x.is_Symbol]

        def product_of(expression: Any, inputs: ir.Element) -> ir.Node:
            def term(powers: tuple[int, ...], factor: Any) -> ir.Node:
                factors = [x for x, power in zip(inputs, powers, strict=True) for _ in range(power)]
                return reduce(ir.BUILDERS["mul"], factors, ir.const(from_sympy(factor)))

            parts = [sympy.Poly(x, *symbols).terms() for x in sympy.Mul.make_args(sympy.factor(expression))]
            return reduce(ir.BUILDERS["mul"], [reduce(ir.BUILDERS["add"], starmap(term, x)) for x in parts])

        def unreached(inputs: ir.Element) -> ir.Node:
            tests = []
            for op, gap, outcome in self.assumed:
                above, below = sympy.fraction(sympy.cancel(gap))
                test = ir.apply(op, ir.const(0), product_of(above if op == "eq" else above * below, inputs))
                tests.append(test if outcome else ir.negate(test))
            return ir.negate(ir.all_of(tests))

        claim = ir.Function.build(unreached, [ir.REAL] * len(symbols))
        return bool(smt.decide(claim, [frozenset()] * len(symbols), seconds).holds)


def _holds(claim: ir.Function, arguments: Sequence[Any], allowance: Iterator[int], seconds: float) -> bool:
    pending: list[dict[int, bool]] = [{}]
    while pending:
        outcomes = pending.pop()
        try:
            case = _Case(claim, arguments, outcomes, bool(seconds))
            if next(allowance, None) is None:
                return False
            if not case.value(claim.outputs[0]) and not (seconds and case.is_impossible(seconds)):
                return False
        except _Undecided as test:
            pending += [{**outcomes, test.args[0]: outcome} for outcome in (True, False)]
    return True


def _parametrisations(count: int, rational: bool) -> Iterator[list[list[Any]]]:
    """Ways to cover the reals: as they are, as logarithms, or by sign."""
    if rational:
        yield [[sympy.Symbol(f"x{i}", real=True)] for i in range(count)]
        return
    positives = [sympy.Symbol(f"x{i}", positive=True) for i in range(count)]
    yield [[sympy.log(x)] for x in positives]
    yield [[x, sympy.S.Zero, -x] for x in positives]


def _in_case(claim: ir.Function, case: Sequence[Any], values: ir.Element) -> ir.Node:
    arguments = [Extended(x) if c is None else extended.constant(c) for x, c in zip(values, case, strict=True)]
    return extended.truth(claim, arguments)


def prove(claim: ir.Function, infinities: Sequence[frozenset[float]], seconds: float, rational: bool = False) -> bool:
    claim, allowance = expanded(claim), iter(range(int(seconds * _CASES_A_SECOND / (1 + 3 * rational))))
    fields = zip(claim.kinds, infinities, strict=True)
    for case in product(*([False, True] if kind == ir.BOOL else [None, *possible] for kind, possible in fields)):
        finite = ir.Function.build(partial(_in_case, claim, case), claim.kinds)
        if not any(
            all(_holds(finite, arguments, allowance, rational * seconds / 20) for arguments in product(*cover))
            for cover in _parametrisations(len(case), rational)
        ):
            return False
    return True
