"""The stored forms of carriers, algebras and their elements. An algebra is its trace: no code, and no verdicts."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from .._algebra import Algebra, CostPath, KBest, OverObjects, PathSum, Ranking, Term, WeightType, k_best
from .._algebra.combinators import Combined, Product, lexicographic, product
from .._algebra.declared import Action, Declared, Hemiring, Semiring
from .._algebra.fronts import Front, GainFront, GainFronts, Pareto, pareto
from .._scalar import Domain, tuple_type
from .carriers import Row, trace_fields, trace_from


def _declared_fields(algebra: Declared) -> dict[str, Any]:
    s = algebra._signature
    traces = {role: x.function for role, x in s.operations.items()} | {"member": s.labels.member}
    carriers = {"labels": s.labels.carrier, "weights": s.weights.carrier if s.acts else None}
    fields = {"name": algebra.name, "assume": sorted(algebra._assumed), "zero": s.zero, "one": s.one}
    return fields | carriers | {"traces": {role: trace_fields(function) for role, function in traces.items()}}


def declared(name: str, assume: Any, zero: Any, one: Any, labels: Any, weights: Any, traces: Any) -> Declared:
    given: dict[str, Any] = {role: trace_from(fields) for role, fields in traces.items()}
    member, given["zero"] = given.pop("member"), labels.assemble(iter(zero))
    unit = one and labels.assemble(iter(one))
    algebra: Declared
    if weights is not None:
        algebra = Action(name, labels=labels, weights=weights, extend=given.pop("times"), start=unit, **given)
    else:
        algebra = Semiring(name, carrier=labels, one=unit, **given) if one else Hemiring(name, carrier=labels, **given)
    if member != (s := algebra._signature).labels.member:  # a combination whose parts are no longer known
        domain = Domain(labels, s.labels.constants, lambda x: member.inline(x)[0])
        algebra._signature = replace(s, labels=domain, weights=s.weights if s.acts else domain)
        vars(algebra).pop("_statements", None)
    algebra._assumed = algebra._law_set(assume)
    return algebra


def _objects_fields(algebra: OverObjects) -> dict[str, Any]:
    kept = {"name": algebra.name, "assume": sorted(algebra._assumed), "identity": algebra._digest}
    return kept | {"kind": algebra._kind, "code": algebra._declaration}


def _over_objects(kind: str, name: str, assume: Any, identity: str, code: dict[str, Any]) -> OverObjects:
    algebra = OverObjects({"Semiring": Semiring, "Hemiring": Hemiring, "Action": Action}[kind], name, assume, **code)
    algebra._digest = identity
    return algebra


def _made_by(kind: type, make: Callable[..., Algebra], parts: Callable[[Any], Any], more: Any = lambda x: {}) -> Row:
    def build(name: str, parts: dict[str, Any], lists: Any = ()) -> Algebra:
        algebra = make(parts, *lists) if kind is CostPath else make(**parts)
        algebra.name = name
        return algebra

    return kind, lambda x: {"name": x.name, "parts": dict(parts(x)), **more(x)}, build


def _weight_type_fields(kind: WeightType) -> dict[str, Any]:
    return {"carrier": kind.carrier, "combine": trace_fields(kind._combine.function), "bounds": kind._bounds}


def _collection(kind: type) -> Row:
    return kind, lambda x: {"items": list(x)}, lambda items: kind(items)


FORMS: dict[str, Row] = {
    "ranking": (Ranking, lambda x: {"base": x.base, "k": x.k}, lambda base, k: k_best(base, k).carrier),
    "declared": (Declared, _declared_fields, declared),
    "over objects": (OverObjects, _objects_fields, _over_objects),
    "product": _made_by(Product, product, lambda x: x._parts),
    "lexicographic": _made_by(Combined, lexicographic, lambda x: x._parts),
    "k best": _made_by(KBest, k_best, lambda x: {"semiring": x._base, "k": x.carrier.k}),
    "pareto": _made_by(Pareto, pareto, lambda x: x._parts),
    "gain fronts": _made_by(GainFronts, GainFronts, lambda x: {}),
    "cost path": _made_by(
        CostPath, CostPath, lambda x: x._types, lambda x: {"lists": (x._lists_nodes, x._lists_weights)}
    ),
    "weight type": (
        WeightType,
        _weight_type_fields,
        lambda carrier, combine, bounds: WeightType(carrier, trace_from(combine), **bounds),
    ),
    "element": (
        tuple_type(()),
        lambda x: {"names": x._names, "values": list(x)},
        lambda names, values: tuple_type(names)(*values),
    ),
    "term": (Term, Term._asdict, Term),
    "front": _collection(Front),
    "gain front": _collection(GainFront),
    "path sum": _collection(PathSum),
}
