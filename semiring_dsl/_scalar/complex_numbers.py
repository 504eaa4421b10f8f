"""Complex numbers, held as two reals."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import reduce
from typing import Any

import numpy as np

from .arrays import Array as Values
from .carriers import Carrier, Real, ShapeError
from .domain import is_number
from .traced import Arithmetic, Traced, current


class Complex(Carrier):
    """Finite complex numbers. Operations may use arithmetic, `abs`, `.real`, `.imag` and `.conjugate()`.

    >>> C = sd.Semiring("C", carrier=sd.Complex(), plus=lambda a, b: a + b, times=lambda a, b: a * b, zero=0, one=1)
    >>> C.times(1j, 1j)
    (-1+0j)
    """

    leaves, leaf_names, reads_text = (Real(), Real()), ("real", "imag"), True

    def flatten(self, value: Any) -> tuple[Any, ...]:
        value = value.item() if isinstance(value, np.ndarray) and not value.ndim else value
        if type(value) is Traced or is_number(value):
            return value, 0
        if not isinstance(value, complex | np.complexfloating):
            raise ShapeError("a complex number")
        return value.real, value.imag

    def assemble(self, scalars: Iterator[Any]) -> Any:
        parts = next(scalars), next(scalars)
        return TracedComplex(*parts) if Traced in map(type, parts) else complex(*parts)

    def parsed(self, text: str) -> Any:
        with suppress(ValueError):
            return complex(text.replace(" ", "").replace("i", "j"))
        return text

    def planes_of(self, columns: Iterator[Values]) -> list[Values]:
        column = next(columns)
        if column.dtype.kind in "fc":
            return [column.real.copy(), column.imag.copy()]
        return super().planes_of(iter([column]))

    def array_of(self, planes: Sequence[Values]) -> Values:
        return super().array_of(planes) if planes[0].dtype == object else planes[0] + 1j * planes[1]

    def _text(self) -> str:
        return "Complex()"


def _quotient(a: Any, b: Any, c: Any, d: Any) -> tuple[Any, Any]:
    size = c * c + d * d
    return (a * c + b * d) / size, (b * c - a * d) / size


_ARITHMETIC: dict[str, Callable[..., tuple[Any, Any]]] = {
    "add": lambda a, b, c, d: (a + c, b + d),
    "subtract": lambda a, b, c, d: (a - c, b - d),
    "multiply": lambda a, b, c, d: (a * c - b * d, a * d + b * c),
    "divide": _quotient,
    "negative": lambda a, b: (-a, -b),
    "positive": lambda a, b: (a, b),
    "conjugate": lambda a, b: (a, -b),
}


def call(name: str, *arguments: Any) -> Any:
    """One of NumPy's functions, where some argument is complex."""
    try:
        parts = [x for argument in arguments for x in Complex().flatten(argument)]
    except ShapeError:
        return NotImplemented
    if name in _ARITHMETIC:
        return TracedComplex(*_ARITHMETIC[name](*parts))
    if name in ("equal", "not_equal"):
        return ((parts[0] == parts[2]) & (parts[1] == parts[3])) == (name == "equal")
    if name in ("absolute", "real", "imag"):
        return np.hypot(*parts) if name == "absolute" else parts[name == "imag"]
    if name == "power" and type(arguments[1]) is int and 0 <= arguments[1] <= 8:
        return reduce(lambda x, y: x * y, [arguments[0]] * arguments[1], 1 + 0j)
    current.get().refuse(f"{name} of a complex number cannot be traced. Use arithmetic, abs, .real and .imag.")


class TracedComplex(Arithmetic):
    __class__ = complex  # type: ignore[assignment]  # for isinstance

    def __init__(self, real: Any, imag: Any) -> None:
        self.real, self.imag = real, imag

    def conjugate(self) -> Any:
        return call("conjugate", self)

    def __bool__(self) -> bool:
        return bool(self != 0)

    def __repr__(self) -> str:
        return f"({self.real}+{self.imag}j)"
