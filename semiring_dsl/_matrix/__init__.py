"""Labelled dense and sparse storage, and the expression tree."""

from .cells import DOUBLINGS, Cells, cells_of
from .edges import column_of, describer, from_arcs, number_nodes, to_planes
from .elementwise import add, assigned, diagonal, entries_at, from_entries, nonzero, to_dense, to_sparse, unchanged
from .expression import Expression, Options
from .labels import LONE, Labels, Lone, as_list, plain
from .matrix import SHARED_FROM_BYTES, Matrix, fingerprint, paired
from .nodes import WHOLE, Closure, Walks, Window
from .notation import ELLIPSIS, abridged, clipped, entry_text, shown_positions, written
from .planes import PlaneCells, common_dtype
from .storage import Dense, Pattern, Pending, Sparse, Storage, group_by, running_total
