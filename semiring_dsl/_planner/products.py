"""Chooses and runs the kernel for one product."""

from __future__ import annotations

from typing import Any, NamedTuple

from .._backends import reference
from .._backends.cuda import operations as cuda
from .._backends.methods import dense_product, set_products, sparse_product
from .._backends.query import Answer
from .._backends.runner import Runner
from .._backends.selection import number_modes, programs, refuse_overflow, run_checked
from .._errors import BackendError
from .._matrix import elementwise
from .._matrix.cells import SetCells, cells_of
from .._matrix.storage import Dense, Sparse, Storage
from .._system import require_memory
from .context import Context
from .costs import tile_seconds

# What summing in any order, and skipping zeros, rely on.
LAWS = ("closed", "plus_associative", "plus_commutative", "plus_identity", "zero_annihilates", "extend_keeps_zero")

_SCALAR_SECONDS = 2e-9


class Operand(NamedTuple):
    shape: tuple[int, int]
    entries: float
    sparse: bool
    on_device: bool = False

    @classmethod
    def of(cls, storage: Storage) -> Operand:
        return cls(storage.shape, storage.stored, isinstance(storage, Sparse), storage.on_device)


class Form(NamedTuple):
    name: str
    kernels: tuple[Any, ...]
    updates: float
    gpu: bool = False


def require_laws(cells: Any, context: Context) -> None:
    algebra = cells.algebra
    algebra._require(algebra._axiom_names if algebra._theorem else LAWS, "a product", context.assumed)
    if isinstance(cells, SetCells) and context.backend == "cupy":
        raise BackendError("backend 'cupy' needs elements of a fixed size; got sets. Use backend='numba'.")


def form_of(cells: Any, a: Operand, b: Operand, context: Context) -> Form:
    (rows, inner), columns = a.shape, b.shape[1]
    cube, updates = rows * inner * columns, a.entries * b.entries / max(1, inner)
    tiled = cube * tile_seconds(cells, context) + 2e-9 * (inner * (rows + columns) + rows * columns)
    scalar = updates * _SCALAR_SECONDS * (2 if a.sparse and b.sparse else 0.3 if a.sparse else 1)
    dense = not cells.algebra._acts and (not (a.sparse or b.sparse) or tiled < scalar)
    if cells.dtype != "object" and context.wants_gpu(tiled * dense, a, b):  # type: ignore[arg-type]
        return (
            Form("tiled product", cuda.PRODUCT, cube, True)
            if dense or not b.sparse
            else Form("dense by sparse product", cuda.FRONTIER, updates, True)
        )
    if dense:
        return Form("tiled product", dense_product.KERNELS, cube)
    if a.sparse and b.sparse:
        return Form("sparse product", (sparse_product.sparse_by_sparse,), updates)
    if a.sparse:
        return Form("sparse by dense product", (sparse_product.sparse_by_dense,), updates)
    return Form("dense by sparse product", (sparse_product.dense_by_sparse,), updates)


def runner_for(cells: Any, form: Form, context: Context, mode: str) -> Runner:
    return context.engine(form.gpu or context.backend == "cupy").runner(
        programs(cells), mode, form.kernels, form.updates, context.dry
    )


def multiply(cells: Any, a: Storage, b: Storage, context: Context, c: Storage | None = None) -> Storage:
    """c ⊕ a ⊗ b."""
    require_laws(cells, context)
    right_cells: Any = cells_of(cells.algebra, cells.dtype, cells.algebra._acts)
    shape, session = (a.shape[0], b.shape[1]), context.session

    def added(product: Storage) -> Storage:
        return product if c is None else elementwise.add(cells, c.host(), product)

    if isinstance(cells, SetCells):
        left, right = elementwise.to_sparse(cells, a), elementwise.to_sparse(cells, b)
        if context.backend == "python":
            return added(reference.product(cells, cells, left, right, session))
        return added(set_products.product(context.engine(), cells, left, right))
    form = form_of(cells, Operand.of(a), Operand.of(b), context)
    modes = number_modes(cells, [(cells, a), (right_cells, b), *([] if c is None else [(cells, c)])], 2)
    if form.name != "sparse product" and not form.gpu:
        require_memory(
            shape[0] * shape[1] * cells.item_size,
            f"The product, of {shape[0]:,} x {shape[1]:,},",
            "Ask for fewer rows or columns.",
        )
    runners = {modes[0]: runner_for(cells, form, context, modes[0])}
    if runners[modes[0]].interpreted or 0 in (*a.shape, *b.shape):
        result = added(reference.product(cells, right_cells, a, b, session))
        refuse_overflow(cells, result.planes)
        return result
    if not form.gpu:
        a, b, c = a.host(), b.host(), c and c.host()
    pattern: list[Any] = []

    def work(runner: Runner) -> Answer:
        if form.name == "sparse product":
            *pattern[:], planes = sparse_product.both_sparse(runner, a, b)  # type: ignore[arg-type]
            return Answer(planes)
        total = None if c is None else runner.encode(elementwise.to_dense(cells, c).planes, copy=True)
        if form.name != "tiled product":
            left = elementwise.to_dense(cells, a) if form.gpu else a
            return Answer((cuda.pull if form.gpu else sparse_product.one_sparse)(runner, left, b, total))
        first, second = (runner.encode(elementwise.to_dense(cells, x).planes) for x in (a, b))
        return Answer((cuda.multiply if form.gpu else dense_product.multiply)(runner, first, second, total))

    session.begin(form.name)
    planes = run_checked(
        cells, modes, lambda mode: runners.get(mode) or runner_for(cells, form, context, mode), work
    ).planes
    return added(Sparse(shape, *pattern, planes).keep(cells.present(planes))) if pattern else Dense(planes)  # type: ignore[call-arg]
