"""Opens pickles. Those of format version 0 name private classes, which are read as inert records and migrated."""

import pickle
from typing import IO, Any

import numpy as np

from .._errors import InputError
from .._scalar import ir, objects
from . import forms
from .algebras import trace_fields
from .matrices import ROUTE_FIELDS

_HARMLESS = {
    "builtins": "range set frozenset complex bytearray object tuple",
    "__builtin__": "xrange set frozenset complex bytearray object tuple",
    "_codecs": "encode",
    "fractions": "Fraction",
    "decimal": "Decimal",
    "datetime": "date datetime time timedelta timezone",
    "numpy": "dtype",
    "numpy._core.multiarray": "scalar",
    "numpy._core.numeric": "_frombuffer",
    "pandas._libs.tslibs.timestamps": "_unpickle_timestamp",
    "pandas._libs.tslibs.timedeltas": "_timedelta_unpickle",
    forms.__name__: "restore",
}


class _Record:
    """Stands for an instance: `arguments` made it, and its attributes are as they were."""

    arguments: tuple[Any, ...]

    def __new__(cls, *arguments: Any) -> "_Record":
        record = super().__new__(cls)
        record.arguments = arguments
        return record

    def __setstate__(self, state: Any) -> None:
        vars(self).update(state[1] if isinstance(state, tuple) else state)


def _reconstructed(kind: Any, base: Any, state: Any) -> Any:
    """As the oldest protocols make an instance."""
    return kind(*(() if state is None else state if kind.__name__ in ("Step", "Term") else (state,)))


class _Unpickler(pickle.Unpickler):
    trusted = False

    def find_class(self, module: str, name: str) -> Any:
        if name in _HARMLESS.get(module, "").split():
            return super().find_class(module, name)
        if module.split(".")[0] == "semiring_dsl":
            return type(name, (_Record,), {})
        if (module, name) in (("copyreg", "_reconstructor"), ("copy_reg", "_reconstructor")) and not self.trusted:
            return _reconstructed
        if self.trusted:
            return super().find_class(module, name)
        if (module, name) in (("numpy", "ndarray"), ("numpy._core.multiarray", "_reconstruct")):
            return lambda *_: np.empty(0)  # the state that follows replaces it
        risk = f"it is a pickle that uses {module}.{name}, which could run any code"
        raise InputError(f"{risk}. If you made it, pass trusted=True.")


def _trace(function: Any, answers: bool = False) -> dict[str, Any]:
    """With `answers`, a predicate gains the output that says that it did not raise."""
    steps = (*(ir.Step(*step.arguments) for step in function.steps), ir.Step("const", ir.BOOL, (), True))
    return trace_fields(ir.Function(function.kinds, steps, function.outputs + (len(steps) - 1,) * answers))


def _options(context: Any) -> dict[str, Any]:
    kept = {"method": context.method, "backend": context.backend, "paths": context.paths, "assume": context.assumed}
    return kept | {"threads": context.session._threads, "max_terms": context.session.max_terms}


def _matrix(old: Any) -> dict[str, Any]:
    cells, storage, origin = old._cells, old._stored, old._origin
    algebra, dtype, arcs = cells.arguments or (cells.algebra, "float64", False)
    if origin is not None:
        routes = [dict(zip(ROUTE_FIELDS, (node, *x.arguments), strict=True)) for node, x in origin.routes]
        origin = {"expression": origin.expression, "options": _options(origin.context), "routes": routes}
    return {
        "algebra": algebra, "dtype": dtype, "weights": arcs, "rows": old._rows, "columns": old._columns,
        "planes": storage.planes, "pattern": [storage.starts, storage.heads] if hasattr(storage, "heads") else None,
        "origin": origin,
    }  # fmt: skip


def _expression(old: Any) -> dict[str, Any]:
    op, detail = old._op, old._detail
    match op:
        case "select":
            op, detail = "window", {"rows": detail[0], "columns": detail[1]}
        case "where":
            detail = {"trace": _trace(detail, True)} if isinstance(detail, _Record) else {"predicate": detail}
        case "scale":
            detail = {"factor": detail[1], "on_left": detail[2]}
        case "power":
            op, detail = "walks", {"length": detail, "exactly": True}
        case "closure":
            strict, start, at_most, through_cycles = detail.arguments
            op, detail = "closure" if at_most is None else "walks", {"strict": strict, "start": start}
            detail |= {"through_cycles": through_cycles, "length": at_most, "exactly": False}
    return {"operation": op, "operands": old._operands, **(detail or {})}


