"""Scenarios that are alike enough to share bases, and perhaps duals."""

import time
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import sparse

from .._modelling.risk import CVaR, tail_weight
from .._recourse.checks import Checker
from .._recourse.cuts import Cutter, Duals
from .._recourse.scenario_lp import ScenarioLp
from .._recourse.work import array_work
from .answer import MAX_RAYS, Answer, Ray, Source
from .bunching import Buncher, Members
from .exact import Care, Evaluated, Evaluator, require_cuts
from .pool import Pool
from .probes import Probes

_BLOCK_VALUES = 2**20  # scenarios in a block, times the LP's rows and columns
_ALWAYS_JUDGED = 500  # scenarios; with more, judging their y would cost as much as bunching them
_SMALLEST_BLOCK = 16  # below this NumPy's overhead dominates
_LARGEST_BLOCK = 8192  # so that the deadline is looked at often
# Where a large LP may be infeasible, its scenarios go a few at a time, and the last culprits first.
_LARGE_LP, _CAUTIOUS_BLOCK = 2000, 4
_POOL_VALUES = 2**22  # duals in a pool times their length, which limits its memory
_POOL_PRODUCTS = 2**26  # duals in a pool times scenarios, which limits the work of a pass
_SMALLEST_POOL = 128  # holds the duals of a few samples
_LARGEST_POOL = 8192  # and its labels fit 16 bits, which sort fast


class Tools(NamedTuple):
    """What the families of a chunk share."""

    lp: ScenarioLp
    cutter: Cutter
    checker: Checker
    risk: CVaR | None
    mass: float
    n_scenarios: int
    keeps: bool


