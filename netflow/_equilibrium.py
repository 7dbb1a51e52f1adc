"""Traffic equilibrium: capacities delay the flow, and do not limit it."""

import copy
import math
import time
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from pdcgm_core import Iteration, Options, Status

from ._claims import name_unroutable
from ._modelling.congestion import BPR, spelt_out
from ._modelling.problem import FlowProblem, describe
from ._modelling.routing import path_sums
from ._modelling.shipments import Shipments
from ._modelling.values import Floats, Owners
from ._paths.oracle import PathOracle
from ._paths.router import Router
from ._phases.pool import Pool
from ._phases.progress import Progress
from ._phases.traffic import Traffic
from ._result import EquilibriumResult
from ._search import routing_of, say

_PATIENCE = 50  # passes in which the gap hardly shrinks
# A road that carries a tiny share of the traffic can be far from equilibrium within the gaps.
_ROUTE_TOL = 10  # times `tol`: what the travellers of any one route may still gain,
_EXTRA_PASSES = 10  # unless so many passes within the gaps leave them more


def equilibrium(
    problem: FlowProblem,
    system: bool = False,
    *,
    tol: float = 1e-5,
    max_iter: int | None = None,
    time_limit: float | None = None,
    n_jobs: int | None = None,
    verbose: bool = False,
    callback: Callable[[Iteration], object] | None = None,
) -> EquilibriumResult:
    """Find the flow in which no traveller can gain by another route.

    An arc costs its own cost plus the delay of `problem.congestion`, by default ``BPR()``.

    Parameters
    ----------
    problem : FlowProblem
    system : bool, default=False
        Find the flow of the least total cost instead.
    tol : float, default=1e-5
        Both `gap` and `relative_gap` must reach it. Up to ten further passes then bring each used
        route within ``10 * tol`` of the shortest, however little traffic it carries.
    max_iter, time_limit, n_jobs, verbose, callback
        As in `solve`. An iteration is one pass of shortest paths.

    Returns
    -------
    EquilibriumResult
        Its `objective` is Beckmann's, or with `system` the total cost.

    Examples
    --------
    >>> curve = BPR(b=[1, 0], power=1)
    >>> roads = FlowProblem([("a", "b")] * 2, [1, 2], 1, [("a", "b")], 3, congestion=curve)
    >>> print(equilibrium(roads).arc_flows, equilibrium(roads, system=True).arc_flows)
    [1. 2.] [0.5 2.5]
    """
    options = Options(
        tol=tol,
        max_iter=max_iter,
        time_limit=time_limit,
        n_jobs=n_jobs,
        verbose=verbose,
        callback=callback,
    )
    if system not in (False, True):
        raise ValueError(f"system must be True or False, not {system!r}")
    return _Assignment(Shipments(problem), bool(system), options).result()


