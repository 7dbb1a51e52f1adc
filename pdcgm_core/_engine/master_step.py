"""The step of the loop that solves the restricted master."""

import math
from dataclasses import replace

import numpy as np

from .._methods.restricted import Restricted
from .._methods.simplex import NoOptimum, has_improving_ray
from .._methods.standardiser import Standardiser
from .._parallel.blas_threads import one_blas_thread
from .._proof.evidence import Point
from .._proof.ledger import Ledger
from .._terms.result import Finished, Status
from .curvature import SecondOrder
from .phases import ILL_CONDITIONED, Phases

_THREADED_ROWS = 1000  # below this, BLAS threads cost more than they give


class MasterStep:
    """Gets the next point from the phase's method, and shows it to the ledger."""

    def __init__(
        self,
        restricted: Restricted,
        ledger: Ledger,
        phases: Phases,
        second_order: SecondOrder,
        deadline: float,
    ) -> None:
        self._restricted, self._ledger, self._phases = restricted, ledger, phases
        self._second_order, self._deadline = second_order, deadline
        self._standardiser = Standardiser(restricted)

    def at_duals(self, duals: np.ndarray) -> Point:
        """A point that no master stands behind."""
        restricted, master = self._restricted, self._restricted.master
        weights, values = np.zeros(len(restricted.columns)), np.zeros(len(master.variables))
        progress = self._phases.progress
        progress.duals = progress.best_duals = duals
        point = restricted.point(weights, values, duals)
        return replace(point, cost=math.inf, violation=np.zeros(master.n_rows))

    def solve(self) -> Point:
        """A point that is optimal to the phase's ε. A change of phase is followed at once."""
        while True:
            try:
                point = self._solve_once()
            except NoOptimum:
                self._meet_unbounded_master()
                continue
            self._ledger.take_point(point)
            if not self._phases.return_to_costs():
                return point

    def _solve_once(self) -> Point:
        progress = self._phases.progress
        form = self._standardiser.form(self._phases.penalties.values(progress.duals))
        if not self._restricted.cost_weight:
            self._second_order.enabled = False
        form = self._second_order.bend(form, progress.gap, self._standardiser.key(0))
        with one_blas_thread(len(form.rows) < _THREADED_ROWS):
            iterate = progress.method.next_point(form, progress.goal(self._deadline))
        point = self._standardiser.point(form, iterate)
        progress.duals = point.duals
        return point

    def _meet_unbounded_master(self) -> None:
        restricted, phases = self._restricted, self._phases
        if not restricted.cost_weight:
            raise Finished(Status.STALLED, ILL_CONDITIONED)
        restricted.held = restricted.limited.copy()
        form = self._standardiser.form(phases.penalties.values(phases.progress.duals))
        if has_improving_ray(form, self._deadline):
            phases.meet_ray()
        else:
            phases.raise_penalties(restricted.limited)
