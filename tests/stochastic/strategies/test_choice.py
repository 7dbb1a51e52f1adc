import numpy as np
import pytest

from stochastic import evaluate, solve
from stochastic._strategies import choice
from tests.generators.two_stage import reference
from tests.generators.two_stage_models import blending, energy, newsvendor, portfolio, supply

SMALL = {
    "newsvendor": lambda: newsvendor(12, 30, 0),
    "energy": lambda: energy(6, 24, 4, 0),
    "supply": lambda: supply(6, 4, 8, 10, 0),
    "blending": lambda: blending(30, 8, 5, 0),
    "portfolio": lambda: portfolio(5, 600, 0),
}


@pytest.fixture
def wide(monkeypatch):
    """Three scenarios under 40 first-stage columns, in a model that does not count as a trifle."""
    monkeypatch.setattr(choice, "_TRIFLING", 0)
    return newsvendor(40, 3, 0).problem()


@pytest.mark.parametrize("name", SMALL)
@pytest.mark.parametrize("strategy", ["decompose", "whole"])
def test_both_strategies_reach_the_optimum(name, strategy):
    model = SMALL[name]()
    result, optimum = solve(model.problem(), strategy=strategy), reference(model.whole())[1]
    assert (result.status, result.strategy) == ("optimal", strategy)
    assert result.objective == pytest.approx(optimum, rel=1e-5)
    assert result.bound <= optimum + 1e-9 * abs(optimum)
    assert evaluate(result.problem, result.x).mean() == pytest.approx(result.objective, rel=1e-8)
    y = result.recourse()
    assert model.whole().costs @ np.r_[result.x, y.ravel()] == pytest.approx(result.objective)


def test_a_wide_first_stage_with_few_scenarios_is_solved_whole(wide):
    result = solve(wide)
    assert (result.status, result.strategy, result.n_iter) == ("optimal", "whole", 0)


@pytest.mark.parametrize(
    "option",
    [
        {"method": "pdcgm"},
        {"oracle": "auto"},
        {"groups": 3},
        {"max_iter": 99},
        {"callback": lambda step: False},
    ],
    ids=lambda option: next(iter(option)),
)
def test_naming_an_option_of_the_loop_asks_for_decomposition(wide, option):
    assert solve(wide, tol=0.1, **option).strategy == "decompose"


def test_too_little_headway_changes_the_course(monkeypatch):
    monkeypatch.setattr(choice, "_LEAST_PATIENCE", 0.02)
    model = newsvendor(40, 3, 0)
    result = solve(model.problem())
    assert (result.status, result.strategy) == ("optimal", "whole")
    assert result.n_iter > 0
    assert result.objective == pytest.approx(reference(model.whole())[1])


def test_cutting_each_part_saves_most_iterations():
    problem = supply(5, 8, 6, 4, 0).problem()
    split = solve(problem, strategy="decompose")
    assert split.success
    assert solve(problem, groups=1, max_iter=3 * split.n_iter).status == "iteration_limit"


def test_an_unknown_strategy_is_refused(shop):
    with pytest.raises(ValueError, match="strategy must be one of auto, decompose, whole"):
        solve(shop, strategy="benders")
