"""Whole weights for a solved master: from its start, by diving, and among its columns."""

import time
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from .._mixed.steps import Steps, whole_steps
from .._terms.columns import Columns, block_minima
from .._terms.labels import Axis
from .._terms.master import Master
from .._terms.matrices import as_vector
from .._terms.options import Options
from .._terms.oracle import Pricing, Query, as_pricer
from .._terms.result import Status
from .._terms.solution import Solution
from .dive import Diver
from .goal import Goal
from .pool import Pool

START_NODES = 10_000  # among the starting columns: ample for the few that make up a plan
LAST_COLUMNS = 5  # a row, of least reduced cost, in the MIP that follows the dives
LAST_NODES = 100  # of that MIP: if it finds anything, it finds it early
WHOLE_COST = 1e-9  # relative: what adding up a whole cost in floats may leave


def solve_integer(
    master: Master,
    solution: Solution,
    *,
    oracle: Any = None,
    integral_costs: bool = False,
    integer_weights: Any = True,
    integer_variables: Any = False,
    tol: float = 1e-5,
    time_limit: float | None = None,
) -> Solution:
    """Look for whole weights, by diving with the oracle or among the columns of `solution`.

    This is a heuristic, not branch and price. The bound stays the one that `solve` proved, rounded
    up where the costs are whole, and `gap` is the distance to it. The columns that `solve` started
    from are tried first, once each and then as a MIP, so that a known plan is not lost.

    Parameters
    ----------
    master : Master
    solution : Solution
        What `solve` returned for it.
    oracle : callable or object with a method ``price(query)``, optional
        As for `solve`. With it the search dives: it fixes a column, prices again, backs out of
        dead ends, and finishes as a MIP. Without it, it generates no column.
    integral_costs : bool, default=False
        Declares that every column that the oracle could give has a whole cost.
    integer_weights : bool or array of bool, default=True
        Which of ``solution.columns`` need an integer weight. A new column needs one if any of
        its block does.
    integer_variables : bool or array of bool, default=False
        Which master-only variables are integer.
    tol : float, default=1e-5
    time_limit : float, optional
        Seconds, for all stages together.

    Returns
    -------
    Solution
        Its status is ``optimal`` only if the gap is within `tol`, and otherwise ``stalled``,
        ``time_limit`` or ``interrupted``. Its `weights` are None if no integer solution was
        found, and its `stage` says which search found them.
    """
    began, options = time.monotonic(), Options(tol=tol, time_limit=time_limit)
    if solution.status in (Status.INFEASIBLE, Status.UNBOUNDED):
        raise ValueError(f"there are no weights to round: the master is {solution.status}")
    columns, variables = solution.columns, master.variables
    if (height := columns.matrix.shape[0]) != master.n_rows:
        raise ValueError(f"the solution has {height} rows, but the master has {master.n_rows}")
    price = None if oracle is None else as_pricer(oracle, master)
    weights_axis = Axis("the solution's columns", fixed=True)
    variables_axis = Axis("the variables", names=variables._column_labels, fixed=True)
    integer_weights = weights_axis.align("integer_weights", integer_weights)
    integer_variables = variables_axis.align("integer_variables", integer_variables)
    whole = as_vector(integer_weights, len(columns), "integer_weights") != 0
    whole_variables = as_vector(integer_variables, len(variables), "integer_variables") != 0
    whole_blocks = np.full(master.n_blocks + 1, np.all(integer_weights))
    whole_blocks[columns.blocks[whole]] = True

    sign = -1.0 if master.maximize else 1.0
    steps = Steps()
    if integral_costs:
        _check_whole(columns)
        if whole.all() and whole_blocks.all():
            costs, integer = np.r_[1.0, variables.costs], np.r_[True, whole_variables]
            steps = whole_steps(costs, integer, sign * master.offset)
    costs = np.r_[columns.costs, variables.costs]
    goal = Goal.of(sign * solution.bound, steps, costs, master.offset, options)
    pool = Pool(master, columns, whole, whole_blocks, whole_variables, goal)
    is_interrupted = False
    try:
        _search(pool, solution, price)
    except KeyboardInterrupt:
        is_interrupted = True
    if integral_costs:
        _check_whole(pool.columns)

    best, n_new = pool.best, len(pool.columns) - len(columns)
    return replace(
        solution,
        **pool.goal.report(best.value, sign, is_interrupted),
        seconds=solution.seconds + time.monotonic() - began,
        columns=pool.columns,
        weights=None if best.weights is None else pool.padded(best.weights),
        variable_values=best.variable_values,
        solution=None,
        stage=best.stage,
        is_start=None if solution.is_start is None else np.pad(solution.is_start, (0, n_new)),
    )


def _search(pool: Pool, solution: Solution, price: Callable[[Query], Pricing] | None) -> None:
    if solution.is_start is not None and solution.is_start.any():
        pool.offer(1.0 * solution.is_start, None, "start")
        pool.search(solution.is_start, "start", max_nodes=START_NODES)
    if solution.weights is not None:
        pool.offer(solution.weights, solution.variable_values, solution.stage or "master")
    if price is None:
        pool.search(np.full(len(pool.columns), True), "master")
    else:
        Diver(pool, price).run()
        _search_cheapest(pool, solution.duals)


def _search_cheapest(pool: Pool, duals: np.ndarray | None) -> None:
    """A short branch and bound over the columns of least reduced cost."""
    columns, master = pool.columns, pool.master
    chosen = np.full(len(columns), True)
    if duals is not None:
        values = pool.sign * (columns.costs - columns.matrix.T @ duals)
        least = np.append(block_minima(values, columns.blocks, master.n_blocks), 0.0)
        reduced = values - least[columns.blocks]
        dearest = np.argsort(reduced)[LAST_COLUMNS * (master.n_rows + master.n_blocks) :]
        chosen[dearest] = False
        chosen &= reduced < pool.best.value - pool.goal.relaxed
    pool.search(chosen | ~pool.whole, "master", max_nodes=LAST_NODES)


def _check_whole(columns: Columns) -> None:
    errors = np.abs(columns.costs - np.round(columns.costs))
    for cost in columns.costs[errors > WHOLE_COST * np.maximum(np.abs(columns.costs), 1.0)]:
        raise ValueError(f"integral_costs is declared, but a column costs {cost:.12g}")
