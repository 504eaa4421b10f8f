"""Algebras declared by their operations: Semiring, Hemiring and Action."""

import inspect
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any, Self

from .._cache import digest
from .._errors import InputError, bad_argument, require, suggest
from .._examples import example
from .._laws import Law, Report, Signature, Statement, ask, axioms, decide, rate_of, rounding_note
from .._laws.orders import Order, length_fields, order_of, with_graph
from .._scalar import Operation, OrNone, Traced, ir, is_symbolic, node_of, run_exactly, trace, trace_test
from .._scalar.carriers import Carrier, ShapeError, element_text, require_carrier
from .._scalar.domain import Domain, flat_constant, is_number
from .base import Algebra, described
from .objects import Objects, OverObjects

Operator = Callable[[Any, Any], Any]


class Declared(Algebra):
    """An algebra whose elements are a fixed number of scalars, so that its operations are IR."""

    _family: "Declared | None" = None

    if not TYPE_CHECKING:

        def __new__(cls, *arguments: Any, **options: Any) -> Algebra:
            if not any(isinstance(options.get(side), Objects) for side in ("carrier", "labels", "weights")):
                return super().__new__(cls)
            given = inspect.signature(cls.__init__).bind(None, *arguments, **options).arguments
            sides = {x: require_carrier(x, given[x]) for x in ("labels", "weights") if isinstance(given.get(x), type)}
            return OverObjects(cls, **{name: x for name, x in given.items() if name != "self"} | sides)

    def __init__(self, name: str, signature: Signature, assume: Iterable[str] = ()) -> None:
        self._signature, self._edge_carrier = signature, signature.weights.carrier
        settings = {x for operation in signature.operations.values() for x in operation.function.settings}
        self._open = {x.name: x for x in settings if x.number is None}  # the parameters of a family
        if len(self._open) < sum(x.number is None for x in settings):
            raise InputError(f"each Parameter needs a name of its own; got {sorted(x.name for x in settings)}")
        super().__init__(name, assume)

    def given(self, **values: float) -> Self:
        """The member of a family with these values of its parameters. It shares the family's proofs and kernels.

        >>> p = sd.Parameter("p", sd.Real(0, 1))
        >>> Fading = sd.Hemiring("fading", carrier=sd.Real(0, 1), plus=max, times=lambda a, b: p * a * b, zero=0)
        >>> Fading.given(p=0.5).times(1, 0.5)
        0.25
        """
        chosen = {}
        for name, value in values.items():
            if name not in self._open:
                known = sorted(self._open)
                raise InputError(f"given takes the parameters {known}; got {name!r}.{suggest(name, known)}")
            setting = self._open[name]
            (number,) = flat_constant(name, setting.carrier, value)
            if setting.carrier.contains((ir.const(number),)) is not ir.TRUE:
                raise bad_argument(name, f"in {setting.carrier!r}", value)
            chosen[setting] = setting._replace(number=number)
        operations: dict[str, Any] = {
            role: x._replace(function=x.function.with_settings(lambda x: ir.parameter(chosen.get(x, x))))
            for role, x in self._signature.operations.items()
        }
        member, shown = object.__new__(type(self)), ", ".join(f"{name}={element_text(x)}" for name, x in values.items())
        vars(member).update({name: x for name, x in vars(self).items() if name[0] != "_"}, _family=self)
        Declared.__init__(member, f"{self.name} ({shown})", replace(self._signature, **operations), self._assumed)
        return member

    def _require_member(self, purpose: str) -> None:
        if self._open:
            call = ", ".join(f"{name}=..." for name in sorted(self._open))
            raise InputError(f"{purpose} needs one member of the family {self.name!r}: choose it with .given({call})")

    @cached_property
    def _statements(self) -> dict[str, Statement]:
        return {statement.name: statement for statement in axioms.statements(self._signature)}

    @cached_property
    def _law_names(self) -> tuple[str, ...]:
        return tuple(self._statements)

    @cached_property
    def _digest(self) -> str:
        s = self._signature
        functions = [s.labels.member, s.weights.member, *(x.function for x in s.operations.values())]
        functions += [s.head_start] if s.head_start else []
        carriers = s.labels.carrier._key(), s.weights.carrier._key()
        return digest(self._kind, carriers, s.zero, s.one, [f.digest for f in functions])

    @cached_property
    def _order(self) -> Order:
        return order_of(self._signature)

    @cached_property
    def _length_fields(self) -> tuple[int, int] | None:
        return length_fields(self._signature)

    @cached_property
    def _rate(self) -> Any:
        return rate_of(self._signature)

    def _decide(self, name: str, timeout: float) -> Law:
        if self._family and (law := self._family._law(name)):
            return law
        return with_graph(decide(self._statements[name], timeout), self._signature)

    def _remedy(self, law: Law) -> str:
        offer = '\ncompute(method="dominance") may still find the best walks, by keeping several labels at a node.'
        return offer * all(map(self._holds, (*self._axioms_but(axioms.DISTRIBUTIVE), "selective")))

    def _rounding_note(self, dtype: str) -> str:
        s = self._signature
        return rounding_note(s.labels.kinds + s.weights.kinds, [s.plus.function, s.times.function], dtype)

    @cached_property
    def _gain_fields(self) -> tuple[int, ...] | None:
        """Where capacity and gain are in a weight, if this is proved to be a gain network."""
        s = self._signature
        fits = s.acts and s.labels.kinds == (ir.REAL,) and len(s.weights.kinds) == 2 and s.zero == (0,)
        return next((x for x in ((0, 1), (1, 0)) if fits and ask(s, "abw", partial(axioms.gain_network, x))), None)

    @cached_property
    def zero(self) -> Any:
        """The identity of ⊕, which means "no route"."""
        return self._signature.labels.element(self._signature.zero)

    @example("sd.min_plus.plus(2, 3)", "2")
    def plus(self, a: Any, b: Any) -> Any:
        """a ⊕ b. It may be called from the operations and laws of other algebras."""
        return _call(self._signature.plus, a=a, b=b)

    def check(
        self, law: Callable[..., Any], *, name: str | None = None, over: Mapping[str, Carrier] | None = None
    ) -> Law:
        """Decide a law of your own: a predicate that should be true for all elements.

        `over` gives another carrier to the variables that it names.

        >>> sd.min_plus.check(lambda a, b: sd.min_plus.plus(a, b) <= a).status
        'proved'
        """
        name, text, names = described(law, name)
        variables = dict.fromkeys(names, self._signature.labels)
        for variable, carrier in (over or {}).items():
            require(variable in variables, "over", f"keyed by the law's variables {names}", variable)
            variables[variable] = Domain(require_carrier(f"over[{variable!r}]", carrier))
        predicate = trace_test("law", law, list(variables.values()))

        return decide(Statement(name, text, variables, lambda world, *x: world.call(predicate, *x)[0]))

    def __repr__(self) -> str:
        s = self._signature
        parts = [f"labels={s.labels.carrier!r}, weights={s.weights.carrier!r}" if s.acts else repr(s.labels.carrier)]
        constants = {"zero": s.zero, "start" if s.acts else "one": s.one}
        parts += [f"{name}={element_text(s.labels.element(flat))}" for name, flat in constants.items() if flat]
        return f"{self._kind}({self.name!r}, {', '.join(parts)})"


