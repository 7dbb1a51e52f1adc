"""A user's oracle for one block, run over all blocks on threads or on a cluster."""

import time
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from .._engine.loop import solve
from .._parallel.workers import Workers
from .._terms.columns import Column
from .._terms.labels import Axis
from .._terms.master import Master
from .._terms.oracle import Pricing, Query, as_pricer
from .._terms.solution import Solution
from .heuristic import HeuristicFirst

PriceBlock = Callable[[Any, np.ndarray], Any]


def solve_blocks(
    master: Master,
    price: PriceBlock,
    blocks: Sequence[Any],
    *,
    heuristic: PriceBlock | None = None,
    n_jobs: int | None = None,
    client: Any = None,
    **options: Any,
) -> Solution:
    """Solve a master whose blocks are priced one by one, side by side.

    Parameters
    ----------
    master : Master
    price : callable
        ``price(block, duals)`` returns the block's best `Column`, or several columns that include
        it. Their block numbers are filled in.
    blocks : sequence
        One object for each of the master's blocks. It goes to its worker once and stays there, so
        `price` may keep a solver in it; after the loss of a worker it starts afresh.
    heuristic : callable, optional
        Like `price`, but it may return any columns or None. See `HeuristicFirst`.
    n_jobs : int, optional
        Threads. They pay if `price` spends its time outside the interpreter's lock.
    client : distributed.Client, optional
        Price on this Dask cluster.
    **options
        As for `solve`.

    Examples
    --------
    Two plants, each with a unit cost and a capacity, must make 5 units together:

    >>> def plan(plant, duals):
    ...     cost, capacity = plant
    ...     output = capacity if duals[0] > cost else 0
    ...     return Column(cost * output, [output])
    >>> master = Master([5], [5], multiplicity=[1, 1])
    >>> round(solve_blocks(master, plan, [(1, 3), (2, 4)], n_jobs=2).objective, 3)
    7.0
    """
    if master.n_blocks and len(blocks) != master.n_blocks:
        raise ValueError(f"there are {len(blocks)} blocks, but the master has {master.n_blocks}")
    blocks = Axis("the blocks", names=master._block_labels, fixed=True).align("blocks", blocks)
    build = partial(_Chunk, {"exact": price, "heuristic": heuristic})
    with Workers(build, list(enumerate(blocks)), n_jobs=n_jobs, client=client) as workers:
        oracle: Any = _AllBlocks(master, workers, "exact")
        if heuristic is not None:
            oracle = HeuristicFirst(master, _AllBlocks(master, workers, "heuristic"), oracle)
        return solve(master, oracle, n_jobs=n_jobs, **options)


@dataclass
class _Chunk:
    functions: dict[str, Any]
    blocks: list[tuple[int, Any]]

    def price(self, kind: str, duals: np.ndarray, deadline: float) -> list[Column]:
        columns = []
        for number, block in self.blocks:
            if time.monotonic() >= deadline:
                raise TimeoutError("the time limit was reached")
            found = self.functions[kind](block, duals.copy())
            for column in found if isinstance(found, Iterable) else [found] * (found is not None):
                if not isinstance(column, Column):
                    raise TypeError(f"block {number} gave a {type(column).__name__}, not a Column")
                columns.append(replace(column, block=number))
        return columns


@dataclass
class _AllBlocks:
    master: Master
    workers: Workers
    kind: str

    def price(self, query: Query) -> Pricing:
        def best_columns(duals: np.ndarray) -> list[Column]:
            chunks = self.workers.call("price", self.kind, duals, deadline=query.deadline)
            columns = [column for chunk in chunks for column in chunk]
            return columns if self.master.n_blocks else [replace(c, block=0) for c in columns]

        return as_pricer(best_columns, self.master)(query)
