"""Classic column generation problems with cheap oracles, and the textbook loop."""

import time
from collections.abc import Callable
from dataclasses import dataclass

import highspy
import numpy as np
from numba import njit

import pdcgm_core as core


@dataclass(frozen=True)
class Model:
    """A master to minimise, and its exact pricing.

    ``price(duals)`` gives costs, coefficients (a line for each column) and blocks, with the best
    column of every block among them. `penalty` exceeds the optimal duals; only `textbook` uses it.
    """

    row_lower: np.ndarray
    row_upper: np.ndarray
    multiplicity: tuple[int, ...]
    price: Callable[[np.ndarray], tuple[np.ndarray, np.ndarray, np.ndarray]]
    penalty: float

    def master(self):
        return core.Master(self.row_lower, self.row_upper, multiplicity=self.multiplicity)

    def oracle(self, duals):
        costs, coefficients, blocks = self.price(duals)
        return core.Columns(costs, coefficients.T, blocks)


def cutting_stock(seed, n_widths=100, roll=1000):
    """Meet the demand for each width with the fewest rolls. No convexity row."""
    rng = np.random.default_rng(seed)
    widths = rng.choice(np.arange(roll // 20, roll // 2), n_widths, replace=False)
    demands = rng.integers(1, 100, n_widths).astype(float)

    def price(duals):
        return np.ones(1), _unbounded_knapsack(duals, widths, roll)[None], np.zeros(1, int)

    return Model(demands, np.full(n_widths, np.inf), (), price, penalty=2.0)


def bin_packing(seed, n_items=120, capacity=150):
    """Cover items of sizes 20 to 100 with the fewest bins. No convexity row."""
    sizes = np.random.default_rng(seed).integers(20, 101, n_items)

    def price(duals):
        return np.ones(1), _knapsack(duals, sizes, capacity)[None], np.zeros(1, int)

    return Model(np.ones(n_items), np.full(n_items, np.inf), (), price, penalty=2.0)


def generalised_assignment(seed, n_agents=10, n_jobs=100):
    """Give each job to exactly one agent, within the agents' capacities. A block for each agent."""
    rng = np.random.default_rng(seed)
    loads = rng.integers(5, 26, (n_agents, n_jobs))
    costs = rng.integers(10, 51, (n_agents, n_jobs)).astype(float)
    capacities = (0.8 * loads.sum(axis=1) / n_agents).astype(int)

    def price(duals):
        jobs = np.array(list(map(_knapsack, duals - costs, loads, capacities)))
        return (costs * jobs).sum(axis=1), jobs, np.arange(n_agents)

    return Model(np.ones(n_jobs), np.ones(n_jobs), (1,) * n_agents, price, penalty=200.0)


def lot_sizing(seed, n_items=100, n_periods=30):
    """Plan lots, with set-up costs and times, on one machine. A block for each item."""
    rng = np.random.default_rng(seed)
    demands = rng.integers(20, 181, (n_items, n_periods)).astype(float)
    setup_costs, holding_costs = rng.uniform(200, 1000, n_items), rng.uniform(1, 5, n_items)
    setup_times = rng.uniform(10, 50, n_items)
    capacity = demands.sum(axis=0).max() + setup_times.sum()  # enough to hold no stock

    def price(duals):
        plans = _wagner_whitin(-duals, demands, setup_costs, holding_costs, setup_times)
        return *plans, np.arange(n_items)

    limits = np.full(n_periods, -np.inf), np.full(n_periods, capacity)
    return Model(*limits, (1,) * n_items, price, penalty=100.0)


def vehicle_routing(seed, n_customers=60, capacity=60):
    """Visit each customer once, on q-routes. One block of identical vehicles, which may idle."""
    rng = np.random.default_rng(seed)
    places = np.vstack([rng.uniform(0, 100, (n_customers, 2)), [50, 50]])  # the depot is last
    distances = np.ceil(np.linalg.norm(places[:, None] - places, axis=2))
    demands = rng.integers(1, 11, n_customers)
    n_vehicles = int(demands.sum() // capacity) + 2

    def price(duals):
        costs, visits = _q_routes(duals, distances, demands, capacity)
        return costs, visits, np.zeros(len(costs), int)

    return Model(np.ones(n_customers), np.ones(n_customers), (n_vehicles,), price, penalty=300.0)


@njit
def _unbounded_knapsack(values, sizes, capacity):
    """How often the most valuable packing holds each item."""
    best, last = np.zeros(capacity + 1), np.full(capacity + 1, -1)
    for item in np.flatnonzero(values > 0):
        for room in range(sizes[item], capacity + 1):
            value = best[room - sizes[item]] + values[item]
            if value > best[room]:
                best[room], last[room] = value, item
    counts, room = np.zeros(len(values)), capacity
    while last[room] >= 0:
        counts[last[room]] += 1
        room -= sizes[last[room]]
    return counts


@njit
def _knapsack(values, sizes, capacity):
    """Whether the most valuable packing holds each item."""
    best, takes = np.zeros(capacity + 1), np.zeros((len(values), capacity + 1), np.bool_)
    for item in np.flatnonzero(values > 0):
        for room in range(capacity, sizes[item] - 1, -1):
            value = best[room - sizes[item]] + values[item]
            if value > best[room]:
                best[room], takes[item, room] = value, True
    chosen, room = np.zeros(len(values)), capacity
    for item in range(len(values) - 1, -1, -1):
        if takes[item, room]:
            chosen[item] = 1
            room -= sizes[item]
    return chosen


@njit
def _wagner_whitin(time_prices, demands, setup_costs, holding_costs, setup_times):
    """The cost and the machine time by period of each item's cheapest plan."""
    n_items, n_periods = demands.shape
    costs, times = np.zeros(n_items), np.zeros((n_items, n_periods))
    for item in range(n_items):
        best, lots = np.full(n_periods + 1, np.inf), [(0, 0.0, 0.0)] * (n_periods + 1)
        best[0] = 0.0
        for start in range(n_periods):
            cost, used = setup_costs[item], setup_times[item]
            for period in range(start, n_periods):
                cost += holding_costs[item] * (period - start) * demands[item, period]
                used += demands[item, period]
                value = best[start] + cost + time_prices[start] * used
                if value < best[period + 1]:
                    best[period + 1], lots[period + 1] = value, (start, cost, used)
        start = n_periods
        while start:
            start, cost, used = lots[start]
            costs[item] += cost
            times[item, start] = used
    return costs, times


@njit
def _q_routes(duals, distances, demands, capacity):
    """The length and the visits of the best q-route that ends at each customer, and of no route."""
    depot = len(duals)
    best = np.full((capacity + 1, depot), np.inf)  # by load and last customer
    before = np.full((capacity + 1, depot), depot)
    for load in range(1, capacity + 1):
        for last in np.flatnonzero(demands <= load):
            earlier, value = best[load - demands[last]], distances[depot, last]
            for other in range(depot):
                if other != last and earlier[other] + distances[last, other] < value:
                    value, before[load, last] = earlier[other] + distances[last, other], other
            best[load, last] = value - duals[last]
    lengths, visits = np.zeros(depot + 1), np.zeros((depot + 1, depot))
    for route in range(depot):
        load, here = capacity, route
        lengths[route] = distances[here, depot]
        while here != depot:
            visits[route, here] += 1
            lengths[route] += distances[here, before[load, here]]
            load, here = load - demands[here], before[load, here]
    return lengths, visits


def textbook(model):
    """The objective, oracle calls and seconds of plain column generation on a warm simplex."""
    start, n_rows = time.perf_counter(), len(model.row_lower)
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("simplex_strategy", 4)  # primal: new columns leave the basis feasible
    lower = np.r_[model.row_lower, model.multiplicity]
    upper = np.r_[model.row_upper, model.multiplicity]
    highs.addRows(len(lower), lower, upper, 0, [], [], [])
    convexity = np.eye(len(model.multiplicity) or 1, len(model.multiplicity))

    def add(costs, entries):
        count, (owners, rows) = len(costs), entries.nonzero()
        matrix = len(rows), owners.searchsorted(np.arange(count)), rows, entries[owners, rows]
        highs.addCols(count, costs, np.zeros(count), np.full(count, np.inf), *matrix)

    # Artificial columns make the linking rows feasible, and the first call the convexity rows.
    add(np.full(n_rows, model.penalty), np.diag(np.where(lower > 0, 1.0, -1.0))[:n_rows])
    duals, calls = np.r_[np.zeros(n_rows), np.full(len(model.multiplicity), 1e30)], 0
    while True:
        costs, coefficients, blocks = model.price(duals[:n_rows])
        entries, calls = np.hstack([coefficients, convexity[blocks]]), calls + 1
        attractive = costs - entries @ duals < -1e-6
        if calls > 1 and not attractive.any():
            break
        add(costs[attractive], entries[attractive])
        highs.run()
        duals = np.array(highs.getSolution().row_dual)
    if max(highs.getSolution().col_value[:n_rows]) > 1e-7:
        raise ValueError("the model is infeasible, or its penalty is too small")
    return highs.getObjectiveValue(), calls, time.perf_counter() - start


SUITE = {
    "cutting_stock": lambda seed: cutting_stock(seed, n_widths=150),
    "bin_packing": lambda seed: bin_packing(seed, n_items=250),
    "assignment_few_agents": lambda seed: generalised_assignment(seed, n_agents=5, n_jobs=80),
    "assignment_many_agents": lambda seed: generalised_assignment(seed, n_agents=20, n_jobs=160),
    "lot_sizing": lambda seed: lot_sizing(seed, n_items=1000, n_periods=50),
    "vehicle_routing": lambda seed: vehicle_routing(seed, n_customers=80),
}
