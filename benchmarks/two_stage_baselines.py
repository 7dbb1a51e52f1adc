"""What the two-stage solver is measured against.

They read the problem's private arrays, so that no time goes into files.
"""

import highspy
import numpy as np

from benchmarks.common import timed
from pdcgm_core import LinearModel, build_highs
from stochastic._modelling.equivalent import deterministic_equivalent, first_stage, solve_mean
from stochastic._modelling.model import Kind


def equivalent_in_highs(problem):
    """`in_highs` on the problem's deterministic equivalent."""
    return in_highs(deterministic_equivalent(problem._model))


def in_highs(lp, limit=np.inf):
    """The optimum and the seconds of the faster of HiGHS's two solvers; NaN and `limit` if none.

    Building the model is not counted, and the second solver stops once it has lost.
    """
    best = np.nan, limit
    for solver in ("ipm", "simplex"):
        highs = build_highs(lp, solver=solver, time_limit=float(best[1]))
        _, seconds = timed(highs.run)
        if highs.getModelStatus() == highspy.HighsModelStatus.kOptimal and seconds < best[1]:
            best = highs.getObjectiveValue(), seconds
    return best


def l_shaped(problem, tol=1e-5):
    """Van Slyke and Wets's single-cut method from the expected value solution.

    It makes one warm HiGHS solve a scenario, and needs complete recourse and only h random.
    Returns the objective and the number of iterations.
    """
    model = problem._model
    costs = model.costs[: model.n_first]
    master = build_highs(first_stage(model), presolve="off")
    columns = np.arange(len(costs) + 1, dtype=np.int32)
    master.addVar(-np.inf, np.inf)
    master.changeColsCost(len(columns), columns, np.r_[costs, 1.0])
    recourse = _expected_recourse(model)
    x, best = solve_mean(model).x, np.inf
    for iteration in range(1, 10_000):
        value, slope = recourse(x)
        best = min(best, model.offset + costs @ x + value)
        master.addRow(value - slope @ x, np.inf, len(columns), columns, np.r_[-slope, 1.0])
        _run(master)
        x = np.array(master.getSolution().col_value[:-1])
        lower = model.offset + master.getObjectiveValue()
        if best - lower <= tol * abs(best):
            return best, iteration
    raise RuntimeError("the L-shaped method did not converge")


def _expected_recourse(model):
    """The function that gives the expected recourse cost at x, and its gradient."""
    assert (model.entries[:, 0] == Kind.RHS).all()
    m, n, width = model.m_first, model.n_first, len(model.costs)
    probabilities, values = model.realize(np.arange(model.n_scenarios))
    technology, below, above = (
        model.matrix[m:, :n],
        model.lower[width + m :],
        model.upper[width + m :],
    )
    bounds = {"lower": model.lower[n:width], "upper": model.upper[n:width]}
    highs = build_highs(
        LinearModel(model.costs[n:], model.matrix[m:, n:], **bounds), presolve="off"
    )
    every, random = np.arange(len(below), dtype=np.int32), np.int32(model.entries[:, 1] - m)

    def recourse(x):
        rhs = model.rhs[m:] - technology @ x
        highs.changeRowsBounds(len(every), every, rhs + below, rhs + above)
        value, duals = 0.0, np.zeros(len(every))
        sides = (values + (rhs + side)[random] for side in (below, above))
        for probability, lower, upper in zip(probabilities, *sides, strict=True):
            highs.changeRowsBounds(len(random), random, lower, upper)
            _run(highs)
            value += probability * highs.getObjectiveValue()
            duals += probability * np.array(highs.getSolution().row_dual)
        return value, -(duals @ technology)

    return recourse


def _run(highs):
    highs.run()
    assert highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
