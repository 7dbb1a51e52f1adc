"""What may be claimed about a block model, judged on the model as the user gave it."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from .._lp.model import LinearModel
from .._mixed.relaxation import spread
from .._proof.judge import Judge
from .._proof.linear import blame
from .._proof.tolerances import EXACT_WORK, LAST_BITS, TAME_SPREAD, VERTEX_ROUNDING, relative_gap
from .._terms.result import Status

LIMITS = Status.TIME_LIMIT, Status.ITERATION_LIMIT, Status.INTERRUPTED


class Claims:
    """The best checked point and proven bound of a model without its integrality. It minimises.

    Attributes
    ----------
    end : Status or None
        Infeasible or unbounded, once that is proven.
    source : str
        Words for where the last gain came from, if not from the first decomposition.
    """

    def __init__(self, model: LinearModel, tol: float) -> None:
        self.model = replace(model, integer=False)
        self.judge, self.tol = Judge(self.model), tol
        self.sign = -1.0 if model.maximize else 1.0
        self.x: np.ndarray | None = None
        self.duals: np.ndarray | None = None
        self.value, self.bound = math.inf, -math.inf
        self.end: Status | None = None
        self.cause = self.source = ""

    @property
    def gap(self) -> float:
        if self.x is None:
            return math.inf
        return relative_gap(self.value, min(self.bound, self.value), self.judge.zero_level(self.x))

    @property
    def is_settled(self) -> bool:
        return self.end is not None or self.gap <= self.tol

    def is_doubtful(self, x: np.ndarray) -> bool:
        """Whether the point needs the rows' tolerance where a big-M term could magnify that.

        Only a small model can be solved exactly instead. A large one is held to the tolerance.
        """
        model, matrix = self.model, self.model.matrix
        if min(matrix.shape) * matrix.nnz > EXACT_WORK or spread(matrix.data) <= TAME_SPREAD:
            return False
        activity, rounding = matrix @ x, LAST_BITS * (abs(matrix) @ np.abs(x))
        misses = np.maximum(model.row_lower - activity, activity - model.row_upper)
        return bool((misses > rounding).any())

    def take_point(self, x: np.ndarray | None) -> None:
        """Keep a point if it is feasible and the best."""
        if x is None or not self.judge.is_feasible(x):
            return
        value = self.sign * float(self.model.offset + self.model.costs @ x)
        if value < self.value and not self._is_beyond_bound(x, value):
            self.x, self.value = x + 0.0, value

    def take_bound(self, bound: float, duals: np.ndarray | None) -> None:
        """Keep a proven bound, in the model's sense, if it is the best."""
        if self.sign * bound > self.bound:
            self.bound, self.duals = self.sign * bound, duals
        if self.x is not None and self._is_beyond_bound(self.x, self.value):
            self.x, self.value = None, math.inf

    def take_end(self, status: Status, cause: str, duals: np.ndarray | None = None) -> None:
        self.end, self.cause, self.duals = status, cause, duals
        self.x = None
        self.value = self.bound = math.inf if status is Status.INFEASIBLE else -math.inf

    def report(self, status: Status, message: str) -> dict[str, Any]:
        """The fields of a result. The given status and message stand if nothing is settled."""
        if self.end is not None:
            status, message = self.end, self.cause + self.source
        elif self.is_settled:
            status, message = Status.OPTIMAL, f"the gap is within {self.tol:g}{self.source}"
        elif status not in LIMITS:
            status, message = Status.STALLED, f"rounding leaves a gap: {blame(self.model)}"
        return {
            "status": status,
            "message": message,
            "objective": self.sign * self.value + 0.0,
            "bound": self.sign * min(self.bound, self.value) + 0.0,
            "gap": self.gap,
            "x": self.x,
            "duals": self.duals,
        }

    def _is_beyond_bound(self, x: np.ndarray, value: float) -> bool:
        """Whether the point must owe its value to the rows' tolerance."""
        gap = relative_gap(value, self.bound, self.judge.zero_level(x))
        rounding = VERTEX_ROUNDING * abs(self.model.offset)  # all that is left if that cancels
        return bool(self.bound - value > rounding and gap > self.tol)
