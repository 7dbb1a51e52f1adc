"""Automatic Dantzig-Wolfe decomposition (the paper's sections 2.1 and 2.2)."""

import time
from typing import Any

import numpy as np

from .._lp.model import LinearModel
from .._proof.verdict import worst_value
from .._terms.options import Options
from .._terms.result import Status
from .decompose import decompose
from .oracle import block_oracle
from .problem import BlockLP
from .result import MEANINGS, BlockResult
from .settle import Settler
from .solved import master_of


def solve_block_lp(
    problem: BlockLP,
    *,
    relax: bool = False,
    aggregate: bool = False,
    client: Any = None,
    **options: Any,
) -> BlockResult:
    """Solve a block LP by column generation, and judge the answer on the model itself.

    Parameters
    ----------
    problem : BlockLP
    relax : bool, default=False
        Drop integrality. Otherwise integer blocks stay integer, and the result is the
        Dantzig-Wolfe bound: it lies between the LP relaxation and the integer optimum.
    aggregate : bool, default=False
        Sum the blocks' points into one column an iteration. The master is smaller, and the
        iterations are more.
    client : distributed.Client, optional
        Price the blocks on this Dask cluster.
    **options
        The fields of `Options`.

    Examples
    --------
    >>> model = LinearModel([1, 2], [[1, 1], [1, 0], [0, 1]], [3, 0, 0], [9, 2, 2])
    >>> result = solve_block_lp(BlockLP(model, row_blocks=[-1, 0, 1]))
    >>> print(result.status, result.x.round(3))
    optimal [2. 1.]
    """
    began, settings = time.monotonic(), Options(**options)
    if not isinstance(problem, BlockLP):
        raise TypeError(f"problem must be a BlockLP, not {type(problem).__name__}")
    model, kind = problem.model, _kind(problem.model, relax)
    if cause := _plain_contradiction(model):
        worst = worst_value(model)
        return BlockResult(
            status=Status.INFEASIBLE, message=cause, objective=worst, bound=worst, kind=kind
        )
    parts = decompose(problem, relax)
    master = master_of(model, parts, aggregate)
    with block_oracle(parts, master, aggregate, settings.n_jobs, client) as oracle:
        solved, report = Settler(problem, parts, oracle, settings, began).run()
    if report["status"] is Status.OPTIMAL:
        report["message"] += f"; this is {MEANINGS[kind]}"
    return BlockResult(
        **report,
        n_iter=solved.solution.n_iter,
        seconds=time.monotonic() - began,
        history=solved.solution.history,
        kind=kind,
        _names=tuple(model.column_names),
        _solved=solved,
    )


def _kind(model: LinearModel, relax: bool) -> str:
    if not model.integer.any():
        return "lp"
    return "lp_relaxation" if relax else "dantzig_wolfe_bound"


def _plain_contradiction(model: LinearModel) -> str | None:
    """What makes the model infeasible at a glance, if anything does."""
    is_empty = np.bincount(model.matrix.indices, minlength=model.matrix.shape[0]) == 0
    excludes_zero = (model.row_lower > 0) | (model.row_upper < 0)
    for noun, names, wrong in (
        ("column", model.column_names, model.lower > model.upper),
        ("row", model.row_names, (model.row_lower > model.row_upper) | (is_empty & excludes_zero)),
    ):
        for index in np.flatnonzero(wrong).tolist():
            return f"no value meets the limits of {noun} {names[index] if names else index!r}"
    return None
