"""Units in which HiGHS's absolute tolerances mean the same for every problem.

They are powers of two, so a check that is relative to a row's own numbers gives the same result
in these units as in the user's.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from .model import Model
from .risk import CVaR
from .variants import with_risk

_PASSES = 6  # of equilibration, after which the multipliers hardly move
_LEVELS = np.linspace(0.01, 0.99, 25)  # quantiles that show how large a random entry gets
TYPICAL = 16.0  # the size given to a typical cost and to a typical right-hand side
_RESIDUE = 1e-13  # of the largest entries of its row and column: such an entry stands for zero
_LARGEST_BOUND = 1e15  # beyond this a bound stands for infinity, and says nothing about units


@dataclass(frozen=True, eq=False)
class Scaling:
    """A user's variable is `units` times the model's, and the objective `cost` times."""

    model: Model
    units: np.ndarray
    cost: float
    rows: np.ndarray  # the model's rows are these multiples of the user's

    def with_risk(self, risk: CVaR | None) -> "Scaling":
        if risk is None:
            return self
        units = np.insert(self.units, self.model.n_first, abs(self.cost))
        return Scaling(with_risk(self.model, risk), units, self.cost, self.rows)


def scale(model: Model, maximize: bool) -> Scaling:
    """Equilibrate by powers of two, which rounds nothing, and turn the sense to minimisation."""
    typical = model.with_values(model.entries, _typical_values(model))
    rows, units = _equilibrate(typical.matrix)
    bounds = np.r_[typical.lower, typical.upper] * np.tile(np.r_[1 / units, rows], 2)
    # Bounds are often just large numbers, so they can only make the units smaller.
    sizes = _median(typical.rhs * rows), _median(bounds[np.abs(bounds) < _LARGEST_BOUND])
    size = min((size for size in sizes if size), default=TYPICAL) / TYPICAL
    rows, units = rows / size, units * size
    units[[column for column in model.integer if column >= model.n_first]] = 1.0  # so y stays whole
    sign = -1 if maximize else 1
    cost = sign * (_median(typical.costs * units) or TYPICAL) / TYPICAL
    return Scaling(model.rescaled(rows, units, 1 / cost), units, cost, rows)


def _typical_values(model: Model) -> np.ndarray:
    """The largest size that each random entry takes in a few quantiles."""
    sizes = [np.abs(factor.quantiles(_LEVELS)).max(axis=0) for factor in model.factors]
    return np.concatenate([np.empty(0), *sizes])


def _equilibrate(matrix: sparse.csr_array) -> tuple[np.ndarray, np.ndarray]:
    """Row and column multipliers that bring the entries' geometric means near one."""
    entries = _without_residues(matrix.tocoo())
    logs = np.log2(np.abs(entries.data))
    rows, columns = np.zeros(matrix.shape[0]), np.zeros(matrix.shape[1])

    def mean(index: np.ndarray, values: np.ndarray, size: int) -> np.ndarray:
        return np.bincount(index, values, size) / np.maximum(np.bincount(index, None, size), 1)

    for _ in range(_PASSES):
        rows = -mean(entries.row, logs + columns[entries.col], len(rows))
        columns = -mean(entries.col, logs + rows[entries.row], len(columns))
    return np.exp2(np.round(rows)), np.exp2(np.round(columns))


def _without_residues(entries: sparse.coo_array) -> sparse.coo_array:
    """Leave out the likes of sin(π), which would drag their row's and column's units along."""
    sizes = np.abs(entries.data)
    in_row, in_column = np.zeros(entries.shape[0]), np.zeros(entries.shape[1])
    np.maximum.at(in_row, entries.row, sizes)
    np.maximum.at(in_column, entries.col, sizes)
    kept = sizes > _RESIDUE * np.minimum(in_row[entries.row], in_column[entries.col])
    return sparse.coo_array((sizes[kept], (entries.row[kept], entries.col[kept])), entries.shape)


def _median(values: np.ndarray) -> float:
    """The power of two nearest to the median nonzero size, or zero if there is none."""
    logs = np.log2(np.abs(values[values != 0]))
    return float(np.exp2(np.round(np.median(logs)))) if len(logs) else 0.0
