"""Vehicle routing with time windows: from the data to a drawn plan, with a labelling oracle."""

import heapq
from typing import NamedTuple

import matplotlib.pyplot as plt
import numpy as np

import pdcgm_core as core

# 1. The data. Place 0 is the depot. Minutes are whole, and so is every route's cost.

N_CUSTOMERS, N_VANS, CAPACITY, UNLOADING = 30, 8, 30, 10
rng = np.random.default_rng(2)
places = np.vstack([[50, 50], rng.uniform(0, 100, (N_CUSTOMERS, 2))])
minutes = np.ceil(np.linalg.norm(places[:, None] - places, axis=2)).tolist()
parcels = [0, *rng.integers(2, 10, N_CUSTOMERS).tolist()]
opens = [0, *rng.integers(20, 240, N_CUSTOMERS).tolist()]
closes = [np.inf, *(start + 60 for start in opens[1:])]

# 2. The master. A column is a route, a row says that a customer is on exactly one, and the vans
# are identical copies of one block.

master = core.Master(np.ones(N_CUSTOMERS), np.ones(N_CUSTOMERS), multiplicity=[N_VANS])


def as_column(stops):
    cost = sum(minutes[a][b] for a, b in zip((0, *stops), (*stops, 0), strict=True))
    return core.Column(cost, np.isin(range(1, N_CUSTOMERS + 1), stops), payload=stops)


# 3. The oracle. A label is a route so far. Each is extended to every customer that it can still
# serve, unless another label at the same customer is at least as good in every respect.


class Label(NamedTuple):
    clock: float
    cost: float  # the minutes driven, less the prices of the customers served
    load: int
    stops: tuple
    reachable: frozenset  # the customers that it has not served, and still could

    def beats(self, other):
        is_ahead = self.clock <= other.clock and self.cost <= other.cost
        return is_ahead and self.load <= other.load and self.reachable >= other.reachable


def new_label(clock, cost, load, stops, customers):
    drives = minutes[stops[-1] if stops else 0]
    in_time = (each for each in customers if clock + drives[each] <= closes[each])
    reachable = frozenset(each for each in in_time if load + parcels[each] <= CAPACITY)
    return Label(clock, cost, load, stops, reachable)


def best_routes(duals):
    """The routes of least reduced cost. The empty one is a van that stays at home."""
    prices = [0.0, *duals.tolist()]
    # A detour never saves time, so a customer whose price is not positive is not worth a visit.
    worthwhile = [each for each, price in enumerate(prices) if price > 0]
    waiting, kept, routes = [new_label(0, 0.0, 0, (), worthwhile)], [[] for _ in places], []
    while waiting:
        label = heapq.heappop(waiting)
        here = label.stops[-1] if label.stops else 0
        if any(other.beats(label) for other in kept[here]):
            continue
        kept[here].append(label)
        routes.append((label.cost + minutes[here][0], label.stops))
        for there in label.reachable:
            clock = max(label.clock + minutes[here][there], opens[there]) + UNLOADING
            cost = label.cost + minutes[here][there] - prices[there]
            load, stops = label.load + parcels[there], (*label.stops, there)
            heapq.heappush(waiting, new_label(clock, cost, load, stops, label.reachable - {there}))
    return [as_column(stops) for _, stops in heapq.nsmallest(N_CUSTOMERS, routes)] + [as_column(())]


# 4. The drawing.


def draw(plan):
    """Each van's route, with its arrows in the order of the stops. Returns the figure."""
    figure, ax = plt.subplots(figsize=(7.5, 5), layout="constrained")
    for van, route in enumerate(route for route, _ in plan.used() if route.payload):
        path = places[[0, *route.payload, 0]]
        load = sum(parcels[each] for each in route.payload)
        label = f"{route.cost:.0f} min, {load} parcels"
        ax.plot(*path.T, "o-", color=f"C{van}", markersize=5, label=label)
        middles, steps = (path[1:] + path[:-1]) / 2, np.diff(path, axis=0)
        for middle, step in zip(middles, steps, strict=True):
            arrow = {"arrowstyle": "-|>", "color": f"C{van}"}
            ax.annotate("", middle + step / 100, middle, arrowprops=arrow)
    ax.plot(*places[0], "ks", markersize=9, label="depot")
    title = f"{plan.objective:.0f} minutes of driving; no plan needs fewer than {plan.bound:.0f}"
    ax.set(title=title, aspect="equal", xticks=[], yticks=[])
    figure.legend(loc="outside right center", frameon=False)
    return figure


if __name__ == "__main__":
    # 5. The bound, from fractions of routes, and then a dive to whole ones.
    relaxed = core.solve(master, best_routes)
    plan = core.solve_integer(master, relaxed, oracle=best_routes, integral_costs=True)
    print(f"bound {relaxed.bound:.1f}, plan {plan.objective:.0f} ({plan.status}, by {plan.stage})")
    for route, vans in plan.used():
        print(f"{vans:.0f} x {route.cost:3.0f} min: {route.payload or 'stays at home'}")
    draw(plan).savefig("routes.png", dpi=90)
