"""The form in which files and pickles hold each kind of object. A released name or field must stay readable."""

import dataclasses
from collections.abc import Callable
from typing import Any, NamedTuple

from .._errors import InputError
from .._laws import CounterexampleGraph, Law, Report
from .._planner.plan import Plan
from ..routing._resources import Resource
from ..routing._transposition import Transposition
from ..routing._yard import Route, Yard
from . import algebras, matrices

VERSION = 1

Fields = dict[str, Any]


class Form(NamedTuple):
    kind: type
    fields: Callable[[Any], Fields]
    build: Callable[..., Any]


def _as_declared(kind: type) -> Form:
    return Form(kind, lambda x: {field.name: getattr(x, field.name) for field in dataclasses.fields(x)}, kind)


FORMS = {
    **{name: Form(*row) for name, row in (algebras.CARRIERS | algebras.FORMS | matrices.FORMS).items()},
    "law": Form(
        Law,
        lambda law: {name: x for name, x in vars(law).items() if name != "_query"} | {"smtlib": law.smtlib},
        lambda smtlib=None, **fields: Law(**fields, _query=(lambda: smtlib) if smtlib else None),
    ),
    "report": Form(Report, lambda x: {"title": x.title, "laws": list(x.values()), "notes": x.notes}, Report),
    "counterexample graph": _as_declared(CounterexampleGraph),
    "plan": _as_declared(Plan),
    "yard": Form(Yard, lambda x: {"tracks": x.tracks, "connections": x.connections}, Yard),
    "route": _as_declared(Route),
    "resource": _as_declared(Resource),
    "transposition": _as_declared(Transposition),
}
_NAMES = {form.kind: name for name, form in FORMS.items()}


def name_of(value: Any) -> str | None:
    """Of the value's form, if it has one."""
    if isinstance(value, tuple) and hasattr(value, "_names"):
        return "element"
    return next((_NAMES[kind] for kind in type(value).__mro__ if kind in _NAMES), None)


def require_version(version: Any) -> None:
    if version != VERSION:
        found = f"it is in format version {version!r}"
        raise InputError(f"{found}, and this release reads {VERSION}. Upgrade semiring_dsl.")


def reduced(value: Any) -> tuple[Any, ...]:
    if (name := name_of(value)) is None:
        raise TypeError(f"cannot pickle a {type(value).__name__}")
    arguments = (VERSION, name, FORMS[name].fields(value))
    if type(value).__module__.startswith("semiring_dsl"):
        return restore, arguments
    return restore, (*arguments, type(value), {k: v for k, v in vars(value).items() if not k.startswith("_")})


def restore(version: int, name: str, fields: Fields, subclass: Any = None, attributes: Any = ()) -> Any:
    """Pickles name this function, so it must stay where it is."""
    require_version(version)
    value = FORMS[name].build(**fields)
    if subclass is not None:
        value.__class__ = subclass
        vars(value).update(attributes)
    return value
