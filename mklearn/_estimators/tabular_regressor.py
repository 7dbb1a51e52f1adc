"""Regression on a raw table."""

import numbers
from typing import Any, Self

import numpy as np
from sklearn.base import RegressorMixin

from .._data.targets import as_target
from .._tabular.calibration import fit_intervals, half_widths
from .docstring import with_shared_doc
from .tabular import BaseTabular


@with_shared_doc
class TabularMKLRegressor(RegressorMixin, BaseTabular):
    """A kernel regressor for a table as it is, with text, dates and gaps. It needs no tuning.

    It learns each column's relevance and its own regularisation from the leave-one-out error, and
    then the weights of its kernels by column generation. The target may have any scale.

    Parameters
    ----------
    {tabular}

    Examples
    --------
    >>> from sklearn.datasets import make_friedman1
    >>> X, y = make_friedman1(400, noise=1, random_state=0)
    >>> model = TabularMKLRegressor().fit(X[:200], 1e6 * y[:200])
    >>> model.score(X[200:], 1e6 * y[200:]) > 0.85
    True
    >>> model.predict_interval(X[200:], coverage=0.9).shape
    (200, 2)
    """

    __module__ = "mklearn"  # pickles name the public place, which never moves

    def __init__(
        self,
        views: Any = None,
        interactions: bool = True,
        *,
        tol: float = 1e-3,
        n_jobs: int | None = None,
        verbose: bool = False,
    ) -> None:
        self.views = views
        self.interactions = interactions
        self.tol = tol
        self.n_jobs = n_jobs
        self.verbose = verbose

    def fit(self, X: Any, y: Any, sample_weight: Any = None) -> Self:
        """Learn the model and its intervals. Only the ratios of the weights count."""
        columns, weights = self._validate(X, y, sample_weight)
        y = as_target(self, y, len(weights), dtype=float)
        targets, predictions, weights = self._fit(X, columns, y[:, None], weights)
        errors = targets - predictions
        self._stored["intervals"] = fit_intervals(predictions[:, 0], errors[:, 0], weights)
        return self

    def predict(self, X: Any) -> np.ndarray:
        """The predicted target of each row."""
        return self._values(X)[:, 0]

    def predict_interval(self, X: Any, coverage: float = 0.9) -> np.ndarray:
        """Lower and upper ends, of shape (n_samples, 2), that hold this share of new targets.

        The share holds on average over rows like those of the training table. The widths come from
        errors that were made without the rows themselves, and vary with the prediction.
        """
        if not (isinstance(coverage, numbers.Real) and 0 < coverage < 1):
            raise ValueError(f"coverage must be a number between 0 and 1, not {coverage!r}")
        predictions = self.predict(X)
        widths = half_widths(self._stored["intervals"], predictions, coverage)
        return np.column_stack([predictions - widths, predictions + widths])
