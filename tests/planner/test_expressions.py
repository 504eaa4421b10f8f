"""Expressions, their rewrites, and the plans that explain them."""

import pickle
from fractions import Fraction
from functools import reduce
from math import inf

import numpy as np
import pytest
import sympy
from hypothesis import given, settings
from scipy import sparse

import semiring_dsl as sd
from tests.algebras import CASES, Ties, fresh_min_plus
from tests.oracles import all_walks, assert_entries, edges_of, random_edges, route_weight, seeds

LINE = sd.min_plus.from_edges([("a", "b", 3), ("b", "c", 4)])


def grid(side):
    line = sparse.diags_array([1.0, 2.0], offsets=[1, -1], shape=(side, side))
    return sd.min_plus.matrix(sparse.kronsum(line, line, format="csr"))


def random_expression(case, rng, n, depth):
    """An expression, and its value as a list of rows."""

    def table(entry):
        return [[entry(i, j) for j in range(n)] for i in range(n)]

    def times(x, y):
        return table(lambda i, j: reduce(case.plus, (case.times(x[i][k], y[k][j]) for k in range(n))))

    if depth == 0:
        edges = random_edges(case, rng, n, rng.choice([0.5, 2]))
        leaf = case.algebra.from_edges(edges, nodes=rng.sample(range(n), n))
        if rng.random() < 0.4:
            return leaf.star(), all_walks(case, n, edges)
        return leaf, table(
            lambda i, j: reduce(case.plus, [case.lift(w) for *ends, w in edges if ends == [i, j]], case.zero)
        )
    A, a = random_expression(case, rng, n, depth - 1)
    B, b = random_expression(case, rng, n, rng.randrange(depth))
    ab = times(a, b)
    options = {
        "sum": lambda: (A + B, table(lambda i, j: case.plus(a[i][j], b[i][j]))),
        "times": lambda: (A * B, table(lambda i, j: case.times(a[i][j], b[i][j]))),
        "product": lambda: (A @ B, ab),
        "chain": lambda: (A @ B @ A, times(ab, a)),
        "fused": lambda: (B + A @ B, table(lambda i, j: case.plus(b[i][j], ab[i][j]))),
        "transpose": lambda: (A.T, table(lambda i, j: a[j][i])),
        "power": lambda: (A**3, times(times(a, a), a)),
        "computed": lambda: (A.compute(), a),
    }
    return options[rng.choice(list(options))]()


@pytest.mark.parametrize("name", ["min_plus", "boolean", "triangular", "ties", "pareto"])
@settings(max_examples=40)
@given(rng=seeds)
def test_random_expressions_agree_with_brute_force(name, rng):
    n = rng.randint(1, 5)
    expression, expected = random_expression(CASES[name], rng, n, rng.randint(1, 2))
    for select in ("rows", "cols"):
        if rng.random() < 0.5:
            expression = getattr(expression, select)(rng.sample(range(n), rng.randint(0, n)))
    for backend in ("python", "numba"):
        assert_entries(expression.compute(backend=backend), expected, f"{expression!r} on {backend}")
    assert expression.explain().method


@pytest.mark.parametrize("shape", [(1, 1, 1), (7, 300, 33), (130, 513, 65), (600, 9, 257)])
@pytest.mark.parametrize("forms", ["dd", "ds", "sd", "ss"])
def test_products_of_any_shape_and_storage_match_numpy(shape, forms):
    rng = np.random.default_rng(0)
    a, b, c = (
        rng.integers(1, 9, size) * (rng.random(size) < (0.03 if form == "s" else 0.9))
        for size, form in zip([shape[:2], shape[1:], shape[::2]], forms + "d", strict=True)
    )
    A, B, C = (
        sd.plus_times.matrix(sparse.csr_array(x) if form == "s" else x)
        for x, form in zip((a, b, c), forms + "d", strict=True)
    )
    np.testing.assert_array_equal((A @ B).compute(backend="numba").to_numpy(), a @ b)
    np.testing.assert_array_equal((C + A @ B).compute(backend="numba").to_numpy(), c + a @ b)
    np.testing.assert_array_equal(C.to_numpy(), c)


