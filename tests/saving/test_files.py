"""`save` and `load`: what goes in comes out, and a bad file is a clear error."""

import copy
import datetime as dt
import io
import json
import os
import pickle
import random
import tracemalloc
import zipfile
from dataclasses import astuple, dataclass
from decimal import Decimal
from fractions import Fraction
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pytest
import sympy

import semiring_dsl as sd
from tests.algebras import CASES, SELECTIVE
from tests.oracles import closure_of, random_edges

A = sd.min_plus.from_edges([("a", "b", 3), ("b", "c", 4), ("c", "a", 1)])


class Depot(tuple):
    pass


class Mine(sd.Semiring):
    unit = "km"


@pytest.fixture
def file(tmp_path):
    return tmp_path / "saved.sdz"


@pytest.fixture(params=["file", "pickle"])
def again(request, file):
    def through_file(value):
        sd.save(value, file)
        return sd.load(file)

    return through_file if request.param == "file" else lambda value: pickle.loads(pickle.dumps(value))


def rewritten(file, change, compression=zipfile.ZIP_STORED):
    with zipfile.ZipFile(file) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    document = json.loads(members["document.json"])
    change(document, members)
    with zipfile.ZipFile(file, "w", compression) as archive:
        for name, content in (members | {"document.json": json.dumps(document)}).items():
            archive.writestr(name, content)


@pytest.mark.parametrize("name", CASES)
def test_a_result_keeps_its_entries_routes_plan_and_algebra(name, again):
    case = CASES[name]
    M = case.algebra.from_edges(random_edges(case, random.Random(3), 6, acyclic=case.acyclic), nodes=range(6))
    R = closure_of(M + M.T * 1 if name == "min_plus" else M).rows([4, 1, 0]).compute(paths=name in SELECTIVE)
    arcs, loaded = again([M, R])
    assert (list(loaded.edges()), loaded.dtype, repr(loaded.explain())) == (list(R.edges()), R.dtype, repr(R.explain()))
    assert loaded.explain().source == R.explain().source
    assert repr(loaded.algebra.verify()) == repr(R.algebra.verify())
    assert list((arcs + M).compute().edges()) == list((M + M).compute().edges())
    assert name not in SELECTIVE or all(loaded.path(4, v) == R.path(4, v) for v in range(6))


def test_labels_come_back_equal_and_of_the_same_type(again):
    rome = ZoneInfo("Europe/Rome")
    labels = [
        "é<\ud800", 7, 10**5000, 0.1, float("inf"), Fraction(1, 3), Decimal("2.50"), 1j, True, b"x", (1, ("a", 2.5)),
        (), frozenset([1]), dt.date(2020, 1, 2), dt.datetime(2020, 10, 25, 2, 30, tzinfo=rome, fold=1), dt.time(3, 4),
        dt.datetime(2021, 1, 1, tzinfo=dt.UTC), dt.timedelta(-1, 2), np.datetime64("1999-01-01T00:00:00.000000001"),
        pd.Timestamp("2022-01-01 00:00:00.000000001", tz="Asia/Tokyo"), pd.Timedelta(5), (np.int32(4), np.str_("s")),
    ]  # fmt: skip
    nodes = again(sd.min_plus.identity(labels)).nodes
    assert nodes == labels
    assert list(map(type, nodes)) == list(map(type, labels))
    assert (nodes[14].fold, nodes[14].tzinfo, str(nodes[19].tz)) == (1, rome, "Asia/Tokyo")


def test_exact_and_symbolic_entries(again):
    x, y = sympy.Symbol("x", positive=True), sympy.Symbol("__import__('os')", positive=True)
    for algebra, weights in [
        (sd.counting, (3**50, 1)), (sd.min_plus, (x, 2 * y + sympy.Rational(1, 3))),
        (sd.plus_times, (x / 2, sympy.exp(y))),
    ]:  # fmt: skip
        M = algebra.from_edges([(0, 1, weights[0]), (1, 2, weights[1]), (0, 2, 1)])
        M = (M @ M + M).compute()
        assert list(again(M).edges()) == list(M.edges())


def test_a_label_of_another_class_is_refused_by_name_and_still_pickles(file):
    M = sd.min_plus.from_edges([(Depot("a"), "b", 1)])
    with pytest.raises(sd.InputError, match="Depot"):
        sd.save(M, file)
    file.write_bytes(pickle.dumps(M))
    with pytest.raises(sd.InputError, match=r"Depot.*trusted=True"):
        sd.load(file)
    assert type(sd.load(file, trusted=True).nodes[0]) is Depot


def test_a_subclass_pickles_as_itself():
    S = Mine("mine", carrier=sd.Real(0, 1), plus=max, times=min, zero=0, one=1)
    S.note = "kept"
    loaded = copy.deepcopy(S)
    assert (loaded.unit, loaded.note, loaded.times(0.5, 1)) == ("km", "kept", 0.5)


def test_a_long_chain_of_results_is_saved(file):
    R = A
    for _ in range(1500):
        R = R.T.compute()
    sd.save(R, file)
    assert sd.load(file)["a", "b"] == 3


