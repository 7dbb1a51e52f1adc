"""The restricted master: the columns and rows that are in play."""

import numpy as np

from .._ipm.compressed import Compressed
from .._proof.evidence import Point
from .._terms.columns import Columns, block_minima
from .._terms.master import Master
from .._terms.matrices import compress
from .pool import Pool, is_better_dense
from .scales import Scales, measure, ray_sizes

# The scales are measured again when this share of the columns is new, or a load is this far off.
_STALE_SHARE, _STALE_LOAD = 0.2, 4.0


class Restricted:
    """The master's state. Everything here minimises: `cost_factor` turns the user's costs.

    Attributes
    ----------
    pool : Pool
    held : ndarray of bool
        The rows that the master holds.
    cost_weight : float
        1, or 0 in the feasibility phase.
    """

    def __init__(self, master: Master) -> None:
        self.master = master
        self.sign = -1.0 if master.maximize else 1.0
        self.cost_weight = 1.0
        self.pool = Pool(master.n_rows, master.n_blocks)
        lower, upper = master.row_lower, master.row_upper
        self.limited = np.isfinite(lower) | np.isfinite(upper)
        self.held = (lower == upper) if master.lazy_rows else self.limited.copy()
        nearer = np.where(np.abs(lower) < np.abs(upper), lower, upper)
        self.limit_sizes = np.where(self.limited, np.abs(nearer), 0.0)
        self.variable_entries = own = Compressed(*compress(master.variables.matrix), master.n_rows)
        self.variable_matrix = own.toarray() if is_better_dense(len(own.data), *own.shape) else own
        self._multiplicities = np.append(master.multiplicity, 0.0)
        self._loads = np.zeros(master.n_rows)  # the most that one point puts on each row
        self._least_cost = np.inf
        self._sizes: np.ndarray = np.zeros(0)
        self._measure()

    @property
    def cost_factor(self) -> float:
        return self.sign * self.cost_weight

    @property
    def least_cost(self) -> float:
        """The smallest nonzero cost term ever seen: dear columns must not make the rest vanish."""
        return self._least_cost if self._least_cost < np.inf else 1.0

    def full_weights(self) -> np.ndarray:
        """Each point's multiplicity, and zero for a ray."""
        return self._multiplicities[self.pool.blocks]

    def sizes(self) -> np.ndarray:
        """The natural magnitude of each master-only variable, and then of each ray's weight."""
        pool, n_variables = self.pool, len(self.master.variables)
        if n_missing := n_variables + pool.counts[-1] - len(self._sizes):
            new = np.flatnonzero(pool.blocks < 0)[-n_missing:]
            sizes = ray_sizes(pool.entries, new, self.scales.rows)
            self._sizes = np.concatenate([self._sizes, sizes])
        return self._sizes

    def priced(self, duals: np.ndarray) -> np.ndarray:
        """The columns' reduced costs, without the convexity duals."""
        return self.cost_factor * self.pool.costs - duals @ self.pool.matrix

    def add(self, columns: Columns) -> int:
        """Add the columns that are not there yet, and return their number."""
        pool, n_old = self.pool, len(self.pool)
        new = pool.add(columns)
        if len(pool) == n_old:
            return 0
        is_stale = pool.n_ids - self._n_measured > _STALE_SHARE * len(pool)
        if self.master.n_blocks:
            weights = self._multiplicities[pool.blocks[n_old:]]
            loads = np.abs(new.data) * weights.repeat(new.indptr[1:] - new.indptr[:-1])
            np.maximum.at(self._loads, new.indices, loads)
            is_stale = is_stale or bool((self._loads > _STALE_LOAD * self.scales.rows).any())
        if is_stale:
            self._measure()
        return len(pool) - n_old

    def keep(self, kept: np.ndarray) -> None:
        """Drop the columns where `kept` is false."""
        own = np.ones(len(self.master.variables), dtype=bool)
        self._sizes = self.sizes()[np.concatenate([own, kept[self.pool.blocks < 0]])]
        self.pool = self.pool.keep(kept)

    def point(self, weights: np.ndarray, values: np.ndarray, duals: np.ndarray) -> Point:
        """Evaluate weights, values of the master-only variables and duals on all rows."""
        master, pool = self.master, self.pool
        activity, cost = pool.matrix @ weights, master.offset + pool.costs @ weights
        if len(values):
            activity += self.variable_matrix @ values
            cost += master.variables.costs @ values
        violation = np.maximum(master.row_lower - activity, activity - master.row_upper)
        cheapest = np.zeros(0)
        if master.n_blocks:
            cheapest = block_minima(self.priced(duals), pool.blocks, master.n_blocks)
        cost = self.cost_factor * cost if pool.counts[:-1].all() else np.inf
        violation = np.maximum(violation, 0.0, out=violation)
        return Point(weights, values, duals, cheapest, activity, violation, float(cost))

    def charge(self, point: Point, penalties: np.ndarray) -> float:
        """What the point pays for violating held rows, at the finite ones of the penalties."""
        return float(point.violation @ np.where(self.held & (penalties < np.inf), penalties, 0.0))

    def _measure(self) -> None:
        pool, master = self.pool, self.master
        rays = np.flatnonzero(pool.blocks < 0)
        self.scales: Scales = measure(
            self.limit_sizes,
            self._loads,
            np.abs(pool.costs) * self.full_weights(),
            self.variable_entries.beside(pool.entries.take(rays, np.arange(master.n_rows))),
            np.concatenate([master.variables.costs, pool.costs[rays]]),
            master.n_blocks,
        )
        self._sizes, self._n_measured = self.scales.sizes, pool.n_ids
        self._least_cost = min(self._least_cost, self.scales.least_cost)
