"""Drawn algebras, graphs and expressions, by every method and backend, against the sum over walks itself.

For a long run, pass `--minutes 5`. A failure prints the seed of its case last.
"""

import math
import sys
import warnings
from fractions import Fraction
from functools import reduce
from itertools import pairwise, permutations, product
from math import inf

import numpy as np
import pytest

import semiring_dsl as sd
from tests.algebras import CASES
from tests.backends.cuda import stand_in
from tests.differential import drawn_algebras as drawn
from tests.oracles import (
    METHODS,
    all_walks,
    assert_entries,
    close,
    closure_of,
    random_edges,
    route_weight,
    simple_paths,
)


@pytest.fixture
def backends(draws, monkeypatch):
    """Compiling takes seconds for each algebra and method, so a short run leaves most cases to the interpreter."""

    def for_case(rng, compiles=True):
        return ["python"] + [rng.choice(["numba", "numba", "cupy", "dask"])] * (compiles and rng.random() < share)

    share = 0.3 if draws.long else 0.03
    stand_in.reset()
    monkeypatch.setitem(sys.modules, "cupy", stand_in)
    return for_case


def outcomes(expression, backends, **options):
    """The result or the divergence by each method that is permitted."""
    for method, backend in product(["auto", *METHODS], backends):
        try:
            yield f"{method} on {backend}", expression.compute(method=method, backend=backend, **options)
        except sd.DivergenceError as error:
            yield f"{method} on {backend}", error
        except (sd.InputError, sd.LawError, sd.BackendError) as error:
            if not ("is refused" in str(error) or (backend == "cupy" and isinstance(error, sd.BackendError))):
                raise


def windowed(expression, rng):
    for select in ("rows", "cols"):
        if rng.random() < 0.4:
            labels = expression.row_labels if select == "rows" else expression.column_labels
            expression = getattr(expression, select)(rng.sample(labels, rng.randint(1, len(labels))))
    return expression


def simple_weights(case, edges, source, target, strict):
    routes = [[source, *(edge[1] for edge in path)] for path in simple_paths(edges, source)]
    if source == target:
        back = {tail for tail, head, _ in edges if head == source}
        routes = [[*route, source] for route in [[source], *routes] if route[-1] in back] + [[source]] * (not strict)
    return [route_weight(case, edges, route) for route in routes if route[-1] == target]


def assert_routes(R, case, edges, strict, note):
    for u, v in product(R.row_labels, R.column_labels):
        try:
            route = R.path(u, v)
        except sd.InputError:
            assert not any(close(x, R[u, v]) for x in simple_weights(case, edges, u, v, strict)), f"{note}: {u}, {v}"
            continue
        assert (route is None) == (R[u, v] == case.zero), note
        if route:
            assert (route[0], route[-1], len(set(route))) == (u, v, len(route) - (u == v and len(route) > 1)), note
            assert close(route_weight(case, edges, route), R[u, v]), f"{note}: {route}"


@pytest.mark.parametrize("draw", [drawn.finite, drawn.unusual, drawn.catalogue, drawn.action], ids=lambda f: f.__name__)
def test_closures(draws, backends, draw):
    for rng in draws(30):
        case, n = draw(rng), rng.randint(1, 6)
        edges, strict = random_edges(case, rng, n, rng.choice([1, 1.5, 2.5])), case.one is None or rng.random() < 0.3
        expected, later = (all_walks(case, n, edges, strict=strict, at_most=k) for k in (120, 121))
        A = case.algebra.from_edges(edges, nodes=rng.sample(range(n), n))
        E, selective = windowed(A.plus() if strict else A.star(), rng), case.algebra.verify()["selective"]
        shuffled = case.algebra.from_edges(edges[::-1], nodes=rng.sample(range(n), n))
        again = (shuffled.plus() if strict else shuffled.star()).rows(E.row_labels).cols(E.column_labels)
        results = [
            *outcomes(E, backends(rng), paths=bool(selective) and rng.random() < 0.5),
            *outcomes(again, ["python"]),
        ]
        note = f"{case.algebra.name}, {edges}, {E!r}"
        assert len({isinstance(R, sd.DivergenceError) for _, R in results}) == 1, f"{note}: {results}"
        for how, R in results:
            if not isinstance(R, sd.DivergenceError):
                assert_entries(R, expected, f"{note}, {how}")
                assert_entries(R, later, f"{note}, {how}")
                if selective:
                    assert_routes(R, case, edges, strict, f"{note}, {how}")
            elif close(expected, later):  # an action must also deliver each label by a path
                assert isinstance(case.algebra, sd.Action), f"{note}, {how}"
                pairs = [(u, v) for u, v in product(E.row_labels, range(n)) if u != v and expected[u][v] != case.zero]
                assert any(expected[u][v] not in simple_weights(case, edges, u, v, True) for u, v in pairs), note


