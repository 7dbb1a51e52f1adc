"""The convergence plot that all packages share."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .._terms.result import Iteration

_GRID_OPACITY = 0.3


def plot_axes(ax: Any = None) -> Any:
    """`ax`, or new matplotlib axes; the error says how to get matplotlib if it is absent."""
    if ax is not None:
        return ax
    try:
        from matplotlib import pyplot
    except ImportError as error:
        raise ImportError("plots need matplotlib: install pdcgm with its 'plot' extra") from error
    return pyplot.subplots(layout="constrained")[1]


def plot_convergence(result: Any, *, ax: Any = None) -> Any:
    """Plot the relative gap by iteration, for a result or its history. Returns the axes."""
    history: Sequence[Iteration] = getattr(result, "history", result)
    ax = plot_axes(ax)
    gaps = np.array([step.gap for step in history], dtype=float)
    gaps = np.where(np.isfinite(gaps), np.maximum(gaps, np.finfo(float).eps), np.nan)
    ax.plot([step.n_iter for step in history], gaps, marker=".")
    ax.set(xlabel="oracle calls", ylabel="proven relative gap", yscale="log")
    ax.locator_params(axis="x", integer=True, min_n_ticks=1)
    ax.grid(alpha=_GRID_OPACITY)
    return ax
