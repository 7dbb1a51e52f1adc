"""Which depots to open before demand is known: integer columns, a table of scenarios and CVaR."""

import numpy as np

import stochastic

DEPOTS, MARKETS, YEARS = 6, 10, 200
CAPACITY, RENT, PENALTY = 45, 150, 25  # a depot's, and the cost of a unit that is not delivered

random = np.random.default_rng(0)
distances = np.linalg.norm(random.random((DEPOTS, 1, 2)) - random.random((MARKETS, 2)), axis=2)
demands = 10 * random.lognormal(0, 0.3, (YEARS, 1)) * random.lognormal(0, 0.2, (YEARS, MARKETS))

# y holds the shipments from each depot to each market, and then each market's shortfall.
leaving = np.kron(np.eye(DEPOTS), np.ones(MARKETS))
arriving = np.tile(np.eye(MARKETS), DEPOTS)
problem = stochastic.TwoStageProblem(
    c=np.full(DEPOTS, RENT),
    x_bounds=(0, 1),
    x_integer=True,
    q=np.r_[10 * distances.ravel(), np.full(MARKETS, PENALTY)],
    T=CAPACITY * np.eye(DEPOTS + MARKETS, DEPOTS),
    W=np.block([[-leaving, np.zeros((DEPOTS, MARKETS))], [arriving, np.eye(MARKETS)]]),
    h=np.zeros(DEPOTS + MARKETS),
    second_sense=">=",
    scenarios=stochastic.ScenarioTable(h=np.c_[np.zeros((YEARS, DEPOTS)), demands]),
)

for attitude, risk in {"neutral": None, "averse": stochastic.CVaR(level=0.9, weight=0.7)}.items():
    result = stochastic.solve(problem, risk=risk)
    costs = stochastic.evaluate(problem, result.x)
    print(
        f"risk-{attitude}: open depots {np.flatnonzero(result.x).tolist()}, "
        f"at a mean cost of {costs.mean():,.0f} and a worst of {costs.max():,.0f}"
    )
