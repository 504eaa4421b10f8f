"""Kernels among threads, processes, signals, caches and other processors."""

import multiprocessing
import os
import platform
import random
import re
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy.sparse import csgraph
from tqdm.notebook import tqdm_notebook

import semiring_dsl as sd
from benchmarks.measure import peak_of
from semiring_dsl._backends.cpu import native, target
from semiring_dsl._backends.methods import dense_product
from tests.algebras import CASES
from tests.oracles import assert_entries, random_edges, walks_from

LENGTHS = np.random.default_rng(0).integers(1, 99, (400, 400)).astype(float)
PROGRAM = """
import sys, semiring_dsl as sd
R = sd.min_plus.from_edges([(0, 1, 2), (1, 2, 3)]).star().compute(method="dijkstra", backend="numba")
print(R[0, 2], "numba" in sys.modules, "z3" in sys.modules)
"""


def python(program, **environment):
    return subprocess.Popen(
        [sys.executable, "-c", program], stdout=subprocess.PIPE, text=True, env=os.environ | environment
    )


def closed(method="floyd_warshall"):
    return sd.min_plus.matrix(LENGTHS).star().compute(method=method, backend="numba", threads=2).to_numpy()


def test_importing_loads_nothing_heavy():
    loaded = python("import sys, semiring_dsl; print(*sys.modules)").communicate()[0].split()
    assert "semiring_dsl" in loaded
    assert not {"numba", "llvmlite", "z3", "sympy", "scipy", "pandas", "matplotlib", "ipywidgets", "tqdm"} & set(loaded)


def test_two_processes_fill_the_cache_a_third_reuses_it_and_damage_is_repaired(tmp_path):
    def outputs(count):
        return [p.communicate()[0] for p in [python(PROGRAM, SEMIRING_DSL_CACHE=str(tmp_path)) for _ in range(count)]]

    assert [output.split()[0] for output in outputs(2)] == ["5.0", "5.0"]
    assert outputs(1) == ["5.0 False False\n"]
    for file in tmp_path.glob("*/*"):
        file.write_bytes(file.read_bytes()[:-2])
    assert outputs(1) == ["5.0 True True\n"]


def test_a_cache_that_cannot_be_written_only_costs_time(tmp_path):
    (tmp_path / "file").touch()
    assert python(PROGRAM, SEMIRING_DSL_CACHE=str(tmp_path / "file")).communicate()[0].startswith("5.0")


def test_many_threads_at_once():
    with ThreadPoolExecutor(6) as pool:
        results = list(pool.map(closed, ["floyd_warshall", "dijkstra", "elimination"] * 2))
    np.testing.assert_array_equal(results, [csgraph.floyd_warshall(LENGTHS)] * 6)


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_after_a_fork():
    expected = closed()
    with multiprocessing.get_context("fork").Pool(1) as pool:
        np.testing.assert_array_equal(pool.apply_async(closed).get(120), expected)


INTERRUPTED = """
import os, signal, numpy as np, semiring_dsl as sd
from semiring_dsl._backends.session import Session

A = sd.min_plus.matrix(np.random.default_rng(0).random((2500, 2500)))
done, advance = [], Session.advance
def interrupt(self, share):
    done.append(share)
    if len(done) == 1:
        os.kill(os.getpid(), signal.SIGINT)
signal.signal(signal.SIGINT, signal.default_int_handler)
Session.advance = interrupt
for method in ["floyd_warshall", "squaring", "cascade", "hu", "dijkstra", "spfa"]:
    done.clear()
    try:
        A.star().compute(method=method, backend="numba")
    except KeyboardInterrupt:
        print(sum(done) < 0.25)
Session.advance = advance
print(A.star().rows([0]).compute()[0, 0])
"""


def test_ctrl_c_stops_early_and_the_next_call_works():
    assert python(INTERRUPTED).communicate()[0].split() == ["True"] * 6 + ["0.0"]


def test_a_dense_closure_holds_its_result_and_little_else():
    lengths = np.random.default_rng(0).random((2000, 2000))
    closed()
    peak = peak_of(lambda: sd.min_plus.matrix(lengths).star().compute(method="floyd_warshall", threads=2).to_numpy())
    assert peak < 1.3 * lengths.nbytes


