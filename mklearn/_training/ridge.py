"""The machines of the squared loss: kernel ridge regressions at given weights."""

import itertools

import numpy as np

from .._gram.operator import Gram
from .._kernels.crew import Crew
from .._ridge.conjugate import ConjugateSystem
from .._ridge.problem import Ridge
from .._ridge.system import System, estimated_optimum, system_of
from .oracle import Model

_INNER_SHARE = 0.5  # of the allowed gap is for the solver; the rest is for its rounding
_USEFUL_SHRINK = 0.5  # of the gap: a round of refinement that leaves more has met rounding


class RidgeTrainer:
    """Keeps each problem's alpha, and its products with the kernels, from one call to the next.

    The gap of a ridge problem is the loss of its system's residual. That is found in double
    precision from the kernels themselves, so an inexact solver costs time and nothing else.
    """

    is_seeded = False

    def __init__(self, gram: Gram, ridges: list[Ridge], crew: Crew, room: float) -> None:
        self.gram, self.crew, self._ridges = gram, crew, ridges
        self._room = room / min(crew.n_threads, len(ridges))
        self._alphas = [np.zeros(ridge.targets.shape) for ridge in ridges]
        self._products = [np.zeros((len(gram.scales), *alpha.shape)) for alpha in self._alphas]
        self._last: System | None = None  # kept if it is the only one, and so has all the room
        self.hessian_factors: list[np.ndarray] = []

    def fit(
        self, weights: np.ndarray, accuracy: float, reach: float | None, cutoff: float
    ) -> Model:
        """The model at these weights. The loss is smooth, and needs no `reach` or `cutoff`."""
        self.hessian_factors = self.crew.map(
            lambda s, crew: self._solve(s, weights, accuracy, crew), range(len(self._ridges))
        )
        rounding, squares = self.gram.errors * self.gram.scales, np.zeros(len(weights))
        loss = gain = 0.0
        biases = []
        for ridge, alpha, products in zip(self._ridges, self._alphas, self._products, strict=True):
            sizes = np.abs(alpha).sum(axis=0)
            errors = ridge.targets - np.tensordot(weights, products, 1)
            biases.append(ridge.best_bias(errors))
            loss += ridge.loss(np.abs(errors - biases[-1]) + (weights @ rounding) * sizes)
            gain += ridge.gain(alpha)
            squares += (np.tensordot(products, alpha).clip(min=0) + rounding * (sizes @ sizes)) / 2
        return Model(weights, list(self._alphas), biases, loss + weights @ squares, gain, squares)

    def _solve(self, s: int, weights: np.ndarray, accuracy: float, crew: Crew) -> np.ndarray:
        """Refine one alpha. Returns B, such that B'B is the Hessian in the weights."""
        ridge, last_gap = self._ridges[s], np.inf
        if isinstance(system := self._last, ConjugateSystem):
            system.move_to(weights)
        else:
            system = system_of(self.gram, weights, ridge, self._room, crew)
            self._last = system if len(self._ridges) == 1 else None
        allowed = accuracy * estimated_optimum(system, ridge)
        for n_rounds in itertools.count():
            alpha, products = self._alphas[s], self._products[s]
            residual = ridge.targets - np.tensordot(weights, products, 1)
            residual -= ridge.noise[:, None] * alpha
            residual -= ridge.best_bias(residual)
            gap = ridge.loss(residual)
            if not np.isfinite(gap):
                raise ValueError("the squared loss overflows: scale the target, or lower C")
            if n_rounds and not (allowed < gap < _USEFUL_SHRINK * last_gap and crew.seconds_left):
                break
            alpha = alpha + system.solve(residual, _INNER_SHARE * min(allowed, gap))
            alpha -= ridge.best_bias(ridge.noise[:, None] * alpha) / ridge.noise[:, None]
            self._alphas[s], self._products[s] = alpha, self.gram.matvec(alpha, ridge.rows, crew)
            last_gap = gap
        images = products.transpose(1, 2, 0)
        responses = system.precondition(images.reshape(len(images), -1)).reshape(images.shape)
        values, vectors = np.linalg.eigh(np.tensordot(images, responses, ((0, 1), (0, 1))))
        return (vectors * np.sqrt(values.clip(min=0))).T
