"""Second-order steps, from an oracle's curvature."""

from dataclasses import replace

import numpy as np

from ._oracle import Curvature
from ._standard import Form, Proximity


class SecondOrder:
    """Bends the master's cuts by the curvature at the best duals, and damps the step from there.

    The step halves after a query that fails to raise the bound and grows after one that does.
    A long run of failures fades the curvature out, which leaves the plain, convergent method.
    """

    def __init__(self, *, enabled: bool) -> None:
        self.enabled = enabled
        self._best: Proximity | None = None
        self._step = 1.0
        self._failures = self._first_key = 0

    @property
    def active(self) -> bool:
        return self.enabled and self._best is not None and self._failures < 8

    def observe(
        self, duals: np.ndarray, curvature: Curvature | None, improved: bool, first_key: int
    ) -> None:
        if improved:
            self._first_key = first_key
            self._best = None
            if curvature is not None:
                self._best = Proximity(duals, curvature.factor, curvature.diagonal)
            self._step, self._failures = min(1.0, 2 * self._step), 0
        else:
            self._step, self._failures = max(self._step / 2, 0.05), self._failures + 1

    def bend(self, form: Form, gap: float) -> Form:
        """Add the curvature, and set older cuts back by a hundredth of the gap.

        They still guard against a long step, but no longer blur the last, short Newton steps.
        """
        if self._best is None or not self.active:
            return form
        best, rows = self._best, form.rows
        proximity = Proximity(best.centre[rows], best.factor[rows], best.diagonal[rows])
        costs = form.costs.copy()
        if gap < np.inf:
            old = form.keys[form.points] < self._first_key
            costs[form.points] += old * 0.01 * gap / form.totals.sum()
        return replace(form, costs=costs, proximity=proximity)

    def damp(self, duals: np.ndarray) -> np.ndarray:
        if self._best is None or not self.active:
            return duals
        return self._best.centre + self._step * (duals - self._best.centre)
