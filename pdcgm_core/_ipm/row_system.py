"""Newton systems solved in the space of the linking rows."""

import numpy as np

from .compressed import as_scipy
from .form import Form
from .normal import DenseFactor, normal_equations
from .tiered import tiered

_SCHUR_REGULARISATION = 1e-12  # free columns may depend on each other


class RowSystem:
    """Solves, for a form's matrix A, its block sums E and its proximity term's Hessian H::

        A dx + (diag(diagonal) + H) dy = primal
        E dx                           = block
        A' dy + E' dv - dx / theta     = dual      (no dx term for a free variable)

    The convexity rows are diagonal in the normal equations, so they are eliminated and only a
    matrix of the linking rows is factored.
    """

    def __init__(self, form: Form) -> None:
        self._form, self._normal = form, normal_equations(form)
        if form.n_free:
            free = as_scipy(form.matrix)[:, : form.n_free]
            self._free = free if isinstance(free, np.ndarray) else free.toarray()
        self._heaviest = np.empty(len(form.totals), dtype=np.intp)
        self._block_theta = np.empty(len(form.totals))

    def factor(self, theta: np.ndarray, diagonal: np.ndarray) -> None:
        form, self._theta = self._form, theta
        _weigh_blocks(theta, form.edges, self._heaviest, self._block_theta)
        if not len(diagonal):
            return
        self._factor = self._normal.factor(theta, self._heaviest, self._block_theta, diagonal)
        if form.n_free:  # a Schur complement makes the free variables' equations exact
            self._solved_free = self._factor.solve(self._free)
            self._schur = DenseFactor(self._free.T @ self._solved_free, _SCHUR_REGULARISATION)

    def solve(
        self, primal: np.ndarray, block: np.ndarray, dual: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        form, n_free = self._form, self._form.n_free
        dx, dv = -dual, block.copy()
        weights = self._theta, form.edges, self._heaviest, self._block_theta
        _eliminate(dx, dv, *weights)
        if not len(primal):
            return dx, primal, dv
        dy = self._factor.solve(primal - form.matrix @ dx)
        if n_free:
            dx_free = self._schur.solve(dy @ self._free - dual[:n_free])
            dy -= self._solved_free @ dx_free
        dx, dv = dy @ form.matrix - dual, block.copy()
        _eliminate(dx, dv, *weights)
        if n_free:
            dx[:n_free] += dx_free
        return dx, dy, dv


@tiered
def _weigh_blocks(
    theta: np.ndarray, edges: np.ndarray, heaviest: np.ndarray, sums: np.ndarray
) -> None:
    for k in range(len(sums)):
        best, total = edges[k], 0.0
        for j in range(edges[k], edges[k + 1]):
            total += theta[j]
            if theta[j] >= theta[best]:
                best = j
        heaviest[k], sums[k] = best, total


@tiered
def _eliminate(
    prices: np.ndarray,
    block: np.ndarray,
    theta: np.ndarray,
    edges: np.ndarray,
    heaviest: np.ndarray,
    block_theta: np.ndarray,
) -> None:
    """Overwrite ``A' dy - dual`` with dx, and `block` with dv."""
    for j in range(edges[0]):
        prices[j] *= theta[j]
    for k in range(len(block)):
        reference, missing = prices[heaviest[k]], block[k]  # differences to it do not cancel
        for j in range(edges[k], edges[k + 1]):
            missing -= theta[j] * (prices[j] - reference)
        shift = missing / block_theta[k]
        for j in range(edges[k], edges[k + 1]):
            prices[j] = theta[j] * (prices[j] - reference + shift)
        block[k] = shift - reference
