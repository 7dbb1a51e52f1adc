"""The solution of a block LP, in the model's own variables."""

import os
import time
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from .._io.output import to_json, write_atomically
from .._io.plot import plot_convergence
from .._terms.options import Options
from .._terms.result import Result, Status
from .integer import IntegerSearch
from .solved import Solved

FORMAT_VERSION = 1
MEANINGS = {
    "lp": "the optimum of the linear program",
    "lp_relaxation": "the optimum of the LP relaxation",
    "dantzig_wolfe_bound": "the Dantzig-Wolfe bound, not the integer model's optimum",
}


@dataclass(frozen=True, kw_only=True, eq=False)
class BlockResult(Result):
    """A `Result` with the solution of a block LP.

    Attributes
    ----------
    kind : str
        What `objective` is the value of: ``"lp"``, ``"lp_relaxation"``, ``"dantzig_wolfe_bound"``
        (integer blocks, mixed fractionally) or ``"integer_heuristic"`` (a solution of the integer
        model, which is its optimum if the status says so).
    x : ndarray or None
        The best feasible solution of that problem, in the model's columns.
    duals : ndarray or None
        The linking rows' duals that prove `bound`, or infeasibility. After `solve_integer` they are
        still those of the Dantzig-Wolfe bound.
    stage : str or None
        Which stage of `solve_integer` found `x`: ``"start"``, ``"master"``, ``"dive"`` or
        ``"compact"``.
    """

    kind: str
    x: np.ndarray | None = field(default=None, repr=False)
    duals: np.ndarray | None = field(default=None, repr=False)
    stage: str | None = None
    _names: tuple[str, ...] = field(default=(), repr=False)
    _solved: Solved | None = field(default=None, repr=False)

    def summary(self) -> dict[str, object]:
        """The scalar fields by name."""
        summary = super().summary() | {"kind": self.kind}
        if self.kind == "integer_heuristic":
            summary["stage"] = self.stage
        return summary

    def write(self, path: str | os.PathLike[str]) -> None:
        """Write the scalar fields, the columns' names, `x` and `duals` as JSON."""
        arrays = {"column_names": self._names, "x": self.x, "duals": self.duals}
        with write_atomically(path) as file:
            print(to_json({"format_version": FORMAT_VERSION} | self.summary() | arrays), file=file)

    write_solution = write

    def plot(self, *, ax: Any = None) -> Any:
        """Plot the proven gap by iteration. Returns the matplotlib axes."""
        return plot_convergence(self, ax=ax)

    def solve_integer(
        self,
        *,
        tol: float = 1e-5,
        time_limit: float | None = None,
        start: Any = None,
        n_jobs: int | None = None,
        client: Any = None,
    ) -> "BlockResult":
        """Solve the integer model: dive, and give any gap to HiGHS on the compact model.

        Parameters
        ----------
        tol : float, default=1e-5
        time_limit : float, optional
            Seconds, for all stages together. Without it the search runs until the gap is closed.
        start : array of shape (n,), optional
            A known integer solution, in the model's columns. The answer is no worse.
        n_jobs, client : optional
            Where to price the blocks, as for `solve_block_lp`.
        """
        began, options = time.monotonic(), Options(tol=tol, time_limit=time_limit, n_jobs=n_jobs)
        if self.kind not in ("dantzig_wolfe_bound", "integer_heuristic"):
            raise ValueError("the integer heuristic needs integer columns that were not relaxed")
        if self._solved is None or self.status in (Status.INFEASIBLE, Status.UNBOUNDED):
            raise ValueError(f"there are no weights to round: the master is {self.status}")
        search = IntegerSearch(self._solved, self.bound, options)
        if start is not None:
            search.start_from(start)
        if self.x is not None:
            search.round(self.x, self.stage or "master")
        report = search.run(client)
        seconds = self.seconds + time.monotonic() - began
        return replace(self, **report, seconds=seconds, kind="integer_heuristic")
