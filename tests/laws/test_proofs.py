"""Verdicts and traces must agree with the user's own functions."""

import math
from math import inf

import numpy as np
import pytest

import semiring_dsl as sd


def shortest_with(times):
    return sd.Semiring("shortest", carrier=sd.Real(0), plus=min, times=times, zero=inf, one=0)


def assert_identity_not_proved(times):
    assert times(400, 0) != 400  # so 0 is no identity of the function as written
    assert shortest_with(times).verify()["times_identity"].status != "proved"


def assert_where_keeps(algebra, weight, predicate):
    with np.errstate(divide="ignore"):
        assert predicate(weight)  # on the actual number
    A = algebra.from_edges([(0, 1, weight)])
    assert list(A.where(predicate).compute().edges()) == [(0, 1, weight)]


# False "proved"


def test_isinstance_does_not_give_a_false_proof():
    """times(400, 0) is 100, so times_identity is false."""

    def times(a, b):
        if isinstance(a, (int, float)) and 100 < a + b < inf:
            return 100
        return a + b

    with pytest.raises(sd.TraceError):
        assert_identity_not_proved(times)


def test_bare_except_does_not_give_a_false_proof():
    """times(400, 0) is 20, so times_identity is false."""

    def times(a, b):
        try:
            return math.sqrt(a + b) if 100 < a + b < inf else a + b
        except:  # noqa: E722
            return a + b

    assert_identity_not_proved(times)


def test_except_exception_does_not_give_a_false_proof():
    """times(400, 0) is 200, so times_identity is false."""

    def times(a, b):
        try:
            return divmod(a + b, 2)[0] if 100 < a + b < inf else a + b
        except Exception:
            return a + b

    assert_identity_not_proved(times)


def test_power_of_a_negative_base_does_not_give_a_false_proof():
    """(-2)**6 is 64, so the law is false."""
    assert sd.counting.check(lambda n: (-2) ** n != 64).status != "proved"


def test_k_best_proofs_cover_an_infinity_after_the_first_rank():
    """one + one is (inf, inf), so the law is false."""
    widest = sd.Semiring("widest", carrier=sd.Real(0), plus=max, times=min, zero=0, one=inf)
    K = sd.k_best(widest, 2)
    assert K.plus(K.one, K.one) == (inf, inf)
    assert K.check(lambda a: a != (inf, inf)).status != "proved"


def test_k_best_proofs_cover_a_short_ranking():
    """(50,) is an element, so the law is false."""
    K = sd.k_best(sd.min_plus, 2)
    assert K.from_edges([(0, 1, 50)])[0, 1] == (50,)
    assert K.check(lambda a: a != (50,)).status != "proved"


def test_str_does_not_give_a_false_proof():
    """str(77) is "77", so the law is false."""
    with pytest.raises(sd.TraceError):
        assert sd.counting.check(lambda a: str(a) != "77").status != "proved"


def test_numpy_divide_by_zero_does_not_give_a_false_proof():
    """numpy.divide(1, 0) is inf, so the law is false at 0."""
    assert sd.min_plus.check(lambda a: np.divide(1, a) != inf).status != "proved"


# False "refuted"


def test_signed_log_semiring_is_not_refuted():
    """It is the real field in other coordinates, so no axiom fails."""
    zero = (False, -inf)

    def plus(a, b):
        if a.size == -inf:
            return b
        if b.size == -inf:
            return a
        if a.negative == b.negative:
            return a.negative, np.logaddexp(a.size, b.size)
        if a.size == b.size:
            return zero
        high, low = (a, b) if a.size > b.size else (b, a)
        return high.negative, high.size + np.log1p(-np.exp(low.size - high.size))

    def times(a, b):
        return zero if a.size == -inf or b.size == -inf else (a.negative != b.negative, a.size + b.size)

    carrier = sd.Record(negative=sd.Bool(), size=sd.Real())
    S = sd.Semiring("signed log", carrier=carrier, plus=plus, times=times, zero=zero, one=(False, 0))
    assert [law.name for law in S.verify(timeout=0.3).axioms if law.status == "refuted"] == []


