"""Every kernel compiles for a real architecture, within its registers and shared memory."""

import re
from importlib.util import find_spec

import pytest

from semiring_dsl._backends.cuda import operations, source
from semiring_dsl._backends.methods.saturation import gains_program
from semiring_dsl._backends.program import CHECKED, FLOAT, program_of
from semiring_dsl._matrix.cells import cells_of
from tests.algebras import ACTIONS, CASES, FIXED_SIZE
from tests.weight_types import TYPES, declared, drawn_edges

REGISTERS_A_BLOCK, SHARED_BYTES = 65536, 48 * 1024


@pytest.fixture
def check(need):
    need(find_spec("cuda") and find_spec("cuda.bindings"), "NVRTC")
    from cuda.bindings import nvrtc

    def compile_and_check(text, spills=False):
        _, program = nvrtc.nvrtcCreateProgram(text.encode(), b"kernels.cu", 0, [], [])
        options = [x.encode() for x in (*source.OPTIONS, "-ftz=true", "-arch=sm_80", "--ptxas-options=-v")]
        (status,) = nvrtc.nvrtcCompileProgram(program, len(options), options)
        log = b" " * nvrtc.nvrtcGetProgramLogSize(program)[1]
        nvrtc.nvrtcGetProgramLog(program, log)
        log = log.rstrip(b"\0")
        assert status == nvrtc.nvrtcResult.NVRTC_SUCCESS, log.decode()
        assert nvrtc.nvrtcGetCUBINSize(program)[1] > 0
        registers, spilt, shared = (
            list(map(int, re.findall(rf"(\d+) {what}", log.decode())))
            for what in ("registers", "bytes spill", "bytes smem")
        )
        assert len(registers) == text.count("__global__"), log.decode()
        assert max(registers) * source.THREADS <= REGISTERS_A_BLOCK
        assert spills or not any(spilt), log.decode()
        assert max(shared, default=0) <= SHARED_BYTES

    return compile_and_check


@pytest.mark.parametrize(
    ("name", "dtype", "mode"),
    [
        *((name, "bool" if name == "boolean" else "float64", FLOAT) for name in FIXED_SIZE),
        *((name, "float32", FLOAT) for name in ("min_plus", "log", "ties", "max_min_gain")),
        *((name, "int64", CHECKED) for name in ("min_plus", "counting", "ties")),
    ],
)
def test_the_catalogue_compiles(check, name, dtype, mode):
    cells = cells_of(CASES[name].algebra, dtype)
    files = operations.FRONTIER + operations.MEMBERS + operations.CLOSURE * (name not in ACTIONS)
    check(source.module_text(program_of(cells, mode), files))
    check(
        source.module_text(
            operations.elementwise_program(cells, cells.signature.plus.function.inline, FLOAT), operations.ELEMENTWISE
        )
    )


def test_the_saturation_search_compiles(check):
    check(source.module_text(gains_program(FLOAT), operations.FRONTIER))


@pytest.mark.parametrize("name", TYPES)
def test_each_weight_type_compiles(check, name):
    A = declared(name).from_edges(drawn_edges(name, 0, acyclic=True))
    check(
        A.star().explain(backend="cupy", method="frontier" if name == "profiles" else "floyd_warshall").source,
        spills=True,
    )
