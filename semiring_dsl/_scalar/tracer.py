"""Turns an ordinary Python function into IR by running it once for each outcome of its tests."""

import inspect
import linecache
import math
import sys
import traceback
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import count, product, takewhile
from types import FrameType
from typing import Any, NamedTuple, NoReturn

import numpy as np

from .. import _upward
from .._errors import PACKAGE_DIRECTORY, TraceError, bad_argument, brief
from . import ir
from .arrays import is_symbolic, objects
from .capture import numbers_in, rebound, substitute
from .carriers import Bool, Carrier, Record, ShapeError
from .domain import Domain, Flat, is_number
from .finite import Digit, digits_of, width_of
from .numbers import readable
from .parameters import Parameter, Setting
from .side_by_side import first_difference
from .traced import Traced, Untraceable, current, node_of

_MOST_RUNS = 5000
_MOST_TESTS = 250
_MOST_CASES = 1 << 16  # of all the Finite arguments together
_UNDEFINED = (ArithmeticError, ValueError, LookupError)
_OUTCOME = Record(holds=Bool(), defined=Bool())

Place = tuple[str, int]  # a file and a line
Flatten = Callable[[Any], Flat]
Errors = tuple[type[Exception], ...]


class Run:
    """One run of the function. Tests follow the script, and those beyond it come out true."""

    def __init__(self, script: list[bool], choices: dict[ir.Node, list[Any] | None]) -> None:
        self.script, self.choices = script, choices
        self.outcomes: dict[ir.Node, bool] = {}
        self.known: dict[ir.Node, Any] = {}
        self.tests = 0
        self.refusal: tuple[str, list[Place]] | None = None
        self.doubted: tuple[str, list[Place]] | None = None
        self._caller = sys._getframe(1)

    def _frames(self) -> list[FrameType]:
        """Those of the traced code, innermost first."""
        frames = takewhile(lambda x: x is not self._caller, (x for x, _ in traceback.walk_stack(sys._getframe())))
        return [frame for frame in frames if not frame.f_code.co_filename.startswith(PACKAGE_DIRECTORY)]

    def _noted(self, cause: str) -> tuple[str, list[Place]]:
        return cause, [(frame.f_code.co_filename, frame.f_lineno) for frame in self._frames()]

    def refuse(self, cause: str) -> NoReturn:
        self.refusal = self.refusal or self._noted(cause)
        raise Untraceable(cause)

    def doubt(self, cause: str) -> None:
        """Refuse once the run has ended, unless it ends by raising."""
        self.doubted = self.doubted or self._noted(cause)

    def may_catch(self) -> bool:
        """Whether the code that is running could handle an exception."""
        return any(frame.f_code.co_exceptiontable for frame in self._frames())

    def decide(self, condition: ir.Node) -> bool:
        self.tests += 1
        if self.tests > _MOST_TESTS:
            advice = "Write a closed form, or loop a fixed number of times, as in `for _ in range(3)`."
            self.refuse(f"the number of steps here depends on the values, so tracing would never end. {advice}")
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
            unless = "unless it is an argument from a small Integer(low, high)"
            self.refuse(f"a traced number cannot be {purpose}, {unless}. Use arithmetic, or `if` and comparisons.")
        value = next((x for x in choices[:-1] if self.decide(ir.apply("eq", node, ir.const(x)))), choices[-1])
        self.known[node] = ir.const(value)
        return value


class Operation(NamedTuple):
    """The trace of a function. The function itself is never called again, so its outer variables stay as they were."""

    function: ir.Function
    domains: Sequence[Domain]
    result: Carrier


def trace(role: str, function: Any, domains: Sequence[Domain], result: Carrier, may_raise: bool = False) -> Operation:
    """A division by zero has an undefined result, and with `may_raise` so has any branch that raises."""

    def returned(value: Any) -> Flat:
        flat = result.flatten(value)
        if not all(type(x) is Traced or is_number(x) or isinstance(x, complex) for x in flat):
            raise ShapeError("numbers")
        return flat

    undefined = (math.nan,) * len(result.leaves)
    outputs = _trace(role, function, domains, returned, undefined, _UNDEFINED if may_raise else (ZeroDivisionError,))
    typed = [x if leaf.kind == ir.BOOL else ir.as_number(x) for leaf, x in zip(result.leaves, outputs, strict=True)]
    return Operation(ir.Function.of([kind for domain in domains for kind in domain.kinds], typed), domains, result)


