"""The description of a master problem."""

import copy
import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from .labels import Axis, first_labels, matrix_axes
from .matrices import as_matrix, as_vector


class Variables:
    """Master-only columns: variables that belong to no block and are never generated.

    Parameters
    ----------
    costs : array-like of shape (n_variables,)
    matrix : array-like or sparse matrix of shape (n_rows, n_variables)
    lower, upper : float or array-like, default=0 and infinity
    """

    _labels: Sequence[Any] = ()  # of the rows, from pandas
    _column_labels: Sequence[Any] = ()

    def __init__(self, costs: Any, matrix: Any, lower: Any = 0.0, upper: Any = math.inf) -> None:
        self._labels = first_labels(matrix)
        matrix, _, columns = matrix_axes(matrix)
        costs, lower, upper = map(columns.align, ("costs", "lower", "upper"), (costs, lower, upper))
        self._column_labels = columns.labels
        self.matrix = as_matrix(matrix, "the variables' matrix")
        count = self.matrix.shape[1]
        self.costs = as_vector(costs, count, "the variables' costs")
        self.lower, self.upper = _interval(lower, upper, count, "variable")

    def __len__(self) -> int:
        return len(self.costs)


class Master:
    """A master problem, without the columns that an oracle will generate::

        minimise    offset + costs @ weights
        subject to  row_lower <= matrix @ weights <= row_upper
                    the weights of block k's points sum to multiplicity[k]
                    weights >= 0

    Parameters
    ----------
    row_lower, row_upper : array-like of shape (n_rows,)
        The limits of the linking rows, infinite where there is none. One may be a scalar. If they
        are pandas Series, then Series and DataFrames among columns and duals are matched by label.
    multiplicity : array-like of shape (n_blocks,), default=(1.0,)
        How many identical copies each block has. ``()`` means no convexity row: every column is
        then a ray.
    variables : Variables, optional
        Master-only columns.
    maximize : bool, default=False
    offset : float, default=0.0
    lazy_rows : bool, default=False
        Hold only the rows that are violated or nearly tight. Pays when most are slack.
    penalty : float, optional
        A first guess of the largest dual's magnitude. It affects speed alone: the solver raises
        it as needed. Infinity promises that the first columns make the master feasible.
    """

    _labels: Sequence[Any] = ()  # of the rows, from pandas
    _block_labels: Sequence[Any] = ()

    def __init__(
        self,
        row_lower: Any,
        row_upper: Any,
        *,
        multiplicity: Any = (1.0,),
        variables: Variables | None = None,
        maximize: bool = False,
        offset: float = 0.0,
        lazy_rows: bool = False,
        penalty: float | None = None,
    ) -> None:
        self._labels = first_labels(row_lower, row_upper)
        self._block_labels = first_labels(multiplicity)
        # Columns name their rows and blocks by position, which a shuffled index puts in doubt.
        Axis("the master's rows", fixed=True).order("the limits", self._labels)
        Axis("the blocks", fixed=True).order("multiplicity", self._block_labels)
        row_lower = self._by_row(row_lower, "row_lower")
        row_upper = self._by_row(row_upper, "row_upper")
        self.n_rows = np.size(row_lower) if np.ndim(row_lower) else np.size(row_upper)
        self.row_lower, self.row_upper = _interval(row_lower, row_upper, self.n_rows, "row")
        self.n_blocks = np.size(multiplicity)
        self.multiplicity = as_vector(multiplicity, self.n_blocks, "multiplicity")
        self.variables = variables or Variables([], np.zeros((self.n_rows, 0)))
        self.maximize = maximize
        self.offset = float(as_vector(offset, 1, "offset")[0])
        self.lazy_rows = lazy_rows
        self.penalty = penalty
        if (self.multiplicity <= 0).any():
            raise ValueError("every multiplicity must be positive")
        if (height := self.variables.matrix.shape[0]) != self.n_rows:
            raise ValueError(f"the variables have {height} rows, but the master has {self.n_rows}")
        if penalty is not None and not penalty > 0:
            raise ValueError(f"penalty must be positive, not {penalty!r}")
        if self.variables._labels:
            order = self._rows.order("the variables' matrix", self.variables._labels)
            self.variables = own = copy.copy(self.variables)
            own.matrix, own._labels = own.matrix[order], self._labels

    def _by_row(self, values: Any, what: str) -> Any:
        """A Series in the order of the rows, and anything else as it is."""
        return self._rows.align(what, values)

    @cached_property
    def _rows(self) -> Axis:
        """It lasts, so that columns are compared with earlier ones if the limits have no labels."""
        return Axis("the master's rows", names=self._labels, fixed=True)

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_rows"}


def _interval(lower: Any, upper: Any, count: int, what: str) -> tuple[np.ndarray, np.ndarray]:
    lower = as_vector(lower, count, f"the {what}s' lower limit", finite=False)
    upper = as_vector(upper, count, f"the {what}s' upper limit", finite=False)
    for index in np.flatnonzero((lower > upper) | (lower == np.inf) | (upper == -np.inf)):
        raise ValueError(f"{what} {index} has the empty range [{lower[index]}, {upper[index]}]")
    return lower, upper
