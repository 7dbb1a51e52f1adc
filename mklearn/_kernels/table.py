"""Input data: a float array, a CSR matrix, or an object array if some columns are not numeric."""

import numbers
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import sparse
from sklearn.utils import check_array
from sklearn.utils.validation import validate_data

Table = Any
_LAYOUT = (
    'With kernels="precomputed", X must have shape (n_samples, n_train, n_kernels), with the '
    "kernel axis last; mklearn.stack_kernels([K1, K2, ...]) builds it"
)


def as_table(estimator: Any, X: Any, *, mixed: bool, reset: bool) -> Table:
    """Check X against the estimator. If `mixed`, each kernel checks its own columns later."""
    if not mixed or sparse.issparse(X):
        X = validate_data(estimator, X, reset=reset, accept_sparse="csr", dtype=np.float64)
        return sparse.csr_array(X) if sparse.issparse(X) else X
    if hasattr(X, "iloc"):
        table = X.to_numpy()
    else:
        table = X if isinstance(X, np.ndarray) else np.array(X, dtype=object)
    table = check_array(table, dtype=None, ensure_all_finite=False, estimator=estimator)
    validate_data(estimator, X, reset=reset, skip_check_array=True)
    return table.astype(float if table.dtype.kind in "fiub" else object, copy=False)


def dense(matrix: Any) -> Any:
    return matrix.toarray() if sparse.issparse(matrix) else matrix


def take(X: Table, columns: Sequence[int] | None, *, numeric: bool = True) -> Table:
    """Some columns, as floats if they are numbers or must be."""
    if columns is not None:
        X = X[:, list(columns)]
    if sparse.issparse(X):
        return X.toarray() if X.shape[1] <= 32 else X
    if X.dtype == object and not numeric and not all(isinstance(v, numbers.Real) for v in X.flat):
        return X
    try:
        X = np.asarray(X, dtype=float)
    except (TypeError, ValueError) as error:
        raise ValueError(f"only a callable kernel can take non-numeric columns: {error}") from None
    if not np.isfinite(X).all():
        raise ValueError("Input X contains NaN or infinity in a column that a kernel uses")
    return X


def stack_kernels(matrices: Any) -> np.ndarray:
    """Stack kernel matrices into the X of ``kernels="precomputed"``.

    Parameters
    ----------
    matrices : sequence of array-like of shape (n_samples, n_train)

    Returns
    -------
    ndarray of shape (n_samples, n_train, n_kernels)

    Examples
    --------
    >>> stack_kernels([np.eye(5), np.ones((5, 5))]).shape
    (5, 5, 2)
    """
    arrays = [m.toarray() if sparse.issparse(m) else np.asarray(m, dtype=float) for m in matrices]
    shapes = sorted({array.shape for array in arrays})
    if len(shapes) != 1 or len(shapes[0]) != 2:
        raise ValueError(f"the kernels must be matrices of one shape, not of {shapes}")
    return np.stack(arrays, axis=-1)


def as_stack(X: Any, n_train: int | None = None, n_kernels: int | None = None) -> np.ndarray:
    """Check precomputed kernels: square for fitting, or else of the given sizes."""
    shape = np.shape(X)
    fitting = n_kernels is None
    if len(shape) == 3:
        expected = (shape[0], shape[2]) if fitting else (n_train or shape[1], n_kernels)
        if shape[1:] == expected:
            return check_array(X, allow_nd=True, dtype=[np.float64, np.float32], input_name="X")
    wanted = "(n_train, n_train, n_kernels)" if fitting else f"(n_samples, {n_train}, {n_kernels})"
    raise ValueError(f"{_LAYOUT}. Expected {wanted}, got {shape}.")
