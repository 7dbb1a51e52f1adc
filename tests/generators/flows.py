"""Seeded random flow problems, checked against the compact node-arc LP in HiGHS."""

import math

import networkx as nx
import numpy as np
from scipy import sparse
from scipy.optimize import linprog

import netflow

KINDS = (
    "plain",
    "degenerate",
    "rank-deficient",
    "mixed magnitudes",
    "zero optimum",
    "barely feasible",
    "barely infeasible",
    "unmet demand",
    "concurrent",
)
TOL = 1e-5


def random_problem(seed):
    """A problem in everyday units, and the keyword arguments for its solve."""
    rng, kind = np.random.default_rng(seed), KINDS[seed % len(KINDS)]
    n = int(rng.integers(3, 16))
    ring = np.column_stack([np.arange(n), np.roll(np.arange(n), 1)])
    arcs = np.vstack([ring, rng.integers(n, size=(rng.integers(n, 4 * n), 2))])
    pairs = rng.integers(n, size=(rng.integers(1, 20), 2))
    if kind == "rank-deficient":
        arcs, pairs = np.repeat(arcs, 2, axis=0), np.repeat(pairs, 2, axis=0)
    costs, capacities, demands = _values(rng, kind, len(arcs), len(pairs))
    problem = netflow.FlowProblem(
        arcs,
        costs,
        capacities,
        pairs,
        demands,
        directed=rng.random() < 0.7,
        no_through=np.flatnonzero(rng.random(n) < rng.choice([0, 0, 0.15])).tolist(),
    )
    if 0 < (limit := compact_lp(problem, concurrent=True)) < math.inf and kind != "degenerate":
        share = {
            "barely feasible": 1 - rng.choice([1e-4, 1e-6, 1e-8, 1e-12]),
            "barely infeasible": 1 + rng.choice([1e-3, 1e-5, 1e-6]),
            "unmet demand": rng.uniform(0.5, 5),
        }.get(kind, rng.uniform(0.4, 1.1))
        problem = problem.scaled(limit * share)
    unmet = np.where(rng.random(len(pairs)) < 0.1, math.inf, rng.uniform(0, 40, len(pairs)))
    return problem, {"unmet_cost": unmet} if kind == "unmet demand" else {}


def _values(rng, kind, m, k):
    costs, capacities, demands = rng.uniform(0, 10, m), rng.uniform(1, 10, m), rng.uniform(0, 5, k)
    if kind in ("degenerate", "rank-deficient"):
        costs, capacities = rng.integers(0, 3, m) * 1.0, rng.integers(1, 5, m) * 1.0
        demands = rng.integers(0, 2, k) * 1.0
    elif kind == "mixed magnitudes":
        costs, capacities, demands = (10 ** rng.uniform(-2, 3, size) for size in (m, m, k))
    elif kind == "zero optimum":
        costs *= rng.random(m) < rng.choice([0, 0.1])
    capacities[rng.random(m) < 0.1] = math.inf
    capacities[rng.random(m) < 0.02] = 0.0
    costs[rng.random(m) < 0.02] = math.inf
    return costs, capacities, demands


