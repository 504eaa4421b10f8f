"""Algebras over any Python values."""

import math
import pickle
import re
from collections import Counter
from functools import reduce
from itertools import product
from operator import add

import numpy as np
import pytest

import semiring_dsl as sd
from tests.oracles import simple_paths

pytestmark = pytest.mark.filterwarnings("ignore:.*neither proved nor refuted")
WORDS = ["".join(letters) for length in range(6) for letters in product("ab", repeat=length)]


def language(pattern):
    return set() if pattern is None else {word for word in WORDS if re.fullmatch(pattern, word)}


def regular_expressions(**more):
    return sd.Semiring(
        "regular expressions", carrier=sd.Objects(["", "a", "ab"], **more), zero=None, one="",
        plus=lambda a, b: b if a is None else a if b is None or a == b else f"({a}|{b})",
        times=lambda a, b: None if None in (a, b) else a + b,
        star=lambda a: f"({a})*" if a else "",
    )  # fmt: skip


def joined(p, q):
    return sum((Counter({tuple(sorted(x + y)): m * n}) for x, m in p.items() for y, n in q.items()), Counter())


Provenance = sd.Semiring(
    "provenance", carrier=sd.Objects([Counter({("x",): 1}), Counter({("x", "y"): 2})]), plus=add, times=joined,
    zero=Counter(), one=Counter({(): 1}),
)  # fmt: skip
Divisors = sd.Semiring("divisors", carrier=sd.Objects([2, 6, 15]), plus=math.gcd, times=math.lcm, zero=0, one=1)


def test_the_regular_expression_of_an_automaton():
    S = regular_expressions(equal=lambda a, b: language(a) == language(b))
    R = S.from_edges([(0, 1, "a"), (1, 0, "a"), (0, 0, "b"), (1, 1, "b")]).star().compute()
    assert language(R[0, 0]) == {word for word in WORDS if word.count("a") % 2 == 0}
    assert {law.status for law in S.verify().axioms} == {"unknown"}
    with pytest.raises(sd.LawError, match="equal="):
        regular_expressions().from_edges([(0, 1, "a")]).star().compute()


@pytest.mark.parametrize("options", [{}, {"method": "frontier"}, {"backend": "dask"}])
def test_provenance_lists_every_path(options):
    edges = [(0, 1, "p"), (1, 3, "q"), (0, 2, "r"), (2, 3, "q"), (1, 2, "s"), (0, 1, "p")]
    A = Provenance.from_edges([(u, v, Counter({(name,): 1})) for u, v, name in edges])
    paths = [tuple(sorted(name for _, _, name in path)) for path in simple_paths(edges, 0) if path[-1][1] == 3]
    assert A.star().compute(**options)[0, 3] == Counter(paths)
    with pytest.raises(sd.DivergenceError, match="0 → 1 → 0"):
        Provenance.from_edges([(0, 1, Counter({("p",): 1})), (1, 0, Counter({("q",): 1}))]).star().compute(**options)


def test_gcd_and_lcm():
    edges = [(0, 1, 4), (1, 2, 6), (0, 2, 18), (2, 0, 5)]
    with pytest.warns(sd.SemiringWarning, match="Vouch"):
        R = pickle.loads(pickle.dumps(Divisors)).from_edges(edges).star().compute()
    for v in (1, 2):
        paths = [[w for _, _, w in path] for path in simple_paths(edges, 0) if path[-1][1] == v]
        assert R[0, v] == reduce(math.gcd, (math.lcm(*path) for path in paths))
    assert (R.explain().backend, R.update(0, 2, None)[0, 2], (R @ R).where(lambda x: x > 4).compute()[0, 1]) == (
        "python",
        12,
        0,
    )
    assert Divisors.matrix(np.array([[0, 4], [6, 0]])).plus(at_most=2).compute()[0, 0] == 12
    assert "divisors" in Divisors._repr_html_() + R._repr_html_()
    with pytest.raises(sd.TraceError, match="Objects"):
        sd.Semiring("divisors", carrier=sd.Integer(0), plus=lambda a, b: math.gcd(a, b), times=math.lcm, zero=0, one=1)


