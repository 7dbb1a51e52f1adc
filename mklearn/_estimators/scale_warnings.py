"""Warnings for a fit that the scale of the columns or of the target has spoilt."""

import warnings

import numpy as np

from .._data.sampling import fixed_sample
from .._data.table import take, variances
from .._gram.gram_set import GramSet
from .._kernels.loops import METRICS
from .._kernels.resolve import feature_labels
from .._training.oracle import Model
from .._training.problem import Svm
from .inputs import Features, Inputs

_LARGE_TARGET = 10  # a standard deviation for which the default C is small
_NO_FIT = 0.1  # of a constant model's objective: one that saves less has learned next to nothing
_POOR_FIT = 0.5  # and one that saves less than this may have missed something
_UNEVEN = 1e2  # the ratio of standard deviations at which one column drowns the others
_VERY_UNEVEN = 1e4  # and that which is reported even if other kernels have saved the fit
_MOST_ROWS = 1000  # give the standard deviations
_LEAST_ROWS = 30  # with fewer, a kernel may well see no neighbours
_NEIGHBOURS = 0.1  # a row of a kernel that sums to less off its diagonal has none
_MOST_LONELY = 0.95  # of the weight may be on such kernels
_SCALE_COLUMNS = "Scale the columns, or use TabularMKLClassifier or TabularMKLRegressor"


def warn_of_scales(
    inputs: Inputs, gram: GramSet, svms: list[Svm], model: Model, *, is_squared: bool
) -> None:
    constant = sum(_constant_objective(svm, is_squared) for svm in svms)
    saved = 1 - model.objective / constant if constant > 0 else 1.0
    causes = [_narrow_kernels(gram, model.weights)]
    if svms[0].kind == "regression" and not is_squared:
        causes.append(_target_scale(svms[0], saved))
    if isinstance(inputs, Features):
        causes.append(_uneven_columns(inputs, gram, saved))
    for cause in filter(None, causes):
        warnings.warn(cause, stacklevel=4)


def _constant_objective(svm: Svm, is_squared: bool) -> float:
    """That of the best model without any kernel."""
    if is_squared:
        ridge = svm.with_squared_loss()
        return ridge.loss(ridge.targets - ridge.best_bias(ridge.targets))
    return svm.loss(svm.targets - svm.best_bias(svm.targets))


def _target_scale(svm: Svm, saved: float) -> str | None:
    spread = svm.targets.std()
    advice = 'Scale the target, pass loss="squared", or use TabularMKLRegressor'
    opening = f"the target's scale leaves the fit nearly flat: its standard deviation {spread:.3g}"
    if 0 < spread < svm.epsilon:
        return f"{opening} is below epsilon={svm.epsilon:g}. {advice}"
    if spread > _LARGE_TARGET and saved < _NO_FIT:
        return f"{opening} is too large for C. {advice}"
    return None


def _uneven_columns(inputs: Features, gram: GramSet, saved: float) -> str | None:
    X = inputs.values
    if not isinstance(X, np.ndarray):  # sparse counts and frequencies are uneven on purpose
        return None
    X = X[fixed_sample(len(X), _MOST_ROWS)]
    built_in = (kernel.columns for kernel in gram.kernels if not callable(kernel.kind))
    for columns in dict.fromkeys(each for each in built_in if each is None or len(each) > 1):
        spreads = np.sqrt(variances(take(X, columns)))
        *others, largest = np.sort(spreads[spreads > 0]).tolist() or [0.0]
        ratio = largest / np.median(others) if others else 1.0
        if ratio > (_UNEVEN if saved < _POOR_FIT else _VERY_UNEVEN):
            column = (columns or range(X.shape[1]))[spreads.argmax()]
            name = feature_labels(inputs.names, X.shape[1])[column]
            return (
                f"the scale of column {name!r} is {ratio:.2g} times that of a typical one, so "
                f"kernels on several columns hardly see the others. {_SCALE_COLUMNS}"
            )
    return None


def _narrow_kernels(gram: GramSet, weights: np.ndarray) -> str | None:
    n = gram.n_samples
    decays = np.array([kernel.kind in METRICS and bool(kernel.gamma) for kernel in gram.kernels])
    lonely = decays & ((gram.means + gram.constants) * n < 1 + _NEIGHBOURS)
    if n < _LEAST_ROWS or weights[lonely].sum() <= _MOST_LONELY * weights.sum():
        return None
    name = gram.kernels[int((weights * lonely).argmax())].name
    return (
        f"kernel {name} is too narrow for the scale of the columns, so the model only memorises "
        f"its rows. {_SCALE_COLUMNS}"
    )
