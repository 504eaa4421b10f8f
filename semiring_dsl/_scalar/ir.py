"""The scalar IR: typed, pure, straight-line code over numbers that may be infinite.

Nodes are interned, so equal expressions are the same object. A `Function` is a finished graph in a
flat form that can be hashed, pickled, printed and interpreted.
"""

from __future__ import annotations

import weakref
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property, partial, reduce
from operator import attrgetter
from typing import Any, NamedTuple

from .._cache import digest
from .numbers import INFINITIES, OPERATIONS, exact, is_exact_power, is_finite

REAL, INT, BOOL = "real", "int", "bool"
COMPARISONS = frozenset({"lt", "le", "eq"})
TRANSCENDENTAL = frozenset({"exp", "exp2", "expm1", "log", "log2", "log10", "log1p", "logaddexp", "pow"})
_LOGICAL = frozenset({"and", "or", "not"})
IRRATIONAL = TRANSCENDENTAL | {"sqrt", "hypot"}
_MOST_TESTED = 8  # digits; a larger table is looked up


class Node:
    __slots__ = ("__weakref__", "args", "kind", "op", "value")

    def __init__(self, op: str, kind: str, args: tuple[Node, ...], value: Any) -> None:
        self.op, self.kind, self.args, self.value = op, kind, args, value


Element = tuple[Node, ...]
_interned: weakref.WeakValueDictionary[Any, Node] = weakref.WeakValueDictionary()


def _intern(op: str, kind: str, args: tuple[Node, ...] = (), value: Any = None) -> Node:
    key = (op, kind, args, value if value == value else "nan")
    return _interned.get(key) or _interned.setdefault(key, Node(op, kind, args, value))


def const(value: Any) -> Node:
    value = exact(value)
    kind = BOOL if isinstance(value, bool) else REAL if isinstance(value, Fraction) else INT
    return _intern("const", kind, (), value)


def constants(values: Iterable[Any]) -> Element:
    return tuple(const(value) for value in values)


TRUE, FALSE = const(True), const(False)


def inputs(*groups: Sequence[str]) -> list[Element]:
    """One element of input nodes for each group of kinds, numbered straight through."""
    position = iter(range(sum(map(len, groups))))
    return [tuple(_intern("input", kind, (), next(position)) for kind in group) for group in groups]


def parameter(setting: Any) -> Node:
    """A number that is never folded, so that one proof and one kernel serve all its values."""
    return _intern("parameter", setting.carrier.kind, (), setting)


def lookup(index: Node, table: bytes) -> Node:
    """One truth value of a table whose length is a power of two."""
    if index.op == "const":
        return const(OPERATIONS["lookup"](index.value, table))
    return _intern("lookup", BOOL, (index,), table)


def number_of(bits: Sequence[Node]) -> Node:
    """The whole number with these digits, highest first."""
    terms = [apply("select", bit, const(1 << place), const(0)) for place, bit in enumerate(reversed(bits))]
    while len(terms) > 1:  # in halves, so that what two numbers have in common is one node
        terms = [reduce(partial(apply, "add"), terms[i : i + 2]) for i in range(0, len(terms), 2)]
    return terms[0]


def tabled(bits: Sequence[Node], options: Sequence[Node]) -> Node:
    """The option whose number has these digits."""
    if len(bits) > _MOST_TESTED and (distinct := dict.fromkeys(options)).keys() != {options[0]}:
        if distinct.keys() == {TRUE, FALSE}:
            return lookup(number_of(bits), bytes([x is TRUE for x in options]))
        index, result = number_of(bits), options[0]
        for option in list(distinct)[1:]:
            result = apply("select", lookup(index, bytes([x is option for x in options])), option, result)
        return result
    for bit in reversed(bits):
        options = [apply("select", bit, b, a) for a, b in zip(options[::2], options[1::2], strict=True)]
    return options[0]


def as_number(node: Node) -> Node:
    return apply("select", node, const(1), const(0)) if node.kind == BOOL else node


def as_truth(node: Node) -> Node:
    return node if node.kind == BOOL else apply("not", apply("eq", node, const(0)))


