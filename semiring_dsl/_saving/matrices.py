"""The stored forms of labels, matrices, expressions and results. Kernels check no index, so all are checked here."""

from typing import Any, NamedTuple

import numpy as np

from .._algebra import dtype_name
from .._errors import InputError, warn
from .._matrix import LONE, Cells, Expression, Labels, Lone, Matrix, Options, cells_of, from_entries
from .._matrix.nodes import Closure, Map, Reduce, Scale, Walks, Where, Window
from .._matrix.storage import Dense, Sparse, Storage
from .._planner.attempt import Routes
from .._planner.execute import Origin, context_for
from .._planner.plan import Account, Decision
from .._planner.prepared import Prepared
from .._scalar import ir
from ..routing._refuel import Question, Refuelled
from ..routing._resources import Network
from .algebras import Row, trace_fields, trace_from

ROUTE_FIELDS = ("closure", "sources", "targets", "parents", "backward", "hops")


def _require(holds: Any, what: str) -> None:
    if not holds:
        raise ValueError(f"{what} do not fit")


def _positions(array: Any, least: int, count: int, dtype: type = np.int64) -> Any:
    if array is not None:
        _require(array.dtype.kind == "i", "positions")
        _require(least <= array.min(initial=0) and array.max(initial=-1) < count, "positions")
    return None if array is None else np.ascontiguousarray(array, dtype)


class _Ran(NamedTuple):
    description: tuple[str, str]
    source: str


def _account_fields(account: Account) -> dict[str, Any]:
    main = account.main

    def step(line: str, x: Decision) -> dict[str, Any]:
        launch = x.launch and (x.launch.description, x.launch.source if x is main else "")
        return {"line": line, **x._asdict(), "launch": launch, "rejected": x.rejected() if x is main else {}}

    return {"steps": [step(*pair) for pair in account.steps], "rewrites": account.rewrites}


def _account(steps: Any, rewrites: Any) -> Account:
    def step(line: str, launch: Any, rejected: Any, **fields: Any) -> tuple[str, Decision]:
        return line, Decision(launch=launch and _Ran(*launch), rejected=rejected.copy, **fields)

    return Account([step(**fields) for fields in steps], rewrites)


def _origin_fields(origin: Origin) -> dict[str, Any] | None:
    nodes = origin.expression._parts()
    try:
        for node in nodes:
            _ = isinstance(node, Matrix) and node._storage
    except InputError:
        warn("an array behind this result has changed since, so only its entries are saved, and not its routes.")
        return None
    routes = [dict(zip(ROUTE_FIELDS, (x, *trees), strict=False)) for x, trees in origin.routes if x in nodes]
    options, account = origin.context.options._asdict(), origin.account and _account_fields(origin.account)
    return {"expression": origin.expression, "options": options, "routes": routes, "account": account}


def _routes(closure: Expression, sources: Any, targets: Any, parents: Any, backward: bool, hops: Any) -> Any:
    n = closure._shape[0]
    _require(parents is None or parents.shape == (len(sources), n), "routes")
    _require(hops is None or hops.shape == (n, n), "routes")
    ends = [_positions(x, 0, n) for x in (sources, targets)]
    steps = [_positions(x, -2, n, np.int32) for x in (parents, hops)]
    return closure, Routes(ends[0], ends[1], steps[0], backward, steps[1])


def _origin(result: Matrix, expression: Expression, options: Any, routes: Any, account: Any = None) -> Origin:
    _require(expression.shape == result.shape and expression.dtype == result.dtype, "a result and its expression")
    origin = Origin(expression, context_for(expression, Options(**options)), [_routes(**x) for x in routes])
    origin.result, origin.account = result._stored, account and _account(**account)
    return origin


def _matrix_fields(x: Matrix) -> dict[str, Any]:
    storage = x._host
    if isinstance(storage, Sparse) and storage.unmerged:
        arcs = _matrix_fields(Matrix(x._cells, storage.unmerged, x._rows, x._columns))
        return arcs | {"parallel": True, "origin": x._origin and _origin_fields(x._origin)}
    return {
        "algebra": x.algebra, "dtype": x.dtype, "weights": x._cells.arcs, "rows": x._rows, "columns": x._columns,
        "planes": list(storage.planes),
        "pattern": [storage.starts, storage.heads] if isinstance(storage, Sparse) else None,
        "origin": x._origin and _origin_fields(x._origin), "plan": x._account, "note": x._note,
    }  # fmt: skip


