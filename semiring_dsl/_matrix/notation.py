"""Expressions as formulas, in text or LaTeX, and matrices as bounded tables."""

from collections.abc import Callable, Sequence
from string import ascii_uppercase
from typing import Any

import numpy as np

from .._scalar import element_text, ir, readable
from . import nodes
from .labels import LONE

_MOST_LABELS = 4
_MOST_NODES = _LONGEST_TEST = 60
_SIGNS = {"le": "≤", "lt": "<", "eq": "=", "add": "+", "sub": "-", "mul": "·", "div": "/", "and": "and", "or": "or"}
# Each form in plain text, and in LaTeX.
_TEMPLATES = {
    "sum": ("{0} ⊕ {1}", r"{0} \oplus {1}"),
    "product": ("{0} ⊗ {1}", r"{0} \otimes {1}"),
    "times": ("{0} ⊙ {1}", r"{0} \odot {1}"),
    "group": ("({0})", r"\left({0}\right)"),
    "transpose": ("{0}ᵀ", r"{{{0}}}^{{\mathsf{{T}}}}"),
    "power": ("{0}^{1}", "{{{0}}}^{{{1}}}"),
    "star": ("{0}*", "{{{0}}}^{{*}}"),
    "plus": ("{0}⁺", "{{{0}}}^{{+}}"),
    "bounded": ("{0}^({2}..{1})", r"{{{0}}}^{{{2}\ldots {1}}}"),
    "select": ("{0}[{1}; {2}]", r"{0}[{1};\ {2}]"),
    "call": ("{1}({0})", r"\operatorname{{{1}}}\left({0}\right)"),
    "start": ("{1} ▹ {0}", r"{1} \triangleright {0}"),
}
ELLIPSIS = "…"


def _condition(test: ir.Function, fields: Sequence[str]) -> str:
    texts: list[str] = []
    for op, _, args, value in test.steps:
        nests = op not in ("and", *ir.COMPARISONS)
        parts = [f"({texts[x]})" if nests and test.steps[x].op in _SIGNS else texts[x] for x in args]
        if op == "input":
            text = fields[value] or "x"
        elif not args:
            text = element_text(readable(getattr(value, "given", value)))
        else:
            text = f" {_SIGNS[op]} ".join(parts) if op in _SIGNS else f"{op}({', '.join(parts)})"
        texts.append(text[: 2 * _LONGEST_TEST])
    return text if len(text := texts[test.outputs[0]]) <= _LONGEST_TEST else "a test passes"


def written(expression: Any, in_latex: Callable[[str], str] | None = None) -> tuple[str, dict[str, Any]]:
    """The formula, and the matrix that each letter stands for. `in_latex` keeps the user's text as text there."""
    form, escaped = {name: pair[bool(in_latex)] for name, pair in _TEMPLATES.items()}, in_latex or str
    letters, budget = dict[int, tuple[str, Any]](), _MOST_NODES

    def listed(labels: Any, positions: Any) -> str:
        if positions is None:
            return escaped(":")
        shown = [str(label) for label in labels.take(positions[:_MOST_LABELS])]
        return escaped(", ".join(shown + [f"… {len(positions):,} in all"] * (len(positions) > _MOST_LABELS)))

    def element(node: Any, flat: Any) -> str:
        return escaped(element_text(node._cells.assemble(tuple(map(readable, flat)))))

    def write(node: Any, needed: int) -> str:
        nonlocal budget
        budget -= 1
        if budget < 0:
            return escaped("…")
        first, last = (*node._operands, None, None)[:2]
        match node._op:
            case nodes.Given():
                count = len(letters)
                return letters.setdefault(id(node), (ascii_uppercase[count % 26] + "'" * (count // 26), node))[0]
            case nodes.Sum():
                text, binding = form["sum"].format(write(first, 0), write(last, 0)), 0
            case nodes.Product() | nodes.Times():
                template = form["times" if node._op == nodes.Times() else "product"]
                text, binding = template.format(write(first, 1), write(last, 2)), 1
            case nodes.Scale(_, factor, on_left):
                sides = [write(first, 3), element(node, factor)]
                text, binding = form["times"].format(*(sides[::-1] if on_left else sides)), 1
            case nodes.Window(rows, columns):
                sides = [listed(node._operands[0]._rows, rows), listed(node._operands[0]._columns, columns)]
                text, binding = form["select"].format(write(first, 2), *sides), 3
            case nodes.Where(ir.Function() as test):
                condition = escaped(f" where {_condition(test, node._cells.domain.carrier.leaf_names)}")
                text, binding = write(first, 2) + condition, -1
            case nodes.Where() | nodes.Map() | nodes.Diagonal() | nodes.Kron() | nodes.Reduce() as op:
                parts = [write(x, -1) for x in node._operands] + [str(x) for x in vars(op).values() if type(x) is int]
                name = "sum" if isinstance(op, nodes.Reduce) else type(op).__name__.lower()
                text, binding = form["call"].format(", ".join(parts), name), 3
            case nodes.Transpose():
                text, binding = form["transpose"].format(write(first, 3)), 2
            case nodes.Closure(strict):
                text, binding = form["plus" if strict else "star"].format(write(first, 3)), 2
            case nodes.Walks(length, strict, _, exactly):
                text, binding = form["power" if exactly else "bounded"].format(write(first, 3), length, int(strict)), 2
        if start := getattr(node._op, "start", None):
            text, binding = form["start"].format(text, element(node, start)), 1
        return form["group"].format(text) if binding < needed else text

    formula = write(expression, -1)
    return formula, dict(letters.values())


def shown_positions(count: int, most: int) -> list[int | None]:
    """The first and last few positions, with None for the gap."""
    return [*range(count)] if count <= most else [*range(most // 2), None, *range(count - most // 2, count)]


def clipped(text: str, most: int) -> str:
    return text if len(text) <= most else text[: most - 1] + ELLIPSIS


def entry_text(value: Any, dtype: str = "") -> str:
    if value is None:
        return "·"
    if isinstance(value, list):
        return ", ".join(map(element_text, value))
    return element_text(np.float32(value) if dtype == "float32" and isinstance(value, float) else value)


def abridged(matrix: Any, most: tuple[int, int], label: Callable[[Any], str], cell: Callable[..., str]) -> list[Any]:
    """The rows of a table that shows the corners of a matrix. The first row and column hold the labels."""
    rows, columns = map(shown_positions, matrix._shape, most)

    def heading(labels: Any, position: int | None) -> str:
        return ELLIPSIS if position is None else label("" if labels is LONE else labels[position])

    body = [[heading(matrix._rows, i), *(ELLIPSIS if None in (i, j) else cell(i, j) for j in columns)] for i in rows]
    return [["", *(heading(matrix._columns, j) for j in columns)], *body]


def text_table(matrix: Any) -> str:
    def cell(row: int, column: int) -> str:
        return clipped(entry_text(matrix._entry(row, column), matrix.dtype), 48)

    table = abridged(matrix, (10, 10), lambda label: clipped(str(label), 24), cell)
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    lines = ["  ".join(map(str.rjust, line, widths)) for line in table]
    return "\n".join([matrix._caption, *lines, *[f"Read: {matrix._note}."] * bool(matrix._note)])
