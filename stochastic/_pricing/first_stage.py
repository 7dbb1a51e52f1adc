"""What is known about the feasible x: the first stage's constraints, and the rays found so far."""

from collections.abc import Sequence

import highspy
import numpy as np

from pdcgm_core import build_highs, run_highs

from .._modelling.equivalent import first_stage
from .._modelling.model import Model
from .answer import Ray
from .scenario_lp import PRIMAL_TOL

_OPTIMAL = highspy.HighsModelStatus.kOptimal
_MOST_NAMED = 10  # scenarios in a message
_UNUSED_WEIGHT = 1e-12  # a ray with a smaller multiplier has no part in a conflict


class Infeasible(Exception):
    """No x is feasible. The message says why."""


class FirstStage:
    """Checks an x, and notices when the rays leave none."""

    def __init__(self, model: Model) -> None:
        self._model, self._lp = model, first_stage(model)
        self._sizes = abs(self._lp.matrix)
        self._scenarios: list[int] = []
        # The one cost is on an extra variable: the largest violation of a ray.
        self._highs = build_highs(self._lp, presolve="off", primal_feasibility_tolerance=1e-9)
        self._highs.addCol(1.0, 0.0, np.inf, 0, np.empty(0, np.int32), np.empty(0))

    def clip(self, x: np.ndarray) -> np.ndarray:
        return np.clip(x, self._lp.lower, self._lp.upper)

    def allows(self, x: np.ndarray, tol: float = PRIMAL_TOL) -> bool:
        lp, rows = self._lp, self._lp.matrix @ x
        row_excess = np.maximum(lp.row_lower - rows, rows - lp.row_upper)
        excess = np.maximum(lp.lower - x, x - lp.upper)
        return bool(
            (row_excess <= tol * (1 + 0.01 * (self._sizes @ np.abs(x)))).all()
            and (excess <= tol * (1 + 0.01 * np.abs(x))).all()
        )

    def any_point(self, deadline: float) -> np.ndarray:
        status = run_highs(self._highs, deadline)
        if status == highspy.HighsModelStatus.kInfeasible:
            raise Infeasible("no x satisfies the first stage, whatever the scenario")
        return np.array(self._highs.getSolution().col_value[:-1])

    def add(self, rays: Sequence[Ray], deadline: float) -> None:
        """Add feasibility cuts. Raises `Infeasible` if they contradict each other."""
        for ray in rays:
            row = np.r_[ray.cut[1:], -1.0]
            used = np.flatnonzero(row).astype(np.int32)
            self._highs.addRow(-np.inf, -ray.cut[0], len(used), used, row[used])
            self._scenarios.append(ray.scenario)
        is_solved = run_highs(self._highs, deadline) == _OPTIMAL
        if is_solved and self._highs.getObjectiveValue() > PRIMAL_TOL:
            raise Infeasible(self._conflict())

    def _conflict(self) -> str:
        weights = np.array(self._highs.getSolution().row_dual[self._model.m_first :])
        culprits = np.unique(np.array(self._scenarios)[np.abs(weights) > _UNUSED_WEIGHT]).tolist()
        names = ", ".join(map(self._model.scenario_name, culprits[:_MOST_NAMED]))
        if len(culprits) == 1:
            return f"no x that the first stage allows has recourse in scenario {names}"
        if len(culprits) > _MOST_NAMED:
            names += f" and {len(culprits) - _MOST_NAMED} more"
        return f"no x that the first stage allows has recourse in all of scenarios {names}"
