"""A linear program as arrays."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

INFINITE = 1e20  # HiGHS and the file formats take a bound of this size for none


@dataclass(frozen=True, eq=False, repr=False)
class LinearModel:
    """Optimise ``offset + costs @ x`` over ``row_lower <= matrix @ x <= row_upper`` and bounds.

    Scalars are broadcast, and every array is checked and copied.

    Parameters
    ----------
    costs : array of shape (n,)
    matrix : array or sparse matrix of shape (m, n)
        Kept as a `scipy.sparse.csc_array`.
    row_lower, row_upper : float or array of shape (m,)
    lower, upper : float or array of shape (n,), default=0 and inf
    integer : bool or array of shape (n,), default=False
    offset : float, default=0
    maximize : bool, default=False
    row_names, column_names : sequence of str, optional

    Examples
    --------
    >>> LinearModel([1, 2], [[1, 1]], row_lower=1, upper=5)
    LinearModel(1 rows, 2 columns, 0 integer)
    """

    costs: Any
    matrix: Any
    row_lower: Any = -np.inf
    row_upper: Any = np.inf
    lower: Any = 0.0
    upper: Any = np.inf
    integer: Any = False
    offset: float = 0.0
    maximize: bool = False
    row_names: Sequence[str] = ()
    column_names: Sequence[str] = ()

    def __post_init__(self) -> None:
        matrix = _checked_matrix(self.matrix)
        m, n = matrix.shape
        checked = {
            "matrix": matrix,
            "costs": _vector("costs", self.costs, n),
            "row_lower": _vector("row_lower", self.row_lower, m, -np.inf),
            "row_upper": _vector("row_upper", self.row_upper, m, np.inf),
            "lower": _vector("lower", self.lower, n, -np.inf),
            "upper": _vector("upper", self.upper, n, np.inf),
            "integer": _vector("integer", self.integer, n) != 0,
            "offset": float(_vector("offset", self.offset, 1)[0]),
            "row_names": _names("row_names", self.row_names, m),
            "column_names": _names("column_names", self.column_names, n),
        }
        for name, value in checked.items():
            object.__setattr__(self, name, value)

    def __repr__(self) -> str:
        m, n = self.matrix.shape
        return f"{type(self).__name__}({m} rows, {n} columns, {self.integer.sum()} integer)"


def _checked_matrix(given: Any) -> sparse.csc_array:
    given = given if sparse.issparse(given) else np.asarray(given, dtype=float)
    if given.ndim != 2:
        raise ValueError(f"matrix must have two dimensions, not shape {given.shape}")
    matrix = sparse.csc_array(given, dtype=float, copy=True)
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    if not (np.abs(matrix.data) < INFINITE).all():
        raise ValueError(f"matrix holds NaN or an entry of size {INFINITE:g} or more")
    return matrix


def _vector(name: str, given: Any, size: int, absent: float | None = None) -> np.ndarray:
    """`given` as `size` floats, of which only those that mean `absent` may be infinite."""
    values = np.array(given, dtype=float)
    if values.shape not in ((), (size,)):
        raise ValueError(f"{name} must have shape ({size},), not {values.shape}")
    values = np.full(size, values)
    wrong = ~(np.abs(values) < INFINITE)
    if absent is not None:
        unlimited = np.sign(absent) * values >= INFINITE
        values[unlimited] = absent
        wrong &= ~unlimited
    if wrong.any():
        raise ValueError(f"{name}[{wrong.argmax()}] cannot be {values[wrong.argmax()]}")
    return values


def _names(name: str, given: Sequence[str], size: int) -> tuple[str, ...]:
    if len(given) not in (0, size):
        raise ValueError(f"{name} must hold {size} names, not {len(given)}")
    return tuple(given)
