"""Pricing points on the workers, and keeping the best x that has been judged."""

import math
import time
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pdcgm_core import Workers, relative_gap, zero_level

from .._modelling.scaling import Scaling
from .._pricing.answer import Answer
from .finding import least_cost
from .first_stage import FirstStage
from .journal import Journal

_FIRST_PROBES = 12  # scenarios solved at every point, which feed the pool and show its error
_PROBE_GROWTH = 4  # while the pool's error hides how bad a point is
_SCENARIOS_PER_LAST_PROBE = 32  # the last look must cost far less than solving them all
_MOST_LAST_PROBES = 1024  # a larger sample teaches the pool little more
_TOLERATED_SHORTFALL = 1.5  # as a multiple of the distance from the point's cost to the bound
# With many x and few scenarios for each, solving those costs less than the iterations it saves.
_MANY_X, _FEW_SCENARIOS_AN_X, _STRICT_SHORTFALL = 100, 5, 0.5
_SHARPENING_PROBES = 24  # near the optimum, where the pool lacks only rare duals
_VISIBLE = 1e-10  # of a cost: a smaller excess over the cuts is rounding
_RESERVE = 2.0  # of the time that judging a point is expected to take, kept before a time limit


class UnboundedRecourse(Exception):
    """A scenario's recourse cost has no lower limit wherever it is feasible."""


class Priced(NamedTuple):
    """A point, its cost in scaled units, the magnitude of that cost's terms, and any kept y."""

    point: np.ndarray
    cost: float
    terms: float = 0.0
    decisions: Sequence[tuple[np.ndarray, np.ndarray]] = ()


NOTHING = Priced(np.empty(0), math.inf)


