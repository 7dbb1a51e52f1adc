"""An SVM on a kernel matrix, taken from any feasible alpha to a proven accuracy."""

import numpy as np

from .._kernels.crew import Crew
from .._kernels.loops import project
from . import libsvm
from .margin import MOST_FACTORED, Margin
from .problem import Svm
from .sketch import MANY_FREE, by_active_sets

_MOST_MOVES = 1500  # that libsvm gets at once: their matrix stays in the processor's last cache
_MOST_WORK = 3e7  # libsvm's steps times its samples in one call: about a tenth of a second
_STEPS_A_MOVE = 20  # an SVM that needs more is ill-conditioned, and Newton's method does better
_CALL_WORK = 1.5e9  # a Cholesky factor of this many operations takes as long as a full call
_NEWTON_WORK = 3e9  # operations for Newton steps between two calls of libsvm: as long again
_NEWTON_OVERHEAD = 5e6  # what a step costs in Python, in operations
_TOLERANCES = (1e-6, 0.1)  # of the violation: what single precision resolves, and the least advance
_LEAST_FREE = 10  # rows expected on the margin when few are there yet
_SNAP = 1e-14  # of its limit: an alpha this near a limit or zero is there but for rounding
_USEFUL_GAIN = 1e-3  # of the gap
_USEFUL_SHRINK = 0.9
_PATIENCE = 5  # rounds in a row that are of no use


class Patience:
    """Tells when rounds neither raise the dual objective nor shrink the gap."""

    def __init__(self) -> None:
        self._least_gap = np.inf
        self._n_vain = 0
        self._lead = 0.0  # of the dual over its record, which rounding alone can hardly break

    def lasts(self, gap: float, gain: float) -> bool:
        self._lead = min(self._lead, 0.0) + gain
        useful = self._lead > _USEFUL_GAIN * gap or gap < _USEFUL_SHRINK * self._least_gap
        self._least_gap = min(gap, self._least_gap)
        self._n_vain = 0 if useful else self._n_vain + 1
        return self._n_vain < _PATIENCE


def improve(
    svm: Svm,
    kernel: np.ndarray,
    alpha: np.ndarray,
    errors: np.ndarray,
    allowed: float,
    n_free: int,
    crew: Crew,
) -> np.ndarray:
    """An alpha whose gap is at most `allowed`, unless rounding or the time limit forbids.

    `errors` are the targets minus the decision values at `alpha`, under any bias. `n_free` rows
    are expected on the margin.
    """
    errors = errors - svm.best_bias(errors)
    if n_free >= MANY_FREE:
        guess = by_active_sets(svm, kernel, alpha, errors, allowed, crew)
        guess_errors = errors - _times(kernel, guess - alpha)
        if _gain(svm, alpha, errors, guess, guess_errors) > 0:
            alpha, errors = guess, guess_errors - svm.best_bias(guess_errors)
        if svm.gap(alpha, errors) <= allowed:
            return alpha
    patience = Patience()
    credit = 0.0  # libsvm's work since the last Newton step, which is taken when it costs as much
    while True:
        crew.check()
        start, start_errors = alpha, errors
        alpha, ended = _by_libsvm(svm, kernel, alpha, errors, allowed)
        errors = errors - _times(kernel, alpha - start)
        errors -= svm.best_bias(errors)
        gap = svm.gap(alpha, errors)
        credit += _CALL_WORK
        n_free = len(svm.free(alpha))
        if gap > allowed and n_free <= MOST_FACTORED and n_free**3 / 3 <= credit:
            alpha, errors = _by_newton(svm, kernel, alpha, errors, once=ended)
            credit = 0.0
            gap = svm.gap(alpha, errors)
        if gap <= allowed or not crew.seconds_left:
            return alpha
        if not patience.lasts(gap, _gain(svm, start, start_errors, alpha, errors)):
            return alpha


