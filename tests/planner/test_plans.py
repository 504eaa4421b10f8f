"""The plan that is shown is the one that runs, and a method is one row."""

import math
import random
from fractions import Fraction
from functools import partial

import numpy as np
import pytest

import semiring_dsl as sd
from semiring_dsl._backends import reference
from semiring_dsl._backends.launch import Code
from semiring_dsl._backends.methods import dense_product
from semiring_dsl._backends.query import Answer
from semiring_dsl._planner.conditions import COMPOSES, NEVER_IMPROVES
from semiring_dsl._planner.methods import METHODS, Method
from tests.algebras import CASES
from tests.oracles import all_walks, assert_entries, closure_of, random_edges, route_weight


def by_rounds(runner, query):
    arcs = walks = query.square(runner)
    multiply = partial(reference.dense_product, query.cells) if runner.interpreted else dense_product.multiply
    for _ in range(query.n):
        walks = multiply(runner, walks, arcs, tuple(plane.copy() for plane in arcs))
    return Answer(query.asked(walks))


@pytest.fixture
def toy(monkeypatch):
    code, needs = Code(dense_product.KERNELS, by_rounds), (COMPOSES, NEVER_IMPROVES)
    monkeypatch.setitem(METHODS, "toy", Method("toy", "n products", code, lambda size: 0, ("idempotent",), needs))


def test_a_method_of_one_row_and_one_function_is_planned_explained_run_and_given_routes(toy, backend):
    case = CASES["first_colour"]
    edges = random_edges(case, random.Random(1), 7)
    E = case.algebra.from_edges(edges, nodes=range(7)).plus()
    expected = all_walks(case, 7, edges, strict=True)
    assert_entries(E.compute(method="toy", backend=backend), expected)
    assert "toy" in E.explain().rejected

    A = sd.min_plus.from_edges([(i, (i + 1) % 60, 1) for i in range(60)] + [(0, 3, 2)])
    plan = A.star().rows([0]).explain(backend="numba")
    assert (plan.method, plan.backend) == ("toy", "numba")
    assert "idempotent" in [law.name for law in plan.laws]
    assert "def accumulate" in plan.source
    for part in (A.star().rows([0]), A.star().cols([4])):
        R = part.compute(paths=True, backend="numba")
        assert (R.explain().method, R[0, 4], R.path(0, 4)) == ("toy", 3, [0, 3, 4])
    assert route_weight(CASES["min_plus"], list(A.edges()), R.path(9, 4)) == R[9, 4]


def test_a_new_method_is_refused_by_what_its_row_says(toy):
    with pytest.raises(sd.LawError, match="idempotent"):
        sd.plus_times.from_edges([(0, 1, 0.5)]).star().compute(method="toy")
    with pytest.raises(sd.InputError, match="improves"):
        sd.min_plus.from_edges([(0, 1, -1)]).star().compute(method="toy")
    with pytest.raises(sd.InputError, match="sets"):
        sd.pareto(a=sd.min_plus).from_edges([(0, 1, (1,))]).star().compute(method="toy")
    with pytest.raises(sd.BackendError, match="no kernel"):
        sd.min_plus.from_edges([(0, 1, 1)]).star().explain(method="toy", backend="cupy")


@pytest.mark.parametrize("name", CASES)
def test_a_result_explains_itself_as_it_was_planned(name, backend):
    case = CASES[name]
    A = case.algebra.from_edges(random_edges(case, random.Random(2), 9, acyclic=case.acyclic), nodes=range(9))
    for E in (
        closure_of(A),
        closure_of(A + A).rows([1]),
        closure_of(A, at_most=3),
        closure_of(A.T).cols([2]) + closure_of(A).cols([2]),
    ):
        before, after = E.explain(backend=backend), E.compute(backend=backend).explain()
        assert (before.formula, before.method, before.backend) == (after.formula, after.method, after.backend)
        assert before.laws == after.laws


def test_a_result_tells_of_what_only_running_could_find():
    fair = sd.min_plus.from_edges([(0, 1, 0.3), (1, 2, -0.1), (2, 0, -0.2)])
    with pytest.warns(sd.SemiringWarning, match="neutral"):
        R = fair.star().compute(method="spfa")
    assert "taken as neutral" in " ".join(R.explain().reasons)
    A = sd.min_plus.from_edges([(0, 1, 3), (1, 2, 4)])
    assert A.star().compute(method="hu").explain().method == "hu"
    assert A.star().compute().update(0, 2, 1).explain().method == "update"


def test_walks_that_cancel_are_planned_as_they_are_summed():
    E = sd.plus_times.matrix(np.array([[2, 2], [-2, -2]], float)).star()
    assert E.explain().method == E.compute().explain().method == "powers"


def test_explaining_runs_no_product_and_allocates_no_result():
    n = 200_000
    A = sd.min_plus.from_edges([(i, i + 1, 1) for i in range(n)])
    plan = ((A.star() @ A.star()).T + A).where(lambda x: x < math.inf).plus(at_most=1).explain()
    assert plan.memory > 8 * n * n
    assert "more memory than is free" in plan.reasons[-1]


def test_a_rewrite_adds_the_laws_that_it_rests_on():
    A = sd.min_plus.matrix(np.full((6, 6), Fraction(1, 2)))
    assert "times_associative" not in [law.name for law in (A @ A).explain().laws]
    assert "times_associative" in [law.name for law in (A @ A @ A.cols([0])).explain().laws]
