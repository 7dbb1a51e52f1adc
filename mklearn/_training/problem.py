"""Classification, regression and novelty detection as one kind of SVM."""

from dataclasses import dataclass
from typing import Literal

import numpy as np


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

    @property
    def penalties(self) -> np.ndarray:
        return np.maximum(self.upper, -self.lower)

    def gain(self, alpha: np.ndarray) -> float:
        """The part of the dual objective that does not depend on the kernel."""
        return float(self.targets @ alpha - self.epsilon * np.abs(alpha).sum())

    def primal(self, alpha: np.ndarray, image: np.ndarray, bias: float) -> float:
        """The hinge objective of any model, given ``image = K @ alpha``. It bounds the optimum."""
        errors = self.targets - image - bias
        loss = self.upper @ np.maximum(errors - self.epsilon, 0.0)
        loss -= self.lower @ np.maximum(-errors - self.epsilon, 0.0)
        return float(alpha @ image / 2 + loss + bias * self.total)

    def free(self, alpha: np.ndarray) -> np.ndarray:
        """The support vectors that lie on the margin."""
        return np.flatnonzero((alpha > self.lower) & (alpha < self.upper) & (alpha != 0))
