"""The language of kernels: plain functions over raw pointers, whose text is printed, then compiled or interpreted."""

from collections.abc import Callable
from typing import Annotated, Any, TypeAlias

# Annotations give a kernel its signature: a pointer for each field of a role, one element of it, or a plain pointer.
Labels: TypeAlias = Annotated[Any, "planes", "LABEL"]
Weights: TypeAlias = Annotated[Any, "planes", "WEIGHT"]
Points: TypeAlias = Annotated[Any, "planes", "POINT"]
Limits: TypeAlias = Annotated[Any, "planes", "LIMITS"]
Label: TypeAlias = Annotated[Any, "element", "LABEL"]
Point: TypeAlias = Annotated[Any, "element", "POINT"]
Ints: TypeAlias = Annotated[Any, "pointer", "int32"]
Longs: TypeAlias = Annotated[Any, "pointer", "int64"]
Bytes: TypeAlias = Annotated[Any, "pointer", "uint8"]
Words: TypeAlias = Annotated[Any, "pointer", "uint32"]
Doubles: TypeAlias = Annotated[Any, "pointer", "float64"]


class Word:
    """A name that means something only inside a kernel."""

    def __init__(self, meaning: str) -> None:
        self.__doc__ = meaning

    def __call__(self, *arguments: Any) -> Any:
        raise TypeError("this is part of a kernel: get a callable one from Runner.load")


class Kernel(Word):
    def __init__(self, function: Callable[..., Any]) -> None:
        self.function, self.name = function, function.__name__
        kinds = [kind for name, kind in function.__annotations__.items() if name != "return"]
        self.parameters: list[tuple[str, str]] = [getattr(kind, "__metadata__", ("number", "int64")) for kind in kinds]


kernel = inlined = Kernel  # an inlined one is only ever part of another

load = Word("load(planes, i): the element at i")
store = Word("store(planes, i, element)")
load_bundle = Word("load_bundle(planes, i): WIDTH elements from i, in vector lanes")
store_bundle = Word("store_bundle(planes, i, bundle)")
spread = Word("spread(element): a bundle with the element in every lane")
shift = Word("shift(planes or pointer, i): the same memory, seen from i")
pick = Word("pick(condition, a, b): a choice of integers without a branch")
prefetch = Word("prefetch(planes or pointer, i)")
stopped = Word("stopped(flag): whether another thread has asked for an early return")
unwieldy = Word("unwieldy(element): whether an exact number in it has grown too long")
tile = Word("tile(c, stride, left, right, depth): ROWS x WIDTH of c ⊕= left ⊗ right, in registers")
scatter = Word("scatter(out, stride, bundles): SQUARE bundles become SQUARE columns of WIDTH rows")

# A program's routines. They take elements, and plus and times take bundles too.
zero = Word("zero()")
plus = Word("plus(a, b)")
times = Word("times(label, weight)")
same = Word("same(a, b)")
changed = Word("changed(old, new)")
better = Word("better(a, b): for a selective ⊕, whether a strictly beats b")
near = Word("near(a, b): equal but for rounding")
settles = Word("settles(a): whether 1 ⊕ a = 1")
member = Word("member(a): whether a is in the carrier")
may_converge = Word("may_converge(a): false where a declared star says that there is none")
first_total = Word("first_total(a): the laps of a that a declared star sums, or a")
first_power = Word("first_power(a): the power of a that is still to be added to those")
extend = Word("extend(point, weight, limits)")
first_point = Word("first_point(weight, limits): the point of a path of one arc")
alive = Word("alive(point, limits)")
dominates = Word("dominates(a, b)")
estimate = Word("estimate(point, ahead): the best that a completed path could be")
outdone = Word("outdone(key, arrival): whether no label with this key can beat one that reached the target with that")
priority = Word("priority(point): its place in the queue, as a label")
by_label = Word("by_label(total, flow, label, weight): total + flow · the slope of label ⊗ weight along the label")
by_weight = Word("by_weight(total, flow, label, weight): the same along the weight")

# Set by the target and the program when a kernel is printed.
WIDTH = ROWS = SQUARE = BASE = STRIDE = PANEL = DOUBLINGS = 0

# Parents in a tree of routes.
UNREACHED, ROOT = -1, -2
