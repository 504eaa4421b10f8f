"""Carriers of finitely many values. Each is held as truth values, so that a vector instruction takes dozens at once."""

import operator
import re
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence, Set
from contextlib import suppress
from enum import Enum
from functools import reduce
from itertools import compress, islice
from typing import Any

import numpy as np

from .._errors import LimitError, bad_argument, brief, require
from . import ir
from .arrays import Array as Values
from .arrays import objects
from .carriers import Bool, Carrier, ShapeError, element_text
from .functions import differ
from .traced import StandIn, Traced, node_of

MOST_VALUES, MOST_MEMBERS = 256, 64
_both, _either = ir.BUILDERS["and"], ir.BUILDERS["or"]


def _numbered(argument: str, values: Any, most: int) -> dict[Any, int]:
    listable = isinstance(values, Iterable) and not isinstance(values, str | bytes)
    require(listable, argument, "a list of hashable values, or an Enum class", values)
    listed = list(islice(values, most + 1))
    if len(listed) > most:
        raise LimitError(f"{argument} must be at most {most}; got more. Objects(...) has no such limit.")
    if isinstance(values, Set):  # whose order differs from one process to the next
        listed.sort(key=element_text)
    try:
        numbers = {value: number for number, value in enumerate(listed)}
    except TypeError:
        raise bad_argument(argument, "hashable", values) from None
    require(0 < len(listed) == len(numbers), argument, "at least one value, and all distinct", values)
    return numbers


class Digit(Bool):
    """One binary digit of a Finite's place in its list. The first of them has the number of `choices`."""

    def __init__(self, choices: int) -> None:
        super().__init__()
        self.choices = choices


def width_of(choices: int) -> int:
    return max(1, (choices - 1).bit_length())


def digits_of(number: int, choices: int) -> tuple[bool, ...]:
    return tuple([bool(number >> place & 1) for place in reversed(range(width_of(choices)))])


class Finite(Carrier):
    """Up to 256 hashable values, or the members of an Enum. Operations see the values themselves, so may be any Python.

    >>> sd.Finite(["customer", "peer", "provider"])
    Finite(['customer', 'peer', 'provider'])
    """

    reads_text = True

    def __init__(self, values: Iterable[Hashable]) -> None:
        self.values = tuple(_numbered("values", values, MOST_VALUES))
        self._digits = {value: digits_of(number, len(self.values)) for number, value in enumerate(self.values)}
        self.leaves = tuple(Digit(len(self.values) * (not place)) for place in range(width_of(len(self.values))))
        self.leaf_names = tuple(f"digit {place + 1}" for place in range(len(self.leaves)))

    def flatten(self, value: Any) -> tuple[Any, ...]:
        if type(value) is Traced:
            value = next((x for x in self.values if value == x), value.node)
        try:
            return self._digits[value]
        except (KeyError, TypeError):
            raise ShapeError(f"one of {brief(list(self.values))}") from None

    def assemble(self, scalars: Iterator[Any]) -> Any:
        number = 0
        for digit in islice(scalars, len(self.leaves)):
            number = 2 * number + bool(digit)
        return self.values[number % len(self.values)]

    def parsed(self, text: str) -> Any:
        names = [x for x in self.values if text in (element_text(x), str(x))]
        names = names or [x for x in self.values if isinstance(x, Enum) and text == str(x.value)]
        return names[0] if len(names) == 1 else text

    def array_of(self, planes: Sequence[Values]) -> Values:
        return objects(self.values)[reduce(lambda number, digit: 2 * number + digit, planes, np.zeros((), np.intp))]

    def at_most(self, a: ir.Element, b: ir.Element) -> ir.Node:
        return ir.apply("le", ir.number_of(a), ir.number_of(b))

    def _admits(self, element: ir.Element) -> ir.Node:
        listed = ir.constants(number < len(self.values) for number in range(1 << len(element)))
        return ir.apply("and", super()._admits(element), ir.tabled(element, listed))

    def _text(self) -> str:
        return f"Finite({list(self.values)!r})"


