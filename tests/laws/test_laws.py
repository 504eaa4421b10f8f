"""Verdicts, counterexamples, and the refusals that follow from them."""

import signal
import subprocess
import sys
import time
from functools import reduce
from itertools import product
from math import inf
from operator import add, mul

import numpy as np
import pytest
from hypothesis import given

import semiring_dsl as sd
from semiring_dsl._laws import smt, verdicts
from tests.algebras import CASES, Ties
from tests.oracles import seeds, simple_paths

DECLARATIONS = {
    "min_plus": (sd.Real(), min, add, inf, 0),
    "max_plus": (sd.Real(), max, add, -inf, 0),
    "max_min": (sd.Real(-inf, inf), max, min, -inf, inf),
    "min_max": (sd.Real(-inf, inf), min, max, inf, -inf),
    "max_times": (sd.Real(0), max, mul, 0, 1),
    "plus_times": (sd.Real(), add, mul, 0, 1),
    "counting": (sd.Integer(0), add, mul, 0, 1),
    "log": (sd.Real(), np.logaddexp, add, -inf, 0),
}
WidestShortest = sd.lexicographic(width=sd.max_min, distance=sd.min_plus)


def declared(name, **changes):
    return sd.Semiring(
        name, **dict(zip(["carrier", "plus", "times", "zero", "one"], DECLARATIONS[name], strict=True)) | changes
    )


@pytest.mark.parametrize("algebra", [*(case.algebra for case in CASES.values()), sd.gain_front], ids=lambda a: a.name)
def test_the_catalogue_is_proved(algebra):
    report = algebra.verify()
    assert report.ok
    assert {law.method for law in report.axioms} <= {"z3", "sympy", "theorem"}


@pytest.mark.parametrize("name", DECLARATIONS)
def test_a_users_declaration_gets_the_verdicts_of_the_built_in(name):
    ours, theirs = declared(name).verify(), getattr(sd, name).verify()
    assert all(law.verdict == theirs[law.name].verdict for law in ours.values())


@pytest.mark.parametrize(
    ("algebra", "proved"),
    [
        (sd.min_plus, {"idempotent", "selective", "times_commutative", "cancellative"}),
        (sd.max_min, {"idempotent", "selective", "absorptive", "times_commutative"}),
        (sd.log, {"times_commutative", "cancellative"}),
        (CASES["triangular"].algebra, set()),
    ],
)
def test_properties(algebra, proved):
    assert {law.name: law.status for law in algebra.verify().properties} == {
        name: "proved" if name in proved else "refuted"
        for name in ("idempotent", "selective", "absorptive", "times_commutative", "cancellative")
    }


def mutations(name):
    _, plus, times, _, _ = DECLARATIONS[name]
    return {
        "wrong zero": {"zero": 3},
        "wrong one": {"one": 2},
        "plus at one point": {"plus": lambda a, b: 7 if a == 4099 and b == 8191 else plus(a, b)},
        "times at one point": {"times": lambda a, b: 7 if a == 4099 and b == 8191 else times(a, b)},
        "0 * inf": {"times": lambda a, b: times(a, b) + (a - 5) * (0 if b != 6 else inf)},
        "outside the carrier": {"carrier": sd.Real(1, 9), "times": lambda a, b: 10 if a == b == 3 else times(a, b)},
    }


@pytest.mark.parametrize("name", DECLARATIONS)
@pytest.mark.parametrize("flaw", mutations("min_plus"))
def test_no_broken_built_in_is_proved(name, flaw):
    broken = declared(name, **mutations(name)[flaw])
    assert not broken.verify(timeout=0.3).ok


@pytest.mark.parametrize(
    "changes",
    [{"zero": True}, {"one": False}, {"plus": lambda a, b: a or not b}, {"times": lambda a, b: a}],
)
def test_no_broken_boolean_is_proved(changes):
    usual = {"plus": lambda a, b: a or b, "times": lambda a, b: a and b, "zero": False, "one": True}
    assert not sd.Semiring("b", carrier=sd.Bool(), **usual | changes).verify().ok


