"""Interactive views of a graph, of an algebra's laws, and of a method at work."""

import io
from collections.abc import Callable, Hashable, Iterable, Iterator
from contextlib import suppress
from typing import Any

import ipywidgets
from matplotlib.figure import Figure

from .. import plot
from .._algebra import Declared
from .._errors import LimitError, SemiringError, bad_argument, require, require_choice
from .._examples import example
from .._laws import REFUTED
from .._matrix import Expression, Matrix
from .._planner.methods import METHODS
from .._scalar import Domain, Flat, dotted, element_text, exact, number_text, readable
from . import html
from .frames import STEPPERS, changed_cells, frames_of

_LISTED_NODES = 2000  # beyond this a menu is too slow, and a node is typed instead
_STEPPED_NODES = 12


def _square(graph: Any, purpose: str) -> Matrix:
    require(isinstance(graph, Expression) and graph.shape[0], "graph", "a matrix with at least one node", graph)
    return graph._square(purpose).compute()


def _row(controls: Iterable[Any]) -> Any:
    return ipywidgets.HBox(list(controls), layout={"flex_flow": "row wrap"})


def _view(controls: dict[str, Any], panels: dict[str, Any], refresh: Callable[[], None]) -> Any:
    """The controls in a row above the panels. Each is also an attribute of the result."""
    view = ipywidgets.VBox([_row(controls.values()), *panels.values()])
    for name, widget in (controls | panels).items():
        setattr(view, name, widget)
    for control in controls.values():
        control.observe(lambda change: refresh(), "value")
    refresh()
    return view


def _node_picker(graph: Matrix, description: str, position: int) -> tuple[Any, Callable[[], Hashable]]:
    labels = graph._rows
    if len(labels) <= _LISTED_NODES:
        menu = ipywidgets.Dropdown(options=[(str(x), x) for x in labels], index=position, description=description)
        return menu, lambda: menu.value
    box = ipywidgets.Text(str(labels[position]), description=description, continuous_update=False)
    by_text = {str(x): x for x in labels}
    return box, lambda: by_text.get(box.value.strip(), box.value)


def _methods_for(pair: Expression) -> list[str]:
    allowed: list[str] = []
    for name in ("auto", *METHODS):
        with suppress(SemiringError):
            if name not in METHODS or not METHODS[name].waives or not allowed:
                pair.explain(method=name)
                allowed.append(name)
    return allowed or ["auto"]


@example("widget = sd.explore(A)")
def explore(graph: Expression, positions: Any = None) -> Any:
    """Pick a source, a target and a method, and see the best route. `positions` maps nodes to (x, y)."""
    matrix = _square(graph, "explore")
    algebra: Any = matrix.algebra
    source, chosen_source = _node_picker(matrix, "source", 0)
    target, chosen_target = _node_picker(matrix, "target", matrix.shape[0] - 1)
    closure = matrix.star() if algebra._has_one else matrix.plus()
    methods = _methods_for(closure.rows(matrix.nodes[:1]).cols(matrix.nodes[-1:]))
    method = ipywidgets.Dropdown(options=methods, description="method")
    summary, picture = ipywidgets.HTML(), ipywidgets.Image(format="png", layout={"width": "640px", "max_width": "100%"})

    def refresh() -> None:
        start, end, route = chosen_source(), chosen_target(), None
        try:
            pair = closure.rows([start]).cols([end])
            selective = algebra._holds("selective") and matrix._cells.fixed
            result = pair.compute(method=method.value, paths=selective, progress=False)
            route = result.path(start, end) if selective else None
            value = result[start, end]
            weight = html.render(value) if hasattr(value, "_repr_html_") else html.text(element_text(value))
            found = f"Route: {html.chain(route)}" if route else "All routes count."
            found, by = "No route." if result._is_zero(0, 0) else found, pair.explain(method=method.value).method
            summary.value = html.block(f"<b>{found}</b>", f"Weight {weight} {html.faint('by ' + by)}")
        except SemiringError as error:
            summary.value = html.block(f"{html.badge(type(error).__name__, html.RED)} {html.text(error, 1000)}")
        figure, file = Figure(figsize=(6.4, 3.6)), io.BytesIO()
        plot.graph(matrix, route, positions=positions, ax=figure.add_axes((0, 0, 1, 0.93)))
        figure.savefig(file, format="png", dpi=130)
        picture.value = file.getvalue()

    controls = {"source": source, "target": target, "method": method}
    return _view(controls, {"summary": summary, "picture": picture}, refresh)


