"""The fit that the three estimators share."""

import warnings
from dataclasses import replace
from typing import Any

import joblib
import numpy as np
from sklearn.base import is_outlier_detector
from sklearn.exceptions import ConvergenceWarning
from sklearn.utils import check_array, check_consistent_length, column_or_1d

from pdcgm_core import one_blas_thread

from .._kernels.crew import Crew
from .._kernels.kernel import Kernel
from .._kernels.resolve import resolve
from .._kernels.stored import store
from .._kernels.table import Table, as_stack, as_table
from .._training.bank import Bank
from .._training.memory import kernel_budget
from .._training.novelty import with_unit_margins
from .._training.oracle import Model
from .._training.problem import Svm
from .._training.solve import Settings, compile_loops, solve
from .fitted import Fitted
from .parameters import as_sample_weight

_THREADED_BLAS_ROWS = 1500  # on fewer, its threads cost more than they give


class BaseMKL(Fitted):
    """A subclass states its SVMs and lays out their coefficients."""

    def _begin_fit(self, X: Any, sample_weight: Any) -> tuple[Table, np.ndarray]:
        """Check the parameters, X and the sample weights."""
        self._check_parameters()
        self.__dict__.pop("_stored", None)  # a failed fit must not leave parts of two models
        if self._precomputed:
            X = as_stack(X)
            self.n_features_in_ = X.shape[1]
        else:
            X = as_table(self, X, mixed=self._mixed, reset=True)
        return X, as_sample_weight(sample_weight, X.shape[0])

    def _checked_target(self, X: Table, y: Any, dtype: Any) -> np.ndarray:
        if y is None:
            raise ValueError(
                f"{type(self).__name__} requires y to be passed, but the target y is None"
            )
        y = check_array(y, ensure_2d=False, dtype=dtype, input_name="y", estimator=self)
        check_consistent_length(X, y)
        return column_or_1d(y, warn=True)

    def _fit(
        self, given: Any, X: Table, kept: np.ndarray, svms: list[Svm], lift: float = 0.0
    ) -> None:
        """Learn the weights, for SVMs whose rows count among the `kept` rows of X.

        `given` is X as the user passed it, and `lift` is what was taken off the targets.
        """
        own = X
        if len(kept) < X.shape[0]:
            own = X[np.ix_(kept, kept)] if X.ndim == 3 else X[kept]
        if self.time_limit is not None:
            compile_loops()
        with (
            Crew(self.n_jobs, self.time_limit) as crew,
            one_blas_thread(len(kept) < _THREADED_BLAS_ROWS or crew.n_threads > 1),
        ):
            kernels = self._resolved(given, own)
            names = [str(kernel.name) for kernel in kernels]
            fixed = self._fixed_weights(names)
            budget, room = kernel_budget(own, kernels, svms, crew.n_threads, self.kernel_memory)
            bank = self._bank(own, kernels, svms, budget, crew)
            if self.normalize == "margin":
                bank = with_unit_margins(bank, svms[0], crew, prune=fixed is None)
            start = self._start(len(kernels)) if fixed is None else fixed
            outcome = solve(bank, svms, start, self._settings(room), crew)
        model = outcome.model
        self.kernel_weights_, self.kernel_names_ = model.weights, names
        self._sum_weights(kernels, X)
        self.objective_, self.duality_gap_ = abs(model.objective), float(outcome.gap)
        self.gap_history_, self.n_iter_ = np.array(outcome.history), len(outcome.history)
        self._lay_out(model, svms, kept)
        self.intercept_ += lift
        self._store(bank, X)
        if not outcome.gap <= self.tol:
            reached = f"the duality gap is {outcome.gap:.2g}, above tol={self.tol:g}"
            warnings.warn(f"{outcome.message}: {reached}", ConvergenceWarning, stacklevel=3)

    def _settings(self, room: float) -> Settings:
        names = ("norm", "tol", "method", "curvature", "max_iter", "verbose")
        own = {name: getattr(self, name) for name in names}
        return Settings(**own, fixed=self.kernel_weights is not None, room=room)

    def _start(self, n_kernels: int) -> np.ndarray:
        last = getattr(self, "kernel_weights_", ())
        if self.warm_start and len(last) == n_kernels and self.norm < np.inf:
            return np.array(last)
        return np.ones(n_kernels)

    def _resolved(self, given: Any, X: Table) -> list[Kernel]:
        if X.ndim == 3:
            if (names := self._given_names(X.shape[2])) is not None:
                return [Kernel(name=name, view=name) for name in names]
            return [Kernel(name=f"kernel {k}") for k in range(X.shape[2])]
        features = getattr(self, "feature_names_in_", None)
        labelled = not is_outlier_detector(self)
        narrow = self.normalize == "margin"  # which leaves out those that are too narrow
        kernels = resolve(self.kernels, X, given, features, labelled=labelled, narrow=narrow)
        if (names := self._given_names(len(kernels))) is None:
            return kernels
        return [replace(kernel, name=name) for kernel, name in zip(kernels, names, strict=True)]

    def _bank(
        self, X: Table, kernels: list[Kernel], svms: list[Svm], budget: float, crew: Crew
    ) -> Bank:
        key = self.warm_start and (joblib.hash(X), self.normalize, self.kernel_memory)
        old_key, bank = self.__dict__.pop("_reusable", (None, None))
        if key != old_key or bank.kernels != kernels:
            del bank
            if self.warm_start:
                X = X.copy()  # the caller may change theirs
            normalize = "variance" if self.normalize == "margin" else self.normalize
            bank = Bank(kernels, X, normalize, budget, not svms[0].total, crew)
        if self.warm_start:
            self._reusable = key, bank
        return bank

    def _sum_weights(self, kernels: list[Kernel], X: Table) -> None:
        self.view_weights_ = {kernel.view: 0.0 for kernel in kernels}
        by_feature = np.zeros(X.shape[1])
        for k in np.flatnonzero(self.kernel_weights_):
            kernel, weight = kernels[k], float(self.kernel_weights_[k])
            self.view_weights_[kernel.view] += weight
            columns = np.arange(X.shape[1]) if kernel.columns is None else np.array(kernel.columns)
            np.add.at(by_feature, columns, weight / len(columns))
        self.__dict__.pop("feature_weights_", None)
        if X.ndim == 2:
            self.feature_weights_ = by_feature

    def _lay_out(self, model: Model, svms: list[Svm], kept: np.ndarray) -> None:
        """Set `support_`, `dual_coef_` and `intercept_`, here for a single SVM."""
        used = np.flatnonzero(model.alphas[0])
        self.support_, self.dual_coef_ = kept[used], model.alphas[0][None, used]
        self.intercept_ = np.array(model.biases)

    def _store(self, bank: Bank, X: Table) -> None:
        """Keep what prediction needs, and turn the centred biases into the plain `intercept_`."""
        coefficients = self.kernel_weights_ * bank.scales
        self._stored = store(
            bank.kernels, coefficients, X, self.support_, origin=bank.origin, mixed=self._mixed
        )
        if X.ndim == 2 and bank.origin.any():
            biases = self.intercept_
            offsets = self._expansion().offsets(self._coefficients(), len(biases))
            self.intercept_ = biases - offsets.sum(axis=0)
            self._stored |= {"biases": biases, "intercepts": self.intercept_.copy()}