@pytest.mark.parametrize(
    "changes",
    [
        {"zero": 1},
        {"extend": lambda x, w: w.gain * min(x, w.capacity)},
        {"extend": lambda x, w: 0 if x == 4099 else sd.max_min_gain.extend(x, w)},
        {"extend": lambda x, w: sd.max_min_gain.extend(x, w) - 1},
    ],
)
def test_no_broken_gain_action_is_proved(changes):
    G = sd.max_min_gain
    usual = {"labels": G.labels, "weights": G.weights, "plus": max, "extend": G.extend, "zero": 0, "start": inf}
    assert not sd.Action("g", **usual | changes).verify().ok


@given(rng=seeds)
def test_finite_carriers_get_the_verdicts_of_enumeration(rng):
    n = rng.randint(2, 4)
    usual = [min, max, lambda a, b: (a + b) % n, lambda a, b: a * b % n, lambda a, b: min(a + b, n - 1)]
    P, T = ([[op(a, b) for b in range(n)] for a in range(n)] for op in rng.choices(usual, k=2))
    for _ in range(rng.choice([0, 1, 1, 9])):
        rng.choice([P, T])[rng.randrange(n)][rng.randrange(n)] = rng.randrange(n)
    zero, one = rng.choice([0, 0, n - 1]), rng.choice([0, 1, n - 1])
    laws = {
        "plus_associative": lambda a, b, c: P[P[a][b]][c] == P[a][P[b][c]],
        "plus_commutative": lambda a, b, c: P[a][b] == P[b][a],
        "plus_identity": lambda a, b, c: P[zero][a] == a == P[a][zero],
        "times_associative": lambda a, b, c: T[T[a][b]][c] == T[a][T[b][c]],
        "times_identity": lambda a, b, c: T[one][a] == a == T[a][one],
        "left_distributive": lambda a, b, c: T[a][P[b][c]] == P[T[a][b]][T[a][c]],
        "right_distributive": lambda a, b, c: T[P[a][b]][c] == P[T[a][c]][T[b][c]],
        "zero_annihilates": lambda a, b, c: T[zero][a] == zero == T[a][zero],
        "idempotent": lambda a, b, c: P[a][a] == a,
        "selective": lambda a, b, c: P[a][b] in (a, b),
        "absorptive": lambda a, b, c: P[one][a] == one,
        "times_commutative": lambda a, b, c: T[a][b] == T[b][a],
        "cancellative": lambda a, b, c: a == zero or b == c or (T[a][b] != T[a][c] and T[b][a] != T[c][a]),
    }
    report = sd.Semiring(
        "table", carrier=sd.Integer(0, n - 1), plus=lambda a, b: P[a][b], times=lambda a, b: T[a][b], zero=zero, one=one
    ).verify()
    for name, holds in laws.items():
        assert report[name].status == ("proved" if all(holds(*x) for x in product(range(n), repeat=3)) else "refuted")
        if example := report[name].counterexample:
            assert not holds(**dict.fromkeys("abc", 0) | example)


def test_widest_then_shortest_is_refuted_and_refused():
    S, law = WidestShortest, WidestShortest.verify()["left_distributive"]
    a, b, c = law.counterexample.values()
    assert list(law.sides.values()) == [S.times(a, S.plus(b, c)), S.plus(S.times(a, b), S.times(a, c))]
    assert all(isinstance(x, int) and abs(x) < 6 for element in (a, b, c) for x in element)
    with pytest.raises(sd.LawError, match="left_distributive") as caught:
        S.from_edges([(0, 1, (1, 1))]).star().compute()
    assert caught.value.counterexample == law.counterexample


