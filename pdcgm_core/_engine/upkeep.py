"""Which rows and columns stay in the master."""

import numpy as np

from .._methods.restricted import Point, Restricted

_TIGHT = 0.9  # the paper's γ: a row leaves when it is used to less than this share
_MAX_DEPARTURES = 2


class Upkeep:
    """Keeps the master small without cycling.

    A row may leave only twice. Columns leave only when the gap is a tenth smaller than at the
    last clean-up, which can happen only finitely often before the gap is closed.
    """

    def __init__(self, restricted: Restricted, *, drop_columns: bool) -> None:
        self._restricted = restricted
        self._departures = np.zeros(restricted.master.n_rows, dtype=int)
        self._gap_to_beat = np.inf if drop_columns else 0.0

    def update_rows(self, point: Point) -> bool:
        """Hold the violated rows and release the slack ones. Returns whether any came in."""
        restricted, master = self._restricted, self._restricted.master
        if not master.lazy_rows:
            return False
        room = np.minimum(point.activity - master.row_lower, master.row_upper - point.activity)
        limits = np.where(restricted.limit_sizes > 0, restricted.limit_sizes, np.inf)
        slack = room > (1 - _TIGHT) * limits
        # Only a starting point can have a dual on a row that is not held.
        entering = (
            ~restricted.held & restricted.limited & ((point.violation > 0) | (point.duals != 0))
        )
        leaving = restricted.held & slack & (self._departures < _MAX_DEPARTURES)
        if entering.any() and point.cost < np.inf:
            # The load that the new rows turn away goes elsewhere, so expect it there.
            entering |= ~restricted.held & ~slack & np.isfinite(limits)
            leaving &= leaving.sum() > restricted.held.sum() / 2
        self._departures += leaving
        restricted.held = (restricted.held | entering) & ~leaving
        return bool(entering.any())

    def drop_columns(self, point: Point, gap: float) -> None:
        """Drop points that are unused, and dear beside the absolute `gap`."""
        restricted, columns = self._restricted, self._restricted.columns
        n_blocks = restricted.master.n_blocks
        roomy = len(columns) <= n_blocks + 2 * restricted.held.sum() + 100
        if roomy or not n_blocks or not gap < self._gap_to_beat:
            return
        self._gap_to_beat = 0.9 * gap
        full = restricted.full_weights(columns)
        reduced = restricted.priced(columns, point.duals) - point.block_duals[columns.blocks]
        unused = point.weights < 1e-2 * full / np.bincount(columns.blocks + 1)[columns.blocks + 1]
        restricted.keep(~(unused & (reduced * full > 10 * gap / n_blocks)))
