"""Plots of a solve's progress and of a decision's cost."""

from typing import Any

import numpy as np

import pdcgm_core
from pdcgm_core import plot_axes

from .decided import Decided
from .evaluate import evaluate

_BINS = 40
_SAME_COST = 1e-9  # a relative spread that is only rounding
_LONE_BAR_MARGIN = 1e-3  # the relative room around a histogram of one value


def plot_convergence(result: Decided, *, ax: Any = None) -> Any:
    """Plot the proven gap by iteration, and the bound's distance from the final objective.

    The gap is known only once a point has been evaluated exactly, which the dual pool puts off.
    Returns the axes.
    """
    ax = pdcgm_core.plot_convergence(result, ax=ax)
    ax.lines[-1].set_label("proven gap")
    if np.isfinite(result.objective):
        bounds = np.array([step.bound for step in result.history])
        distances = np.abs(bounds - result.objective) / (abs(result.objective) or 1.0)
        shown = np.where(np.isfinite(distances) & (distances > 0), distances, np.nan)
        steps = [step.n_iter for step in result.history]
        ax.plot(steps, shown, linestyle="--", label="bound to final objective")
    ax.set_ylabel("relative distance")
    ax.legend()
    return ax


def plot_costs(result: Decided, *, ax: Any = None) -> Any:
    """Plot the distribution of the solution's total cost over the scenarios. Returns the axes."""
    problem = result.problem
    costs, weights = evaluate(problem, result.x_by_name), problem.probabilities
    costs, weights = costs[weights > 0], weights[weights > 0] / weights.sum()
    ax = plot_axes(ax)
    mean = weights @ costs
    margin = 0.0
    if np.ptp(costs) <= _SAME_COST * max(abs(mean), _LONE_BAR_MARGIN):
        margin = max(_LONE_BAR_MARGIN * abs(mean), _SAME_COST)
    ax.hist(costs, _BINS, range=(costs.min() - margin, costs.max() + margin), weights=weights)
    ax.axvline(mean, color="black", linestyle="--", label=f"mean {mean:,.6g}")
    ax.set(xlabel="total profit" if problem.maximize else "total cost", ylabel="probability")
    ax.locator_params(axis="x", nbins=6)
    ax.legend()
    return ax
