"""Automatic relevance determination, by a few gradient steps on the leave-one-out error.

With P the inverse of ``K + diag(noise)`` under the bias's constraint, row i's error when it is left
out is ``(P y)_i / P_ii`` (Dubrule, Cross validation of kriging in a unique neighborhood, 1983). It
mostly depends on the row's neighbours, so a large table is cut into local blocks. The steps move
the logarithms of the relevances, of the kernels' widths and sizes, and of the ridge.
"""

from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from .._kernels.crew import Crew
from .._kernels.metric import MetricKernels
from .._ridge.cholesky import CholeskySystem
from .neighbours import local_blocks
from .sample import Sample
from .screening import screened_relevances

_BLOCK_ROWS = 512  # larger blocks cost more than they tell
_BLOCK_CELLS = 2**26  # of all kernels' values on a block, which bounds it when views are many
_MOST_BLOCKS = 10  # of a step
_STEPS = (4, 10)  # more would overfit a small table; a large one takes two more for each doubling
_ROWS_OF_NO_STEP = 250
_ROWS_A_RELEVANCE = 2  # with fewer, its prior narrows in proportion
_STEP_LENGTH = 0.5  # at most about this many standard deviations of a parameter's prior
_MOST_DEVIATIONS = 1.5  # and a wider prior makes it no longer than this one would
_MEMORIES = (0.6, 0.9)  # Adam's, of the gradient and of its square
_WEAK_GRADIENT = 2.0  # in log likelihood for each standard deviation: weaker ones take short steps
_HUBER = 1.5  # times the typical error: larger ones count by their size, and not by its square
_FIRST_RIDGE = 0.1  # of the target's variance
_LEAST_RIDGE = 2e-4  # of the kernel's variance: single precision can factor that
_LEAST_ERROR = 1e-12  # a smaller mean square is rounding


class Shape(NamedTuple):
    """A kind of kernel. Its first γ and variance hold for a distance with a mean of one."""

    name: str
    power: int
    gamma: float
    variance: float


SHAPES = (
    Shape("laplacian", 1, 1.0, 0.5),
    Shape("additive", 1, 0.0, 0.25),
    Shape("rbf", 2, 0.5, 0.25),
    Shape("linear", 2, 0.0, 0.0625),
)


class _Logs(NamedTuple):
    """One entry for each kind of parameter: its change in the logarithm."""

    coordinates: np.ndarray
    views: np.ndarray
    gammas: np.ndarray
    scales: np.ndarray
    ridge: np.ndarray


_PRIOR_DEVIATIONS = (0.85, 1.0, 2.0, 3.0, 3.0)  # in the order of `_Logs`


@dataclass(frozen=True)
class Tuning:
    """The kernels, what each is multiplied by, and the ridge.

    Attributes
    ----------
    floor : float
        What is added to every row's noise.
    squares : ndarray
        An estimate of each scaled kernel's ``alpha @ K @ alpha``, up to a common factor.
    """

    kernels: MetricKernels
    scales: np.ndarray
    ridge: float
    floor: float
    squares: np.ndarray

    def noise(self, weights: np.ndarray) -> np.ndarray:
        return self.ridge / weights + self.floor


class _Report(NamedTuple):
    """What a block adds to the gradient, to the robust and the plain loss, and to the squares."""

    gradient: np.ndarray
    robust_loss: float
    loss: float
    weight: float
    squares: np.ndarray


def tune(sample: Sample, interactions: bool, crew: Crew) -> Tuning:
    random = np.random.default_rng(0)
    # The differences within random pairs of rows say how large each distance typically is.
    differences = np.abs(sample.table - sample.table[:, random.permutation(len(sample))])
    differences = np.minimum(differences, sample.caps[:, None], out=differences)
    moments = np.array([differences.mean(axis=1), (differences**2).mean(axis=1)])
    first = _first_tuning(sample, moments, interactions)
    counts = [len(sample.table), len(sample.edges) - 1, len(first.scales), len(first.scales), 1]
    deviations = np.repeat(_PRIOR_DEVIATIONS, counts)
    # Few rows cannot tell many relevances apart, and would fit them to their noise.
    widths = np.diff(sample.edges).repeat(np.diff(sample.edges))
    deviations[: len(widths)] *= np.minimum(sample.weights.sum() / (_ROWS_A_RELEVANCE * widths), 1)
    logs, mean, square = np.zeros((3, len(deviations)))
    size = min(_BLOCK_ROWS, int(np.sqrt(_BLOCK_CELLS / len(first.scales))))
    n_steps = np.clip(round(2 * np.log2(len(sample) / _ROWS_OF_NO_STEP)), *_STEPS)
    tuning, typical = first, None
    for step in range(1, n_steps + 1):
        table = tuning.kernels.scaled(sample.table).astype(np.float32)
        blocks = local_blocks(tuning.kernels, table, size, random)
        blocks = [blocks[each] for each in random.permutation(len(blocks))[:_MOST_BLOCKS]]
        reports = crew.map(partial(_report, tuning, replace(sample, table=table), typical), blocks)
        total = _Report._make(map(sum, zip(*reports, strict=True)))
        if (typical := total.loss / total.weight) < _LEAST_ERROR:
            break
        # As the log likelihood of errors of unknown variance, and of the prior.
        evidence = total.weight * sample.targets.shape[1] / (2 * total.robust_loss)
        gradient = evidence * total.gradient - logs / deviations**2
        mean += (1 - _MEMORIES[0]) * (gradient - mean)
        square += (1 - _MEMORIES[1]) * (gradient**2 - square)
        size_of_gradient = np.sqrt(square / (1 - _MEMORIES[1] ** step))
        direction = mean / (1 - _MEMORIES[0] ** step)
        direction /= size_of_gradient + _WEAK_GRADIENT / deviations
        logs += _STEP_LENGTH * np.minimum(deviations, _MOST_DEVIATIONS) * direction
        tuning = _moved(first, _Logs(*np.split(logs, np.cumsum(counts)[:-1])), moments)
        tuning = replace(tuning, squares=total.squares * tuning.scales)
    return tuning


