"""The steps that the least-cost and the concurrent flow share, from first paths to result."""

import math
import sys
import time
from abc import ABC, abstractmethod
from contextlib import suppress
from dataclasses import fields, replace
from typing import Any, TypeVar

import numpy as np

import pdcgm_core
from pdcgm_core import Iteration, Master, Options, Result, Status

from ._modelling.problem import Floats, FlowProblem, Pair
from ._paths.oracle import PathOracle
from ._paths.router import Paths, Router
from ._phases.first_phase import TOKEN_PRICE, FirstPhase
from ._phases.vertex import towards_vertex
from ._result import FlowResult, Routing

_NAMED = 5  # pairs or arcs in a message
_MASTER_SHARE = 0.25  # of the first phase's gap: a looser master would forget what that found
_Report = TypeVar("_Report", Iteration, FlowResult)
Flow = tuple[Paths, Floats]


class FlowSearch(ABC):
    """One solve, which keeps what it has found so that it can end at any point."""

    router: Router
    oracle: PathOracle
    phase: FirstPhase | None = None
    unroutable: tuple[int, ...] = ()

    def __init__(self, problem: FlowProblem, options: Options) -> None:
        if not isinstance(problem, FlowProblem):
            raise TypeError(f"expected a FlowProblem, not {type(problem).__name__}")
        self.problem, self.options, self._start = problem, options, time.monotonic()
        limit = options.time_limit
        self._deadline = math.inf if limit is None else self._start + limit
        self._lead = 0.0  # the seconds before the core started

    @abstractmethod
    def search(self) -> FlowResult:
        """Solve the problem. May raise TimeoutError until there is something to report."""

    @abstractmethod
    def translate(self, objective: float, bound: float) -> tuple[float, float]:
        """The master's objective and bound in the user's terms."""

    def result(self) -> FlowResult:
        with Router(self.problem, self.options.n_jobs, self._deadline) as self.router:
            try:
                result = self.search()
            except TimeoutError:
                result = self._cut_short(Status.TIME_LIMIT, "the time limit was reached")
            except KeyboardInterrupt:
                result = self._cut_short(Status.INTERRUPTED, "stopped by a keyboard interrupt")
        return replace(result, seconds=time.monotonic() - self._start)

    def first_paths(self, prices: Floats) -> Paths:
        values, paths = self.oracle.cheapest(prices)
        self.unroutable = tuple(np.sort(self.router.commodities[np.isinf(values)]).tolist())
        return paths

    def improve(self, phase: FirstPhase) -> None:
        """Run the first phase. Textbook column generation goes without, and takes every path."""
        self.phase, options = phase, self.options
        if options.method == "simplex":
            return
        self.oracle.selective = True
        for _ in phase.passes(options.tol, options.max_iter):
            if options.verbose:
                progress = f"estimated gap {phase.error:.2e}, {len(phase.pool.flows)} paths"
                print(f"first phase, pass {phase.n_passes}: {progress}", file=sys.stderr)
        self.oracle.known = phase.feasible_flow()
        if phase.certificate is None and not phase.is_done(options.tol):
            phase.thin()

    def generate(self, master: Master, **changes: Any) -> tuple[FlowResult, Floats, Flow | None]:
        """Run the core: its report, the prices that prove the bound, and any feasible flow."""
        phase = self.phase
        assert phase is not None
        solution = pdcgm_core.solve(
            master,
            self.oracle,
            columns=self.oracle.columns(phase.pool.paths),
            duals=-phase.first_query() if self.oracle.selective else None,
            **self._core_options(phase.error) | changes,
        )
        if not solution.n_iter and solution.weights is None:
            return self._cut_short(solution.status, solution.message), phase.best_prices, None
        report = {field.name: getattr(solution, field.name) for field in fields(Result)}
        report["history"] = tuple(map(self._step, solution.history))
        result = self._translated(FlowResult(**report, **self._facts()))
        prices = phase.best_prices
        if solution.duals is not None:
            prices = np.where(-solution.duals > TOKEN_PRICE, -solution.duals, 0.0)
        if solution.solution is not None or solution.weights is None:
            return result, prices, solution.solution
        return result, prices, (Paths.of(solution.columns), solution.weights)

    def tidy(self, flow: Flow, costs: Floats, capacities: Floats) -> Flow:
        """The flow on as few paths as time allows, at no more cost."""
        paths, flows = flow
        with suppress(KeyboardInterrupt):
            for tidier in towards_vertex(*flow, costs, capacities, self._deadline):
                flows = tidier
        used = np.flatnonzero(flows > 0)
        return paths[used], flows[used]

    def ending(self, status: Status, message: str, objective: float, bound: float) -> FlowResult:
        values: dict[str, Any] = {"objective": objective, "bound": bound, **self._facts()}
        return FlowResult(status=status, message=message, gap=gap(objective, bound), **values)

    def with_flow(self, result: FlowResult, flow: Flow, prices: Floats) -> FlowResult:
        paths, flows = flow
        commodities = self.router.commodities[paths.blocks]
        routed = np.flatnonzero(~paths.unmet)
        routed = routed[np.argsort(commodities[routed], kind="stable")]
        unmet = np.bincount(commodities, flows * paths.unmet, len(self.problem.demands))
        return replace(
            result,
            arc_flows=paths.matrix @ flows,
            arc_prices=self.all_prices(prices),
            unmet=unmet.astype(float),
            _routing=Routing(paths.matrix[:, routed], commodities[routed], flows[routed]),
        )

    def all_prices(self, prices: Floats) -> Floats:
        """Add prices for the arcs of no capacity, which the master never saw."""
        closed = (self.problem.capacities == 0) & np.isfinite(self.problem.costs)
        if not closed.any():
            return prices
        needed = self.router.shortcuts(self.oracle.costs + prices, closed, self.oracle.unmet_costs)
        return np.where(closed, np.maximum(needed - self.oracle.costs, 0.0), prices)

    def name_unroutable(self) -> str:
        pairs = [self.problem.commodities[index] for index in self.unroutable]
        count = f"{len(pairs)} of {len(self.problem.demands)} commodities"
        return f"there is no path for {count}: {name_pairs(pairs)}"

    def _facts(self) -> dict[str, Any]:
        n_passes = self.phase.n_passes if self.phase else int(bool(self.unroutable))
        return {"problem": self.problem, "unroutable": self.unroutable, "n_passes": n_passes}

    def _core_options(self, error: float) -> dict[str, Any]:
        given, self._lead = self.options, time.monotonic() - self._start
        options = {field.name: getattr(given, field.name) for field in fields(Options)}
        options["max_master_tol"] = min(given.max_master_tol, _MASTER_SHARE * max(error, given.tol))
        if given.time_limit is not None:
            options["time_limit"] = max(given.time_limit - self._lead, 0.0)
        if (callback := given.callback) is not None:
            options["callback"] = lambda step: callback(self._step(step))
        return options

    def _step(self, step: Iteration) -> Iteration:
        return replace(self._translated(step), seconds=step.seconds + self._lead)

    def _translated(self, report: _Report) -> _Report:
        values = self.translate(report.objective, report.bound)
        if values == (report.objective, report.bound):
            return report
        return replace(report, objective=values[0], bound=values[1], gap=gap(*values))

    def _cut_short(self, status: Status, message: str) -> FlowResult:
        bound = self.phase.bound if self.phase else -math.inf
        return self.ending(status, message, *self.translate(math.inf, bound))


def gap(objective: float, bound: float) -> float:
    if not (math.isfinite(objective) and math.isfinite(bound)):
        return math.inf
    if objective:
        return abs(objective - bound) / objective
    return math.inf if bound else 0.0


def name_pairs(pairs: list[Pair]) -> str:
    more = f" and {len(pairs) - _NAMED} more" if len(pairs) > _NAMED else ""
    return ", ".join(f"{first} -> {second}" for first, second in pairs[:_NAMED]) + more
