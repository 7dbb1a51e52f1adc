"""What a fitted estimator can tell: its decision values, and their parts."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
from scipy import sparse
from sklearn.utils.validation import check_is_fitted

from pdcgm_core import one_blas_thread

from .._data.columns import like_frame
from .._data.table import Table, as_stack, as_table
from .._kernels.crew import Crew
from .._kernels.importance import importances
from .._kernels.products import Coefficients
from .._kernels.stored import Expansion, own_columns, row_chunks
from .parameters import Parameters
from .storable import Storable


def view_labels(views: Iterable[str | None]) -> list[str]:
    return ["(no view)" if view is None else view for view in views]


class Fitted(Storable, Parameters):
    """Everything here reads the public attributes and `_stored`, as old pickles have them too."""

    kernel_weights_: np.ndarray
    kernel_names_: list[str]
    view_weights_: dict[str | None, float]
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
        Z = X if Z is None else self._checked_rows(Z)
        expansion = Expansion(stored, Z, centred=False)
        identity = Coefficients.identity(np.arange(Z.shape[0]))
        slots = np.zeros(len(stored["coefficients"]), dtype=np.intp)
        with Crew(self.n_jobs) as crew:
            chunks = expansion.products(X, identity, np.ones(Z.shape[0]), slots, crew)
            return np.vstack([chunk[:, 0] for chunk in chunks])

    def contributions(self, X: Any, by: str = "kernel") -> Any:
        """Each kernel's or view's part of the decision function, or of a regressor's prediction.

        Parameters
        ----------
        X : as for `predict`
        by : {"kernel", "view"}, default="kernel"
            The groups are in the order of `kernel_names_` or of `view_weights_`.

        Returns
        -------
        ndarray or DataFrame of shape (n_samples, n_groups)
            ``contributions(X).sum(axis=1) + intercept_`` is the decision function. A DataFrame
            gives a DataFrame, with its index and the groups' names. More than two classes give an
            array with a last axis for the pairs, in the order of `intercept_`.
        """
        names, groups = self._groups(by)
        parts = np.concatenate(list(self._parts(X, groups, len(names))))
        if not self._stored["precomputed"]:
            offsets = self._expansion().offsets(self._coefficients(), len(self.intercept_))
            np.add.at(parts.transpose(1, 0, 2), groups, offsets[:, None])
        if len(self.intercept_) > 1:
            return parts
        return like_frame(X, parts[:, :, 0], names)

    @property
    def feature_importances_(self) -> np.ndarray:
        """Each feature's share in the variation of the decision function.

        It is the mean squared change when that feature alone is taken from another support vector.
        """
        check_is_fitted(self)
        stored = self._stored
        if stored["precomputed"]:
            raise AttributeError("precomputed kernels have no features: see `contributions`")
        if "importances" not in stored:  # found on first use, as most fits never ask
            found = np.zeros(self.n_features_in_)
            columns = slice(None) if stored["columns"] is None else stored["columns"]
            with Crew(self.n_jobs) as crew, one_blas_thread():
                found[columns] = importances(
                    self._expansion(),
                    stored["support_vectors"],
                    self._coefficients(),
                    len(self.intercept_),
                    crew,
                )
            stored["importances"] = found / (found.sum() or 1.0)
        return stored["importances"].copy()

    def __getstate__(self) -> dict[str, Any]:
        state = dict(super().__getstate__())
        state.pop("_reusable", None)
        return state

    def __setstate__(self, state: dict[str, Any]) -> None:
        state = {"kernel_names": None, "kernel_weights": None} | state
        if self._losses:
            state.setdefault("loss", self._losses[0])
        super().__setstate__(state)

    def _coefficients(self) -> Coefficients:
        """`dual_coef_` with a column for each SVM, here for a single one."""
        return Coefficients.vector(np.arange(len(self.support_)), np.array(self.dual_coef_[0]))

    def _totals(self) -> np.ndarray:
        """The sum of each SVM's coefficients."""
        return np.zeros(len(self.intercept_))

    def _expansion(self) -> Expansion:
        return Expansion(self._stored, self._stored["support_vectors"], centred=True)

    def _checked_rows(self, X: Any) -> Table:
        table = as_table(self, X, mixed=self._stored["mixed"], reset=False)
        return own_columns(self._stored, table)

    def _groups(self, by: str) -> tuple[list[str], np.ndarray]:
        """The groups' names, and the group of each stored kernel."""
        check_is_fitted(self)
        stored, count = self._stored, len(self._stored["coefficients"])
        if by == "kernel" and stored["precomputed"]:
            return list(self.kernel_names_), np.arange(count)
        if by == "kernel":
            places = stored.get("places", np.flatnonzero(self.kernel_weights_)[:count])
            return list(self.kernel_names_), places
        if by != "view":
            raise ValueError(f"by must be 'kernel' or 'view', not {by!r}")
        numbers = {view: number for number, view in enumerate(self.view_weights_)}
        names = view_labels(numbers)
        if stored["precomputed"]:  # named kernels are views, and the others are all in one
            return names, np.arange(count) % len(names)
        return names, np.array([numbers[spec["view"]] for spec in stored["kernels"]], dtype=np.intp)

    def _additive_parts(self, X: Any) -> tuple[list[int], list[int], np.ndarray]:
        """The columns that have used kernels of their own, and the other used kernels.

        Then the contributions of both in that order, up to constants, laid out as in `_parts`.
        """
        stored, (_, places) = self._stored, self._groups("kernel")
        alone = np.full(len(places), -1)
        for number, spec in enumerate(stored.get("kernels", ())):
            own = range(self.n_features_in_) if spec["columns"] is None else spec["columns"]
            if len(own) == 1:
                alone[number] = own[0] if stored["columns"] is None else stored["columns"][own[0]]
        columns = np.unique(alone[alone >= 0])
        others = np.flatnonzero((alone < 0) & (stored["coefficients"] != 0))
        groups = columns.searchsorted(alone)  # an unused kernel adds nothing, wherever it goes
        groups[others] = len(columns) + np.arange(len(others))
        parts = np.concatenate(list(self._parts(X, groups, max(len(columns) + len(others), 1))))
        return columns.tolist(), places[others].tolist(), parts

    def _parts(self, X: Any, groups: np.ndarray, n_groups: int) -> Iterator[np.ndarray]:
        """The centred kernels' products, in chunks of shape (n_rows, n_groups, n_svms)."""
        stored, coefficients = self._stored, self._coefficients()
        if not stored["precomputed"]:
            X = self._checked_rows(X)
            with Crew(self.n_jobs) as crew, one_blas_thread():
                yield from self._expansion().products(
                    X, coefficients, self._totals(), groups, crew, n_groups
                )
            return
        X = as_stack(X, self.n_features_in_, len(groups))
        rows, starts, outputs, values = coefficients
        matrix = sparse.csr_array((values, outputs, starts), (len(rows), len(self.intercept_)))
        weights = np.eye(n_groups)[groups] * stored["coefficients"][:, None]
        for chunk in row_chunks(len(X), X[0].size):
            kernels = (X[chunk][:, self.support_[rows]] @ weights).transpose(0, 2, 1)
            flat = kernels.reshape(len(kernels) * n_groups, len(rows)) @ matrix
            yield flat.reshape(len(kernels), n_groups, -1)

    def _decisions(self, X: Any) -> Iterator[np.ndarray]:
        """Chunks of decision values, with a column for each SVM."""
        check_is_fitted(self)
        stored = self._stored
        # A large offset in a column leaves `intercept_` few digits; the centred bias has them all.
        biases = stored.get("biases", 0.0) + (self.intercept_ - stored.get("intercepts", 0.0))
        for part in self._parts(X, np.zeros(len(stored["coefficients"]), dtype=np.intp), 1):
            yield part[:, 0] + biases

    def _values(self, X: Any) -> np.ndarray:
        """The decision function of a single SVM."""
        return np.concatenate([values[:, 0] for values in self._decisions(X)])
