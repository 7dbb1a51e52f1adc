"""From a point that is nearly whole to one that is a solution."""

import math
from dataclasses import replace
from functools import cached_property

import numpy as np

from .._lp.model import INFINITE, LinearModel
from .._proof.judge import Judge
from .._proof.tolerances import LAST_BITS, OF_TERMS
from .._proof.verdict import Verdict
from .._terms.result import Status
from .relaxation import Relaxation


class Rounder:
    """Rounds the integer columns, and solves for the continuous ones again.

    A row of integer columns alone has next to no tolerance, or a big-M term would hide whole units.
    """

    def __init__(self, model: LinearModel, exact: bool = False) -> None:
        self._model, self._judge, self._is_exact = model, Judge(model), exact
        entries = model.matrix.tocoo()
        m = entries.shape[0]
        self._is_pure = np.bincount(entries.row, ~model.integer[entries.col], m) == 0
        self._least = np.full(m, np.inf)
        np.minimum.at(self._least, entries.row, np.abs(entries.data))
        self._precise, self._magnitudes = model.matrix.astype(np.longdouble), abs(model.matrix)

    def rounded(self, x: np.ndarray) -> np.ndarray | None:
        """The point with its integer columns rounded and no other change, if that is a solution."""
        x = self._whole(x)
        return x if self._meets(x).all() and self._judge.is_feasible(x) else None

    def solution_near(self, x: np.ndarray, costs: np.ndarray, deadline: float) -> np.ndarray | None:
        """The completed point or, if there is no time for that, the rounded one."""
        try:
            return self.completed(x, costs, np.abs(costs), deadline).x
        except TimeoutError:
            return self.rounded(x)

    def completed(
        self, x: np.ndarray, costs: np.ndarray, sizes: np.ndarray, deadline: float
    ) -> Verdict:
        """The minimum of ``costs @ x`` with the integer columns at their rounded values."""
        model, x = self._model, self._whole(x)
        is_inside = (model.lower <= x) & (x <= model.upper)
        if not (self._meets(x)[self._is_pure].all() and is_inside.all()):
            return Verdict.infeasible(model, None)
        if model.integer.all():
            value = float(costs @ x)
            return Verdict(status=Status.OPTIMAL, objective=value, bound=value, x=x)
        if np.abs(x[model.integer]).max(initial=0.0) >= INFINITE:
            return Verdict(status=Status.STALLED, objective=math.inf, bound=-math.inf)
        box = np.where(model.integer, x, model.lower), np.where(model.integer, x, model.upper)
        return self._rest.minimise(costs, sizes, deadline, box)

    def _whole(self, x: np.ndarray) -> np.ndarray:
        x = np.clip(x, self._model.lower, self._model.upper)
        return np.where(self._model.integer, np.round(x), x) + 0.0

    def _meets(self, x: np.ndarray) -> np.ndarray:
        activity, terms = self._precise @ x, self._magnitudes @ np.abs(x)
        slack = np.maximum(LAST_BITS * terms, OF_TERMS * np.minimum(self._least, terms))
        return (activity >= self._model.row_lower - slack) & (
            activity <= self._model.row_upper + slack
        )

    @cached_property
    def _rest(self) -> Relaxation:
        model = self._model
        row_lower = np.where(self._is_pure, -math.inf, model.row_lower)
        row_upper = np.where(self._is_pure, math.inf, model.row_upper)
        return Relaxation(replace(model, row_lower=row_lower, row_upper=row_upper), self._is_exact)
