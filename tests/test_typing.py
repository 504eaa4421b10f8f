"""mypy on a user's program: right code passes, and each misspelling is caught."""

import os
import re
import subprocess
import sys
from pathlib import Path

PROGRAM = """
import semiring_dsl as sd
from semiring_dsl import routing

A = sd.min_plus.from_edges([("a", "b", 3)])
plan: sd.Plan = A.star().explain(method="dijkstra")
report: sd.Report = A.algebra.verify()
law: sd.Law = report["selective"]
R: sd.Matrix = (A.star() @ A + 2 * A).rows(["a"]).compute(paths=True)
route: routing.Route | None = routing.Yard({"W": 1}, []).route("W", "W", length=1)
terms: list[sd.Term] = routing.constrained(A, "a", "b")
carrier: sd.Carrier = sd.min_plus.carrier
print(plan.method, report.ok, law.status, R.path("a", "b"), R["a", "b"], R.algebra.zero, route and route.total)
sd.save(R, "routes.sdz")

plan.methd  # wrong
R.explain().reasns  # wrong
report.okay  # wrong
law.statuss  # wrong
route and route.totl  # wrong
R.paht("a", "b")  # wrong
A.star().path("a", "b")  # wrong
A.star()["a", "b"]  # wrong
terms[0].node  # wrong
routing.refuel(A, routing.Resource(5)).stop("a", "b")  # wrong
routing.transposition(R).arc  # wrong
A.star().compute(metod="dijkstra")  # wrong
A.star().explain(bakend="numba")  # wrong
A.star().to_dask(chunk=3)  # wrong
sd.additive(bellow=7)  # wrong
sd.min_pluss  # wrong
sd.routing.refuell  # wrong
sd.plot.heatmapp  # wrong
"""


def test_mypy_catches_each_misspelling_and_nothing_else(tmp_path):
    (tmp_path / "program.py").write_text(PROGRAM)
    command = [sys.executable, "-m", "mypy", "--follow-imports=silent", "--no-site-packages", "program.py"]
    environment = os.environ | {"MYPYPATH": str(Path(__file__).parents[1])}
    printed = subprocess.run(command, cwd=tmp_path, env=environment, text=True, capture_output=True).stdout
    wrong = {number for number, line in enumerate(PROGRAM.splitlines(), 1) if line.endswith("# wrong")}
    assert set(map(int, re.findall(r"program.py:(\d+): error", printed))) == wrong, printed
