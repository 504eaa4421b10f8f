"""What the pictures share."""

from __future__ import annotations

from typing import Any

from .._matrix.presentation import clipped

INK, FAINT, PAPER, ACCENT, CALM = "#24292f", "#9aa4ae", "#ffffff", "#d9480f", "#1f6feb"

AS_TYPED: dict[str, Any] = {"parse_math": False, "usetex": False}  # so that a label's dollar signs stay dollar signs


def axes(ax: Any, size: tuple[float, float] = (6.4, 4)) -> Any:
    """A new figure has its own white ground, so that it reads on a dark page too."""
    if ax is not None:
        return ax
    from matplotlib import pyplot

    return pyplot.subplots(figsize=size, layout="constrained", facecolor=PAPER)[1]


def canvas(ax: Any, size: tuple[float, float] = (6.4, 4)) -> Any:
    """For a drawing with no axes. An automatic layout would be misled by its arrows."""
    if ax is None:
        ax = axes(None, size)
        ax.figure.set_layout_engine("none")
        ax.set_position((0.01, 0.01, 0.98, 0.88))
    return ax


def short(label: Any) -> str:
    return clipped(str(label), 24)
