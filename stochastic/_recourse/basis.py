"""An optimal basis, and where else it is optimal among scenarios with the same W and bounds."""

from collections.abc import Callable
from typing import Any

import numpy as np

from .scenario_lp import DUAL_TOL, PRIMAL_TOL, ScenarioLp


class Basis:
    """The basis with which `lp` has just solved the scenario with `values` at `point`.

    Its primal solution is affine in h and T, and its dual solution in q.
    """

    def __init__(
        self, lp: ScenarioLp, point: np.ndarray, values: np.ndarray, duals: np.ndarray
    ) -> None:
        recourse, highs, n = lp.recourse, lp.highs, lp.recourse.n_columns
        self._recourse, self._values, self._duals = recourse, values, duals
        self._point, self._weights = point, recourse.rhs_weights(point)
        basic, solution = highs.getBasicVariables()[1], highs.getSolution()
        self._basic = np.where(basic < 0, n - 1 - basic, basic)
        slacks = solution.row_value - recourse.rhs(point, values[None])[0]
        self._solution = np.concatenate([solution.col_value, slacks])
        self._lower, self._upper = (side[0] for side in recourse.bounds(point, values[None]))
        shifts = self._solves(highs.getBasisSolve, recourse.random_rhs.rows)
        # HiGHS's logical variable is minus the slack.
        self._shifts = shifts * np.outer(self._weights, np.where(basic < 0, -1, 1))
        places = np.full(len(recourse.costs), -1)
        places[self._basic] = np.arange(len(basic))
        self._dual_shifts = self._solves(
            highs.getBasisTransposeSolve, places[recourse.random_costs.columns]
        )

    def _solves(self, solve: Callable[[np.ndarray], Any], indices: np.ndarray) -> np.ndarray:
        """A solve with the basis for each unit vector; zeros for the index -1."""
        solutions = np.zeros((len(indices), len(self._basic)))
        for solution, index in zip(solutions, indices.tolist(), strict=True):
            if index >= 0:
                solution[index] = 1.0
                status, solution[:] = solve(solution)
                if status.value < 0:
                    solution[:] = np.nan  # which fits no scenario
        return solutions

    def fits(self, values: np.ndarray, spread: np.ndarray) -> np.ndarray:
        """Where the basis is optimal. No two scenarios' values differ by more than `spread`."""
        level, places = self._solution[self._basic], self._recourse.random_rhs.places
        room = np.concatenate([level - self._lower[self._basic], self._upper[self._basic] - level])
        slopes = np.hstack([self._shifts, -self._shifts])
        fits = self._holds(room + PRIMAL_TOL, slopes, places, values, spread)
        if part := self._recourse.random_costs:
            room, slopes = self._dual_conditions()
            fits &= self._holds(room + DUAL_TOL, slopes, part.places, values, spread)
        return fits

    def duals(self, values: np.ndarray) -> np.ndarray:
        """The row duals in scenarios that the basis fits."""
        places = self._recourse.random_costs.places
        return self._duals + (values[:, places] - self._values[places]) @ self._dual_shifts

    def decisions(self, values: np.ndarray) -> np.ndarray:
        """The y of scenarios that the basis fits."""
        places, n = self._recourse.random_rhs.places, self._recourse.n_columns
        slopes = np.zeros((len(places), n))
        slopes[:, self._basic[self._basic < n]] = self._shifts[:, self._basic < n]
        return self._solution[:n] + (values[:, places] - self._values[places]) @ slopes

    def extra_costs(self, values: np.ndarray) -> np.ndarray:
        """How much more than the solved scenario those that the basis fits cost."""
        recourse, changes = self._recourse, values - self._values
        rhs, priced = recourse.random_rhs, recourse.random_costs
        slopes = np.zeros(len(self._values))
        slopes[rhs.places] = self._duals[rhs.rows] * self._weights
        slopes[priced.places] = self._solution[priced.columns]
        slopes[recourse.random_offset.places] = self._point[0]
        extra = changes @ slopes
        if priced:
            mixed = changes[:, priced.places] @ (self._dual_shifts[:, rhs.rows] * self._weights)
            extra += np.einsum("ij,ij->i", mixed, changes[:, rhs.places])
        return extra

    def _dual_conditions(self) -> tuple[np.ndarray, np.ndarray]:
        """A nonbasic variable that can rise, or fall, must not gain by it."""
        recourse, part, values = self._recourse, self._recourse.random_costs, self._values[None]
        costs = np.zeros((1 + len(part), len(recourse.costs)))
        costs[0] = part.filled(recourse.costs, values)
        costs[np.arange(1, len(costs)), part.columns] = 1.0
        reduced = recourse.reduced_costs(np.vstack([self._duals, self._dual_shifts]), values, costs)
        reduced[:, self._basic] = 0.0
        below, above = self._solution - self._lower, self._upper - self._solution
        movable = self._lower < self._upper
        rises, falls = movable & (above >= below), movable & (below >= above)
        conditions = np.hstack([reduced[:, rises], -reduced[:, falls]])
        return conditions[0], conditions[1:]

    def _holds(
        self,
        room: np.ndarray,
        slopes: np.ndarray,
        places: np.ndarray,
        values: np.ndarray,
        spread: np.ndarray,
    ) -> np.ndarray:
        """Where no room is used up. Most conditions hold for all values, and need no product."""
        at_risk = ~(room >= spread[places] @ np.abs(slopes))
        weights = np.zeros((np.count_nonzero(at_risk), len(self._values)))
        weights[:, places] = slopes[:, at_risk].T
        least = weights @ self._values - room[at_risk]
        return (weights @ values.T >= least[:, None]).all(axis=0)
