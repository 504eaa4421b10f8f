"""Routes behind the entries of a result. What `paths=True` did not store is searched for on demand."""

from collections.abc import Generator, Hashable, Iterator
from dataclasses import replace
from functools import partial
from itertools import pairwise
from typing import Any, cast

import numpy as np

from .._backends import ROOT, UNREACHED, Query, ancestry
from .._errors import DivergenceError, InputError, brief, warn
from .._matrix import LONE, Dense, Expression, Matrix, Storage, elementwise, nodes
from .._matrix.nodes import WHOLE, Border, Closure, Kron, Product, Times, Walks, Window
from .._scalar import Array, Flat, Planes, largest, picked
from .._system import require_memory
from . import products
from .attempt import Routes, essential_part, grow_trees, leads_home, query_for
from .closure import closure
from .conditions import NEVER_IMPROVES, has_numbers
from .divergence import relevant_part
from .execute import Origin, require_selective, storage_of
from .route_search import MOST_STEPS, Scales, matches

Route = list[Hashable]
Tracing = Generator[tuple[Any, ...], Route, Route]


def origin_of(matrix: Matrix, purpose: str) -> Origin:
    if matrix._origin is None:
        raise InputError(f"{purpose} needs a computed result, such as A.star().compute(); got a matrix of arcs")
    return matrix._origin


def query_of(node: Any, origin: Origin) -> Query:
    return query_for(node._op, node._cells, origin.arcs_of(node)._host, WHOLE, origin.context.later())


def _part(node: Expression, origin: Origin, rows: list[int] | None, columns: list[int] | None) -> Planes:
    window = node._select(*(None if side is None else np.array(side) for side in (rows, columns)))
    dense = elementwise.to_dense(node._cells, storage_of(window, origin.context.later()))
    return tuple(plane.reshape(-1) for plane in dense.planes)


def _best(cells: Any, candidates: Planes) -> int:
    """The first candidate that ⊕ selects."""
    best = elementwise.summed(cells, Dense([plane[:, None] for plane in candidates]), 0).planes
    return int(cells.equal(candidates, best).argmax())


def _last_steps(cells: Any, labels: Planes, arcs: Storage, head: int) -> Iterator[tuple[int, Flat, Flat]]:
    """Each node from which a label arrives at `head`, with the arc and that label. The best comes first."""
    entering = elementwise.to_sparse(cells.arc_cells, arcs.take(None, np.array([head])))
    tails = entering.tails
    arrivals = cells.times(picked(labels, tails), entering.planes)
    for place in [_best(cells, arrivals), *range(len(tails))]:
        yield int(tails[place]), cells.arc_cells.flat(entering.planes, place), cells.flat(arrivals, place)


def from_tree(routes: Routes, source: int, target: int) -> list[int] | None:
    root, leaf = (target, source) if routes.backward else (source, target)
    if routes.hops is not None and source != target:
        chain = ancestry(routes.hops[:, target], source)
        return chain[: chain.index(target) + 1] if target in chain else None
    rows = np.flatnonzero(routes.sources == root)
    if routes.parents is None or not rows.size or (routes.targets is not None and leaf not in routes.targets):
        return None
    *chain, end = ancestry(routes.parents[rows[0]], leaf)
    return None if end != ROOT else [*chain, root] if routes.backward else [root, *chain[::-1]]


def stored_routes(node: Expression, origin: Origin) -> list[Routes]:
    return [routes for owner, routes in origin.routes if owner is node]


def tight_trees(node: Expression, origin: Origin, sources: Array | None) -> Array:
    """Trees from a whole closure's own entries. A row is the same whether it is grown alone or with the rest."""
    context = origin.context.later()
    labels = elementwise.to_dense(node._cells, origin.result.host())
    whole = origin.remember("arcs", lambda: essential_part(query_of(node, origin), labels))
    return grow_trees(replace(whole, graph=whole.arcs, rows=sources), labels.take(sources, None), context)


def _searched(query: Query, node: Expression, origin: Origin) -> Routes | None:
    try:
        asked = replace(query, routes=True, through_cycles=False, strict=True)
        return closure(asked, origin.context.later(), node._rows, lambda method: method.search).routes
    except DivergenceError:
        return None


def _trees(query: Query, node: Expression, origin: Origin, source: int, target: int) -> Iterator[Routes | None]:
    """Where to look for a route, in an order that does not depend on what has been asked before."""
    here = np.array([source])
    yield from stored_routes(node, origin)
    if node is origin.expression and origin.result and not (node.algebra._acts or origin.context.waived):
        yield origin.remember(("tight", source), lambda: Routes(here, None, tight_trees(node, origin, here)))
    # A whole row then cannot diverge, and serves later calls.
    whole_row = origin.expression._shape[1] == node._shape[1] and origin.expression._op != Product()
    whole_row |= node._operands[0]._op == Border(False)
    window = replace(query, rows=here, columns=None if whole_row else np.array([target]))
    yield origin.remember((node, source, None if whole_row else target), lambda: _searched(window, node, origin))


