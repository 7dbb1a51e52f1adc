"""The last resort: the restricted master by `solve_linear`, on the user's own numbers."""

from dataclasses import replace

import numpy as np

from .._lp.model import LinearModel
from .._proof.evidence import Point
from .._proof.linear import solve_linear
from .._terms.result import Status
from .master_lp import MasterLp
from .posed import Goal, NoOptimum, Posed

_LARGEST_COST = 2.0**50  # penalties rise beyond what HiGHS takes; a power of two rounds nothing
_TOL = 1e-12


class Checked:
    """An optimal vertex that has been judged, and is exact if the master is small."""

    def next_point(self, posed: Posed, goal: Goal) -> Point:
        try:
            lp, model, cost_unit = as_given(posed)
            verdict = solve_linear(model, tol=_TOL, deadline=goal.deadline)
            if verdict.x is None or verdict.duals is None:
                raise NoOptimum
            return lp.point(verdict.x, cost_unit * verdict.duals)
        except (ValueError, ArithmeticError) as error:  # numbers beyond HiGHS or double precision
            raise NoOptimum from error


def has_improving_ray(posed: Posed, deadline: float) -> bool:
    """Whether the cost provably falls for ever along a direction that needs no artificial."""
    try:
        _, model, _ = as_given(replace(posed, penalties=np.full(len(posed.penalties), np.inf)))
    except ValueError:
        return False
    limits = model.row_lower, model.row_upper, model.lower, model.upper
    row_lower, row_upper, lower, upper = (np.where(np.isinf(v), v, 0.0) for v in limits)
    cone = LinearModel(model.costs, model.matrix, row_lower, row_upper, lower, upper)
    return solve_linear(cone, deadline=deadline).status is Status.UNBOUNDED


def as_given(posed: Posed) -> tuple[MasterLp, LinearModel, float]:
    """The master in the user's units, but for the unit of cost that is returned."""
    lp, restricted = MasterLp(posed, fewest=1), posed.restricted
    costs = np.append(posed.penalties[lp.artificials // 2], np.abs(restricted.pool.costs))
    cost_unit = 2 ** np.ceil(np.log2(costs.max(initial=_LARGEST_COST))) / _LARGEST_COST
    shape = len(lp.rows) + len(lp.blocks), lp.n_own + len(lp.places)
    return lp, lp.model(np.ones(shape[0]), np.ones(shape[1]), cost_unit), cost_unit
