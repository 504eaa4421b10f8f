"""Every error and warning that the library raises."""

import difflib
import os
import reprlib
import sys
import traceback
import warnings
from collections.abc import Hashable, Iterable, Sequence
from numbers import Integral
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ._laws.report import Law

PACKAGE_DIRECTORY = os.path.dirname(__file__) + os.sep
_SHORT = reprlib.Repr()
_SHORT.maxstring = _SHORT.maxother = 70
_SHORT.maxlist = _SHORT.maxtuple = 12
brief = _SHORT.repr  # stays short whatever the user passed


class SemiringError(Exception):
    """The base of every error raised by semiring_dsl.

    >>> issubclass(sd.InputError, sd.SemiringError)
    True
    """

    def _render_traceback_(self) -> list[str]:
        """IPython shows this in place of the whole traceback."""
        frames = traceback.extract_tb(self.__traceback__)
        theirs = [x for x in frames if not x.filename.startswith(PACKAGE_DIRECTORY) and "IPython" not in x.filename]
        lines = [f"Line {x.lineno}{f' of {x.name}' * (x.name != '<module>')}:  {x.line}" for x in theirs]
        return [*lines, f"\x1b[31m{type(self).__name__}\x1b[0m: {self}"]


class TraceError(SemiringError):
    """An operation uses Python that cannot be traced. The message shows the line.

    >>> sd.Semiring("text", carrier=sd.Real(0), plus=max, times=lambda a, b: len(str(a)), zero=0, one=1)
    Traceback (most recent call last):
    semiring_dsl._errors.TraceError: cannot trace times: it makes text of a number...
    """


class LawError(SemiringError):
    """A law that the computation needs does not hold. `.law` is its verdict.

    >>> sd.plus_times.from_edges([("a", "b", 0.5)]).star().compute(method="dijkstra")
    Traceback (most recent call last):
    semiring_dsl._errors.LawError: method 'dijkstra' is refused ... it needs the law selective...
    """

    def __init__(self, message: str, law: "Law | None" = None) -> None:
        super().__init__(message)
        self.law = law
        self.counterexample: dict[str, Any] | None = law.counterexample if law is not None else None


class DivergenceError(SemiringError):
    """The closure does not exist. `.cycle` lists the nodes to blame, and `.weight` is one lap.

    >>> sd.min_plus.from_edges([("a", "b", 1), ("b", "a", -2)]).star().compute()
    Traceback (most recent call last):
    semiring_dsl._errors.DivergenceError: ... the cycle 'a' → 'b' → 'a' weighs -1...
    """

    def __init__(self, message: str, cycle: Sequence[Hashable] = (), weight: Any = None) -> None:
        super().__init__(message)
        self.cycle = list(cycle)
        self.weight = weight


class InputError(SemiringError, ValueError):
    """An argument or a file is not what was needed.

    >>> sd.max_times.from_edges([("a", "b", "high")])
    Traceback (most recent call last):
    semiring_dsl._errors.InputError: the weight of the edge 'a' → 'b' must be a single number; got 'high'
    """


class LimitError(SemiringError):
    """The work is too large for the memory, the number type or a stated limit.

    >>> sd.counting.from_edges([("a", "b", 2**40), ("b", "c", 2**40)], dtype="int64").star().compute()
    Traceback (most recent call last):
    semiring_dsl._errors.LimitError: a whole number outgrows int64...
    """


class BackendError(SemiringError):
    """A backend is missing, or cannot run the computation.

    >>> sd.routing.refuel(sd.min_plus.matrix([[0]]), sd.routing.Resource(1), method="exact", backend="dask")
    Traceback (most recent call last):
    semiring_dsl._errors.BackendError: backend 'dask' runs method 'floyd' only...
    """


class SemiringWarning(UserWarning):
    """A result rests on something unproved, or an input looks like a mistake.

    >>> import warnings
    >>> with warnings.catch_warnings(action="ignore", category=sd.SemiringWarning):
    ...     sd.min_plus.from_edges([("a", "b", 1)]).compute(method="dijkstra")["a", "b"]
    1.0
    """


def bad_argument(argument: str, needed: str, received: Any) -> InputError:
    return InputError(f"{argument} must be {needed}; got {brief(received)}")


def require(holds: object, argument: str, needed: str, received: Any) -> None:
    if not holds:
        raise bad_argument(argument, needed, received)


def suggest(word: Any, known: Iterable[Any]) -> str:
    close = difflib.get_close_matches(str(word), [str(option) for option in known], n=1)
    return f" Did you mean {close[0]!r}?" if close else ""


def require_choice(argument: str, value: Any, choices: Sequence[str]) -> str:
    if not isinstance(value, str) or value not in choices:
        error = bad_argument(argument, "one of " + ", ".join(map(repr, choices)), value)
        raise InputError(f"{error}.{suggest(value, choices)}")
    return value


def require_count(argument: str, value: Any, least: int) -> int:
    whole = isinstance(value, Integral) and not isinstance(value, bool)
    require(whole and value >= least, argument, f"a whole number of at least {least}", value)
    return int(value)


def require_flag(argument: str, value: Any) -> bool:
    require(type(value).__name__ == "bool", argument, "True or False", value)  # NumPy's bool has the same name
    return bool(value)


def warn(message: str) -> None:
    """Warn, pointing at the first line outside the library."""
    files = (frame.f_code.co_filename for frame, _ in traceback.walk_stack(sys._getframe()))
    level = next((depth for depth, file in enumerate(files, 1) if not file.startswith(PACKAGE_DIRECTORY)), 1)
    warnings.warn(message, SemiringWarning, stacklevel=level)
