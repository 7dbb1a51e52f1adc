"""Sample average approximation, with confidence bounds on the true optimum."""

import math
import time
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np
from scipy import special

from pdcgm_core import Options, Status, Workers

from ._modelling.arrays import check_count
from ._modelling.problem import TwoStageProblem
from ._modelling.risk import CVaR, effective
from ._modelling.scaling import scale
from ._pricing.costs import objective_at
from ._solve import solve


@dataclass(frozen=True, kw_only=True, eq=False)
class SampleAverage:
    """What `sample_average` returns. For a minimisation, `bound` is below and `objective` above.

    Attributes
    ----------
    x : ndarray
        The chosen first-stage decision.
    objective, objective_error : float
        Its estimated expected cost, and the half-width of that estimate's confidence interval.
        The cost is the worst infinity if x lacks recourse in a sampled scenario.
    bound, bound_error : float
        The mean of the samples' proven bounds, and its half-width. In expectation no decision is
        better than this.
    interval : (float, float)
        From the far end of one confidence interval to the far end of the other. It holds the true
        optimum with about the stated confidence, or more.
    seconds : float
    """

    x: np.ndarray = field(repr=False)
    objective: float
    objective_error: float
    bound: float
    bound_error: float
    interval: tuple[float, float]
    seconds: float


def sample_average(
    problem: TwoStageProblem,
    n_scenarios: int,
    *,
    replications: int = 10,
    evaluation_size: int | None = None,
    confidence: float = 0.95,
    random_state: Any = None,
    n_jobs: int | None = None,
    client: Any = None,
    **options: Any,
) -> SampleAverage:
    """Solve independent samples of a problem, and estimate the cost of the best decision found.

    One common sample picks among the replications' decisions. Then `replications` fresh samples
    estimate its cost, so that the choice does not bias the estimate.

    Parameters
    ----------
    problem : TwoStageProblem
    n_scenarios : int
        The size of each sample that is solved.
    replications : int, default=10
    evaluation_size : int, default=n_scenarios
        The size of each sample on which a decision is evaluated.
    confidence : float, default=0.95
    random_state : int or numpy.random.Generator, optional
    n_jobs, client
        Threads, or a Dask cluster, on which the replications run side by side.
    **options
        Passed to `solve` for each replication. Under a `risk`, `objective` is the mean of the
        samples' own values, which is optimistic unless the tail holds many scenarios.

    Raises
    ------
    RuntimeError
        If a replication ends without a feasible decision.
    """
    started = time.monotonic()
    size = n_scenarios if evaluation_size is None else evaluation_size
    problem._model.check_sample_size("n_scenarios", n_scenarios)
    problem._model.check_sample_size("evaluation_size", size)
    check_count("replications", replications, least=2)
    Options(n_jobs=n_jobs)
    if not 0 < confidence < 1:
        raise ValueError(f"confidence must be between 0 and 1, not {confidence!r}")
    random = np.random.default_rng(random_state)
    common, seeds = random.integers(2**63), random.integers(2**63, size=(replications, 2))
    build = partial(_Replications, problem, size, effective(options.get("risk")))
    with Workers(build, seeds, n_jobs=n_jobs, client=client) as workers:
        solved = [
            one for part in workers.call("solve", n_scenarios, common, options) for one in part
        ]
        bounds, screened, decisions = zip(*solved, strict=True)
        sign = -1.0 if problem.maximize else 1.0
        x = decisions[int(np.argmin(sign * np.array(screened)))]
        costs = np.concatenate(workers.call("evaluate", x))
    bound, bound_error = _mean_and_error(bounds, confidence)
    objective, objective_error = _mean_and_error(costs.tolist(), confidence)
    ends = bound - sign * bound_error, objective + sign * objective_error
    return SampleAverage(
        x=x,
        objective=objective,
        objective_error=objective_error,
        bound=bound,
        bound_error=bound_error,
        interval=(min(ends), max(ends)),
        seconds=time.monotonic() - started,
    )


class _Replications:
    """One worker's replications. Each has a seed to solve with and a seed to evaluate with."""

    def __init__(
        self, problem: TwoStageProblem, size: int, risk: CVaR | None, seeds: np.ndarray
    ) -> None:
        self._problem, self._size, self._seeds = problem, size, seeds
        self._risk = risk
        self._scaling = scale(problem._model, problem.maximize)

    def solve(
        self, n_scenarios: int, common: int, options: dict[str, Any]
    ) -> list[tuple[float, float, np.ndarray]]:
        """For each replication: its bound, its x's cost on the common sample, and its x."""
        solved = []
        for seed in self._seeds[:, 0]:
            result = solve(self._problem.sample(n_scenarios, seed), **options)
            if result.status is Status.INTERRUPTED and not options.get("callback"):
                raise KeyboardInterrupt
            if result.x is None:
                raise RuntimeError(f"a sample ended as {result.status}: {result.message}")
            solved.append((result.bound, self._cost(result.x, common), result.x))
        return solved

    def evaluate(self, x: np.ndarray) -> list[float]:
        return [self._cost(x, seed) for seed in self._seeds[:, 1]]

    def _cost(self, x: np.ndarray, seed: int) -> float:
        scaling = self._scaling
        sample = scaling.model.sample(self._size, np.random.default_rng(seed))
        return objective_at(replace(scaling, model=sample), self._risk, x, None, None)


def _mean_and_error(values: Sequence[float], confidence: float) -> tuple[float, float]:
    """The mean, and the half-width of Student's interval around it."""
    mean = sum(values) / len(values)
    if not math.isfinite(mean):
        return mean, math.inf
    quantile = special.stdtrit(len(values) - 1, (1 + confidence) / 2)
    return mean, float(quantile * np.std(values, ddof=1) / math.sqrt(len(values)))
