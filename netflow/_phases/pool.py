"""The first phase's paths, with a flow on them that meets the demands but not the capacities."""

import copy
import math
from typing import Any

import numpy as np
from scipy import sparse

from .._modelling.values import Floats
from .._paths.oracle import PathOracle
from .._paths.router import Paths

_LAST_BITS = 1e-15  # of a capacity, in a load that fits
_STIRRING = 0.05  # of a demand, which counts as movable even on a path that has all or none


class Pool:
    """Paths, at least one for each block, with their `costs` and `flows`, and the arcs' `loads`."""

    def __init__(self, oracle: PathOracle, paths: Paths) -> None:
        self._oracle, self.paths = oracle, paths
        self.costs, self.flows = oracle.path_costs(paths), oracle.demands[paths.blocks]
        self.loads = paths.matrix @ self.flows

    def copy(self) -> "Pool":
        twin = copy.copy(self)
        twin.flows = self.flows.copy()
        twin.loads = self.paths.matrix @ self.flows
        return twin

    def fits(self) -> bool:
        return bool((self.loads <= self._oracle.capacities * (1 + _LAST_BITS)).all())

    def least(self, values: Floats) -> Floats:
        """The least of the paths' values in each block."""
        least = np.full(len(self._oracle.demands), math.inf)
        np.minimum.at(least, self.paths.blocks, values)
        return least

    def lengths(self, prices: Floats) -> Floats:
        return self.costs + prices @ self.paths.matrix

    def add(self, paths: Paths) -> None:
        costs = np.append(self.costs, self._oracle.path_costs(paths))
        self._set(self.paths + paths, costs, np.append(self.flows, np.zeros(len(paths.blocks))))

    def drop_idle(self, prices: Floats, spare: int, margin: float) -> None:
        """Keep the paths with flow, and `spare` more a block within `margin` of its shortest."""
        lengths, blocks = self.lengths(prices), self.paths.blocks
        kept = self.flows > 0
        idle = np.flatnonzero(~kept & (lengths < (1 + margin) * self.least(lengths)[blocks]))
        idle = idle[np.lexsort((lengths[idle], blocks[idle]))]
        rank = np.arange(len(idle)) - np.searchsorted(blocks[idle], blocks[idle])
        kept[idle[rank < spare]] = True
        self._keep(kept)

    def set_flows(self, places: Any, flows: Floats) -> None:
        self.flows[places] = flows
        self.loads = self.paths.matrix @ self.flows

    def settle(self, blocks: Any, random: np.random.Generator) -> None:
        """Leave each of these blocks one path, drawn by flow so that no load changes on average."""
        draws = -self.flows / random.exponential(size=len(self.flows))
        owners = self.paths.blocks
        settled = np.isin(owners, blocks)
        won = draws == self.least(draws)[owners]
        self.set_flows(settled, (won * self._oracle.demands[owners])[settled])
        self._keep(won | ~settled)

    def _keep(self, kept: Any) -> None:
        self._set(self.paths[np.flatnonzero(kept)], self.costs[kept], self.flows[kept])

    def _set(self, paths: Paths, costs: Floats, flows: Floats) -> None:
        """All at once, so that Ctrl-C leaves a pool that can still be used."""
        self.paths, self.costs, self.flows = paths, costs, flows


class Rivals:
    """The paths of the blocks that have several, grouped by block, without the arcs they share."""

    def __init__(self, pool: Pool, arcs: Any) -> None:
        from .balance import differences

        blocks, matrix = pool.paths.blocks, pool.paths.matrix
        places = np.flatnonzero(np.bincount(blocks)[blocks] > 1)
        self.places = places[np.argsort(blocks[places], kind="stable")]
        owners = blocks[self.places]
        self.groups = np.append(np.flatnonzero(np.diff(owners, prepend=-1)), len(owners))
        self.blocks = owners[self.groups[:-1]]
        self.costs, self.flows = pool.costs[self.places], pool.flows[self.places]
        columns = matrix.indptr.astype(np.int64), matrix.indices.astype(np.int32, copy=False)
        copies = np.zeros(len(places) + 1, np.int64), np.empty(matrix.nnz + 1, np.uint32)
        differences(self.groups, self.places, columns, arcs, copies, np.zeros(len(arcs), np.int64))
        self._starts, self._arcs = copies[0], copies[1][: copies[0][-1]]
        self._n_arcs = len(arcs)

    def balance(self, groups: Any, pressure: Floats, stiffness: Floats, curve: Any = None) -> Any:
        """Sweep once over the groups. Returns what each paid in vain, or -1 if it was at rest."""
        from .balance import balance

        paths = self._starts, self._arcs, self.costs
        regrets, marks = np.full(len(groups), -1.0), np.zeros(self._n_arcs, np.int8)
        work = regrets, marks, np.empty(self._n_arcs + 1, np.int64)
        balance(groups, self.groups, paths, self.flows, (pressure, stiffness), curve, work)
        return regrets

    def leverage(self) -> Floats:
        """Each block's shares, summed over the arcs, of the flow that can move on or off them."""
        demands = np.repeat(np.add.reduceat(self.flows, self.groups[:-1]), np.diff(self.groups))
        movable = np.minimum(self.flows, demands - self.flows) + _STIRRING * demands
        entries = np.ones(len(self._arcs)), self._arcs.astype(np.int64), self._starts
        matrix = sparse.csc_array(entries, (self._n_arcs, len(movable)))
        totals = matrix @ movable
        shares = movable * (1 / np.where(totals > 0, totals, math.inf) @ matrix)
        return np.add.reduceat(shares, self.groups[:-1])