def _declared(old: Any) -> dict[str, Any]:
    s = old._signature
    traces = {role: _trace(getattr(s, role).function) for role in ("plus", "times", "star") if getattr(s, role)}
    return {
        "name": old.name, "assume": old._assumed, "zero": s.zero, "one": s.one, "labels": s.labels.carrier,
        "weights": s.weights.carrier if s.acts else None, "traces": traces | {"member": _trace(s.labels.member)},
    }  # fmt: skip


def _yard(old: Any) -> dict[str, Any]:
    names, joints = old._names.values, old._joints
    tails = np.repeat(np.arange(joints.shape[0]), np.diff(joints.starts))
    ends = [[(names[x // 2], x % 2 + 1) for x in side.tolist()] for side in (tails, joints.heads)]
    pairs = list(zip(*ends, strict=True))
    return {"tracks": dict(zip(names, old._lengths[::2].tolist(), strict=True)), "connections": pairs}


def _refuelled(old: Any) -> dict[str, Any]:
    asked = {name: getattr(old._problem, name) for name in ("graph", "resources", "method")}
    return _matrix(old) | asked | {"options": _options(old._problem.context)}


def _attributes(old: Any) -> dict[str, Any]:
    return {name: x for name, x in vars(old).items() if name != "arguments" and not name.startswith("_")}


# For each class of version 0: the form that it becomes, and that form's fields.
_MIGRATIONS: dict[str, tuple[str, Any]] = {
    **{name: (name.lower(), _attributes) for name in ("Real", "Integer", "Record", "Ranking", "Labels", "Law", "Plan")},
    **{name: (name.lower(), _attributes) for name in ("Route", "Resource", "Transposition")},
    **dict.fromkeys(["Semiring", "Hemiring", "Action"], ("declared", _declared)),
    "Bool": ("bool", lambda x: {}),
    "CounterexampleGraph": ("counterexample graph", _attributes),
    "Report": ("report", lambda x: {"title": x.title, "notes": x.notes, "laws": list(x._laws.values())}),
    "Product": (
        "product",
        lambda x: {"name": x.name, "parts": dict(zip(x._signature.labels.carrier.fields, x._parts, strict=True))},
    ),
    "KBest": ("k best", lambda x: {"name": x.name, "parts": {"semiring": x._base, "k": x._signature.labels.carrier.k}}),
    "Pareto": ("pareto", lambda x: {"name": x.name, "parts": x._parts}),
    "GainFronts": ("gain fronts", lambda x: {"name": x.name, "parts": {}}),
    "CostPath": ("cost path", lambda x: {"name": x.name, "parts": x._types}),
    "WeightType": (
        "weight type", lambda x: {"carrier": x.carrier, "combine": _trace(x._combine.function), "bounds": x._bounds}
    ),
    "_named_tuple": ("element", lambda x: {"names": x.arguments[0], "values": x.arguments[1]}),
    "Term": ("term", lambda x: {"weight": x.arguments[0], "nodes": x.arguments[1]}),
    "Front": ("front", lambda x: {"items": x.arguments[0]}),
    "GainFront": ("gain front", lambda x: {"items": x.arguments[0]}),
    "PathSum": ("path sum", lambda x: {"items": x.arguments[0]}),
    "Matrix": ("matrix", _matrix),
    "Refuelled": ("refuelled", _refuelled),
    "Expression": ("expression", _expression),
    "Yard": ("yard", _yard),
}  # fmt: skip


def load(file: IO[bytes], trusted: bool) -> Any:
    done: dict[int, tuple[Any, Any]] = {}

    def migrated(x: Any) -> Any:
        if id(x) in done:
            return done[id(x)][0]
        new = x
        if isinstance(x, _Record):
            form, fields = _MIGRATIONS[type(x).__name__]
            new = forms.restore(1, form, migrated(fields(x)))
        elif type(x) in (list, tuple, set, frozenset):
            new = type(x)(map(migrated, x))
        elif type(x) is dict:
            new = {migrated(key): migrated(item) for key, item in x.items()}
        elif type(x) is np.ndarray and x.dtype == object:
            new = objects([*map(migrated, x.flat)]).reshape(x.shape)
        elif not hasattr(x, "__dict__") or callable(x) or forms.name_of(x):
            return x
        else:  # a user's own object, which may hold ours
            done[id(x)] = x, x
            vars(x).update(migrated(dict(vars(x))))
        done[id(x)] = new, x
        return new

    unpickler = _Unpickler(file)
    unpickler.trusted = trusted
    return migrated(unpickler.load())
