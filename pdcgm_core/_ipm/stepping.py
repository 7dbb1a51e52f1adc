"""One step of Mehrotra's predictor-corrector, with Gondzio's correctors."""

from typing import NamedTuple

import numpy as np

from .form import Form
from .newton import Direction, Newton, Residuals
from .tiered import tiered

_TO_BOUNDARY = 0.99
_TRUSTED_LENGTH = 0.2  # after a shorter predictor, its second-order term is mostly noise

# A corrector costs a solve, which is little beside the factorisation of many rows.
_MANY_ROWS, _MOST_CORRECTORS = 300, 3
_LONG_ENOUGH = 0.9
_STRETCH, _REACH = 1.5, 0.2  # a corrector aims at this multiple of a step, plus this
_LOW, _HIGH = 0.3, 3.0  # times the target: products outside are pulled in
_LEAST_GAIN = 1.01

_LEAST_PRODUCT = 0.02  # of the mean: a smaller one would block the next steps
_BACK_OFF, _MOST_BACK_OFFS = 0.95, 3


class _Move(NamedTuple):
    direction: Direction
    primal: float
    dual: float

    @property
    def length(self) -> float:
        return min(self.primal, self.dual)


class Stepper:
    def __init__(self, form: Form, newton: Newton) -> None:
        self._newton, self._n_free = newton, form.n_free
        self._n_correctors = _MOST_CORRECTORS if len(form.rhs) > _MANY_ROWS else 1
        self._is_tied = form.proximity is not None  # the primal residual then depends on the duals

    def step(
        self,
        at: Direction,
        products: np.ndarray,
        floor: float,
        residuals: Residuals,
        allowed: Residuals | None,
    ) -> tuple[Direction, float]:
        """The next iterate on the way to μ = `floor`, and the step's length.

        With `allowed` residuals, the direction is refined until it meets them.
        """
        newton = self._newton
        self._x, self._z = at.x[self._n_free :], at.z
        mu = products.sum() / len(products)
        newton.factor(at.x, at.z, mu)
        target, change = floor, floor - products
        move = self._longest(newton.direction(residuals, change))
        if move.length < 1:
            reached = self._mean_and_least_product(*move)[0]
            target = max(floor, mu * max(min(reached / mu, 1.0), 1 - move.length) ** 3)
            trust = min(1.0, move.length / _TRUSTED_LENGTH)
            change = target - products - trust * move.direction.x[self._n_free :] * move.direction.z
            move = self._longest(newton.direction(residuals, change))
            move = self._corrected(move, residuals, change, target)
        if allowed is not None:
            move = self._longest(newton.refine(move.direction, residuals, allowed))
        step, primal, dual = move
        for _ in range(_MOST_BACK_OFFS):
            mean, least = self._mean_and_least_product(step, primal, dual)
            if least >= _LEAST_PRODUCT * mean:
                break
            primal, dual = _BACK_OFF * primal, _BACK_OFF * dual
        moved = at.x + primal * step.x, at.y + dual * step.y, at.v + dual * step.v
        return Direction(*moved, at.z + dual * step.z), min(primal, dual)

    def _corrected(
        self, move: _Move, residuals: Residuals, change: np.ndarray, target: float
    ) -> _Move:
        """Lengthen a step by pulling the outlying products of a longer one towards the target."""
        for _ in range(self._n_correctors):
            if move.length >= _LONG_ENOUGH:
                break
            primal, dual = (min(1.0, _STRETCH * length + _REACH) for length in move[1:])
            _add_pulls(change, *self._paths(move.direction), primal, dual, target)
            trial = self._longest(self._newton.direction(residuals, change))
            if trial.primal + trial.dual < _LEAST_GAIN * (move.primal + move.dual):
                break
            move = trial
        return move

    def _paths(self, step: Direction) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        """The nonnegative x and their changes, and the same of z."""
        return self._x, step.x[self._n_free :], self._z, step.z

    def _mean_and_least_product(
        self, step: Direction, primal: float, dual: float
    ) -> tuple[float, float]:
        return _mean_and_least_product(*self._paths(step), primal, dual)

    def _longest(self, step: Direction) -> _Move:
        primal = _longest_step(self._x, step.x[self._n_free :])
        dual = _longest_step(self._z, step.z)
        if self._is_tied:
            primal = dual = min(primal, dual)
        return _Move(step, primal, dual)


@tiered
def _mean_and_least_product(
    x: np.ndarray, dx: np.ndarray, z: np.ndarray, dz: np.ndarray, primal: float, dual: float
) -> tuple[float, float]:
    total, least = 0.0, np.inf
    for j in range(len(x)):
        product = (x[j] + primal * dx[j]) * (z[j] + dual * dz[j])
        total += product
        least = min(least, product)
    return total / len(x), least


@tiered
def _add_pulls(
    change: np.ndarray,
    x: np.ndarray,
    dx: np.ndarray,
    z: np.ndarray,
    dz: np.ndarray,
    primal: float,
    dual: float,
    target: float,
) -> None:
    """Add what would bring each product after a step into a band around the target."""
    low, high = _LOW * target, _HIGH * target
    for j in range(len(x)):
        product = (x[j] + primal * dx[j]) * (z[j] + dual * dz[j])
        change[j] += max(min(max(product, low), high) - product, -high)


@tiered
def _longest_step(values: np.ndarray, changes: np.ndarray) -> float:
    steepest = _TO_BOUNDARY
    for j in range(len(values)):
        if -changes[j] > steepest * values[j]:
            steepest = -changes[j] / values[j]
    return _TO_BOUNDARY / steepest
