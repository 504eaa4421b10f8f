"""Labelled dense and sparse storage, and the expression tree."""

from .cells import DOUBLINGS, Cells, cells_of
from .edges import describer, from_arcs, number_nodes
from .elementwise import add, assigned, entries_at, from_entries, nonzero, to_dense, to_sparse, unchanged
from .expression import Expression, Options
from .labels import LONE, Labels, Lone, as_list, plain
from .matrix import Matrix, paired
from .notation import ELLIPSIS, TEXT, Notation, abridged, clipped, entry_text, shown_positions, written
from .planes import PlaneCells, common_dtype
from .storage import Dense, Pattern, Pending, Sparse, Storage, group_by, running_total
from .weights import column_of, named_edges, to_planes
