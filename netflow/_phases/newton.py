"""Newton's method on the path flows of many pairs at once.

Pairs that share a steep arc can only trade places on it, each taking as much as another gives up.
A sweep moves one pair at a time, and so needs as many turns as that arc is steeper than the rest.
"""

import time
from typing import Any

import numpy as np
from scipy import linalg, sparse

from .._modelling.values import Floats
from .pool import Pool

_MOST_PATHS = 200  # in the dense system
_MOST_STEPS = 50  # most of which end where a path runs empty
_FULL_STEPS = 3  # that empty no path
_DAMPING = 1e-13  # of the diagonal, since many path flows give the same loads
_HALVINGS = 40  # of a step's length


class Delays:
    """The arcs' curves, ``factors * (load * stiffness) ** powers``."""

    def __init__(self, factors: Floats, stiffness: Floats, powers: Floats) -> None:
        self.factors, self.stiffness, self.powers = factors, stiffness, powers

    def __getitem__(self, arcs: Any) -> "Delays":
        return Delays(self.factors[arcs], self.stiffness[arcs], self.powers[arcs])

    def at(self, loads: Floats) -> Floats:
        with np.errstate(over="ignore"):
            return self.factors * np.maximum(loads * self.stiffness, 0.0) ** self.powers


def newton_steps(pool: Pool, blocks: Any, curves: Delays, deadline: float) -> None:
    """Move flow among the used paths of the first `blocks`, as many as a dense system holds."""
    owners, is_used = pool.paths.blocks, pool.flows > 0
    counts = np.bincount(owners[is_used])[blocks]
    blocks, counts = blocks[counts > 1], counts[counts > 1]
    places = np.flatnonzero(is_used & np.isin(owners, blocks[counts.cumsum() <= _MOST_PATHS]))
    matrix = pool.paths.matrix[:, places]
    arcs = np.unique(matrix.indices)
    matrix, curves = sparse.csc_array(matrix[arcs]), curves[arcs]
    owners, costs, flows = owners[places], pool.costs[places], pool.flows[places]
    others = pool.flows.copy()
    others[places] = 0.0
    background, n_full = (pool.paths.matrix @ others)[arcs], 0
    for _ in range(_MOST_STEPS):
        swaps = _swaps(owners, flows)
        if not swaps.shape[1] or n_full == _FULL_STEPS or time.monotonic() >= deadline:
            break
        loads, detours, extra = background + matrix @ flows, matrix @ swaps, costs @ swaps
        amounts = _direction(detours, extra, loads, curves, abs(swaps).T @ flows)
        if amounts is None:
            break
        change = swaps @ amounts
        with np.errstate(over="ignore"):
            room = np.divide(flows, -change, out=np.full(len(flows), np.inf), where=change < 0)
        longest = min(room.min(), 1.0)
        step = _step_length(extra @ amounts, loads, detours @ amounts, curves, longest)
        flows = np.where(room <= step, 0.0, np.maximum(flows + step * change, 0.0))
        n_full += step < room.min()
    pool.set_flows(places, flows)


def _swaps(owners: Any, flows: Floats) -> sparse.csc_array:
    """A column for each used path, which moves a unit to it from the fullest path of its block."""
    order = np.lexsort((-flows, owners))
    order = order[flows[order] > 0]
    fullest = order[np.searchsorted(owners[order], owners[order])]
    ends = np.column_stack([order, fullest])[order != fullest]
    entries = np.tile([1.0, -1.0], len(ends)), ends.ravel(), 2 * np.arange(len(ends) + 1)
    return sparse.csc_array(entries, shape=(len(flows), len(ends)))


def _direction(
    detours: sparse.csc_array, extra: Floats, loads: Floats, curves: Delays, sizes: Floats
) -> Floats | None:
    """The amount of each swap by Newton's equations, or None if rounding defeats them."""
    delays = curves.at(loads)
    gradient = extra + delays @ detours
    with np.errstate(all="ignore"):
        slopes = np.where(loads > 0, curves.powers * delays / loads, 0.0)
        hessian = (detours.T @ (sparse.diags_array(slopes) @ detours)).toarray()
        # The second term sends a swap that meets no curvature far beyond its paths' flows.
        diagonal = hessian.diagonal() + np.abs(gradient) / sizes
        scales = np.where(diagonal > 0, diagonal**-0.5, 0.0)
        hessian = scales[:, None] * hessian * scales + _DAMPING * np.eye(len(scales))
    try:
        return -scales * linalg.cho_solve(linalg.cho_factor(hessian), scales * gradient)
    except (linalg.LinAlgError, ValueError):
        return None


def _step_length(
    extra: float, loads: Floats, change: Floats, curves: Delays, longest: float
) -> float:
    """How far the objective falls along a change of the loads, by bisection of its slope."""
    low, high, step = 0.0, longest, longest
    for _ in range(_HALVINGS):
        with np.errstate(over="ignore", invalid="ignore"):
            is_falling = extra + curves.at(loads + step * change) @ change <= 0
        low, high = (step, high) if is_falling else (low, step)
        if low == high:
            break
        step = (low + high) / 2
    return low
