import itertools

import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, milp

import stochastic
from stochastic import CVaR, ScenarioTable, TwoStageProblem, evaluate, solve
from tests.generators.two_stage import generate


def depots(seed, shortage=True, **changes):
    """Open some of five depots, and serve four markets from them or fall short."""
    random = np.random.default_rng(seed)
    leaves, arrives = np.kron(np.eye(5), np.ones(4)), np.tile(np.eye(4), 5)
    arrays = {
        "c": random.uniform(20, 60, 5),
        "q": np.r_[random.uniform(1, 6, 20), np.full(4, 15)],
        "T": np.eye(9, 5) * random.uniform(8, 20, 5),
        "W": np.block([[-leaves, np.zeros((5, 4))], [arrives, shortage * np.eye(4)]]),
        "h": np.zeros(9),
        "scenarios": ScenarioTable(h=np.c_[np.zeros((12, 5)), random.uniform(0, 10, (12, 4))]),
    }
    return TwoStageProblem(**arrays | changes, second_sense=">=", x_bounds=(0, 1), x_integer=True)


@pytest.mark.parametrize("shortage", [True, False])
@pytest.mark.parametrize("seed", range(2))
def test_a_binary_first_stage_matches_enumeration(seed, shortage):
    problem = depots(seed, shortage)
    costs = {x: evaluate(problem, x).mean() for x in itertools.product([0, 1], repeat=5)}
    best, result = min(costs, key=costs.get), solve(problem)
    assert (result.status, result.strategy) == ("optimal", "decompose")
    assert tuple(result.x) == best
    assert result.objective == pytest.approx(costs[best])
    assert solve(problem.relaxed()).objective < result.bound <= costs[best] + 1e-9


@pytest.mark.parametrize("risk", [None, CVaR(0.5, 0.5)])
@pytest.mark.parametrize("in_recourse", [False, True])
@pytest.mark.parametrize("seed", [10, 90, 100])
def test_mixed_columns_match_the_whole_model(seed, in_recourse, risk):
    data = generate(seed)
    data.x_integer = np.arange(len(data.c)) % 2 == 0
    data.y_integer = in_recourse * (np.arange(data.q.shape[1]) == 0)
    lp = data.equivalent(risk)
    truth = milp(
        lp.costs,
        integrality=lp.integer,
        bounds=Bounds(lp.lower, lp.upper),
        constraints=LinearConstraint(lp.matrix, lp.row_lower, lp.row_upper),
        options={"mip_rel_gap": 1e-9},
    )
    result = solve(data.problem(), risk=risk)
    assert result.strategy == ("whole" if in_recourse else "decompose")
    assert result.objective == pytest.approx(truth.fun, rel=1e-5)
    assert not (result.x[data.x_integer] % 1).any()
    assert not (result.recourse()[:, data.y_integer] % 1).any()


def test_a_feasible_relaxation_without_a_whole_point():
    assert solve(depots(0, A=[[2] * 5], b=[3]).relaxed()).success
    assert solve(depots(0, A=[[2] * 5], b=[3])).status == "infeasible"


def test_an_early_stop_gives_a_whole_point():
    result = solve(depots(0), max_iter=2)
    assert result.status == "iteration_limit"
    assert evaluate(result.problem, result.x).mean() == pytest.approx(result.objective)


def test_evaluate_refuses_a_fraction():
    with pytest.raises(ValueError, match="integrality"):
        evaluate(depots(0), [0.5, 1, 1, 1, 1])


def test_smps_integer_columns_are_kept_unless_relaxed(files, tmp_path):
    for file in files.glob("shop.*"):
        (tmp_path / file.name).write_text(file.read_text().replace("UP BND", "UI BND"))
    assert solve(stochastic.read_smps(tmp_path)).strategy == "whole"
    assert solve(stochastic.read_smps(tmp_path, relax=True)).strategy == "decompose"
