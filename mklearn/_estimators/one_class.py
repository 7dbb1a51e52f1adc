"""Novelty detection."""

from typing import Any, Self

import numpy as np
from sklearn.base import OutlierMixin

from .._training.problem import Svm
from .base import BaseMKL
from .docstring import with_shared_doc


@with_shared_doc
class OneClassMKL(OutlierMixin, BaseMKL):
    """A one-class SVM that learns a weighted sum of kernels.

    The weights maximise the margin from the origin. `objective_` has libsvm's positive sign.
    Here ``"auto"`` is seven Gaussians on all features, and `normalize` is ``"margin"`` by default:
    each kernel is divided by its squared margin when used alone. Among Gaussians on the same
    columns, those so narrow that they would raise far more false alarms than `nu` are left out.

    Parameters
    ----------
    nu : float, default=0.5
        At most this share of the training rows lies outside the boundary.
    {shared}
    offset_ : float
        ``decision_function = score_samples - offset_``.

    Examples
    --------
    >>> import numpy as np
    >>> X = np.random.default_rng(0).normal(size=(200, 2))
    >>> OneClassMKL(nu=0.1).fit(X).predict([[0, 0], [6, 6]]).tolist()
    [1, -1]
    """

    __module__ = "mklearn"  # pickles name the public place, which never moves
    _divisors = ("margin", *BaseMKL._divisors)

    def __init__(
        self,
        kernels: Any = "auto",
        *,
        nu: float = 0.5,
        kernel_names: Any = None,
        kernel_weights: Any = None,
        norm: float = 1.0,
        normalize: str | None = "margin",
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
        self.nu = nu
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

    def fit(self, X: Any, y: Any = None, sample_weight: Any = None) -> Self:
        """Learn the kernel weights and the boundary. Samples of zero weight are left out."""
        inputs, weights = self._validate(X, None, sample_weight)
        kept = np.flatnonzero(weights)
        zeros, limits = np.zeros(len(kept)), weights[kept]
        rows, total = np.arange(len(kept)), self.nu * limits.sum()
        self._fit(inputs, kept, [Svm("one-class", rows, zeros, zeros, limits, total=total)])
        self.offset_ = -float(self.intercept_[0])
        return self

    def decision_function(self, X: Any) -> np.ndarray:
        """The signed distance to the boundary: negative for a novelty."""
        return self._values(X)

    def score_samples(self, X: Any) -> np.ndarray:
        """The decision function without its offset: lower is more novel."""
        return self.decision_function(X) + self.offset_

    def predict(self, X: Any) -> np.ndarray:
        """1 for a usual row and -1 for a novelty."""
        return np.where(self.decision_function(X) >= 0, 1, -1)

    def _totals(self) -> np.ndarray:
        return self.dual_coef_.sum(axis=1)
