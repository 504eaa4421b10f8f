"""Decides a claim with z3. The query is SMT-LIB text, which is much quicker to build than z3 objects."""

from __future__ import annotations

import math
from collections.abc import Sequence
from fractions import Fraction
from functools import cache
from typing import Any

import z3

from .._scalar import extended, ir
from .._scalar.ir import BOOL, INT, REAL

_SORTS = {REAL: "Real", INT: "Int", BOOL: "Bool"}
_SYMBOLS = {"add": "+", "sub": "-", "mul": "*", "div": "/", "lt": "<", "le": "<=", "eq": "=", "select": "ite"}


@cache
def _context() -> Any:
    return z3.Context()  # our own, so that a user's z3 session is left alone


def _finite_form(claim: ir.Function, infinities: Sequence[frozenset[float]]) -> ir.Function:
    """The claim over n values, then n flags for +∞, then n flags for -∞."""
    flags = [BOOL] * len(claim.kinds)

    def body(values: ir.Element, tops: ir.Element, bottoms: ir.Element) -> ir.Node:
        arguments = []
        for value, top, bottom, possible in zip(values, tops, bottoms, infinities, strict=True):
            top = top if math.inf in possible else ir.FALSE
            bottom = ir.apply("and", bottom, ir.negate(top)) if -math.inf in possible else ir.FALSE
            arguments.append(extended.Extended(value, top, bottom))
        result: extended.Extended = claim.evaluate(arguments, extended.OPERATIONS, extended.constant)[0]
        return result.value

    return ir.Function.build(body, claim.kinds, flags, flags)


def _literal(value: Any, kind: str) -> str:
    if kind == BOOL:
        return str(value).lower()
    text = str(abs(value)) if kind == INT else f"(/ {abs(value.numerator)}.0 {value.denominator}.0)"
    return f"(- {text})" if value < 0 else text


def _query(claim: ir.Function, relaxed: bool) -> str:
    """Asserts the claim's negation. `relaxed` lets whole numbers be reals, which is stronger and often easier."""
    kinds = [REAL if relaxed and step.kind == INT else step.kind for step in claim.steps]
    lines = ["(declare-fun exp_ (Real) Real)", "(declare-fun log_ (Real) Real)"]

    def operand(index: int, kind: str) -> str:
        step = claim.steps[index]
        if step.op == "const":
            return _literal(step.value, BOOL if step.kind == BOOL else kind)
        name = f"x{step.value}" if step.op == "input" else f"t{index}"
        return f"(to_real {name})" if kinds[index] == INT and kind == REAL else name

    for index, (op, _, args, value) in enumerate(claim.steps):
        kind = kinds[index]
        if op == "input":
            lines.append(f"(declare-const x{value} {_SORTS[kind]})")
        elif op != "const":
            common = REAL if kind == REAL or any(kinds[arg] == REAL for arg in args) else INT
            terms = [operand(arg, common) for arg in args]
            a, b = terms[0], terms[-1]
            if op == "sqrt":
                root = f"t{index}"
                lines.append(f"(declare-const {root} Real)")
                lines.append(f"(assert (=> (>= {a} 0.0) (and (>= {root} 0.0) (= (* {root} {root}) {a}))))")
                continue
            if op == "floordiv":
                term = (
                    f"(to_real (to_int (/ {a} {b})))"
                    if kind == REAL
                    else f"(ite (> {b} 0) (div {a} {b}) (div (- {a}) (- {b})))"
                )
            elif op in ("min", "max"):
                term = f"(ite ({'<' if op == 'min' else '>'} {a} {b}) {a} {b})"
            else:
                symbol = {"whole": "is_int", "exp": "exp_", "log": "log_"}.get(op) or _SYMBOLS.get(op, op)
                term = f"({symbol} {' '.join(terms)})"
            lines.append(f"(define-fun t{index} () {_SORTS[kind]} {term})")
            if op == "exp":
                lines.append(f"(assert (> t{index} 0.0))")
    return "\n".join([*lines, f"(assert (not {operand(claim.outputs[0], BOOL)}))"])


def _number(value: Any) -> Any:
    if z3.is_bool(value):
        return z3.is_true(value)
    if z3.is_algebraic_value(value):
        value = value.approx(20)
    number = Fraction(value.as_long()) if z3.is_int_value(value) else value.as_fraction()
    return int(number) if number.denominator == 1 else number


def _check(query: str, seconds: float, nonlinear: bool) -> tuple[Any, dict[str, Any]]:
    solver = z3.Tactic("qfnra-nlsat", _context()).solver() if nonlinear else z3.SimpleSolver(ctx=_context())
    solver.set("timeout", max(1, int(seconds * 1000)))
    solver.from_string(query)
    outcome = solver.check()
    if outcome != z3.sat:
        if solver.reason_unknown() == "interrupted from keyboard":
            raise KeyboardInterrupt
        return outcome, {}
    model = solver.model()
    return outcome, {d.name(): _number(model[d]) for d in model.decls() if d.name().startswith("x")}


def decide(
    claim: ir.Function, infinities: Sequence[frozenset[float]], seconds: float
) -> tuple[bool | None, list[Any] | None]:
    """(True, None) if the claim always holds, (False, a point) if z3 has one that breaks it, else (None, None).

    exp and log are left uninterpreted: a proof is then still a proof, but a point may be spurious.
    """
    finite = _finite_form(claim, infinities)
    exact = _query(finite, relaxed=False)
    attempts = [(exact, 0.1, False)]
    if not finite.operations & {"exp", "log", "floordiv", "whole"}:
        attempts.append((_query(finite, relaxed=True), 0.5, True))
    attempts.append((exact, 0.4, False))
    for query, share, nonlinear in attempts:
        outcome, model = _check(query, seconds * share, nonlinear)
        if outcome == z3.unsat:
            return True, None
        if outcome == z3.sat:
            count = len(claim.kinds)
            point = [model.get(f"x{i}", False if kind == BOOL else 0) for i, kind in enumerate(claim.kinds)]
            for i in range(count):
                if model.get(f"x{count + i}"):
                    point[i] = math.inf
                elif model.get(f"x{2 * count + i}"):
                    point[i] = -math.inf
            if not any(kind == INT and isinstance(x, Fraction) for kind, x in zip(claim.kinds, point, strict=True)):
                return False, point
    return None, None
