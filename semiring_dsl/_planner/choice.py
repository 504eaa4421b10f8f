"""Picks the cheapest method whose laws are proved and whose conditions the data meet."""

import math
from collections.abc import Callable
from typing import NamedTuple

from .._backends import Backend, Code, Query
from .._errors import BackendError, InputError, LawError, LimitError, SemiringError
from .._laws import REFUTED
from .._system import fits_in_memory, size_text
from . import costs
from .conditions import COMPOSES, has_numbers
from .context import Context
from .methods import METHODS, USUAL, USUAL_FOR_SETS, Method

TINY = 100  # nodes; below this, choosing would take longer than closing
_TINY_IN_PYTHON = 48  # nodes; up to this, the reference closes the whole matrix even for one row

Admits = Callable[[Method], bool] | None  # narrows a free choice


class Choice(NamedTuple):
    method: Method
    seconds: dict[str, float]  # as estimated
    problems: dict[str, SemiringError]  # of the methods that were looked into
    named: bool = False

    def rejected(self) -> dict[str, str]:
        def why(name: str) -> str:
            ratio = self.seconds.get(name, 0) / max(self.seconds.get(self.method.name, 1), 1e-12)
            if name in self.problems or self.named:
                return str(self.problems.get(name, f"method={self.method.name!r} was asked for"))
            if METHODS[name].waives:
                return "it runs only when named"
            if math.isinf(ratio):
                return "its fill is not known to be low enough for it to pay"
            slower = f"it is estimated to take {ratio:,.{0 if ratio > 10 else 1}f} times as long"
            return slower if ratio > 1.1 else "it would be no faster here"

        return {name: why(name) for name in METHODS if name != self.method.name}


def workspace(method: Method, query: Query) -> int:
    """Bytes needed beside the result."""
    copies = 0 if method.copies is None else method.copies + (query.shape != (query.n, query.n))
    return int(copies * query.n**2 * query.cells.item_size)


def code_for(method: Method, query: Query, backend: Backend) -> Code | None:
    if backend.on_device:
        return method.gpu if query.cells.fixed and not query.through_cycles else None
    return method.cpu if query.cells.fixed else getattr(method, query.cells.held)


def laws_for(method: Method, query: Query) -> tuple[str, ...]:
    code = getattr(method, query.cells.held, None)
    return method.laws if code is None or code.laws is None else code.laws


def obstacle(method: Method, query: Query, context: Context) -> SemiringError | None:
    """Why the method may not run, if it may not."""
    cells, backend = query.cells, context.backend
    if not cells.fixed and not getattr(method, cells.held):
        return InputError(f"it needs elements of a fixed size, and these are {cells.held}")
    for name in laws_for(method, query):
        if not cells.algebra._holds(name, context.assumed):
            law = cells.algebra._law(name)
            unknown = f"which is unknown. Vouch for it with assume={[name]!r}."
            detail = f"which fails. {law.worked}" if law.status == REFUTED else unknown
            return LawError(f"it needs the law {name} ({law.statement}), {detail}", law)
    code = code_for(method, query, backend)
    if not code or not (code.kernels or backend.may_interpret):
        what = "kernel for it" if cells.fixed else f"such kernel for elements that are {cells.held}"
        able = "'numba' or 'python'" if (ours := code_for(method, query, backend.host)) and ours.kernels else "'python'"
        return BackendError(f"backend {backend.name!r} has no {what}; use {able}")
    if not method.symbols and not has_numbers(query):
        return InputError("it compares entries, and these hold symbols")
    for condition in method.conditions:
        if condition.reads_entries and not query.graph.known:
            return InputError(f"it needs that {condition.met}, which is known only once the operand is computed")
        if not condition.test(query, context):
            return condition.error(condition.unmet + condition.detail(query))
    if (needed := workspace(method, query)) and not fits_in_memory(needed):
        return LimitError(f"it needs {size_text(needed)} for the whole dense matrix")
    return None


def _refusal(text: str, cause: SemiringError) -> SemiringError:
    return LawError(text, cause.law) if isinstance(cause, LawError) else type(cause)(text)


def _obvious(query: Query, context: Context) -> Method | None:
    interprets, everything = context.backend.interprets, query.rows is None and query.columns is None
    if not query.cells.fixed:
        whole = COMPOSES.test(query, context) and (interprets or query.cells.held == "objects")
        return USUAL if whole else USUAL_FOR_SETS
    small = (everything or query.n <= _TINY_IN_PYTHON) if interprets else (everything and query.n <= TINY)
    return USUAL if small and COMPOSES.test(query, context) else None


def choose(query: Query, context: Context, admits: Admits = None) -> Choice:
    named, method = context.row is not None, context.row or _obvious(query, context)
    if method is None or (admits and not named and not admits(method)):
        choice = _cheapest(query, context, admits)
    elif problem := obstacle(method, query, context):
        name = query.cells.algebra.name
        raise _refusal(f"method {method.name!r} is refused for this closure over {name!r}: {problem}", problem)
    else:
        choice = Choice(method, {}, {}, named)
        if query.n > TINY and query.cells.fixed:
            choice.seconds[method.name] = (method.least_cost or method.cost)(costs.Size(query, context))
    for other in METHODS.values() if context.session.dry else ():
        if other is not choice.method and not other.waives and (problem := obstacle(other, query, context)):
            choice.problems[other.name] = problem
    return choice


def _cheapest(query: Query, context: Context, admits: Admits) -> Choice:
    size, best, problems = costs.Size(query, context), None, {}
    seconds = {x.name: (x.least_cost or x.cost)(size) for x in filter(admits, METHODS.values()) if not x.waives}
    if query.graph.on_device and COMPOSES.test(query, context):
        seconds[USUAL.name] = 0  # any other method would first fetch the matrix
    # Conditions are tested cheapest method first, and only while a method could still win.
    for name in sorted(seconds, key=lambda name: (METHODS[name].least_cost is not None, seconds[name])):
        method = METHODS[name]
        if seconds[name] < size.bound:
            if problem := obstacle(method, query, context):
                problems[name] = problem
                continue
            if method.least_cost and query.graph.known:
                seconds[name] = method.cost(size)
            if seconds[name] < size.bound:
                best, size.bound = method, seconds[name]
    if best is None:
        causes = {name: x for name, x in problems.items() if COMPOSES not in METHODS[name].conditions} or problems
        listing = "".join(f"\n  {name}: {problem}" for name, problem in causes.items())
        cause = max(causes.values(), key=lambda x: (isinstance(x, BackendError), isinstance(x, LawError)))
        raise _refusal(f"no method can compute this closure over {query.cells.algebra.name!r}:{listing}", cause)
    return Choice(best, seconds, problems)