def compact_lp(problem, unmet_cost=math.inf, concurrent=False):
    """The least cost, or the largest scale, with a variable for each commodity on each arc."""
    number = {node: index for index, node in enumerate(problem.nodes)}
    arcs = np.flatnonzero(np.isfinite(problem.costs))
    tails, heads = np.array([[number[end] for end in arc] for arc in problem.arcs])[arcs].T
    if not problem.directed:
        arcs, tails, heads = np.tile(arcs, 2), np.append(tails, heads), np.append(heads, tails)
    origins, ends = np.array([[number[end] for end in pair] for pair in problem.commodities]).T
    nodes, k = sparse.eye_array(len(number), format="csc"), len(origins)
    balance = sparse.kron(sparse.eye_array(k), nodes[:, tails] - nodes[:, heads])
    supplies = sparse.block_diag(
        [nodes[:, [o]] - nodes[:, [d]] for o, d in zip(origins, ends, strict=True)]
    )
    limited = np.flatnonzero(np.isfinite(problem.capacities))
    loads = sparse.csc_array(np.tile(limited[:, None] == arcs, k).astype(float))
    barred = np.isin(tails, [number[node] for node in problem.no_through])
    upper = np.where(barred & (tails != origins[:, None]), 0.0, math.inf).ravel()
    wanted = supplies @ problem.demands
    if concurrent:
        costs, upper = np.append(np.zeros(len(upper)), -1.0), np.append(upper, math.inf)
        supplies, wanted = sparse.csc_array(-wanted[:, None]), 0 * wanted
    else:
        optional = np.isfinite(np.full(k, unmet_cost))
        costs = np.append(np.tile(problem.costs[arcs], k), np.where(optional, unmet_cost, 0.0))
        upper = np.append(upper, optional * problem.demands)
    answer = linprog(
        costs,
        sparse.hstack([loads, sparse.csc_array((len(limited), supplies.shape[1]))]),
        problem.capacities[limited],
        sparse.hstack([balance, supplies]),
        wanted,
        np.column_stack([np.zeros(len(upper)), upper]),
        options={"primal_feasibility_tolerance": 1e-10, "dual_feasibility_tolerance": 1e-10},
    )
    if answer.status not in (0, 2, 3):
        raise ArithmeticError(answer.message)
    return math.inf if answer.status else abs(answer.fun)


def rebuilt(problem, cost_unit=1.0, flow_unit=1.0, order=slice(None), capacities=None):
    """The problem in other units, with its arcs in another order or with other capacities."""
    return netflow.FlowProblem(
        np.array(problem.arcs)[order],
        cost_unit * problem.costs[order],
        flow_unit * (problem.capacities if capacities is None else capacities)[order],
        problem.commodities,
        flow_unit * problem.demands,
        directed=problem.directed,
        no_through=problem.no_through,
    )


def check_flow(result):
    """Follow every path, and assert that together they are the feasible flow that is reported."""
    problem, loads = result.problem, np.zeros(len(result.problem.arcs))
    same = tuple if problem.directed else frozenset
    for index, (origin, end) in enumerate(problem.commodities):
        paths = result.paths(index)
        for nodes, arcs, flow in paths:
            assert (nodes[0], nodes[-1]) == (origin, end) and flow > 0
            assert not problem.no_through.intersection(nodes[1:-1])
            for step, arc in enumerate(arcs):
                assert same(problem.arcs[arc]) == same(nodes[step : step + 2])
                loads[arc] += flow
        moved = sum(path.flow for path in paths) + result.unmet[index]
        assert origin == end or math.isclose(moved, problem.demands[index], rel_tol=1e-9)
    assert np.allclose(loads, result.arc_flows, rtol=1e-9, atol=0)
    assert (loads <= problem.capacities * (1 + 1e-7)).all()
    assert not loads[np.isinf(problem.costs)].any()


def priced_bound(result, unmet_cost=math.inf):
    """The Lagrangian bound of the reported prices, by networkx's shortest paths."""
    problem, prices = result.problem, result.arc_prices
    graph = nx.MultiDiGraph()
    graph.add_nodes_from(problem.nodes)
    for arc, length in zip(problem.arcs, problem.costs + prices, strict=True):
        graph.add_edges_from([arc] if problem.directed else [arc, arc[::-1]], weight=length)
    bound = -prices[prices > 0] @ problem.capacities[prices > 0]
    unmet = np.full(len(problem.demands), unmet_cost)
    distances = {}
    for index in np.flatnonzero(problem.demands):
        origin, end = problem.commodities[index]
        if origin not in distances:
            usable = graph.copy()
            usable.remove_edges_from(list(graph.out_edges(problem.no_through - {origin})))
            distances[origin] = nx.single_source_dijkstra_path_length(usable, origin)
        bound += problem.demands[index] * min(distances[origin].get(end, math.inf), unmet[index])
    return bound


