"""The least-cost flow."""

import math
from dataclasses import replace
from decimal import ROUND_CEILING, Context
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pdcgm_core import Master, Options, Status

from ._modelling.problem import Floats, FlowProblem, checked_values
from ._paths.oracle import PathOracle
from ._phases.first_phase import FirstPhase
from ._phases.infeasibility import bottlenecks
from ._result import FlowResult
from ._search import FlowSearch, gap, name_pairs


def solve(
    problem: FlowProblem, *, unmet_cost: ArrayLike | None = None, **options: Any
) -> FlowResult:
    """Route all demand at the least cost, or prove that it does not fit.

    Parameters
    ----------
    problem : FlowProblem
    unmet_cost : float or array-like of shape (n_commodities,), optional
        Allow demand to go unmet, at this cost a unit. Infinity requires it to be met.
    **options
        ``tol=1e-5``, ``method="pdcgm"``, ``max_iter``, ``time_limit``, ``n_jobs``, ``verbose``,
        ``callback`` and the other fields of `pdcgm_core.Options`.

    Returns
    -------
    FlowResult
        Its flow meets every demand and every capacity to a relative 1e-7.

    Examples
    --------
    >>> roads = FlowProblem([("a", "b"), ("a", "b")], [1, 3], [2, None], [("a", "b")], [5])
    >>> result = solve(roads)
    >>> print(result.status, result.arc_flows.round(3), result.arc_prices.round(3))
    optimal [2. 3.] [2. 0.]
    """
    run = _LeastCost(problem, Options(**options))
    if unmet_cost is not None:
        run.unmet_costs = checked_values(unmet_cost, "unmet cost", problem.commodities, "commodity")
    return run.result()


class _LeastCost(FlowSearch):
    unmet_costs: Floats | None = None

    def search(self) -> FlowResult:
        problem, router, free = self.problem, self.router, np.zeros(len(self.problem.arcs))
        unmet = math.inf if self.unmet_costs is None else self.unmet_costs[router.commodities]
        self.oracle = oracle = PathOracle(router, problem.costs, problem.capacities, unmet)
        paths = self.first_paths(free)
        if self.unroutable:
            return self._infeasible(self.name_unroutable())
        if not len(oracle.demands):
            result = self.ending(Status.OPTIMAL, "there is nothing to route", 0.0, 0.0)
            return self.with_flow(result, (paths, np.zeros(0)), free)
        self.improve(phase := FirstPhase(oracle, paths))
        if phase.certificate is not None:
            return self._blame(self._infeasible(""), phase.certificate)
        master = Master(-math.inf, oracle.capacities, multiplicity=oracle.demands, lazy_rows=True)
        result, prices, flow = self.generate(master)
        if result.status is Status.INFEASIBLE:
            return self._blame(result, prices)
        if flow is None:
            return replace(result, arc_prices=self.all_prices(prices))
        flow = self.tidy(flow, oracle.path_costs(flow[0]), oracle.capacities)
        cost = float(oracle.path_costs(flow[0]) @ flow[1])
        bound = min(result.bound, cost)
        result = replace(result, objective=cost, bound=bound, gap=min(result.gap, gap(cost, bound)))
        return self.with_flow(result, flow, prices)

    def translate(self, objective: float, bound: float) -> tuple[float, float]:
        return objective, max(bound, 0.0)  # no cost is negative

    def _infeasible(self, message: str) -> FlowResult:
        return self.ending(Status.INFEASIBLE, message, math.inf, math.inf)

    def _blame(self, result: FlowResult, certificate: Floats) -> FlowResult:
        arcs, scale = bottlenecks(self.oracle, certificate)
        names = name_pairs([self.problem.arcs[arc] for arc in arcs])
        message = f"the demand exceeds the capacity of {names}"
        if (share := Context(4, ROUND_CEILING).create_decimal(scale)) < 1:
            message += f"; at most {share:g} times the demand fits"
        return replace(result, message=message, bottlenecks=tuple(arcs.tolist()))
