"""One block's pricing problem, solved with every claim checked on the block's own numbers."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._lp.model import LinearModel
from .._mixed.highs import Effort
from .._mixed.knapsack import as_knapsack
from .._mixed.relaxation import MAX_TILTS, Relaxation, is_flat, tilted
from .._mixed.solve import MixedSolver
from .._mixed.steps import NEAR_STEP
from .._proof.tolerances import LAST_BITS
from .._proof.verdict import Verdict
from .._terms.result import Status

EXACT = 1e-9  # the relative gap at which an integer block counts as solved
LARGEST_COST = 2.0**60  # duals times big-M entries can pass the 1e20 that a linear model takes
NEARLY_FLAT = 1e-7  # of the terms in a ray's slope: so much may be the master's own tolerance


class EmptyBlock(Exception):
    """A block has no feasible point, and so the model has none."""


class UnsettledBlock(Exception):
    """No point of a block was found, and no proof that it has none."""


class Offer(NamedTuple):
    """A feasible point, with an improving ray or else a proven bound on the minimum.

    If the ray improves by next to nothing, `estimate` and the rows' `duals` are those without it.
    """

    point: np.ndarray
    ray: np.ndarray | None
    bound: float
    estimate: float
    duals: np.ndarray | None = None


class BlockPricer:
    """Minimises changing costs over a block, keeping the basis from call to call."""

    def __init__(self, model: LinearModel) -> None:
        self.knapsack = None
        self._solver: MixedSolver | Relaxation
        if model.integer.any():
            self._solver = MixedSolver(model)
            if self._solver.tight is not None:
                self.knapsack = as_knapsack(self._solver.tight)
        else:
            self._solver = Relaxation(model)
        self._point: np.ndarray | None = None

    def keep_below(self, most: np.ndarray) -> None:
        """Have a knapsack take no more than this of its items, as far as it then has a point."""
        if self.knapsack is None or not isinstance(self._solver, MixedSolver):
            return
        model = self._solver.tight
        # A price keeps out an item that can be taken once only, with no new table to build.
        if model is not None and (model.upper > 1).any():
            upper = np.clip(np.floor(most + NEAR_STEP), model.lower, model.upper)
            self.knapsack = as_knapsack(replace(model, upper=upper)) or as_knapsack(model)

    def minimise(
        self, costs: np.ndarray, sizes: np.ndarray, slack: float, deadline: float
    ) -> Offer:
        """Price the block. Branch and bound may stop with its point `slack` above its bound.

        `sizes` holds the size of the terms that were summed into each cost.
        """
        if (largest := np.abs(costs).max(initial=0.0)) > LARGEST_COST:
            unit = 2 ** np.ceil(np.log2(largest / LARGEST_COST))  # which rounds nothing
            small = self.minimise(costs / unit, sizes / unit, slack / unit, deadline)
            duals = None if small.duals is None else unit * small.duals
            return Offer(small.point, small.ray, unit * small.bound, unit * small.estimate, duals)
        if self.knapsack and (packed := self.knapsack.minimise(costs)):
            point, bound = packed
            bound -= LAST_BITS * sizes @ np.abs(point)
            return Offer(point, None, bound, bound)
        effort = Effort(EXACT, slack, deadline)
        first = last = self._solve(costs, sizes, effort)
        # Duals on the edge of a known ray's constraint make it improve by a trifle. The master
        # still needs the point that is best apart from that.
        near = costs
        for _ in range(MAX_TILTS):
            if last.ray is None or not is_flat(last.ray, costs, sizes, NEARLY_FLAT):
                break
            near = tilted(last.ray, near, sizes)
            last = self._solve(near, sizes, effort)
        assert self._point is not None
        ray = first.ray if last.ray is None else last.ray
        rounding = LAST_BITS * sizes @ np.abs(self._point)
        bounds = first.bound - rounding, last.bound - rounding
        return Offer(self._point, _of_unit_size(ray), *bounds, last.duals)

    def _solve(self, costs: np.ndarray, sizes: np.ndarray, effort: Effort) -> Verdict:
        if isinstance(self._solver, MixedSolver):
            verdict = self._solver.minimise(costs, sizes, effort, start=self._point)
        else:
            verdict = self._solver.minimise(costs, sizes, effort.deadline)
        if verdict.status is Status.TIME_LIMIT:
            raise TimeoutError(verdict.message)
        if verdict.x is not None:
            self._point = verdict.x
        elif verdict.status is not Status.INFEASIBLE and self._point is None:
            raise UnsettledBlock(verdict.message)
        elif self._point is None:
            raise EmptyBlock
        elif verdict.status is Status.INFEASIBLE:  # but not by as much as the rows' tolerance
            value = float(costs @ self._point)
            return Verdict(status=Status.STALLED, objective=value, bound=-math.inf)
        return verdict


def _of_unit_size(ray: np.ndarray | None) -> np.ndarray | None:
    """Scaled by a power of two, which rounds nothing."""
    return None if ray is None else ray / 2 ** np.round(np.log2(np.abs(ray).max()))
