"""Between the IR and SymPy: formulas for display, symbolic entries, and Lambdas as operations."""

import math
import operator
from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import reduce
from typing import Any

import numpy as np
import sympy

from .._errors import TraceError
from .ir import Function
from .numbers import exact


def to_sympy(value: Any) -> Any:
    if isinstance(value, sympy.Basic):
        return value
    value = exact(value)
    if isinstance(value, bool):
        return sympy.true if value else sympy.false
    return sympy.Float(value) if isinstance(value, float) else sympy.Rational(value.numerator, value.denominator)


def from_sympy(value: Any) -> Any:
    """A plain Python number where the expression is one."""
    if value is sympy.true or value is sympy.false:
        return bool(value)
    if value.is_Rational:
        return exact(Fraction(value.p, value.q))
    if value is sympy.zoo:
        return math.nan
    return float(value) if value.is_Number else value


def _guarded(operation: Callable[..., Any], undefined: Any) -> Callable[..., Any]:
    """SymPy raises where NaN meets an ordering, even in a branch that is not taken."""
    return lambda *args: undefined if any(arg in (sympy.nan, sympy.zoo) for arg in args) else operation(*args)


def _with_infinities(operation: Callable[[Any, Any], Any]) -> Callable[[Any, Any], Any]:
    """A symbol stands for a finite number, though SymPy does not assume so."""

    def run(a: Any, b: Any) -> Any:
        if a.is_infinite or b.is_infinite:
            a, b = (x if x.is_number else sympy.S.Zero for x in (a, b))
        return operation(a, b)

    return run


def _select(condition: Any, yes: Any, no: Any) -> Any:
    if isinstance(yes, sympy.logic.boolalg.Boolean) and not isinstance(yes, sympy.Symbol):
        return sympy.ITE(condition, yes, no)
    return sympy.Piecewise((yes, condition), *(no.args if isinstance(no, sympy.Piecewise) else [(no, True)]))


OPERATIONS: dict[str, Callable[..., Any]] = {
    "add": _with_infinities(operator.add),
    "sub": _with_infinities(operator.sub),
    "mul": operator.mul,
    "div": operator.truediv,
    "floordiv": lambda a, b: sympy.floor(a / b),
    "mod": lambda a, b: sympy.nan if b == 0 else sympy.Mod(a, b),
    "pow": operator.pow,
    "min": _guarded(sympy.Min, sympy.nan),
    "max": _guarded(sympy.Max, sympy.nan),
    "lt": _guarded(_with_infinities(sympy.Lt), sympy.false),
    "le": _guarded(_with_infinities(sympy.Le), sympy.false),
    "eq": _with_infinities(sympy.Eq),
    "whole": lambda a: sympy.Eq(sympy.floor(a), a),
    "and": sympy.And,
    "or": sympy.Or,
    "not": sympy.Not,
    "select": _select,
    "exp": sympy.exp,
    "log": lambda a: -sympy.oo if a == 0 else sympy.log(a),
    "log1p": lambda a: -sympy.oo if a == -1 else sympy.log(1 + a),
    "logaddexp": lambda a, b: b if a == -sympy.oo else a if b == -sympy.oo else sympy.log(sympy.exp(a) + sympy.exp(b)),
    "exp2": lambda a: 2**a,
    "expm1": lambda a: sympy.exp(a) - 1,
    "log2": lambda a: -sympy.oo if a == 0 else sympy.log(a, 2),
    "log10": lambda a: -sympy.oo if a == 0 else sympy.log(a, 10),
    "sqrt": sympy.sqrt,
    "hypot": lambda a, b: sympy.sqrt(a**2 + b**2),
}


def run_symbolically(function: Function, arguments: Sequence[Any]) -> tuple[Any, ...]:
    return tuple(map(from_sympy, function.evaluate(list(map(to_sympy, arguments)), OPERATIONS, to_sympy)))


def defined_branch(value: Any) -> Any:
    """Drop the branches of a star that only say "no closure here"."""
    if isinstance(value, sympy.Piecewise):
        kept = [piece for piece, _ in value.args if not (piece.is_infinite or piece is sympy.nan)]
        if len(kept) == 1:
            return kept[0]
    return value


_CALLS: dict[Any, Callable[..., Any]] = {
    sympy.Add: lambda *args: reduce(operator.add, args),
    sympy.Mul: lambda *args: reduce(operator.mul, args),
    sympy.Min: lambda *args: reduce(np.minimum, args),
    sympy.Max: lambda *args: reduce(np.maximum, args),
    sympy.And: lambda *args: reduce(np.logical_and, args),
    sympy.Or: lambda *args: reduce(np.logical_or, args),
    sympy.Xor: lambda *args: reduce(np.logical_xor, args),
    sympy.Not: np.logical_not,
    sympy.Pow: operator.pow,
    sympy.Mod: operator.mod,
    sympy.Abs: abs,
    sympy.exp: np.exp,
    sympy.log: np.log,
    sympy.floor: np.floor,
    sympy.ceiling: np.ceil,
    sympy.Eq: operator.eq,
    sympy.Ne: operator.ne,
    sympy.Lt: operator.lt,
    sympy.Le: operator.le,
    sympy.Gt: operator.gt,
    sympy.Ge: operator.ge,
    sympy.Tuple: lambda *args: args,
}


def lambda_to_python(operation: Any) -> Callable[..., Any]:
    """A Python function that walks a SymPy Lambda. No text is generated or evaluated."""

    def bind(pattern: Any, value: Any) -> dict[Any, Any]:
        if not isinstance(pattern, sympy.Tuple):
            return {pattern: value}
        return {k: v for part, field in zip(pattern, value, strict=True) for k, v in bind(part, field).items()}

    def walk(expression: Any, values: dict[Any, Any]) -> Any:
        if expression in values:
            return values[expression]
        if expression.is_NumberSymbol:
            return float(expression)
        if expression.is_Number or expression in (sympy.true, sympy.false):
            return from_sympy(expression)
        if isinstance(expression, sympy.Piecewise):
            return next((walk(piece, values) for piece, test in expression.args if walk(test, values)), math.nan)
        if expression.func not in _CALLS:
            advice = "Use the Lambda's own variables with arithmetic, comparisons, Min, Max, Abs, Piecewise, exp or log"
            raise TraceError(f"cannot trace {expression} in {operation}. {advice}.")
        return _CALLS[expression.func](*(walk(arg, values) for arg in expression.args))

    return lambda *arguments: walk(operation.expr, bind(operation.signature, arguments))
