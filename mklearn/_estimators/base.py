"""The fit and the prediction that the three estimators share."""

import numbers
import warnings
from collections.abc import Iterator
from typing import Any, ClassVar

import joblib
import numpy as np
from sklearn.base import BaseEstimator, is_outlier_detector
from sklearn.exceptions import ConvergenceWarning
from sklearn.utils import check_array, check_consistent_length, check_scalar, column_or_1d
from sklearn.utils.validation import check_is_fitted

from pdcgm_core import Options, one_blas_thread

from .._kernels.evaluate import row_blocks
from .._kernels.kernel import Kernel
from .._kernels.resolve import listed_kernels, resolve
from .._kernels.stored import FORMAT_VERSION, kernel_blocks, own_columns, store
from .._kernels.table import Table, as_stack, as_table
from .._training.bank import Bank
from .._training.memory import kernel_budget
from .._training.oracle import Model
from .._training.problem import Svm
from .._training.solve import solve

SHARED_DOC = """kernels : {"auto", "simplemkl", "precomputed"} or list, default="auto"
        ``"auto"``: five Gaussians and a linear kernel on all features and, up to 100 features, a
        Gaussian on each, with widths from the data. ``"simplemkl"``: the literature's 13(d + 1)
        kernels. ``"precomputed"``: X has shape (n_samples, n_train, n_kernels). A list holds
        names, callables and `Kernel` objects.
    norm : float
        The weights have unit p-norm, for this p from 1 to infinity. 1 selects few kernels.
    normalize : {"variance", "trace"} or None
        Divide each kernel by its training variance in feature space, or by its trace.
    tol : float, default=1e-3
        The relative duality gap to reach.
    method : {"pdcgm", "simplex", "level", "accpm"}, default="pdcgm"
    curvature : bool, default=True
        Give ``"pdcgm"`` the SVM's second-order information. False is the paper's plain algorithm.
    max_iter : int or None, default=1000
        The most SVM calls.
    time_limit : float, optional
        Seconds, checked between SVM calls. The first call always ends.
    kernel_memory : float, default=2000
        Megabytes for built-in kernels. Those that do not fit are recomputed by blocks.
    warm_start : bool, default=False
        Start from the last fit's weights and, if the data is the same, reuse its kernels.
    n_jobs : int, optional
        Threads for blocks of kernels and pairs of classes. -1 is all cores.
    verbose : bool, default=False
        Log each iteration to standard error.

    Attributes
    ----------
    kernel_weights_ : ndarray of shape (n_kernels,)
        Exactly 0 for an unused kernel.
    kernel_names_ : list of str
    feature_weights_ : ndarray of shape (n_features_in_,)
        The weights by feature; a kernel's is split evenly among its columns. Not if precomputed.
    view_weights_ : dict
        The weights summed by `Kernel.view`. Kernels without one count under None.
    objective_ : float
        The primal SVM objective of the fitted model.
    duality_gap_ : float
        No weights and SVM are better than `objective_` by more than this share of it.
    gap_history_ : ndarray of shape (n_iter_,)
    n_iter_ : int
        SVM calls.
    support_, dual_coef_, intercept_, n_features_in_, feature_names_in_
        As in scikit-learn's SVMs."""


def with_shared_doc(cls: Any) -> Any:
    cls.__doc__ = cls.__doc__ and cls.__doc__.replace("{shared}", SHARED_DOC)
    return cls


