"""The encoded training rows."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np


@dataclass(frozen=True)
class Sample:
    """Rows to learn from, and the layout of their coordinates.

    Attributes
    ----------
    table : ndarray of shape (n_coordinates, n_rows)
    targets : ndarray of shape (n_rows, n_outputs)
        Centred, with a mean square of one.
    weights : ndarray of shape (n_rows,)
        They sum to the effective number of rows.
    edges, caps : ndarray
        As in `MetricKernels`.
    has_outliers : bool
        Whether targets may lie far out, as classes cannot.
    """

    table: np.ndarray
    targets: np.ndarray
    weights: np.ndarray
    edges: np.ndarray
    caps: np.ndarray
    has_outliers: bool

    def __len__(self) -> int:
        return len(self.weights)

    def on(self, rows: np.ndarray) -> Self:
        table = self.table.take(rows, axis=1)
        return replace(self, table=table, targets=self.targets[rows], weights=self.weights[rows])
