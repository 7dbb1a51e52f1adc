"""The oracle of a block LP. A column's payload maps block numbers to its values there."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce
from typing import NamedTuple

import numpy as np
from scipy import sparse

from .._parallel.workers import Workers
from .._terms.columns import Columns, join, select
from .._terms.oracle import Pricing, Query
from .decompose import Block
from .pricing import BlockPricer, EmptyBlock


class _Found(NamedTuple):
    number: int
    start: int  # of the block's columns among the chunk's
    values: np.ndarray
    is_ray: bool = False


class BlockChunk:
    """Some numbered blocks with their solvers, on one worker."""

    def __init__(self, aggregate: bool, blocks: Sequence[tuple[int, Block]]) -> None:
        self._aggregate = aggregate
        self._blocks = [(number, block, BlockPricer(block)) for number, block in blocks]
        self._costs = np.concatenate([block.model.costs for _, block in blocks])
        self._linking = sparse.hstack([block.linking for _, block in blocks], format="csc")
        self._magnitudes = abs(self._linking)
        self._starts = np.cumsum([0] + [len(block.model.costs) for _, block in blocks])

    def price(
        self, cost_weight: float, duals: np.ndarray, slack: float, deadline: float
    ) -> tuple[Columns, float] | None:
        """Columns and the bound on the minimum, or None if a block is empty."""
        costs = cost_weight * self._costs - self._linking.T @ duals
        sizes = np.abs(cost_weight * self._costs) + self._magnitudes.T @ np.abs(duals)
        found, bound = [], 0.0
        for place, (number, block, pricer) in enumerate(self._blocks):
            span = slice(self._starts[place], self._starts[place + 1])
            try:
                offer = pricer.minimise(costs[span], sizes[span], slack, deadline)
            except EmptyBlock:
                return None
            bound += block.multiplicity * offer.bound
            found.append(_Found(number, span.start, offer.point))
            if offer.ray is not None:
                found.append(_Found(number, span.start, offer.ray, is_ray=True))
        columns = self._as_columns(found)
        if self._aggregate:
            shares = {number: block.multiplicity for number, block, _ in self._blocks}
            columns = summed(columns, np.array([shares.get(k, 0.0) for k in columns.blocks]))
        return columns, bound

    def _as_columns(self, found: list[_Found]) -> Columns:
        rows = np.concatenate([each.start + np.arange(len(each.values)) for each in found])
        starts = np.cumsum([0] + [len(each.values) for each in found])
        entries = np.concatenate([each.values for each in found]), rows, starts
        values = sparse.csc_array(entries, shape=(len(self._costs), len(found)))
        matrix = self._linking @ values
        # What is left of terms that cancel would pass for an entry, in a row that has no other.
        matrix = matrix.multiply(abs(matrix) > 1e-13 * (self._magnitudes @ abs(values)))
        costs = values.T @ self._costs
        costs[np.abs(costs) < 1e-13 * (abs(values).T @ np.abs(self._costs))] = 0.0
        blocks = [-1 if each.is_ray else each.number for each in found]
        return Columns(costs, matrix, blocks, [{each.number: each.values} for each in found])


def summed(columns: Columns, weights: np.ndarray) -> Columns:
    """The weighted sum of the points, as a point of block 0, and then the rays as they are."""
    points = columns.blocks >= 0
    payload = {k: values for each in columns.payloads[points] for k, values in each.items()}
    total, size = columns.matrix @ weights, abs(columns.matrix) @ weights
    total[np.abs(total) < 1e-13 * size] = 0.0
    point = Columns([columns.costs @ weights], sparse.csc_array(total[:, None]), 0, [payload])
    return join(point, select(columns, np.flatnonzero(~points)))


@dataclass
class BlockOracle:
    """Prices all chunks. `sign` is -1 for a model that is maximised, since chunks minimise."""

    workers: Workers
    sign: float
    aggregate: bool
    n_blocks: int

    def price(self, query: Query) -> Pricing:
        weight, duals = self.sign * query.cost_weight, self.sign * query.duals
        replies = self.workers.call(
            "price", weight, duals, self._slack(query), deadline=query.deadline
        )
        if None in replies:
            return Pricing(None, self.sign * math.inf)
        if not replies:
            return Pricing(None, 0.0)
        columns = reduce(join, (columns for columns, _ in replies))
        if self.aggregate:
            columns = summed(columns, 1.0 * (columns.blocks >= 0))
        return Pricing(columns, self.sign * math.fsum(bound for _, bound in replies))

    def _slack(self, query: Query) -> float:
        """How far each integer block may stay from its optimum: together, a part of the gap."""
        if query.exact or not math.isfinite(query.gap * query.objective):
            return 0.0
        return 0.2 * min(query.gap, 1.0) * abs(query.objective) / max(self.n_blocks, 1)
