"""The gap that steers a run, and the master's tolerance ε that follows from it."""

import math
from collections.abc import Callable

import numpy as np

from .._methods.accpm import AnalyticCentre
from .._methods.centred import Centred
from .._methods.checked import Checked
from .._methods.level import Level
from .._methods.posed import Goal, Method
from .._methods.simplex import Vertex
from .._terms.options import Options

_METHODS: dict[str, Callable[[], Method]] = {
    "pdcgm": Centred,
    "simplex": Vertex,
    "level": Level,
    "accpm": AnalyticCentre,
}
_FINEST = 1e-12  # the tightest ε that double precision can serve
_MAX_PLEAS = 20  # for a proof, to an oracle that gives guesses
_ZERO_SHARE = 1e-3  # of the gap: a master whose objective is smaller counts as zero
_SHRUNK = 0.999
# Iterations for which the gap may stand still. If it is this tiny, the new columns are noise.
_TINY_GAP, _NOISE_PATIENCE = 1e-7, 20
_PATIENCE, _PATIENCE_A_ROW = 2000, 20


class Progress:
    """Progress in minimising the cost, or else the violation of the rows.

    `upper` may count penalties and `gap` may rest on guesses, so nothing here is a proof.

    Parameters
    ----------
    magnitudes : callable
        Gives the objective's typical magnitude, and the one below which it counts as zero.
    """

    def __init__(
        self, options: Options, n_rows: int, magnitudes: Callable[[], tuple[float, float]]
    ) -> None:
        self.method = _METHODS[options.method]()
        self.tolerance = options.max_master_tol
        self.lower, self.upper, self.gap = -math.inf, math.inf, math.inf
        self.duals = self.best_duals = np.zeros(n_rows)
        self.guesses: list[float] = []  # unproven values of `lower`
        self.idle = False  # the last iteration brought no useful column and no row
        self._options, self._magnitudes = options, magnitudes
        self._least_gap, self._n_vain, self._n_pleas = math.inf, 0, 0

    @property
    def cost_size(self) -> float:
        typical, zero = self._magnitudes()
        known = [abs(value) for value in (self.upper, self.lower) if math.isfinite(value)]
        if math.isfinite(self.gap):
            return max(*known, zero, self.gap)
        return max(*known, zero) if any(known) else typical

    @property
    def relative_gap(self) -> float:
        return self.gap / self.cost_size

    def goal(self, deadline: float) -> Goal:
        size = self.cost_size
        zero = max(self._magnitudes()[1], _ZERO_SHARE * min(self.gap, size))
        return Goal(
            self.tolerance, self.gap, self.lower, size, zero, self.duals, self.best_duals, deadline
        )

    def measure(self, upper: float, spread: float) -> None:
        """Take in a new upper value, and a limit on the gap that comes from elsewhere."""
        self.upper = min(self.upper, upper)
        self.guesses = [guess for guess in self.guesses if self.lower < guess < self.upper]
        self.gap = max(min(self.upper - max(self.guesses, default=self.lower), spread), 0.0)

    def tighten(self, found_columns: bool, new_rows: bool) -> bool:
        """Set ε to the gap over D, or lower if nothing new came. Returns False at a dead end."""
        options, relative, last = self._options, self.relative_gap, self.tolerance
        self.idle = not (found_columns or new_rows)
        tolerance = min(options.max_master_tol, relative / options.degree)
        if self.idle:
            tolerance = min(tolerance, last / options.degree)
        elif relative == math.inf or (relative < options.tol and not new_rows):
            tolerance = min(tolerance, last)
        self.tolerance = max(tolerance, _FINEST)
        self._n_vain += 1
        if new_rows or self.gap < _SHRUNK * self._least_gap:  # a row enters only a few times
            self._least_gap, self._n_vain = self.gap, 0
        patience = _PATIENCE + _PATIENCE_A_ROW * len(self.duals)
        if relative < _TINY_GAP:
            patience = _NOISE_PATIENCE
        return self._n_vain <= patience and not (self.idle and last <= _FINEST)

    def reopen(self, upper: float) -> None:
        """Forget upper values that lower penalties allowed."""
        self.upper, self._least_gap = upper, math.inf

    def try_harder(self) -> bool:
        """At a dead end, ask the oracle for a proof, then solve more exactly; False at the last.

        A vertex reaches the zeros that an interior point only nears, and a checked one the small
        numbers that HiGHS's tolerances hide.
        """
        self._n_vain = 0
        if self.guesses and self._n_pleas < _MAX_PLEAS:
            self.guesses.clear()
            self.idle = True
            self._least_gap = math.inf
            self._n_pleas += 1
        elif isinstance(self.method, Checked):
            return False
        elif isinstance(self.method, Vertex):
            self.method = Checked()
        else:
            self.method = Vertex()
        return True
