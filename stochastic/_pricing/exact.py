"""Solving a block of scenarios, with every answer of HiGHS checked."""

from contextlib import suppress
from dataclasses import dataclass
from enum import Enum, auto

import numpy as np

from .._recourse.checks import Checker, RecourseError
from .._recourse.cuts import Cutter, Duals
from .bunching import Buncher, Members

_GAP = 1e-9  # of a cost's terms: a scenario whose dual proves less is solved again
_ZOOM = 2.0**12  # a second try magnifies the scenario, which tightens HiGHS's tolerance
_LARGEST_ZOOMED = 1e6  # beyond this, rounding would exceed that tolerance
_BEYOND_DOUBT = 1e-7  # of a ray's terms: below this the rows' tolerance may still allow a y


class Care(Enum):
    """What is done about the y. The duals are checked in any case."""

    IGNORE = auto()  # the costs only steer
    CHECK = auto()  # if one fails, the block is not judged
    INSIST = auto()  # one that fails is solved for again


@dataclass(eq=False)
class Evaluated:
    """Each scenario's cost and its terms' magnitude, its y, and the label of its dual or ray."""

    costs: np.ndarray
    terms: np.ndarray
    decisions: np.ndarray
    labels: np.ndarray
    duals: Duals
    is_valid: np.ndarray  # for each dual
    is_judged: bool = True

    def best_decisions(self) -> np.ndarray:
        """NaN where a scenario has no optimum."""
        return np.where(np.isinf(self.costs)[:, None], np.nan, self.decisions)

    def replace(self, places: np.ndarray, other: "Evaluated") -> None:
        """Take the answers of the scenarios at these places from `other`."""
        self.costs[places] = other.costs
        self.terms[places] = other.terms
        self.decisions[places] = other.decisions
        self.labels[places] = len(self.duals) + other.labels
        self.duals += other.duals
        self.is_valid = np.r_[self.is_valid, other.is_valid]


class Evaluator:
    """Checks what bunching finds, and has the checker settle the scenarios that fail."""

    def __init__(self, buncher: Buncher, cutter: Cutter, checker: Checker) -> None:
        self._buncher, self._cutter, self._checker = buncher, cutter, checker
        prices = np.abs(cutter.recourse.costs)
        self._least_gap = _GAP * prices[prices > 0].min(initial=1.0)

    def evaluate(self, point: np.ndarray, block: Members, care: Care, deadline: float) -> Evaluated:
        recourse, count = self._cutter.recourse, len(block)
        if recourse.is_integer.any():
            y, labels = np.zeros((count, recourse.n_columns)), np.zeros(count, dtype=np.intp)
            no_duals = self._cutter.none, np.zeros(0, dtype=bool)
            found = Evaluated(np.zeros(count), np.zeros(count), y, labels, *no_duals)
            return self._settle(point, block, found, np.arange(count), deadline)
        found, is_doubtful = self._solve(point, block, care, 1.0, deadline)
        places = np.flatnonzero(is_doubtful)
        if care is Care.INSIST and len(places) and np.abs(point).max() < _LARGEST_ZOOMED:
            with suppress(RecourseError):
                again, is_doubtful = self._solve(point, block[places], care, _ZOOM, deadline)
                found.replace(places, again)
                places = places[is_doubtful]
        return self._settle(point, block, found, places, deadline)

    def _solve(
        self, point: np.ndarray, block: Members, care: Care, zoom: float, deadline: float
    ) -> tuple[Evaluated, np.ndarray]:
        """HiGHS's answers, and which of them must not stand."""
        values = block.values
        y = np.zeros((len(block), self._cutter.recourse.n_columns))
        solved = self._buncher.solve(
            zoom * point, block, deadline, None if care is Care.IGNORE else y
        )
        is_ray = solved.costs[solved.origins] == np.inf
        duals, is_valid = self._cutter.linearize(solved.duals, values[solved.origins], is_ray)
        is_doubtful = np.isnan(solved.costs) | ~is_valid[solved.labels]
        found = Evaluated(
            solved.costs / zoom, np.zeros(len(block)), y, solved.labels, duals, is_valid
        )
        if care is Care.IGNORE:
            found.is_judged = False
            return found, is_doubtful
        y /= zoom
        is_solved, is_infeasible = np.isfinite(solved.costs), solved.costs == np.inf
        is_feasible = np.zeros(len(block), dtype=bool)
        if is_solved.any():
            cleaned = y[is_solved]
            is_feasible[is_solved] = self._checker.are_feasible(point, values[is_solved], cleaned)
            y[is_solved] = cleaned
        costs, found.terms = self._checker.costs(point, values, y)
        found.costs = np.where(is_solved & is_feasible, costs, found.costs)
        if care is Care.CHECK:
            found.is_judged = bool((is_feasible | is_doubtful).all())
            return found, is_doubtful
        proven = self._cutter.objectives(duals, solved.labels, values, point)
        is_tight = np.abs(costs - proven) <= _GAP * found.terms + self._least_gap
        is_doubtful |= is_solved & ~(is_feasible & is_tight)
        if is_infeasible.any():
            weights = np.abs(solved.duals[solved.labels])
            sizes = (weights * self._checker.terms_in_x(point, values)).sum(axis=1)
            is_doubtful |= is_infeasible & ~(proven > _BEYOND_DOUBT * sizes)
        return found, is_doubtful

    def _settle(
        self,
        point: np.ndarray,
        block: Members,
        found: Evaluated,
        places: np.ndarray,
        deadline: float,
    ) -> Evaluated:
        if not len(places):
            return found
        values = block.values[places]
        settled = [self._checker.settle(point, row[None], deadline) for row in values]
        costs, rows, y = map(np.array, zip(*settled, strict=True))
        terms = self._checker.costs(point, values, y)[1]
        duals, is_valid = self._cutter.none, np.zeros(0, dtype=bool)
        if not self._cutter.recourse.is_integer.any():
            duals, is_valid = self._cutter.linearize(rows, values, costs == np.inf)
        found.replace(places, Evaluated(costs, terms, y, np.arange(len(places)), duals, is_valid))
        return found


def require_cuts(found: Evaluated, needed: np.ndarray) -> None:
    if not found.is_valid[found.labels[needed]].all():
        raise RecourseError("a recourse problem has no duals that prove a bound")
