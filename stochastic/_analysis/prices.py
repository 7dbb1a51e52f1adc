"""The objective's slope in every right-hand side, for a result that did not bring them along."""

from dataclasses import replace

import numpy as np

from pdcgm_core import Options, Status, solve_linear

from .._decomposition.journal import Journal
from .._decomposition.run import Plan
from .._modelling.equivalent import deterministic_equivalent
from .._modelling.problem import TwoStageProblem
from .._modelling.risk import CVaR
from .._modelling.variants import with_fixed_integers
from .._strategies.drive import Task, drive
from .evaluate import recourse_decisions

_TOL = 1e-9  # slopes need a much smaller gap than the objective does
_QUICK_WHOLE = 200_000  # the size up to which the whole model gives them sooner


def find_prices(problem: TwoStageProblem, x: np.ndarray, risk: CVaR | None) -> np.ndarray:
    """The duals of the first stage's rows and then of each scenario's, as a minimisation.

    Integer columns are fixed at their values.
    """
    model = with_fixed_integers(problem._model, x)
    task = Task.of(model, problem.maximize, risk)
    if problem._model.has_integer_recourse:
        prices = _with_fixed_recourse(problem, task, x)
    else:
        strategy = "whole" if model.whole_size <= _QUICK_WHOLE else "auto"
        finding = drive(task, strategy, Plan(records=True), Journal(Options(tol=_TOL)))
        if finding.status is Status.INTERRUPTED:
            raise KeyboardInterrupt
        prices = finding.prices if finding.status is Status.OPTIMAL else None
    if prices is None:
        raise RuntimeError("double precision cannot settle this problem's prices")
    return prices


def _with_fixed_recourse(problem: TwoStageProblem, task: Task, x: np.ndarray) -> np.ndarray | None:
    lp, model = deterministic_equivalent(task.model), task.model
    y = recourse_decisions(problem, x, np.arange(model.count_scenarios()))
    is_fixed = problem._model.is_integer[len(x) :] & ~np.isnan(y)
    columns = model.n_first + np.flatnonzero(is_fixed)
    lower, upper = lp.lower.copy(), lp.upper.copy()
    lower[columns] = upper[columns] = y[is_fixed]
    duals = solve_linear(replace(lp, lower=lower, upper=upper)).duals
    n_rows = model.m_first + len(y) * (len(model.rhs) - model.m_first)
    return None if duals is None else duals[:n_rows]