def test_own_law_is_not_refuted_by_rounding():
    """log(exp(a)) = a holds for every real, so it is proved or unknown."""
    assert sd.min_plus.check(lambda a: np.log(np.exp(a)) == a, over={"a": sd.Real()}).status != "refuted"


# Traces that differ from the function


def test_log10_is_traced_faithfully():
    """numpy.log10(1000) is exactly 3, so the edge stays."""
    assert_where_keeps(sd.min_plus, 1000.0, lambda a: np.log10(a) >= 3)


def test_power_of_two_is_traced_faithfully():
    """2**3 is exactly 8, so the edge stays."""
    assert_where_keeps(sd.min_plus, 3.0, lambda a: 2**a >= 8)


def test_expm1_is_traced_faithfully():
    """numpy.expm1(1e-20) is 1e-20, so the edge stays."""
    assert_where_keeps(sd.min_plus, 1e-20, lambda a: np.expm1(a) > 0)


def test_hypot_is_traced_faithfully():
    """numpy.hypot(1e200, 1e200) is 1.4e200, so the edge stays."""
    assert_where_keeps(sd.min_plus, 1e200, lambda a: np.hypot(a, a) < 1e201)


def test_remainder_is_traced_faithfully():
    """1e17 % 7 is exactly 5, so the edge stays."""
    assert_where_keeps(sd.min_plus, 1e17, lambda a: a % 7 == 5)


def test_numpy_divide_by_zero_is_traced_faithfully():
    """numpy.divide(1, 0) is inf, so the edge stays."""
    assert_where_keeps(sd.min_plus, 0.0, lambda a: np.divide(1, a) > 5)


def test_a_predicate_on_text_is_refused():
    with pytest.raises(sd.TraceError, match="text of a number"):
        sd.counting.from_edges([(0, 1, 77)]).where(lambda a: str(a) == "77")


def test_except_zero_division_is_traced_faithfully():
    """Resistances 0 and 1 in parallel give 0."""

    def parallel(a, b):
        try:
            return 1 / (1 / a + 1 / b)
        except ZeroDivisionError:
            return 0 if a == 0 or b == 0 else inf

    assert parallel(0, 1) == 0
    H = sd.Hemiring("parallel", carrier=sd.Real(0, inf), plus=parallel, times=max, zero=inf)
    assert H.plus(0, 1) == 0


# Variables from outside are read once, when the algebra is declared


def declared_with_a_toll_of_one():
    S, _ = [shortest_with(lambda a, b: a + b + toll) for toll in (1, 0)]  # noqa: B023
    assert S.times(5, 0) == 6
    return S


def test_later_change_of_an_outer_variable_keeps_a_law_refuted():
    """With a toll of 1, times_identity is refuted."""
    assert declared_with_a_toll_of_one().verify()["times_identity"].status == "refuted"


@pytest.mark.filterwarnings("ignore::semiring_dsl.SemiringWarning")
def test_later_change_of_an_outer_variable_keeps_a_closure_refused():
    """An axiom fails, so the closure is a LawError."""
    A = declared_with_a_toll_of_one().from_edges([(0, 1, 1)])
    with pytest.raises(sd.LawError):
        A.star().compute()


def test_numpys_remainder_of_whole_numbers_by_zero_is_not_taken_for_nan():
    digits = dict.fromkeys("ab", sd.Integer(-3, 4))
    with pytest.raises(sd.TraceError):
        sd.counting.check(lambda a, b: np.maximum(b, b) % b < a, over=digits)


def test_logaddexp_beside_minus_infinity_is_exact():
    plus = lambda a, b: -0.7 * np.logaddexp(-a / 0.7, -b / 0.7)  # noqa: E731
    assert sd.Semiring("soft", carrier=sd.Real(), plus=plus, times=lambda a, b: a + b, zero=inf, one=0).verify().ok
