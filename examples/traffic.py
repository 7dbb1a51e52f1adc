"""Braess's paradox: a new road slows everybody down, and a toll on it undoes the harm."""

import netflow

roads = [("home", "east"), ("east", "work"), ("home", "west"), ("west", "work"), ("east", "west")]
minutes = [1, 45, 45, 1, 0]
curve = netflow.BPR(b=[1, 0, 0, 1, 0], power=1, free_flow_time=minutes)

for name, toll in ("closed", float("inf")), ("free", 0), ("tolled", 25):
    costs = [*minutes[:-1], toll]
    problem = netflow.FlowProblem(roads, costs, 100, [("home", "work")], 4000, congestion=curve)
    result = netflow.equilibrium(problem, tol=1e-9)
    trip = result.travel_times @ result.arc_flows / 4000
    print(f"short cut {name}: {result.arc_flows[-1]:.0f} cars take it, a trip lasts {trip:.0f} min")

best = netflow.equilibrium(problem, system=True)
print(f"no plan beats {best.bound / 4000:.1f} min")