def _gain(
    svm: Svm, start: np.ndarray, start_errors: np.ndarray, alpha: np.ndarray, errors: np.ndarray
) -> float:
    """The rise of the dual objective from one alpha to another."""
    smooth = (alpha - start) @ (errors + start_errors) / 2
    return float(smooth - svm.epsilon * (np.abs(alpha) - np.abs(start)).sum())


def steepest(slopes: np.ndarray, count: int) -> np.ndarray:
    """The places of the `count` largest slopes, without those of -inf."""
    if count >= len(slopes):
        return (slopes > -np.inf).nonzero()[0]
    chosen = np.argpartition(slopes, -count)[-count:]
    return np.sort(chosen[slopes[chosen] > -np.inf])


def _by_libsvm(
    svm: Svm, kernel: np.ndarray, alpha: np.ndarray, errors: np.ndarray, allowed: float
) -> tuple[np.ndarray, bool]:
    rooms, slopes = svm.moves(alpha, errors)
    violation = slopes.max(axis=1).sum()
    if not violation > 0:
        return alpha, True
    rising, falling = steepest(slopes[0], _MOST_MOVES // 2), steepest(slopes[1], _MOST_MOVES // 2)
    rows = np.concatenate([rising, falling])
    ways = np.repeat([0, 1], [len(rising), len(falling)])
    signs = 1.0 - 2 * ways
    # Each row on the margin adds about its penalty times the tolerance to the gap.
    weight = max(len(svm.free(alpha)), _LEAST_FREE) * svm.penalties.sum() / len(alpha)
    tol = min(max(allowed / weight / violation, _TOLERANCES[0]), _TOLERANCES[1])
    lengths, ended = libsvm.correct(
        kernel,
        rows,
        signs,
        rooms[ways, rows] / violation,
        slopes[ways, rows] / violation,
        tol=tol,
        max_steps=int(min(_MOST_WORK / len(rows), _STEPS_A_MOVE * len(rows))),
    )
    change = np.bincount(rows, signs * lengths * violation, minlength=len(alpha))
    return _moved(svm, alpha, change), ended


def _by_newton(
    svm: Svm, kernel: np.ndarray, alpha: np.ndarray, errors: np.ndarray, *, once: bool
) -> tuple[np.ndarray, np.ndarray]:
    """Newton steps on the free alphas, in double precision, until one meets no limit."""
    work = 0.0
    while work < _NEWTON_WORK:
        margin = Margin(kernel, svm.free(alpha))
        if len(free := margin.free) < 2:
            break
        work += np.inf if once else len(free) ** 3 / 3 + _NEWTON_OVERHEAD
        signs = np.sign(alpha[free])
        slopes = errors[free] - svm.epsilon * signs
        least = np.where(signs > 0, 0.0, svm.lower[free]) - alpha[free]
        most = np.where(signs > 0, svm.upper[free], 0.0) - alpha[free]
        plain = margin.solve(slopes)
        for step in (margin.solve_within(plain, least, most), plain):
            overshoot = np.maximum(step / least, step / most).max()
            change = np.zeros(len(alpha))
            change[free] = step / max(overshoot, 1.0)
            moved = _moved(svm, alpha, change)
            image = _times(kernel, moved - alpha)
            if step is plain or change[free] @ (slopes - image[free] / 2) > 0:
                break
        alpha, errors = moved, errors - image
        if step is plain and overshoot <= 1:
            break
    return alpha, errors - svm.best_bias(errors)


def _moved(svm: Svm, alpha: np.ndarray, change: np.ndarray) -> np.ndarray:
    moved = alpha + change
    sizes = np.abs(moved)
    moved[sizes <= _SNAP * np.abs(alpha)] = 0.0
    full = sizes >= (1 - _SNAP) * svm.penalties
    moved[full] = np.copysign(svm.penalties[full], moved[full])
    return np.minimum(np.maximum(moved, svm.lower), svm.upper)


def _times(kernel: np.ndarray, vector: np.ndarray) -> np.ndarray:
    return project(kernel, np.arange(len(vector)), vector)
