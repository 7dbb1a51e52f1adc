"""Scenarios that are alike enough to share bases, and perhaps duals."""

import time
from collections.abc import Iterator

import numpy as np
from scipy import sparse

from .answer import MAX_RAYS, Answer, Ray
from .bunching import Buncher, Members, Solved
from .pool import Pool
from .recourse import Duals
from .scenario_lp import ScenarioLp

_BLOCK_VALUES = 2**21  # scenarios in a block, times the LP's rows and columns
_SMALLEST_BLOCK = 16  # below this NumPy's overhead dominates
_LARGEST_BLOCK = 8192  # so that the deadline is looked at often
_POOL_VALUES = 2**22  # duals in a pool times their length, which limits its memory
_POOL_PRODUCTS = 2**26  # duals in a pool times scenarios, which limits the work of a pass
_SMALLEST_POOL = 128  # holds the duals of a few samples
_LARGEST_POOL = 8192  # and its labels fit 16 bits, which sort fast


class Family:
    """Prices its members. They have the same W if `same_matrix`, and the same q too if `pooled`."""

    def __init__(self, lp: ScenarioLp, members: Members, same_matrix: bool, pooled: bool) -> None:
        self.members, self._recourse = members, lp.recourse
        recourse = lp.recourse
        self._shares_rays = same_matrix
        self._buncher = Buncher(lp, members.values, same_matrix)
        width = recourse.linking.shape[1] + len(recourse.positions)
        affordable = min(_POOL_VALUES // width, _POOL_PRODUCTS // len(members))
        capacity = np.clip(affordable, _SMALLEST_POOL, _LARGEST_POOL)
        self._pool = Pool(recourse, int(capacity)) if pooled else None
        self._block = int(
            np.clip(_BLOCK_VALUES // (len(recourse.costs) + width), _SMALLEST_BLOCK, _LARGEST_BLOCK)
        )
        self._order = np.arange(len(members))
        self._random = np.random.default_rng(0)

    def estimate(self, point: np.ndarray, n_probes: int, answer: Answer, deadline: float) -> None:
        """Solve a sample of the scenarios, and price all of them from the pool."""
        pool, members = self._pool, self.members
        if pool is None or len(members) <= 2 * n_probes:
            self.evaluate(point, answer, deadline)
            return
        answer.is_exact = False
        self._probe(pool, point, n_probes, answer, deadline)
        if not len(pool):
            answer.has_cuts = False
            return
        labels = np.empty(len(members), dtype=np.intp)
        for start in range(0, len(members), _LARGEST_BLOCK):
            if time.monotonic() >= deadline:
                raise TimeoutError("the time limit was reached")
            part = slice(start, start + _LARGEST_BLOCK)
            labels[part], bounds = pool.best(point, members.values[part])
            self._add_cuts(answer, members[part], pool.duals, labels[part], bounds)
        pool.age(labels)
        # Scenarios with the same best dual tend to need few pivots from each other's bases.
        self._order = np.argsort(labels.astype(np.uint16), kind="stable")

    def evaluate(self, point: np.ndarray, answer: Answer, deadline: float) -> None:
        """Price every scenario exactly, or find rays."""
        for places in self._blocks(self._order):
            block = self.members[places]
            solved = self._buncher.solve(point, block, deadline)
            duals = self._digest(point, block, solved, answer)
            if answer.unbounded is not None:
                return
            if not np.isposinf(solved.costs).any():
                self._add_cuts(answer, block, duals, solved.labels, solved.costs)
                continue
            answer.has_cuts = False
            if self._shares_rays:
                return

    def seed(self, row_duals: np.ndarray, answer: Answer) -> None:
        """Add the cuts of duals that are valid in every scenario, and pool them."""
        duals = self._recourse.linearize(row_duals[None], self.members.values[:1])
        if self._pool is not None:
            self._pool.add(duals)
        for places in self._blocks(self._order):
            zeros = np.zeros(len(places), dtype=np.intp)
            self._add_cuts(answer, self.members[places], duals, zeros, zeros)

    def costs(self, point: np.ndarray, deadline: float) -> np.ndarray:
        """Each scenario's cost, which is infinite where it is infeasible or unbounded."""
        blocks = self._blocks(np.arange(len(self.members)))
        return np.concatenate(
            [self._buncher.solve(point, self.members[b], deadline).costs for b in blocks]
        )

    def _blocks(self, order: np.ndarray) -> Iterator[np.ndarray]:
        return (order[start : start + self._block] for start in range(0, len(order), self._block))

    def _probe(
        self, pool: Pool, point: np.ndarray, n_probes: int, answer: Answer, deadline: float
    ) -> None:
        """Teach the pool a random sample's duals, and note how far it was from their costs."""
        sample = self._random.choice(len(self.members), n_probes, replace=False)
        for places in self._blocks(self._order[np.sort(sample)]):
            block = self.members[places]
            solved = self._buncher.solve(point, block, deadline)
            if len(pool):
                known = np.isfinite(solved.costs)
                errors = solved.costs[known] - pool.best(point, block.values[known])[1]
                answer.shortfall += (
                    block.probabilities[known] @ errors * len(self.members) / n_probes
                )
            self._digest(point, block, solved, answer)

    def _digest(self, point: np.ndarray, block: Members, solved: Solved, answer: Answer) -> Duals:
        """The block's duals as cuts. The pool gets the optimal ones, and the answer the rays."""
        costs, origins = solved.costs[solved.origins], block[solved.origins]
        duals = self._recourse.linearize(solved.duals, origins.values)
        if self._pool is not None:
            self._pool.add(duals[np.isfinite(costs)])
        if (infeasible := np.isposinf(costs)).any():
            answer.add_rays(self._rays(point, solved.duals[infeasible], origins[infeasible]))
        if (unbounded := np.isneginf(costs) & (origins.probabilities > 0)).any():
            answer.unbounded = int(origins.numbers[unbounded][0])
            answer.has_cuts = False
        return duals

    def _rays(self, point: np.ndarray, row_duals: np.ndarray, origins: Members) -> list[Ray]:
        """The most violated rays, each moved to the scenario where it cuts deepest if it can be."""
        recourse = self._recourse
        rays = recourse.linearize(row_duals, origins.values, rays=True)
        if (crossed := recourse.has_crossed_bounds(origins.values)).any():
            never = np.r_[1.0, np.zeros(len(point) - 1)]
            return [Ray(np.inf, int(origins.numbers[crossed][0]), never)]
        worst = np.argsort(-(recourse.cuts(rays, origins.values) @ point), kind="stable")[:MAX_RAYS]
        rays, origins = rays[worst], origins[worst]
        if self._shares_rays:
            slopes = recourse.at_point(rays, point)[1]
            origins = self.members[np.array([(self.members.values @ s).argmax() for s in slopes])]
        cuts = recourse.cuts(rays, origins.values)
        return list(map(Ray, (cuts @ point).tolist(), origins.numbers.tolist(), cuts))

    def _add_cuts(
        self, answer: Answer, block: Members, duals: Duals, labels: np.ndarray, costs: np.ndarray
    ) -> None:
        weights = block.probabilities
        answer.cost += float(weights @ np.where(weights > 0, costs, 0.0))
        first, end, count = block.groups.min(), block.groups.max() + 1, len(block)
        sums = sparse.csc_array((weights, block.groups - first, np.arange(count + 1)))
        rows = slice(first - answer.first_group, end - answer.first_group)
        answer.cuts[rows] += self._recourse.total_cuts(duals, labels, block.values, sums)
