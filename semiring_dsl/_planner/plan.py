"""What was decided for each step of an expression, and the plan that users read."""

import textwrap
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from .. import _upward
from .._algebra import Algebra
from .._examples import example
from .._laws import Law
from .._system import size_text


class Decision(NamedTuple):
    method: str
    reasons: Sequence[str]
    laws: tuple[str, ...] = ()  # those that it rests on
    memory: int = 0  # bytes
    launch: Any = None  # it has a description and a source
    rejected: Callable[[], dict[str, str]] = dict  # put into words only if someone asks
    rank: int = 1  # the last step of the highest rank is the main one

    @property
    def backend(self) -> str:
        return self.launch.description[0] if self.launch else "numpy"


class Account(NamedTuple):
    """The decisions for a whole expression."""

    steps: list[tuple[str, Decision]]
    rewrites: Mapping[str, tuple[str, ...]]  # each with the laws that it rests on

    @property
    def main(self) -> Decision:
        return max((decision for _, decision in reversed(self.steps)), key=lambda decision: decision.rank)


@example('A.star().explain(method="dijkstra").method', "'dijkstra'")
@dataclass(repr=False)
class Plan(_upward.Displayed):
    """How an expression is computed, and why.

    `method`, `backend` and `source` describe the main step: the last closure, or else the last product.
    """

    formula: str
    method: str
    backend: str
    source: str
    memory: int  # bytes
    reasons: list[str]
    laws: list[Law] = field(default_factory=list)  # those that it relies on
    rejected: dict[str, str] = field(default_factory=dict)
    steps: list[str] = field(default_factory=list)

    @property
    def assumed(self) -> list[str]:
        return [law.name for law in self.laws if law.assumed]

    @property
    def headline(self) -> str:
        return f"{self.method} on {self.backend}, in about {size_text(self.memory)}"

    def __repr__(self) -> str:
        sections = {
            "Why": self.reasons,
            "Not chosen": [f"{name}: {why}" for name, why in self.rejected.items()],
            "Steps": self.steps if len(self.steps) > 1 else [],
        }
        lines = [f"Plan for {self.formula}: {self.headline}"]
        for heading, items in sections.items():
            lines += [heading] * bool(items)
            lines += [textwrap.fill(item, 110, initial_indent="  - ", subsequent_indent="    ") for item in items]
        return "\n".join([*lines, *["The generated code is in .source."] * bool(self.source)])


class Explained:
    """A list or tuple that can say how it was found. It is saved and pickled as a plain one."""

    _explain: Callable[[], Plan]

    @example("sd.routing.cycle_mean(A).explain().method", "'howard'")
    def explain(self) -> Plan:
        """How this was found."""
        return self._explain()

    def __reduce__(self: Any) -> tuple[Any, ...]:
        return (list, (list(self),)) if isinstance(self, list) else (tuple, (tuple(self),))


def plan_of(formula: str, account: Account, algebra: Algebra, assumed: frozenset[str]) -> Plan:
    main = account.main
    names = dict.fromkeys(main.laws + sum(account.rewrites.values(), ()))
    laws = [algebra._law(name, assumed) for name in names if name in algebra._law_names]
    verdicts = {
        "Proved, and relied on": [law.name for law in laws if law],
        "Not proved, but assumed by you": [law.name for law in laws if law.assumed],
        "Unknown, so the result may be wrong": [law.name for law in laws if not law and not law.assumed],
    }
    reasons = [
        *main.reasons[:1],
        *(f"{verdict}: {', '.join(listed)}." for verdict, listed in verdicts.items() if listed),
        *main.reasons[1:],
        *(main.launch.description[1:] if main.launch else ()),
        *account.rewrites,
    ]
    steps = [line + f": {x.method} on {x.backend}" * bool(x.rank) for line, x in account.steps if line]
    memory = sum(x.memory for _, x in account.steps if x.rank) or main.memory
    source = main.launch.source if main.launch else ""
    return Plan(formula, main.method, main.backend, source, memory, reasons, laws, main.rejected(), steps)
