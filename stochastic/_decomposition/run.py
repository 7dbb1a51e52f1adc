"""One decomposition: the core's loop, then the vertex, the proof and any integer columns."""

import math
import time
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

import pdcgm_core
from pdcgm_core import Columns, Iteration, Solution, Status

from .._modelling.equivalent import solve_mean
from .._modelling.scaling import Scaling
from .._pricing.answer import Answer
from .._pricing.chunk import start_workers
from .._recourse.checks import RecourseError
from .._recourse.slots import Slots
from .course import Course, NoHeadway, Regroup
from .cut_model import CutModel
from .finding import KEYBOARD, TIME_IS_UP, Finding
from .first_stage import Infeasible
from .integer import close_integer_gap, price_whole_point
from .journal import Journal
from .master import Blocks, build_master, cut_model_duals, origins_in
from .oracle import RecourseOracle, VertexFound
from .pricer import NOTHING, Priced, Pricer, UnboundedRecourse
from .prices import assemble_prices
from .vertex import VertexSearch, record_step

_FIRST_GROUPS = 16  # few enough for a quick master, and the count adapts from there
_WIDE_PART, _WIDE_GROUPS = 100, 64  # a part that sees this many x starts with this many groups
_MOST_FIRST_BLOCKS = 512  # groups times parts, beyond which the groups are fewer
_FINE_GROUPS = 256  # the most that the groups can be split into
_FINE_VALUES = 2**15  # fine groups times slots, which every answer holds
_KEPT_ANSWERS = 40  # the latest ones, whose cuts start a regrouped master
_KEPT_DECISIONS = 100_000  # values of y; more are solved for again when the user asks for them
_RELAXATION_TOL = 1e-4  # its cuts are only a start for integer columns
_RETRY_SHARE = 0.1  # of the tolerance, for the search after a proof has failed
_ANY_GAP = 1.0  # for an integer master that only has to give a point
_SMALL_PLAIN = 5_000  # the size up to which even the paper's oracle ends on a vertex
_EARLY_STOPS = (Status.TIME_LIMIT, Status.ITERATION_LIMIT, Status.INTERRUPTED)


@dataclass(frozen=True, kw_only=True)
class Plan:
    """How to decompose. `patience` and `rival` are as in `Course`."""

    groups: int | None = None
    plain: bool = False
    client: Any = None
    records: bool = False
    patience: float = math.inf
    rival: float = math.inf


