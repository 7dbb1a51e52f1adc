"""Exact verdicts that do not hang on the last digits of the data."""

from dataclasses import replace

import numpy as np

from .._lp.model import LinearModel
from .._terms.result import Status
from .digits import FEW_DIGITS, is_typed, widened
from .doubt import levelled
from .findings import least_violation
from .judge import Judge
from .rational import solve_rationally
from .tolerances import LAST_DIGITS, relative_gap, zero_level
from .verdict import Verdict

_MOST_LEVELLINGS = 10  # each is an exact solve, and one may undo another
_ONE_ROUNDING = 2.0**-53  # of a number
_JUMP = 1e-3  # of the objective: so much from one rounding shows rows that only it sets apart


def solve_exactly(model: LinearModel, guess: np.ndarray | None, deadline: float) -> Verdict:
    """The exact verdict, except that a slope in the costs' last digits counts as none."""
    first = verdict = solve_rationally(model, guess, deadline)
    level = model
    for _ in range(_MOST_LEVELLINGS):
        if (costs := _levelled_costs(level, verdict)) is None:
            break
        level = replace(level, costs=costs)
        verdict = solve_rationally(level, guess, deadline)
    if verdict is first or verdict.status is not Status.OPTIMAL:
        return verdict
    objective = float(model.offset + model.costs @ verdict.x)
    return replace(verdict, objective=objective, bound=objective)


def within_rounding(
    model: LinearModel, exact: Verdict, point: np.ndarray | None, deadline: float
) -> Verdict | None:
    """The verdict once each row may be missed by the rounding of its data; None if that is open.

    `point` meets the rows within their tolerance, and shows how large their terms are.
    """
    if exact.status is Status.UNBOUNDED:
        return exact if _levelled_costs(model, exact) is None else None
    if is_typed(model, FEW_DIGITS):
        return exact
    judge = Judge(model)
    if exact.status is Status.OPTIMAL:
        if point is None:
            return exact
        wide = solve_exactly(widened(model, point, _ONE_ROUNDING), point, deadline)
        if wide.status is not Status.OPTIMAL or wide.x is None or not judge.is_feasible(wide.x):
            return exact
        jump = relative_gap(exact.objective, wide.objective, _size(model, wide.x))
        return wide if jump > _JUMP else exact
    if point is None:
        nearest = solve_rationally(least_violation(model), None, deadline).x
        assert nearest is not None
        point = nearest[: len(model.costs)]
    for share in (_ONE_ROUNDING, LAST_DIGITS):
        wide = solve_exactly(widened(model, point, share), point, deadline)
        if wide.x is not None:
            is_proven = judge.is_feasible(wide.x) and _levelled_costs(model, wide) is None
            return wide if is_proven else None
    return exact


def _levelled_costs(model: LinearModel, verdict: Verdict) -> np.ndarray | None:
    if verdict.status is not Status.UNBOUNDED or verdict.ray is None:
        return None
    return levelled(model, verdict.ray)


def _size(model: LinearModel, x: np.ndarray) -> float:
    """Of the objective's terms, with a floor for a point of zeros."""
    costs = np.abs(model.costs)
    return max(float(costs @ np.abs(x)), zero_level(costs[costs > 0].min(initial=np.inf)))