def _mean_distances(kernels: MetricKernels, moments: np.ndarray) -> np.ndarray:
    """Each kernel's, from the coordinates' mean differences and the means of their squares."""
    sums = np.zeros((2, moments.shape[1] + 1))
    np.cumsum(moments * [kernels.relevances, kernels.relevances**2], axis=1, out=sums[:, 1:])
    by_view = np.column_stack([np.diff(sums[:, kernels.edges]), sums[:, -1]])
    return by_view[kernels.powers - 1, kernels.views]


def _first_tuning(sample: Sample, moments: np.ndarray, interactions: bool) -> Tuning:
    """Every view counts the same, however many columns it has."""
    n_views, relevances = len(sample.edges) - 1, screened_relevances(sample)
    for own in map(slice, sample.edges, sample.edges[1:]):
        relevances[own] /= relevances[own] @ moments[0, own] or 1.0
    shapes = [shape for shape in SHAPES if interactions or not shape.gamma]
    entries = [(view, shape) for view in range(n_views) for shape in shapes]
    if n_views > 1:  # on all views together, the others would be sums of those above
        entries += [(n_views, shape) for shape in shapes if shape.gamma]
    views = np.array([view for view, _ in entries])
    _, powers, gammas, variances = map(np.array, zip(*(shape for _, shape in entries), strict=True))
    kernels = MetricKernels(relevances, sample.caps, sample.edges, views, powers, gammas)
    means = _mean_distances(kernels, moments)
    means[means <= 0] = 1.0
    scales = variances / np.where(gammas > 0, 1.0, means) / (views.max() + 1)
    floor = _LEAST_RIDGE * variances.sum() / (views.max() + 1)
    kernels = replace(kernels, gammas=gammas / means)
    return Tuning(kernels, scales, _FIRST_RIDGE, floor, np.ones(len(scales)))


def _moved(first: Tuning, logs: _Logs, moments: np.ndarray) -> Tuning:
    kernels = first.kernels
    growth = np.exp(logs.coordinates + logs.views.repeat(np.diff(kernels.edges)))
    gammas, scales = kernels.gammas * np.exp(logs.gammas), first.scales * np.exp(logs.scales)
    kernels = replace(kernels, relevances=kernels.relevances * growth, gammas=gammas)
    variance = scales @ np.where(gammas > 0, 1.0, _mean_distances(kernels, moments))
    ridge = first.ridge * float(np.exp(logs.ridge[0]))
    return Tuning(kernels, scales, ridge, _LEAST_RIDGE * float(variance), first.squares)


def _report(
    tuning: Tuning, sample: Sample, typical: float | None, rows: np.ndarray, crew: Crew
) -> _Report:
    """On one block of a scaled sample. The gradient is that of minus the robust loss."""
    kernels, block = tuning.kernels, sample.on(rows)
    weights, targets = block.weights.astype(np.float32), block.targets.astype(np.float32)
    distances = kernels.distances(block.table, block.table)
    kernel = kernels.weighted_sum(tuning.scales, distances)
    inverse = CholeskySystem(kernel, tuning.noise(weights)).inverse()
    # One row may outweigh all others, and its entry is then lost in rounding.
    diagonal = np.maximum(inverse.diagonal(), _LEAST_ERROR)[:, None]
    alpha = inverse @ targets
    errors = alpha / diagonal
    sizes = (errors**2).sum(axis=1)
    loss, weight = float(weights @ sizes), float(weights.sum())
    typical = max(loss / weight if typical is None else typical, _LEAST_ERROR)
    influence = weights / np.sqrt(1 + sample.has_outliers * sizes / (_HUBER**2 * typical))
    pull = inverse @ (errors * influence[:, None] / diagonal)
    inverse *= np.sqrt(2 * influence * sizes / diagonal[:, 0])
    in_kernel = np.hstack([pull, alpha]) @ np.hstack([alpha, pull]).T
    in_kernel -= inverse @ inverse.T

    in_distances = np.zeros_like(distances)
    in_scales, in_gammas, squares = np.zeros((3, len(tuning.scales)))
    for k, (scale, gamma) in enumerate(zip(tuning.scales, kernels.gammas, strict=True)):
        own = kernels.values(k, distances)
        in_scales[k], squares[k] = scale * np.vdot(in_kernel, own), np.vdot(alpha, own @ alpha)
        slopes = np.multiply(own, in_kernel, out=own) if gamma else np.positive(in_kernel, out=own)
        slopes *= -float(scale * (gamma or 1.0))
        kernels.distance(k, in_distances)[...] += slopes
        in_gammas[k] = np.vdot(slopes, kernels.distance(k, distances)) if gamma else 0.0
    in_coordinates = kernels.log_relevance_gradient(block.table, in_distances)
    in_views = np.diff(np.append(0, in_coordinates.cumsum())[kernels.edges])
    in_ridge = [tuning.ridge * in_kernel.diagonal() @ (1 / weights)]
    # A single view's relevance is the same as the kernels' widths and sizes.
    parts = in_coordinates, in_views * (len(in_views) > 1), in_gammas, in_scales, in_ridge
    return _Report(np.concatenate(parts), float(influence @ sizes), loss, weight, squares)
