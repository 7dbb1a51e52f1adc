"""The natural magnitudes of a master, so that no tolerance depends on the user's units."""

from dataclasses import dataclass

import numpy as np

from .._ipm.compressed import Compressed
from .._ipm.tiered import tiered

_PASSES = 5  # of spreading sizes to rows that have none yet
_RESIDUE = 1e-12  # of a column's largest entry
_COST_ROUNDING = 1e-13  # of the typical cost


@dataclass(frozen=True)
class Scales:
    """Magnitudes of rows, of unblocked columns' values, and of the objective."""

    rows: np.ndarray
    sizes: np.ndarray  # master-only columns, then rays
    typical_cost: float
    least_cost: float  # infinite if all costs are zero


def measure(
    limits: np.ndarray,
    loads: np.ndarray,
    point_costs: np.ndarray,
    entries: Compressed,
    costs: np.ndarray,
    n_blocks: int,
) -> Scales:
    """Spread the rows' limits and points' loads to the unblocked columns, and back to the rows."""
    row, column, value = entries.indices, entries.owners(), np.abs(entries.data)
    rows, count = np.maximum(limits, loads), len(costs)
    real = ~_is_residue(column, value, rows[row], count)
    row, column, value = row[real], column[real], value[real]
    for _ in range(_PASSES):
        sizes = _geometric_means(column, rows[row] / value, count)
        if rows[row].all():
            break
        rows = np.where(rows > 0, rows, _geometric_means(row, sizes[column] * value, len(rows)))
    sizes[sizes == 0] = 1.0
    rows = np.where(rows > 0, rows, _geometric_means(row, sizes[column] * value, len(rows)))
    rows[rows == 0] = 1.0
    cautious = sizes.copy()
    np.minimum.at(cautious, column, rows[row] / value)
    # A column that has to offset the points in many rows is as large as the heavier ones ask.
    squares = np.bincount(column, value**2, minlength=count)
    cover = np.bincount(column, value * loads[row], minlength=count) / np.where(
        squares > 0, squares, 1.0
    )
    sizes = np.maximum(sizes, cover)
    rows = np.maximum(rows, _geometric_means(row, cover[column] * value, len(rows)) * (limits == 0))
    typical = max(_median(point_costs) * n_blocks, _median(np.abs(costs) * sizes)) or 1.0
    terms = np.concatenate([point_costs, np.abs(costs) * cautious])
    terms = terms[terms > _COST_ROUNDING * typical]
    return Scales(rows, sizes, typical, float(terms.min(initial=np.inf)))


def ray_sizes(entries: Compressed, rays: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """Quick sizes for rays that came after a measurement: the weight at which each fills a row."""
    return _filling_weights(rays, entries.data, entries.indices, entries.indptr, rows)


@tiered
def _filling_weights(
    rays: np.ndarray, data: np.ndarray, indices: np.ndarray, indptr: np.ndarray, rows: np.ndarray
) -> np.ndarray:
    weights = np.ones(len(rays))
    for k in range(len(rays)):
        total = squares = 0.0
        for entry in range(indptr[rays[k]], indptr[rays[k] + 1]):
            share = abs(data[entry]) / rows[indices[entry]]
            total += share
            squares += share * share
        if squares > 0:
            weights[k] = total / squares
    return weights


def _is_residue(column: np.ndarray, value: np.ndarray, rows: np.ndarray, count: int) -> np.ndarray:
    """The entries that are rounding beside their column's largest, whatever the rows' units."""
    residue = rows > 0
    for size in (value, value / np.where(residue, rows, np.inf)):
        largest = np.zeros(count)
        np.maximum.at(largest, column, size)
        residue = residue & (size < _RESIDUE * largest[column])
    return residue


def _geometric_means(groups: np.ndarray, values: np.ndarray, count: int) -> np.ndarray:
    groups, values = groups[values > 0], values[values > 0]
    members = np.bincount(groups, minlength=count)
    logs = np.bincount(groups, np.log(values), minlength=count)
    return np.exp(logs / np.maximum(members, 1)) * (members > 0)


def _median(values: np.ndarray) -> float:
    values = values[values > 0]
    return float(np.partition(values, len(values) // 2)[len(values) // 2]) if len(values) else 0.0
