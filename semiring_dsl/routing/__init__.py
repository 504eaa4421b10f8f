"""Path problems that are more than one closure."""

from ._constrained import constrained
from ._refuel import Resource, refuel
from ._transposition import redundant_arcs, transposition
from ._yard import Yard

__all__ = ["Resource", "Yard", "constrained", "redundant_arcs", "refuel", "transposition"]
