"""Says what `compute` would do, and why."""

from __future__ import annotations

import inspect
import textwrap
from dataclasses import dataclass, field, replace
from typing import Any

from .. import _upward
from .._backends import reference
from .._backends.cuda import operations as cuda
from .._backends.methods import label_search, set_products
from .._backends.program import EXACT, FLOAT
from .._backends.runner import Runner
from .._backends.selection import number_modes
from .._errors import InputError, suggest
from .._laws.report import Law
from .._matrix import elementwise
from .._matrix.cells import SetCells
from .._matrix.expression import Expression
from .._matrix.notation import TEXT, written
from .._matrix.storage import Storage
from .._system import fits_in_memory, size_text
from . import attempt, products, walks
from .choice import choose, workspace
from .context import Context
from .execute import Origin, context_for, run_step
from .rewrite import Step, Steps

_OPTIONS = ("method", "backend", "paths", "progress", "threads", "assume", "max_terms")
_BACKEND_NOTES = {
    "numba": "It runs as a kernel that numba compiles for this algebra.",
    "cupy": "It runs as CUDA kernels printed from this algebra.",
    "python": "It is interpreted.",
}


@dataclass(repr=False)
class Plan(_upward.Displayed):
    """`method`, `backend` and `source` describe the main step: the last closure, or else the last product."""

    formula: str
    method: str = "elementwise"
    backend: str = "numpy"
    source: str = ""
    memory: int = 0  # bytes
    reasons: list[str] = field(default_factory=list)
    laws: list[Law] = field(default_factory=list)  # those that it relies on
    rejected: dict[str, str] = field(default_factory=dict)
    steps: list[str] = field(default_factory=list)

    @property
    def assumed(self) -> list[str]:
        return [law.name for law in self.laws if law.assumed]

    @property
    def headline(self) -> str:
        return f"{self.method} on {self.backend}, in about {size_text(self.memory)}"

    def __repr__(self) -> str:
        sections = {
            "Why": self.reasons,
            "Not chosen": [f"{name}: {why}" for name, why in self.rejected.items()],
            "Steps": self.steps if len(self.steps) > 1 else [],
        }
        lines = [f"Plan for {self.formula}: {self.headline}"]
        for heading, items in sections.items():
            lines += [heading] * bool(items) + [
                textwrap.fill(item, 110, initial_indent="  - ", subsequent_indent="    ") for item in items
            ]
        return "\n".join([*lines, *["The generated code is in .source."] * bool(self.source)])


def _ran_by(plan: Plan, runner: Runner, kernels: Any, textbook: Any, context: Context) -> None:
    plan.backend = runner.backend
    plan.source = inspect.getsource(textbook) if runner.interpreted and textbook else runner.source(kernels)
    note = _BACKEND_NOTES[plan.backend]
    if runner.interpreted and context.backend == "auto":
        note = "It is interpreted: the entries are exact, or the work is too small to repay compiling."
    plan.reasons.append(note)


def _rely_on(plan: Plan, node: Expression, names: tuple[str, ...], context: Context) -> None:
    algebra = node.algebra
    plan.laws = [algebra._law(name, context.assumed) for name in names if name in algebra._law_names]
    for verdict, laws in (
        ("Proved, and relied on", [law for law in plan.laws if law]),
        ("Not proved, but assumed by you", [law for law in plan.laws if law.assumed]),
        ("Unknown, so the result may be wrong", [law for law in plan.laws if not law and not law.assumed]),
    ):
        plan.reasons += [f"{verdict}: {', '.join(law.name for law in laws)}."] * bool(laws)


def _on_sets(plan: Plan, step: Step, operand: Storage | None, context: Context, textbook: Any) -> None:
    cells: Any = step.node._cells
    graph = set_products.point_graph(cells, elementwise.to_sparse(cells, operand or elementwise.empty(cells, (0, 0))))
    updates = graph.updates(step.shape[0], step.shape[1] if step.op == "closure" else 1) if operand else float("inf")
    engine = replace(context, backend="python").engine() if textbook else context.engine()
    _ran_by(plan, graph.runner(engine, updates, dry=True), label_search.KERNELS, textbook, context)
    plan.reasons.append(f"Entries are sets that grow as needed, up to max_terms={context.session.max_terms:,}.")


def _closure(plan: Plan, step: Step, operand: Storage | None, context: Context) -> None:
    node = step.node
    # An operand that is not computed yet is taken to be full.
    stand_in = operand or elementwise.placeholder(node._cells, node.shape)
    query = attempt.query_for(node, stand_in, step.window, context)
    choice = choose(query, context, known=operand is not None)
    method = choice.method
    plan.method, plan.rejected = method.name, choice.rejected
    plan.memory += attempt.result_bytes(query) + workspace(method, query)
    why = "as asked" if context.method != "auto" else "the cheapest that is sound here"
    plan.reasons.append(f"{method.name} is {why}: {method.summary}.")
    sets = isinstance(query.cells, SetCells)
    _rely_on(
        plan,
        node,
        node.algebra._axiom_names
        + (() if sets else method.laws)
        + ("selective",) * (context.paths and "selective" not in method.laws),
        context,
    )
    plan.reasons += [f"Checked: {condition.met}." for condition in method.conditions if condition.met]
    plan.reasons += ["There are fewer columns than rows, so it works backwards from them."] * choice.flips
    plan.reasons += ["Its factors stay with the matrix, so later queries only sweep."] * (method.name == "elimination")
    plan.reasons += ["The choice is made again once the operand's entries are known."] * (operand is None)
    if sets:
        _on_sets(plan, step, operand, context, reference.closure if method.whole else None)
    else:
        runner = attempt.runner_for(
            choice, query, context, attempt.modes_for(choice, query)[0] if operand else _usual_mode(node)
        )
        textbook = {"floyd_warshall": reference.closure, "squaring": reference.product}.get(method.name)
        _ran_by(plan, runner, (method.gpu if choice.gpu and method.gpu else method.cpu).kernels, textbook, context)


