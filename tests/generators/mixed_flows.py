"""Small flow problems that mix sizes from 1e-6 to 1e9, held against exact arithmetic."""

import math
from fractions import Fraction
from types import SimpleNamespace

import numpy as np

import netflow
from tests.generators.exact import NO_LIMIT, mixed_sizes, solve_exactly, wrong_claim

TOL = 1e-5
_GRAIN = 2.0**-20  # of supplies, so that their sum is exact
_WAYS = ({}, {}, {}, {"strategy": "whole"}, {"strategy": "decompose"}, {"oracle": "plain"})


def mixed_problem(seed):
    """A problem, its unmet costs or None for a concurrent flow, and the options of its solve."""
    rng = np.random.default_rng([seed, 16])
    n, k, share = rng.integers(2, 7), rng.integers(1, 5), rng.choice([0.1, 0.3, 0.6])
    ring = np.column_stack([np.arange(n), np.roll(np.arange(n), 1)])
    arcs = np.vstack([ring, rng.integers(n, size=(rng.integers(1, 8), 2))])
    m, directed, is_wide = len(arcs), rng.random() < 0.8, rng.random() < 0.35
    shape = (k, m) if rng.random() < 0.2 else (m,)
    costs = mixed_sizes(rng, shape, share) * (rng.random(shape) < 0.85)
    costs[rng.random(shape) < 0.03] = math.inf
    if is_wide and directed and rng.random() < 0.5:
        costs[(rng.random(shape) < 0.2) & (costs < math.inf)] *= -1
    capacities = 2 * mixed_sizes(rng, m, share) * (rng.random(m) < 0.97)
    capacities = np.where(rng.random(m) < 0.35, rng.choice([NO_LIMIT, math.inf], m), capacities)
    own = None
    if is_wide and rng.random() < 0.3:
        own = np.where(rng.random((k, m)) < 0.3, mixed_sizes(rng, (k, m), share), math.inf)
    commodities = [_commodity(rng, n, share, is_wide) for _ in range(k)]
    is_pair = [isinstance(commodity, tuple) for commodity in commodities]
    problem = netflow.FlowProblem(
        arcs,
        costs,
        capacities,
        commodities,
        np.where(is_pair, mixed_sizes(rng, k, share), 1) * (rng.random(k) < 0.95),
        directed=directed,
        no_through=np.flatnonzero(rng.random(n) < 0.05).tolist(),
        commodity_capacities=own,
    )
    penalties = np.where(rng.random(k) < 0.2, math.inf, mixed_sizes(rng, k, 0.5, exponents=(1, 9)))
    unmet = [np.full(k, math.inf), penalties, None][rng.choice(3, p=[0.45, 0.35, 0.2])]
    return problem, unmet, _WAYS[rng.integers(len(_WAYS))]


def _commodity(rng, n, share, is_wide):
    if rng.random() > (0.6 if is_wide else 0.1):
        return tuple(rng.integers(n, size=2).tolist())
    nodes = rng.permutation(n)[: rng.integers(2, 6)].tolist()
    supplies = mixed_sizes(rng, len(nodes) - 1, share, signed=is_wide) * rng.choice([-1, 1])
    supplies = np.round(supplies / _GRAIN) * _GRAIN
    return dict(zip(nodes, [*supplies.tolist(), -math.fsum(supplies)], strict=True))


