"""Inputs that trip other path libraries."""

import random
import warnings
from fractions import Fraction
from itertools import pairwise
from math import inf, nan

import networkx as nx
import numpy as np
import pytest
from scipy import sparse

import semiring_dsl as sd
from tests.algebras import Ties
from tests.oracles import edges_of

GENERAL = ["auto", "floyd_warshall", "squaring", "cascade", "hu", "elimination", "spfa", "frontier"]
FIRST = np.array([[inf, 0, 9], [inf, inf, 4], [inf, inf, inf]])


@pytest.fixture(params=GENERAL)
def general(request, backend):
    """Options for the methods that take cycles and negative arcs."""
    return {"method": request.param, "backend": backend}


@pytest.fixture(params=[*GENERAL, "dijkstra", "topological"])
def options(request, backend):
    return {"method": request.param, "backend": backend}


def star(text, algebra=sd.min_plus, **options):
    return algebra.from_edges(edges_of(text), **options).star()


def test_zero_is_a_weight(options):
    stored = sparse.csr_array(([0.0, 9, 4], [1, 2, 2], [0, 2, 3, 3]), shape=(3, 3))
    for given in (FIRST, stored, np.ma.array(np.nan_to_num(FIRST, posinf=0), mask=inf == FIRST)):
        R = sd.min_plus.matrix(given).star().compute(**options)
        assert R[0, 2] == 4
        np.testing.assert_array_equal(R.star().compute().to_numpy(), R.to_numpy())


def test_zero_meant_as_no_edge_warns_once():
    array = np.array([[0, 2, 0], [0, 0, 3], [0, 0, 0]])
    with pytest.warns(sd.SemiringWarning, match="absent=0") as caught:
        assert sd.min_plus.matrix(array).star().compute()[0, 2] == 0
    assert [warning.filename for warning in caught] == [__file__]
    assert sd.min_plus.matrix(array, absent=0).star().compute()[0, 2] == 5


@pytest.mark.parametrize(("algebra", "expected"), [(sd.min_plus, 8), (sd.max_min, 4)])
def test_parallel_edges_merge_with_plus(algebra, expected, options):
    edges, multigraph = edges_of("0>1:3, 0>1:4, 1>2:5"), nx.MultiDiGraph()
    multigraph.add_weighted_edges_from(edges)
    coo = sparse.coo_array(([3, 4, 5], ([0, 0, 1], [1, 1, 2])), shape=(3, 3))
    for A in (algebra.from_edges(edges), algebra.matrix(coo), algebra.matrix(multigraph)):
        assert A.star().compute(**options)[0, 2] == expected
    assert coo.nnz == 3


def test_a_misspelt_or_missing_attribute():
    graph = nx.DiGraph([(0, 1, {"time": 1, "toll": 2}), (1, 2, {"time": 1})])
    with pytest.raises(sd.InputError, match=r"\['time', 'toll'\]; got 'tiem'"):
        sd.min_plus.matrix(graph, weight="tiem")
    with pytest.raises(sd.InputError, match=r"lack it: \[\(1, 2\)\]"):
        sd.min_plus.matrix(graph, weight="toll")


@pytest.mark.parametrize(
    "build",
    [
        lambda: sd.min_plus.from_edges([(0, 1, nan)]),
        lambda: sd.min_plus.from_edges([(0, 1, -inf)]),
        lambda: sd.min_plus.matrix(np.array([[1, nan], [1, 1]])),
        lambda: sd.min_plus.matrix(sparse.csr_array(np.array([[1, nan], [1, 1]]))),
        lambda: sd.max_min_gain.from_edges([(0, 1, (5, -1))]),
        lambda: sd.gain_front.from_edges([(0, 1, (5, -1))]),
        lambda: sd.counting.from_edges([(0, 1, 0.5)]),
        lambda: sd.cost_path(length=sd.additive()).from_edges([(0, 1, (nan,))]),
    ],
)
def test_a_weight_outside_the_carrier_names_its_edge(build):
    with pytest.raises(sd.InputError, match="edge 0 → 1"):
        build()


def test_an_edge_switched_off_with_infinity(options):
    R = star("0>1:inf, 1>2:1").compute(paths=True, **options)
    assert (R[0, 2], R.path(0, 2)) == (inf, None)


def test_memory_layout_does_not_matter(options):
    frozen, wide = FIRST.copy(), sparse.csr_array(([0.0, 9, 4], [1, 2, 2], [0, 2, 3, 3]), shape=(3, 3))
    frozen.flags.writeable = False
    wide.indices, wide.indptr = wide.indices.astype(np.int64), wide.indptr.astype(np.int64)
    for given in (np.asfortranarray(FIRST), np.repeat(FIRST, 2, axis=1)[:, ::2], FIRST.astype(">f8"), frozen, wide):
        assert sd.min_plus.matrix(given).star().compute(**options).to_numpy()[0].tolist() == [0, 0, 4]
        assert given[0, 2] == 9