def trace_test(role: str, function: Any, domains: Sequence[Domain]) -> Operation:
    """A predicate gives two truth values: whether it holds, and whether it answers at all rather than raising."""

    def returned(value: Any) -> Flat:
        (x,) = Bool().flatten(value)
        if type(x) is not Traced and not is_number(x):
            raise ShapeError("a truth value")
        return x != 0, True

    outputs = _trace(role, function, domains, returned, (False, False), _UNDEFINED)
    return Operation(ir.Function.of([kind for domain in domains for kind in domain.kinds], outputs), domains, _OUTCOME)


def _trace(
    role: str, function: Any, domains: Sequence[Domain], returned: Flatten, undefined: Flat, tolerated: Errors
) -> ir.Element:
    elements = ir.inputs(*(domain.kinds for domain in domains))
    if isinstance(function, ir.Function):  # a trace that was saved
        if len(function.kinds) != sum(map(len, elements)) or len(function.outputs) != len(undefined):
            raise bad_argument(role, "a trace that fits its carriers", function.kinds)
        return function.inline(*elements)
    if is_symbolic(function) and hasattr(function, "signature"):
        function = _upward.symbolic.lambda_to_python(function)
    if not callable(function):
        raise bad_argument(role, f"a function of {len(domains)} argument{'s' * (len(domains) != 1)}", function)
    choices = {x: d.choices(i) for d, element in zip(domains, elements, strict=True) for i, x in enumerate(element)}
    constants: list[Any] = []
    settings: dict[str, Setting] = {}
    fixed: dict[ir.Node, bool] = {}  # the digits of the Finite arguments, in the case in hand

    def seen(outer: Any) -> Any:
        constants.extend(numbers_in(outer))
        if type(outer) is not Parameter:
            return substitute(outer)
        settings[outer.name] = Setting(outer.name, outer.carrier)
        return Traced(ir.parameter(settings[outer.name]))

    watched = rebound(function, seen)

    def call(callee: Any, *flats: Sequence[Any]) -> Flat:
        arguments = [d.carrier.assemble(iter(flat)) for d, flat in zip(domains, flats, strict=True)]
        value = callee(*arguments)
        try:
            return returned(value)
        except ShapeError as needed:
            at = f" for {', '.join(map(brief, arguments))}" if len(fixed) == len(choices) else ""
            cause = f"it must return {needed}, but returned {brief(value)}{at}."
            raise _error(role, function, cause, offers=False) from None

    def run(script: list[bool], number: int) -> tuple[list[ir.Node], ir.Element]:
        if number > _MOST_RUNS:
            advice = "Replace some tests by numpy.minimum, numpy.maximum or numpy.where, which do not branch."
            raise _error(role, function, f"it has over {_MOST_RUNS} branches, or a loop with no fixed length. {advice}")
        state = Run(script, choices)
        token = current.set(state)
        try:
            flat = call(watched, *([fixed[x] if x in fixed else Traced(x) for x in element] for element in elements))
            state.refusal = state.refusal or state.doubted
        except (Untraceable, Exception) as error:
            if isinstance(error, TraceError) and not state.refusal:
                raise
            if not state.refusal and not ((state.outcomes or fixed) and isinstance(error, tolerated)):
                places = [(f.filename, f.lineno or 0) for f in reversed(traceback.extract_tb(error.__traceback__))]
                state.refusal = f"it raised {type(error).__name__}: {error}", places
            flat = undefined
        finally:
            current.reset(token)
        if state.refusal:
            raise _error(role, function, *state.refusal)
        return list(state.outcomes), tuple(node_of(x) or ir.const(math.nan) for x in flat)

    def merge(script: list[bool], runs: Iterator[int]) -> ir.Element:
        conditions, merged = run(script, next(runs))
        for depth in reversed(range(len(script), len(conditions))):
            otherwise = merge([*script, *[True] * (depth - len(script)), False], runs)
            merged = ir.choose(conditions[depth], merged, otherwise)
        return merged

    def case(digits: dict[ir.Node, bool]) -> ir.Element:
        fixed.update(digits)
        return merge([], count(1))

    def on_numbers(callee: Any, *flats: Flat) -> Flat:
        try:
            return call(callee, *flats)
        except (ArithmeticError, TraceError):
            raise
        except Exception as error:
            if str(error).startswith(("math domain", "expected a ")):  # where it is traced as NumPy's
                raise ArithmeticError from None
            return undefined

    outputs = _tabulated(case, list(choices), [leaf for d in domains for leaf in d.leaves], role, function)
    ours = str(getattr(function, "__module__", "")).startswith("semiring_dsl._algebra")  # the tests run those
    if not (ours or inspect.isbuiltin(function) or type(function).__name__ == "ufunc"):
        traced = ir.Function.of([kind for domain in domains for kind in domain.kinds], outputs)
        values = {name: (Domain(x.carrier).small_elements or [(0,)])[:3][-1][0] for name, x in settings.items()}
        actual = function
        if values:
            actual = rebound(function, lambda x: readable(values[x.name]) if type(x) is Parameter else x)
        traced = traced.with_settings(lambda x: ir.const(values[x.name] if x.number is None else x.number))
        if (difference := first_difference(partial(on_numbers, actual), traced, domains, constants)) is not None:
            at = ", ".join(repr(d.element(flat)) for d, flat in zip(domains, difference, strict=True))
            cause = f"on the actual input ({at}) it gives another result than when traced."
            advice = "Make it depend only on the values: no `is`, types, random numbers or changing state."
            raise _error(role, function, f"{cause} {advice}")
    return outputs


