"""Semiring, Hemiring, Action, the combinators and the catalogue."""

from .base import Algebra, Weight, dtype_name
from .catalogue import max_min, max_min_gain, max_plus, min_plus, plus_times
from .combinators import head_start, operation
from .cost_path import CostPath, PathSum, Term
from .declared import Action, Declared, Semiring
from .fronts import Front, Pareto
from .objects import Objects, OverObjects, alike, private
from .rankings import KBest, Ranking, k_best
from .sets import SetValued
from .weight_types import WeightType
