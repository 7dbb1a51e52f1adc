"""Traffic assignment: the first phase's pool and sweeps, under delays in place of prices."""

import copy
import math

import numpy as np

from pdcgm_core import relative_gap

from .._modelling.values import Floats
from .._paths.oracle import PathOracle
from .newton import Delays, newton_steps
from .pool import Pool, Rivals

_MOST_SWEEPS = 200  # in a pass
_FULL_SWEEP_EVERY = 10  # the others skip the pairs that were nearly at rest
_ENOUGH = 0.02  # of the regret at the start of a pass: what is left needs new paths
_AT_REST = 0.1  # of the mean regret
_SLOW = 0.7  # of the least regret so far: sweeps that leave more need Newton's method
_SPARE_PATHS, _SPARE_MARGIN = 1, 1e-3  # idle paths a pair, and how much longer they may be


class Traffic:
    """Minimises the costs plus the arcs' integrals of ``factors * (load / capacity) ** powers``.

    Attributes
    ----------
    objective, bound : float
        The value of the flow in `pool` at the last `measure`, and the best proven bound.
    relative_gap : float
        The share of its cost that the traffic would save on shortest paths, at the same delays.
    largest_excess : float
        The largest share that the travellers of any one path would save.
    delays : array of shape (n_arcs,)
    distances : array of shape (n_blocks,) or None
    """

    def __init__(self, oracle: PathOracle, pool: Pool, factors: Floats, powers: Floats) -> None:
        self.oracle, self.pool = oracle, pool
        self._factors, self._powers = factors, powers
        self._is_delayed = oracle.limited & (factors > 0)
        self._stiffness = 1 / oracle.capacities
        self._curves = Delays(factors, self._stiffness * self._is_delayed, powers)
        self.bound = 0.0
        self.relative_gap = self.largest_excess = math.inf
        self.distances: Floats | None = None
        self._regret = self._least_regret = math.inf
        self.evaluate()

    def copy(self) -> "Traffic":
        twin = copy.copy(self)
        twin.pool = self.pool.copy()
        return twin

    @property
    def gap(self) -> float:
        return relative_gap(self.objective, self.bound, 0.0)

    def evaluate(self) -> None:
        """Bring the delays and the objective up to date with the flow."""
        pool = self.pool
        pool.loads = pool.paths.matrix @ pool.flows
        with np.errstate(over="ignore", invalid="ignore"):
            self.delays = self._curves.at(pool.loads)
            self._paid = float((self.delays * pool.loads).sum())
        if not math.isfinite(self._paid):
            ratios = pool.loads * self._curves.stiffness
            arc = int(np.argmax(ratios**0.5 * self._powers))
            raise ValueError(f"the delay of arc {arc} overflows: check its capacity and its power")
        self._integral = float((self.delays * pool.loads / (1 + self._powers)).sum())
        self._fixed = float((pool.costs * pool.flows).sum())
        self.objective = self._fixed + self._integral

    def measure(self) -> None:
        """Find the shortest paths, which prove a bound, and keep those that are new."""
        oracle, pool = self.oracle, self.pool
        lengths = pool.lengths(self.delays)
        limits = pool.least(lengths) * (1 - oracle.router.rounding)
        distances, paths = oracle.cheapest(self.delays, limits)
        self.distances = distances
        spent = self._fixed + self._paid
        self._regret = max(spent - float((oracle.demands * distances).sum()), 0.0)
        self.relative_gap = self._regret / spent if spent else 0.0
        used = (pool.flows > 0) & (lengths > 0)
        shares = distances[pool.paths.blocks[used]] / lengths[used]
        self.largest_excess = 1 - float(shares.min(initial=1.0))
        # Each integral is convex, and so lies above its tangent at this flow.
        below_tangents = self._paid * (1 + oracle.router.rounding) - self._integral
        self.bound = max(self.bound, oracle.least_total(distances) - below_tangents)
        pool.add(paths)

    def shift(self) -> None:
        """Move flow among the known paths until they are nearly equally long."""
        pool = self.pool
        rivals = Rivals(pool, self._is_delayed)
        pressure = pool.loads * self._stiffness
        curve = self._factors, self._powers, self.delays.copy()
        everyone = busy = np.arange(len(rivals.blocks))
        for sweep in range(_MOST_SWEEPS):
            if sweep % _FULL_SWEEP_EVERY:
                rivals.balance(busy, pressure, self._stiffness, curve)
                continue
            regrets = np.maximum(rivals.balance(everyone, pressure, self._stiffness, curve), 0.0)
            if regrets.sum() <= _ENOUGH * self._regret:
                break
            busy = everyone[regrets > _AT_REST * regrets.mean()]
        pool.set_flows(rivals.places, rivals.flows)
        if self._regret > _SLOW * self._least_regret:
            restless = rivals.blocks[np.argsort(-regrets, kind="stable")]
            newton_steps(pool, restless, self._curves, self.oracle.router.deadline)
        self._least_regret = min(self._least_regret, self._regret)
        self.evaluate()
        pool.drop_idle(self.delays, _SPARE_PATHS, _SPARE_MARGIN)