class Pricer:
    """Solves as few scenarios as it takes to reject a point.

    Attributes
    ----------
    best : Priced
        The best point whose x and every y have been judged feasible.
    promising : Priced
        The point that looks best, by an estimate or an answer that has not been judged.
    work : float
    """

    def __init__(
        self, scaling: Scaling, workers: Workers, shape: tuple[int, int], journal: Journal
    ) -> None:
        self._scaling, self._model, self._journal = scaling, scaling.model, journal
        self._workers, self._shape = workers, shape
        self.first = FirstStage(self._model)
        self._is_integer = self._model.is_integer[: self._model.n_first]
        self._least_cost = least_cost(self._model, scaling.units, scaling.cost)
        self._count = self._model.count_scenarios()
        self._n_last_probes = min(self._count // _SCENARIOS_PER_LAST_PROBE, _MOST_LAST_PROBES)
        n_linked = self._model.is_linked.sum()
        is_wide = n_linked >= _MANY_X and self._count <= _FEW_SCENARIOS_AN_X * n_linked
        self._tolerated = _STRICT_SHORTFALL if is_wide else _TOLERATED_SHORTFALL
        self.best = self.promising = NOTHING
        self.work = 0.0
        self.solves_all = False  # for there is no pool
        self._judging_seconds: float | None = None
        self._first_seconds: float | None = None

    def zero(self, priced: Priced) -> float:
        """The floor of the gap's divisor, in the user's units."""
        unit = abs(self._scaling.cost)
        return zero_level(self._least_cost, unit * priced.terms, unit * self._model.offset)

    def gap(self, priced: Priced, bound: float) -> float:
        unit = abs(self._scaling.cost)
        return relative_gap(unit * priced.cost, unit * bound, self.zero(priced))

    def seed(self, point: np.ndarray, row_duals: np.ndarray) -> Answer:
        """The cuts of the expected value problem's duals, which prove Jensen's bound."""
        deadline = self._journal.deadline
        return self._sum(self._workers.call("seed", point, row_duals, deadline=deadline))

    def examine(self, point: np.ndarray, floor: float, tol: float) -> Answer:
        """An answer that is exact, or else shows the point to cost more than `floor` by `tol`."""
        if self.solves_all:
            return self.judge(point, self._journal.deadline)
        return self.glance(point, floor, tol) or self.look_closely(point, floor, tol)

    def glance(
        self, point: np.ndarray, floor: float, tol: float, n_probes: int = _FIRST_PROBES
    ) -> Answer | None:
        """As `examine`, but None as soon as the pool cannot reject the point."""
        while True:
            answer = self._ask(point, n_probes, self._journal.deadline)
            self.solves_all = answer.is_exact and n_probes == _FIRST_PROBES
            if answer.is_exact or answer.rays:
                return answer
            cost = self._total(point, answer)
            excess = cost - floor
            if not (answer.has_cuts and excess > tol * abs(cost)):
                return None
            if cost >= self.best.cost or answer.shortfall <= self._tolerated * excess:
                return answer
            n_probes *= _PROBE_GROWTH

    def sharpen(self, point: np.ndarray, floor: float) -> Answer | None:
        """A pooled answer that shows the point to cost any more than `floor`, if there is one."""
        if self.solves_all or self._n_last_probes <= _SHARPENING_PROBES:
            return None
        answer = self._ask(point, _SHARPENING_PROBES, self._journal.deadline)
        cost = self._total(point, answer)
        is_dearer = answer.has_cuts and cost - floor > _VISIBLE * abs(cost)
        return answer if answer.rays or is_dearer else None

    def look_closely(self, point: np.ndarray, floor: float, tol: float) -> Answer:
        """Go on where `glance` gave up: with a last sample, and then with all scenarios."""
        if self._n_last_probes > _FIRST_PROBES and (
            answer := self.glance(point, floor, tol, self._n_last_probes)
        ):
            return answer
        return self.judge(point, self._journal.deadline)

    def judge(self, point: np.ndarray, deadline: float) -> Answer:
        """Solve every scenario, and insist on answers that pass the checks."""
        began = time.monotonic()
        if self.best is NOTHING:
            deadline = max(deadline, self._journal.last_deadline)
        answer = self._ask(point, None, deadline)
        if answer.has_cuts:
            self._judging_seconds = time.monotonic() - began
        return answer

    def settle(self, deadline: float) -> Answer | None:
        """Judge the point that looks best, unless a better one is known."""
        promising, self.promising = self.promising, NOTHING
        return self.judge(promising.point, deadline) if promising.cost < self.best.cost else None

    def is_time_short(self) -> bool:
        """Whether the time limit leaves little more than it takes to judge a point."""
        if self._first_seconds is None:
            return False
        expected = self._judging_seconds or self._first_seconds * self._count / _FIRST_PROBES
        steps = self._journal.history[-1:]
        iteration = sum(step.master_seconds + step.oracle_seconds for step in steps)
        return self._journal.deadline - time.monotonic() < _RESERVE * (expected + iteration)

    def value(self, point: np.ndarray, answer: Answer) -> Priced:
        """What the answer says of the point, with the shortfall of an estimate."""
        if answer.rays or not answer.has_cuts or not self.first.nearly_allows(point[1:]):
            return NOTHING
        terms = np.abs(self._model.costs[: len(point) - 1]) @ np.abs(point[1:]) + answer.terms
        cost = self._total(point, answer) + answer.shortfall
        return Priced(point, cost, float(terms), answer.decisions)

    def judged(self, point: np.ndarray, answer: Answer) -> Priced:
        """The same if it may be reported."""
        is_proven = answer.is_judged and self._allows(point)
        return self.value(point, answer) if is_proven else NOTHING

    def _allows(self, point: np.ndarray) -> bool:
        x = point[1:] * self._scaling.units[: len(point) - 1]
        return not (x[self._is_integer] % 1).any() and self.first.allows(point[1:])

    def _ask(self, point: np.ndarray, n_probes: int | None, deadline: float) -> Answer:
        began = time.monotonic()
        answer = self._sum(self._workers.call("price", point, n_probes, deadline=deadline))
        self._first_seconds = self._first_seconds or time.monotonic() - began
        self.work += answer.work
        if answer.unbounded is not None:
            raise UnboundedRecourse(self._model.scenario_name(answer.unbounded))
        if answer.rays:
            self.first.add(answer.rays, deadline)
        if point[0] and self._allows(point):
            self._keep(self.value(point, answer), answer.is_judged)
        return answer

    def _keep(self, priced: Priced, is_judged: bool) -> None:
        if is_judged and priced.cost < self.best.cost:
            self.best = priced
        if not is_judged and priced.cost < self.promising.cost:
            self.promising = priced
        elif is_judged and priced.point is self.promising.point:
            self.promising = NOTHING

    def _sum(self, answers: list[Answer]) -> Answer:
        total = Answer(np.zeros(self._shape))
        for answer in answers:
            total.add(answer)
        return total

    def _total(self, point: np.ndarray, answer: Answer) -> float:
        first = self._model.costs[: len(point) - 1] @ point[1:]
        return float(self._model.offset + first + answer.cost)
