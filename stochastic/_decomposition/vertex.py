"""The move from the interior to a vertex, by pricing the cut model's own optimum."""

import math

import numpy as np

from pdcgm_core import Iteration

from .._pricing.answer import Answer, Ray
from .cut_model import CutModel
from .journal import Journal
from .master import origins_in
from .pricer import NOTHING, Priced, Pricer

_EXACT = 1e-11  # the gap at which the cuts are exact at a vertex, which is then the problem's own
_SMALL_SOLVE = 0.3  # the work up to which a solve aims at that
_FREE_WORK = 0.02  # and what it may spend on it
_SHARE = 0.15  # of the work so far, which may go into finding a vertex within the tolerance
_LEAST_WORK = 0.1  # that it may take in any case
_POOLED_SHARE = 0.4  # the same with a pool, since bunching is then far quicker at a vertex
_SHARPENING_STEPS = 25  # which together cost less than solving all scenarios once
_MOST_STEPS = 200  # beyond which the cuts are only noise


class VertexSearch:
    """Adds cuts at the cut model's vertices until one of them costs what the cuts say.

    Attributes
    ----------
    found : Priced
        The best vertex that has been judged.
    origins : list
        The answers and rays that the search has added.
    """

    def __init__(self, pricer: Pricer, cuts: CutModel, deadline: float) -> None:
        self._pricer, self.cuts, self._deadline = pricer, cuts, deadline
        self.found = NOTHING
        self.floor = -math.inf
        self.origins: list[Answer | Ray] = []

    def round_off(self, tol: float, work_so_far: float) -> bool:
        """Spend a little on it. Returns whether there is a vertex within `tol` of the cut model."""
        if work_so_far < _SMALL_SOLVE:
            self.run(min(tol, _EXACT), _FREE_WORK)
        self._sharpen()
        share = _SHARE if self._pricer.solves_all else _POOLED_SHARE
        return self.run(tol, max(share * work_so_far, _LEAST_WORK))

    def run(self, tol: float, budget: float = math.inf, cutoff: float = math.inf) -> bool:
        """Search until a vertex is within `tol`, or none can cost less than `cutoff`."""
        pricer, cuts = self._pricer, self.cuts
        limit = pricer.work + cuts.work + budget
        last_point, answer = np.empty(0), None
        for _ in range(_MOST_STEPS):
            if (vertex := cuts.vertex(self._deadline)) is None:
                return False
            x, self.floor = vertex
            if self.found is not NOTHING and self._is_within(self.found, tol):
                return True
            if self.floor >= cutoff or pricer.work + cuts.work > limit:
                return False
            point = np.r_[1.0, pricer.first.cleaned(x)]
            if answer is None or not (answer.is_exact and np.array_equal(point, last_point)):
                answer = pricer.examine(point, self.floor, tol)
            elif answer.is_judged:  # its own cuts did not move it
                return False
            else:
                answer = pricer.judge(point, self._deadline)
            last_point = point
            self._take(point, answer)
        return False

    def _sharpen(self) -> None:
        """Near the problem's own vertex from the pool, for a few bases fit all scenarios there."""
        if self._pricer.solves_all or self.found is not NOTHING:
            return
        for _ in range(_SHARPENING_STEPS):
            if (vertex := self.cuts.vertex(self._deadline)) is None:
                return
            point = np.r_[1.0, self._pricer.first.cleaned(vertex[0])]
            if (answer := self._pricer.sharpen(point, vertex[1])) is None:
                return
            self._take(point, answer)

    def _is_within(self, priced: Priced, tol: float) -> bool:
        return priced.cost <= self.floor or self._pricer.gap(priced, self.floor) <= tol

    def _take(self, point: np.ndarray, answer: Answer) -> None:
        self.origins += origins_in(answer)
        self.cuts.add(self.cuts.blocks.columns(origins_in(answer)))
        if (priced := self._pricer.judged(point, answer)).cost < self.found.cost:
            self.found = priced


def record_step(
    label: str, pricer: Pricer, cuts: CutModel, journal: Journal, master: float, oracle: float
) -> None:
    """Record an iteration on the cut model, which took these seconds."""
    scaling = cuts.blocks.scaling
    step = Iteration(
        n_iter=0,
        objective=scaling.cost * pricer.best.cost,
        bound=scaling.cost * min(cuts.bound, pricer.best.cost),
        gap=pricer.gap(pricer.best, cuts.bound),
        n_columns=sum(map(len, cuts.batches)),
        n_rows=scaling.model.n_first,
        master_seconds=master,
        oracle_seconds=oracle,
        seconds=0.0,
    )
    journal.say(f"{label}: objective {step.objective:.9g}, bound {step.bound:.9g}")
    journal.record(step)
