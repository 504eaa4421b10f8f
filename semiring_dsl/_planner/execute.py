"""Takes an expression through its steps. `compute` runs each one; `explain` stops where its work would begin."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, TypeVar, cast

from .. import _upward
from .._algebra import CostPath
from .._backends.cuda import device
from .._errors import InputError, LawError, require_choice, warn
from .._matrix import Expression, Matrix, Options, Pending, Storage, cells_of, written
from .._matrix.nodes import WHOLE, Closure, Given, Map, Product, Walks, Window
from .._system import fits_in_memory
from . import closure, entries, products, small
from .attempt import WAYS_OUT, Routes
from .context import Context, Planned
from .methods import METHODS, Method
from .plan import Account, Plan, plan_of
from .rewrite import Step, Steps, lowered

T = TypeVar("T")
_KEPT = 16


@dataclass
class Origin:
    """How a result was computed: all that is needed to explain it, to find its routes, or to update it."""

    expression: Expression
    context: Context
    routes: list[tuple[Expression, Routes]] = field(default_factory=list)
    operands: dict[Expression, Matrix] = field(default_factory=dict)
    result: Any = None
    account: Account | None = None  # None where planning again gives the same
    _recent: dict[Any, Any] = field(default_factory=dict)

    @cached_property
    def lowered(self) -> Expression:
        return lowered(self.expression, self.context.assumed) if self.expression._has_vector else self.expression

    def closure(self) -> Expression:
        """The expression, or what it is some rows and columns of."""
        node = self.expression
        while isinstance(node._op, Window) and not self.expression._is_vector:
            node = node._operands[0]
        return node

    def arcs_of(self, closure: Expression) -> Matrix:
        (operand,) = closure._operands
        if not isinstance(operand, Matrix) and operand not in self.operands:
            storage = storage_of(operand, self.context.later())
            self.operands[operand] = Matrix(operand._cells, storage, operand._rows, operand._columns)
        return operand if isinstance(operand, Matrix) else self.operands[operand]

    def remember(self, key: Any, make: Callable[[], T]) -> T:
        """The last few things that were worked out in search of routes."""
        found: T = self._recent.pop(key, None) or make()
        self._recent = dict([*self._recent.items()][-_KEPT:]) | {key: found}
        return found


def require_selective(expression: Expression, context: Context, purpose: str) -> None:
    algebra = expression.algebra
    if expression._cells.held == "objects":
        raise InputError(f"{purpose} needs a carrier that can be traced; got Objects. Let each value carry its route.")
    if not algebra._holds("selective", context.assumed):
        law = algebra._law("selective")
        hint = "Each term lists its own .nodes." if isinstance(algebra, CostPath) else law.worked
        needed = f"{purpose} needs a selective ⊕, so that an entry is the weight of one route."
        raise LawError(f"{needed} Over {algebra.name!r} that is {law.status}. {hint}".strip(), law)


def converted(step: Step, operand: Step, storage: Storage) -> Storage:
    if operand.cells.dtype == step.cells.dtype or not storage.known or isinstance(step.op, Map):
        return storage
    cells = cells_of(step.cells.algebra, step.cells.dtype, operand.cells.arcs)
    return storage.with_planes(cells.converted(storage.host().planes))


def run_step(step: Step, inputs: list[Storage], context: Context, routes: list[Any]) -> Storage:
    """Trees of routes, if any are made, are added to `routes`."""
    inputs = [converted(step, *pair) for pair in zip(step.inputs, inputs, strict=False)]
    match step.op:
        case Product():
            return products.multiply(step.cells, inputs[0], inputs[1], context, *inputs[2:])
        case Walks() as op:
            return products.bounded_walks(op, step.cells, inputs[0], step.window, context)
        case Closure() as op:
            assert step.labels is not None
            solved = closure.solve(op, step.cells, inputs[0], step.window, context, step.labels, step.test)
            routes += [(step.node, solved.routes)] if solved.routes else []
            return solved.storage
    return entries.solve(step, inputs, context)


def evaluate(expression: Expression, origin: Origin) -> Storage:
    context, op, operands = origin.context, expression._op, expression._operands
    if expression._is_vector and type(op) is Product and (quick := small.stepped(expression, context)):
        return quick
    if isinstance(op, Closure) and isinstance(operands[0], Matrix) and not context.session.dry:  # nothing to rewrite
        solved = closure.solve(op, expression._cells, operands[0]._storage, WHOLE, context, expression._rows)
        origin.routes += [(expression, solved.routes)] if solved.routes else []
        origin.account = context.decision and Account([("closure", context.decision)], {})
        return solved.storage
    steps = Steps(origin.lowered, context.assumed)
    waiting, last = Counter(operand for step in steps.order for operand in step.inputs), steps.order[-1]
    values: dict[Step, Storage] = {}
    decided: list[Any] = []
    for step in steps.order:
        inputs, context.decision = [values[operand] for operand in step.inputs], None
        try:
            values[step] = run_step(step, inputs, context, origin.routes)
        except Planned:
            # Methods are chosen by their operand's entries, so the cheap steps that lead to one are carried out.
            cheap = context.decision and not context.decision.rank and all(x.known for x in inputs)
            pending = Pending(step.cells.plane_types, step.shape, step.entries)
            values[step] = run_step(step, inputs, context.later(), []) if cheap and step is not last else pending
        line = "" if isinstance(step.op, Given) else f"{step.name}, {step.shape[0]:,} x {step.shape[1]:,}"
        decided.append((line, context.decision or (entries.on_planes(step) if 0 in step.shape else None)))
        waiting.subtract(step.inputs)
        for finished in {operand for operand in step.inputs if not waiting[operand]}:
            del values[finished]
    origin.account = Account(decided, steps.rewrites) if all(decision for _, decision in decided) else None
    return values[last]


def storage_of(expression: Expression, context: Context) -> Storage:
    if isinstance(expression, Matrix):
        return expression._host
    return evaluate(expression, Origin(expression, context)).host()


def context_for(expression: Expression, options: Options, row: Method | None = None) -> Context:
    """`row` is a method that answers one paper's question, and so is not in the table."""
    if options.method != "auto" and not row:
        row = METHODS[require_choice("method", options.method, ("auto", *METHODS))]
    context = Context.checked(expression.algebra, options)
    context.row = row
    if context.paths:
        require_selective(expression, context, "paths=True")
    return context


