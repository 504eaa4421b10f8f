"""A claim as SMT-LIB text. That is much quicker to build than z3's objects, and any solver can check it."""

import math
from collections.abc import Sequence
from typing import Any

from .._scalar import BOOL, INT, REAL, expanded, extended, ir

_SORTS = {REAL: "Real", INT: "Int", BOOL: "Bool"}
_SYMBOLS = {"add": "+", "sub": "-", "mul": "*", "div": "/", "lt": "<", "le": "<=", "eq": "=", "select": "ite"}
_SYMBOLS |= {"whole": "is_int", "exp": "exp_", "log": "log_"}


def finite_form(claim: ir.Function, infinities: Sequence[frozenset[float]]) -> ir.Function:
    """The claim over n values, then n flags for +∞, then n flags for -∞."""
    flags = [BOOL] * len(claim.kinds)

    def body(values: ir.Element, tops: ir.Element, bottoms: ir.Element) -> ir.Node:
        arguments = []
        for value, top, bottom, possible in zip(values, tops, bottoms, infinities, strict=True):
            top = top if math.inf in possible else ir.FALSE
            bottom = ir.apply("and", bottom, ir.negate(top)) if -math.inf in possible else ir.FALSE
            arguments.append(extended.Extended(value, top, bottom))
        return extended.truth(expanded(claim), arguments)

    return ir.Function.build(body, claim.kinds, flags, flags)


def _literal(value: Any, kind: str) -> str:
    if kind == BOOL:
        return str(value).lower()
    text = str(abs(value)) if kind == INT else f"(/ {abs(value.numerator)}.0 {value.denominator}.0)"
    return f"(- {text})" if value < 0 else text


def assertions(claim: ir.Function, relaxed: bool) -> str:
    """Asserts the claim's negation. `relaxed` lets whole numbers be reals, which is stronger and often easier."""
    kinds = [REAL if relaxed and step.kind == INT else step.kind for step in claim.steps]
    lines = [f"(declare-fun {op}_ (Real) Real)" for op in ("exp", "log") if op in claim.operations]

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
                lines.append(f"(declare-const t{index} Real)")
                lines.append(f"(assert (=> (>= {a} 0.0) (and (>= t{index} 0.0) (= (* t{index} t{index}) {a}))))")
                continue
            if op == "floordiv" and kind == REAL:
                term = f"(to_real (to_int (/ {a} {b})))"
            elif op == "floordiv":
                term = f"(ite (> {b} 0) (div {a} {b}) (div (- {a}) (- {b})))"
            elif op in ("min", "max"):
                term = f"(ite ({'<' if op == 'min' else '>'} {a} {b}) {a} {b})"
            else:
                term = f"({_SYMBOLS.get(op, op)} {' '.join(terms)})"
            lines.append(f"(define-fun t{index} () {_SORTS[kind]} {term})")
            if op == "exp":
                lines.append(f"(assert (> t{index} 0.0))")
    return "\n".join([*lines, f"(assert (not {operand(claim.outputs[0], BOOL)}))"])


def script(claim: ir.Function, infinities: Sequence[frozenset[float]], relaxed: bool) -> str:
    """The whole query. Its answer is unsat if the claim holds."""
    return f"(set-logic ALL)\n{assertions(finite_form(claim, infinities), relaxed)}\n(check-sat)\n"
