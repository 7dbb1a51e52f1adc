"""K @ alpha for every kernel and SVM, kept up to date as the alphas change."""

from collections import defaultdict

import numpy as np

from .._gram.gram_set import GramSet
from .._kernels.crew import Crew
from .._kernels.loops import partial_products, project
from .._kernels.products import Coefficients
from .problem import Svm

_MOST_TRAVEL = 20  # times alpha's size: updates that add up to more leave too much rounding


class Images:
    """The alphas of all SVMs, which start at zero, and their products with the kernels."""

    def __init__(self, gram: GramSet, svms: list[Svm]) -> None:
        self._gram, self._svms = gram, svms
        self.alphas = [np.zeros(len(svm.rows)) for svm in svms]
        self._direct = [np.zeros((len(gram.direct), len(svm.rows))) for svm in svms]
        self._projections = np.zeros((len(svms), gram.factors.features.shape[1]))
        self._travel = np.zeros(len(svms))

    def move(self, alphas: dict[int, np.ndarray], crew: Crew) -> None:
        """Give some SVMs new alphas. Pairs that have a class in common share its kernel values."""
        gram, changes = self._gram, {}
        classes: dict[int, list[tuple[int, np.ndarray]]] = defaultdict(list)
        for s, alpha in alphas.items():
            svm, change = self._svms[s], alpha - self.alphas[s]
            self._travel[s] += np.abs(change).sum()
            size = np.abs(alpha).sum()
            is_cheaper = np.count_nonzero(alpha) <= np.count_nonzero(change)
            if is_cheaper or self._travel[s] > _MOST_TRAVEL * size:  # start afresh
                change = alpha
                self._direct[s][:] = self._projections[s] = 0.0
                self._travel[s] = size
            self.alphas[s] = alpha
            self._projections[s] += project(gram.factors.features, svm.rows, change)
            changed = change.nonzero()[0]
            changes[s] = svm.rows[changed], change[changed]
            for own in svm.classes if len(self._svms) > 1 else [np.arange(len(alpha))]:
                classes[svm.rows[own[0]]].append((s, own))

        def update(members: list[tuple[int, np.ndarray]], crew: Crew) -> None:
            sources, values = zip(*(changes[s] for s, _ in members), strict=True)
            outputs = np.arange(len(members)).repeat([len(each) for each in sources])
            entries = Coefficients.from_entries(
                np.concatenate(sources), outputs, np.concatenate(values)
            )
            first, own = members[0]
            products = gram.direct_products(
                entries, len(members), self._svms[first].rows[own], crew
            )
            for (s, own), product in zip(members, products, strict=True):
                self._direct[s][:, own] += product

        if len(gram.direct):
            crew.map(update, list(classes.values()))

    def combined(self, s: int, weights: np.ndarray) -> np.ndarray:
        """An SVM's decision values without the bias, at these weights."""
        gram, svm = self._gram, self._svms[s]
        weights = weights * gram.scales
        vector = self._projections[s] * gram.factors.by_feature(weights)
        values = partial_products(
            gram.factors.features, svm.rows, vector, np.array([0, len(vector)])
        )[:, 0]
        values += weights[gram.direct] @ self._direct[s]
        if svm.total:
            values += svm.total * (weights @ gram.constants)
        return values

    def by_kernel(self, s: int, chosen: np.ndarray) -> np.ndarray:
        """K @ alpha on some of an SVM's rows, up to a constant: a column for each kernel."""
        gram = self._gram
        images = np.empty((len(chosen), len(gram.kernels)))
        rows = self._svms[s].rows[chosen]
        factored = partial_products(
            gram.factors.features, rows, self._projections[s], gram.factors.edges
        )
        images[:, gram.factors.places] = factored
        images[:, gram.direct] = self._direct[s][:, chosen].T
        return images * gram.scales

    def squares(self, s: int) -> np.ndarray:
        """The most that ``alpha @ K @ alpha`` can be, for each kernel."""
        gram, svm, alpha = self._gram, self._svms[s], self.alphas[s]
        squares = np.zeros(len(gram.kernels))
        squares[gram.factors.places] = gram.factors.by_kernel(self._projections[s] ** 2)
        squares[gram.direct] = self._direct[s] @ alpha
        if svm.total:
            squares += svm.total**2 * gram.constants
        return (np.maximum(squares, 0.0) + gram.errors * np.abs(alpha).sum() ** 2) * gram.scales

    def error(self, s: int, weights: np.ndarray) -> float:
        """How far an SVM's values may be from those that prediction computes."""
        gram = self._gram
        return float(weights @ (gram.errors * gram.scales) * np.abs(self.alphas[s]).sum())
