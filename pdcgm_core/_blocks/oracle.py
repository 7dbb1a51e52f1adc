"""The oracle of a block LP. A column's payload maps block numbers to its values there."""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial, reduce
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from .._parallel.workers import Workers
from .._terms.columns import Columns, block_minima, join, select
from .._terms.master import Master
from .._terms.oracle import Pricing, Query
from .decompose import Block, Decomposition
from .pricing import BlockPricer, EmptyBlock, Offer

CANCELLED = 1e-14  # of a sum's terms: what is left of them is rounding, and no entry
SLACK_SHARE = 0.2  # of the gap, by which the integer blocks together may miss their optima
CALL_WORK = 100  # the fixed cost of pricing a block, counted in entries of its matrix


class Found(NamedTuple):
    """A point or ray of a block."""

    number: int
    values: np.ndarray
    is_ray: bool = False


class _Reply(NamedTuple):
    columns: Columns
    bound: float
    estimate: float


class Linking:
    """Some numbered blocks side by side, as the master sees them."""

    def __init__(self, blocks: Sequence[tuple[int, Block]]) -> None:
        self._costs = np.concatenate([block.model.costs for _, block in blocks])
        self._matrix = sparse.hstack([block.linking for _, block in blocks], format="csc")
        self._transposed, self._magnitudes = self._matrix.T, abs(self._matrix).T
        self._spans, start = {}, 0
        for number, block in blocks:
            self._spans[number] = slice(start, start + len(block.model.costs))
            start += len(block.model.costs)

    def priced(self, weight: float, duals: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Each block's reduced costs, and the size of the terms in them."""
        costs = weight * self._costs - self._transposed @ duals
        sizes = np.abs(weight * self._costs) + self._magnitudes @ np.abs(duals)
        return ((costs[span], sizes[span]) for span in self._spans.values())

    def most_within(self, room: np.ndarray) -> Iterator[np.ndarray]:
        """For each block, the most that each of its columns alone can be in the rows' room."""
        entries, most = self._matrix.tocoo(), np.full(len(self._costs), np.inf)
        fills = entries.data > 0
        np.minimum.at(most, entries.col[fills], room[entries.row[fills]] / entries.data[fills])
        return (most[span] for span in self._spans.values())

    def columns(self, found: Sequence[Found]) -> Columns:
        """The master's columns for points and rays."""
        # In NumPy alone: SciPy's sparse products would cost more than pricing a knapsack.
        held = [np.flatnonzero(each.values) for each in found]
        pairs = list(zip(found, held, strict=True))
        places = np.concatenate([self._spans[each.number].start + at for each, at in pairs])
        values = np.concatenate([each.values[at] for each, at in pairs])
        owners = np.repeat(np.arange(len(found)), list(map(len, held)))
        costs = _sums(owners, self._costs[places] * values, len(found))

        linking, m = self._matrix, self._matrix.shape[0]
        counts = linking.indptr[places + 1] - linking.indptr[places]
        shifts = linking.indptr[places] - (np.cumsum(counts) - counts)
        entries = shifts.repeat(counts) + np.arange(counts.sum())
        cells = owners.repeat(counts) * m + linking.indices[entries]
        cells, cell_of = np.unique(cells, return_inverse=True)
        sums = _sums(cell_of, linking.data[entries] * values.repeat(counts), len(cells))
        cells, sums = cells[sums != 0], sums[sums != 0]
        starts = np.searchsorted(cells, m * np.arange(len(found) + 1))
        matrix = sparse.csc_array((sums, cells % max(m, 1), starts), shape=(m, len(found)))
        blocks = [-1 if each.is_ray else each.number for each in found]
        return Columns(costs, matrix, blocks, [{each.number: each.values} for each in found])


def _sums(groups: np.ndarray, terms: np.ndarray, count: int) -> np.ndarray:
    """Zero where the terms cancel: their rounding would pass for an entry in an empty row."""
    sums, sizes = np.bincount(groups, terms, count), np.bincount(groups, np.abs(terms), count)
    return np.where(np.abs(sums) > CANCELLED * sizes, sums, 0.0)


class BlockChunk:
    """Some numbered blocks with their solvers, on one worker. It minimises."""

    def __init__(self, aggregate: bool, blocks: Sequence[tuple[int, Block]]) -> None:
        self._aggregate = aggregate
        self._copies = {number: block.multiplicity for number, block in blocks}
        self._pricers = [BlockPricer(block.model) for _, block in blocks]
        self._linking = Linking(blocks)
        self._room: np.ndarray | None = None

    def offers(
        self, weight: float, duals: np.ndarray, slack: float, deadline: float
    ) -> list[Offer]:
        priced = zip(self._pricers, self._linking.priced(weight, duals), strict=True)
        return [pricer.minimise(*costs, slack, deadline) for pricer, costs in priced]

    def price(
        self,
        weight: float,
        duals: np.ndarray,
        slack: float,
        room: np.ndarray | None,
        deadline: float,
    ) -> _Reply | None:
        """Columns and the bound on the minimum, or None if a block is empty.

        Once a dive has given the rows' `room`, the bounds hold only within it.
        """
        if room is not None and (self._room is None or (room != self._room).any()):
            self._room = room
            for pricer, most in zip(self._pricers, self._linking.most_within(room), strict=True):
                pricer.keep_below(most)
        try:
            offers = self.offers(weight, duals, slack, deadline)
        except EmptyBlock:
            return None
        found, bounds, estimates = [], [], []
        for (number, copies), offer in zip(self._copies.items(), offers, strict=True):
            bounds.append(copies * offer.bound)
            estimates.append(copies * offer.estimate)
            found.append(Found(number, offer.point))
            if offer.ray is not None:
                found.append(Found(number, offer.ray, is_ray=True))
        columns = self._linking.columns(found)
        if self._aggregate:
            columns = summed(columns, np.array([self._copies.get(k, 0.0) for k in columns.blocks]))
        return _Reply(columns, math.fsum(bounds), math.fsum(estimates))


def summed(columns: Columns, weights: np.ndarray) -> Columns:
    """The weighted sum of the points, as a point of block 0, and then the rays as they are."""
    points = columns.blocks >= 0
    payload = {k: values for each in columns.payloads[points] for k, values in each.items()}
    total, size = columns.matrix @ weights, abs(columns.matrix) @ weights
    total[np.abs(total) < CANCELLED * size] = 0.0
    point = Columns([columns.costs @ weights], sparse.csc_array(total[:, None]), 0, [payload])
    return join(point, select(columns, np.flatnonzero(~points)))


@dataclass
class BlockOracle:
    """Prices all chunks, in the master's sense."""

    workers: Workers
    master: Master
    aggregate: bool
    n_blocks: int

    @property
    def sign(self) -> float:
        return -1.0 if self.master.maximize else 1.0

    def price(self, query: Query) -> Pricing:
        sign = self.sign
        weight, duals = sign * query.cost_weight, sign * query.duals
        arguments = weight, duals, self._slack(query), query.room
        replies = self.workers.call("price", *arguments, deadline=query.deadline)
        if any(reply is None for reply in replies):
            return Pricing(None, sign * math.inf)
        if not replies:
            return Pricing(None, 0.0)
        columns = reduce(join, (reply.columns for reply in replies))
        if self.aggregate:
            columns = summed(columns, 1.0 * (columns.blocks >= 0))
        bound = math.fsum(reply.bound for reply in replies)
        estimate = math.fsum(reply.estimate for reply in replies)
        if bound == -math.inf:
            return Pricing(columns, estimate=sign * estimate if estimate > bound else None)
        return Pricing(columns, sign * min(bound, self._reached(query, columns)))

    def offers(self, weight: float, duals: np.ndarray, deadline: float) -> list[Offer]:
        """Every block's exact answer at the master's duals, as a minimisation."""
        arguments = self.sign * weight, self.sign * duals, 0.0
        chunks = self.workers.call("offers", *arguments, deadline=deadline)
        return [offer for chunk in chunks for offer in chunk]

    def _reached(self, query: Query, new: Columns) -> float:
        """What the master's columns reach, which their rounding can put below the true minimum."""
        least = np.full(self.master.n_blocks, np.inf)
        for columns in (new, query.columns or new):
            values = query.cost_weight * columns.costs - columns.matrix.T @ query.duals
            least = np.minimum(least, block_minima(self.sign * values, columns.blocks, len(least)))
        return float(self.master.multiplicity @ least)

    def _slack(self, query: Query) -> float:
        """How far each integer block may stay from its optimum: together, a part of the gap."""
        if query.exact or math.isinf(query.gap) or math.isinf(query.objective):
            return 0.0
        return SLACK_SHARE * min(query.gap, 1.0) * abs(query.objective) / max(self.n_blocks, 1)


@contextmanager
def block_oracle(
    parts: Decomposition, master: Master, aggregate: bool, n_jobs: int | None, client: Any
) -> Iterator[BlockOracle]:
    """An oracle whose blocks are spread over threads or a cluster for as long as it is open."""
    build, blocks = partial(BlockChunk, aggregate), list(enumerate(parts.blocks))
    work = [CALL_WORK + block.model.matrix.nnz for block in parts.blocks]
    n_blocks = sum(block.multiplicity for block in parts.blocks)
    with Workers(build, blocks, weights=work, n_jobs=n_jobs, client=client) as workers:
        yield BlockOracle(workers, master, aggregate, n_blocks)
