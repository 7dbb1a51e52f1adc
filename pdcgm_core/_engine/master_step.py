"""The step of the loop that solves the restricted master."""

import math
from contextlib import suppress

import numpy as np

from .._methods.checked import has_improving_ray
from .._methods.posed import Goal, NoOptimum, Posed
from .._methods.restricted import Restricted
from .._methods.simplex import Vertex
from .._methods.standardiser import Standardiser
from .._proof.evidence import Point
from .._proof.ledger import Ledger
from .._proof.master import without_slips
from .._terms.result import Finished, Status
from .curvature import SecondOrder
from .phases import ILL_CONDITIONED, Phases

# A vertex meets the rows and the zero optimum that an interior point only nears. It is sought
# where the master is all but solved and feasible, if it has no more entries than this.
_VERTEX_ENTRIES = 200_000


class MasterStep:
    """Gets the next point from the phase's method, and shows it to the ledger."""

    def __init__(
        self,
        restricted: Restricted,
        ledger: Ledger,
        phases: Phases,
        second_order: SecondOrder,
        tol: float,
        deadline: float,
    ) -> None:
        self._restricted, self._ledger, self._phases = restricted, ledger, phases
        self._second_order, self._tol, self._deadline = second_order, tol, deadline
        self._standardiser, self._vertex = Standardiser(restricted), Vertex()

    def at_duals(self, duals: np.ndarray) -> Point:
        """A point that no master stands behind."""
        restricted, master = self._restricted, self._restricted.master
        weights, values = np.zeros(len(restricted.pool)), np.zeros(len(master.variables))
        point = restricted.point(weights, values, duals)
        return point._replace(cost=math.inf, violation=np.zeros(master.n_rows))

    def solve(self) -> Point:
        """A point that is optimal to the phase's ε. A change of phase is followed at once."""
        while True:
            progress = self._phases.progress
            posed, goal = self._pose(), progress.goal(self._deadline)
            try:
                point = self._fit_for_proof(progress.method.next_point(posed, goal))
            except NoOptimum:
                self._meet_unbounded_master()
                continue
            progress.duals = point.duals
            if self._wants_vertex(point, self._ledger.take_point(point), posed, goal):
                with suppress(NoOptimum):
                    self._ledger.take_point(self._vertex.next_point(posed, goal))
            if not self._phases.return_to_costs():
                return point

    def _pose(self) -> Posed:
        progress, standardiser = self._phases.progress, self._standardiser
        if not self._restricted.cost_weight:
            self._second_order.enabled = False
        bend = self._second_order.bending(progress.gap, standardiser.key(0))
        penalties = self._phases.penalties.values(progress.duals)
        return Posed(self._restricted, standardiser, penalties, bend)

    def _fit_for_proof(self, point: Point) -> Point:
        """The point with duals that a solver's tolerance does not keep from proving a bound."""
        restricted = self._restricted
        if not (restricted.master.n_blocks or self._phases.progress.idle):
            return point  # the oracle's next ray will void the bound anyway
        duals = without_slips(restricted, point.duals)
        if duals is point.duals:
            return point
        return restricted.point(point.weights, point.variable_values, duals)

    def _wants_vertex(self, point: Point, was_kept: bool, posed: Posed, goal: Goal) -> bool:
        restricted = self._restricted
        if isinstance(self._phases.progress.method, Vertex) or self._second_order.bent:
            return False
        if len(restricted.pool.entries.data) > _VERTEX_ENTRIES or point.cost == math.inf:
            return False
        if was_kept:
            return 0 < abs(self._ledger.objective) < self._ledger.zero
        cost = point.cost + restricted.charge(point, posed.penalties)
        is_solved = cost - goal.bound <= self._tol * goal.cost_size
        is_news = not restricted.cost_weight or point.cost < self._ledger.objective
        return is_solved and is_news and not point.violation[~restricted.held].any()

    def _meet_unbounded_master(self) -> None:
        restricted, phases = self._restricted, self._phases
        if not restricted.cost_weight:
            raise Finished(Status.STALLED, ILL_CONDITIONED)
        restricted.held = restricted.limited.copy()
        if has_improving_ray(self._pose(), self._deadline):
            phases.meet_ray()
        else:
            phases.raise_penalties(restricted.limited)
