"""What is left of a master once some weights are fixed, and column generation on that."""

import math
import time
from collections.abc import Callable
from dataclasses import replace
from functools import reduce
from typing import NamedTuple

import numpy as np

from .._engine.loop import solve
from .._terms.columns import Columns, block_minima, join, select
from .._terms.master import Master, Variables
from .._terms.matrices import nonzeros
from .._terms.oracle import Pricing, Query
from .._terms.result import Iteration, Result, Status
from .heuristic import attractive
from .pool import Pool

USED_UP = 1e-9  # of a row's terms: what rounding may leave of a limit that is reached
DETERRENT = 1e3  # times the largest price or cost: keeps the oracle out of a row that is full
DIVE_TOL = 1e-4  # a dive proves nothing, so its masters need not be solved finely
LEAST_CALLS = 50  # of the oracle for one master, and one more for each row
RETRIES = 30  # at lowered prices, for an attractive column that overfills no row


class OutOfTime(Exception):
    """The search's own limit, as against a `TimeoutError` of the oracle's."""


class Relaxed(NamedTuple):
    """A residual master's solution. Its weights come on top of the fixed ones."""

    weights: np.ndarray
    variable_values: np.ndarray | None


class Residual:
    """The rows and blocks that the fixed weights leave open.

    A row in which all known columns have one sign only ever fills up. Once it is full, or met for
    good, it leaves the master, and the oracle gets a price that says so. A `strict` one also
    refuses columns that would overfill a row, such as routes that visit a customer twice.
    """

    def __init__(self, pool: Pool, fixed: np.ndarray, strict: bool = False) -> None:
        self._pool, self._strict = pool, strict
        self.fixed = pool.padded(fixed)
        master, columns = pool.master, pool.columns
        used = columns.matrix @ self.fixed
        self._noise = USED_UP * (abs(columns.matrix) @ self.fixed)
        self._lower, self._upper = master.row_lower - used, master.row_upper - used
        for limits in (self._lower, self._upper):
            limits[np.abs(limits) <= self._noise] = 0.0
        taken = np.bincount(columns.blocks + 1, self.fixed, master.n_blocks + 1)[1:]
        self._copies = master.multiplicity - taken
        self._blocks = np.flatnonzero(self._copies > 0)

        self._signs = _row_signs(columns, master.variables)
        rises = self._signs > 0
        self._room = np.where(rises, self._upper, -self._lower)
        self._room[self._signs == 0] = np.inf
        holds = (self._lower <= 0) & (self._upper >= 0)
        self._full = holds & (self._room == 0) & ~_has_entries(master.variables)
        is_met = holds & (self._room == np.inf) & (self._signs != 0)
        self.rows = np.flatnonzero(~self._full & ~is_met)
        self._found: list[Columns] = []

    @property
    def is_trivial(self) -> bool:
        """Whether no row or no block is left, so that pricing has nothing to go by."""
        return not len(self.rows) or (self._pool.master.n_blocks > 0 and not len(self._blocks))

    def fits(self, columns: Columns) -> np.ndarray:
        """Which columns could still get a weight of one."""
        _, owners, _ = self._overfilling(columns)
        has_copy = np.append(self._copies, 1.0)[columns.blocks] >= 1
        return has_copy & (np.bincount(owners, minlength=len(columns)) == 0)

    def usable(self, columns: Columns) -> np.ndarray:
        """Which columns could still get some weight."""
        is_open = np.append(self._copies, 1.0)[columns.blocks] > 0
        if self._strict:
            is_open &= self.fits(columns) | ~self._pool.whole_blocks[columns.blocks]
        return is_open & (abs(columns.matrix).T @ self._full == 0)

    def relax(self, price: Callable[[Query], Pricing]) -> Relaxed | None:
        """Generate columns. None says that the rest is infeasible, or cannot beat the best plan."""
        pool, goal = self._pool, self._pool.goal
        known = len(pool.columns)
        start = np.flatnonzero(self.usable(pool.columns))
        self._price, self._n_named = price, known
        result = solve(
            self._master(),
            self,
            columns=self._narrowed(select(pool.columns, start), start),
            method="simplex",
            tol=DIVE_TOL,
            max_iter=LEAST_CALLS + len(self.rows),
            time_limit=max(goal.deadline - time.monotonic(), 0.0),
            callback=self._is_hopeless,
        )
        places = np.arange(known)
        if self._found:
            places = np.r_[places, pool.add(reduce(join, self._found))]
        if result.status is Status.TIME_LIMIT:
            raise OutOfTime
        if result.status is Status.INTERRUPTED and not self._is_hopeless(result):
            raise KeyboardInterrupt
        if result.weights is None or not math.isfinite(result.objective):
            return None
        if self._is_hopeless(result):
            return None
        chosen = places[result.columns.payloads.astype(int)]
        weights = np.bincount(chosen, result.weights, len(pool.columns))
        return Relaxed(weights, result.variable_values)

    def price(self, query: Query) -> Pricing:
        """Answer a query about the residual master with the oracle of the whole one."""
        wide = self._widened(query)
        answer = self._price(wide)
        offered = self._with_retries(wide, answer.columns) if self._strict else answer.columns
        usable = select(offered, np.flatnonzero(self.usable(offered)))
        names = self._n_named + np.arange(len(usable))
        self._n_named += len(usable)
        self._found.append(usable)
        columns = self._narrowed(usable, names)
        if answer.bound is None or math.isinf(answer.bound) or answer.duals is not None:
            return Pricing(columns)
        # The oracle's bound counts blocks that are gone. Its columns show each block's part.
        sign, best = self._pool.sign, np.full(len(self._blocks), np.inf)
        for each in (columns, query.columns or columns):
            values = sign * (query.cost_weight * each.costs - each.matrix.T @ query.duals)
            best = np.minimum(best, block_minima(values, each.blocks, len(best)))
        bound = self._copies[self._blocks] @ best
        return Pricing(columns, sign * bound if bound < math.inf else None)

    def _overfilling(self, columns: Columns) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The rows, columns and sizes of the entries for which there is no room."""
        rows, owners, values = nonzeros(columns.matrix)
        too_large = self._signs[rows] * values > np.maximum(self._room + self._noise, 0.0)[rows]
        return rows[too_large], owners[too_large], np.abs(values[too_large])

    def _with_retries(self, query: Query, last: Columns) -> Columns:
        """Lower the prices of the rows that the oracle overfills, until a column is of use."""
        found, duals = [last], query.duals
        for _ in range(RETRIES):
            rows, _, sizes = self._overfilling(last)
            shares = np.ones(len(duals))
            np.minimum.at(shares, rows, np.maximum(self._room[rows], 0.0) / sizes)
            shares[self._full] = 1.0
            is_of_use = attractive(last, query, self._pool.sign) & self.usable(last)
            if is_of_use.any() or (shares == 1).all() or self._pool.goal.is_late():
                break
            duals = duals * shares
            last = self._price(replace(query, duals=duals)).columns
            found.append(last)
        return reduce(join, found)

    def _is_hopeless(self, state: Iteration | Result) -> bool:
        pool = self._pool
        return pool.goal.is_met(pool.best.value, pool.sign * state.bound)

    def _master(self) -> Master:
        master, own = self._pool.master, self._pool.master.variables
        return Master(
            self._lower[self.rows],
            self._upper[self.rows],
            multiplicity=self._copies[self._blocks],
            variables=Variables(own.costs, own.matrix[self.rows], own.lower, own.upper),
            maximize=master.maximize,
            offset=master.offset + self._pool.columns.costs @ self.fixed,
        )

    def _narrowed(self, columns: Columns, names: np.ndarray) -> Columns:
        """The columns in the residual master's rows and blocks, with `names` as their payloads."""
        blocks = np.where(columns.blocks < 0, -1, np.searchsorted(self._blocks, columns.blocks))
        return Columns(columns.costs, columns.matrix[self.rows], blocks, names)

    def _widened(self, query: Query) -> Query:
        pool = self._pool
        dearest = query.cost_weight * np.abs(pool.columns.costs).max(initial=0.0)
        deterrent = -pool.sign * DETERRENT * (max(np.abs(query.duals).max(), dearest) or 1.0)
        duals = deterrent * self._signs * self._full + 0.0
        duals[self.rows] = query.duals
        block_duals = np.full(pool.master.n_blocks, deterrent)
        block_duals[self._blocks] = query.block_duals
        room = np.where(self._signs > 0, self._room, np.inf)
        query = replace(query, duals=duals, block_duals=block_duals, room=room)
        return replace(query, columns=pool.columns, weights=None)


def _row_signs(columns: Columns, variables: Variables) -> np.ndarray:
    """1 for a row to which nothing negative can be added, -1 for the reverse, or else 0."""
    rows, _, values = nonzeros(columns.matrix)
    own_rows, owners, own_values = nonzeros(variables.matrix)
    rises, falls = variables.upper[owners] > 0, variables.lower[owners] < 0
    rows = np.r_[rows, own_rows[rises], own_rows[falls]]
    values = np.r_[values, own_values[rises], -own_values[falls]]
    signs = np.zeros(columns.matrix.shape[0])
    signs[rows[values > 0]] += 1
    signs[rows[values < 0]] -= 1
    return signs


def _has_entries(variables: Variables) -> np.ndarray:
    return np.bincount(nonzeros(variables.matrix)[0], minlength=variables.matrix.shape[0]) > 0
