"""Probabilities and intervals, from predictions that were made without the rows themselves."""

from typing import Any

import numpy as np
from scipy import optimize, special

_BEND = 0.05  # scores within about this of zero turn from a proportion into a logarithm
_FIRST_SLOPES = (2.0, 0.5)  # of the two terms of the link
_LEAST_SLOPE = 1e-3  # a higher score is always more probable
_PRIOR_DEVIATIONS = (10.0, 3.0, 0.3)  # of the two slopes, and of a class's shift
_FAR = -30.0  # below this, the logarithm of the softplus is its argument
_ROWS_A_BIN = 100  # give a typical error to within a tenth
_MOST_BINS = 10
_POOLED_SHARE = 0.1  # of each bin's typical error comes from all rows, so that none is zero


def fit_link(
    scores: np.ndarray, classes: np.ndarray, weights: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The slopes of `probabilities`, and the shifts of the classes' scores, of least log loss.

    As in Platt's scaling, half a row's worth of each class is doubted, so that separable classes
    give no certainty.
    """
    n_classes = scores.shape[1]
    doubt = 0.5 / (np.bincount(classes, weights, minlength=n_classes)[classes] + 1)
    wanted = np.repeat(doubt[:, None] / n_classes, n_classes, axis=1)
    wanted[np.arange(len(classes)), classes] += 1 - doubt
    wanted *= weights[:, None]
    first = np.append(_FIRST_SLOPES, np.zeros(n_classes))
    precisions = np.repeat(_PRIOR_DEVIATIONS, [1, 1, n_classes]) ** -2

    def loss(parameters: np.ndarray) -> tuple[float, np.ndarray]:
        (linear, logarithmic), shifts = parameters[:2], parameters[2:]
        shifted = scores + (shifts - shifts.mean())
        bent, bent_slopes = _log_softplus(shifted)
        logs = special.log_softmax(linear * shifted + logarithmic * bent, axis=1)
        excess = weights[:, None] * np.exp(logs) - wanted
        in_shifts = (excess * (linear + logarithmic * bent_slopes)).sum(axis=0)
        gradient = [np.vdot(excess, shifted), np.vdot(excess, bent), *in_shifts - in_shifts.mean()]
        pull = precisions * (parameters - first)
        return pull @ (parameters - first) / 2 - np.vdot(wanted, logs), pull + gradient

    bounds = [(_LEAST_SLOPE, None), (0, None)] + [(None, None)] * n_classes
    found = optimize.minimize(loss, first, jac=True, method="L-BFGS-B", bounds=bounds).x
    return found[:2], found[2:] - found[2:].mean()


def probabilities(scores: np.ndarray, slopes: np.ndarray) -> np.ndarray:
    """A softmax of each score and its logarithm.

    Least squares estimates a probability itself where classes overlap, and something like its
    logarithm where they hardly do. The slopes say which holds.
    """
    return special.softmax(slopes[0] * scores + slopes[1] * _log_softplus(scores)[0], axis=1)


def _log_softplus(scores: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A logarithm that goes on as a straight line below zero, and its slope."""
    x = scores / _BEND
    near = np.maximum(x, _FAR)
    softplus = np.logaddexp(0.0, near)
    return np.log(softplus) + (x - near), special.expit(near) / softplus / _BEND


def fit_intervals(
    predictions: np.ndarray, errors: np.ndarray, weights: np.ndarray
) -> dict[str, Any]:
    """The typical error at each size of prediction, and the errors' distribution in that unit."""
    sizes = np.abs(errors)
    n_bins = int(np.clip(weights.sum() // _ROWS_A_BIN, 1, _MOST_BINS))
    bins = np.array_split(np.argsort(predictions, kind="stable"), n_bins)
    knots = np.array([predictions[rows].mean() for rows in bins])
    units = np.array([np.average(sizes[rows], weights=weights[rows]) for rows in bins])
    units += _POOLED_SHARE * (np.average(sizes, weights=weights) - units)
    ratios = sizes / np.interp(predictions, knots, units if units.any() else units + 1)
    order = ratios.argsort(kind="stable")
    # As in conformal prediction, the new row counts as one more that may have the largest error.
    levels = weights[order].cumsum() / (weights.sum() + 1)
    return {"knots": knots, "units": units, "ratios": ratios[order], "levels": levels}


def half_widths(fitted: dict[str, Any], predictions: np.ndarray, coverage: float) -> np.ndarray:
    """For a coverage beyond what the rows can show, those of the largest error."""
    place = min(fitted["levels"].searchsorted(coverage), len(fitted["levels"]) - 1)
    return fitted["ratios"][place] * np.interp(predictions, fitted["knots"], fitted["units"])
