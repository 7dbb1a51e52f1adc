"""One column's learned curve: a line for numbers and dates, and dots for categories."""

from typing import Any

import numpy as np

from ._data.columns import is_missing
from ._labels import readable

_MOST_MARKED = 20  # a column with no more values than this is discrete, and gets a dot for each
_MOST_LEVELS = 20  # of a category are drawn: the most frequent ones
_RUG_HEIGHT = 0.03  # of the axes
_RUG_QUANTILES = np.linspace(0.1, 0.9, 9)
_MOST_TICKS = 4  # large numbers and dates are wide
_MISSING = "missing"


def draw_curve(ax: Any, values: np.ndarray, contributions: np.ndarray) -> list[Any]:
    """Returns a line for each output."""
    ax.axhline(0, color="0.85", linewidth=1)
    if values.dtype == object:
        return _draw_levels(ax, values, contributions)
    is_finite, gaps = np.isfinite(values), np.isnan(values)
    points, first = np.unique(values[is_finite], return_index=True)
    marker = "." if len(points) <= _MOST_MARKED else ""
    lines = ax.plot(points, contributions[is_finite][first], marker=marker)
    if len(points):
        places = (_RUG_QUANTILES * is_finite.sum()).astype(int)
        deciles = np.sort(values[is_finite])[places]
        ax.vlines(deciles, 0, _RUG_HEIGHT, color="0.4", transform=ax.get_xaxis_transform())
    if gaps.any():
        levels = contributions[gaps].mean(axis=0)
        for line, level in zip(lines, levels, strict=True):
            ax.axhline(level, color=line.get_color(), linestyle=":")
        where = ax.get_yaxis_transform()
        ax.text(0.98, levels[0], _MISSING, transform=where, ha="right", va="bottom", size="small")
    if values.dtype.kind == "M":
        from matplotlib import dates

        locator = dates.AutoDateLocator(minticks=2, maxticks=_MOST_TICKS + 1)
        ax.xaxis.set(major_locator=locator, major_formatter=dates.ConciseDateFormatter(locator))
    return lines


def _draw_levels(ax: Any, values: np.ndarray, contributions: np.ndarray) -> list[Any]:
    names = [_MISSING if is_missing(value) else str(value) for value in values]
    labels, first, counts = np.unique(names, return_index=True, return_counts=True)
    frequent = np.sort(np.argsort(-counts, kind="stable")[:_MOST_LEVELS])
    shown = sorted(frequent, key=lambda level: getattr(values[first[level]], "rank", np.inf))
    ax.set_xticks(range(len(shown)), map(readable, labels[shown]), rotation=45, ha="right")
    return ax.plot(contributions[first[shown]], "o")
