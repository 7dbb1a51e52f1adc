"""A linear model solved so that every claim has been checked."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from .._lp.model import LinearModel
from .._terms.result import Status
from .attempts import candidates
from .doubt import hides_nothing, is_tame, levelled
from .judge import Judge
from .rational import solve_rationally
from .tolerances import EXACT_WORK, ROUNDING, VERTEX_ROUNDING, relative_gap
from .verdict import Verdict, worst_value

_MOST_WORK = 50 * EXACT_WORK  # as a last resort, exact arithmetic may take a minute
_NOTHING = 1e-5  # of the gap's floor: terms that cancel down to this have reached zero
_NOISE = (0.0, 1e-14, 1e-10)  # of a point's largest value: what a solver may have left of zeros


def solve_linear(
    model: LinearModel, *, tol: float = 1e-9, deadline: float = math.inf, **highs_options: Any
) -> Verdict:
    """Solve a model's LP relaxation with HiGHS, and judge the answer on the model's own numbers.

    An answer that fails is corrected, or sought in other ways. A small model is then solved in
    exact arithmetic, and a large one ends ``stalled``, with what is true.

    Raises
    ------
    TimeoutError
        At `deadline`, a value of `time.monotonic`.

    Examples
    --------
    >>> verdict = solve_linear(LinearModel([1, 2], [[1, 1]], row_lower=3))
    >>> print(verdict.status, verdict.x, verdict.duals)
    optimal [3. 0.] [1.]
    """
    if model.integer.any():
        model = replace(model, integer=False)
    if (model.lower > model.upper).any() or (model.row_lower > model.row_upper).any():
        return Verdict.infeasible(model, np.zeros(model.matrix.shape[0]))
    work = min(model.matrix.shape) * model.matrix.nnz
    if not work:
        return solve_rationally(model, None, deadline)
    findings, is_first_miss = _Findings(model, tol, deadline), True
    exact: Verdict | None = None
    for found in candidates(model, deadline, highs_options):
        if found is not None:
            findings.consider(*found)
        if work <= EXACT_WORK and not findings.is_beyond_doubt:
            exact = exact or _exactly(model, found[0] if found else None, deadline)
            if not findings.rests_on_last_digits(exact):
                return exact
        elif findings.is_settled:
            return findings.verdict(Status.OPTIMAL, f"the gap is within {tol:g}")
        elif found is None and is_first_miss:
            is_first_miss = False
            if (verdict := findings.without_optimum()) is not None:
                return verdict
    if exact is not None:
        return exact
    if findings.is_closed:
        return findings.verdict(Status.OPTIMAL, f"the gap is within {tol:g}")
    if is_first_miss and (verdict := findings.without_optimum()) is not None:
        return verdict
    if work <= _MOST_WORK:
        return _exactly(model, findings.x, deadline)
    return findings.verdict(Status.STALLED, f"double precision cannot settle it: {blame(model)}")


def _exactly(model: LinearModel, guess: np.ndarray | None, deadline: float) -> Verdict:
    """The exact verdict, except that a slope in the costs' last digits counts as none."""
    first = verdict = solve_rationally(model, guess, deadline)
    level = model
    for _ in model.costs:
        if verdict.status is not Status.UNBOUNDED or verdict.ray is None:
            break
        if (costs := levelled(level, verdict.ray)) is None:
            break
        level = replace(level, costs=costs)
        verdict = solve_rationally(level, guess, deadline)
    if verdict is first or verdict.status is not Status.OPTIMAL:
        return verdict
    objective = float(model.offset + model.costs @ verdict.x)
    return replace(verdict, objective=objective, bound=objective)


def blame(model: LinearModel) -> str:
    """Words for the kind of number that spreads most in a model, and where its extremes are."""
    entries = model.matrix.tocoo()
    m, n = entries.shape
    rows, columns = np.tile(np.arange(m), 2), np.tile(np.arange(n), 2)

    def row(index: int) -> str:
        return f"row {model.row_names[index] if model.row_names else index}"

    def column(index: int) -> str:
        return f"column {model.column_names[index] if model.column_names else index}"

    kinds = [
        ("costs", model.costs, column),
        ("entries", entries.data, lambda k: f"{row(entries.row[k])}, {column(entries.col[k])}"),
        ("limits", np.append(model.row_lower, model.row_upper), lambda k: row(rows[k])),
        ("bounds", np.append(model.lower, model.upper), lambda k: column(columns[k])),
    ]
    widest, words = -1.0, "the model has no numbers but zeros"
    for kind, values, place in kinds:
        real = np.flatnonzero(np.isfinite(values) & (values != 0))
        if not len(real):
            continue
        least, most = real[np.argsort(np.abs(values[real]))[[0, -1]]].tolist()
        spread = max(abs(values[most]), 1.0) / min(abs(values[least]), 1.0)
        if spread > widest:
            ends = (f"{values[k]:.3g} ({place(k)})" for k in (least, most))
            widest, words = spread, f"the {kind} range from {' to '.join(ends)}"
    return words


class _Findings:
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
        rounding = ROUNDING * np.abs(self._model.costs) @ np.abs(self.x)
        if max(abs(self._objective), abs(self._bound)) <= min(rounding, _NOTHING * zero):
            return True
        return relative_gap(self._objective, self._bound, zero) <= self._tol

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
            abs(model.costs @ (point - x)) <= allowed and hides_nothing(model, point, duals)
            for point in self._cleaned(x)
        )

    def rests_on_last_digits(self, exact: Verdict) -> bool:
        """Whether an exact proof of infeasibility would fail within the data's rounding."""
        if exact.status is not Status.INFEASIBLE or exact.ray is None:
            return False
        return not self._judge.shows_infeasible(exact.ray)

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
        x, objective, bound = self.x, self._objective, self._bound
        if self._sign * objective < self._sign * bound:
            if status is Status.OPTIMAL:
                bound = objective
            else:
                x, objective = None, worst_value(self._model)
        return Verdict(
            status=status, message=message, objective=objective, bound=bound, x=x, duals=self._duals
        )

    def without_optimum(self) -> Verdict | None:
        """A proof that the model is infeasible or unbounded, if there is one to find."""
        model, judge, point = self._model, self._judge, self.x
        if point is None:
            for x, duals in self._optima(_least_violation(model)):
                if judge.shows_infeasible(duals):
                    return Verdict.infeasible(model, duals)
                if (point := self._feasible(x[: len(model.costs)])) is not None:
                    break
        if point is None:
            return None
        for direction, _ in self._optima(_directions(model)):
            for ray in _without_noise(direction):
                if judge.is_improving_ray(ray):
                    return Verdict.unbounded(model, point, ray)
        return None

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


def _least_violation(model: LinearModel) -> LinearModel:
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