def apply(op: str, *args: Node) -> Node:
    """Build one node, converting truth values as Python does and folding what is already known."""
    if op in _LOGICAL:
        args = tuple(map(as_truth, args))
    elif op == "select":
        branches = args[1:] if args[1].kind == args[2].kind else map(as_number, args[1:])
        args = (as_truth(args[0]), *branches)
    elif op != "eq" or args[0].kind != args[1].kind:
        args = tuple(map(as_number, args))
    if all(arg.op == "const" for arg in args) and op != "to_real":
        values = [arg.value for arg in args]
        if op not in IRRATIONAL or _is_special(op, *values):
            return const(OPERATIONS[op](*values))
    return _simplify(op, args) or _intern(op, _result_kind(op, args), args)


def _is_special(op: str, *values: Any) -> bool:
    """Whether an irrational function has an exact value here."""
    if op == "pow" and (is_exact_power(*values) or values[0] in (0, 1)):
        return True
    logarithm = op in ("log", "log2", "log10", "sqrt")
    exact_at = () if len(values) > 1 else (0, 1) if logarithm else (0, -1) if op == "log1p" else (0,)
    return any(isinstance(x, float) or x in exact_at for x in values)


def _result_kind(op: str, args: tuple[Node, ...]) -> str:
    if op in COMPARISONS or op in _LOGICAL or op == "whole":
        return BOOL
    if op in IRRATIONAL or op in ("div", "to_real"):
        return REAL
    return INT if op == "to_int" else REAL if any(arg.kind == REAL for arg in args) else args[-1].kind


def _simplify(op: str, args: tuple[Node, ...]) -> Node | None:
    a, b = args[0], args[-1]
    if op == "select":
        return _simplify_select(*args)
    if op in ("and", "or"):
        neutral, absorbing = (TRUE, FALSE) if op == "and" else (FALSE, TRUE)
        if (a.op == "not" and a.args[0] is b) or (b.op == "not" and b.args[0] is a):
            return absorbing
        return absorbing if absorbing in args else b if a is neutral else a if b is neutral or a is b else None
    if op == "not" and a.op == "not":
        return a.args[0]
    if op == "whole" and a.kind == INT:
        return TRUE
    if op == "eq" and a.op == "select" and a.args[1].op == a.args[2].op == b.op == "const":
        return apply("select", a.args[0], apply("eq", a.args[1], b), apply("eq", a.args[2], b))
    if op == "eq":
        for extreme, other in ((a, b), (b, a)):
            if extreme.op in ("min", "max") and other in extreme.args and _never_nan(extreme):
                rival = extreme.args[extreme.args[0] is other]
                return apply("le", other, rival) if extreme.op == "min" else apply("le", rival, other)
    return None


def _never_nan(node: Node) -> bool:
    if node.op in ("min", "max"):
        return all(arg.op in ("input", "const") and _never_nan(arg) for arg in node.args)
    return node.op in ("input", "const") and bool(node.value == node.value)


def _simplify_select(condition: Node, yes: Node, no: Node) -> Node | None:
    if condition.op == "const":
        return yes if condition.value else no
    if yes is no:
        return yes
    if condition.op == "not":
        return apply("select", condition.args[0], no, yes)
    if yes.kind == BOOL:
        if yes is TRUE or yes is condition:
            return apply("or", condition, no)
        if no is FALSE or no is condition:
            return apply("and", condition, yes)
        if yes is FALSE:
            return apply("and", apply("not", condition), no)
    if condition.op in ("lt", "le") and {yes, no} == set(condition.args):
        if condition.op == "lt" or (_never_nan(yes) and _never_nan(no)):  # they differ only on NaN
            return apply("min" if yes is condition.args[0] else "max", yes, no)
    if yes.op == no.op and yes.op in ("add", "mul") and condition.op in ("lt", "le"):
        # Built-in min branches, so what follows it is traced twice. This undoes that.
        for side in (0, 1):
            if yes.args[side] is no.args[side] and {yes.args[1 - side], no.args[1 - side]} == set(condition.args):
                chosen = apply("select", condition, yes.args[1 - side], no.args[1 - side])
                return apply(yes.op, *((chosen, yes.args[1]) if side else (yes.args[0], chosen)))
    if condition.op == "eq" and yes in condition.args:
        if no in condition.args or (no.op in ("min", "max") and set(no.args) == set(condition.args)):
            return no
    return None


def all_of(nodes: Iterable[Node]) -> Node:
    return reduce(partial(apply, "and"), nodes, TRUE)


def any_of(nodes: Iterable[Node]) -> Node:
    return reduce(partial(apply, "or"), nodes, FALSE)


def negate(node: Node) -> Node:
    return apply("not", node)


def implies(premise: Node, conclusion: Node) -> Node:
    return apply("or", negate(premise), conclusion)


