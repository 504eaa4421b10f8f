"""Algebras over any Python values. Their operations are called as they are, so their laws can only be refuted."""

import cmath
import copy
import dataclasses
import math
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from contextlib import suppress
from functools import cached_property
from itertools import islice, product
from typing import Any
from uuid import uuid4

import numpy as np

from .._errors import InputError, bad_argument, brief, require
from .._laws import REFUTED, UNKNOWN, Law, Statement, World, axioms
from .._scalar import Carrier, Domain, Integer, Operation, flat_constant, frozen, ir, is_number
from .base import Algebra, described

_MOST_MADE, _MOST_CASES = 6, 2000


class Objects(Carrier):
    """Any Python values. Laws are tried on the `examples`, and on what the operations make of them.

    `equal(a, b)` takes the place of ==, where different values may mean the same.

    >>> from math import gcd, lcm
    >>> sd.Semiring("divisors", carrier=sd.Objects([2, 6, 15]), plus=gcd, times=lcm, zero=0, one=1).times(4, 6)
    12
    """

    leaves, leaf_names = (), ()

    def __init__(self, examples: Iterable[Any], *, equal: Callable[[Any, Any], Any] | None = None) -> None:
        if isinstance(examples, str) or not isinstance(examples, Iterable) or not (some := list(islice(examples, 64))):
            raise bad_argument("examples", "a list of a few values", examples)
        require(equal is None or callable(equal), "equal", "a function of two values", equal)
        self.examples, self.reads_text = some, not all(map(is_number, some))
        self.equal = equal

    def flatten(self, value: Any) -> tuple[Any, ...]:
        return (value,)

    def where(self, predicate: Callable[[Any], Any]) -> "Objects":
        raise InputError("where needs a carrier that can be traced; got Objects. Choose the examples to suit.")

    def _text(self) -> str:
        return f"Objects({brief(self.examples)})"


def alike(a: Any, b: Any, tolerance: float = 0) -> bool:
    """Like ==, but it also looks into arrays, and can forgive rounding."""
    if a is b:
        return True
    if isinstance(a, np.ndarray) or isinstance(b, np.ndarray):
        return np.shape(a) == np.shape(b) and alike(np.ravel(a).tolist(), np.ravel(b).tolist(), tolerance)
    if isinstance(a, tuple | list) and type(a) is type(b) and type(a).__eq__ in (tuple.__eq__, list.__eq__):
        return len(a) == len(b) and all(alike(x, y, tolerance) for x, y in zip(a, b, strict=True))
    if (a == b) or not tolerance:
        return bool(a == b)
    if isinstance(a, Mapping) and isinstance(b, Mapping):
        return a.keys() == b.keys() and all(alike(a[key], b[key], tolerance) for key in a)
    if dataclasses.is_dataclass(a) and type(a) is type(b):
        return all(alike(getattr(a, x.name), getattr(b, x.name), tolerance) for x in dataclasses.fields(a))
    inexact = [isinstance(x, float | complex) for x in (a, b)]
    numbers = any(inexact) and all(kind or is_number(x) for kind, x in zip(inexact, (a, b), strict=True))
    return numbers and cmath.isclose(a, b, rel_tol=tolerance, abs_tol=tolerance)


def private(value: Any) -> Any:
    """A copy, if the value could be changed and a copy would do as well."""
    if not isinstance(value, Hashable) or isinstance(value, tuple):
        with suppress(Exception):
            if alike(twin := copy.deepcopy(value), value, 0):
                return twin
    return value


def _examples(carrier: Carrier) -> list[Any]:
    if isinstance(carrier, Objects):
        return list(map(private, carrier.examples))
    return list(map(Domain(carrier).element, Domain(carrier).small_elements[:8]))


class _Values(World):
    """A law's elements are places in a list of values."""

    def __init__(self, algebra: "OverObjects", values: Sequence[Any]) -> None:
        super().__init__()
        self.algebra, self.values = algebra, [algebra.zero, algebra._unit, *values]
        self.sides: dict[str, Any] = {}

    def call(self, operation: Operation, *elements: ir.Element) -> ir.Element:
        role = str(operation.function)
        try:
            if all(x.value == x.value for (x,) in elements):
                self.values.append(self.algebra._call(role, *(self.values[x.value] for (x,) in elements)))
                return (ir.const(len(self.values) - 1),)
        except (ArithmeticError, ValueError, LookupError):
            if role != "star":
                raise
        return (ir.const(math.nan),)

    def same(self, a: ir.Element, b: ir.Element) -> ir.Node:
        places = a[0].value, b[0].value
        undefined = any(map(math.isnan, places))
        return ir.const(undefined or self.algebra._equal(self.values[places[0]], self.values[places[1]], 1e-9))

    def shown(self, holds: ir.Node, carrier: Carrier, sides: Mapping[str, ir.Element]) -> ir.Node:
        if holds is ir.FALSE and not self.sides:
            self.sides = {text: self.values[x.value] for text, (x,) in sides.items()}
        return holds


