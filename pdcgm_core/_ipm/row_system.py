"""Newton systems solved in the space of the linking rows."""

import numpy as np
from scipy import sparse
from scipy.linalg import blas, lapack

from .._terms.matrices import dense
from .form import Form


class RowSystem:
    """Solves, for a form's matrix A, its block sums E and its proximity term's Hessian H::

        A dx + (diag(diagonal) + H) dy = primal
        E dx                           = block
        A' dy + E' dv - dx / theta     = dual      (no dx term for a free variable)

    The convexity rows are diagonal in the normal equations, so they are eliminated and only a
    dense matrix of the linking rows is factored. It is built from each column's difference to
    its block's heaviest column, which is sparse and avoids cancellation.
    """

    def __init__(self, form: Form) -> None:
        self._form = form
        self._free = dense(form.matrix[:, : form.n_free])
        if sparse.issparse(form.matrix):
            from .sparse_system import SparseGram

            self._gram = SparseGram(form)
        else:
            self._gram = self._dense_gram  # type: ignore[assignment]

    def factor(self, theta: np.ndarray, diagonal: np.ndarray) -> None:
        form = self._form
        self._theta = theta
        weights = theta[form.points]
        self._block_theta = form.block_sums(weights)
        self._heaviest = np.zeros(len(form.totals), dtype=np.intp)
        places = np.flatnonzero(-weights == form.block_minima(-weights)[form.blocks])
        self._heaviest[form.blocks[places]] = places
        if not len(diagonal):
            return
        normal = self._gram(theta, self._heaviest)
        if (proximity := form.proximity) is not None:
            diagonal = diagonal + proximity.diagonal
            if proximity.factor.size:
                normal += proximity.factor @ proximity.factor.T
        normal[np.diag_indices_from(normal)] += diagonal
        self._cholesky = _cholesky(normal)
        if form.n_free:  # a Schur complement makes the free variables' equations exact
            self._solved_free = lapack.dpotrs(self._cholesky, self._free, lower=True)[0]
            self._schur = _cholesky(self._free.T @ self._solved_free, 1e-12)

    def solve(
        self, primal: np.ndarray, block: np.ndarray, dual: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        form, n_free = self._form, self._form.n_free
        dx, dv = self._eliminate(-dual, block)
        if not len(primal):
            return dx, primal, dv
        dy = lapack.dpotrs(self._cholesky, primal - form.matrix @ dx, lower=True)[0]
        if n_free:
            dx_free = lapack.dpotrs(self._schur, self._free.T @ dy - dual[:n_free], lower=True)[0]
            dy -= self._solved_free @ dx_free
        dx, dv = self._eliminate(form.transposed @ dy - dual, block)
        if n_free:
            dx[:n_free] += dx_free
        return dx, dy, dv

    def _eliminate(self, prices: np.ndarray, block: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """dx and dv for given ``A' dy - dual``, which is overwritten."""
        form = self._form
        in_blocks = prices[form.points]
        reference = in_blocks[self._heaviest]
        in_blocks -= reference[form.blocks]
        shift = (block - form.block_sums(self._theta[form.points] * in_blocks)) / self._block_theta
        in_blocks += shift[form.blocks]
        return self._theta * prices, shift - reference

    def _dense_gram(self, theta: np.ndarray, heaviest: np.ndarray) -> np.ndarray:
        form = self._form
        if not form.n_columns:
            return np.zeros((len(form.rhs), len(form.rhs)))
        columns = form.transposed.copy()
        points = columns[form.points]
        points -= points[heaviest][form.blocks]
        means = form.block_sums(points * theta[form.points, None]) / self._block_theta[:, None]
        points -= means[form.blocks]
        columns *= np.sqrt(theta)[:, None]
        return blas.dsyrk(1.0, columns.T, lower=True)


def _cholesky(matrix: np.ndarray, regularisation: float = 1e-15) -> np.ndarray:
    """The factor of a matrix's lower triangle, whose diagonal is raised until there is one."""
    diagonal = np.where(matrix.diagonal() > 0, matrix.diagonal(), 1e-100)
    while regularisation < 1e-3:
        matrix[np.diag_indices_from(matrix)] = diagonal * (1 + regularisation)
        factor, failure = lapack.dpotrf(matrix, lower=True, clean=False)
        if not failure:
            return factor
        regularisation *= 100
    raise np.linalg.LinAlgError("the normal equations are not positive definite")