class Compact:
    """The LP with a variable for each commodity on each way of an arc, in exact numbers.

    After those come each terminal's shortfall, or the multiple of a concurrent flow.
    """

    def __init__(self, problem, unmet):
        self.problem, self.unmet = problem, unmet
        k, m = len(problem.demands), len(problem.arcs)
        self.supplies = [_supplies(problem, index) for index in range(k)]
        self.costs = np.broadcast_to(problem.costs, (k, m))
        self.links = [
            (index, arc, tail, head)
            for index, supplies in enumerate(self.supplies)
            for arc, ends in enumerate(problem.arcs)
            for tail, head in dict.fromkeys([ends] if problem.directed else [ends, ends[::-1]])
            if self.costs[index, arc] < math.inf
            and (tail not in problem.no_through or supplies.get(tail, 0) > 0)
            and (head not in problem.no_through or supplies.get(head, 0) < 0)
        ]
        optional = [] if unmet is None else np.flatnonzero(np.isfinite(unmet))
        self.shortfalls = [(index, node) for index in optional for node in self.supplies[index]]

    def model(self, capacities=None, prices=None):
        """With other `capacities` if given, and with `prices` added to the costs."""
        problem, n_links, is_concurrent = self.problem, len(self.links), self.unmet is None
        size = n_links + len(self.shortfalls) + is_concurrent
        costs, upper = np.zeros(size, object), np.full(size, math.inf, object)
        rows = {}

        def row(key, lower, limit):
            return rows.setdefault(key, (np.zeros(size, object), lower, limit))[0]

        def node_row(index, node):
            supply = 0 if is_concurrent else self.supplies[index].get(node, 0)
            return row(("node", index, node), supply, supply)

        for j, (index, arc, tail, head) in enumerate(self.links):
            if not is_concurrent:
                costs[j] = Fraction(self.costs[index, arc])
                costs[j] += 0 if prices is None else Fraction(prices[arc])
            node_row(index, tail)[j] += 1
            node_row(index, head)[j] -= 1
            limit = (problem.capacities if capacities is None else capacities)[arc]
            if limit < math.inf:
                row(("shared", arc), -math.inf, limit)[j] = 1
            own = problem.commodity_capacities
            if own is not None and own[index, arc] < math.inf:
                row(("own", index, arc), -math.inf, own[index, arc])[j] = 1
        for index, supplies in enumerate(self.supplies):
            for node, supply in supplies.items():
                node_row(index, node)[-1:] -= supply * is_concurrent
        for j, (index, node) in enumerate(self.shortfalls, n_links):
            supply = self.supplies[index][node]
            node_row(index, node)[j] = 1 if supply > 0 else -1
            costs[j], upper[j] = self.unmet[index] * (supply < 0), abs(supply)
        costs[size - is_concurrent :] = 1
        return SimpleNamespace(
            costs=costs,
            matrix=np.array([each[0] for each in rows.values()]).reshape(len(rows), size),
            row_lower=[each[1] for each in rows.values()],
            row_upper=[each[2] for each in rows.values()],
            lower=np.zeros(size),
            upper=upper,
            integer=np.zeros(size, bool),
            offset=0.0,
            maximize=is_concurrent,
        )

    def point(self, result):
        """The result's paths as a point of the model, or None if it has no flow."""
        if result.arc_flows is None:
            return None
        place = {link: j for j, link in enumerate(self.links)}
        x, ended = np.zeros(len(place)), {}
        for index in range(len(self.supplies)):
            for nodes, arcs, flow in result.paths(index):
                for link in zip(arcs, nodes, nodes[1:], strict=False):
                    x[place[index, *link]] += flow
                for node in {nodes[0]} ^ {nodes[-1]}:
                    ended[index, node] = ended.get((index, node), 0) + Fraction(flow)
        if self.unmet is None:
            return np.append(x, result.objective)
        short = np.array(
            [max(abs(self.supplies[i][v]) - ended.get((i, v), 0), 0) for i, v in self.shortfalls],
            float,
        )
        for index in {index for index, _ in self.shortfalls}:  # a difference has lost digits
            sinks = [i == index and self.supplies[i][v] < 0 for i, v in self.shortfalls]
            if short[sinks].any():
                short[sinks] *= result.unmet[index] / short[sinks].sum()
            else:
                short[
                    np.argmin([self.supplies[i][v] * (i == index) for i, v in self.shortfalls])
                ] = result.unmet[index]
        return np.append(x, short)


def _supplies(problem, index):
    commodity, demand = problem.commodities[index], problem.demands[index]
    if isinstance(commodity, tuple):
        commodity = dict(zip(commodity, [1, -1], strict=True)) if len(set(commodity)) > 1 else {}
    return {node: Fraction(demand * value) for node, value in commodity.items() if demand * value}


def solved(seed, generate=mixed_problem):
    problem, unmet, options = generate(seed)
    if unmet is None:
        return netflow.max_concurrent_flow(problem, tol=TOL, time_limit=60, **options)
    return netflow.solve(problem, unmet_cost=unmet, tol=TOL, time_limit=60, **options)


def verdict(seed, generate=mixed_problem):
    """One of "right", "stalled", or a text that starts with "wrong" or "crash"."""
    compact = Compact(*generate(seed)[:2])
    try:
        result = solved(seed, generate)
        x = compact.point(result)
    except Exception as error:
        return f"crash: {error!r}"
    fault = wrong_claim(compact.model(), result, x, TOL) or _wrong_reasons(compact, result)
    if fault:
        return f"wrong: {fault}"
    return "right" if result.status in ("optimal", "infeasible", "unbounded") else "stalled"


def _wrong_reasons(compact, result):
    """Bottlenecks must exclude the demand by themselves, and prices must prove the bound."""
    capacities = compact.problem.capacities
    if result.bottlenecks:
        is_kept = np.isin(np.arange(len(capacities)), result.bottlenecks) | (capacities == 0)
        relaxed = compact.model(np.where(is_kept, capacities, math.inf))
        if solve_exactly(relaxed)[0] != "infeasible":
            return f"the demand fits through the bottlenecks {result.bottlenecks}"
    if result.success and compact.unmet is not None:
        prices, costs = result.arc_prices, np.abs(compact.costs)
        # A price is a rounded sum of costs, and must not leave a cycle of rounding behind.
        slack = (
            1e-12 * (prices + costs[costs < math.inf].max(initial=0.0)) * (compact.costs < 0).any()
        )
        free = compact.model(np.full(len(prices), math.inf), prices + slack)
        status, value, _ = solve_exactly(free)
        worth = prices[prices > 0] @ capacities[prices > 0]
        allowed = 1e-9 * (worth + abs(result.bound))
        if status == "unbounded" or (
            status == "optimal" and value - worth < result.bound - allowed
        ):
            return f"the prices prove less than the bound {result.bound!r}"
    return None
