import numpy as np
import pytest

import stochastic
from stochastic import CVaR, solve
from stochastic._recourse.scenario_lp import ScenarioLp
from tests.generators.two_stage import generate, reference
from tests.generators.two_stage_models import newsvendor


@pytest.mark.parametrize("strategy", ["decompose", "whole"])
@pytest.mark.parametrize(
    ("seed", "risk", "maximize"),
    [
        (10, CVaR(), False),
        (11, CVaR(0.6, 0.3), True),
        (18, CVaR(0.8, 1.0), False),
        (20, CVaR(0.0, 0.7), True),
        (27, CVaR(0.9, 0.0), False),
    ],
)
def test_cvar_agrees_with_the_whole_model(seed, risk, maximize, strategy):
    data = generate(seed)
    optimum = reference(data.equivalent(risk))[1]
    result = solve(data.problem(maximize), risk=risk, strategy=strategy)
    assert (result.status, result.strategy) == ("optimal", strategy)
    assert result.objective == pytest.approx(-optimum if maximize else optimum, rel=1e-5)


def test_the_pool_works_under_cvar(monkeypatch):
    counts, original = [], ScenarioLp.solve

    def counted(self, point, values, *rest):
        counts.append(len(values))
        return original(self, point, values, *rest)

    monkeypatch.setattr(ScenarioLp, "solve", counted)
    result = solve(newsvendor(4, 1000, 0).problem(), risk=CVaR(0.9, 0.5))
    assert (result.status, result.strategy) == ("optimal", "decompose")
    assert sum(counts) < 1000 * result.n_iter / 5
    costs = np.sort(stochastic.evaluate(result.problem, result.x))
    assert result.objective == pytest.approx((costs.mean() + costs[-100:].mean()) / 2)


@pytest.mark.parametrize("fields", [{"level": 1}, {"level": 95}, {"weight": -0.1}, {"weight": "1"}])
def test_bad_risks_are_refused_by_name(fields):
    with pytest.raises(ValueError, match=next(iter(fields))):
        CVaR(**fields)
