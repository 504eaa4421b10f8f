"""What every algebra offers: its laws, and the matrices over it."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Hashable, Iterable, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from numbers import Real as RealNumber
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from .. import _upward
from .._errors import InputError, LawError, bad_argument, require, suggest, warn
from .._examples import example
from .._laws import DEFAULT_TIMEOUT, PROPERTIES, PROVED, REFUTED, UNKNOWN, Law, Report
from .._scalar import Carrier

if TYPE_CHECKING:
    from .._matrix.matrix import Matrix

Weight = str | int | Iterable[str | int] | Mapping[str, str | int] | Callable[..., Any] | None
DTYPES = ("float64", "float32", "int64", "int32", "bool", "object")
T = TypeVar("T")


def dtype_name(dtype: Any) -> str:
    with suppress(TypeError):
        if (name := np.dtype(dtype).name) in DTYPES:
            return name
    raise bad_argument("dtype", "one of " + ", ".join(DTYPES), dtype)


def described(law: Any, name: str | None) -> tuple[str, str, list[str]]:
    """The name, the statement and the variables of a user's own law."""
    require(callable(law), "law", "a function that returns True or False", law)
    variables = [x.name for x in inspect.signature(law).parameters.values() if x.default is x.empty]
    name = name or getattr(law, "__name__", "law").replace("<lambda>", "law")
    return name, f"claimed for all {', '.join(variables)}", variables


