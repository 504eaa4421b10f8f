"""What the pictures share."""

import warnings
from functools import cache
from typing import Any

from matplotlib import font_manager, rcParams

from .._errors import warn
from .._matrix import clipped

INK, FAINT, PAPER, ACCENT, CALM = "#24292f", "#9aa4ae", "#ffffff", "#d9480f", "#1f6feb"

AS_TYPED: dict[str, Any] = {"parse_math": False, "usetex": False}  # so that a label's dollar signs stay dollar signs
CAPTION = {"ha": "center", "fontsize": 8, "color": INK, **AS_TYPED}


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


def legend(ax: Any, **options: Any) -> None:
    ax.legend(loc="upper center", bbox_to_anchor=(0.5, 0), frameon=False, fontsize=8, labelcolor=INK, **options)


@cache
def _provide_for(character: str) -> None:
    """Adds an installed font that has it to matplotlib's fallbacks."""

    def has(path: str) -> bool:
        return bool(font_manager.get_font(path).get_char_index(ord(character)))

    if not any(has(font_manager.findfont(font_manager.FontProperties([name]))) for name in rcParams["font.family"]):
        fonts = (x.name for x in font_manager.fontManager.ttflist if "Last Resort" not in x.name and has(x.fname))
        if name := next(fonts, None):
            rcParams["font.family"] = [*rcParams["font.family"], name]
        else:
            _warn_of_boxes()


@cache
def _warn_of_boxes() -> None:
    warn("no installed font has every character of these labels, so some show as boxes. Noto Sans CJK has most.")
    warnings.filterwarnings("ignore", "Glyph .* missing")


def short(label: Any) -> str:
    for character in str(label)[:24]:
        if not character.isascii():
            _provide_for(character)
    return clipped(str(label), 24)