def test_sparse_work_on_a_huge_graph_stays_sparse():
    A = sd.min_plus.matrix(sparse.diags_array([2.0], offsets=[1], shape=(500_000,) * 2))
    R = (A + A @ A + (A**3).T).where(lambda x: x > 2).compute()
    assert (R[0, 1], R[0, 2], R[3, 0], R.to_scipy().nnz) == (inf, 4, 6, 999_995)


def test_scaling_identity_and_the_zeroth_power():
    assert (2 * LINE).compute()["a", "b"] == 5
    assert (LINE**0).compute().to_numpy().tolist() == sd.min_plus.identity(LINE.nodes).to_numpy().tolist()
    assert (LINE.star(at_most=0)).compute()["a", "b"] == inf


def test_a_route_is_found_through_any_expression():
    edges = edges_of("0>1:1, 1>2:1, 2>3:1, 0>3:9, 3>0:2")
    A = sd.min_plus.from_edges(edges)
    for E in (A.star() @ A, A + A @ A @ A, A**3, A.T.star().T, A.star().compute().where(lambda x: x < 5), A.plus()):
        R = E.compute()
        assert R.path(0, 3) == [0, 1, 2, 3]
        assert route_weight(CASES["min_plus"], edges, R.path(1, 0)) == R[1, 0]


def test_a_route_needs_a_selective_sum_and_a_computed_result():
    with pytest.raises(sd.LawError, match="selective"):
        Ties.from_edges([(0, 1, (1, 1))]).star().compute(paths=True)
    with pytest.raises(sd.InputError, match=r"star\(\).compute"):
        LINE.path("a", "c")
    with pytest.raises(AttributeError, match=r"call .compute\(\)"):
        LINE.star().path("a", "c")


def test_the_planner_picks_by_laws_and_data():
    roads, full = grid(60), sd.min_plus.matrix(np.random.default_rng(0).random((400, 400)))
    assert full.star().explain().method == "floyd_warshall"
    assert roads.star().explain().method == "elimination"
    assert roads.star().rows([0]).explain().method == "dijkstra"
    negative = (roads + sd.min_plus.from_edges([(0, 1, -0.5)], nodes=roads.nodes)).star().rows([0]).explain()
    assert negative.method != "dijkstra"
    assert "improves a label" in negative.rejected["dijkstra"]
    chain = sd.counting.matrix(sparse.diags_array([1.0], offsets=[1], shape=(5000, 5000)))
    assert chain.star().rows([0]).explain().method == "topological"


def test_elimination_gives_way_where_fill_is_high():
    A = sd.min_plus.matrix(sparse.random_array((20_000, 20_000), density=4e-4, rng=0))
    assert A.star().rows(range(2000)).explain().method in ("dijkstra", "sweeps")


def test_factors_are_kept_for_later_queries(monkeypatch):
    from semiring_dsl._backends.methods import elimination

    A = grid(12)
    first = A.star().rows([0]).compute(method="elimination", backend="numba")
    monkeypatch.delattr(elimination, "_factorised")
    assert A.star().rows([0, 5]).compute(method="elimination", backend="numba")[0, 143] == first[0, 143] == 22


def test_a_plan_gives_laws_alternatives_memory_and_source():
    plan = grid(60).star().rows([0]).explain(backend="numba")
    assert (plan.backend, plan.memory) == ("numba", 3600 * 8)
    assert "selective" in [law.name for law in plan.laws]
    assert "has a cycle" in plan.rejected["topological"]
    assert "Only 1 x 3,600" in str(plan)
    assert "def dijkstra" in plan.source
    compile(plan.source, "plan", "exec")


def test_a_plan_reports_its_rewrites():
    A = sd.min_plus.matrix(np.ones((30, 30)))
    assert "computed once" in str((A.star() + A.star().T).explain())
    assert "cheapest order" in str((A @ A @ A.cols([0])).explain())
    assert "Only 900 x 4 of" in str((grid(30).star() @ grid(30) @ grid(30)).cols([0]).explain())
    assert "one step" in str((A + A @ A).explain())


