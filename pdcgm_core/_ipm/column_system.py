"""Newton systems solved in the space of the columns."""

import numpy as np
from scipy.linalg import lapack

from .form import Form

# This system is factored by LU, and costs more to set up, so it must be clearly the smaller one.
_SIZE_RATIO, _SIZE_MARGIN = 1.5, 40
_FREE_REGULARISATION = 1e-10  # of the term that a bounded variable would have
_REGULARISATION = 1e-15  # of the diagonal


class ColumnSystem:
    """Solves the system of `RowSystem` when rows are many and columns few.

    Every row has a slack, so dy can be eliminated. With the proximity term's factor as further
    columns of A, of unit theta, and D the diagonal::

        (A' A / D + 1 / theta) dx - E' dv = A' primal / D - dual
        E dx                              = block
    """

    def __init__(self, form: Form) -> None:
        self._form = form
        parts = [form.matrix] if form.proximity is None else [form.matrix, form.proximity.factor]
        self._matrix = np.hstack(parts)
        self._width = self._matrix.shape[1]

    @staticmethod
    def suits(form: Form) -> bool:
        if not isinstance(form.matrix, np.ndarray):
            return False
        rank = 0 if form.proximity is None else form.proximity.factor.shape[1]
        n_slacks = np.count_nonzero(form.costs[form.n_columns :] == 0)
        size = form.n_columns + rank + len(form.totals)
        return 0 < _SIZE_RATIO * size < len(form.rhs) - _SIZE_MARGIN and n_slacks == len(form.rhs)

    def factor(self, theta: np.ndarray, diagonal: np.ndarray) -> None:
        form, width = self._form, self._width
        self._diagonal = diagonal if form.proximity is None else diagonal + form.proximity.diagonal
        scaled = self._matrix / np.sqrt(self._diagonal)[:, None]
        system = np.zeros((width + len(form.totals),) * 2)
        system[:width, :width] = scaled.T @ scaled
        inverse = np.append(1 / theta, np.ones(width - len(theta)))
        inverse[: form.n_free] *= _FREE_REGULARISATION
        places = np.arange(width)
        system[places, places] = system[places, places] * (1 + _REGULARISATION) + inverse
        points = places[form.points]
        system[width + form.blocks, points] = system[points, width + form.blocks] = 1.0
        roots = np.sqrt(system[places, places])
        self._scale = np.append(1 / roots, form.block_minima(roots[form.points]))
        system *= self._scale * self._scale[:, None]
        self._lu, self._pivots, failure = lapack.dgetrf(system.T, overwrite_a=True)
        if failure:
            raise np.linalg.LinAlgError("the column-space system is singular")

    def solve(
        self, primal: np.ndarray, block: np.ndarray, dual: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        rhs = np.concatenate([(primal / self._diagonal) @ self._matrix, block])
        rhs[: len(dual)] -= dual
        solution = self._scale * lapack.dgetrs(self._lu, self._pivots, self._scale * rhs)[0]
        dy = (primal - self._matrix @ solution[: self._width]) / self._diagonal
        return solution[: len(dual)], dy, -solution[self._width :]