def _tabulated(case: Flatten, inputs: list[ir.Node], leaves: list[Any], role: str, function: Any) -> ir.Element:
    """A function sees the value of a Finite itself, so it is traced once for each choice of them all."""
    counts = {place: leaf.choices for place, leaf in enumerate(leaves) if type(leaf) is Digit and leaf.choices}
    if math.prod(counts.values()) > _MOST_CASES:
        cause = f"its Finite arguments have over {_MOST_CASES:,} cases together. Declare them apart, and use product()."
        raise _error(role, function, cause)
    groups = [inputs[place : place + width_of(n)] for place, n in counts.items()]
    counted = zip(groups, counts.values(), strict=True)
    options = [[dict(zip(group, digits_of(i, n), strict=True)) for i in range(n)] for group, n in counted]
    results = [case({x: digit for part in parts for x, digit in part.items()}) for parts in product(*options)]
    outputs = []
    for column in zip(*results, strict=True):
        table, digits = objects(column).reshape(list(counts.values())), []
        for axis, group in enumerate(groups):
            matters = (table != table.take([0], axis)).any()
            table = table.take(np.arange(1 << len(group) if matters else 1), axis, mode="wrap")
            digits += group * bool(matters)
        outputs.append(ir.tabled(digits, table.reshape(-1).tolist()))
    return tuple(outputs)


def _error(role: str, function: Any, cause: str, stack: Sequence[Place] = (), offers: bool = True) -> TraceError:
    code = getattr(inspect.unwrap(function), "__code__", None)
    places = [place for place in stack if code and place[0] == code.co_filename]
    places += [(code.co_filename, code.co_firstlineno)] if code else []
    places += [(f.filename, f.lineno or 0) for f in reversed(traceback.extract_stack())]
    file, line = next((place for place in places if not place[0].startswith(PACKAGE_DIRECTORY)), places[0])
    if offers and role in ("plus", "times", "extend", "star"):
        cause += " Or declare it over Objects(examples=[...]), whose operations may be any Python."
    source = linecache.getline(file, line).strip()
    return TraceError(f'cannot trace {role}: {cause}\n  File "{file}", line {line}\n    {source}')
