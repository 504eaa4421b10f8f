"""From a statement to its verdict: the cache, then z3, then SymPy, then sampling."""

from __future__ import annotations

import json
from collections.abc import Iterable
from fractions import Fraction
from functools import partial
from itertools import chain
from typing import Any, NamedTuple

from .. import _cache
from .._scalar import ir
from .._scalar.numbers import exact
from .._system import fork_safe_lock
from . import precise, search, smtlib
from .report import PROVED, REFUTED, UNKNOWN, Law
from .statement import Statement

DEFAULT_TIMEOUT = 5.0
_prover_lock = fork_safe_lock()  # a z3 context serves one thread at a time


class _Finding(NamedTuple):
    status: str
    method: str
    point: list[Any] | None = None
    relaxed: bool = False


_proved: dict[str, _Finding] = {}


def decide(statement: Statement, timeout: float = DEFAULT_TIMEOUT) -> Law:
    claim = statement.claim()
    infinities = [possible for domain in statement.variables.values() for possible in domain.infinities]
    key = _cache.digest(claim.digest, [sorted(x) for x in infinities], _cache.code_digest("_scalar", "_laws"))
    found = _proved.get(key) or _cached(f"verdicts/{key}")
    if found is None:
        with _prover_lock:
            found = _run_provers(statement, claim, infinities, timeout)
        if found.status != UNKNOWN:  # more work may yet settle an unknown
            _cache.save(f"verdicts/{key}", json.dumps(found, default=str).encode())
    query = partial(smtlib.script, claim, infinities, found.relaxed) if found.method == "z3" else None
    if found.status == PROVED:
        _proved[key] = found
    if found.point is None:
        return Law(statement.name, statement.text, found.status, found.method, _query=query)
    pairs = zip(statement.variables.items(), statement.split(found.point), strict=True)
    example = {name: domain.element(flat) for (name, domain), flat in pairs}
    sides = statement.sides(found.point)
    return Law(statement.name, statement.text, REFUTED, found.method, example, sides, _query=query)


def _cached(entry: str) -> _Finding | None:
    if not (stored := _cache.load(entry)):
        return None
    found = _Finding(*json.loads(stored))
    return found._replace(point=found.point and [exact(Fraction(x)) if isinstance(x, str) else x for x in found.point])


def _run_provers(
    statement: Statement, claim: ir.Function, infinities: list[frozenset[float]], timeout: float
) -> _Finding:
    from . import smt

    def confirmed(points: Iterable[list[Any]]) -> list[Any] | None:
        return next((point for point in points if precise.holds(claim, point) is False), None)

    transcendental = bool(claim.operations & ir.TRANSCENDENTAL)
    holds, model, relaxed = smt.decide(claim, infinities, timeout)
    if holds:
        return _Finding(PROVED, "z3", None, relaxed)
    if model is not None and not transcendental:
        point = confirmed(chain(search.small_points(statement), [search.simplified(claim, model), model]))
        if point is not None:
            return _Finding(REFUTED, "z3", point, relaxed)
    samples = chain(search.small_points(statement), search.random_points(statement), [] if model is None else [model])
    if (point := confirmed(samples)) is not None:
        return _Finding(REFUTED, "sampling", point)
    if transcendental:
        from . import identities

        if identities.prove(claim, infinities, timeout):
            return _Finding(PROVED, "sympy")
    return _Finding(UNKNOWN, "sampling")
