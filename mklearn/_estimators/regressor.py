"""Regression."""

from typing import Any, Self

import numpy as np
from sklearn.base import RegressorMixin

from .._data.targets import as_target
from .._training.problem import Svm
from .base import BaseMKL
from .docstring import with_shared_doc


@with_shared_doc
class MKLRegressor(RegressorMixin, BaseMKL):
    """An ε-support vector regressor that learns a weighted sum of kernels.

    Parameters
    ----------
    C : float, default=1
        The price of an error beyond `epsilon`.
    epsilon : float, default=0.1
        Errors up to this are free. Both suit a target of about unit variance.
    loss : {"epsilon_insensitive", "squared"}, default="epsilon_insensitive"
        ``"squared"`` is kernel ridge regression with a bias and ``alpha = 1 / (2 * C)``. It has no
        use for `epsilon`, and suits a target of any scale.
    {shared}

    Examples
    --------
    >>> from sklearn.datasets import make_friedman1
    >>> X, y = make_friedman1(200, random_state=0)
    >>> MKLRegressor(C=10).fit(X, y).score(X, y) > 0.95
    True
    """

    __module__ = "mklearn"  # pickles name the public place, which never moves
    _losses = ("epsilon_insensitive", "squared")

    def __init__(
        self,
        kernels: Any = "auto",
        *,
        C: float = 1.0,
        epsilon: float = 0.1,
        loss: str = "epsilon_insensitive",
        kernel_names: Any = None,
        kernel_weights: Any = None,
        norm: float = 1.0,
        normalize: str | None = "variance",
        tol: float = 1e-3,
        method: str = "pdcgm",
        curvature: bool = True,
        max_iter: int | None = 1000,
        time_limit: float | None = None,
        kernel_memory: float = 2000,
        warm_start: bool = False,
        n_jobs: int | None = None,
        verbose: bool = False,
    ) -> None:
        self.kernels = kernels
        self.C = C
        self.epsilon = epsilon
        self.loss = loss
        self.kernel_names = kernel_names
        self.kernel_weights = kernel_weights
        self.norm = norm
        self.normalize = normalize
        self.tol = tol
        self.method = method
        self.curvature = curvature
        self.max_iter = max_iter
        self.time_limit = time_limit
        self.kernel_memory = kernel_memory
        self.warm_start = warm_start
        self.n_jobs = n_jobs
        self.verbose = verbose

    def fit(self, X: Any, y: Any, sample_weight: Any = None) -> Self:
        """Learn the kernel weights and the SVM. Samples of zero weight are left out."""
        inputs, weights = self._validate(X, y, sample_weight)
        y = as_target(self, y, len(weights), dtype=float)
        kept = np.flatnonzero(weights)
        limits = self.C * weights[kept]
        # The bias absorbs any constant, and the objective keeps more digits without it.
        centre = np.median(y[kept])
        svm = Svm(
            "regression", np.arange(len(kept)), y[kept] - centre, -limits, limits, self.epsilon
        )
        self._fit(inputs, kept, [svm], lift=centre)
        return self

    def predict(self, X: Any) -> np.ndarray:
        """The predicted target of each row."""
        return self._values(X)
