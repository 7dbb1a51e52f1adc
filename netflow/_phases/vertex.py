"""From an interior point to a vertex, which has no dust and few split commodities.

An interior point puts some flow on every path that it knows. This is the primal push of a
crossover: one path after another is emptied, or joins a basis in place of one that it empties,
while the full arcs stay full and the cost never ends above where it began. Each block has a key
path that takes the rest of its demand, so the basis needs a row only for each full arc.
"""

import time
from collections.abc import Iterator
from typing import Any

import numpy as np

from .._modelling.values import Floats, Indices
from .._paths.router import Paths
from .inverse import Inverse

_BATCH = 48  # pushes between two checks of the loads
_WAITING = 3 * _BATCH  # updates of the inverse: a batch left over, and two for each push
_FULL = 0.98  # of a capacity: an arc that is used less needs no row yet
_FEASIBILITY = 2e-8  # of a capacity
_DUST = 1e-11  # of a demand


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
            basis.push(queue[start : start + _BATCH])
            slack = basis.slack()
            if (slack >= np.minimum(-_FEASIBILITY * capacities, 0.0)).all():
                break
            basis.restore(saved)
            if not basis.hold(slack < (1 - _FULL) * capacities):
                return
        else:
            return
        if basis.inverse.waiting > _BATCH:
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
        self.inverse = Inverse(_WAITING)

    def flows(self) -> Floats:
        """The paths' flows, with the demands met exactly."""
        flows, blocks = self._values[: self._n_paths], self._blocks[: self._n_paths]
        flows = np.where(flows > _DUST * self._demands[blocks], flows, 0.0)
        return flows * (self._demands / np.bincount(blocks, flows))[blocks]

    def slack(self) -> Floats:
        return self._room - self._matrix @ self.flows()

    def save(self) -> tuple[Any, ...]:
        arrays = self._values.copy(), self._basic.copy(), self.keys.copy()
        return *arrays, self._savings, self.inverse.waiting

    def restore(self, saved: tuple[Any, ...]) -> None:
        self._values, self._basic, self.keys, self._savings, self.inverse.waiting = saved

    def hold(self, wanted: np.ndarray) -> bool:
        """Give these arcs rows, with their slacks in the basis. Returns whether any is new."""
        arcs = np.setdiff1d(np.flatnonzero(wanted), self._held)
        rows = self._matrix[arcs]
        rows.resize(len(arcs), len(self._values))
        self.inverse.extend(rows[:, self._basic] - rows[:, self.keys[self._blocks[self._basic]]])
        self._values[self._n_paths + arcs] = np.maximum(self.slack()[arcs], 0.0)
        self._basic = np.append(self._basic, self._n_paths + arcs)
        self._held = np.append(self._held, arcs)
        columns = self._matrix[self._held].tocsc()
        self._columns = columns.indptr.astype(np.intp), columns.indices.astype(np.intp)
        return bool(len(arcs))

    def push(self, queue: Indices) -> None:
        from .push import push

        inverse, size = self.inverse, len(self._held)
        most = 2 * (size + 1)  # variables that move: the basic ones, the path, and their keys
        vectors = np.zeros(size), np.zeros(size), np.zeros(_WAITING), np.zeros(len(self.keys))
        inverse.waiting, self._savings = push(
            queue,
            self._columns,
            (self._values, self._costs),
            (self._blocks, self._basic, self.keys),
            inverse.arrays,
            inverse.waiting,
            self._savings,
            (*vectors, np.empty(most), np.empty(most, np.intp)),
        )