def test_a_wrong_variant_is_refuted_and_nothing_is_proved():
    S = sd.Semiring("wrong", carrier=sd.Objects([2, 6, 15]), plus=math.gcd, times=add, zero=0, one=0)
    a, b, c = S.verify()["left_distributive"].counterexample.values()
    assert a + math.gcd(b, c) != math.gcd(a + b, a + c)
    assert "proved" not in {law.status for law in Divisors.verify().values()}
    assert Divisors.check(lambda a, b: Divisors.plus(a, b) == a).status == "refuted"


def test_arrays_and_rounding_do_not_upset_it():
    S = sd.Semiring(
        "blocks", carrier=sd.Objects([np.full((9, 9), 0.1), np.tri(9) / 3]), plus=add, times=np.matmul,
        zero=np.zeros((9, 9)), one=np.eye(9),
    )  # fmt: skip
    block = np.tri(9) / 20
    R = S.from_edges([(0, 1, block), (1, 0, np.eye(9))]).star().compute()
    np.testing.assert_allclose(R[0, 0], np.linalg.inv(np.eye(9) - block), atol=1e-15)
    assert R._repr_html_()


def test_an_action_over_objects():
    Seen = sd.Action(
        "letters seen", labels=sd.Objects([frozenset("a"), frozenset("^b")]), weights=sd.Finite(list("abc")),
        plus=frozenset.union, extend=lambda seen, letter: seen and seen | {letter},
        zero=frozenset(), start=frozenset("^"),
    )  # fmt: skip
    A = Seen.from_edges([(0, 1, "a"), (1, 2, "b"), (2, 1, "c")])
    assert A.star().compute()[0, 1] == set("^abc")
    assert A.star(start=frozenset("!"), at_most=1).compute()[0, 1] == set("!a")
    with pytest.raises(sd.InputError, match="0 → 1"):
        Seen.from_edges([(0, 1, "z")])


def test_values_are_never_shared_or_changed():
    weight = Counter({("p",): 1})
    R = Provenance.from_edges([(0, 1, weight)]).star().compute()
    for value in (weight, R[0, 1], R[1, 0]):
        value["spoilt",] = 1
    assert (R[0, 1], R[1, 0]) == (Counter({("p",): 1}), Counter())
    with pytest.raises(sd.InputError, match="not change its arguments"):
        sd.Hemiring(
            "careless",
            carrier=sd.Objects([{1}, {2}]),
            plus=lambda a, b: a.update(b) or a,
            times=set.intersection,
            zero=set(),
        )


def test_loading_needs_the_algebra(tmp_path):
    sd.save(Divisors.from_edges([(0, 1, 4), (1, 2, 6)]).star().compute(), file := tmp_path / "file.sdz")
    assert sd.load(file, algebra=Divisors).update(0, 2, 18)[0, 2] == 6
    for wrong in (None, Provenance):
        with pytest.raises(sd.InputError, match="algebra= must be the Semiring 'divisors'"):
            sd.load(file, algebra=wrong)


def test_what_it_cannot_do_is_refused_by_name():
    E = Divisors.from_edges([(0, 1, 4)]).star()
    for call, error in [
        (lambda: E.compute().path(0, 1), sd.InputError),
        (lambda: E.compute(backend="numba"), sd.BackendError),
        (lambda: E.explain(backend="cupy"), sd.BackendError),
        (lambda: E.compute(method="dijkstra"), sd.InputError),
        (lambda: sd.Record(a=sd.Objects([1])), sd.InputError),
        (lambda: sd.product(a=Divisors), sd.InputError),
    ]:
        with pytest.raises(error, match=r"[Oo]bjects"):
            call()