def test_progress_shows_compiling_as_its_own_phase(capsys, monkeypatch, tmp_path):
    monkeypatch.setenv("SEMIRING_DSL_CACHE", str(tmp_path))
    S = sd.Semiring("s", carrier=sd.Real(-17, 17), plus=max, times=min, zero=-17, one=17)
    E = S.from_edges([(0, 1, 2)]).star()
    E.compute(method="spfa", backend="numba", progress=True)
    shown = capsys.readouterr().err
    assert "compiling" in shown
    assert "spfa" in shown
    E.compute(progress=False)
    assert not capsys.readouterr().err


def test_compiling_ends_when_the_user_has_disabled_tqdm(monkeypatch, tmp_path):
    monkeypatch.setenv("SEMIRING_DSL_CACHE", str(tmp_path))
    monkeypatch.setattr("tqdm.auto.tqdm", lambda **options: tqdm_notebook(disable=True, **options))
    S = sd.Semiring("s", carrier=sd.Real(-18, 18), plus=max, times=min, zero=-18, one=18)
    assert S.from_edges([(0, 1, 2)]).star().compute(method="spfa", backend="numba", progress=True)[0, 1] == 2


def test_no_bar_is_left_red_in_a_notebook_after_work_that_succeeded(monkeypatch, tmp_path):
    monkeypatch.setenv("SEMIRING_DSL_CACHE", str(tmp_path))
    bars = []
    monkeypatch.setattr("tqdm.auto.tqdm", lambda **options: bars.append(tqdm_notebook(**options)) or bars[-1])
    S = sd.Semiring("s", carrier=sd.Real(-19, 19), plus=max, times=min, zero=-19, one=19)
    E = S.from_edges([(i, i + 1, 2) for i in range(9)]).star()
    E.compute(method="spfa", backend="numba", progress=True)
    for method in ("floyd_warshall", "cascade", "spfa"):
        E.compute(method=method, backend="python", progress=True)
    assert len(bars) >= 5
    assert not [bar.desc for bar in bars if bar.container.children[1].bar_style == "danger"]


@pytest.mark.skipif(platform.machine() != "x86_64", reason="narrows an x86 processor")
@pytest.mark.parametrize(
    ("cpu", "vector_bytes", "registers"), [("haswell", 32, 16), ("x86-64", 16, 16), ("x86-64", 16, 32)]
)
@pytest.mark.parametrize(("name", "dtype"), [("min_plus", "float32"), ("ties", None), ("boolean", None)])
def test_narrower_vectors_give_the_same_answers(monkeypatch, cpu, vector_bytes, registers, name, dtype):
    """The last shape is NEON's."""
    if vector_bytes > target.host().vector_bytes:
        pytest.skip("this processor is narrower still")
    narrow = target.Target(target.host().triple, cpu, "", vector_bytes, registers)
    monkeypatch.setattr(target, "host", lambda: narrow)
    case, n, sources = CASES[name], 301, [0, 150, 300]
    edges = random_edges(case, random.Random(0), n)
    E = case.algebra.from_edges(edges, nodes=range(n), dtype=dtype).star()
    for method in ["floyd_warshall", *["elimination"] * (name == "min_plus")]:
        R = E.compute(method=method, backend="numba").rows(sources).compute()
        assert_entries(R, {source: walks_from(case, n, edges, source) for source in sources})


@pytest.mark.parametrize(
    ("machine", "instruction"),
    [
        (target.Target("aarch64-unknown-linux-gnu", "neoverse-n1", "+neon", 16, 32), r"fadd\s+v\d+\.2d"),
        (target.Target("x86_64-unknown-linux-gnu", "haswell", "", 32, 16), r"vminpd.*ymm"),
        (target.Target("x86_64-unknown-linux-gnu", "skylake-avx512", "", 64, 32), r"vminpd.*zmm"),
    ],
)
def test_the_tile_is_vector_code_on_every_kind_of_host(monkeypatch, machine, instruction):
    from llvmlite import binding

    binding.initialize_all_targets()
    binding.initialize_all_asmprinters()
    A = sd.min_plus.matrix(LENGTHS)
    monkeypatch.setattr(target, "host", lambda: machine)
    code = native.machine_for(machine)
    module, _ = native.llvm_module((A @ A).explain(backend="numba").source, dense_product.KERNELS, code)
    assert len(re.findall(instruction, code.emit_assembly(module))) >= 12
