"""The maximum concurrent flow: the largest multiple of the demand that fits.

The master minimises the congestion, which is the largest load as a share of its capacity and the
reciprocal of that multiple.
"""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from pdcgm_core import Master, Options, Status, Variables

from ._modelling.problem import Floats, FlowProblem
from ._paths.oracle import PathOracle
from ._phases.congestion import LeastCongestion
from ._result import FlowResult
from ._search import Flow, FlowSearch, gap

_MARGIN = 1.05  # keeps the master's variable off its bound


def max_concurrent_flow(problem: FlowProblem, **options: Any) -> FlowResult:
    """Find the largest number by which all demands can be multiplied and still fit.

    Costs play no part, except that an infinite one closes its arc.

    Parameters
    ----------
    problem : FlowProblem
    **options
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
    return _Concurrent(problem, Options(**options)).result()


class _Concurrent(FlowSearch):
    _unit = 1.0  # the oracle's capacities, as a multiple of the problem's

    def search(self) -> FlowResult:
        problem, free = self.problem, np.zeros(len(self.problem.arcs))
        self.oracle = oracle = PathOracle(self.router, free, problem.capacities)
        paths = self.first_paths(1 / oracle.capacities)
        if self.unroutable:
            result = self.ending(Status.OPTIMAL, self.name_unroutable(), 0.0, 0.0)
            result = self.with_flow(result, (paths[np.arange(0)], np.zeros(0)), free)
            return replace(result, problem=problem.scaled(0.0))
        if not (oracle.limited @ paths.matrix).any():
            return self.ending(
                Status.UNBOUNDED, "no capacity limits the demand", math.inf, math.inf
            )
        phase = LeastCongestion(oracle, paths)
        self._unit = phase.unit
        self.improve(phase)
        phase.widen(_MARGIN * phase.congestion)
        self._unit = phase.unit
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
        tol = self.options.tol  # the gap between reciprocals is relative to the other end
        result, prices, flow = self.generate(master, tol=0.9 * tol / (1 + tol))
        return result if flow is None else self._multiplied(result, flow, prices)

    def translate(self, objective: float, bound: float) -> tuple[float, float]:
        if objective == math.inf:
            objective = -math.inf
        else:
            objective = 1 / (self._unit * objective) if objective > 0 else 0.0
        return objective, 1 / (self._unit * bound) if bound > 0 else math.inf

    def _multiplied(self, result: FlowResult, flow: Flow, prices: Floats) -> FlowResult:
        paths, flows = flow
        capacities = self.oracle.capacities / self._unit
        scale = 1 / float((paths.matrix @ flows / capacities).max())
        costs = np.where(self.router.is_open, self.problem.costs, 0.0) @ paths.matrix
        flow = self.tidy((paths, scale * flows), costs, capacities)
        bound = max(result.bound, scale)
        result = replace(result, objective=scale, bound=bound, gap=gap(scale, bound))
        if result.success and result.gap > self.options.tol:
            result = replace(result, status=Status.STALLED, message="rounding keeps the gap open")
        elif result.success:
            result = replace(result, message=f"the gap is within {self.options.tol:g}")
        worth = self.oracle.worth(prices) / self._unit
        prices = prices * (scale / worth if worth else 0.0)
        return replace(self.with_flow(result, flow, prices), problem=self.problem.scaled(scale))
