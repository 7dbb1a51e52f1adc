"""What a solve returns: flows on arcs and on paths, prices, and reasons for infeasibility."""

import numbers
import os
from collections.abc import Hashable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from pdcgm_core import Result, to_json, write_atomically, write_csv

from ._modelling.graphs import to_networkx
from ._modelling.problem import Floats, FlowProblem, Indices
from ._plot import plot_network

FORMAT_VERSION = 1


class Path(NamedTuple):
    """A path's nodes from origin to destination, the indices of its arcs, and its flow."""

    nodes: tuple[Hashable, ...]
    arcs: tuple[int, ...]
    flow: float


class Routing(NamedTuple):
    """The paths that carry flow, as columns over the arcs, sorted by commodity."""

    matrix: sparse.csc_array
    commodities: Indices
    flows: Floats


@dataclass(frozen=True, kw_only=True, eq=False)
class FlowResult(Result):
    """The fields of `pdcgm_core.Result`, and the flow. Arrays are in the order of the input.

    Attributes
    ----------
    problem : FlowProblem
    arc_flows : array of shape (n_arcs,) or None
        None if no feasible flow was found. On an undirected edge, the sum of both directions.
    arc_prices : array of shape (n_arcs,) or None
        Shadow prices, zero or more: what a further unit of capacity would gain. They prove `bound`.
    unmet : array of shape (n_commodities,) or None
        The demand that is not delivered, which is zero unless `unmet_cost` was given.
    unroutable : tuple of int
        The commodities that have no path at all.
    bottlenecks : tuple of int
        If the capacities make the problem infeasible, arcs whose capacities alone do so.
    n_passes : int
        Shortest path passes before the first outer iteration. `n_iter` does not count them.
    """

    problem: FlowProblem = field(repr=False)
    arc_flows: Floats | None = field(default=None, repr=False)
    arc_prices: Floats | None = field(default=None, repr=False)
    unmet: Floats | None = field(default=None, repr=False)
    unroutable: tuple[int, ...] = field(default=(), repr=False)
    bottlenecks: tuple[int, ...] = field(default=(), repr=False)
    n_passes: int = 0
    _routing: Routing | None = field(default=None, repr=False)

    @property
    def utilization(self) -> Floats | None:
        """Each arc's flow divided by its capacity; zero where that is zero or unlimited."""
        if self.arc_flows is None:
            return None
        capacities = self.problem.capacities
        return self.arc_flows / np.where(capacities > 0, capacities, np.inf)

    def paths(self, commodity: int | tuple[Hashable, Hashable]) -> list[Path]:
        """The paths of a commodity, the largest flow first.

        Give the commodity's index, or an (origin, destination) pair for all that have it.
        """
        if not isinstance(commodity, tuple):
            indices = [_index(commodity, len(self.problem.commodities), "commodity")]
        elif not (indices := self._by_pair.get(commodity, [])):
            raise KeyError(f"no commodity has the origin and destination {commodity!r}")
        paths = [path for index in indices for path in self._paths_of(index)]
        return sorted(paths, key=lambda path: -path.flow)

    def commodities_on(self, arc: int) -> dict[int, float]:
        """The flow on the arc with this index, by the index of each commodity that uses it."""
        routing, rows = self._found(), self._by_arc
        arc = _index(arc, len(self.problem.arcs), "arc")
        flows: dict[int, float] = {}
        for path in rows.indices[rows.indptr[arc] : rows.indptr[arc + 1]]:
            commodity = int(routing.commodities[path])
            flows[commodity] = flows.get(commodity, 0.0) + float(routing.flows[path])
        return flows

    def to_networkx(self) -> Any:
        """A new graph whose edges have the attributes ``flow``, ``utilization`` and ``price``."""
        return to_networkx(self.problem, self._arc_values())

    def plot(self, *, positions: Any = None, ax: Any = None) -> Any:
        """Draw the network, coloured by utilisation or with its bottlenecks marked.

        `positions` maps each node to (x, y); by default they are the problem's, or are computed.
        Returns the matplotlib axes.
        """
        return plot_network(self, positions, ax)

    def write_arcs(self, path: str | os.PathLike[str]) -> None:
        """Write a CSV table with a row for each arc."""
        values, problem = self._arc_values(), self.problem
        columns = (
            array.tolist() for array in (problem.costs, problem.capacities, *values.values())
        )
        table = enumerate(zip(problem.arcs, *columns, strict=True))
        rows = ((index, *arc, *row) for index, (arc, *row) in table)
        write_csv(path, ("arc", "from", "to", "cost", "capacity", *values), rows)

    def write_paths(self, path: str | os.PathLike[str]) -> None:
        """Write a CSV table with a row for each path."""
        self._found()
        rows = (
            (index, *pair, flow, " > ".join(map(str, nodes)), " ".join(map(str, arcs)))
            for index, pair in enumerate(self.problem.commodities)
            for nodes, arcs, flow in self.paths(index)
        )
        write_csv(path, ("commodity", "from", "to", "flow", "nodes", "arcs"), rows)

    def write(self, path: str | os.PathLike[str]) -> None:
        """Write the summary and the arrays as JSON, under any status."""
        names = ("arc_flows", "arc_prices", "unmet", "unroutable", "bottlenecks")
        arrays = {name: getattr(self, name) for name in names}
        with write_atomically(path) as file:
            print(
                to_json({"format_version": FORMAT_VERSION, **self.summary(), **arrays}), file=file
            )

    write_solution = write

    def summary(self) -> dict[str, object]:
        """The scalar fields by name."""
        unmet = None if self.unmet is None else float(self.unmet.sum())
        counts = {"n_passes": self.n_passes, "n_unroutable": len(self.unroutable)}
        return super().summary() | counts | {"unmet_demand": unmet}

    def _found(self) -> Routing:
        if self._routing is None:
            raise ValueError(f"there is no flow, as the status is {self.status}: {self.message}")
        return self._routing

    def _arc_values(self) -> dict[str, Any]:
        self._found()
        return {"flow": self.arc_flows, "utilization": self.utilization, "price": self.arc_prices}

    @cached_property
    def _by_arc(self) -> sparse.csr_array:
        return self._found().matrix.tocsr()

    @cached_property
    def _by_pair(self) -> dict[Any, list[int]]:
        indices: dict[Any, list[int]] = {}
        for index, pair in enumerate(self.problem.commodities):
            indices.setdefault(pair, []).append(index)
        return indices

    def _paths_of(self, commodity: int) -> Iterator[Path]:
        matrix, commodities, flows = self._found()
        for path in range(*np.searchsorted(commodities, [commodity, commodity + 1])):
            arcs = matrix.indices[matrix.indptr[path] : matrix.indptr[path + 1]].tolist()
            origin = self.problem.commodities[commodity][0]
            yield Path(*_walk(self.problem, origin, arcs), float(flows[path]))


def _walk(
    problem: FlowProblem, origin: Hashable, arcs: list[int]
) -> tuple[tuple[Hashable, ...], tuple[int, ...]]:
    """Put the arcs of a simple path in order."""
    touching: dict[Hashable, list[tuple[int, Hashable]]] = {}
    for arc in arcs:
        tail, head = problem.arcs[arc]
        touching.setdefault(tail, []).append((arc, head))
        touching.setdefault(head, []).append((arc, tail))
    nodes, ordered = [origin], [-1]
    for _ in arcs:
        arc, node = next(step for step in touching[nodes[-1]] if step[0] != ordered[-1])
        nodes.append(node)
        ordered.append(arc)
    return tuple(nodes), tuple(ordered[1:])


def _index(index: Any, count: int, what: str) -> int:
    if not isinstance(index, numbers.Integral):
        raise TypeError(f"give the index of the {what}, not {index!r}")
    if not -count <= int(index) < count:
        raise IndexError(f"there is no {what} {index}: the problem has {count}")
    return int(index) % count
