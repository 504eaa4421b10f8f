"""Picks the cheapest method whose laws are proved and whose conditions the data meet."""

from __future__ import annotations

import math
from collections.abc import Collection
from dataclasses import dataclass, field

from .._backends.query import Query
from .._errors import BackendError, InputError, LawError, LimitError, SemiringError
from .._laws.report import REFUTED
from .._matrix.cells import SetCells
from .._system import fits_in_memory, size_text
from . import costs
from .conditions import COMPOSES, has_numbers
from .context import Context
from .methods import BY_NAME, TABLE, Method

TINY = 100  # nodes; below this, choosing would take longer than closing
_TINY_IN_PYTHON = 48  # nodes; up to this, the reference closes the whole matrix even for one row
_FOR_SETS = ("frontier", "spfa", "floyd_warshall")


@dataclass
class Choice:
    method: Method
    gpu: bool = False
    flips: bool = False  # search backwards from the columns
    seconds: float = 0.0
    rejected: dict[str, str] = field(default_factory=dict)


def workspace(method: Method, query: Query) -> int:
    """Bytes needed beside the result."""
    cut = query.shape != (query.n, query.n)
    copies = {"floyd_warshall": cut, "squaring": 1 + cut}.get(method.name, 2 + cut) * method.whole
    return int(copies * query.n**2 * query.cells.item_size)


def obstacle(method: Method, query: Query, context: Context, known: bool = True) -> SemiringError | None:
    """Why the method may not run, if it may not. `known` is whether the entries can be looked at yet."""
    algebra, sets = query.cells.algebra, isinstance(query.cells, SetCells)
    for name in () if sets and method.name == "frontier" else method.laws:
        if not algebra._holds(name, context.assumed):
            law = algebra._law(name)
            detail = (
                f"which fails. {law.worked}"
                if law.status == REFUTED
                else f"which is unknown. Vouch for it with assume={[name]!r}."
            )
            return LawError(f"it needs the law {name} ({law.statement}), {detail}", law)
    if sets and method.name not in _FOR_SETS:
        return InputError("it needs elements of a fixed size, and these are sets")
    if sets and (context.backend == "cupy" or (context.backend == "numba" and method.whole)):
        return BackendError(f"backend {context.backend!r} has no such kernel for elements that are sets")
    if context.backend == "cupy" and (method.gpu is None or query.through_cycles):
        return BackendError("backend 'cupy' has no kernel for it")
    if method.name != "floyd_warshall" and query.cells.dtype == "object" and not has_numbers(query):
        return InputError("it compares entries, and these hold symbols")
    for condition in method.conditions:
        if condition.reads_entries and not known:
            return InputError(f"it needs that {condition.met}, which is known only once the operand is computed")
        if not condition.test(query, context):
            return InputError(condition.unmet)
    if (needed := workspace(method, query)) and not fits_in_memory(needed):
        return LimitError(f"it needs {size_text(needed)} for the whole dense matrix")
    return None


def _refusal(text: str, cause: SemiringError) -> SemiringError:
    return LawError(text, cause.law) if isinstance(cause, LawError) else type(cause)(text)


def _obvious(query: Query, context: Context) -> str | None:
    if isinstance(query.cells, SetCells):
        return "floyd_warshall" if context.backend == "python" else "frontier"
    everything = query.rows is None and query.columns is None
    if context.backend == "python" and (everything or query.n <= _TINY_IN_PYTHON) and COMPOSES.test(query, context):
        return "floyd_warshall"
    return "floyd_warshall" if everything and query.n <= TINY and COMPOSES.test(query, context) else None


def choose(query: Query, context: Context, excluded: Collection[str] = (), known: bool = True) -> Choice:
    name = _obvious(query, context) if context.method == "auto" else context.method
    if name is None or (name in excluded and context.method == "auto"):
        choice = _cheapest(query, context, excluded, known)
    else:
        choice = Choice(BY_NAME[name])
        if problem := obstacle(choice.method, query, context, known):
            raise _refusal(
                f"method {name!r} is refused for this closure over {query.cells.algebra.name!r}: {problem}", problem
            )
        if query.n > TINY and not isinstance(query.cells, SetCells):
            choice.seconds = (choice.method.least_cost or choice.method.cost)(costs.Size(query, context))
    method = choice.method
    compiles = not isinstance(query.cells, SetCells) and query.cells.dtype != "object"
    choice.gpu = context.backend == "cupy" or (
        compiles
        and method.gpu is not None
        and not query.through_cycles
        and context.wants_gpu(choice.seconds, query.graph)
    )
    choice.flips = query.flips and not method.whole
    if context.dry:
        for other in TABLE:
            if other is not method and other.name not in choice.rejected:
                fallback = (
                    f"method={name!r} was asked for" if context.method != "auto" else "it would be no faster here"
                )
                choice.rejected[other.name] = str(obstacle(other, query, context, known) or fallback)
    return choice


def _cheapest(query: Query, context: Context, excluded: Collection[str], known: bool) -> Choice:
    size, best, problems = costs.Size(query, context), None, {}
    seconds = {method.name: (method.least_cost or method.cost)(size) for method in TABLE if method.name not in excluded}
    if query.graph.on_device and COMPOSES.test(query, context):
        seconds["floyd_warshall"] = 0  # any other method would first fetch the matrix
    # Conditions are tested cheapest method first, and only while a method could still win.
    for name in sorted(seconds, key=lambda name: (BY_NAME[name].least_cost is not None, seconds[name])):
        method = BY_NAME[name]
        if seconds[name] < size.bound or context.dry:
            if problem := obstacle(method, query, context, known):
                problems[name] = problem
                continue
            if method.least_cost and known and seconds[name] < size.bound:
                seconds[name] = method.cost(size)
            if seconds[name] < size.bound:
                best, size.bound = method, seconds[name]
    if best is None:
        causes = {
            name: problem for name, problem in problems.items() if COMPOSES not in BY_NAME[name].conditions
        } or problems
        listing = "".join(f"\n  {name}: {problem}" for name, problem in causes.items())
        cause = max(causes.values(), key=lambda x: (isinstance(x, BackendError), isinstance(x, LawError)))
        raise _refusal(f"no method can compute this closure over {query.cells.algebra.name!r}:{listing}", cause)
    rejected = {name: str(problem) for name, problem in problems.items()}
    for name in [name for name in seconds if name not in rejected and name != best.name] if context.dry else ():
        ratio = seconds[name] / max(size.bound, 1e-12)
        slower = (
            f"it is estimated to take {ratio:,.{0 if ratio > 10 else 1}f} times as long"
            if ratio > 1.1
            else "it would be no faster here"
        )
        rejected[name] = "its fill is too high for it to pay" if math.isinf(ratio) else slower
    return Choice(best, seconds=size.bound, rejected=rejected)
