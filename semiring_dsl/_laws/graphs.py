"""Turns a failure of distributivity into a small graph on which a closure is wrong."""

from __future__ import annotations

from dataclasses import replace

from .axioms import Signature, equations, extend, plus
from .decide import decide
from .report import CounterexampleGraph, Law


def with_graph(law: Law, s: Signature) -> Law:
    if law.counterexample is None or not law.name.endswith("_distributive"):
        return law
    if s.acts:
        return replace(law, graph=_action_graph(s))
    a, b, c, *_ = law.counterexample.values()
    first, second, parallel, single = ("m", "t", (b, c), ("s", "m", a))
    if law.name == "right_distributive":
        first, second, parallel, single = ("s", "m", (a, b), ("m", "t", c))
    if s.one is None:
        detour = [(first, second, parallel[1])]
    else:
        detour = [(first, "x", parallel[1]), ("x", second, s.labels.element(s.one))]
    edges = [(first, second, parallel[0]), *detour]
    edges = [single, *edges] if single[0] == "s" else [*edges, single]
    return replace(law, graph=CounterexampleGraph(edges, "s", "t", *law.sides.values()))


def _action_graph(s: Signature) -> CounterexampleGraph | None:
    """The labels of the counterexample may be out of reach, so look for arcs that lead to one."""
    first, second = extend("1", "u"), extend("1", "v")
    sides = (extend(plus(first, second), "w"), plus(extend(first, "w"), extend(second, "w")))
    law = decide(equations("reachable_distributive", s, sides))
    if law.counterexample is None:
        return None
    u, v, w, *_ = law.counterexample.values()
    return CounterexampleGraph([("s", "m", u), ("s", "m", v), ("m", "t", w)], "s", "t", *law.sides.values())