def test_a_large_array_is_never_changed_and_its_later_change_is_noticed():
    array = np.random.default_rng(0).random((500, 500))
    before, A = array.copy(), sd.min_plus.matrix(array)
    A.star().compute(paths=True)
    np.testing.assert_array_equal(array, before)
    array[3, 4] = nan
    with pytest.raises(sd.InputError, match="has changed"):
        A.star().compute()


def test_integer_infinity_shows_no_sentinel(options):
    R = star("1>2:-2", sd.max_plus, nodes=range(3), dtype="int32").compute(**options)
    assert R.to_numpy()[:2].tolist() == [[0, -inf, -inf], [-inf, 0, -2]]


def test_integers_do_not_wrap(options):
    assert star("0>1:1500000000, 1>2:1500000000", dtype="int32").compute(**options).to_numpy()[0, 2] == 3_000_000_000
    assert star(f"0>1:{2**60 + 1}, 1>2:{2**60}").compute(**options)[0, 2] == 2**61 + 1


def test_floats_are_not_narrowed(options):
    E = star("0>1:16777216, 1>2:1, 2>3:1, 3>4:1, 0>4:16777218")
    assert (E.dtype, E.compute(**options)[0, 4]) == ("float64", 16777218)
    assert sd.min_plus.matrix(FIRST.astype(np.float32)).dtype == "float32"


def test_rounding_makes_a_negative_cycle(general):
    with pytest.warns(sd.SemiringWarning, match="taken as neutral") as caught:
        R = star("0>1:0.1, 1>2:4.1, 2>0:-4.2").compute(**general)
    assert len(caught) == 1
    assert (R[0, 0], R[0, 1], R[0, 2], R.path(0, 2)) == (0, 0.1, 0.1 + 4.1, [0, 1, 2])
    exact = [(0, 1, Fraction("0.1")), (1, 2, Fraction("4.1")), (2, 0, Fraction("-4.2"))]
    assert sd.min_plus.from_edges(exact).star().compute()[0, 2] == Fraction("4.2")


@pytest.mark.parametrize("method", ["floyd_warshall", "elimination", "topological"])
def test_the_log_semiring_at_its_edges(method, backend):
    assert sd.log.plus(-inf, -inf) == -inf
    R = star("0>1:-500, 1>2:-500, 0>2:-1000", sd.log).compute(method=method, backend=backend)
    assert (R[0, 2], R[2, 0]) == (pytest.approx(-999.30685281944, abs=1e-10), -inf)


def test_a_negative_loop_matters_only_where_it_can_be_touched(general):
    E = star("0>1:2, 1>1:-1, 1>2:3")
    with pytest.raises(sd.DivergenceError) as caught:
        E.compute(**general)
    assert caught.value.cycle == [1]
    assert E.rows([2]).compute(**general).to_numpy().tolist() == [[inf, inf, 0]]
    assert E.cols([0]).compute(**general).to_numpy().tolist() == [[0], [inf], [inf]]


@pytest.mark.parametrize(("text", "cost"), [("0>1:2, 1>2:3, 2>1:-3, 2>3:1", 6), ("0>1:2, 1>2:0, 2>1:0, 2>3:1", 3)])
def test_a_cycle_of_weight_zero(text, cost, general):
    R = star(text).compute(paths=True, **general)
    assert (R.path(0, 3), R[0, 3]) == ([0, 1, 2, 3], cost)


@pytest.mark.parametrize(("bound", "costs"), [(8, [2]), (7, [5]), (5, [5]), (4, [])])
def test_one_label_a_node_would_lose_routes(bound, costs, backend):
    H = sd.cost_path(cost=sd.additive(), use=sd.additive(at_most=bound))
    M = H.from_edges(edges_of("0>1:(1,5), 0>2:(2,1), 2>1:(2,1), 1>3:(1,3)"))
    assert [term.weight.cost for term in sd.routing.constrained(M, 0, 3, minimize="cost", backend=backend)[:1]] == costs


def test_all_pairs_too_large_is_refused_and_one_row_works(monkeypatch):
    monkeypatch.setattr("semiring_dsl._system.available_memory", lambda: 16e9)
    E = sd.min_plus.matrix(sparse.diags_array([1.0], offsets=[1], shape=(150_000,) * 2)).star()
    with pytest.raises(sd.LimitError, match=r"180 GB.*rows.*to_dask"):
        E.compute()
    assert E.rows([0]).compute()[0, 149_999] == 149_999


