"""Heat maps and Pareto fronts."""

from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes

from .._algebra import Front
from .._errors import InputError, require, require_choice
from .._examples import example
from .._matrix import Matrix, PlaneCells, to_dense
from .._scalar import Digit, Presence, has_symbols
from ._style import AS_TYPED, CALM, FAINT, axes, short

_MOST_PIXELS, _MOST_TICKS = 1000, 30


@example("ax = sd.plot.heatmap(R)")
def heatmap(matrix: Matrix, field: str | None = None, *, ax: Axes | None = None) -> Axes:
    """The entries as colours, with "no route" in grey. A large matrix is sampled evenly."""
    cells: Any = matrix._cells if isinstance(matrix, Matrix) else None
    fits = isinstance(cells, PlaneCells) and not cells.arcs and 0 not in matrix._shape
    require(fits, "matrix", "a computed matrix, not empty, whose entries are numbers or records", matrix)
    leaves = zip(cells.domain.carrier.leaf_names, cells.domain.leaves, strict=True)
    numbers = {name: place for place, (name, leaf) in enumerate(leaves) if type(leaf) not in (Digit, Presence)}
    if not (names := list(numbers)):
        raise InputError(f"heatmap needs entries with a number in them; got {cells.domain.carrier!r}")
    if field is not None:
        require_choice("field", field, names)
    rows, columns = (np.arange(0, size, -(-size // _MOST_PIXELS)) for size in matrix._shape)
    planes = to_dense(cells, matrix._host.take(rows, columns)).planes
    if any(map(has_symbols, planes)):
        raise InputError("heatmap needs entries that are numbers; got SymPy symbols")
    values, present = planes[numbers[field or names[0]]].astype(float), cells.present(planes)
    finite = values[present & np.isfinite(values)]
    ends = (finite.min(), finite.max()) if finite.size else (0, 1)
    ax = axes(ax, (5.6, 4.5))
    colours = colormaps["viridis"].with_extremes(bad="#d0d7de")
    image = ax.imshow(np.ma.array(values.clip(*ends), mask=~present), colours, aspect="auto", interpolation="nearest")
    if (len(rows), len(columns)) != matrix._shape:
        sample = f"{len(rows):,} x {len(columns):,}"
        ax.set_title(f"An even sample of {sample} of the {matrix._size_text} entries", fontsize=9)
    ax.figure.colorbar(image, ax=ax).set_label(field or names[0] or matrix.algebra.name, **AS_TYPED)
    for axis, labels, shown in ((ax.xaxis, matrix._columns, columns), (ax.yaxis, matrix._rows, rows)):
        ticks = range(0, len(shown), 1 if len(shown) <= _MOST_TICKS else len(shown) // 8)
        texts = [short(labels[shown[tick]]) for tick in ticks]
        axis.set_ticks(ticks, texts, rotation=90 * (axis is ax.xaxis and sum(map(len, texts)) > 40), **AS_TYPED)
    ax.set(xlabel="to", ylabel="from")
    return ax


def front(points: Front, x: str | None = None, y: str | None = None, *, ax: Axes | None = None) -> Axes:
    """One entry of a Pareto closure, by two of its fields.

    >>> trips = sd.pareto(hours=sd.min_plus, fare=sd.min_plus)
    >>> ax = sd.plot.front(trips.plus((1, 9), (4, 2)), "hours", "fare")
    """
    needed = "an entry of a matrix over pareto(...) or gain_front, with at least two fields"
    require(isinstance(points, Front) and all(len(point) > 1 for point in points), "points", needed, points)
    ax = axes(ax, (5.2, 3.6))
    if not points:
        ax.text(0.5, 0.5, "no route", ha="center", transform=ax.transAxes)
        return ax
    fields = points[0]._fields
    x = x or next(name for name in fields if name != y)
    y = y or next(name for name in fields if name != x)
    for argument, name in (("x", x), ("y", y)):
        require_choice(argument, name, fields)
    pairs = np.array(sorted((getattr(point, x), getattr(point, y)) for point in points), float).T
    ax.plot(*pairs, color=FAINT, linestyle=":", marker="o", markerfacecolor=CALM, markeredgecolor=CALM)
    ax.set_xlabel(x, **AS_TYPED)
    ax.set_ylabel(y, **AS_TYPED)
    ax.set_title(f"{len(points):,} undominated point{'s' * (len(points) > 1)}", fontsize=10)
    ax.spines[["top", "right"]].set_visible(False)
    return ax
