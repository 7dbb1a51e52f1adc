"""One LP, solved again and again for other costs and bounds, with every answer checked."""

import math
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import highspy
import numpy as np
from scipy import sparse

from .._lp.highs import build_highs, run_highs
from .._lp.model import LinearModel
from .._proof.attempts import natural_units
from .._proof.judge import Judge
from .._proof.linear import solve_linear
from .._proof.repair import repaired_duals
from .._proof.tolerances import LAST_BITS, ROUNDING, TAME_SPREAD, best_corner, within_limits
from .._proof.verdict import Verdict
from .._terms.result import Status

CLOSED = 1e-10  # of the objective's terms: a point this near its bound is optimal
CHEAP_ENTRIES = 400  # up to here a model that is not tame is better solved exactly every time
COST_SIZE = 2.0**10  # of the largest cost, so that HiGHS's absolute tolerances are tight ones
MAX_TILTS = 8  # flat rays that one solve may set aside: more than a few say that it is circling
_LEAST_PIVOTS, _PIVOTS_A_VARIABLE = 10_000, 200  # beyond which HiGHS is going round in circles
_OPTIONS = {
    "presolve": "off",
    "primal_feasibility_tolerance": 1e-9,
    "dual_feasibility_tolerance": 1e-9,
}
_STATUS = highspy.HighsModelStatus

Box = tuple[np.ndarray, np.ndarray]


class Lagrangian(NamedTuple):
    """The bound that some duals prove, and what it is made of."""

    value: float
    terms: float  # the sum of their magnitudes
    duals: np.ndarray  # without those of a sign that their row does not allow
    reduced: np.ndarray
    corner: np.ndarray  # where each reduced cost is charged


def lagrangian(
    model: LinearModel,
    duals: np.ndarray,
    costs: np.ndarray,
    sizes: np.ndarray,
    box: Box | None = None,
    transposed: tuple[sparse.sparray, sparse.sparray] | None = None,
) -> Lagrangian:
    """A lower bound on ``costs @ x``, within the model's bounds or within `box`.

    A caller that comes often passes the `transposed` matrix and its magnitudes.
    """
    matrix, magnitudes = transposed or (model.matrix.T, abs(model.matrix).T)
    limits = np.where(duals > 0, model.row_lower, model.row_upper)
    is_limited = np.isfinite(limits)
    duals = duals * is_limited
    paid = duals * np.where(is_limited, limits, 0.0)
    reduced = costs - matrix @ duals
    sizes = sizes + magnitudes @ np.abs(duals)
    corner = best_corner(reduced, sizes, *(box or (model.lower, model.upper)))
    if not np.isfinite(corner).all():
        return Lagrangian(-math.inf, 0.0, duals, reduced, corner)
    terms = float(np.abs(paid).sum() + sizes @ np.abs(corner))
    value = float(paid.sum() + reduced @ corner) - LAST_BITS * terms
    return Lagrangian(value, terms, duals, reduced, corner)


