"""The scales under which kernels can be compared."""

import numpy as np

from .gram_set import GramSet

_LEAST_VARIANCE = 1e-12  # of the diagonal: anything less is rounding


def unit_scales(gram: GramSet, measure: str | None) -> np.ndarray:
    """What gives each kernel a "variance" or a "trace" of one. Zero for a kernel that has none."""
    with np.errstate(invalid="ignore"):
        for k in np.flatnonzero(~np.isfinite(gram.diagonals + gram.lost + gram.means)):
            raise ValueError(f"kernel {gram.kernels[k].name} overflows: scale the data")
    if measure is None:
        return np.ones(len(gram.kernels))
    if measure == "variance":
        divisors = gram.diagonals - gram.means
    else:
        divisors = gram.n_samples * (gram.diagonals + gram.lost)
    alive = divisors > np.maximum(_LEAST_VARIANCE * gram.diagonals, np.finfo(float).tiny)
    return alive / np.where(alive, divisors, 1.0)
