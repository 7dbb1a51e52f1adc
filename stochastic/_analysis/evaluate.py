"""The cost of a given first-stage decision, and the recourse that follows it."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from pdcgm_core import Axis

from .._modelling.arrays import as_vector
from .._modelling.equivalent import first_stage
from .._modelling.problem import TwoStageProblem
from .._modelling.scaling import Scaling, scale
from .._pricing.chunk import start_workers
from .._pricing.costs import as_point, stage_costs
from .._recourse.second_stage import Recourse

_GIVEN_SHARE = 1e-6  # of a row's limit and terms; lets an x pass that was rounded to seven digits
# What other solvers leave of a zero. It must be small in the user's units and in the scaled ones.
_GIVEN_NOISE, _SCALED_NOISE = 1e-6, 1e-4


def evaluate(
    problem: TwoStageProblem, x: Any, *, n_jobs: int | None = None, client: Any = None
) -> np.ndarray:
    """The total cost of both stages in every scenario, if the first-stage decision is `x`.

    Parameters
    ----------
    problem : TwoStageProblem
    x : array_like, or dict or Series by name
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
    first, costs = stage_costs(
        scaling, _allowed(problem, scaling, _as_decision(problem, x)), n_jobs, client
    )
    return scaling.cost * (first + costs)


def recourse_decisions(problem: TwoStageProblem, x: np.ndarray, chosen: np.ndarray) -> np.ndarray:
    """The best y after x in the chosen scenarios, with NaN where there is none."""
    scaling = scale(problem._model, problem.maximize)
    model = scaling.model.with_scenarios(*scaling.model.realize(chosen))
    with start_workers(model, None, None) as workers:
        y = np.vstack(workers.call("decisions", as_point(scaling, x)))
    return y * scaling.units[len(x) :] + 0.0


def improved(
    problem: TwoStageProblem, x: np.ndarray, chosen: np.ndarray, known: np.ndarray
) -> np.ndarray:
    """The same, but the `known` feasible y stay where they cost no more."""
    model, y = problem._model, recourse_decisions(problem, x, chosen)
    recourse = Recourse(model)
    costs = recourse.random_costs.filled(recourse.costs, model.realize(chosen)[1])
    extra = (costs[:, : recourse.n_columns] * (y - known)).sum(axis=1)
    stays = extra <= 0 if problem.maximize else extra >= 0
    return np.where(stays[:, None], known, y)


def check_scenario(problem: TwoStageProblem, scenario: int) -> None:
    if not isinstance(scenario, int | np.integer) or not 0 <= scenario < problem.n_scenarios:
        raise IndexError(f"scenario must be from 0 to {problem.n_scenarios - 1}, not {scenario!r}")


def _allowed(problem: TwoStageProblem, scaling: Scaling, x: np.ndarray) -> np.ndarray:
    """x within its bounds and whole where it must be, if only rounding keeps it from that."""
    model, lp = problem._model, first_stage(problem._model)
    is_integer = model.is_integer[: len(x)]
    nearest = np.clip(np.where(is_integer, x.round(), x), lp.lower, lp.upper)
    noise = np.minimum(_GIVEN_NOISE, _SCALED_NOISE * scaling.units[: len(x)])
    moved = np.abs(nearest - x) > noise + _GIVEN_SHARE * np.abs(nearest) * ~is_integer
    for column in np.flatnonzero(moved | (lp.lower > lp.upper) | (is_integer & (nearest % 1 != 0))):
        name = problem.x_names[column]
        raise ValueError(f"x violates the first stage's bounds or integrality in {name!r}")
    rows = lp.matrix @ x
    excess = np.maximum(lp.row_lower - rows, rows - lp.row_upper)
    noise = np.minimum(_GIVEN_NOISE, _SCALED_NOISE / scaling.rows[: model.m_first])
    for row in np.flatnonzero(excess > noise + _GIVEN_SHARE * (abs(lp.matrix) @ np.abs(x))):
        raise ValueError(f"x violates the first stage's row {problem.first_row_names[row]!r}")
    return nearest


def _as_decision(problem: TwoStageProblem, x: Any) -> np.ndarray:
    if isinstance(x, Mapping):
        if wrong := sorted(map(str, x.keys() ^ set(problem.x_names))):
            raise ValueError(f"x must have exactly the first stage's names: see {wrong[0]!r}")
        x = [x[name] for name in problem.x_names]
    labels = problem._x_labels or problem.x_names
    columns = Axis("the first-stage columns", labels, names=problem.x_names, strict=True)
    return as_vector("x", columns.align("x", x), len(problem.x_names))
