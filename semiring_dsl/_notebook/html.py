"""Rich displays. Colours are translucent or mid-toned, so that they suit light and dark themes alike."""

from collections.abc import Iterable, Mapping, Sequence
from functools import partial, singledispatch
from html import escape
from itertools import islice
from typing import Any

from .._algebra import Algebra, Declared, PathSum, SetValued, Term
from .._laws import PROPERTIES, PROVED, REFUTED, Law, Report
from .._matrix import ELLIPSIS, Expression, Matrix, abridged, clipped, entry_text, shown_positions, written
from .._planner.plan import Plan
from .._scalar import element_text, number_text
from ..routing._transposition import Transposition
from ..routing._yard import Route
from . import latex

GREEN, RED, AMBER, BLUE = "46,160,67", "229,83,75", "210,153,34", "66,133,244"

_MOST_ROWS, _MOST_COLUMNS, _MOST_TERMS, _MOST_NODES = 20, 12, 6, 14
_MOST_SOURCE = 40_000  # characters
_CELL = "padding:3px 10px;vertical-align:top;border-bottom:1px solid rgba(128,128,128,.25);max-width:none"
Tints = Mapping[tuple[int, int], str] | None  # a colour for some cells


def text(value: Any, most: int = 400) -> str:
    """Escaped for HTML, and hidden from MathJax, which would read a dollar sign as mathematics."""
    return f'<span class="tex2jax_ignore mathjax_ignore">{escape(clipped(str(value), most))}</span>'


def faint(content: str) -> str:
    return f'<span style="opacity:.65">{content}</span>'


def badge(word: str, colour: str) -> str:
    style = f"background:rgba({colour},.25);border:1px solid rgb({colour});border-radius:9px;padding:0 8px"
    return f'<span style="{style};white-space:nowrap">{escape(word)}</span>'


def _math(formula: str | None) -> str:
    return f"<span>\\(\\displaystyle {escape(formula or '')}\\)</span>"


def block(*parts: str) -> str:
    lines = "".join(f'<div style="margin:4px 0;overflow-x:auto">{part}</div>' for part in parts if part)
    return f'<div style="line-height:1.5">{lines}</div>'


def table(header: Sequence[str], rows: Iterable[Sequence[str]], align: str = "left", tints: Tints = None) -> str:
    """The first cell of each row is its heading."""

    def cell(content: str, heading: bool, tint: str | None = None) -> str:
        tag, shade = "th" if heading else "td", f";background:rgba({tint},.35)" if tint else ""
        return f'<{tag} style="{_CELL};text-align:{align}{shade}">{content}</{tag}>'

    lines = ["".join(cell(name, True) for name in header)] * bool(header)
    for i, row in enumerate(rows):
        lines.append("".join(cell(x, j == 0, (tints or {}).get((i, j - 1))) for j, x in enumerate(row)))
    body = "".join(f'<tr style="background:none">{line}</tr>' for line in lines)
    return f'<table style="border-collapse:collapse;margin:0;table-layout:auto">{body}</table>'


def _folded(summary: str, content: str) -> str:
    return f'<details><summary style="cursor:pointer">{summary}</summary>{content}</details>'


def chain(nodes: Sequence[Any], between: str = " → ", most: int = 40) -> str:
    return between.join(ELLIPSIS if i is None else text(nodes[i], 40) for i in shown_positions(len(nodes), most))


@singledispatch
def render(value: Any) -> str:
    return text(value)


@render.register
def _algebra(algebra: Algebra) -> str:
    over = f"over {'sets of points a, b in ' * isinstance(algebra, SetValued)}{algebra._edge_carrier!r}"
    if isinstance(algebra, Declared):
        labels = algebra._signature.labels.carrier
        over = f"labels in {labels!r}, weights in {algebra._edge_carrier!r}" if algebra._acts else f"over {labels!r}"
    return block(f"<b>{algebra._kind} “{text(algebra.name)}”</b> {faint(text(over))}", _math(latex.render(algebra)))


