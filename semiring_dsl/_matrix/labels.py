"""The names of rows and columns."""

from __future__ import annotations

from collections import Counter
from collections.abc import Hashable, Iterable, Iterator, Sequence
from functools import cached_property
from numbers import Real
from typing import Any

import numpy as np

from .._errors import InputError, LimitError, bad_argument, brief, require, suggest
from .._scalar import Array
from .._upward import Saved

MOST_NODES = 2**31 - 2


class UnknownLabel(InputError, KeyError):
    __str__ = InputError.__str__  # KeyError would put the message in quotes


def plain(label: Any) -> Any:
    return label.item() if isinstance(label, np.generic) and label.dtype.kind not in "mM" else label


def as_list(argument: str, labels: Any) -> list[Any]:
    require(not isinstance(labels, str | bytes) and isinstance(labels, Iterable), argument, "a list of labels", labels)
    return labels.tolist() if isinstance(labels, np.ndarray) else [plain(label) for label in labels]


class Labels(Saved):
    def __init__(self, values: Sequence[Hashable]) -> None:
        if len(values) > MOST_NODES:
            raise LimitError(f"a matrix can have at most {MOST_NODES:,} rows or columns; got {len(values):,}")
        self.values = values

    @classmethod
    def checked(cls, argument: str, labels: Any) -> Labels:
        if isinstance(labels, range) and labels.step == 1:
            return cls(labels)
        result = cls(as_list(argument, labels))
        try:
            distinct = len(result.lookup) == len(result)
        except TypeError:
            raise bad_argument(argument, "hashable labels", labels) from None
        if not distinct:
            repeated = Counter(result.values).most_common(1)[0][0]
            raise InputError(f"{argument} must be distinct labels; got {brief(repeated)} more than once")
        return result

    @cached_property
    def lookup(self) -> dict[Hashable, int]:
        return {label: position for position, label in enumerate(self.values)}

    def find(self, label: Any) -> int | None:
        if isinstance(self.values, range):
            if type(label) is int:
                return label - self.values.start if label in self.values else None
            number: Any = label
            whole = isinstance(label, int | Real) and abs(number) < 2**63 and int(number) == label
            return int(label) - self.values.start if whole and int(label) in self.values else None
        try:
            return self.lookup.get(label)
        except TypeError:
            return None

    def position(self, label: Any, argument: str) -> int:
        position = self.find(label)
        if position is None:
            known = list(self.values[:1000])
            hint = suggest(label, known) if known and isinstance(known[0], str) else ""
            raise UnknownLabel(f"{argument} must be one of the labels {brief(known)}; got {brief(plain(label))}.{hint}")
        return position

    def positions(self, labels: Iterable[Any], argument: str) -> Array:
        if isinstance(self.values, range) and isinstance(labels, Labels | list | np.ndarray) and len(labels) > 16:
            listed = labels.values if isinstance(labels, Labels) else labels
            whole = np.asarray(listed) if isinstance(listed, np.ndarray) or set(map(type, listed)) == {int} else None
            if whole is not None and whole.ndim == 1 and whole.dtype.kind in "iu":
                if int(whole.min()) in self.values and int(whole.max()) in self.values:
                    return whole.astype(np.int64) - self.values.start
        return np.array([self.position(label, argument) for label in labels], np.int64)

    def chosen(self, argument: str, labels: Any) -> Array:
        """The positions of distinct labels."""
        return self.positions(Labels.checked(argument, labels), f"each of {argument}")

    def take(self, positions: Array | None) -> Labels:
        return self if positions is None else Labels([self.values[i] for i in positions.tolist()])

    @cached_property
    def bordered(self) -> Labels:
        """With one more, which stands for a vector."""
        return Labels([*self.values, None])

    def matches(self, other: Labels) -> bool:
        """Whether both have the same labels in the same order."""
        return self is other or (len(self) == len(other) and (self.values == other.values or list(self) == list(other)))

    def __len__(self) -> int:
        return len(self.values)

    def __iter__(self) -> Iterator[Hashable]:
        return iter(self.values)

    def __getitem__(self, position: int) -> Hashable:
        return self.values[position]


class Lone(Labels):
    """The side that a vector lacks. Inside, a vector is a matrix of one row or one column, turned as needed."""

    def take(self, positions: Array | None) -> Labels:
        return self


LONE = Lone([None])
