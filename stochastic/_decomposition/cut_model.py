"""The first stage under the cuts: a relaxation of the problem, so its bounds hold for that.

It is the dual of the master, with a column for each x and for each block's cost.
"""

import math
from dataclasses import replace
from functools import cached_property

import highspy
import numpy as np
from scipy import sparse

from pdcgm_core import (
    Columns,
    Judge,
    LinearModel,
    Status,
    Verdict,
    build_highs,
    run_highs,
    solve_linear,
    solve_mixed,
)

from .._modelling.equivalent import first_stage
from .._recourse.work import lp_work
from .master import Blocks

_OPTIONS = {
    "presolve": "off",
    # Tighter than the defaults, for a block's cost is a small share of the objective.
    "primal_feasibility_tolerance": 1e-9,
    "dual_feasibility_tolerance": 1e-9,
}
_RAY_MARGIN = 1e-12  # of a ray's terms: its rounding must not cut off a whole x that lies on it
_ENTRIES_PER_VARIABLE = 3  # in a recourse LP, by which `lp_work` is calibrated


class CutModel:
    """Works in scaled units.

    Attributes
    ----------
    bound : float
        The best that has been proven.
    duals : ndarray
        The duals that prove it, of the first stage's rows and then of the earliest `batches`.
    """

    def __init__(self, blocks: Blocks, columns: Columns) -> None:
        self.blocks, self._scaling = blocks, blocks.scaling
        self._first = first_stage(self._scaling.model)
        self._n = self._scaling.model.n_first
        self.batches = [columns]
        self._rows = [self._as_rows(columns)]
        self.bound = -math.inf
        self.duals = np.empty(0)
        self.work = 0.0
        self._n_loaded = 0
        self._fixed = np.empty(0, dtype=np.intp), np.empty(0)

    @property
    def n_entries(self) -> int:
        return sum(matrix.nnz for matrix, _ in self._rows)

    def add(self, columns: Columns) -> None:
        self.batches.append(columns)
        self._rows.append(self._as_rows(columns))

    def vertex(self, deadline: float) -> tuple[np.ndarray, float] | None:
        """HiGHS's optimal x and its value, neither of them judged."""
        highs = self._highs
        for matrix, limits in self._rows[self._n_loaded :]:
            parts = (
                matrix.indptr[:-1].astype(np.int32),
                matrix.indices.astype(np.int32),
                matrix.data,
            )
            upper = np.full(len(limits), np.inf)
            if highs.addRows(len(limits), limits, upper, matrix.nnz, *parts).value < 0:
                return None
            self._n_loaded += 1
        status = run_highs(highs, deadline)
        pivots = max(int(highs.getInfoValue("simplex_iteration_count")[1]), 0)
        self.work += lp_work(highs.getNumNz() // _ENTRIES_PER_VARIABLE, 1, pivots)
        if status != highspy.HighsModelStatus.kOptimal:
            return None
        x = np.array(highs.getSolution().col_value[: self._n])
        x[self._fixed[0]] = self._fixed[1]
        return x, highs.getObjectiveValue()

    def fix(self, columns: np.ndarray, values: np.ndarray) -> None:
        """Hold some x at these values in the vertices to come, but not in proofs."""
        self._fixed = columns, values
        self._highs.changeColsBounds(len(columns), columns.astype(np.int32), values, values)

    def prove(self, duals: np.ndarray | None) -> None:
        """Take the bound that these duals prove, whoever found them."""
        if duals is None:
            return
        lp = self._model()
        duals = np.pad(duals, (0, len(lp.row_lower) - len(duals)))
        if (bound := Judge(lp).bound(duals)) > self.bound:
            self.bound, self.duals = bound, duals

    def prove_by_vertex(self, deadline: float) -> None:
        if self.vertex(deadline) is not None:
            self.prove(np.array(self._highs.getSolution().row_dual))

    def prove_with_care(self, deadline: float) -> None:
        verdict = solve_linear(self._model(), deadline=deadline)
        if verdict.status in (Status.OPTIMAL, Status.STALLED) and verdict.bound > self.bound:
            assert verdict.duals is not None
            self.bound, self.duals = verdict.bound, verdict.duals

    def solve_integer(self, tol: float, deadline: float) -> Verdict:
        """The verdict with the integer columns whole, in the user's units."""
        lp, model, unit = self._model(), self._scaling.model, abs(self._scaling.cost)
        n_blocks = len(self.blocks)
        units = np.r_[self._scaling.units[: self._n], np.ones(n_blocks)]
        is_ray = np.concatenate(
            [np.zeros(model.m_first, bool), *(c.blocks < 0 for c in self.batches)]
        )
        margins = np.zeros(len(is_ray))
        margins[is_ray] = (
            _RAY_MARGIN * (np.abs(lp.row_lower) + abs(lp.matrix) @ (1 / units))[is_ray]
        )
        whole = replace(
            lp,
            costs=unit * lp.costs / units,
            matrix=lp.matrix @ sparse.diags_array(1 / units),
            row_lower=lp.row_lower - margins,
            lower=lp.lower * units,
            upper=lp.upper * units,
            integer=np.r_[model.is_integer[: self._n], np.zeros(n_blocks, dtype=bool)],
            offset=unit * lp.offset,
        )
        return solve_mixed(whole, tol=tol, deadline=deadline)

    @cached_property
    def _highs(self) -> highspy.Highs:
        return build_highs(self._model(with_cuts=False), **_OPTIONS)

    def _as_rows(self, columns: Columns) -> tuple[sparse.csr_array, np.ndarray]:
        unit, cuts = self._scaling.cost, np.flatnonzero(columns.blocks >= 0)
        shape = len(columns), len(self.blocks)
        costs = sparse.csr_array((np.ones(len(cuts)), (cuts, columns.blocks[cuts])), shape)
        slopes = sparse.csr_array(columns.matrix.T / unit)
        return sparse.hstack([slopes, costs], "csr"), columns.costs / unit

    def _model(self, with_cuts: bool = True) -> LinearModel:
        first, model, count = self._first, self._scaling.model, len(self.blocks)
        own = sparse.hstack([first.matrix, sparse.csc_array((model.m_first, count))], "csr")
        matrices, limits = zip(
            (own, first.row_lower), *(self._rows if with_cuts else []), strict=True
        )
        lower = np.concatenate(limits)
        return LinearModel(
            costs=np.r_[model.costs[: self._n], np.ones(count)],
            matrix=sparse.vstack(matrices, "csr"),
            row_lower=lower,
            row_upper=np.r_[first.row_upper, np.full(len(lower) - model.m_first, np.inf)],
            lower=np.r_[first.lower, np.full(count, -np.inf)],
            upper=np.r_[first.upper, np.full(count, np.inf)],
            offset=model.offset,
        )
