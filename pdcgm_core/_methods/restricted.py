"""The restricted master: the columns and rows that are in play."""

from dataclasses import replace

import numpy as np

from .._proof.evidence import Point
from .._terms.columns import Columns, as_columns, block_minima, fingerprints, join, select
from .._terms.master import Master
from .._terms.matrices import dense, row_maxima, side_by_side
from .scales import Scales, measure


class Restricted:
    """The master's state. Everything here minimises: `cost_factor` turns the user's costs.

    Attributes
    ----------
    columns : Columns
    ids : ndarray
        A number for each column that no later column takes.
    held : ndarray of bool
        The rows that the master holds.
    cost_weight : float
        1, or 0 in the feasibility phase.
    """

    def __init__(self, master: Master) -> None:
        self.master = master
        self.sign = -1.0 if master.maximize else 1.0
        self.cost_weight = 1.0
        self.columns = as_columns(None, master)
        self.ids = np.zeros(0, dtype=np.intp)
        self.n_ids = 0
        lower, upper = master.row_lower, master.row_upper
        self.limited = np.isfinite(lower) | np.isfinite(upper)
        self.held = (lower == upper) if master.lazy_rows else self.limited.copy()
        nearer = np.where(np.abs(lower) < np.abs(upper), lower, upper)
        self.limit_sizes = np.where(self.limited, np.abs(nearer), 0.0)
        variables = master.variables.matrix
        small = variables.shape[0] * variables.shape[1] <= 100_000
        self.variable_matrix = dense(variables) if small else variables
        self._hashes = np.zeros(0, dtype=np.uint64)
        self._point_sizes = np.zeros(master.n_rows)
        self._least_cost = np.inf
        self._measure()

    @property
    def cost_factor(self) -> float:
        return self.sign * self.cost_weight

    @property
    def least_cost(self) -> float:
        """The smallest nonzero cost term ever seen: dear columns must not make the rest vanish."""
        return self._least_cost if self._least_cost < np.inf else 1.0

    def priced(self, columns: Columns, duals: np.ndarray) -> np.ndarray:
        """Reduced costs without the convexity duals."""
        return self.cost_factor * columns.costs - columns.matrix.T @ duals

    def add(self, columns: Columns) -> Columns:
        """Add the columns that are not there yet, and return those."""
        hashes, first = np.unique(fingerprints(columns), return_index=True)
        unseen = ~np.isin(hashes, self._hashes)
        if not unseen.any():
            return select(columns, first[:0])
        order = np.argsort(first[unseen])
        new = select(columns, first[unseen][order])
        self.columns = join(self.columns, new)
        self._hashes = np.concatenate([self._hashes, hashes[unseen][order]])
        self.ids = np.concatenate([self.ids, self.n_ids + np.arange(len(new))])
        self.n_ids += len(new)
        sizes = row_maxima(new.matrix, self.full_weights(new))
        self._point_sizes = np.maximum(self._point_sizes, sizes)
        self._measure()
        return new

    def keep(self, kept: np.ndarray) -> None:
        """Drop the columns where `kept` is false."""
        self.columns = select(self.columns, np.flatnonzero(kept))
        self.ids, self._hashes = self.ids[kept], self._hashes[kept]
        self._measure()

    def full_weights(self, columns: Columns) -> np.ndarray:
        """Each point's multiplicity, and zero for a ray."""
        return np.append(self.master.multiplicity, 0.0)[columns.blocks]

    def point(self, weights: np.ndarray, values: np.ndarray, duals: np.ndarray) -> Point:
        """Evaluate weights, values of the master-only variables and duals on all rows."""
        master, columns = self.master, self.columns
        activity = columns.matrix @ weights + self.variable_matrix @ values
        excess = np.maximum(master.row_lower - activity, activity - master.row_upper)
        cheapest = block_minima(self.priced(columns, duals), columns.blocks, master.n_blocks)
        cost = master.offset + columns.costs @ weights + master.variables.costs @ values
        cost = self.cost_factor * cost if (cheapest < np.inf).all() else np.inf
        return Point(weights, values, duals, cheapest, activity, np.maximum(excess, 0), float(cost))

    def padded(self, point: Point) -> Point:
        """The point with full weight on the columns that came after it, so that they stay."""
        fresh = self.full_weights(self.columns)[len(point.weights) :]
        return replace(point, weights=np.append(point.weights, fresh))

    def _measure(self) -> None:
        columns, variables = self.columns, self.master.variables
        rays = np.flatnonzero(columns.blocks < 0)
        self.scales: Scales = measure(
            self.limit_sizes,
            self._point_sizes,
            np.abs(columns.costs) * self.full_weights(columns),
            side_by_side([self.variable_matrix, columns.matrix[:, rays]]),
            np.concatenate([variables.costs, columns.costs[rays]]),
            self.master.n_blocks,
        )
        self._least_cost = min(self._least_cost, self.scales.least_cost)
