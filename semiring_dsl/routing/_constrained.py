"""Paths between two nodes that keep the bounds of a cost-path hemiring (Denby)."""

from collections.abc import Hashable

import numpy as np

from .._algebra import CostPath, Term
from .._errors import BackendError, InputError, bad_argument, require_choice
from .._matrix import Expression, Options
from .._planner import execute
from .._planner.methods import best_of_terms
from .._planner.plan import Explained


class Terms(Explained, list[Term]):
    """The list of terms that `constrained` found. It is saved and pickled as a plain list.

    >>> M = sd.cost_path(length=sd.additive(below=7)).from_edges([(1, 2, 3), (2, 3, 1), (1, 3, 6)])
    >>> sd.routing.constrained(M, 1, 3, minimize="length")[0].nodes
    (1, 2, 3)
    """


def constrained(
    matrix: Expression,
    source: Hashable,
    target: Hashable,
    *,
    minimize: str | None = None,
    maximize: str | None = None,
    method: str = "frontier",
    backend: str = "auto",
    max_terms: int = 10_000_000,
) -> Terms:
    """Feasible paths from source to target, as a list of terms that is empty if there is none.

    By default these are all the paths of fewest arcs, as in the paper. With `minimize` or `maximize`
    naming a field, the list is headed by the true optimum. `max_terms` caps the partial paths held.

    >>> H = sd.cost_path(cost=sd.additive(), use=sd.additive(at_most=7))
    >>> M = H.from_edges([(0, 1, (1, 5)), (0, 2, (2, 1)), (2, 1, (2, 1)), (1, 3, (1, 3))])
    >>> sd.routing.constrained(M, 0, 3, minimize="cost")[0]
    c(5, 5) p(0, 2, 1, 3)
    """
    if not isinstance(matrix, Expression) or not isinstance(algebra := matrix.algebra, CostPath):
        raise bad_argument("matrix", "a matrix over cost_path(...)", matrix)
    require_choice("method", method, ("frontier", "auto"))
    if backend in ("cupy", "dask"):
        raise BackendError(f"backend must be 'auto', 'numba' or 'python' for a constrained search; got {backend!r}")
    if minimize is not None and maximize is not None:
        raise InputError("give minimize or maximize; got both")
    wish, names = (minimize is not None) - (maximize is not None), list(algebra._types)
    if wish:
        require_choice("minimize" if wish > 0 else "maximize", minimize or maximize, names * algebra._lists_weights)
    field, square = names.index(minimize or maximize or names[0]), matrix._square("constrained")
    ends = (np.array([square._rows.position(*end)]) for end in ((source, "source"), (target, "target")))
    row, entry = best_of_terms(field, wish), square.plus()._select(*ends)
    result = execute.run(entry, execute.context_for(entry, Options(row.name, backend, max_terms=max_terms), row))
    terms = Terms(sorted(result._entry(0, 0), key=lambda term: wish and wish * term.weight[field]))
    terms._explain = result.explain
    return terms
