"""Judging recourse decisions, and solving with care a scenario whose answer fails."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from pdcgm_core import LinearModel, Status, Verdict, solve_linear, solve_mixed, within_limits

from .second_stage import CACHED_VALUES, Recourse, scatter

_NOISES = (1e-13, 1e-10)  # of a decision's largest value: what HiGHS may have left of zeros
_NUDGES = 12  # rounds, each of which about halves what a chain of small rows misses
_LARGEST_NUDGE = 1e-3  # of a y's size: a row that needs more is not missed by rounding
_MIXED_TOL = 1e-9  # the gap to which a scenario with integer columns is solved
# An x on the edge of feasibility may pass it by rounding. These shares of a row's limit and of
# its terms in x are tried in turn; the y is then judged on the row itself.
_WIDENINGS = (0.0, 1e-14, 5e-10)


class RecourseError(RuntimeError):
    """A recourse problem could neither be solved nor be shown to have no solution."""


class Settled(NamedTuple):
    """A scenario's cost, which may be either infinity; its duals or ray; and its y."""

    cost: float
    duals: np.ndarray
    decision: np.ndarray


class Checker:
    """Judges each row by its own limit and terms, as the user's model has them."""

    def __init__(self, recourse: Recourse) -> None:
        self._recourse = recourse
        rows = np.r_[recourse.random_rhs.rows, recourse.random_matrix.rows]
        random = sparse.csr_array(scatter(rows, recourse.n_rows)).T
        self._slacks = sparse.hstack([recourse.matrix, random], "csr")
        self._magnitudes = abs(self._slacks)
        self._linking_sizes = abs(recourse.linking)

    def are_feasible(self, point: np.ndarray, values: np.ndarray, y: np.ndarray) -> np.ndarray:
        """Which scenarios' decisions hold, once they are cleaned in place."""
        n = self._recourse.n_columns
        lower, upper = (side[:, :n] for side in self._recourse.bounds(point, values))
        np.clip(y, lower, upper, out=y)
        holds = self._rows_hold(point, values, y)
        for noise in _NOISES:
            if not len(failed := np.flatnonzero(~holds)):
                break
            sizes = np.abs(y[failed])
            quiet = np.where(sizes > noise * sizes.max(axis=1, keepdims=True), y[failed], 0.0)
            y[failed] = np.clip(quiet, lower[failed], upper[failed])
            holds[failed] = self._rows_hold(point, values[failed], y[failed])
        for _ in range(_NUDGES):
            if not len(failed := np.flatnonzero(~holds)):
                break
            nudged = self._nudged(point, values[failed], y[failed])
            y[failed] = np.clip(nudged, lower[failed], upper[failed])
            holds[failed] = self._rows_hold(point, values[failed], y[failed])
        return holds & ~self._recourse.has_crossed_bounds(values)

    def costs(
        self, point: np.ndarray, values: np.ndarray, y: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """What the decisions cost, and the magnitude of the terms of that."""
        recourse = self._recourse
        prices, part = recourse.costs[: recourse.n_columns], recourse.random_costs
        random = np.c_[
            values[:, part.places] * y[:, part.columns],
            point[0] * values[:, recourse.random_offset.places],
        ]
        terms = np.abs(y) @ np.abs(prices) + np.abs(random).sum(axis=1)
        return y @ prices + random.sum(axis=1), terms

    def terms_in_x(self, point: np.ndarray, values: np.ndarray) -> np.ndarray:
        """The magnitude of each row's terms in ``h - T x``."""
        recourse = self._recourse
        random = values[:, recourse.random_rhs.places] * recourse.rhs_weights(point)
        return self._linking_sizes @ np.abs(point) + np.abs(random) @ recourse.to_rows

    def settle(self, point: np.ndarray, values: np.ndarray, deadline: float) -> Settled:
        """Solve one scenario, whose `values` are a row, by the core's checked solvers."""
        recourse = self._recourse
        lp, sizes = self._model(point, values), self.terms_in_x(point, values)[0]
        no_duals, no_decision = np.zeros(recourse.n_rows), np.zeros(recourse.n_columns)
        ray = None
        for share in _WIDENINGS:
            room = share * sizes
            wide = replace(lp, row_lower=lp.row_lower - room, row_upper=lp.row_upper + room)
            if lp.integer.any():
                verdict = solve_mixed(wide, tol=_MIXED_TOL, deadline=deadline)
            else:
                verdict = solve_linear(wide, deadline=deadline)
            if verdict.status is Status.UNBOUNDED:
                return Settled(-np.inf, no_duals, no_decision)
            if verdict.x is not None and _is_solved(lp, verdict):
                y = verdict.x[None, : recourse.n_columns].copy()
                if not share or self.are_feasible(point, values, y)[0]:
                    duals = no_duals if verdict.duals is None else verdict.duals
                    return Settled(self.costs(point, values, y)[0][0], duals, y[0])
            if verdict.status is Status.INFEASIBLE:
                ray = no_duals if verdict.ray is None else verdict.ray
        if ray is None:
            raise RecourseError(f"a recourse problem has no proven answer: {verdict.message}")
        return Settled(np.inf, ray / (np.abs(ray).max(initial=0.0) or 1.0), no_decision)

    def _model(self, point: np.ndarray, values: np.ndarray) -> LinearModel:
        """The last columns are x, fixed: a sum T x would hide its terms, and so their rounding."""
        recourse, n = self._recourse, self._recourse.n_columns
        h = recourse.rhs(np.r_[point[0], np.zeros(len(point) - 1)], values)[0]
        technology = recourse.technology_in(values[0])
        used = np.flatnonzero(point[1:] * np.diff(technology.indptr))
        x, costs = point[1:][used], recourse.random_costs.filled(recourse.costs, values)[0, :n]
        lower, upper = (side[0] for side in recourse.bounds(point, values))
        try:
            return LinearModel(
                costs=np.pad(costs, (0, len(x))),
                matrix=sparse.hstack([recourse.matrix_in(values[0]), technology[:, used]]),
                row_lower=h + lower[n:],
                row_upper=h + upper[n:],
                lower=np.r_[lower[:n], x],
                upper=np.r_[upper[:n], x],
                integer=np.pad(recourse.is_integer, (0, len(x))),
            )
        except ValueError:
            raise RecourseError("x makes a right-hand side too large for HiGHS") from None

    def _rows_hold(self, point: np.ndarray, values: np.ndarray, y: np.ndarray) -> np.ndarray:
        holds = np.empty(len(y), dtype=bool)
        step = max(CACHED_VALUES // self._slacks.shape[1], 1)
        for start in range(0, len(y), step):
            some = slice(start, start + step)
            holds[some] = within_limits(*self._rows(point, values[some], y[some])).all(axis=0)
        return holds

    def _nudged(self, point: np.ndarray, values: np.ndarray, y: np.ndarray) -> np.ndarray:
        """A tiny y has the rounding errors of the large ones, which a row of tiny terms shows.

        Each row that fails moves its y towards its limit, in proportion to their sizes.
        """
        slacks, terms, lower, upper = self._rows(point, values, y)
        missing = np.clip(slacks, lower, upper) - slacks
        matrix, squares = self._recourse.matrix, y.T**2
        lengths = matrix.power(2) @ squares
        is_moved = ~within_limits(slacks, terms, lower, upper)
        is_moved &= missing**2 < _LARGEST_NUDGE**2 * lengths
        pulls = np.divide(missing, lengths, out=np.zeros(missing.shape), where=is_moved)
        n_pulls = (matrix != 0).T @ is_moved.astype(float)
        return y + (squares * (matrix.T @ pulls) / np.maximum(n_pulls, 1)).T

    def _rows(self, point: np.ndarray, values: np.ndarray, y: np.ndarray) -> list[np.ndarray]:
        """The slacks ``W y + T x - h``, their terms and their bounds, by row and scenario."""
        recourse, n = self._recourse, self._recourse.n_columns
        rhs, part = recourse.random_rhs, recourse.random_matrix
        in_rhs = values[:, rhs.places] * -recourse.rhs_weights(point)
        in_matrix = values[:, part.places] * y[:, part.columns]
        factors = np.ascontiguousarray(np.hstack([y, in_rhs, in_matrix]).T)
        slacks = self._slacks @ factors - (recourse.linking @ point)[:, None]
        terms = self._magnitudes @ np.abs(factors) + (self._linking_sizes @ np.abs(point))[:, None]
        sides = recourse.bounds(point, values if recourse.has_random_bounds else values[:1])
        return [slacks, terms, *(side[:, n:].T for side in sides)]


def _is_solved(lp: LinearModel, verdict: Verdict) -> bool:
    """A cost near zero has no relative gap to speak of, so its gap is held against its terms."""
    if verdict.status is not Status.STALLED or verdict.x is None or not lp.integer.any():
        return verdict.status is Status.OPTIMAL
    costs = np.abs(lp.costs)
    size = costs @ np.abs(verdict.x) + costs[costs > 0].min(initial=1.0)
    return bool(verdict.objective - verdict.bound <= _MIXED_TOL * size)
