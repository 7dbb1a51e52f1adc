"""What a solve returns: flows on arcs and on paths, prices, and reasons for infeasibility."""

import numbers
import os
from collections.abc import Hashable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from pdcgm_core import Result, to_json, write_atomically, write_csv

from ._modelling.graphs import to_networkx
from ._modelling.problem import FlowProblem, ends_of
from ._modelling.routing import Path, Routing, path_sums
from ._modelling.shipments import Shipments
from ._modelling.values import Floats, is_labelled
from ._plot import plot_network

FORMAT_VERSION = 1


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
    strategy : {"decompose", "whole"}
        Whether column generation or the arc LP gave the answer.
    """

    problem: FlowProblem = field(repr=False)
    arc_flows: Floats | None = field(default=None, repr=False)
    arc_prices: Floats | None = field(default=None, repr=False)
    unmet: Floats | None = field(default=None, repr=False)
    unroutable: tuple[int, ...] = field(default=(), repr=False)
    bottlenecks: tuple[int, ...] = field(default=(), repr=False)
    n_passes: int = 0
    strategy: str = "decompose"
    _routing: Routing | None = field(default=None, repr=False)

    @property
    def utilization(self) -> Floats | None:
        """Each arc's flow divided by its capacity; zero where that is zero or unlimited."""
        if self.arc_flows is None:
            return None
        capacities = self.problem.capacities
        return self.arc_flows / np.where(capacities > 0, capacities, np.inf)

    @property
    def forward_flows(self) -> Floats | None:
        """The part of `arc_flows` that goes from each edge's first node to its second."""
        return None if self._routing is None else self._by_direction[0]

    @property
    def backward_flows(self) -> Floats | None:
        """The part that goes the other way, which is zero on a directed arc."""
        return None if self._routing is None else self._by_direction[1]

    def paths(self, commodity: int | tuple[Hashable, Hashable]) -> list[Path]:
        """The paths of a commodity, the largest flow first. One that ends at its start is a cycle.

        Give the commodity's index, or an (origin, destination) pair for all that have it.
        """
        if not isinstance(commodity, tuple):
            indices = [_index(commodity, len(self.problem.commodities), "commodity")]
        elif not (indices := self._by_pair.get(commodity, [])):
            raise KeyError(f"no commodity has the origin and destination {commodity!r}")
        routing = self._found()
        runs = (np.searchsorted(routing.commodities, [index, index + 1]) for index in indices)
        paths = [routing.path(self.problem, path) for run in runs for path in range(*run)]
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

    def arcs_frame(self) -> Any:
        """A pandas DataFrame with a row for each arc, and the columns of `write_arcs`.

        It has the index with which the arcs, or else their numbers, were given.
        """
        return _frame(self._arc_table(), self.problem._arc_labels, "arc")

    def commodities_frame(self) -> Any:
        """A pandas DataFrame with each commodity's ends, demand, delivery, cost and count of paths.

        Where a commodity has several sources or sinks, ``from`` or ``to`` holds a tuple of them.
        It has the index with which the commodities, or else their demands, were given.
        """
        return _frame(self._commodity_table(), self.problem._labels, "commodity")

    def to_networkx(self) -> Any:
        """A new graph whose edges have the attributes ``flow``, ``utilization`` and ``price``.

        An undirected edge also has ``flow_from``, which maps each end to the flow that leaves it.
        """
        values = {name: array.tolist() for name, array in self._arc_values().items()}
        if not self.problem.directed:
            ways = zip(values.pop("forward_flow"), values.pop("backward_flow"), strict=True)
            values["flow_from"] = [
                {second: backward, first: forward}
                for (first, second), (forward, backward) in zip(
                    self.problem.arcs, ways, strict=True
                )
            ]
        return to_networkx(self.problem, values)

    def plot(self, *, positions: Any = None, ax: Any = None) -> Any:
        """Draw the network, coloured by utilisation or with its bottlenecks marked.

        `positions` maps each node to (x, y), or is the path of a TNTP node file. By default they
        are the problem's, or are computed. Returns the matplotlib axes.
        """
        return plot_network(self, positions, ax, "utilisation")

    def write_arcs(self, path: str | os.PathLike[str]) -> None:
        """Write a CSV table with a row for each arc."""
        table = self._arc_table()
        rows = zip(range(len(self.problem.arcs)), *table.values(), strict=True)
        write_csv(path, ("arc", *table), rows)

    def write_paths(self, path: str | os.PathLike[str]) -> None:
        """Write a CSV table with a row for each path."""
        self._found()
        rows = (
            (index, nodes[0], nodes[-1], flow, _joined(nodes, " > "), _joined(arcs, " "))
            for index in range(len(self.problem.commodities))
            for nodes, arcs, flow in self.paths(index)
        )
        write_csv(path, ("commodity", "from", "to", "flow", "nodes", "arcs"), rows)

    def write(self, path: str | os.PathLike[str]) -> None:
        """Write the summary and the arrays as JSON, under any status."""
        arrays = {name: getattr(self, name) for name in self._array_names()}
        with write_atomically(path) as file:
            print(
                to_json({"format_version": FORMAT_VERSION, **self.summary(), **arrays}), file=file
            )

    write_solution = write

    def summary(self) -> dict[str, object]:
        """The scalar fields by name."""
        unmet = None if self.unmet is None else float(self.unmet.sum())
        counts = {"n_passes": self.n_passes, "n_unroutable": len(self.unroutable)}
        return super().summary() | counts | {"unmet_demand": unmet, "strategy": self.strategy}

    def _found(self) -> Routing:
        if self._routing is None:
            raise ValueError(f"there is no flow, as the status is {self.status}: {self.message}")
        return self._routing

    def _array_names(self) -> list[str]:
        names = ["arc_flows", "arc_prices", "unmet", "unroutable", "bottlenecks"]
        return names if self.problem.directed else [*names, "forward_flows", "backward_flows"]

    def _arc_values(self) -> dict[str, Any]:
        self._found()
        values = {"flow": self.arc_flows, "utilization": self.utilization, "price": self.arc_prices}
        if not self.problem.directed:
            values |= {"forward_flow": self.forward_flows, "backward_flow": self.backward_flows}
        return values

    def _arc_table(self) -> dict[str, list[Any]]:
        """Where costs differ by commodity, an arc's is the mean over the flow on it."""
        problem, routing, costs = self.problem, self._found(), self.problem.costs
        if costs.ndim > 1:
            arcs, paths = routing.matrix.tocoo().coords
            paid = costs[routing.commodities[paths], arcs] * routing.flows[paths]
            with np.errstate(invalid="ignore"):
                costs = np.bincount(arcs, paid, len(problem.arcs)) / (
                    routing.matrix @ routing.flows
                )
        ends = {"from": [arc[0] for arc in problem.arcs], "to": [arc[1] for arc in problem.arcs]}
        arrays = {"cost": costs, "capacity": problem.capacities} | self._arc_values()
        return ends | {name: array.tolist() for name, array in arrays.items()}

    def _commodity_table(self) -> dict[str, Any]:
        problem, (matrix, owners, flows, _) = self.problem, self._found()
        ends = [
            [side[0] if len(side) == 1 else side for side in ends_of(commodity)]
            for commodity in problem.commodities
        ]
        is_pair = [isinstance(commodity, tuple) for commodity in problem.commodities]
        demands = np.where(is_pair, problem.demands, Shipments(problem).totals)
        paid = path_sums(self._unit_costs(), matrix, owners) * flows
        return {
            "from": [sides[0] for sides in ends],
            "to": [sides[1] for sides in ends],
            "demand": demands,
            "delivered": demands - self.unmet,
            "unmet": self.unmet,
            "cost": np.bincount(owners, paid, len(demands)).astype(float),
            "n_paths": np.bincount(owners, minlength=len(demands)),
        }

    def _unit_costs(self) -> Floats:
        return self.problem.costs

    @cached_property
    def _by_direction(self) -> tuple[Floats, Floats]:
        return self._found().by_direction(self.problem)

    @cached_property
    def _by_arc(self) -> sparse.csr_array:
        return self._found().matrix.tocsr()

    @cached_property
    def _by_pair(self) -> dict[Any, list[int]]:
        indices: dict[Any, list[int]] = {}
        for index, commodity in enumerate(self.problem.commodities):
            sources, sinks = ends_of(commodity)
            if len(sources) == len(sinks) == 1:
                indices.setdefault(sources + sinks, []).append(index)
        return indices


