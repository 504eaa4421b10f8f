"""What was stored with any release still opens, whole and ready for further work."""

import datetime
import pickle
from fractions import Fraction
from math import inf
from pathlib import Path

import pytest

import semiring_dsl as sd

HERE = Path(__file__).parent


def closure_works(R):
    return R.path("a", "c") == ["a", "b", "c"] and R.update("b", "c", None)["a", "c"] == 9 and R.explain().method


def more_works(x):
    names = ["min_plus", "max_plus", "max_min", "min_max", "max_times", "counting", "boolean", "plus_times", "log"]
    for old, name in zip(x["catalogue"], names, strict=False):
        assert (old.identity(2) @ getattr(sd, name).identity(2)).compute()[0, 0] == old.one
    assert all(algebra.verify().ok for algebra in x["catalogue"])
    assert x["expression"].compute().to_numpy().tolist() == [[inf, inf], [5, 13], [11, 6]]
    assert (x["lexicographic"][0, 2], x["lexicographic"].path(0, 2)) == ((2, 3), [0, 1, 2])
    assert x["lexicographic"].algebra.verify().ok
    assert x["product"].star().compute()[0, 1] == (1, True)
    assert x["start"].compute()[0, 2] == 3
    assert x["dated"][datetime.date(2020, 1, 1), (1, "x")] == 2
    assert x["front"][0, 1].deliver(4) == 2
    assert (x["plan"].method, x["route"].total, x["counts"].arcs.sum()) == ("floyd_warshall", 50, 9)
    return x["law"].status == "refuted" and x["law"].graph.edges


CHECKS = {
    "sparse": lambda A: A.star().compute()["a", "c"] == 7,
    "closure": closure_works,
    "closure_with_paths": closure_works,
    "factored": closure_works,
    "expression": lambda E: E.compute()["a", "c"] == 7,
    "dense": lambda A: A.dtype == "float32" and A.star().compute()[0, 2] == 3,
    "algebra": lambda S: S.verify().ok,
    "report": lambda report: report.ok,
    "records": lambda R: R[0, 2] == (3, 2),
    "fractions": lambda R: R[0, 2] == Fraction(1, 2) and type(R[0, 2]) is Fraction,
    "gains": lambda R: (R[0, 2], R.path(0, 2)) == (8, [0, 1, 2]),
    "pareto": lambda R: set(R[0, 1]) == {(1, 9), (4, 2)},
    "k_best": lambda R: R[0, 2] == (2, 5),
    "cost_path": lambda R: len(R[1, 3]) == 2,
    "refuel": lambda R: (R[0, 3], R.stops(0, 3)) == (8, [1]),
    "yard": lambda yard: yard.route("A", "B", length=100).total == 200,
    "more": more_works,
}


@pytest.mark.parametrize("file", sorted(HERE.glob("version_*/*")), ids=lambda file: file.name)
def test_it_opens_and_can_be_saved_and_pickled_again(file, tmp_path):
    value, check = sd.load(file), CHECKS[file.stem]
    sd.save(value, tmp_path / "again.sdz")
    assert check(value)
    assert check(sd.load(tmp_path / "again.sdz"))
    assert check(pickle.loads(pickle.dumps(value)))


@pytest.mark.parametrize("name", ["closure", "algebra", "report", "yard"])
def test_pickle_itself_points_to_load(name):
    with pytest.raises(sd.InputError, match="load"):
        pickle.loads((HERE / "version_0" / f"{name}.pkl").read_bytes())
