"""Scenarios that differ in their rows, their columns and their first-stage costs."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import Bounds, LinearConstraint, milp

from pdcgm_core import LinearModel, read_model, solve_linear
from stochastic import CVaR, evaluate, from_models, solve, value_of_information

N_FIRST = 2


def draw(seed):
    """Models of up to five further columns and four rows, in any order, and their chances."""
    random, models = np.random.default_rng(seed), []
    is_whole = random.random(7) < 0.5 * (seed % 3 == 0)
    is_whole[2] = False
    for _ in range(random.integers(2, 5)):
        columns = random.permutation(
            [0, 1, 2, *random.choice([3, 4, 5, 6], random.integers(4), False)]
        )
        rows = random.choice(4, random.integers(4), False)
        matrix = random.integers(-30, 30, (len(rows), len(columns))) / 10
        signs = random.choice([-1, 1], len(rows))
        matrix[:, columns == 2] = signs[:, None]  # at a price, this column meets every row
        limits = random.integers(-50, 50, len(rows)) / 10
        sense = -1 if seed % 2 else 1
        models.append(
            LinearModel(
                sense * np.where(columns == 2, 9, random.integers(-40, 40, len(columns)) / 10),
                matrix,
                np.where(signs > 0, limits, -np.inf),
                np.where(signs < 0, limits, np.inf),
                np.where(columns > 2, random.integers(-1, 2, len(columns)), 0),
                np.where(columns == 2, np.inf, 4),
                is_whole[columns],
                float(random.integers(-9, 9)),
                sense < 0,
                [f"row{row}" for row in rows],
                [f"x{k}" if k < N_FIRST else f"y{k}" for k in columns],
            )
        )
    return models, random.dirichlet(np.ones(len(models)))


def optimum(models, chances, risk=None, x=None):
    """The extensive form in SciPy, over x, the CVaR's threshold, the excesses and each y."""
    sign, weight, level = (
        (-1 if models[0].maximize else 1),
        *((risk.weight, risk.level) if risk else (0, 0)),
    )
    start = N_FIRST + 1 + len(models)
    width = start + sum(len(model.costs) - N_FIRST for model in models)
    costs, lower, upper, whole = (
        np.zeros(width),
        np.zeros(width),
        np.full(width, np.inf),
        np.zeros(width),
    )
    costs[N_FIRST], lower[N_FIRST], offset, rows = weight, -np.inf, 0.0, []
    for k, (model, chance) in enumerate(zip(models, chances, strict=True)):
        own = iter(range(start, width))
        places = [int(name[1]) if name[0] == "x" else next(own) for name in model.column_names]
        start += len(places) - N_FIRST
        spread = np.eye(width)[places]
        lower[places], upper[places], whole[places] = model.lower, model.upper, model.integer
        rows.append(LinearConstraint(model.matrix @ spread, model.row_lower, model.row_upper))
        total, excess = sign * model.costs @ spread, N_FIRST + 1 + k
        costs += (1 - weight) * chance * total
        offset += (1 - weight) * chance * sign * model.offset
        costs[excess] = weight * chance / (1 - level)
        total[[N_FIRST, excess]] = -1
        rows.append(LinearConstraint(total, ub=-sign * model.offset))
    if x is not None:
        lower[:N_FIRST] = upper[:N_FIRST] = x
    found = milp(
        costs,
        constraints=rows,
        bounds=Bounds(lower, upper),
        integrality=whole,
        options={"mip_rel_gap": 0},
    )
    return sign * (found.fun + offset)


def close(value):
    return approx(value, rel=3e-5, abs=3e-5)


@pytest.mark.parametrize("risk", [None, CVaR(0.7, 0.6)])
@pytest.mark.parametrize("seed", range(8))
def test_the_optimum_is_that_of_the_extensive_form(seed, risk):
    models, chances = draw(seed)
    problem, best = from_models(models, "x*", chances), optimum(models, chances, risk)
    for strategy in "whole", "decompose":
        result = solve(problem, risk=risk, strategy=strategy)
        assert (result.status, result.objective) == ("optimal", close(best))
    x = [result.x_by_name[name] for name in ("x0", "x1")]
    costs = [optimum([model], [1], x=x) for model in models]
    assert evaluate(problem, result.x) == close(costs)
    for k, model in enumerate(models):
        values = result.x_by_name | dict(zip(problem.y_names, result.recourse(k), strict=True))
        own = [values.pop(name) for name in model.column_names]
        assert model.offset + model.costs @ own == close(costs[k])
        assert not any(values.values())
    assert result.recourse_prices().shape == (len(models), len(problem.second_row_names))
    foreseen = [replace(models[0], costs=0, offset=optimum([each], [1])) for each in models]
    assert value_of_information(result).wait_and_see == close(optimum(foreseen, chances, risk))


def upkeep(cost, need=10):
    names = {"row_names": ["need"], "column_names": ["order", "short"]}
    return LinearModel([cost, 5], [[1, 1]], need, **names)


def test_a_varying_first_stage_cost_shows_no_further_row_or_column(tmp_path):
    problem = from_models([upkeep(1, 10), upkeep(5, 20)], "order")
    assert (problem.y_names, problem.second_row_names) == (("short",), ("need",))
    result = solve(problem)
    assert result.objective == approx(3 * 10 + 0.5 * 5 * 10)
    assert result.recourse().tolist() == [[0], [10]]
    assert result.recourse_prices() == approx(np.array([[0.5], [2.5]]))
    assert value_of_information(result).mean_plan == approx(3 * 15 + 0.5 * 5 * 5)
    problem.write_mps(tmp_path / "all.mps")
    assert solve_linear(read_model(tmp_path / "all.mps")).objective == approx(55)


def test_a_decision_that_one_model_lacks_is_named():
    idle = LinearModel([5], [[1]], 10, row_names=["need"], column_names=["short"])
    with pytest.warns(UserWarning, match=r"models\[0\] lacks the first-stage column 'order'"):
        problem = from_models([idle, replace(upkeep(3), upper=[6, np.inf])], "order")
    assert solve(problem).objective == approx(0.5 * 50 + 0.5 * (3 * 6 + 5 * 4))
