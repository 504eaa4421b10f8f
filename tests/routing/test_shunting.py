"""Shunting routes, based on Kavička and Krýže."""

from collections import deque
from itertools import permutations, product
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


def by_simulation(tracks, joints, start, finish, length, occupied):
    """Moves a train one unit at a time. It is the cells that it covers, head first, each with the end that it faces."""
    blocked = {(track, x) for track, stretches in occupied.items() for a, b in stretches for x in range(a, b)}

    def entered(track, end):
        return track, 0 if end == 1 else tracks[track] - 1, 3 - end

    def ahead(track, x, facing):
        x += 1 if facing == 2 else -1
        return (
            [(track, x, facing)] if 0 <= x < tracks[track] else [entered(*b) for a, b in joints if a == (track, facing)]
        )

    def turned(train):
        return tuple((track, x, 3 - facing) for track, x, facing in reversed(train))

    def against(track, end):
        cells = [entered(track, end)]
        while len(cells) < length:
            cells += ahead(*cells[-1])
        return tuple(reversed(cells))

    trains = [turned(against(start, end)) for end in (1, 2)]
    queue, seen = deque((0, train) for train in trains), set(trains)
    while queue:
        moved, train = queue.popleft()
        if all(cell[0] == finish for cell in train):
            return moved
        for body in (train, turned(train)):
            for head in ahead(*body[0]):
                if head[:2] not in blocked and (after := (head, *body[:-1])) not in seen:
                    seen.add(after)
                    queue.append((moved + 1, after))
    return inf


@settings(max_examples=100)
@given(rng=seeds)
def test_spanning_reversals_agree_with_a_moving_train(rng):
    tracks, length = {name: rng.randint(1, 6) for name in range(8)}, rng.randint(2, 5)
    pairs = {tuple(sorted(rng.sample(range(8), 2))) for _ in range(9)}
    joints = [((west, 2), (east, 1)) for west, east in pairs]
    start, finish, other = rng.sample(range(8), 3)
    tracks[start] = tracks[finish] = tracks[other] = 6
    occupied, yard = {other: [(2, 3)]} if rng.random() < 0.5 else {}, Yard(tracks, joints)
    route = yard.route(start, finish, length, occupied, reversals="span")
    expected = by_simulation(tracks, {*joints, *(x[::-1] for x in joints)}, start, finish, length, occupied)
    assert (
        (route.total if route else inf) == expected == yard.table(length, occupied, reversals="span").loc[start, finish]
    )


def test_a_long_train_reverses_across_two_tracks():
    route = YARD.route("A", "B", 260, short_tracks="pass", reversals="span")
    assert (str(route), route.total, route.standing) == ("A> M> ~ B<", 520, [[("M", 1), ("E", 1)]])
    assert YARD.route("A", "B", 260, short_tracks="block", reversals="span") is None
    assert YARD.route("A", "B", 260, {"E": [(199, 210)]}, reversals="span") is None


def test_a_train_does_not_stand_on_itself_round_a_loop():
    joints = [(("A", 2), ("R", 1)), (("B", 2), ("R", 1)), (("R", 2), ("S", 1)), (("S", 2), ("R", 1))]
    yard = Yard({"A": 99, "B": 99, "R": 20, "S": 20}, joints)
    assert [yard.table(x, reversals="span").loc["A", "B"] for x in (40, 41)] == [80, inf]


def total_or_inf(yard, *query, **options):
    try:
        route = yard.route(*query, **options)
    except sd.InputError:
        return inf
    return route.total if route else inf


@given(rng=seeds)
def test_the_table_and_the_reasons_agree_with_single_routes(rng):
    length, options = rng.choice([50, 100, 160, 260]), rng.choice([{}, {"short_tracks": "pass"}, {"reversals": "span"}])
    options |= {"occupied": {rng.choice("WABE"): [(70, 90)]}, "locked": rng.sample("WABMEDF", rng.randint(0, 1))}
    table = YARD.table(length, **options)
    for pair in permutations(YARD.tracks, 2):
        assert table.loc[pair] == total_or_inf(YARD, *pair, length, **options)
    pair = rng.sample("WABMEDF", 2)
    reason = YARD.why_not(*pair, length, **options)
    assert reason.startswith("Nothing") == (table.loc[tuple(pair)] < inf)
    if "longest" in reason:
        longest = float(reason.split()[-1][:-1])
        assert (
            total_or_inf(YARD, *pair, longest, **options) < inf == total_or_inf(YARD, *pair, longest + 0.01, **options)
        )
    elif "No train" in reason:
        assert total_or_inf(YARD, *pair, 0.01, **options) == inf


def test_the_reason_names_what_is_in_the_way():
    assert YARD.why_not("A", "B", 200) == (
        "A train of 200 cannot go from 'A' to 'B': on the roomiest route, A< W< ~ B>, track 'W' has room for 150 to "
        "reverse. The longest train that can is 150."
    )
    assert "track 'M' is locked. No train can." in YARD.why_not("W", "E", 50, locked=["M"])
    assert "track 'W' has room for 150 to start" in YARD.why_not("W", "A", 200)


def test_the_matrix_holds_every_route():
    closure = YARD.matrix(100).star()
    assert closure.compute()[("from", "A"), ("to", "B")] == 200
    assert closure.compute().path(("from", "A"), ("to", "B")) == [("from", "A"), ("W", 2), ("B", 1), ("to", "B")]
    assert closure.explain().laws
    assert closure.explain().source


def test_locks_and_penalties():
    assert str(YARD.route(("W", 1), ("E", 1), 50, locked=["A"])) == "W> B> M> E>"
    assert YARD.route(("A", 1), ("B", 2), 50, reversal_penalty=1000).distance == 50


def test_a_real_yard(data):
    yard = Yard.read(data / "yard" / "kleine-binckhorst.json")
    routes = [yard.route(*query) for query in (("906a", "52", 100), ("906a", "61", 240), ("52", "53", 100))]
    assert (len(yard.tracks), [route.total for route in routes], routes[2].reversals) == (16, [100, 511, 200], 1)
    table, short = yard.table(250), [x for x in permutations(yard.tracks, 2) if min(map(yard.tracks.get, x)) < 250]
    assert len(short) == 168
    assert all(table.loc[pair] == inf for pair in short)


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
