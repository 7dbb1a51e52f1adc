"""The least-cost flow."""

import math
import time
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pdcgm_core import Master, Options, Status

from ._claims import ending, name_unroutable, with_bottlenecks
from ._modelling.problem import FlowProblem
from ._modelling.shipments import Shipments
from ._modelling.values import Floats
from ._paths.oracle import PathOracle
from ._phases.first_phase import FirstPhase
from ._phases.fitting import WIDEST_MARGIN, Fitting, fill
from ._phases.infeasibility import bottlenecks
from ._phases.pool import Pool
from ._result import FlowResult
from ._search import FlowSearch
from ._strategy import FEW_GROUPS, Course, chosen_strategy

_DONE = 0.5  # of the tolerance: a gap that leaves the master nothing to do
_NARROWEST_MARGIN = 1e-3  # of the capacities: to fit into less takes longer than the master

# With a time limit, a feasible flow is sought once this share of it has gone:
_LATE = 0.5  # at the next pass or iteration,
_LATE_FOR_MASTER = 0.05  # or before the master, whose iterations can be long.
_GRACE, _GRACE_SHARE = 1.0, 0.1  # seconds, or share of the time spent, for a flow after the end


def solve(
    problem: FlowProblem,
    *,
    unmet_cost: ArrayLike | None = None,
    strategy: str = "auto",
    oracle: str | None = None,
    **options: Any,
) -> FlowResult:
    """Route all demand at the least cost, or prove that it does not fit.

    Parameters
    ----------
    problem : FlowProblem
    unmet_cost : float or array-like of shape (n_commodities,), optional
        Allow demand to go unmet, at this cost a unit. Infinity requires it to be met.
    strategy : {"auto", "decompose", "whole"}, default="auto"
        Column generation, or the arc LP in HiGHS. "auto" chooses and may change course, but
        decomposes if the call names `oracle`, `method`, `max_iter` or `callback`.
    oracle : {"auto", "plain"}, optional
        "plain" runs the paper's algorithm alone, with no first phase.
    **options
        ``tol=1e-5``, ``method="pdcgm"``, ``max_iter``, ``time_limit``, ``n_jobs``, ``verbose``,
        ``callback`` and the other fields of `pdcgm_core.Options`.

    Returns
    -------
    FlowResult
        Its flow meets every demand and every capacity to a relative 1e-8.

    Examples
    --------
    >>> roads = FlowProblem([("a", "b"), ("a", "b")], [1, 3], [2, None], [("a", "b")], [5])
    >>> result = solve(roads)
    >>> print(result.status, result.arc_flows.round(3), result.arc_prices.round(3))
    optimal [2. 3.] [2. 0.]
    """
    settings, shipments = Options(**options), Shipments(problem)
    strategy = chosen_strategy(strategy, oracle, options)
    unmet = problem._by_commodity().values(
        math.inf if unmet_cost is None else unmet_cost, "unmet cost"
    )
    return _LeastCost(shipments, unmet, strategy, oracle == "plain", settings).result()


