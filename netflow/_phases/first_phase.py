"""A cheap first phase, which gives the master good starting paths and prices.

It is the method of multipliers on the capacities. A pass calls the oracle once, then moves flow
among each commodity's known paths, as traffic assignment codes do. The flow overloads the
priced arcs a little, so it is the master that finds a feasible one.

It starts eagerly, with new prices after every sweep. Where commodities need many paths each, such
prices outrun the paths and diverge. It then starts again patiently, and moves the prices only as
far as the flow has caught up with them.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .._modelling.values import Floats
from .._paths.oracle import PathOracle
from .pool import Pool, Rivals
from .progress import Progress


class Pace(NamedTuple):
    """How the passes go."""

    sweeps: int  # over the known paths in a pass, each followed by a step of the prices
    growth: float  # of the stiffness in a pass: soft arcs move flow fast, stiff ones settle prices
    spare_paths: int  # kept for a block without flow, as they may soon be wanted again,
    spare_margin: float  # if they are no more than this share longer than its shortest
    patience: int  # passes without progress, after which the pace is given up


EAGER = Pace(sweeps=12, growth=1.1, spare_paths=2, spare_margin=0.01, patience=12)
PATIENT = Pace(sweeps=16, growth=1.05, spare_paths=10, spare_margin=0.1, patience=60)
TOKEN_PRICE = 1e-150  # not zero, yet it changes no bound

# When to stop.
_TARGET_ERROR = 1e-5  # the master closes a smaller gap faster than passes do
_NEAR = 1e-3  # an error at which the master is a better cure for slow progress than patience
_NEAR_PATIENCE = 25  # passes without progress from there on
_MANY_PATHS = 2  # with flow, a block: a rising bound then no longer excuses eager prices
_CLEARLY_SHORT = 1e-6  # of the demand: a smaller shortfall is left to the master

# Moving flow.
_FULL_SWEEP_EVERY = 6  # the others skip the commodities that were at rest
_STIFFNESS = 0.1  # the rise of an arc's price, in typical arc costs, when its load doubles
_STIFFEST = 1e12  # times the first stiffness: beyond it prices are all rounding
_BOOST = 2.0  # of the stiffness of an arc that is stuck
_STUCK_SHARE = 0.6  # an arc is stuck if a pass leaves this much of its excess,
_STUCK_EXCESS = 1e-3  # and that is more than this share of its capacity
_TRUST = 4.0  # patient steps are whole once the flow's regret is this many times their gain

# Near the optimum most commodities have many paths of almost one length, and few are needed.
_ADMISSION = 0.7  # of the last pass's mean gain, which a new path must beat
_LARGEST_GAIN = 0.01  # early gains say nothing of later ones
SAME_LENGTH = 1e-9  # keeps out a known path that rounding makes look shorter

# What the master starts from.
_RIVALS_PER_ARC = 2  # split commodities for each nearly full arc; a vertex has at most one
_FEW_RIVALS = 500  # so few cost the master nothing
_NEARLY_FULL = 0.9  # the paper's γ


class FirstPhase:
    """Improves the flow in `pool`, and the prices.

    Attributes
    ----------
    best_prices : array
        The prices that gave `bound`, the best Lagrangian bound.
    error : float
        An estimate of the relative gap.
    certificate : array or None
        Prices that prove the demand infeasible, if any were met.
    n_passes : int
        The searches from all sources so far, counting the one that filled the pool.
    """

    patience = 0  # the least, at any pace
    most_inflation = 1e3  # of the stiffness by the prices, which would else feed on each other

    def __init__(self, oracle: PathOracle, pool: Pool) -> None:
        self.oracle, self.pool = oracle, pool
        self.best_prices = np.zeros(len(oracle.capacities))
        self._cheapest = float(pool.costs @ pool.flows)
        self.bound = self._cheapest * (1 - 2 * oracle.router.rounding)
        self.error = math.inf
        self.certificate: Floats | None = None
        self.n_passes = 1
        self._softest = _STIFFNESS * self._typical_cost() / oracle.capacities
        self._start(EAGER)

    def passes(self, tol: float, most: int | None) -> Iterator[None]:
        """Make passes while they pay and the flow is not proven infeasible; yield after each."""
        query = self._first_prices()
        if not query.any():
            return  # the shortest paths fit
        while most is None or self.n_passes < most:
            self._pass(query)
            self.error = self._estimate_error()
            yield
            if self.error <= max(tol, _TARGET_ERROR) or self._is_infeasible():
                return
            if self._goes_on():
                self._stiffen()
                query = self._query()
            elif self.pace is EAGER and self.error > _NEAR:
                self._start(PATIENT)
                query = self._first_prices()
            else:
                return

    def thin(self) -> None:
        """Put most commodities on one path each, which takes them out of the master.

        A vertex splits at most one commodity for each full arc. The others are settled half at
        a time, and those that remain make up for it.
        """
        random = np.random.default_rng(0)
        full = self.nearly_full()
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
        return np.maximum(self.best_prices, TOKEN_PRICE * self.nearly_full())

    def nearly_full(self) -> np.ndarray:
        return self.oracle.limited & (self.pool.loads > _NEARLY_FULL * self._capacities)

    def _goes_on(self) -> bool:
        is_split = np.count_nonzero(self.pool.flows) > _MANY_PATHS * len(self.oracle.demands)
        if self.pace is EAGER and is_split:
            return self._progress.goes_on(self.error)
        is_alive = self._progress.goes_on(self.error, self.bound)
        return is_alive and (self.error > _NEAR or self._progress.idle < _NEAR_PATIENCE)

    def _start(self, pace: Pace) -> None:
        self.pace, self._progress = pace, Progress(max(pace.patience, self.patience))
        self.prices = self.best_prices
        self._capacities = np.where(self.oracle.limited, self.oracle.capacities, 0.0)
        self._hardening = self._inflation = 1.0
        self._boost = np.ones_like(self.prices)
        self._overloads = np.zeros_like(self.prices)
        self._gain = 0.0
        self._step = 1.0  # the share of its way that a price goes after a sweep

    def _pass(self, query: Floats) -> None:
        self._add_paths(query)
        self._move_flow()
        self.pool.drop_idle(self._query(), self.pace.spare_paths, self.pace.spare_margin)

    def _typical_cost(self) -> float:
        pool = self.pool
        spent = pool.costs @ np.where(pool.paths.unmet, 0.0, pool.flows)
        if spent > 0:
            return float(spent / pool.loads.sum())
        others = np.append(self.oracle.costs, self.oracle.unmet_costs)
        others = others[(others > 0) & (others < math.inf)]
        return float(np.median(others)) if len(others) else 1.0

    def _stiffness(self) -> Floats:
        return self._hardening * self._inflation * self._boost * self._softest

    def _pressure(self) -> Floats:
        return self.prices + self._stiffness() * (self.pool.loads - self._capacities)

    def _first_prices(self) -> Floats:
        return np.maximum(self._pressure(), 0.0)

    def _query(self) -> Floats:
        """The prices at which to look for paths. Patient ones lag behind what the flow feels."""
        return self.prices if self.pace is EAGER else np.maximum(self._pressure(), 0.0)

    def _add_paths(self, prices: Floats) -> None:
        demands, lengths = self.oracle.demands, self.pool.lengths(prices)
        known = self.pool.least(lengths)
        limits = known * (1 - SAME_LENGTH - _ADMISSION * self._gain)
        values, paths = self.oracle.cheapest(prices, limits)
        self.n_passes += 1
        if self.pace is not EAGER:
            self._choose_step(prices, float(lengths @ self.pool.flows - demands @ values))
        elif known.any():
            self._gain = min(_LARGEST_GAIN, float(1 - demands @ values / (demands @ known)))
        self.pool.add(paths)
        bound = self._bound_at(prices, self.oracle.least_total(values))
        if bound > self.bound:
            self.bound, self.best_prices = bound, prices

    def _choose_step(self, target: Floats, regret: float) -> None:
        """Rockafellar's rule: a step is safe if the flow's error is small beside its gain."""
        limited = self.oracle.limited
        gain = float(((target - self.prices)[limited] ** 2 / self._stiffness()[limited]).sum())
        self._step = 1.0
        if regret > 0:
            self._step = min(_TRUST * gain / regret / self.pace.sweeps, 1.0)

    def _bound_at(self, prices: Floats, priced_cost: float) -> float:
        return priced_cost - self.oracle.worth(prices)

    def _move_flow(self) -> None:
        rivals = Rivals(self.pool, self.oracle.limited)
        pressure, stiffness = self._pressure(), self._stiffness()
        everyone = busy = np.arange(len(rivals.blocks))
        for sweep in range(self.pace.sweeps):
            if sweep % _FULL_SWEEP_EVERY:
                rivals.balance(busy, pressure, stiffness)
            else:
                busy = everyone[rivals.balance(everyone, pressure, stiffness) >= 0]
            self._update_prices(pressure, stiffness)
        self.pool.set_flows(rivals.places, rivals.flows)

    def _update_prices(self, pressure: Floats, stiffness: Floats) -> None:
        prices = np.maximum(pressure, 0.0)
        if self._step < 1:
            prices = self._step * prices + (1 - self._step) * self.prices
        pressure += prices - self.prices
        self.prices = prices

    def _stiffen(self) -> None:
        """Stiffen all arcs a little, and more those whose load stays on one side of capacity."""
        whole_steps = min(self._step * self.pace.sweeps, 1.0)
        self._hardening = min(self._hardening * self.pace.growth**whole_steps, _STIFFEST)
        if self.pace is not EAGER:  # prices far above the costs need steps to match
            spent = float(self.pool.lengths(self.prices) @ self.pool.flows)
            if self._cheapest:
                self._inflation = min(max(spent / self._cheapest, 1.0), self.most_inflation)
            return
        excess = (self.prices > 0) * (self.pool.loads - self._capacities)
        now = excess / np.where(self.oracle.limited, self._capacities, 1.0)
        before = self._overloads
        large = abs(now) > np.maximum(_STUCK_SHARE * abs(before), _STUCK_EXCESS)
        self._boost[(now * before > 0) & large] *= _BOOST
        self._boost[now * before < 0] /= _BOOST
        self._boost = np.clip(self._boost, 1.0, _STIFFEST)
        self._overloads = now

    def _estimate_error(self) -> float:
        """The relative gap, had the overloads to be paid for."""
        cost = self.pool.costs @ self.pool.flows
        overloads = np.maximum(self.pool.loads - self.oracle.capacities, 0.0)
        if not cost:
            return math.inf if overloads.any() else 0.0
        return float((abs(cost - self.bound) + self._query() @ overloads) / cost)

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
