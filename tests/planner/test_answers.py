"""Entries and routes must be right."""

import math
import operator
import warnings
from fractions import Fraction
from itertools import pairwise
from math import inf
from operator import mul

import numpy as np
import pytest

import semiring_dsl as sd

BIG = 2**53


def capped_longest(cap):
    """The longest walk, where lengths stop growing at `cap`."""

    def times(a, b):
        return -inf if a == -inf or b == -inf else min(a + b, cap)

    return sd.Semiring("capped", carrier=sd.Integer(0, cap), plus=max, times=times, zero=-inf, one=0)


def first_arc():
    """A walk weighs what its first arc does, and the least wins. Its times is not commutative."""
    return sd.Hemiring("first arc", carrier=sd.Real(0), plus=min, times=lambda a, b: inf if b == inf else a, zero=inf)


# Rounding in a lexicographic algebra: 0.1 + 0.2 > 0.3, yet 0.1 + (0.2 + 1) == 0.3 + 1

TIED = {("s", "a"): (0.1, 1), ("a", "m"): (0.2, 1), ("s", "m"): (0.3, 9), ("m", "t"): (1.0, 1)}


def tied_closure(**options):
    L = sd.lexicographic(length=sd.min_plus, toll=sd.min_plus)
    A = L.from_edges([(*arc, weight) for arc, weight in TIED.items()], nodes=["m", "s", "a", "t"])
    return A.star().compute(**options)


def test_update_forgets_routes_over_a_deleted_arc():
    """Without the only arc into t there is no route to it."""
    assert tuple(tied_closure().update("m", "t", None)["s", "t"]) == (inf, inf)


def test_update_reprices_routes_over_a_longer_arc():
    """With the only arc into t at 50, the length is 50.3."""
    assert tied_closure().update("m", "t", (50.0, 1))["s", "t"].length == pytest.approx(50.3)


@pytest.mark.parametrize("paths", [False, True])
def test_path_has_the_weight_of_its_entry(paths):
    """The arcs of the path add up to the entry."""
    R = tied_closure(paths=paths)
    arcs = [TIED[arc] for arc in pairwise(R.path("s", "t"))]
    assert tuple(map(sum, zip(*arcs, strict=True))) == pytest.approx(tuple(R["s", "t"]))


# Reversal


@pytest.mark.parametrize("method", ["auto", "spfa"])
def test_cols_of_a_non_commutative_hemiring(method):
    """The walk 0, 1, 2 starts with an arc of 1, so the entry is 1."""
    A = first_arc().from_edges([(0, 2, 4), (0, 1, 1), (1, 2, 5), (2, 0, 9)])
    assert A.plus().cols([2]).compute(method=method)[0, 2] == 1
    with pytest.raises(sd.InputError, match="improves a label"):
        A.plus().cols([2]).compute(method="dijkstra")


def test_cost_path_transpose_keeps_paths_of_several_arcs():
    """With every arc reversed, 3, 2, 1 is a path of length 3."""
    M = sd.cost_path(length=sd.additive(below=7)).from_edges([(1, 2, 1), (2, 3, 2)])
    assert [(term.weight.length, term.nodes) for term in M.T.plus().compute()[3, 1]] == [(3, (3, 2, 1))]


def test_cost_path_transpose_reverses_the_nodes_of_a_term():
    """The reversed arc from 2 to 1 lists the nodes (2, 1)."""
    M = sd.cost_path(length=sd.additive(below=7)).from_edges([(1, 2, 1)])
    assert [term.nodes for term in M.T.compute()[2, 1]] == [(2, 1)]


# Routes where a cycle helps


def test_path_of_a_diagonal_entry_follows_an_improving_cycle():
    """The entry is 10, by the cycle 0, 1, 0."""
    R = capped_longest(10).from_edges([(0, 1, 5), (1, 0, 5)]).star().compute()
    assert R[0, 0] == 10
    assert R.path(0, 0) == [0, 1, 0]


def test_hemiring_path_is_simple():
    """No simple path has the entry's weight of 1, so path() must refuse."""
    R = first_arc().from_edges([(0, 1, 1), (1, 0, 1), (0, 2, 5)]).plus().compute()
    assert R[0, 2] == 1
    with pytest.raises(sd.SemiringError):
        R.path(0, 2)


