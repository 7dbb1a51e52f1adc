"""Algorithm 1 of the paper: the one column generation loop."""

import time
from collections.abc import Callable
from typing import Any, NoReturn

import numpy as np

from .._methods.restricted import Restricted
from .._proof.ledger import Ledger
from .._terms.columns import as_columns
from .._terms.master import Master
from .._terms.matrices import as_vector
from .._terms.options import Options
from .._terms.oracle import Pricing, Query, as_pricer
from .._terms.result import Finished, Status
from .._terms.solution import Solution
from .curvature import SecondOrder
from .journal import Journal
from .log import Log
from .master_step import MasterStep
from .phases import Phases
from .steering import Steering

_CLOCK_SLACK = 0.5  # seconds by which an oracle's clock may be ahead of the loop's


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
    settings, price = Options(**options), as_pricer(oracle, master)
    with Log(master, settings) as log:
        restricted = Restricted(master)
        ledger = Ledger(restricted, settings.tol)
        restricted.add(as_columns(columns, master))
        journal = Journal(restricted, ledger, settings, log, dual_view)
        if duals is not None:
            duals = as_vector(master._by_row(duals, "duals"), master.n_rows, "duals")
            duals = restricted.sign * duals
        elif not len(restricted.pool):
            duals = np.zeros(master.n_rows)
        try:
            _algorithm_1(restricted, price, duals, ledger, journal, settings)
        except Finished as end:
            return journal.result(end.status, end.message)
        except KeyboardInterrupt:
            return journal.result(Status.INTERRUPTED, "stopped by a keyboard interrupt")
        except TimeoutError:
            if time.monotonic() < journal.deadline - _CLOCK_SLACK:
                raise  # the oracle's own, and not about this solve's limit
            return journal.result(Status.TIME_LIMIT, "the time limit was reached")


def _algorithm_1(
    restricted: Restricted,
    oracle: Callable[[Query], Pricing],
    first_duals: np.ndarray | None,
    ledger: Ledger,
    journal: Journal,
    options: Options,
) -> NoReturn:
    """Alternate between master and oracle until a step raises the reason to end.

    The ledger holds what is proven. The steering, which only reads it, holds what is guessed.
    """
    phases = Phases(restricted, ledger, options)
    second_order = SecondOrder(enabled=options.method == "pdcgm")
    master = MasterStep(restricted, ledger, phases, second_order, options.tol, journal.deadline)
    steering = Steering(restricted, ledger, phases, second_order, options)

    point = master.solve() if first_duals is None else master.at_duals(first_duals)
    while True:
        # Call the oracle with the query point.
        query = steering.query(point, journal.is_last_call, journal.deadline)
        master_seconds = journal.lap()
        answer = oracle(query)
        oracle_seconds = journal.lap()

        # Add its columns to the restricted master, and update the lower bound.
        duals = restricted.sign * (query.duals if answer.duals is None else answer.duals)
        try:
            restricted.add(answer.columns)
            reduced = restricted.priced(duals)
            bound = ledger.take_answer(answer, duals, reduced)
            steering.observe(point, answer, duals, reduced, bound)
        finally:
            journal.record(master_seconds, oracle_seconds)

        # Stop if the gap is below δ. Otherwise set ε = min(ε_max, gap / D).
        journal.stop_if_done()
        steering.prepare_master(point)

        # Find a well-centred ε-optimal point of the master, and update the upper bound.
        detour = steering.detour(journal.is_last_call)
        point = master.solve() if detour is None else master.at_duals(detour)
        journal.stop_if_optimal()
