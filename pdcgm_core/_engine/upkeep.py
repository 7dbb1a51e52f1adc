"""Which rows and columns stay in the master."""

import numpy as np

from .._methods.restricted import Restricted
from .._proof.evidence import Point

_TIGHT = 0.9  # the paper's γ: a row leaves when it is used to less than this share
_MAX_DEPARTURES = 2

_COLUMNS_A_ROW, _SPARE_COLUMNS = 2, 100  # a master with fewer is not worth cleaning
_PROGRESS = 0.9  # of the gap at the last clean-up
_UNUSED = 1e-2  # of an even share of its block's weight
_DEAR = 10  # times a block's share of the gap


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
        """Drop points that are unused, and dear beside the absolute `gap`. New ones stay."""
        restricted, pool, n_blocks = self._restricted, self._restricted.pool, len(point.block_duals)
        room = n_blocks + _COLUMNS_A_ROW * np.count_nonzero(restricted.held) + _SPARE_COLUMNS
        if len(pool) <= room or not n_blocks or not gap < self._gap_to_beat:
            return
        self._gap_to_beat = _PROGRESS * gap
        full = restricted.full_weights()
        weights = np.concatenate([point.weights, full[len(point.weights) :]])
        reduced = restricted.priced(point.duals) - point.block_duals[pool.blocks]
        unused = weights < _UNUSED * full / pool.counts[pool.blocks]
        restricted.keep(~(unused & (reduced * full > _DEAR * gap / n_blocks)))
