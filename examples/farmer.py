"""Birge and Louveaux's farmer: what to plant on 500 acres before the yields are known."""

import numpy as np

import stochastic

CROPS = ["wheat", "corn", "beets"]
TRADES = ["buy wheat", "buy corn", "sell wheat", "sell corn", "sell beets", "sell excess beets"]
YIELDS = np.diag([2.5, 3.0, 20.0])  # tons an acre
WEATHER = {"good": 1.2, "average": 1.0, "bad": 0.8}

problem = stochastic.TwoStageProblem(
    c=[150, 230, 260],
    A=[[1, 1, 1]],
    b=[500],
    first_sense="<=",
    q=[238, 210, -170, -150, -36, -10],
    # Harvest plus purchases minus sales must cover what the cattle eat.
    T=YIELDS,
    W=[[1, 0, -1, 0, 0, 0], [0, 1, 0, -1, 0, 0], [0, 0, 0, 0, -1, -1]],
    h=[200, 240, 0],
    second_sense=">=",
    y_bounds=(0, [None, None, None, None, 6000, None]),  # the quota on beets
    scenarios=[stochastic.Scenario(1 / 3, T=share * YIELDS) for share in WEATHER.values()],
    x_names=CROPS,
    y_names=TRADES,
)
result = stochastic.solve(problem)

print(f"{result.status} after {result.n_iter} iterations: expected profit {-result.objective:,.0f}")
print(
    "plant", ", ".join(f"{acres:.0f} acres of {crop}" for crop, acres in result.x_by_name.items())
)
costs = stochastic.evaluate(problem, result.x)
for scenario, weather in enumerate(WEATHER):
    tons = zip(TRADES, result.recourse(scenario), strict=True)
    trades = ", ".join(f"{trade} {amount:,.0f} t" for trade, amount in tons if amount > 0.5)
    print(f"{weather} weather: profit {-costs[scenario]:,.0f}; {trades}")
value = stochastic.value_of_information(result)
print(
    f"a perfect forecast is worth {value.evpi:,.0f}; planning for the mean loses {value.vss:,.0f}"
)
