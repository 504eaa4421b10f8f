"""How long a user waits. Each figure is the best of three new processes."""

import tempfile

from benchmarks.measure import Row, in_new_process

_PROGRAM = """
import time
from math import inf
{setup}
began = time.perf_counter()
{work}
print(time.perf_counter() - began)
"""
_IMPORTS = "import numpy as np, semiring_dsl as sd"
_DECLARE = 'S = sd.Semiring("mine", carrier=sd.Real(0), plus=min, times=lambda a, b: a + b, zero=inf, one=0)'
_LARGE = f"{_DECLARE}; S.matrix(np.random.rand(400, 400)).star().compute()"
BUILT_IN = [
    "min_plus", "max_plus", "max_min", "min_max", "max_times", "boolean", "plus_times", "log", "counting",
    "max_min_gain", "gain_front",
]  # fmt: skip


def waited(work, setup=_IMPORTS, cached=False):
    program, times = _PROGRAM.format(setup=setup, work=work), []
    for _ in range(3):
        with tempfile.TemporaryDirectory() as cache:
            times.append([in_new_process(program, SEMIRING_DSL_CACHE=cache) for _ in range(1 + cached)][-1])
    return min(times)


def rows():
    yield Row("import semiring_dsl", "", waited("import semiring_dsl", setup=""), None, 0.5)
    first = f"{_DECLARE}; S.from_edges([(i, i * i % 20, i) for i in range(20)]).star().compute()"
    yield Row("declare, prove and close 20 nodes", "", waited(first), None, 1)
    yield Row("declare, prove, compile and close 400 nodes", "", waited(_LARGE), None, 3)
    yield Row("the same, from the cache", "", waited(_LARGE, cached=True), None, 1)
    roads = f"{_IMPORTS}; from benchmarks.graphs import grid; graph = grid(50)"
    yield Row(
        "the same from cold, for a 50 x 50 grid",
        "",
        waited(f"{_DECLARE}; S.matrix(graph).star().compute()", roads),
        None,
        1.5,
    )
    seconds, name = max((waited(f"assert sd.{name}.verify().ok"), name) for name in BUILT_IN)
    yield Row("verify the slowest built-in", "", seconds, None, 2, name)
