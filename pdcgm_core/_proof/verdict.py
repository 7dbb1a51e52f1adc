"""What has been proven about a linear model."""

import math
from dataclasses import dataclass, field
from typing import Self

import numpy as np

from .._lp.model import LinearModel
from .._terms.result import Status


@dataclass(frozen=True, kw_only=True, eq=False)
class Verdict:
    """The end of a checked solve, in the model's own sense and units.

    Attributes
    ----------
    status, message, objective, bound
        As in `Result`.
    x : ndarray or None
        A feasible point.
    duals : ndarray or None
        The rows' duals behind `bound`.
    ray : ndarray or None
        If infeasible, weights of the rows that contradict each other, positive on lower limits.
        If unbounded, the direction.
    """

    status: Status
    message: str = ""
    objective: float
    bound: float
    x: np.ndarray | None = field(default=None, repr=False)
    duals: np.ndarray | None = field(default=None, repr=False)
    ray: np.ndarray | None = field(default=None, repr=False)

    @classmethod
    def infeasible(cls, model: LinearModel, ray: np.ndarray | None) -> Self:
        worst, message = worst_value(model), "no point meets all rows and bounds"
        return cls(status=Status.INFEASIBLE, message=message, objective=worst, bound=worst, ray=ray)

    @classmethod
    def unbounded(cls, model: LinearModel, x: np.ndarray, ray: np.ndarray) -> Self:
        best, message = -worst_value(model), "the objective improves without end along a ray"
        return cls(
            status=Status.UNBOUNDED, message=message, objective=best, bound=best, x=x, ray=ray
        )


def worst_value(model: LinearModel) -> float:
    return -math.inf if model.maximize else math.inf
