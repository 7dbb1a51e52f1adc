"""Which rows and columns stay in the master."""

import numpy as np

from .._methods.restricted import Restricted
from .._proof.evidence import Point

_TIGHT = 0.9  # the paper's γ: a row leaves when it is used to less than this share
_MAX_DEPARTURES = 2

_COLUMNS_A_ROW, _SPARE_COLUMNS = 3, 100  # the room: with fewer columns the duals drift
_WORTHWHILE = 1.2  # times the room: a smaller master is not worth cleaning
_CROWD, _CROWD_GROWTH = 2.0, 1.2  # times the room: beyond this, cheap columns go too
_PROGRESS = 0.9  # of the gap at the last clean-up
_UNUSED = 0.1  # of an even share of its block's weight
_DEAR = 10  # times a block's share of the gap


class Upkeep:
    """Keeps the master small without cycling.

    A row may leave only twice. Columns leave when the gap is a tenth smaller than at the last
    clean-up, which can happen only finitely often before the gap is closed, or when they crowd the
    master, which then takes a larger crowd.
    """

    def __init__(self, restricted: Restricted, *, drop_columns: bool) -> None:
        self._restricted = restricted
        self._departures = np.zeros(restricted.master.n_rows, dtype=int)
        self._gap_to_beat = np.inf if drop_columns else 0.0
        self._crowd = _CROWD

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
        """Drop unused columns, the dearest first. New ones stay."""
        restricted, pool, n_blocks = self._restricted, self._restricted.pool, len(point.block_duals)
        room = n_blocks + _COLUMNS_A_ROW * np.count_nonzero(restricted.held) + _SPARE_COLUMNS
        is_crowded = len(point.weights) > self._crowd * room
        is_due = n_blocks and len(pool) > _WORTHWHILE * room and gap < self._gap_to_beat
        if not (is_crowded or is_due):
            return
        if is_due:
            self._gap_to_beat = _PROGRESS * gap
        else:
            self._crowd *= _CROWD_GROWTH
        full, n_old = restricted.full_weights(), len(point.weights)
        full[pool.blocks < 0] = restricted.sizes()[len(restricted.master.variables) :]
        reduced = restricted.priced(point.duals) - np.append(point.block_duals, 0.0)[pool.blocks]
        dearness = (reduced * full)[:n_old]
        may_go = point.weights < _UNUSED * (full / pool.counts[pool.blocks])[:n_old]
        if not is_crowded:
            may_go &= (dearness > _DEAR * gap / n_blocks) & (pool.blocks[:n_old] >= 0)
        places = np.flatnonzero(may_go)
        kept = np.ones(len(pool), dtype=bool)
        kept[places[np.argsort(-dearness[places])[: max(n_old - int(room), 0)]]] = False
        if not kept.all():
            restricted.keep(kept)
