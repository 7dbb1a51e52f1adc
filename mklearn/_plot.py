"""Plots of a fitted estimator, as scikit-learn's displays."""

from collections.abc import Sequence
from types import SimpleNamespace
from typing import Any, Self

import numpy as np
from sklearn.pipeline import Pipeline
from sklearn.utils.validation import check_is_fitted

from pdcgm_core import plot_axes, plot_convergence


class KernelWeightsDisplay:
    """A bar for each of the heaviest kernels, features or views.

    Attributes
    ----------
    ax_, figure_, bars_
        The matplotlib objects, after `plot`.
    """

    def __init__(self, weights: Any, names: Sequence[str]) -> None:
        self.weights, self.names = np.asarray(weights), names

    @classmethod
    def from_estimator(
        cls, estimator: Any, *, by: str = "kernel", top: int = 20, ax: Any = None
    ) -> Self:
        """Plot an estimator or a pipeline that ends in one, by "kernel", "feature" or "view"."""
        model = _fitted(estimator)
        if by == "kernel":
            weights, names = model.kernel_weights_, model.kernel_names_
        elif by == "feature":
            weights = model.feature_weights_
            names = getattr(model, "feature_names_in_", [f"x{j}" for j in range(len(weights))])
        elif by == "view":
            weights = list(model.view_weights_.values())
            names = ["(no view)" if view is None else view for view in model.view_weights_]
        else:
            raise ValueError(f"by must be 'kernel', 'feature' or 'view', not {by!r}")
        return cls(weights, names).plot(top=top, ax=ax)

    def plot(self, *, top: int = 20, ax: Any = None) -> Self:
        """Draw the `top` largest nonzero weights."""
        order = np.argsort(-self.weights, kind="stable")
        order = order[: min(top, np.count_nonzero(self.weights))][::-1]
        self.ax_ = plot_axes(ax)
        self.figure_ = self.ax_.figure
        labels = [str(self.names[k]) for k in order]
        self.bars_ = self.ax_.barh(range(len(order)), self.weights[order], tick_label=labels)
        self.ax_.set_xlabel("weight")
        return self


class ConvergenceDisplay:
    """The proven duality gap after each SVM call.

    Attributes
    ----------
    ax_, figure_
        The matplotlib objects, after `plot`.
    """

    def __init__(self, gaps: Any) -> None:
        self.gaps = gaps

    @classmethod
    def from_estimator(cls, estimator: Any, *, ax: Any = None) -> Self:
        """Plot an estimator or a pipeline that ends in one."""
        return cls(_fitted(estimator).gap_history_).plot(ax=ax)

    def plot(self, *, ax: Any = None) -> Self:
        """Draw the gaps on a logarithmic axis."""
        steps = [SimpleNamespace(n_iter=n, gap=gap) for n, gap in enumerate(self.gaps, start=1)]
        self.ax_ = plot_convergence(steps, ax=ax)
        self.ax_.set_xlabel("SVM calls")
        self.figure_ = self.ax_.figure
        return self


def _fitted(estimator: Any) -> Any:
    while isinstance(estimator, Pipeline):
        estimator = estimator[-1]
    check_is_fitted(estimator)
    return estimator
