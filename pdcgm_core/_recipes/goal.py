"""What a search for an integer solution has to reach, and by when."""

import math
import time
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from .._mixed.steps import Steps
from .._proof.tolerances import ROUNDING, relative_gap, zero_level
from .._terms.options import Options
from .._terms.result import Status

CROSSING = 1e-6  # of the objective: a solution may pass the bound by this through rounding


@dataclass(frozen=True)
class Goal:
    """Everything minimises here.

    Attributes
    ----------
    relaxed : float
        A proven bound.
    zero : float
        The magnitude below which an objective is zero, for the purpose of a relative gap.
    """

    relaxed: float
    steps: Steps
    zero: float
    tol: float
    deadline: float
    is_refuted: bool = False

    @classmethod
    def of(
        cls, relaxed: float, steps: Steps, costs: np.ndarray, offset: float, options: Options
    ) -> Self:
        """The goal of a search that starts now."""
        zero = zero_level(np.abs(costs[costs != 0]).min(initial=np.inf), offset=offset)
        limit = math.inf if options.time_limit is None else options.time_limit
        return cls(relaxed, steps, zero, options.tol, time.monotonic() + limit)

    @property
    def bound(self) -> float:
        return self.steps.round_up(self.relaxed)

    def is_met(self, value: float, bound: float | None = None) -> bool:
        """Whether no solution above the proven bound, or above another, would be worth finding."""
        bound = self.bound if bound is None else self.steps.round_up(bound)
        return relative_gap(value, min(bound, value), self.zero) <= self.tol

    def facing(self, value: float) -> Self:
        """The goal without its bound if a checked solution refutes that: pricing was not exact."""
        gap = relative_gap(value, self.relaxed, self.zero)
        if value < self.relaxed and gap > max(self.tol, CROSSING):
            return replace(self, relaxed=-math.inf, is_refuted=True)
        return self

    def is_better(self, value: float, best: float) -> bool:
        return value + ROUNDING * abs(value) < best

    def is_late(self) -> bool:
        return time.monotonic() >= self.deadline

    def report(self, value: float, sign: float, is_interrupted: bool) -> dict[str, Any]:
        """The fields of a `Result` for the best solution. `sign` gives the user's sense."""
        bound = min(self.bound, value)
        found = "a heuristic integer solution: a better one may exist"
        if value == math.inf:
            found = "the heuristic found no integer solution, but one may exist"
        elif self.is_refuted:
            found = "an integer solution is better than the bound, so the pricing was not exact"
        if self.is_met(value):
            status, message = Status.OPTIMAL, "the integer solution meets the proven bound"
        elif is_interrupted:
            status, message = Status.INTERRUPTED, found
        elif self.is_late():
            status, message = Status.TIME_LIMIT, found
        else:
            status, message = Status.STALLED, found
        return {
            "status": status,
            "message": message,
            "objective": sign * value + 0.0,
            "bound": sign * bound + 0.0,
            "gap": relative_gap(value, bound, self.zero),
        }
