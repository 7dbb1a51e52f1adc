"""The check that a matrix of the user's is a kernel."""

from typing import NamedTuple

import numpy as np
from scipy import linalg

_MOST_SKEW = 1e-5  # of the largest entry: what single precision can leave
_ROUNDING = 1e-12  # of the trace: a negative eigenvalue this small is no fault
_REPAIRABLE = 1e-6  # of the trace: one this small comes from single precision


class Repair(NamedTuple):
    """Whether to average a kernel with its transpose, and what to add to its diagonal."""

    skewed: bool
    shift: float


def make_kernel(matrix: np.ndarray, name: str | None) -> Repair:
    """Repair single-precision rounding in place, and refuse anything worse."""
    size = np.abs(matrix).max()
    if (skew := np.abs(matrix - matrix.T).max()) > _MOST_SKEW * size:
        raise ValueError(
            f"kernel {name} is not symmetric: K and K.T differ by up to {skew:.3g}. "
            "If that is expected, pass (K + K.T) / 2"
        )
    if skew:
        matrix[...] = (matrix + matrix.T) / 2
    skewed = bool(skew > _ROUNDING * size)
    trace, diagonal = np.abs(matrix.diagonal()).sum(), np.diag_indices_from(matrix)
    shifted = matrix.copy()
    shifted[diagonal] += _ROUNDING * trace
    if not size or not linalg.lapack.dpotrf(shifted.T, overwrite_a=True, clean=False)[1]:
        return Repair(skewed, 0.0)
    least = linalg.eigvalsh(matrix, subset_by_index=[0, 0])[0]
    if least < -_REPAIRABLE * trace:
        raise ValueError(
            f"kernel {name} is not positive semidefinite: its least eigenvalue is {least:.3g}. "
            "Clip its negative eigenvalues, or add that much to the training matrix's diagonal"
        )
    matrix[diagonal] -= least
    return Repair(skewed, -least)