@dataclass(frozen=True, kw_only=True, eq=False)
class EquilibriumResult(FlowResult):
    """A `FlowResult` of traffic, whose flow may exceed the capacities.

    `arc_prices` is what routes are charged beside the costs: the delay, and in the system optimum
    also the toll that makes travellers choose it.

    Attributes
    ----------
    relative_gap : float
        The share of its cost that the traffic would save on shortest paths, at the same prices.
    travel_times : array of shape (n_arcs,) or None
        The free-flow time plus `delays`.
    delays : array of shape (n_arcs,) or None
    pair_costs : array of shape (n_commodities,) or None
        The cost of a trip with its delays: on the cheapest route, or in the system optimum the
        mean over the routes in use.
    """

    relative_gap: float = np.inf
    travel_times: Floats | None = field(default=None, repr=False)
    delays: Floats | None = field(default=None, repr=False)
    pair_costs: Floats | None = field(default=None, repr=False)

    def plot(self, *, positions: Any = None, ax: Any = None) -> Any:
        """As `FlowResult.plot`, coloured by volume over capacity."""
        return plot_network(self, positions, ax, "volume / capacity")

    def summary(self) -> dict[str, object]:
        """The scalar fields by name."""
        return super().summary() | {"relative_gap": self.relative_gap}

    def _array_names(self) -> list[str]:
        return [*super()._array_names(), "travel_times", "delays", "pair_costs"]

    def _arc_values(self) -> dict[str, Any]:
        return super()._arc_values() | {"travel_time": self.travel_times}

    def _commodity_table(self) -> dict[str, Any]:
        return super()._commodity_table() | {"pair_cost": self.pair_costs}

    def _unit_costs(self) -> Floats:
        assert self.delays is not None
        return self.problem.costs + self.delays


def _frame(columns: dict[str, Any], index: Any, name: str) -> Any:
    try:
        import pandas as pd
    except ImportError as error:
        raise ImportError("frames need pandas: pip install pandas") from error
    frame = pd.DataFrame(columns)
    return frame.set_axis(index) if is_labelled(index) else frame.rename_axis(name)


def _joined(items: tuple, separator: str) -> str:
    return separator.join(map(str, items))


def _index(index: Any, count: int, what: str) -> int:
    if not isinstance(index, numbers.Integral):
        raise TypeError(f"give the index of the {what}, not {index!r}")
    if not -count <= int(index) < count:
        raise IndexError(f"there is no {what} {index}: the problem has {count}")
    return int(index) % count
