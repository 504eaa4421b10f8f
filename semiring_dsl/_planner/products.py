"""Chooses and runs the kernel for a product, and the products that make a power or a closure of bounded length."""

from collections import deque
from collections.abc import Iterator
from functools import partial
from typing import Any

from .._backends import Code, Factors, Launch, Query, narrowed, own_setup, reference
from .._backends.cuda import operations as cuda
from .._backends.methods import arithmetic, dense_product, set_products, sparse_product
from .._errors import BackendError, InputError
from .._matrix import Cells, Sparse, Storage, Walks, Window, elementwise, nonzero
from .._system import require_memory
from .attempt import with_empty_path
from .context import Context
from .plan import Decision

# What summing in any order, and skipping zeros, rely on.
LAWS = ("closed", "plus_associative", "plus_commutative", "plus_identity", "zero_annihilates", "extend_keeps_zero")

_SCALAR_SECONDS = 2e-9
_WORTH_BLAS = 1 << 18  # updates

# By which sides are taken as sparse.
_FORMS = {
    (False, False): ("tiled product", dense_product.KERNELS, dense_product.run),
    (True, True): ("sparse product", (sparse_product.sparse_by_sparse,), sparse_product.both_sparse),
    (True, False): ("sparse by dense product", (sparse_product.sparse_by_dense,), sparse_product.one_sparse),
    (False, True): ("dense by sparse product", (sparse_product.dense_by_sparse,), sparse_product.one_sparse),
}
_ON_DEVICE: dict[bool, tuple[str, Any, Any]] = {
    False: ("tiled product", cuda.PRODUCT, partial(dense_product.run, multiply=cuda.multiply)),
    True: ("dense by sparse product", cuda.FRONTIER, cuda.pull),
}
_SQUARING, _FRONTIER = "squaring", "frontier"
_WAYS = {
    _SQUARING: "about log k products of whole matrices",
    _FRONTIER: "k products, each extending the walks by one arc",
}


def require_laws(cells: Cells, context: Context) -> None:
    algebra = cells.algebra
    algebra._require(algebra._axiom_names if algebra._theorem else LAWS, "a product", context.assumed)
    if not cells.fixed and context.backend.on_device:
        raise BackendError(f"backend 'cupy' needs elements of a fixed size; got {cells.held}. Use backend='auto'.")


def _launch(factors: Factors, context: Context) -> tuple[str, Launch]:
    (cells, a, b, c), backend = factors, context.backend
    if not cells.fixed:
        loops = backend.interprets or cells.held == "objects"
        code: Any = reference.alone(reference.product) if loops else set_products.product_code(factors)
        launch = Launch(backend, cells, code, code.setup(factors))
        return "loop over the entries" if loops else "search over points", launch
    (rows, inner), columns = a.shape, b.shape[1]
    cube, updates = rows * inner * columns, a.stored * b.stored / max(1, inner)
    tiled = cube * backend.tile_seconds(cells) + 2e-9 * (inner * (rows + columns) + rows * columns)
    scalar = updates * _SCALAR_SECONDS * (2 if a.sparse and b.sparse else 0.3 if a.sparse else 1)
    dense = not cells.algebra._acts and (not (a.sparse or b.sparse) or tiled < scalar)
    backend, sides = backend.placed(cells, tiled * dense, a, b), (a.sparse and not dense, b.sparse and not dense)
    backend = backend.host if a.sparse and b.sparse and not dense else backend  # a GPU's answer would be dense
    name, kernels, run = _ON_DEVICE[sides[1]] if backend.on_device else _FORMS[sides]
    if dense and cube >= _WORTH_BLAS and not backend.on_device and (story := arithmetic.story(cells)):
        if cells.algebra._rate or arithmetic.uses_blas(backend):
            name, run = f"product {story}", arithmetic.product
    operands = [(cells, a), (cells.arc_cells, b), *([] if c is None else [(cells, c)])]
    setup = own_setup(backend, cells, operands, 2, updates if any(sides) else cube)
    if not (all(sides) or backend.on_device or context.session.dry):
        what = f"The product, of {rows:,} x {columns:,},"
        require_memory(rows * columns * cells.item_size, what, "Ask for fewer rows or columns.")
    setup = narrowed(setup, backend, cells, operands, 2) if dense else setup
    return name, Launch(backend, cells, Code(kernels, run, reference.product), setup)


