"""Rich displays. Colours are translucent or mid-toned, so that they suit light and dark themes alike."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from functools import singledispatch
from html import escape
from itertools import islice
from typing import Any

from .._algebra.base import Algebra
from .._algebra.cost_path import PathSum, Term
from .._algebra.declared import Declared
from .._algebra.sets import SetValued
from .._laws.axioms import PROPERTIES
from .._laws.report import PROVED, REFUTED, Law, Report
from .._matrix.expression import Expression
from .._matrix.labels import LONE
from .._matrix.matrix import Matrix
from .._matrix.notation import written
from .._matrix.presentation import ELLIPSIS, clipped, entry_text, shown_positions
from .._planner.plan import Plan
from .._scalar.carriers import element_text, number_text
from ..routing._transposition import Transposition
from ..routing._yard import Route
from . import latex

GREEN, RED, AMBER, BLUE = "46,160,67", "229,83,75", "210,153,34", "66,133,244"

_MOST_ROWS, _MOST_COLUMNS, _MOST_TERMS, _MOST_NODES = 20, 12, 6, 14
_MOST_SOURCE = 40_000  # characters
_CELL = "padding:3px 10px;vertical-align:top;border-bottom:1px solid rgba(128,128,128,.25);max-width:none"


def text(value: Any, most: int = 400) -> str:
    """Escaped for HTML, and hidden from MathJax, which would read a dollar sign as mathematics."""
    return f'<span class="tex2jax_ignore mathjax_ignore">{escape(clipped(str(value), most))}</span>'


def faint(content: str) -> str:
    return f'<span style="opacity:.65">{content}</span>'


def badge(word: str, colour: str) -> str:
    return (
        f'<span style="background:rgba({colour},.25);border:1px solid rgb({colour});border-radius:9px;padding:0 '
        f'8px;white-space:nowrap">{escape(word)}</span>'
    )


def _math(formula: str | None) -> str:
    return f"<span>\\(\\displaystyle {escape(formula or '')}\\)</span>"


def block(*parts: str) -> str:
    return (
        '<div style="line-height:1.5">'
        + "".join(f'<div style="margin:4px 0;overflow-x:auto">{part}</div>' for part in parts if part)
        + "</div>"
    )


def table(
    header: Sequence[str],
    rows: Iterable[Sequence[str]],
    align: str = "left",
    tints: Mapping[tuple[int, int], str] | None = None,
) -> str:
    """The first cell of each row is its heading."""

    def cell(content: str, heading: bool, tint: str | None = None) -> str:
        tag, shade = "th" if heading else "td", f";background:rgba({tint},.35)" if tint else ""
        return f'<{tag} style="{_CELL};text-align:{align}{shade}">{content}</{tag}>'

    lines = ["".join(cell(name, True) for name in header)] * bool(header)
    lines += [
        "".join(cell(x, j == 0, (tints or {}).get((i, j - 1))) for j, x in enumerate(row)) for i, row in enumerate(rows)
    ]
    return (
        '<table style="border-collapse:collapse;margin:0;table-layout:auto">'
        + "".join(f'<tr style="background:none">{line}</tr>' for line in lines)
        + "</table>"
    )


def _list(items: Iterable[str]) -> str:
    return '<ul style="margin:0">' + "".join(f"<li>{item}</li>" for item in items) + "</ul>"


def _folded(summary: str, content: str) -> str:
    return f'<details><summary style="cursor:pointer">{summary}</summary>{content}</details>'


def chain(nodes: Sequence[Any], between: str = " → ", most: int = 40) -> str:
    return between.join(ELLIPSIS if i is None else text(nodes[i], 40) for i in shown_positions(len(nodes), most))


@singledispatch
def render(value: Any) -> str:
    return text(value)


@render.register
def _algebra(algebra: Algebra) -> str:
    if isinstance(algebra, Declared):
        s = algebra._signature
        over = (
            f"labels in {s.labels.carrier!r}, weights in {s.weights.carrier!r}"
            if s.acts
            else f"over {s.labels.carrier!r}"
        )
    else:
        over = f"over {'sets of points a, b in ' * isinstance(algebra, SetValued)}{algebra._edge_carrier!r}"
    return block(f"<b>{algebra._kind} “{text(algebra.name)}”</b> {faint(text(over))}", _math(latex.render(algebra)))


def _law_row(law: Law) -> list[str]:
    harmless = law.status == REFUTED and law.name in PROPERTIES
    colour = GREEN if law.status == PROVED else "128,128,128" if harmless else RED if law.status == REFUTED else AMBER
    details = "".join(
        f"<div>{faint(text(detail)) if harmless else text(detail)}</div>"
        for detail in (law.worked, law.graph)
        if detail
    )
    return [text(law.name), badge(law.verdict, colour), _math(law.latex) + details]


@render.register
def _law(law: Law) -> str:
    return block(table([], [_law_row(law)]))


@render.register
def _report(report: Report) -> str:
    refuted = any(law.status == REFUTED for law in report.axioms)
    verdict = badge("sound", GREEN) if report.ok else badge("unsound", RED) if refuted else badge("unproved", AMBER)
    rows = [_law_row(law) for law in report.axioms]
    if report.properties:
        rows += [
            [faint("Properties"), "", faint("These may fail without harm. They decide which methods can run.")],
            *map(_law_row, report.properties),
        ]
    heading = f"<b>{text(report.title)}</b> {verdict} {text(report.summary)}"
    return block(heading, table([], rows), *(faint(text(note, 1000)) for note in report.notes))


@render.register
def _expression(expression: Expression) -> str:
    formula, legend = written(expression, latex.NOTATION)
    sizes = "; ".join(f"{name} is {matrix._size_text.replace(' x ', ' × ')}" for name, matrix in legend.items())
    return block(
        _math(formula), faint(text(f"{expression._state.capitalize()}. Over {expression.algebra.name}; {sizes}."))
    )


@render.register
def _term(term: Term) -> str:
    weight = ", ".join(f"{x:.6g}" if isinstance(x, float) else number_text(x) for x in term.weight)
    cost, path = f"<i>c</i><sup>({text(weight)})</sup>", f"<i>p</i><sub>({chain(term.nodes, ', ', _MOST_NODES)})</sub>"
    return f'<span style="white-space:nowrap">{cost * bool(weight)} {path * bool(term.nodes)}</span>'


def _some(items: Sequence[Any], most: int, shown: Any, between: str) -> str:
    return between.join(
        [*map(shown, islice(items, most)), *[faint(f"{len(items) - most:,} more")] * (len(items) > most)]
    )


@render.register
def _path_sum(terms: PathSum) -> str:
    return _some(terms, 5 * _MOST_TERMS, _term, " + ") or "0"


def _entry(matrix: Matrix, row: int, column: int) -> str:
    value = matrix._entry(row, column)
    if isinstance(value, PathSum):
        content = _some(value, _MOST_TERMS // 2, _term, "<br>+ ") or "0"
    elif matrix._cells.held == "sets":
        content = "{" + _some(value, _MOST_TERMS, lambda point: text(element_text(point)), ", ") + "}"
    else:
        content = text(entry_text(value, matrix.dtype), 80)
    return f'<span style="opacity:.45">{content}</span>' if matrix._is_zero(row, column) else content


def matrix_table(matrix: Matrix, tints: Mapping[tuple[int, int], str] | None = None) -> str:
    height, width = matrix._shape
    rows, columns = shown_positions(height, _MOST_ROWS), shown_positions(width, _MOST_COLUMNS)

    def label(labels: Any, position: int | None) -> str:
        return ELLIPSIS if position is None else text("" if labels is LONE else labels[position], 40)

    body = [
        [
            label(matrix._rows, i),
            *(ELLIPSIS if i is None or j is None else _entry(matrix, i, j) for j in columns),
        ]
        for i in rows
    ]
    return table(["", *(label(matrix._columns, j) for j in columns)], body, "right", tints)


@render.register
def _matrix(matrix: Matrix) -> str:
    return block(
        matrix_table(matrix),
        faint(text(matrix._caption.replace(" x ", " × ", 1))),
        matrix._note and faint(text(f"Read: {matrix._note}.")),
    )


@render.register
def _plan(plan: Plan) -> str:
    rejected = table([], [[text(name), text(why)] for name, why in plan.rejected.items()])
    source = (
        '<pre class="tex2jax_ignore mathjax_ignore" style="max-height:30em;'
        f'overflow:auto">{escape(clipped(plan.source, _MOST_SOURCE))}</pre>'
    )
    return block(
        f"<b>Plan for {text(plan.formula)}</b> {badge(plan.headline, AMBER if plan.assumed else BLUE)}",
        _list(text(reason, 1000) for reason in plan.reasons),
        _folded("Steps", _some(plan.steps, _MOST_ROWS, text, "<br>")) * (len(plan.steps) > 1),
        _folded("Why not the other methods", rejected) * bool(plan.rejected),
        _folded("Generated source", source) * bool(plan.source),
    )


@render.register
def _transposition(counts: Transposition) -> str:
    total = counts.arcs.sum() or 1
    rows = [
        [chain([tail, head]), f"{routes:,.12g}", f"{routes / total:.1%}"] for tail, head, routes in counts.busiest(10)
    ]
    return block(
        table(["arc", "routes", "share"], rows, "right"),
        faint(f"The busiest arcs, of {counts.arcs.sum():,.12g} uses in all."),
    )


@render.register
def _route(route: Route) -> str:
    steps = [
        f"{track}{'▸◂'[end - 1]}" + " ↩" * (place in route.reversed_at)
        for place, (track, end) in enumerate(route.steps)
    ]
    measures = (
        f"distance {number_text(route.distance)}, total {number_text(route.total)}, reversals (↩) {route.reversals}"
    )
    return block(f"<b>{chain(steps, ' &nbsp; ')}</b>", faint(measures))
