"""Displays, plots and widgets."""

import io
import random
import warnings
from html import unescape
from html.parser import HTMLParser

import pytest
from matplotlib import pyplot
from matplotlib.text import Text
from scipy import sparse

import semiring_dsl as sd
from semiring_dsl._notebook.frames import STEPPERS
from tests.algebras import CASES
from tests.oracles import edges_of

ODD = ["<b>x</b>", "a_$b", "$c$"]
A = sd.min_plus.from_edges([(ODD[0], ODD[1], 1), (ODD[1], ODD[2], 2), (ODD[0], ODD[2], 5)])
YARD = sd.routing.Yard(dict.fromkeys(ODD, 100), [((ODD[0], 2), (ODD[1], 1)), ((ODD[1], 2), (ODD[2], 1))])
Widest = sd.lexicographic(width=sd.max_min, length=sd.min_plus)


@pytest.fixture(autouse=True)
def close_figures():
    yield
    pyplot.close("all")


def shown_text(html):
    parts, parser = [], HTMLParser()
    parser.handle_data = parts.append
    parser.feed(html)
    return "".join(parts)


@pytest.mark.parametrize(
    "make",
    [
        lambda: A,
        lambda: A.star().rows(ODD).explain(),
        lambda: sd.cost_path(km=sd.additive()).from_edges(A.edges()).plus().compute()[ODD[0], ODD[2]],
        lambda: sd.routing.transposition(A.star().compute()),
        lambda: YARD.route(ODD[0], ODD[2], 10),
        lambda: sd.Semiring(" ".join(ODD), carrier=sd.Real(0, 1), plus=max, times=min, zero=0, one=1).verify(),
    ],
)
def test_labels_appear_as_typed(make):
    value = make()
    for label in ODD:
        assert label in shown_text(value._repr_html_())
        assert label in repr(value)


def test_labels_are_text_in_a_formula():
    formula = A.star().rows(ODD[:2])._repr_latex_()
    assert r"{\lt}\text{b}{\gt}\text{x}" in formula
    assert r"a}\_\$\text{b}" in formula


@pytest.mark.parametrize(
    "draw",
    [
        lambda: sd.plot.graph(A, ODD),
        lambda: sd.plot.heatmap(A.star().compute()),
        lambda: sd.plot.importance(sd.routing.transposition(A.star().compute())),
        lambda: sd.plot.yard(YARD, YARD.route(ODD[0], ODD[2], 10), {ODD[2]: [(50, 60)]}),
    ],
)
def test_labels_are_text_in_plots(draw):
    figure = draw().figure
    figure.savefig(io.BytesIO())
    for label in ODD:
        assert {text.get_parse_math() for text in figure.findobj(Text) if label in text.get_text()} == {False}


@pytest.mark.parametrize("name", CASES)
def test_every_algebra_and_its_results_have_a_display(name):
    case = CASES[name]
    M = case.algebra.from_edges([("from", "to", case.weight(random.Random(0)))])
    assert r"\oplus" in unescape(case.algebra._repr_html_())
    assert "proved by" in case.algebra.verify()._repr_html_()
    for matrix in (M, M.plus().compute()):
        assert "from" in shown_text(matrix._repr_html_())
        assert "from" in repr(matrix)
    selective = case.algebra.verify()["selective"]
    assert ("Route: from → to" if selective else "All routes") in shown_text(sd.explore(M).summary.value)


def test_an_expression_shows_as_mathematics_and_a_matrix_with_infinity():
    assert repr(A + A.T @ A.star()).startswith("A ⊕ Aᵀ ⊗ A*")
    assert "∞" in A._repr_html_()
    assert "<details>" in A.star().explain()._repr_html_()


def test_huge_objects_stay_small():
    huge = sd.min_plus.matrix(sparse.diags_array([1.0], offsets=[1], shape=(300_000,) * 2))
    for value in (huge, huge.star().rows(range(9999)), sd.min_plus.from_edges([("x" * 99_999, "y", 1)])):
        assert len(value._repr_html_()) < 100_000
        assert len(repr(value)) < 3000
    assert "200 of 300,000 nodes" in sd.plot.graph(huge).get_title()
    assert sd.plot.heatmap(huge).images[0].get_array().shape == (1000, 1000)


def test_fronts_and_counterexamples():
    front = CASES["pareto"].algebra.plus((1, 9), (4, 2))
    assert sd.plot.front(front).lines[0].get_xydata().tolist() == [[1, 9], [4, 2]]
    assert "but the paths give" in sd.plot.counterexample(Widest.verify()["left_distributive"]).get_title()


def test_the_explorer_follows_its_controls():
    view = sd.explore(A)
    before = view.picture.value
    assert " → ".join(ODD) in shown_text(view.summary.value)
    view.target.value = ODD[1]
    assert ODD[2] not in shown_text(view.summary.value)
    assert view.picture.value != before
    view.method.value = "spfa"
    assert "by spfa" in view.summary.value


def test_the_law_explorer_opens_at_a_counterexample():
    view = sd.explore_laws(Widest)
    assert "fails here" in view.summary.value
    view.sliders.children[0].children[0].index = len(view.sliders.children[0].children[0].options) - 1
    assert "holds here" in view.summary.value
    for law in view.law.options:
        view.law.value = law
        assert "here" in view.summary.value


@pytest.mark.parametrize("method", STEPPERS)
def test_each_stepper_ends_at_the_closure(method):
    gains = method == "saturation"
    text = "0>1:(9,0.5), 1>2:(2,1), 0>2:(1,1)" if gains else "0>1:7, 0>2:1, 2>3:1, 3>1:1"
    view = sd.step_through((sd.max_min_gain if gains else sd.min_plus).from_edges(edges_of(text)), method)
    view.step.value = view.step.max
    assert view.step.max > 0
    assert ("04.52" if gains else "0312") in shown_text(view.summary.value)


def legend_of(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def test_a_picture_marks_stations_stops_and_loops():
    A = sd.min_plus.from_edges([("a", "b", 1), ("b", "b", 7), ("b", "c", 2)])
    ax = sd.plot.graph(A, ["a", "b", "c"], stations=["b"], stops=["b"])
    assert legend_of(ax) == ["station", "stop"]
    assert "↺ 7" in [text.get_text() for text in ax.texts]
    pyplot.close(ax.figure)


def test_a_yard_marks_what_blocks_it():
    yard = sd.routing.Yard({"W": 150, "A": 300, "B": 320, "C": 90}, [(("W", 2), (x, 1)) for x in "ABC"])
    ax = sd.plot.yard(yard, yard.route("A", "B", length=100), {"B": [(200, 300)]}, locked=["C"])
    assert set(legend_of(ax)) == {"occupied", "locked", "reversal", "route", "start", "finish"}
    pyplot.close(ax.figure)


def test_labels_that_no_font_has_draw_one_warning():
    with warnings.catch_warnings(record=True, action="always") as caught:
        ax = sd.plot.graph(sd.min_plus.from_edges([("\U000e0fff", "\U000e0ffe", 1)]))
    assert [x.category for x in caught if "font has every" in str(x.message)] == [sd.SemiringWarning]
    pyplot.close(ax.figure)


def test_a_node_of_a_large_graph_is_typed():
    view = sd.explore(sd.min_plus.from_edges([(x, x + 1, 1) for x in range(2100)]))
    view.target.value = "3"
    assert "Route" in view.summary.value
    view.target.value = "nowhere"
    assert "nowhere" in view.summary.value
