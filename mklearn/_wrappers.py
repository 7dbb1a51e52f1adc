"""The estimator inside a pipeline or a search, and the names of what it sees."""

import re
from typing import Any

import numpy as np
from sklearn.compose import TransformedTargetRegressor
from sklearn.pipeline import Pipeline
from sklearn.utils.validation import check_is_fitted

from ._estimators.storable import Storable
from ._kernels.resolve import feature_labels

_ON_POSITIONS = re.compile(r"(?<= on )(x\d+, |\.\.\., )*x\d+(?=( \(\d+\))?$)")


class Unwrapped:
    """A fitted estimator, and the steps that its wrappers apply to X first.

    Attributes
    ----------
    model : estimator
    given_names, feature_names : list of str
        The columns that the outermost step takes, and those that the model does.
    """

    def __init__(self, estimator: Any) -> None:
        self._steps: list[Any] = []
        while not isinstance(estimator, Storable):
            estimator = self._inside(estimator)
        check_is_fitted(estimator)
        self.model: Any = estimator
        self.given_names = _input_names((self._steps or [estimator])[0])
        self.feature_names = _input_names(estimator)
        self._renamed = False
        if not hasattr(estimator, "feature_names_in_"):
            names = self._names_through_steps()
            if names is not None and len(names) == estimator.n_features_in_:
                self.feature_names = [str(name) for name in names]
                self._renamed = True

    @property
    def kernel_names(self) -> list[str]:
        """`kernel_names_`, with the pipeline's names in place of x0, x1 and so on."""

        def named(match: re.Match[str]) -> str:
            labels = match[0].split(", ")
            return ", ".join(known.get(label, label) for label in labels)

        if not self._renamed:
            return list(self.model.kernel_names_)
        known = dict(zip(_input_names(self.model), self.feature_names, strict=True))
        return [_ON_POSITIONS.sub(named, name) for name in self.model.kernel_names_]

    def transform(self, X: Any) -> Any:
        for step in self._steps:
            X = step.transform(X)
        return X

    def _inside(self, wrapper: Any) -> Any:
        if isinstance(wrapper, Pipeline):
            steps = [step for _, step in wrapper.steps[:-1]]
            self._steps += [step for step in steps if hasattr(step, "transform")]
            return wrapper[-1]
        check_is_fitted(wrapper)
        if isinstance(wrapper, TransformedTargetRegressor):
            return wrapper.regressor_
        if hasattr(wrapper, "best_estimator_"):
            return wrapper.best_estimator_
        raise TypeError(
            "expected an estimator of mklearn, or a pipeline or search that ends in one, "
            f"not {type(wrapper).__name__}"
        )

    def _names_through_steps(self) -> np.ndarray | None:
        names = None
        for step in self._steps:
            try:
                names = step.get_feature_names_out(names)
            except (AttributeError, ValueError):  # a step that cannot name its output
                return None
        return names


def _input_names(estimator: Any) -> list[str]:
    names = getattr(estimator, "feature_names_in_", None)
    return feature_labels(names, getattr(estimator, "n_features_in_", 0))
