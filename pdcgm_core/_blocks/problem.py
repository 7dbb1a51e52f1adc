"""A linear model with a block structure."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._lp.model import LinearModel

MASTER = -1
UNASSIGNED = -2


@dataclass(frozen=True, eq=False, repr=False)
class BlockLP:
    """A model whose rows are each in one block, or link the blocks.

    A column goes to the block whose rows it is in. One that is in none belongs to the master, and
    one that is in several links them: each gets a copy, which a further linking row ties to it.

    Parameters
    ----------
    model : LinearModel
    row_blocks : array of int, of shape (m,)
        Each row's block, from 0, or -1 for a linking row. A pandas Series is matched to the model's
        names or labels by its index, here and in `column_blocks`.
    column_blocks : array of int, of shape (n,), optional
        A block to put the column in, -1 to keep it in the master, or -2 to go by the rows.

    Examples
    --------
    >>> model = LinearModel([1, 2], [[1, 1], [1, 0], [0, 1]], row_lower=[3, 0, 1], row_upper=5)
    >>> BlockLP(model, [-1, 0, 1])
    BlockLP(2 blocks, 1 linking rows, 3 rows, 2 columns)
    """

    model: LinearModel
    row_blocks: Any
    column_blocks: Any = None

    def __post_init__(self) -> None:
        if not isinstance(self.model, LinearModel):
            raise TypeError(f"model must be a LinearModel, not {type(self.model).__name__}")
        m, n = self.model.matrix.shape
        if n == 0:
            raise ValueError("the model has no columns")
        columns = np.full(n, UNASSIGNED) if self.column_blocks is None else self.column_blocks
        down, across = self.model._axes()
        for name, given, axis, size, lowest in (
            ("row_blocks", self.row_blocks, down, m, MASTER),
            ("column_blocks", columns, across, n, UNASSIGNED),
        ):
            object.__setattr__(self, name, _labels(name, axis.align(name, given), size, lowest))

    @property
    def n_blocks(self) -> int:
        """The number of distinct blocks."""
        return int((np.union1d(self.row_blocks, self.column_blocks) >= 0).sum())

    def __repr__(self) -> str:
        (m, n), linking = self.model.matrix.shape, (self.row_blocks == MASTER).sum()
        return f"BlockLP({self.n_blocks} blocks, {linking} linking rows, {m} rows, {n} columns)"


def _labels(name: str, given: Any, size: int, lowest: int) -> np.ndarray:
    labels = np.asarray(given)
    if labels.shape != (size,):
        raise ValueError(f"{name} must have shape ({size},), not {labels.shape}")
    is_numeric = labels.dtype.kind in "iuf" and np.isfinite(labels).all()
    if not is_numeric or (labels % 1 != 0).any() or (labels < lowest).any():
        raise ValueError(f"{name} must hold whole numbers from {lowest} up")
    return labels.astype(np.int64)