def _pickers(variable: str, domain: Domain, start: Flat) -> Iterator[Any]:
    choices = list(dict.fromkeys([start, *domain.small_elements]))
    if not domain.carrier.is_plain:  # its scalars mean nothing alone
        yield ipywidgets.Dropdown(options=[(element_text(domain.element(x)), x) for x in choices], description=variable)
        return
    for name, values in zip(domain.carrier.leaf_names, zip(*choices, strict=True), strict=True):
        options = [(number_text(readable(x)), x) for x in sorted(set(values))]
        caption = {"description": dotted(variable, name), "style": {"description_width": "initial"}}
        yield ipywidgets.SelectionSlider(options=options, value=values[0], **caption)


def explore_laws(algebra: Declared, law: str | None = None) -> Any:
    """Move the variables of a law, and watch both of its sides. A law that fails opens at its counterexample.

    >>> widget = sd.explore_laws(sd.min_plus, "left_distributive")
    """
    if not isinstance(algebra, Declared):
        raise bad_argument("algebra", "a Semiring, Hemiring or Action with elements of a fixed size", algebra)
    algebra._require_member("explore_laws")
    statements = algebra._statements
    failing = [name for name in statements if name in algebra._axiom_names and algebra._law(name).status == REFUTED]
    usual = "extend_distributive" if algebra._acts else "left_distributive"
    require_choice("law", name := law or [*failing, usual][0], list(statements))
    menu = ipywidgets.Dropdown(options=list(statements), value=name, description="law")
    sliders, summary = ipywidgets.VBox(), ipywidgets.HTML()

    def show(change: Any = None) -> None:
        statement = statements[menu.value]
        values = [control.value for line in sliders.children for control in line.children]
        holds, world = statement.worked([x for value in values for x in (value if type(value) is tuple else [value])])
        if holds is None:
            verdict, terms = html.badge("outside the carrier", html.AMBER), ""
        else:
            verdict = html.badge("holds here", html.GREEN) if holds else html.badge("fails here", html.RED)
            terms = html.table([], [[html.text(side), html.text(element_text(x))] for side, x in world.seen.items()])
        general = html.faint("In general: " + algebra._law(menu.value).verdict)
        summary.value = html.block(f"<b>{html.text(statement.text)}</b> {verdict} {general}", terms)

    def rebuild() -> None:
        example, lines = algebra._law(menu.value).counterexample or {}, []
        for place, (variable, domain) in enumerate(statements[menu.value].variables.items()):
            start = domain.small_elements[place % len(domain.small_elements)]
            if variable in example:
                start = tuple(map(exact, domain.carrier.flatten(example[variable])))
            lines.append(_row(_pickers(variable, domain, start)))
            for control in lines[-1].children:
                control.observe(show, "value")
        sliders.children = lines
        show()

    return _view({"law": menu}, {"sliders": sliders, "summary": summary}, rebuild)


@example('widget = sd.step_through(A, "cascade")')
def step_through(graph: Expression, method: str = "cascade", source: Hashable | None = None) -> Any:
    """Step through a method's iterations on a small graph. `source` is for the methods that search from one node."""
    require_choice("method", method, list(STEPPERS))
    matrix = _square(graph, "step_through")
    if matrix.shape[0] > _STEPPED_NODES:
        raise LimitError(f"graph must have at most {_STEPPED_NODES} nodes, to be shown whole; got {matrix.shape[0]:,}")
    frames = frames_of(matrix, method, matrix._rows[0] if source is None else source)
    step = ipywidgets.IntSlider(0, 0, len(frames) - 1, description="step")
    play, summary = ipywidgets.Play(0, min=0, max=len(frames) - 1, interval=900), ipywidgets.HTML()
    ipywidgets.link((play, "value"), (step, "value"))

    def refresh() -> None:
        frame = frames[step.value]
        tints = dict.fromkeys(frame.consulted, html.BLUE) | dict.fromkeys(frame.focus, html.AMBER)
        tints |= dict.fromkeys(changed_cells(frames[max(0, step.value - 1)].matrix, frame.matrix), html.GREEN)
        key = " ".join(map(html.badge, ("in hand", "read", "changed"), (html.AMBER, html.BLUE, html.GREEN)))
        summary.value = html.block(f"<b>{html.text(frame.caption)}</b>", html.matrix_table(frame.matrix, tints), key)

    return _view({"play": play, "step": step}, {"summary": summary}, refresh)
