"""The checks behind every objective, bound and status. None trusts the master's solver."""

import numpy as np

from .._terms.columns import block_minima
from .._terms.matrices import Matrix
from .evidence import Known, Point

FEASIBILITY = 1e-8  # of a row's limit


def is_feasible(restricted: Known, point: Point) -> bool:
    """Whether every row holds, relative to its limit or, if that is zero, to its terms."""
    if point.cost == np.inf:
        return False
    if not point.violation.any() and not len(restricted.scales.sizes):
        return True  # and without rays or variables no terms can be huge
    if (point.violation > 1e-4 * restricted.scales.rows).any():
        return False
    terms = abs(restricted.columns.matrix) @ point.weights
    terms += abs(restricted.variable_matrix) @ np.abs(point.variable_values)
    rows, limits = restricted.scales.rows, restricted.limit_sizes
    if (terms > 1e9 * (rows + np.abs(point.activity))).any():
        return False  # the activity is what rounding left of terms that cancel
    allowed = np.where(limits > 1e-12 * rows, limits, np.minimum(terms, rows) + 1e-2 * rows)
    return bool(
        (point.violation <= FEASIBILITY * allowed + 1e-13 * np.minimum(terms, 1e5 * rows)).all()
    )


def lagrangian(
    restricted: Known, duals: np.ndarray, priced: float, point: Point, cost_size: float
) -> tuple[float, float]:
    """The bound that the duals prove, given the oracle's part, and the sum of its terms' sizes."""
    master, columns, variables = restricted.master, restricted.columns, restricted.master.variables
    rays = np.flatnonzero(columns.blocks < 0)
    ray_costs, ray_matrix = restricted.cost_factor * columns.costs[rays], columns.matrix[:, rays]
    own_costs = restricted.cost_factor * variables.costs
    own = own_costs - restricted.variable_matrix.T @ duals
    limits = np.where(own > 0, variables.lower, variables.upper)
    # A reduced cost that points to infinity must be rounding, and is charged at the point's value.
    endless = np.isinf(limits)
    slips = np.append(np.abs(own) * endless, np.maximum(ray_matrix.T @ duals - ray_costs, 0.0))
    if slips.any():
        sizes = np.append(
            _term_sizes(own_costs, restricted.variable_matrix, duals),
            _term_sizes(ray_costs, ray_matrix, duals),
        )
        # An unbounded problem's huge objective must not excuse the slope that caused it.
        negligible = 1e-10 * min(cost_size, 100 * restricted.scales.typical_cost)
        if (slips > 2e-8 * sizes + negligible / restricted.scales.sizes).any():
            return -np.inf, 0.0
    amounts = np.abs(np.append(point.variable_values, point.weights[rays]))
    row_limits = np.where(duals > 0, master.row_lower, np.where(duals < 0, master.row_upper, 0.0))
    terms = np.concatenate(
        [
            duals * row_limits,
            own * np.where(endless, 0.0, limits),
            [restricted.cost_factor * master.offset, priced, -(slips @ amounts)],
        ]
    )
    size = float(np.abs(terms).sum())
    return float(terms.sum()) - 4e-16 * size, size


def consistent(restricted: Known, duals: np.ndarray, priced: float) -> float:
    """The oracle's bound, which the master's own columns must not beat by more than rounding."""
    master, columns = restricted.master, restricted.columns
    values = restricted.priced(columns, duals)
    known = float(master.multiplicity @ block_minima(values, columns.blocks, master.n_blocks))
    if priced <= known:
        return priced
    sizes = _term_sizes(restricted.cost_factor * columns.costs, columns.matrix, duals)
    size = master.multiplicity @ -block_minima(-sizes, columns.blocks, master.n_blocks)
    if priced - known > 1e-5 * size + 1e-9 * restricted.scales.typical_cost:
        sign = restricted.sign
        raise ValueError(
            f"the oracle's bound {sign * priced:.9g} contradicts the master, "
            f"whose columns reach {sign * known:.9g} at the same duals"
        )
    return known


def _term_sizes(costs: np.ndarray, matrix: Matrix, duals: np.ndarray) -> np.ndarray:
    return np.abs(costs) + abs(matrix).T @ np.abs(duals)
