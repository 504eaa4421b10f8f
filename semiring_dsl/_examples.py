"""The few small inputs that many docstrings' examples share."""

import inspect
import re
from collections.abc import Callable
from typing import TypeVar

T = TypeVar("T")
_INPUTS = {
    "A": 'sd.min_plus.from_edges([("a", "b", 1), ("b", "c", 2), ("a", "c", 5)])',
    "R": "A.star().compute()",
    "trips": 'sd.routing.refuel(A, sd.routing.Resource(range=2, stations=["b"]))',
    "layout": 'sd.routing.Yard({"W": 150, "X": 300, "Y": 320}, [(("W", 2), ("X", 1)), (("W", 2), ("Y", 1))])',
}


def example(code: str, result: str = "") -> Callable[[T], T]:
    """Ends a docstring with an example, after the inputs that it names, so that it can be pasted and run."""

    def attach(documented: T) -> T:
        lines = [code]
        for name, value in reversed(_INPUTS.items()):
            if re.search(rf"\b{name}\b", " ".join(lines)):
                lines.insert(0, f"{name} = {value}")
        documented.__doc__ = "\n>>> ".join([inspect.cleandoc(documented.__doc__ or "") + "\n", *lines]) + f"\n{result}"
        return documented

    return attach
