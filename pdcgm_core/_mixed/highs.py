"""What HiGHS's branch and bound says of a model."""

import math
from typing import Any, NamedTuple

import highspy
import numpy as np

from .._lp.highs import build_highs, run_once
from .._lp.model import LinearModel
from .relaxation import spread
from .scaling import Scaled, for_highs, row_units

TAME_SPREAD = 1e6  # of a model's numbers of one kind: times HiGHS's tolerance, far below one
FEASIBILITY = 1e-8  # HiGHS's tolerance of rows and of integrality
_STATUS = highspy.HighsModelStatus


class Claim(NamedTuple):
    """A point and a bound, neither of them checked. An infinite bound claims infeasibility."""

    x: np.ndarray | None
    bound: float
    is_finished: bool


SILENCE = Claim(None, -math.inf, is_finished=False)


class Effort(NamedTuple):
    """When a search may stop."""

    tol: float = 0.0  # the relative gap,
    slack: float = 0.0  # or the absolute one
    deadline: float = math.inf
    max_nodes: int | None = None
    target: float = -math.inf  # a cost that is known to be good enough


def is_tame(model: LinearModel) -> bool:
    """Whether HiGHS's tolerances are small beside all the numbers of the columns that are free."""
    free = model.lower < model.upper
    entries = model.matrix[:, free].tocoo()
    units = row_units(entries)
    costs = np.abs(model.costs[free & (model.costs != 0)])
    limits = np.r_[model.row_lower / units, model.row_upper / units]
    numbers = np.r_[limits, model.lower[free], model.upper[free]]
    return (
        spread(entries.data / units[entries.row]) <= TAME_SPREAD
        and spread(np.r_[numbers, 1.0]) <= TAME_SPREAD
        and (not costs.size or costs.max() <= TAME_SPREAD * np.quantile(costs, 0.5, method="lower"))
    )


def ask_highs(
    model: LinearModel, effort: Effort, start: np.ndarray | None, presolve: bool = True
) -> Claim:
    """Minimise. At the deadline the claim is what HiGHS has by then."""
    try:
        scaled = for_highs(model, effort.deadline)
    except ValueError:  # the new units overflow
        return SILENCE
    unit = scaled.cost
    options: dict[str, Any] = {
        "mip_rel_gap": effort.tol,
        "mip_abs_gap": effort.slack / unit,
        "mip_feasibility_tolerance": FEASIBILITY,
        "objective_target": effort.target / unit,
        "presolve": "on" if presolve else "off",
        "mip_heuristic_run_feasibility_jump": False,  # it takes longer than a small model does
    }
    if effort.max_nodes is not None:
        options["mip_max_nodes"] = effort.max_nodes
    highs = build_highs(scaled.model, **options)
    if start is not None:
        highs.setSolution(len(start), np.arange(len(start), dtype=np.int32), start / scaled.columns)
    # Not `run_highs`, which takes a limit of nodes or a target for a reason to start again.
    run_once(highs, effort.deadline)
    return _claim(highs, scaled)


def _claim(highs: highspy.Highs, scaled: Scaled) -> Claim:
    status, info = highs.getModelStatus(), highs.getInfo()
    if status == _STATUS.kInfeasible:
        return Claim(None, math.inf, is_finished=True)
    has_point = info.primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible
    x = np.array(highs.getSolution().col_value) * scaled.columns if has_point else None
    stopped = _STATUS.kTimeLimit, _STATUS.kSolutionLimit, _STATUS.kObjectiveTarget
    has_bound = status in (_STATUS.kOptimal, *stopped) and math.isfinite(info.mip_dual_bound)
    bound = info.mip_dual_bound * scaled.cost if has_bound and scaled.is_relaxation else -math.inf
    return Claim(x, bound, is_finished=status == _STATUS.kOptimal)