def test_a_redefined_algebra_never_meets_a_stale_kernel(backend):
    for plus, zero, expected in ((min, inf, 2), (max, -inf, 5)):
        S = sd.Semiring("mine", carrier=sd.Real(), plus=plus, times=lambda a, b: a + b, zero=zero, one=0)
        assert star("0>1:1, 1>2:1, 0>2:5", S).compute(backend=backend)[0, 2] == expected


def test_tuple_valued_operators_and_k_best(backend):
    text = "0>1:1, 1>3:2, 0>2:2, 2>3:1, 0>3:7"
    assert Ties.from_edges([(u, v, (w, 1)) for u, v, w in edges_of(text)]).star().compute(backend=backend)[0, 3] == (
        3,
        2,
    )
    assert star(text, sd.k_best(sd.min_plus, 5)).compute(backend=backend)[0, 3] == (3, 3, 7)
    assert star(text + ", 1>1:1", sd.k_best(sd.min_plus, 5)).compute(backend=backend)[0, 3] == (3, 3, 4, 5, 6)


def test_gains(backend):
    G = sd.max_min_gain.from_edges(edges_of("0>1:(10,0.5), 1>2:(4,2), 0>2:(7,1)"))
    R = G.star().compute(paths=True, backend=backend)
    assert (R[0, 2], R.path(0, 2), G.star(start=6).compute(backend=backend)[0, 2]) == (8, [0, 1, 2], 6)


@pytest.mark.parametrize("algebra", [sd.min_plus, sd.product(km=sd.min_plus, width=sd.max_min)], ids=["one", "two"])
@pytest.mark.parametrize("closure", ["star", "plus"])
@pytest.mark.parametrize("change", [0.5, 9, None])
def test_an_update_is_the_closure_of_the_changed_graph(algebra, closure, change):
    def weighed(x):
        return x if algebra is sd.min_plus or x is None else (x, 1 / x)

    def closed(arcs):
        edges = [(*arc, weighed(x)) for arc, x in arcs.items() if x is not None]
        return getattr(algebra.from_edges(edges, nodes=range(4)), closure)().compute()

    arcs = {(0, 1): 1, (1, 2): 2, (2, 0): 4, (2, 3): 1, (0, 3): 8}
    assert closed(arcs).update(1, 2, weighed(change)).equals(closed(arcs | {(1, 2): change}))


def test_next_hops_arrive_where_rounding_decides_ties():
    algebra, rng = sd.lexicographic(km=sd.min_plus, toll=sd.min_plus), random.Random(1)
    for _ in range(60):
        arcs = {(rng.randrange(7), rng.randrange(7)): (rng.randint(1, 4) / 10, rng.randint(1, 9)) for _ in range(18)}
        R = algebra.from_edges([(*arc, x) for arc, x in arcs.items()], nodes=range(7)).star().compute()
        with warnings.catch_warnings(action="ignore", category=sd.SemiringWarning):
            hops = R.next_hops()
        for source, target, weight in R.edges():
            route = [source]
            while route[-1] != target and len(route) < 8:
                route.append(hops[route[-1], target])
            assert sum(arcs[arc][0] for arc in pairwise(route)) == pytest.approx(weight.km)


def test_a_star_that_may_be_infinite_is_so_where_rounding_hides_the_edge():
    extended = sd.Semiring(
        "extended",
        carrier=sd.Real(0, inf),
        plus=lambda a, b: a + b,
        times=lambda a, b: a * b if a > 0 and b > 0 else 0,
        zero=0,
        one=1,
        star=lambda a: 1 / (1 - a) if a < 1 else inf,
    )
    assert extended.matrix([[0.1, 0.9], [0.7, 0.3]]).star().compute()[0, 1] == inf
    assert extended.matrix([[0.0, 0.5], [0.5, 0.0]]).star().compute()[0, 1] == pytest.approx(2 / 3)


def test_fronts_take_a_cycle_that_is_neutral_but_for_rounding(backend):
    edges = [(0, 1, (0.3, 0)), (1, 2, (-0.1, 0)), (2, 0, (-0.2, 0))]
    with pytest.warns(sd.SemiringWarning, match="neutral"):
        R = sd.pareto(km=sd.min_plus, toll=sd.min_plus).from_edges(edges).star().compute(backend=backend)
    assert [point.km for point in R[0, 2]] == [pytest.approx(0.2)]


def test_a_route_in_float32_has_its_entry():
    R = sd.min_plus.from_edges([(0, 1, 0.1), (1, 2, 0.7), (2, 3, 0.3), (0, 3, 2)], dtype="float32").star().compute()
    assert R.path(0, 3) == [0, 1, 2, 3]
