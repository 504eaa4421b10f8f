"""The statement of each law, the provers, and the report."""

from .axioms import DISTRIBUTIVE, PROPERTIES, Signature
from .coordinates import ORDINARY, rate_of
from .orders import lengthened
from .report import PROVED, REFUTED, UNKNOWN, CounterexampleGraph, Law, Report, rounding_note
from .statement import Statement, World
from .verdicts import DEFAULT_TIMEOUT, ask, decide
