"""Neutral cycles, gain cycles, refuelled results, decimal bounds and ties.

Expected values come from Fractions, from listing simple paths, or by hand.
"""

import json
import math
import subprocess
import sys
from collections import Counter
from fractions import Fraction
from itertools import pairwise, permutations

import pytest

import semiring_dsl as sd
from semiring_dsl import routing

may_warn = pytest.mark.filterwarnings("ignore::semiring_dsl.SemiringWarning")


def fair(prices, weight):
    """Every exchange at the rate p[j] / p[i], so that no cycle gains or loses."""
    return [(i, j, weight(prices[j] / prices[i])) for i, j in permutations(range(len(prices)), 2)]


def best_delivery(prices, capacity, supply, source, target):
    """The most that any simple path delivers, in exact numbers."""
    others, best = [v for v in range(len(prices)) if v not in (source, target)], 0
    for count in range(len(others) + 1):
        for inner in permutations(others, count):
            amount = supply
            for i, j in pairwise([source, *inner, target]):
                amount = Fraction(prices[j], prices[i]) * min(amount, capacity)
            best = max(best, amount)
    return float(best)


# Cycles that are neutral but for rounding


@may_warn
@pytest.mark.parametrize(("prices", "capacity", "supply"), [([18, 11], 10, 1), ([18, 11, 5], 10, math.inf)])
def test_fair_rates_have_a_gain_closure(prices, capacity, supply):
    """Fair rates give the best simple path's amount."""
    R = sd.max_min_gain.from_edges(fair(prices, lambda rate: (capacity, rate))).star(start=supply).compute()
    for u, v in permutations(range(len(prices)), 2):
        assert R[u, v] == pytest.approx(best_delivery(prices, capacity, supply, u, v), rel=1e-12)
        assert len(set(R.path(u, v))) == len(R.path(u, v))


def test_the_limit_over_fair_rates_ends():
    """With a supply of 1 the limit is p[j] / p[i]."""
    prices = [18, 11, 5]
    code = (
        "import semiring_dsl as sd\n"
        f"G = sd.max_min_gain.from_edges({fair(prices, lambda rate: (100, rate))})\n"
        "print(G.star(start=1, cycles='limit').compute().to_numpy().tolist())"
    )
    try:
        done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, timeout=20)
    except subprocess.TimeoutExpired:
        pytest.fail("no answer after 20 seconds", pytrace=False)
    assert done.returncode == 0, done.stderr
    assert json.loads(done.stdout) == [pytest.approx([q / p for q in prices], rel=1e-12) for p in prices]


@may_warn
def test_fair_rates_have_a_min_plus_closure():
    """Over -log(rate) the distance is log(18 / 11)."""
    R = sd.min_plus.from_edges(fair([18, 11], lambda rate: -math.log(rate))).star().compute()
    assert [R[0, 0], R[0, 1], R[1, 0]] == pytest.approx([0, math.log(18 / 11), math.log(11 / 18)], abs=1e-12)
    assert R.path(0, 1) == [0, 1]


@may_warn
def test_fair_rates_have_a_max_times_closure():
    """The best rate is 11 / 18."""
    R = sd.max_times.from_edges(fair([18, 11], lambda rate: rate)).star().compute()
    assert [R[0, 0], R[0, 1], R[1, 0]] == pytest.approx([1, 11 / 18, 18 / 11], rel=1e-12)
    assert R.path(0, 1) == [0, 1]


@pytest.mark.parametrize(
    ("algebra", "weight"),
    [
        (sd.max_min_gain, lambda rate: (100, rate)),
        (sd.min_plus, lambda rate: -math.log(rate)),
        (sd.max_times, lambda rate: rate),
    ],
    ids=["max_min_gain", "min_plus", "max_times"],
)
def test_a_small_real_gain_still_diverges(algebra, weight):
    """A gain of 1e-9 a lap is no rounding, and raises DivergenceError."""
    A = algebra.from_edges([(0, 1, weight(0.01)), (1, 2, weight(11 / 18)), (2, 1, weight(18 / 11 * (1 + 1e-9)))])
    with pytest.raises(sd.DivergenceError) as caught:
        A.star().compute()
    assert sorted(caught.value.cycle) == [1, 2]


# Gain cycles


def test_a_gain_cycle_that_only_ties_does_not_diverge():
    """0 → 2 → 1 delivers 2, and the loop at 1 can only equal that."""
    G = sd.max_min_gain.from_edges([(0, 1, (1, 1)), (1, 1, (1, 2)), (0, 2, (2, 1)), (2, 1, (2, 1))])
    R = G.star().compute()
    assert (R[0, 1], R.path(0, 1)) == (2, [0, 2, 1])


@pytest.mark.parametrize("paths", [False, True])
def test_a_gain_cycle_through_the_source_gives_no_walk(paths):
    """Right is an error, or the path [0, 2] with its amount 1."""
    G = sd.max_min_gain.from_edges([(0, 1, (1, 2)), (1, 0, (2, 1)), (0, 2, (2, 1))])
    try:
        R = G.star(start=1).rows([0]).compute(paths=paths)
        route = R.path(0, 2)
    except (sd.DivergenceError, sd.InputError):
        return
    assert (route, R[0, 2]) == ([0, 2], 1)


# Refuelled results


def refuelled(**options):
    chain = sd.min_plus.from_edges([(0, 1, 1), (1, 2, 1)])
    return routing.refuel(chain, [routing.Resource(range=1, stations=[1])], **options)