def negative(x: Node) -> Node:
    return apply("sub", const(0), x)


def absolute(x: Node) -> Node:
    return apply("max", x, negative(x))


def is_infinite(x: Node) -> Node:
    return any_of(apply("eq", x, const(bound)) for bound in INFINITIES)


def same(a: Element, b: Element) -> Node:
    return all_of(apply("eq", x, y) for x, y in zip(a, b, strict=True))


def choose(condition: Node, yes: Element, no: Element) -> Element:
    return tuple(apply("select", condition, x, y) for x, y in zip(yes, no, strict=True))


def post_order(roots: Sequence[Any], parts: Callable[[Any], Iterable[Any]]) -> list[Any]:
    """Each node of a graph once, after its parts. Without recursion, since a loop can build a deep one."""
    done, pending = dict[int, Any](), list(reversed(roots))
    while pending:
        if missing := [part for part in parts(pending[-1]) if id(part) not in done]:
            pending += reversed(missing)
        else:
            done.setdefault(id(pending[-1]), pending.pop())
    return list(done.values())


class Step(NamedTuple):
    op: str
    kind: str
    args: tuple[int, ...]  # positions of earlier steps
    value: Any  # a constant, the number of an input, a table, or a parameter's setting


@dataclass(frozen=True)
class Function:
    """Straight-line code from a flat list of scalars to a flat tuple of scalars."""

    kinds: tuple[str, ...]
    steps: tuple[Step, ...]
    outputs: tuple[int, ...]

    @classmethod
    def build(cls, body: Callable[..., Element | Node], *groups: Sequence[str]) -> Function:
        """The function that `body` computes when given one element of nodes per group of kinds."""
        result = body(*inputs(*groups))
        return cls.of([kind for group in groups for kind in group], result if isinstance(result, tuple) else (result,))

    @classmethod
    def of(cls, kinds: Sequence[str], outputs: Sequence[Node]) -> Function:
        position = {node: place for place, node in enumerate(post_order(outputs, attrgetter("args")))}
        steps = [Step(node.op, node.kind, tuple([position[arg] for arg in node.args]), node.value) for node in position]
        return cls(tuple(kinds), tuple(steps), tuple(position[node] for node in outputs))

    @cached_property
    def digest(self) -> str:
        return digest(self.kinds, self.steps, self.outputs)

    @cached_property
    def operations(self) -> frozenset[str]:
        return frozenset(step.op for step in self.steps)

    @cached_property
    def settings(self) -> tuple[Any, ...]:
        """Those of the parameters that it uses."""
        return tuple(step.value for step in self.steps if step.op == "parameter")

    def evaluate(self, arguments: Sequence[Any], operations: Mapping[str, Any], constant: Any) -> tuple[Any, ...]:
        """The interpreter. The table of operations decides what kind of value flows through."""
        values: list[Any] = []
        for op, _, args, value in self.steps:
            if value is None:
                values.append(operations[op](*[values[arg] for arg in args]))
            elif args or op in operations:
                values.append(operations[op](*[values[arg] for arg in args], value))
            else:
                values.append(arguments[value] if op == "input" else constant(value if op == "const" else value.given))
        return tuple([values[output] for output in self.outputs])

    def __call__(self, *elements: Sequence[Any]) -> tuple[Any, ...]:
        """Run on flat tuples of Python numbers. Constants are exact unless an argument is a float."""
        arguments = [x for element in elements for x in element]
        rounded = self._has_fractions and any(isinstance(x, float) and is_finite(x) for x in arguments)
        return self.evaluate(arguments, OPERATIONS, lambda x: float(x) if rounded and isinstance(x, Fraction) else x)

    @cached_property
    def _has_fractions(self) -> bool:
        return bool(self.settings) or any(isinstance(step.value, Fraction) for step in self.steps)

    def inline(self, *elements: Sequence[Node], setting: Callable[[Any], Node] | None = None) -> Element:
        """`setting` gives what is to take the place of each parameter."""
        builders = BUILDERS | {"parameter": setting} if setting else BUILDERS
        return self.evaluate([node for element in elements for node in element], builders, const)

    def with_settings(self, setting: Callable[[Any], Node]) -> Function:
        return Function.build(partial(self.inline, setting=setting), self.kinds) if self.settings else self


BUILDERS: dict[str, Any] = {op: partial(apply, op) for op in OPERATIONS} | {"lookup": lookup, "parameter": parameter}
