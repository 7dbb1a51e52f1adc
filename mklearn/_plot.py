"""Plots of a fitted estimator, as scikit-learn's displays."""

from collections.abc import Sequence
from types import SimpleNamespace
from typing import Any, Self

import numpy as np

from pdcgm_core import plot_axes, plot_convergence

from ._estimators.fitted import view_labels
from ._labels import bars_height, draw_bars
from ._wrappers import Unwrapped

_LEAST_INCHES = 2.0  # of a figure's height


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
        """Plot by "kernel", "feature" or "view". A pipeline or a search may hold the estimator."""
        unwrapped = Unwrapped(estimator)
        model = unwrapped.model
        if by == "kernel":
            weights, names = model.kernel_weights_, unwrapped.kernel_names
        elif by == "feature":
            if not hasattr(model, "feature_weights_"):
                raise ValueError("precomputed kernels have no features: plot them by 'kernel'")
            weights, names = model.feature_weights_, unwrapped.feature_names
        elif by == "view":
            weights = list(model.view_weights_.values())
            names = view_labels(model.view_weights_)
        else:
            raise ValueError(f"by must be 'kernel', 'feature' or 'view', not {by!r}")
        return cls(weights, names).plot(top=top, ax=ax)

    def plot(self, *, top: int = 20, ax: Any = None) -> Self:
        """Draw the `top` largest nonzero weights."""
        order = np.argsort(-self.weights, kind="stable")
        order = order[: min(top, np.count_nonzero(self.weights))]
        names = np.array(list(self.names), dtype=object)[order].tolist()
        self.ax_ = plot_axes(ax)
        self.figure_ = self.ax_.figure
        if ax is None:
            self.figure_.set_figheight(max(bars_height(names), _LEAST_INCHES))
        self.bars_ = draw_bars(self.ax_, self.weights[order], names, shrink=ax is not None)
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
        """Plot an estimator, or a pipeline or search that ends in one."""
        return cls(Unwrapped(estimator).model.gap_history_).plot(ax=ax)

    def plot(self, *, ax: Any = None) -> Self:
        """Draw the gaps on a logarithmic axis."""
        steps = [SimpleNamespace(n_iter=n, gap=gap) for n, gap in enumerate(self.gaps, start=1)]
        self.ax_ = plot_convergence(steps, ax=ax)
        self.ax_.set(xlabel="SVM calls", xlim=(0.5, max(len(steps), 1) + 0.5))
        self.ax_.locator_params(axis="x", integer=True, min_n_ticks=1)
        self.figure_ = self.ax_.figure
        return self
