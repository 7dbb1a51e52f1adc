"""What HiGHS's branch and bound says of a model, in units that suit its absolute tolerances."""

import math
from typing import Any, NamedTuple

import highspy
import numpy as np
from scipy import sparse

from .._lp.highs import build_highs, run_once
from .._lp.model import LinearModel
from .relaxation import COST_SIZE, spread

TAME_SPREAD = 1e6  # of a model's numbers of one kind: times HiGHS's tolerance, far below one
LARGEST_COST = 2.0**30  # in HiGHS's units, which keep the typical cost at one or more up to here
UNSEEN_COST = 1e-6  # in those units: HiGHS may take a smaller cost for zero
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
    units = _row_units(entries)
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
    unit, rows = _cost_unit(model.costs), _row_units(model.matrix.tocoo())
    # Costs that HiGHS might overlook are left out, and charged at their worst.
    corner = np.where(model.costs > 0, model.lower, model.upper)
    is_unseen = (np.abs(model.costs) < UNSEEN_COST * unit) & np.isfinite(model.upper - model.lower)
    offset = model.offset + model.costs[is_unseen] @ corner[is_unseen]
    options: dict[str, Any] = {
        "mip_rel_gap": effort.tol,
        "mip_abs_gap": effort.slack / unit,
        "mip_feasibility_tolerance": FEASIBILITY,
        "objective_target": effort.target / unit,
        "presolve": "on" if presolve else "off",
    }
    if effort.max_nodes is not None:
        options["mip_max_nodes"] = effort.max_nodes
    try:
        scaled = LinearModel(
            np.where(is_unseen, 0.0, model.costs / unit),
            sparse.diags_array(1 / rows) @ model.matrix,
            model.row_lower / rows,
            model.row_upper / rows,
            model.lower,
            model.upper,
            model.integer,
            offset / unit,
        )
        highs = build_highs(scaled, **options)
    except ValueError:  # the new units overflow
        return SILENCE
    # It costs more than a small model takes to solve. Older versions just lack the option.
    highs.setOptionValue("mip_heuristic_run_feasibility_jump", False)
    if start is not None:
        highs.setSolution(len(start), np.arange(len(start), dtype=np.int32), start)
    # Not `run_highs`, which takes a limit of nodes or a target for a reason to start again.
    run_once(highs, effort.deadline)
    return _claim(highs, unit)


def _claim(highs: highspy.Highs, unit: float) -> Claim:
    status, info = highs.getModelStatus(), highs.getInfo()
    if status == _STATUS.kInfeasible:
        return Claim(None, math.inf, is_finished=True)
    has_point = info.primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible
    x = np.array(highs.getSolution().col_value) if has_point else None
    stopped = _STATUS.kTimeLimit, _STATUS.kSolutionLimit, _STATUS.kObjectiveTarget
    has_bound = status in (_STATUS.kOptimal, *stopped) and math.isfinite(info.mip_dual_bound)
    bound = info.mip_dual_bound * unit if has_bound else -math.inf
    return Claim(x, bound, is_finished=status == _STATUS.kOptimal)


def _cost_unit(costs: np.ndarray) -> float:
    """A power of two, so that whole costs keep a common step."""
    sizes = np.abs(costs[costs != 0])
    if not sizes.size:
        return 1.0
    unit = min(sizes.max() / COST_SIZE, np.quantile(sizes, 0.5, method="lower"))
    return float(2 ** np.ceil(np.log2(max(unit, sizes.max() / LARGEST_COST))))


def _row_units(entries: sparse.coo_array) -> np.ndarray:
    """Powers of two that leave a row alone if it has entries on both sides of one."""
    largest, least = np.zeros(entries.shape[0]), np.full(entries.shape[0], np.inf)
    np.maximum.at(largest, entries.row, np.abs(entries.data))
    np.minimum.at(least, entries.row, np.abs(entries.data))
    sizes = np.where(least > COST_SIZE, least, np.minimum(largest, 1.0))
    return 2 ** np.floor(np.log2(np.where(largest > 0, sizes, 1.0)))