def _own(storage: Storage) -> Storage:
    """An expression that has nothing to do passes on its input, which may be the user's own array."""
    return storage if storage.recall("fingerprint") is None else storage.copy()


def result_of(origin: Origin, storage: Storage) -> Matrix:
    expression, origin.result = origin.expression, storage
    result = Matrix(expression._cells, storage, expression._rows, expression._columns)
    result._origin = origin
    return result


def _evaluate_where_it_fits(expression: Expression, origin: Origin) -> Storage:
    try:
        with device.working_on(x._stored.planes[0] for x in expression._parts() if isinstance(x, Matrix)):
            return evaluate(expression, origin)
    except (device.DeviceFull, device.DeviceFailed) as error:
        if origin.context.backend.on_device or origin.context.session.without_gpu:
            raise
        warn(f"the CPU is used, as the GPU failed: {error}")
    origin.context.session.without_gpu = True
    return evaluate(expression, origin)


def run(expression: Expression, context: Context) -> Matrix:
    origin, backend = Origin(expression, context), context.backend
    if backend.on_device:
        device.cupy()  # or it says what is missing
    try:
        if backend.distributes:
            storage = _upward.arrays.compute_on_dask(origin.lowered, context)
        else:
            storage = (_evaluate_where_it_fits if device.may_be_used() else evaluate)(expression, origin)
    finally:
        context.session.end()
    return result_of(origin, _own(storage))


def compute(expression: Expression, options: Options) -> Matrix:
    context = context_for(expression, options)
    if context.row and not any(isinstance(x._op, Closure | Walks) for x in expression._parts()):
        warn(f"method={options.method!r} has no effect, as this expression has no closure.")
    if not isinstance(expression, Matrix):
        return run(expression, context)
    storage = _own(expression._storage)
    unchanged = storage is expression._stored
    return expression if unchanged else Matrix(expression._cells, storage, expression._rows, expression._columns)


def explain(expression: Expression, options: Options, row: Method | None = None) -> Plan:
    origin = expression._origin if isinstance(expression, Matrix) else None
    if origin:
        expression, options, row = origin.expression, origin.context.options, origin.context.row
    context = context_for(expression, options, row)
    if not (account := origin and origin.account):
        context.session.dry = True
        evaluate(expression, planned := Origin(expression, context))
        account = cast(Account, planned.account)
    plan = plan_of(written(expression)[0], account, expression.algebra, context.assumed)
    if context.backend.distributes:
        plan.backend = context.backend.name
        plan.reasons.append("Dask splits the work into blocks, and each task plans and runs its own block.")
    elif not origin and not fits_in_memory(plan.memory):
        plan.reasons.append(f"That is more memory than is free. {WAYS_OUT}")
    return plan
