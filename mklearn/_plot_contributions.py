"""The plot of what a model has learned."""

import math
import numbers
from collections.abc import Mapping
from typing import Any, Self

import numpy as np
from scipy import sparse
from sklearn.utils import _safe_indexing, check_scalar

from pdcgm_core import plot_axes

from ._data.sampling import fixed_sample
from ._data.table import dense
from ._estimators.tabular import INTERACTIONS, BaseTabular
from ._labels import bars_height, draw_bars, readable
from ._plot_curves import draw_curve
from ._wrappers import Unwrapped

_MOST_ROWS = 2000  # more make a curve no smoother
_MOST_BARS = 10
_PANEL_INCHES = (2.6, 2.2)


class ContributionDisplay:
    """The learned curve of each feature, and a bar for each kernel on several columns.

    A curve is the summed contribution of the kernels on that column alone, less its mean. All
    curves share their scale, so a feature that does not matter is flat. Ticks mark the deciles of
    the data. A bar is the standard deviation of a kernel's contribution.

    For the tabular estimators the curves and one bar are those of `contributions`. Categories
    appear by name, and a dotted line shows the contribution of a missing value.

    Parameters
    ----------
    curves : dict
        For each feature's name, its values and the contributions there, of shape
        (n_rows, n_outputs).
    spreads : dict
        For each other kernel's name, the standard deviation of its contribution.
    outputs : list, optional
        The outputs' labels, if there are several.

    Attributes
    ----------
    axes_ : ndarray
        The curves' axes, the strongest first, and then that of the bars if there are any.
    figure_, lines_, bars_
        The other matplotlib objects, after `plot`.

    Examples
    --------
    >>> from sklearn.datasets import make_friedman1
    >>> from mklearn import MKLRegressor
    >>> X, y = make_friedman1(200, random_state=0)
    >>> display = ContributionDisplay.from_estimator(MKLRegressor().fit(X, y), X, top=3)
    >>> display.axes_[0].get_xlabel()
    'x3'
    """

    def __init__(
        self,
        curves: Mapping[str, tuple[np.ndarray, np.ndarray]],
        spreads: Mapping[str, float],
        outputs: Any = None,
    ) -> None:
        self.curves, self.spreads, self.outputs = curves, spreads, outputs

    @classmethod
    def from_estimator(
        cls,
        estimator: Any,
        X: Any,
        *,
        target: Any = None,
        top: int = 12,
        n_cols: int = 3,
        ax: Any = None,
    ) -> Self:
        """Plot an estimator, or a pipeline or search that ends in one, on the rows of X.

        A column that the pipeline only rescales is drawn in the units of X. With more than two
        classes each has a curve, the mean of its pairs; `target` picks one class. The other
        parameters are those of `plot`.
        """
        unwrapped = Unwrapped(estimator)
        model, X = unwrapped.model, _sampled(X)
        seen = unwrapped.transform(X)
        if isinstance(model, BaseTabular):
            shown, parts = model._shown_columns(seen), model._parts(seen)
            parts = parts[:, [*shown, -1]]
            others = [INTERACTIONS] if parts[:, -1].any() else []
        else:
            columns, kernels, parts = model._additive_parts(seen)
            shown = {column: _column(seen, column) for column in columns}
            others = [unwrapped.kernel_names[kernel] for kernel in kernels]
        parts, outputs = _by_class(model, parts - parts.mean(axis=0), target)
        curves = {}
        for place, (column, values) in enumerate(shown.items()):
            name = unwrapped.feature_names[column]
            if seen is not X:
                values = _in_given_units(values, name, X, unwrapped.given_names)
            curves[name] = values, parts[:, place]
        spreads = {
            name: float(parts[:, place].std()) for place, name in enumerate(others, len(shown))
        }
        return cls(curves, spreads, outputs).plot(top=top, n_cols=n_cols, ax=ax)

    def plot(self, *, top: int = 12, n_cols: int = 3, ax: Any = None) -> Self:
        """Draw the `top` strongest curves in `n_cols` columns, in the space of `ax` if given."""
        check_scalar(top, "top", numbers.Integral, min_val=0)
        check_scalar(n_cols, "n_cols", numbers.Integral, min_val=1)
        shown = sorted(self.curves, key=lambda name: -self.curves[name][1].std())[:top]
        bars = sorted(self.spreads, key=lambda name: -self.spreads[name])[:_MOST_BARS]
        n_cols = min(n_cols, len(shown) or n_cols)
        n_rows = math.ceil(len(shown) / n_cols)
        heights = [n_rows * _PANEL_INCHES[1]] * bool(shown)
        heights += [bars_height(bars)] * bool(bars or not shown)
        whole = plot_axes(ax)
        self.figure_ = whole.figure
        if ax is None:
            self.figure_.set_size_inches(max(n_cols, 2) * _PANEL_INCHES[0], sum(heights))
        areas = whole.get_subplotspec().subgridspec(len(heights), 1, height_ratios=heights)
        whole.remove()
        self.lines_: list[list[Any]] = []
        self.bars_ = None
        axes = []
        if shown:
            axes = self._draw_curves(areas[0].subgridspec(n_rows, n_cols), shown)
        if bars:
            own = self.figure_.add_subplot(areas[-1].subgridspec(1, 1)[0])
            spreads = np.array([self.spreads[name] for name in bars])
            self.bars_ = draw_bars(own, spreads, bars, shrink=ax is not None)
            own.set_xlabel("spread of the contribution")
            if shown:  # or a faint kernel would look as strong as the curves
                own.set_xlim(0, max(own.get_xlim()[1], self.curves[shown[0]][1].std()))
            axes.append(own)
        self.axes_ = np.array(axes, dtype=object)
        return self

    def _draw_curves(self, grid: Any, shown: list[str]) -> list[Any]:
        axes: list[Any] = []
        for place, name in enumerate(shown):
            ax = self.figure_.add_subplot(grid[place], sharey=axes[0] if axes else None)
            self.lines_.append(draw_curve(ax, *self.curves[name]))
            ax.set_xlabel(readable(name))
            if place % grid.ncols:
                ax.tick_params(labelleft=False)
            else:
                ax.set_ylabel("contribution")
            axes.append(ax)
        if self.outputs is not None:
            labels = [readable(f"class {output}") for output in self.outputs]
            n_cols = min(len(labels), 2 * max(grid.ncols, 2))
            has_layout = self.figure_.get_figure().get_constrained_layout()
            where = "outside upper center" if has_layout else "upper center"
            self.figure_.legend(self.lines_[0], labels, loc=where, ncols=n_cols, frameon=False)
        return axes


