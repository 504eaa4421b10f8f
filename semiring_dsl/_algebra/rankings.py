"""The k best walks, as a sorted sequence of fixed length that compiles like any record."""

import operator
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cmp_to_key, reduce
from itertools import pairwise
from typing import Any

from .._errors import LimitError, require_count
from .._laws import Signature
from .._scalar import Carrier, Domain, Element, Flat, ShapeError, Traced, dotted, ir, is_number, is_symbolic
from .combinators import FirstLaps, head_start, operation
from .declared import Declared, Semiring, require_semirings
from .sets import Condition, Constructed, ordered_semiring_conditions

_MOST_SCALARS = 32  # ⊗ is unrolled, and grows faster than k²


class _TracedRanking:
    """The tuple that users see, while its length is not known. Tracing branches on that only when it must."""

    def __init__(self, carrier: "Ranking", padded: Flat) -> None:
        self.carrier, self.padded = carrier, padded

    def _tuple(self) -> tuple[Any, ...]:
        return self.carrier.trimmed(self.padded)

    def __eq__(self, other: Any) -> Any:
        if type(other) is not _TracedRanking:
            return self._tuple() == other
        return reduce(operator.and_, map(operator.eq, self.padded, other.padded))

    def __radd__(self, other: Any) -> Any:
        return other + self._tuple()

    def __getattr__(self, name: str) -> Any:
        return getattr(self._tuple(), name) if hasattr(tuple, name) else getattr((), name)

    __class__ = tuple  # type: ignore[assignment]  # for isinstance


def _through_tuple(name: str) -> Callable[..., Any]:
    return lambda *args: getattr(tuple, name)(*(x._tuple() if type(x) is _TracedRanking else x for x in args))


for _name in ("len", "iter", "getitem", "contains", "hash", "repr", "add", "mul", "rmul", "lt", "le", "gt", "ge"):
    setattr(_TracedRanking, f"__{_name}__", _through_tuple(f"__{_name}__"))


class Ranking(Carrier):
    """Up to k elements of a semiring, best first. A single element stands for a ranking of one."""

    def __init__(self, base: Semiring, k: int) -> None:
        self.base, self.k, self.leaves = base, k, base.carrier.leaves * k
        self.leaf_names = tuple(dotted(str(rank + 1), name) for rank in range(k) for name in base.carrier.leaf_names)

    @property
    def parts(self) -> dict[str, Carrier]:
        return dict(zip(self.leaf_names, self.leaves, strict=True)) if self.base.carrier.is_plain else {"": self}

    def split(self, value: Any) -> list[Any]:
        return list(self.flatten(value)) if self.is_plain else [value]

    def planes_of(self, columns: Iterator[Any]) -> list[Any]:
        return [next(columns) for _ in self.leaves] if self.is_plain else super().planes_of(columns)

    def flatten(self, value: Any) -> tuple[Any, ...]:
        if type(value) is _TracedRanking and value.carrier == self:
            return value.padded
        inner, s = self.base.carrier, self.base._signature
        try:
            items = [inner.flatten(value)]
        except ShapeError as needed:
            value = value.tolist() if hasattr(value, "tolist") else value
            if not isinstance(value, tuple | list) or len(value) > self.k:
                raise ShapeError(f"{needed}, or a tuple of at most {self.k} of them") from None
            items = [inner.flatten(item) for item in value]
        if not any(is_symbolic(x) for item in items for x in item):
            items.sort(key=cmp_to_key(self._order))
        return sum([*items, *[s.zero] * (self.k - len(items))], ())

    def _order(self, a: Flat, b: Flat) -> int:
        if not all(type(x) is Traced or is_number(x) for x in a + b):
            return 0  # whoever asked will refuse them
        carrier = self.base.carrier
        return -1 if carrier.flatten(self.base.plus(*(carrier.assemble(iter(x)) for x in (a, b)))) == a else 1

    def assemble(self, scalars: Iterator[Any]) -> Any:
        padded = tuple(next(scalars) for _ in range(self.k * len(self.base._signature.zero)))
        return _TracedRanking(self, padded) if Traced in map(type, padded) else self.trimmed(padded)

    def trimmed(self, padded: Flat) -> tuple[Any, ...]:
        zero = self.base._signature.zero
        items = [padded[start : start + len(zero)] for start in range(0, len(padded), len(zero))]
        while items and items[-1] == zero:
            items.pop()
        return tuple(self.base.carrier.assemble(iter(item)) for item in items)

    def _text(self) -> str:
        return f"Ranking({self.base.carrier!r}, {self.k})"