def _law_row(law: Law) -> list[str]:
    harmless = law.status == REFUTED and law.name in PROPERTIES
    colour = GREEN if law.status == PROVED else "128,128,128" if harmless else RED if law.status == REFUTED else AMBER
    details = "".join(f"<div>{faint(text(x)) if harmless else text(x)}</div>" for x in (law.worked, law.graph) if x)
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
        rows.append([faint("Properties"), "", faint("These may fail without harm. They decide which methods can run.")])
        rows += map(_law_row, report.properties)
    heading = f"<b>{text(report.title)}</b> {verdict} {text(report.summary)}"
    return block(heading, table([], rows), *(faint(text(note, 1000)) for note in report.notes))


@render.register
def _expression(expression: Expression) -> str:
    formula, legend = written(expression, latex.text)
    sizes = "; ".join(f"{name} is {matrix._size_text.replace(' x ', ' × ')}" for name, matrix in legend.items())
    state = f"{expression._state.capitalize()}. Over {expression.algebra.name}; {sizes}."
    return block(_math(formula), faint(text(state)))


@render.register
def _term(term: Term) -> str:
    weight = ", ".join(f"{x:.6g}" if isinstance(x, float) else number_text(x) for x in term.weight)
    cost, path = f"<i>c</i><sup>({text(weight)})</sup>", f"<i>p</i><sub>({chain(term.nodes, ', ', _MOST_NODES)})</sub>"
    return f'<span style="white-space:nowrap">{cost * bool(weight)} {path * bool(term.nodes)}</span>'


def _some(items: Sequence[Any], most: int, shown: Any, between: str) -> str:
    rest = [faint(f"{len(items) - most:,} more")] if len(items) > most else []
    return between.join([*map(shown, islice(items, most)), *rest])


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


def matrix_table(matrix: Matrix, tints: Tints = None) -> str:
    header, *body = abridged(matrix, (_MOST_ROWS, _MOST_COLUMNS), partial(text, most=40), partial(_entry, matrix))
    return table(header, body, "right", tints)


@render.register
def _matrix(matrix: Matrix) -> str:
    caption, note = matrix._caption.replace(" x ", " × ", 1), matrix._note and faint(text(f"Read: {matrix._note}."))
    return block(matrix_table(matrix), faint(text(caption)), note)


@render.register
def _plan(plan: Plan) -> str:
    rejected = table([], [[text(name), text(why)] for name, why in plan.rejected.items()])
    source = escape(clipped(plan.source, _MOST_SOURCE))
    source = f'<pre class="tex2jax_ignore mathjax_ignore" style="max-height:30em;overflow:auto">{source}</pre>'
    return block(
        f"<b>Plan for {text(plan.formula)}</b> {badge(plan.headline, AMBER if plan.assumed else BLUE)}",
        '<ul style="margin:0">' + "".join(f"<li>{text(reason, 1000)}</li>" for reason in plan.reasons) + "</ul>",
        _folded("Steps", _some(plan.steps, _MOST_ROWS, text, "<br>")) * (len(plan.steps) > 1),
        _folded("Why not the other methods", rejected) * bool(plan.rejected),
        _folded("Generated source", source) * bool(plan.source),
    )


@render.register
def _transposition(counts: Transposition) -> str:
    total = counts.arcs.sum()
    rows = [[chain(ends), f"{uses:,.12g}", f"{uses / total:.1%}"] for *ends, uses in counts.busiest(10)]
    caption = faint(f"The busiest arcs, of {total:,.12g} uses in all.")
    return block(table(["arc", "routes", "share"], rows, "right"), caption)


@render.register
def _route(route: Route) -> str:
    steps, distance, total = route._marked("▸◂", " ↩"), number_text(route.distance), number_text(route.total)
    measures = f"distance {distance}, total {total}, reversals (↩) {route.reversals}"
    return block(f"<b>{chain(steps, ' &nbsp; ')}</b>", faint(measures))