class BaseMKL(BaseEstimator):
    """A subclass states its SVMs and lays out their coefficients."""

    # name: (least, most, which of the two are allowed)
    _ranges: ClassVar[dict[str, tuple[float, float, str]]] = {
        "C": (0, np.inf, "neither"),
        "epsilon": (0, np.inf, "left"),
        "nu": (0, 1, "right"),
        "norm": (1, np.inf, "both"),
        "kernel_memory": (0, np.inf, "both"),
    }
    kernels: Any
    norm: float
    normalize: str | None
    tol: float
    method: str
    curvature: bool
    max_iter: int | None
    time_limit: float | None
    kernel_memory: float
    warm_start: bool
    n_jobs: int | None
    verbose: bool
    support_: np.ndarray
    dual_coef_: np.ndarray
    intercept_: np.ndarray

    def combined_kernel(self, X: Any, Z: Any = None) -> np.ndarray:
        """The learned kernel between the rows of X and Z, which is X by default.

        If precomputed, X has shape (n_rows, n_other_rows, n_kernels) and there is no Z.
        """
        check_is_fitted(self)
        stored = self._stored
        if stored["precomputed"]:
            if Z is not None:
                raise ValueError("precomputed kernels hold both sets of rows in X: leave Z out")
            return as_stack(X, None, len(stored["coefficients"])) @ stored["coefficients"]
        X = self._checked_rows(X)
        return np.vstack(list(kernel_blocks(stored, X, X if Z is None else self._checked_rows(Z))))

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.pairwise = tags.input_tags.three_d_array = self._precomputed
        tags.input_tags.sparse = not self._precomputed
        return tags

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "_stored")

    def __getstate__(self) -> dict[str, Any]:
        return {
            name: value for name, value in super().__getstate__().items() if name != "_reusable"
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        version = state.get("_stored", {}).get("format_version", FORMAT_VERSION)
        if version > FORMAT_VERSION:
            raise ValueError(f"this model has format version {version}: upgrade pdcgm to open it")
        super().__setstate__(state)

    @property
    def _precomputed(self) -> bool:
        return isinstance(self.kernels, str) and self.kernels == "precomputed"

    @property
    def _mixed(self) -> bool:
        """Whether X may have columns that are not numeric."""
        listed = listed_kernels(self.kernels)
        return bool(listed) and all(
            callable(kernel.kind) or kernel.columns is not None for kernel in listed or ()
        )

    def _begin_fit(self, X: Any, sample_weight: Any) -> tuple[Table, np.ndarray]:
        """Check the parameters, X and the sample weights."""
        for name, (least, most, ends) in self._ranges.items():
            if hasattr(self, name):
                limits = {"min_val": least, "max_val": most, "include_boundaries": ends}
                if np.isnan(check_scalar(getattr(self, name), name, numbers.Real, **limits)):
                    raise ValueError(f"{name} is NaN")
        if self.normalize not in ("variance", "trace", None):
            raise ValueError(
                f"normalize must be 'variance', 'trace' or None, not {self.normalize!r}"
            )
        Options(**self._options())
        self.__dict__.pop("_stored", None)  # a failed fit must not leave parts of two models
        if self._precomputed:
            X = as_stack(X)
            self.n_features_in_ = X.shape[1]
        else:
            X = as_table(self, X, mixed=self._mixed, reset=True)
        return X, _as_sample_weight(sample_weight, X.shape[0])

    def _checked_target(self, X: Table, y: Any, dtype: Any) -> np.ndarray:
        if y is None:
            raise ValueError(
                f"{type(self).__name__} requires y to be passed, but the target y is None"
            )
        y = check_array(y, ensure_2d=False, dtype=dtype, input_name="y", estimator=self)
        check_consistent_length(X, y)
        return column_or_1d(y, warn=True)

    def _fit(self, X: Table, kept: np.ndarray, svms: list[Svm]) -> None:
        """Learn the weights, for SVMs whose rows count among the `kept` rows of X."""
        own = X if len(kept) == X.shape[0] else X[np.ix_(kept, kept) if X.ndim == 3 else kept]
        n_threads = joblib.effective_n_jobs(self.n_jobs or 1)
        with one_blas_thread(len(kept) < 1500 or n_threads > 1):
            bank = self._bank(own, max(len(svm.rows) for svm in svms), n_threads)
            start = getattr(self, "kernel_weights_", None) if self.warm_start else None
            start = start if start is not None and len(start) == len(bank.kernels) else None
            model, result = solve(
                bank, svms, norm=self.norm, curvature=self.curvature, start=start, **self._options()
            )
        self.kernel_weights_ = model.weights
        self.kernel_names_ = [str(kernel.name) for kernel in bank.kernels]
        self._sum_weights(bank.kernels, X)
        self.objective_, self.duality_gap_ = abs(model.objective), float(result.gap)
        self.n_iter_ = result.n_iter
        self.gap_history_ = np.full(result.n_iter, result.gap)
        self.gap_history_[: len(result.history)] = [step.gap for step in result.history]
        self._lay_out(model, svms, kept)
        self._stored = store(
            bank.kernels, model.weights * bank.scales, X, self.support_, self._mixed
        )
        if not result.success:
            message = (
                f"{result.message}: the duality gap is {result.gap:.2g}, above tol={self.tol:g}"
            )
            warnings.warn(message, ConvergenceWarning, stacklevel=3)

    def _options(self) -> dict[str, Any]:
        names = ("tol", "method", "max_iter", "time_limit", "n_jobs", "verbose")
        return {name: getattr(self, name) for name in names}

    def _bank(self, X: Table, largest_svm: int, n_threads: int) -> Bank:
        if X.ndim == 3:
            kernels = [Kernel(name=f"kernel {k}") for k in range(X.shape[2])]
        else:
            names = getattr(self, "feature_names_in_", None)
            kernels = resolve(self.kernels, X, names, labelled=not is_outlier_detector(self))
        key = self.warm_start and (joblib.hash(X), self.normalize, self.kernel_memory, n_threads)
        old_key, bank = self.__dict__.pop("_reusable", (None, None))
        if key != old_key or bank.kernels != kernels:
            del bank
            n_own = len(kernels) if X.ndim == 3 else sum(callable(k.kind) for k in kernels)
            budget = kernel_budget(X.shape[0], largest_svm, n_own, self.kernel_memory)
            X = X.copy() if self.warm_start and X.ndim == 2 else X  # the caller may change theirs
            bank = Bank(kernels, X, self.normalize, budget, n_threads)
        if self.warm_start:
            self._reusable = key, bank
        return bank

    def _sum_weights(self, kernels: list[Kernel], X: Table) -> None:
        self.view_weights_: dict[str | None, float] = {kernel.view: 0.0 for kernel in kernels}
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

    def _checked_rows(self, X: Any) -> Table:
        return own_columns(
            self._stored, as_table(self, X, mixed=self._stored["mixed"], reset=False)
        )

    def _support_kernels(self, X: Any) -> Iterator[np.ndarray]:
        """The combined kernel between X and the support vectors, in chunks of rows."""
        check_is_fitted(self)
        stored = self._stored
        if not stored["precomputed"]:
            return kernel_blocks(stored, self._checked_rows(X), stored["support_vectors"])
        X = as_stack(X, self.n_features_in_, len(stored["coefficients"]))
        chunks = row_blocks(len(X), X[0].size)
        return (X[rows][:, self.support_] @ stored["coefficients"] for rows in chunks)

    def _values(self, X: Any) -> np.ndarray:
        """The decision function of a single SVM."""
        chunks = [kernel @ self.dual_coef_[0] for kernel in self._support_kernels(X)]
        return np.concatenate(chunks) + self.intercept_[0]


def _as_sample_weight(given: Any, n_samples: int) -> np.ndarray:
    if given is None or isinstance(given, numbers.Real):
        given = np.full(n_samples, 1.0 if given is None else given)
    weights = check_array(given, ensure_2d=False, dtype=float, input_name="sample_weight")
    if weights.shape != (n_samples,):
        raise ValueError(f"sample_weight must have shape ({n_samples},), not {weights.shape}")
    if (weights < 0).any():
        raise ValueError("Negative values in sample_weight are not allowed")
    if not weights.any():
        raise ValueError("sample_weight is zero for all samples")
    return weights
