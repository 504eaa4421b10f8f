"""Plain values as JSON. One that JSON has no place for becomes an object with a single key, which names its type."""

import datetime as dt
import math
import sys
from collections.abc import Callable
from decimal import Decimal
from enum import Enum
from fractions import Fraction
from importlib import import_module
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np

from .. import _upward
from .._scalar import instance_of, is_symbolic, objects
from .algebras import class_fields, class_from

_LARGEST = 2**63  # longer whole numbers are hexadecimal text
Tag = tuple[Callable[[Any], Any], Callable[..., Any]]  # a value's parts, and how to rebuild it from them
_FORMULAS = {
    "Add", "Mul", "Pow", "Min", "Max", "Abs", "Mod", "exp", "log", "floor", "ceiling", "Piecewise", "ExprCondPair",
    "And", "Or", "Not", "ITE", "Equality", "Unequality", "LessThan", "StrictLessThan", "GreaterThan",
    "StrictGreaterThan",
}  # fmt: skip


def _zone(value: Any) -> Any:
    """By name where it has one, and otherwise by its offset."""
    name = getattr(value.tzinfo, "key", None) or getattr(value.tzinfo, "zone", None)
    return value.tzinfo and (name or value.utcoffset())


def _zone_from(zone: Any) -> Any:
    return None if zone is None else ZoneInfo(zone) if isinstance(zone, str) else dt.timezone(zone)


def _clock(kind: Any) -> Tag:
    return (
        lambda x: [x.replace(tzinfo=None).isoformat(), _zone(x), x.fold],
        lambda text, zone, fold: kind.fromisoformat(text).replace(tzinfo=_zone_from(zone), fold=fold),
    )


def _timestamp(moment: Any, zone: Any) -> Any:
    stamp = import_module("pandas").Timestamp(moment)
    return stamp if zone is None else stamp.tz_localize("UTC").tz_convert(_zone_from(zone))


def _formula_parts(x: Any) -> list[Any]:
    if x.is_Symbol and not x.is_Dummy:
        return ["Symbol", x.name, x.assumptions0]
    if x.is_Atom and not is_symbolic(number := _upward.symbolic.from_sympy(x)):
        return ["Float" if x.is_Float else "number", number]
    if type(x).__name__ not in _FORMULAS:
        raise TypeError(type(x).__name__)
    return [type(x).__name__, *x.args]


def _formula(name: str, *parts: Any) -> Any:
    import sympy

    if name == "Symbol":
        return sympy.Symbol(parts[0], **parts[1])
    if name in ("Float", "number") and isinstance(parts[0], int | float | Fraction):
        return sympy.Float(parts[0]) if name == "Float" else _upward.symbolic.to_sympy(parts[0])
    if name not in _FORMULAS or not all(map(is_symbolic, parts)):  # SymPy would evaluate text
        raise ValueError(f"{name!r} is no known formula")
    return sympy.Tuple(*parts) if name == "ExprCondPair" else getattr(sympy, name)(*parts)


def _instance_parts(x: Any) -> list[Any]:
    kind = class_fields(type(x))
    return [kind, [getattr(x, name) for name in kind[2][1]]]


_TAGS: dict[str, Tag] = {
    "int": (lambda x: [hex(x)], lambda text: int(text, 16)),
    "float": (lambda x: [repr(x)], float),
    "complex": (lambda x: [x.real, x.imag], complex),
    "Fraction": (lambda x: [x.numerator, x.denominator], Fraction),
    "Decimal": (lambda x: [str(x)], Decimal),
    "bytes": (lambda x: [x.hex()], bytes.fromhex),
    "range": (lambda x: [x.start, x.stop, x.step], range),
    "tuple": (list, lambda *items: items),
    "set": (list, lambda *items: set(items)),
    "frozenset": (list, lambda *items: frozenset(items)),
    "dict": (lambda x: map(list, x.items()), lambda *items: dict(items)),
    "date": (lambda x: [x.isoformat()], dt.date.fromisoformat),
    "datetime": _clock(dt.datetime),
    "time": _clock(dt.time),
    "timedelta": (lambda x: [x.days, x.seconds, x.microseconds], dt.timedelta),
    "Timestamp": (lambda x: [x.to_datetime64(), _zone(x)], _timestamp),
    "Timedelta": (lambda x: [x.to_timedelta64()], lambda x: import_module("pandas").Timedelta(x)),
    "scalar": (
        lambda x: [x.dtype.str, int(x.view(np.int64)) if x.dtype.kind in "mM" else x.item()],
        lambda dtype, x: np.array(x).astype(dtype)[()],
    ),
    "objects": (lambda x: [x.shape, x.reshape(-1).tolist()], lambda shape, items: objects(items).reshape(shape)),
    "member": (lambda x: [class_fields(type(x)), x.name], lambda kind, name: class_from(*kind)[name]),
    "instance": (_instance_parts, lambda kind, values: instance_of(class_from(*kind), kind[2][1], values)),
    "formula": (_formula_parts, _formula),
}
_TYPES = (int, float, complex, Fraction, Decimal, bytes, range, tuple, set, frozenset, dict)
_BY_TYPE = {kind: kind.__name__ for kind in (*_TYPES, dt.date, dt.datetime, dt.time, dt.timedelta)}


def _tag_of(value: Any) -> str | None:
    if pandas := sys.modules.get("pandas"):
        if type(value) in (pandas.Timestamp, pandas.Timedelta):
            return type(value).__name__
    if isinstance(value, np.generic) and value.dtype.kind in "biufcmMU":
        return "scalar"
    if isinstance(value, np.ndarray) and value.dtype == object:
        return "objects"
    if isinstance(value, Enum):
        return "member" if type(value).__members__.get(value.name) is value else None
    if not type(value).__module__.startswith("semiring_dsl") and class_fields(type(value))[2]:
        return "instance"
    return "formula" if is_symbolic(value) else None


def encoded(value: Any, other: Callable[[Any], Any]) -> Any:
    """`other` encodes whatever is not plain."""
    kind = type(value)
    if value is None or kind in (str, bool) or (kind is int and abs(value) < _LARGEST):
        return value
    if kind is float and math.isfinite(value):
        return value
    if isinstance(value, list):
        return value if set(map(type, value)) == {str} else [encoded(item, other) for item in value]
    tag = "tuple" if kind.__name__ == "CycleMean" else _BY_TYPE.get(kind) or _tag_of(value)
    try:
        parts = tag and list(_TAGS[tag][0](value))
    except TypeError:
        parts = None
    return other(value) if parts is None else {tag: encoded(parts, other)}


def decoded(value: Any, other: Callable[[str, Any], Any]) -> Any:
    if type(value) is list:
        return [decoded(item, other) for item in value] if {dict, list} & set(map(type, value)) else value
    if type(value) is not dict:
        return value
    ((tag, parts),) = value.items()
    return _TAGS[tag][1](*decoded(parts, other)) if tag in _TAGS else other(tag, parts)