def multiply(cells: Cells, a: Storage, b: Storage, context: Context, c: Storage | None = None) -> Storage:
    """c ⊕ a ⊗ b."""
    require_laws(cells, context)
    name, launch = _launch(Factors(cells, a, b, c), context)
    shape = a.shape[0], b.shape[1]
    entries = min(shape[0] * shape[1], a.stored * b.stored // max(1, a.shape[1]))
    context.start(Decision("product", [f"The kernel is a {name}."], LAWS, entries * cells.item_size, launch))
    if not launch.runner.backend.on_device:
        a, b, c = a.host(), b.host(), c and c.host()
    context.session.begin(name)
    empty = 0 in (*a.shape, *b.shape)
    product = elementwise.empty(cells, shape) if empty else launch.run(Factors(cells, a, b, c)).storage
    if isinstance(product := nonzero(cells, product), Sparse) and c is not None:
        product = elementwise.add(cells, c.host(), product)
        cells.refuse_overflow(product.planes)
    return product


def walks_query(op: Walks, cells: Cells, graph: Storage, window: Window, context: Context) -> Query:
    cells.algebra._require(cells.algebra._axiom_names, "a power" if op.exactly else "a closure", context.assumed)
    return Query(cells, graph, window.rows, window.columns, op.start)


def _way(op: Walks, query: Query, context: Context) -> str:
    acts, length, n = query.cells.algebra._acts, op.length, query.n
    if context.method in _WAYS and not (acts and context.method == _SQUARING):
        return context.method
    if context.method != "auto" and not op.exactly:
        remedy = f"Use {_FRONTIER!r} or, for a semiring, {_SQUARING!r}."
        raise InputError(f"method {context.method!r} is refused: it cannot stop at {length} arcs. {remedy}")
    if acts or not query.cells.fixed:
        return _FRONTIER
    tile = context.backend.tile_seconds(query.cells)
    one_arc = min(query.shape) * min(2e-9 * query.graph.stored, tile * n * n) + 1e-4
    pays = length * one_arc < length.bit_length() * (tile * n**3 + 1e-4) and (length > 2 or min(query.shape) < n)
    return _FRONTIER if pays else _SQUARING


def layers(query: Query, length: int, exactly: bool, context: Context, backward: bool = False) -> Iterator[Storage]:
    """The walks of 1, 2, … arcs (or of at most that many) from the query's rows, until nothing changes."""
    cells, graph = query.cells, query.graph
    first: Storage = graph.take(None, query.columns) if backward else query.first_labels
    walks = first
    yield walks
    for _ in range(length - 1):
        if cells.fixed and 4 * walks.stored > walks.shape[0] * walks.shape[1]:
            walks = elementwise.to_dense(cells, walks)
        longer = multiply(cells, *((graph, walks) if backward else (walks, graph)), context, None if exactly else first)
        if elementwise.unchanged(cells, longer, walks):
            return
        walks = longer
        yield walks


def _by_squaring(query: Query, length: int, exactly: bool, context: Context) -> Storage:
    cells, graph = query.cells, query.graph
    idempotent = not exactly and cells.algebra._holds("idempotent", context.assumed)
    power = total = graph  # with m the bits read so far: Aᵐ, and A ⊕ … ⊕ Aᵐ
    for bit in f"{length:b}"[1:]:
        if not exactly:
            total = multiply(cells, total if idempotent else power, total, context, total)
            total = multiply(cells, total, graph, context, graph) if bit == "1" else total
        if not idempotent:
            power = multiply(cells, power, power, context)
            power = multiply(cells, power, graph, context) if bit == "1" else power
    return (power if exactly else total).take(query.rows, query.columns)


def bounded_walks(op: Walks, cells: Cells, graph: Storage, window: Window, context: Context) -> Storage:
    query = walks_query(op, cells, graph, window, context)
    way, backward = _way(op, query, context), query.shape[1] < query.shape[0] and not cells.algebra._acts
    why = f"{way} takes {_WAYS[way]}, with k = {op.length:,}."
    memory = query.shape[0] * query.shape[1] * cells.item_size
    others = {name: "it would be no faster here" for name in _WAYS if name != way}
    result: Storage = elementwise.empty(cells, query.shape)
    with context.within(Decision(way, [why], cells.algebra._axiom_names, memory, rejected=others.copy)):
        if op.length and way == _SQUARING:
            result = _by_squaring(query, op.length, op.exactly, context)
        elif op.length:
            result = deque(layers(query, op.length, op.exactly, context, backward), 1).pop()
            result = result.take(query.rows, None) if backward else result.take(None, query.columns)
    return result if op.strict else with_empty_path(query, result.copy())