def _no_route(node: Expression, source: int, target: int, conclusive: bool) -> InputError:
    ends = f"from {brief(node._rows[source])} to {brief(node._rows[target])}"
    if conclusive:
        return InputError(f"no simple path {ends} has the entry's weight: the best walk goes round a cycle")
    return InputError(f"no path {ends} with the entry's weight was found in {MOST_STEPS:,} steps; it may need a cycle")


def closure_route(node: Expression, origin: Origin, source: int, target: int, weight: Flat) -> list[int]:
    query = query_of(node, origin)
    if not has_numbers(query):
        raise InputError("a route needs entries that are numbers; got SymPy symbols")
    scales = Scales(query)
    for routes in _trees(query, node, origin, source, target):
        if routes and routes.walks:
            return routes.walks(source, target).nodes
        found = routes and from_tree(routes, source, target)
        if found and len(set(found)) == len(found) - (source == target) and scales.weighs(found, weight):
            return found
    ahead = None
    if not node.algebra._acts:
        useful = replace(query, rows=np.array([source]), columns=np.array([target]))
        column = replace(relevant_part(useful) or useful, rows=None, strict=True)
        ahead = tuple(p[:, 0] for p in closure(column, origin.context.later(), node._rows).storage.host().planes)
    found, conclusive = scales.search(source, target, weight, ahead)
    if found is None and ahead and not NEVER_IMPROVES.test(query, origin.context):
        # The entry may have gone round a neutral cycle of much larger terms.
        found = Scales(query, [tuple(map(largest, query.arcs.planes))]).search(source, target, weight, ahead)[0]
    if found is None:
        raise _no_route(node, source, target, conclusive)
    return found


def _bounded_route(node: Any, origin: Origin, source: int, target: int, weight: Flat) -> list[int]:
    context, length, exactly = origin.context.later(), node._op.length, node._op.exactly
    query = products.walks_query(node._op, node._cells, origin.arcs_of(node)._host, Window(np.array([source])), context)
    cells, layers = query.cells, products.layers(query, length, exactly, context)
    rows = [tuple(plane[0] for plane in elementwise.to_dense(cells, layer).planes) for layer in layers]
    route = [target]
    for arcs in range(length if exactly else len(rows), 1, -1):
        before, after = rows[min(arcs - 1, len(rows)) - 1], rows[min(arcs, len(rows)) - 1]
        if exactly or any(x[route[-1]] != y[route[-1]] for x, y in zip(before, after, strict=True)):
            route.append(next(_last_steps(cells, before, query.graph, route[-1]))[0])
    route, scales = [source, *route[::-1]], Scales(query)
    if scales.weighs(route, weight):
        return route
    if (found := scales.search(source, target, weight, None, range(length if exactly else 1, length + 1))[0]) is None:
        raise _no_route(node, source, target, False)
    return found


def _weight(node: Expression, origin: Origin, row: int, column: int, cells: Any) -> Flat:
    return cells.flat(cells.settled(_part(node, origin, [row], [column])), 0)


def _traced(node: Any, origin: Any, source: Hashable, target: Hashable, weight: Flat) -> Tracing:
    """A route of that weight. Within a closure, each entry of its operand counts as one arc."""
    operands, cells, row, column = node._operands, node._cells, node._rows.find(source), node._columns.find(target)
    if cells.arcs:
        return [source, target]
    match node._op:
        case nodes.Given() if node._origin is None:
            return node._route(source, target)
        case nodes.Given():
            return (yield node._origin.lowered, node._origin, source, target, weight)
        case Window(rows, columns):
            source = source if rows is None else operands[0]._rows[rows[row]]
            target = target if columns is None else operands[0]._columns[columns[column]]
            return (yield operands[0], origin, source, target, weight)
        case nodes.Where():
            return (yield operands[0], origin, source, target, weight)
        case nodes.Diagonal():
            return (yield operands[0], origin, target, target, weight)
        case nodes.Transpose():
            return (yield operands[0], origin, target, source, weight)[::-1]
        case nodes.Reduce(axis):
            line = _part(operands[0], origin, *(([row], None) if axis else (None, [column])))
            won = (operands[0]._columns if axis else operands[0]._rows)[_best(cells, line)]
            return (yield operands[0], origin, *((source, won) if axis else (won, target)), weight)
        case Kron() | Times() | nodes.Scale() | nodes.Map():
            routed = [x for x in operands if not x._is_plain]
            if not routed and (node._is_vector or not isinstance(node._op, Times)):
                return [x for x, side in ((source, node._rows), (target, node._columns)) if side is not LONE]
            if len(operands) > 1 and (len(routed) != 1 or not node._is_vector or isinstance(node._op, Kron)):
                raise InputError("an entry of A * B or of a kron joins two routes, so it has no path of its own")
            require_selective(routed[0], origin.context, "path")
            before = _weight(routed[0], origin, row, column, routed[0]._cells if len(operands) == 1 else cells)
            return (yield routed[0], origin, source, target, before)
        case nodes.Sum():
            options = [_weight(operand, origin, row, column, cells) for operand in operands]
            first = options[0] == weight or (options[1] != weight and cells.flat_plus(*options) == options[0])
            fits = operands[not first]._operands or matches(cells, options[not first], weight)
            return (yield operands[not first if fits else first], origin, source, target, weight)
        case Product():
            return (yield from _through_product(node, origin, row, column, weight))
    if row == column and not node._op.strict and weight == cells.flat(cells.filled(1, node._op.start or cells.one), 0):
        return [source]
    positions = (_bounded_route if isinstance(node._op, Walks) else closure_route)(node, origin, row, column, weight)
    route = [node._rows[position] for position in positions]
    if not isinstance(border := operands[0]._op, Border):
        return route
    vector, (tail, head) = operands[0]._operands[1], (positions[-2], 0) if border.backward else (0, positions[1])
    own = yield vector, origin, vector._rows[tail], vector._columns[head], _weight(vector, origin, tail, head, cells)
    return route[:-2] + own if border.backward else own + route[2:]