def decompose(scaling: Scaling, plan: Plan, journal: Journal) -> Finding:
    """Here ``unbounded`` is a suspicion and no more. Every other claim is proven."""
    model = scaling.model
    count = model.count_scenarios()
    split = not (plan.plain or plan.groups == 1 or model.risk)
    slots = Slots(model, split)
    if plan.groups or plan.plain:
        n_fine = n_groups = min(plan.groups or 1, count)
    else:
        is_wide = model.is_linked.sum() >= _WIDE_PART * slots.n_parts
        wanted = _WIDE_GROUPS if is_wide else _FIRST_GROUPS
        n_groups = min(wanted, count, max(_MOST_FIRST_BLOCKS // slots.n_parts, 1))
        n_fine = max(n_groups, min(_FINE_GROUPS, count, _FINE_VALUES // len(slots)))
    how = {"n_groups": n_fine, "plain": plan.plain, "split": split, "records": plan.records}
    is_small = count * (len(model.costs) - model.n_first) <= _KEPT_DECISIONS
    how["keeps"] = is_small and plan.client is None  # a cluster's traffic must not grow with them
    with start_workers(model.relaxed(), journal.settings.n_jobs, plan.client, **how) as workers:
        pricer = Pricer(scaling, workers, (n_fine, len(slots)), journal)
        return _Decomposition(pricer, Blocks(scaling, slots, n_fine, n_groups), plan, journal).run()


class _Decomposition:
    def __init__(self, pricer: Pricer, blocks: Blocks, plan: Plan, journal: Journal) -> None:
        self._pricer, self._plan, self._journal = pricer, plan, journal
        self._scaling, self._model = blocks.scaling, blocks.scaling.model
        self._tol = journal.settings.tol
        self._loop_tol = max(self._tol, _RELAXATION_TOL) if self._model.integer else self._tol
        adapts = not (plan.groups or plan.plain)
        self._course = Course(self._loop_tol, adapts, plan.patience, plan.rival)
        self._oracle = RecourseOracle(
            pricer, blocks, self._course, journal, self._loop_tol, plan.plain
        )
        self._cuts: CutModel | None = None
        self._vertex = NOTHING
        self._floor = -math.inf  # the best bound of any run of the loop

    def run(self) -> Finding:
        try:
            status, message = self._search()
            if status in _EARLY_STOPS:
                self._secure()
        except Infeasible as cause:
            return Finding(Status.INFEASIBLE, str(cause), bound=math.inf)
        except UnboundedRecourse as name:
            status, message = Status.UNBOUNDED, f"the recourse of scenario {name} is unbounded"
        return self._finding(status, message)

    def _search(self) -> tuple[Status, str]:
        try:
            if (found := self._generate_columns()) is None:
                return self._finish_at_vertex()
            if found.status is Status.UNBOUNDED:
                return found.status, "the objective improves without limit along a direction of x"
            self._cuts = cuts = self._oracle.cut_model(found.columns)
            cuts.prove(cut_model_duals(self._scaling, found))
            if found.status in _EARLY_STOPS:
                return found.status, found.message
            if self._model.integer:
                return close_integer_gap(self._pricer, cuts, self._course, self._journal)
            return self._finish(cuts)
        except NoHeadway:
            return Status.STALLED, "decomposition makes too little headway"
        except RecourseError as cause:
            return Status.STALLED, str(cause)
        except TimeoutError:
            return TIME_IS_UP
        except KeyboardInterrupt:
            return KEYBOARD

    def _generate_columns(self) -> Solution | None:
        """The loop's result, or None if the oracle has ended it on a vertex."""
        oracle, journal = self._oracle, self._journal
        start, columns = self._start()
        loosest = journal.settings.max_master_tol
        while True:
            settings = replace(
                journal.settings,
                tol=self._loop_tol,
                max_iter=journal.iterations_left,
                time_limit=_seconds_until(journal.deadline),
                verbose=journal.settings.verbose and not journal.is_muted,
                callback=self._record,
                max_master_tol=loosest,
            )
            master = build_master(self._scaling, len(oracle.blocks), start)
            try:
                return pdcgm_core.solve(
                    master, oracle, columns=columns, duals=start, dual_view=True, **vars(settings)
                )
            except VertexFound:
                return None
            except Regroup as change:
                journal.say(f"regrouping the scenarios in {change.n_groups} groups")
                oracle.blocks = replace(oracle.blocks, n_groups=change.n_groups)
                columns = oracle.blocks.columns(_latest_origins(oracle.columns))
                oracle.columns = columns
                start = change.x
                loosest = min(loosest, max(change.gap, self._loop_tol) / journal.settings.degree)

    def _start(self) -> tuple[np.ndarray, Columns | None]:
        model, pricer = self._model, self._pricer
        mean = solve_mean(model, self._journal.deadline)
        if mean is None or not pricer.first.nearly_allows(mean.x):
            return pricer.first.any_point(self._journal.deadline), None
        if self._plan.plain or model.risk or not model.has_fixed_recourse:
            return mean.x, None
        answer = pricer.seed(np.r_[1.0, mean.x], mean.duals)
        return mean.x, self._oracle.blocks.columns(origins_in(answer))

    def _record(self, step: Iteration) -> bool:
        """Show only an objective that has been judged."""
        best, unit = self._pricer.best, self._scaling.cost
        self._floor = max(self._floor, step.bound / unit)
        bound = min(self._floor, best.cost)
        gap = self._pricer.gap(best, bound)
        return self._journal.record(
            replace(step, objective=unit * best.cost, bound=unit * bound, gap=gap)
        )

    def _finish_at_vertex(self) -> tuple[Status, str]:
        assert self._oracle.search is not None
        journal = self._journal
        self._cuts = self._oracle.search.cuts
        ending = self._finish(self._cuts)
        recorded = journal.history[-1].seconds if journal.history else 0.0
        seconds = time.monotonic() - journal.started - recorded
        record_step("vertex", self._pricer, self._cuts, journal, 0.0, seconds)
        journal.say(": ".join(ending))
        return ending

    def _finish(self, cuts: CutModel) -> tuple[Status, str]:
        """End on a vertex if that is cheap, and close whatever gap the proof leaves."""
        pricer, deadline = self._pricer, self._journal.deadline
        search = self._oracle.search
        if search is None:
            search = VertexSearch(pricer, cuts, deadline)
            if not self._plan.plain or self._model.whole_size <= _SMALL_PLAIN:
                search.round_off(self._tol, self._course.work)
        self._vertex = search.found
        if self._vertex is not NOTHING and not self._is_closed(self._vertex):
            search.cuts.prove_by_vertex(deadline)
            self._cuts = cuts = max(cuts, search.cuts, key=lambda each: each.bound)
        if not self._is_closed(pricer.best):
            search = VertexSearch(pricer, cuts, deadline)
            search.run(_RETRY_SHARE * self._tol, self._course.work)
            self._vertex = search.found
            cuts.prove_by_vertex(deadline)
        if not self._is_closed(pricer.best):
            cuts.prove_with_care(deadline)
        if not self._is_closed(pricer.best):
            return Status.STALLED, "the gap could not be proven closed"
        return Status.OPTIMAL, f"the gap is within {self._tol:g}"

    def _is_closed(self, priced: Priced) -> bool:
        return self._cuts is not None and self._pricer.gap(priced, self._cuts.bound) <= self._tol

    def _secure(self) -> None:
        """After an early stop, judge the point that looks best, and prove what the cuts allow."""
        pricer, deadline = self._pricer, self._journal.last_deadline
        with suppress(TimeoutError, KeyboardInterrupt, RecourseError):
            pricer.settle(self._journal.deadline)
        if self._cuts is None and self._oracle.columns:
            self._cuts = self._oracle.cut_model(self._oracle.columns)
        if (cuts := self._cuts) is None:
            return
        with suppress(TimeoutError, KeyboardInterrupt, RecourseError):
            if cuts.bound == -math.inf:
                cuts.prove_by_vertex(deadline)
            if self._model.integer and pricer.best is NOTHING:
                self._journal.deadline = deadline
                if (x := cuts.solve_integer(_ANY_GAP, deadline).x) is not None:
                    price_whole_point(pricer, cuts, x, _RELAXATION_TOL, deadline)

    def _finding(self, status: Status, message: str) -> Finding:
        unit, cuts = abs(self._scaling.cost), self._cuts
        bound = -math.inf if cuts is None else cuts.bound
        best = self._vertex if self._is_closed(self._vertex) else self._pricer.best
        if best.cost < bound and not self._is_closed(best):
            best = NOTHING  # it owes its cost to the rows' tolerance
        if status is Status.OPTIMAL and not self._is_closed(best):
            status, message = Status.STALLED, "the best x owes its cost to the rows' tolerance"
        if best is NOTHING:
            return Finding(status, message, bound=unit * bound)
        x = best.point[1:] * self._scaling.units[: self._model.n_first] + 0.0
        prices = None
        if self._plan.records and cuts is not None and math.isfinite(bound):
            prices = assemble_prices(cuts)
        bound = min(bound, best.cost)
        values = unit * best.cost, unit * bound, self._pricer.zero(best)
        return Finding(status, message, x, *values, prices, y=self._decisions(best))

    def _decisions(self, priced: Priced) -> np.ndarray | None:
        if not priced.decisions:
            return None
        numbers, y = map(np.concatenate, zip(*priced.decisions, strict=True))
        return y[np.argsort(numbers)] * self._scaling.units[self._model.n_first :] + 0.0


def _seconds_until(deadline: float) -> float | None:
    return max(deadline - time.monotonic(), 0.0) if math.isfinite(deadline) else None


def _latest_origins(columns: Columns | None) -> list[Any]:
    """All rays among the columns, and the latest answers."""
    origins = {id(each): each for each in (() if columns is None else columns.payloads)}.values()
    answers = [each for each in origins if isinstance(each, Answer)]
    return [*answers[-_KEPT_ANSWERS:], *(each for each in origins if not isinstance(each, Answer))]
