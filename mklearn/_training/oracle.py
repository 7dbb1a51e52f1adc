"""The oracle: an SVM on the combined kernel."""

from dataclasses import dataclass

import numpy as np

from pdcgm_core import Columns, Curvature, Pricing, Query

from .ball import Ball
from .bank import Bank, in_threads
from .problem import Svm
from .svm import Trained, margin_near, train


@dataclass(frozen=True)
class Model:
    """Kernel weights, the SVMs trained at them, and their summed primal objective."""

    weights: np.ndarray
    alphas: list[np.ndarray]
    biases: list[float]
    objective: float
    squares: np.ndarray  # each kernel's alpha @ K @ alpha / 2


class SvmOracle:
    """Prices the master ``max gain(alpha) - rho`` with ``alpha @ K @ alpha / 2 <= rho`` for all K.

    A point is one alpha for each SVM. The duals of the kernels' rows are their weights. rho is a
    ray, and for a norm above 1 there is a ray for each tangent of the weights' ball.

    Parameters
    ----------
    curved : bool
        Whether to report curvature.
    dust : float
        Tiny weights are set to zero while that changes the gap by less than this share of it.
    """

    def __init__(
        self, bank: Bank, svms: list[Svm], ball: Ball, tol: float, *, curved: bool, dust: float
    ) -> None:
        self._bank, self._svms, self._ball = bank, svms, ball
        self._tol, self._curved, self._dust = tol, curved, dust
        self._combined = np.empty((bank.n_samples, bank.n_samples))
        self._usable = bank.scales > 0 if bank.scales.any() else np.ones(len(bank.scales), bool)
        self._leverage = np.zeros(len(bank.scales))
        self._last_change, self._n_vain = 1.0, 0
        self.best: Model | None = None

    def price(self, query: Query) -> Pricing:
        gap = max(min(query.gap, 1.0), self._tol)
        model, gain, factor = self.fit(self._weights(query, gap), gap)
        weights, objective, squares = model.weights, model.objective, model.squares
        if self.best is not None:
            self._last_change = abs(objective - self.best.objective) / (abs(objective) or 1.0)
        self._n_vain += self._curved
        if self.best is None or objective < self.best.objective:
            self.best, self._n_vain = model, 0
            rivals = np.argsort(-squares)[:100]
            rivals = rivals[squares[rivals] >= 0.9 * min(weights @ squares, squares.max())]
            self._leverage = np.abs(factor @ factor[rivals].T).max(axis=1) / (abs(objective) or 1.0)
        tangents = self._ball.tangents(weights, squares)
        columns = Columns(
            [gain] + [-1.0] * len(tangents),
            np.column_stack([squares, *(-tangent for tangent in tangents)]),
            [0] + [-1] * len(tangents),
        )
        return Pricing(
            columns,
            objective,
            objective=gain - self._ball.support(squares),
            curvature=Curvature(factor, self._ball.bend(weights, squares))
            if self._curved
            else None,
            duals=weights,
        )

    def fit(self, weights: np.ndarray, gap: float) -> tuple[Model, float, np.ndarray]:
        """The model at these weights, its gain, and the factor of the Hessian there."""
        trained = self._train(weights, gap)
        gain, squares, factor, truncation = self._evaluate(weights, trained)
        objective = sum(svm.primal for svm in trained) + truncation
        alphas, biases = [svm.alpha for svm in trained], [svm.bias for svm in trained]
        return Model(weights, alphas, biases, objective, squares), gain, factor

    def _weights(self, query: Query, gap: float) -> np.ndarray:
        """The duals on the sphere, without the dust that an interior point leaves."""
        weights = np.maximum(query.duals, 0.0) * self._usable
        weights = self._ball.project(weights if weights.any() else self._usable * 1.0)
        if query.exact:  # sweeping kept the last column from cutting the master's point off
            self._dust /= 3
        if self._ball.p == 1 and query.weights is not None:
            # A weight matters by its size, and by how far it moves the other kernels' squares.
            effects = weights * (1 + self._leverage)
            order = np.argsort(effects)[:-1]
            # After a failed step the next is shorter, and must not be swept away.
            allowed = self._dust * min(gap, 0.3) * 0.2**self._n_vain
            weights[order[np.cumsum(effects[order]) < allowed]] = 0.0
        return self._ball.project(weights)

    def _train(self, weights: np.ndarray, gap: float) -> list[Trained]:
        kernel = self._combined
        self._bank.combine(weights, out=kernel)
        shift = float(kernel[:: max(1, len(kernel) // 50)].mean())
        kernel -= shift
        # About as far as the decision values move in the next step.
        reach = min(gap, 2 * np.sqrt(self._last_change))

        def train_one(svm: Svm) -> Trained:
            own = kernel if len(svm.rows) == len(kernel) else kernel[np.ix_(svm.rows, svm.rows)]
            found = train(svm, own, 0.01 * min(gap, 0.1), shift)
            return margin_near(svm, own, found, reach) if self._curved else found

        return in_threads(train_one, self._svms, self._bank.n_threads)

    def _evaluate(
        self, weights: np.ndarray, trained: list[Trained]
    ) -> tuple[float, np.ndarray, np.ndarray, float]:
        """The gain; each kernel's half square; the Hessian's factor; the cost of truncation.

        The squares and the last count the most that low-rank factors can miss, so that the gap
        holds for the exact kernels that prediction uses.
        """
        bank, gain, truncation = self._bank, 0.0, 0.0
        squares, factor = np.zeros(len(weights)), np.zeros((0, len(weights)))
        for svm, found in zip(self._svms, trained, strict=True):
            free = found.margin.free if self._curved else found.margin.free[:0]
            used = found.alpha != 0
            used[free] = True
            rows, alpha = svm.rows[used], found.alpha[used]
            own, images = bank.products(rows, alpha, np.cumsum(used)[free] - 1)
            missed = bank.truncation(rows, alpha)
            gain += svm.gain(found.alpha)
            squares += (own + missed**2) / 2
            truncation += 1.5 * weights @ (missed * bank.truncation(svm.rows, svm.penalties))
            factor = np.vstack([factor, found.margin.whiten(images)])
            if len(factor) > 2 * len(weights):
                factor = np.asarray(np.linalg.qr(factor, mode="r"))
        return gain, squares, factor.T, truncation
