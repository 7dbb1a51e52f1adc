"""The steps that the least-cost and the concurrent flow share, from first paths to result."""

import math
import sys
import time
from abc import ABC, abstractmethod
from collections.abc import Callable
from contextlib import suppress
from dataclasses import fields, replace
from typing import Any

import numpy as np

import pdcgm_core
from pdcgm_core import Iteration, Master, Options, Status, relative_gap

from ._claims import DECIDED, ending, judged, merged, with_routing
from ._modelling.routing import Routing
from ._modelling.shipments import Shipments
from ._modelling.values import Floats
from ._paths.oracle import PathOracle
from ._paths.router import Paths, Router
from ._phases.first_phase import TOKEN_PRICE, FirstPhase
from ._phases.vertex import towards_vertex
from ._result import FlowResult
from ._strategy import Course, TooLittleHeadway
from ._whole import solve_by_groups, solve_whole

_MASTER_SHARE = 0.25  # of the first phase's gap: a looser master would forget what that found
Flow = tuple[Paths, Floats]


class FlowSearch(ABC):
    """One solve, which keeps what it has found so that it can end at any point.

    `unmet_costs` is None for the concurrent flow. With `plain`, there is no first phase.
    """

    sign: float  # 1 to minimise
    router: Router
    oracle: PathOracle
    course: Course
    phase: FirstPhase | None = None

    def __init__(
        self,
        shipments: Shipments,
        unmet_costs: Floats | None,
        strategy: str,
        plain: bool,
        options: Options,
    ) -> None:
        self.shipments, self.problem, self.unmet_costs = shipments, shipments.problem, unmet_costs
        self.strategy, self.options = strategy, options
        self.plain = plain or options.method == "simplex"  # as the textbooks have it
        self.started = time.monotonic()
        limit = options.time_limit
        self.deadline = math.inf if limit is None else self.started + limit
        self._lead = 0.0  # the seconds before the core started
        self._steps: list[Iteration] = []

    @abstractmethod
    def begin(self) -> FlowResult | None:
        """Set up the oracle and the first phase. Returns the result if that is plain already."""

    @abstractmethod
    def suits_arcs(self) -> bool:
        """Whether the first paths show that the arc LP is the better way."""

    @abstractmethod
    def by_paths(self) -> FlowResult:
        """Solve by column generation. May raise TimeoutError until there is something to report."""

    @abstractmethod
    def translate(self, objective: float, bound: float) -> tuple[float, float]:
        """The master's objective and bound in the user's terms."""

    @abstractmethod
    def fallback(self, result: FlowResult) -> FlowResult:
        """An unfinished result that has no flow, with one if that is easy to find."""

    @abstractmethod
    def watch(self, *, before_master: bool = False) -> None:
        """Called after each pass and each outer iteration."""

    def by_arcs(self) -> FlowResult:
        given = self.shipments, self.unmet_costs
        if self.strategy == "decompose":
            return solve_by_groups(*given, self.options, self.deadline)
        say(self.options, "solving the arc LP")
        return solve_whole(*given, self.options.tol, self.deadline)

    def result(self) -> FlowResult:
        with Router(self.shipments, self.options.n_jobs, self.deadline) as self.router:
            result = self._attempt(self._search if self.shipments.suit_paths else self.by_arcs)
            if result.status not in DECIDED and result.arc_flows is None and self.phase:
                result = self._judged(self.fallback(result))
        n_passes = self.phase.n_passes if self.phase else int(bool(result.unroutable))
        result = replace(result, n_passes=n_passes, seconds=time.monotonic() - self.started)
        return replace(result, strategy="whole") if self.strategy == "whole" else result

    def improve(self) -> None:
        """Run the first phase. The paper's algorithm goes without, and takes every path."""
        phase, options = self.phase, self.options
        assert phase is not None
        if self.plain:
            return
        self.oracle.selective = True
        for _ in phase.passes(options.tol, options.max_iter):
            progress = f"estimated gap {phase.error:.2e}, {len(phase.pool.flows)} paths"
            say(options, f"first phase, pass {phase.n_passes}: {progress}")
            self.course.charge_pass(phase.pool, phase.error)
            self.watch()

    def generate(self, master: Master, **changes: Any) -> tuple[FlowResult, Floats, Flow | None]:
        """Run the core: its report, the prices that prove the bound, and any feasible flow."""
        phase = self.phase
        assert phase is not None
        solution = pdcgm_core.solve(
            master,
            self.oracle,
            columns=self.oracle.columns(phase.pool.paths),
            duals=None if self.plain else -phase.first_query(),
            **self._core_options(phase.error) | changes,
        )
        prices, bound = phase.best_prices, phase.bound
        if solution.duals is not None and solution.bound >= bound:
            prices = np.where(-solution.duals > TOKEN_PRICE, -solution.duals, 0.0)
            bound = solution.bound
        values = self.translate(solution.objective, bound)
        result = ending(self.problem, solution.status, solution.message, *values)
        history = tuple(map(self._step, solution.history))
        result = replace(result, n_iter=solution.n_iter, history=history)
        if solution.solution is not None or solution.weights is None:
            return result, prices, solution.solution
        return result, prices, (Paths.of(solution.columns), solution.weights)

    def tidy(self, flow: Flow, costs: Floats, capacities: Floats) -> Flow:
        """The flow on as few paths as time allows, at no more cost."""
        paths, flows = flow
        with suppress(KeyboardInterrupt):
            for tidier in towards_vertex(*flow, costs, capacities, self.deadline):
                flows = tidier
        return paths, flows

    def with_flow(self, result: FlowResult, flow: Flow) -> FlowResult:
        return with_routing(result, *routing_of(self.router, flow))

    def with_prices(self, result: FlowResult, prices: Floats) -> FlowResult:
        """Adds prices for the arcs of no capacity, which the master never saw."""
        closed = (self.problem.capacities == 0) & np.isfinite(self.shipments.costs).any(axis=0)
        if closed.any():
            lengths = self.oracle.costs + prices
            tolls = self.router.shortcuts(lengths, closed, self.oracle.unmet_costs)
            prices = np.where(closed, tolls, prices)
        return replace(result, arc_prices=prices)

    def _search(self) -> FlowResult:
        if (result := self.begin()) is not None:
            return result
        ways = [self.by_paths, self.by_arcs]
        if self.strategy == "whole" or self.suits_arcs():
            ways.reverse()
        result = self._attempt(ways[0])
        if result.status is Status.STALLED and self.course.may_change:
            self.course.may_change = False
            return merged(result, self._attempt(ways[1]), self.sign)
        return result

    def _attempt(self, way: Callable[[], FlowResult]) -> FlowResult:
        try:
            result = way()
        except TimeoutError:
            result = self._cut_short(Status.TIME_LIMIT, "the time limit was reached")
        except KeyboardInterrupt:
            result = self._cut_short(Status.INTERRUPTED, "stopped by a keyboard interrupt")
        except (TooLittleHeadway, FloatingPointError):
            result = self._cut_short(Status.STALLED, "paths make too little headway")
        return self._judged(result)

    def _judged(self, result: FlowResult) -> FlowResult:
        return judged(result, self.shipments, self.unmet_costs, self.options.tol)

    def _core_options(self, error: float) -> dict[str, Any]:
        given, self._lead = self.options, time.monotonic() - self.started
        options = {field.name: getattr(given, field.name) for field in fields(Options)}
        options["max_master_tol"] = min(given.max_master_tol, _MASTER_SHARE * max(error, given.tol))
        if given.time_limit is not None:
            options["time_limit"] = max(given.time_limit - self._lead, 0.0)
        return options | {"callback": self._after_iteration}

    def _after_iteration(self, step: Iteration) -> object:
        self._steps.append(self._step(step))
        self.course.charge_iteration(step)
        if step.objective == math.inf:
            self.watch()
        return self.options.callback is not None and self.options.callback(self._steps[-1])

    def _step(self, step: Iteration) -> Iteration:
        step = replace(step, seconds=step.seconds + self._lead)
        objective, bound = self.translate(step.objective, step.bound)
        if (objective, bound) == (step.objective, step.bound):
            return step
        gap = relative_gap(objective, bound, 0.0)
        return replace(step, objective=objective, bound=bound, gap=gap)

    def _cut_short(self, status: Status, message: str) -> FlowResult:
        values = self.translate(math.inf, self.phase.bound if self.phase else -math.inf)
        result = ending(self.problem, status, message, *values)
        return replace(result, n_iter=len(self._steps), history=tuple(self._steps))


def say(options: Options, text: str) -> None:
    if options.verbose:
        print(text, file=sys.stderr)


def routing_of(router: Router, flow: Flow) -> tuple[Routing, Floats]:
    """The paths by commodity, and each commodity's unmet demand."""
    paths, flows = flow
    commodities, origins = router.commodities[paths.blocks], router.pairs[paths.blocks, 0]
    unmet = np.bincount(commodities, flows * paths.unmet, len(router.shipments.totals))
    return Routing.of(paths.matrix, commodities, flows, origins), unmet.astype(float)
