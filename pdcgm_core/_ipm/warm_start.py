"""Well-centred starting points for the interior point method."""

import numpy as np

from .form import Form, Iterate
from .tiered import tiered

_CENTRING_STEPS = 6


def cold_start(form: Form) -> tuple[Iterate, np.ndarray]:
    """A start that assumes nothing: every variable at its natural size, and a large μ."""
    counts = np.diff(np.append(form.starts, len(form.blocks)))
    x = form.sizes.copy()
    x[form.points] /= counts[form.blocks]
    mu = max(np.abs(form.costs * x).max(), form.typical_cost)
    x[: form.n_free] = 0.0
    start = Iterate(x, np.zeros(len(form.rhs)), -mu * counts / form.totals)
    return start, mu / x[form.n_free :]


def warm_start(
    form: Form, x: np.ndarray, y: np.ndarray, gap: float, relative_gap: float
) -> tuple[Iterate, np.ndarray]:
    """A start from the last master's point, where new variables and rows have zeros.

    The linking duals stay, μ rises to an even share of `gap`, one scalar equation gives
    each block's dual, and ``x = μ / z`` makes the point perfectly centred.
    """
    n, n_free = form.n_columns, form.n_free
    mu = gap / (len(x) - n_free)
    # No variable outside the blocks starts far above its last value; its dual slack gives way.
    least_z = mu / np.maximum(np.abs(x), np.sqrt(min(relative_gap, 1.0)) * form.sizes)
    y = _inside_limits(y, least_z[n:], form.unit_rows, form.unit_signs, form.costs[n:])
    reduced = form.costs - form.prices(y)
    z = np.maximum(reduced, least_z)
    v = np.zeros(0)
    if len(form.totals):
        v, z[form.points] = _centre_blocks(form, reduced[form.points], mu)
    return Iterate(np.concatenate([x[:n_free], mu / z[n_free:]]), y, v), z[n_free:]


@tiered
def _inside_limits(
    y: np.ndarray, margins: np.ndarray, rows: np.ndarray, signs: np.ndarray, costs: np.ndarray
) -> np.ndarray:
    """Move each dual away from the limits that its row's slack and artificials set."""
    y, widths, n_limits = y.copy(), np.zeros(len(y)), np.zeros(len(y))
    for k in range(len(rows)):
        widths[rows[k]] += costs[k]
        n_limits[rows[k]] += 1
    for k in range(len(rows)):
        row = rows[k]
        margin = min(margins[k], widths[row] / 4) if n_limits[row] > 1 else margins[k]
        y[row] = signs[k] * min(signs[k] * y[row], costs[k] - margin)
    return y


def _centre_blocks(form: Form, reduced: np.ndarray, mu: float) -> tuple[np.ndarray, np.ndarray]:
    """Duals v and slacks z for which each block's weights μ / z have the right sum."""
    cheapest = form.block_minima(reduced)
    above = reduced - cheapest[form.blocks]
    depth = mu / form.totals
    # Newton's method on the sum's reciprocal, which is nearly linear.
    for _ in range(_CENTRING_STEPS):
        weights = mu / (above + depth[form.blocks])
        sums = form.block_sums(weights)
        depth += (sums / form.totals - 1) * sums * mu / form.block_sums(weights**2)
    return cheapest - depth, above + depth[form.blocks]
