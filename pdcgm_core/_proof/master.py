"""The checks behind a master's objective and bound. None trusts the master's solver."""

import numpy as np

from .._ipm.compressed import as_scipy
from .._terms.columns import block_minima
from .._terms.matrices import side_by_side
from .evidence import Known, Point
from .repair import repaired_duals
from .tolerances import (
    EXACT_WORK,
    LAST_BITS,
    ROUNDING,
    TAME_SPREAD,
    VERTEX_ROUNDING,
    best_corner,
    within_limits,
)

_RESIDUE = 1e-9  # of the median number: smaller entries are an oracle's rounding, not data
_TOLERANCE_SHARE = 0.5  # of a row's: an application judges the point again, on its own terms
# An oracle's bound may pass the master's own columns by this share of their terms and of the
# largest cost. Beyond that it is a fault of the oracle.
_CONTRADICTION, _COST_NOISE = 1e-5, 1e-9


def row_errors(known: Known, point: Point) -> np.ndarray | None:
    """What rounding may hide in each row at the point; None if the point misses a row."""
    master = known.master
    terms = abs(known.pool.matrix) @ point.weights
    if len(point.variable_values):
        terms += abs(known.variable_matrix) @ np.abs(point.variable_values)
    if (point.violation > VERTEX_ROUNDING * terms).any():
        limits = master.row_lower, master.row_upper
        nearest = np.clip(point.activity, *limits)
        magnified = nearest + (point.activity - nearest) / _TOLERANCE_SHARE
        if not within_limits(magnified, terms, *limits).all() or needs_exactness(known):
            return None
    return LAST_BITS * terms


def needs_exactness(known: Known) -> bool:
    """Whether sizes are so mixed that a tolerance could change the answer, in a small master.

    A large one cannot be solved exactly, and is held to the tolerances.
    """
    master, pool, variables = known.master, known.pool, known.master.variables
    entries = pool.entries.data, known.variable_entries.data
    if (master.n_rows + master.n_blocks) * sum(map(len, entries)) > EXACT_WORK:
        return False
    limits = master.row_lower, master.row_upper, variables.lower, variables.upper
    sizes = np.abs(np.concatenate([*entries, *limits, [1.0]]))
    sizes = sizes[(sizes > 0) & (sizes < np.inf)]
    return bool(sizes.max() > TAME_SPREAD * sizes[sizes >= _RESIDUE * np.median(sizes)].min())


def lagrangian(
    known: Known, duals: np.ndarray, reduced: np.ndarray, priced: float
) -> tuple[float, float]:
    """The bound that the duals prove, and the sum of its terms' sizes.

    `reduced` holds the known columns' reduced costs, and `priced` the oracle's part of the bound.
    """
    master, pool = known.master, known.pool
    sizes = _term_sizes(known, duals)
    if pool.counts[-1] and ((reduced < -ROUNDING * sizes) & (pool.blocks < 0)).any():
        return -np.inf, 0.0
    inner = 0.0
    if master.n_blocks:
        priced, inner = _consistent(known, reduced, sizes, priced)
    value, terms = outside_blocks(known, duals)
    terms += max(abs(priced), inner)
    return float(value + priced - LAST_BITS * terms), terms


def outside_blocks(known: Known, duals: np.ndarray) -> tuple[float, float]:
    """The Lagrangian's part from the rows and the master-only variables, and its terms' size."""
    master, variables = known.master, known.master.variables
    limits = np.where(duals > 0, master.row_lower, master.row_upper)
    paid = duals * np.where(duals != 0, limits, 0.0)
    offset = known.cost_factor * master.offset
    value, terms = offset + paid.sum(), abs(offset) + np.abs(paid).sum()
    if len(variables):
        reduced, sizes = _own_reduced_costs(known, duals)
        corner = best_corner(reduced, sizes, variables.lower, variables.upper)
        if not np.isfinite(corner).all():
            return -np.inf, 0.0
        value += reduced @ corner
        terms += sizes @ np.abs(corner)
    return float(value), float(terms)


def without_slips(known: Known, duals: np.ndarray) -> np.ndarray:
    """The duals, changed a little if a known ray or an unlimited variable gains at them."""
    pool, variables = known.pool, known.master.variables
    slips = len(variables) and outside_blocks(known, duals)[0] == -np.inf
    if not slips and pool.counts[-1]:
        reduced = known.cost_factor * pool.costs - duals @ pool.matrix
        slips = ((reduced < -ROUNDING * _term_sizes(known, duals)) & (pool.blocks < 0)).any()
    if not slips:
        return duals
    rays = np.flatnonzero(pool.blocks < 0)
    return repaired_duals(
        duals,
        known.cost_factor * np.append(variables.costs, pool.costs[rays]),
        side_by_side([as_scipy(known.variable_matrix), as_scipy(pool.matrix)[:, rays]]),
        np.append(np.isinf(variables.upper), np.ones(len(rays), dtype=bool)),
        np.append(np.isinf(variables.lower), np.zeros(len(rays), dtype=bool)),
    )


def _consistent(
    known: Known, reduced: np.ndarray, sizes: np.ndarray, priced: float
) -> tuple[float, float]:
    """The oracle's bound, no higher than the master's own best points, and their terms' size."""
    master, pool = known.master, known.pool
    cheapest = block_minima(reduced, pool.blocks, master.n_blocks)
    is_best = reduced == np.append(cheapest, np.nan)[pool.blocks]
    best_sizes = block_minima(sizes[is_best], pool.blocks[is_best], master.n_blocks)
    terms = float(master.multiplicity @ np.where(best_sizes < np.inf, best_sizes, 0.0))
    reached = float(master.multiplicity @ cheapest)
    if priced <= reached:
        return priced, terms
    largest = master.multiplicity @ -block_minima(-sizes, pool.blocks, master.n_blocks)
    noise = _COST_NOISE * (np.abs(pool.costs).max() or 1.0) * master.multiplicity.sum()
    if priced - reached > _CONTRADICTION * largest + noise:
        raise ValueError(
            f"the oracle's bound {known.sign * priced:.9g} contradicts the master, "
            f"whose columns reach {known.sign * reached:.9g} at the same duals"
        )
    return reached, terms


def _term_sizes(known: Known, duals: np.ndarray) -> np.ndarray:
    return known.cost_weight * np.abs(known.pool.costs) + np.abs(duals) @ abs(known.pool.matrix)


def _own_reduced_costs(known: Known, duals: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    costs, matrix = known.cost_factor * known.master.variables.costs, known.variable_matrix
    return costs - duals @ matrix, np.abs(costs) + np.abs(duals) @ abs(matrix)
