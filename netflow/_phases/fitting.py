"""Making a flow fit without the master, by pressing it into slightly smaller capacities."""

import numpy as np

from .._paths.oracle import PathOracle
from .first_phase import PATIENT, FirstPhase
from .pool import Pool

WIDEST_MARGIN = 0.05  # of a capacity
_NARROWING = 0.9  # of the margin in a pass, as the network may not have that much to spare
_HASTE = 30.0  # times the usual stiffness, at which fitting counts for more than cost
_HASTY = PATIENT._replace(growth=1.5, patience=300)


class Fitting(FirstPhase):
    """Works on a copy of the pool. Its bound means nothing."""

    def __init__(self, oracle: PathOracle, pool: Pool, margin: float, *, hasty: bool) -> None:
        super().__init__(oracle, pool.copy())
        self._start(_HASTY if hasty else PATIENT)
        self._hardening = _HASTE if hasty else 1.0
        self._margin = margin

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
            if self.oracle.least_total(self.pool.least(self.prices @ self.pool.paths.matrix)) > (
                self.prices @ self._capacities
            ):
                self._margin *= _NARROWING
        return True
