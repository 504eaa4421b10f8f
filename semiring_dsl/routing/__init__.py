"""Path problems that are more than one closure."""

from ._constrained import constrained
from ._refuel import Refuelled, Resource, refuel
from ._transposition import Transposition, redundant_arcs, transposition
from ._yard import Route, Yard

__all__ = [
    "Refuelled", "Resource", "Route", "Transposition", "Yard", "constrained", "redundant_arcs", "refuel",
    "transposition",
]  # fmt: skip
