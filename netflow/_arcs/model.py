"""The arc LP as a linear model, and the way back from its numbers to the network's."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from pdcgm_core import ROUNDING, Judge, LinearModel, Status, solve_linear, within_limits

from .._modelling.problem import IMBALANCE
from .._modelling.routing import Routing
from .._modelling.values import Floats, Indices
from .layers import Layers
from .pieces import as_routing, split

_EVERYDAY = 2.0**10  # HiGHS's absolute tolerances suit typical numbers from 1 up to this
_NOISE = 1e-12  # of the largest price in a proof of infeasibility
_LARGEST = 2.0**60  # a linear model takes nothing much larger for finite


class ArcModel:
    """The least cost, or with `unmet_costs` None the largest multiple of the supplies.

    The columns are the links, and then each terminal's shortfall or the one multiple. The rows
    conserve flow at the vertices, and then hold the capacities. Units are powers of two, so the
    numbers are the user's own to the last bit, except where a repeated pair's demands are added.

    Parameters
    ----------
    layers : Layers
    unmet_costs : array of shape (n_commodities,) or None
    all_rows : bool
        Give a capacity a row even where a bound would do.
    """

    def __init__(self, layers: Layers, unmet_costs: Floats | None, *, all_rows: bool) -> None:
        self.layers, self.is_concurrent = layers, unmet_costs is None
        self._capacities = capacities = layers.shipments.problem.capacities
        penalties = np.full(len(layers.supplies), np.inf)
        if unmet_costs is not None:
            penalties = unmet_costs[layers.commodities]
        self._optional = np.flatnonzero(np.isfinite(penalties))
        self.optional_commodities = layers.commodities[self._optional]
        penalties = np.where(layers.supplies < 0, penalties, 0.0)[self._optional]
        costs = np.append(layers.costs, penalties)
        self._cost_unit = _unit(costs, costs)
        limits = np.concatenate([capacities, layers.limits, layers.supplies])
        self._flow_unit = _unit(capacities if self.is_concurrent else layers.supplies, limits)
        supplies = layers.supplies / self._flow_unit
        self._scale_unit = 1 / _unit(supplies, supplies)
        self.unit = self._scale_unit if self.is_concurrent else self._cost_unit * self._flow_unit

        users = np.bincount(layers.arcs, minlength=len(capacities))
        self._has_row = np.isfinite(capacities) & (all_rows | ((users > 1) & (capacities > 0)))
        self._conserved = self._conserved_vertices()
        self.model = self._build(costs / self._cost_unit, supplies)

    @property
    def row_groups(self) -> Indices:
        """Each row's group, or -1 for a shared capacity."""
        own = self._own_rows()[1]
        shared = np.full(self._has_row.sum(), -1)
        return np.concatenate([self._conserved // self.layers.n_nodes, own, shared])

    def flow(self, x: Floats) -> tuple[Routing, Floats, float] | None:
        """The paths, the unmet demand and the multiple, if the paths alone are feasible."""
        layers, n_links = self.layers, len(self.layers.arcs)
        x = np.clip(x, self.model.lower, self.model.upper)
        short, scale = np.zeros(len(layers.supplies)), 1.0
        if self.is_concurrent:
            scale = float(x[-1]) * self._scale_unit
        else:
            short[self._optional] = x[n_links:] * self._flow_unit
        due = scale * np.abs(layers.supplies)
        supplies = np.sign(layers.supplies) * np.maximum(due - short, 0.0)
        pieces = split(layers, x[:n_links] * self._flow_unit, supplies)
        x[:n_links] = pieces.matrix @ pieces.flows / self._flow_unit
        arrived = short + np.bincount(pieces.terminals + 1, pieces.flows, len(due) + 1)[1:]
        is_sink = layers.supplies < 0
        if not within_limits(arrived, 0.0, due, due)[is_sink].all():
            return None
        if not Judge(self.model).is_feasible(x):
            return None
        unmet = np.bincount(layers.commodities, short * is_sink, len(layers.shipments.totals))
        return as_routing(layers, pieces), unmet.astype(float), scale

    def prices(self, duals: Floats, cost_weight: float = 1.0) -> Floats:
        """The arcs' prices from the duals of all rows, or of the shared capacities alone."""
        model, layers = self.model, self.layers
        sign = -1.0 if self.is_concurrent and cost_weight else 1.0
        prices = np.zeros(len(self._capacities))
        prices[self._has_row] = np.maximum(-sign * duals[len(duals) - self._has_row.sum() :], 0.0)
        if len(duals) == model.matrix.shape[0]:
            gains = sign * (duals @ model.matrix - cost_weight * model.costs)
            sizes = np.abs(duals) @ abs(model.matrix) + cost_weight * np.abs(model.costs)
            gains[gains <= ROUNDING * sizes] = 0.0
            capacities = self._capacities[layers.arcs]
            binds = ~self._has_row[layers.arcs] & (capacities <= layers.limits)
            links = np.flatnonzero(binds & np.isfinite(capacities))
            np.maximum.at(prices, layers.arcs[links], gains[links])
        return prices * (self.unit / self._flow_unit)

    def doubt(self, duals: Floats | None) -> float:
        """How much of a bound from these duals may be owed to the rounded sums of demands."""
        layers = self.layers
        if self.is_concurrent:
            return 0.0
        shared: dict[int, list[float]] = {}
        for index in np.flatnonzero(np.bincount(layers.vertices)[layers.vertices] > 1).tolist():
            shared.setdefault(layers.vertices[index], []).append(layers.supplies[index])
        sums = np.bincount(layers.vertices, layers.supplies)
        errors = np.abs([math.fsum([*terms, -sums[vertex]]) for vertex, terms in shared.items()])
        if duals is not None and len(duals) == self.model.matrix.shape[0]:
            rows = np.searchsorted(self._conserved, list(shared))
            return float(errors @ np.abs(duals[rows])) * self._cost_unit
        dearest = np.abs(self.model.costs).max(initial=0.0)
        if duals is not None:
            dearest += np.abs(duals).max(initial=0.0)
        return float(errors.sum() * layers.n_nodes * dearest) * self._cost_unit

    def bottlenecks(self, ray: Floats, deadline: float) -> Indices:
        """Arcs whose capacities alone exclude the demand, given the duals that show it infeasible.

        These are the priced ones, unless the proof also leaned on others.
        """
        prices = np.where(self._capacities > 0, self.prices(ray, cost_weight=0.0), 0.0)
        is_priced = prices > _NOISE * prices.max(initial=0.0)
        relaxed = self._with_only(is_priced | (self._capacities == 0))
        is_enough = len(ray) == len(relaxed.row_upper) and Judge(relaxed).shows_infeasible(ray)
        if not is_enough and solve_linear(relaxed, deadline=deadline).status != Status.INFEASIBLE:
            is_priced = np.isfinite(self._capacities) & (self._capacities > 0)
        arcs = np.flatnonzero(is_priced)
        return arcs[np.argsort(-prices[arcs], kind="stable")]

    def _with_only(self, is_kept: Any) -> LinearModel:
        """The model without costs, and without the shared capacities of the other arcs."""
        layers, row_upper, upper = self.layers, self.model.row_upper.copy(), self.model.upper.copy()
        row_upper[len(row_upper) - self._has_row.sum() :][~is_kept[self._has_row]] = np.inf
        freed = np.flatnonzero(~is_kept[layers.arcs])
        upper[freed] = layers.limits[freed] / self._flow_unit
        return replace(self.model, costs=0.0, row_upper=row_upper, upper=upper)

    def _conserved_vertices(self) -> Indices:
        """All but one of each connected part, since rounded supplies never cancel exactly."""
        layers = self.layers
        is_conserved = np.zeros(layers.n_vertices, bool)
        is_conserved[layers.tails] = is_conserved[layers.heads] = True
        is_conserved[layers.vertices] = True
        is_conserved[layers.hubs] = False
        is_strict = layers.vertices >= len(layers.hubs) * layers.n_nodes
        is_strict[self._optional] = False
        if is_strict.any():
            order = np.flatnonzero(is_strict)
            order = order[np.argsort(-np.abs(layers.supplies[order]), kind="stable")]
            _, firsts, parts = np.unique(
                layers.components()[order], return_index=True, return_inverse=True
            )
            largest, sums = order[firsts], np.bincount(parts, layers.supplies[order])
            is_balanced = np.abs(sums) <= IMBALANCE * np.abs(layers.supplies[largest])
            is_conserved[layers.vertices[largest[is_balanced]]] = False
        return np.flatnonzero(is_conserved)

    def _own_rows(self) -> tuple[sparse.csr_array, Indices, Floats]:
        """A commodity's own capacity of an edge holds for both directions together."""
        layers, n_arcs = self.layers, len(self._capacities)
        links = np.flatnonzero(np.isfinite(layers.limits) & (not layers.shipments.problem.directed))
        keys = layers.tails[links] // layers.n_nodes * n_arcs + layers.arcs[links]
        keys, firsts, rows = np.unique(keys, return_index=True, return_inverse=True)
        matrix = _entries(1.0, rows, links, (len(keys), len(layers.arcs)))
        return matrix, keys // max(n_arcs, 1), layers.limits[links[firsts]]

    def _build(self, costs: Floats, supplies: Floats) -> LinearModel:
        layers, unit = self.layers, self._flow_unit
        links, size = np.arange(len(layers.arcs)), layers.n_vertices
        outflow = _entries(1.0, layers.tails, links, (size, len(links)))
        outflow -= _entries(1.0, layers.heads, links, (size, len(links)))
        loads = _entries(1.0, layers.arcs, links, (len(self._capacities), len(links)))
        own, _, own_limits = self._own_rows()
        limited = sparse.vstack([own, loads[np.flatnonzero(self._has_row)]])
        limits = np.append(own_limits, self._capacities[self._has_row]) / unit
        unshared = np.where(self._has_row, np.inf, self._capacities)[layers.arcs]
        upper = np.minimum(layers.limits, unshared) / unit

        balance = np.bincount(layers.vertices, supplies, size)[self._conserved].astype(float)
        if self.is_concurrent:
            extra = sparse.csr_array(-self._scale_unit * balance[:, None])
            costs, upper = np.append(costs, 1.0), np.append(upper, np.inf)
            balance = np.zeros(len(balance))
        else:
            wanted, count = supplies[self._optional], len(self._optional)
            places = layers.vertices[self._optional], np.arange(count)
            extra = _entries(np.sign(wanted), *places, (size, count))[self._conserved]
            upper = np.append(upper, np.abs(wanted))
        nothing = sparse.csr_array((len(limits), extra.shape[1]))
        return LinearModel(
            costs,
            sparse.bmat([[outflow[self._conserved], extra], [limited, nothing]]),
            np.append(balance, np.full(len(limits), -np.inf)),
            np.append(balance, limits),
            upper=upper,
            maximize=self.is_concurrent,
        )


def _entries(values: Any, rows: Indices, columns: Indices, shape: tuple) -> sparse.csr_array:
    return sparse.csr_array((np.full(len(rows), values), (rows, columns)), shape=shape)


def _unit(typical: Floats, all_values: Floats) -> float:
    """A power of two in which typical values are of everyday size, and no value is too large."""
    sizes = np.abs(typical[np.isfinite(typical) & (typical != 0)])
    middle = float(np.median(sizes)) if len(sizes) else 1.0
    largest = np.abs(all_values[np.isfinite(all_values)]).max(initial=0.0)
    unit = max(middle / min(max(middle, 1.0), _EVERYDAY), largest / _LARGEST)
    return 2.0 ** math.floor(math.log2(unit))