def _call(operation: Operation, **arguments: Any) -> Any:
    scalars: list[Any] = []
    for domain, (name, value) in zip(operation.domains, arguments.items(), strict=True):
        try:
            flat = domain.carrier.flatten(value)
            if not all(isinstance(x, Traced) or is_number(x) or is_symbolic(x) for x in flat):
                raise ShapeError("made of numbers")
        except ShapeError as needed:
            raise bad_argument(name, str(needed), value) from None
        scalars += flat
    if any(isinstance(x, Traced) for x in scalars):
        nodes = [node_of(x) or ir.FALSE for x in scalars]
        return operation.result.assemble(map(Traced, operation.function.inline(nodes)))
    return operation.result.assemble(iter(run_exactly(operation.function, scalars)))


def _with_zero(argument: str, carrier: Any, zero: Any) -> Carrier:
    held = require_carrier(argument, carrier)
    return OrNone(held) if zero is None and not isinstance(held, OrNone) else held


def _offered(dominates: Any, domain: Domain) -> Operation | None:
    return None if dominates is None else trace_test("dominates", dominates, [domain] * 2)


def _ring_signature(carrier: Any, plus: Any, times: Any, star: Any, dominates: Any, **constants: Any) -> Signature:
    carrier = _with_zero("carrier", carrier, constants["zero"])
    flat = {name: flat_constant(name, carrier, x) for name, x in constants.items()}
    domain = Domain(carrier, list(flat.values()))
    operations = trace("plus", plus, [domain] * 2, carrier), trace("times", times, [domain] * 2, carrier)
    closes = None if star is None else trace("star", star, [domain], carrier, may_raise=True)
    order = _offered(dominates, domain)
    return Signature(domain, domain, *operations, flat["zero"], flat.get("one"), closes, dominates=order)


