"""Route random traffic through a generated street grid that cannot carry all of it."""

import networkx as nx
import numpy as np

import netflow

rng = np.random.default_rng(0)
streets = nx.grid_2d_graph(8, 8)
for *_, street in streets.edges(data=True):
    street.update(weight=rng.uniform(1, 3), capacity=rng.uniform(40, 90))
corners = list(streets)
trips = [(corners[a], corners[b], 4.0) for a, b in rng.integers(len(corners), size=(300, 2))]
problem = netflow.from_networkx(streets, trips)
print(problem)

result = netflow.solve(problem)
print(f"all trips: {result.status}: {result.message}")

scale = netflow.max_concurrent_flow(problem).objective
print(f"at most {scale:.1%} of every trip fits")

result = netflow.solve(problem.scaled(0.95 * scale))
print(f"a little below that: {result.status}, cost {result.objective:.1f}, gap {result.gap:.0e}")
dearest = int(result.arc_prices.argmax())
print(
    f"a unit more capacity on {problem.arcs[dearest]} would save {result.arc_prices[dearest]:.2f}; "
    f"{len(result.commodities_on(dearest))} trips use that street"
)
