"""A closure kept as factors, for many questions of one network."""

import math
import threading
from collections.abc import Hashable, Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from .._backends import FLOAT, Answer, Code, Launch, Unsettled, own_setup
from .._backends.methods.fill import Budget, structure_of
from .._backends.methods.hierarchy import Asker, Hierarchy, meet
from .._errors import InputError
from .._examples import example
from .._matrix import WHOLE, Closure, Expression, Matrix, Options, assigned, entries_at, paired, written
from .._scalar import Array, Planes, picked
from .._system import fits_in_memory
from . import convergence, divergence
from .attempt import query_for
from .choice import obstacle
from .context import Context
from .convergence import FIRST
from .execute import context_for, explain, run, storage_of
from .methods import METHODS
from .nudging import leeway_of
from .plan import Account, Plan, plan_of
from .route_search import Scales

_FILL, _SMALL_FILL, _MOST_UPDATES = 30, 1e6, 3e10  # entries for each arc and node; entries that any graph may have


class Prepared(Expression):
    """A closure that is ready for many questions: `H[u, v]`, `H.path`, `H.at`, and tables by `rows` and `cols`.

    In any other expression it stands for the closure itself. It may be asked from several threads.

    >>> H = sd.min_plus.from_edges([("a", "b", 2), ("b", "c", 3)]).star().prepare()
    >>> H["a", "c"], H.path("a", "c"), H.at(["a", "c"], ["b", "a"])
    (5.0, ['a', 'b', 'c'], array([ 2., inf]))
    """

    _state = "prepared"

    def __init__(self, closure: Expression, options: Options) -> None:
        if not isinstance(op := closure._op, Closure):
            raise InputError(f"prepare needs a whole closure, such as A.star(); got {closure!r}")
        context, (operand,) = context_for(closure, options), closure._operands
        graph = operand if isinstance(operand, Matrix) else run(operand, context.later())
        super().__init__(op, (graph,), closure._cells, closure._rows, closure._columns)
        self._context, self._local = context, threading.local()
        self._query = query_for(op, self._cells, graph._host, WHOLE, context)
        try:
            why = self._factorise(context.naming(METHODS["hierarchy"]))
        finally:
            context.session.end()
        self._factored = not why
        if why:
            searches = explain(self._select(FIRST[: self._query.n], None), options)
            reason = f"It is not factorised, as {why}. Each question is answered by a search of its own."
            self._account = replace(searches, formula=written(self)[0], reasons=[reason, *searches.reasons])
        launch = self._launch(None) if self._factored else None
        compiled = launch and launch.setup.modes == (FLOAT,) and not launch.runner.interpreted
        self._hierarchy = Hierarchy(launch.runner, self._query) if launch and compiled else None

    def _factorise(self, context: Context) -> str:
        """Returns why not, if it does not."""
        query, cells = self._query, self._cells
        assert context.row is not None
        if problem := "it has no nodes" if not query.n else obstacle(context.row, query, context):
            return str(problem)
        if leeway_of(cells.algebra).star_is_no_sum and convergence.may_be_neutral(query):
            return "each answer of this algebra must be checked against rounding"
        context.session.begin("ordering")
        most = _FILL * (query.arcs.stored + query.n) + _SMALL_FILL
        structure = structure_of(context.backend, query.arcs, Budget(most, _MOST_UPDATES, 1e4))
        if structure is None or structure.entries > most or structure.updates > _MOST_UPDATES:
            return f"the graph fills in: its factors would take over {most:,.0f} entries or {_MOST_UPDATES:.0e} steps"
        if not fits_in_memory(memory := structure.entries * (2 * cells.item_size + 12)):
            return f"the fill, of {structure.entries:,} entries, does not fit in memory"
        try:
            convergence.confirmed(replace(query, rows=FIRST, columns=FIRST), context, None)
        except Unsettled as failure:
            culprit = divergence.culprit(query, query, failure, context.later())
            if culprit.diverges or culprit.improves or not culprit.cycle:
                raise divergence.blame(query, culprit, self._rows) from None
            return "a cycle is neutral only up to rounding"
        if not (made := context.decision) or made.method != "hierarchy":
            return "its walks can cancel out"
        reasons = [f"hierarchy keeps {context.row.summary}.", f"The fill is {structure.entries:,} entries."]
        account = Account([("prepare", made._replace(reasons=reasons, memory=memory, rejected=dict))], {})
        self._account = plan_of(written(self)[0], account, self.algebra, context.assumed)
        return ""

    def _launch(self, work: Any) -> Launch:
        backend, query = self._context.later().backend, self._query
        setup = own_setup(backend, self._cells, [(self._cells, query.graph)], query.n, math.inf)
        return Launch(backend, self._cells, Code((meet,), work), setup)

    def _pairs(self, sources: Array, targets: Array) -> Planes:
        cells, query = self._cells, self._query
        if not self._factored:
            planes = cells.filled(len(sources))
            for source in np.unique(sources):
                ends, places = np.unique(targets[mine := sources == source], return_inverse=True)
                row = storage_of(self._select(np.array([source]), ends), self._context.later())
                planes = assigned(cells, planes, mine, entries_at(cells, row, 0 * places, places))
            return planes
        launch = self._launch(lambda runner, _: Answer(Hierarchy(runner, query).pairs(sources, targets)))
        planes = launch.run(query).planes
        if query.strict or not (same := sources == targets).any():
            return planes
        stays = cells.plus(cells.filled(same.sum(), cells.one), picked(planes, same))
        return assigned(cells, planes, same, stays)

    @example('A.star().prepare().at(["a", "b"], ["c", "c"]).tolist()', "[3.0, 2.0]")
    def at(self, sources: Iterable[Hashable], targets: Iterable[Hashable]) -> Array:
        """The entries pair by pair, as an array."""
        return self._cells.as_array(self._pairs(*paired(self, sources, targets)))

    def _asker(self) -> Asker:
        own = vars(self._local)
        return own.get("asker") or own.setdefault("asker", Asker(self._hierarchy))  # type: ignore[arg-type]

    def __getitem__(self, key: Any) -> Any:
        if type(key) is not tuple or len(key) != 2 or slice in map(type, key):
            return super().__getitem__(key).compute()
        source, target = self._rows.position(key[0], "the row"), self._rows.position(key[1], "the column")
        if self._hierarchy is None or source == target:
            return self._cells.element(self._pairs(np.array([source]), np.array([target])), 0)
        self._cells.refuse_overflow(planes := self._asker().entry(source, target))
        return self._cells.element(planes, 0)

    @example('A.star().prepare().path("a", "c")', "['a', 'b', 'c']")
    def path(self, source: Hashable, target: Hashable) -> list[Hashable] | None:
        """The nodes of a best route, or None."""
        ends, cells = (self._rows.position(source, "source"), self._rows.position(target, "target")), self._cells
        if self._hierarchy and self._query.selective and ends[0] != ends[1]:
            if (weight := cells.flat(self._asker().entry(*ends), 0)) == cells.zero:
                return None
            route = _without_cycles(walk := self._asker().walk())
            if route and (route is walk or Scales(self._query).weighs(route, weight)):
                return list(map(self._rows.values.__getitem__, route))
        return run(self._select(*(np.array([x]) for x in ends)), self._context.later()).path(source, target)

    def _plan(self, options: Options) -> Plan:
        return self._account


def _without_cycles(walk: list[int]) -> list[int]:
    last = dict(zip(walk, range(len(walk)), strict=True))
    if len(last) == len(walk):
        return walk
    route = walk[:1]
    while route[-1] != walk[-1]:
        route.append(walk[last[route[-1]] + 1])
    return route
