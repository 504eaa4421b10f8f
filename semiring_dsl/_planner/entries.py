"""Steps that move entries or work on them one by one: with NumPy on whole planes, or with a kernel on a GPU."""

from typing import Any

from .._backends import Body, Factors
from .._backends.cuda import operations as cuda
from .._matrix import Dense, Storage, elementwise, nonzero, operations
from .._matrix.nodes import Border, Diagonal, Given, Kron, Map, Reduce, Scale, Sum, Times, Transpose, Where, Window
from .._scalar import ir
from .context import Context
from .plan import Decision
from .rewrite import Step

_LAWS = {
    Sum: ("closed", "plus_identity"),
    Reduce: ("closed", "plus_identity", "plus_associative", "plus_commutative"),
    **dict.fromkeys([Times, Scale, Kron], ("closed", "zero_annihilates")),
}


def on_planes(step: Step) -> Decision:
    laws, memory = () if step.cells.arcs else _LAWS.get(type(step.op), ()), int(step.entries * step.cells.item_size)
    return Decision("elementwise", ["No kernel is needed: NumPy works on whole planes."], laws, memory, rank=0)


def _device_body(step: Step) -> Body | None:
    cells: Any = step.cells
    match step.op if cells.fixed and not cells.arcs and cells.dtype != "object" else None:
        case Sum():
            return cells.signature.plus.function.inline
        case Times():
            return cells.signature.times.function.inline
        case Scale(function):
            return lambda a, _: function.inline(a)
        # The host must look for entries on which a test raises, or whose digits floats would lose.
        case Where(ir.Function() as test) if test.steps[test.outputs[1]].op == "const" and ir.INT not in cells.kinds:
            return lambda a, _: ir.choose(test.inline(a)[0], a, ir.constants(cells.zero))
    return None


def solve(step: Step, inputs: list[Storage], context: Context) -> Storage:
    cells: Any = step.cells
    decision = on_planes(step)
    if decision.laws:
        cells.algebra._require(decision.laws, f"an element-wise {step.name}", context.assumed)
    backend = context.backend.placed(cells, 0, *inputs)
    if backend.on_device and (body := _device_body(step)) and any(isinstance(x, Dense) for x in inputs):
        launch = cuda.elementwise(backend, cells, body, inputs)
        context.start(decision._replace(reasons=[], launch=launch))
        return launch.run(Factors(cells, inputs[0], inputs[1] if inputs[1:] else None)).storage
    context.start(decision)
    match step.op:
        case Given():
            return step.node._storage.take(step.window.rows, step.window.columns)
        case Window(rows, columns):
            return inputs[0].take(rows, columns)
        case Transpose():
            return elementwise.reversed_arcs(cells, inputs[0])
        case Where(predicate):
            return elementwise.where(cells, inputs[0].host(), predicate)
        case Diagonal():
            return elementwise.diagonal_of(cells, inputs[0].host())
        case Border(backward):
            return elementwise.bordered(cells, inputs[0].host(), inputs[1].host(), backward)
        case Map() as op:
            return operations.map_entries(op, step.window, step.inputs[0].cells, cells, inputs[0].host())
        case Reduce(axis):
            result = elementwise.summed(cells, inputs[0].host(), axis)
        case Kron():
            result = elementwise.kron(cells, inputs[0].host(), inputs[1].host())
        case Scale(function):
            result = nonzero(cells, inputs[0].with_planes(cells.apply(function, inputs[0].host().planes)))
        case op:
            result = (elementwise.add if op == Sum() else elementwise.multiply)(cells, *(x.host() for x in inputs))
    cells.refuse_overflow(result.planes)
    return result
