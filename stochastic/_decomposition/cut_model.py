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

_TOL = 1e-9  # tighter than HiGHS's default, for a block's cost is a small share of the objective
_OPTIONS = {"primal_feasibility_tolerance": _TOL, "dual_feasibility_tolerance": _TOL}
_CUTS_AN_X, _SPARE_CUTS = 2, 100  # that HiGHS starts with, beyond one for each block
_RAY_MARGIN = 1e-12  # of a ray's terms: its rounding must not cut off a whole x that lies on it
_HIGHEST_LIMIT = 1e19  # HiGHS takes more for infinity, and a lower limit only weakens a cut
_ENTRIES_PER_VARIABLE = 3  # in a recourse LP, by which `lp_work` is calibrated


class CutModel:
    """Works in scaled units. HiGHS gets the cuts that are tight at the x `near`, and the violated.

    Attributes
    ----------
    bound : float
        The best that has been proven.
    duals : ndarray
        The duals that prove it, of the first stage's rows and then of the earliest `batches`.
    """

    def __init__(self, blocks: Blocks, columns: Columns, near: np.ndarray) -> None:
        self.blocks, self._scaling = blocks, blocks.scaling
        self._first = first_stage(self._scaling.model)
        self._n = self._scaling.model.n_first
        self.batches = [columns]
        self._matrix, self._limits = self._as_rows(columns)
        self._near, self._solution = near, np.empty(0)
        self.bound = -math.inf
        self.duals = np.empty(0)
        self.work = 0.0
        self._loaded = np.empty(0, dtype=np.intp)  # the cuts that HiGHS holds, in its order
        self._fixed = np.empty(0, dtype=np.intp), np.empty(0)

    @property
    def n_entries(self) -> int:
        return self._matrix.nnz

    def add(self, columns: Columns) -> None:
        self.batches.append(columns)
        matrix, limits = self._as_rows(columns)
        self._matrix = sparse.vstack([self._matrix, matrix], "csr")
        self._limits = np.r_[self._limits, limits]

    def vertex(self, deadline: float) -> tuple[np.ndarray, float] | None:
        """HiGHS's optimal x and its value, neither of them judged."""
        cuts = self._violated(self._solution) if len(self._solution) else self._tightest()
        while self._load(np.setdiff1d(cuts, self._loaded)):
            if (solution := self._run(deadline)) is None:
                if len(self._loaded) == len(self._limits):
                    break
                cuts = np.arange(len(self._limits))  # it may be unbounded for lack of them
            elif not len(cuts := self._violated(solution)):
                self._solution, x = solution, solution[: self._n].copy()
                x[self._fixed[0]] = self._fixed[1]
                return x, self._highs.getObjectiveValue()
        return None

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
            m = len(self._first.row_lower)
            duals = np.zeros(m + len(self._limits))
            duals[np.r_[np.arange(m), m + self._loaded]] = self._highs.getSolution().row_dual
            self.prove(duals)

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
        is_ray = np.r_[np.zeros(model.m_first, bool), self._owners() < 0]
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

    def _owners(self) -> np.ndarray:
        return np.concatenate([batch.blocks for batch in self.batches])

    def _tightest(self) -> np.ndarray:
        """The rays, each block's highest cut at `near`, and those that come closest to them."""
        owners = self._owners()
        values = self._limits - self._matrix @ np.r_[self._near, np.zeros(len(self.blocks))]
        highest = np.full(len(self.blocks) + 1, -np.inf)  # rays fall into the last place
        np.maximum.at(highest, owners, values)
        slacks = np.where(owners < 0, 0.0, highest[owners] - values)
        count = np.count_nonzero(slacks == 0) + _CUTS_AN_X * self._n + _SPARE_CUTS
        return np.argsort(slacks, kind="stable")[:count]

    def _violated(self, solution: np.ndarray) -> np.ndarray:
        """The most violated of the cuts that HiGHS lacks."""
        violations = self._limits - self._matrix @ solution
        violations[self._loaded] = 0.0
        count = min(np.count_nonzero(violations > _TOL), self._n + len(self.blocks))
        return np.argsort(-violations, kind="stable")[:count]

    def _load(self, cuts: np.ndarray) -> bool:
        matrix, limits = self._matrix[cuts], self._limits[cuts]
        parts = matrix.indptr[:-1].astype(np.int32), matrix.indices.astype(np.int32), matrix.data
        upper = np.full(len(cuts), np.inf)
        if self._highs.addRows(len(cuts), limits, upper, matrix.nnz, *parts).value < 0:
            return False
        self._loaded = np.r_[self._loaded, cuts]
        return True

    def _run(self, deadline: float) -> np.ndarray | None:
        highs = self._highs
        status = run_highs(highs, deadline)
        pivots = max(int(highs.getInfoValue("simplex_iteration_count")[1]), 0)
        self.work += lp_work(highs.getNumNz() // _ENTRIES_PER_VARIABLE, 1, pivots)
        if status != highspy.HighsModelStatus.kOptimal:
            return None
        return np.array(highs.getSolution().col_value)

    def _as_rows(self, columns: Columns) -> tuple[sparse.csr_array, np.ndarray]:
        unit, cuts = self._scaling.cost, np.flatnonzero(columns.blocks >= 0)
        shape = len(columns), len(self.blocks)
        costs = sparse.csr_array((np.ones(len(cuts)), (cuts, columns.blocks[cuts])), shape)
        slopes = sparse.csr_array(columns.matrix.T / unit)
        return sparse.hstack([slopes, costs], "csr"), np.minimum(
            columns.costs / unit, _HIGHEST_LIMIT
        )

    def _model(self, with_cuts: bool = True) -> LinearModel:
        first, model, count = self._first, self._scaling.model, len(self.blocks)
        own = sparse.hstack([first.matrix, sparse.csc_array((model.m_first, count))], "csr")
        cuts = slice(None if with_cuts else 0)
        lower = np.r_[first.row_lower, self._limits[cuts]]
        return LinearModel(
            costs=np.r_[model.costs[: self._n], np.ones(count)],
            matrix=sparse.vstack([own, self._matrix[cuts]], "csr"),
            row_lower=lower,
            row_upper=np.r_[first.row_upper, np.full(len(lower) - model.m_first, np.inf)],
            lower=np.r_[first.lower, np.full(count, -np.inf)],
            upper=np.r_[first.upper, np.full(count, np.inf)],
            offset=model.offset,
        )
