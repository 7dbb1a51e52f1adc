"""Recourse problems in HiGHS, each solved from the basis of the one before."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any

import highspy
import numpy as np
from scipy import sparse

from pdcgm_core import LinearModel, build_highs, run_highs, set_highs_options

from .checks import RecourseError
from .coefficients import Coefficients
from .second_stage import Recourse
from .starts import Starts
from .work import lp_work

PRIMAL_TOL = 1e-9  # in scaled units; so tight that nearly every y passes the checks
DUAL_TOL = 1e-9  # tighter than the default, for the duals become cuts
CLEAR_VIOLATION = 1e-7  # a ray that cuts less than this would not move an interior point
_LOOSE_TOL = 10 * CLEAR_VIOLATION  # for a scenario that is infeasible by less

_STATUS = highspy.HighsModelStatus
_OPTIONS = {
    "presolve": "off",
    "simplex_scale_strategy": 0,  # the model is scaled once, where HiGHS would at every run
    "simplex_dual_edge_weight_strategy": 1,  # Devex: runs are too short for steepest edge to pay
    "primal_feasibility_tolerance": PRIMAL_TOL,
    "dual_feasibility_tolerance": DUAL_TOL,
}


class ScenarioLp:
    """The recourse LP or, if `elastic`, the LP that minimises the violation of its rows."""

    def __init__(self, recourse: Recourse, *, elastic: bool = False) -> None:
        self.recourse, self._is_elastic = recourse, elastic
        m, n = recourse.n_rows, recourse.n_columns
        matrix, costs = recourse.matrix, recourse.costs[:n]
        if elastic:
            matrix = sparse.hstack([matrix, sparse.eye_array(m), -sparse.eye_array(m)])
            costs = np.r_[np.zeros(n), np.ones(2 * m)]
        lp = LinearModel(costs, matrix)
        self.highs: Any = build_highs(lp, **_OPTIONS)
        self._starts, self._point = Starts(self.highs), np.empty(0)
        self._was_infeasible = False
        self._n_solves = self._n_pivots = 0
        self._coefficients = Coefficients(self.highs, lp, recourse.random_matrix)
        bounded = np.r_[recourse.random_lower.columns, recourse.random_upper.columns]
        rows = np.r_[recourse.random_rhs.rows, bounded[bounded >= n] - n]
        self._rows = np.unique(rows).astype(np.int32)
        self._columns = np.unique(bounded[bounded < n]).astype(np.int32)
        self._priced = recourse.random_costs.columns.astype(np.int32)
        if elastic:
            self._priced = self._priced[:0]

    @cached_property
    def _elastic(self) -> "ScenarioLp":
        return ScenarioLp(self.recourse, elastic=True)

    def solve(
        self,
        point: np.ndarray,
        values: np.ndarray,
        deadline: float,
        numbers: Sequence[int] = (),
        decisions: np.ndarray | None = None,
    ) -> tuple[np.ndarray, np.ndarray]:
        """Each scenario's cost and row duals, as HiGHS has them. Its y goes into `decisions`.

        An infeasible one costs infinity and has a ray for its duals; one that HiGHS leaves without
        an optimum for any other reason costs NaN. A basis may be kept under the scenario's number.
        """
        costs, duals = np.empty(len(values)), np.zeros((len(values), self.recourse.n_rows))
        for index in self._load_each(point, values):
            number = numbers[index] if numbers else None
            costs[index], ray = self._run(point, values[index : index + 1], number, deadline)
            if ray is not None:
                duals[index] = ray
            elif np.isfinite(costs[index]):
                solution = self.highs.getSolution()
                duals[index] = solution.row_dual
                if decisions is not None:
                    decisions[index] = solution.col_value
        if self.recourse.random_offset and not self._is_elastic:
            costs += point[0] * values[:, self.recourse.random_offset.places[0]]
        return costs, duals

    def take_work(self) -> float:
        """The work since the last call."""
        n_variables = self.recourse.n_rows + self.recourse.n_columns
        work = lp_work(n_variables, self._n_solves, self._n_pivots)
        self._n_solves = self._n_pivots = 0
        if "_elastic" in vars(self):
            work += self._elastic.take_work()
        return work

    def _run(
        self, point: np.ndarray, values: np.ndarray, number: int | None, deadline: float
    ) -> tuple[float, np.ndarray | None]:
        """The cost of the scenario that is loaded, and its ray if it is infeasible."""
        self._n_solves += 1
        # Infeasible scenarios come in streaks, and the elastic LP is quicker to show them.
        if self._was_infeasible and (ray := self._ray(point, values, deadline)) is not None:
            return np.inf, ray
        self._starts.prepare(number)
        if run_highs(self.highs, deadline) == _STATUS.kOptimal:
            pivots = self.highs.getInfoValue("simplex_iteration_count")[1]
            self._n_pivots += pivots
            self._starts.record(number, pivots)
            return self.highs.getObjectiveValue(), None
        if not self._is_elastic and (ray := self._ray(point, values, deadline)) is not None:
            return np.inf, ray
        if self._run_loosely(deadline) == _STATUS.kOptimal:
            return self.highs.getObjectiveValue(), None
        return np.nan, None

    def _run_loosely(self, deadline: float) -> highspy.HighsModelStatus:
        """Solve a problem on the edge of feasibility, from scratch."""
        self.highs.clearSolver()
        set_highs_options(self.highs, primal_feasibility_tolerance=_LOOSE_TOL)
        try:
            return run_highs(self.highs, deadline)
        finally:
            set_highs_options(self.highs, primal_feasibility_tolerance=PRIMAL_TOL)

    def _ray(self, point: np.ndarray, values: np.ndarray, deadline: float) -> np.ndarray | None:
        """The proof that a scenario is infeasible, if it is. Crossed bounds need no row."""
        if self.recourse.has_crossed_bounds(values)[0]:
            return np.zeros(self.recourse.n_rows)
        violation, rays = self._elastic.solve(point, values, deadline)
        self._was_infeasible = violation[0] > CLEAR_VIOLATION
        return rays[0] if self._was_infeasible else None

    def _load_each(self, point: np.ndarray, values: np.ndarray) -> Iterator[int]:
        """Put each scenario in turn into HiGHS, changing only what is random."""
        highs, recourse, n = self.highs, self.recourse, self.recourse.n_columns
        rows, columns, priced = self._rows, self._columns, self._priced
        rhs, (lower, upper) = recourse.rhs(point, values), recourse.bounds(point, values)
        if not np.array_equal(point, self._point):
            self._move_to(point, rhs[0], lower[0], upper[0])
        row_lower, row_upper = (rhs[:, rows] + side[:, n + rows] for side in (lower, upper))
        costs = values[:, recourse.random_costs.places]
        coefficients = values[:, recourse.random_matrix.places]
        for index in range(len(values)):
            if recourse.random_matrix and self._coefficients.load(coefficients[index]):
                self._point = np.empty(0)
                self._move_to(point, rhs[index], lower[index], upper[index])
            highs.changeRowsBounds(len(rows), rows, row_lower[index], row_upper[index])
            if len(columns):
                sides = lower[index, columns], upper[index, columns]
                highs.changeColsBounds(len(columns), columns, *sides)
            if len(priced):
                highs.changeColsCost(len(priced), priced, costs[index])
            yield index

    def _move_to(
        self, point: np.ndarray, rhs: np.ndarray, lower: np.ndarray, upper: np.ndarray
    ) -> None:
        m, n = self.recourse.n_rows, self.recourse.n_columns
        rows, columns = np.arange(m, dtype=np.int32), np.arange(n, dtype=np.int32)
        status = self.highs.changeRowsBounds(m, rows, rhs + lower[n:], rhs + upper[n:])
        if status == highspy.HighsStatus.kError:
            raise RecourseError("x is too large for HiGHS")
        if not len(self._point) or point[0] != self._point[0]:
            self.highs.changeColsBounds(n, columns, lower[:n], upper[:n])
        self._point = point.copy()
