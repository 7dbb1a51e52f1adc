"""A relaxation of an integer model that holds no number which HiGHS could overlook."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from .._lp.model import LinearModel
from .._proof.attempts import natural_units
from .._proof.judge import Judge
from .._proof.linear import solve_linear
from .relaxation import COST_SIZE

LARGEST_COST = 2.0**30  # in HiGHS's units, which keep the typical cost at one or more up to here
UNSEEN_COST = 1e-6  # in those units: HiGHS may take a smaller cost for zero
UNSEEN_ENTRY = 1e-9  # the same for an entry, whatever `small_matrix_value` says
WIDEST_ROW = 1e14  # its largest entry over its least: HiGHS crashes on bounds that more implies
SMALL_ENTRY = 1e-6  # a column with a smaller one gets a unit of its own
FINE_STEPS = 1e6  # an integer column with a unit of so many steps is relaxed, and rounded later


class Scaled(NamedTuple):
    """The user's x is `columns` times the model's, and the objective `cost` times."""

    model: LinearModel
    columns: np.ndarray
    cost: float
    is_relaxation: bool  # or else it only serves to find points


def for_highs(model: LinearModel, deadline: float) -> Scaled:
    """Rescale a minimisation by powers of two, and charge what stays tiny at its worst.

    Raises `ValueError` if the new units overflow.
    """
    columns = _column_units(model)
    matrix = model.matrix @ sparse.diags_array(columns)
    rows, unit = row_units(matrix.tocoo()), _cost_unit(model.costs * columns)
    scaled = LinearModel(
        model.costs * columns / unit,
        sparse.diags_array(1 / rows) @ matrix,
        model.row_lower / rows,
        model.row_upper / rows,
        model.lower / columns,
        model.upper / columns,
        model.integer & (columns == 1),
        model.offset / unit,
    )
    seen = _without_unseen_costs(scaled, deadline)
    return Scaled(_without_unseen_entries(seen or scaled), columns, unit, seen is not None)


def row_units(entries: sparse.coo_array) -> np.ndarray:
    """Powers of two that leave a row alone if it has entries on both sides of one."""
    largest, least = np.zeros(entries.shape[0]), np.full(entries.shape[0], np.inf)
    np.maximum.at(largest, entries.row, np.abs(entries.data))
    np.minimum.at(least, entries.row, np.abs(entries.data))
    sizes = np.where(least > COST_SIZE, least, np.minimum(largest, 1.0))
    return 2 ** np.floor(np.log2(np.where(largest > 0, sizes, 1.0)))


def _column_units(model: LinearModel) -> np.ndarray:
    """Larger units for columns with tiny entries or costs, as far as they reach."""
    entries, n = model.matrix.tocoo(), len(model.costs)
    is_small = np.abs(entries.data) < SMALL_ENTRY * row_units(entries)[entries.row]
    is_small |= _is_dwarfed(entries)
    is_cheap = (model.costs != 0) & (np.abs(model.costs) < UNSEEN_COST * _cost_unit(model.costs))
    is_scaled = is_cheap | (np.bincount(entries.col, is_small, n) > 0)
    if not is_scaled.any() or is_scaled.all():
        return np.ones(n)
    natural = natural_units(entries)[1]
    reach = np.abs(Judge(model).implied_bounds).max(axis=0)
    units = np.minimum(natural / np.median(natural[~is_scaled]), reach)
    is_whole = model.integer & ~(is_scaled & (units >= FINE_STEPS))
    is_scaled &= ~is_whole if is_whole.any() else ~model.integer  # an LP has no MIP bound
    return 2 ** np.floor(np.log2(np.where(is_scaled, np.maximum(units, 1.0), 1.0)))


def _is_dwarfed(entries: sparse.coo_array) -> np.ndarray:
    largest = np.zeros(entries.shape[0])
    np.maximum.at(largest, entries.row, np.abs(entries.data))
    return WIDEST_ROW * np.abs(entries.data) < largest[entries.row]


def _cost_unit(costs: np.ndarray) -> float:
    """A power of two, so that whole costs keep a common step."""
    sizes = np.abs(costs[costs != 0])
    if not sizes.size:
        return 1.0
    unit = min(sizes.max() / COST_SIZE, np.quantile(sizes, 0.5, method="lower"))
    return float(2 ** np.ceil(np.log2(max(unit, sizes.max() / LARGEST_COST))))


def _without_unseen_costs(model: LinearModel, deadline: float) -> LinearModel | None:
    """Their least sum goes into the offset. None if they have none."""
    unseen = np.where(np.abs(model.costs) < UNSEEN_COST, model.costs, 0.0)
    if not unseen.any():
        return model
    alone = replace(model, costs=unseen, offset=0.0)
    least = Judge(alone).bound(np.zeros(len(model.row_lower)))
    if least == -np.inf:
        least = solve_linear(alone, deadline=deadline).bound
    if not np.isfinite(least):
        return None
    return replace(model, costs=model.costs - unseen, offset=model.offset + least)


def _without_unseen_entries(model: LinearModel) -> LinearModel:
    """Each row's limits move out by the most that its unseen terms can be."""
    entries = model.matrix.tocoo()
    is_unseen = (np.abs(entries.data) <= UNSEEN_ENTRY) | _is_dwarfed(entries)
    if not is_unseen.any():
        return model
    matrix, m = model.matrix.copy(), len(model.row_lower)
    matrix.data[is_unseen] = 0.0
    rows, columns = entries.row[is_unseen], entries.col[is_unseen]
    ends = entries.data[is_unseen] * np.array(Judge(model).implied_bounds)[:, columns]
    return replace(
        model,
        matrix=matrix,
        row_lower=model.row_lower - np.bincount(rows, ends.max(axis=0), m),
        row_upper=model.row_upper - np.bincount(rows, ends.min(axis=0), m),
    )