def _storage(cells: Cells, shape: tuple[int, int], planes: Any, pattern: Any, parallel: bool = False) -> Storage:
    planes = [np.ascontiguousarray(plane) for plane in planes]
    _require(all(x.dtype in (y, object) for x, y in zip(planes, cells.plane_types, strict=True)), "types of entries")
    _require({x.shape for x in planes} == {shape if pattern is None else pattern[1].shape}, "entries and labels")
    if pattern is None:
        return Dense(planes)
    starts, heads = pattern
    _require(starts.shape == (shape[0] + 1,) and (np.diff(starts) >= 0).all(), "rows")
    _require(starts[0] == 0 and heads.shape == (starts[-1],), "rows")
    arcs = Sparse.of(shape, starts, _positions(heads, 0, shape[1], np.int32), planes)
    return from_entries(cells, shape, arcs.tails, arcs.heads, arcs.planes) if parallel else arcs


def matrix(algebra: Any, dtype: str, weights: bool, rows: Labels, columns: Labels, **fields: Any) -> Matrix:
    origin, plan, note = fields.pop("origin", None), fields.pop("plan", None), fields.pop("note", "")
    cells = cells_of(algebra, dtype_name(dtype), weights)
    result = Matrix(cells, _storage(cells, (len(rows), len(columns)), **fields), rows, columns)
    result._origin, result._account, result._note = origin and _origin(result, **origin), plan, note
    return result


def _refuelled_fields(x: Refuelled) -> dict[str, Any]:
    question, network = x._question, x._question.network
    asked = {"graph": network.graph, "resources": network.resources, "method": question.method}
    return _matrix_fields(x) | asked | {"options": question.options._asdict()}


def refuelled(graph: Matrix, resources: Any, method: str, options: Any, **fields: Any) -> Refuelled:
    lengths = matrix(**fields)
    result = Refuelled(lengths._cells, lengths._stored, lengths._rows, lengths._columns)
    result._question = Question(Network(graph, resources), method, Options(**options))
    return result


def _prepared_fields(x: Prepared) -> dict[str, Any]:
    """The factors are made again, so that nothing in a file need be trusted."""
    closure = Expression(x._op, x._operands, x._cells, x._rows, x._columns)
    return {"closure": closure, "options": x._context.options._asdict()}


def _expression_fields(x: Expression) -> dict[str, Any]:
    detail: dict[str, Any] = {}
    match op := x._op:
        case Window(rows, columns):
            detail = {"rows": rows, "columns": columns, "lone": [side is LONE for side in (x._rows, x._columns)]}
        case Map(function):
            code = {"trace": trace_fields(function)} if isinstance(function, ir.Function) else {"function": function}
            detail = {"into": x.algebra, **code}
        case Where(ir.Function() as test):
            detail = {"trace": trace_fields(test)}
        case Where() | Closure() | Walks() | Reduce():
            detail = vars(op)
        case Scale(_, factor, on_left):
            detail = {"factor": x._cells.assemble(factor), "on_left": on_left}
    return {"operation": type(op).__name__.lower(), "operands": list(x._operands), **detail}


def expression(operation: str, operands: list[Any], **detail: Any) -> Expression:
    """Built as a user's call builds it, with the same checks."""
    a, start = operands[0], detail.get("start")
    start = start and cells_of(a.algebra, a.dtype).assemble(start)
    match operation:
        case "window":
            sides = zip((detail["rows"], detail["columns"]), a._shape, strict=True)
            part = a._select(*(_positions(side, 0, count) for side, count in sides))
            lone = zip(detail.get("lone", (False, False)), (part._rows, part._columns), strict=True)
            return Expression(part._op, (a,), a._cells, *(LONE if x and len(side) == 1 else side for x, side in lone))
        case "map":
            return a.map(trace_from(detail["trace"]) if "trace" in detail else detail["function"], detail["into"])
        case "reduce":
            return a._reduced(int(bool(detail["axis"])))
        case "diagonal":
            return a.diagonal()
        case "where":
            return a.where(trace_from(detail["trace"]) if "trace" in detail else detail["predicate"])
        case "scale":
            return a._scaled(detail["factor"], detail["on_left"])
        case "closure":
            return a._closure(detail["strict"], start, None, "limit" if detail["through_cycles"] else "raise")
        case "walks" if detail["exactly"]:
            return a ** detail["length"]
        case "walks":
            return a._closure(detail["strict"], start, detail["length"], "raise")
        case "transpose":
            return a.T
    return {"sum": a.__add__, "times": a.__mul__, "product": a.__matmul__, "kron": a.kron}[operation](operands[1])


FORMS: dict[str, Row] = {
    "labels": (Labels, lambda x: {"values": x.values}, Labels),
    "lone": (Lone, lambda x: {}, lambda: LONE),
    "matrix": (Matrix, _matrix_fields, matrix),
    "refuelled": (Refuelled, _refuelled_fields, refuelled),
    "prepared": (Prepared, _prepared_fields, lambda closure, options: Prepared(closure, Options(**options))),
    "expression": (Expression, _expression_fields, expression),
}
