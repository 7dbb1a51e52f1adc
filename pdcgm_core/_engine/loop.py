"""Algorithm 1 of the paper: the one column generation loop."""

import math
import time
from collections.abc import Callable
from typing import Any

import numpy as np

from .._terms.columns import as_columns
from .._terms.master import Master
from .._terms.matrices import as_vector
from .._terms.options import Options
from .._terms.oracle import Pricing, Query, as_pricer
from .._terms.result import Iteration, Status
from .._terms.solution import Solution
from .log import Log
from .search import Finished, Search

_DUAL_STATUS = {Status.INFEASIBLE: Status.UNBOUNDED, Status.UNBOUNDED: Status.INFEASIBLE}


def solve(
    master: Master,
    oracle: Any,
    *,
    columns: Any = None,
    duals: Any = None,
    dual_view: bool = False,
    **options: Any,
) -> Solution:
    """Solve a master problem by column generation.

    Parameters
    ----------
    master : Master
    oracle : callable or object with a method ``price(query) -> Pricing``
        A plain function gets the duals. It returns the best `Column` of every block, which is
        taken as exact, or a `Pricing`, which states its own bound.
    columns : Columns or list of Column, optional
        Columns to start from.
    duals : array-like of shape (n_rows,), optional
        The first query point. Without it and without columns, zero.
    dual_view : bool, default=False
        For a master that is the dual of the problem at hand: report the bound as the objective,
        infeasible as unbounded, and the reverse.
    **options
        The fields of `Options`.

    Returns
    -------
    Solution

    Examples
    --------
    Mix (1, 0) at cost 1 and (0, 1) at cost 3, with at most a quarter of the first:

    >>> from pdcgm_core import Column
    >>> corners = [Column(1.0, [1.0]), Column(3.0, [0.0])]
    >>> def cheapest(duals):
    ...     return min(corners, key=lambda column: column.cost - duals @ column.coefficients)
    >>> result = solve(Master([0.0], [0.25]), cheapest)
    >>> print(result.status, round(result.objective, 3))
    optimal 2.5
    """
    run = _Run(master, Options(**options), dual_view)
    price, search = as_pricer(oracle, master), run.search
    search.restricted.add(as_columns(columns, master))
    if duals is not None:
        duals = search.restricted.sign * as_vector(duals, master.n_rows, "duals")
    elif not len(search.restricted.columns):
        duals = np.zeros(master.n_rows)
    with Log(master, run.options) as log:
        try:
            run.iterate(price, duals, log)
        except Finished as end:
            result = run.result(end.status, end.message)
        except KeyboardInterrupt:
            result = run.result(Status.INTERRUPTED, "stopped by a keyboard interrupt")
        except TimeoutError:
            if time.monotonic() < search.deadline - 0.5:
                raise  # the oracle's own, and not about this solve's limit
            result = run.result(Status.TIME_LIMIT, "the time limit was reached")
        log.summary(result)
    return result


class _Run:
    """Drives a search, and reports it in the user's terms."""

    def __init__(self, master: Master, options: Options, dual_view: bool) -> None:
        self.options, self._dual_view = options, dual_view
        self._start = time.monotonic()
        limit = math.inf if options.time_limit is None else options.time_limit
        self.search = Search(master, options, self._start + limit)
        self._history: list[Iteration] = []

    def iterate(
        self, price: Callable[[Query], Pricing], duals: np.ndarray | None, log: Log
    ) -> None:
        """Alternate between master and oracle until a step raises the reason to end."""
        search, began = self.search, time.monotonic()
        point = search.next_point() if duals is None else search.first_point(duals)
        while True:
            query = search.query(point, is_last=len(self._history) + 1 == self.options.max_iter)
            asked = time.monotonic()
            pricing, answered = price(query), time.monotonic()
            try:
                search.learn(point, query, pricing)
            finally:
                log.iteration(self._record(asked - began, answered - asked))
            self._check_limits()
            began = time.monotonic()
            search.adapt(point)
            point = search.next_point()
            if self._is_solved():  # no further oracle call is needed
                last = self._history.pop()
                self._record(last.master_seconds + time.monotonic() - began, last.oracle_seconds)
                self._check_gap()

    def result(self, status: Status, message: str) -> Solution:
        search, sign = self.search, self.search.restricted.sign
        best = search.incumbent
        values = self._values()
        if status in _DUAL_STATUS:
            endless = sign * (math.inf if status is Status.INFEASIBLE else -math.inf)
            values = {"objective": endless, "bound": endless, "gap": math.inf}
        return Solution(
            status=_DUAL_STATUS.get(status, status) if self._dual_view else status,
            message=message,
            **values,
            n_iter=len(self._history),
            seconds=time.monotonic() - self._start,
            history=tuple(self._history),
            columns=search.restricted.columns if best.columns is None else best.columns,
            weights=None if best.point is None else best.point.weights,
            variable_values=None if best.point is None else best.point.variable_values,
            duals=None if search.bound_duals is None else sign * search.bound_duals + 0.0,
            solution=best.solution,
        )

    def _values(self) -> dict[str, Any]:
        search, sign = self.search, self.search.restricted.sign
        objective, bound = search.incumbent.objective, search.bound
        distance = max(objective - bound, 0.0)
        if self._dual_view:
            objective, bound = bound, objective
        if distance == 0:
            bound = objective
        gap = distance / max(abs(objective), search.zero) if distance < math.inf else math.inf
        return {"objective": sign * objective + 0.0, "bound": sign * bound + 0.0, "gap": gap}

    def _record(self, master_seconds: float, oracle_seconds: float) -> Iteration:
        restricted = self.search.restricted
        step = Iteration(
            n_iter=len(self._history) + 1,
            **self._values(),
            n_columns=len(restricted.columns),
            n_rows=int(restricted.held.sum()),
            master_seconds=master_seconds,
            oracle_seconds=oracle_seconds,
            seconds=time.monotonic() - self._start,
        )
        self._history.append(step)
        return step

    def _is_solved(self) -> bool:
        return self._values()["gap"] <= self.options.tol

    def _check_gap(self) -> None:
        if self._is_solved():
            raise Finished(Status.OPTIMAL, f"the gap is within {self.options.tol:g}")

    def _check_limits(self) -> None:
        options = self.options
        told_to_stop = options.callback is not None and options.callback(self._history[-1])
        self._check_gap()
        if told_to_stop:
            raise Finished(Status.INTERRUPTED, "stopped by the callback")
        if len(self._history) == options.max_iter:
            raise Finished(Status.ITERATION_LIMIT, f"stopped after {options.max_iter} iterations")
        if time.monotonic() >= self.search.deadline:
            raise TimeoutError