class Algebra(_upward.Typeset):
    """The base of Semiring, Hemiring, Action and the set-valued algebras.

    >>> isinstance(sd.min_plus, sd.Algebra), isinstance(sd.gain_front, sd.Algebra)
    (True, True)
    """

    _acts = False  # whether weights act on labels of another kind
    _has_one = True
    _rate: Any = None  # if it is ordinary arithmetic in other coordinates
    _theorem = ""  # what the axioms follow from, where they are not proved directly
    _fewer_terms = ""  # advice for when a result outgrows max_terms
    _edge_carrier: Carrier  # of what one edge carries
    zero: Any

    def __init__(self, name: str, assume: Iterable[str] = ()) -> None:
        require(isinstance(name, str), "name", "a string", name)
        self.name = name
        self._verdicts: dict[str, Law] = {}
        self._cleared: set[Any] = set()
        self._warned: set[str] = set()
        self._derived: dict[Any, Any] = {}
        self._assumed = self._law_set(assume)

    def _once(self, key: Any, make: Callable[[], T]) -> T:
        """What a later layer works out from the operations is kept with them."""
        return self._derived[key] if key in self._derived else self._derived.setdefault(key, make())

    # What each kind of algebra supplies.

    def plus(self, a: Any, b: Any) -> Any:
        """a ⊕ b."""
        raise NotImplementedError

    @cached_property
    def _law_names(self) -> tuple[str, ...]:
        raise NotImplementedError

    @cached_property
    def _digest(self) -> str:
        """Equal for two algebras that compute the same, whatever they are called."""
        raise NotImplementedError

    def _decide(self, name: str, timeout: float) -> Law:
        raise NotImplementedError

    def _rounding_note(self, dtype: str) -> str:
        raise NotImplementedError

    def _remedy(self, law: Law) -> str:
        """What a user might do about a refuted axiom."""
        return ""

    # Laws.

    @example('sd.min_plus.verify()["idempotent"].status', "'proved'")
    def verify(self, *, dtype: Any = "float64", timeout: float | None = None, assume: Iterable[str] = ()) -> Report:
        """Decide every axiom and property, giving each prover `timeout` seconds a law."""
        dtype, assumed = dtype_name(dtype), self._law_set(assume)
        if timeout is not None:
            seconds = isinstance(timeout, RealNumber) and 0 < float(timeout) < 1e6
            require(seconds, "timeout", "a positive number of seconds", timeout)
            for name in self._law_names:
                if name not in self._verdicts or self._verdicts[name].status == UNKNOWN:
                    self._verdicts[name] = self._decide(name, float(timeout))
        laws = [self._law(name, assumed) for name in self._law_names]
        notes = filter(None, [self._theorem, self._rounding_note(dtype)])
        return Report(f"{self._kind} {self.name!r}", laws, notes)

    @property
    def _kind(self) -> str:
        return "Action" if self._acts else "Semiring" if self._has_one else "Hemiring"

    @cached_property
    def _axiom_names(self) -> tuple[str, ...]:
        return tuple(name for name in self._law_names if name not in PROPERTIES)

    def _axioms_but(self, waived: tuple[str, ...]) -> tuple[str, ...]:
        return tuple([name for name in self._axiom_names if name not in waived])

    def _law_set(self, assume: Iterable[str] | None) -> frozenset[str]:
        require(assume is None or isinstance(assume, Iterable), "assume", "a list of law names", assume)
        names = [assume] if isinstance(assume, str) else list(assume or ())
        for name in names:
            if name not in self._law_names:
                error = bad_argument("assume", "names of laws from " + ", ".join(self._law_names), name)
                raise InputError(f"{error}.{suggest(name, self._law_names)}")
        return frozenset(names)

    def _law(self, name: str, assumed: frozenset[str] = frozenset()) -> Law:
        if (law := self._verdicts.get(name)) is None:
            law = self._verdicts[name] = self._decide(name, DEFAULT_TIMEOUT)
        if law.status == UNKNOWN and (name in assumed or name in self._assumed):
            return replace(law, assumed=True)
        return law

    def _holds(self, name: str, assumed: frozenset[str] = frozenset()) -> bool:
        """Whether an algorithm may rely on the law: it is proved, or unknown and vouched for."""
        if name not in self._verdicts and name not in self._law_names:
            return False
        law = self._law(name, assumed)
        return law.status == PROVED or law.assumed

    def _require(self, names: tuple[str, ...], purpose: str, assumed: frozenset[str] = frozenset()) -> None:
        """Refuse `purpose` if one of the laws is refuted, and warn once about those not proved."""
        if names in self._cleared:
            return
        laws = [self._law(name, assumed) for name in names if name in self._law_names]
        for law in laws:
            if law.status == REFUTED:
                cause = f"{purpose} over {self.name!r} would be unsound, since this law fails:\n{law!r}"
                raise LawError(cause + self._remedy(law), law)
        doubtful = [law.name for law in laws if law.status == UNKNOWN and not law.assumed]
        if not self._warned.issuperset(doubtful):
            self._warned.update(doubtful)
            doubt = f"{', '.join(doubtful)} could be neither proved nor refuted for {self.name!r}"
            advice = "Try verify(timeout=60), or vouch" if self._edge_carrier.leaves else "Vouch"
            warn(f"{doubt}, so results may be wrong. {advice} with assume={doubtful!r}.")
        if all(laws):
            self._cleared.add(names)

    # Matrices.

    def from_edges(
        self, edges: Iterable[Any], *, nodes: Iterable[Hashable] | None = None, directed: bool | None = None,
        dtype: Any = None, weight: Weight = None, missing: str = "raise",
    ) -> Matrix:  # fmt: skip
        """A matrix from (source, target, weight) triples, pairs, or a NetworkX edge view. Parallel edges merge with ⊕.

        `nodes` fixes the order of the labels, and may add isolated ones. Edges are one-way, unless `directed=False`
        or they are those of an undirected graph. `weight` and `missing` are as for `matrix`.

        >>> sd.min_plus.from_edges([("a", "b", 4), ("a", "b", 3)], directed=False)["b", "a"]
        3.0
        """
        request = _upward.request.Request(self, weight, None, None, directed, nodes, None, dtype, missing)
        return _upward.convert.from_edges(request, edges)

    def matrix(
        self, data: Any, *, weight: Weight = None, absent: Any = None, dtype: Any = None,
        nodes: Iterable[Hashable] | None = None, source: str | None = None, target: str | None = None,
        directed: bool | None = None, missing: str = "raise",
    ) -> Matrix:  # fmt: skip
        """A matrix from an array, a graph, a table, a dict of arrays by field, or another algebra's matrix.

        `weight` names the edge attributes or columns to read, or is a function of them. `absent` is a value that means
        "no edge", and `missing="drop"` leaves out edges with no weight. `source`, `target` and `directed` describe a
        table of edges.

        >>> sd.min_plus.matrix([[0, 2], [0, 0]], absent=0, nodes=["a", "b"])["b", "a"]
        inf
        """
        request = _upward.request.Request(self, weight, source, target, directed, nodes, absent, dtype, missing)
        return _upward.convert.from_data(request, data)

    def vector(self, data: Any, *, nodes: Iterable[Hashable] | None = None, dtype: Any = None) -> Matrix:
        """A matrix with one side, from a dict by label, a Series or a 1-D array. What is left out is zero.

        >>> A = sd.min_plus.from_edges([("a", "b", 5), ("b", "c", 1), ("d", "c", 3)])
        >>> y = (sd.min_plus.vector({"a": 0, "d": 2}) @ A.star()).compute()
        >>> y["c"], y.path("c")
        (5.0, ['d', 'c'])
        """
        return _upward.edges.vector(self, data, nodes, dtype)

    @example("sd.min_plus.identity(2).to_numpy().tolist()", "[[0.0, inf], [inf, 0.0]]")
    def identity(self, nodes: int | Iterable[Hashable], *, dtype: Any = None) -> Matrix:
        """The matrix with `one` on its diagonal."""
        return _upward.edges.identity(self, nodes, dtype)
