"""The state of one column generation run, and the steps that the loop takes on it."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ._accpm import AnalyticCentre
from ._columns import Columns
from ._curvature import SecondOrder
from ._level import Level
from ._master import Master
from ._methods import Centred, Goal, Method, Vertex
from ._options import Options
from ._oracle import Pricing, Query
from ._penalties import Penalties
from ._proofs import FEASIBILITY, consistent, lagrangian
from ._restricted import Point, Restricted
from ._result import Status
from ._simplex import NoOptimum, has_improving_ray
from ._solution import Incumbent, as_incumbent, zero_level
from ._standard import Standardiser
from ._threads import one_blas_thread
from ._upkeep import Upkeep

_METHODS: dict[str, Callable[[], Method]] = {
    "pdcgm": Centred,
    "simplex": Vertex,
    "level": Level,
    "accpm": AnalyticCentre,
}
_FINEST = 1e-12  # the tightest ε that double precision can serve
_RAISES_BEFORE_DOUBT = 3
_MAX_RAISES = 40


class Finished(Exception):
    """Ends the run from inside a step."""

    def __init__(self, status: Status, message: str) -> None:
        self.status, self.message = status, message


class Phase:
    """Bounds and tolerance while minimising the cost, or else the violation of the rows."""

    def __init__(self, options: Options, duals: np.ndarray) -> None:
        self.method: Method = _METHODS[options.method]()
        self.tolerance = options.max_master_tol
        self.lower, self.upper = -math.inf, math.inf  # `upper` may include penalties
        self.gap = math.inf
        self.guesses: list[float] = []  # unproven values of `lower`
        self.idle, self.n_pleas = False, 0
        self.duals = self.best_duals = duals
        self.least_gap, self.n_vain = math.inf, 0


class Search:
    """Everything minimises here; `Restricted.sign` turns values at the border."""

    def __init__(self, master: Master, options: Options, deadline: float) -> None:
        self.options, self.deadline = options, deadline
        self.restricted = Restricted(master)
        self.incumbent = Incumbent()
        self.bound = -math.inf
        self.bound_duals: np.ndarray | None = None
        self.phase = self._cost_phase = Phase(options, np.zeros(master.n_rows))
        self._standardiser = Standardiser(self.restricted)
        self._penalties = Penalties(self.restricted)
        self._upkeep = Upkeep(self.restricted, drop_columns=options.method == "pdcgm")
        self._second_order = SecondOrder()
        self._has_ray = self._found_columns = False
        self._latest = -math.inf

    @property
    def zero(self) -> float:
        """The magnitude below which an objective is zero, for the purpose of a relative gap."""
        if not self.restricted.cost_weight:
            return FEASIBILITY
        return zero_level(self.restricted, self.incumbent.cancelled)

    def first_point(self, duals: np.ndarray) -> Point:
        """A query that no master stands behind."""
        restricted, master = self.restricted, self.restricted.master
        weights, values = np.zeros(len(restricted.columns)), np.zeros(len(master.variables))
        self.phase.duals = self.phase.best_duals = duals
        point = restricted.point(weights, values, duals)
        return replace(point, cost=math.inf, violation=np.zeros(master.n_rows))

    def next_point(self) -> Point:
        """Solve the restricted master as the method sees fit, and keep a feasible result."""
        while True:
            phase = self.phase
            form = self._standardiser.form(self._penalties.values(phase.duals))
            form = self._second_order.bend(form, phase.gap) if self.restricted.cost_weight else form
            try:
                with one_blas_thread(len(form.rows) < 1000):
                    iterate = phase.method.next_point(form, self._goal())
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
        if restricted.cost_weight and self._second_order.active:
            duals = self._second_order.damp(point.duals)
            point = restricted.point(point.weights, point.variable_values, duals)
        return Query(
            duals=sign * point.duals + 0.0,
            block_duals=sign * point.block_duals,
            cost_weight=restricted.cost_weight,
            gap=self.phase.gap / self._cost_size(),
            objective=sign * self.incumbent.objective,
            exact=is_last or self.phase.idle,
            deadline=self.deadline,
            columns=restricted.columns,
            weights=point.weights if point.cost < math.inf else None,
        )

    def learn(self, point: Point, query: Query, pricing: Pricing) -> None:
        """Take in the oracle's columns and bounds."""
        restricted, sign = self.restricted, self.restricted.sign
        first_key = self._standardiser.key(restricted.n_ids)
        self._found_columns = self._any_attractive(restricted.add(pricing.columns), point)
        if pricing.objective is not None:
            own = replace(self.incumbent, objective=sign * pricing.objective, cancelled=0.0)
            self._offer(replace(own, solution=pricing.solution))
        duals = sign * (query.duals if pricing.duals is None else pricing.duals)
        if point.cost == math.inf and pricing.duals is not None:
            self.phase.duals = duals  # the better place to start the first master from
        self._latest = self._prove(duals, point, pricing)
        if pricing.bound is not None:
            self.phase.guesses.clear()
        elif pricing.estimate is not None:
            guess = lagrangian(
                restricted, duals, sign * pricing.estimate, self._padded(point), math.inf
            )
            self.phase.guesses.append(guess[0])
        improved = self._latest > self.phase.lower
        if improved:
            self.phase.lower, self.phase.best_duals = self._latest, duals
        if restricted.cost_weight:
            if improved:
                self.bound, self.bound_duals = self._latest, duals
            if self.options.method == "pdcgm":
                # Near the optimum the bound is flat, and rounding must not pin the centre.
                leeway = 0.01 * min(self.phase.gap, 1e-2 * self._cost_size())
                good = self._latest >= self.phase.lower - leeway
                self._second_order.observe(duals, pricing.curvature, good, first_key)
        if self.bound - self.incumbent.objective > max(self.options.tol, 1e-7) * self._cost_size():
            self.incumbent = Incumbent()  # it owed its value to the feasibility tolerance

    def adapt(self, point: Point) -> None:
        """Set ε, the penalties, and the rows and columns for the next master."""
        phase, options = self.phase, self.options
        charge = self._penalties.charge(point) if point.cost < math.inf else 0.0
        self._measure_gap(point, charge)
        new_rows = self._upkeep.update_rows(point)
        phase.idle = not (self._found_columns or new_rows)
        relative = phase.gap / self._cost_size()
        tolerance = min(options.max_master_tol, relative / options.degree)
        idle = phase.idle
        if idle or relative == math.inf or (relative < options.tol and not new_rows):
            tolerance = min(tolerance, phase.tolerance / (options.degree if idle else 1))
        exhausted = idle and phase.tolerance <= _FINEST
        phase.tolerance = max(tolerance, _FINEST)
        if self._penalties_bind(point, charge, exhausted or (idle and tolerance < 1e-4)):
            self._raise_penalties(self._penalties.pressed(point, 0.3))
        elif exhausted or self._is_vain(relative):
            self._meet_dead_end()
        elif self.restricted.cost_weight and point.cost < math.inf:
            self._upkeep.drop_columns(self._padded(point), phase.gap)

    def _padded(self, point: Point) -> Point:
        """The point with full weight on the columns that came after it, so that they stay."""
        fresh = self.restricted.full_weights(self.restricted.columns)[len(point.weights) :]
        return replace(point, weights=np.append(point.weights, fresh))

    def _prove(self, duals: np.ndarray, point: Point, pricing: Pricing) -> float:
        """The bound that the answer proves in this phase."""
        restricted = self.restricted
        priced = -math.inf if pricing.bound is None else restricted.sign * pricing.bound
        if priced == -math.inf:
            return priced
        size = self._cost_size()
        if math.isinf(self.phase.upper) and math.isinf(self.phase.lower):
            size = abs(priced)
        priced = consistent(restricted, duals, priced)
        value, terms = lagrangian(restricted, duals, priced, self._padded(point), size)
        if priced == math.inf:
            raise Finished(Status.INFEASIBLE, "a block has no feasible point")
        noise = 0.1 * FEASIBILITY * (terms + 1e-2 * np.abs(duals) @ restricted.scales.rows)
        if not restricted.cost_weight and value > noise:
            self.bound_duals = duals
            raise Finished(Status.INFEASIBLE, "no combination of columns meets the linking rows")
        return value

    def _measure_gap(self, point: Point, charge: float) -> None:
        """The gap that steers ε. It may count penalties, so it proves nothing."""
        phase, restricted = self.phase, self.restricted
        relaxed = bool(point.violation[~restricted.held].any())
        bent = self._second_order.active and self.incumbent.objective < math.inf
        if not (relaxed or bent):
            phase.upper = min(phase.upper, point.cost + charge)
        if restricted.cost_weight:
            phase.upper = min(phase.upper, self.incumbent.objective)
        phase.guesses = [guess for guess in phase.guesses if phase.lower < guess < phase.upper]
        phase.gap = phase.upper - max(phase.guesses, default=phase.lower)
        if relaxed:  # the point's cost bounds nothing, but shows how far this master is from done
            lower = phase.lower if point.cost + charge > phase.lower else self._latest
            phase.gap = min(phase.gap, point.cost + charge - lower)
        phase.gap = max(phase.gap, 0.0)

    def _penalties_bind(self, point: Point, charge: float, converged: bool) -> bool:
        """Whether the penalised problem is nearly solved while its point still violates rows."""
        if not self.restricted.cost_weight or not charge or self._second_order.active:
            return False
        if (
            self.phase.gap < self.options.tol * self._cost_size()
            and self._penalties.n_raises < _MAX_RAISES / 2
            and self._penalties.pressed(point, 0.5).any()
        ):
            return True
        hard = self._penalties.pressed(point, 0.9)
        paid = np.abs(point.duals[hard]) @ point.violation[hard]
        master_gap = self.phase.tolerance * self._cost_size()
        return bool(self.phase.gap < 0.5 * paid or (converged and paid > 100 * master_gap))

    def _raise_penalties(self, rows: np.ndarray) -> None:
        if self._penalties.n_raises >= _MAX_RAISES:
            raise Finished(Status.STALLED, "the master is too ill-conditioned to solve")
        self._penalties.lift(rows)
        self.phase.upper, self.phase.least_gap = self.incumbent.objective, math.inf
        doubt = self._penalties.n_raises >= _RAISES_BEFORE_DOUBT
        if doubt and self.incumbent.objective == math.inf:
            self._enter_feasibility_phase()

    def _meet_unbounded_master(self) -> None:
        restricted = self.restricted
        if not restricted.cost_weight:
            raise Finished(Status.STALLED, "the master is too ill-conditioned to solve")
        restricted.held = restricted.limited.copy()
        form = self._standardiser.form(self._penalties.values(self.phase.duals))
        if not has_improving_ray(form, self.deadline):
            self._raise_penalties(restricted.limited)
            return
        self._has_ray = True
        if self.incumbent.objective < math.inf:
            self._leave_feasibility_phase()
        self._enter_feasibility_phase()

    def _enter_feasibility_phase(self) -> None:
        self.restricted.cost_weight = 0.0
        self.phase = Phase(self.options, np.zeros(self.restricted.master.n_rows))
        self.phase.lower = 0.0

    def _leave_feasibility_phase(self) -> None:
        self.restricted.cost_weight, self.phase = 1.0, self._cost_phase
        if self._has_ray:
            raise Finished(Status.UNBOUNDED, "the objective improves without end along a ray")

    def _meet_dead_end(self) -> None:
        """Try exact vertices, which reach zeros that an interior point only nears; then give up."""
        if self.phase.guesses:  # the oracle has yet to be asked for a proof
            self.phase.guesses, self.phase.idle, self.phase.n_vain = [], True, 0
            self.phase.least_gap = math.inf
            self.phase.n_pleas += 1
            if self.phase.n_pleas <= 20:
                return
        if isinstance(self.phase.method, Vertex):
            proven = self.bound > -math.inf or not self.restricted.cost_weight
            cause = "the gap stopped shrinking" if proven else "the oracle proved no bound"
            raise Finished(Status.STALLED, f"{cause}, and no useful column is left")
        self.phase.method, self.phase.n_vain = Vertex(), 0
        self._second_order = SecondOrder()

    def _is_vain(self, relative_gap: float) -> bool:
        """Whether the gap has stood still for so long that the new columns must be noise."""
        phase = self.phase
        phase.n_vain += 1
        if phase.gap < 0.999 * phase.least_gap:
            phase.least_gap, phase.n_vain = phase.gap, 0
        patience = 20 if relative_gap < 1e-7 else 2000 + 20 * self.restricted.master.n_rows
        return phase.n_vain > patience

    def _any_attractive(self, new: Columns, point: Point) -> bool:
        reduced = self.restricted.priced(new, point.duals)
        reduced -= np.append(point.block_duals, 0.0)[new.blocks]
        moved = self._second_order.active and len(new)  # they were priced at other duals
        return bool(
            moved or (reduced < -1e-13 * np.abs(self.restricted.cost_factor * new.costs)).any()
        )

    def _offer(self, found: Incumbent | None) -> None:
        if found is not None and found.objective < self.incumbent.objective:
            self.incumbent = found

    def _cost_size(self) -> float:
        known = [abs(value) for value in (self.phase.upper, self.phase.lower) if np.isfinite(value)]
        typical = self.restricted.scales.typical_cost if self.restricted.cost_weight else 1.0
        if np.isfinite(self.phase.gap):
            return max(*known, self.zero, self.phase.gap)
        return max(*known, self.zero) if any(known) else typical

    def _goal(self) -> Goal:
        phase = self.phase
        return Goal(
            phase.tolerance,
            phase.gap,
            phase.lower,
            self._cost_size(),
            max(self.zero, 1e-3 * phase.gap if phase.gap < math.inf else 1e-3 * self._cost_size()),
            phase.duals,
            phase.best_duals,
            self.deadline,
        )
