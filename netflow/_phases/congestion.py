"""The first phase for the least congestion, which is the largest load as a share of capacity."""

import numpy as np

from .._modelling.values import Floats
from .._paths.oracle import PathOracle
from .._paths.router import Paths
from .first_phase import FirstPhase
from .pool import Pool

_STIFFER = 30  # than for costs, since here prices alone tell paths apart
_FLOOR = 0.3  # of the prices' worth times the error, spread over all arcs to keep paths short
_FLOORED_ABOVE = 1e-3  # an error below which the floor would only blur the prices


class LeastCongestion(FirstPhase):
    """For an oracle with no costs, whose capacities it multiplies by `unit` to fit the flow.

    The capacities that the flow is pressed into grow or shrink together, so that the prices
    always make them worth 1 in all. `bound` is on the congestion of the oracle's capacities.
    """

    patience = 40  # the bound means little until the congestion is nearly final

    def __init__(self, oracle: PathOracle, paths: Paths) -> None:
        self.unit = float((paths.matrix @ oracle.demands[paths.blocks] / oracle.capacities).max())
        oracle.capacities = oracle.capacities * self.unit
        super().__init__(oracle, Pool(oracle, paths))

    @property
    def congestion(self) -> float:
        return float((self.pool.loads / self.oracle.capacities).max())

    def widen(self, factor: float) -> None:
        self.oracle.capacities = self.oracle.capacities * factor
        self.unit *= factor
        if (known := self.oracle.known) is not None:
            self.oracle.known = known[0] / factor, known[1]
        self.bound /= factor
        self.best_prices = self.best_prices / factor

    def first_query(self) -> Floats:
        return super().first_query() * ((self.prices > 0) | self.nearly_full())

    def _add_paths(self, prices: Floats) -> None:
        """Without a floor, paths wander over the arcs that have no price, and crowd them."""
        oracle = self.oracle
        share = _FLOOR * min(self.error, 1.0) if self.error > _FLOORED_ABOVE else 0.0
        floor = share * oracle.worth(prices) / oracle.limited.sum() / oracle.capacities
        super()._add_paths(prices + floor)

    def _typical_cost(self) -> float:
        return _STIFFER / float(self.pool.loads[self.oracle.limited].sum())

    def _first_prices(self) -> Floats:
        self._update_prices(self._pressure(), self._stiffness())
        return self.prices

    def _bound_at(self, prices: Floats, priced_cost: float) -> float:
        worth = self.oracle.worth(prices)
        return priced_cost / worth if worth else 0.0

    def _update_prices(self, pressure: Floats, stiffness: Floats) -> None:
        sizes = np.where(self.oracle.limited, self.oracle.capacities, 0.0)
        slopes, priced = stiffness * sizes, self.oracle.limited
        while True:  # Newton's method, which drops arcs until the prices of the rest are positive
            growth = ((sizes * pressure)[priced].sum() - 1) / (sizes * slopes)[priced].sum()
            still = priced & (pressure > growth * slopes)
            if still.sum() in (0, priced.sum()):
                break
            priced = still
        self._capacities = self._capacities + growth * sizes
        pressure -= growth * slopes
        super()._update_prices(pressure, stiffness)

    def _estimate_error(self) -> float:
        return max(1 - self.bound / self.congestion, 0.0)

    def _is_infeasible(self) -> bool:
        return False
