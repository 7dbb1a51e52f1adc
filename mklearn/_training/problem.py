"""Classification, regression and novelty detection as one kind of SVM."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal, Self

import numpy as np

from .._ridge.problem import Ridge

LEAST_PENALTY = 1e-150  # the square of its reciprocal is still a float
_BALANCED = 1e-12  # of the weights' sum: two sides that differ by less weigh the same


@dataclass(frozen=True)
class Svm:
    """The dual problem, on some of the training rows::

        maximise    targets @ alpha - epsilon * |alpha|₁ - alpha @ K @ alpha / 2
        subject to  lower <= alpha <= upper,  sum(alpha) = total

    Its decision function is ``K @ alpha + bias``.
    """

    kind: Literal["classification", "regression", "one-class"]
    rows: np.ndarray
    targets: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    epsilon: float = 0.0
    total: float = 0.0

    @cached_property
    def penalties(self) -> np.ndarray:
        return np.maximum(self.upper, -self.lower)

    @cached_property
    def classes(self) -> list[np.ndarray]:
        """The places of each class's rows. Without classes, all rows are one."""
        if self.kind != "classification":
            return [np.arange(len(self.rows))]
        return [np.flatnonzero(self.targets > 0), np.flatnonzero(self.targets < 0)]

    def part(self, chosen: np.ndarray, total: float) -> Self:
        """The problem on some of its rows, whose alphas sum to `total`."""
        if len(chosen) == len(self.rows):
            return self
        own = {name: getattr(self, name)[chosen] for name in ("rows", "targets", "lower", "upper")}
        return replace(self, **own, total=total)

    def with_squared_loss(self) -> Ridge:
        """The problem in which each row pays its penalty times its squared error."""
        noise = 0.5 / np.maximum(self.penalties, LEAST_PENALTY)
        return Ridge(self.rows, self.targets[:, None], noise)

    def gain(self, alpha: np.ndarray) -> float:
        """The part of the dual objective that does not depend on the kernel."""
        return float(self.targets @ alpha - self.epsilon * np.abs(alpha).sum())

    def loss(self, errors: np.ndarray, doubt: float = 0.0) -> float:
        """The hinge loss of targets minus decision values, each of which may be off by `doubt`."""
        tube = self.epsilon - doubt
        above = self.upper @ np.maximum(errors - tube, 0.0)
        return float(above - self.lower @ np.maximum(-errors - tube, 0.0))

    def gap(self, alpha: np.ndarray, errors: np.ndarray) -> float:
        """The primal objective minus the dual."""
        return float(self.loss(errors) - alpha @ errors + self.epsilon * np.abs(alpha).sum())

    def best_bias(self, errors: np.ndarray) -> float:
        """The bias of least primal objective: a weighted quantile of the errors without one."""
        kinks, weights = errors, self.upper - self.lower
        if self.epsilon:
            kinks = np.concatenate([errors - self.epsilon, errors + self.epsilon])
            weights = np.concatenate([self.upper, -self.lower])
        order = kinks.argsort()
        slopes = weights[order].cumsum() - (self.upper.sum() - self.total)  # after each kink
        slack = _BALANCED * (slopes[-1] - slopes[0])
        first, last = np.minimum(slopes.searchsorted((-slack, slack)), len(order) - 1)
        return float(kinks[order[first]] + kinks[order[last]]) / 2

    def fill(self, errors: np.ndarray, mass: float) -> np.ndarray:
        """A feasible alpha that is at its limits where the errors are largest, and zero elsewhere.

        Its negative entries sum to about `-mass`, and the positive ones make up the total.
        """
        order = errors.argsort()
        falling, rising = -self.lower[order], self.upper[order[::-1]]
        mass = min(mass, falling.sum(), rising.sum() - self.total)
        alpha = np.zeros(len(errors))
        alpha[order] -= np.clip(mass - (falling.cumsum() - falling), 0.0, falling)
        alpha[order[::-1]] += np.clip(mass + self.total - (rising.cumsum() - rising), 0.0, rising)
        return alpha

    def nearest(self, alpha: np.ndarray, total: float) -> np.ndarray:
        """alpha within its limits. The free entries make up the sum, or else all that can."""
        alpha = np.clip(alpha, self.lower, self.upper)
        missing = total - alpha.sum()
        rooms = (self.upper if missing > 0 else self.lower) - alpha
        own = np.zeros(len(alpha))
        free = self.free(alpha)
        own[free] = np.copysign(np.minimum(np.abs(rooms[free]), np.abs(alpha[free])), missing)
        shares = own if abs(own.sum()) >= abs(missing) else rooms
        return np.clip(alpha + missing * shares / (shares.sum() or 1.0), self.lower, self.upper)

    def free(self, alpha: np.ndarray) -> np.ndarray:
        """The support vectors that lie on the margin."""
        return ((alpha > self.lower) & (alpha < self.upper) & (alpha != 0)).nonzero()[0]

    def moves(self, alpha: np.ndarray, errors: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """How far each alpha can rise and fall before a limit or zero, and the dual's slopes.

        Both have a row for rising and one for falling. Without room, the slope is -inf.
        """
        rooms = np.empty((2, len(alpha)))
        rooms[0] = np.where(alpha < 0, 0.0, self.upper) - alpha
        rooms[1] = alpha - np.where(alpha > 0, 0.0, self.lower)
        slopes = np.array([errors, -errors])
        if self.epsilon:
            slopes -= np.where([alpha >= 0, alpha <= 0], self.epsilon, -self.epsilon)
        slopes[rooms <= 0] = -np.inf
        return rooms, slopes
