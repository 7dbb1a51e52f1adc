"""Small road networks of very unequal capacities, held against Wardrop's conditions.

The referee reads only the problem and the result's paths. It finds its own loads, travel times and
shortest routes.
"""

import math
from itertools import pairwise

import numpy as np

import netflow

SHAPES = "parallel", "series", "ring", "grid"
_ROUNDING = 1e-12


def random_roads(seed):
    """A problem, whether to seek its system optimum, and the tolerance."""
    rng, shape = np.random.default_rng([seed, 22]), SHAPES[seed % len(SHAPES)]
    arcs, pairs = _layout(rng, shape)
    m, k, spread = len(arcs), len(pairs), rng.choice([0.5, 1.5, 3])
    times = rng.integers(1, 20, m) * 10 ** rng.uniform(-1, 1, m) ** rng.choice([0, 1])
    times *= rng.random(m) < 0.95
    capacities = 10 ** (3 - rng.uniform(0, 2 * spread, m))
    demands = 10 ** (3 - rng.uniform(0, rng.choice([1, 2 * spread]), k)) * (rng.random(k) < 0.95)
    # The widest road would run at a tenth to ten times its capacity.
    demands *= capacities.max() * 10 ** rng.uniform(-1, 1) / max(demands.sum(), 1e-3)
    capacities[rng.random(m) < 0.04] = math.inf
    capacities[rng.random(m) < 0.01] = 0.0
    b, power = 0.15, 4
    if rng.random() < 0.5:
        b, power = rng.choice([0, 0.15, 1, 5], m), rng.choice([0, 0.5, 1, 2, 4, 6.5, 10], m)
    tolls = rng.integers(5, size=(k, m)) * 1.0 if rng.random() < 0.15 else 0.0
    time_unit, flow_unit = 10 ** rng.uniform(-4, 4, 2) if rng.random() < 0.3 else (1, 1)
    problem = netflow.FlowProblem(
        arcs,
        time_unit * (times + tolls),
        flow_unit * capacities,
        pairs,
        flow_unit * demands,
        directed=rng.random() < 0.8,
        no_through=[node for node in np.unique(arcs).tolist() if rng.random() < 0.02],
        congestion=netflow.BPR(b, power, time_unit * times),
    )
    return problem, bool(rng.random() < 0.5), float(rng.choice([1e-5, 1e-5, 1e-9]))


def _layout(rng, shape):
    if shape in ("parallel", "series"):
        n = 2 if shape == "parallel" else rng.integers(3, 6)
        tails = np.repeat(np.arange(n - 1), rng.integers(2, 5, n - 1))
        pairs = [np.sort(rng.choice(n, 2, replace=False)) for _ in range(rng.integers(1, 2 * n))]
        return np.column_stack([tails, tails + 1]), np.array(pairs)
    if shape == "ring":
        n = rng.integers(3, 10)
        ring = np.column_stack([np.arange(n), np.roll(np.arange(n), 1)])
        arcs = np.vstack([ring, rng.integers(n, size=(rng.integers(n, 3 * n), 2))])
    else:
        grid = np.arange(n := (side := rng.integers(2, 6)) ** 2).reshape(side, side)
        views = grid, grid.T, grid[::-1], grid.T[::-1]
        arcs = np.vstack([np.c_[view[:-1].ravel(), view[1:].ravel()] for view in views])
    return arcs, rng.integers(n, size=(rng.integers(1, 3 * n), 2))


