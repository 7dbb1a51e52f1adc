"""The judged costs of a given x."""

import math
from typing import Any

import numpy as np

from .._modelling.risk import CVaR, risk_weights
from .._modelling.scaling import Scaling
from .chunk import start_workers


def as_point(scaling: Scaling, x: np.ndarray) -> np.ndarray:
    return np.r_[1.0, x / scaling.units[: len(x)]]


def stage_costs(
    scaling: Scaling, x: np.ndarray, n_jobs: int | None, client: Any, deadline: float = math.inf
) -> tuple[float, np.ndarray]:
    """The first stage's cost and each scenario's recourse cost, in scaled units."""
    model, point = scaling.model, as_point(scaling, x)
    with start_workers(model, n_jobs, client) as workers:
        costs = np.concatenate(workers.call("costs", point, deadline=deadline))
    return float(model.offset + model.costs[: len(x)] @ point[1:]), costs


def objective_at(
    scaling: Scaling,
    risk: CVaR | None,
    x: np.ndarray,
    n_jobs: int | None,
    client: Any,
    deadline: float = math.inf,
) -> float:
    """The user's objective at x. Even an impossible scenario must have recourse."""
    first, costs = stage_costs(scaling, x, n_jobs, client, deadline)
    if np.isposinf(costs).any():
        return scaling.cost * math.inf
    weights = risk_weights(risk, costs, scaling.model.probabilities())
    return scaling.cost * float(first + weights @ np.where(weights > 0, costs, 0.0))
