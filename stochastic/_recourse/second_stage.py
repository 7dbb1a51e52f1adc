"""The second stage as arrays.

A *point* is ``[1, *x]``, or ``[0, *x]`` for a direction. A multiple of it has that multiple of y.
*Values* are scenarios' random entries, a row each.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from .._modelling.model import Kind, Model

CACHED_VALUES = 2**15  # are worked on at a time, so that they stay in the cache
_DENSE_SIZE = 20_000  # up to here a dense product costs less than a sparse one's overhead


@dataclass(frozen=True, eq=False)
class Part:
    """The random entries of one array: their places among the values, and in the array."""

    places: np.ndarray
    rows: np.ndarray
    columns: np.ndarray

    def __len__(self) -> int:
        return len(self.places)

    def filled(self, base: np.ndarray, values: np.ndarray) -> np.ndarray:
        """The vector `base` in each scenario."""
        if not len(self) and len(values) > 1:
            return np.broadcast_to(base, (len(values), len(base)))
        table = base[None].repeat(len(values), axis=0)
        table[:, self.columns] = values[:, self.places]
        return table


class Recourse:
    """Minimise ``costs @ z`` over ``z = (y, slack)`` in bounds with ``W y - slack = h - T x``."""

    def __init__(self, model: Model) -> None:
        m, n, width = model.m_first, model.n_first, len(model.costs)
        self.matrix = sparse.csc_array(model.matrix[m:, n:])
        self.n_rows, self.n_columns = self.matrix.shape
        self.costs = np.r_[model.costs[n:], np.zeros(self.n_rows)]
        self.lower = np.r_[model.lower[n:width], model.lower[width + m :]]
        self.upper = np.r_[model.upper[n:width], model.upper[width + m :]]
        self.linking = compact(sparse.hstack([model.rhs[m:, None], -model.matrix[m:, :n]], "csr"))
        self.is_integer = model.is_integer[n:]
        self._rows = compact(sparse.hstack([self.matrix, -sparse.eye_array(self.n_rows)], "csr"))

        kinds, rows, columns = model.entries.T
        in_t = (kinds == Kind.MATRIX) & (columns < n)
        local = columns - n - m * (columns >= width)

        def part(chosen: np.ndarray) -> Part:
            return Part(np.flatnonzero(chosen), rows[chosen] - m, local[chosen])

        self.random_rhs = part(in_t | (kinds == Kind.RHS))
        self.random_matrix = part((kinds == Kind.MATRIX) & ~in_t)
        self.random_costs = part(kinds == Kind.COST)
        self.random_lower, self.random_upper = part(kinds == Kind.LOWER), part(kinds == Kind.UPPER)
        self.has_random_bounds = bool(self.random_lower or self.random_upper)
        self.random_offset = part(kinds == Kind.OFFSET)
        # The entry of a point that each random entry of h and T multiplies, and with which sign.
        self.positions = np.where(in_t, 1 + columns, 0)[self.random_rhs.places]
        self.signs = np.where(in_t, -1.0, 1.0)[self.random_rhs.places]
        self.to_rows = scatter(self.random_rhs.rows, self.n_rows)
        self._varying, places = np.unique(self.random_matrix.columns, return_inverse=True)
        self._to_columns = scatter(places, len(self._varying))

    def rhs_weights(self, point: np.ndarray) -> np.ndarray:
        """What a unit of each random entry of h and T adds to its row's right-hand side."""
        return self.signs * point[self.positions]

    def rhs(self, point: np.ndarray, values: np.ndarray) -> np.ndarray:
        random = values[:, self.random_rhs.places] * self.rhs_weights(point)
        return self.linking @ point + random @ self.to_rows

    def bounds(self, point: np.ndarray, values: np.ndarray) -> list[np.ndarray]:
        """Each scenario's lower and upper bounds. Along a direction the finite ones are zero."""
        sides = (
            self.random_lower.filled(self.lower, values),
            self.random_upper.filled(self.upper, values),
        )
        if point[0] == 1:
            return list(sides)
        return [
            np.multiply(side, point[0], out=side.copy(), where=np.isfinite(side)) for side in sides
        ]

    def absent_bounds(self, values: np.ndarray) -> list[np.ndarray]:
        """Which lower and upper bounds each scenario lacks; one row for all if they are fixed."""
        sides = self.bounds(np.ones(1), values if self.has_random_bounds else values[:1])
        return [np.ascontiguousarray(np.isinf(side)) for side in sides]

    def has_crossed_bounds(self, values: np.ndarray) -> np.ndarray:
        if not self.has_random_bounds:
            return np.full(len(values), (self.lower > self.upper).any())
        lower, upper = self.bounds(np.ones(1), values)
        return np.count_nonzero(lower > upper, axis=1) > 0

    def reduced_costs(self, duals: np.ndarray, values: np.ndarray, costs: Any) -> np.ndarray:
        reduced = costs - duals @ self._rows
        if part := self.random_matrix:
            random = duals[:, part.rows] * values[:, part.places]
            reduced[:, self._varying] -= random @ self._to_columns
        return reduced

    def technology_in(self, values: np.ndarray) -> sparse.csc_array:
        """T in one scenario."""
        part = self.random_rhs
        entries = self.signs * values[part.places], (part.rows, self.positions)
        linking = sparse.csc_array(self.linking) + sparse.csc_array(entries, self.linking.shape)
        return -linking[:, 1:]

    def matrix_in(self, values: np.ndarray) -> sparse.csc_array:
        """W in one scenario."""
        if not (part := self.random_matrix):
            return self.matrix
        entries = values[part.places], (part.rows, part.columns)
        return self.matrix + sparse.csc_array(entries, self.matrix.shape)


def scatter(targets: np.ndarray, size: int) -> Any:
    """The matrix that adds each element of a row vector at its target."""
    count = len(targets)
    return compact(sparse.csr_array((np.ones(count), (np.arange(count), targets)), (count, size)))


def compact(matrix: Any) -> Any:
    is_small = matrix.shape[0] * matrix.shape[1] <= _DENSE_SIZE
    return matrix.toarray() if is_small else sparse.csr_array(matrix)