class Hemiring(Declared):
    """A semiring with no one. Its matrices have `plus()`, and no `star()`.

    >>> Long = sd.Hemiring("long", carrier=sd.Real(1), plus=min, times=lambda a, b: a + b, zero=float("inf"))
    >>> Long.from_edges([("a", "b", 1), ("b", "a", 2)]).plus().compute()["a", "a"]
    3.0
    """

    _has_one = False

    def __init__(
        self, name: str, *, carrier: Carrier | type, plus: Operator, times: Operator, zero: Any,
        assume: Iterable[str] = (), dominates: Operator | None = None,
    ) -> None:  # fmt: skip
        super().__init__(name, _ring_signature(carrier, plus, times, None, dominates, zero=zero), assume)

    @property
    def carrier(self) -> Carrier:
        return self._signature.labels.carrier

    @example("sd.min_plus.times(2, 3)", "5")
    def times(self, a: Any, b: Any) -> Any:
        """a ⊗ b."""
        return _call(self._signature.times, a=a, b=b)

    @example("sd.min_plus.homomorphism(lambda x: -x, sd.max_plus).ok", "True")
    def homomorphism(self, function: Callable[[Any], Any], target: "Hemiring") -> Report:
        """Decide whether `function` carries this algebra's operations and constants to those of `target`."""
        require(isinstance(target, Hemiring), "target", "a Semiring or Hemiring", target)
        mapping = trace("function", function, [self._signature.labels], target.carrier)
        laws = map(decide, axioms.homomorphism(mapping, self._signature, target._signature))
        return Report(f"Homomorphism from {self.name!r} to {target.name!r}", laws)


class Semiring(Hemiring):
    """A way to weigh paths: `times` joins arcs along a path, and `plus` combines alternative paths.

    `star(a)` is 1 ⊕ a ⊕ a² ⊕ …, and is found by iteration if left out. Where it does not exist, let it
    raise or return something outside the carrier. `assume` vouches for laws that the provers leave unknown.
    `dominates(a, b)` offers an order for method="dominance".

    >>> Safest = sd.Semiring("safest", carrier=sd.Real(0, 1), plus=max, times=lambda a, b: a * b, zero=0, one=1)
    >>> Safest.verify().ok
    True
    """

    _has_one = True

    def __init__(
        self,
        name: str,
        *,
        carrier: Carrier | type,
        plus: Operator,
        times: Operator,
        zero: Any,
        one: Any,
        star: Callable[[Any], Any] | None = None,
        assume: Iterable[str] = (),
        dominates: Operator | None = None,
    ) -> None:
        signature = _ring_signature(carrier, plus, times, star, dominates, zero=zero, one=one)
        Declared.__init__(self, name, signature, assume)

    @property
    def one(self) -> Any:
        """The identity of ⊗: the weight of the empty path."""
        return self._signature.labels.element(self._signature.one or ())


class Action(Declared):
    """Weights that act on labels: `extend(label, weight)` is the label at the far end of an arc.

    The source holds `start`, and `plus` combines labels that arrive by different paths.

    >>> Fee = sd.Action("fees", labels=sd.Real(0), weights=sd.Real(0), plus=max, zero=0, start=100,
    ...                 extend=lambda money, fee: max(money - fee, 0))
    >>> Fee.from_edges([("a", "b", 30), ("b", "c", 20)]).star().compute()["a", "c"]
    50.0
    """

    _acts = True

    def __init__(
        self,
        name: str,
        *,
        labels: Carrier | type,
        weights: Carrier | type,
        plus: Operator,
        extend: Operator,
        zero: Any,
        start: Any,
        assume: Iterable[str] = (),
        dominates: Operator | None = None,
    ) -> None:
        self.labels = labels = _with_zero("labels", labels, zero)
        self.weights = weights = require_carrier("weights", weights)
        constants = flat_constant("zero", labels, zero), flat_constant("start", labels, start)
        held, carried = Domain(labels, constants), Domain(weights)
        operations = trace("plus", plus, [held, held], labels), trace("extend", extend, [held, carried], labels)
        signature = Signature(held, carried, *operations, *constants, acts=True, dominates=_offered(dominates, held))
        super().__init__(name, signature, assume)

    @property
    def start(self) -> Any:
        """The label at the source."""
        return self._signature.labels.element(self._signature.one or ())

    @example("sd.max_min_gain.extend(6, (4, 2))", "8")
    def extend(self, label: Any, weight: Any) -> Any:
        """The label at the far end of an arc."""
        return _call(self._signature.times, label=label, weight=weight)


def require_semirings(construction: str, parts: Mapping[str, Any], least: int = 1) -> dict[str, Semiring]:
    if len(parts) < least:
        raise InputError(f"{construction} needs at least {least} semirings, as keywords; got {len(parts)}")
    for name, part in parts.items():
        require(isinstance(part, Semiring), f"{construction}: {name}", "a Semiring with elements of a fixed size", part)
        part._require_member(construction)
    return dict(parts)