def test_a_failed_save_leaves_the_old_file_whole(file, monkeypatch):
    sd.save(A, file)

    def full(handle):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(sd.InputError, match="No space"):
        sd.save(A.star().compute(), file)
    assert list(sd.load(file).edges()) == list(A.edges())
    assert list(file.parent.iterdir()) == [file]


def test_a_result_whose_input_has_changed_is_saved_without_routes(file):
    array = np.ones((400, 400))
    R = sd.min_plus.matrix(array).star().compute()
    array[0, 1] = 5
    with pytest.warns(sd.SemiringWarning, match="only its entries"):
        sd.save(R, file)
    assert sd.load(file)[0, 1] == 1


@pytest.mark.parametrize("pickled", [False, True])
def test_a_file_cut_anywhere_is_refused(file, pickled):
    sd.save(A.star().compute(paths=True), file)
    whole = pickle.dumps(sd.load(file)) if pickled else file.read_bytes()
    for length in range(0, len(whole), 97):
        file.write_bytes(whole[:length])
        with pytest.raises(sd.InputError, match="cut short"):
            sd.load(file)


def test_a_changed_byte_is_refused_or_harmless(file):
    R = A.star().compute(paths=True)
    sd.save(R, file)
    whole, refused = file.read_bytes(), 0
    for place in range(0, len(whole), 7):
        file.write_bytes(whole[:place] + bytes([whole[place] ^ 0x41]) + whole[place + 1 :])
        try:
            assert list(sd.load(file).edges()) == list(R.edges())
        except sd.InputError:
            refused += 1
    assert refused > len(whole) / 14


def test_a_large_array_is_checked_too(file):
    array = np.random.default_rng(0).random((1100, 1100))
    sd.save(sd.min_plus.matrix(array), file)
    np.testing.assert_array_equal(sd.load(file).to_numpy(), array)
    damaged = bytearray(file.read_bytes())
    damaged[len(damaged) // 2] ^= 1
    file.write_bytes(damaged)
    with pytest.raises(sd.InputError, match="checksum"):
        sd.load(file)


def test_a_file_that_was_zipped_again_opens(file):
    sd.save(A, file)
    rewritten(file, lambda document, members: None, zipfile.ZIP_DEFLATED)
    assert sd.load(file)["a", "b"] == 3


def test_a_newer_file_says_so(file):
    sd.save(A, file)
    rewritten(file, lambda document, members: document.update(version=2))
    with pytest.raises(sd.InputError, match=r"version 2.*Upgrade"):
        sd.load(file)


def test_a_header_that_claims_too_much_is_refused_before_allocating(file):
    header = io.BytesIO()
    np.lib.format.write_array_header_1_0(header, {"descr": "<f8", "fortran_order": False, "shape": (2**28,)})
    sd.save(A, file)
    rewritten(file, lambda document, members: members.update({"0.npy": header.getvalue()}))
    tracemalloc.start()
    with pytest.raises(sd.InputError, match="header"):
        sd.load(file)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 10**7


def test_an_arc_to_a_node_that_is_not_there_is_refused(file):
    heads = io.BytesIO()
    np.save(heads, np.array([1, 2, 99], np.int32))
    sd.save(A, file)
    rewritten(file, lambda document, members: members.update({"2.npy": heads.getvalue()}))
    with pytest.raises(sd.InputError, match="positions"):
        sd.load(file)


def test_no_verdict_is_taken_from_the_file(file):
    def spoil(document, members):
        (algebra,) = (entry["fields"] for entry in document["objects"] if entry["form"] == "declared")
        algebra["traces"] = json.loads(json.dumps(algebra["traces"]).replace('"add"', '"sub"'))

    sd.save(A.star().compute(), file)
    rewritten(file, spoil)
    with pytest.raises(sd.LawError):
        sd.load(file).star().compute()


def test_a_foreign_pickle_is_refused_and_not_run(file, tmp_path):
    class Maker:
        def __reduce__(self):
            return os.mkdir, (str(tmp_path / "made"),)

    file.write_bytes(pickle.dumps(Maker()))
    with pytest.raises(sd.InputError, match="mkdir"):
        sd.load(file)
    assert not (tmp_path / "made").exists()


def test_bad_arguments_are_named(file, tmp_path):
    for call, text in [
        (lambda: sd.save(file, A), "path second"),
        (lambda: sd.save(A, 3), "path must"),
        (lambda: sd.save(A, tmp_path), "folder"),
        (lambda: sd.save(A, tmp_path / "no" / "such"), "can be written"),
        (lambda: sd.load(file), "can be read"),
        (lambda: sd.save(sd.pareto(a=sd.min_plus).identity(1).where(len), file), "no code"),
    ]:
        with pytest.raises(sd.InputError, match=text):
            call()


def test_a_dataclass_that_is_no_longer_defined_has_a_stand_in(tmp_path):
    @dataclass(frozen=True)
    class Stop:
        line: str
        number: int

    sd.save(sd.min_plus.from_edges([(Stop("U", 1), Stop("U", 2), 3)]), tmp_path / "stops")
    ((tail, head, weight),) = sd.load(tmp_path / "stops").edges()
    assert (type(tail).__name__, astuple(tail), astuple(head), weight) == ("Stop", ("U", 1), ("U", 2), 3)
