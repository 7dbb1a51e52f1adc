"""Small changes to a solver's duals, after which they may prove a bound.

Nothing here is trusted: the changed duals are judged like any others.
"""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import lsqr

from .._terms.matrices import Matrix, dense
from .tolerances import ROUNDING

_ROUNDS = 4
_NEARLY_TIGHT = 1e-9  # of a reduced cost's terms: a change would push it over, so it is held too
_CANCELLED = 1e-7  # a dual that shrinks to this share of itself was noise
_DENSE_CELLS = 250_000  # up to here a direct solve is the quicker one
_MAX_STEPS = 300


def repaired_duals(
    duals: np.ndarray, costs: np.ndarray, matrix: Matrix, rises: np.ndarray, falls: np.ndarray
) -> np.ndarray:
    """Duals at which no column gains by a direction in which it `rises` or `falls` without end.

    Each dual changes in proportion to its size, so signs and zeros stay.
    """
    magnitudes, held = abs(matrix), np.zeros(len(costs), dtype=bool)
    for _ in range(_ROUNDS):
        reduced = costs - matrix.T @ duals
        sizes = np.abs(costs) + magnitudes.T @ np.abs(duals)
        gains = np.maximum(-reduced * rises, reduced * falls)
        if (gains <= ROUNDING * sizes).all():
            break
        held |= (gains > 0) | ((rises | falls) & (np.abs(reduced) <= _NEARLY_TIGHT * sizes))
        chosen, used = np.flatnonzero(held & (sizes > 0)), np.flatnonzero(duals)
        if not len(used):
            break
        system = sparse.diags_array(1 / sizes[chosen]) @ matrix[:, chosen][used].T
        system = system @ sparse.diags_array(duals[used])
        factors = 1 + _least_change(system, reduced[chosen] / sizes[chosen])
        duals = duals.copy()
        duals[used] *= np.where(factors > _CANCELLED, factors, 0.0)
    return duals


def _least_change(system: Matrix, wanted: np.ndarray) -> np.ndarray:
    if system.shape[0] * system.shape[1] <= _DENSE_CELLS:
        return np.linalg.lstsq(dense(system), wanted, rcond=ROUNDING)[0]
    return lsqr(system, wanted, atol=ROUNDING, btol=ROUNDING, iter_lim=_MAX_STEPS)[0]
