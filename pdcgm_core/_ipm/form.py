"""The one form of linear program that every method solves."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._terms.matrices import Matrix


@dataclass(frozen=True)
class Iterate:
    """Values of a form's variables, and duals of its rows and blocks."""

    x: np.ndarray
    y: np.ndarray
    v: np.ndarray


@dataclass(frozen=True)
class Proximity:
    """The term ``-(y - centre) @ (factor @ factor.T + diag(diagonal)) @ (y - centre) / 2``."""

    centre: np.ndarray
    factor: np.ndarray
    diagonal: np.ndarray

    def pull(self, shift: np.ndarray) -> np.ndarray:
        return self.factor @ (self.factor.T @ shift) + self.diagonal * shift


@dataclass(frozen=True)
class Form:
    """``min offset + costs @ x`` with ``[matrix, units] @ x = rhs`` and block sums `totals`.

    The variables are ordered ``[free | rays | points, by block | units]``, and all but the free
    ones are nonnegative. A unit column is a slack, at no cost, or an artificial, at a penalty.
    """

    matrix: Matrix  # dense, or `Compressed`
    costs: np.ndarray
    rhs: np.ndarray
    offset: float
    n_free: int
    first_point: int
    starts: np.ndarray  # where each block starts among the points
    blocks: np.ndarray  # each point's block
    totals: np.ndarray
    unit_rows: np.ndarray
    unit_signs: np.ndarray
    rows: np.ndarray  # each row's place in the master
    keys: np.ndarray  # a number for each variable that stays the same from form to form
    row_sizes: np.ndarray
    sizes: np.ndarray  # each variable's natural magnitude
    typical_cost: float
    proximity: Proximity | None = None

    @cached_property
    def n_columns(self) -> int:
        return self.matrix.shape[1]

    @cached_property
    def points(self) -> slice:
        return slice(self.first_point, self.n_columns)

    @cached_property
    def edges(self) -> np.ndarray:
        """Where each block starts among the columns, and where the last one ends."""
        return np.concatenate([self.first_point + self.starts, [self.n_columns]])

    def block_sums(self, values: np.ndarray) -> np.ndarray:
        """Sums by block, of one value a point."""
        return np.add.reduceat(values, self.starts) if len(values) else values

    def block_minima(self, values: np.ndarray) -> np.ndarray:
        return np.minimum.reduceat(values, self.starts) if len(values) else values

    def unit_sums(self, values: np.ndarray) -> np.ndarray:
        """Sums by row, of one value a unit column."""
        sums = np.bincount(self.unit_rows, values, len(self.rhs))
        return sums.astype(float, copy=False)  # without unit columns it counts in integers

    def times(self, x: np.ndarray) -> np.ndarray:
        n = self.n_columns
        return self.matrix @ x[:n] + self.unit_sums(self.unit_signs * x[n:])

    def prices(self, y: np.ndarray, v: np.ndarray | None = None) -> np.ndarray:
        """What the duals charge each variable."""
        prices = np.concatenate([y @ self.matrix, self.unit_signs * y[self.unit_rows]])
        if v is not None:
            prices[self.points] += v[self.blocks]
        return prices

    def dual_value(self, y: np.ndarray) -> float:
        """The cutting-plane model of the bound, at duals that are feasible for the rays."""
        reduced = (self.costs - self.prices(y))[self.points]
        return float(self.offset + self.rhs @ y + self.totals @ self.block_minima(reduced))

    def recall(self, keys: np.ndarray, values: np.ndarray, default: float) -> np.ndarray:
        """Values that an earlier form's variables had, for this form's variables."""
        table = np.full(max(keys.max(initial=0), self.keys.max(initial=0)) + 1, default)
        table[keys] = values
        return table[self.keys]
