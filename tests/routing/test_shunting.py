"""Shunting routes, based on Kavička and Krýže."""

from itertools import product
from math import inf

import pytest
from hypothesis import given, settings

import semiring_dsl as sd
from semiring_dsl.routing import Yard
from tests.oracles import seeds

YARD = Yard(
    {"W": 150, "A": 300, "B": 320, "M": 60, "E": 250, "D": 180, "F": 120},
    [((west, 2), (east, 1)) for west, east in ["WA", "WB", "AM", "BM", "ME", "MD", "EF"]],
)
INVALID = "invalid"
# Start, finish, length, obstacles, and the (routes, distance) in strict mode, then in relaxed mode where it differs.
QUERIES = [
    ("W>", "E>", 50, {}, [("W> A> M> E>", 360)]),
    ("W>", "E>", 50, {"A": [(100, 200)]}, [("W> B> M> E>", 380)]),
    ("W>", "E>", 50, {"A": [(100, 200)], "B": [(0, 320)]}, [None]),
    ("W>", "E>", 60, {}, [("W> A> M> E>", 360)]),
    ("W>", "E>", 61, {}, [None, ("W> A> M> E>", 360)]),
    ("A>", "B<", 50, {}, [("A> M> ~ B<", 50)]),
    ("A>", "B<", 100, {}, [None, ("A> M> D> ~ M< B< or A> M> E> ~ M< B<", 220)]),
    ("A>", "B<", 200, {}, [None, ("A> M> E> ~ M< B<", 320)]),
    ("A>", "B<", 260, {}, [None]),
    ("A*", "B*", 50, {}, [("A< W< ~ B> or A> M> ~ B<", 50)]),
    ("A*", "B*", 100, {}, [("A< W< ~ B>", 100)]),
    ("A*", "B*", 100, {"W": [(0, 50)]}, [("A< W< ~ B>", 100)]),
    ("A*", "B*", 100, {"W": [(0, 60)]}, [None, ("A> M> D> ~ M< B< or A> M> E> ~ M< B<", 220)]),
    ("W>", "B>", 100, {"B": [(100, 320)]}, [("W> B>", 0)]),
    ("W>", "B>", 50, {"B": [(0, 200)]}, [INVALID]),
    ("W>", "B*", 50, {"B": [(0, 200)]}, [("W> A> M> ~ B<", 350)]),
    ("D<", "F>", 50, {}, [("D< M< ~ E> F>", 300)]),
    ("D<", "F>", 100, {}, [None, ("D< M< A< ~ M> E> F> or D< M< B< ~ M> E> F>", 470)]),
    ("D<", "F>", 100, {"A": [(0, 250)]}, [None, ("D< M< B< ~ M> E> F>", 470)]),
    ("A>", "A>", 20, {"A": [(80, 280)]}, [("A> M> ~ B< W< ~ A>", 360)]),
    ("A>", "A>", 20, {"A": [(80, 280)], "B": [(150, 170)]}, [None]),
    ("A>", "A<", 20, {}, [INVALID]),
    ("W>", "E>", 160, {}, [INVALID]),
    ("A>", "B>", 50, {}, [None]),
    ("A>", "W<", 50, {"B": [(0, 320)]}, [None]),
    ("W>", "A*", 50, {}, [("W> A>", 0)]),
]


def place(text):
    return text[0] if text[1] == "*" else (text[0], 1 + (text[1] == "<"))


@pytest.mark.parametrize("mode", ["block", "pass"])
@pytest.mark.parametrize(("start", "finish", "length", "occupied", "answers"), QUERIES)
def test_the_worked_queries(start, finish, length, occupied, answers, mode):
    query, answer = (place(start), place(finish), length, occupied, mode), answers[-(mode == "pass")]
    if answer is INVALID:
        with pytest.raises(sd.InputError):
            YARD.route(*query)
    elif answer is None:
        assert YARD.route(*query) is None
    else:
        route = YARD.route(*query)
        assert str(route) in answer[0].split(" or ")
        assert (route.distance, route.total, route.reversals) == (answer[1], answer[1] + length, str(route).count("~"))


def by_driving(tracks, joints, start, finish, length, occupied, mode):
    """The least (distance, reversals), by trying every way to drive on."""

    def free(track, end):
        return min([tracks[track], *(a if end == 1 else tracks[track] - b for a, b in occupied.get(track, []))])

    def drive(track, exit_end, seen):
        for here in [b for a, b in joints if a == (track, exit_end)]:
            name, end = here
            fits = free(*here) >= length
            if here == finish:
                yield 0, 0
            elif here not in seen and name not in (start[0], finish[0]):
                if name not in occupied and (fits or mode == "pass"):
                    yield from ((d + tracks[name], r) for d, r in drive(name, 3 - end, seen | {here}))
                if fits:
                    yield from ((d + length, r + 1) for d, r in drive(name, end, seen | {here}))

    return min(drive(start[0], 3 - start[1], set()), default=None)


@settings(max_examples=150)
@given(rng=seeds)
def test_random_yards_agree_with_driving(rng):
    tracks = {name: rng.choice([20, 50, 80]) for name in range(6)}
    ends = list(product(tracks, (1, 2)))
    joints = [tuple(rng.sample(ends, 2)) for _ in range(10)]
    start, finish, length, mode = (
        rng.choice(ends[:2]),
        rng.choice(ends[2:4]),
        rng.choice([10, 50]),
        rng.choice(["block", "pass"]),
    )
    tracks[0] = tracks[1] = 80
    occupied = {rng.randint(2, 5): [(10, 15)] for _ in range(rng.randint(0, 2))}
    route = Yard(tracks, joints).route(start, finish, length, occupied, mode)
    expected = by_driving(tracks, {*joints, *(joint[::-1] for joint in joints)}, start, finish, length, occupied, mode)
    assert (route and (route.distance, route.reversals)) == expected


def test_locks_and_penalties():
    assert str(YARD.route(("W", 1), ("E", 1), 50, locked=["A"])) == "W> B> M> E>"
    assert YARD.route(("A", 1), ("B", 2), 50, reversal_penalty=1000).distance == 50


def test_a_real_yard(data):
    yard = Yard.read(data / "yard" / "kleine-binckhorst.json")
    routes = [yard.route(*query) for query in (("906a", "52", 100), ("906a", "61", 240), ("52", "53", 100))]
    assert (len(yard.tracks), [route.total for route in routes], routes[2].reversals) == (16, [100, 511, 200], 1)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: YARD.route("W", "Z", 50), "finish must be.*got 'Z'"),
        (lambda: YARD.route(("W", 3), "A", 50), r"start must be \(track, 1\)"),
        (lambda: YARD.route("W", "A", inf), "length must be a finite number"),
        (lambda: YARD.route("W", "A", 50, {"B": [(0, 321)]}), "to ≤ 320"),
        (lambda: Yard({"A": -1}, []), "length of track 'A'"),
        (lambda: Yard({"A": 1}, [(("A", 1), ("B", 1))]), "got 'B'"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(sd.InputError, match=message):
        call()
