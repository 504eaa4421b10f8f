"""From a statement to its verdict: the cache, then z3, then SymPy, then sampling."""

import json
from collections.abc import Callable, Iterable
from fractions import Fraction
from itertools import chain
from typing import Any, NamedTuple

from .. import _cache, _upward
from .._scalar import exact, ir
from .._system import fork_safe_lock
from . import search
from .axioms import Signature
from .report import PROVED, REFUTED, UNKNOWN, Law
from .statement import Statement

DEFAULT_TIMEOUT = 5.0
_BEYOND_QUOTIENTS = ir.IRRATIONAL | {"floordiv", "mod", "whole", "lookup"}
_prover_lock = fork_safe_lock()  # a z3 context serves one thread at a time
_found: dict[Any, "_Finding"] = {}


class _Finding(NamedTuple):
    status: str
    method: str
    point: list[Any] | None = None
    relaxed: bool = False


def decide(statement: Statement, timeout: float = DEFAULT_TIMEOUT) -> Law:
    """A law with parameters is decided for all their values first, so that a new value rarely needs a prover."""
    claim = statement.claim()
    if not claim.settings:
        return _verdict(statement, claim, timeout)[0]
    general = statement.with_settings(free=sorted(claim.settings, key=lambda x: x.name))
    law, point = _verdict(general, general.claim(), timeout)
    if law or not (fixed := [x for x in claim.settings if x.number is not None]):
        return law
    special = statement.with_settings(fixed=fixed)
    if len(fixed) < len(claim.settings):
        return decide(special, timeout)
    return _verdict(special, special.claim(), timeout, point and point[: len(claim.kinds)])[0]


def ask(s: Signature, variables: str, body: Callable[..., ir.Node], timeout: float = DEFAULT_TIMEOUT) -> Law:
    """A law that no report shows, so that it needs no name."""
    return decide(s.law("", "", variables, body), timeout)


def _verdict(statement: Statement, claim: ir.Function, timeout: float, suspect: Any = None) -> tuple[Law, Any]:
    sorts = [sorted(x) for x in statement.infinities], search.is_tabled(statement)
    key = _cache.digest(claim.digest, sorts, _cache.code_digest("_scalar", "_laws"))
    if suspect and search.holds_at(claim, suspect) is False:
        found: Any = _Finding(REFUTED, "sampling", suspect)
    elif (found := _found.get(key) or _cached(f"verdicts/{key}") or _found.get((key, timeout))) is None:
        with _prover_lock:
            found = _run_provers(statement, claim, timeout)
        _found[(key, timeout) if found.status == UNKNOWN else key] = found  # more work may yet settle an unknown
        if found.status != UNKNOWN:
            _cache.save(f"verdicts/{key}", json.dumps(found, default=str).encode())
    query = (lambda: _upward.smt.script(claim, statement.infinities, found.relaxed)) if found.method == "z3" else None
    if found.status == PROVED:
        _found[key] = found
    if found.point is None:
        return Law(statement.name, statement.text, found.status, found.method, _query=query), None
    pairs = zip(statement.variables.items(), statement.split(found.point), strict=True)
    example = {name: domain.element(flat) for (name, domain), flat in pairs}
    sides = (terms := statement.worked(found.point)[1]).sides or terms.seen
    return Law(statement.name, statement.text, REFUTED, found.method, example, sides, _query=query), found.point


def _cached(entry: str) -> _Finding | None:
    if not (stored := _cache.load(entry)):
        return None
    found = _Finding(*json.loads(stored))
    return found._replace(point=found.point and [exact(Fraction(x)) if isinstance(x, str) else x for x in found.point])


def _run_provers(statement: Statement, claim: ir.Function, timeout: float) -> _Finding:

    def confirmed(points: Iterable[list[Any]]) -> list[Any] | None:
        return next((point for point in points if search.holds_at(claim, point) is False), None)

    if cases := search.all_cases(statement, claim):
        point = search.failing_case(claim, cases)
        return _Finding(PROVED if point is None else REFUTED, "enumeration", point)
    transcendental = bool(claim.operations & ir.TRANSCENDENTAL)
    divides = any(op == "div" and claim.steps[args[1]].op != "const" for op, _, args, _ in claim.steps)
    rational = divides and claim.operations.isdisjoint(_BEYOND_QUOTIENTS)
    for seconds in (timeout / 20, timeout)[not rational :]:  # z3 is slow to see an identity of quotients
        holds, model, relaxed = _upward.smt.decide(claim, statement.infinities, seconds)
        if holds:
            return _Finding(PROVED, "z3", None, relaxed)
        if model is not None and not transcendental:
            point = confirmed(chain(search.small_points(statement), [search.simplified(claim, model), model]))
            if point is not None:
                return _Finding(REFUTED, "z3", point, relaxed)
        samples = chain(search.small_points(statement), search.random_points(statement), [model] if model else [])
        if (point := confirmed(samples)) is not None:
            return _Finding(REFUTED, "sampling", point)
        if transcendental or seconds < timeout:
            if _upward.identities.prove(claim, statement.infinities, timeout, rational):
                return _Finding(PROVED, "sympy")
    return _Finding(UNKNOWN, "sampling")