@pytest.mark.parametrize(("side", "label"), [("rows", 0), ("cols", 2)])
def test_a_slice_of_a_refuelled_result_keeps_its_routes(side, label):
    """The only route is [0, 1, 2]."""
    assert getattr(refuelled(), side)([label]).compute().path(0, 2) == [0, 1, 2]


def test_a_transposed_refuelled_result_keeps_its_routes():
    """The only route, reversed, is [2, 1, 0]."""
    assert refuelled().T.compute().path(2, 0) == [2, 1, 0]


@pytest.mark.parametrize("method", ["floyd", "exact"])
def test_explain_describes_the_refuelling(method):
    """The plan names the method that ran, or explain is refused."""
    R = refuelled(method=method)
    try:
        plan = R.explain()
    except sd.InputError:
        return
    assert plan.method != "elementwise"
    assert method in repr(plan)


# Decimal bounds that are met exactly

TENTHS = [(0, 1, 0.1), (1, 2, 0.2)]


@pytest.mark.parametrize("method", ["floyd", "exact", "floyd_greedy", "dijkstra_greedy"])
def test_a_range_met_exactly_is_enough(method):
    """0.1 + 0.2 is within a range of 0.3."""
    R = routing.refuel(sd.min_plus.from_edges(TENTHS), [routing.Resource(range=0.3)], method=method)
    assert R[0, 2] == pytest.approx(0.3)
    assert (R.path(0, 2), R.stops(0, 2)) == ([0, 1, 2], [])


def test_a_range_met_exactly_needs_no_stop():
    """0.1 + 0.2 needs no stop with a range of 0.3."""
    R = routing.refuel(sd.min_plus.from_edges(TENTHS), [routing.Resource(range=0.3, stations=[1])])
    assert R.stops(0, 2) == []


def yard():
    return routing.Yard({"W": 150.1, "A": 300, "B": 300}, [(("W", 2), ("A", 1)), (("W", 2), ("B", 1))])


def test_a_train_that_fits_exactly_may_reverse():
    """150.1 - 49.9 leaves room for a train of 100.2 to reverse."""
    route = yard().route("A", "B", length=100.2, occupied={"W": [(0, 49.9)]})
    assert route is not None
    assert route.steps == [("A", 2), ("W", 2), ("B", 1)]
    assert (route.distance, route.total) == pytest.approx((100.2, 200.4))


def test_a_train_that_fits_exactly_may_finish():
    """The same room is enough to finish in."""
    route = yard().route("A", "W", length=100.2, occupied={"W": [(0, 49.9)]})
    assert route.steps == [("A", 2), ("W", 2)]


def chain(lengths, **bound):
    H = sd.cost_path(length=sd.additive(**bound))
    return H.from_edges([(i, i + 1, (length,)) for i, length in enumerate(lengths)])


def paths_by_call(M, end):
    """The paths from 0 to the end of a chain, by each call that should list them."""
    entries = {
        "plus": M.plus().compute()[0, end],
        "power": (M**end).compute()[0, end],
        "column of power": (M**end).cols([end]).compute()[0, end],
        "constrained": routing.constrained(M, 0, end),
        "minimize": routing.constrained(M, 0, end, minimize="length"),
    }
    return {call: [term.nodes for term in terms] for call, terms in entries.items()}


@pytest.mark.parametrize("lengths", [(0.1, 0.2, 0.3), (0.3, 0.2, 0.1)], ids=["rising", "falling"])
def test_an_inclusive_bound_met_exactly_keeps_the_path(lengths):
    """Every call keeps a path of 0.6 under at_most=0.6."""
    found = paths_by_call(chain(lengths, at_most=0.6), 3)
    assert found == {call: [(0, 1, 2, 3)] for call in found}


def test_a_strict_bound_met_exactly_drops_the_path():
    """0.1 + 0.7 is not below 0.8."""
    found = paths_by_call(chain((0.1, 0.7), below=0.8), 2)
    assert found == {call: [] for call in found}


def test_a_bound_missed_by_a_little_is_still_missed():
    """Going over by 1e-9 is no rounding, and loses the route."""
    for method in ("floyd", "exact"):
        R = routing.refuel(sd.min_plus.from_edges(TENTHS), [routing.Resource(range=0.3 - 1e-9)], method=method)
        assert R[0, 2] == math.inf
    assert yard().route("A", "B", length=100.2 + 1e-9, occupied={"W": [(0, 49.9)]}) is None
    assert not any(paths_by_call(chain((0.1, 0.2, 0.3), at_most=0.6 - 1e-9), 3).values())


# Ties


def diamond():
    """0 → 1 → 3 and 0 → 2 → 3 both have length 3."""
    return sd.min_plus.from_edges([(0, 1, 2), (0, 2, 1), (1, 3, 1), (2, 3, 2)], nodes=range(4)).star().compute()


def test_transposition_counts_the_routes_that_path_gives():
    """The counts are those of R.path's routes."""
    R = diamond()
    used = Counter(arc for u, v in permutations(range(4), 2) for arc in pairwise(R.path(u, v) or []))
    assert routing.transposition(R).arcs.tolist() == [[used[u, v] for v in range(4)] for u in range(4)]


def test_transposition_leaves_the_routes_alone():
    """A result never changes."""
    R = diamond()
    before = R.path(0, 3)
    routing.transposition(R)
    assert R.path(0, 3) == before
