"""Tighter bounds and smaller big-M entries, which keep every integer solution."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from .._lp.model import LinearModel
from .._proof.digits import is_rounded
from .._proof.judge import room_of_terms
from .._proof.tolerances import LAST_BITS, ROUNDING

PASSES = 5  # of propagation: chains of implied bounds are short, or else never end
BIG_M = 64  # an entry this many times larger than it needs to be is cut down
LARGEST_IMPLIED = 1e12  # a larger bound helps nothing, and harms a solver
CLEAR_EXCESS = 100 * ROUNDING  # of a row's rounded terms: implied bounds leave less than this
_EXTENDED_BITS = 4 * np.finfo(np.longdouble).eps


def implied_bounds(model: LinearModel) -> tuple[np.ndarray, np.ndarray]:
    """Bounds that follow from the rows and from integrality. They may cross."""
    entries = model.matrix.tocoo()
    rows, columns = entries.row, entries.col
    sides = (entries.data, model.row_upper), (-entries.data, -model.row_lower)
    lower, upper = _whole(model.lower, model.upper, model.integer)
    for _ in range(PASSES):
        new_lower, new_upper = lower.copy(), upper.copy()
        for values, limits in sides:
            least = values * np.where(values > 0, lower[columns], upper[columns])
            implied = room_of_terms(least, rows, limits) / values
            is_useful = np.abs(implied) < LARGEST_IMPLIED
            above, below = is_useful & (values > 0), is_useful & (values < 0)
            np.minimum.at(new_upper, columns[above], implied[above])
            np.maximum.at(new_lower, columns[below], implied[below])
        new_lower, new_upper = _whole(new_lower, new_upper, model.integer)
        is_same = np.array_equal(new_lower, lower) and np.array_equal(new_upper, upper)
        lower, upper = new_lower, new_upper
        if is_same or (lower > upper).any():
            break
    return lower, upper


def tightened(model: LinearModel, cutoff: float = np.inf) -> LinearModel | None:
    """A minimisation with the same solutions up to the cost `cutoff`; None if there are none.

    Only the integer columns get the implied bounds, so that the vertices stay the user's own.
    """
    lower, upper = implied_bounds(model if cutoff == np.inf else _with_cutoff(model, cutoff))
    if (lower > upper).any() or (model.row_lower > model.row_upper).any():
        return None
    matrix, row_lower, row_upper = _without_big_m(model, lower, upper)
    # A smaller entry is right within the implied bounds only, so its row's columns need them.
    changed = np.unique(matrix.indices[matrix.data != model.matrix.data])
    is_bound = model.integer | (abs(model.matrix[changed]).sum(axis=0) > 0)
    return replace(
        model,
        matrix=matrix,
        row_lower=row_lower,
        row_upper=row_upper,
        lower=np.where(is_bound, lower, model.lower),
        upper=np.where(is_bound, upper, model.upper),
    )


def _whole(
    lower: np.ndarray, upper: np.ndarray, integer: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    return np.where(integer, np.ceil(lower), lower), np.where(integer, np.floor(upper), upper)


def _with_cutoff(model: LinearModel, cutoff: float) -> LinearModel:
    most = cutoff - model.offset + ROUNDING * (abs(cutoff) + abs(model.offset))
    return replace(
        model,
        matrix=sparse.vstack([model.matrix, sparse.csr_array(model.costs[None])]),
        row_lower=np.append(model.row_lower, -np.inf),
        row_upper=np.append(model.row_upper, max(most, -1 / ROUNDING)),
        row_names=(),
    )


def _without_big_m(
    model: LinearModel, lower: np.ndarray, upper: np.ndarray
) -> tuple[sparse.csc_array, np.ndarray, np.ndarray]:
    """Cut an integer column's entry down to what its row can be exceeded by.

    One step away from the bound at which the column strains a one-sided row, the row holds
    whatever the others do, with either entry. At that bound the new limit makes up the difference,
    and keeps the room that the rounding of the old row's numbers gave: 3 * 0.1 <= 0.3 must hold.
    """
    matrix, entries = model.matrix.copy(), model.matrix.tocoo()
    rows, columns, m = entries.row, entries.col, entries.shape[0]
    signs = 1.0 * np.isinf(model.row_lower) - np.isinf(model.row_upper)
    limits = np.select([signs > 0, signs < 0], [model.row_upper, -model.row_lower], 0.0)
    values = np.where(signs[rows] < 0, -entries.data, entries.data)
    strained = np.where(values > 0, upper[columns], lower[columns])
    terms, in_doubt = np.abs(values * strained), is_rounded(values) | is_rounded(strained)
    sizes = np.bincount(rows, terms, m) + np.abs(limits)
    rounded = np.bincount(rows[in_doubt], terms[in_doubt], m)
    rounded = rounded + np.where(is_rounded(limits), np.abs(limits), 0.0)
    excess = np.bincount(rows, values * strained, m) - limits
    is_open = (signs != 0) & (excess > CLEAR_EXCESS * rounded) & np.isfinite(excess)
    needed = 2 ** np.ceil(np.log2(np.where(is_open, excess + ROUNDING * sizes, np.inf)))[rows]
    cut = np.flatnonzero(model.integer[columns] & (np.abs(values) > BIG_M * needed))
    smaller = np.sign(values[cut]) * needed[cut]
    matrix.data[cut] = signs[rows[cut]] * smaller

    exact = limits.astype(np.longdouble)
    np.subtract.at(exact, rows[cut], values[cut].astype(np.longdouble) * strained[cut])
    np.add.at(exact, rows[cut], smaller * strained[cut])
    moved = np.unique(rows[cut][strained[cut] != 0])
    room = _EXTENDED_BITS * sizes + LAST_BITS * rounded
    limits[moved] = np.nextafter((exact + room)[moved].astype(float), np.inf)
    row_lower = np.where(signs < 0, -limits, model.row_lower)
    return matrix, row_lower, np.where(signs > 0, limits, model.row_upper)
