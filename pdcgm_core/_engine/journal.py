"""A run in the user's terms: its history, its limits and its result."""

import math
import time
from contextlib import suppress
from typing import Any

import numpy as np

from .._lp.model import LinearModel
from .._methods.restricted import Restricted
from .._proof.ledger import Ledger
from .._proof.linear import blame
from .._terms.columns import Columns, join, select
from .._terms.matrices import side_by_side
from .._terms.options import Options
from .._terms.result import Finished, Iteration, Status
from .._terms.solution import Solution
from .log import Log

_DUAL_STATUS = {Status.INFEASIBLE: Status.UNBOUNDED, Status.UNBOUNDED: Status.INFEASIBLE}


class Journal:
    """Reports what the ledger holds, and ends the run at its tolerance or a limit."""

    def __init__(
        self, restricted: Restricted, ledger: Ledger, options: Options, log: Log, dual_view: bool
    ) -> None:
        self._restricted, self._ledger, self._options = restricted, ledger, options
        self._log, self._dual_view = log, dual_view
        self._start = self._lap = time.monotonic()
        limit = math.inf if options.time_limit is None else options.time_limit
        self.deadline = self._start + limit
        self._starts = restricted.pool.columns
        self._history: list[Iteration] = []

    @property
    def is_last_call(self) -> bool:
        return len(self._history) + 1 == self._options.max_iter

    def lap(self) -> float:
        """The seconds since the last lap."""
        last, self._lap = self._lap, time.monotonic()
        return self._lap - last

    def record(self, master_seconds: float, oracle_seconds: float) -> None:
        self._log.iteration(self._append(master_seconds, oracle_seconds))

    def stop_if_done(self) -> None:
        """After an oracle call, end the run if the gap is closed or a limit is reached."""
        options, step = self._options, self._history[-1]
        told_to_stop = options.callback is not None and options.callback(step)
        if step.gap <= options.tol:
            raise self._optimal()
        if told_to_stop:
            raise Finished(Status.INTERRUPTED, "stopped by the callback")
        if step.n_iter == options.max_iter:
            raise Finished(Status.ITERATION_LIMIT, f"stopped after {options.max_iter} iterations")
        if time.monotonic() >= self.deadline:
            raise TimeoutError

    def stop_if_optimal(self) -> None:
        """After a master, end the run if its point closes the gap without another oracle call."""
        if self._gap() <= self._options.tol:
            last = self._history.pop()
            self._append(last.master_seconds + self.lap(), last.oracle_seconds)
            raise self._optimal()

    def result(self, status: Status, message: str) -> Solution:
        sign, best, duals = self._restricted.sign, self._ledger.incumbent, self._ledger.duals
        values = self._values()
        if status in _DUAL_STATUS:
            endless = sign * (math.inf if status is Status.INFEASIBLE else -math.inf)
            values = {"objective": endless, "bound": endless, "gap": math.inf}
        if status is Status.STALLED:
            message += self._suspects()
        columns, weights, is_start = self._with_starts()
        result = Solution(
            status=_DUAL_STATUS.get(status, status) if self._dual_view else status,
            message=message,
            **values,
            n_iter=len(self._history),
            seconds=time.monotonic() - self._start,
            history=tuple(self._history),
            columns=columns,
            weights=weights,
            is_start=is_start,
            variable_values=None if best.point is None else best.point.variable_values,
            duals=None if duals is None else sign * duals + 0.0,
            solution=best.solution,
        )
        self._log.summary(result)
        return result

    def _suspects(self) -> str:
        """Words on the numbers that may be to blame for a stall."""
        master, columns = self._restricted.master, self._restricted.pool.columns
        own = master.variables
        with suppress(ValueError):  # numbers beyond those that a linear model takes
            model = LinearModel(
                np.append(own.costs, columns.costs),
                side_by_side([own.matrix, columns.matrix]),
                master.row_lower,
                master.row_upper,
                np.append(own.lower, np.zeros(len(columns))),
                np.append(own.upper, np.full(len(columns), np.inf)),
            )
            return f"; in the master, {blame(model)}"
        return ""

    def _optimal(self) -> Finished:
        return Finished(Status.OPTIMAL, f"the gap is within {self._options.tol:g}")

    def _values(self) -> dict[str, Any]:
        ledger, sign = self._ledger, self._restricted.sign
        objective, bound = ledger.objective, ledger.bound
        if self._dual_view:
            objective, bound = bound, objective
        if ledger.bound >= ledger.objective:
            bound = objective
        return {
            "objective": sign * objective + 0.0,
            "bound": sign * bound + 0.0,
            "gap": self._gap(),
        }

    def _gap(self) -> float:
        return self._ledger.gap(of_bound=self._dual_view)

    def _with_starts(self) -> tuple[Columns, np.ndarray | None, np.ndarray]:
        """The best point's columns and weights, with any starting columns that had been dropped."""
        best, starts = self._ledger.incumbent, self._starts
        columns, ids = self._restricted.pool.columns, self._restricted.pool.ids
        if best.columns is not None:
            columns, ids = best.columns, best.ids
        weights = None if best.point is None else best.point.weights
        is_start = ids < len(starts)
        dropped = np.setdiff1d(np.arange(len(starts)), ids[is_start], assume_unique=True)
        if len(dropped):
            columns = join(columns, select(starts, dropped))
            is_start = np.append(is_start, np.ones(len(dropped), dtype=bool))
            weights = None if weights is None else np.append(weights, np.zeros(len(dropped)))
        return columns, weights, is_start

    def _append(self, master_seconds: float, oracle_seconds: float) -> Iteration:
        step = Iteration(
            n_iter=len(self._history) + 1,
            **self._values(),
            n_columns=len(self._restricted.pool),
            n_rows=int(np.count_nonzero(self._restricted.held)),
            master_seconds=master_seconds,
            oracle_seconds=oracle_seconds,
            seconds=time.monotonic() - self._start,
        )
        self._history.append(step)
        return step
