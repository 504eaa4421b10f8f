"""Verdicts, the report that collects them, and what it says of the gap between proofs and machine numbers."""

import textwrap
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from .. import _upward
from .._errors import suggest
from .._scalar import element_text, ir
from .axioms import PROPERTIES

PROVED, REFUTED, UNKNOWN = "proved", "refuted", "unknown"
_ORDER_ONLY = {"input", "const", "min", "max", "lt", "le", "eq", "and", "or", "not", "select", "parameter"}
_FLOATS = {"float64": ("16", "2⁵³", "1.8e308"), "float32": ("7", "2²⁴", "3.4e38")}


@dataclass(frozen=True)
class CounterexampleGraph(_upward.Saved):
    """A graph on which merging routes early, as every closure does, changes the answer.

    >>> law = sd.lexicographic(width=sd.max_min, length=sd.min_plus).verify()["right_distributive"]
    >>> law.graph.closure == law.graph.best
    False
    """

    edges: list[tuple[str, str, Any]]
    source: str
    target: str
    closure: Any  # what a closure would return from source to target
    best: Any  # the ⊕ of the paths themselves

    def __str__(self) -> str:
        arcs = ", ".join(f"{tail}→{head}: {element_text(weight)}" for tail, head, weight in self.edges)
        closure, best = element_text(self.closure), element_text(self.best)
        return f"On {arcs}, a closure gives {closure} from {self.source} to {self.target}, but the paths give {best}."


@dataclass(frozen=True, repr=False)
class Law(_upward.Typeset):
    """One law's verdict: `status` is "proved", "refuted" or "unknown", and `method` says how it was reached.

    >>> law = sd.lexicographic(width=sd.max_min, length=sd.min_plus).verify()["right_distributive"]
    >>> law.status, sorted(law.counterexample)
    ('refuted', ['a', 'b', 'c'])
    """

    name: str
    statement: str
    status: str
    method: str
    counterexample: dict[str, Any] | None = None
    sides: dict[str, Any] = field(default_factory=dict)  # the terms of the law, evaluated at the counterexample
    graph: CounterexampleGraph | None = None
    assumed: bool = False
    _query: Callable[[], str] | None = field(default=None, compare=False)

    @property
    def smtlib(self) -> str | None:
        """The query that z3 decided, for any SMT solver to check: unsat means proved. None for other methods."""
        return self._query() if self._query else None

    @property
    def latex(self) -> str:
        return str(_upward.latex.render(self))

    @property
    def worked(self) -> str:
        """The counterexample in words, or an empty string."""
        if self.counterexample is None:
            return ""
        at = [f"{name} = {element_text(value)}" for name, value in self.counterexample.items()]
        sides = [f"{name} = {element_text(value)}" for name, value in self.sides.items()]
        return (f"At {', '.join(at)}: " if at else "") + (", while ".join(sides) or "it is false") + "."

    @property
    def verdict(self) -> str:
        if self.status == UNKNOWN:
            why = "a side condition is not proved" if self.method == "theorem" else "sampling found no flaw"
            return "unknown, assumed by you" if self.assumed else f"unknown: {why}"
        return f"{self.status} by {self.method}"

    def __bool__(self) -> bool:
        return self.status == PROVED

    def __repr__(self) -> str:
        lines = [f"{self.name}: {self.statement}  [{self.verdict}]", self.worked, str(self.graph or "")]
        return "\n  ".join(filter(None, lines))


class Report(_upward.Displayed, Mapping[str, Law]):
    """The verdicts on an algebra, by the name of each law.

    >>> report = sd.min_plus.verify()
    >>> report.ok, report["idempotent"].status
    (True, 'proved')
    """

    def __init__(self, title: str, laws: Iterable[Law], notes: Iterable[str] = ()) -> None:
        self.title = title
        self.notes = tuple(notes)
        self._laws = {law.name: law for law in laws}

    @property
    def axioms(self) -> list[Law]:
        return [law for law in self.values() if law.name not in PROPERTIES]

    @property
    def properties(self) -> list[Law]:
        return [law for law in self.values() if law.name in PROPERTIES]

    @property
    def ok(self) -> bool:
        """Whether every axiom is proved."""
        return all(self.axioms)

    @property
    def summary(self) -> str:
        open_laws = [law for law in self.axioms if not law]
        return ", ".join(f"{law.name} is {law.status}" for law in open_laws) or "every axiom is proved"

    def __getitem__(self, name: str) -> Law:
        if name not in self._laws:
            raise KeyError(f"no law {name!r} here; the laws are {', '.join(self)}.{suggest(name, self)}")
        return self._laws[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._laws)

    def __len__(self) -> int:
        return len(self._laws)

    def __bool__(self) -> bool:
        return self.ok

    def __repr__(self) -> str:
        lines = [f"{self.title}: {self.summary}"]
        width = max(map(len, self), default=0)
        for heading, laws in (("Axioms", self.axioms), ("Properties", self.properties)):
            lines += [heading] * bool(laws)
            for law in laws:
                lines.append(f"  {law.name:<{width}}  {law.verdict}")
                lines += [f"      {detail}" for detail in (law.worked, law.graph) if detail]
        return "\n".join([*lines, *(textwrap.fill(note, 100) for note in self.notes)])


def rounding_note(kinds: Sequence[str], functions: Iterable[ir.Function], dtype: str) -> str:
    used = frozenset().union(*(function.operations for function in functions))
    sentences = ["Proofs are over exact numbers."]
    if dtype == "object":
        sentences.append("With dtype=object, integers and fractions stay exact.")
    elif used <= _ORDER_ONLY:
        sentences.append(f"These operations only compare and choose, so {dtype} adds no error to the inputs.")
    else:
        if dtype in _FLOATS and ir.REAL in kinds:
            digits, whole, largest = _FLOATS[dtype]
            sentences.append(
                f"In {dtype}, arithmetic rounds to about {digits} digits: methods may differ in the last of them, "
                "and a tie may be missed. A cycle that is neutral but for rounding counts as neutral. "
                f"Whole numbers are exact up to {whole}, and a result beyond {largest} becomes infinite."
            )
        if dtype not in _FLOATS or ir.INT in kinds:
            sentences.append("Integers are exact and never wrap: an overflow of int64 is a LimitError.")
    return " ".join(sentences)
