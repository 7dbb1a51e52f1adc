"""What a solver may ask of the kernels on the training rows."""

from typing import Any, Protocol

import numpy as np

from .._kernels.crew import Crew


class Gram(Protocol):
    """Normalised Gram matrices, one a kernel, that need not be held.

    A matrix may differ from its kernel's by a term in the row alone and one in the column alone.
    A bias makes up for those when the coefficients sum to zero.

    Attributes
    ----------
    scales : ndarray
        What each kernel is multiplied by. Zero for one that has nothing to divide by.
    errors : ndarray
        How far off an entry of each kernel may be, before scaling.
    """

    scales: np.ndarray
    errors: np.ndarray

    @property
    def nbytes(self) -> int:
        """The memory that it holds."""

    def diagonal(self, weights: np.ndarray) -> float:
        """The mean diagonal entry of the weighted sum, after centring."""

    def block(
        self, weights: np.ndarray, rows: np.ndarray, columns: np.ndarray, dtype: Any, crew: Crew
    ) -> np.ndarray:
        """A part of the weighted sum."""

    def matvec(self, alpha: np.ndarray, rows: np.ndarray, crew: Crew) -> np.ndarray:
        """Each kernel on these rows times `alpha`, in double precision.

        `alpha` has shape (len(rows), n_outputs), and the result has a first axis for the kernels.
        """
