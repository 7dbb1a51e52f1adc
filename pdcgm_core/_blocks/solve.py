"""Automatic Dantzig-Wolfe decomposition (the paper's sections 2.1 and 2.2)."""

import math
from functools import partial
from typing import Any

import numpy as np

from .._engine.loop import solve
from .._lp.model import LinearModel
from .._parallel.workers import Workers
from .._terms.master import Master, Variables
from .._terms.options import Options
from .._terms.result import Status
from .decompose import Decomposition, decompose
from .oracle import BlockChunk, BlockOracle
from .problem import BlockLP
from .result import BlockResult, Solved, block_result


def solve_block_lp(
    problem: BlockLP,
    *,
    relax: bool = False,
    aggregate: bool = False,
    client: Any = None,
    **options: Any,
) -> BlockResult:
    """Solve a block LP by column generation, with HiGHS pricing the blocks.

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
    model, n_jobs = problem.model, Options(**options).n_jobs
    kind = "lp" if not model.integer.any() else "lp_relaxation" if relax else "dantzig_wolfe_bound"
    sign = -1.0 if model.maximize else 1.0
    if cause := _plain_contradiction(model):
        worst = sign * math.inf
        return BlockResult(
            status=Status.INFEASIBLE, message=cause, objective=worst, bound=worst, kind=kind
        )
    parts = decompose(problem, relax)
    master = _master(model, parts, aggregate)
    build, blocks = partial(BlockChunk, aggregate), list(enumerate(parts.blocks))
    work = [100 + block.model.matrix.nnz for block in parts.blocks]  # a call has a fixed cost too
    with Workers(build, blocks, weights=work, n_jobs=n_jobs, client=client) as workers:
        solution = solve(master, BlockOracle(workers, sign, aggregate, problem.n_blocks), **options)
    return block_result(Solved(problem, parts, master, solution), kind)


def _master(model: LinearModel, parts: Decomposition, aggregate: bool) -> Master:
    own, counts = parts.master, [block.multiplicity for block in parts.blocks]
    return Master(
        own.row_lower,
        own.row_upper,
        multiplicity=[1] if aggregate and counts else counts,
        variables=Variables(own.costs, own.matrix, own.lower, own.upper),
        maximize=model.maximize,
        offset=model.offset,
    )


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
