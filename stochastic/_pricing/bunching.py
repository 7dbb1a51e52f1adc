"""Bunching: HiGHS solves a run of scenarios, and its last basis or ray is tried on the rest."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .._recourse.basis import Basis
from .._recourse.cuts import Cutter
from .._recourse.scenario_lp import CLEAR_VIOLATION, ScenarioLp

_ENTRIES_PER_SCENARIO = 4  # with more random entries than this, a basis hardly fits twice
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

    def __init__(
        self, lp: ScenarioLp, cutter: Cutter, values: np.ndarray, same_matrix: bool
    ) -> None:
        self._lp, self._cutter = lp, cutter
        recourse = lp.recourse
        # A trial holds the LP's size times its random entries, which must not outgrow the data.
        is_lean = values.shape[1] <= _ENTRIES_PER_SCENARIO * len(values)
        # HiGHS solves an LP without entries by inspection, and has no factors to offer then.
        has_factors = recourse.matrix.nnz > 0
        self._enabled = same_matrix and is_lean and has_factors and not recourse.has_random_bounds
        self._spread = np.ptp(values, axis=0) if self._enabled else np.empty(0)
        self._run = 1 if self._enabled else _LONGEST_RUN
        self._credit = _FIRST_CREDIT

    def solve(
        self,
        point: np.ndarray,
        block: Members,
        deadline: float,
        decisions: np.ndarray | None = None,
    ) -> Solved:
        """Solve the block's scenarios, and put their y into `decisions` if that is given."""
        values, cost_classes = block.values, block.cost_classes
        labels, costs = np.empty(len(values), dtype=np.intp), np.empty(len(values))
        duals, origins = [], []
        waiting = np.arange(len(values))
        count = 0
        while len(waiting):
            size = self._run
            run, last = waiting[:size], values[:size][-1]
            numbers = block.numbers[run].tolist()
            y = None if decisions is None else decisions[run]
            costs[run], found = self._lp.solve(point, values[:size], deadline, numbers, y)
            if decisions is not None:
                decisions[run] = y
            labels[run] = count + np.arange(len(run))
            count += len(run)
            duals.append(found)
            origins.append(run)
            waiting, values = waiting[size:], values[size:]
            cost = costs[run[-1]]
            if not (self._enabled and len(waiting)) or np.isnan(cost):
                continue
            if cost == np.inf:
                bunch = self._try_ray(point, last, found[-1], values)
            else:
                basis = Basis(self._lp, point, last, found[-1])
                bunch = self._try_basis(basis, cost, values, cost_classes[waiting])
            fits = bunch.labels >= 0
            self._account(len(waiting), len(bunch.costs))
            if fits.any():
                settled = waiting[fits]
                labels[settled] = count + bunch.labels[fits]
                costs[settled] = bunch.costs
                if decisions is not None and cost < np.inf:
                    decisions[settled] = basis.decisions(values[fits])
                duals.append(bunch.duals)
                origins.append(waiting[bunch.origins])
                count += len(bunch.duals)
                waiting, values = waiting[~fits], values.compress(~fits, axis=0)
        return Solved(np.vstack(duals), np.concatenate(origins), labels, costs)

    def _try_basis(
        self, basis: Basis, cost: float, values: np.ndarray, cost_classes: np.ndarray
    ) -> Solved:
        """What the last solve settles. The other scenarios have the label -1, and no cost."""
        labels = np.full(len(values), -1)
        fits = np.flatnonzero(basis.fits(values, self._spread))
        _, first, labels[fits] = np.unique(cost_classes[fits], True, True)
        costs = cost + basis.extra_costs(values[fits])
        return Solved(basis.duals(values[fits[first]]), fits[first], labels, costs)

    def _try_ray(
        self, point: np.ndarray, solved: np.ndarray, duals: np.ndarray, values: np.ndarray
    ) -> Solved:
        labels = np.full(len(values), -1)
        ray, _ = self._cutter.linearize(duals[None], solved[None], np.ones(1, dtype=bool))
        constants, slopes = self._cutter.at_point(ray, point)
        fits = np.flatnonzero(constants[0] + values @ slopes[0] > CLEAR_VIOLATION)
        labels[fits] = 0
        return Solved(duals[None], fits[:1], labels, np.full(len(fits), np.inf))

    def _account(self, n_tried: int, n_settled: int) -> None:
        gain = n_settled - _TRIAL_COST - n_tried / _TESTS_PER_SOLVE
        self._credit = min(max(self._credit + gain, 0.0), _MOST_CREDIT)
        self._run = 1 if self._credit else min(2 * self._run, _LONGEST_RUN)