class _Assignment:
    """One solve. After each pass it keeps the flow with the figures that belong to it."""

    def __init__(self, shipments: Shipments, system: bool, options: Options) -> None:
        self._started, self._options = time.monotonic(), options
        self._shipments, self._system, problem = shipments, system, shipments.problem
        _check_model(shipments)
        curve = problem.congestion
        if curve is None:
            curve = spelt_out(BPR(), Owners("arc", problem.arcs), problem.costs)
        self._free_flow_times, self._powers = curve.free_flow_time, curve.power
        is_usable = shipments.is_open & np.isfinite(curve.free_flow_time)
        factors = np.where(is_usable, curve.free_flow_time, 0.0) * curve.b
        self._constant = np.where(curve.power == 0, factors, 0.0)
        self._factors = factors - self._constant
        if (endless := shipments.is_open & ~is_usable).any():
            arc = int(endless.argmax())
            raise ValueError(f"arc {arc} {problem.arcs[arc]} has a cost but no free-flow time")
        self._history: list[Iteration] = []
        self._measured: Traffic | None = None
        self._n_within_tol = 0  # passes since the gaps first reached the tolerance

    def result(self) -> EquilibriumResult:
        options = self._options
        limit = math.inf if options.time_limit is None else options.time_limit
        with Router(self._shipments, options.n_jobs, self._started + limit) as router:
            try:
                result = self._iterate(router)
            except TimeoutError:
                result = self._ending(Status.TIME_LIMIT, "the time limit was reached")
            except KeyboardInterrupt:
                result = self._ending(Status.INTERRUPTED, "stopped by a keyboard interrupt")
        if self._n_within_tol:  # whatever ended the extra passes
            result = self._optimal()
        if self._measured is not None:
            result = self._with_traffic(result, self._measured)
        return replace(result, seconds=time.monotonic() - self._started)

    def _iterate(self, router: Router) -> EquilibriumResult:
        problem, options = self._shipments.problem, self._options
        oracle = PathOracle(router, self._shipments.costs + self._constant, problem.capacities)
        values, paths = oracle.cheapest(np.zeros(len(problem.arcs)))
        if lost := router.unroutable(values):
            result = self._ending(Status.INFEASIBLE, name_unroutable(problem, lost))
            return replace(result, bound=math.inf, unroutable=lost)
        # The system optimum is the equilibrium under marginal delays.
        factors = self._factors * (1 + self._system * self._powers)
        traffic = Traffic(oracle, Pool(oracle, paths), factors, self._powers)
        self._measured, progress = traffic.copy(), Progress(_PATIENCE)
        while True:
            shifted = time.monotonic()
            traffic.measure()
            is_within_tol = max(traffic.gap, traffic.relative_gap) <= options.tol
            if is_within_tol or not self._n_within_tol:
                self._measured = traffic.copy()
            if is_within_tol or self._n_within_tol:
                self._n_within_tol += 1
            step = self._record(traffic, shifted)
            is_stopped = options.callback is not None and options.callback(step)
            is_even = traffic.largest_excess <= _ROUTE_TOL * options.tol
            if (is_within_tol and is_even) or self._n_within_tol > _EXTRA_PASSES:
                return self._optimal()
            if is_stopped:
                return self._ending(Status.INTERRUPTED, "stopped by the callback")
            if step.n_iter == options.max_iter:
                return self._ending(Status.ITERATION_LIMIT, "the iteration limit was reached")
            if not progress.goes_on(traffic.relative_gap):
                return self._ending(Status.STALLED, "the gap has stopped shrinking")
            traffic.shift()

    def _record(self, traffic: Traffic, shifted: float) -> Iteration:
        now, before = time.monotonic(), self._history[-1].seconds if self._history else 0.0
        step = Iteration(
            n_iter=len(self._history) + 1,
            objective=traffic.objective,
            bound=min(traffic.bound, traffic.objective),
            gap=traffic.gap,
            n_columns=len(traffic.pool.flows),
            n_rows=0,
            master_seconds=shifted - self._started - before,
            oracle_seconds=now - shifted,
            seconds=now - self._started,
        )
        self._history.append(step)
        state = f"relative gap {traffic.relative_gap:.2e}, {step.n_columns} paths"
        say(self._options, f"pass {step.n_iter}: objective {step.objective:.12g}, {state}")
        return step

    def _optimal(self) -> EquilibriumResult:
        return self._ending(Status.OPTIMAL, f"the gap is within {self._options.tol:g}")

    def _ending(self, status: Status, message: str) -> EquilibriumResult:
        return EquilibriumResult(
            status=status,
            message=message,
            objective=math.inf,
            bound=0.0,
            n_iter=len(self._history),
            n_passes=1,
            history=tuple(self._history),
            problem=self._shipments.problem,
        )

    def _with_traffic(self, result: EquilibriumResult, traffic: Traffic) -> EquilibriumResult:
        pool, router = traffic.pool, traffic.oracle.router
        routing, unmet = routing_of(router, (pool.paths, pool.flows))
        delays = self._constant + traffic.delays / (1 + self._system * self._powers)
        return replace(
            result,
            objective=traffic.objective,
            bound=min(traffic.bound, traffic.objective),
            gap=traffic.gap,
            relative_gap=traffic.relative_gap,
            arc_flows=pool.loads,
            arc_prices=self._constant + traffic.delays,
            unmet=unmet,
            travel_times=self._free_flow_times + delays,
            delays=delays,
            pair_costs=self._pair_costs(traffic, delays),
            _routing=routing,
        )

    def _pair_costs(self, traffic: Traffic, delays: Floats) -> Floats:
        shipments, pool, router = self._shipments, traffic.pool, traffic.oracle.router
        if self._system or traffic.distances is None:
            kinds, owners = router.kinds[pool.paths.blocks], router.commodities[pool.paths.blocks]
            paid = path_sums(shipments.costs + delays, pool.paths.matrix, kinds) * pool.flows
            costs = _per_unit(shipments, owners, paid)
        else:
            costs = _per_unit(shipments, router.commodities, traffic.distances * router.demands)
        if (is_idle := shipments.problem.demands == 0).any():
            costs[is_idle] = _idle_costs(shipments.problem, is_idle, delays)
        return costs


def _per_unit(shipments: Shipments, owners: Any, paid: Floats) -> Floats:
    totals = shipments.totals
    return np.bincount(owners, paid, len(totals)) / np.where(totals > 0, totals, 1.0)


def _idle_costs(problem: FlowProblem, is_idle: Any, delays: Floats) -> Floats:
    """What a first trip would cost the pairs that have no demand."""
    probe = copy.copy(problem)
    probe.demands = is_idle.astype(float)
    shipments = Shipments(probe)
    with Router(shipments, None) as router:
        distances, _ = router.shortest(shipments.costs + delays, 0.0)
    return _per_unit(shipments, router.commodities, distances * router.demands)[is_idle]


def _check_model(shipments: Shipments) -> None:
    problem = shipments.problem
    if (shipments.costs < 0).any():
        arc = np.argwhere(shipments.costs < 0)[0, 1]
        raise ValueError(f"arc {arc} {problem.arcs[arc]}: an equilibrium takes no negative cost")
    for index in shipments.pooled:
        raise ValueError(
            f"commodity {index} {describe(problem.commodities[index])}: in an equilibrium a "
            "commodity has one source or one sink, and no capacities of its own"
        )
