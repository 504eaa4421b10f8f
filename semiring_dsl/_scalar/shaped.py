"""NumPy arrays as values. While tracing, one is an array of stand-ins on which NumPy's functions do not branch."""

import math
import operator
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from fractions import Fraction
from functools import partial
from numbers import Integral
from typing import Any

import numpy as np

from .._errors import LimitError, bad_argument, require
from . import ir
from .arrays import Array as Values
from .arrays import is_symbolic, objects
from .carriers import Carrier, Real, Scalar, ShapeError, dotted
from .complex_numbers import Complex
from .numbers import is_finite
from .traced import StandIn, Traced, current, has_stand_in, numpy_call

MOST_SCALARS = 64


class Array(Carrier):
    """NumPy arrays of one shape, with at most 64 numbers in all. `element` is Real() unless given.

    >>> sd.Array((2, 2), sd.Real(0))
    Array((2, 2), Real(0))
    """

    reads_text = True

    def __init__(self, shape: int | Sequence[int], element: Carrier | None = None) -> None:
        sizes = tuple(shape) if isinstance(shape, Sequence) else (shape,)
        if not sizes or not all(isinstance(x, Integral) and not isinstance(x, bool) and int(x) > 0 for x in sizes):
            raise bad_argument("shape", "a positive whole number, or a tuple of them", shape)
        self.shape, self.element = tuple(map(int, sizes)), Real() if element is None else element
        simple = isinstance(self.element, Scalar | Complex)
        require(simple, "element", "Real(...), Integer(...), Bool() or Complex()", element)
        if (count := math.prod(self.shape) * len(self.element.leaves)) > MOST_SCALARS:
            raise LimitError(f"shape must hold at most {MOST_SCALARS} numbers, as each is unrolled; got {count:,}")
        self._inner = (self.element,) * math.prod(self.shape)
        self.leaves = self.element.leaves * math.prod(self.shape)
        places = [",".join(map(str, index)) for index in np.ndindex(self.shape)]
        self.leaf_names = tuple(dotted(f"[{place}]", name) for place in places for name in self.element.leaf_names)

    def flatten(self, value: Any) -> tuple[Any, ...]:
        with suppress(ValueError, ShapeError):
            array = value if isinstance(value, np.ndarray) else np.array(value, object)
            if array.shape == self.shape:
                return tuple([x for item in array.reshape(-1).tolist() for x in self.element.flatten(item)])
        raise ShapeError(f"an array of shape {self.shape}")

    def assemble(self, scalars: Iterator[Any]) -> Any:
        items = [self.element.assemble(scalars) for _ in range(math.prod(self.shape))]
        if has_stand_in(items):
            items = [Traced(x.node, True) if type(x) is Traced else x for x in items]
            return traced(objects(items).reshape(self.shape))
        kind = self.leaves[0].kind
        if any(isinstance(x, Fraction) or is_symbolic(x) or (type(x) is int and abs(x) > 2**53) for x in items):
            return objects(items).reshape(self.shape)
        whole = kind != ir.REAL and all(map(is_finite, items))
        dtype = complex if isinstance(self.element, Complex) else (int, bool)[kind == ir.BOOL] if whole else float
        return np.array(items, dtype).reshape(self.shape)

    def parsed(self, text: str) -> Any:
        with suppress(ValueError):
            words = re.split(r"[\s;|]+|,\s+", re.sub(r"[][]", "", text).strip())  # a bare comma may be a decimal mark
            return np.array([(complex if self.element.reads_text else float)(x) for x in words]).reshape(self.shape)
        return text

    def planes_of(self, columns: Iterator[Values]) -> list[Values]:
        column = next(columns)
        if column.shape[1:] != self.shape:
            return super().planes_of(iter([column]))
        return [x for index in np.ndindex(self.shape) for x in self.element.planes_of(iter([column[(..., *index)]]))]

    def array_of(self, planes: Sequence[Values]) -> Values:
        width = len(self.element.leaves)
        items = [self.element.array_of(planes[start : start + width]) for start in range(0, len(planes), width)]
        return np.stack(items, -1).reshape(planes[0].shape + self.shape)

    def _text(self) -> str:
        return f"Array({self.shape}, {self.element!r})"


def traced(value: Any) -> Any:
    if isinstance(value, np.ndarray) and value.dtype == object:
        return value.view(TracedArray) if value.ndim else value.item()
    return type(value)(map(traced, value)) if type(value) in (tuple, list) else value


def _plain(value: Any) -> Any:
    """As an array to which NumPy gives no special treatment."""
    if issubclass(type(value), StandIn):
        return objects([value]).reshape(())
    return value.view(np.ndarray) if isinstance(value, np.ndarray) else np.array(value, object)


