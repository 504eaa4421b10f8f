"""The stored forms of carriers, algebras and their elements. An algebra is its trace: no code, and no verdicts."""

import dataclasses
import sys
from collections import namedtuple
from collections.abc import Callable
from dataclasses import replace
from enum import Enum
from fractions import Fraction
from functools import cache
from typing import Any

from .._algebra import Algebra, CostPath, KBest, Objects, OverObjects, PathSum, Ranking, Term, WeightType, k_best
from .._algebra.combinators import Combined, Product, lexicographic, product
from .._algebra.declared import Action, Declared, Hemiring, Semiring
from .._algebra.fronts import Front, GainFront, GainFronts, Pareto, pareto
from .._scalar import Complex, Domain, Finite, Instances, OrNone, Parameter, Setting, Subsets, ir
from .._scalar.carriers import Bool, Carrier, Integer, Real, Record, Scalar, tuple_type
from .._scalar.shaped import Array

Row = tuple[type, Callable[[Any], dict[str, Any]], Callable[..., Any]]  # a class, its fields, and how to rebuild it


def trace_fields(function: ir.Function) -> dict[str, Any]:
    steps = [[op, kind, list(args), list(x) if op == "parameter" else x] for op, kind, args, x in function.steps]
    return {"inputs": list(function.kinds), "steps": steps, "outputs": list(function.outputs)}


def _step(op: str, kind: str, args: list[int], value: Any) -> ir.Step:
    number: Any = int | float | Fraction
    if op == "parameter":
        given = Parameter(*value[:2])
        value = Setting(given.name, given.carrier, value[2])
        fits = value.number is None or isinstance(value.number, number)
    elif op == "lookup":
        fits = isinstance(value, bytes) and len(value).bit_count() == 1 and set(value) <= {0, 1}
    else:
        fits = value is None if args else isinstance(value, number)
    if not fits:
        raise ValueError(f"a step {op!r} of a trace has no valid constant")
    return ir.Step(op, kind, tuple(args), value)


def trace_from(fields: dict[str, Any]) -> ir.Function:
    """Rebuilt node by node, so that nothing but known operations and numbers can reach a compiler."""
    if not set(fields["inputs"]) <= {ir.REAL, ir.INT, ir.BOOL}:
        raise ValueError("a trace has an input of no known kind")
    steps = tuple(_step(*step) for step in fields["steps"])
    return ir.Function.build(ir.Function((), steps, tuple(fields["outputs"])).inline, fields["inputs"])


def _shape_of(kind: Any) -> tuple[str, tuple[str, ...]] | None:
    if not isinstance(kind, type):
        return None
    if issubclass(kind, Enum):
        return "enum", tuple(member.name for member in kind)
    if dataclasses.is_dataclass(kind):
        return "dataclass", tuple(field.name for field in dataclasses.fields(kind))
    return ("tuple", kind._fields) if issubclass(kind, tuple) and hasattr(kind, "_fields") else None


def class_fields(kind: type) -> list[Any]:
    return [kind.__module__, kind.__qualname__, _shape_of(kind)]


def class_from(module: str, name: str, shape: tuple[str, tuple[str, ...]]) -> Any:
    """The user's class if it is already loaded and has the same fields. Nothing is imported to find it."""
    found: Any = sys.modules.get(module)
    for part in name.split("."):
        found = getattr(found, "__dict__", {}).get(part)
    return found if _shape_of(found) == shape else _stand_in(module, name, *shape)


@cache
def _stand_in(module: str, qualified: str, sort: str, fields: tuple[str, ...]) -> Any:
    name = qualified.rpartition(".")[2]
    make: Any = {"enum": Enum, "tuple": namedtuple, "dataclass": dataclasses.make_dataclass}[sort]
    kind = make(name, list(fields), **{"frozen": True, "order": True} if sort == "dataclass" else {})
    kind.__module__, kind.__qualname__ = module, qualified
    return kind


def _bounds(x: Scalar) -> dict[str, Any]:
    return {"above" if x.strict[0] else "low": x.low, "below" if x.strict[1] else "high": x.high}


def _row(kind: type, fields: Callable[[Any], dict[str, Any]], make: Callable[..., Carrier] | None = None) -> Row:
    def build(where: Any = (), **given: Any) -> Carrier:
        carrier: Carrier = (make or kind)(**given)
        for test in where:
            carrier = carrier.where(trace_from(test))
        return carrier

    return kind, lambda x: fields(x) | ({"where": list(map(trace_fields, x._tests))} if x._tests else {}), build


CARRIERS: dict[str, Row] = {
    "real": _row(Real, _bounds),
    "integer": _row(Integer, _bounds),
    "bool": _row(Bool, lambda x: {}),
    "complex": _row(Complex, lambda x: {}),
    "finite": _row(Finite, lambda x: {"values": list(x.values)}),
    "subsets": _row(Subsets, lambda x: {"members": list(x.members)}),
    "array": _row(Array, lambda x: {"shape": x.shape, "element": x.element}),
    "record": _row(Record, lambda x: {"fields": x.fields}, lambda fields: Record(**fields)),
    "instances": _row(
        Instances,
        lambda x: {"kind": class_fields(x.kind), "fields": x.fields},
        lambda kind, fields: Instances(class_from(*kind), fields),
    ),
    "or none": _row(OrNone, lambda x: {"inner": x.inner}),
    "objects": _row(Objects, lambda x: {"examples": x.examples, "equal": x.equal}),
    "parameter": (Parameter, lambda x: {"name": x.name, "carrier": x.carrier}, Parameter),
}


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
        lambda x: {"carrier": x.carrier, "combine": trace_fields(x._combine.function), "bounds": x._bounds},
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