class Family:
    """Prices its members. They have the same W if `same_matrix`, and the same q too if `pooled`."""

    def __init__(self, tools: Tools, members: Members, same_matrix: bool, pooled: bool) -> None:
        self.members, self._tools, self._cutter = members, tools, tools.cutter
        self._shares_rays = same_matrix
        self._buncher = Buncher(tools.lp, tools.cutter, members.values, same_matrix)
        self._evaluator = Evaluator(self._buncher, tools.cutter, tools.checker)
        width = len(tools.cutter.slots) + members.values.shape[1]
        affordable = min(_POOL_VALUES // width, _POOL_PRODUCTS // len(members))
        capacity = np.clip(affordable, _SMALLEST_POOL, _LARGEST_POOL)
        self._pool = Pool(tools.cutter, int(capacity)) if pooled else None
        self._width = len(tools.lp.recourse.costs) + width
        self._block = int(np.clip(_BLOCK_VALUES // self._width, _SMALLEST_BLOCK, _LARGEST_BLOCK))
        is_bunched = same_matrix and tools.n_scenarios > _ALWAYS_JUDGED
        self._care = Care.IGNORE if is_bunched else Care.CHECK
        self._order = np.arange(len(members))
        self._is_large = len(tools.lp.recourse.costs) >= _LARGE_LP
        self._cautious_block = _CAUTIOUS_BLOCK if self._is_large else None
        self._has_met_rays = False
        self._probes = Probes(len(members))

    def estimate(self, point: np.ndarray, n_probes: int, answer: Answer, deadline: float) -> None:
        """Solve a sample of the scenarios, and price all of them from the pool."""
        pool, members = self._pool, self.members
        if pool is None or len(members) <= 2 * n_probes:
            self.evaluate(point, self._care, answer, deadline)
            return
        answer.is_exact = answer.is_judged = False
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
            self._add_cuts(answer, point, members[part], pool.duals, labels[part], bounds)
        answer.work += array_work(members.values.size, members.values.size * len(pool))
        pool.age(labels)
        # Scenarios with the same best dual tend to need few pivots from each other's bases.
        self._order = np.argsort(labels.astype(np.uint16), kind="stable")

    def evaluate(self, point: np.ndarray, care: Care, answer: Answer, deadline: float) -> None:
        """Price every scenario exactly, or find rays."""
        for places in self._blocks(self._order, self._cautious_block):
            block = self.members[places]
            found = self._evaluator.evaluate(point, block, care, deadline)
            answer.work += array_work(len(block) * self._width)
            is_possible = block.probabilities > 0
            if (unbounded := np.isneginf(found.costs) & is_possible).any():
                answer.unbounded = int(block.numbers[unbounded][0])
                answer.has_cuts = False
                return
            is_infeasible = np.isposinf(found.costs)
            require_cuts(found, is_possible | is_infeasible)
            self._digest(
                point, block, found.duals, found.labels, found.costs, found.is_valid, answer
            )
            if not is_infeasible.any():
                answer.is_judged &= found.is_judged
                if self._tools.keeps and found.is_judged:
                    answer.decisions.append((block.numbers, found.best_decisions()))
                answer.terms += float(block.probabilities @ found.terms)
                self._add_cuts(answer, point, block, found.duals, found.labels, found.costs)
                continue
            answer.has_cuts = False
            if self._is_large:
                suspects = places[is_infeasible]
                self._order = np.r_[suspects, self._order[~np.isin(self._order, suspects)]]
                self._has_met_rays = True
            if self._shares_rays or self._is_large:
                return
        if not self._has_met_rays:
            self._cautious_block = None

    def seed(self, point: np.ndarray, row_duals: np.ndarray, answer: Answer) -> None:
        """Add the cuts of duals that are valid in every scenario, and pool them."""
        no_ray = np.zeros(1, dtype=bool)
        duals, is_valid = self._cutter.linearize(row_duals[None], self.members.values[:1], no_ray)
        if not is_valid[0]:
            answer.has_cuts = False
            return
        if self._pool is not None:
            self._pool.add(duals)
        for places in self._blocks(self._order):
            zeros = np.zeros(len(places), dtype=np.intp)
            self._add_cuts(answer, point, self.members[places], duals, zeros, zeros)

    def solutions(self, point: np.ndarray, deadline: float) -> Iterator[tuple[Members, Evaluated]]:
        """Every scenario's judged answer, block by block."""
        for places in self._blocks(self._order):
            block = self.members[places]
            yield block, self._evaluator.evaluate(point, block, Care.INSIST, deadline)

    def _blocks(self, order: np.ndarray, size: int | None = None) -> Iterator[np.ndarray]:
        size = size or self._block
        return (order[start : start + size] for start in range(0, len(order), size))

    def _probe(
        self, pool: Pool, point: np.ndarray, n_probes: int, answer: Answer, deadline: float
    ) -> None:
        """Teach the pool a random sample's duals, and note how far it was from their costs."""
        sample, weight = self._probes.draw(point, n_probes)
        is_drawn = np.zeros(len(self.members), dtype=bool)
        is_drawn[sample] = True
        for places in self._blocks(self._order[is_drawn[self._order]]):
            block = self.members[places]
            solved = self._buncher.solve(point, block, deadline)
            if len(pool):
                known = np.isfinite(solved.costs)
                errors = solved.costs[known] - pool.best(point, block.values[known])[1]
                answer.shortfall += weight * (block.probabilities[known] @ errors)
            is_ray = solved.costs[solved.origins] == np.inf
            duals, is_valid = self._cutter.linearize(
                solved.duals, block.values[solved.origins], is_ray
            )
            self._digest(point, block, duals, solved.labels, solved.costs, is_valid, answer)

    def _digest(
        self,
        point: np.ndarray,
        block: Members,
        duals: Duals,
        labels: np.ndarray,
        costs: np.ndarray,
        is_valid: np.ndarray,
        answer: Answer,
    ) -> None:
        """The pool gets the valid optimal duals, and the answer the valid rays."""
        used, origins = np.unique(labels, return_index=True)
        costs = np.where(is_valid[used], costs[origins], np.nan)
        if self._pool is not None:
            self._pool.add(duals[used[np.isfinite(costs)]])
        if (is_ray := np.isposinf(costs)).any():
            answer.add_rays(self._rays(point, duals[used[is_ray]], block[origins[is_ray]]))

    def _rays(self, point: np.ndarray, rays: Duals, origins: Members) -> list[Ray]:
        """The most violated rays, each moved to the scenario where it cuts deepest if it can be."""
        cutter = self._cutter
        if (crossed := cutter.recourse.has_crossed_bounds(origins.values)).any():
            never = np.r_[1.0, np.zeros(len(point) - 1)]
            return [Ray(np.inf, int(origins.numbers[crossed][0]), never, rays.rows[0])]
        violations = cutter.objectives(rays, np.arange(len(rays)), origins.values, point)
        worst = np.argsort(-violations, kind="stable")[:MAX_RAYS]
        rays, origins = rays[worst], origins[worst]
        if self._shares_rays:
            slopes = cutter.at_point(rays, point)[1]
            origins = self.members[np.array([(self.members.values @ s).argmax() for s in slopes])]
        cuts = np.array([cutter.joined(cut) for cut in cutter.cuts(rays, origins.values)])
        return list(map(Ray, (cuts @ point).tolist(), origins.numbers.tolist(), cuts, rays.rows))

    def _add_cuts(
        self,
        answer: Answer,
        point: np.ndarray,
        block: Members,
        duals: Duals,
        labels: np.ndarray,
        costs: np.ndarray,
    ) -> None:
        weights = block.probabilities
        costs = np.where(weights > 0, costs, 0.0)
        first, end = block.groups.min(), block.groups.max() + 1
        groups = block.groups - first
        cuts = answer.cuts[first - answer.first_group : end - answer.first_group]
        if risk := self._tools.risk:  # the point's last entry is the threshold
            in_tail = weights * (costs > point[-1]) * tail_weight(risk, self._tools.mass)
            weights = (1 - risk.weight) * weights + in_tail
            cuts[:, -1] -= np.bincount(groups, in_tail)
            answer.cost -= point[-1] * in_tail.sum()
        answer.cost += float(weights @ costs)
        sums = sparse.csc_array((weights, groups, np.arange(len(block) + 1)))
        cuts += self._cutter.total_cuts(duals, labels, block.values, sums)
        if self._cutter.records:
            answer.sources.append(
                Source(block.numbers, block.groups, weights, labels.copy(), duals.rows)
            )
