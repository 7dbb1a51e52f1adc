"""The oracle: it prices from the dual pools while that is enough to reject a point."""

import math
import time

import numpy as np

from pdcgm_core import Columns, Pricing, Query, Workers

from .._modelling.scaling import TYPICAL, Scaling
from .answer import Answer
from .first_stage import FirstStage
from .master import as_columns
from .scenario_lp import RecourseError

_FIRST_PROBES = 12  # scenarios solved at every point, which feed the pool and show its error
_PROBE_GROWTH = 4  # while the pool's error hides how bad a point is
_SCENARIOS_PER_LAST_PROBE = 32  # the last look must cost far less than solving them all
_MOST_LAST_PROBES = 1024  # a larger sample teaches the pool little more
_CLOSED_GAP = 0.1  # of the tolerance: with the guessed gap below this, only a proof is missing
_PATIENCE = 3  # requests in a row for an exact answer that the pool may try to meet
_TOLERATED_SHORTFALL = 1.5  # as a multiple of the distance from the point's cost to the bound


class UnboundedRecourse(Exception):
    """A scenario's recourse cost has no lower limit wherever it is feasible."""


class RecourseOracle:
    """Prices all scenarios, and keeps the best x that it has evaluated exactly, with its cost."""

    def __init__(
        self, scaling: Scaling, first: FirstStage, workers: Workers, n_groups: int, tol: float
    ) -> None:
        self._model, self._unit = scaling.model, scaling.cost
        self._first, self._workers, self._n_groups, self._tol = first, workers, n_groups, tol
        self._started = time.monotonic()
        self._n_requests = 0
        share = int(self._model.n_scenarios) // _SCENARIOS_PER_LAST_PROBE
        self._n_last_probes = min(share, _MOST_LAST_PROBES)
        self.x: np.ndarray | None = None
        self.cost = math.inf
        self.failure = ""
        self._promising: np.ndarray | None = None
        self._promise = math.inf

    def price(self, query: Query) -> Pricing:
        point, length = self._as_point(query)
        try:
            answer = self._answer(point, query)
        except RecourseError as error:
            self.failure = str(error)
            return Pricing(as_columns(self._unit, np.empty((0, len(point))), []))
        if answer.unbounded is not None:
            raise UnboundedRecourse(self._model.scenario_name(answer.unbounded))
        if answer.rays:
            self._first.add(answer.rays, query.deadline)
        cuts = answer.cuts if answer.has_cuts else answer.cuts[:0]
        columns = as_columns(self._unit, cuts, [ray.cut for ray in answer.rays])
        if not self._admit(point, answer):
            return Pricing(columns)
        if answer.is_exact:
            return Pricing(columns, bound=self._unit * length * answer.cost)
        return Pricing(columns, estimate=self._unit * (answer.cost + answer.shortfall))

    def seed(self, row_duals: np.ndarray, deadline: float) -> Columns:
        """The columns of the expected value problem's duals, which prove Jensen's bound."""
        answer = self._sum(self._workers.call("seed", row_duals, deadline=deadline))
        return as_columns(self._unit, answer.cuts, [])

    def settle(self, deadline: float) -> None:
        """After an early stop, evaluate the point that looked best."""
        if self._promising is not None and self._promise < self.cost:
            self._admit(self._promising, self._ask(self._promising, None, deadline))

    def _as_point(self, query: Query) -> tuple[np.ndarray, float]:
        """The point to price, and the multiple of it that the query is."""
        if query.cost_weight:
            return np.r_[1.0, self._first.clip(query.duals)], 1.0
        # The part of a direction that T sees may have any length, but tolerances are absolute.
        direction = np.where(self._model.is_linked, query.duals, 0.0)
        length = np.abs(direction).max() / TYPICAL or 1.0
        return np.r_[0.0, direction / length], length

    def _answer(self, point: np.ndarray, query: Query) -> Answer:
        """Solve ever more scenarios, until the point is rejected or its cost is exact."""
        n_probes = _FIRST_PROBES
        # The loop also asks for exactness when it has merely solved its master too loosely.
        self._n_requests = self._n_requests + 1 if query.exact else 0
        is_closed = query.gap < _CLOSED_GAP * self._tol
        must_prove = query.exact and (self._n_requests > _PATIENCE or is_closed)
        while point[0] and not must_prove:
            answer = self._ask(point, n_probes, query.deadline)
            if answer.is_exact or answer.rays or answer.unbounded is not None:
                return answer
            cost = self._total(point, answer)
            if not answer.has_cuts or self._is_urgent(cost, query):
                break
            excess = cost - query.objective / self._unit
            if excess > self._tol * abs(cost):
                if cost >= self.cost or answer.shortfall <= _TOLERATED_SHORTFALL * excess:
                    return answer
                n_probes *= _PROBE_GROWTH
            elif n_probes < self._n_last_probes:  # a last look, before all scenarios are solved
                n_probes = self._n_last_probes
            else:
                break
        return self._ask(point, None, query.deadline)

    def _is_urgent(self, cost: float, query: Query) -> bool:
        """Past half of a time limit, a new best point is worth the proof that it is feasible."""
        now = time.monotonic()
        return now - self._started > query.deadline - now and cost < min(self._promise, self.cost)

    def _ask(self, point: np.ndarray, n_probes: int | None, deadline: float) -> Answer:
        return self._sum(self._workers.call("price", point, n_probes, deadline=deadline))

    def _sum(self, answers: list[Answer]) -> Answer:
        total = Answer(np.zeros((self._n_groups, 1 + self._model.n_first)))
        for answer in answers:
            total.add(answer)
        return total

    def _total(self, point: np.ndarray, answer: Answer) -> float:
        return self._model.offset + self._model.costs[: len(point) - 1] @ point[1:] + answer.cost

    def _admit(self, point: np.ndarray, answer: Answer) -> bool:
        """Whether the answer tells the point's value. If so, the best point so far is kept."""
        if answer.rays or not answer.has_cuts:
            return False
        if not point[0]:
            return True
        if not self._first.allows(point[1:]):
            return False
        cost = self._total(point, answer) + answer.shortfall
        if answer.is_exact and cost < self.cost:
            self.x, self.cost = point[1:], cost
        elif not answer.is_exact and cost < self._promise:
            self._promising, self._promise = point, cost
        return True
