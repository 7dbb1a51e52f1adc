"""The pricing problem: each commodity's cheapest path under prices on the arcs."""

import math
from typing import Any

import numpy as np
from scipy import sparse

from pdcgm_core import Columns, Pricing, Query

from .._modelling.routing import path_sums
from .._modelling.values import Floats
from .router import Paths, Router

_FEW_PATHS = 500  # so few new columns cost the master nothing


class PathOracle:
    """Prices paths for a master that has a row for each arc and a block for each commodity.

    A column is one unit of flow on a path, and a block's multiplicity is its demand. The master's
    duals are the negatives of the arcs' prices.

    Parameters
    ----------
    router : Router
    costs : array of shape (n_kinds, n_arcs)
    capacities : array of shape (n_arcs,)
    unmet_costs : float or array of shape (n_blocks,)
        The cost of a unit that is not delivered.
    """

    selective = False  # return only the most attractive paths
    known: tuple[float, Any] | None = None  # a feasible objective, and its flow

    def __init__(
        self, router: Router, costs: Floats, capacities: Floats, unmet_costs: Any = math.inf
    ) -> None:
        self.router, self.demands = router, router.demands
        self.costs = np.where(np.isfinite(costs), costs, 0.0)
        self.capacities = np.where(router.is_open, capacities, math.inf)
        self.limited = np.isfinite(self.capacities)
        self.unmet_costs = np.full(len(self.demands), unmet_costs, float)

    def price(self, query: Query) -> Pricing:
        """The paths whose reduced cost is negative, and the bound that all paths give."""
        # A dual that rounding made positive must not give Dijkstra a negative length.
        prices = np.maximum(-query.duals, 0.0)
        values, paths = self.cheapest(prices, query.block_duals, query.cost_weight)
        if self.selective:
            paths = self._strongest(paths, self.demands * (query.block_duals - values), prices)
        bound = self.least_total(values) - np.maximum(query.duals, 0.0).sum() * self.demands.sum()
        objective, flow = self.known or (None, None)
        return Pricing(self.columns(paths), bound, objective=objective, solution=flow)

    def _strongest(self, paths: Paths, gains: Floats, prices: Floats) -> Paths:
        """About one path for each priced arc. Most of the others are the same detours again."""
        most = max(np.count_nonzero(prices), _FEW_PATHS)
        return paths[np.argsort(-gains[paths.blocks], kind="stable")[:most]]

    def cheapest(
        self, prices: Floats, limits: Any = math.inf, cost_weight: float = 1.0
    ) -> tuple[Floats, Paths]:
        """Each block's least priced cost, and the path that has it if that is below its limit."""
        unmet = self.unmet_costs
        if not cost_weight:
            unmet = np.where(np.isfinite(unmet), 0.0, math.inf)
        lengths = cost_weight * self.costs + prices
        distances, paths = self.router.shortest(lengths, np.minimum(limits, unmet))
        dropped = np.flatnonzero((unmet <= distances) & (unmet < limits))
        if len(dropped):
            paths += Paths(sparse.csc_array((len(prices), len(dropped))), dropped)
        return np.minimum(distances, unmet), paths

    def path_costs(self, paths: Paths) -> Floats:
        costs = path_sums(self.costs, paths.matrix, self.router.kinds[paths.blocks])
        return np.where(paths.unmet, self.unmet_costs[paths.blocks], costs)

    def least_total(self, values: Floats) -> float:
        """What the demand pays at least, if these are its distances as floats add them."""
        return float((self.demands * values).sum()) * (1 - self.router.rounding)

    def columns(self, paths: Paths) -> Columns:
        return Columns(self.path_costs(paths), paths.matrix, paths.blocks)

    def worth(self, prices: Floats) -> float:
        """What all capacity is worth at these prices."""
        return float((prices[self.limited] * self.capacities[self.limited]).sum())

    def largest_scale(self, prices: Floats) -> float:
        """A multiple of the demand above which no flow fits.

        At any prices, a feasible flow pays at most what all capacity is worth, and at least what
        the cheapest paths cost.
        """
        least = self.least_total(self.cheapest(prices, 0.0, cost_weight=0.0)[0])
        return self.worth(prices) / least if least > 0 else math.inf
