"""From tuned kernels to the function: column generation, and predictions for rows left out."""

from typing import NamedTuple

import numpy as np

from .._data.sampling import fixed_sample
from .._gram.metric_gram import MetricGram
from .._kernels.crew import Crew
from .._ridge.problem import Ridge
from .._ridge.system import estimated_optimum, factored, system_of
from .._training.ball import Ball
from .._training.solve import Outcome, Settings, solve_ridges
from .function import Function
from .neighbours import local_blocks
from .relevance import Tuning, tune
from .sample import Sample

NORM = 4.0  # of the kernel weights: the tuned sizes are a good guess, and a lower norm strays more
_ROOM = 1.1e9  # bytes for the kernel: its triangle on 23,000 rows in single precision
_MOST_CALLS = 100
_NEIGHBOURHOOD = 128  # rows; the preconditioner wants neighbours to follow each other
_LEAST_SQUARE = 1e-9  # of the largest: a kernel starts with some weight
_MOST_INVERTED = 3500  # rows whose leave-one-out errors take about as long as holding out a fold
_ROWS_A_PARAMETER = 20  # with fewer, the relevances have fitted a row before it is left out
_BIAS_ROWS = 128
_N_FOLDS = 5
_ENOUGH_HELD_OUT = 600  # rows give a coverage to about 1%, and further folds are not run
_MOST_HELD_OUT = 2500  # rows of a fold
_FOLD_ACCURACY = 1e-3  # of the objective: errors that are only counted need no more


class Trained(NamedTuple):
    """The function, and what it rests on.

    Attributes
    ----------
    shares : ndarray
        Each kernel's share in the variance of the combined kernel.
    held_out, predictions : ndarray
        Some rows, and their values under a fit without them.
    view_effects : ndarray
        The mean squared change of those values when a view comes from another row.
    """

    function: Function
    outcome: Outcome
    shares: np.ndarray
    held_out: np.ndarray
    predictions: np.ndarray
    view_effects: np.ndarray


def train(sample: Sample, interactions: bool, tol: float, verbose: bool, crew: Crew) -> Trained:
    tuning = tune(sample, interactions, crew)
    gram, ridge, start = _ridge_problem(sample, tuning)
    settings = Settings(norm=NORM, tol=tol, max_iter=_MOST_CALLS, verbose=verbose, room=_ROOM)
    outcome = solve_ridges(gram, [ridge], start, settings, crew)
    model = outcome.model
    weights = model.weights * gram.scales
    centres = gram.table.take(ridge.rows, axis=1)
    function = Function(tuning.kernels, weights, centres, model.alphas[0], model.biases[0])
    shares = weights * gram.variances / (weights @ gram.variances or 1.0)

    is_wide = len(sample) < _ROWS_A_PARAMETER * (len(sample.table) + 2 * len(weights))
    needs_folds = is_wide or len(sample.edges) > 2 or len(sample) > _MOST_INVERTED
    if needs_folds and len(sample) >= _N_FOLDS:
        found = _cross_validate(sample, None if is_wide else tuning, interactions, crew)
        return Trained(function, outcome, shares, *found)
    errors = factored(gram, model.weights, ridge, crew).leave_one_out_errors(ridge.targets)
    effects = np.ones(len(sample.edges) - 1)
    return Trained(function, outcome, shares, ridge.rows, ridge.targets - errors, effects)


def _ridge_problem(sample: Sample, tuning: Tuning) -> tuple[MetricGram, Ridge, np.ndarray]:
    """The operator, the problem with neighbouring rows in turn, and the weights to start from."""
    table, random = tuning.kernels.scaled(sample.table), np.random.default_rng(0)
    order = np.concatenate(local_blocks(tuning.kernels, table, _NEIGHBOURHOOD, random))
    weights, scales = _start(tuning)
    ridge = Ridge(order, sample.targets[order], tuning.noise(sample.weights[order]))
    return MetricGram(tuning.kernels, table, scales), ridge, weights


def _start(tuning: Tuning) -> tuple[np.ndarray, np.ndarray]:
    """The best weights for the tuned alphas, and scales at which those keep the tuned ridge."""
    squares = np.maximum(tuning.squares / (tuning.squares.max() or 1.0), _LEAST_SQUARE)
    weights = Ball(NORM).project(squares ** (1 / (NORM - 1)))
    return weights, tuning.scales * squares.sum() / (weights @ squares)


def _cross_validate(
    sample: Sample, tuning: Tuning | None, interactions: bool, crew: Crew
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The last three fields of `Trained`, on stratified folds. No `tuning` means one a fold."""
    random = np.random.default_rng(0)
    order = np.lexsort([random.random(len(sample)), *sample.targets.T])
    n_folds = max(_N_FOLDS, -(-len(sample) // _MOST_HELD_OUT))
    views = list(map(slice, sample.edges, sample.edges[1:]))
    held_out, predictions, effects = [], [], np.zeros(len(views))
    for fold in range(n_folds):
        rows = order[fold::n_folds]
        rest = sample.on(np.setdiff1d(order, rows))
        function = _ridge_fit(rest, tuning or tune(rest, interactions, crew), crew)
        table, others = sample.table[:, rows], random.permutation(rows)
        held_out.append(rows)
        predictions.append(function(table, crew))
        for number, view in enumerate(views if len(views) > 1 else ()):
            swapped = table.copy()
            swapped[view] = sample.table[view, others]
            changes = function(swapped, crew) - predictions[-1]
            effects[number] += sample.weights[rows] @ (changes**2).sum(axis=1)
        if sum(map(len, held_out)) >= _ENOUGH_HELD_OUT:
            break
    return (
        np.concatenate(held_out),
        np.vstack(predictions),
        effects if effects.any() else effects + 1,
    )


def _ridge_fit(sample: Sample, tuning: Tuning, crew: Crew) -> Function:
    """The function at the weights from which column generation would start."""
    gram, ridge, weights = _ridge_problem(sample, tuning)
    system = system_of(gram, weights, ridge, _ROOM, crew)
    alpha = system.solve(ridge.targets, _FOLD_ACCURACY * estimated_optimum(system, ridge))
    centres = gram.table.take(ridge.rows, axis=1)
    # At the optimum every row gives the bias, so a few are enough.
    some = fixed_sample(len(ridge.rows), _BIAS_ROWS)
    fitted = gram.block(weights, ridge.rows[some], ridge.rows, float, crew) @ alpha
    bias = ridge.part(some).best_bias((ridge.targets - ridge.noise[:, None] * alpha)[some] - fitted)
    return Function(tuning.kernels, weights * gram.scales, centres, alpha, bias)