def test_semiring_path_is_simple():
    """No simple path has the entry's weight of 10, so path() must refuse."""
    R = capped_longest(10).from_edges([(0, 0, 10), (0, 1, 4)]).star().compute()
    assert R[0, 1] == 10
    with pytest.raises(sd.SemiringError):
        R.path(0, 1)


# Whether a closure exists

CHAIN = [[0.7, 0.3], [0.3, 0.7]]


def test_stochastic_matrix_diverges_in_plus_times():
    """Rows sum to 1, so the expected visits are infinite: a DivergenceError."""
    with pytest.raises(sd.DivergenceError):
        sd.plus_times.matrix(CHAIN).star().compute()


def test_stochastic_matrix_diverges_in_log():
    """Rows sum to 1, so the total probability is infinite: a DivergenceError."""
    with pytest.raises(sd.DivergenceError):
        sd.log.matrix(np.log(CHAIN)).star().compute()


@pytest.mark.parametrize("carrier", [sd.Integer(0, 2), sd.Finite([0, 1, 2])])
@pytest.mark.parametrize("method", ["auto", "floyd_warshall", "elimination"])
@pytest.mark.parametrize("nodes", [[0, 1], [1, 0]])
def test_a_sum_that_goes_round_without_meeting_zero_diverges(carrier, method, nodes):
    """Counts are none, odd or even. These are Fibonacci numbers, whose parity never settles."""

    def folded(x):
        return x if x < 3 else 2 - x % 2

    Parity = sd.Semiring(
        "parity", carrier=carrier, plus=lambda a, b: folded(a + b), times=lambda a, b: folded(a * b), zero=0, one=1
    )
    with pytest.raises(sd.DivergenceError):
        Parity.from_edges([(0, 0, 1), (0, 1, 1), (1, 0, 1), (1, 1, 2)], nodes=nodes).star().compute(method=method)
    assert Parity.from_edges([(0, 1, 1), (1, 0, 2)], nodes=nodes).star().compute(method=method)[0, 1] == 1


@pytest.mark.parametrize("method", ["auto", "floyd_warshall", "elimination"])
@pytest.mark.parametrize("nodes", [[0, 1], [1, 0]])
@pytest.mark.parametrize("number", [float, Fraction])
def test_signed_plus_times_sums_its_powers(method, nodes, number):
    """A = [[1, 1], [-0.5, 0]] has spectral radius 0.71, and its powers sum to [[2, 2], [-1, 0]]."""
    A = sd.plus_times.from_edges([(0, 0, 1), (0, 1, 1), (1, 0, number(-0.5))], nodes=nodes)
    R = A.star().compute(method=method)
    assert [R[i, j] for i in (0, 1) for j in (0, 1)] == pytest.approx([2, 2, -1, 0])


def test_interpreter_takes_up_to_64_doublings():
    """A loop of 1 reaches the cap 10**6 in 20 doublings, as with numba."""
    A = capped_longest(10**6).from_edges([(0, 0, 1)])
    assert A.star().compute(backend="python")[0, 0] == 10**6


def test_product_keeps_the_star_of_a_built_in_part():
    """plus_times has star(1/2) = 2, so the entry is (2, 0)."""
    P = sd.product(visits=sd.plus_times, length=sd.min_plus)
    assert tuple(P.from_edges([(0, 0, (Fraction(1, 2), 1))]).star().compute()[0, 0]) == (2, 0)


def test_product_keeps_the_star_of_a_declared_part():
    """The part declares star(1) = inf, so the entry is (inf, 0)."""
    longest = sd.Semiring(
        "longest",
        carrier=sd.Real(0, inf),
        plus=max,
        times=lambda a, b: -inf if a == -inf or b == -inf else a + b,
        zero=-inf,
        one=0,
        star=lambda a: inf if a > 0 else 0,
    )
    P = sd.product(longest=longest, shortest=sd.min_plus)
    assert tuple(P.from_edges([(0, 0, (1, 1))]).star().compute()[0, 0]) == (inf, 0)


