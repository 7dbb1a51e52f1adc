"""All that a run has proven. It minimises, and nothing that steers can write to it."""

import math
from dataclasses import replace

import numpy as np

from .._terms.oracle import Pricing
from .._terms.result import Finished, Status
from .evidence import Known, Point
from .incumbent import Incumbent, as_incumbent, zero_level
from .master import FEASIBILITY, consistent, lagrangian


class Ledger:
    """The best feasible solution and the best bound, each checked on its way in."""

    def __init__(self, known: Known, tol: float) -> None:
        self._known, self._tol = known, tol
        self.incumbent = Incumbent()
        self.bound = -math.inf
        self.duals: np.ndarray | None = None  # they prove the bound, or infeasibility

    @property
    def objective(self) -> float:
        return self.incumbent.objective

    @property
    def zero(self) -> float:
        return zero_level(self._known, self.incumbent.cancelled)

    def take_point(self, point: Point) -> None:
        """Keep a point of the master, if it is feasible and the best."""
        self._keep(as_incumbent(self._known, point, self._tol))

    def take_answer(
        self, answer: Pricing, duals: np.ndarray, point: Point, cost_size: float
    ) -> float:
        """Keep the oracle's solution and bound. Returns what it proves in the present phase."""
        known = self._known
        if answer.objective is not None:
            own = replace(self.incumbent, objective=known.sign * answer.objective, cancelled=0.0)
            self._keep(replace(own, solution=answer.solution))
        value = -math.inf
        if answer.bound is not None:
            value = self._prove(duals, known.sign * answer.bound, point, cost_size)
        if known.cost_weight and value > self.bound:
            self.bound, self.duals = value, duals
        return value

    def drop_if_beyond_bound(self, cost_size: float) -> None:
        if self.bound - self.objective > max(self._tol, 1e-7) * cost_size:
            self.incumbent = Incumbent()  # it owed its value to the feasibility tolerance

    def _prove(self, duals: np.ndarray, priced: float, point: Point, cost_size: float) -> float:
        known = self._known
        priced = consistent(known, duals, priced)
        if priced == math.inf:
            raise Finished(Status.INFEASIBLE, "a block has no feasible point")
        value, terms = lagrangian(known, duals, priced, point, cost_size)
        noise = 0.1 * FEASIBILITY * (terms + 1e-2 * np.abs(duals) @ known.scales.rows)
        if not known.cost_weight and value > noise:
            self.duals = duals
            raise Finished(Status.INFEASIBLE, "no combination of columns meets the linking rows")
        return value

    def _keep(self, found: Incumbent | None) -> None:
        if found is not None and found.objective < self.objective:
            self.incumbent = found
