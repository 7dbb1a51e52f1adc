"""The maximum concurrent flow: the largest multiple of the demand that fits.

The master minimises the congestion, which is the largest load as a share of its capacity and the
reciprocal of that multiple.
"""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from pdcgm_core import Master, Options, Status, Variables

from ._claims import ending, name_unroutable
from ._modelling.problem import FlowProblem
from ._modelling.routing import path_sums
from ._modelling.shipments import Shipments
from ._modelling.values import Floats
from ._paths.oracle import PathOracle
from ._phases.congestion import LeastCongestion
from ._result import FlowResult
from ._search import Flow, FlowSearch
from ._strategy import Course, chosen_strategy

_MARGIN = 1.05  # keeps the master's variable off its bound
_TOL_SHARE = 0.9  # leaves room for the rounding of reciprocals


def max_concurrent_flow(
    problem: FlowProblem, *, strategy: str = "auto", oracle: str | None = None, **options: Any
) -> FlowResult:
    """Find the largest number by which all demands can be multiplied and still fit.

    Costs play no part, except that an infinite one closes its arc.

    Parameters
    ----------
    problem : FlowProblem
    strategy, oracle, **options
        As in `solve`.

    Returns
    -------
    FlowResult
        Its `objective` is that number, and its flow and `problem` have the multiplied demands.
        `arc_prices` says how fast the number grows with each capacity.

    Examples
    --------
    >>> roads = FlowProblem([("a", "b"), ("a", "b")], 1, [2, 1], [("a", "b")], [5])
    >>> round(max_concurrent_flow(roads).objective, 4)
    0.6
    """
    settings, shipments = Options(**options), Shipments(problem, costless=True)
    strategy = chosen_strategy(strategy, oracle, options)
    return _Concurrent(shipments, None, strategy, oracle == "plain", settings).result()


class _Concurrent(FlowSearch):
    sign = -1.0
    phase: LeastCongestion

    def begin(self) -> FlowResult | None:
        problem, router = self.problem, self.router
        self.oracle = oracle = PathOracle(router, self.shipments.costs, problem.capacities)
        values, paths = oracle.cheapest(1 / oracle.capacities)
        if lost := router.unroutable(values):
            result = ending(problem, Status.OPTIMAL, name_unroutable(problem, lost), 0.0, 0.0)
            result = self.with_flow(result, (paths[np.arange(0)], np.zeros(0)))
            result = self.with_prices(result, np.zeros(len(problem.arcs)))
            return replace(result, problem=problem.scaled(0.0), unroutable=lost)
        if not (oracle.limited @ paths.matrix).any():
            cause = "no capacity limits the demand"
            return ending(problem, Status.UNBOUNDED, cause, math.inf, math.inf)
        self.course = Course(oracle, self.options.tol, may_change=self.strategy == "auto")
        self.phase = LeastCongestion(oracle, paths)
        return None

    def suits_arcs(self) -> bool:
        return False  # how large the commodities will be is not known yet

    def by_paths(self) -> FlowResult:
        oracle, phase, tol = self.oracle, self.phase, self.options.tol
        self.improve()
        phase.widen(_MARGIN * phase.congestion)
        if not self.plain:
            self.watch()
            if phase.error > tol / 2:
                phase.thin()
        # The master's one variable is the share of every capacity that stays empty.
        spare = Variables([-1.0], np.where(oracle.limited, oracle.capacities, 0.0)[:, None], 0, 1)
        master = Master(
            -math.inf,
            oracle.capacities,
            multiplicity=oracle.demands,
            variables=spare,
            offset=1.0,
            lazy_rows=True,
        )
        # The gap between reciprocals is relative to the other end.
        result, prices, flow = self.generate(master, tol=_TOL_SHARE * tol / (1 + tol))
        return result if flow is None else self._multiplied(result, flow, prices)

    def translate(self, objective: float, bound: float) -> tuple[float, float]:
        unit = self.phase.unit if self.phase else 1.0
        if objective == math.inf:
            objective = -math.inf
        else:
            objective = 1 / (unit * objective) if objective > 0 else 0.0
        return objective, 1 / (unit * bound) if bound > 0 else math.inf

    def watch(self, *, before_master: bool = False) -> None:
        """Every flow fits at some multiple, so keep the best."""
        pool, known = self.phase.pool, self.oracle.known
        if not self.plain and (known is None or self.phase.congestion < known[0]):
            self.oracle.known = self.phase.congestion, (pool.paths, pool.flows.copy())

    def fallback(self, result: FlowResult) -> FlowResult:
        pool, known = self.phase.pool, self.oracle.known
        flow = (pool.paths, pool.flows) if known is None else known[1]
        return self._multiplied(result, flow, self.phase.best_prices)

    def _multiplied(self, result: FlowResult, flow: Flow, prices: Floats) -> FlowResult:
        paths, flows = flow
        capacities = np.where(self.oracle.limited, self.problem.capacities, np.inf)
        scale = 1 / float((paths.matrix @ flows / capacities).max())
        costs = path_sums(self.problem.costs, paths.matrix, self.router.commodities[paths.blocks])
        result = self.with_flow(result, self.tidy((paths, scale * flows), costs, capacities))
        worth = self.oracle.worth(prices) / self.phase.unit
        result = self.with_prices(result, prices * (scale / worth if worth else 0.0))
        return replace(result, objective=scale, problem=self.problem.scaled(scale))
