"""The normal matrix of the linking rows, built and factored densely or sparsely.

It is the sum over the columns a of ``theta * (a - mean)(a - mean)'``, plus a diagonal. The mean is
the theta-weighted one of a's block, and zero for a column in no block. Each column is first taken
relative to its block's heaviest, which is sparse and avoids cancellation.
"""

from typing import Protocol

import numpy as np
from scipy import sparse
from scipy.linalg import blas, lapack
from scipy.sparse.linalg import splu

from .compressed import Compressed
from .form import Form

MAX_DENSE_ROWS = 30_000  # the matrix then takes 7 GB
_LEAST_SPARSE_ROWS = 700  # with fewer, a dense factorisation costs less than sparse set-up
_SPARSE_SHARE = 0.08  # of the matrix and of its factor: fuller ones are quicker in LAPACK
_LEAST_REGULARISATION, _MOST_REGULARISATION = 1e-15, 1e-3  # of the diagonal
_EMPTY_ROW = 1e-100  # the diagonal of a row that has no entry


class Factor(Protocol):
    def solve(self, rhs: np.ndarray) -> np.ndarray: ...


def normal_equations(form: Form) -> "DenseNormal | SparseNormal":
    return SparseNormal(form) if SparseNormal.suits(form) else DenseNormal(form)


class DenseFactor:
    """The Cholesky factor of a lower triangle, whose diagonal is raised until there is one."""

    def __init__(self, matrix: np.ndarray, regularisation: float = _LEAST_REGULARISATION) -> None:
        in_place = np.einsum("ii->i", matrix)
        diagonal = np.maximum(in_place, _EMPTY_ROW)
        while regularisation < _MOST_REGULARISATION:
            in_place[:] = diagonal * (1 + regularisation)
            self._lower, failure = lapack.dpotrf(matrix, 1, 0)
            if not failure:
                return
            regularisation *= 100
        raise np.linalg.LinAlgError("the normal equations are not positive definite")

    def solve(self, rhs: np.ndarray) -> np.ndarray:
        if rhs.ndim > 1:
            return lapack.dpotrs(self._lower, rhs, lower=True)[0]
        half = blas.dtrsv(self._lower, rhs, lower=1)
        return blas.dtrsv(self._lower, half, lower=1, trans=1, overwrite_x=1)


class DenseNormal:
    def __init__(self, form: Form) -> None:
        if (height := len(form.rhs)) > MAX_DENSE_ROWS:
            raise ValueError(f"{height:,} linking rows exceed the limit of {MAX_DENSE_ROWS:,}")
        self._form = form

    def factor(
        self, theta: np.ndarray, heaviest: np.ndarray, sums: np.ndarray, diagonal: np.ndarray
    ) -> Factor:
        form = self._form
        if isinstance(form.matrix, Compressed):
            from .sparse_gram import sparse_gram

            normal = sparse_gram(form.matrix, theta, form.edges, heaviest)
        else:
            normal = self._dense_gram(theta, heaviest, sums)
        if (proximity := form.proximity) is not None:
            diagonal = diagonal + proximity.diagonal
            if proximity.factor.size:
                normal += proximity.factor @ proximity.factor.T
        np.einsum("ii->i", normal)[:] += diagonal
        return DenseFactor(normal)

    def _dense_gram(self, theta: np.ndarray, heaviest: np.ndarray, sums: np.ndarray) -> np.ndarray:
        form = self._form
        if not form.n_columns:
            return np.zeros((len(form.rhs), len(form.rhs)))
        columns = form.matrix.T.copy()
        if len(sums):
            points = columns[form.points]
            points -= columns[heaviest][form.blocks]
            means = form.block_sums(points * theta[form.points, None]) / sums[:, None]
            points -= means[form.blocks]
        columns *= np.sqrt(theta)[:, None]
        return blas.dsyrk(1.0, columns.T, lower=True)


class SparseNormal:
    """For many rows, of which each block touches few. It turns dense if its factor fills in."""

    def __init__(self, form: Form) -> None:
        self._form, self._matrix = form, form.matrix.tocsc()
        self._dense: DenseNormal | None = None

    @staticmethod
    def suits(form: Form) -> bool:
        matrix, height = form.matrix, len(form.rhs)
        if height < _LEAST_SPARSE_ROWS or not isinstance(matrix, Compressed):
            return False
        if form.proximity is not None and form.proximity.factor.size:
            return False
        # Each block fills the square of the rows that it touches, and has at least its first's.
        lengths = np.diff(matrix.indptr).astype(float)
        alone, room = (lengths[: form.first_point] ** 2).sum(), _SPARSE_SHARE * height**2
        if alone + (lengths[form.edges[:-1]] ** 2).sum() > room:
            return False
        starts = matrix.indptr[form.edges]
        rows = matrix.indices[starts[0] :].copy()
        merged = np.ones(len(rows)), rows, starts - starts[0]
        by_block = sparse.csc_array(merged, shape=(height, len(form.totals)))
        by_block.sum_duplicates()
        return bool(alone + (np.diff(by_block.indptr).astype(float) ** 2).sum() <= room)

    def factor(
        self, theta: np.ndarray, heaviest: np.ndarray, sums: np.ndarray, diagonal: np.ndarray
    ) -> Factor:
        if self._dense is not None:
            return self._dense.factor(theta, heaviest, sums, diagonal)
        form, n = self._form, self._form.n_columns
        points = np.arange(form.first_point, n)
        members = sparse.csc_array((np.ones(len(points)), (form.blocks, points)), (len(sums), n))
        differences = self._matrix - self._matrix[:, heaviest] @ members
        weighted = differences @ sparse.diags_array(theta)
        totals = weighted @ members.T
        normal = weighted @ differences.T - totals @ sparse.diags_array(1 / sums) @ totals.T
        if form.proximity is not None:
            diagonal = diagonal + form.proximity.diagonal
        diagonal = diagonal + _EMPTY_ROW + _LEAST_REGULARISATION * np.abs(normal.diagonal())
        try:
            factor = splu(
                sparse.csc_array(normal + sparse.diags_array(diagonal)),
                permc_spec="MMD_AT_PLUS_A",
                diag_pivot_thresh=0.0,
                options={"SymmetricMode": True},
            )
        except RuntimeError as error:
            raise np.linalg.LinAlgError("the normal equations are singular") from error
        if len(diagonal) <= MAX_DENSE_ROWS and factor.nnz > 2 * _SPARSE_SHARE * len(diagonal) ** 2:
            self._dense = DenseNormal(form)
        return factor
