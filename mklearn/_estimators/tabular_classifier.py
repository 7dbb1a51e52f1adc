"""Classification on a raw table."""

from typing import Any, Self

import numpy as np
from sklearn.base import ClassifierMixin

from .._data.targets import as_labels, check_class_weights, with_class_weights
from .._tabular.calibration import fit_link, probabilities
from .docstring import with_shared_doc
from .tabular import LEAST_WEIGHT, BaseTabular

_NEVER = -1e6  # the score of a class without weight: its probability is zero under any link


@with_shared_doc
class TabularMKLClassifier(ClassifierMixin, BaseTabular):
    """A kernel classifier for a table as it is, with text, dates and gaps. It needs no tuning.

    It learns each column's relevance and its own regularisation from the leave-one-out error, and
    then the weights of its kernels by column generation.

    Parameters
    ----------
    class_weight : dict or "balanced", optional
        Multiplies the sample weights by class. The probabilities are those of the weighted rows.
    {tabular}
    classes_ : ndarray

    Examples
    --------
    >>> X = [["red", 1.0], ["red", None], ["blue", 2.5], ["blue", 0.5]] * 10
    >>> model = TabularMKLClassifier().fit(X, ["stop", "stop", "go", "go"] * 10)
    >>> model.predict([["red", 7], ["blue", None]]).tolist()
    ['stop', 'go']
    """

    __module__ = "mklearn"  # pickles name the public place, which never moves

    def __init__(
        self,
        views: Any = None,
        interactions: bool = True,
        *,
        class_weight: Any = None,
        tol: float = 1e-3,
        n_jobs: int | None = None,
        verbose: bool = False,
    ) -> None:
        self.views = views
        self.interactions = interactions
        self.class_weight = class_weight
        self.tol = tol
        self.n_jobs = n_jobs
        self.verbose = verbose

    def fit(self, X: Any, y: Any, sample_weight: Any = None) -> Self:
        """Learn the model and its probabilities. Only the ratios of the weights count.

        A class that has no weight at all stays in `classes_`, and is never predicted.
        """
        columns, weights = self._validate(X, y, sample_weight)
        self.classes_, codes = as_labels(self, y, len(weights))
        weights = with_class_weights(weights, self.class_weight, self.classes_, codes)
        weights = weights * (weights >= LEAST_WEIGHT * weights.max())
        check_class_weights(codes, weights)
        count = len(self.classes_)
        targets = 2.0 * codes[:, None] - 1 if count == 2 else np.eye(count)[codes]
        held_out = self._fit(X, columns, targets, weights)
        present = np.unique(codes[weights > 0])
        scores = _by_class(held_out.predictions)[:, present]
        classes = _by_class(held_out.targets)[:, present].argmax(axis=1)
        shifts = np.full(count, _NEVER)
        self._stored["link"], shifts[present] = fit_link(scores, classes, held_out.weights)
        self._shift(np.diff(shifts) if count == 2 else shifts)
        return self

    def decision_function(self, X: Any) -> np.ndarray:
        """Scores of shape (n_samples,), positive for ``classes_[1]``, or (n_samples, n_classes).

        They are least-squares fits to -1 and 1, or for more classes to 0 and 1.
        """
        values = self._values(X)
        return values[:, 0] if values.shape[1] == 1 else values

    def predict(self, X: Any) -> np.ndarray:
        """The most probable class of each row."""
        best = _by_class(self._values(X)).argmax(axis=1)
        return self.classes_[best]

    def predict_proba(self, X: Any) -> np.ndarray:
        """Probabilities by class, calibrated on predictions made without the rows themselves."""
        return probabilities(_by_class(self._values(X)), self._stored["link"])

    def _class_signs(self) -> np.ndarray:
        """The matrix from the outputs to the classes."""
        return np.array([[-1.0, 1.0]]) if len(self.classes_) == 2 else np.eye(len(self.classes_))


def _by_class(values: np.ndarray) -> np.ndarray:
    """A score of about 0 to 1 for each class, also if two share one output."""
    return values if values.shape[1] > 1 else (1 + values * [-1, 1]) / 2
