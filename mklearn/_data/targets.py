"""Targets and sample weights, checked against the rows of X."""

import numbers
import warnings
from typing import Any

import numpy as np
from sklearn.utils import check_array, column_or_1d
from sklearn.utils.class_weight import compute_class_weight
from sklearn.utils.multiclass import check_classification_targets

from pdcgm_core import Axis

from .columns import as_number, is_missing

_ROWS_A_CLASS = 20  # fractions with fewer rows each are a regressor's target, and not labels


def warn_of_other_labels(X: Any, **vectors: Any) -> None:
    """Rows go by position, as everywhere in scikit-learn, so say when the labels disagree."""
    indexes = {name: Axis.index_of(each) for name, each in ({"X": X} | vectors).items()}
    labelled = [(name, index) for name, index in indexes.items() if index is not None]
    for name, own in labelled[1:]:
        first, index = labelled[0]
        if own.equals(index) or len(own) != len(index):
            continue
        if conflict := Axis(f"the rows of {first}", index, fixed=True).conflict(
            name, vectors[name]
        ):
            warnings.warn(
                f"{conflict}; it is read by position. Pass {name}.loc[{first}.index] to go by "
                f"label, or {name}.to_numpy() to go by position",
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
    if dtype is not None and given.dtype.kind in "OU":
        for text in (each for each in given.ravel().tolist() if as_number(each) is None):
            raise ValueError(f"y must hold numbers, not {text!r}: use a classifier for labels")
    y = check_array(y, ensure_2d=False, dtype=dtype, input_name="y", estimator=estimator)
    if len(y) != n_samples:
        sizes = [n_samples, len(y)]
        raise ValueError(f"Found input variables with inconsistent numbers of samples: {sizes}")
    return column_or_1d(y, warn=True)


def as_labels(estimator: Any, y: Any, n_samples: int) -> tuple[np.ndarray, np.ndarray]:
    """The classes, which may be of any type and keep it, and each row's number among them."""
    plain = y.to_numpy() if hasattr(y, "to_numpy") else y  # else nullable integers become floats
    y = as_target(estimator, plain, n_samples, dtype=None)
    if y.dtype != object:
        classes, codes = np.unique(y, return_inverse=True)
    else:
        found = set(y)
        try:
            labels = sorted(found)
        except TypeError:
            labels = sorted(found, key=repr)
        places = {label: code for code, label in enumerate(labels)}
        classes, codes = np.fromiter(labels, object), np.array([places[label] for label in y])
        if all(isinstance(label, numbers.Real | np.bool_) for label in labels):
            classes = np.array(labels)  # which scikit-learn's metrics can read
    if classes.dtype.kind == "f" and len(classes) * _ROWS_A_CLASS > len(codes):
        check_classification_targets(classes[codes])
    return classes, codes


def with_class_weights(
    weights: np.ndarray, class_weight: Any, classes: np.ndarray, codes: np.ndarray
) -> np.ndarray:
    """The sample weights times those of the classes."""
    if isinstance(class_weight, dict):
        labels = list(classes) if classes.dtype.kind in "mM" else classes.tolist()
        unknown = [label for label in class_weight if label not in labels]
        # A fold may lack a class, so only a label that leaves another without weight is a slip.
        if unknown and any(label not in class_weight for label in labels):
            raise ValueError(f"class_weight has {unknown[0]!r}, which is not among {labels}")
        class_weight = {code: class_weight.get(label, 1.0) for code, label in enumerate(labels)}
    by_class = compute_class_weight(class_weight, classes=np.arange(len(classes)), y=codes)
    weights = weights * by_class[codes]
    check_class_weights(codes, weights)
    return weights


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
