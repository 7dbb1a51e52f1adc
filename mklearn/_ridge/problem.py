"""Kernel ridge regression with a bias, also known as the least-squares SVM."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np


@dataclass(frozen=True)
class Ridge:
    """The dual problem, on some of the training rows and for each column of `targets`::

        maximise    targets @ alpha - noise @ alpha² / 2 - alpha @ K @ alpha / 2
        subject to  sum(alpha) = 0

    Its function is ``K @ alpha + bias``, and a row's loss is its squared error over twice its
    `noise`. The optimum solves ``(K + diag(noise)) @ alpha + bias = targets``.
    """

    rows: np.ndarray
    targets: np.ndarray
    noise: np.ndarray

    def part(self, chosen: np.ndarray) -> Self:
        own = {name: getattr(self, name)[chosen] for name in ("rows", "targets", "noise")}
        return replace(self, **own)

    def gain(self, alpha: np.ndarray) -> float:
        """The part of the dual objective that does not depend on the kernel."""
        return float(np.vdot(alpha, self.targets - self.noise[:, None] * alpha / 2))

    def loss(self, errors: np.ndarray) -> float:
        return float(np.vdot(errors, errors / self.noise[:, None])) / 2

    def best_bias(self, errors: np.ndarray) -> np.ndarray:
        """The bias of least loss, for the errors without one."""
        return np.average(errors, axis=0, weights=1 / self.noise)
