"""A cheap first phase, which gives the master good starting paths and prices.

It is the method of multipliers on the capacities. A pass calls the oracle once, then moves flow
among each commodity's known paths, as traffic assignment codes do. The flow overloads the
priced arcs a little, so it is the master that finds a feasible one.
"""

import math
from collections.abc import Iterator

import numpy as np

from .._modelling.problem import Floats
from .._paths.oracle import PathOracle
from .._paths.router import Paths
from .pool import Pool, Rivals

TOKEN_PRICE = 1e-150  # not zero, yet it changes no bound

# When to stop.
_MAX_PASSES = 60
_TARGET_ERROR = 1e-5  # the master closes a smaller gap faster than passes do
_DONE = 0.5  # of the tolerance: a gap that leaves the master nothing to do
_ROUNDING = 1e-12  # of a capacity, in a load that fits
_CLEARLY_SHORT = 1e-6  # of the demand: a smaller shortfall is left to the master

# Moving flow.
_SWEEPS = 12  # in a pass, each followed by new prices
_FULL_SWEEP_EVERY = 6  # the others skip the commodities that were at rest
_STIFFNESS = 0.1  # the rise of an arc's price, in typical arc costs, when its load doubles
_GROWTH = 1.1  # of the stiffness in a pass: soft arcs move flow fast, stiff ones settle prices
_BOOST = 2.0  # of the stiffness of an arc that is stuck
_STUCK_SHARE = 0.6  # an arc is stuck if a pass leaves this much of its excess,
_STUCK_EXCESS = 1e-3  # and that is more than this share of its capacity

# Near the optimum most commodities have many paths of almost one length, and few are needed.
_ADMISSION = 0.7  # of the last pass's mean gain, which a new path must beat
_LARGEST_GAIN = 0.01  # early gains say nothing of later ones
_SAME_LENGTH = 1e-9  # keeps out a known path that rounding makes look shorter

# What the master starts from.
_RIVALS_PER_ARC = 2  # split commodities for each nearly full arc; a vertex has at most one
_FEW_RIVALS = 500  # so few cost the master nothing
_NEARLY_FULL = 0.9  # the paper's γ


