"""Solving a two-stage problem on the core's loop."""

import math
import time
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

import pdcgm_core
from pdcgm_core import Iteration, Options, Result, Status

from ._modelling.arrays import check_count
from ._modelling.equivalent import solve_mean
from ._modelling.problem import TwoStageProblem
from ._modelling.scaling import Scaling, scale
from ._pricing.chunk import start_workers
from ._pricing.first_stage import FirstStage, Infeasible
from ._pricing.master import build_master
from ._pricing.oracle import RecourseOracle, UnboundedRecourse
from ._pricing.scenario_lp import RecourseError
from ._result import TwoStageResult

ORACLES = {"auto": 16, "plain": 1}  # with the number of groups that each has by default
_DEGREE = 5.0  # the paper's degree of optimality for these problems


def solve(
    problem: TwoStageProblem,
    *,
    groups: int | None = None,
    oracle: str = "auto",
    client: Any = None,
    **options: Any,
) -> TwoStageResult:
    """Find the first-stage decision with the best expected cost.

    Parameters
    ----------
    problem : TwoStageProblem
    groups : int, optional
        Runs of consecutive scenarios that each give a column of their own, at most one for each
        scenario. More groups mean fewer iterations and a larger master. The default is 16, or
        with the plain oracle 1, which is the paper's fully aggregated master.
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
    options.setdefault("degree", _DEGREE)
    started, settings = time.monotonic(), Options(**options)
    if not isinstance(problem, TwoStageProblem):
        raise TypeError(f"problem must be a TwoStageProblem, not {type(problem).__name__}")
    if oracle not in ORACLES:
        raise ValueError(f"oracle must be one of {', '.join(ORACLES)}, not {oracle!r}")
    groups = ORACLES[oracle] if groups is None else groups
    check_count("groups", groups)
    n_groups = min(groups, problem._model.count_scenarios())
    deadline = started + (math.inf if settings.time_limit is None else settings.time_limit)
    run = _Decomposition(
        scale(problem._model, problem.maximize), settings, deadline, n_groups, oracle, client
    )
    outcome, x = run.solve()
    if outcome.status is Status.UNBOUNDED:
        outcome = run.confirm_unbounded(outcome)
    outcome = replace(outcome, seconds=time.monotonic() - started)
    return TwoStageResult(**vars(outcome), x=x, problem=problem)


@dataclass(frozen=True)
class _Decomposition:
    """One pass of the core's loop over a scaled problem."""

    scaling: Scaling
    settings: Options
    deadline: float
    n_groups: int
    oracle: str
    client: Any

    def solve(self) -> tuple[Result, np.ndarray | None]:
        """The outcome and x. Here ``unbounded`` means no more than that the dual is infeasible."""
        history: list[Iteration] = []

        def record(step: Iteration) -> object:
            history.append(step)
            return self.settings.callback and self.settings.callback(step)

        try:
            return self._generate_columns(replace(self.settings, callback=record))
        except Infeasible as cause:
            status, message = Status.INFEASIBLE, str(cause)
        except UnboundedRecourse as name:
            status, message = Status.UNBOUNDED, f"the recourse of scenario {name} is unbounded"
        except TimeoutError:
            status, message = Status.TIME_LIMIT, "the time limit was reached"
        except KeyboardInterrupt:
            status, message = Status.INTERRUPTED, "interrupted"
        return self._without_x(status, message, len(history), tuple(history)), None

    def confirm_unbounded(self, outcome: Result) -> Result:
        """A problem whose dual is infeasible is unbounded only if some x is feasible."""
        limit = self.settings.max_iter
        settings = replace(
            self.settings,
            max_iter=limit and max(limit - outcome.n_iter, 1),
            verbose=False,
            callback=lambda step: math.isfinite(step.objective),
        )
        costless = replace(self.scaling, model=self.scaling.model.times_cost(0.0))
        search, x = replace(self, scaling=costless, settings=settings).solve()
        ending = search if x is None else outcome
        n_iter = outcome.n_iter + search.n_iter
        return self._without_x(ending.status, ending.message, n_iter, outcome.history)

    def _generate_columns(self, settings: Options) -> tuple[Result, np.ndarray | None]:
        model, first = self.scaling.model, FirstStage(self.scaling.model)
        mean, plain = solve_mean(model, self.deadline), self.oracle == "plain"
        start = first.any_point(self.deadline) if mean is None else mean.x
        master = build_master(self.scaling, self.n_groups, start)
        with start_workers(model, settings.n_jobs, self.client, self.n_groups, plain) as workers:
            oracle = RecourseOracle(self.scaling, first, workers, self.n_groups, settings.tol)
            columns = None
            if mean is not None and model.has_fixed_recourse and not plain:
                columns = oracle.seed(mean.duals, self.deadline)
            if math.isfinite(self.deadline):
                settings = replace(settings, time_limit=max(self.deadline - time.monotonic(), 0))
            found = pdcgm_core.solve(
                master, oracle, columns=columns, duals=start, dual_view=True, **vars(settings)
            )
            by_callback = found.status is Status.INTERRUPTED and self.settings.callback
            if by_callback or found.status in (Status.ITERATION_LIMIT, Status.STALLED):
                with suppress(TimeoutError, KeyboardInterrupt, RecourseError):
                    oracle.settle(self.deadline)
        return self._outcome(found, oracle)

    def _outcome(self, found: Result, oracle: RecourseOracle) -> tuple[Result, np.ndarray | None]:
        """The core's result, with the objective that the oracle has evaluated itself."""
        status, message, unit = found.status, found.message, self.scaling.cost
        if status is Status.UNBOUNDED:
            message = "the objective improves without limit along a direction of x"
            return self._without_x(status, message, found.n_iter, found.history), None
        if status is Status.INFEASIBLE:  # the rays do not contradict each other beyond doubt
            message = "the problem is within rounding errors of being infeasible"
            return self._without_x(Status.STALLED, message, found.n_iter, found.history), None
        if status is Status.STALLED and oracle.failure:
            message = oracle.failure
        objective, bound = unit * oracle.cost, unit * min(found.bound / unit, oracle.cost)
        gap = found.gap
        if not found.success and math.isfinite(objective - bound) and objective:
            gap = min(gap, abs((objective - bound) / objective))
        outcome = Result(
            status=status,
            message=message,
            objective=float(objective),
            bound=float(bound),
            gap=float(gap),
            n_iter=found.n_iter,
            history=found.history,
        )
        return outcome, None if oracle.x is None else oracle.x * self.scaling.units[: len(oracle.x)]

    def _without_x(
        self, status: Status, message: str, n_iter: int, history: tuple[Iteration, ...]
    ) -> Result:
        worst = math.copysign(math.inf, self.scaling.cost)
        return Result(
            status=status,
            message=message,
            objective=-worst if status is Status.UNBOUNDED else worst,
            bound=worst if status is Status.INFEASIBLE else -worst,
            n_iter=n_iter,
            history=history,
        )
