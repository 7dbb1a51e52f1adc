"""HiGHS, set up from arrays and run against a deadline."""

import math
import time
from typing import Any

import highspy
import numpy as np

from .highs_options import set_highs_options
from .highs_threads import run_politely
from .model import INFINITE, LinearModel

_STATUS = highspy.HighsModelStatus
_DECIDED = (_STATUS.kOptimal, _STATUS.kInfeasible, _STATUS.kUnbounded, _STATUS.kModelEmpty)
_DEFAULTS = {
    "output_flag": False,
    "small_matrix_value": 1e-12,  # the least that it allows: by default it drops entries below 1e-9
    "large_matrix_value": INFINITE,  # by default it refuses entries above 1e15
}


class _MipSolver(highspy.Highs):
    """Marks a solver whose time limit counts from each run. That of an LP counts all its runs."""


def build_highs(model: LinearModel, **options: Any) -> highspy.Highs:
    """A silent `highspy.Highs` that holds `model`, with any further HiGHS `options` set.

    Examples
    --------
    >>> highs = build_highs(LinearModel([1, 2], [[1, 1]], row_lower=3), presolve="off")
    >>> run_highs(highs).name, highs.getObjectiveValue()
    ('kOptimal', 3.0)
    """
    highs = _MipSolver() if model.integer.any() else highspy.Highs()
    set_highs_options(highs, **_DEFAULTS | options)
    lp = highspy.HighsLp()
    lp.num_row_, lp.num_col_ = model.matrix.shape
    lp.col_cost_, lp.offset_ = model.costs, model.offset
    lp.col_lower_, lp.col_upper_ = model.lower, model.upper
    lp.row_lower_, lp.row_upper_ = model.row_lower, model.row_upper
    lp.sense_ = highspy.ObjSense.kMaximize if model.maximize else highspy.ObjSense.kMinimize
    lp.a_matrix_.start_ = model.matrix.indptr.astype(np.int32)
    lp.a_matrix_.index_ = model.matrix.indices.astype(np.int32)
    lp.a_matrix_.value_ = model.matrix.data
    if model.integer.any():
        lp.integrality_ = [highspy.HighsVarType(int(flag)) for flag in model.integer]
    if highs.passModel(lp) == highspy.HighsStatus.kError:
        raise ValueError("HiGHS refuses the model")
    return highs


def run_highs(highs: highspy.Highs, deadline: float = math.inf) -> highspy.HighsModelStatus:
    """Solve, once more from scratch if a warm start ends undecided, and return the model status.

    Ctrl-C ends the run, and other `highspy.Highs` objects remain free to choose their threads.

    Raises
    ------
    TimeoutError
        At `deadline`, a value of `time.monotonic`, or at the solver's own ``time_limit``.
    """
    status = _run(highs, deadline)
    if status not in _DECIDED:
        highs.clearSolver()
        status = _run(highs, deadline)
    return status


def run_once(highs: highspy.Highs, deadline: float) -> highspy.HighsModelStatus:
    """One run, whatever its status. In place of ``highs.run()``, which is deaf to Ctrl-C."""
    remaining = float(deadline) - time.monotonic()
    if remaining <= 0:
        return _STATUS.kTimeLimit
    is_mip = isinstance(highs, _MipSolver)
    _limit_time(highs, remaining + (0.0 if is_mip else highs.getRunTime()))
    run_politely(highs, is_mip)
    return highs.getModelStatus()


def _limit_time(highs: highspy.Highs, seconds: float) -> None:
    """Set the time limit, within the one that the solver's owner has set."""
    current = highs.getOptionValue("time_limit")[1]
    ours, earlier = vars(highs).get("_time_limits", (None, None))
    own = earlier if current == ours else current
    if (limit := min(seconds, own)) != current:
        set_highs_options(highs, time_limit=limit)
        vars(highs)["_time_limits"] = limit, own


def _run(highs: highspy.Highs, deadline: float) -> highspy.HighsModelStatus:
    if (status := run_once(highs, deadline)) == _STATUS.kTimeLimit:
        raise TimeoutError("the time limit was reached")
    return status
