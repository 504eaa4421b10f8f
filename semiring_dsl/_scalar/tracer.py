"""Turns an ordinary Python function into IR by running it once for each outcome of its tests."""

from __future__ import annotations

import inspect
import linecache
import math
import random
import traceback
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import Any

import numpy as np

from .._errors import PACKAGE_DIRECTORY, TraceError, bad_argument, brief
from . import ir
from .arrays import is_symbolic
from .carriers import Carrier, ShapeError, element_text
from .domain import Domain, Flat
from .traced import Traced, Untraceable, current, node_of

_MOST_RUNS = 5000
_MOST_TESTS = 250
_SPOT_CHECKS = 12


class _Run:
    """One run of the function. Tests follow the script, and those beyond it come out true."""

    def __init__(self, script: list[bool], choices: dict[ir.Node, list[Any] | None]) -> None:
        self.script, self.choices = script, choices
        self.outcomes: dict[ir.Node, bool] = {}
        self.known: dict[ir.Node, Any] = {}
        self.tests = 0

    def decide(self, condition: ir.Node) -> bool:
        self.tests += 1
        if self.tests > _MOST_TESTS:
            raise Untraceable(
                "the number of steps here depends on the values, so tracing would never end. "
                "Write a closed form, or loop a fixed number of times, as in `for _ in range(3)`."
            )
        if condition.op == "not":
            return not self.decide(condition.args[0])
        if condition.op == "eq":
            condition = ir.apply("eq", *(self.known.get(arg, arg) for arg in condition.args))
        if condition.op == "const":
            return bool(condition.value)
        if condition not in self.outcomes:
            depth = len(self.outcomes)
            outcome = self.outcomes[condition] = self.script[depth] if depth < len(self.script) else True
            if outcome and condition.op == "eq":
                self.known.update((x, y) for x, y in (condition.args, condition.args[::-1]) if y.op == "const")
        return self.outcomes[condition]

    def concrete(self, node: ir.Node, purpose: str) -> Any:
        if node.op == "const":
            return node.value
        if node.kind == ir.BOOL:
            return self.decide(node)
        choices = self.choices.get(node)
        if choices is None:
            raise Untraceable(
                f"a traced number cannot be {purpose}, unless it is an argument from a small "
                "Integer(low, high). Use arithmetic, or `if` and comparisons."
            )
        value = next((x for x in choices[:-1] if self.decide(ir.apply("eq", node, ir.const(x)))), choices[-1])
        self.known[node] = ir.const(value)
        return value


class Operation:
    """A user's function with its trace. Only the trace is pickled."""

    def __init__(
        self,
        function: ir.Function,
        domains: Sequence[Domain],
        result: Carrier,
        python: Callable[..., Any] | None = None,
    ) -> None:
        self.function, self.domains, self.result, self.python = function, tuple(domains), result, python

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "python": None}

    def as_written(self, *elements: Flat) -> Flat:
        """Call the user's own function, not its trace."""
        if self.python is None:
            return self.function(*elements)
        arguments = [d.carrier.assemble(iter(e)) for d, e in zip(self.domains, elements, strict=True)]
        with np.errstate(all="ignore"):
            return self.result.flatten(self.python(*arguments))