def test_updates_and_counts(draws):
    for rng in draws(40):
        case, n = rng.choice([drawn.finite, drawn.unusual, drawn.catalogue])(rng), rng.randint(2, 6)
        edges, (u, v) = random_edges(case, rng, n), rng.choices(range(n), k=2)
        weight = rng.choice([None, case.weight(rng)])
        edited = [edge for edge in edges if edge[:2] != (u, v)] + [(u, v, weight)] * (weight is not None)
        if not all(close(*(all_walks(case, n, x, at_most=k) for k in (120, 121))) for x in (edges, edited)):
            continue
        selective = bool(case.algebra.verify()["selective"])
        R = closure_of(case.algebra.from_edges(edges, nodes=range(n))).compute(backend="python")
        R = R.update(u, v, weight)
        assert_entries(R, all_walks(case, n, edited), f"{case.algebra.name}, {edges}, {u}, {v}, {weight}")
        if selective:
            assert_routes(R, case, edited, case.one is None, "after update")
        if selective and not isinstance(case.algebra, sd.Action):
            try:
                routes = [R.path(a, b) or [] for a, b in product(range(n), repeat=2) if a != b]
            except sd.InputError:
                continue
            used = [arc for route in routes for arc in pairwise(route)]
            assert sd.routing.transposition(R).arcs.tolist() == [
                [used.count((a, b)) for b in range(n)] for a in range(n)
            ]


def expression_tree(case, rng, n, depth):
    """An expression, and its entries by the definition; None where a closure does not exist."""

    def table(entry):
        return [[entry(i, j) for j in range(n)] for i in range(n)]

    def times(x, y):
        return table(lambda i, j: reduce(case.plus, (case.times(x[i][k], y[k][j]) for k in range(n))))

    def plus(x, y):
        return table(lambda i, j: case.plus(x[i][j], y[i][j]))

    def walks(x, most):
        return reduce(lambda total, _: plus(x, times(total, x)), range(most - 1), x)

    if depth == 0:
        edges = random_edges(case, rng, n, rng.choice([0.7, 2]))
        leaf = case.algebra.from_edges(edges, nodes=rng.sample(range(n), n))
        return leaf, table(lambda *ij: reduce(case.plus, [case.lift(e[2]) for e in edges if e[:2] == ij], case.zero))
    (A, a), (B, b) = expression_tree(case, rng, n, depth - 1), expression_tree(case, rng, n, rng.randrange(depth))
    k, dropped = rng.randint(1, 4), rng.choice(rng.choice(a))
    options = [
        lambda: (A + B, plus(a, b)),
        lambda: (A * B, table(lambda i, j: case.times(a[i][j], b[i][j]))),
        lambda: (A @ B @ A, times(times(a, b), a)),
        lambda: (B + A @ B, plus(b, times(a, b))),
        lambda: (A.T, table(lambda i, j: a[j][i])),
        lambda: (A**k, reduce(times, [a] * k)),
        lambda: (A.plus(at_most=k), walks(a, k)),
        lambda: (A.compute(backend="python"), a),
    ]
    if isinstance(dropped, int):
        options.append(
            lambda: (A.where(lambda x: x != dropped), table(lambda i, j: case.zero if a[i][j] == dropped else a[i][j]))
        )
    if case.algebra.verify()["idempotent"] and walks(a, 40) == walks(a, 41):
        options += [lambda: (A.plus(), walks(a, 40))] * 2
    return rng.choice(options)()


