"""All that a run has proven. It minimises, and nothing that steers can write to it."""

import math
from typing import Any, NamedTuple

import numpy as np

from .._terms.columns import Columns
from .._terms.oracle import Pricing
from .._terms.result import Finished, Status
from .evidence import Known, Point
from .master import lagrangian, needs_exactness, row_errors
from .tolerances import LAST_BITS, LAST_DIGITS, OF_TERMS, VERTEX_ROUNDING, relative_gap, zero_level

_DOUBT_SHARE = 0.25  # of `tol`: what an objective may owe to the rows' tolerance and to rounding
_LEAST_DOUBT = 1e-12  # of the objective, so that an unreachable `tol` still gets an answer
_MOST_OWED = 1e-7  # of the objective, to that tolerance: a loose `tol` must not let it owe more
_CROSSING = 1e-7  # of the objective: a bound that passes it by this and by `tol` refutes it
# Terms that cancel to zero leave their last digits. That counts as zero if it is also nothing
# beside the least cost.
_OF_LEAST_COST = 1e-11


class Incumbent(NamedTuple):
    """A feasible solution: the master's point, the oracle's own, or both."""

    objective: float = math.inf
    terms: float = 0.0  # the sum of the magnitudes of the objective's terms
    columns: Columns | None = None
    ids: Any = None  # of those columns
    point: Point | None = None
    solution: Any = None
    misses: np.ndarray | None = None  # by which the point misses each row, beyond rounding


class Ledger:
    """The best feasible solution and the best bound, each checked on its way in."""

    def __init__(self, known: Known, tol: float) -> None:
        self._known, self._tol = known, tol
        self.incumbent = Incumbent()
        self.bound, self._bound_terms = -math.inf, 0.0
        self.duals: np.ndarray | None = None  # they prove the bound, or infeasibility

    @property
    def objective(self) -> float:
        return self.incumbent.objective

    @property
    def zero(self) -> float:
        """The floor of the gap's divisor."""
        return self._zero(self.incumbent.terms)

    def gap(self, *, of_bound: bool = False) -> float:
        """The distance from the bound up to the objective, relative to one of them."""
        objective, bound = self.objective, min(self.bound, self.objective)
        noise = LAST_DIGITS * max(self.incumbent.terms, self._bound_terms)
        if max(abs(objective), abs(bound)) <= min(noise, _OF_LEAST_COST * self._known.least_cost):
            return 0.0
        if of_bound:
            return relative_gap(bound, objective, self.zero)
        return relative_gap(objective, bound, self.zero)

    def take_point(self, point: Point) -> bool:
        """Keep a point of the master if it is the best, and feasible. Returns whether it was kept.

        One whose value rests on the rows' tolerance or on cancellation is refused.
        """
        known, variables = self._known, self._known.master.variables
        if point.cost == math.inf or (known.cost_weight and point.cost >= self.objective):
            return False
        if (errors := row_errors(known, point)) is None:
            return False
        costs, offset = known.pool.costs, known.master.offset
        value, terms = offset + costs @ point.weights, np.abs(costs) @ point.weights
        if len(variables):
            value += variables.costs @ point.variable_values
            terms += np.abs(variables.costs) @ np.abs(point.variable_values)
        owed = known.cost_weight * (np.abs(point.duals) @ point.violation)
        rounding = known.cost_weight * (np.abs(point.duals) @ errors + LAST_BITS * terms)
        doubt, size = owed + rounding, max(abs(value), self._zero(terms))
        allowed = max(_DOUBT_SHARE * self._tol, _LEAST_DOUBT) * size
        allowed = min(allowed, _MOST_OWED * size + 2 * rounding)
        if doubt > allowed and max(doubt, abs(value)) > _OF_LEAST_COST * known.least_cost:
            return False
        objective, pool = known.sign * float(value), known.pool
        misses = np.maximum(point.violation - errors, 0.0)
        found = Incumbent(objective, float(terms), pool.columns, pool.ids, point, misses=misses)
        return self._keep(found)

    def take_answer(self, answer: Pricing, duals: np.ndarray, reduced: np.ndarray) -> float:
        """Keep the oracle's solution and bound. Returns what it proves in the present phase.

        `reduced` holds the reduced costs at `duals` of all known columns, the answer's too.
        """
        known = self._known
        if answer.objective is not None:
            own = self.incumbent._replace(terms=0.0, solution=answer.solution, misses=None)
            self._keep(own._replace(objective=known.sign * answer.objective))
        if answer.bound is None:
            return -math.inf
        if known.sign * answer.bound == math.inf and not known.pool.counts[:-1].all():
            raise Finished(Status.INFEASIBLE, "a block has no feasible point")
        value, terms = lagrangian(known, duals, reduced, known.sign * answer.bound)
        if not known.cost_weight:
            self._judge_violation(value, terms, duals)
        elif value > self.bound:
            self.bound, self._bound_terms, self.duals = value, terms, duals
            if self._is_refuted(self.incumbent):
                self.incumbent = Incumbent()
        return value

    def _judge_violation(self, value: float, terms: float, duals: np.ndarray) -> None:
        """With the costs off, a bound beyond the rows' tolerance shows infeasibility."""
        if value <= VERTEX_ROUNDING * terms:
            return
        if value > OF_TERMS * terms or needs_exactness(self._known):
            self.duals = duals
            raise Finished(Status.INFEASIBLE, "no combination of columns meets the linking rows")

    def _zero(self, terms: float) -> float:
        return zero_level(self._known.least_cost, terms, self._known.master.offset)

    def _is_refuted(self, found: Incumbent) -> bool:
        """Whether the bound, or the prices behind it, show that a value is owed to a tolerance.

        The duals of a solution's own master may be far too small to show that.
        """
        size = max(abs(found.objective), self._zero(found.terms))
        if found.misses is not None and self.duals is not None:
            owed = np.abs(self.duals) @ found.misses
            allowed = max(_DOUBT_SHARE * self._tol, _MOST_OWED) * size
            if owed > max(allowed, _OF_LEAST_COST * self._known.least_cost):
                return True
        crossing = max(self._tol, _CROSSING) * size + LAST_DIGITS * self._bound_terms
        return self.bound - found.objective > crossing

    def _keep(self, found: Incumbent) -> bool:
        is_better = found.objective < self.objective and not self._is_refuted(found)
        if is_better:
            self.incumbent = found
        return is_better
