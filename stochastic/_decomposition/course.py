"""When to regroup the scenarios, and when to leave decomposition for the whole model."""

import math

import numpy as np
from scipy import sparse

from pdcgm_core import Query

from .._recourse.work import master_work, whole_work
from .master import Blocks

_REVIEW_AFTER = 10  # iterations on which a choice rests
_LATELY = 5  # iterations, which show that convergence has begun to speed up
_REGROUPING = 4  # the factor by which the number of groups changes
_LEAST_CHANGE = 2  # a smaller factor does not pay for the new start
_DOMINANCE = 3.0  # how many times more work one side must be for that
_FEWEST_GROUPS = 4  # with fewer the iterations multiply, and the master is hardly smaller
_ITERATIONS_AHEAD = 15  # that must be expected, for a new start to pay
_MOST_REGROUPINGS = 4  # so that it cannot swing for ever


class Regroup(Exception):
    """Start the loop again with `n_groups` groups, from `x` and the `gap` so far."""

    def __init__(self, n_groups: int, x: np.ndarray, gap: float) -> None:
        self.n_groups, self.x, self.gap = n_groups, x, gap


class NoHeadway(Exception):
    """The whole model is expected to take less work than the rest of the decomposition."""


class Course:
    """Watches the gap and the work. After `patience` of it, the loop must beat `rival` work."""

    def __init__(self, tol: float, adapts: bool, patience: float, rival: float) -> None:
        self._tol, self._patience, self._rival = tol, patience, rival
        self._regroupings_left = _MOST_REGROUPINGS if adapts else 0
        self._gaps: list[float] = []
        self._masters: list[float] = [0.0]  # the work so far, at each iteration
        self._oracles: list[float] = [0.0]
        self._last_change = 0

    @property
    def work(self) -> float:
        return self._masters[-1] + self._oracles[-1]

    def review(self, query: Query, blocks: Blocks, oracle_work: float) -> None:
        """Note an iteration, and raise `Regroup` or `NoHeadway` if the course should change."""
        self._masters.append(self._masters[-1] + _master_work(query))
        self._oracles.append(oracle_work)
        self._gaps.append(min(query.gap, *self._gaps[-1:], 1.0))
        span = min(_REVIEW_AFTER, len(self._gaps))
        master, oracle = (each[-1] - each[-1 - span] for each in (self._masters, self._oracles))
        ahead = self._iterations_ahead()
        if self.work > self._patience and ahead * (master + oracle) / span >= self._rival:
            raise NoHeadway
        is_due = len(self._gaps) - self._last_change >= _REVIEW_AFTER
        if not (
            is_due and self._regroupings_left and ahead > _ITERATIONS_AHEAD and query.cost_weight
        ):
            return
        n_groups = blocks.n_groups
        if oracle > _DOMINANCE * master:
            n_groups = min(n_groups * _REGROUPING, blocks.n_fine)
        elif master > _DOMINANCE * _REGROUPING * oracle and n_groups > _FEWEST_GROUPS:
            n_groups = max(n_groups // _REGROUPING, _FEWEST_GROUPS)
        if max(n_groups, blocks.n_groups) >= _LEAST_CHANGE * min(n_groups, blocks.n_groups):
            self._last_change = len(self._gaps)
            self._regroupings_left -= 1
            raise Regroup(n_groups, query.duals, self._gaps[-1])

    def review_integer_master(self, n_entries: int, oracle_work: float) -> None:
        """The same for a step with integer columns, whose gap foretells nothing."""
        self._masters.append(self._masters[-1] + whole_work(n_entries, is_integer=True))
        self._oracles.append(oracle_work)
        if self.work > max(self._patience, self._rival):
            raise NoHeadway

    def _iterations_ahead(self) -> float:
        """If the gap shrinks as in the later half of the iterations, or as lately."""
        gaps = np.log(np.maximum(self._gaps, self._tol / _REVIEW_AFTER))
        spans = max(len(gaps) // 2, 1), _LATELY
        rate = max((gaps[max(len(gaps) - 1 - span, 0)] - gaps[-1]) / span for span in spans)
        return max(gaps[-1] - math.log(self._tol), 0.0) / rate if rate > 0 else math.inf


def _master_work(query: Query) -> float:
    if not query.columns:
        return 0.0
    matrix, count = query.columns.matrix, len(query.columns)
    return master_work(count, matrix.nnz / count if sparse.issparse(matrix) else matrix.shape[0])
