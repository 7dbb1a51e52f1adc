"""Whether rounding could have hidden something from the checks of a solution."""

import numpy as np

from .._lp.model import LinearModel
from .digits import doubtful_columns
from .tolerances import LAST_BITS, LAST_DIGITS, ROUNDING, TAME_SPREAD, VERTEX_ROUNDING

_LIKE = 1e9  # a term this many times smaller than its sum still stands far above those digits
_DWARFED = 1e7  # the last digits of terms this many times a limit come near that limit's tolerance


def is_tame(model: LinearModel, x: np.ndarray, duals: np.ndarray) -> bool:
    """Whether the model's least numbers are far above the tolerances of the sums that hold them."""
    magnitudes = abs(model.matrix)
    limits = np.concatenate([model.row_lower, model.row_upper, model.lower, model.upper])
    return (
        _spread(magnitudes.data, magnitudes.data) <= TAME_SPREAD
        and _spread(magnitudes @ np.abs(x), limits) <= TAME_SPREAD
        and _spread(np.abs(duals) @ magnitudes, model.costs) <= TAME_SPREAD
    )


def rows_hide_nothing(model: LinearModel, x: np.ndarray) -> bool:
    """Whether each tight row holds to its last digits, with like terms.

    Unlike `is_tame`, this does not depend on the units of rows and columns.
    """
    entries, activity = model.matrix.tocoo(), model.matrix @ x
    below, above = model.row_lower - activity, activity - model.row_upper
    nearest = np.where(below > above, model.row_lower, model.row_upper)
    misses = np.maximum(below, above)
    terms = entries.data * x[entries.col]
    return _are_clean(misses, VERTEX_ROUNDING, nearest, entries.row, terms)


def costs_hide_nothing(model: LinearModel, x: np.ndarray, duals: np.ndarray) -> bool:
    """Whether each tight reduced cost has the right sign to its last digits, with like terms."""
    entries = model.matrix.tocoo()
    reduced = (model.costs - duals @ model.matrix) * (-1.0 if model.maximize else 1.0)
    rising = np.where(x < model.upper, -reduced, -np.inf)
    gains = np.maximum(rising, np.where(x > model.lower, reduced, -np.inf))
    return _are_clean(gains, ROUNDING, model.costs, entries.col, entries.data * duals[entries.row])


def dwarfs_the_data(model: LinearModel, x: np.ndarray, duals: np.ndarray | None) -> bool:
    """Whether terms lie far above a limit or cost, as when only rounding sets two rows apart."""
    magnitudes = abs(model.matrix)
    terms = magnitudes @ np.abs(x)
    sums = [(terms, model.row_lower), (terms, model.row_upper)]
    if duals is not None:
        sums.append((np.abs(duals) @ magnitudes, model.costs))
    return any((total > _DWARFED * np.abs(data))[data != 0].any() for total, data in sums)


def levelled(model: LinearModel, ray: np.ndarray) -> np.ndarray | None:
    """Costs that differ in their last digits and gain nothing along the ray, if there are any."""
    sign = -1.0 if model.maximize else 1.0
    gains = -sign * model.costs * ray
    slope, total = abs(gains.sum()), np.abs(gains).sum()
    # A small gain beside huge ones is real, unless the rounding of their data is as large.
    has_like_terms = total <= _LIKE * gains[gains > 0].min(initial=np.inf)
    in_doubt = total if has_like_terms else np.abs(gains) @ doubtful_columns(model)
    if not in_doubt or slope > LAST_DIGITS * in_doubt:
        return None
    return model.costs + (slope / total + 2 * LAST_BITS) * np.abs(model.costs) * sign * np.sign(ray)


def _are_clean(
    misses: np.ndarray, tight: float, constants: np.ndarray, sums: np.ndarray, terms: np.ndarray
) -> bool:
    """Judge sums, each of a constant and of the `terms` whose entry in `sums` names it."""
    sums = np.append(sums, np.arange(len(constants)))
    terms = np.abs(np.append(terms, np.where(np.isfinite(constants), constants, 0.0)))
    totals, least = np.bincount(sums, terms), np.full(len(constants), np.inf)
    np.minimum.at(least, sums[terms > 0], terms[terms > 0])
    is_clean = (misses <= LAST_DIGITS * totals) & (totals <= _LIKE * least)
    return bool(is_clean[misses >= -tight * totals].all())


def _spread(terms: np.ndarray, numbers: np.ndarray) -> float:
    return terms.max(initial=0.0) / np.abs(numbers[numbers != 0]).min(initial=np.inf)
