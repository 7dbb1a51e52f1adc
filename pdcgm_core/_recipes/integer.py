"""The final master with integer weights: a heuristic."""

import math
import time
from contextlib import suppress
from dataclasses import replace
from typing import Any

import highspy
import numpy as np
from scipy import sparse

from .._lp.highs import build_highs, run_highs
from .._lp.model import LinearModel
from .._terms.master import Master
from .._terms.matrices import as_vector
from .._terms.options import Options
from .._terms.result import Status
from .._terms.solution import Solution


def solve_integer(
    master: Master,
    solution: Solution,
    *,
    integer_weights: Any = True,
    integer_variables: Any = False,
    tol: float = 1e-5,
    time_limit: float | None = None,
) -> Solution:
    """Look for integer weights among the columns of `solution`, by branch and bound in HiGHS.

    This is a heuristic. It generates no column, so it can miss the best integer solution, or all
    of them. The bound stays the one that `solve` proved, and `gap` is the distance to it.

    Parameters
    ----------
    master : Master
    solution : Solution
        What `solve` returned for it.
    integer_weights : bool or array of bool, default=True
        Which of ``solution.columns`` need an integer weight.
    integer_variables : bool or array of bool, default=False
        Which master-only variables are integer.
    tol : float, default=1e-5
    time_limit : float, optional
        Seconds.

    Returns
    -------
    Solution
        Its status is ``optimal`` only if the gap is within `tol`, and otherwise ``stalled`` or
        ``time_limit``. Its `weights` are None if no integer solution was found.
    """
    start, options = time.monotonic(), Options(tol=tol, time_limit=time_limit)
    if solution.status in (Status.INFEASIBLE, Status.UNBOUNDED):
        raise ValueError(f"there are no weights to round: the master is {solution.status}")
    count = len(solution.columns)
    integer = np.r_[
        as_vector(integer_weights, count, "integer_weights"),
        as_vector(integer_variables, len(master.variables), "integer_variables"),
    ]
    model = _restricted_model(master, solution, integer)
    deadline = start + (math.inf if options.time_limit is None else options.time_limit)
    values = _best_found(model, tol, deadline)

    sign = -1.0 if master.maximize else 1.0
    objective, gap = sign * math.inf, math.inf
    if values is not None:
        objective = float(model.offset + model.costs @ values)
        zero = 1e-6 * np.abs(model.costs[model.costs != 0]).min(initial=1e300)
        gap = max(sign * (objective - solution.bound), 0.0) / max(abs(objective), zero)
    status, message = _verdict(gap <= tol, values is not None, time.monotonic() >= deadline)
    return replace(
        solution,
        status=status,
        message=message,
        objective=objective,
        gap=gap,
        seconds=solution.seconds + time.monotonic() - start,
        weights=None if values is None else values[:count],
        variable_values=None if values is None else values[count:],
        solution=None,
    )


def _restricted_model(master: Master, solution: Solution, integer: np.ndarray) -> LinearModel:
    columns, variables = solution.columns, master.variables
    linking = sparse.hstack([sparse.csc_array(part.matrix) for part in (columns, variables)])
    points = np.flatnonzero(columns.blocks >= 0)
    entries = np.ones(len(points)), (columns.blocks[points], points)
    convexity = sparse.csc_array(entries, shape=(master.n_blocks, len(integer)))
    return LinearModel(
        np.r_[columns.costs, variables.costs],
        sparse.vstack([linking, convexity]),
        np.r_[master.row_lower, master.multiplicity],
        np.r_[master.row_upper, master.multiplicity],
        np.r_[np.zeros(len(columns)), variables.lower],
        np.r_[np.full(len(columns), np.inf), variables.upper],
        integer,
        master.offset,
        master.maximize,
    )


def _best_found(model: LinearModel, tol: float, deadline: float) -> np.ndarray | None:
    # HiGHS's tolerances are absolute, so give it costs and rows of a size near 1.
    cost_unit = np.median(np.abs(model.costs[model.costs != 0])) if model.costs.any() else 1.0
    entries, units = model.matrix.tocoo(), np.ones(model.matrix.shape[0])
    largest = np.zeros_like(units)
    np.maximum.at(largest, entries.row, np.abs(entries.data))
    units[largest > 0] = 2 ** np.floor(np.log2(np.minimum(largest[largest > 0], 1.0)))
    scaled = replace(
        model,
        costs=model.costs / cost_unit,
        offset=model.offset / cost_unit,
        matrix=sparse.diags_array(1 / units) @ model.matrix,
        row_lower=model.row_lower / units,
        row_upper=model.row_upper / units,
    )
    highs = build_highs(scaled, mip_rel_gap=tol / 10, mip_feasibility_tolerance=1e-8)
    with suppress(TimeoutError):
        run_highs(highs, deadline)
    if highs.getInfo().primal_solution_status != highspy.SolutionStatus.kSolutionStatusFeasible:
        return None
    values = np.clip(highs.getSolution().col_value, model.lower, model.upper)
    return np.where(model.integer, np.round(values), values) + 0.0


def _verdict(is_closed: bool, is_found: bool, is_late: bool) -> tuple[Status, str]:
    if is_closed:
        return Status.OPTIMAL, "the integer solution meets the proven bound"
    status = Status.TIME_LIMIT if is_late else Status.STALLED
    if is_found:
        return status, "a heuristic integer solution: other columns may give a better one"
    return status, "the heuristic found no integer solution: other columns may give one"