# Exact numbers


def test_where_compares_integers_exactly():
    """a + 2 > a + 1 for every integer, so the edge stays."""
    A = sd.counting.from_edges([(0, 1, BIG - 1)])
    assert list(A.where(lambda a: a + 2 > a + 1).compute().edges()) == [(0, 1, BIG - 1)]


def test_kernel_compares_integers_exactly():
    """(w + 1)**2 > w * (w + 2) for every w, so node 2 is reached."""
    gate = sd.Action(
        "gate",
        labels=sd.Integer(0, 1),
        weights=sd.Integer(0),
        plus=max,
        extend=lambda x, w: x if (w + 1) * (w + 1) > w * (w + 2) else 0,
        zero=0,
        start=1,
    )
    A = gate.from_edges([(0, 1, 1), (1, 2, 2**27)])
    assert A.star().compute(backend="numba")[0, 2] == 1


def test_cost_path_compares_integers_with_a_bound_exactly():
    """An arc of 2**53 + 1 breaks at_most=2**53 and is dropped."""
    H = sd.cost_path(length=sd.additive(at_most=BIG), toll=sd.additive())
    assert list(H.from_edges([(0, 1, (BIG + 1, 1))])[0, 1]) == []


def test_integer_overflow_is_not_read_as_no_route():
    """The product is 2**1040, or a LimitError."""
    S = sd.Semiring("least product", carrier=sd.Integer(1), plus=min, times=mul, zero=inf, one=1)
    A = S.from_edges([(i, i + 1, 2**52) for i in range(20)])
    with pytest.raises(sd.LimitError):
        assert A.star().rows([0]).cols([20]).compute(backend="numba")[0, 20] == 2**1040


def test_int64_matrix_plus_identity_keeps_every_digit():
    """The identity changes nothing off the diagonal."""
    A = sd.min_plus.from_edges([(0, 1, BIG + 1)])
    assert A.dtype == "int64"
    assert (A + sd.min_plus.identity(2)).compute()[0, 1] == BIG + 1


def test_update_with_a_huge_integer_keeps_every_digit():
    """A weight beyond 2**53 is held exactly, as from_edges holds it."""
    R = sd.min_plus.from_edges([(0, 1, 1)]).star().compute()
    assert R.update(0, 1, BIG + 1)[0, 1] == BIG + 1


def test_dtype_object_is_exact_with_a_float_beside_a_fraction():
    """1/3 + 0.5 is exactly 5/6."""
    A = sd.min_plus.from_edges([(0, 1, Fraction(1, 3)), (1, 2, 0.5)], dtype=object)
    assert A.star().compute()[0, 2] == Fraction(5, 6)


def test_dtype_object_is_exact_with_a_float_beside_a_huge_integer():
    """(2**53 + 1) + 1.0 is exactly 2**53 + 2."""
    A = sd.min_plus.from_edges([(0, 1, BIG + 1), (1, 2, 1.0)], dtype=object)
    assert A.star().compute()[0, 2] == BIG + 2


# where on rankings


def test_where_on_a_k_best_matrix():
    """Only the entry whose best is below 5 stays."""
    A = sd.k_best(sd.min_plus, 2).from_edges([(0, 1, 1), (1, 2, 9)])
    assert list(A.where(lambda a: a[0] < 5).compute().edges()) == [(0, 1, (1,))]


def test_where_on_a_k_best_matrix_sees_the_entry_as_it_is_read():
    """The entry (50,) ends below 100 and stays."""
    A = sd.k_best(sd.min_plus, 2).from_edges([(0, 1, 50)])
    assert A[0, 1] == (50,)
    assert list(A.where(lambda a: len(a) > 0 and 40 < a[-1] < 100).compute().edges()) == [(0, 1, (50,))]


# Results never change


