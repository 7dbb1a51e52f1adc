"""The two kinds of X that a fit takes: features, and precomputed kernels."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from scipy import sparse

from .._data.table import Table
from .._gram.build import gram_of_features, gram_of_stack
from .._gram.gram_set import GramSet
from .._gram.normalise import unit_scales
from .._kernels.crew import Crew
from .._kernels.kernel import POLYNOMIALS, Kernel
from .._kernels.resolve import resolve
from .._kernels.stored import Stored, store_expansion, store_precomputed


@dataclass(frozen=True)
class Features:
    """Checked rows, with X as the user `given` it for selectors of columns."""

    values: Table
    given: Any
    names: Sequence[str] | None
    mixed: bool

    def on(self, rows: np.ndarray) -> Self:
        return replace(self, values=self.values[rows])

    def kernels(self, wanted: Any, *, labelled: bool, narrow: bool) -> list[Kernel]:
        X = self.values
        return resolve(wanted, X, self.given, self.names, labelled=labelled, narrow=narrow)

    def copied_cells(self, kernels: list[Kernel]) -> float:
        """The numbers that the operator copies: each family of kernels has its own columns."""
        X = self.values
        filled = X.nnz / X.shape[1] if sparse.issparse(X) else X.shape[0]
        groups = {(str(kernel.kind), kernel.columns) for kernel in kernels}
        return filled * sum(X.shape[1] if group is None else len(group) for _, group in groups)

    def gram(
        self, kernels: list[Kernel], measure: str | None, budget: float, centred: bool, crew: Crew
    ) -> GramSet:
        """The kernels' operator, normalised by this measure."""
        gram = gram_of_features(kernels, self.values, budget, crew, centred=centred)
        scales = unit_scales(gram, measure)
        polynomials = [k for k, kernel in enumerate(kernels) if kernel.kind in POLYNOMIALS]
        if polynomials and not centred and measure == "variance":
            # Measured from zero, the variance of a column with a large offset is lost in rounding.
            own = [kernels[k] for k in polynomials]
            scales[polynomials] = self.gram(own, measure, budget, True, crew).scales
        return gram.scaled(scales)

    def feature_weights(self, kernels: list[Kernel], weights: np.ndarray) -> np.ndarray | None:
        by_feature = np.zeros(self.values.shape[1])
        for k in np.flatnonzero(weights):
            columns = list(kernels[k].columns or range(len(by_feature)))
            np.add.at(by_feature, columns, weights[k] / len(columns))
        return by_feature

    def stored(self, gram: GramSet, coefficients: np.ndarray, support: np.ndarray) -> Stored:
        vectors = self.values[support]
        return store_expansion(gram.kernels, coefficients, vectors, gram.origin, self.mixed)


@dataclass(frozen=True)
class Precomputed:
    """A checked stack of shape (n, n, n_kernels). Its methods are those of `Features`."""

    values: np.ndarray
    kernel_names: list[str] | None

    def on(self, rows: np.ndarray) -> Self:
        return replace(self, values=self.values[np.ix_(rows, rows)])

    def kernels(self, wanted: Any, *, labelled: bool, narrow: bool) -> list[Kernel]:
        if self.kernel_names is not None:
            return [Kernel(name=name, view=name) for name in self.kernel_names]
        return [Kernel(name=f"kernel {k}") for k in range(self.values.shape[2])]

    def copied_cells(self, kernels: list[Kernel]) -> float:
        return 0.0

    def gram(
        self, kernels: list[Kernel], measure: str | None, budget: float, centred: bool, crew: Crew
    ) -> GramSet:
        gram = gram_of_stack(kernels, self.values, budget, crew)
        return gram.scaled(unit_scales(gram, measure))

    def feature_weights(self, kernels: list[Kernel], weights: np.ndarray) -> np.ndarray | None:
        return None

    def stored(self, gram: GramSet, coefficients: np.ndarray, support: np.ndarray) -> Stored:
        return store_precomputed(coefficients)


Inputs = Features | Precomputed