class Subsets(Carrier):
    """Frozensets of up to 64 things. Operations may use `|`, `&`, `-`, `^`, comparisons, `in` and `len`.

    >>> sd.Subsets(["bus", "rail", "ferry"])
    Subsets(['bus', 'rail', 'ferry'])
    """

    reads_text = True

    def __init__(self, members: Iterable[Hashable]) -> None:
        self._numbers = _numbered("members", members, MOST_MEMBERS)
        self.members = tuple(self._numbers)
        self.leaves = (Bool(),) * len(self.members)
        self.leaf_names = tuple(f"has {element_text(x)}" for x in self.members)

    def flatten(self, value: Any) -> tuple[Any, ...]:
        if type(value) is _TracedSet and value.carrier.members == self.members:
            return value.flags
        with suppress(TypeError):
            if isinstance(value, Set | list | tuple) and self._numbers.keys() >= (chosen := frozenset(value)):
                return tuple(map(chosen.__contains__, self.members))
        raise ShapeError(f"a set of some of {brief(list(self.members))}")

    def assemble(self, scalars: Iterator[Any]) -> Any:
        flags = tuple(islice(scalars, len(self.members)))
        return _TracedSet(self, flags) if Traced in map(type, flags) else frozenset(compress(self.members, flags))

    def parsed(self, text: str) -> Any:
        names = {element_text(member): member for member in self.members}
        words = [text] if text in names else re.split(r"[,;|+]", text.strip("{}[]"))
        return [names.get(word, word) for word in (word.strip(" '\"") for word in words) if word]

    def _text(self) -> str:
        return f"Subsets({list(self.members)!r})"


def _only_first(a: ir.Node, b: ir.Node) -> ir.Node:
    return _both(a, ir.negate(b))


def _combining(combine: Callable[..., ir.Node], any_iterable: bool = False, empty: bool = False) -> Callable[..., Any]:
    """With `empty`, the method tests whether the combination is empty."""

    def method(self: "_TracedSet", *others: Any) -> Any:
        nodes = [node_of(flag) for flag in self.flags]
        for other in others:
            if type(other) is not _TracedSet or other.carrier.members != self.carrier.members:
                if not any_iterable and not isinstance(other, Set):
                    return NotImplemented
                other = frozenset(other)
                if other - set(self.carrier.members) and combine(ir.FALSE, ir.TRUE) is ir.TRUE:
                    return False if empty else other | method(self, other & set(self.carrier.members))._concrete()
                other = other & set(self.carrier.members)
            nodes = list(map(combine, nodes, map(node_of, self.carrier.flatten(other))))
        return Traced(ir.negate(ir.any_of(nodes))) if empty else _TracedSet(self.carrier, tuple(map(Traced, nodes)))  # type: ignore[arg-type]

    return method


class _TracedSet(StandIn):
    """The frozenset that users see, while its members are not known."""

    __class__ = frozenset  # type: ignore[assignment]  # for isinstance

    def __init__(self, carrier: Subsets, flags: tuple[Any, ...]) -> None:
        self.carrier, self.flags = carrier, flags

    __or__ = __ror__ = _combining(_either)
    __and__ = __rand__ = _combining(_both)
    __xor__ = __rxor__ = _combining(differ)
    __sub__, __rsub__ = _combining(_only_first), _combining(lambda a, b: _only_first(b, a))
    __le__, __ge__ = _combining(_only_first, empty=True), _combining(lambda a, b: _only_first(b, a), empty=True)
    __eq__, isdisjoint = _combining(differ, empty=True), _combining(_both, True, empty=True)
    union, intersection = _combining(_either, True), _combining(_both, True)
    difference, symmetric_difference = _combining(_only_first, True), _combining(differ, True)
    issubset, issuperset = _combining(_only_first, True, True), _combining(lambda a, b: _only_first(b, a), True, True)
    __len__, __iter__, __hash__, __repr__ = (lambda self, f=f: f(self._concrete()) for f in (len, iter, hash, repr))

    def _concrete(self) -> frozenset[Any]:
        """By one branch for each subset."""
        return frozenset(compress(self.carrier.members, self.flags))

    def __ne__(self, other: object) -> Any:
        return (self == other) == 0

    def __lt__(self, other: Any) -> Any:
        return (self <= other) & (self != other)

    def __gt__(self, other: Any) -> Any:
        return (self >= other) & (self != other)

    def __contains__(self, member: Any) -> bool:
        return member in self.carrier._numbers and bool(self.flags[self.carrier._numbers[member]])

    def __bool__(self) -> bool:
        return bool(reduce(operator.or_, self.flags))

    def traced_length(self) -> Any:
        return sum(self.flags)

    def copy(self) -> "_TracedSet":
        return self
