"""A fitted model's kernels as plain data, and their evaluation."""

from collections.abc import Iterator
from dataclasses import fields
from typing import Any

import numpy as np
from scipy import sparse

from .._data.table import Table, dense
from .crew import Crew
from .families import Family, families
from .kernel import Kernel
from .products import Coefficients, Computed, add_products

FORMAT_VERSION = 1
Stored = dict[str, Any]
_CHUNK_CELLS = 2**22  # the most numbers that a chunk of rows, or of its results, may hold
_LEAST_CHUNK = 256  # rows; fewer would waste the tiles


def store_precomputed(coefficients: np.ndarray) -> Stored:
    stored: Stored = {"format_version": FORMAT_VERSION, "precomputed": True, "mixed": False}
    return stored | {"coefficients": coefficients}


def store_expansion(
    kernels: list[Kernel], coefficients: np.ndarray, vectors: Table, origin: np.ndarray, mixed: bool
) -> Stored:
    """The used kernels, with the support vectors on the columns that those use."""
    stored: Stored = {"format_version": FORMAT_VERSION, "precomputed": False, "mixed": mixed}
    used = [kernels[k] for k in np.flatnonzero(coefficients)]
    specs = [{f.name: getattr(kernel, f.name) for f in fields(kernel)} for kernel in used]
    columns = None
    if all(kernel.columns is not None for kernel in used):
        columns = sorted({j for kernel in used for j in kernel.columns})
        places = {j: place for place, j in enumerate(columns)}
        for spec in specs:
            spec["columns"] = tuple(places[j] for j in spec["columns"])
    return stored | {
        "coefficients": coefficients[coefficients != 0],
        "kernels": specs,
        "places": np.flatnonzero(coefficients),
        "columns": columns,
        "support_vectors": own_columns({"columns": columns}, vectors),
        "origin": origin if columns is None else origin[columns],
    }


def own_columns(stored: Stored, X: Table) -> Table:
    return X if stored["columns"] is None else X[:, stored["columns"]]


def row_chunks(n_rows: int, cells_a_row: int) -> list[slice]:
    step = max(_CHUNK_CELLS // max(cells_a_row, 1), _LEAST_CHUNK)
    return [slice(start, start + step) for start in range(0, n_rows, step)]


class Expansion:
    """The stored kernels against the rows of Z, each with its weight.

    Parameters
    ----------
    centred : bool
        Whether to measure from the stored origin. That needs coefficients that sum to zero.
    """

    def __init__(self, stored: Stored, Z: Table, *, centred: bool) -> None:
        self.kernels = [Kernel(**spec) for spec in stored["kernels"]]
        self.weights = stored["coefficients"]
        self._sparse = sparse.issparse(stored["support_vectors"])
        Z = self.alike(Z)
        first_release = "origin" not in stored  # it had none, and gave its callables floats
        origin = np.zeros(Z.shape[1]) if first_release or not centred else stored["origin"]
        places = range(len(self.kernels) if Z.shape[0] else 0)
        self.families = list(families(self.kernels, places, Z, origin, as_floats=first_release))
        self._constants = np.zeros(len(self.kernels))
        for family in self.families:
            self._constants[family.places] = family.constant * self.weights[family.places]

    def products(
        self,
        X: Table,
        coefficients: Coefficients,
        totals: np.ndarray,
        slots: np.ndarray,
        crew: Crew,
        n_slots: int = 1,
    ) -> Iterator[np.ndarray]:
        """Chunks of shape (n_rows, n_slots, n_outputs). `totals` are the coefficients' sums."""
        constants = np.outer(totals, np.bincount(slots, self._constants, minlength=n_slots))
        width = 1 if self._sparse and sparse.issparse(X) else X.shape[1]
        for rows in row_chunks(X.shape[0], max(constants.size, width)):
            chunk = self.alike(X[rows])
            out = np.repeat(constants[:, :, None], chunk.shape[0], axis=2).astype(float)
            self.add(out, self.families, chunk, coefficients, slots, crew)
            yield out.T

    def add(
        self,
        out: np.ndarray,
        chosen: list[Family],
        X: Table,
        coefficients: Coefficients,
        slots: np.ndarray,
        crew: Crew,
    ) -> None:
        sources = [Computed(family, X) for family in chosen]
        settings: dict[str, Any] = {"weights": self.weights, "slots": slots, "crew": crew}
        add_products(out, sources, coefficients, np.arange(X.shape[0]), **settings)

    def alike(self, X: Table) -> Table:
        """X, sparse exactly if the training rows were."""
        return sparse.csr_array(X) if self._sparse else dense(X)

    def offsets(self, coefficients: Coefficients, n_outputs: int) -> np.ndarray:
        """What centring takes from each kernel's product: shape (n_kernels, n_outputs)."""
        offsets = np.zeros((len(self.kernels), n_outputs))
        sources = np.repeat(coefficients.rows, np.diff(coefficients.starts))
        for family in self.families:
            terms = family.rises(family.features)[sources] * coefficients.values
            offsets[family.places] = np.bincount(coefficients.outputs, terms, minlength=n_outputs)
        return offsets * self.weights[:, None]
