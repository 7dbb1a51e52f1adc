"""What is known about the feasible x: the first stage's constraints, and the rays found so far."""

from collections.abc import Sequence
from dataclasses import replace

import highspy
import numpy as np
from scipy import sparse

from pdcgm_core import ROUNDING, Judge, LinearModel, Status, build_highs, run_highs, solve_linear

from .._modelling.equivalent import first_stage
from .._modelling.model import Model
from .._modelling.scaling import TYPICAL
from .._pricing.answer import Ray
from .._recourse.checks import RecourseError
from .._recourse.scenario_lp import CLEAR_VIOLATION

_OPTIMAL = highspy.HighsModelStatus.kOptimal
_RAY_TOL = 1e-9  # for the LP of the rays, well below the violation that counts as a conflict
_TERMS_SHARE = 0.01  # how much a row's terms add to its absolute tolerance, for steering only
_NOISES = (1e-9, 1e-13)  # of a typical x: what HiGHS may have left of zeros
_MOST_NAMED = 10  # scenarios in a message
_UNUSED_WEIGHT = 1e-12  # a ray with a smaller multiplier has no part in a conflict


class Infeasible(Exception):
    """It is proven that no x is feasible. The message says why."""


class FirstStage:
    """Checks an x, and notices when the rays leave none."""

    def __init__(self, model: Model) -> None:
        self._model, self._lp = model, first_stage(model)
        self._judge = Judge(self._lp)
        self._sizes = abs(self._lp.matrix)
        self._rays: list[Ray] = []
        # The one cost is on an extra variable: the largest violation of a ray.
        self._highs = build_highs(self._lp, presolve="off", primal_feasibility_tolerance=_RAY_TOL)
        self._highs.addCol(1.0, 0.0, np.inf, 0, np.empty(0, np.int32), np.empty(0))

    def clip(self, x: np.ndarray) -> np.ndarray:
        return np.clip(x, self._lp.lower, self._lp.upper)

    def cleaned(self, x: np.ndarray) -> np.ndarray:
        """A vertex without noise in its zeros and round numbers, for the recourse would pay it."""
        mantissas, exponents = np.frexp(x)
        short = np.ldexp(mantissas.astype(np.float32).astype(float), exponents)
        snapped = np.where(np.abs(x - short) <= ROUNDING * np.abs(x), short, x)
        for noise in _NOISES:
            quiet = self.clip(snapped * (np.abs(x) > noise * TYPICAL))
            if self.allows(quiet):
                return quiet + 0.0
        return self.clip(x)

    def allows(self, x: np.ndarray) -> bool:
        return self._judge.is_feasible(x)

    def nearly_allows(self, x: np.ndarray) -> bool:
        """Whether a clipped x is close enough for its cost to steer the search."""
        lp, rows = self._lp, self._lp.matrix @ x
        excess = np.maximum(lp.row_lower - rows, rows - lp.row_upper)
        return bool(
            (excess <= CLEAR_VIOLATION * (1 + _TERMS_SHARE * (self._sizes @ np.abs(x)))).all()
        )

    def any_point(self, deadline: float) -> np.ndarray:
        verdict = solve_linear(self._lp, deadline=deadline)
        if verdict.status is Status.INFEASIBLE:
            raise Infeasible("no x satisfies the first stage, whatever the scenario")
        if verdict.x is None:
            raise RecourseError(f"the first stage has no proven answer: {verdict.message}")
        return verdict.x

    def add(self, rays: Sequence[Ray], deadline: float) -> None:
        """Add feasibility cuts. Raises `Infeasible` if they are proven to contradict each other."""
        for ray in rays:
            row = np.r_[ray.cut[1:], -1.0]
            used = np.flatnonzero(row).astype(np.int32)
            if self._highs.addRow(-np.inf, -ray.cut[0], len(used), used, row[used]).value >= 0:
                self._rays.append(ray)
        is_solved = run_highs(self._highs, deadline) == _OPTIMAL
        if not (is_solved and self._highs.getObjectiveValue() > CLEAR_VIOLATION):
            return
        weights = np.array(self._highs.getSolution().row_dual)
        if not Judge(self._with_rays()).shows_infeasible(weights):
            raise RecourseError("the problem is within rounding errors of being infeasible")
        raise Infeasible(self._conflict(weights[self._model.m_first :]))

    def _with_rays(self) -> LinearModel:
        lp, cuts = self._lp, np.array([ray.cut for ray in self._rays])
        return replace(
            lp,
            matrix=sparse.vstack([lp.matrix, sparse.csc_array(cuts[:, 1:])]),
            row_lower=np.r_[lp.row_lower, np.full(len(cuts), -np.inf)],
            row_upper=np.r_[lp.row_upper, -cuts[:, 0]],
        )

    def _conflict(self, weights: np.ndarray) -> str:
        scenarios = np.array([ray.scenario for ray in self._rays])
        return conflict(self._model, scenarios[np.abs(weights) > _UNUSED_WEIGHT])


def conflict(model: Model, scenarios: np.ndarray) -> str:
    """The message for scenarios that no x suits at once."""
    culprits = np.unique(scenarios).tolist()
    if not culprits:
        return "no x satisfies the first stage, whatever the scenario"
    names = ", ".join(map(model.scenario_name, culprits[:_MOST_NAMED]))
    if len(culprits) == 1:
        return f"no x that the first stage allows has recourse in scenario {names}"
    if len(culprits) > _MOST_NAMED:
        names += f" and {len(culprits) - _MOST_NAMED} more"
    return f"no x that the first stage allows has recourse in all of scenarios {names}"