class _LeastCost(FlowSearch):
    sign = 1.0
    phase: FirstPhase
    unmet_costs: Floats
    _has_tried_to_fit = False

    def begin(self) -> FlowResult | None:
        problem, router, free = self.problem, self.router, np.zeros(len(self.problem.arcs))
        unmet = self.unmet_costs[router.commodities]
        self.oracle = oracle = PathOracle(router, self.shipments.costs, problem.capacities, unmet)
        values, paths = oracle.cheapest(free)
        if lost := router.unroutable(values):
            result = self._infeasible(name_unroutable(problem, lost))
            return replace(result, unroutable=lost)
        if not len(oracle.demands):
            result = ending(problem, Status.OPTIMAL, "there is nothing to route", 0.0, 0.0)
            return replace(self.with_flow(result, (paths, np.zeros(0))), arc_prices=free)
        self.course = Course(oracle, self.options.tol, may_change=self.strategy == "auto")
        self.phase = FirstPhase(oracle, Pool(oracle, paths))
        return None

    def suits_arcs(self) -> bool:
        return self.course.favours_arcs(self.phase.pool.paths)

    def by_paths(self) -> FlowResult:
        oracle, phase = self.oracle, self.phase
        self.improve()
        if phase.certificate is not None:
            return self._blame(self._infeasible(""), phase.certificate)
        if not self.plain:
            self._prepare_master()
        master = Master(-math.inf, oracle.capacities, multiplicity=oracle.demands, lazy_rows=True)
        result, prices, flow = self.generate(master)
        if result.status is Status.INFEASIBLE:
            return self._blame(result, prices)
        if flow is not None:
            flow = self.tidy(flow, oracle.path_costs(flow[0]), oracle.capacities)
            result = self.with_flow(result, flow)
        return self.with_prices(result, prices)

    def by_arcs(self) -> FlowResult:
        result = super().by_arcs()
        if result.status is not Status.INFEASIBLE or result.arc_prices is None:
            return result
        prices = np.where(self.shipments.is_open, result.arc_prices, 0.0)
        result = replace(result, arc_prices=None)
        if self.shipments.suit_paths and (blamed := self._blame(result, prices)).bottlenecks:
            return blamed
        return result

    def translate(self, objective: float, bound: float) -> tuple[float, float]:
        return objective, max(bound, 0.0) if self.shipments.suit_paths else bound

    def watch(self, *, before_master: bool = False) -> None:
        late = (_LATE_FOR_MASTER if before_master else _LATE) * (self.deadline - self.started)
        is_late = time.monotonic() - self.started >= late
        if is_late and self.oracle.known is None and not (self.plain or self._has_tried_to_fit):
            self._has_tried_to_fit = True
            self._find_any_flow()

    def fallback(self, result: FlowResult) -> FlowResult:
        if self.oracle.known is None and result.status is not Status.ITERATION_LIMIT:
            now = time.monotonic()
            self.router.deadline = now + max(_GRACE, _GRACE_SHARE * (now - self.started))
            with suppress(TimeoutError, KeyboardInterrupt, FloatingPointError):
                self._find_any_flow()
        if self.oracle.known is None:
            return result
        if result.arc_prices is None:
            result = self.with_prices(result, self.phase.best_prices)
        return self.with_flow(result, self.oracle.known[1])

    def _prepare_master(self) -> None:
        """Find a flow that fits if that costs next to nothing, or else lighten the master."""
        oracle, phase, tol = self.oracle, self.phase, self.options.tol
        self._offer(phase.pool)
        # To leave a share of each capacity empty costs that share of its worth.
        allowance, worth = _DONE * tol * phase.bound, oracle.worth(phase.best_prices)
        margin = min(allowance / worth, WIDEST_MARGIN) if worth else WIDEST_MARGIN
        if oracle.known is None and margin >= _NARROWEST_MARGIN and self.options.max_iter is None:
            self._fit(margin, hasty=False)
        if oracle.known is None or oracle.known[0] - phase.bound > allowance:
            self.watch(before_master=True)
            phase.thin()

    def _find_any_flow(self) -> None:
        if self.router.n_trees <= FEW_GROUPS and (pool := fill(self.oracle)) is not None:
            self._offer(pool)
        if self.oracle.known is None:
            self._fit(WIDEST_MARGIN, hasty=True)

    def _fit(self, margin: float, *, hasty: bool) -> None:
        fitting = Fitting(self.oracle, self.phase.pool, margin, hasty=hasty)
        if fitting.fits():
            self._offer(fitting.pool)

    def _offer(self, pool: Pool) -> None:
        """Keep the pool's flow, if it fits and is the best so far."""
        cost, known = float(pool.costs @ pool.flows), self.oracle.known
        if pool.fits() and (known is None or cost < known[0]):
            self.oracle.known = cost, (pool.paths, pool.flows.copy())

    def _infeasible(self, message: str) -> FlowResult:
        return ending(self.problem, Status.INFEASIBLE, message, math.inf, math.inf)

    def _blame(self, result: FlowResult, certificate: Floats) -> FlowResult:
        arcs, scale = bottlenecks(self.oracle, certificate)
        if not len(arcs):  # shortest paths do not bear the prices out
            return replace(result, status=Status.STALLED, bound=self.phase.bound)
        return with_bottlenecks(result, arcs, scale)
