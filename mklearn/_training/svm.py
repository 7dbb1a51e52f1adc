"""One SVM solved to a proven accuracy, with the factor that its curvature needs."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import lapack

from . import libsvm
from .problem import Svm

_FINEST = 1e-7  # libsvm caches the kernel in single precision
_MAX_NEAR = 40


class Margin:
    """The kernel on the free support vectors, factored under the constraint on alpha's sum."""

    def __init__(
        self, kernel: np.ndarray, free: np.ndarray, softness: np.ndarray | float = 0.0
    ) -> None:
        self.free = free
        if not len(free):
            return
        block = kernel[np.ix_(free, free)]
        # Double centring changes nothing under the constraint, and a constant makes it definite.
        block -= block.mean(axis=0)
        block -= block.mean(axis=1)[:, None]
        size = block.trace() / len(free) or 1.0
        block += abs(size) / len(free)
        diagonal = block.diagonal() + softness
        for ridge in (1e-9, 1e-6, 1e-3, 1.0):
            np.fill_diagonal(block, diagonal + ridge * abs(size))
            self._cholesky, failure = lapack.dpotrf(block.T, lower=True)
            if not failure:
                return
        self.free = free[:0]

    def whiten(self, images: np.ndarray) -> np.ndarray:
        """B, such that B'B is the Hessian in the weights of the kernels with these images."""
        if not len(images):
            return images
        return lapack.dtrtrs(self._cholesky, images - images.mean(axis=0), lower=True)[0]

    def solve(self, errors: np.ndarray) -> np.ndarray:
        """The change of the free alphas, of zero sum, that levels their errors."""
        step = lapack.dpotrs(self._cholesky, errors - errors.mean(), lower=True)[0]
        return step - step.mean()


@dataclass(frozen=True)
class Trained:
    alpha: np.ndarray
    bias: float
    primal: float
    dual: float
    errors: np.ndarray
    margin: Margin


def train(svm: Svm, kernel: np.ndarray, accuracy: float, shift: float) -> Trained:
    """Solve until primal and dual agree to `accuracy`, or libsvm can do no better.

    The true kernel is ``kernel + shift``. The constant moves only the bias and the objective of
    a one-class SVM, and without it single precision loses fewer digits.
    """
    tol, best = min(max(accuracy, _FINEST), 1e-2), None
    while True:
        alpha, bias = libsvm.train(svm, kernel, tol * _unit(svm, kernel))
        found = _polished(svm, kernel, alpha, bias, shift)
        if best is None or found.primal - found.dual < best.primal - best.dual:
            best = found
        if best.primal - best.dual <= accuracy * abs(best.primal) or tol <= _FINEST:
            return best
        tol = max(tol / 100, _FINEST)


def margin_near(svm: Svm, kernel: np.ndarray, found: Trained, reach: float) -> Trained:
    """Count the rows within `reach` of the margin as partly free.

    The objective bends wherever a row reaches the margin. With few free support vectors the
    exact Hessian sees none of that, and its steps overshoot.
    """
    distance = np.abs(np.abs(found.errors) - svm.epsilon)
    distance[found.margin.free] = 0.0
    near = np.flatnonzero(distance < reach * _unit(svm, kernel))
    if len(near) > (most := len(found.margin.free) + _MAX_NEAR):
        near = np.argpartition(distance, most)[:most]
    if len(near) <= len(found.margin.free):
        return found
    return replace(found, margin=Margin(kernel, near, 10 * distance[near] / svm.penalties[near]))


def _unit(svm: Svm, kernel: np.ndarray) -> float:
    """The magnitude of the decision values."""
    if svm.kind == "one-class":
        return float(np.abs(kernel.diagonal()).mean() * np.sqrt(svm.total)) or 1.0
    return 1.0 if svm.kind == "classification" else float(svm.targets.std()) or 1.0


def _polished(
    svm: Svm, kernel: np.ndarray, alpha: np.ndarray, bias: float, shift: float
) -> Trained:
    """The better of libsvm's answer and a Newton step from it, in double precision."""
    margin = Margin(kernel, svm.free(alpha))

    def judged(alpha: np.ndarray, image: np.ndarray, bias: float) -> Trained:
        constant = shift * svm.total**2 / 2
        primal = svm.primal(alpha, image, bias) - constant
        dual = svm.gain(alpha) - alpha @ image / 2 - constant
        return Trained(
            alpha, bias - shift * svm.total, primal, dual, svm.targets - image - bias, margin
        )

    image, free = kernel @ alpha, margin.free
    rough = judged(alpha, image, bias)
    if not len(free):
        return rough
    signs = np.sign(alpha[free])
    aims = svm.targets[free] - svm.epsilon * signs
    step = margin.solve(aims - image[free])
    walls = np.where(step * signs > 0, signs * svm.penalties[free], 0.0)
    step /= max(1.0, (step / (walls - alpha[free])).max())
    alpha = alpha.copy()
    alpha[free] = np.clip(alpha[free] + step, svm.lower[free], svm.upper[free])
    image = kernel @ alpha
    exact = judged(alpha, image, float(np.mean(aims - image[free])))
    return min(exact, rough, key=lambda found: found.primal)