class KBest(Constructed, Semiring):
    _theorem = (
        "The axioms rest on the k-tropical semiring theorem (as for k shortest distances): over a semiring with a "
        "selective ⊕, keeping the k best of each multiset sum and product gives a semiring. Its side conditions are "
        "listed as base.*."
    )

    def __init__(self, base: Semiring, k: int) -> None:
        self._base, s = base, base._signature
        width = len(s.zero)

        def ranks(x: Element) -> list[Element]:
            return [x[start : start + width] for start in range(0, len(x), width)]

        def insert(ranking: list[Element], item: Element, ahead: int) -> None:
            """`ahead` entries are known to be at least as good as the item."""
            for rank in range(ahead, len(ranking)):
                kept = ranking[rank]
                ranking[rank] = s.plus.function.inline(kept, item)
                item = ir.choose(ir.same(ranking[rank], kept), item, kept)
            if len(ranking) < k:
                ranking.append(item)

        def plus(a: Element, b: Element) -> Element:
            ranking = ranks(a)
            for rank, item in enumerate(ranks(b)):
                insert(ranking, item, rank)
            return sum(ranking, ())

        def times(a: Element, b: Element) -> Element:
            ranking: list[Element] = []
            for i, x in enumerate(ranks(a), 1):
                for j, y in enumerate(ranks(b)[: k // i], 1):  # i·j - 1 products are at least as good
                    insert(ranking, s.times.function.inline(x, y), i * j - 1)
            return sum(ranking, ())

        def test(x: Element) -> ir.Node:
            in_order = (ir.same(s.plus.function.inline(a, b), a) for a, b in pairwise(ranks(x)))
            return ir.all_of([*map(s.labels.contains, ranks(x)), *in_order])

        zero = s.zero * k
        one = (s.one or ()) + zero[width:]
        domain = Domain(Ranking(base, k), [zero, one], test, [s.labels] * k)

        def first_laps(a: Element) -> FirstLaps:
            """The laps of a cycle that improves fill every rank with their limit."""
            settles, (possible, total, power) = s.settles(a[:width]), s.first_laps(a[:width])
            waits = ir.apply("or", settles, ir.negate(s.is_zero(power)))
            return possible, ir.choose(waits, a, total * k), ir.choose(waits, a, ir.constants(zero))

        laps = head_start(domain, first_laps) if s.has_star else None
        operations = operation(plus, domain, domain), operation(times, domain, domain)
        signature = Signature(domain, domain, *operations, zero, one, head_start=laps)
        Declared.__init__(self, f"k_best({base.name}, {k})", signature)
        self._edge_carrier = base.carrier

    def _conditions(self) -> Mapping[str, Condition]:
        return ordered_semiring_conditions("base", self._base)

    def _inherited(self, name: str) -> bool:
        single = len(self._signature.zero) == len(self._base._signature.zero)
        return (single or name == "times_commutative") and self._base._holds(name)

    def _examples(self) -> Sequence[Any]:
        domain = self._base._signature.labels
        singles = [self.plus((domain.element(flat),), ()) for flat in domain.small_elements[:4]]
        return [*singles, *(reduce(self.plus, [single] * 2) for single in singles[:2])]


def k_best(semiring: Semiring, k: int) -> Semiring:
    """The weights of the k best walks, as a tuple with the best first. An edge is a plain weight.

    >>> sd.k_best(sd.min_plus, 3).plus((1, 5), (2, 9))
    (1, 2, 5)
    """
    require_semirings("k_best", {"semiring": semiring})
    most = _MOST_SCALARS // len(semiring.carrier.leaves)
    if require_count("k", k, 1) > most:
        raise LimitError(f"k must be at most {most} for {semiring.name!r}, as the operations are unrolled; got {k}")
    return KBest(semiring, int(k))
