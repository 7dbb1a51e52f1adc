"""Bunching: HiGHS solves a run of scenarios, and its last basis or ray is tried on the rest."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .basis import Basis
from .scenario_lp import PRIMAL_TOL, ScenarioLp

_LONGEST_RUN = 256  # of solves between two trials, so that bunching gets a chance again
# The account is kept in LP solves and not in seconds, so that runs repeat exactly.
_TRIAL_COST = 3.0  # of reading a basis out of HiGHS
_TESTS_PER_SOLVE = 2000  # scenarios that a basis is tried on in the time of one solve
_FIRST_CREDIT = 10.0  # pays for a few trials in vain
_MOST_CREDIT = 100.0  # so that past luck does not pay for long


@dataclass(frozen=True, eq=False)
class Members:
    """Scenarios: their numbers, groups, probabilities and values, and which have the same q."""

    numbers: np.ndarray
    groups: np.ndarray
    probabilities: np.ndarray
    values: np.ndarray
    cost_classes: np.ndarray

    def __len__(self) -> int:
        return len(self.numbers)

    def __getitem__(self, index: np.ndarray | slice) -> "Members":
        return Members(*(array[index] for array in vars(self).values()))


class Solved(NamedTuple):
    """Row duals, the scenario that each came from, and each scenario's dual and cost."""

    duals: np.ndarray
    origins: np.ndarray
    labels: np.ndarray
    costs: np.ndarray


class Buncher:
    """Solves blocks of the scenarios with `values`. Runs grow while trials do not pay."""

    def __init__(self, lp: ScenarioLp, values: np.ndarray, same_matrix: bool) -> None:
        self._lp, self._recourse = lp, lp.recourse
        bounds_vary = bool(lp.recourse.random_lower or lp.recourse.random_upper)
        # HiGHS solves an LP without entries by inspection, and has no factors to offer then.
        self._enabled = same_matrix and not bounds_vary and lp.recourse.matrix.nnz > 0
        self._spread = np.ptp(values, axis=0) if self._enabled else np.empty(0)
        self._run = 1 if self._enabled else _LONGEST_RUN
        self._credit = _FIRST_CREDIT

    def solve(self, point: np.ndarray, block: Members, deadline: float) -> Solved:
        values, cost_classes = block.values, block.cost_classes
        labels, costs = np.empty(len(values), dtype=np.intp), np.empty(len(values))
        duals, origins = [], []
        waiting = np.arange(len(values))
        count = 0
        while len(waiting):
            size = self._run
            run, last = waiting[:size], values[:size][-1]
            numbers = block.numbers[run].tolist()
            costs[run], found = self._lp.solve(point, values[:size], deadline, numbers)
            labels[run] = count + np.arange(len(run))
            count += len(run)
            duals.append(found)
            origins.append(run)
            waiting, values = waiting[size:], values[size:]
            if not (self._enabled and len(waiting)):
                continue
            bunch = self._try(point, last, found[-1], costs[run[-1]], values, cost_classes[waiting])
            fits = bunch.labels >= 0
            self._account(len(waiting), len(bunch.costs))
            if fits.any():
                settled = waiting[fits]
                labels[settled] = count + bunch.labels[fits]
                costs[settled] = bunch.costs
                duals.append(bunch.duals)
                origins.append(waiting[bunch.origins])
                count += len(bunch.duals)
                waiting, values = waiting[~fits], values.compress(~fits, axis=0)
        return Solved(np.vstack(duals), np.concatenate(origins), labels, costs)

    def _try(
        self,
        point: np.ndarray,
        solved: np.ndarray,
        duals: np.ndarray,
        cost: float,
        values: np.ndarray,
        cost_classes: np.ndarray,
    ) -> Solved:
        """What the last solve settles. The other scenarios have the label -1, and no cost."""
        labels = np.full(len(values), -1)
        if np.isfinite(cost):
            basis = Basis(self._lp, point, solved, duals)
            fits = np.flatnonzero(basis.fits(values, self._spread))
            _, first, labels[fits] = np.unique(cost_classes[fits], True, True)
            costs = cost + basis.extra_costs(values[fits])
            return Solved(basis.duals(values[fits[first]]), fits[first], labels, costs)
        # An unbounded scenario's duals are zero, and so settle nothing.
        ray = self._recourse.linearize(duals[None], solved[None], rays=True)
        constants, slopes = self._recourse.at_point(ray, point)
        fits = np.flatnonzero(constants[0] + values @ slopes[0] > PRIMAL_TOL)
        labels[fits] = 0
        return Solved(duals[None], fits[:1], labels, np.full(len(fits), np.inf))

    def _account(self, n_tried: int, n_settled: int) -> None:
        gain = n_settled - _TRIAL_COST - n_tried / _TESTS_PER_SOLVE
        self._credit = min(max(self._credit + gain, 0.0), _MOST_CREDIT)
        self._run = 1 if self._credit else min(2 * self._run, _LONGEST_RUN)