def test_expression_trees(draws, backends):
    for rng in draws(60):
        case, n = rng.choice([drawn.finite, drawn.unusual, drawn.catalogue])(rng), rng.randint(1, 4)
        if isinstance(case.algebra, sd.Action) or case.algebra is sd.counting:
            continue
        E, expected = expression_tree(case, rng, n, rng.randint(1, 2))
        E = windowed(E, rng)
        for backend in backends(rng, compiles=case.algebra is not CASES["pareto"].algebra):
            R = E.compute(backend=backend)
            assert_entries(R, expected, f"{case.algebra.name}, {E!r} on {backend}")
        if case.algebra.verify()["selective"]:
            u, v = rng.choice(R.row_labels), rng.choice(R.column_labels)
            try:
                route = R.path(u, v)
            except sd.InputError as error:
                assert any(why in str(error) for why in ("A * B", "simple path", "matrix of arcs"))  # noqa: PT017
            else:
                assert route is None if R[u, v] == case.zero else (route[0], route[-1]) == (u, v)


def test_vectors_and_reductions(draws, backends):
    for rng in draws(60):
        case, n = rng.choice([drawn.finite, drawn.unusual, drawn.catalogue])(rng), rng.randint(1, 4)
        if isinstance(case.algebra, sd.Action) or case.algebra is sd.counting:
            continue
        (E, a), given = (
            expression_tree(case, rng, n, rng.randint(0, 2)),
            {i: case.weight(rng) for i in rng.sample(range(n), rng.randint(0, n))},
        )
        v, x, nodes = (
            case.algebra.vector(given),
            [case.lift(given[i]) if i in given else case.zero for i in range(n)],
            range(n),
        )

        def total(terms, case=case):
            return reduce(case.plus, terms, case.zero)

        lines = [
            (v @ E, [total(case.times(x[k], a[k][j]) for k in nodes) for j in nodes]),
            (E @ v, [total(case.times(a[i][k], x[k]) for k in nodes) for i in nodes]),
            (E.sum(axis=0), [total(a[k][j] for k in nodes) for j in nodes]),
            (E.sum(axis=1), list(map(total, a))),
            (E.diagonal(), [a[i][i] for i in nodes]),
            (E[0, :] + v, list(map(case.plus, a[0], x))),
        ]
        note = f"{case.algebra.name}, {given}, {E!r}"
        for backend in backends(rng, compiles=case.algebra is not CASES["pareto"].algebra):
            for line, expected in lines:
                y = line.compute(backend=backend)
                assert close([y[i] for i in nodes], expected), f"{note}: {line!r} on {backend}"
                try:
                    route = y.path(0) if case.algebra.verify()["selective"] else [0]
                except sd.InputError as error:
                    assert any(why in str(error) for why in ("A * B", "simple path", "rounding"))  # noqa: PT017
                else:
                    assert 0 in (route[0], route[-1]) if route else y[0] == case.zero, note
            assert close(E.sum().compute(backend=backend), total(map(total, a))), note
            assert close(E.trace().compute(backend=backend), total(a[i][i] for i in nodes)), note
            assert close(E.kron(E).compute(backend=backend)[(0, n - 1), (n - 1, 0)], case.times(a[0][-1], a[-1][0])), (
                note
            )
        assert E.map(lambda w: True, into=sd.boolean).sum().compute() == any(x != case.zero for row in a for x in row)