def _through_product(node: Any, origin: Origin, row: int, column: int, weight: Flat) -> Tracing:
    (left, right), cells = node._operands, node._cells
    labels = cells.settled(_part(left, origin, [row], None))
    entering = storage_of(right._select(None, np.array([column])), origin.context.later())
    entering = entering.with_planes(cells.arc_cells.settled(entering.planes))
    error = InputError("no route has this entry's weight: rounding has decided a tie in it. Use Fraction entries.")
    for middle, last, total in _last_steps(cells, labels, entering, 0):
        first, label = cells.flat(labels, middle), left._columns[middle]
        if matches(cells, total, weight, [first] * 4):
            try:
                way_in = yield left, origin, node._rows[row], label, first
                return way_in + (yield right, origin, label, node._columns[column], last)[1:]
            except InputError as failure:
                error = failure
    raise error


def _route(*request: Any) -> Route:
    """Answers each request that a tracing yields. This is recursion, but a loop may chain thousands of results."""
    stack, answer = [_traced(*request)], cast(Any, None)
    while stack:
        try:
            asked = stack[-1].throw(answer) if isinstance(answer, InputError) else stack[-1].send(answer)
            stack.append(_traced(*asked))
            answer = None
        except (StopIteration, InputError) as end:
            stack.pop()
            answer = end.value if isinstance(end, StopIteration) else end
    if isinstance(answer, InputError):
        raise answer
    return answer


def find_path(matrix: Matrix, source: Hashable, target: Hashable) -> Route | None:
    origin = origin_of(matrix, "path")
    require_selective(matrix, origin.context, "path")
    row, column = matrix._rows.position(source, "source"), matrix._columns.position(target, "target")
    if matrix._is_zero(row, column):
        return None
    weight = matrix._flats(row, column)[0]
    return _route(origin.lowered, origin, matrix._rows[row], matrix._columns[column], weight)


def whole_closure(matrix: Matrix, purpose: str) -> tuple[Origin, Query]:
    origin = origin_of(matrix, purpose)
    node = origin.expression
    if not isinstance(node._op, Closure) or node.algebra._acts:
        raise InputError(f"{purpose} needs the whole of a semiring's closure, such as A.star().compute(); got {node!r}")
    require_selective(matrix, origin.context, purpose)
    query = query_of(node, origin)
    require_memory(query.n**2 * (4 + query.cells.item_size), f"{purpose} on {query.n:,} nodes")
    return origin, query


def hop_positions(matrix: Matrix, purpose: str) -> Array:
    """The next node for each pair, or -1. Following them always ends."""
    origin, query = whole_closure(matrix, purpose)
    if origin.context.waived:
        raise InputError(f"{purpose} needs distributivity, so that part of a best route is a best route. Use path().")
    hops = next((x.hops.copy() for x in stored_routes(origin.expression, origin) if x.hops is not None), None)
    if hops is None:
        best = elementwise.to_dense(query.cells, matrix._host)
        onward = grow_trees(query.flip(), best.transposed(), origin.context.later()).T
        hops = np.where(onward == ROOT, np.arange(len(onward), dtype=np.int32), onward)
        missing = query.cells.present(best.planes) & (hops == UNREACHED) & ~np.eye(len(hops), dtype=bool)
        if pairs := np.argwhere(missing).tolist():
            node, flat = origin.expression, partial(query.cells.flat, best.planes)
            others = [closure_route(node, origin, u, v, flat((u, v))) for u, v in pairs]
            for route in sorted(others, key=len):
                for here, following in pairwise(route):
                    hops[here, route[-1]] = following if hops[here, route[-1]] < 0 else hops[here, route[-1]]
            if not leads_home(hops):
                raise InputError(f"{purpose} has no answer: these routes cannot be followed hop by hop. Use path().")
            if len(query.cells.kinds) > 1:
                warn("rounding has decided some ties, so following next hops may give another weight than the entry.")
    np.fill_diagonal(hops, -1)
    return hops
