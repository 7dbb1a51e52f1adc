"""What the tries at a linear model have shown so far, and how firmly."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from .._lp.model import LinearModel
from .._terms.result import Status
from .attempts import candidates
from .doubt import costs_hide_nothing, dwarfs_the_data, is_tame, rows_hide_nothing
from .judge import Judge
from .tolerances import VERTEX_ROUNDING, are_both_zero, relative_gap
from .verdict import Verdict, worst_value

_NOISE = (0.0, 1e-14, 1e-10)  # of a point's largest value: what a solver may have left of zeros


class Findings:
    """The best checked point and bound so far."""

    def __init__(self, model: LinearModel, tol: float, deadline: float) -> None:
        self._model, self._judge, self._tol, self._deadline = model, Judge(model), tol, deadline
        self._sign = -1.0 if model.maximize else 1.0
        self._objective, self._bound = worst_value(model), -worst_value(model)
        self._duals: np.ndarray | None = None
        self.x: np.ndarray | None = None

    @property
    def is_closed(self) -> bool:
        if self.x is None:
            return False
        zero = self._judge.zero_level(self.x)
        return self._is_zero or relative_gap(self._objective, self._bound, zero) <= self._tol

    @property
    def _is_zero(self) -> bool:
        """Whether the objective and the bound are only the rounding of terms that cancel."""
        if self.x is None:
            return False
        terms = np.abs(self._model.costs) @ np.abs(self.x)
        return are_both_zero(self._objective, self._bound, terms, self._judge.zero_level(self.x))

    @property
    def is_settled(self) -> bool:
        """Whether the gap is closed by a point that owes nothing to the rows' tolerance."""
        if self.x is None or not self.is_closed:
            return False
        model, activity = self._model, self._model.matrix @ self.x
        violation = np.maximum(model.row_lower - activity, activity - model.row_upper)
        return bool((violation <= VERTEX_ROUNDING * self._judge.terms(self.x)).all())

    @property
    def is_beyond_doubt(self) -> bool:
        """Whether it is settled, by sums whose rounding hides none of their terms.

        Exact arithmetic could then only add the last digits of data such as 0.1 + 0.2 = 0.3.
        """
        if self.x is None or self._duals is None or not self.is_settled:
            return False
        model, x, duals = self._model, self.x, self._duals
        if is_tame(model, x, duals):
            return True
        allowed = self._tol * abs(self._objective)
        return any(
            abs(model.costs @ (point - x)) <= allowed
            and rows_hide_nothing(model, point)
            and self._duals_fit(point)
            for point in self._cleaned(x)
        )

    def refutes(self, exact: Verdict) -> bool:
        """Whether the data's last digits are all that keeps the model from having an optimum."""
        points = () if self.x is None else self._cleaned(self.x)
        if exact.status is Status.INFEASIBLE:
            return any(rows_hide_nothing(self._model, point) for point in points)
        return exact.status is Status.UNBOUNDED and any(map(self._duals_fit, points))

    def rests_on_last_digits(self, exact: Verdict) -> bool:
        """Whether an exact proof might fail within the data's rounding."""
        if exact.status is Status.INFEASIBLE:
            return exact.ray is not None and not self._judge.shows_infeasible(exact.ray)
        if exact.ray is not None and not self._judge.is_improving_ray(exact.ray):
            return True
        return exact.x is not None and dwarfs_the_data(self._model, exact.x, exact.duals)

    def consider(self, x: np.ndarray, duals: np.ndarray) -> None:
        bound = self._judge.bound(duals)
        if self._sign * bound > self._sign * self._bound:
            self._bound, self._duals = bound, duals
        if (point := self._feasible(x)) is None:
            return
        objective = float(self._model.offset + self._model.costs @ point)
        # A later point is the more exact; and a value beyond the bound was won from a tolerance.
        distance = abs(objective - self._bound)
        is_near = distance <= self._tol * abs(objective)
        if self.x is None or is_near or distance <= abs(self._objective - self._bound):
            self.x, self._objective = point, objective

    def verdict(self, status: Status, message: str) -> Verdict:
        x, objective, bound = self.x, 0.0 if self._is_zero else self._objective, self._bound
        if self._sign * objective < self._sign * bound:
            if status is Status.OPTIMAL:
                bound = objective
            else:
                x, objective = None, worst_value(self._model)
        return Verdict(
            status=status, message=message, objective=objective, bound=bound, x=x, duals=self._duals
        )

    def without_optimum(self, beyond_doubt: bool = False) -> Verdict | None:
        """A proof that the model is infeasible or unbounded, if there is one to find.

        To be `beyond_doubt`, it must consist of sums whose rounding hides none of their terms.
        """
        model, judge = self._model, self._judge

        def holds(check: Callable[..., bool], *proof: Any) -> bool:
            return not beyond_doubt or check(*proof)

        point = self.x
        if point is None or not holds(rows_hide_nothing, model, point):
            elastic = least_violation(model)
            for x, duals in self._optima(elastic):
                if judge.shows_infeasible(duals) and holds(costs_hide_nothing, elastic, x, duals):
                    return Verdict.infeasible(model, duals)
                point = self._feasible(x[: len(model.costs)])
                if point is not None and holds(rows_hide_nothing, model, point):
                    break
            else:
                return None
        cone = _directions(model)
        for direction, _ in self._optima(cone):
            for ray in _without_noise(direction):
                if judge.is_improving_ray(ray) and holds(rows_hide_nothing, cone, ray):
                    return Verdict.unbounded(model, point, ray)
        return None

    def _duals_fit(self, x: np.ndarray) -> bool:
        duals = () if self._duals is None else _without_noise(self._duals)
        return any(costs_hide_nothing(self._model, x, each) for each in duals)

    def _optima(self, model: LinearModel) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        return filter(None, candidates(model, self._deadline, {}))

    def _feasible(self, x: np.ndarray) -> np.ndarray | None:
        points = self._cleaned(x)
        return next((point + 0.0 for point in points if self._judge.is_feasible(point)), None)

    def _cleaned(self, x: np.ndarray) -> Iterator[np.ndarray]:
        """The point with ever more of its noise removed, and within the bounds."""
        return (np.clip(each, self._model.lower, self._model.upper) for each in _without_noise(x))


def _without_noise(x: np.ndarray) -> Iterator[np.ndarray]:
    sizes = np.abs(x)
    return (np.where(sizes > share * sizes.max(initial=0.0), x, 0.0) for share in _NOISE)


def least_violation(model: LinearModel) -> LinearModel:
    """The model that minimises the rows' total violation. Its first columns are the same."""
    m, n = model.matrix.shape
    return LinearModel(
        np.append(np.zeros(n), np.ones(2 * m)),
        sparse.hstack([model.matrix, sparse.eye_array(m), -sparse.eye_array(m)]),
        model.row_lower,
        model.row_upper,
        np.append(model.lower, np.zeros(2 * m)),
        np.append(model.upper, np.full(2 * m, np.inf)),
    )


def _directions(model: LinearModel) -> LinearModel:
    """The directions in which the model has no end, within the unit box."""
    return replace(
        model,
        row_lower=np.where(np.isinf(model.row_lower), -np.inf, 0.0),
        row_upper=np.where(np.isinf(model.row_upper), np.inf, 0.0),
        lower=np.where(np.isinf(model.lower), -1.0, 0.0),
        upper=np.where(np.isinf(model.upper), 1.0, 0.0),
    )
