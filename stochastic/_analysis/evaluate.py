"""The cost of a given first-stage decision, and the recourse that follows it."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from .._modelling.arrays import as_vector
from .._modelling.model import Model
from .._modelling.problem import TwoStageProblem
from .._modelling.scaling import scale
from .._pricing.chunk import start_workers
from .._pricing.first_stage import FirstStage
from .._pricing.recourse import Recourse
from .._pricing.scenario_lp import ScenarioLp

_GIVEN_TOL = 1e-4  # in scaled units; lets an x pass that was rounded to seven digits


def evaluate(
    problem: TwoStageProblem, x: Any, *, n_jobs: int | None = None, client: Any = None
) -> np.ndarray:
    """The total cost of both stages in every scenario, if the first-stage decision is `x`.

    Parameters
    ----------
    problem : TwoStageProblem
    x : array_like, or dict by name
        It must satisfy the first stage's constraints.
    n_jobs, client
        As in `solve`.

    Returns
    -------
    ndarray
        In the order of ``problem.probabilities``. A scenario without feasible recourse has the
        worst infinity.
    """
    scaling = scale(problem._model, problem.maximize)
    model = scaling.model
    scaled = _as_decision(problem, x) / scaling.units[: model.n_first]
    if not FirstStage(model).allows(scaled, _GIVEN_TOL):
        raise ValueError("x violates the first stage's constraints or bounds")
    first_cost = model.offset + model.costs[: model.n_first] @ scaled
    return scaling.cost * (first_cost + _recourse_costs(model, scaled, n_jobs, client))


def _recourse_costs(model: Model, x: np.ndarray, n_jobs: int | None, client: Any) -> np.ndarray:
    with start_workers(model, n_jobs, client) as workers:
        return np.concatenate(workers.call("costs", np.r_[1.0, x]))


def expected_cost(model: Model, x: np.ndarray, n_jobs: int | None, client: Any) -> float:
    """A scaled model's objective at x. Even an impossible scenario must have recourse."""
    costs, weights = _recourse_costs(model, x, n_jobs, client), model.probabilities()
    if np.isposinf(costs).any():
        return math.inf
    recourse = weights @ np.where(weights > 0, costs, 0.0)
    return float(model.offset + model.costs[: len(x)] @ x + recourse)


def recourse_decision(problem: TwoStageProblem, x: np.ndarray, scenario: int) -> np.ndarray:
    if not isinstance(scenario, int | np.integer) or not 0 <= scenario < problem.n_scenarios:
        raise IndexError(f"scenario must be from 0 to {problem.n_scenarios - 1}, not {scenario!r}")
    scaling = scale(problem._model, problem.maximize)
    lp, values = ScenarioLp(Recourse(scaling.model)), scaling.model.realize(np.array([scenario]))[1]
    costs, _ = lp.solve(np.r_[1.0, x / scaling.units[: len(x)]], values, math.inf)
    if not np.isfinite(costs[0]):
        raise ValueError(f"the recourse problem of scenario {scenario} has no optimum")
    return np.array(lp.highs.getSolution().col_value) * scaling.units[len(x) :]


def _as_decision(problem: TwoStageProblem, x: Any) -> np.ndarray:
    if isinstance(x, Mapping):
        if wrong := sorted(map(str, x.keys() ^ set(problem.x_names))):
            raise ValueError(f"x must have exactly the first stage's names: see {wrong[0]!r}")
        x = [x[name] for name in problem.x_names]
    return as_vector("x", x, len(problem.x_names))
