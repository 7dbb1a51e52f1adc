"""Classification."""

import itertools
from typing import Any, Self

import numpy as np
from sklearn.base import ClassifierMixin
from sklearn.utils.class_weight import compute_class_weight
from sklearn.utils.multiclass import check_classification_targets

from .._data.targets import as_target, check_class_weights
from .._kernels.products import Coefficients
from .._training.oracle import Model
from .._training.problem import Svm
from .base import BaseMKL
from .docstring import with_shared_doc


@with_shared_doc
class MKLClassifier(ClassifierMixin, BaseMKL):
    """A support vector classifier that learns a weighted sum of kernels.

    With more than two classes, each pair has an SVM and all share one vector of weights.

    Parameters
    ----------
    C : float, default=1
        The price of a margin violation.
    loss : {"hinge", "squared"}, default="hinge"
        ``"squared"`` fits the targets ±1 by least squares, as `RidgeClassifier` does with
        ``alpha = 1 / (2 * C)``. Every row is then a support vector.
    class_weight : dict or "balanced", optional
        Multiplies C by class.
    {shared}
    classes_, n_support_
        As in `sklearn.svm.SVC`.

    Examples
    --------
    >>> from sklearn.datasets import load_iris
    >>> X, y = load_iris(return_X_y=True)
    >>> model = MKLClassifier().fit(X, y)
    >>> model.score(X, y) > 0.95, model.duality_gap_ <= 1e-3
    (True, True)
    """

    __module__ = "mklearn"  # pickles name the public place, which never moves
    _losses = ("hinge", "squared")

    def __init__(
        self,
        kernels: Any = "auto",
        *,
        C: float = 1.0,
        loss: str = "hinge",
        class_weight: Any = None,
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
        self.loss = loss
        self.class_weight = class_weight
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
        """Learn the kernel weights and the SVMs. Samples of zero weight are left out.

        A class that has no weight at all stays in `classes_`, and is never predicted.
        """
        inputs, weights = self._validate(X, y, sample_weight)
        y = as_target(self, y, len(weights), dtype=None)
        check_classification_targets(y)
        classes, codes = np.unique(y, return_inverse=True)
        weights = weights * compute_class_weight(self.class_weight, classes=classes, y=y)[codes]
        check_class_weights(codes, weights)
        kept = np.flatnonzero(weights)
        self.classes_ = classes
        self.n_support_ = np.bincount(codes[kept], minlength=len(classes))  # rows, until laid out
        self._fit(inputs, kept, self._pair_svms(codes[kept], self.C * weights[kept]))
        return self

    def decision_function(self, X: Any) -> np.ndarray:
        """Scores of shape (n_samples,), positive for ``classes_[1]``, or (n_samples, n_classes).

        With more than two classes a score is the class's votes, plus less than a third of a vote
        for its summed margins, which breaks ties.
        """
        if len(getattr(self, "classes_", ())) <= 2:
            return self._values(X)
        return np.vstack([self._votes(values) for values in self._decisions(X)])

    def predict(self, X: Any) -> np.ndarray:
        """The class of each row."""
        scores = self.decision_function(X)
        return self.classes_[(scores > 0).astype(int) if scores.ndim == 1 else scores.argmax(1)]

    def _pairs(self) -> list[tuple[int, int]]:
        """Each SVM's positive and negative class, in SVC's order."""
        count = len(self.classes_)
        return [(1, 0)] if count == 2 else list(itertools.combinations(range(count), 2))

    def _class_signs(self) -> np.ndarray:
        """The matrix from the pairs' values to each class's mean over its pairs."""
        signs = np.zeros((len(self.intercept_), len(self.classes_)))
        for number, pair in enumerate(self._pairs()):
            signs[number, list(pair)] = 1, -1
        return signs / (len(self.classes_) - 1)

    def _trained_pairs(self) -> list[tuple[int, int]]:
        return [pair for pair in self._pairs() if self.n_support_[list(pair)].all()]

    def _pair_svms(self, codes: np.ndarray, penalties: np.ndarray) -> list[Svm]:
        svms = []
        for positive, negative in self._trained_pairs():
            rows = np.flatnonzero((codes == positive) | (codes == negative))
            signs = np.where(codes[rows] == positive, 1.0, -1.0)
            limits = signs * penalties[rows]
            svms.append(Svm("classification", rows, signs, limits.clip(max=0), limits.clip(min=0)))
        return svms

    def _lay_out(self, model: Model, svms: list[Svm], kept: np.ndarray) -> None:
        """SVC's layout: support vectors by class, with one coefficient for each other class."""
        table = np.zeros((len(self.classes_) - 1, len(kept)))
        codes = np.zeros(len(kept), dtype=np.intp)
        trained = self._trained_pairs()
        for (positive, negative), svm, alpha in zip(trained, svms, model.alphas, strict=True):
            own = codes[svm.rows] = np.where(svm.targets > 0, positive, negative)
            other = positive + negative - own
            table[other - (other > own), svm.rows] = alpha
        # A class without weight loses each of its pairs by a constant.
        has_rows = np.sign(self.n_support_)
        biases = {pair: has_rows[pair[0]] - has_rows[pair[1]] for pair in self._pairs()}
        biases |= dict(zip(trained, model.biases, strict=True))
        self.intercept_ = np.array(list(biases.values()), dtype=float)
        used = np.flatnonzero(table.any(axis=0))
        used = used[np.argsort(codes[used], kind="stable")]
        self.support_, self.dual_coef_ = kept[used], table[:, used]
        self.n_support_ = np.bincount(codes[used], minlength=len(self.classes_))

    def _coefficients(self) -> Coefficients:
        count = len(self.classes_)
        pair_of = np.zeros((count, count), dtype=np.intp)
        first, second = np.transpose(self._pairs())
        pair_of[first, second] = pair_of[second, first] = np.arange(len(first))
        line, vector = self.dual_coef_.nonzero()
        own = np.arange(count).repeat(self.n_support_)[vector]
        pairs = pair_of[own, line + (line >= own)]
        return Coefficients.from_entries(vector, pairs, self.dual_coef_[line, vector])

    def _votes(self, values: np.ndarray) -> np.ndarray:
        """Scores by class, from a column of decision values for each pair."""
        votes, margins = np.zeros((2, len(self.classes_), len(values)))
        for (first, second), value in zip(self._pairs(), values.T, strict=True):
            votes[first] += value >= 0
            votes[second] += value < 0
            margins[first] += value
            margins[second] -= value
        return (votes + margins / (3 * (1 + np.abs(margins)))).T
