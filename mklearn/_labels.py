"""Labels that can be read: the user's names on matplotlib's axes."""

import textwrap
from collections.abc import Sequence
from typing import Any

import numpy as np

from ._kernels.resolve import distinct

_LINE = 40  # characters: about half of a default figure's width
_MOST_LINES = 3
_LINE_INCHES = 0.2  # the height of a line in the default font, with its spacing
_FONT_POINTS = 10.0
_FRAME_INCHES = 0.8  # for the axis below the bars, and the margins


def readable(name: Any) -> str:
    """A name in short lines, without its middle if it is very long, and never as mathematics."""
    lines = textwrap.wrap(str(name), _LINE)
    if len(lines) > _MOST_LINES:
        lines = [*lines[: _MOST_LINES - 1], "…" + " ".join(lines)[1 - _LINE :]]
    return "\n".join(lines).replace("$", r"\$")


def bars_height(names: Sequence[Any]) -> float:
    """The inches that bars with these names need, with their axis."""
    n_lines = max((readable(name).count("\n") + 1 for name in names), default=1)
    return _FRAME_INCHES + len(names) * n_lines * _LINE_INCHES


def draw_bars(ax: Any, values: np.ndarray, names: Sequence[Any], *, shrink: bool) -> Any:
    """Horizontal bars, the first on top. If `shrink`, the font is made to fit the axes."""
    labels = distinct([readable(name) for name in names])
    bars = ax.barh(range(len(labels)), values[::-1], tick_label=labels[::-1])
    ax.set_ylim(-0.6, max(len(labels), 1) - 0.4)  # a bar is 0.8 high
    room, needed = ax.bbox.height / ax.figure.dpi, bars_height(names) - _FRAME_INCHES
    if shrink and room < needed:
        ax.tick_params(axis="y", labelsize=_FONT_POINTS * room / needed)
    return bars