@pytest.mark.parametrize("name", ["left_distributive", "right_distributive"])
def test_the_counterexample_graph_has_a_better_path_than_a_closure_finds(name):
    S, graph = WidestShortest, WidestShortest.verify()[name].graph
    paths = [path for path in simple_paths(graph.edges, graph.source) if path[-1][1] == graph.target]
    assert len({node for edge in graph.edges for node in edge[:2]}) in (3, 4)
    assert reduce(S.plus, [reduce(S.times, [edge[2] for edge in path]) for path in paths]) == graph.best
    assert S.plus(graph.closure, graph.best) == graph.best != graph.closure


def test_gain_pairs_are_no_semiring():
    report = sd.Semiring(
        "gain pairs",
        carrier=sd.Record(delivered=sd.Real(1), gain=sd.Real(1)),
        plus=max,
        times=lambda a, b: (min(a.delivered * b.gain, b.delivered) if b.gain else 0, a.gain * b.gain),
        zero=(0, 0),
        one=(inf, 1),
    ).verify()
    assert report["left_distributive"].status == report["right_distributive"].status == "refuted"


def test_a_wrong_star_is_refuted():
    assert declared("plus_times", star=lambda a: 1 + a).verify()["star_unfolds"].status == "refuted"


@pytest.fixture
def undecided(monkeypatch, tmp_path):
    """A sound algebra on which z3 gives up."""
    monkeypatch.setenv("SEMIRING_DSL_CACHE", str(tmp_path))
    monkeypatch.setattr(verdicts, "_found", {})
    monkeypatch.setattr(smt, "decide", lambda *arguments: smt.Outcome())
    return declared("min_plus")


def test_sampling_proves_nothing_and_computing_warns_once(undecided):
    report, E = undecided.verify(), undecided.from_edges([(0, 1, 2)]).star()
    assert {law.status for law in report.axioms} == {"unknown"}
    assert (report["absorptive"].status, report["absorptive"].method) == ("refuted", "sampling")
    with pytest.warns(sd.SemiringWarning, match="neither proved nor refuted") as caught:
        assert E.compute()[0, 1] == E.compute()[0, 1] == 2
    assert len(caught) == 1
    with pytest.raises(sd.LawError, match=r"selective.*unknown"):
        E.compute(method="dijkstra")


def test_a_user_may_vouch_for_an_unknown_law_and_the_plan_shows_it(undecided):
    options = {"method": "dijkstra", "assume": [*(law.name for law in undecided.verify().axioms), "selective"]}
    E = undecided.from_edges([(0, 1, 2)]).star()
    assert E.compute(**options)[0, 1] == 2
    assert "selective" in E.explain(**options).assumed
    assert "assumed by you" in str(E.explain(**options))


def test_nobody_may_vouch_for_a_refuted_law():
    with pytest.raises(sd.LawError):
        WidestShortest.from_edges([(0, 1, (1, 1))]).star().compute(assume=["left_distributive", "right_distributive"])


def test_verdicts_are_cached_by_content(monkeypatch):
    assert declared("max_times").verify().ok
    monkeypatch.setattr(verdicts, "_found", {})
    monkeypatch.delattr(smt, "decide")
    assert declared("max_times", times=lambda x, y: x * y).verify()["absorptive"].status == "refuted"


def test_a_law_of_the_users_own():
    S = sd.min_plus
    assert S.check(lambda a, b: S.times(a, b) >= a).counterexample["b"] < 0
    assert S.check(lambda a, b: S.times(a, b) >= a, over={"b": sd.Real(0)}).status == "proved"


def test_homomorphisms():
    assert Ties.homomorphism(lambda a: a.cost, sd.min_plus).ok
    assert sd.log.homomorphism(np.exp, sd.plus_times).ok
    assert sd.min_plus.homomorphism(lambda a: a + 1, sd.min_plus)["preserves_times"].status == "refuted"


