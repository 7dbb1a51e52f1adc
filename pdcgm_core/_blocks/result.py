"""The solution of a block LP, in the model's own variables."""

import os
from dataclasses import dataclass, field, fields, replace
from typing import Any, NamedTuple

import numpy as np

from .._io.output import to_json, write_atomically
from .._io.plot import plot_convergence
from .._recipes.integer import solve_integer
from .._terms.columns import select
from .._terms.master import Master
from .._terms.result import Result, Status
from .._terms.solution import Solution
from .decompose import Decomposition
from .problem import MASTER, BlockLP

FORMAT_VERSION = 1
MEANINGS = {
    "lp": "the optimum of the linear program",
    "lp_relaxation": "the optimum of the LP relaxation",
    "dantzig_wolfe_bound": "the Dantzig-Wolfe bound, not the integer model's optimum",
}


class Solved(NamedTuple):
    """A master's solution with all that translates it back."""

    problem: BlockLP
    parts: Decomposition
    master: Master
    solution: Solution


@dataclass(frozen=True, kw_only=True, eq=False)
class BlockResult(Result):
    """A `Result` with the solution of a block LP.

    Attributes
    ----------
    kind : str
        What `objective` is the value of: ``"lp"``, ``"lp_relaxation"``, ``"dantzig_wolfe_bound"``
        (integer blocks, mixed fractionally) or ``"integer_heuristic"``.
    x : ndarray or None
        The best feasible solution of that problem, in the model's columns.
    duals : ndarray or None
        The linking rows' duals that prove `bound`, or infeasibility.
    """

    kind: str
    x: np.ndarray | None = field(default=None, repr=False)
    duals: np.ndarray | None = field(default=None, repr=False)
    _names: tuple[str, ...] = field(default=(), repr=False)
    _solved: Solved | None = field(default=None, repr=False)

    def summary(self) -> dict[str, object]:
        """The scalar fields by name."""
        return super().summary() | {"kind": self.kind}

    def write(self, path: str | os.PathLike[str]) -> None:
        """Write the scalar fields, the columns' names, `x` and `duals` as JSON."""
        arrays = {"column_names": self._names, "x": self.x, "duals": self.duals}
        with write_atomically(path) as file:
            print(to_json({"format_version": FORMAT_VERSION} | self.summary() | arrays), file=file)

    write_solution = write

    def plot(self, *, ax: Any = None) -> Any:
        """Plot the proven gap by iteration. Returns the matplotlib axes."""
        return plot_convergence(self, ax=ax)

    def solve_integer(self, *, tol: float = 1e-5, time_limit: float | None = None) -> "BlockResult":
        """Look for an integer solution among the columns: the heuristic `solve_integer`."""
        if self.kind != "dantzig_wolfe_bound":
            raise ValueError("the integer heuristic needs integer columns that were not relaxed")
        if self._solved is None or self.status in (Status.INFEASIBLE, Status.UNBOUNDED):
            raise ValueError(f"there are no weights to round: the master is {self.status}")
        _, parts, master, solution = self._solved
        integer = [block.model.integer for block in parts.blocks]
        columns, is_point = solution.columns, solution.columns.blocks >= 0
        in_integer_block = [any(integer[k].any() for k in each) for each in columns.payloads]
        moves_integer = [
            any(v[integer[k]].any() for k, v in each.items()) for each in columns.payloads
        ]
        # A ray that moves integer columns has no known step that keeps them whole.
        kept = np.flatnonzero(is_point | ~np.array(moves_integer, dtype=bool))
        rounded = solve_integer(
            master,
            replace(solution, columns=select(columns, kept)),
            integer_weights=(is_point & np.array(in_integer_block, dtype=bool))[kept],
            integer_variables=parts.master.integer,
            tol=tol,
            time_limit=time_limit,
        )
        return block_result(self._solved._replace(solution=rounded), "integer_heuristic")


def block_result(solved: Solved, kind: str) -> BlockResult:
    problem, _, _, solution = solved
    shared = {each.name: getattr(solution, each.name) for each in fields(Result)}
    if solution.success and kind in MEANINGS:
        shared["message"] += f"; this is {MEANINGS[kind]}"
    n_linking = np.count_nonzero(problem.row_blocks == MASTER)
    has_x = np.isfinite(solution.objective)
    return BlockResult(
        **shared,
        kind=kind,
        x=_original_values(solved, whole=kind == "integer_heuristic") if has_x else None,
        duals=None if solution.duals is None else solution.duals[:n_linking],
        _names=tuple(problem.model.column_names),
        _solved=solved,
    )


def _original_values(solved: Solved, whole: bool) -> np.ndarray:
    """Identical blocks share their points evenly, or take one each where they must stay `whole`."""
    (problem, parts, master, solution), model = solved, solved.problem.model
    assert solution.weights is not None
    copies = [np.zeros(places.shape) for places in parts.places]
    filled = [0] * len(copies)
    columns = solution.columns
    for payload, owner, weight in zip(
        columns.payloads, columns.blocks, solution.weights, strict=True
    ):
        for k, values in payload.items():
            share = weight / (len(copies[k]) if owner < 0 else master.multiplicity[owner])
            if whole and owner >= 0 and parts.blocks[k].model.integer.any():
                start, filled[k] = filled[k], filled[k] + round(share * len(copies[k]))
                copies[k][start : filled[k]] += values
            else:
                copies[k] += share * values
    x = np.zeros(len(model.costs))
    for places, values in zip(parts.places, copies, strict=True):
        x[places] = values
    x[parts.master_places] = solution.variable_values
    return np.clip(x, problem.model.lower, problem.model.upper)
