"""What the last digits of a model's numbers mean: 0.1 stands for a tenth, which no float is."""

from dataclasses import replace
from fractions import Fraction

import numpy as np

from .._lp.model import LinearModel

EXACT_BITS = 44  # of the 53 in a float: a number that needs no more has not been rounded
TYPED_DIGITS = 15  # a decimal with no more is the only one that rounds to its float
FEW_DIGITS = 12  # a computed number hardly ever has so few by chance


def is_rounded(values: np.ndarray) -> np.ndarray:
    """Which numbers fill their mantissa, as 0.1 and 1 / 3 do, and 0.5 and 1e9 do not."""
    mantissas = np.ldexp(np.frexp(values)[0], EXACT_BITS)
    return mantissas != np.round(mantissas)


def is_typed(model: LinearModel, digits: int = TYPED_DIGITS) -> bool:
    """Whether the rows and bounds hold only decimals that someone could have typed."""
    parts = model.matrix.data, model.row_lower, model.row_upper, model.lower, model.upper
    return _are_decimals(np.concatenate(parts), digits)


def as_typed(value: float) -> Fraction:
    """The shortest decimal that rounds to the float."""
    return Fraction(repr(value))


def doubtful_columns(model: LinearModel) -> np.ndarray:
    """Which columns have a cost or an entry that may differ from what was meant."""
    if is_typed(model, FEW_DIGITS) and _are_decimals(model.costs, FEW_DIGITS):
        return np.zeros(len(model.costs), dtype=bool)
    entries = model.matrix.tocoo()
    in_rows = np.bincount(entries.col, is_rounded(entries.data), len(model.costs)) > 0
    return in_rows | is_rounded(model.costs)


def widened(model: LinearModel, x: np.ndarray, share: float) -> LinearModel:
    """The model with each row's limits moved out by a share of its rounded terms at x.

    The share is taken of the data alone, so a small term beside huge exact ones still counts.
    """
    entries, m = model.matrix.tocoo(), model.matrix.shape[0]
    has_rounded_bound = is_rounded(model.lower) | is_rounded(model.upper)
    in_doubt = is_rounded(entries.data) | has_rounded_bound[entries.col]
    terms = np.bincount(entries.row, np.abs(entries.data * x[entries.col]) * in_doubt, m)

    def moved(limits: np.ndarray, way: float) -> np.ndarray:
        room = share * (terms + np.where(is_rounded(limits), np.abs(limits), 0.0))
        return np.where(room > 0, np.nextafter(limits + way * room, way * np.inf), limits)

    return replace(
        model, row_lower=moved(model.row_lower, -1.0), row_upper=moved(model.row_upper, 1.0)
    )


def _are_decimals(values: np.ndarray, digits: int) -> bool:
    return all(float(f"{value:.{digits}g}") == value for value in np.unique(values).tolist())
