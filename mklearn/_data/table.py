"""Input data: an array or CSR matrix of numbers, or objects if its columns differ in kind."""

import numbers
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
from scipy import sparse
from sklearn.utils import check_array
from sklearn.utils.validation import validate_data

from .columns import first_not_numeric

Table = Any
_MOST_DENSIFIED = 32  # built-in kernels on this few sparse columns are faster on dense ones
_LAYOUT = (
    'With kernels="precomputed", X must have shape (n_samples, n_train, n_kernels), with the '
    "kernel axis last; mklearn.stack_kernels([K1, K2, ...]) builds it"
)


class _CellTypeError(TypeError, ValueError):
    """Text is a ValueError, and so this is too; scikit-learn has a TypeError for other objects."""


class NotNumericError(ValueError):
    """Its arguments are a message, and the columns of which one is at fault."""

    def __str__(self) -> str:
        return str(self.args[0])


@contextmanager
def naming_columns(estimator: Any, X: Table) -> Iterator[None]:
    """Name the column of X that a built-in kernel cannot take."""
    try:
        yield
    except NotNumericError as error:
        fault = first_not_numeric(X, error.args[1], getattr(estimator, "feature_names_in_", None))
        raise ValueError(f"{fault}. {_advice(estimator)} ({error})") from None


def _advice(estimator: Any) -> str:
    name = type(estimator).__name__
    others = "TabularMKLClassifier and TabularMKLRegressor"
    return f"{name} needs finite numbers there, while {others} take a table as it is"


def as_table(estimator: Any, X: Any, *, mixed: bool, reset: bool) -> Table:
    """Check X against the estimator.

    If `mixed`, integers and objects stay what they are, and each kernel checks its own columns.
    """
    if sparse.issparse(X):
        kinds = [np.float64, X.dtype] if mixed and X.dtype.kind in "iu" else np.float64
        return sparse.csr_array(
            validate_data(estimator, X, reset=reset, accept_sparse="csr", dtype=kinds)
        )
    if not mixed:
        try:
            return validate_data(estimator, X, reset=reset, dtype=np.float64)
        except (TypeError, ValueError) as error:
            if (fault := first_not_numeric(X, None, None)) is None:
                raise
            kind = _CellTypeError if isinstance(error, TypeError) else ValueError
            raise kind(f"{fault}. {_advice(estimator)} ({str(error).splitlines()[0]})") from None
    if hasattr(X, "iloc") and X.ndim == 2:
        table = X.to_numpy()
        if table.dtype.kind == "f" and any(each.kind in "iu" for each in X.dtypes):
            table = X.astype(object).to_numpy()  # a float holds only 53 bits of an id
    else:
        table = X if isinstance(X, np.ndarray) else np.array(X, dtype=object)
    table = check_array(table, dtype=None, ensure_all_finite=False, estimator=estimator)
    validate_data(estimator, X, reset=reset, skip_check_array=True)
    if table.dtype.kind in "iu":
        return table
    return table.astype(float if table.dtype.kind in "fb" else object, copy=False)


def dense(matrix: Any) -> Any:
    return matrix.toarray() if sparse.issparse(matrix) else matrix


def take(X: Table, columns: Sequence[int] | None) -> Table:
    """Some columns as floats, for a built-in kernel."""
    if columns is not None:
        X = X[:, list(columns)]
    if sparse.issparse(X):
        X = X.astype(float, copy=False)
        return X.toarray() if X.shape[1] <= _MOST_DENSIFIED else X
    try:
        X = np.asarray(X, dtype=float)
    except (TypeError, ValueError) as error:
        cause = f"only a callable kernel can take non-numeric columns: {error}"
        raise NotNumericError(cause, columns) from None
    if not np.isfinite(X).all():
        cause = "Input X contains NaN or infinity in a column that a kernel uses"
        raise NotNumericError(cause, columns)
    return X


def as_given(X: Table, columns: Sequence[int] | None) -> Table:
    """Some columns for a callable: 64-bit integers, floats or objects, and sparse if X is."""
    if columns is not None:
        X = X[:, list(columns)]
    if X.dtype == object:
        kinds = set(map(type, X.flat))
        if all(issubclass(kind, numbers.Integral) and kind is not bool for kind in kinds):
            for dtype in (np.int64, np.uint64):
                if np.iinfo(dtype).min <= X.min() and X.max() <= np.iinfo(dtype).max:
                    return X.astype(dtype)
            return X
        if not all(issubclass(kind, numbers.Real) for kind in kinds):
            return X
        if any(isinstance(v, numbers.Integral) and float(v) != int(v) for v in X.flat):
            return X
    if X.dtype.kind in "iu":  # products of narrow integers would overflow
        return X if X.dtype == np.uint64 else X.astype(np.int64, copy=False)
    return X if sparse.issparse(X) else take(X, None)


def squared_norms(X: Table) -> np.ndarray:
    return X.multiply(X).sum(axis=1) if sparse.issparse(X) else np.einsum("ij,ij->i", X, X)


def origin_of(X: Table) -> np.ndarray:
    """The mean row, exact in a constant column. Sparse columns that have zeros keep them."""
    if not sparse.issparse(X):
        return X[0] + (X - X[0]).mean(axis=0)
    origin = np.zeros(X.shape[1])
    full = np.bincount(X.indices, minlength=X.shape[1]) >= X.shape[0]
    origin[full] = origin_of(X[:, np.flatnonzero(full)].toarray())
    return origin


def shifted(X: Table, origin: np.ndarray) -> Table:
    if not sparse.issparse(X):
        return X - origin
    if not origin.any():
        return X
    return X - sparse.csr_array(np.ones((X.shape[0], 1))) @ sparse.csr_array(origin[None])


def variances(X: Table) -> np.ndarray:
    X = shifted(X, origin_of(X))
    if sparse.issparse(X):
        return np.maximum(X.multiply(X).mean(axis=0) - X.mean(axis=0) ** 2, 0.0)
    return X.var(axis=0)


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