@pytest.mark.parametrize("build", [lambda A: A**1, lambda A: A.plus(at_most=1)], ids=["power", "at_most"])
def test_result_does_not_follow_a_large_input_array(build):
    """A computed entry stays 1."""
    side = math.isqrt(2**20 // 8) + 1
    array = np.ones((side, side))
    R = build(sd.min_plus.matrix(array)).compute()
    array[0, 1] = 7
    assert R[0, 1] == 1


def test_a_predicate_on_sets_is_frozen_when_it_is_given():
    most = [1]
    A = sd.pareto(a=sd.min_plus, b=sd.min_plus).from_edges([(0, 1, [(1, 2), (2, 1)]), (1, 2, (1, 1))])
    E = A.where(lambda front: len(front) <= most[0])
    most[0] = 5
    assert [edge[:2] for edge in E.compute().edges()] == [(1, 2)]


def test_lexicographic_and_k_best_keep_the_star_of_a_part(backend):
    L = sd.lexicographic(length=sd.min_plus, visits=sd.plus_times)
    R = L.from_edges([(0, 0, (0, Fraction(1, 2) if backend == "python" else 0.5))]).star().compute(backend=backend)
    assert R[0, 0] == (0, 2)
    Falling = sd.Semiring(
        "falling", carrier=sd.Real(-inf, inf), plus=min, times=lambda a, b: inf if inf in (a, b) else a + b,
        zero=inf, one=0, star=lambda a: 0 if a >= 0 else -inf,
    )  # fmt: skip
    assert sd.k_best(Falling, 2).from_edges([(0, 0, -1)]).star().compute(backend=backend)[0, 0] == (-inf, -inf)


@pytest.mark.parametrize("method", ["spfa", "frontier", "floyd_warshall", "elimination"])
def test_a_cycle_whose_gain_is_lost_in_a_large_label_still_diverges(method):
    A = sd.min_plus.from_edges([(0, 1, 1e12), (1, 2, 1e-9), (2, 1, -2e-9)])
    with pytest.raises(sd.DivergenceError):
        A.star().rows([0]).compute(method=method)


def test_dask_follows_the_rule_for_rounding():
    chain = np.random.default_rng(1).random((9, 9))
    with pytest.raises(sd.DivergenceError):
        sd.plus_times.matrix(chain / chain.sum(axis=1, keepdims=True)).star().to_dask(chunks=3).compute()
    fair = sd.min_plus.from_edges([(0, 1, 0.3), (1, 2, -0.1), (2, 0, -0.2)])
    with pytest.warns(sd.SemiringWarning, match="neutral"):
        assert fair.star().to_dask(chunks=1).compute()[0, 2] == pytest.approx(0.2)


def test_an_entry_that_went_round_a_neutral_cycle_of_large_terms_has_a_route():
    edges = [(0, 1, -1432.722), (0, 2, -976.0), (0, 4, -1068.0), (1, 2, 456.722), (1, 3, 0.098), (2, 4, -92.0)]
    A = sd.min_plus.from_edges([*edges, (3, 2, 456.624), (3, 4, 364.624), (4, 0, 1068.0)], nodes=[0, 4, 1, 2, 3])
    with warnings.catch_warnings(action="ignore"):
        assert A.star().compute(method="squaring", backend="python").path(1, 3) == [1, 3]


def test_two_best_paths_may_each_pass_through_the_end_of_the_other():
    G = sd.max_min_gain.from_edges([("s", "a", (2, 2)), ("s", "b", (4, 1)), ("a", "b", (3, 2)), ("b", "a", (4, 2))])
    R = G.star().rows(["s"]).compute()
    assert [(R["s", x], R.path("s", x)) for x in "ab"] == [(8, ["s", "b", "a"]), (6, ["s", "a", "b"])]


@pytest.mark.parametrize("method", ["floyd_warshall", "elimination"])
def test_a_sum_given_as_a_table_that_goes_round_has_no_closure(method):
    plus, times = ([[op(a, b) % 3 for b in range(3)] for a in range(3)] for op in (operator.add, operator.mul))
    S = sd.Semiring(
        "mod 3", carrier=sd.Integer(0, 2), plus=lambda a, b: plus[a][b], times=lambda a, b: times[a][b], zero=0, one=1
    )
    with pytest.raises(sd.DivergenceError):
        S.from_edges([(0, 1, 2), (1, 0, 2), (1, 1, 2)]).star().compute(method=method)