class Relaxation:
    """Minimises over a model's rows. HiGHS keeps its basis, and `solve_linear` settles doubts.

    An `exact` one leaves every LP to `solve_linear`, whose bound need not allow for rounding.
    """

    def __init__(self, model: LinearModel, exact: bool = False) -> None:
        self.model, self._is_exact = model, exact
        self._judge = Judge(model)
        self._magnitudes = abs(model.matrix)
        self._transposed = model.matrix.T, self._magnitudes.T
        self._row_units, self._units = _units(model)
        self._box: Box = model.lower, model.upper
        self._costs = np.zeros(len(model.costs))
        self._all = np.arange(len(model.costs), dtype=np.int32)

    def minimise(
        self, costs: np.ndarray, sizes: np.ndarray, deadline: float, box: Box | None = None
    ) -> Verdict:
        """The checked minimum of ``costs @ x`` within the model's bounds, or within `box`.

        `sizes` holds the magnitude of the terms that were summed into each cost. A slope that is
        only their rounding does not make the model unbounded.
        """
        box = box or (self.model.lower, self.model.upper)
        if warm := self._warm(costs, sizes, deadline, box):
            return warm
        model = replace(self.model, costs=costs, lower=box[0], upper=box[1], offset=0.0)
        for _ in range(MAX_TILTS):
            verdict = solve_linear(model, deadline=deadline)
            if verdict.status is not Status.UNBOUNDED or verdict.ray is None:
                break
            if not is_flat(verdict.ray, costs, sizes, ROUNDING):
                break
            model = replace(model, costs=tilted(verdict.ray, model.costs, sizes))
        return verdict

    def _warm(
        self, costs: np.ndarray, sizes: np.ndarray, deadline: float, box: Box
    ) -> Verdict | None:
        """The verdict of a warm start, if it stands up to the checks."""
        if self._is_exact or (highs := self._highs) is None:
            return None
        unit = np.abs(costs * self._units).max(initial=0.0) / COST_SIZE or 1.0
        highs.changeColsCost(len(costs), self._all, costs * self._units / unit)
        if box[0] is not self._box[0] or box[1] is not self._box[1]:
            self._box = box
            highs.changeColsBounds(len(costs), self._all, *(each / self._units for each in box))
        status = run_highs(highs, deadline)
        if status == _STATUS.kInfeasible:
            *_, ray = highs.getDualRay()  # type: ignore[attr-defined]
            return self._infeasible(ray / self._row_units, box)
        if status not in (_STATUS.kOptimal, _STATUS.kUnbounded):
            return None
        solution = highs.getSolution()
        x = np.clip(solution.col_value * self._units, *box)
        if not self._meets_rows(x):
            return None
        if status == _STATUS.kUnbounded:
            *_, ray = highs.getPrimalRay()  # type: ignore[attr-defined]
            return self._unbounded(x, ray * self._units, costs, sizes, box)
        duals = solution.row_dual / self._row_units * unit
        bound, terms, *_ = self._lagrangian(duals, costs, sizes, box)
        if bound == -math.inf:
            duals = repaired_duals(duals, costs, self.model.matrix, *map(np.isinf, box[::-1]))
            bound, terms, *_ = self._lagrangian(duals, costs, sizes, box)
        value = float(costs @ x)
        if abs(value - bound) > CLOSED * min(terms, sizes @ np.abs(x) or terms):
            return None
        return Verdict(
            status=Status.OPTIMAL, objective=value, bound=min(bound, value), x=x, duals=duals
        )

    def _meets_rows(self, x: np.ndarray) -> bool:
        model, terms = self.model, self._magnitudes @ np.abs(x)
        return bool(within_limits(model.matrix @ x, terms, model.row_lower, model.row_upper).all())

    def _unbounded(
        self, x: np.ndarray, ray: np.ndarray, costs: np.ndarray, sizes: np.ndarray, box: Box
    ) -> Verdict | None:
        is_stopped = np.isfinite(np.where(ray > 0, box[1], box[0])) & (ray != 0)
        if is_stopped.any() or is_flat(ray, costs, sizes, ROUNDING):
            return None
        is_ray = self._judge.is_improving_ray(ray, costs)
        return Verdict.unbounded(self.model, x, ray) if is_ray else None

    def _infeasible(self, ray: np.ndarray, box: Box) -> Verdict | None:
        no_costs = np.zeros(len(self._units))
        value, terms, *_ = self._lagrangian(ray, no_costs, no_costs, box)
        return Verdict.infeasible(self.model, ray) if value > CLOSED * terms else None

    def _lagrangian(
        self, duals: np.ndarray, costs: np.ndarray, sizes: np.ndarray, box: Box
    ) -> Lagrangian:
        return lagrangian(self.model, duals, costs, sizes, box, self._transposed)

    @cached_property
    def _highs(self) -> highspy.Highs | None:
        model, rows, units = self.model, self._row_units, self._units
        matrix = model.matrix.copy()
        matrix.data *= np.repeat(units, np.diff(matrix.indptr)) / rows[matrix.indices]
        if not matrix.nnz or (matrix.nnz <= CHEAP_ENTRIES and spread(matrix.data) > TAME_SPREAD):
            return None
        limits = model.row_lower / rows, model.row_upper / rows
        most = _LEAST_PIVOTS + _PIVOTS_A_VARIABLE * sum(matrix.shape)
        try:
            scaled = LinearModel(0, matrix, *limits, model.lower / units, model.upper / units)
            return build_highs(scaled, simplex_iteration_limit=most, **_OPTIONS)
        except ValueError:  # the new units overflow
            return None


def is_flat(ray: np.ndarray, costs: np.ndarray, sizes: np.ndarray, share: float) -> bool:
    """Whether the ray gains no more than a share of the terms that cancel in its slope."""
    return bool(costs @ ray >= -share * (sizes @ np.abs(ray)))


def tilted(ray: np.ndarray, costs: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """The nearest costs, each by its size, along which a flat ray gains nothing."""
    overshoot = 1.01  # so that rounding does not leave the slope on the wrong side
    share = -overshoot * (costs @ ray) / (sizes @ np.abs(ray))
    return costs + max(share, LAST_BITS) * sizes * np.sign(ray)  # less would be rounded away


def spread(values: np.ndarray) -> float:
    """The ratio of the largest to the least size among the values other than zero and infinity."""
    sizes = np.abs(values[np.isfinite(values) & (values != 0)])
    return float(sizes.max() / sizes.min()) if sizes.size else 1.0


def _units(model: LinearModel) -> tuple[np.ndarray, np.ndarray]:
    """Units of the rows and columns in which the entries and the right-hand sides are near 1."""
    rows, columns = natural_units(sparse.coo_array(model.matrix))
    limits = np.array([model.row_lower, model.row_upper]) / rows
    bounds = np.array([model.lower, model.upper]) / columns
    # The smaller of the two, since a huge bound is often a way of saying that there is none.
    size = min(_typical_sizes(limits) + _typical_sizes(bounds), default=1.0)
    return rows * size, columns * size


def _typical_sizes(values: np.ndarray) -> list[float]:
    """The median size of the values other than zero and infinity, if there are any."""
    logs = np.log2(np.abs(values[np.isfinite(values) & (values != 0)]))
    return [2 ** np.round(np.quantile(logs, 0.5, method="lower"))] if logs.size else []
