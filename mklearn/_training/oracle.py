"""The oracle: kernel machines on the combined kernel."""

from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from pdcgm_core import Columns, Curvature, Pricing, Query

from .._gram.operator import Gram
from .._kernels.crew import Crew
from .ball import Ball

_SVM_ACCURACY = 0.01  # of the weights' gap, so that the SVMs' own gaps hardly count
_EARLY_ACCURACY = 0.05  # the same while the objective falls fast, and a rough step is as good
_FAST_CHANGE = 0.05  # of the objective, in one call
_LOOSEST_GAP = 0.1  # a wider gap makes the SVMs no rougher
_HOPELESS = 0.1  # weights proven this much worse than the best need no exact SVM to cut them off
_MOST_RIVALS = 100  # kernels whose squares a weight is watched for moving
_RIVAL_SHARE = 0.9  # of the leading square
_DUST_GAP = 0.3  # a wider gap sweeps no more away
_DUST_AFTER_IDLE = 1 / 3  # sweeping kept the last column from cutting the master's point off
_DUST_AFTER_FAILURE = 0.2  # after a failed step the next is shorter, and must not be swept away
_FIRST_FALL = 0.4  # of a sample's weight outlasts the first step, which tends to overshoot to zero
_REACH = 2  # decision values move about this times the root of the objective's last change


@dataclass(frozen=True)
class Model:
    """Kernel weights and the machines trained at them. The biases are those of centred kernels."""

    weights: np.ndarray
    alphas: list[np.ndarray]
    biases: list[Any]
    objective: float  # the summed primal, with the most that rounding can add in prediction
    gain: float
    squares: np.ndarray  # each kernel's alpha @ K @ alpha / 2


class Machines(Protocol):
    """SVMs or ridge regressions that share the weights of their kernels."""

    @property
    def gram(self) -> Gram: ...

    @property
    def crew(self) -> Crew: ...

    @property
    def is_seeded(self) -> bool:
        """Whether they have alphas to start from."""

    @property
    def hessian_factors(self) -> list[np.ndarray]:
        """Matrices B, such that the sum of B'B is the last model's Hessian in the weights."""

    def fit(
        self, weights: np.ndarray, accuracy: float, reach: float | None, cutoff: float
    ) -> Model:
        """The model at these weights, as in `Trainer.train`."""


class KernelOracle:
    """Prices the master ``max gain(alpha) - rho`` with ``alpha @ K @ alpha / 2 <= rho`` for all K.

    A point is one alpha for each machine. The duals of the kernels' rows are their weights. rho is
    a ray, and for a norm above 1 there is a ray for each tangent of the weights' ball.

    Parameters
    ----------
    curved : bool
        Whether to report curvature.
    dust : float
        Tiny weights are set to zero while that changes the gap by less than this share of it.
    """

    def __init__(
        self, trainer: Machines, ball: Ball, tol: float, *, curved: bool, dust: float
    ) -> None:
        self._trainer, self._ball = trainer, ball
        self._tol, self._curved, self._dust = tol, curved, dust
        alive = trainer.gram.scales > 0
        self._usable = alive if alive.any() else ~alive
        self._leverage = np.zeros(len(alive))
        self._last_change = 1.0
        self._n_vain = 0
        self._is_cautious = curved and trainer.is_seeded
        self.best: Model | None = None

    def price(self, query: Query) -> Pricing:
        gap = max(min(query.gap, 1.0), self._tol)
        reach = min(gap, _REACH * np.sqrt(self._last_change)) if self._curved else None
        cutoff = np.inf
        if self.best is not None:
            cutoff = self.best.objective + _HOPELESS * abs(self.best.objective)
        model = self.fit(self._weights(query, gap), gap, reach, cutoff)
        weights, objective, squares = model.weights, model.objective, model.squares
        factor = self._hessian_factor()
        if self.best is not None:
            self._last_change = abs(objective - self.best.objective) / (abs(objective) or 1.0)
        self._n_vain += self._curved
        if self.best is None or objective < self.best.objective:
            self.best, self._n_vain = model, 0
            rivals = np.argsort(-squares)[:_MOST_RIVALS]
            rivals = rivals[squares[rivals] >= _RIVAL_SHARE * min(weights @ squares, squares.max())]
            self._leverage = np.abs(factor @ factor[rivals].T).max(axis=1) / (abs(objective) or 1.0)
        tangents = self._ball.tangents(weights, squares)
        columns = Columns(
            [model.gain] + [-1.0] * len(tangents),
            np.column_stack([squares, *(-tangent for tangent in tangents)]),
            [0] + [-1] * len(tangents),
        )
        curvature = Curvature(factor, self._ball.bend(weights, squares)) if self._curved else None
        return Pricing(
            columns,
            objective,
            objective=model.gain - self._ball.support(squares),
            curvature=curvature,
            duals=weights,
        )

    def fit(
        self, weights: np.ndarray, gap: float, reach: float | None = None, cutoff: float = np.inf
    ) -> Model:
        """The model at these weights, accurate enough for this gap."""
        share = (
            _EARLY_ACCURACY if self._last_change > _FAST_CHANGE and self._curved else _SVM_ACCURACY
        )
        return self._trainer.fit(weights, share * min(gap, _LOOSEST_GAP), reach, cutoff)

    def _weights(self, query: Query, gap: float) -> np.ndarray:
        """The duals on the sphere, without the dust that an interior point leaves."""
        weights = np.maximum(query.duals, 0.0) * self._usable
        weights = self._ball.project(weights if weights.any() else self._usable * 1.0)
        if query.exact:
            self._dust *= _DUST_AFTER_IDLE
        if self._ball.p == 1 and query.weights is not None:
            # A weight matters by its size, and by how far it moves the other kernels' squares.
            effects = weights * (1 + self._leverage)
            order = np.argsort(effects)[:-1]
            allowed = self._dust * min(gap, _DUST_GAP) * _DUST_AFTER_FAILURE**self._n_vain
            weights[order[np.cumsum(effects[order]) < allowed]] = 0.0
        if self._is_cautious and self.best is not None:
            weights = np.maximum(weights, _FIRST_FALL * self.best.weights)
            self._is_cautious = False
        return self._ball.project(weights)

    def _hessian_factor(self) -> np.ndarray:
        n_kernels = len(self._usable)
        factor = np.vstack([np.zeros((0, n_kernels)), *self._trainer.hessian_factors])
        if len(factor) <= 2 * n_kernels:
            return factor.T
        values, vectors = np.linalg.eigh(factor.T @ factor)
        return vectors * np.sqrt(np.maximum(values, 0.0))
