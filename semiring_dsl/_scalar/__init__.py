"""Carriers, the scalar IR, the tracer and the interpreters."""

from .arrays import Array, Planes, finite_range, first_failure, has_symbols, is_symbolic, largest, objects, picked
from .arrays import python_numbers, run_exactly, run_on_arrays
from .capture import frozen
from .carriers import Bool, Carrier, Integer, Real, Record, Scalar, ShapeError, dotted, element_text, flattened
from .carriers import number_text
from .classes import Instances, OrNone, Presence, instance_of
from .complex_numbers import Complex
from .derivative import slope
from .domain import Domain, Flat, flat_constant, is_number
from .extended import Extended
from .finite import Digit, Finite, Subsets
from .functions import expanded
from .ir import BOOL, INT, REAL, Element, Node, apply, const, post_order
from .numbers import INFINITIES, OPERATIONS, exact, is_finite, is_unwieldy, readable
from .parameters import Parameter, Setting
from .rounding import EXACT_IN_FLOAT, ROUTE_TERMS, allowance, is_rounded, largest_value, limit, shows_its_rounding
from .rounding import sizes
from .traced import Traced, node_of
from .tracer import Operation, trace, trace_test
