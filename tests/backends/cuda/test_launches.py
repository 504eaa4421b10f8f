"""The CUDA kernels through the real launch code, against the reference."""

import random
import re
import sys
from math import inf

import numpy as np
import pytest
from scipy.sparse import csgraph

import semiring_dsl as sd
from benchmarks import gpu
from semiring_dsl._backends import backend as backends
from semiring_dsl._backends.cuda import device, source
from tests.algebras import ACTIONS, CASES, FIXED_SIZE, SELECTIVE
from tests.backends.cuda.stand_in import REAL, _check
from tests.oracles import assert_entries, close, closure_of, edges_of, random_edges, route_weight, walks_from
from tests.weight_types import TYPES, by_walks, declared, drawn_edges, equal, soft_minimum

RNG = np.random.default_rng(0)
LENGTHS = np.where(RNG.random((75, 75)) < 0.1, RNG.integers(1, 99, (75, 75)), inf)
DISTANCES = csgraph.dijkstra(LENGTHS)


@pytest.mark.parametrize("name", FIXED_SIZE)
def test_closures_and_routes_over_the_catalogue(cupy, name):
    case, rng = CASES[name], random.Random(0)
    methods = ["floyd_warshall"] * (name not in ACTIONS) + ["frontier"] * (name in SELECTIVE)
    for n in (1, 7, 70):
        edges, sources = random_edges(case, rng, n), sorted({0, n // 2, n - 1})
        E = closure_of(case.algebra.from_edges(edges, nodes=range(n))).rows(sources)
        expected = {source: walks_from(case, n, edges, source) for source in sources}
        for method in methods + ["saturation"] * (name == "max_min_gain"):
            R = E.compute(method=method, backend="cupy", paths=name in SELECTIVE)
            assert_entries(R, expected, method)
            for target in range(n) if name in SELECTIVE else ():
                if route := R.path(0, target):
                    assert close(route_weight(case, edges, route), R[0, target])


@pytest.mark.parametrize("dtype", ["float32", "int64"])
def test_other_number_types(cupy, dtype):
    scale = 1 if dtype == "float32" else 2**52 + 1
    A = sd.min_plus.from_edges([(0, 1, 3 * scale), (1, 2, -scale), (0, 2, 5 * scale)], dtype=dtype)
    for method in ("floyd_warshall", "frontier", "squaring"):
        R = A.star().compute(method=method, backend="cupy")
        assert (R[0, 2], R[2, 0]) == (2 * scale, inf)


@pytest.mark.parametrize("name", ["min_plus", "triangular"])
def test_products_and_element_wise_operations(cupy, name):
    case, rng = CASES[name], random.Random(0)
    sparse = case.algebra.from_edges(random_edges(case, rng, 67, 1), nodes=range(67))
    A = case.algebra.matrix(sparse.star().compute().to_numpy(), absent=case.zero)
    cut = A.where(lambda x: x != case.one)
    for E in (
        A + A.rows(range(67)).T @ A,
        A.rows([3, 5]) @ sparse,
        A * A.T + cut,
        case.one * A,
        A**3,
        A.star(at_most=2),
    ):
        theirs = E.compute(backend="numba")
        assert_entries(E.compute(backend="cupy"), {u: [theirs[u, v] for v in range(67)] for u in E.row_labels}, repr(E))


@pytest.mark.parametrize("method", ["floyd_warshall", "frontier", "squaring"])
def test_a_negative_cycle(cupy, method):
    with pytest.raises(sd.DivergenceError) as caught:
        sd.min_plus.from_edges(edges_of("0>1:2, 1>2:-3, 2>1:1")).star().compute(method=method, backend="cupy")
    assert caught.value.cycle == [1, 2]


def test_refuelling_follows_from_its_expression(cupy):
    query = sd.min_plus.matrix(LENGTHS), [sd.routing.Resource(60, range(0, 75, 4))]
    expected = sd.routing.refuel(*query, method="exact").to_numpy()
    np.testing.assert_array_equal(sd.routing.refuel(*query, backend="cupy").to_numpy(), expected)


def test_device_arrays_go_in_and_out(cupy):
    given = cupy.asarray(LENGTHS)
    np.testing.assert_array_equal(sd.min_plus.matrix(given).star().compute().to_cupy().get(), DISTANCES)
    np.testing.assert_array_equal(given.get(), LENGTHS)
    given[0, 1] = np.nan
    with pytest.raises(sd.InputError, match="edge 0 → 1"):
        sd.min_plus.matrix(given)


def test_the_gpu_benchmark_runs(cupy):
    assert [row.ratio > 0 for row in gpu.rows(n=3)] == [True] * 13


def test_nothing_large_passes_through_the_host(stand_in):
    given = device.cupy().asarray(LENGTHS, counted=False)
    A = sd.min_plus.matrix(given)
    result = (A + A.star().where(lambda x: x < 50) @ A.T).rows(range(70)).compute().to_cupy()
    assert stand_in.fetched + stand_in.uploaded < LENGTHS.nbytes / 8
    assert result.shape == (70, 75)


def test_auto_takes_the_gpu_only_for_large_work(stand_in, monkeypatch):
    E = sd.min_plus.matrix(np.ones((300, 300))).star()
    assert E.explain().backend != "cupy"
    monkeypatch.setattr(backends, "_WORTH_A_GPU", 1e-5)
    assert E.explain().backend == "cupy"


def test_device_memory_is_checked_before_allocating(stand_in):
    stand_in.free = 1000
    with pytest.raises(sd.LimitError, match="45 kB more on the GPU"):
        sd.min_plus.matrix(LENGTHS).star().compute(method="floyd_warshall", backend="cupy")
    assert not stand_in.uploaded


def agrees_in_every_order(stand_in):
    for stand_in.order in ("forward", "backward", "shuffled"):
        R = sd.min_plus.matrix(LENGTHS).star().compute(method="floyd_warshall", backend="cupy", paths=True)
        np.testing.assert_array_equal(R.to_numpy(), DISTANCES)
        R = sd.plus_times.matrix(1 / LENGTHS / 9).star().compute(backend="cupy")
        np.testing.assert_allclose(R.to_numpy(), np.linalg.inv(np.eye(75) - 1 / LENGTHS / 9), atol=1e-14)


def test_threads_and_blocks_may_run_in_any_order(stand_in):
    agrees_in_every_order(stand_in)
    assert stand_in.launches


@pytest.mark.parametrize("barrier", range(6))
def test_each_barrier_of_the_product_and_closure_is_needed(stand_in, barrier):
    def without_barrier(code):
        found = list(re.finditer(r"__syncthreads\(\)", code))[barrier]
        return code[: found.start()] + code[found.end() :]

    assert sum(source._file(name).count("__syncthreads") for name in ("product", "closure")) == 6
    stand_in.edit = without_barrier
    with pytest.raises((AssertionError, sd.SemiringError)):
        agrees_in_every_order(stand_in)


def test_the_calls_were_checked_against_the_real_cupy(stand_in, need):
    need(REAL, "CuPy")
    with pytest.raises(AttributeError):
        _check("RawModule.get_kernel")
    with pytest.raises(TypeError):
        _check("full", shape=1)


def test_without_a_gpu_the_error_says_what_is_missing_and_the_source_still_shows(monkeypatch):
    E = sd.min_plus.matrix(LENGTHS).star()
    if REAL is not None and not device.is_present():
        with pytest.raises(sd.BackendError, match="needs an NVIDIA GPU"):
            E.compute(backend="cupy")
    monkeypatch.setitem(sys.modules, "cupy", None)
    with pytest.raises(sd.BackendError, match="needs CuPy"):
        E.compute(backend="cupy")
    assert "__global__" in E.explain(backend="cupy").source


@pytest.mark.parametrize("name", TYPES)
def test_each_weight_type_agrees(cupy, name):
    edges = drawn_edges(name, 1, acyclic=name.startswith("modulo"))
    R = declared(name).from_edges(edges, nodes=range(5)).star().compute(backend="cupy")
    assert R.explain().backend == "cupy"
    assert all(equal(R[pair], value) for pair, value in by_walks(name, edges).items())


def test_a_member_of_a_family_and_the_librarys_functions_agree(cupy):
    t = sd.Parameter("t", sd.Real(above=0))
    Soft = sd.Semiring("soft", carrier=sd.Real(), zero=inf, one=0, plus=soft_minimum(t), times=lambda a, b: a + b)
    E = Soft.given(t=0.3).from_edges([(0, 1, 1), (1, 2, 1), (0, 2, 2.5)]).star()
    assert E.compute(backend="cupy")[0, 2] == pytest.approx(soft_minimum(0.3)(2, 2.5))

    def mixed(a, b):
        return a**b + np.hypot(a, b) + np.exp2(a) + np.expm1(b) + np.log2(a) + np.log10(b) + a % b + a // b

    S = sd.Hemiring("mixed", carrier=sd.Real(1), plus=min, times=mixed, zero=inf, assume=["closed"])
    S._require = lambda *arguments: None  # the laws are beside the point here
    assert (S.matrix([[2.5]]) @ S.matrix([[1.5]])).compute(backend="cupy")[0, 0] == pytest.approx(mixed(2.5, 1.5))


def test_a_device_array_draws_the_warning_of_zeros(cupy):
    with pytest.warns(sd.SemiringWarning, match="absent=0"):
        sd.min_plus.matrix(cupy.asarray(np.array([[0.0, 0], [2, 0]])))


@pytest.mark.parametrize("fault", ["free", "cap", "compiler"])
def test_auto_turns_to_the_cpu_where_the_gpu_fails(stand_in, monkeypatch, fault):
    algebra = sd.Semiring(
        "own", carrier=sd.Real(), plus=min, times=lambda a, b: a + b - 0 * len(fault), zero=inf, one=0
    )
    A = algebra.matrix(device.cupy().asarray(LENGTHS))
    if fault == "compiler":
        monkeypatch.setattr(device.cupy().RawModule, "compile", lambda self: open("/no/toolkit").close())
    else:
        setattr(stand_in, fault, 1000)
    with pytest.warns(sd.SemiringWarning, match="the CPU is used"):
        assert np.array_equal(A.star().compute().to_numpy(), DISTANCES)
    with pytest.raises(sd.BackendError if fault == "compiler" else sd.LimitError):
        A.star().compute(backend="cupy")


def test_cupys_own_lack_of_memory_is_a_limit_error(stand_in):
    A, stand_in.free = sd.min_plus.matrix(device.cupy().asarray(LENGTHS)), 1000
    with pytest.raises(sd.LimitError, match="out of memory"):
        A.T.compute(backend="cupy")


def test_work_runs_on_the_device_of_its_input(stand_in):
    with device.cupy().Device(1):
        array = device.cupy().asarray(LENGTHS)
    A, B = sd.min_plus.matrix(array), sd.min_plus.matrix(device.cupy().asarray(LENGTHS))
    assert A.star().compute().to_cupy().device.id == 1
    with pytest.raises(sd.InputError, match="one GPU"):
        (A @ B).compute()


def test_a_sparse_product_stays_sparse(stand_in):
    chain, stand_in.free = sd.min_plus.from_edges([(i, i + 1, 1) for i in range(1999)]), 10**6
    assert (chain @ chain).compute(backend="cupy").to_scipy().nnz == 1998
