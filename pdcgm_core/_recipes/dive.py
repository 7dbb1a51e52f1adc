"""Diving: fix a column, price again, back out of dead ends, and finish as a MIP."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from .._terms.oracle import Pricing, Query
from .pool import Pool
from .residual import OutOfTime, Relaxed, Residual

WHOLE = 1e-6  # a weight this near a whole number is taken for it
CHOICES = 3  # columns that are tried at one step before the dive backs out of it
DEAD_ENDS = 8  # that one dive may meet
DIVES = 3  # each starts with another column, and they end once the bound is met
REMAINDER_ROWS = 30  # a remainder with no more rows is an easy MIP
REMAINDER_NODES = 100  # of that MIP: another dive is worth more than a long search


@dataclass
class _Step:
    """A residual master that is solved, and the fixings that are yet to be tried from it."""

    residual: Residual
    fixings: list[np.ndarray]


class Diver:
    """Dives from the whole master, and leaves its columns and plans in the pool."""

    def __init__(
        self, pool: Pool, oracle: Callable[[Query], Pricing], most_calls: float = math.inf
    ) -> None:
        self._pool, self._oracle, self._calls_left = pool, oracle, most_calls
        self._strict = self._met_misfit = False

    def run(self) -> None:
        with suppress(OutOfTime):
            self._dive_from_top()
            if self._met_misfit and self._pool.best.stage != "dive":
                self._strict = True
                self._dive_from_top()

    def _price(self, query: Query) -> Pricing:
        if self._calls_left < 1:
            raise OutOfTime
        self._calls_left -= 1
        return self._oracle(query)

    def _dive_from_top(self) -> None:
        pool = self._pool
        top = None if pool.is_settled else self._step(np.zeros(0), DIVES)
        while top is not None and top.fixings and not pool.is_settled:
            self._dive(top.fixings.pop(0))

    def _dive(self, fixed: np.ndarray) -> None:
        """Go down until a plan is found, or too many dead ends."""
        pool, before = self._pool, self._pool.best
        path: list[_Step] = []
        passed: list[Residual] = []
        dead_ends = 0
        while pool.best is before and dead_ends < DEAD_ENDS:
            if step := self._step(fixed, CHOICES):
                path.append(step)
                passed.append(step.residual)
            else:
                dead_ends += 1
            while path and not path[-1].fixings:
                path.pop()
            if not path:
                break
            fixed = path[-1].fixings.pop(0)
        if passed and not pool.is_settled:
            small = (each for each in passed if len(each.rows) <= REMAINDER_ROWS)
            self._finish(next(small, passed[-1]))

    def _step(self, fixed: np.ndarray, n_choices: int) -> _Step | None:
        """Solve what is left. None is a dead end, or the bottom."""
        pool = self._pool
        residual = Residual(pool, fixed, self._strict)
        if residual.is_trivial:
            self._finish(residual)
            return None
        relaxed = residual.relax(self._price)
        if relaxed is None:
            return None
        fixings = self._fixings(residual, relaxed, n_choices)
        if not fixings:
            weights = pool.padded(residual.fixed) + relaxed.weights
            pool.offer(weights, relaxed.variable_values, "dive")
            if not pool.is_settled:
                self._finish(residual)
            return None
        return _Step(residual, fixings)

    def _fixings(self, residual: Residual, relaxed: Relaxed, count: int) -> list[np.ndarray]:
        """Keep the whole part of every weight, and round up one of the largest fractions."""
        pool = self._pool
        whole_parts = np.floor(relaxed.weights + WHOLE) * pool.whole
        fractions = (relaxed.weights - whole_parts) * pool.whole
        if (fractions <= WHOLE).all():
            return []
        kept = pool.padded(residual.fixed) + whole_parts
        fits = Residual(pool, kept).fits(pool.columns)
        self._met_misfit |= bool((fractions[~fits] > WHOLE).any())
        fractions *= fits
        fixings = []
        for column in np.argsort(-fractions, kind="stable")[:count]:
            if fractions[column] > WHOLE:
                fixings.append(kept.copy())
                fixings[-1][column] += 1
        if whole_parts.any() and len(fixings) < count:
            fixings.append(kept)
        return fixings

    def _finish(self, residual: Residual) -> None:
        pool = self._pool
        fixed = pool.padded(residual.fixed)
        chosen = np.where(pool.whole, residual.fits(pool.columns), residual.usable(pool.columns))
        pool.search(chosen | (fixed > 0), "dive", least=fixed, max_nodes=REMAINDER_NODES)
