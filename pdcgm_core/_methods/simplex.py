"""Forms solved to a vertex by HiGHS's simplex method."""

import highspy
import numpy as np
from scipy import sparse

from .._ipm.form import Form, Iterate
from .._lp.highs import build_highs, run_highs
from .._lp.model import LinearModel

_BASIC, _AT_LOWER = highspy.HighsBasisStatus.kBasic, highspy.HighsBasisStatus.kLower
_DUAL, _PRIMAL = 1, 4
_OPTIMAL = highspy.HighsModelStatus.kOptimal


class NoOptimum(Exception):
    """The restricted master is unbounded, or too ill-conditioned to solve."""


class Simplex:
    """Textbook column generation: an optimal basis, warm started from the last one."""

    def __init__(self) -> None:
        self._basis: tuple[np.ndarray, np.ndarray] | None = None

    def solve(self, form: Form, deadline: float, cost_size: float) -> Iterate:
        """An optimal vertex. `cost_size` is the objective's expected magnitude."""
        if not len(form.costs):
            return Iterate(np.zeros(0), np.zeros(len(form.rhs)), np.zeros(0))
        lower = np.where(np.arange(len(form.costs)) < form.n_free, -np.inf, 0.0)
        rhs = np.append(form.rhs / form.row_sizes, np.ones(len(form.totals)))
        costs = form.costs * form.sizes
        unit = max(cost_size / max(len(form.totals), 100), 1e-10 * np.abs(costs).max()) or 1.0
        highs = _model(form, costs / unit, lower, np.inf, rhs)
        self._restore_basis(highs, form)
        if not _run(highs, deadline):
            self._basis = None
            raise NoOptimum
        self._basis = (
            form.keys,
            np.array(list(map(int, highs.getBasis().col_status))) == int(_BASIC),
        )
        solution = highs.getSolution()
        duals = unit * np.array(solution.row_dual) / np.append(form.row_sizes, form.totals)
        return Iterate(form.sizes * solution.col_value, *np.split(duals, [len(form.rhs)]))

    def _restore_basis(self, highs: highspy.Highs, form: Form) -> None:
        if self._basis is None:
            return
        known = form.recall(*self._basis, default=-1.0)
        basic = known > 0
        # A block that joins the form had one column, its first; a new row was violated.
        covered = form.block_sums(basic[form.points].astype(int)) > 0
        basic[form.first_point + form.starts[~covered]] = True
        units = slice(form.n_columns, None)
        new_rows = form.unit_sums(known[units] >= 0) == 0
        artificials = np.flatnonzero(new_rows[form.unit_rows] & (form.costs[units] > 0))
        basic[form.n_columns + artificials] = True
        basis = highspy.HighsBasis()
        basis.col_status = [_BASIC if flag else _AT_LOWER for flag in basic.tolist()]
        basis.row_status = [_AT_LOWER] * (len(form.rhs) + len(form.totals))
        basis.alien = True  # HiGHS completes it to a square, nonsingular one
        highs.setBasis(basis)
        highs.setOptionValue("simplex_strategy", _PRIMAL)  # new columns keep the basis feasible


def has_improving_ray(form: Form, deadline: float) -> bool:
    """Whether the form's cost falls for ever along a direction that needs no artificial."""
    places = np.arange(len(form.costs))
    moves = (places < form.first_point) | ((places >= form.n_columns) & (form.costs == 0))
    costs = form.costs * form.sizes * moves
    if not costs.any():
        return False
    upper = np.where(places < form.first_point, 1.0, np.inf)
    highs = _model(
        form,
        costs / max(np.abs(costs[costs != 0]).min(), 1e-9 * np.abs(costs).max()),
        np.where(places < form.n_free, -1.0, 0.0),
        np.where(moves, upper, 0.0),
        np.zeros(len(form.rhs) + len(form.totals)),
    )
    if not _run(highs, deadline):
        return False
    ray = form.sizes * highs.getSolution().col_value
    ray[np.abs(ray) < 1e-12 * form.sizes] = 0.0
    loads = abs(form.matrix) @ np.abs(ray[: form.n_columns])
    exact = (np.abs(form.times(ray)) <= 1e-9 * loads + 1e-13 * form.row_sizes).all()
    return bool(exact and form.costs @ ray < -1e-8 * (np.abs(form.costs) @ np.abs(ray)))


def _model(
    form: Form, costs: np.ndarray, lower: np.ndarray, upper: np.ndarray | float, rhs: np.ndarray
) -> highspy.Highs:
    """The form in HiGHS, in units of its natural sizes, as HiGHS's tolerances are absolute."""
    entries, n_rows = sparse.coo_array(form.matrix), len(form.rhs)
    places = np.arange(len(form.costs))
    rows = np.concatenate([entries.row, form.unit_rows, n_rows + form.blocks])
    columns = np.concatenate([entries.col, places[form.n_columns :], places[form.points]])
    values = np.concatenate([entries.data, form.unit_signs, np.ones(len(form.blocks))])
    values *= form.sizes[columns] / np.append(form.row_sizes, form.totals)[rows]
    matrix = sparse.csc_array((values, (rows, columns)), shape=(len(rhs), len(places)))
    return build_highs(
        LinearModel(costs, matrix, row_lower=rhs, row_upper=rhs, lower=lower, upper=upper),
        simplex_iteration_limit=10_000 + 100 * len(places),
        presolve="off",
        primal_feasibility_tolerance=1e-9,
        dual_feasibility_tolerance=1e-9,
    )


def _run(highs: highspy.Highs, deadline: float) -> bool:
    """Solve to optimality, in other ways if the first ends in doubt."""
    if run_highs(highs, deadline) == _OPTIMAL:
        return True
    highs.setOptionValue("presolve", "on")
    for strategy in (_DUAL, _PRIMAL):
        highs.clearSolver()
        highs.setOptionValue("simplex_strategy", strategy)
        if run_highs(highs, deadline) == _OPTIMAL:
            return True
    return False