class OverObjects(Algebra):
    """What Semiring, Hemiring and Action give when a carrier is Objects."""

    def __init__(self, kind: Any, name: str, assume: Iterable[str] = (), **given: Any) -> None:
        self._acts, self._has_one, self._declaration = kind._acts, kind._has_one, given
        self.carrier = self.labels = given["labels" if self._acts else "carrier"]
        self.weights = self._edge_carrier = given.get("weights", self.carrier)
        functions = {role: given.get(role) for role in ("plus", "extend" if self._acts else "times", "star")}
        for role, function in functions.items():
            require(callable(function) or (role == "star" and function is None), role, "a function", function)
        functions["equal"] = getattr(self.carrier, "equal", None)
        self._functions = {role.replace("extend", "times"): frozen(x) for role, x in functions.items() if x}
        if given.get("dominates"):
            raise InputError("dominates needs a carrier that can be traced, as the order must be proved; got Objects")
        self.zero = self._checked("zero", self.carrier, given["zero"])
        unit = "start" if self._acts else "one"
        self._unit = self._checked(unit, self.carrier, given[unit]) if self._has_one else None
        vars(self).update({unit: self._unit} if self._has_one else {})
        self._digest = uuid4().hex
        self._law_names = tuple(self._statements)
        super().__init__(name, assume)
        self._pools = self._made()

    def _checked(self, argument: str, carrier: Carrier, value: Any) -> Any:
        """One side of an Action may have an ordinary carrier."""
        if not carrier.leaves:
            return private(value)
        flat = flat_constant(argument, carrier, value)
        if argument not in ("zero", "start") and not Domain(carrier).member(flat)[0]:
            raise bad_argument(argument, f"in {carrier!r}", value)
        return carrier.assemble(iter(carrier.flatten(value)))

    def _arcs(self, values: Sequence[Any], ends: Any, describe: Callable[[int], str]) -> list[Any]:
        if not self.weights.leaves:
            return list(map(private, values))
        return [self._checked(f"the weight of {describe(i)}", self.weights, x) for i, x in enumerate(values)]

    def _equal(self, a: Any, b: Any, tolerance: float = 0) -> bool:
        equal = self._functions.get("equal")
        return bool(a is b or equal(a, b)) if equal else alike(a, b, tolerance)

    def _call(self, role: str, *values: Any) -> Any:
        return self._functions[role](*values)

    def plus(self, a: Any, b: Any) -> Any:
        """a ⊕ b."""
        return self._call("plus", a, b)

    def times(self, a: Any, b: Any) -> Any:
        """a ⊗ b."""
        return self._call("times", a, b)

    extend = times

    def _made(self) -> list[list[Any]]:
        """Labels and weights to try laws on."""
        labels, made = [*_examples(self.carrier), self.zero, *[self._unit] * self._has_one], list[Any]()
        weights = _examples(self.weights)
        for role, others in (("plus", labels), ("times", weights)):
            found = 0
            for pair in islice(product(labels, others), _MOST_CASES):
                copies = list(map(private, pair))
                try:
                    value = self._call(role, *copies)
                except Exception as error:
                    cause = f"for {brief(pair)} it raised {error!r}"
                    raise InputError(f"{role} must take every example; {cause}") from error
                if not alike(list(pair), copies, 0):
                    raise InputError(f"{role} must make a new value, and not change its arguments {brief(pair)}")
                if 2 * found < _MOST_MADE and not any(self._equal(value, x) for x in labels + made):
                    made, found = [*made, value], found + 1
        return [labels + made, weights if self._acts else labels + made]

    @cached_property
    def _statements(self) -> dict[str, Statement]:
        labels, weights = Domain(Integer()), Domain(Integer())
        plus, times, star = (Operation(role, (), labels.carrier) for role in ("plus", "times", "star"))  # type: ignore[arg-type]
        one, closes = (1,) if self._has_one else None, star if "star" in self._functions else None
        signature = axioms.Signature(labels, weights, plus, times, (0,), one, closes, self._acts)
        return {statement.name: statement for statement in axioms.statements(signature) if statement.name != "closed"}

    def _tried(self, name: str, text: str, variables: Sequence[str], failure: Callable[..., Any]) -> Law:
        pools = [self._pools[self._acts and variable == "w"] for variable in variables]
        cases = sorted(islice(product(*map(range, map(len, pools))), 200 * _MOST_CASES), key=max)
        for case in cases[:: 1 + len(cases) // (2 * _MOST_CASES)]:
            values = [pool[i] for pool, i in zip(pools, case, strict=True)]
            if (sides := failure(*values)) is not None:
                return Law(name, text, REFUTED, "sampling", dict(zip(variables, values, strict=True)), sides)
        return Law(name, text, UNKNOWN, "sampling")

    def _decide(self, name: str, timeout: float) -> Law:
        statement = self._statements[name]

        def failure(*values: Any) -> dict[str, Any] | None:
            world = _Values(self, values)
            places = [(ir.const(0 if x is self.zero else 2 + i),) for i, x in enumerate(values)]
            return world.sides if statement.body(world, *places) is ir.FALSE else None

        return self._tried(name, statement.text, list(statement.variables), failure)

    def check(self, law: Callable[..., Any], *, name: str | None = None) -> Law:
        """Try a law of your own on the examples."""
        return self._tried(*described(law, name), lambda *values: None if law(*values) else {})

    def homomorphism(self, function: Any, target: Any) -> Any:
        raise InputError("homomorphism needs carriers that can be traced; got Objects. Try its laws with check().")

    def _remedy(self, law: Law) -> str:
        return "\nIf these values mean the same, say when they do with Objects(examples, equal=...)."

    def _rounding_note(self, dtype: str) -> str:
        return "Nothing can be proved of Objects. Laws were tried on the examples, and on what they combine to."

    def __repr__(self) -> str:
        return f"{self._kind}({self.name!r}, {self.carrier!r}, zero={brief(self.zero)})"
