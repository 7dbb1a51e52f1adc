"""Newton directions for a form, refined until they meet its equations."""

from typing import NamedTuple

import numpy as np

from .column_system import ColumnSystem
from .form import Form
from .row_system import RowSystem
from .tiered import tiered

_MAX_REFINEMENTS = 4
_REFINED = 0.3  # of the allowed residuals, which leaves room for the step's own rounding


class Direction(NamedTuple):
    """Values of all primal and dual variables, or their changes."""

    x: np.ndarray
    y: np.ndarray
    v: np.ndarray
    z: np.ndarray


class Residuals(NamedTuple):
    primal: np.ndarray
    block: np.ndarray
    dual: np.ndarray


class Newton:
    """Folds the unit columns into a diagonal, and leaves the rest to a linear-system back end."""

    def __init__(self, form: Form) -> None:
        self._form = form
        self._system = ColumnSystem(form) if ColumnSystem.suits(form) else RowSystem(form)

    def factor(self, x: np.ndarray, z: np.ndarray, mu: float) -> None:
        form, n_free, n = self._form, self._form.n_free, self._form.n_columns
        self._x = x[n_free:]
        self._theta = self._x / z
        if n_free:
            self._theta = np.concatenate([form.sizes[:n_free] ** 2 / mu, self._theta])
        self._system.factor(self._theta[:n], form.unit_sums(self._theta[n:]))

    def direction(self, residuals: Residuals, products: np.ndarray) -> Direction:
        """The step that removes the residuals and changes each ``x * z`` by `products`."""
        form, theta = self._form, self._theta
        shift, primal, dual = products / self._x, residuals.primal.copy(), residuals.dual.copy()
        _fold_units(dual, primal, shift, theta, form.unit_rows, form.unit_signs)
        of_columns, dy, dv = self._system.solve(primal, residuals.block, dual[: form.n_columns])
        _unfold_units(dual, shift, of_columns, dy, theta, form.unit_rows, form.unit_signs)
        return Direction(dual, dy, dv, shift)

    def refine(self, step: Direction, residuals: Residuals, allowed: Residuals) -> Direction:
        """Correct a direction for rounding and regularisation, while that helps."""
        best, least = step, np.inf
        for _ in range(_MAX_REFINEMENTS):
            errors = remaining(self._form, residuals, step)
            if self._form.proximity is not None:
                errors.primal[:] -= self._form.proximity.pull(step.y)
            size = excess(errors, allowed)
            if not size < least:
                break
            best, least = step, size
            if size <= _REFINED:
                break
            correction = self.direction(errors, np.zeros(len(self._x)))
            step = Direction(*map(np.add, step, correction))
        return best


def remaining(form: Form, wanted: Residuals, values: Direction) -> Residuals:
    """What is left of the `wanted` right-hand sides of the form's linear equations."""
    x, y, v, z = values
    primal, block = wanted.primal - form.matrix @ x[: form.n_columns], wanted.block.copy()
    dual = wanted.dual.copy()
    dual[: form.n_columns] -= y @ form.matrix
    _subtract_structure(
        dual, primal, block, x, y, v, z, form.edges, form.unit_rows, form.unit_signs
    )
    return Residuals(primal, block, dual)


def excess(residuals: Residuals, allowed: Residuals) -> float:
    """The largest residual, as a multiple of what is allowed."""
    return float(np.abs(np.concatenate(residuals) / np.concatenate(allowed)).max(initial=0.0))


@tiered
def _fold_units(
    dual: np.ndarray,
    primal: np.ndarray,
    shift: np.ndarray,
    theta: np.ndarray,
    unit_rows: np.ndarray,
    unit_signs: np.ndarray,
) -> None:
    """Eliminate dz, and then the unit columns' dx, from the right-hand sides."""
    n_free, n = len(dual) - len(shift), len(dual) - len(unit_rows)
    for j in range(len(shift)):
        dual[n_free + j] -= shift[j]
    for k in range(len(unit_rows)):
        primal[unit_rows[k]] += unit_signs[k] * theta[n + k] * dual[n + k]


@tiered
def _unfold_units(
    dual: np.ndarray,
    shift: np.ndarray,
    of_columns: np.ndarray,
    dy: np.ndarray,
    theta: np.ndarray,
    unit_rows: np.ndarray,
    unit_signs: np.ndarray,
) -> None:
    """Overwrite `dual` with dx and `shift` with dz."""
    n_free, n = len(dual) - len(shift), len(of_columns)
    for j in range(n):
        dual[j] = of_columns[j]
    for k in range(len(unit_rows)):
        dual[n + k] = theta[n + k] * (unit_signs[k] * dy[unit_rows[k]] - dual[n + k])
    for j in range(len(shift)):
        shift[j] -= dual[n_free + j] / theta[n_free + j]


@tiered
def _subtract_structure(
    dual: np.ndarray,
    primal: np.ndarray,
    block: np.ndarray,
    x: np.ndarray,
    y: np.ndarray,
    v: np.ndarray,
    z: np.ndarray,
    edges: np.ndarray,
    unit_rows: np.ndarray,
    unit_signs: np.ndarray,
) -> None:
    """Take off the terms of the convexity rows, the unit columns and the dual slacks."""
    n_free, n = len(dual) - len(z), edges[-1]
    for k in range(len(block)):
        for j in range(edges[k], edges[k + 1]):
            block[k] -= x[j]
            dual[j] -= v[k]
    for k in range(len(unit_rows)):
        primal[unit_rows[k]] -= unit_signs[k] * x[n + k]
        dual[n + k] -= unit_signs[k] * y[unit_rows[k]]
    for j in range(len(z)):
        dual[n_free + j] -= z[j]
