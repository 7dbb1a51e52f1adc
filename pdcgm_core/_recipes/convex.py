"""Convex programs by inner linearisation (the paper's section 2.3)."""

from collections.abc import Callable
from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np

from .._engine.loop import solve
from .._terms.columns import Column
from .._terms.labels import Axis
from .._terms.master import Master
from .._terms.matrices import dense
from .._terms.result import Result
from .._terms.solution import Solution

# A function may pass its chords by these shares of its values and still count as convex.
OF_MEAN = 1e-7  # the user's function has rounding of its own
OF_LARGEST = 1e-12  # and the mean of the points loses the last digits of the largest


@dataclass(frozen=True, kw_only=True, eq=False)
class ConvexResult(Result):
    """A `Result` with the solution of a convex program.

    Attributes
    ----------
    x : ndarray or None
        The best feasible point.
    multipliers : ndarray or None
        The Lagrange multipliers that prove `bound`; none is negative.
    """

    x: np.ndarray | None = field(repr=False)
    multipliers: np.ndarray | None = field(repr=False)


def solve_convex(
    objective: Callable[[np.ndarray], float],
    constraints: Callable[[np.ndarray], Any],
    minimiser: Callable[[np.ndarray], Any],
    x0: Any,
    **options: Any,
) -> ConvexResult:
    """Minimise ``objective(x)`` subject to ``constraints(x) <= 0`` over a bounded convex set X.

    Parameters
    ----------
    objective, constraints : callable
        Convex on X. They give a number and a vector.
    minimiser : callable
        ``minimiser(u)`` gives a point of X that minimises ``objective(x) + u @ constraints(x)``,
        for ``u >= 0``. The bound is only as exact as this point is.
    x0 : array-like
        Any point of X. It need not meet the constraints.
    **options
        The fields of `Options`.

    Examples
    --------
    The least x² in [-5, 5] with 1 - x <= 0:

    >>> result = solve_convex(lambda x: x**2, lambda x: 1 - x, lambda u: min(u[0] / 2, 5), 0.0)
    >>> print(result.status, result.x.round(3))
    optimal 1.0
    """
    entries = Axis("x0", names=Axis.index_of(x0), fixed=True)
    across = Axis("the columns of x0", names=Axis.index_of(x0, 1), fixed=True)
    rows = Axis("the constraints", fixed=True)

    def column(point: Any) -> Column:
        x = np.array(entries.align("the minimiser's point", point, across), dtype=float)
        if x.shape != np.shape(x0):
            raise ValueError(f"the minimiser's point has shape {x.shape}, not {np.shape(x0)} as x0")
        cost, values = float(objective(x)), rows.align("a value of constraints", constraints(x))
        return Column(cost, np.array(values, dtype=float, ndmin=1), payload=x)

    first = column(x0)
    master = Master(-np.inf, np.zeros(len(first.coefficients)))
    solution = solve(
        master, lambda duals: column(minimiser(np.maximum(-duals, 0.0))), columns=[first], **options
    )
    shared = {each.name: getattr(solution, each.name) for each in fields(Result)}
    x = None
    if solution.weights is not None and np.isfinite(solution.objective):
        x = np.average(list(solution.columns.payloads), axis=0, weights=solution.weights)
        shared |= _at_mixture(column(x), solution.weights, solution)
    multipliers = None if solution.duals is None else np.maximum(-solution.duals, 0.0)
    return ConvexResult(**shared, x=x, multipliers=multipliers)


def _at_mixture(mixture: Column, weights: np.ndarray, solution: Solution) -> dict[str, float]:
    """The true objective, which convexity keeps below the master's, and its gap."""
    terms = np.vstack([solution.columns.costs, dense(solution.columns.matrix)])
    excess = np.r_[mixture.cost, mixture.coefficients] - terms @ weights
    noise = OF_MEAN * np.abs(terms) @ weights + OF_LARGEST * np.abs(terms).max(axis=1)
    for row in np.flatnonzero(excess > noise):
        culprit = f"constraint {row - 1}" if row else "the objective"
        raise ValueError(
            f"{culprit} is not convex: it is larger at a mean of points than their mean"
        )
    value = min(mixture.cost, solution.objective)
    bound = min(solution.bound, value)
    gap = min(solution.gap, (value - bound) / abs(value)) if value else solution.gap
    return {"objective": value, "bound": bound, "gap": gap}
