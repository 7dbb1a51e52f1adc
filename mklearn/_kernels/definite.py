"""The check that a matrix of the user's is a kernel."""

import warnings

import numpy as np
from scipy import linalg

_ROUNDING, _REPAIRABLE = 1e-12, 1e-6  # of the trace


def make_kernel(matrix: np.ndarray, name: str | None) -> None:
    """Repair single-precision rounding in place, and refuse anything worse."""
    size = np.abs(matrix).max()
    if (skew := np.abs(matrix - matrix.T).max()) > 1e-5 * size:
        raise ValueError(
            f"kernel {name} is not symmetric: K and K.T differ by up to {skew:.3g}. "
            "If that is expected, pass (K + K.T) / 2"
        )
    if skew:
        matrix[...] = (matrix + matrix.T) / 2
    trace, diagonal = np.abs(matrix.diagonal()).sum(), np.diag_indices_from(matrix)
    shifted = matrix.copy()
    shifted[diagonal] += _ROUNDING * trace
    if not size or not linalg.lapack.dpotrf(shifted.T, overwrite_a=True, clean=False)[1]:
        return
    least = linalg.eigvalsh(matrix, subset_by_index=[0, 0])[0]
    if least < -_REPAIRABLE * trace:
        raise ValueError(
            f"kernel {name} is not positive semidefinite: its least eigenvalue is {least:.3g}. "
            "Clip its negative eigenvalues, or add that much to the training matrix's diagonal"
        )
    warnings.warn(
        f"kernel {name} is slightly indefinite, so {-least:.3g} was added to its training diagonal",
        stacklevel=2,
    )
    matrix[diagonal] -= least