def _one_by_one(function: Any, count: int, identity: Any = None) -> Any:
    def single(*items: Any) -> Any:
        if has_stand_in(items):
            return numpy_call(function.__name__, items)
        return function(*(float(x) if isinstance(x, Fraction) else x for x in items)).item()

    return np.frompyfunc(single, count, 1, identity=identity)


def array_ufunc(ufunc: Any, method: str, arguments: Sequence[Any], options: dict[str, Any]) -> Any:
    (out,), plain = options.pop("out", (None,)), list(map(_plain, arguments))
    options.pop("dtype", None)
    if ufunc.signature:  # such as matmul, which needs only + and *
        result = ufunc(*(x.astype(object) for x in plain), **options)
    elif method == "at" or options.pop("where", True) is not True:
        current.get().refuse(f"this form of numpy.{ufunc.__name__} cannot be traced. Use a loop, or numpy.where.")
    else:
        if ufunc in (np.add, np.multiply) and method in ("reduce", "accumulate"):  # these count truth values
            plain[0] = np.frompyfunc(operator.pos, 1, 1)(plain[0])
        result = getattr(_one_by_one(ufunc, ufunc.nin, ufunc.identity), method)(*plain, **options)
    if out is not None:
        if out.dtype != object:
            current.get().refuse("an array from outside cannot be changed in place. Make a new one, as in x = x + y.")
        out[...] = result
    return traced(result) if out is None else out


def _sorted(a: Any, axis: int | None = -1, **ignored: Any) -> Any:
    """By a network of comparisons."""
    result = traced(_plain(a).flatten() if axis is None else _plain(a).copy())
    lines = np.moveaxis(result, axis or 0, 0)
    for turn in range(len(lines)):
        for i in range(turn % 2, len(lines) - 1, 2):
            lines[i], lines[i + 1] = np.minimum(lines[i], lines[i + 1]), np.maximum(lines[i], lines[i + 1])
    return result


def _interpolated(x: Any, xp: Any, fp: Any, left: Any = None, right: Any = None) -> Any:
    places, values = _plain(xp).tolist(), _plain(fp).tolist()
    result = np.where(x == places[-1], values[-1], right) if right is not None else values[-1]
    for i in reversed(range(len(places) - 1)):
        rise = (values[i + 1] - values[i]) / (places[i + 1] - places[i]) * (x - places[i])
        result = np.where(x < places[i + 1], rise + values[i], result)
    return np.where(x < places[0], values[0] if left is None else left, result)


def _each(name: str, *arguments: Any) -> Any:
    return traced(_one_by_one(getattr(np, name), len(arguments))(*map(_plain, arguments)))


def _clipped(a: Any, a_min: Any = None, a_max: Any = None) -> Any:
    a = a if a_min is None else np.maximum(a, a_min)
    return a if a_max is None else np.minimum(a, a_max)


_FUNCTIONS: dict[Any, Callable[..., Any]] = {
    np.sort: _sorted,
    np.interp: _interpolated,
    np.clip: _clipped,
    np.array_equal: lambda a, b: _plain(a).shape == _plain(b).shape and np.all(traced(_plain(a)) == b),
    np.linalg.norm: lambda a: np.sqrt(np.sum(abs(a) ** 2)),
    **{getattr(np, name): partial(_each, name) for name in ("where", "real", "imag")},
}


def array_function(function: Any, arguments: Sequence[Any], options: dict[str, Any]) -> Any:
    if function in _FUNCTIONS:
        return _FUNCTIONS[function](*arguments, **options)
    return traced(function._implementation(*arguments, **options))


class TracedArray(np.ndarray[Any, Any]):
    def __array_ufunc__(self, ufunc: Any, method: str, *arguments: Any, **options: Any) -> Any:
        return array_ufunc(ufunc, method, arguments, options)

    def __array_function__(self, function: Any, types: Any, arguments: Any, options: Any) -> Any:
        return array_function(function, arguments, options)

    def __getitem__(self, key: Any) -> Any:
        return super().__getitem__(key.view(np.ndarray).astype(bool) if type(key) is TracedArray else key)

    def __setitem__(self, key: Any, value: Any) -> None:
        super().__setitem__(key.view(np.ndarray).astype(bool) if type(key) is TracedArray else key, value)

    def sort(self, axis: Any = -1, **ignored: Any) -> None:  # type: ignore[override]
        self[...] = _sorted(self, axis)

    def astype(self, dtype: Any, *arguments: Any, **options: Any) -> Any:
        return self * 1.0 if np.dtype(dtype) == float else super().astype(dtype, *arguments, **options)

    clip = _clipped  # type: ignore[assignment]
    real, imag = (property(partial(_each, name)) for name in ("real", "imag"))
