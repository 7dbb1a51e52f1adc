"""The fit that the three estimators share."""

from dataclasses import replace
from typing import Any

import joblib
import numpy as np
from sklearn.base import is_outlier_detector

from pdcgm_core import one_blas_thread

from .._data.table import as_stack, as_table, naming_columns
from .._data.targets import as_sample_weight, warn_of_other_labels
from .._gram.gram_set import GramSet
from .._kernels.crew import Crew
from .._kernels.kernel import Kernel
from .._training.memory import kernel_budget
from .._training.novelty import with_unit_margins
from .._training.oracle import Model
from .._training.problem import Svm
from .._training.solve import Outcome, Settings, compile_loops, solve, solve_ridges
from .fitted import Fitted
from .inputs import Features, Inputs, Precomputed
from .scale_warnings import warn_of_scales

_THREADED_BLAS_ROWS = 1500  # on fewer, its threads cost more than they give


class BaseMKL(Fitted):
    """A subclass states its SVMs and lays out their coefficients."""

    def _validate(self, X: Any, y: Any, sample_weight: Any) -> tuple[Inputs, np.ndarray]:
        """Check the parameters, X and the sample weights."""
        self._check_parameters()
        self.__dict__.pop("_stored", None)  # a failed fit must not leave parts of two models
        inputs: Inputs
        if self._precomputed:
            stack = as_stack(X)
            self.n_features_in_ = stack.shape[1]
            inputs = Precomputed(stack, self._given_names(stack.shape[2]))
        else:
            table = as_table(self, X, mixed=self._mixed, reset=True)
            inputs = Features(table, X, getattr(self, "feature_names_in_", None), self._mixed)
        warn_of_other_labels(X, y=y, sample_weight=sample_weight)
        return inputs, as_sample_weight(sample_weight, inputs.values.shape[0])

    def _fit(self, inputs: Inputs, kept: np.ndarray, svms: list[Svm], lift: float = 0.0) -> None:
        """Resolve the kernels, build and normalise their operator, train, and store.

        The SVMs' rows count among the `kept` rows. `lift` is what was taken off the targets.
        """
        own = inputs.on(kept) if len(kept) < inputs.values.shape[0] else inputs
        if self.time_limit is not None:
            compile_loops()
        with (
            Crew(self.n_jobs, self.time_limit) as crew,
            one_blas_thread(len(kept) < _THREADED_BLAS_ROWS or crew.n_threads > 1),
            naming_columns(self, inputs.values),
        ):
            kernels = self._resolve(own)
            names = [str(kernel.name) for kernel in kernels]
            fixed = self._fixed_weights(names)
            shape, sizes = (len(kept), len(kernels)), [len(svm.rows) for svm in svms]
            budget, room = kernel_budget(
                shape, own.copied_cells(kernels), sizes, crew.n_threads, self.kernel_memory
            )
            gram = self._gram(own, kernels, budget, not svms[0].total, crew)
            if self.normalize == "margin":
                gram = with_unit_margins(gram, svms[0], crew, prune=fixed is None)
            start = self._start(len(kernels)) if fixed is None else fixed
            outcome = self._train(gram, svms, start, self._settings(room), crew)
        model = outcome.model
        self.kernel_weights_, self.kernel_names_ = model.weights, names
        self._sum_weights(kernels, inputs)
        self.objective_, self.duality_gap_ = abs(model.objective), float(outcome.gap)
        self.gap_history_, self.n_iter_ = np.array(outcome.history), len(outcome.history)
        self._lay_out(model, svms, kept)
        self.intercept_ += lift
        self._store(gram, inputs)
        outcome.warn_above(self.tol)
        warn_of_scales(own, gram, svms, model, is_squared=self._is_squared)

    @property
    def _is_squared(self) -> bool:
        return getattr(self, "loss", None) == "squared"

    def _train(
        self, gram: GramSet, svms: list[Svm], start: np.ndarray, settings: Settings, crew: Crew
    ) -> Outcome:
        if not self._is_squared:
            return solve(gram, svms, start, settings, crew)
        ridges = [svm.with_squared_loss() for svm in svms]
        outcome = solve_ridges(gram, ridges, start, settings, crew)
        alphas = [alpha[:, 0] for alpha in outcome.model.alphas]
        biases = [bias[0] for bias in outcome.model.biases]
        return replace(outcome, model=replace(outcome.model, alphas=alphas, biases=biases))

    def _settings(self, room: float) -> Settings:
        names = ("norm", "tol", "method", "curvature", "max_iter", "verbose")
        own = {name: getattr(self, name) for name in names}
        return Settings(**own, fixed=self.kernel_weights is not None, room=room)

    def _start(self, n_kernels: int) -> np.ndarray:
        last = getattr(self, "kernel_weights_", ())
        if self.warm_start and len(last) == n_kernels and self.norm < np.inf:
            return np.array(last)
        return np.ones(n_kernels)

    def _resolve(self, inputs: Inputs) -> list[Kernel]:
        labelled = not is_outlier_detector(self)
        narrow = self.normalize == "margin"  # which leaves out those that are too narrow
        kernels = inputs.kernels(self.kernels, labelled=labelled, narrow=narrow)
        if (names := self._given_names(len(kernels))) is None:
            return kernels
        return [replace(kernel, name=name) for kernel, name in zip(kernels, names, strict=True)]

    def _gram(
        self, inputs: Inputs, kernels: list[Kernel], budget: float, centred: bool, crew: Crew
    ) -> GramSet:
        """The operator, or that of the last fit if a warm start can reuse it."""
        key = self.warm_start and (joblib.hash(inputs.values), self.normalize, self.kernel_memory)
        old_key, gram = self.__dict__.pop("_reusable", (None, None))
        if key != old_key or gram.kernels != kernels:
            del gram
            if self.warm_start:  # the caller may change their X
                inputs = replace(inputs, values=inputs.values.copy())
            measure = "variance" if self.normalize == "margin" else self.normalize
            gram = inputs.gram(kernels, measure, budget, centred, crew)
        if self.warm_start:
            self._reusable = key, gram
        return gram

    def _sum_weights(self, kernels: list[Kernel], inputs: Inputs) -> None:
        self.view_weights_ = {kernel.view: 0.0 for kernel in kernels}
        for k in np.flatnonzero(self.kernel_weights_):
            self.view_weights_[kernels[k].view] += float(self.kernel_weights_[k])
        self.__dict__.pop("feature_weights_", None)
        if (by_feature := inputs.feature_weights(kernels, self.kernel_weights_)) is not None:
            self.feature_weights_ = by_feature

    def _lay_out(self, model: Model, svms: list[Svm], kept: np.ndarray) -> None:
        """Set `support_`, `dual_coef_` and `intercept_`, here for a single SVM."""
        used = np.flatnonzero(model.alphas[0])
        self.support_, self.dual_coef_ = kept[used], model.alphas[0][None, used]
        self.intercept_ = np.array(model.biases)

    def _store(self, gram: GramSet, inputs: Inputs) -> None:
        """Keep what prediction needs, and turn the centred biases into the plain `intercept_`."""
        self._stored = inputs.stored(gram, self.kernel_weights_ * gram.scales, self.support_)
        if gram.origin.any():
            biases = self.intercept_
            offsets = self._expansion().offsets(self._coefficients(), len(biases))
            self.intercept_ = biases - offsets.sum(axis=0)
            self._stored |= {"biases": biases, "intercepts": self.intercept_.copy()}
