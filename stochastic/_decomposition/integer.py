"""An integer first stage: the relaxation's cuts, and more at each whole x that they favour."""

import time

import numpy as np

from pdcgm_core import Status

from .course import Course
from .cut_model import CutModel
from .finding import TIME_IS_UP
from .first_stage import Infeasible
from .journal import Journal
from .pricer import NOTHING, Pricer
from .vertex import VertexSearch, record_step

_TOL_SHARE = 0.25  # of the tolerance, for the integer master and again for the continuous x
_GAP_SHARE = 0.1  # of the gap so far, to which an early integer master is solved
_LOOSEST = 0.01  # a worse x would waste the pricing


def close_integer_gap(
    pricer: Pricer, cuts: CutModel, course: Course, journal: Journal
) -> tuple[Status, str]:
    """Raise ``cuts.bound`` and lower ``pricer.best`` until they meet."""
    tol, unit = journal.settings.tol, abs(cuts.blocks.scaling.cost)
    finest = _TOL_SHARE * tol
    seen: set[bytes] = set()
    is_repeated = False
    while (gap := pricer.gap(pricer.best, cuts.bound)) > tol:
        if journal.was_told_to_stop:
            return Status.INTERRUPTED, "stopped by the callback"
        if journal.iterations_left == 0:
            return Status.ITERATION_LIMIT, f"stopped after {len(journal.history)} iterations"
        course.review_integer_master(cuts.n_entries, pricer.work)
        began = time.monotonic()
        accuracy = finest if is_repeated else max(finest, min(_GAP_SHARE * gap, _LOOSEST))
        verdict = cuts.solve_integer(accuracy, journal.deadline)
        if verdict.status is Status.INFEASIBLE and pricer.best is NOTHING:
            raise Infeasible(
                "no x with whole values where they are required has recourse throughout"
            )
        if np.isfinite(verdict.bound):
            cuts.bound = max(cuts.bound, verdict.bound / unit)
        if verdict.status is Status.TIME_LIMIT:
            return TIME_IS_UP
        if verdict.x is None:
            return Status.STALLED, f"the integer master ended as {verdict.status}"
        solved = time.monotonic()
        key = price_whole_point(pricer, cuts, verdict.x, finest, journal.deadline).tobytes()
        seconds = solved - began, time.monotonic() - solved
        record_step("integer master", pricer, cuts, journal, *seconds)
        is_repeated = key in seen
        if is_repeated and accuracy == finest and pricer.gap(pricer.best, cuts.bound) > tol:
            return Status.STALLED, "the integer master repeats itself"
        seen.add(key)
    return Status.OPTIMAL, f"the gap is within {tol:g}"


def price_whole_point(
    pricer: Pricer, cuts: CutModel, x: np.ndarray, tol: float, deadline: float
) -> np.ndarray:
    """Find the best continuous x beside x's whole values, and return those in scaled units."""
    scaling = cuts.blocks.scaling
    integer = np.array(scaling.model.integer)
    values = x[integer] / scaling.units[integer] + 0.0
    cuts.fix(integer, values)
    VertexSearch(pricer, cuts, deadline).run(tol, cutoff=pricer.best.cost)
    return values
