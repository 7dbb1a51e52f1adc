"""What to ask the oracle, and how to set up the next master. Nothing here is a proof."""

import math

import numpy as np

from .._methods.restricted import Restricted
from .._proof.evidence import Point
from .._proof.ledger import Ledger
from .._proof.master import outside_blocks
from .._terms.options import Options
from .._terms.oracle import Pricing, Query
from .._terms.result import Finished, Status
from .curvature import SecondOrder
from .farley import Farley
from .phases import Phases
from .upkeep import Upkeep

_ATTRACTIVE = 1e-13  # of a column's cost: a smaller reduced cost is rounding
_PRESSING = 0.3  # of its penalty: a dual beyond this rises with those that bind


class Steering:
    """Reads the ledger and the oracle's answers, and sets ε, penalties, rows and columns."""

    def __init__(
        self,
        restricted: Restricted,
        ledger: Ledger,
        phases: Phases,
        second_order: SecondOrder,
        options: Options,
    ) -> None:
        self._restricted, self._ledger, self._phases = restricted, ledger, phases
        self._second_order, self._tol = second_order, options.tol
        self._upkeep = Upkeep(restricted, drop_columns=options.method == "pdcgm")
        self._farley = Farley(restricted)
        self._found_columns = self._is_detour = False
        self._latest = -math.inf  # the bound that the last answer proved

    def query(self, point: Point, is_last: bool, deadline: float) -> Query:
        restricted, progress = self._restricted, self._phases.progress
        if self._second_order.active:
            duals = self._second_order.damp(point.duals)
            point = restricted.point(point.weights, point.variable_values, duals)
        return Query(
            duals=restricted.sign * point.duals + 0.0,
            block_duals=restricted.sign * point.block_duals,
            cost_weight=restricted.cost_weight,
            gap=progress.relative_gap,
            objective=restricted.sign * self._ledger.objective,
            exact=is_last or progress.idle or self._is_detour,
            deadline=deadline,
            columns=restricted.pool.columns,
            weights=point.weights if point.cost < math.inf else None,
        )

    def observe(
        self,
        point: Point,
        answer: Pricing,
        duals: np.ndarray,
        reduced: np.ndarray,
        bound: float,
    ) -> None:
        """Take in an answer at `duals`, all columns' `reduced` costs there, and its bound."""
        restricted, progress = self._restricted, self._phases.progress
        n_new = len(restricted.pool) - len(point.weights)
        if answer.bound is not None:
            progress.guesses.clear()
        elif answer.estimate is not None:
            rest, _ = outside_blocks(restricted, duals)
            progress.guesses.append(rest + restricted.sign * answer.estimate)
        if bound > progress.lower:
            progress.lower, progress.best_duals = bound, duals
        if restricted.cost_weight and not restricted.master.n_blocks and bound == -math.inf:
            self._farley.observe(duals, reduced, was_guess=self._is_detour)
        if self._is_detour:
            return
        self._found_columns = self._any_attractive(n_new, point, answer.duals is not None, reduced)
        self._latest = bound
        if point.cost == math.inf:
            progress.duals = duals  # where the oracle moved them is the better start for a master
        if restricted.cost_weight:
            first_id = restricted.pool.n_ids - n_new
            self._second_order.observe(duals, bound, answer.curvature, progress, first_id)

    def detour(self, is_last: bool) -> np.ndarray | None:
        """Duals to query before the next master, because they promise a much better bound."""
        duals = None
        if self._restricted.cost_weight:
            upper = self._phases.progress.upper
            duals = self._farley.duals_to_confirm(self._ledger.bound, upper, self._tol, is_last)
        self._is_detour = duals is not None
        return duals

    def prepare_master(self, point: Point) -> None:
        """Set ε to the gap over D; then the penalties, and the rows and columns that stay."""
        progress, penalties = self._phases.progress, self._phases.penalties
        if self._is_detour:
            progress.measure(math.inf, math.inf)
            return
        is_costed = self._restricted.cost_weight and point.cost < math.inf
        self._measure_gap(point)
        is_hopeful = progress.tighten(self._found_columns, self._upkeep.update_rows(point))
        if is_costed and not self._second_order.bent and penalties.bind(point, progress, self._tol):
            self._phases.raise_penalties(penalties.pressed(point, _PRESSING))
        elif not is_hopeful:
            self._meet_dead_end()
        elif is_costed:
            self._upkeep.drop_columns(point, progress.gap)

    def _meet_dead_end(self) -> None:
        progress = self._phases.progress
        self._second_order.enabled = False
        if not progress.try_harder():
            has_bound = progress.lower > -math.inf
            cause = "the gap stopped shrinking" if has_bound else "the oracle proved no bound"
            raise Finished(Status.STALLED, f"{cause}, and no useful column is left")

    def _measure_gap(self, point: Point) -> None:
        progress, restricted = self._phases.progress, self._restricted
        best = self._ledger.objective if restricted.cost_weight else math.inf
        cost = point.cost + self._phases.penalties.charge(point)
        if point.violation[~restricted.held].any():
            # The cost bounds nothing, but shows how far this master is from done.
            lower = progress.lower if cost > progress.lower else self._latest
            progress.measure(best, cost - lower)
        elif self._second_order.bent:
            progress.measure(best, math.inf if best < math.inf else abs(cost - progress.lower))
        else:
            progress.measure(min(best, cost), math.inf)

    def _any_attractive(
        self, n_new: int, point: Point, is_moved: bool, reduced: np.ndarray
    ) -> bool:
        if self._second_order.bent or not n_new:  # if bent, the point's duals are not the query's
            return bool(n_new)
        restricted = self._restricted
        if is_moved:
            reduced = restricted.priced(point.duals)
        reduced, blocks = reduced[-n_new:], restricted.pool.blocks[-n_new:]
        if len(point.block_duals):
            reduced = reduced - np.append(point.block_duals, 0.0)[blocks]
        costs = restricted.cost_weight * np.abs(restricted.pool.costs[-n_new:])
        return bool((reduced < -_ATTRACTIVE * costs).any())