def _usual_mode(node: Expression) -> str:
    return EXACT if node.dtype == "object" else FLOAT


def _product(plan: Plan, step: Step, inputs: list[Storage | None], context: Context) -> None:
    node, parts = step.node, list(zip(step.inputs, inputs, strict=True))
    cells: Any = node._cells
    products.require_laws(cells, context)
    a, b, *_ = [
        products.Operand.of(x) if x else products.Operand(s.shape, s.entries, 4 * s.entries < s.shape[0] * s.shape[1])
        for s, x in parts * 2
    ]
    if step.op == "product":
        plan.method = "product"
        _rely_on(plan, node, products.LAWS, context)
    else:
        query = walks.query_for(node, inputs[0] or elementwise.placeholder(cells, node.shape), step.window, context)
        plan.method = walks.method_for(node, query, context)
        plan.reasons.append(f"{plan.method} takes {walks.METHODS[plan.method]}, with k = {walks.length_of(node):,}.")
        plan.rejected = {name: "it would be no faster here" for name in walks.METHODS if name != plan.method}
        _rely_on(plan, node, node.algebra._axiom_names, context)
    plan.memory += int(step.entries * cells.item_size)
    if isinstance(cells, SetCells):
        _on_sets(plan, step, inputs[0], context, reference.product if context.backend == "python" else None)
        return
    form = products.form_of(cells, a, b, context)
    known: list[Any] = [(s.node._cells, x) for s, x in parts if x]
    plan.reasons.append(f"The kernel is a {form.name}.")
    _ran_by(
        plan,
        products.runner_for(cells, form, context, number_modes(cells, known, 2)[0]),
        form.kernels,
        reference.product,
        context,
    )


def explain(expression: Expression, **options: Any) -> Plan:
    for name in options:
        if name not in _OPTIONS:
            raise InputError(
                f"explain takes the options of compute ({', '.join(_OPTIONS)}); got {name!r}.{suggest(name, _OPTIONS)}"
            )
    return plan_of(expression, context_for(expression, **options))


def plan_of(expression: Expression, asked: Context) -> Plan:
    context = replace(asked, dry=True, backend="auto" if asked.backend == "dask" else asked.backend)
    steps, origin = Steps(expression, context.assumed), Origin(expression, context.later(backend="numba"))
    formula = written(expression, TEXT)[0]
    values: dict[Step, Storage | None] = {}
    plans: list[tuple[bool, int, Plan]] = []
    lines = []
    for step in steps.order:
        inputs, plan = [values[operand] for operand in step.inputs], Plan(formula)
        heavy = step.op in ("closure", "power", "product")
        if heavy:
            is_closure = step.op == "closure" and not walks.is_bounded(step.node)
            _closure(plan, step, inputs[0], context) if is_closure else _product(plan, step, inputs, context)
            plans.append((is_closure, len(plans), plan))
        # Methods are chosen by their operand's entries, so the cheap steps that lead to one are carried out.
        needed = not heavy and step is not steps.order[-1] and all(inputs)
        values[step] = run_step(step, inputs, origin) if needed else None  # type: ignore[arg-type]
        if step.op != "matrix":
            lines.append(
                f"{step.op}, {step.shape[0]:,} x {step.shape[1]:,}" + f": {plan.method} on {plan.backend}" * heavy
            )
    last = steps.order[-1]
    main = max(plans)[2] if plans else Plan(formula, reasons=["No kernel is needed: NumPy works on whole planes."])
    if not plans and context.backend == "cupy" and last.op in ("sum", "times", "where", "scale"):
        function = last.node._detail[0] if last.op == "scale" else last.node._detail
        main = Plan(
            formula,
            backend="cupy",
            source=cuda.elementwise_source(last.node._cells, last.op, function),
            reasons=[_BACKEND_NOTES["cupy"]],
        )
    main.memory = sum(plan.memory for _, _, plan in plans) or int(last.entries * expression._cells.item_size)
    main.reasons += steps.rewrites
    main.steps = lines
    if asked.backend == "dask":
        main.backend = "dask"
        main.reasons.append("Dask splits the work into blocks, and each task plans and runs its own block.")
    elif not fits_in_memory(main.memory):
        main.reasons.append(f"That is more memory than is free. {attempt.WAYS_OUT}")
    return main
