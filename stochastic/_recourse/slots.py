"""The independent parts of the recourse, and how one vector holds a cut for each."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from .._modelling.model import Kind, Model


class Slots:
    """A cut's layout: every part's intercept, then each part's slopes in the x that it sees.

    Unless `split`, there is one part and the layout is that of a point.

    Attributes
    ----------
    parts, columns : ndarray
        Each slot's part, and the entry of a point that it multiplies.
    row_parts, variable_parts : ndarray
        The part of each second-stage row, and of each y and slack.
    """

    def __init__(self, model: Model, split: bool) -> None:
        m, n = model.m_first, model.n_first
        height, self._width = len(model.rhs) - m, 1 + n
        labels = np.zeros(height + len(model.costs) - n, dtype=np.intp)
        if split:
            technology, recourse = _patterns(model)
            labels = _part_labels(technology, recourse)
        self.n_parts = int(labels.max()) + 1
        self.row_parts = labels[:height]
        self.variable_parts = np.r_[labels[height:], self.row_parts]
        self._keys = np.arange(1, self._width)
        if self.n_parts > 1:
            self._keys = np.unique(
                self.row_parts[technology.row] * self._width + 1 + technology.col
            )
        self.parts = np.r_[np.arange(self.n_parts), self._keys // self._width]
        self.columns = np.r_[np.zeros(self.n_parts, dtype=np.intp), self._keys % self._width]

    def __len__(self) -> int:
        return len(self.parts)

    def find(self, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        """The slots in which these rows' multiples of these entries of a point are summed."""
        parts = self.row_parts[rows]
        slopes = self.n_parts + np.searchsorted(self._keys, parts * self._width + columns)
        return np.where(columns == 0, parts, slopes)


def _patterns(model: Model) -> tuple[sparse.coo_array, sparse.coo_array]:
    """Where T and W have an entry in any scenario."""
    _, rows, columns = model.entries[model.entries[:, 0] == Kind.MATRIX].T
    random = sparse.csr_array((np.ones(len(rows)), (rows, columns)), model.matrix.shape)
    second = (abs(model.matrix) + random)[model.m_first :]
    return second[:, : model.n_first].tocoo(), second[:, model.n_first :].tocoo()


def _part_labels(technology: sparse.coo_array, recourse: sparse.coo_array) -> np.ndarray:
    """The part of each row, and then of each y.

    Components that begin with the same x share a part, so there are no more parts than x.
    """
    (height, width), n = recourse.shape, technology.shape[1]
    size = height + width
    graph = sparse.coo_array((recourse.data, (recourse.row, height + recourse.col)), (size, size))
    count, components = connected_components(graph, directed=False)
    leading = np.full(count, n)
    np.minimum.at(leading, components[technology.row], technology.col)
    leading[leading == n] = leading.min()  # what sees no x is a constant
    return np.unique(leading, return_inverse=True)[1][components]
