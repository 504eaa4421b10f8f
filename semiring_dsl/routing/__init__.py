"""Path problems that are more than one closure."""

from ._best_paths import best_paths
from ._constrained import Terms, constrained
from ._cycle_mean import CycleMean, cycle_mean
from ._random import random_network
from ._refuel import Refuelled, refuel
from ._resources import Resource, refuelling
from ._transposition import Transposition, redundant_arcs, transposition
from ._yard import Route, Yard

__all__ = [
    "CycleMean", "Refuelled", "Resource", "Route", "Terms", "Transposition", "Yard", "best_paths", "constrained",
    "cycle_mean", "random_network", "redundant_arcs", "refuel", "refuelling", "transposition",
]  # fmt: skip
