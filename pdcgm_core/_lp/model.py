"""A linear program as arrays."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import highspy
import numpy as np
from scipy import sparse

from .._terms.labels import Axis, matrix_axes

INFINITE = 1e20  # HiGHS and the file formats take a bound of this size for none

_ROW_VECTORS = ("row_lower", "row_upper")
_COLUMN_VECTORS = ("costs", "lower", "upper", "integer")
_NO_LIMIT = {"row_lower": -np.inf, "row_upper": np.inf, "lower": -np.inf, "upper": np.inf}


@dataclass(frozen=True, eq=False, repr=False)
class LinearModel:
    """Optimise ``offset + costs @ x`` over ``row_lower <= matrix @ x <= row_upper`` and bounds.

    Scalars are broadcast, and every array is checked and copied. A pandas Series is matched by
    label to a DataFrame `matrix`, or else to the names.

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

    Attributes
    ----------
    row_labels, column_labels : tuple
        The labels of the pandas objects that the model was made from, if they had any.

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

    # No fields, since a copy with other arrays must not inherit them.
    row_labels = column_labels = tuple[Any, ...]()

    def __post_init__(self) -> None:
        row_names = _names("row_names", self.row_names, Axis.index_of(self.matrix))
        column_names = _names("column_names", self.column_names, Axis.index_of(self.matrix, 1))
        matrix, rows, columns = matrix_axes(self.matrix, row_names, column_names)
        matrix = _checked_matrix(matrix)
        m, n = matrix.shape
        for name, names, size in ("row_names", row_names, m), ("column_names", column_names, n):
            if len(names) not in (0, size):
                raise ValueError(f"{name} must hold {size} names, not {len(names)}")
        checked = {
            "matrix": matrix,
            "row_names": row_names,
            "column_names": column_names,
            "offset": float(_vector("offset", self.offset, 1)[0]),
            **self._vectors(_ROW_VECTORS, m, rows),
            **self._vectors(_COLUMN_VECTORS, n, columns),
            "row_labels": tuple(rows.labels),
            "column_labels": tuple(columns.labels),
        }
        checked["integer"] = _flags(checked["integer"])
        if self.maximize not in (False, True):
            raise ValueError(f"maximize must be True or False, not {self.maximize!r}")
        for name, value in checked.items():
            object.__setattr__(self, name, value)

    def _vectors(self, fields: Sequence[str], size: int, axis: Axis) -> dict[str, Any]:
        return {name: _vector(name, axis.align(name, getattr(self, name)), size) for name in fields}

    def _axes(self) -> tuple[Axis, Axis]:
        """For further arrays over the rows and over the columns."""
        rows, columns = self.row_labels or None, self.column_labels or None
        return (
            Axis("the rows", rows, names=self.row_names, fixed=True, strict=True),
            Axis("the columns", columns, names=self.column_names, fixed=True, strict=True),
        )

    @staticmethod
    def from_highs(highs: highspy.Highs) -> "LinearModel":
        """A copy of the model that a `highspy.Highs` holds.

        Where only some rows or columns have names, the others are called r0, r1, ... and c0,
        c1, ... by their place.

        Examples
        --------
        >>> highs = highspy.Highs()
        >>> highs.silent()
        >>> row = highs.addConstr(highs.addVariable(name="x") + highs.addBinary(name="open") >= 1)
        >>> LinearModel.from_highs(highs).column_names
        ('x', 'open')
        """
        if not isinstance(highs, highspy.Highs):
            raise TypeError(f"highs must be a highspy.Highs, not {type(highs).__name__}")
        if highs.getHessianNumNz() or highs.getNumLinearObjectives():
            raise ValueError("the model must have a single linear objective")
        lp, kinds = highs.getLp(), highspy.HighsVarType
        if any(kind in (kinds.kSemiContinuous, kinds.kSemiInteger) for kind in lp.integrality_):
            raise ValueError("a semi-continuous column is not supported")
        stored = lp.a_matrix_
        by_column = stored.format_ == highspy.MatrixFormat.kColwise
        layout = sparse.csc_array if by_column else sparse.csr_array
        return LinearModel(
            lp.col_cost_,
            layout((stored.value_, stored.index_, stored.start_), shape=(lp.num_row_, lp.num_col_)),
            lp.row_lower_,
            lp.row_upper_,
            lp.col_lower_,
            lp.col_upper_,
            [kind != kinds.kContinuous for kind in lp.integrality_] or False,
            lp.offset_,
            lp.sense_ == highspy.ObjSense.kMaximize,
            _completed(lp.row_names_, lp.num_row_, "r"),
            _completed(lp.col_names_, lp.num_col_, "c"),
        )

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


def _vector(name: str, given: Any, size: int) -> np.ndarray:
    """`given` as `size` floats, of which only those that mean no limit may be infinite."""
    absent, advice = _NO_LIMIT.get(name), ""
    if absent is not None:
        advice = f": it takes one side's limits, with {absent} for none, not (low, high) pairs"
    try:
        values = np.array(given, dtype=float)
    except (TypeError, ValueError):
        raise ValueError(f"{name} must be a number or {size} numbers{advice}") from None
    if values.shape not in ((), (size,)):
        raise ValueError(f"{name} must have shape ({size},), not {values.shape}{advice}")
    values = np.full(size, values)
    wrong = ~(np.abs(values) < INFINITE)
    if absent is not None:
        unlimited = np.sign(absent) * values >= INFINITE
        values[unlimited] = absent
        wrong &= ~unlimited
    if wrong.any():
        raise ValueError(f"{name}[{wrong.argmax()}] cannot be {values[wrong.argmax()]}{advice}")
    return values


def _flags(integer: np.ndarray) -> np.ndarray:
    # Other numbers are a list of columns, or SciPy's code for a semi-continuous one.
    if (wrong := (integer != 0) & (integer != 1)).any():
        raise ValueError(f"integer must hold True or False, not {integer[wrong.argmax()]:g}")
    return integer != 0


def _names(name: str, given: Sequence[str], labels: Any) -> tuple[str, ...]:
    """`labels` are those of the matrix, if it is a DataFrame."""
    if Axis.index_of(given) is not None:
        given = Axis("the matrix", names=labels, fixed=True).align(name, given)
    names = tuple(given)
    if labels is not None and set(names) == set(labels) and names != tuple(labels):
        raise ValueError(f"{name} holds the labels of the matrix in another order")
    return names


def _completed(names: list[str], size: int, prefix: str) -> list[str]:
    if not any(names):
        return []
    padded = names + [""] * (size - len(names))
    return with_default_names(padded, [f"{prefix}{place}" for place in range(size)])


def with_default_names(names: Sequence[str], defaults: Sequence[str]) -> list[str]:
    """`names` with each empty one replaced by its default, lengthened until it is no other's."""
    taken, filled = set(names), []
    for name, default in zip(names, defaults, strict=True):
        while not name and default in taken:
            default += "_"
        filled.append(name or default)
    return filled
