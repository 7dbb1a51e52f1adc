"""A solve from start to end: one strategy, the other if that fails, and an x in any case."""

import math
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from pdcgm_core import Status, blame, solve_linear, solve_mixed

from .._decomposition.finding import Finding
from .._decomposition.journal import Journal
from .._decomposition.run import Plan, decompose
from .._modelling.equivalent import deterministic_equivalent
from .._modelling.model import Model
from .._modelling.risk import CVaR
from .._modelling.scaling import Scaling, scale
from .._modelling.variants import recession, with_risk, without_costs
from .._pricing.costs import objective_at
from .._recourse.checks import RecourseError
from .choice import is_affordable, is_small_and_wild, starts_whole, with_patience
from .whole import solve_whole

_INTERRUPTIONS = (Status.TIME_LIMIT, Status.INTERRUPTED)
_MEAN_TOL = 0.01  # for an integer mean problem that only has to give a point


@dataclass(frozen=True, eq=False)
class Task:
    """A minimisation in the user's units, and in the solver's. Both have the risk's threshold."""

    model: Model
    scaling: Scaling
    neutral: Scaling  # without it

    @classmethod
    def of(cls, model: Model, maximize: bool, risk: CVaR | None) -> "Task":
        neutral = scale(model, maximize)
        minimised = model.times_cost(-1.0) if maximize else model
        return cls(with_risk(minimised, risk), neutral.with_risk(risk), neutral)


def drive(task: Task, strategy: str, plan: Plan, journal: Journal) -> Finding:
    model, tol = task.model, journal.settings.tol
    if (
        strategy == "whole"
        or model.has_integer_recourse
        or (strategy == "auto" and starts_whole(model))
    ):
        return _whole(task, Finding(Status.STALLED, ""), plan, journal)
    plan = with_patience(plan, model, strategy == "decompose")
    finding = decompose(task.scaling, plan, journal)
    if finding.status is Status.UNBOUNDED:
        finding = _confirm_unbounded(task, finding, plan, journal)
    if finding.status is Status.STALLED and is_affordable(model):
        journal.say(f"turning to the whole model: {finding.message}")
        return _whole(task, finding, plan, journal)
    if finding.status is Status.STALLED:
        numbers = blame(deterministic_equivalent(model.expected()))
        finding = replace(finding, message=f"{finding.message}: in the mean scenario {numbers}")
    if model.risk:
        finding = _repriced(task, finding, finding.x, plan, journal)
    if finding.status is Status.OPTIMAL and is_small_and_wild(model):
        return _second_opinion(model, finding, journal)
    return finding.closed(tol) if finding.status is Status.STALLED else finding


def _whole(task: Task, earlier: Finding, plan: Plan, journal: Journal) -> Finding:
    """The whole model's finding, with whatever the `earlier` one has that is better."""
    model, tol = task.model, journal.settings.tol
    journal.say(f"solving the whole model of {model.count_scenarios()} scenarios in HiGHS")
    finding = solve_whole(model, tol, journal.deadline)
    if finding.status in (Status.INFEASIBLE, Status.UNBOUNDED):
        return finding
    if finding.status is Status.OPTIMAL and not model.has_integer_recourse:
        return finding
    finding = replace(finding, bound=max(finding.bound, earlier.bound))
    if finding.bound <= earlier.cost < finding.cost:
        finding = replace(
            earlier, status=finding.status, message=finding.message, bound=finding.bound
        )
    x = finding.x
    if x is None and finding.status in _INTERRUPTIONS:
        x = _mean_plan(model, journal.last_deadline)
    # Short of an optimum, the model's own y need not be the best after its x.
    return _repriced(task, finding, x, plan, journal).closed(tol)


def _second_opinion(model: Model, finding: Finding, journal: Journal) -> Finding:
    """A row's tolerance may be worth much of the objective, which exact arithmetic shows."""
    tol = journal.settings.tol
    whole = solve_whole(model, tol, journal.deadline)
    if whole.status is not Status.OPTIMAL:
        return finding
    if whole.cost < finding.bound:  # huge duals that cancel have magnified the cuts' rounding
        finding = replace(finding, bound=whole.bound)
        return finding if finding.gap <= tol else whole
    if not _undercuts(finding, whole.bound, tol):
        return finding
    journal.say("turning to the whole model: x owes its cost to the rows' tolerance")
    return whole


def _undercuts(finding: Finding, bound: float, tol: float) -> bool:
    return finding.cost < bound and replace(finding, bound=bound).gap > tol


def _mean_plan(model: Model, deadline: float) -> np.ndarray | None:
    lp = deterministic_equivalent(model.expected())
    with suppress(TimeoutError, KeyboardInterrupt):
        if model.integer:
            x = solve_mixed(lp, tol=_MEAN_TOL, deadline=deadline).x
        else:
            x = solve_linear(lp, deadline=deadline).x
        return None if x is None else x[: model.n_first]
    return None


def _repriced(
    task: Task, finding: Finding, x: np.ndarray | None, plan: Plan, journal: Journal
) -> Finding:
    """The finding with the exact cost of x, if that is better and there is time for it."""
    if x is None:
        return finding
    with suppress(TimeoutError, KeyboardInterrupt, RecourseError):
        decision = x[: task.neutral.model.n_first]
        workers = journal.settings.n_jobs, plan.client
        cost = objective_at(
            task.neutral, task.model.risk, decision, *workers, journal.last_deadline
        )
        cost *= math.copysign(1.0, task.neutral.cost)
        repriced = replace(finding, x=x, y=None, cost=cost, bound=min(finding.bound, cost))
        undercuts = _undercuts(repriced, finding.bound, journal.settings.tol)
        if -math.inf < cost < finding.cost and not undercuts:
            return repriced
    return finding


def _confirm_unbounded(task: Task, suspicion: Finding, plan: Plan, journal: Journal) -> Finding:
    """A problem is unbounded if it has a feasible x, and a direction that improves without end."""
    if suspicion.x is None:
        if journal.iterations_left == 0:
            return Finding(
                Status.ITERATION_LIMIT, f"stopped after {len(journal.history)} iterations"
            )
        costless = replace(task.scaling, model=without_costs(task.scaling.model))
        known = len(journal.history)
        journal.is_muted = True
        search = decompose(costless, plan, journal)
        journal.is_muted = False
        worst = math.copysign(math.inf, task.scaling.cost)
        journal.history[known:] = [
            replace(step, objective=worst, bound=-worst, gap=math.inf)
            for step in journal.history[known:]
        ]
        if search.status is Status.INFEASIBLE:
            return search
        if search.x is None:
            return Finding(search.status, search.message)
    directions = recession(task.model)
    if is_affordable(directions):
        verdict = solve_whole(directions, journal.settings.tol, journal.deadline)
        if verdict.status is Status.UNBOUNDED:
            return Finding(Status.UNBOUNDED, suspicion.message, cost=-math.inf)
        if verdict.status in _INTERRUPTIONS:
            return Finding(verdict.status, verdict.message)
    return Finding(Status.STALLED, "the problem seems unbounded, but no direction proves it")
