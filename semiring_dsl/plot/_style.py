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


def short(label: Any) -> str:
    return clipped(str(label), 24)
