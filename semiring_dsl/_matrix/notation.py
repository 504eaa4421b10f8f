"""Writes an expression as a formula, in any notation that fills the same templates."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from string import ascii_uppercase
from typing import Any, NamedTuple

from .._scalar.carriers import element_text

_MOST_LABELS = 4
_MOST_NODES = 60
_BINDING = {"sum": 0, "product": 1, "times": 1, "scale": 1}


class Notation(NamedTuple):
    templates: Mapping[str, str]
    text: Callable[[str], str]  # keeps the user's text as text


TEXT = Notation(
    {
        "sum": "{0} ⊕ {1}",
        "product": "{0} ⊗ {1}",
        "times": "{0} ⊙ {1}",
        "group": "({0})",
        "transpose": "{0}ᵀ",
        "power": "{0}^{1}",
        "star": "{0}*",
        "plus": "{0}⁺",
        "bounded": "{0}^({1}..{2})",
        "select": "{0}[{1}; {2}]",
        "where": "where({0})",
        "start": "{1} ▹ {0}",
    },
    str,
)


def written(expression: Any, notation: Notation) -> tuple[str, dict[str, Any]]:
    """The formula, and the matrix that each letter stands for."""
    form, letters = notation.templates, dict[int, tuple[str, Any]]()
    budget = _MOST_NODES

    def listed(labels: Any, positions: Any) -> str:
        if positions is None:
            return notation.text(":")
        shown = [str(label) for label in labels.values[:_MOST_LABELS]]
        return notation.text(", ".join(shown + [f"… {len(labels):,} in all"] * (len(labels) > _MOST_LABELS)))

    def write(node: Any, needed: int) -> str:
        nonlocal budget
        budget -= 1
        op, detail = node._op, node._detail
        if budget < 0:
            return notation.text("…")
        if op == "matrix":
            count = len(letters)
            return letters.setdefault(id(node), (ascii_uppercase[count % 26] + "'" * (count // 26), node))[0]
        binding = _BINDING.get(op, 3 if op in ("select", "where") else 2)
        if op in ("sum", "product", "times"):
            text = form[op].format(write(node._operands[0], binding), write(node._operands[1], binding + (op != "sum")))
        else:
            inner = write(node._operands[0], {"where": 0, "select": 2}.get(op, 3))
            if op == "select":
                text = form[op].format(inner, listed(node._rows, detail[0]), listed(node._columns, detail[1]))
            elif op == "scale":
                sides = [inner, notation.text(element_text(detail[1]))]
                text = form["times"].format(*(sides[::-1] if detail[2] else sides))
            elif op != "closure":
                text = form[op].format(inner, detail)
            elif detail.at_most is None:
                text = form["plus" if detail.strict else "star"].format(inner)
            else:
                text = form["bounded"].format(inner, int(detail.strict), detail.at_most)
            if op == "closure" and detail.start is not None:
                start = element_text(node._cells.domain.element(detail.start))
                text, binding = form["start"].format(text, notation.text(start)), 1
        return form["group"].format(text) if binding < needed else text

    formula = write(expression, 0)
    return formula, dict(letters.values())