def trace(role: str, function: Any, domains: Sequence[Domain], result: Carrier, may_raise: bool = False) -> Operation:
    """Trace `function`. With `may_raise`, a branch that raises has an undefined result."""
    if is_symbolic(function) and hasattr(function, "signature"):
        from .symbolic import lambda_to_python

        function = lambda_to_python(function)
    if not callable(function):
        raise bad_argument(role, f"a function of {len(domains)} argument{'s' * (len(domains) != 1)}", function)
    elements = ir.inputs(*(domain.kinds for domain in domains))
    choices = {x: d.choices(i) for d, element in zip(domains, elements, strict=True) for i, x in enumerate(element)}
    runs = 0

    def run(script: list[bool]) -> tuple[list[ir.Node], ir.Element]:
        nonlocal runs
        runs += 1
        if runs > _MOST_RUNS:
            advice = "Replace some tests by numpy.minimum, numpy.maximum or numpy.where, which do not branch."
            raise _error(role, function, f"it has over {_MOST_RUNS} branches, or a loop with no fixed length. {advice}")
        state = _Run(script, choices)
        token = current.set(state)
        try:
            value = function(*(d.carrier.assemble(map(Traced, e)) for d, e in zip(domains, elements, strict=True)))
        except TraceError:
            raise
        except (Untraceable, Exception) as error:
            if may_raise and state.outcomes and isinstance(error, ArithmeticError | ValueError):
                return list(state.outcomes), ir.constants([math.nan] * len(result.leaves))
            cause = str(error) if isinstance(error, Untraceable) else f"it raised {type(error).__name__}: {error}"
            raise _error(role, function, cause, error) from None
        finally:
            current.reset(token)
        return list(state.outcomes), _returned(role, function, result, value)

    def merge(script: list[bool]) -> ir.Element:
        conditions, merged = run(script)
        for depth in reversed(range(len(script), len(conditions))):
            otherwise = merge([*script, *[True] * (depth - len(script)), False])
            merged = ir.choose(conditions[depth], merged, otherwise)
        return merged

    traced = ir.Function.of([kind for domain in domains for kind in domain.kinds], merge([]))
    operation = Operation(traced, domains, result, function)
    _spot_check(role, operation)
    return operation


def _returned(role: str, function: Any, result: Carrier, value: Any) -> ir.Element:
    try:
        nodes = [node_of(x) for x in result.flatten(value)]
        if None in nodes:
            raise ShapeError("numbers")
    except ShapeError as needed:
        raise _error(role, function, f"it must return {needed}, but returned {brief(value)}.") from None
    return tuple(
        node if leaf.kind == ir.BOOL else ir.as_number(node)
        for leaf, node in zip(result.leaves, nodes, strict=True)
        if node is not None
    )


def _spot_check(role: str, operation: Operation) -> None:
    """Catch what tracing cannot see, such as `isinstance`, `is` and random numbers."""
    chooser = random.Random(0)
    pools = [domain.small_elements for domain in operation.domains]
    for _ in range(_SPOT_CHECKS if all(pools) else 0):
        elements = [tuple(float(x) if isinstance(x, Fraction) else x for x in chooser.choice(pool)) for pool in pools]
        try:
            written = [float(x) for x in operation.as_written(*elements)]
            traced = [float(x) for x in operation.function(*elements)]
        except (ArithmeticError, ValueError, TypeError):
            continue  # the `closed` axiom reports undefined results
        if any(
            x == x and y == y and not math.isclose(x, y, abs_tol=1e-9) for x, y in zip(written, traced, strict=True)
        ):
            at = ", ".join(element_text(d.element(e)) for d, e in zip(operation.domains, elements, strict=True))
            cause = f"on actual numbers ({at}) it gives another result than when traced."
            advice = "Make it depend only on the values: no isinstance, `is`, random numbers or changing state."
            raise _error(role, operation.python, f"{cause} {advice}")


def _error(role: str, function: Any, cause: str, raised: BaseException | None = None) -> TraceError:
    frames = traceback.extract_tb(raised.__traceback__) if raised else traceback.StackSummary()
    code = getattr(inspect.unwrap(function), "__code__", None)
    places = [(f.filename, f.lineno or 0) for f in frames if code and f.filename == code.co_filename][-1:]
    places += [(code.co_filename, code.co_firstlineno)] if code else []
    places += [(f.filename, f.lineno or 0) for f in reversed(traceback.extract_stack())]
    file, line = next((place for place in places if not place[0].startswith(PACKAGE_DIRECTORY)), places[0])
    return TraceError(
        f'cannot trace {role}: {cause}\n  File "{file}", line {line}\n    {linecache.getline(file, line).strip()}'
    )