def check(seed, **options):
    """Solve one problem in random units, assert that the answer is right, and give its status."""
    problem, extras = random_problem(seed)
    rng = np.random.default_rng([seed, 1])
    cost_unit, flow_unit = 10 ** rng.uniform(-6, 9, 2)
    order = rng.permutation(len(problem.arcs))
    given = rebuilt(problem, cost_unit, flow_unit, order)
    if KINDS[seed % len(KINDS)] == "concurrent":
        result = netflow.max_concurrent_flow(given, time_limit=60, **options)
        _check_scale(result, compact_lp(problem, concurrent=True))
        return result.status
    scaled = {name: cost_unit * value for name, value in extras.items()}
    result = netflow.solve(given, time_limit=60, **scaled, **options)
    _check_cost(result, compact_lp(problem, **extras), cost_unit * flow_unit, scaled)
    if result.bottlenecks:
        blamed = np.isin(np.arange(len(order)), order[list(result.bottlenecks)])
        kept = np.where(blamed | (problem.capacities == 0), problem.capacities, math.inf)
        assert compact_lp(rebuilt(problem, capacities=kept), **extras) == math.inf
    return result.status


def _check_cost(result, optimum, unit, extras):
    assert result.status in ("infeasible" if optimum == math.inf else "optimal", "stalled")
    if result.status == "infeasible":
        assert result.unroutable or result.bottlenecks
        return
    noise = 1e-7 * optimum + 1e-9
    assert result.bound / unit <= optimum + noise
    if result.arc_flows is not None:
        check_flow(result)
        costs = np.append(result.problem.costs, extras.get("unmet_cost", 0 * result.unmet))
        amounts = np.append(result.arc_flows, result.unmet)
        assert math.isclose(costs[amounts > 0] @ amounts[amounts > 0], result.objective)
        assert result.objective / unit >= optimum - 10 * noise
        assert priced_bound(result, **extras) / unit >= result.bound / unit - noise
    if result.success:
        assert result.gap <= TOL and result.objective / unit <= optimum * (1 + TOL) + noise


def _check_scale(result, largest):
    assert result.status in ("unbounded" if largest == math.inf else "optimal", "stalled")
    assert result.objective <= largest * (1 + 1e-7) and result.bound >= largest * (1 - 1e-7)
    if result.success:
        check_flow(result)
        assert result.objective >= largest * (1 - TOL)


def min_cost_graph(seed):
    """A graph for `networkx.min_cost_flow`, which may be infeasible or unbounded."""
    rng = np.random.default_rng(seed)
    n, lowest = int(rng.integers(2, 14)), rng.choice([0, -2, -6])
    graph = nx.MultiDiGraph() if rng.random() < 0.3 else nx.DiGraph()
    demands = rng.integers(-4, 5, n) * (rng.random(n) < rng.choice([0.2, 0.7]))
    demands[0] -= demands.sum()
    graph.add_nodes_from((node, {"demand": int(demand)}) for node, demand in enumerate(demands))
    for tail, head in rng.integers(n, size=(5 * n, 2)).tolist():
        limit = {"capacity": int(rng.integers(9))} if rng.random() < 0.8 else {}
        graph.add_edge(tail, head, weight=int(rng.integers(lowest, 12)), **limit)
    return graph


def networkx_verdict(seed):
    """Whether one commodity gets networkx's answer: "right", or a text that starts "wrong"."""
    graph = min_cost_graph(seed)
    result = netflow.solve(netflow.from_networkx(graph))
    # networkx can loop for ever on an unbounded graph, so that is decided here.
    free = nx.MultiDiGraph([edge for edge in graph.edges(data=True) if "capacity" not in edge[2]])
    is_endless = nx.negative_edge_cycle(free)
    try:
        cost = nx.min_cost_flow_cost(graph, weight="none" if is_endless else "weight")
        status, cost = ("unbounded", -math.inf) if is_endless else ("optimal", cost)
    except nx.NetworkXUnfeasible:
        status, cost = "infeasible", math.inf
    if result.status == status and math.isclose(result.objective, cost, rel_tol=TOL, abs_tol=1e-9):
        return "right"
    return f"wrong: {result.status} at {result.objective}, but networkx has {status} at {cost}"
