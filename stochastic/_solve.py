"""Solving a two-stage problem."""

import time
from dataclasses import replace
from typing import Any

from pdcgm_core import Options

from ._decomposition.finding import Finding
from ._decomposition.journal import Journal
from ._decomposition.run import Plan
from ._modelling.arrays import check_count
from ._modelling.problem import TwoStageProblem
from ._modelling.risk import CVaR, effective
from ._result import TwoStageResult
from ._strategies.choice import STRATEGIES
from ._strategies.drive import Task, drive

ORACLES = ("auto", "plain")
_DEGREE = 5.0  # the paper's degree of optimality for these problems
_LOOP_OPTIONS = ("method", "max_iter", "callback", "degree", "max_master_tol")


class _Default(str):
    """A default that can be told from the same word given by the caller."""


_UNNAMED = _Default("auto")


def solve(
    problem: TwoStageProblem,
    *,
    strategy: str = "auto",
    risk: CVaR | None = None,
    groups: int | None = None,
    oracle: str = _UNNAMED,
    client: Any = None,
    **options: Any,
) -> TwoStageResult:
    """Find the first-stage decision with the best expected cost.

    Parameters
    ----------
    problem : TwoStageProblem
    strategy : {"auto", "decompose", "whole"}, default="auto"
        "whole" gives the deterministic equivalent to HiGHS. "auto" decomposes unless that would
        clearly lose, and always if the call names an option of the loop. Integer recourse, and a
        decomposition that stalls, go to the whole model in any case.
    risk : CVaR, optional
        Optimise a blend of the mean and the CVaR.
    groups : int, optional
        Runs of consecutive scenarios that each give a column of their own, at most one for each
        scenario. More groups mean fewer iterations and a larger master. By default the count
        adapts; with the plain oracle it is 1, which is the paper's fully aggregated master.
    oracle : {"auto", "plain"}, default="auto"
        "plain" solves every scenario's LP at every point, as in the paper. "auto" shares duals
        and bases between scenarios wherever that pays.
    client : distributed.Client, optional
        Price the scenarios on this Dask cluster.
    **options
        ``tol``, ``method``, ``max_iter``, ``time_limit``, ``n_jobs``, ``verbose``, ``callback``
        and the rest of `pdcgm_core.Options`.

    Raises
    ------
    ValueError
        If there are too many scenarios to list. See `TwoStageProblem.sample`.
    """
    settings: dict[str, Any] = {"degree": _DEGREE} | options
    journal = Journal(Options(**settings))
    if not isinstance(problem, TwoStageProblem):
        raise TypeError(f"problem must be a TwoStageProblem, not {type(problem).__name__}")
    if strategy not in STRATEGIES:
        raise ValueError(f"strategy must be one of {', '.join(STRATEGIES)}, not {strategy!r}")
    if oracle not in ORACLES:
        raise ValueError(f"oracle must be one of {', '.join(ORACLES)}, not {oracle!r}")
    if groups is not None:
        check_count("groups", groups)
    problem._model.count_scenarios()
    named = [groups, client, *map(options.get, _LOOP_OPTIONS)]
    if strategy == "auto" and (oracle is not _UNNAMED or any(each is not None for each in named)):
        strategy = "decompose"
    task = Task.of(problem._model, problem.maximize, effective(risk))
    plan = Plan(groups=groups, plain=oracle == "plain", client=client)
    return _result(drive(task, strategy, plan, journal), problem, risk, journal)


def _result(
    finding: Finding, problem: TwoStageProblem, risk: CVaR | None, journal: Journal
) -> TwoStageResult:
    sign = -1.0 if problem.maximize else 1.0
    values: dict[str, Any] = {
        "objective": sign * finding.cost + 0.0,
        "bound": sign * finding.bound + 0.0,
        "gap": finding.gap,
    }
    history = journal.history
    if history and finding.x is not None:  # the last iteration ends with the vertex and the proof
        history[-1] = replace(history[-1], **values)
    return TwoStageResult(
        status=finding.status,
        message=finding.message,
        **values,
        n_iter=len(history),
        seconds=time.monotonic() - journal.started,
        history=tuple(history),
        x=None if finding.x is None else finding.x[: len(problem.x_names)],
        problem=problem,
        strategy=finding.strategy,
        risk=risk,
        _duals=finding.prices,
        _y=finding.y,
        _is_y_best=finding.is_y_best,
    )
