"""What a method may ask of the data, beyond the laws. Each answer is worked out once for a matrix."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

from .._backends import Query
from .._backends.methods import arithmetic
from .._backends.methods.dominance import is_aimed
from .._backends.methods.topological import order_of
from .._errors import InputError, LawError, SemiringError
from .._laws import ask, axioms
from .._scalar import first_failure, has_symbols, ir
from .context import Context


class Condition(NamedTuple):
    met: str
    unmet: str
    test: Callable[[Query, Context], bool]
    reads_entries: bool = True
    detail: Callable[[Query], str] = lambda query: ""  # ends either sentence
    error: type[SemiringError] = InputError


def _within(box: list[tuple[Any, Any]], weight: ir.Element) -> ir.Node:
    lows, highs = map(ir.constants, zip(*box, strict=True))
    return ir.all_of(map(ir.BUILDERS["le"], lows + weight, weight + highs))


def _proved_on_range(query: Query, backward: bool) -> bool:
    """With no one to compare arcs against, prove it for every weight in the range of the data."""
    if not query.arcs.stored:
        return True
    box = [(plane.min(), plane.max()) for plane in query.arcs.planes]
    # A proof for a rounder range is found in the cache next time.
    lows, highs = (-math.inf, 0, 1), (0, 1, math.inf)
    rounder = [(max(x for x in lows if x <= low), min(x for x in highs if x >= high)) for low, high in box]
    laws = (partial(axioms.never_improves, partial(_within, ranges), backward) for ranges in (rounder, box))
    return any(ask(query.cells.signature, "aw", law) for law in laws)


def _never_improves(query: Query, context: Context) -> bool:
    algebra, s = query.cells.algebra, query.cells.signature
    if algebra._holds("absorptive", context.assumed):
        return True

    backward = s.one is None and query.flipped != query.flips  # with a one, 1 ⊕ w = 1 serves both sides

    def test() -> bool:
        if s.acts or s.one is None:
            return _proved_on_range(query, backward)
        absorbed = algebra._once("absorbed", lambda: ir.Function.build(s.settles, s.labels.kinds))
        return first_failure(absorbed, query.arcs.planes) is None

    return query.graph.remember(("never improves", backward), test)


def _settles_in_order(query: Query, context: Context) -> bool:
    """The arcs by which a search leaves the node that stands for a vector may be anything."""
    inner, backward = query.graph.recall("inner") or (query.graph, None)
    ends = query.columns if backward else query.rows
    seeded = backward == query.flips and ends is not None and ends.tolist() == [query.n - 1]
    return _never_improves(replace(query, graph=inner) if seeded else query, context)


def _is_gain_network(query: Query, context: Context) -> bool:
    return query.cells.algebra._acts and query.cells.dtype != "object" and query.cells.algebra._gain_fields is not None


def _is_boolean(query: Query, context: Context) -> bool:
    s = query.cells.signature
    other = (not s.zero[0],)
    return not s.acts and s.labels.kinds == (ir.BOOL,) and s.times.function(other, other) == other


def has_numbers(query: Query) -> bool:
    graph, exact = query.graph, query.cells.dtype == "object"
    return not (exact and graph.known and graph.remember("symbols", lambda: any(map(has_symbols, graph.planes))))


def _is_acyclic(query: Query, context: Context) -> bool:
    return order_of(context.backend, query.arcs) is not None


_IMPROVES = "some arc improves a label, as a negative length or a gain does"
_ONLY_ACTS = "it multiplies arcs together, and an Action's weights only act on labels"
_GAINS = "extend is proved to be gain · min(capacity, amount)"
_AIMED = ". It is aimed at each target by a backward search, which is proved to give lower bounds"

NEVER_IMPROVES = Condition("no arc improves a label", _IMPROVES, _never_improves)
SETTLES_IN_ORDER = NEVER_IMPROVES._replace(test=_settles_in_order)
ACYCLIC = Condition("the graph has no cycle", "the graph has a cycle", _is_acyclic)
COMPOSES = Condition("", _ONLY_ACTS, lambda q, c: not q.cells.algebra._acts, False)
HAS_ONE = Condition("", "it needs a one, and a Hemiring has none", lambda q, c: q.cells.algebra._has_one, False)
GAIN_NETWORK = Condition(_GAINS, "it needs the Action of a gain network, in floats", _is_gain_network, False)
BOOLEAN = Condition("the algebra has two elements", "it needs an algebra of two elements", _is_boolean, False)
IS_ARITHMETIC = Condition(
    "it runs ",
    "it needs floats, and an algebra that is proved to be ordinary arithmetic on x or on exp(k·x)",
    lambda q, c: bool(arithmetic.story(q.cells)),
    False,
    lambda query: arithmetic.story(query.cells),
)
HAS_ORDER = Condition(
    "this order is proved to survive every arc, and to imply the preference of ⊕: a dominates b if ",
    "it needs an order that survives every arc and implies the preference of ⊕. ",
    lambda q, c: q.cells.algebra._order.dominates is not None,
    False,
    lambda query: query.cells.algebra._order.text + _AIMED * is_aimed(query),
    LawError,
)