class FirstPhase:
    """Improves `paths`, one for each block, and the prices.

    Attributes
    ----------
    pool : Pool
    best_prices : array
        The prices that gave `bound`, the best Lagrangian bound.
    error : float
        An estimate of the relative gap.
    certificate : array or None
        Prices that prove the demand infeasible, if any were met.
    n_passes : int
        The searches from all sources so far, counting the one that found `paths`.
    """

    def __init__(self, oracle: PathOracle, paths: Paths) -> None:
        self.oracle, self.pool = oracle, Pool(oracle, paths)
        self.prices = self.best_prices = np.zeros(len(oracle.costs))
        self.bound = float(self.pool.costs @ self.pool.flows)
        self.error = math.inf
        self.certificate: Floats | None = None
        self.n_passes = 1
        self._capacities = np.where(oracle.limited, oracle.capacities, 0.0)
        self._stiffness = _STIFFNESS * self._typical_cost() / oracle.capacities
        self._boost, self._overloads = np.ones_like(self.prices), np.zeros_like(self.prices)
        self._gain = 0.0

    def passes(self, tol: float, most: int | None) -> Iterator[None]:
        """Make passes until the flow is nearly optimal or proven infeasible; yield after each."""
        query = self._first_prices()
        if not query.any():
            return  # the shortest paths fit
        while self.n_passes < min(most or _MAX_PASSES, _MAX_PASSES):
            self._add_paths(query)
            self._move_flow()
            self.pool.drop_idle(self.prices)
            self.error = self._estimate_error()
            yield
            if self.error <= max(tol, _TARGET_ERROR) or self._is_infeasible():
                return
            self._stiffen()
            query = self.prices

    def feasible_flow(self) -> tuple[float, tuple[Paths, Floats]] | None:
        """The cost and the flow, if it fits. Where prices end at zero it often does."""
        pool = self.pool
        if (pool.loads > self.oracle.capacities * (1 + _ROUNDING)).any():
            return None
        return float(pool.costs @ pool.flows), (pool.paths, pool.flows.copy())

    def is_done(self, tol: float) -> bool:
        """Whether the flow fits and the bound already proves it optimal."""
        found = self.feasible_flow()
        return found is not None and found[0] - self.bound <= _DONE * tol * found[0]

    def thin(self) -> None:
        """Put most commodities on one path each, which takes them out of the master.

        A vertex splits at most one commodity for each full arc. The others are settled half at
        a time, and those that remain make up for it.
        """
        random = np.random.default_rng(0)
        full = self._nearly_full()
        enough = max(_RIVALS_PER_ARC * int(full.sum()), _FEW_RIVALS)
        while True:
            rivals = Rivals(self.pool, full)
            count = len(rivals.blocks)
            if count <= enough:
                return
            order = np.argsort(rivals.leverage(), kind="stable")
            self.pool.settle(rivals.blocks[order[: min(count - enough, count // 2)]], random)
            self._move_flow()

    def first_query(self) -> Floats:
        """The best prices, with a token one on nearly full arcs so that the master holds them."""
        return np.maximum(self.best_prices, TOKEN_PRICE * self._nearly_full())

    def _nearly_full(self) -> Floats:
        return self.oracle.limited & (self.pool.loads > _NEARLY_FULL * self._capacities)

    def _typical_cost(self) -> float:
        costs, loads = self.oracle.costs, self.pool.loads
        if costs @ loads > 0:
            return float(costs @ loads / loads.sum())
        others = np.append(costs, self.oracle.unmet_costs)
        others = others[(others > 0) & (others < math.inf)]
        return float(np.median(others)) if len(others) else 1.0

    def _first_prices(self) -> Floats:
        return np.maximum(self._pressure(), 0.0)

    def _pressure(self) -> Floats:
        return self.prices + self._boost * self._stiffness * (self.pool.loads - self._capacities)

    def _add_paths(self, prices: Floats) -> None:
        demands, known = self.oracle.demands, self.pool.least(self.pool.lengths(prices))
        limits = known * (1 - _SAME_LENGTH - _ADMISSION * self._gain)
        values, paths = self.oracle.cheapest(prices, limits)
        self.n_passes += 1
        self._gain = 0.0
        if known.any():
            self._gain = min(_LARGEST_GAIN, float(1 - demands @ values / (demands @ known)))
        self.pool.add(paths)
        if (bound := self._bound_at(prices, float(demands @ values))) > self.bound:
            self.bound, self.best_prices = bound, prices

    def _bound_at(self, prices: Floats, priced_cost: float) -> float:
        return priced_cost - self.oracle.worth(prices)

    def _move_flow(self) -> None:
        rivals = Rivals(self.pool, self.oracle.limited)
        pressure, stiffness = self._pressure(), self._boost * self._stiffness
        everyone = busy = np.arange(len(rivals.blocks))
        for sweep in range(_SWEEPS):
            if sweep % _FULL_SWEEP_EVERY:
                rivals.balance(busy, pressure, stiffness)
            else:
                busy = rivals.balance(everyone, pressure, stiffness)
            self._update_prices(pressure, stiffness)
        self.pool.set_flows(rivals.places, rivals.flows)

    def _update_prices(self, pressure: Floats, stiffness: Floats) -> None:
        prices = np.maximum(pressure, 0.0)
        pressure += prices - self.prices
        self.prices = prices

    def _stiffen(self) -> None:
        """Stiffen all arcs a little, and more those whose load stays on one side of capacity."""
        excess = (self.prices > 0) * (self.pool.loads - self._capacities)
        now = excess / np.where(self.oracle.limited, self._capacities, 1.0)
        before = self._overloads
        large = abs(now) > np.maximum(_STUCK_SHARE * abs(before), _STUCK_EXCESS)
        self._boost[(now * before > 0) & large] *= _BOOST
        self._boost[now * before < 0] /= _BOOST
        self._boost = np.maximum(self._boost, 1.0)
        self._overloads = now
        self._stiffness *= _GROWTH

    def _estimate_error(self) -> float:
        """The relative gap, had the overloads to be paid for."""
        cost = self.pool.costs @ self.pool.flows
        overloads = np.maximum(self.pool.loads - self.oracle.capacities, 0.0)
        if not cost:
            return 0.0 if self.feasible_flow() else math.inf
        return float((abs(cost - self.bound) + self.prices @ overloads) / cost)

    def _is_infeasible(self) -> bool:
        """Try the prices as a certificate, if at least the known paths cannot pay them."""
        oracle, pool = self.oracle, self.pool
        required = np.isinf(oracle.unmet_costs) * oracle.demands
        if required @ pool.least(self.prices @ pool.paths.matrix) <= oracle.worth(self.prices):
            return False
        self.n_passes += 1
        if oracle.largest_scale(self.prices) < 1 - _CLEARLY_SHORT:
            self.certificate = self.prices
        return self.certificate is not None