def test_a_users_declaration_gets_the_very_kernel_of_a_built_in():
    sources = {
        S.matrix(np.ones((99, 99))).star().explain(backend="numba").source for S in (sd.min_plus, fresh_min_plus())
    }
    assert len(sources) == 1


@pytest.mark.parametrize("backend", ["numba", "cupy"])
def test_names_never_reach_generated_source(backend):
    Odd = sd.Semiring(
        'x"""\nboom()',
        carrier=sd.Record(**{"*/ boom": sd.Real()}),
        plus=min,
        times=lambda a, b: (a[0] + b[0],),
        zero=(inf,),
        one=(0,),
    )
    E = Odd.from_edges([("boom", "b", (1,))]).star()
    assert "boom" not in E.explain(backend=backend).source
    assert E.compute()["boom", "b"] == (1,)


def test_a_deep_expression_needs_no_recursion():
    assert reduce(lambda total, _: total + LINE, range(3000), LINE).compute()["a", "b"] == 3


def test_a_result_survives_pickling():
    R = pickle.loads(pickle.dumps(Ties.from_edges([(0, 1, (1, 2))]).star().compute(backend="numba")))
    assert (R @ R).compute()[0, 1] == (1, 4)


def test_fractions_stay_exact():
    A = sd.plus_times.from_edges([(0, 1, Fraction(1, 3)), (1, 0, Fraction(1, 7))])
    assert A.star().compute()[0, 1] == Fraction(7, 20)
    with pytest.raises(sd.BackendError, match="exact entries"):
        A.star().compute(backend="numba")


def test_symbols_give_formulas():
    a, b, c = sympy.symbols("a b c", positive=True)
    assert sd.min_plus.from_edges([(0, 1, a), (1, 2, b), (0, 2, c)]).star().compute()[0, 2] == sympy.Min(c, a + b)
    R = sd.plus_times.from_edges([(0, 1, a), (1, 0, b)]).star().compute()
    assert sympy.simplify(R[0, 1] - a / (1 - a * b)) == 0


def test_whole_numbers_stay_exact_past_floats_and_never_wrap():
    def doubling(steps, **options):
        return sd.counting.from_edges([(i, i + 1, 3) for i in range(steps)], **options).star()

    for method in ("floyd_warshall", "elimination", "topological"):
        assert doubling(39).compute(method=method, backend="numba")[0, 39] == 3**39
        with pytest.raises(sd.LimitError, match="dtype=object"):
            doubling(41).compute(method=method, backend="numba")
    assert doubling(41, dtype=object).rows([0]).compute()[0, 41] == 3**41


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: LINE + sd.max_min.from_edges([("a", "b", 1)]), "one algebra"),
        (lambda: LINE @ sd.min_plus.from_edges([("a", "z", 1)]), "columns of A must be the rows of B"),
        (lambda: LINE + np.ones((3, 3)), "each side of"),
        (lambda: LINE**-1, "exponent must be"),
        (lambda: LINE.rows(["a"]).star(), "same labels on rows and columns"),
        (lambda: LINE.rows("a"), "rows must be a list"),
        (lambda: LINE.rows(["z"]), "got 'z'"),
        (lambda: LINE["a"], "pair of labels"),
        (lambda: LINE.star()["a", "b"], "lazy"),
        (lambda: LINE.star(start=1), "apply to an Action"),
        (lambda: LINE.star().compute(method="dijkstr"), "Did you mean 'dijkstra'"),
        (lambda: LINE.star().compute(threads=0), "threads must be"),
        (lambda: LINE.star().explain(path=True), "Did you mean 'paths'"),
        (lambda: sd.min_plus.from_edges([(0, 1, 2, 3)]), "item 0"),
        (lambda: sd.min_plus.from_edges([(0, 1, "2")]), "0 → 1"),
        (lambda: sd.min_plus.from_edges([(0, 1, 2)], nodes=[0]), r"lacks \[1\]"),
        (lambda: sd.min_plus.from_edges([(0, 1, 2.5)], dtype="int32"), "be whole"),
    ],
)
def test_bad_arguments_are_named(call, message):
    with pytest.raises(sd.InputError, match=message):
        call()
