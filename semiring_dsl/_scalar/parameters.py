"""Numbers that an algebra leaves open, so that it is a whole family."""

from typing import Any, NamedTuple

from .._errors import InputError, require
from .._upward import Saved
from .carriers import Carrier, Integer, Real


class Parameter(Saved):
    """A number for operations to use. Laws are proved for all its values, and `given` picks one to compute with.

    >>> p = sd.Parameter("p", sd.Real(0, 1))
    >>> Fading = sd.Hemiring("fading", carrier=sd.Real(0, 1), plus=max, times=lambda a, b: p * a * b, zero=0)
    >>> Fading.verify().ok, Fading.given(p=0.5).times(1, 0.5)
    (True, 0.25)
    """

    def __init__(self, name: str, carrier: Carrier | None = None) -> None:
        require(isinstance(name, str) and name.isidentifier(), "name", "usable as a keyword of given()", name)
        self.name, self.carrier = name, Real() if carrier is None else carrier
        require(isinstance(self.carrier, Real | Integer), "carrier", "Real(...) or Integer(...)", carrier)

    def __repr__(self) -> str:
        return f"Parameter({self.name!r}, {self.carrier!r})"


class Setting(NamedTuple):
    """A parameter within a trace, with its value once it has one."""

    name: str
    carrier: Carrier
    number: Any = None

    @property
    def given(self) -> Any:
        if self.number is None:
            raise InputError(f"this algebra is a family: choose a member with .given({self.name}=...) to compute")
        return self.number

    def __repr__(self) -> str:
        return repr((self.name, self.carrier._key(), self.number))