def test_prepared_closures(draws):
    for rng in draws(30):
        case, n = rng.choice([drawn.finite, drawn.unusual, drawn.catalogue])(rng), rng.randint(1, 7)
        edges, backend = random_edges(case, rng, n), "auto" if draws.long and rng.random() < 0.2 else "python"
        expected = all_walks(case, n, edges, at_most=120)
        if close(expected, all_walks(case, n, edges, at_most=121)) and not isinstance(case.algebra, sd.Action):
            H = closure_of(case.algebra.from_edges(edges, nodes=range(n))).prepare(backend=backend)
            assert close([[H[u, v] for v in range(n)] for u in range(n)], [list(expected[u]) for u in range(n)]), edges
            if case.algebra.verify()["selective"]:
                assert_routes(H, case, edges, case.one is None, f"{case.algebra.name}, {edges}")


def _fair(rng, n):
    prices = [Fraction(rng.randint(1, 2000), rng.choice([1, 10, 1000])) for _ in range(n)]
    arcs = {(rng.randrange(n), rng.randrange(n)) for _ in range(3 * n)}
    return prices, [(u, v, rng.choice([0, 0, 0, Fraction(1, 10)])) for u, v in sorted(arcs)]


def test_cycles_that_are_neutral_but_for_rounding(draws, backends):
    """Floats against the same graph in fractions. Half the graphs have an arc that is better by a real 1e-9."""
    kinds = {
        "min_plus": lambda p, q, fee, gain: q - p + fee - gain * 2000,
        "max_times": lambda p, q, fee, gain: q / p * (1 - fee) * (1 + gain),
        "max_min_gain": lambda p, q, fee, gain: (10**9, q / p * (1 - fee) * (1 + gain)),
    }
    for rng in draws(25):
        name, n = rng.choice(sorted(kinds)), rng.randint(2, 6)
        (prices, arcs), case, gain = _fair(rng, n), CASES[name], rng.choice([0, Fraction(1, 10**9)])
        case, start = (case._replace(one=1), [1]) if name == "max_min_gain" else (case, [])
        exact = [(u, v, kinds[name](prices[u], prices[v], fee, gain * (i == 0))) for i, (u, v, fee) in enumerate(arcs)]
        edges = [(u, v, tuple(map(float, w)) if start else float(w)) for u, v, w in exact]
        expected, later = (all_walks(case, n, exact, at_most=k) for k in (2 * n, 4 * n))
        E = case.algebra.from_edges(edges, nodes=rng.sample(range(n), n)).star(*start)
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", ".*taken as neutral")
            results = list(outcomes(E, backends(rng), paths=rng.random() < 0.5))
        for how, R in results:
            assert isinstance(R, sd.DivergenceError) == (expected != later), f"{name}, {edges}, {how}"
            for u, v in product(range(n), repeat=2) if expected == later else ():
                assert R[u, v] == pytest.approx(float(expected[u][v]), rel=1e-12, abs=1e-11), f"{edges}, {how}"
                if route := R.path(u, v):
                    assert len(set(route)) == len(route) or u == v
                    assert route_weight(case, edges, route) == pytest.approx(R[u, v], rel=1e-12, abs=1e-11)


def test_sums_converge_as_the_spectral_radius_says(draws, backends):
    for rng in draws(25):
        n, numbers = rng.randint(1, 7), np.random.default_rng(rng.getrandbits(32))
        weights = numbers.random((n, n)) ** 3 * (numbers.random((n, n)) < 0.6) + np.eye(n)[numbers.permutation(n)] / 9
        radius, signed = rng.choice([0.5, 1 - 1e-9, 1, 1, 1.2]), rng.random() < 0.4
        weights = weights / weights.sum(axis=1, keepdims=True)
        if signed:
            radius, weights = rng.choice([0.5, 0.99, 1.01]), weights * numbers.choice([-1, 1], (n, n))
            weights /= abs(np.linalg.eigvals(weights)).max()
        logs = not signed and rng.random() < 0.5
        with np.errstate(divide="ignore"):
            A = (
                sd.log.matrix(np.log(weights * radius), absent=-math.inf)
                if logs
                else sd.plus_times.matrix(weights * radius)
            )
        for how, R in outcomes(A.star(), backends(rng)):
            assert isinstance(R, sd.DivergenceError) == (radius >= 1), f"{weights * radius}, {how}"
            if radius < 1:
                expected, found = np.linalg.inv(np.eye(n) - weights * radius), R.to_numpy()
                np.testing.assert_allclose(np.exp(found) if logs else found, expected, 1e-5, 1e-9 * abs(expected).max())


