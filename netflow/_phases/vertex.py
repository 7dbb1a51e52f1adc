"""From an interior point to a vertex, which has no dust and few split commodities.

An interior point puts some flow on every path that it knows. This is the primal push of a
crossover: one path after another is emptied, or joins a basis in place of one that it empties,
while the full arcs stay full and the cost never ends above where it began. Each block has a key
path that takes the rest of its demand, so the basis needs a row only for each full arc.
"""

import time
from collections.abc import Iterator

import numpy as np
from scipy import sparse

from .._modelling.values import Floats, Indices
from .._paths.router import Paths
from .inverse import Inverse

_BATCH = 48  # pushes between two updates of the inverse, and two checks of the loads
_FULL = 0.98  # of a capacity: an arc that is used less needs no row yet
_FEASIBILITY = 2e-8  # of a capacity
_NOISE = 1e-9  # in a column of the tableau, whose matrix has entries 0 and ±1
_DUST = 1e-11  # of a demand
_ALL_BUT_EMPTY = 1e-13  # of the pushed flow: among such variables the largest pivot wins


def towards_vertex(
    paths: Paths, flows: Floats, costs: Floats, capacities: Floats, deadline: float
) -> Iterator[Floats]:
    """Feasible flows on ever fewer paths. Ends early at the deadline, or if rounding bites."""
    rivals = np.flatnonzero((np.bincount(paths.blocks, flows > 0)[paths.blocks] > 1) & (flows > 0))
    if not len(rivals):
        return
    others = flows.copy()
    others[rivals] = 0.0
    room = capacities - paths.matrix @ others
    basis = _Basis(paths[rivals], costs[rivals], flows[rivals], room)
    queue = np.setdiff1d(np.arange(len(rivals)), basis.keys)
    queue = queue[np.argsort(-flows[rivals][queue], kind="stable")]  # large ones make a firm basis
    basis.hold(basis.slack() < (1 - _FULL) * capacities)
    for start in range(0, len(queue), _BATCH):
        while time.monotonic() < deadline:
            saved = basis.save()
            for path in queue[start : start + _BATCH].tolist():
                basis.push(path)
            slack = basis.slack()
            if (slack >= np.minimum(-_FEASIBILITY * capacities, 0.0)).all():
                break
            basis.restore(saved)
            if not basis.hold(slack < (1 - _FULL) * capacities):
                return
        else:
            return
        basis.inverse.commit()
        result = others.copy()
        result[rivals] = basis.flows()
        yield result


class _Basis:
    """Values of the paths and, after them, of the arcs' slacks, with a basis for the held arcs."""

    def __init__(self, paths: Paths, costs: Floats, flows: Floats, room: Floats) -> None:
        self._matrix, self._room = paths.matrix.tocsr(), room
        blocks = np.unique(paths.blocks, return_inverse=True)[1]
        self._demands, self._n_paths = np.bincount(blocks, flows), len(flows)
        order = np.lexsort((-flows, blocks))
        heaviest = order[np.flatnonzero(np.diff(blocks[order], prepend=-1))]
        # Slacks form a last block, whose key is an endless variable that costs nothing.
        self._blocks = np.append(blocks, np.full(len(room), len(heaviest)))
        self.keys = np.append(heaviest, len(self._blocks))
        self._values = np.concatenate([flows, np.zeros(len(room)), [np.inf]])
        self._costs = np.append(costs, np.zeros(len(room) + 1))
        self._basic: Indices = np.zeros(0, np.intp)
        self._held: Indices = np.zeros(0, np.intp)
        self._savings = 0.0
        self.inverse = Inverse(2 * _BATCH)
        self._columns = sparse.csc_array((0, self._n_paths))

    def flows(self) -> Floats:
        """The paths' flows, with the demands met exactly."""
        flows, blocks = self._values[: self._n_paths], self._blocks[: self._n_paths]
        flows = np.where(flows > _DUST * self._demands[blocks], flows, 0.0)
        return flows * (self._demands / np.bincount(blocks, flows))[blocks]

    def slack(self) -> Floats:
        return self._room - self._matrix @ self.flows()

    def save(self) -> tuple[Floats, Indices, Indices, float]:
        return self._values.copy(), self._basic.copy(), self.keys.copy(), self._savings

    def restore(self, saved: tuple[Floats, Indices, Indices, float]) -> None:
        self._values, self._basic, self.keys, self._savings = saved
        self.inverse.discard()

    def hold(self, wanted: np.ndarray) -> bool:
        """Give these arcs rows, with their slacks in the basis. Returns whether any is new."""
        arcs = np.setdiff1d(np.flatnonzero(wanted), self._held)
        rows = self._matrix[arcs]
        rows.resize(len(arcs), len(self._values))
        self.inverse.extend(rows[:, self._basic] - rows[:, self.keys[self._blocks[self._basic]]])
        self._values[self._n_paths + arcs] = np.maximum(self.slack()[arcs], 0.0)
        self._basic = np.append(self._basic, self._n_paths + arcs)
        self._held = np.append(self._held, arcs)
        self._columns = self._matrix[self._held].tocsc()
        return bool(len(arcs))

    def push(self, path: int) -> None:
        """Move flow between the path and its key until some variable reaches zero."""
        values, costs, block = self._values, self._costs, self._blocks[path]
        column = self._tableau_column(path, self.keys[block])
        places = (np.abs(column) > _NOISE).nonzero()[0]
        movers = np.concatenate([self._basic[places], [path]])
        rates, blocks = np.concatenate([-column[places], [1.0]]), self._blocks[movers]
        keys = self.keys[blocks]
        slope = rates @ (costs[movers] - costs[keys])
        if -slope * values[path] <= self._savings:  # emptying it is affordable
            rates, slope = -rates, -slope
        variables = np.concatenate([movers, keys])
        rates = np.concatenate([rates, -np.bincount(blocks, rates)[blocks]])
        levels = values[variables]
        first = (-rates / (levels + _ALL_BUT_EMPTY * values[path])).argmax()
        step = levels[first] / -rates[first]
        values[variables] = np.maximum(levels + step * rates, 0.0)
        values[variables[first]] = 0.0
        self._savings = max(self._savings - step * slope, 0.0)
        if first < len(places):
            self._pivot(path, places[first], column)
        elif first > len(places):
            self._replace_key(blocks[first - len(movers)], path, column)

    def _tableau_column(self, path: int, key: int) -> Floats:
        starts, rows = self._columns.indptr, self._columns.indices
        difference = np.zeros(len(self._held))
        difference[rows[starts[path] : starts[path + 1]]] = 1.0
        difference[rows[starts[key] : starts[key + 1]]] -= 1.0
        return self.inverse.times(difference)

    def _pivot(self, path: int, place: int, column: Floats) -> None:
        pivot = column[place]
        column[place] -= 1.0
        self.inverse.update(column / -pivot, self.inverse.row(place))
        self._basic[place] = path

    def _replace_key(self, block: int, path: int, column: Floats) -> None:
        """The emptied key trades roles with a basic path of its block, and then leaves."""
        places = (self._blocks[self._basic] == block).nonzero()[0]
        if not len(places):
            self.keys[block] = path
            return
        place, unit = places[0], np.zeros(len(column))
        unit[place] = -1.0
        self.inverse.update(unit, sum(map(self.inverse.row, places), self.inverse.row(place)))
        column[place] = (self._blocks[path] == block) - column[places].sum()
        self.keys[block] = self._basic[place]
        self._pivot(path, place, column)
