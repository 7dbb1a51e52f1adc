import pickle
from dataclasses import replace

import numpy as np
import pytest

from stochastic import CVaR, Scenario, TwoStageProblem, solve
from stochastic._analysis import prices
from tests.generators.two_stage import generate, reference
from tests.generators.two_stage_models import newsvendor, supply

STEP = 1e-3


@pytest.fixture(params=["whole", "again whole", "again by cuts"])
def strategy(request, monkeypatch):
    """Each way in which a result comes by its prices."""
    if request.param == "again by cuts":
        monkeypatch.setattr(prices, "_QUICK_WHOLE", 0)
    return "whole" if request.param == "whole" else "decompose"


def assert_are_slopes(found, cost, data, field, places):
    """At a kink a price lies between the slopes on the two sides."""
    middle = cost(data)
    for place in places:
        step = np.zeros(found.shape)
        step[place] = STEP
        for sign in (-1, 1):
            moved = cost(replace(data, **{field: getattr(data, field) + sign * step}))
            assert moved >= middle + sign * STEP * found[place] - 1e-7 * (1 + abs(middle)) * STEP


@pytest.mark.parametrize(
    "model", [newsvendor(4, 9, 0), supply(4, 2, 3, 5, 0)], ids=["one", "parts"]
)
def test_prices_are_the_slopes_of_the_optimum(model, strategy):
    def cost(each):
        return reference(each.whole())[1]

    result = solve(model.problem(), strategy=strategy)
    table = result.recourse_prices()
    assert table.any()
    assert np.array_equal(result.recourse_prices(2), table[2])
    assert_are_slopes(result.first_stage_prices, cost, model, "b", range(len(model.b)))
    assert_are_slopes(table, cost, model, "h", [(2, row) for row in range(table.shape[1])])


@pytest.mark.parametrize(("seed", "risk"), [(11, None), (10, CVaR(0.5, 0.5))])
def test_prices_of_a_maximisation_with_rays_or_risk(seed, risk, strategy):
    def cost(each):
        return reference(each.equivalent(risk))[1]

    data = generate(seed)
    result = solve(data.problem(maximize=True), risk=risk, strategy=strategy)
    places = [(0, row) for row in range(data.h.shape[1])]
    assert_are_slopes(-result.first_stage_prices, cost, data, "b", range(len(data.b)))
    assert_are_slopes(-result.recourse_prices(), cost, data, "h", places)


@pytest.mark.parametrize("y_integer", [False, [True, False]])
def test_integer_columns_are_held_fixed(y_integer):
    """Crates of 4 cost 4 now or 13 later, and loose units 3: one crate, and 1.5 units if needed."""
    problem = TwoStageProblem(
        c=[4], q=[13, 3], T=[[4]], W=[[4, 1]], h=[0], second_sense=">=",
        scenarios=[Scenario(0.5, h=[3]), Scenario(0.5, h=[5.5])],
        x_integer=True, y_integer=y_integer,
    )  # fmt: skip
    result = pickle.loads(pickle.dumps(solve(problem)))
    assert result.recourse().tolist() == [[0, 0], [0, 1.5]]
    assert result.recourse_prices().ravel() == pytest.approx([0, 1.5])


def test_prices_need_an_optimum_and_a_scenario(shop):
    with pytest.raises(ValueError, match="need an optimum"):
        solve(shop, time_limit=0).recourse_prices(0)
    with pytest.raises(IndexError, match="from 0 to 3"):
        solve(shop).recourse_prices(4)
