"""The fit and the explanations that the two estimators for raw tables share."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from sklearn.base import is_regressor
from sklearn.utils import check_array
from sklearn.utils.validation import check_is_fitted, validate_data

from pdcgm_core import Options, one_blas_thread

from .._data.columns import Column, column_names, is_frame, like_frame, read_columns
from .._data.copies import merge_copies
from .._data.encoding import Encoding
from .._data.targets import as_sample_weight, warn_of_other_labels
from .._kernels.crew import Crew
from .._kernels.kernel import Kernel
from .._kernels.resolve import distinct, feature_labels, positions
from .._kernels.stored import FORMAT_VERSION
from .._tabular.effects import baseline, main_effects, total_effects
from .._tabular.function import Function
from .._tabular.relevance import SHAPES
from .._tabular.sample import Sample
from .._tabular.training import Trained, train
from .fitted import view_labels
from .storable import Storable

INTERACTIONS = "interactions"
LEAST_WEIGHT = 1e-9  # of the largest: a lighter row changes nothing in single precision


class HeldOut(NamedTuple):
    """Some training rows' targets, their values under a fit without them, and their weights."""

    targets: np.ndarray
    predictions: np.ndarray
    weights: np.ndarray


class BaseTabular(Storable):
    """A subclass states its targets, and calibrates."""

    views: Any
    interactions: bool
    tol: float
    n_jobs: int | None
    verbose: bool
    intercept_: np.ndarray

    def contributions(self, X: Any) -> Any:
        """Each column's part of the decision function, or of a regressor's prediction.

        A column's part is its partial dependence: the mean of the function, over training rows
        that are given this value of the column, less the overall mean. The last part,
        ``"interactions"``, is what no single column explains.

        Returns
        -------
        DataFrame or ndarray of shape (n_samples, n_features_in_ + 1)
            ``contributions(X).sum(axis=1) + intercept_`` is the decision function. A DataFrame
            gives a DataFrame, with its index. More than two classes give an array with a last axis
            for the classes.
        """
        parts = self._parts(X)
        if parts.shape[2] > 1:
            return parts
        names = column_names(X) if is_frame(X) else self._feature_labels()
        last = distinct([*map(str, names), INTERACTIONS])[-1]
        return like_frame(X, parts[:, :, 0], [*names, last])

    @property
    def feature_importances_(self) -> np.ndarray:
        """Each column's share in the variation of the decision function.

        It is the mean squared change when that column alone is taken from another training row.
        """
        check_is_fitted(self)
        if "importances" not in self._stored:  # found on first use, as most fits never ask
            groups, shares = self._groups()
            with Crew(self.n_jobs) as crew, one_blas_thread():
                found = shares @ total_effects(self._function, groups, crew)
            self._stored["importances"] = found / (found.sum() or 1.0)
        return self._stored["importances"].copy()

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = tags.input_tags.string = True
        return tags

    def _validate(self, X: Any, y: Any, sample_weight: Any) -> tuple[list[Column], np.ndarray]:
        """Check the parameters, X and the sample weights."""
        Options(tol=self.tol, n_jobs=self.n_jobs)
        if not isinstance(self.interactions, bool | np.bool_):
            raise ValueError(f"interactions must be True or False, not {self.interactions!r}")
        self.__dict__.pop("_stored", None)  # a failed fit must not leave parts of two models
        columns = self._columns(X, reset=True)
        warn_of_other_labels(X, y=y, sample_weight=sample_weight)
        return columns, as_sample_weight(sample_weight, len(columns[0].values))

    def _fit(
        self, X: Any, columns: list[Column], targets: np.ndarray, weights: np.ndarray
    ) -> HeldOut:
        """Encode, tune the kernels, train, and store. `targets` has a column for each output."""
        views = self._resolve_views(X)
        weights = weights / weights.max()
        rows = np.flatnonzero(weights >= LEAST_WEIGHT)
        if len(rows) < 2:
            raise ValueError(f"{type(self).__name__} needs 2 rows with weight, but has 1 sample")
        cells = [*targets[rows].T, *(column.values[rows] for column in columns)]
        originals, weights = merge_copies(cells, weights[rows])
        rows = rows[originals]
        columns = [column.on(rows) for column in columns]
        encoding = Encoding.fit(columns, list(views.values()))
        table = encoding.transform(columns, self._feature_labels())
        # An order of our own, so that the order of the user's rows changes nothing.
        order = np.lexsort([weights, *targets[rows].T, *table])
        table, targets, weights = table.take(order, axis=1), targets[rows[order]], weights[order]
        weights *= weights.sum() / (weights @ weights)
        standard, mean, unit = _standardised(targets, weights)
        sample = Sample(table, standard, weights, *encoding.layout()[:2], is_regressor(self))
        with Crew(self.n_jobs) as crew, one_blas_thread():
            trained = train(sample, bool(self.interactions), self.tol, self.verbose, crew)
            found = trained.function
            function = replace(found, alpha=unit * found.alpha, bias=mean + unit * found.bias)
            self.intercept_ = baseline(function)
        self._stored = {
            "format_version": FORMAT_VERSION,
            "encoding": vars(encoding),
            "function": function.as_data(),
        }
        self._describe(trained, list(views))
        trained.outcome.warn_above(self.tol)
        held_out = trained.held_out
        return HeldOut(targets[held_out], mean + unit * trained.predictions, weights[held_out])

    def _resolve_views(self, X: Any) -> dict[Any, list[int]]:
        """Each view's columns. Those in none form one more, under None."""
        if self.views is not None and not isinstance(self.views, Mapping):
            raise ValueError(f"views must be a dict from names to columns, not {self.views!r}")
        count, names = self.n_features_in_, getattr(self, "feature_names_in_", None)
        places = None if names is None else {name: j for j, name in enumerate(names)}
        views: dict[Any, list[int]] = {}
        for view, given in (self.views or {}).items():
            columns = Kernel(columns=given(X) if callable(given) else given).columns
            try:
                views[view] = sorted(set(positions(columns, count, places) or range(count)))
            except ValueError as error:
                raise ValueError(f"in view {view!r}: {error}") from None
        if rest := set(range(count)).difference(*views.values()):
            views[None] = sorted(rest.union(views.get(None, ())))
        return views

    def _describe(self, trained: Trained, views: list[Any]) -> None:
        kernels, outcome = trained.function.kernels, trained.outcome
        shapes = {(shape.power, bool(shape.gamma)): shape.name for shape in SHAPES}
        where = [f" on {name}" for name in (*view_labels(views), "all views")]
        self.kernel_names_ = [
            shapes[power, bool(gamma)] + (where[view] if views != [None] else "")
            for view, power, gamma in zip(
                kernels.views, kernels.powers, kernels.gammas, strict=True
            )
        ]
        self.kernel_weights_ = trained.shares
        effects = trained.view_effects / trained.view_effects.sum()
        self.view_weights_ = dict(zip(views, effects.tolist(), strict=True))
        groups, shares = self._groups()
        relevances = shares @ np.array([kernels.relevances[group].sum() for group in groups])
        self.feature_weights_ = relevances / (relevances.sum() or 1.0)
        self.objective_, self.duality_gap_ = float(outcome.model.objective), float(outcome.gap)
        self.gap_history_, self.n_iter_ = np.array(outcome.history), len(outcome.history)

    def _shift(self, shifts: np.ndarray) -> None:
        self._stored["function"]["bias"] = self._stored["function"]["bias"] + shifts
        self.intercept_ = self.intercept_ + shifts

    @property
    def _function(self) -> Function:
        return Function.from_data(self._stored["function"])

    @property
    def _encoding(self) -> Encoding:
        return Encoding(**self._stored["encoding"])

    def _feature_labels(self) -> list[str]:
        return feature_labels(getattr(self, "feature_names_in_", None), self.n_features_in_)

    def _columns(self, X: Any, *, reset: bool) -> list[Column]:
        if sparse.issparse(X):
            raise TypeError(f"{type(self).__name__} takes no sparse matrix: pass X.toarray()")
        table = X
        if not is_frame(X):
            table = np.array(X, dtype=object) if isinstance(X, list | tuple) else X
            table = check_array(table, dtype=None, ensure_all_finite=False, estimator=self)
        elif 0 in X.shape:
            raise ValueError(f"X has shape {X.shape}, but needs a row and a column")
        validate_data(self, table, reset=reset, skip_check_array=True)
        return list(read_columns(table))

    def _encoded(self, X: Any) -> np.ndarray:
        check_is_fitted(self)
        return self._encoding.transform(self._columns(X, reset=False), self._feature_labels())

    def _values(self, X: Any) -> np.ndarray:
        """The function, with a column for each output."""
        table = self._encoded(X)
        with Crew(self.n_jobs) as crew, one_blas_thread():
            return self._function(table, crew)

    def _groups(self) -> tuple[list[np.ndarray], Any]:
        """The coordinates that have the same owners, and each column's share in each group."""
        found: dict[tuple[int, ...], list[int]] = {}
        for coordinate, owners in enumerate(self._encoding.layout()[2]):
            found.setdefault(owners, []).append(coordinate)
        sizes = np.array([len(owners) for owners in found], dtype=np.intp)
        columns = np.array([j for owners in found for j in owners], dtype=np.intp)
        entries = 1 / sizes.repeat(sizes), (columns, np.arange(len(sizes)).repeat(sizes))
        shares = sparse.csr_array(entries, shape=(self.n_features_in_, len(sizes)))
        return [np.array(group) for group in found.values()], shares

    def _parts(self, X: Any) -> np.ndarray:
        """The contributions, of shape (n_samples, n_features_in_ + 1, n_outputs)."""
        table, function, (groups, shares) = self._encoded(X), self._function, self._groups()
        parts = np.zeros((self.n_features_in_ + 1, table.shape[1], len(self.intercept_)))
        with Crew(self.n_jobs) as crew, one_blas_thread():
            effects = main_effects(function, table, groups, crew)
            by_column = shares @ effects.reshape(len(groups), parts[0].size)
            parts[:-1] = by_column.reshape(parts[:-1].shape)
            if function.kernels.gammas.any():
                parts[-1] = function(table, crew) - self.intercept_ - parts.sum(axis=0)
        return parts.transpose(1, 0, 2)

    def _shown_columns(self, X: Any) -> dict[int, np.ndarray]:
        """The columns that the model uses, in their own units and category names."""
        encoding, columns = self._encoding, self._columns(X, reset=False)
        used = sorted({j for owners in encoding.layout()[2] for j in owners})
        return {j: encoding.shown(j, columns[j]) for j in used}


def _standardised(targets: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray, float]:
    """The targets with zero means and a mean square of one; and their means and their unit."""
    size = float(np.abs(targets).max()) or 1.0  # squares of the targets themselves may overflow
    offsets = (targets - targets[0]) / size
    mean = np.average(offsets, axis=0, weights=weights)
    spread = float(np.sqrt(np.average((offsets - mean) ** 2, axis=0, weights=weights).mean()))
    return (offsets - mean) / (spread or 1.0), targets[0] + size * mean, size * spread
