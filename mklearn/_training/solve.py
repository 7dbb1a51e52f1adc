"""Kernel weights by column generation on the core."""

import math
import warnings
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cache
from typing import Any

import numpy as np
from sklearn.exceptions import ConvergenceWarning
from tqdm import tqdm

import pdcgm_core

from .._gram.build import gram_of_features
from .._gram.gram_set import GramSet
from .._gram.operator import Gram
from .._kernels.crew import Crew
from .._kernels.kernel import Kernel
from .._ridge.problem import Ridge
from .ball import Ball
from .levels import carried_over, levels, seed
from .oracle import KernelOracle, Machines, Model
from .problem import Svm
from .ridge import RidgeTrainer
from .working_set import LEAST_ROOM, Trainer

_COARSE_TOL = 2e-2  # a sample's best weights are no nearer than this to those of all rows
_COARSE_CALLS = 30  # nor is a sample worth more SVM calls
_CURVED_DEGREE = 1e4  # curvature steadies the steps, and a tight master leaves less dust
_CURVED_DUST = 0.2  # of the gap may go to sweeping: a curved step is nearly right as it is
_DUST = {"simplex": 0.0, "pdcgm": 1.0, "level": 1.0, "accpm": 1.0}  # a vertex has none
_TINY_WEIGHTS = (10, 0.1)  # times tol: the shares of the largest weight that a last sweep tries
_MOST_TINY = 0.1
_OUT_OF_TIME = "the time limit was reached"


@dataclass(frozen=True)
class Outcome:
    """The best model, its proven gap, the gap after each SVM call, and why the search ended."""

    model: Model
    gap: float
    message: str
    history: list[float] = field(default_factory=list)

    def warn_above(self, tol: float) -> None:
        if not self.gap <= tol:
            reached = f"the duality gap is {self.gap:.2g}, above tol={tol:g}"
            warnings.warn(f"{self.message}: {reached}", ConvergenceWarning, stacklevel=4)


@dataclass(frozen=True, kw_only=True)
class Settings:
    """The estimator's parameters that steer the search. `fixed` weights need none."""

    norm: float
    tol: float
    method: str = "pdcgm"
    curvature: bool = True
    max_iter: int | None
    verbose: bool
    fixed: bool = False
    room: float  # bytes for the working sets' kernels


def solve(
    gram: GramSet, svms: list[Svm], weights: np.ndarray, settings: Settings, crew: Crew
) -> Outcome:
    """Learn the weights from a start, on ever more rows."""
    *samples, _ = stages = levels(svms)
    rough = replace(settings, tol=max(settings.tol, _COARSE_TOL), max_iter=_COARSE_CALLS)
    last: tuple[Model, list[Svm]] | None = None
    with _Progress(settings.verbose, len(stages)) as progress:
        for level in samples:
            if last is None or crew.seconds_left:
                trainer = Trainer(gram, level, crew, settings.room, progress.begin(level))
                last = _solve_level(trainer, weights, last, rough, progress).model, level
        trainer = Trainer(gram, svms, crew, settings.room, progress.begin(svms))
        outcome = _solve_level(trainer, weights, last, settings, progress)
        progress.show(gap=outcome.gap)
    return outcome


def solve_ridges(
    gram: Gram, ridges: list[Ridge], weights: np.ndarray, settings: Settings, crew: Crew
) -> Outcome:
    """Learn the weights from a start, under the squared loss."""
    with _Progress(settings.verbose, 1) as progress:
        progress.begin(ridges)
        outcome = _search(
            RidgeTrainer(gram, ridges, crew, settings.room), weights, settings, progress
        )
        progress.show(gap=outcome.gap)
    return outcome


@cache
def compile_loops() -> None:
    """Run a tiny fit, so that numba's first use in an installation is charged to no time limit."""
    X, rows = np.arange(8.0).reshape(4, 2), np.arange(4)
    kernels = [Kernel(gamma=1.0, columns=0), Kernel("laplacian", gamma=1.0)]
    limits = np.arange(1.0, 5.0)
    gram = gram_of_features(kernels, X, np.inf, Crew(), centred=True)
    svm = Svm("regression", rows, X[:, 0], -limits, limits)
    Trainer(gram, [svm], Crew(), LEAST_ROOM, lambda _: None).train(np.ones(2), 0.1, 0.1)


