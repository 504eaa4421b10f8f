"""Chooses and runs the kernel for one product."""

from functools import partial
from typing import Any

from .._backends import Code, Factors, Launch, narrowed, own_setup, reference
from .._backends.cuda import operations as cuda
from .._backends.methods import arithmetic, dense_product, set_products, sparse_product
from .._errors import BackendError
from .._matrix import Cells, Sparse, Storage, elementwise, nonzero
from .._system import require_memory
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
