"""Newton's method for SVMs with too many rows on the margin to factor their kernel."""

import numpy as np
from scipy.linalg import blas, lapack

from .._data.sampling import fixed_sample
from .._kernels.crew import Crew
from .._kernels.loops import project
from .problem import Svm

MANY_FREE = 1000  # from here on, conjugate gradients beat a Cholesky factor
_ROWS_A_PIVOT = 20  # the sketch then costs a fraction of the matrix, to build and to apply
_PIVOTS = (100, 600)  # the least that catch the smooth part, and the most that repay their cost
_RIDGES = (1e-5, 1e-3, 0.1, 10.0)  # of the mean diagonal: the first that gives a factor is used
_FLOOR = 0.3  # of the mean remainder is added to each, as a pivot has none of its own
_DAMPING = 0.15  # of the remainder: it keeps nearly equal rows from trading alpha without end
_MOST_GUESSES = 40  # of the free rows; a method that needs more is going in circles
_CLOSING_GUESSES = 8  # the last ones free no row, so that they end within the limits
_MOST_STEPS = 20  # of conjugate gradients for one guess
_FORCING = 0.25  # a guess may be wrong, so its residual is only shrunk to this share
_BLOCK_STEPS = 3  # of conjugate gradients for a Hessian, which only steers
_LEAST_EIGENVALUE = 1e-6  # of the largest: a direction below it is single precision's noise


def times(kernel: np.ndarray, vector: np.ndarray) -> np.ndarray:
    """The product with a symmetric matrix, in that matrix's precision."""
    symv = blas.get_blas_funcs("symv", (kernel,))
    return symv(1.0, kernel.T, vector.astype(kernel.dtype)).astype(float)


