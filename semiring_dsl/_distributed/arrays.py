"""The entry points to Dask: a lazy array, and a computed matrix."""

from importlib.util import find_spec
from itertools import chain
from typing import Any
from uuid import uuid4

import numpy as np

from .. import _upward
from .._errors import BackendError, DivergenceError, InputError, LimitError, require_count
from .._matrix import Expression, Options, Storage, to_dense
from .._planner.context import Context
from .._planner.execute import context_for, storage_of
from .._planner.rewrite import Steps, lowered
from .._scalar import Array, Scalar, ir, objects
from .._system import require_memory


def _builder(context: Context, chunks: int | None) -> Any:
    if find_spec("dask") is None:
        raise BackendError("this needs Dask, which is missing: install this package's dask extra.")
    local = context.later(same_method=True)
    local.session._threads = local.session._threads or 1  # Dask already runs a task on each core
    return _upward.tasks.Builder(local, chunks)


def _dtype_of(cells: Any) -> Any:
    """Every block must have the same, so whole numbers are int64 only where no entry can be infinite."""
    if not cells.fixed or not cells.domain.carrier.is_plain:
        numbers = cells.as_array(cells.filled(1))
        return numbers.dtype if numbers.ndim == 1 else np.dtype(object)
    whole = [k == ir.INT and not x for k, x in zip(cells.kinds, cells.domain.infinities, strict=True)]
    fields = [np.dtype(np.int64) if x and y.kind != "O" else y for x, y in zip(whole, cells.plane_types, strict=True)]
    carrier = cells.domain.carrier
    return fields[0] if isinstance(carrier, Scalar) else np.dtype(list(zip(carrier.leaf_names, fields, strict=True)))


def _block_array(cells: Any, block: Storage) -> Array:
    array, dtype = cells.as_array(to_dense(cells, block).planes), _dtype_of(cells)
    if array.ndim > 2:
        return objects(list(array.reshape(-1, *array.shape[2:]))).reshape(block.shape)
    result = array.astype(dtype, copy=False) if dtype.hasobject or not array.dtype.hasobject else None
    if result is None or (result is not array and not np.array_equal(result.astype(array.dtype), array)):
        raise LimitError(f"a whole number is too large for a Dask array of {dtype}. Use dtype=object.")
    return result


def to_dask(expression: Expression, chunks: int | None, options: Options) -> Any:
    if expression._cells.arcs:
        raise InputError("an Action's weights have no value for a missing arc, so make no array. Take a closure first.")
    builder = _builder(context_for(expression, options), None if chunks is None else require_count("chunks", chunks, 1))
    import dask.array as da
    from dask.task_spec import Alias

    grid, dtype = builder.build(lowered(expression, builder.context.assumed)), _dtype_of(expression._cells)
    if len(grid.rows) == 2:
        grid = grid.recut(builder.strips(expression._shape, expression._cells), grid.columns)
    name = f"semiring-{uuid4().hex}"
    blocks = {(name, i, j): block for i, line in enumerate(grid.blocks) for j, block in enumerate(line)}
    arrays = {key: _upward.tasks.task(_block_array, grid.cells, block) for key, block in blocks.items()}
    graph = _upward.tasks.graph_of(arrays.values()) | {key: Alias(key, array.node.key) for key, array in arrays.items()}
    whole = da.Array(graph, name, [tuple(np.diff(cuts).tolist()) for cuts in (grid.rows, grid.columns)], dtype)
    return whole.reshape(expression.shape) if expression._is_vector else whole


def compute_on_dask(expression: Expression, context: Context) -> Storage:
    """On the current client, or on Dask's local threads if there is none."""
    builder, last = _builder(context, None), Steps(expression, context.assumed).order[-1]
    if expression._cells.fixed:
        size = 2 * last.entries * expression._cells.item_size
        require_memory(size, "The gathered result", "Keep it in blocks with .to_dask().")
    from dask import base, threaded

    grid = builder.build(expression)
    keys = [[block.node.key for block in line] for line in grid.blocks]
    try:
        blocks = (base.get_scheduler() or threaded.get)(_upward.tasks.graph_of(chain(*grid.blocks)), keys)
    except DivergenceError:  # a block sees only its own part of a cycle, and not whether the query can touch it
        return storage_of(expression, context.later(same_method=True))
    return grid._replace(cells=expression._cells, blocks=blocks).gathered()