def _solve_level(
    trainer: Trainer,
    weights: np.ndarray,
    coarse: tuple[Model, list[Svm]] | None,
    settings: Settings,
    progress: "_Progress",
) -> Outcome:
    """If time runs out, the coarse level's model may be the best that there is."""
    if coarse is None:
        return _search(trainer, weights, settings, progress)
    spare = carried_over(*coarse, trainer)
    bound = -math.inf if trainer.svms[0].total else 0.0
    outcome = Outcome(spare, _gap(spare, bound), _OUT_OF_TIME)
    if not trainer.crew.seconds_left:
        return outcome
    try:
        seed(trainer, *coarse)
        found = _search(trainer, spare.weights, settings, progress)
    except TimeoutError:
        if trainer.crew.seconds_left:
            raise
        return outcome
    if trainer.crew.seconds_left or found.model.objective <= spare.objective:
        return found
    bound = max(bound, found.model.objective - found.gap * abs(found.model.objective))
    return replace(found, model=spare, gap=_gap(spare, bound))


def _search(
    trainer: Machines, weights: np.ndarray, settings: Settings, progress: "_Progress"
) -> Outcome:
    curved = settings.curvature and settings.method == "pdcgm"
    dust = _CURVED_DUST if curved else _DUST[settings.method]
    oracle = KernelOracle(trainer, Ball(settings.norm), settings.tol, curved=curved, dust=dust)
    if settings.fixed:
        model = oracle.fit(weights, settings.tol)
        gap = _gap(model, model.gain - weights @ model.squares)
        cause = "the SVM could not be solved further" if trainer.crew.seconds_left else _OUT_OF_TIME
        return Outcome(model, gap, cause, [gap])
    options: dict[str, Any] = {"degree": _CURVED_DEGREE} if curved else {}
    if trainer.crew.seconds_left < math.inf:
        options["time_limit"] = trainer.crew.seconds_left
    result = pdcgm_core.solve(
        pdcgm_core.Master(-np.inf, np.zeros(len(weights)), maximize=True, penalty=np.inf),
        oracle,
        duals=weights,
        dual_view=True,
        tol=settings.tol,
        method=settings.method,
        max_iter=settings.max_iter,
        callback=lambda step: progress.show(gap=step.gap),
        **options,
    )
    if result.status == "interrupted":
        raise KeyboardInterrupt  # a search over many fits must stop, not go on to the next
    if oracle.best is None:
        raise TimeoutError("time_limit was reached before there was any model")
    history = [step.gap for step in result.history]
    outcome = Outcome(oracle.best, result.gap, result.message, history)
    if settings.norm == 1 and result.success and trainer.crew.seconds_left:
        with suppress(TimeoutError):
            return _swept(oracle, outcome, result.bound, settings)
    return outcome


def _swept(oracle: KernelOracle, outcome: Outcome, bound: float, settings: Settings) -> Outcome:
    """Retrain without the tiny weights that the optimum has no use for, if the gap then holds.

    The bound rests on an alpha alone, so it stays valid whatever the weights are.
    """
    model, history, tol = outcome.model, outcome.history, settings.tol
    shares = model.weights / model.weights.max()
    shortfall = 1 - model.squares / (model.weights @ model.squares or 1.0)
    tried = np.zeros(len(shares), dtype=bool)
    for factor in _TINY_WEIGHTS:
        unused = (shares > 0) & (shares < np.minimum(min(factor * tol, _MOST_TINY), shortfall))
        if not unused.any() or (unused == tried).all() or len(history) == settings.max_iter:
            break
        tried = unused
        weights = model.weights * ~unused
        swept = oracle.fit(weights / weights.sum(), tol)
        if (gap := _gap(swept, bound)) <= tol:
            return Outcome(swept, gap, outcome.message, [*history, gap])
        history = [*history, outcome.gap]
    return replace(outcome, history=history)


def _gap(model: Model, bound: float) -> float:
    return max(model.objective - bound, 0.0) / (abs(model.objective) or 1.0)


class _Progress(tqdm):
    """A bar over the levels, with the rows in play and the gap."""

    monitor_interval = 0  # no thread of its own

    def __init__(self, verbose: bool, n_levels: int) -> None:
        layout = "{desc}: {bar} level {n}/{total} [{elapsed}{postfix}]"
        super().__init__(total=n_levels, desc="mklearn", bar_format=layout, disable=not verbose)
        self._shown = {"in_play": 0, "n_rows": 0, "gap": math.inf}

    def begin(self, svms: list[Svm] | list[Ridge]) -> Callable[[int], None]:
        """Start a level. Returns the function that takes the size of its working sets."""
        n_rows = sum(len(svm.rows) for svm in svms)
        self.update()
        self.show(in_play=n_rows, n_rows=n_rows, gap=math.inf)
        return lambda count: self.show(in_play=count)

    def show(self, **values: float) -> None:
        self._shown |= values
        if not self.disable:
            text = "{in_play:,} of {n_rows:,} rows in play, gap {gap:.1e}"
            self.set_postfix_str(text.format(**self._shown))
