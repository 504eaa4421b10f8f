"""From a statement to its verdict: the cache, then z3, then SymPy, then sampling."""

from __future__ import annotations

import json
from collections.abc import Iterable
from fractions import Fraction
from itertools import chain
from typing import Any

from .. import _cache
from .._scalar import ir
from .._scalar.numbers import exact
from .._system import fork_safe_lock
from . import search
from .report import PROVED, REFUTED, UNKNOWN, Law
from .statement import Statement

DEFAULT_TIMEOUT = 5.0

_prover_lock = fork_safe_lock()  # a z3 context serves one thread at a time
_proved: dict[str, str] = {}


def decide(statement: Statement, timeout: float = DEFAULT_TIMEOUT) -> Law:
    claim = statement.claim()
    infinities = [possible for domain in statement.variables.values() for possible in domain.infinities]
    key = _cache.digest(claim.digest, [sorted(x) for x in infinities], _cache.code_digest("_scalar", "_laws"))
    entry = f"verdicts/{key}"
    if key in _proved:
        return Law(statement.name, statement.text, PROVED, _proved[key])
    if stored := _cache.load(entry):
        method, point = json.loads(stored)
        if point is None:
            return Law(statement.name, statement.text, PROVED, _proved.setdefault(key, method))
        scalars = [exact(Fraction(x)) if isinstance(x, str) else x for x in point]
        if refutation := _refutation(statement, [scalars], method):
            return refutation[0]
    with _prover_lock:
        law, point = _run_provers(statement, claim, infinities, timeout)
    if law.status != UNKNOWN:  # more time may yet settle an unknown
        _cache.save(entry, json.dumps([law.method, point], default=str).encode())
    return law


def _run_provers(
    statement: Statement, claim: ir.Function, infinities: list[frozenset[float]], timeout: float
) -> tuple[Law, list[Any] | None]:
    from . import smt

    transcendental = bool(claim.operations & ir.TRANSCENDENTAL)
    holds, point = smt.decide(claim, infinities, timeout)
    if holds:
        return Law(statement.name, statement.text, PROVED, "z3"), None
    if point is not None and not transcendental:
        smaller = (p for p in search.small_points(statement) if not claim(p)[0])
        if found := _refutation(statement, chain(smaller, [search.simplified(claim, point), point]), "z3"):
            return found
    if found := _refutation(
        statement, chain(search.small_points(statement), search.random_points(statement)), "sampling"
    ):
        return found
    if point is not None and all(abs(x) < 100 for x in point):  # beyond that, exp overflows and refutes nothing
        if found := _refutation(statement, [point], "sampling"):
            return found
    if transcendental:
        from . import identities

        if identities.prove(claim, infinities, timeout):
            return Law(statement.name, statement.text, PROVED, "sympy"), None
    return Law(statement.name, statement.text, UNKNOWN, "sampling"), None


def _refutation(statement: Statement, points: Iterable[list[Any]], method: str) -> tuple[Law, list[Any]] | None:
    for point in points:
        sides = statement.confirm(point, trusted=method == "z3")
        if sides is not None:
            pairs = zip(statement.variables.items(), statement.split(point), strict=True)
            example = {name: domain.element(flat) for (name, domain), flat in pairs}
            return Law(statement.name, statement.text, REFUTED, method, example, sides), point
    return None
