"""What foresight would be worth, and what modelling the randomness is worth."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._modelling.equivalent import solve_mean
from .._modelling.model import Model
from .._modelling.scaling import scale
from .decided import Decided
from .evaluate import expected_cost


@dataclass(frozen=True, kw_only=True)
class InformationValue:
    """What `value_of_information` returns.

    Attributes
    ----------
    wait_and_see : float
        The expected objective if x could be chosen once the scenario is known.
    mean_plan : float
        The expected objective of the x that is best for the mean scenario (the EEV). It is the
        worst infinity if that x lacks recourse somewhere, and NaN if there is no such x.
    evpi, vss : float
        The expected value of perfect information and the value of the stochastic solution: how
        much better than the optimum the first is, and how much worse the second.
    """

    wait_and_see: float
    mean_plan: float
    evpi: float
    vss: float


def value_of_information(
    result: Decided, *, n_jobs: int | None = None, client: Any = None
) -> InformationValue:
    """The EVPI and the VSS of a solved problem, to within the result's gap."""
    if result.status != "optimal":
        raise ValueError(f"EVPI and VSS need an optimum, and the status is {result.status}")
    scaling = scale(result.problem._model, result.problem.maximize)
    model, unit = scaling.model, scaling.cost
    wait_and_see = expected_cost(_with_foresight(model), np.empty(0), n_jobs, client)
    mean = solve_mean(model)
    mean_plan = math.nan if mean is None else expected_cost(model, mean.x, n_jobs, client)
    optimum = result.objective / unit
    return InformationValue(
        wait_and_see=unit * wait_and_see,
        mean_plan=unit * mean_plan,
        evpi=abs(unit) * max(optimum - wait_and_see, 0.0),
        vss=abs(unit) * max(mean_plan - optimum, 0.0),
    )


def _with_foresight(model: Model) -> Model:
    """The model with x in the second stage, where its cost counts once over all scenarios."""
    costs = model.costs.copy()
    costs[: model.n_first] /= model.mass
    return replace(model, costs=costs, n_first=0, m_first=0)
