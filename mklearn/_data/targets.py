"""Targets and sample weights, checked against the rows of X."""

import numbers
import warnings
from typing import Any

import numpy as np
from sklearn.utils import check_array, column_or_1d
from sklearn.utils.class_weight import compute_class_weight
from sklearn.utils.multiclass import check_classification_targets

from pdcgm_core import Axis

from .columns import is_missing


def warn_of_other_labels(X: Any, **vectors: Any) -> None:
    """Rows go by position, as everywhere in scikit-learn, so say when the labels disagree."""
    if (index := Axis.index_of(X)) is None:
        return
    for name, values in vectors.items():
        own = Axis.index_of(values)
        if own is None or own.equals(index) or len(own) != len(index):
            continue
        # A pipeline's steps may have renumbered X, and left y as it was.
        if conflict := Axis("the rows of X", index, fixed=True).conflict(name, values):
            warnings.warn(
                f"{conflict}; it is read by position. Pass {name}.loc[X.index] to go by label, "
                f"or {name}.to_numpy() to go by position",
                stacklevel=4,
            )


def as_target(estimator: Any, y: Any, n_samples: int, dtype: Any) -> np.ndarray:
    if y is None:
        raise ValueError(
            f"{type(estimator).__name__} requires y to be passed, but the target y is None"
        )
    given = y.to_numpy() if hasattr(y, "to_numpy") else np.asarray(y)
    if given.dtype == object and (gaps := [*map(is_missing, given.ravel())]) and any(gaps):
        raise ValueError(f"Input y contains NaN or a missing value, in row {gaps.index(True)}")
    y = check_array(y, ensure_2d=False, dtype=dtype, input_name="y", estimator=estimator)
    if len(y) != n_samples:
        sizes = [n_samples, len(y)]
        raise ValueError(f"Found input variables with inconsistent numbers of samples: {sizes}")
    return column_or_1d(y, warn=True)


def as_classes(
    y: np.ndarray, weights: np.ndarray, class_weight: Any
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The classes, each row's number among them, and the weights times those of the classes."""
    check_classification_targets(y)
    classes, codes = np.unique(y, return_inverse=True)
    weights = weights * compute_class_weight(class_weight, classes=classes, y=y)[codes]
    check_class_weights(codes, weights)
    return classes, codes, weights


def check_class_weights(codes: np.ndarray, weights: np.ndarray) -> None:
    if not (np.isfinite(weights) & (weights >= 0)).all():
        raise ValueError("class_weight must be finite and not negative")
    if (count := len(np.unique(codes[weights > 0]))) < 2:
        raise ValueError(f"y has only {count} class with a positive weight, but needs two")


def as_sample_weight(given: Any, n_samples: int) -> np.ndarray:
    if given is None:
        return np.ones(n_samples)
    if isinstance(given, numbers.Real):
        given = np.full(n_samples, given)
    weights = check_array(given, ensure_2d=False, dtype=float, input_name="sample_weight")
    if weights.shape != (n_samples,):
        raise ValueError(f"sample_weight must have shape ({n_samples},), not {weights.shape}")
    if (weights < 0).any():
        raise ValueError("Negative values in sample_weight are not allowed")
    if not weights.any():
        raise ValueError("sample_weight is zero for all samples")
    return weights