class Referee:
    """The travel times that a result's paths cause, and what its travellers could gain."""

    def __init__(self, problem, system, result):
        self.problem, curve = problem, problem.congestion
        self.routes = [result.paths(index) for index in range(len(problem.demands))]
        self.loads = np.zeros(len(problem.arcs))
        for _, arcs, flow in (route for routes in self.routes for route in routes):
            np.add.at(self.loads, list(arcs), flow)
        is_open = problem.capacities > 0
        ratios = self.loads / np.where(is_open, problem.capacities, math.inf)
        self.delays = is_open * curve.free_flow_time * curve.b * ratios**curve.power
        costs = np.broadcast_to(problem.costs, (len(self.routes), len(self.loads)))
        # The system optimum is where the marginal costs of the used routes are equal.
        self.felt = costs + self.delays * (1 + system * curve.power)
        self.objective = self._paid(costs + self.delays / (1 if system else 1 + curve.power))
        self.least = [distance(problem, index, felt) for index, felt in enumerate(self.felt)]

    def _paid(self, lengths):
        return math.fsum(
            flow * lengths[index, list(arcs)].sum()
            for index, routes in enumerate(self.routes)
            for _, arcs, flow in routes
        )

    @property
    def relative_gap(self):
        paid, trips = self._paid(self.felt), zip(self.problem.demands, self.least, strict=True)
        return 1 - sum(demand * least for demand, least in trips if demand) / paid if paid else 0.0

    @property
    def largest_excess(self):
        """The largest share of a used route's length that its travellers could save."""
        shares = [
            1 - self.least[index] / length
            for index, routes in enumerate(self.routes)
            for _, arcs, _ in routes
            if (length := self.felt[index, list(arcs)].sum())
        ]
        return max(shares, default=0.0)

    def wrong_route(self):
        problem = self.problem
        same = tuple if problem.directed else frozenset
        for pair, demand, routes in zip(
            problem.commodities, problem.demands, self.routes, strict=True
        ):
            for nodes, arcs, flow in routes:
                steps = [same(step) for step in pairwise(nodes)]
                is_open = problem.no_through.isdisjoint(nodes[1:-1])
                is_open &= problem.capacities[list(arcs)].all()
                is_joined = steps == [same(problem.arcs[arc]) for arc in arcs]
                if not (is_open and is_joined and flow > 0 and (nodes[0], nodes[-1]) == pair):
                    return f"{nodes} is no route for {pair}"
            moved = sum(route.flow for route in routes)
            if pair[0] != pair[1] and not math.isclose(moved, demand, rel_tol=1e-9):
                return f"{moved!r} of the {demand!r} trips of {pair} are made"
        return None


def distance(problem, index, lengths):
    """A pair's shortest route, by Bellman and Ford."""
    origin, destination = problem.commodities[index]
    links = [
        (tail, head, length)
        for arc, length, capacity in zip(problem.arcs, lengths, problem.capacities, strict=True)
        for tail, head in ([arc] if problem.directed else [arc, arc[::-1]])
        if capacity > 0 and (tail == origin or tail not in problem.no_through)
    ]
    found, has_changed = dict.fromkeys(problem.nodes, math.inf) | {origin: 0.0}, True
    while has_changed:
        has_changed = False
        for tail, head, length in links:
            if found[tail] + length < found[head]:
                found[head], has_changed = found[tail] + length, True
    return found[destination]


def verdict(seed):
    """One of "right", "stalled", or a text that starts with "wrong" or "crash"."""
    problem, system, tol = random_roads(seed)
    try:
        result = netflow.equilibrium(problem, system, tol=tol, time_limit=60)
        fault = wrong_claim(problem, system, tol, result)
    except Exception as error:
        return f"crash: {error!r}"
    if fault:
        return f"wrong: {fault}"
    return "right" if result.status in ("optimal", "infeasible") else "stalled"


def wrong_claim(problem, system, tol, result):
    """What is false in the result, or None."""
    trips, hops = np.flatnonzero(problem.demands).tolist(), np.ones(len(problem.arcs))
    lost = tuple(index for index in trips if distance(problem, index, hops) == math.inf)
    if lost or result.status == "infeasible":
        is_right = lost and (result.status, result.unroutable) == ("infeasible", lost)
        return None if is_right else f"{result.status}, and the pairs without a route are {lost}"
    referee = Referee(problem, system, result)
    if fault := referee.wrong_route():
        return fault
    times = problem.congestion.free_flow_time + referee.delays
    for name, found in ("arc_flows", referee.loads), ("travel_times", times):
        if not np.allclose(getattr(result, name), found, rtol=_ROUNDING, atol=0):
            return f"the paths give other {name}"
    if not math.isclose(result.objective, referee.objective, rel_tol=_ROUNDING):
        return f"the objective is {result.objective!r}, but the paths give {referee.objective!r}"
    if abs(result.relative_gap - referee.relative_gap) > _ROUNDING:
        return f"the relative gap is {referee.relative_gap!r}, not {result.relative_gap!r}"
    if result.success and max(referee.relative_gap, result.gap) > tol + _ROUNDING:
        return f"optimal at a relative gap of {referee.relative_gap!r}"
    # No flow is cheaper than a true bound, so try a better one.
    better = netflow.equilibrium(problem, system, tol=tol / 1000, max_iter=result.n_iter + 5)
    rival = Referee(problem, system, better)
    if not rival.wrong_route() and result.bound > rival.objective * (1 + _ROUNDING):
        return f"the bound {result.bound!r} passes a flow of {rival.objective!r}"
    return None
