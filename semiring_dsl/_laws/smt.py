"""Decides a claim with z3, by way of SMT-LIB text, which is much quicker to build than z3's objects.

Each attempt is limited by work, not by time, so a busy machine gives the same verdicts.
"""

import math
import time
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from fractions import Fraction
from functools import cache
from typing import Any, NamedTuple

import z3

from .._scalar import BOOL, INT, REAL, exact, expanded, extended, ir

_WORK_A_SECOND = 2_000_000  # in z3's own units, on a usual processor
_LONGEST_TABLE = 4096
_GLANCE = 20_000  # units; most laws take far fewer
_UNCOUNTED = 3  # z3 does not count all its arithmetic, so processor time stops it at this multiple of the limit
_shared_context = cache(z3.Context)  # our own, so that a user's z3 session is left alone


_SORTS = {REAL: "Real", INT: "Int", BOOL: "Bool"}
_SYMBOLS = {"add": "+", "sub": "-", "mul": "*", "div": "/", "lt": "<", "le": "<=", "eq": "=", "select": "ite"}


class Outcome(NamedTuple):
    holds: bool | None = None
    point: list[Any] | None = None  # where it does not hold
    relaxed: bool = False  # which query was decided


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


def _number(value: Any) -> Any:
    if z3.is_bool(value):
        return z3.is_true(value)
    if z3.is_algebraic_value(value):
        value = value.approx(20)
    return value.as_long() if z3.is_int_value(value) else exact(value.as_fraction())


def _interruptibly(solver: Any, seconds: float) -> Any:
    """The solver runs on a thread of its own, so that this one can take Ctrl-C."""
    with ThreadPoolExecutor(1) as pool:
        began, check = time.process_time(), pool.submit(solver.check)
        try:
            while not wait([check], 0.02).done and time.process_time() - began < seconds:
                pass
        finally:
            while not check.done():
                solver.interrupt()
                wait([check], 0.01)
    return z3.unknown if check.exception() else check.result()


def _check(query: str, work: float, nonlinear: bool) -> tuple[Any, dict[str, Any]]:
    # A context's history steers its search. A new one has none, but takes longer to make than a glance does.
    context = _shared_context() if work <= _GLANCE else z3.Context()
    solver = z3.Tactic("qfnra-nlsat", context).solver() if nonlinear else z3.SimpleSolver(ctx=context)
    solver.set("rlimit", max(1, int(min(work, 2**32 - 1))))
    solver.set("ctrl_c", False)
    solver.from_string(query)
    outcome = _interruptibly(solver, 0.1 + _UNCOUNTED * work / _WORK_A_SECOND)
    if outcome != z3.sat:
        return outcome, {}
    model = solver.model()
    return outcome, {d.name(): _number(model[d]) for d in model.decls() if d.name().startswith("x")}


def decide(claim: ir.Function, infinities: Sequence[frozenset[float]], seconds: float) -> Outcome:
    """exp and log are left uninterpreted: a proof is then still a proof, but a point may be spurious."""
    if any(op == "lookup" and len(table) > _LONGEST_TABLE for op, _, _, table in claim.steps):
        return Outcome()
    finite, work = finite_form(claim, infinities), seconds * _WORK_A_SECOND
    attempts = [(False, min(_GLANCE, work))]
    if not finite.operations & {"exp", "log", "floordiv", "whole"}:
        attempts.append((True, work / 2))
    for relaxed, share in [*attempts, (False, work / 2)]:
        outcome, model = _check(assertions(finite, relaxed), share, nonlinear=relaxed)
        if outcome == z3.unsat:
            return Outcome(True, None, relaxed)
        if outcome == z3.sat:
            count = len(claim.kinds)
            point = [model.get(f"x{i}", False if kind == BOOL else 0) for i, kind in enumerate(claim.kinds)]
            for i in range(count):
                if model.get(f"x{count + i}"):
                    point[i] = math.inf
                elif model.get(f"x{2 * count + i}"):
                    point[i] = -math.inf
            if not any(kind == INT and isinstance(x, Fraction) for kind, x in zip(claim.kinds, point, strict=True)):
                return Outcome(False, point, relaxed)
    return Outcome()
