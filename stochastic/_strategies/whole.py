"""The deterministic equivalent in HiGHS, with every claim judged by the core."""

import math

import numpy as np

from pdcgm_core import Judge, Status, solve_linear, solve_mixed

from .._decomposition.finding import KEYBOARD, TIME_IS_UP, Finding
from .._decomposition.first_stage import conflict
from .._modelling.equivalent import deterministic_equivalent
from .._modelling.model import Model

_FINEST = 1e-9  # an LP's vertex is this good at no extra cost
_LEAST_WEIGHT = 1e-5  # HiGHS may leave the y of a lighter scenario short of its best
# The simplex method wins on a few large scenarios, and on small models.
_INTERIOR_SCENARIOS = 12
_INTERIOR_SIZE = 20_000


def solve_whole(model: Model, tol: float, deadline: float) -> Finding:
    """Solve a minimisation in the user's units."""
    try:
        lp = deterministic_equivalent(model)
        if model.integer:
            verdict = solve_mixed(lp, tol=tol, deadline=deadline)
        else:
            verdict = solve_linear(
                lp, tol=min(tol, _FINEST), deadline=deadline, solver=_solver(model)
            )
    except TimeoutError:
        return Finding(*TIME_IS_UP, strategy="whole")
    except KeyboardInterrupt:
        return Finding(*KEYBOARD, strategy="whole")
    status, message = verdict.status, verdict.message
    if status is Status.INFEASIBLE and verdict.ray is not None and verdict.ray.any():
        height = len(model.rhs) - model.m_first
        used = np.flatnonzero(verdict.ray[model.m_first :][: model.count_scenarios() * height])
        message = conflict(model, used // max(height, 1))
    if verdict.x is None or status is Status.UNBOUNDED:
        return Finding(status, message, None, verdict.objective, verdict.bound, strategy="whole")
    n_rows = model.m_first + model.count_scenarios() * (len(model.rhs) - model.m_first)
    shape = model.count_scenarios(), len(model.costs) - model.n_first
    finding = Finding(
        status,
        message,
        x=verdict.x[: model.n_first] + 0.0,
        cost=verdict.objective,
        bound=verdict.bound,
        zero=Judge(lp).zero_level(verdict.x),
        prices=None if model.integer or verdict.duals is None else verdict.duals[:n_rows],
        strategy="whole",
        y=verdict.x[model.n_first :][: math.prod(shape)].reshape(shape) + 0.0,
        is_y_best=status is Status.OPTIMAL and _weighs_every_scenario(model),
    )
    return finding.closed(tol)


def _weighs_every_scenario(model: Model) -> bool:
    share = 1 - model.risk.weight if model.risk else 1.0
    return bool(share * model.probabilities().min() >= _LEAST_WEIGHT)


def _solver(model: Model) -> str:
    is_large = model.n_scenarios >= _INTERIOR_SCENARIOS and model.whole_size >= _INTERIOR_SIZE
    return "ipm" if is_large else "simplex"
