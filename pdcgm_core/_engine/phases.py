"""How a feasible point is sought: by penalties and, if those fail, with the costs switched off."""

import math

import numpy as np

from .._methods.restricted import Restricted
from .._proof.ledger import Ledger
from .._terms.options import Options
from .._terms.result import Finished, Status
from .penalties import Penalties
from .progress import Progress

_RAISES_BEFORE_DOUBT = 4  # of the penalties, without a feasible point
_VIOLATION_SIZES = 1.0, 1e-8  # typical and negligible, in units of the rows' sizes
ILL_CONDITIONED = "the master is too ill-conditioned to solve"


class Phases:
    """Switches between minimising the cost and minimising the violation of the rows.

    Attributes
    ----------
    progress : Progress
        That of the present phase.
    """

    def __init__(self, restricted: Restricted, ledger: Ledger, options: Options) -> None:
        self._restricted, self._ledger, self._options = restricted, ledger, options
        self.penalties = Penalties(restricted)
        self.progress = self._cost_progress = Progress(
            options, restricted.master.n_rows, lambda: (restricted.scales.typical_cost, ledger.zero)
        )
        self._has_ray = False

    def raise_penalties(self, rows: np.ndarray) -> None:
        if not self.penalties.lift(rows):
            raise Finished(Status.STALLED, ILL_CONDITIONED)
        self.progress.reopen(self._ledger.objective)
        if self.penalties.n_raises >= _RAISES_BEFORE_DOUBT and not self._has_point:
            self._switch_costs_off()

    def meet_ray(self) -> None:
        """Take in a proven improving ray, which shows unboundedness once there is a point."""
        self._has_ray = True
        if self._has_point:
            self._switch_costs_on()
        else:
            self._switch_costs_off()

    def return_to_costs(self) -> bool:
        """Leave the feasibility phase if it has found its point. Returns whether it was left."""
        if self._restricted.cost_weight or not self._has_point:
            return False
        self._switch_costs_on()
        return True

    @property
    def _has_point(self) -> bool:
        return self._ledger.objective < math.inf

    def _switch_costs_off(self) -> None:
        self._restricted.cost_weight = 0.0
        n_rows = self._restricted.master.n_rows
        self.progress = Progress(self._options, n_rows, lambda: _VIOLATION_SIZES)
        self.progress.lower = 0.0

    def _switch_costs_on(self) -> None:
        self._restricted.cost_weight = 1.0
        self.progress = self._cost_progress
        if self._has_ray:
            raise Finished(Status.UNBOUNDED, "the objective improves without end along a ray")
