"""Flows that fit, found without the master."""

import numpy as np

from .._paths.oracle import PathOracle
from .first_phase import PATIENT, FirstPhase
from .pool import Pool

WIDEST_MARGIN = 0.05  # of a capacity
_NARROWING = 0.9  # of the margin in a pass, as the network may not have that much to spare
_HASTE = 30.0  # times the usual stiffness, at which fitting counts for more than cost
_FULL = 1e-3  # of a capacity: less room than this is not worth a path
_WIDTH_FIRST = 10.0  # typical costs for an arc of typical room, so that wide routes go first
_HASTY = PATIENT._replace(growth=1.5, patience=300)


class Fitting(FirstPhase):
    """Presses a copy of the pool into slightly smaller capacities. Its bound means nothing."""

    def __init__(self, oracle: PathOracle, pool: Pool, margin: float, *, hasty: bool) -> None:
        super().__init__(oracle, pool.copy())
        self._start(_HASTY if hasty else PATIENT)
        self._hardening = _HASTE if hasty else 1.0
        self._margin = margin
        self.most_inflation = 1.0

    def fits(self) -> bool:
        """Make passes until the flow fits, or until they stop reducing its overload."""
        oracle = self.oracle
        sizes = np.where(oracle.limited, oracle.capacities, 0.0)
        while (overload := np.maximum(self.pool.loads - oracle.capacities, 0.0).sum()) > 0:
            if not self._progress.goes_on(overload) or self._is_infeasible():
                return False
            self._capacities = (1 - self._margin) * sizes
            self._pass(self._query())
            self._stiffen()
            paid = oracle.least_total(self.pool.least(self.prices @ self.pool.paths.matrix))
            if paid > self.prices @ self._capacities:  # the known paths cannot keep this margin
                self._margin *= _NARROWING
        return True


def fill(oracle: PathOracle) -> Pool | None:
    """Fill one wide route after another, which suits a few large commodities.

    Returns None if a commodity finds itself shut in.
    """
    capacities, left = oracle.capacities, oracle.demands.copy()
    room, pool = capacities.copy(), Pool(oracle, oracle.cheapest(1 / capacities, 0.0)[1])
    typical_cost = float(np.abs(oracle.costs).mean()) or 1.0
    widths = capacities[oracle.limited]
    dislike = _WIDTH_FIRST * typical_cost * (np.median(widths) if len(widths) else 0.0)
    while left.any():
        is_full = room < _FULL * capacities
        prices = np.where(is_full, np.inf, dislike / np.where(is_full, 1.0, room))
        values, paths = oracle.cheapest(prices, np.where(left > 0, np.inf, 0.0))
        if np.isinf(values[left > 0]).any():
            return None
        wanted, matrix = left[paths.blocks], paths.matrix
        crowding = np.append((matrix @ wanted)[matrix.indices] / room[matrix.indices], 0.0)
        worst = np.maximum.reduceat(crowding, matrix.indptr[:-1]) * ~paths.unmet
        flows = wanted / np.maximum(worst, 1.0)
        room = room - matrix @ flows
        left[paths.blocks] -= flows
        pool.add(paths)
        pool.set_flows(slice(-len(flows), None), flows)
    return pool
