"""What foresight would be worth, and what modelling the randomness is worth."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from pdcgm_core import Status

from .._modelling.risk import effective
from .._modelling.scaling import scale
from .._modelling.variants import with_foresight
from .._pricing.costs import objective_at
from .._strategies.whole import solve_whole
from .decided import Decided

_MEAN_TOL = 1e-9  # the gap to which the mean scenario's problem is solved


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
    """The EVPI and the VSS of a solved problem, to within the result's gap.

    Under a risk, both compare that objective and not the mean.
    """
    if result.status != "optimal":
        raise ValueError(f"EVPI and VSS need an optimum, and the status is {result.status}")
    model, maximize = result.problem._model, result.problem.maximize
    risk = effective(result.risk)
    sign = -1.0 if maximize else 1.0
    foreseeing = scale(with_foresight(model), maximize)
    wait_and_see = objective_at(foreseeing, risk, np.empty(0), n_jobs, client)
    mean = solve_whole(model.expected().times_cost(sign), _MEAN_TOL, math.inf)
    if mean.status is Status.INTERRUPTED:
        raise KeyboardInterrupt
    mean_plan = math.nan
    if mean.x is not None:
        mean_plan = objective_at(scale(model, maximize), risk, mean.x, n_jobs, client)
    return InformationValue(
        wait_and_see=wait_and_see,
        mean_plan=mean_plan,
        evpi=max(sign * (result.objective - wait_and_see), 0.0),
        vss=max(sign * (mean_plan - result.objective), 0.0),
    )
