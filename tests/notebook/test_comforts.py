"""What makes a notebook pleasant: short errors, completions, readable formulas, and examples that run."""

import doctest

import pytest
from IPython.core.interactiveshell import InteractiveShell

import semiring_dsl as sd

A = sd.min_plus.from_edges([("Ayr", "Ely", 1), ("Ely", "Ayr", 2)])


def test_an_error_shows_the_users_line_and_the_message_only(capsys):
    shell = InteractiveShell(user_ns={"A": A})
    shell.run_cell("A.star().rows(['Air'])")
    line, message = capsys.readouterr().out.strip().splitlines()
    assert line == "Line 1:  A.star().rows(['Air'])"
    assert message.endswith("Did you mean 'Ayr'?")


def test_labels_complete():
    assert A.star().compute()._ipython_key_completions_() == ["Ayr", "Ely"]


def test_a_formula_shows_its_test():
    assert repr(A + A.star().where(lambda d: d <= 10)).startswith("A ⊕ (A* where x ≤ 10)")


def test_explore_offers_only_methods_that_run():
    view = sd.explore(A)
    assert "dijkstra" in view.method.options
    assert {"topological", "saturation", "components"}.isdisjoint(view.method.options)


def test_a_method_with_no_closure_draws_a_warning():
    with pytest.warns(sd.SemiringWarning, match="no closure"):
        (A @ A).compute(method="dijkstra")


@pytest.mark.parametrize(
    "name", [name for name in sd.__all__ if isinstance(getattr(sd, name), sd.Hemiring | sd.Action)]
)
def test_each_built_in_algebra_has_its_own_example(name):
    example = doctest.DocTestParser().get_doctest(getattr(sd, name).__doc__, {"sd": sd}, name, None, 0)
    assert name in example.docstring
    assert doctest.DocTestRunner().run(example) == (0, 1)


@pytest.mark.parametrize("module", [sd, sd.routing, sd.plot])
def test_every_public_name_has_an_example(module):
    names = set(module.__all__) - {"plot", "routing"}
    assert [name for name in sorted(names) if ">>>" not in (getattr(module, name).__doc__ or "")] == []