def test_routes_have_their_weight_where_rounding_decides_ties(draws, backends):
    case = CASES["lexicographic"]._replace(
        weight=lambda rng: (rng.choice([0.1, 0.2, 0.3, 0.7, 1.0]), rng.randint(1, 9))
    )
    for rng in draws(15):
        n = rng.randint(3, 7)
        edges = random_edges(case, rng, n, 2.5)
        E = windowed(case.algebra.from_edges(edges, nodes=rng.sample(range(n), n)).star(), rng)
        for how, R in outcomes(E, backends(rng), paths=rng.random() < 0.5):
            assert_routes(R, case, edges, False, f"{edges}, {how}")


@pytest.mark.parametrize(
    "algebra", [sd.min_plus, sd.max_times, sd.max_min, sd.plus_times, sd.log], ids=lambda x: x.name
)
def test_gradients_are_finite_differences(draws, algebra):
    for rng in draws(8):
        n, strict = rng.randint(1, 6), rng.random() < 0.5
        pairs = [(u, v) for u in range(n) for v in range(n) if rng.random() < 0.45]
        weights = np.array([rng.uniform(0.02, 0.15) for _ in pairs])  # so that no two routes tie, and sums converge
        weights = np.log(weights) if algebra is sd.log else weights
        seed = {(rng.randrange(n), rng.randrange(n)): rng.uniform(-2, 2) for _ in range(3)}

        def closure(values, n=n, pairs=pairs, strict=strict):
            A = algebra.from_edges([(*pair, x) for pair, x in zip(pairs, values, strict=True)], nodes=range(n))
            return A.plus() if strict else A.star()

        def total(values, seed=seed, closure=closure):
            R = closure(values).compute(backend="python")
            return sum(amount * R[pair] for pair, amount in seed.items() if abs(R[pair]) < inf)

        slopes = closure(weights).gradient(seed)
        for pair, step in zip(pairs, 1e-7 * np.eye(len(pairs)), strict=True):
            assert slopes[pair] == pytest.approx((total(weights + step) - total(weights - step)) / 2e-7, abs=1e-5)


@pytest.mark.parametrize(("algebra", "best"), [(sd.min_plus, min), (sd.max_plus, max)], ids=["min", "max"])
def test_cycle_means_are_those_of_listing_the_cycles(draws, algebra, best):
    for rng in draws(40):
        n, exact = rng.randint(1, 6), rng.random() < 0.5
        arcs = {(u, v): Fraction(rng.randint(-30, 30), 10) for u in range(n) for v in range(n) if rng.random() < 0.35}
        rings = [ring for k in range(1, n + 1) for ring in permutations(range(n), k)]
        means = {
            x: sum(arcs[arc] for arc in pairwise(x + x[:1])) / len(x)
            for x in rings
            if {*pairwise(x + x[:1])} <= {*arcs}
        }
        A = algebra.from_edges([(*arc, x if exact else float(x)) for arc, x in arcs.items()], nodes=range(n))
        mean, cycle = sd.routing.cycle_mean(A)
        wanted = best(means.values(), default=algebra.zero)
        assert mean == (wanted if exact else pytest.approx(float(wanted), abs=1e-12))
        assert means.get(tuple(cycle), algebra.zero) == wanted
