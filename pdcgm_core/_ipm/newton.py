"""Newton directions for a form, refined until they meet its equations."""

from typing import NamedTuple

import numpy as np

from .column_system import ColumnSystem
from .form import Form
from .row_system import RowSystem


class Direction(NamedTuple):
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
        free_theta = form.sizes[:n_free] ** 2 / mu
        self._theta = np.concatenate([free_theta, self._x / z])
        self._system.factor(self._theta[:n], form.unit_sums(self._theta[n:]))

    def direction(self, residuals: Residuals, products: np.ndarray) -> Direction:
        """The step that removes the residuals and changes each ``x * z`` by `products`."""
        form, n_free, n = self._form, self._form.n_free, self._form.n_columns
        shift = products / self._x
        dual = residuals.dual.copy()
        dual[n_free:] -= shift
        primal = residuals.primal + form.unit_sums(form.unit_signs * self._theta[n:] * dual[n:])
        dx, dy, dv = self._system.solve(primal, residuals.block, dual[:n])
        units = self._theta[n:] * (form.unit_signs * dy[form.unit_rows] - dual[n:])
        dx = np.concatenate([dx, units])
        return Direction(dx, dy, dv, shift - dx[n_free:] / self._theta[n_free:])

    def refine(self, step: Direction, residuals: Residuals, allowed: Residuals) -> Direction:
        """Correct a direction for rounding and regularisation, while that helps."""
        best, least = step, np.inf
        for _ in range(4):
            errors = self._errors(step, residuals)
            size = excess(errors, allowed)
            if not size < least:
                break
            best, least = step, size
            if size <= 0.3:
                break
            correction = self.direction(errors, np.zeros(len(self._x)))
            step = Direction(*map(np.add, step, correction))
        return best

    def _errors(self, step: Direction, residuals: Residuals) -> Residuals:
        form = self._form
        primal = residuals.primal - form.times(step.x)
        if form.proximity is not None:
            primal -= form.proximity.pull(step.y)
        dual = residuals.dual - form.prices(step.y, step.v)
        dual[form.n_free :] -= step.z
        return Residuals(primal, residuals.block - form.block_sums(step.x[form.points]), dual)


def excess(residuals: Residuals, allowed: Residuals) -> float:
    """The largest residual, as a multiple of what is allowed."""
    return float(np.abs(np.concatenate(residuals) / np.concatenate(allowed)).max(initial=0.0))