class Sketch:
    """A kernel as a thin product (Nyström's) plus a diagonal `remainder`: a preconditioner."""

    def __init__(self, kernel: np.ndarray) -> None:
        pivots = fixed_sample(len(kernel), int(np.clip(len(kernel) // _ROWS_A_PIVOT, *_PIVOTS)))
        strip = kernel[pivots].astype(float)
        # Double centring changes nothing under the constraint, and leaves a true kernel.
        centre = strip.mean(axis=0)
        centre -= centre[pivots].mean() / 2
        strip -= centre
        strip -= centre[pivots, None]
        diagonal = kernel.diagonal() - 2 * centre
        size = np.abs(diagonal).mean() or 1.0
        for ridge in _RIDGES:
            corner = strip[:, pivots] + ridge * size * np.eye(len(pivots))
            factor, failure = lapack.dpotrf(corner, lower=1)
            if not failure:
                break
        self._thin = strip.T @ lapack.dtrtri(factor, lower=1)[0].T
        remainder = np.maximum(diagonal - np.einsum("ij,ij->i", self._thin, self._thin), 0.0)
        self.remainder = remainder + _FLOOR * remainder.mean() + ridge * size
        self._gram = np.eye(len(pivots))
        self._free = np.zeros(len(kernel), dtype=bool)

    def restrict(self, free: np.ndarray) -> None:
        """From now on, solve on the rows of this mask."""
        for sign, changed in (1.0, free & ~self._free), (-1.0, self._free & ~free):
            if changed.any():
                rows = self._thin[changed] / np.sqrt(self.remainder[changed, None])
                self._gram += sign * (rows.T @ rows)
        self._free, self._inverse = free, free / self.remainder
        self._factor = lapack.dpotrf(self._gram.T, lower=1, clean=0)[0]
        self._level = self._unconstrained(np.ones(len(free)))
        self._level /= self._level.sum()

    def solve(self, errors: np.ndarray, total: float = 0.0) -> np.ndarray:
        """The change of the free alphas, of this sum, that about levels their errors.

        The last axis counts the rows.
        """
        step = self._unconstrained(errors)
        return step + (total - step.sum(axis=-1, keepdims=True)) * self._level

    def thin_times(self, vector: np.ndarray) -> np.ndarray:
        return self._thin @ project(self._thin, np.arange(len(vector)), vector)

    def _unconstrained(self, errors: np.ndarray) -> np.ndarray:
        inner = ((errors * self._inverse) @ self._thin).T
        inner = lapack.dpotrs(self._factor, inner, lower=1)[0]
        return (errors - (self._thin @ inner).T) * self._inverse


def by_active_sets(
    svm: Svm, kernel: np.ndarray, alpha: np.ndarray, errors: np.ndarray, allowed: float, crew: Crew
) -> np.ndarray:
    """Guess the free rows, level their errors whatever the limits, and guess again.

    The result is feasible, but nothing promises that it is better than `alpha`.
    """
    sketch, total = Sketch(kernel), alpha.sum()
    free = np.zeros(len(alpha), dtype=bool)
    free[svm.free(alpha)] = True
    signs, inside, closing = np.sign(alpha), alpha, False
    for left in range(_MOST_GUESSES, 0, -1):
        _, slopes = svm.moves(inside, errors)
        freed = (slopes.max(axis=0) > 0) & ~free & (not closing)
        signs = np.where(freed & (inside == 0), 1 - 2 * slopes.argmax(axis=0), signs)
        free = (free & (inside == alpha)) | freed
        if not free.any() or not crew.seconds_left:
            break
        sketch.restrict(free)
        wanted = svm.epsilon * signs
        step = inside - alpha
        step += sketch.solve(errors - wanted - sketch.thin_times(step), total - inside.sum())
        errors = errors - times(kernel, step)
        step, errors = _levelled(kernel, sketch, free, alpha + step - inside, errors - wanted, crew)
        alpha, errors = inside + step, errors + wanted
        inside = np.clip(alpha, svm.lower * (signs < 0), svm.upper * (signs > 0))
        is_near = svm.gap(inside, errors) <= allowed
        if is_near and svm.gap(inside, errors - times(kernel, inside - alpha)) <= allowed:
            break
        closing = is_near or left <= _CLOSING_GUESSES
    return svm.nearest(inside, total)


def _levelled(
    kernel: np.ndarray,
    sketch: Sketch,
    free: np.ndarray,
    step: np.ndarray,
    errors: np.ndarray,
    crew: Crew,
) -> tuple[np.ndarray, np.ndarray]:
    """Go on with a damped step by conjugate gradients. The free errors get a mean of zero."""
    damping = _DAMPING * sketch.remainder
    direction = np.zeros(len(step))
    first_size, last_slope = 0.0, np.inf
    for _ in range(_MOST_STEPS):
        crew.check()
        residual = errors - damping * step
        residual -= residual[free].mean()
        size = np.abs(residual[free]).sum()
        first_size = first_size or size
        if size <= _FORCING * first_size:
            break
        guess = sketch.solve(residual)
        slope = guess @ residual
        direction = guess + slope / last_slope * direction
        image = times(kernel, direction)
        curvature = direction @ (image + damping * direction)
        if not (slope > 0 and curvature > 0):
            break
        step = step + slope / curvature * direction
        errors = errors - slope / curvature * image
        last_slope = slope
    return step, errors - errors[free].mean()


class SketchedMargin:
    """As `Margin`, for its curvature alone."""

    def __init__(self, kernel: np.ndarray, free: np.ndarray) -> None:
        self._kernel, self.free = kernel, free

    def whiten(self, images: np.ndarray) -> np.ndarray:
        """B, such that B'B is nearly the Hessian, by conjugate gradients on a block."""
        kernel, sketch = self._kernel, Sketch(self._kernel)
        sketch.restrict(np.isin(np.arange(len(kernel)), self.free))
        images = images - images.mean(axis=0)
        basis = np.linalg.qr(images)[0].T
        residuals = np.zeros((len(basis), len(kernel)))
        residuals[:, self.free] = basis
        directions = turned = residuals[:0]
        bends = []
        for _ in range(_BLOCK_STEPS):
            guesses = sketch.solve(residuals)
            directions = guesses - (guesses @ turned.T) @ directions
            turned = (directions.astype(kernel.dtype) @ kernel).astype(float)
            values, vectors = np.linalg.eigh(directions @ turned.T)
            kept = values > _LEAST_EIGENVALUE * np.abs(values).max(initial=0.0)
            scaling = (vectors[:, kept] / np.sqrt(values[kept])).T
            directions, turned = scaling @ directions, scaling @ turned
            bends.append(directions[:, self.free] @ images)
            residuals = residuals - (residuals @ directions.T) @ turned
        return np.vstack(bends)
