"""Second-order information from the support vectors on the margin."""

import numpy as np
from scipy.linalg import lapack

from .._kernels.loops import submatrix
from .problem import LEAST_PENALTY, Svm
from .sketch import MANY_FREE, SketchedMargin

MOST_FACTORED = 4000  # free rows: their factor takes 128 MB and a third of a second
_ROWS_A_KERNEL = 12  # with fewer free rows, a factor is cheaper than iterating for each kernel
_RIDGES = (1e-9, 1e-6, 1e-3, 1.0)  # of the mean diagonal: the first that gives a factor is used
_HOLDING_PASSES = 8  # each finds a fraction of the last one's entries
_MOST_HELD = 0.3  # of a step's entries: with more, it is too long to be worth correcting
_MOST_NEAR = 40  # rows off the margin that count towards the curvature
_SOFTNESS = 10  # how fast a row's share of the curvature fades with its distance


class Margin:
    """The kernel on the free support vectors, factored under the constraint on alpha's sum."""

    def __init__(
        self, kernel: np.ndarray, free: np.ndarray, softness: np.ndarray | float = 0.0
    ) -> None:
        self.free = free
        for ridge in _RIDGES if len(free) else ():
            block = submatrix(kernel, free, free)
            # Double centring changes nothing under the constraint; a constant makes it definite.
            means = block.sum(axis=0) / len(free)
            centre = means.sum() / len(free)
            size = abs(block.trace() / len(free) - centre) or 1.0
            means -= (centre + size / len(free)) / 2
            block -= means
            block -= means[:, None]
            block.flat[:: len(free) + 1] += softness + ridge * size
            self._cholesky, failure = lapack.dpotrf(block.T, lower=1, overwrite_a=1, clean=0)
            if not failure:
                return
        self.free = free[:0]

    def whiten(self, images: np.ndarray) -> np.ndarray:
        """B, such that B'B is the Hessian in the weights of the kernels with these images."""
        if not len(images):
            return images
        return lapack.dtrtrs(self._cholesky, images - images.sum(axis=0) / len(images), lower=1)[0]

    def solve(self, errors: np.ndarray) -> np.ndarray:
        """The change of the free alphas, of zero sum, that levels their errors."""
        step = lapack.dpotrs(self._cholesky, errors - errors.mean(axis=0), lower=1)[0]
        return step - step.mean(axis=0)

    def solve_within(self, step: np.ndarray, least: np.ndarray, most: np.ndarray) -> np.ndarray:
        """Correct a solved step by holding at their limit those entries that pass it.

        The factor is reused. The step may still pass some limits, if too many are in its way.
        """
        held = np.zeros(0, dtype=np.intp)
        responses, walls = np.zeros((len(step), 0)), np.zeros(0)
        plain = step
        for _ in range(_HOLDING_PASSES):
            new = ((step < least) | (step > most)).nonzero()[0]
            if not len(new) or len(held) + len(new) > _MOST_HELD * len(step):
                break
            units = np.zeros((len(step), len(new)))
            units[new, np.arange(len(new))] = 1.0
            responses = np.hstack([responses, self.solve(units)])
            held = np.append(held, new)
            walls = np.append(walls, np.clip(step[new], least[new], most[new]))
            _, forces, failure = lapack.dposv(responses[held], walls - plain[held])
            if failure:
                break
            step = plain + responses @ forces
            step[held] = walls
            loose = np.setdiff1d(np.arange(len(step)), held)
            step[loose] -= step.sum() / len(loose)
        return step


def margin_near(
    svm: Svm,
    kernel: np.ndarray,
    alpha: np.ndarray,
    errors: np.ndarray,
    reach: float,
    n_kernels: int,
) -> Margin | SketchedMargin:
    """The margin, with the rows within `reach` of it counted as partly free.

    The objective bends wherever a row reaches the margin. With few free support vectors the
    exact Hessian sees none of that, and its steps overshoot.
    """
    free = svm.free(alpha)
    if len(free) >= max(MANY_FREE, min(_ROWS_A_KERNEL * n_kernels, MOST_FACTORED)):
        return SketchedMargin(kernel, free)
    distance = np.abs(np.abs(errors) - svm.epsilon)
    distance[free] = 0.0
    near = (distance <= reach).nonzero()[0]
    if len(near) > (most := len(free) + _MOST_NEAR):
        near = np.argpartition(distance, most)[:most]
    penalties = np.maximum(svm.penalties[near], LEAST_PENALTY)
    return Margin(kernel, near, _SOFTNESS * distance[near] / penalties)
