"""A ridge problem's linear system, factored whole."""

import numpy as np
from scipy.linalg import get_lapack_funcs

_JITTERS = (0.0, 1e1, 1e3, 1e5, 1e7)  # of the rounding in a row's sum: the first that works is used
_CONSTANT = 0.1  # of the mean diagonal: it keeps the centred matrix definite along the ones


class CholeskySystem:
    """``K + diag(noise)`` under the constraint that alpha sums to zero. It overwrites K.

    K need only be positive semidefinite on such alphas. The precision is that of K.
    """

    def __init__(self, kernel: np.ndarray, noise: np.ndarray) -> None:
        n = len(kernel)
        # Double centring changes nothing under the constraint, and leaves a true kernel.
        means = kernel.mean(axis=0, dtype=float)
        size = max(kernel.trace(dtype=float) / n - means.mean(), noise.min())
        means = (means - (means.mean() + _CONSTANT * size) / 2).astype(kernel.dtype)
        kernel -= means
        kernel -= means[:, None]
        diagonal = kernel.diagonal() + noise
        names = ("potrf", "potrs", "potri", "trtri")
        potrf, self._potrs, self._potri, self._trtri = get_lapack_funcs(names, (kernel,))
        for jitter in _JITTERS:
            kernel.flat[:: n + 1] = diagonal + jitter * n * np.finfo(kernel.dtype).eps * size
            self._factor, failure = potrf(kernel.T, lower=1, overwrite_a=1, clean=0)
            if not failure:
                break
            untouched = np.tril(kernel, -1)
            kernel = untouched + untouched.T
        else:
            raise ValueError("the combined kernel is not positive semidefinite")
        self._level = self._potrs(self._factor, np.ones(n, kernel.dtype), lower=1)[0]

    def precondition(self, errors: np.ndarray) -> np.ndarray:
        """The alphas that cancel these errors, up to a bias. The first axis counts the rows."""
        alpha = self._potrs(self._factor, errors, lower=1)[0]
        return alpha - np.outer(self._level / self._level.sum(), alpha.sum(axis=0))

    def solve(self, errors: np.ndarray, allowed: float) -> np.ndarray:
        """The same: a factor has no use for the loss that is `allowed` to remain."""
        return self.precondition(errors)

    def inverse(self) -> np.ndarray:
        """The matrix that `precondition` applies."""
        lower = np.tril(self._potri(self._factor, lower=1)[0])
        inverse = lower + lower.T
        np.fill_diagonal(inverse, lower.diagonal())
        inverse -= np.outer(self._level / self._level.sum(), self._level)
        return inverse

    def leave_one_out_errors(self, targets: np.ndarray) -> np.ndarray:
        """Each row's error under the fit to all other rows."""
        root = self._trtri(self._factor, lower=1)[0]
        squares = np.array([column[i:] @ column[i:] for i, column in enumerate(root.T)])
        diagonal = squares - self._level**2 / self._level.sum()
        return self.precondition(targets) / diagonal[:, None]
