"""Second-order steps, from an oracle's curvature."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from .._ipm.form import Form, Proximity
from .._terms.oracle import Curvature
from .progress import Progress

_LEEWAY = 0.01  # of the gap
_LEEWAY_DECAY = 10
_LARGEST_GAP = 0.01  # of the objective: a wider gap earns no more leeway
_PROGRESS = 0.7  # of the gap, which restores the leeway
_SHORTEST_STEP = 0.05
_MAX_FAILURES, _MAX_STILL = 8, 30  # queries in a row, after which the curvature is left out


class SecondOrder:
    """Bends the master's cuts by the curvature at a centre, and damps the step from there.

    A query that matches the best bound becomes the centre, and the step grows; otherwise it
    halves. Near the optimum the bound is flat, so "matches" has some leeway, and older cuts are
    set back by as much: they still guard a long step, but do not blur the last Newton steps. The
    leeway shrinks whenever it is used, which rules out cycles. While the steps keep failing or
    the gap stands still the curvature is left out, and the plain, convergent method takes over.
    """

    def __init__(self, *, enabled: bool) -> None:
        self.enabled = enabled
        self.bent = False  # the last master had curvature, so its cost bounds nothing
        self._centre: Proximity | None = None
        self._step, self._leeway, self._gap = 1.0, _LEEWAY, np.inf
        self._n_failures = self._n_still = self._first_id = 0

    @property
    def active(self) -> bool:
        trusted = self._n_failures < _MAX_FAILURES and self._n_still < _MAX_STILL
        return self.enabled and trusted and self._centre is not None

    def observe(
        self,
        duals: np.ndarray,
        bound: float,
        curvature: Curvature | None,
        progress: Progress,
        first_id: int,
    ) -> None:
        """Take in an answer, whose columns have the ids from `first_id` on."""
        if curvature is None and self._centre is None:
            return
        self._n_still += 1
        if progress.gap <= _PROGRESS * self._gap:
            self._gap = progress.gap
            self._leeway = _LEEWAY
            self._n_still = 0
        allowed = self._leeway * min(progress.gap, _LARGEST_GAP * progress.cost_size)
        if curvature is None or not bound >= progress.lower - allowed:
            self._step = max(self._step / 2, _SHORTEST_STEP)
            self._n_failures += 1
            return
        if bound < progress.lower:
            self._leeway /= _LEEWAY_DECAY
        self._centre = Proximity(duals, curvature.factor, curvature.diagonal)
        self._step = min(1.0, 2 * self._step)
        self._n_failures = 0
        self._first_id = first_id

    def bending(self, gap: float, key_of_id_0: int) -> Callable[[Form], Form]:
        """What puts the curvature into the next master."""
        self.bent = self.active
        return partial(self._bend, gap, key_of_id_0)

    def _bend(self, gap: float, key_of_id_0: int, form: Form) -> Form:
        if self._centre is None or not self.bent:
            return form
        centre, rows, costs = self._centre, form.rows, form.costs.copy()
        if gap < np.inf:
            old = form.keys[form.points] < key_of_id_0 + self._first_id
            costs[form.points] += old * self._leeway * gap / form.totals.sum()
        proximity = Proximity(centre.centre[rows], centre.factor[rows], centre.diagonal[rows])
        return replace(form, costs=costs, proximity=proximity)

    def damp(self, duals: np.ndarray) -> np.ndarray:
        if self._centre is None:
            return duals
        return self._centre.centre + self._step * (duals - self._centre.centre)
