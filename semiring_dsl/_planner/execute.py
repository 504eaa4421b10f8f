"""Runs the steps of an expression."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, TypeVar

from .. import _upward
from .._algebra.cost_path import CostPath
from .._backends.cuda import device
from .._backends.cuda import operations as cuda
from .._backends.selection import refuse_overflow
from .._errors import LawError
from .._matrix import elementwise
from .._matrix.cells import Cells, cells_of
from .._matrix.expression import Expression
from .._matrix.matrix import Matrix
from .._matrix.storage import Dense, Storage
from .._scalar import ir
from . import closure, products, walks
from .attempt import Routes
from .context import Context
from .methods import NAMES
from .rewrite import WHOLE, Step, Steps

T = TypeVar("T")
_KEPT = 16
_ELEMENTWISE_LAWS = {
    "sum": ("closed", "plus_identity"),
    "times": ("closed", "zero_annihilates"),
    "scale": ("closed", "zero_annihilates"),
}


@dataclass
class Origin:
    """How a result was computed: all that is needed to find its routes, or to update it."""

    expression: Expression
    context: Context
    routes: list[tuple[Expression, Routes]] = field(default_factory=list)
    operands: dict[Expression, Storage] = field(default_factory=dict)
    result: Any = None
    _recent: dict[Any, Any] = field(default_factory=dict)

    def remember(self, key: Any, make: Callable[[], T]) -> T:
        """The last few things that were worked out in search of routes."""
        found: T = self._recent.pop(key, None) or make()
        self._recent = dict([*self._recent.items()][-_KEPT:]) | {key: found}
        return found


def require_selective(expression: Expression, context: Context, purpose: str) -> None:
    algebra = expression.algebra
    if not algebra._holds("selective", context.assumed):
        law = algebra._law("selective")
        hint = "Each term lists its own .nodes." if isinstance(algebra, CostPath) else law.worked
        raise LawError(
            f"{purpose} needs a selective ⊕, so that an entry is the weight of one route. "
            f"Over {algebra.name!r} that is {law.status}. {hint}".strip(),
            law,
        )


def _converted(step: Step, operand: Step, storage: Storage) -> Storage:
    if operand.node.dtype == step.node.dtype:
        return storage
    cells = cells_of(step.node.algebra, step.node.dtype, operand.node._cells.arcs)
    return storage.with_planes(cells.converted(storage.host().planes))


def _elementwise(step: Step, inputs: list[Storage], context: Context) -> Storage:
    op, node = step.op, step.node
    cells: Any = node._cells
    if op in _ELEMENTWISE_LAWS and not cells.arcs:
        node.algebra._require(_ELEMENTWISE_LAWS[op], f"an element-wise {op}", context.assumed)
    function = node._detail[0] if op == "scale" else node._detail
    fixed = isinstance(cells, Cells) and cells.dtype != "object"
    if fixed and op == "where":  # the host must look for entries on which it raises, or whose digits floats would lose
        fixed = function.steps[function.outputs[1]].op == "const" and ir.INT not in cells.kinds
    if fixed and any(isinstance(x, Dense) for x in inputs) and context.wants_gpu(0, *inputs):
        return cuda.elementwise(
            context.engine(gpu=True), cells, op, function, [elementwise.to_dense(cells, x) for x in inputs]
        )
    operands = [storage.host() for storage in inputs]
    if op in ("sum", "times"):
        result = (elementwise.add if op == "sum" else elementwise.multiply)(cells, *operands)
    else:
        result = (elementwise.where if op == "where" else elementwise.scale)(cells, operands[0], function)
    if isinstance(cells, Cells) and op != "where" and not cells.arcs:
        refuse_overflow(cells, result.planes)
    return result


def run_step(step: Step, inputs: list[Storage], origin: Origin) -> Storage:
    op, window, context = step.op, step.window, origin.context
    node: Any = step.node
    if op in ("matrix", "take"):
        source: Storage = inputs[0] if inputs else node._storage
        return source.take(window.rows, window.columns)
    if op == "transpose":
        return elementwise.reversed_arcs(node._cells, inputs[0])
    inputs = [_converted(step, *pair) for pair in zip(step.inputs, inputs, strict=True)]
    if op == "product":
        return products.multiply(node._cells, inputs[0], inputs[1], context, *inputs[2:])
    if walks.is_bounded(node):
        return walks.solve(node, inputs[0], window, context)
    return _close(node, inputs[0], window, origin) if op == "closure" else _elementwise(step, inputs, context)


def _close(node: Expression, graph: Storage, window: Any, origin: Origin) -> Storage:
    storage, routes, _ = closure.solve(node, graph, window, origin.context)
    if routes is not None:
        origin.routes.append((node, routes))
    return storage


def evaluate(expression: Expression, origin: Origin) -> Storage:
    if expression._op == "matrix":
        return expression._storage
    operand = expression._operands[0]
    if expression._op == "closure" and operand._op == "matrix" and expression._detail.at_most is None:
        return _close(expression, operand._storage, WHOLE, origin)  # the usual case has nothing to rewrite
    order = Steps(expression, origin.context.assumed).order
    waiting = Counter(operand for step in order for operand in step.inputs)
    values: dict[Step, Storage] = {}
    for step in order:
        values[step] = run_step(step, [values[operand] for operand in step.inputs], origin)
        waiting.subtract(step.inputs)
        for finished in {operand for operand in step.inputs if not waiting[operand]}:
            del values[finished]
    return values[order[-1]]


def storage_of(expression: Expression, context: Context) -> Storage:
    return evaluate(expression, Origin(expression, context)).host()


def context_for(expression: Expression, *options: Any, **named: Any) -> Context:
    context = Context.checked(expression.algebra, NAMES, *options, **named)
    if context.paths:
        require_selective(expression, context, "paths=True")
    return context


def _own(storage: Storage) -> Storage:
    """An expression that has nothing to do passes on its input, which may be the user's own array."""
    return storage if storage.recall("fingerprint") is None else storage.with_planes([p.copy() for p in storage.planes])


def run(expression: Expression, context: Context) -> Matrix:
    origin = Origin(expression, context)
    if context.backend == "cupy":
        device.cupy()
    try:
        storage = (
            _upward.compute_on_dask(expression, context) if context.backend == "dask" else evaluate(expression, origin)
        )
    finally:
        context.session.end()
    origin.result = storage = _own(storage)
    result = Matrix(expression._cells, storage, expression._rows, expression._columns)
    result._origin = origin
    return result


def compute(expression: Expression, *options: Any) -> Matrix:
    context = context_for(expression, *options)
    if not isinstance(expression, Matrix):
        return run(expression, context)
    storage = _own(expression._storage)
    return (
        expression
        if storage is expression._stored
        else Matrix(expression._cells, storage, expression._rows, expression._columns)
    )
