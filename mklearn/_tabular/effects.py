"""What each group of coordinates does to a function: its main effect, and its total effect."""

from collections.abc import Sequence

import numpy as np

from .._data.sampling import fixed_sample
from .._kernels.crew import Crew
from .function import Function

_BACKGROUND_ROWS = 256  # training rows over which the other columns are averaged
_STRIP_CELLS = 2**18


def background(function: Function) -> np.ndarray:
    """Some of the function's scaled rows, in random order."""
    rows = fixed_sample(len(function.alpha), _BACKGROUND_ROWS)
    return function.centres.take(np.random.default_rng(0).permutation(rows), axis=1)


def baseline(function: Function) -> np.ndarray:
    """The function's mean on the background."""
    kernel = function.kernels.block(function.weights, background(function), function.centres, float)
    return kernel.mean(axis=0) @ function.alpha + function.bias


def main_effects(
    function: Function, table: np.ndarray, groups: Sequence[np.ndarray], crew: Crew
) -> np.ndarray:
    """Each group's partial dependence, less its mean: shape (n_groups, n_rows, n_outputs).

    An exponential kernel is a product over the coordinates and the others are sums, so the mean
    over the background's other coordinates is one factor for each centre.
    """
    usual, table = background(function), function.kernels.scaled(table)
    whole = function.kernels.distances(usual, function.centres)

    def of_group(group: np.ndarray, crew: Crew) -> np.ndarray:
        kernels, centres = function.kernels.on(group), function.centres[group]
        own = kernels.distances(usual[group], centres)
        coefficients, mean = {}, 0.0
        for k in _seeing(function, group):
            coefficients[k] = function.weights[k] * function.alpha
            if kernels.gammas[k]:
                others = kernels.profile(k, kernels.distance(k, whole) - kernels.distance(k, own))
                coefficients[k] *= others.mean(axis=0)[:, None]
            mean += kernels.values(k, own).mean(axis=0) @ coefficients[k]
        points, places = np.unique(table[group], axis=1, return_inverse=True)
        effects = np.zeros((points.shape[1], function.alpha.shape[1])) - mean
        step = max(_STRIP_CELLS // len(function.alpha), 1)
        for top in range(0, len(effects), step):
            distances = kernels.distances(points[:, top : top + step], centres)
            for k, each in coefficients.items():
                effects[top : top + step] += kernels.values(k, distances) @ each
        return effects[places.ravel()]

    shape = len(groups), table.shape[1], function.alpha.shape[1]
    return np.reshape(crew.map(of_group, groups), shape)


def total_effects(function: Function, groups: Sequence[np.ndarray], crew: Crew) -> np.ndarray:
    """The function's mean squared change, when one group comes from another background row."""
    usual = background(function)
    whole = function.kernels.distances(usual, function.centres)
    unchanged = [
        function.kernels.values(k, whole) @ function.alpha for k in range(len(function.weights))
    ]

    def of_group(group: np.ndarray, crew: Crew) -> float:
        kernels = function.kernels.on(group)
        own = kernels.distances(usual[group], function.centres[group])
        change = np.zeros_like(unchanged[0])
        for k in _seeing(function, group):
            old = kernels.distance(k, own)
            moved = kernels.distance(k, whole) + (np.roll(old, 1, axis=0) - old)
            change += function.weights[k] * (
                kernels.profile(k, moved) @ function.alpha - unchanged[k]
            )
        return float((change**2).sum() / len(change))

    return np.array(crew.map(of_group, groups))


def _seeing(function: Function, group: np.ndarray) -> list[int]:
    """The used kernels that depend on some of these coordinates."""
    has_some = np.append(np.diff(group.searchsorted(function.kernels.edges)) > 0, True)
    return np.flatnonzero(has_some[function.kernels.views] & (function.weights > 0)).tolist()
