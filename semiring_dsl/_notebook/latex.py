"""Laws, operations and expressions as LaTeX."""

import operator
import re
from collections.abc import Sequence
from functools import partial, singledispatch
from typing import Any

from .. import _upward
from .._algebra import Algebra, Declared, SetValued
from .._laws import Law
from .._matrix import Expression, Matrix, written
from .._scalar import Carrier, Digit, element_text, ir

_MOST_STEPS = 40  # a longer operation is no longer a formula that anyone would read

# Each is set in math mode, where the escapes mean the same to MathJax and to TeX.
_SPECIAL = {"\\": r"\backslash ", "~": r"{\sim}", "^": r"\hat{\ }", "<": r"{\lt}", ">": r"{\gt}", "∞": r"\infty "}
_SPECIAL |= {c: "\\" + c for c in "_$%&#{}"}
_SYMBOLS = {"⊕": r"\oplus", "⊗": r"\otimes", "∘": r"\circ", "·": r"\cdot", "𝟘": r"\mathbf{0}", "𝟙": r"\mathbf{1}"}
_SYMBOLS |= {"≠": r"\ne", "≤": r"\le", "≥": r"\ge", "<": r"\lt", ">": r"\gt"}


def text(words: str) -> str:
    """Any text, shown as typed."""
    parts = re.split(f"([{re.escape(''.join(_SPECIAL))}])", " ".join(words.splitlines()))
    return "".join(_SPECIAL.get(part) or rf"\text{{{part}}}" for part in parts if part)


def statement(words: str) -> str:
    """Single letters are variables, a word before a bracket is a function, and other words are prose."""

    def token(match: re.Match[str]) -> str:
        part, word = match[0], match[0].strip()
        if word in _SYMBOLS or re.fullmatch(r"[a-zA-Z0-9.,=()\-]", word):
            return f" {_SYMBOLS.get(word, word)} "
        return rf"\operatorname{{{word}}}" if match["call"] else text(part)

    return re.sub(r"(?P<call>\b[a-z]{2,}(?=\())|(?: ?\b[^\W\d]\w+\b(?!\())+ ?|\S", token, words).strip()


def _equation(left: str, function: ir.Function, operands: Sequence[tuple[str, Carrier]]) -> str:
    import sympy

    if any(type(leaf) is Digit for _, carrier in operands for leaf in carrier.leaves):
        return rf"{left} &: \text{{a table of cases}}"
    if sum(1 for step in function.steps if step.args) > _MOST_STEPS:
        return rf"{left} &: \text{{too long to show}}"
    fields = [x + (f"_{{{text(name)}}}" if name else "") for x, carrier in operands for name in carrier.leaf_names]
    names = {sympy.Symbol(f"x{i:03}"): name for i, name in enumerate(fields)}
    inputs, named = list(names), {x: sympy.Symbol(f"p{i}") for i, x in enumerate(function.settings)}
    names |= {symbol: text(x.name) for x, symbol in named.items()}
    # Here a symbol may be infinite, so comparisons are kept as written.
    relations = {"lt": sympy.Lt, "le": sympy.Le, "eq": sympy.Eq}
    table: dict[str, Any] = {op: partial(kind, evaluate=False) for op, kind in relations.items()}
    table |= {"add": operator.add, "sub": operator.sub, "parameter": named.__getitem__}
    try:
        formulas = function.evaluate(inputs, _upward.symbolic.OPERATIONS | table, _upward.symbolic.to_sympy)
        parts = [sympy.latex(formula, symbol_names=names, mul_symbol="dot") for formula in formulas]
    except (TypeError, ValueError, NotImplementedError):
        return rf"{left} &: \text{{no closed formula}}"
    return f"{left} &= " + (parts[0] if len(parts) == 1 else r"\left(" + r",\ ".join(parts) + r"\right)")


@singledispatch
def render(value: Any) -> str | None:
    return None


@render.register
def _law(law: Law) -> str:
    return statement(law.statement)


@render.register
def _expression(expression: Expression) -> str | None:
    return None if isinstance(expression, Matrix) else written(expression, text)[0]


@render.register
def _algebra(algebra: Algebra) -> str:
    if isinstance(algebra, SetValued):
        point = algebra._points.carrier
        kept = "all terms of both" if not algebra._has_one else "the undominated points of both"
        product = _equation(r"a \otimes b", algebra._join, [("a", point), ("b", point)])
        lines = [rf"A \oplus B &= \text{{{kept}}}", product]
    elif not isinstance(algebra, Declared):
        lines = [rf"\mathbf{{0}} &= {text(element_text(algebra.zero))}"]
    else:
        s = algebra._signature
        a, b, w = ("a", s.labels.carrier), ("b", s.labels.carrier), ("w", s.weights.carrier)
        name, other = (r"\operatorname{extend}(a, w)", w) if s.acts else (r"a \otimes b", b)
        lines = [_equation(r"a \oplus b", s.plus.function, [a, b]), _equation(name, s.times.function, [a, other])]
        lines += [_equation("a^*", s.star.function, [a])] if s.star else []
        constants = {r"\mathbf{0}": s.zero, r"\text{start}" if s.acts else r"\mathbf{1}": s.one}
        lines += [f"{name} &= {text(element_text(s.labels.element(flat)))}" for name, flat in constants.items() if flat]
    return r"\begin{aligned}" + r" \\ ".join(lines) + r"\end{aligned}"
