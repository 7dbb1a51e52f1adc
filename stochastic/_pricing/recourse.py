"""The second stage as arrays, and the cuts that its duals give.

A *point* is ``[1, *x]``, or ``[0, *x]`` for a direction. A *cut* is a vector whose product with
any point is at most the recourse cost there. *Values* are scenarios' random entries, a row each.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from .._modelling.model import Kind, Model

_DENSE_SIZE = 20_000  # up to here a dense product costs less than a sparse one's overhead
_ROUNDING = 1e-11  # of the terms of a reduced cost
_CELLS_PER_SCENARIO = 8  # up to here a table of weights by group and dual is the quicker sum


@dataclass(frozen=True, eq=False)
class Duals:
    """Dual solutions as cuts that hold in every scenario with the same W and q.

    Dual k's cut is ``fixed[k]``, plus ``gradients[k, j] * values[j]`` at entry j's position.
    """

    fixed: np.ndarray
    gradients: np.ndarray

    def __len__(self) -> int:
        return len(self.fixed)

    def __getitem__(self, index: Any) -> "Duals":
        return Duals(self.fixed[index], self.gradients[index])

    def __add__(self, other: "Duals") -> "Duals":
        return Duals(np.r_[self.fixed, other.fixed], np.r_[self.gradients, other.gradients])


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
        table = np.broadcast_to(base, (len(values), len(base)))
        if len(self):
            table = table.copy()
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
        self.linking = _compact(sparse.hstack([model.rhs[m:, None], -model.matrix[m:, :n]], "csr"))
        self._rows = _compact(sparse.hstack([self.matrix, -sparse.eye_array(self.n_rows)], "csr"))
        self._sizes = abs(self._rows)

        kinds, rows, columns = model.entries.T
        in_t = (kinds == Kind.MATRIX) & (columns < n)
        local = columns - n - m * (columns >= width)

        def part(chosen: np.ndarray) -> Part:
            return Part(np.flatnonzero(chosen), rows[chosen] - m, local[chosen])

        self.random_rhs = part(in_t | (kinds == Kind.RHS))
        self.random_matrix = part((kinds == Kind.MATRIX) & ~in_t)
        self.random_costs = part(kinds == Kind.COST)
        self.random_lower, self.random_upper = part(kinds == Kind.LOWER), part(kinds == Kind.UPPER)
        self.random_offset = part(kinds == Kind.OFFSET)
        self.positions = np.where(in_t, 1 + columns, 0)
        self._signs = np.where(in_t, -1.0, 1.0)[self.random_rhs.places]
        self._to_cut = _scatter(self.positions, 1 + n)
        self._to_rows = _scatter(self.random_rhs.rows, self.n_rows)
        self._to_columns = _scatter(self.random_matrix.columns, len(self.costs))

    def rhs_weights(self, point: np.ndarray) -> np.ndarray:
        """What a unit of each random entry of h and T adds to its row's right-hand side."""
        return self._signs * point[self.positions[self.random_rhs.places]]

    def rhs(self, point: np.ndarray, values: np.ndarray) -> np.ndarray:
        random = values[:, self.random_rhs.places] * self.rhs_weights(point)
        return self.linking @ point + random @ self._to_rows

    def bounds(self, point: np.ndarray, values: np.ndarray) -> list[np.ndarray]:
        """Each scenario's lower and upper bounds. Along a direction the finite ones are zero."""
        sides = (
            self.random_lower.filled(self.lower, values),
            self.random_upper.filled(self.upper, values),
        )
        return [side if point[0] else np.where(np.isinf(side), side, 0.0) for side in sides]

    def has_crossed_bounds(self, values: np.ndarray) -> np.ndarray:
        lower, upper = self.bounds(np.ones(1), values)
        return np.count_nonzero(lower > upper, axis=1) > 0

    def reduced_costs(self, duals: np.ndarray, values: np.ndarray, costs: Any) -> np.ndarray:
        reduced = costs - duals @ self._rows
        if part := self.random_matrix:
            reduced -= (duals[:, part.rows] * values[:, part.places]) @ self._to_columns
        return reduced

    def linearize(self, duals: np.ndarray, values: np.ndarray, *, rays: bool = False) -> Duals:
        """The cuts of row duals, or of rays, that were found in scenarios with these values."""
        costs = 0.0 if rays else self.random_costs.filled(self.costs, values)
        reduced = self.reduced_costs(duals, values, costs)
        # Rounding errors must not be multiplied by a huge bound.
        reduced[np.abs(reduced) <= _ROUNDING * (np.abs(duals) @ self._sizes)] = 0.0
        fixed, gradients = duals @ self.linking, np.zeros(values.shape)
        gradients[:, self.random_rhs.places] = duals[:, self.random_rhs.rows] * self._signs
        gradients[:, self.random_offset.places] = 0.0 if rays else 1.0
        for side, part, weights in (
            (self.lower, self.random_lower, np.maximum(reduced, 0.0)),
            (self.upper, self.random_upper, np.minimum(reduced, 0.0)),
        ):
            fixed[:, 0] += weights @ _finite(side)
            gradients[:, part.places] = weights[:, part.columns]
        return Duals(fixed, gradients)

    def cuts(self, duals: Duals, values: np.ndarray) -> np.ndarray:
        """The cut of each dual in the scenario beside it."""
        return duals.fixed + (duals.gradients * _finite(values)) @ self._to_cut

    def total_cuts(
        self, duals: Duals, labels: np.ndarray, values: np.ndarray, weights: sparse.csc_array
    ) -> np.ndarray:
        """Sums of the scenarios' cuts, each from the dual that its label names.

        `weights` has a row for each sum, and one entry in each scenario's column.
        """
        shape = weights.shape[0], len(duals)
        if shape[0] * shape[1] <= _CELLS_PER_SCENARIO * len(labels):
            cells = np.bincount(weights.indices * shape[1] + labels, weights.data, math.prod(shape))
            fixed = cells.reshape(shape) @ duals.fixed
        else:
            fixed = weights @ duals.fixed[labels]
        return fixed + (weights @ (duals.gradients[labels] * _finite(values))) @ self._to_cut

    def at_point(self, duals: Duals, point: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each dual's objective as an affine function of the values: constant and slopes."""
        return duals.fixed @ point, duals.gradients * point[self.positions]


def _finite(values: np.ndarray) -> np.ndarray:
    """Zero in place of absent bounds, whose multipliers are zero within HiGHS's tolerance."""
    absent = np.isinf(values)
    return np.where(absent, 0.0, values) if absent.any() else values


def _scatter(targets: np.ndarray, size: int) -> Any:
    """The matrix that adds each element of a row vector at its target."""
    count = len(targets)
    return _compact(sparse.csr_array((np.ones(count), (np.arange(count), targets)), (count, size)))


def _compact(matrix: Any) -> Any:
    is_small = matrix.shape[0] * matrix.shape[1] <= _DENSE_SIZE
    return matrix.toarray() if is_small else sparse.csr_array(matrix)