def test_the_report_speaks_of_rounding_and_of_its_theorem():
    assert "float32" in str(sd.min_plus.verify(dtype="float32"))
    assert "overflow" in str(sd.counting.verify(dtype="int64"))
    assert "antichain theorem" in str(CASES["pareto"].algebra.verify())
    assert r"\oplus" in sd.min_plus.verify()["left_distributive"].latex


@pytest.mark.parametrize(
    ("algebra", "weight", "law"),
    [
        (sd.k_best(sd.counting, 2), 1, "base.selective"),
        (sd.pareto(a=sd.min_plus, b=sd.plus_times), (1, 1), "b.selective"),
        (sd.cost_path(height=sd.additive(carrier=sd.Real(), below=7)), (1,), "height.bound_stays_broken"),
        (sd.cost_path(mean=sd.WeightType(sd.Real(0), lambda a, b: (a + b) / 2)), (1,), "mean.associative"),
    ],
)
def test_a_construction_whose_side_condition_fails_is_refused(algebra, weight, law):
    assert algebra.verify()[law].status == "refuted"
    with pytest.raises(sd.LawError, match=law):
        algebra.from_edges([(0, 1, weight)]).plus().compute()


def test_a_product_inherits_the_axioms_of_its_fields_and_their_flaws():
    assert sd.product(a=sd.min_plus, b=sd.log).verify().ok
    assert sd.product(a=sd.min_plus, b=WidestShortest).verify()["left_distributive"].status == "refuted"


@pytest.mark.parametrize("algebra", [*(case.algebra for case in CASES.values()), sd.gain_front], ids=lambda a: a.name)
def test_a_second_solver_agrees_with_z3(algebra):
    import cvc5

    for law in algebra.verify().values():
        assert (law.smtlib is not None) == (law.method == "z3")
        if law.smtlib:
            solver = cvc5.Solver(cvc5.TermManager())
            solver.setOption("rlimit", "5000000")
            parser, said = cvc5.InputParser(solver), ""
            parser.setStringInput(cvc5.InputLanguage.SMT_LIB_2_6, law.smtlib, law.name)
            while not (command := parser.nextCommand()).isNull():
                said += command.invoke(solver, parser.getSymbolManager())
            assert said.strip() == ("unsat" if law else "sat"), law.name


def test_a_slow_clock_changes_no_verdict(monkeypatch, tmp_path):
    """The process is stopped for most of each second, as on a busy machine."""
    program = (
        "import semiring_dsl as sd; from tests.algebras import Triangular; print(flush=True)\n"
        "print([law.status for law in Triangular.verify(timeout=0.05).values()])"
    )
    verdicts = []
    for pause in (0, 0.2):
        monkeypatch.setenv("SEMIRING_DSL_CACHE", str(tmp_path / str(pause)))
        with subprocess.Popen([sys.executable, "-c", program], stdout=subprocess.PIPE) as process:
            process.stdout.readline()
            while pause and process.poll() is None:
                for signal_number, seconds in ((signal.SIGSTOP, pause), (signal.SIGCONT, 0.05)):
                    process.send_signal(signal_number)
                    time.sleep(seconds)
            verdicts.append(process.stdout.read())
    assert b"proved" in verdicts[0]
    assert verdicts[0] == verdicts[1]


def test_ctrl_c_stops_a_proof():
    program = (
        "import os, signal, threading, semiring_dsl as sd\n"
        "from semiring_dsl._laws import smt\n"
        "signal.signal(signal.SIGINT, signal.default_int_handler)\n"
        "smt._WORK_A_SECOND *= 1000\n"
        "threading.Timer(1, os.kill, (os.getpid(), signal.SIGINT)).start()\n"
        "try: sd.counting.check(lambda a, b, c: a * b == 0 or a**3 + b**3 != c**3)\n"
        "except KeyboardInterrupt: print(sd.counting.check(lambda a: a + 17 > a).status)"
    )
    assert subprocess.run([sys.executable, "-c", program], capture_output=True, timeout=100).stdout == b"proved\n"