def _sampled(X: Any) -> Any:
    if sparse.issparse(X):
        X = sparse.csr_array(X)
    n_rows = np.shape(X)[0]
    return X if n_rows <= _MOST_ROWS else _safe_indexing(X, fixed_sample(n_rows, _MOST_ROWS))


def _column(X: Any, column: int) -> np.ndarray:
    """Floats if the column holds numbers, and else objects."""
    if isinstance(X, list):
        X = np.array(X, dtype=object)
    values = np.asarray(dense(_safe_indexing(X, [column], axis=1)), dtype=object).ravel()
    is_numeric = all(isinstance(value, numbers.Real) for value in values)
    return values.astype(float) if is_numeric else values


def _in_given_units(values: np.ndarray, name: str, X: Any, names: list[str]) -> np.ndarray:
    """X's column of that name, if `values` rise with it, as after scaling."""
    name = name if name in names else name.partition("__")[2]  # a ColumnTransformer's prefix
    if name not in names or values.dtype != float:
        return values
    given = _column(X, names.index(name))
    if given.dtype == object or not np.isfinite(given).all():
        return values
    order = np.lexsort((-values, given))
    return given if (np.diff(values[order]) >= 0).all() else values


def _by_class(model: Any, parts: np.ndarray, target: Any) -> tuple[np.ndarray, Any]:
    """Turn a last axis of outputs into one of classes. Returns their labels too."""
    classes = np.asarray(getattr(model, "classes_", [])).tolist()
    if target is not None and target not in classes:
        raise ValueError(f"target must be one of the classes {classes}, not {target!r}")
    if target is None and len(classes) <= 2:
        return parts, None
    chosen = range(len(classes)) if target is None else [classes.index(target)]
    return parts @ model._class_signs()[:, chosen], [classes[each] for each in chosen]
