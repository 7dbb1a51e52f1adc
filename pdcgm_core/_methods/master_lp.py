"""The restricted master as a `LinearModel`, for solvers that take bounds and ranges as they are."""

import numpy as np
from scipy import sparse

from .._lp.model import LinearModel
from .._proof.evidence import Point
from .posed import Posed


class MasterLp:
    """Rows ``[held | convexity]`` and columns ``[variables | artificials | generated]``.

    Parameters
    ----------
    fewest : int
        A block with fewer points than this is left out, with its point at full weight.

    Attributes
    ----------
    rows, blocks : ndarray
        The master's rows and blocks that are in the model.
    places : ndarray
        The places in the pool of the generated columns that are.
    artificials : ndarray
        For each, twice its row in the master, plus one if it lowers that row.
    """

    def __init__(self, posed: Posed, fewest: int) -> None:
        self._posed = posed
        restricted, master, pool = posed.restricted, posed.restricted.master, posed.restricted.pool
        self.rows = np.flatnonzero(restricted.held)
        is_open = np.append(pool.counts[:-1] >= fewest, True)
        self.blocks, self.places = (
            np.flatnonzero(is_open[:-1]),
            np.flatnonzero(is_open[pool.blocks]),
        )
        self.block_rows = np.append(len(self.rows) + np.cumsum(is_open[:-1]) - 1, -1)
        self._fixed = restricted.full_weights() * ~is_open[pool.blocks]
        is_limit = np.isfinite([master.row_lower, master.row_upper])
        is_soft = is_limit & restricted.held & np.isfinite(posed.penalties)
        self.artificials = np.flatnonzero(is_soft.T)
        self.n_own = len(master.variables) + len(self.artificials)

    def model(self, row_units: np.ndarray, units: np.ndarray, cost_unit: float) -> LinearModel:
        """The model in units of its rows, of its columns and of its cost."""
        restricted, master = self._posed.restricted, self._posed.restricted.master
        pool, variables, n_soft = restricted.pool, master.variables, len(self.artificials)
        used, totals = (pool.entries @ self._fixed)[self.rows], master.multiplicity[self.blocks]
        factor, n_unbounded = restricted.cost_factor, n_soft + len(self.places)
        penalties = self._posed.penalties[self.artificials // 2]
        costs = np.concatenate(
            [factor * variables.costs, penalties, factor * pool.costs[self.places]]
        )
        rows, columns, values = self._entries()
        values = values * units[columns] / row_units[rows]
        return LinearModel(
            costs * units / cost_unit,
            sparse.csc_array((values, (rows, columns)), shape=(len(row_units), len(units))),
            np.append(master.row_lower[self.rows] - used, totals) / row_units,
            np.append(master.row_upper[self.rows] - used, totals) / row_units,
            np.append(variables.lower, np.zeros(n_unbounded)) / units,
            np.append(variables.upper, np.full(n_unbounded, np.inf)) / units,
        )

    def point(self, x: np.ndarray, row_duals: np.ndarray) -> Point:
        """The point of the model's values, which may go on over columns added to the pool since."""
        restricted, master = self._posed.restricted, self._posed.restricted.master
        pool, variables = restricted.pool, master.variables
        weights = np.maximum(x[self.n_own :], 0.0)
        if len(self.places) < len(self._fixed):
            n_old, varying = len(self.places), weights
            weights = np.concatenate([self._fixed, varying[n_old:]])
            weights[self.places] = varying[:n_old]
        if master.n_blocks:  # the sums hold only to the solver's tolerance
            sums = np.bincount(pool.blocks + 1, weights, master.n_blocks + 1)[1:]
            factors = master.multiplicity / np.where(sums > 0, sums, np.inf)
            if not factors[self.blocks].all():
                raise ArithmeticError("a block's weights vanish")
            weights *= np.append(factors, 1.0)[pool.blocks]
        values = x[: len(variables)]
        if len(variables):
            values = np.clip(values, variables.lower, variables.upper)
        duals = self._posed.standardiser.duals(self.rows, row_duals[: len(self.rows)])
        return restricted.point(weights, values, duals)

    def _entries(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        restricted = self._posed.restricted
        n_variables = len(restricted.master.variables)
        own = restricted.variable_entries.take(np.arange(n_variables), self.rows)
        generated = restricted.pool.entries.take(self.places, self.rows)
        sums = self.block_rows[restricted.pool.blocks[self.places]]
        points = np.flatnonzero(sums >= 0)
        soft_rows = np.searchsorted(self.rows, self.artificials // 2)
        parts = [
            (own.indices, own.owners(), own.data),
            (soft_rows, np.arange(n_variables, self.n_own), 1.0 - 2 * (self.artificials % 2)),
            (generated.indices, self.n_own + generated.owners(), generated.data),
            (sums[points], self.n_own + points, np.ones(len(points))),
        ]
        rows, columns, values = map(np.concatenate, zip(*parts, strict=True))
        return rows, columns, values
