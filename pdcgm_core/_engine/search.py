"""The state of one column generation run, and the steps that the loop takes on it."""

import math
from dataclasses import replace

import numpy as np

from .._methods.restricted import Point, Restricted
from .._methods.simplex import NoOptimum, has_improving_ray
from .._methods.standardiser import Standardiser
from .._parallel.blas_threads import one_blas_thread
from .._proof.incumbent import Incumbent, as_incumbent, zero_level
from .._proof.master import FEASIBILITY, consistent, lagrangian
from .._terms.columns import Columns
from .._terms.master import Master
from .._terms.options import Options
from .._terms.oracle import Pricing, Query
from .._terms.result import Status
from .curvature import SecondOrder
from .penalties import Penalties
from .phase import Phase
from .upkeep import Upkeep

_RAISES_BEFORE_DOUBT = 3
_ILL_CONDITIONED = "the master is too ill-conditioned to solve"


class Finished(Exception):
    """Ends the run from inside a step."""

    def __init__(self, status: Status, message: str) -> None:
        self.status, self.message = status, message


class Search:
    """Everything minimises here; `Restricted.sign` turns values at the border."""

    def __init__(self, master: Master, options: Options, deadline: float) -> None:
        self.options, self.deadline = options, deadline
        self.restricted = Restricted(master)
        self.incumbent = Incumbent()
        self.bound = -math.inf
        self.bound_duals: np.ndarray | None = None
        self._phase = self._cost_phase = Phase(
            options, master.n_rows, lambda: (self.restricted.scales.typical_cost, self.zero)
        )
        self._standardiser = Standardiser(self.restricted)
        self._penalties = Penalties(self.restricted)
        self._upkeep = Upkeep(self.restricted, drop_columns=options.method == "pdcgm")
        self._second_order = SecondOrder(enabled=options.method == "pdcgm")
        self._has_ray = self._found_columns = False
        self._bent = False  # the last master had curvature, so its cost bounds nothing
        self._latest = -math.inf  # the bound that the last answer proved

    @property
    def zero(self) -> float:
        return zero_level(self.restricted, self.incumbent.cancelled)

    def first_point(self, duals: np.ndarray) -> Point:
        """A query that no master stands behind."""
        restricted, master = self.restricted, self.restricted.master
        weights, values = np.zeros(len(restricted.columns)), np.zeros(len(master.variables))
        self._phase.duals = self._phase.best_duals = duals
        point = restricted.point(weights, values, duals)
        return replace(point, cost=math.inf, violation=np.zeros(master.n_rows))

    def next_point(self) -> Point:
        """Solve the restricted master as the method sees fit, and keep a feasible result."""
        while True:
            phase = self._phase
            form = self._standardiser.form(self._penalties.values(phase.duals))
            form = self._second_order.bend(form, phase.gap)
            self._bent = form.proximity is not None
            try:
                with one_blas_thread(len(form.rows) < 1000):
                    iterate = phase.method.next_point(form, phase.goal(self.deadline))
            except NoOptimum:
                self._meet_unbounded_master()
                continue
            point = self._standardiser.point(form, iterate)
            phase.duals = point.duals
            self._offer(as_incumbent(self.restricted, point, self.options.tol))
            if self.restricted.cost_weight or self.incumbent.objective == math.inf:
                return point
            self._leave_feasibility_phase()

    def query(self, point: Point, is_last: bool) -> Query:
        restricted, sign = self.restricted, self.restricted.sign
        if self._second_order.active:
            duals = self._second_order.damp(point.duals)
            point = restricted.point(point.weights, point.variable_values, duals)
        return Query(
            duals=sign * point.duals + 0.0,
            block_duals=sign * point.block_duals,
            cost_weight=restricted.cost_weight,
            gap=self._phase.relative_gap,
            objective=sign * self.incumbent.objective,
            exact=is_last or self._phase.idle,
            deadline=self.deadline,
            columns=restricted.columns,
            weights=point.weights if point.cost < math.inf else None,
        )

    def learn(self, point: Point, query: Query, pricing: Pricing) -> None:
        """Take in the oracle's columns and bounds."""
        restricted, phase, sign = self.restricted, self._phase, self.restricted.sign
        first_key = self._standardiser.key(restricted.n_ids)
        self._found_columns = self._any_attractive(restricted.add(pricing.columns), point)
        if pricing.objective is not None:
            own = replace(self.incumbent, objective=sign * pricing.objective, cancelled=0.0)
            self._offer(replace(own, solution=pricing.solution))
        duals = sign * (query.duals if pricing.duals is None else pricing.duals)
        if point.cost == math.inf:
            phase.duals = duals  # where the oracle moved them is the better start for a master
        self._latest = self._prove(duals, self._padded(point), pricing)
        if self._latest > phase.lower:
            phase.lower, phase.best_duals = self._latest, duals
        if not restricted.cost_weight:
            return
        if self._latest > self.bound:
            self.bound, self.bound_duals = self._latest, duals
        self._second_order.observe(duals, self._latest, pricing.curvature, phase, first_key)
        if self.bound - self.incumbent.objective > max(self.options.tol, 1e-7) * phase.cost_size:
            self.incumbent = Incumbent()  # it owed its value to the feasibility tolerance

    def adapt(self, point: Point) -> None:
        """Set ε, the penalties, and the rows and columns for the next master."""
        phase, costed = self._phase, self.restricted.cost_weight and point.cost < math.inf
        self._measure_gap(point)
        hopeful = phase.tighten(self._found_columns, self._upkeep.update_rows(point))
        if costed and not self._bent and self._penalties.bind(point, phase, self.options.tol):
            self._raise_penalties(self._penalties.pressed(point, 0.3))
        elif not hopeful:
            self._second_order.enabled = False
            if not phase.try_harder():
                proven = phase.lower > -math.inf
                cause = "the gap stopped shrinking" if proven else "the oracle proved no bound"
                raise Finished(Status.STALLED, f"{cause}, and no useful column is left")
        elif costed:
            self._upkeep.drop_columns(self._padded(point), phase.gap)

    def _padded(self, point: Point) -> Point:
        """The point with full weight on the columns that came after it, so that they stay."""
        fresh = self.restricted.full_weights(self.restricted.columns)[len(point.weights) :]
        return replace(point, weights=np.append(point.weights, fresh))

    def _prove(self, duals: np.ndarray, point: Point, pricing: Pricing) -> float:
        """The bound that the answer proves in this phase. An estimate only becomes a guess."""
        restricted, phase, sign = self.restricted, self._phase, self.restricted.sign
        if pricing.bound is None:
            if pricing.estimate is not None:
                guess, _ = lagrangian(restricted, duals, sign * pricing.estimate, point, math.inf)
                phase.guesses.append(guess)
            return -math.inf
        phase.guesses.clear()
        priced = consistent(restricted, duals, sign * pricing.bound)
        if priced == math.inf:
            raise Finished(Status.INFEASIBLE, "a block has no feasible point")
        value, terms = lagrangian(restricted, duals, priced, point, phase.cost_size)
        noise = 0.1 * FEASIBILITY * (terms + 1e-2 * np.abs(duals) @ restricted.scales.rows)
        if not restricted.cost_weight and value > noise:
            self.bound_duals = duals
            raise Finished(Status.INFEASIBLE, "no combination of columns meets the linking rows")
        return value

    def _measure_gap(self, point: Point) -> None:
        phase, restricted = self._phase, self.restricted
        best = self.incumbent.objective if restricted.cost_weight else math.inf
        cost = point.cost + self._penalties.charge(point)
        if point.violation[~restricted.held].any():
            # The cost bounds nothing, but shows how far this master is from done.
            phase.measure(best, cost - (phase.lower if cost > phase.lower else self._latest))
        elif self._bent:
            phase.measure(best, math.inf if best < math.inf else abs(cost - phase.lower))
        else:
            phase.measure(min(best, cost), math.inf)

    def _raise_penalties(self, rows: np.ndarray) -> None:
        if not self._penalties.lift(rows):
            raise Finished(Status.STALLED, _ILL_CONDITIONED)
        self._phase.reopen(self.incumbent.objective)
        doubt = self._penalties.n_raises >= _RAISES_BEFORE_DOUBT
        if doubt and self.incumbent.objective == math.inf:
            self._enter_feasibility_phase()

    def _meet_unbounded_master(self) -> None:
        restricted = self.restricted
        if not restricted.cost_weight:
            raise Finished(Status.STALLED, _ILL_CONDITIONED)
        restricted.held = restricted.limited.copy()
        form = self._standardiser.form(self._penalties.values(self._phase.duals))
        self._has_ray = has_improving_ray(form, self.deadline)
        if not self._has_ray:
            self._raise_penalties(restricted.limited)
        elif self.incumbent.objective < math.inf:
            self._leave_feasibility_phase()
        else:
            self._enter_feasibility_phase()

    def _enter_feasibility_phase(self) -> None:
        self.restricted.cost_weight, self._second_order.enabled = 0.0, False
        self._phase = Phase(self.options, self.restricted.master.n_rows, lambda: (1.0, FEASIBILITY))
        self._phase.lower = 0.0

    def _leave_feasibility_phase(self) -> None:
        self.restricted.cost_weight, self._phase = 1.0, self._cost_phase
        if self._has_ray:
            raise Finished(Status.UNBOUNDED, "the objective improves without end along a ray")

    def _any_attractive(self, new: Columns, point: Point) -> bool:
        if self._bent:  # they were priced at other duals than the point's
            return bool(len(new))
        reduced = self.restricted.priced(new, point.duals)
        reduced -= np.append(point.block_duals, 0.0)[new.blocks]
        return bool((reduced < -1e-13 * np.abs(self.restricted.cost_factor * new.costs)).any())

    def _offer(self, found: Incumbent | None) -> None:
        if found is not None and found.objective < self.incumbent.objective:
            self.incumbent = found
