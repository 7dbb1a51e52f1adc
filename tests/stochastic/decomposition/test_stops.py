import time

import pytest

from stochastic import CVaR, evaluate, solve
from stochastic._pricing.chunk import Chunk
from stochastic._strategies import whole
from tests.generators.two_stage_models import newsvendor


@pytest.fixture(scope="module")
def problem():
    return newsvendor(12, 300, 0).problem()


def assert_has_a_priced_x(result):
    assert evaluate(result.problem, result.x).mean() == pytest.approx(result.objective)
    assert result.bound <= result.objective


@pytest.mark.parametrize("limit", [3.5, 8.5])
def test_a_time_limit_leaves_a_decision(problem, limit, monkeypatch):
    clock, price = [0.0], Chunk.price

    def in_a_second(self, *arguments, **options):
        answer = price(self, *arguments, **options)
        clock[0] += 1.0
        return answer

    monkeypatch.setattr(time, "monotonic", lambda: clock[0])
    monkeypatch.setattr(Chunk, "price", in_a_second)
    result = solve(problem, time_limit=limit)
    assert result.status == "time_limit"
    assert result.seconds <= 1.25 * limit + 1
    assert_has_a_priced_x(result)


@pytest.mark.parametrize("risk", [None, CVaR()])
@pytest.mark.parametrize("n_calls", [1, 6])
def test_ctrl_c_leaves_a_decision(problem, n_calls, risk, monkeypatch):
    calls, price = [], Chunk.price

    def interrupted_once(self, *arguments, **options):
        calls.append(None)
        if len(calls) == n_calls + 1:
            raise KeyboardInterrupt
        return price(self, *arguments, **options)

    monkeypatch.setattr(Chunk, "price", interrupted_once)
    result = solve(problem, risk=risk)
    assert result.status == "interrupted"
    assert result.objective >= evaluate(problem, result.x).mean() - 1e-6


@pytest.mark.parametrize(
    ("cause", "status"), [(KeyboardInterrupt, "interrupted"), (TimeoutError, "time_limit")]
)
def test_a_whole_model_that_is_stopped_leaves_a_decision(problem, cause, status, monkeypatch):
    def stopped(*_, **__):
        raise cause

    monkeypatch.setattr(whole, "solve_linear", stopped)
    result = solve(problem, strategy="whole")
    assert result.status == status
    assert_has_a_priced_x(result)
