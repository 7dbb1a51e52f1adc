"""One LP, solved again and again for other costs and bounds, with every answer checked."""

import math
from dataclasses import replace
from functools import cached_property

import highspy
import numpy as np
from scipy import sparse

from .._lp.highs import build_highs, run_highs
from .._lp.model import LinearModel
from .._proof.attempts import _units as natural_units
from .._proof.linear import solve_linear
from .._proof.tolerances import LAST_BITS, ROUNDING, best_corner, within_limits
from .._proof.verdict import Verdict
from .._terms.result import Status

CLOSED = 1e-10  # of the objective's terms: a point this near its bound is optimal
TAME_SPREAD = 1e5  # of the entries in natural units: beyond it a row's tolerance can hide a term
CHEAP_ENTRIES = 400  # up to here a model that is not tame is better solved exactly every time
COST_SIZE = 2.0**10  # of the largest cost, so that HiGHS's absolute tolerances are tight ones
MAX_TILTS = 8
_PIVOTS_A_VARIABLE = 200  # beyond which HiGHS is going round in circles
_OPTIONS = {
    "presolve": "off",
    "primal_feasibility_tolerance": 1e-9,
    "dual_feasibility_tolerance": 1e-9,
}
_STATUS = highspy.HighsModelStatus

Box = tuple[np.ndarray, np.ndarray]


class Relaxation:
    """Minimises over a model's rows. HiGHS keeps its basis, and `solve_linear` settles doubts."""

    def __init__(self, model: LinearModel) -> None:
        self.model = model
        self._transposed, self._magnitudes = model.matrix.T, abs(model.matrix)
        self._transposed_magnitudes = self._magnitudes.T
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
        if warm := self.quickly(costs, sizes, deadline, box):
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

    def quickly(
        self, costs: np.ndarray, sizes: np.ndarray, deadline: float, box: Box
    ) -> Verdict | None:
        """The verdict of a warm start, if it is an optimum or infeasibility that stands up."""
        if (highs := self._highs) is None:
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
        if status != _STATUS.kOptimal:
            return None
        solution = highs.getSolution()
        x = np.clip(solution.col_value * self._units, *box)
        duals = solution.row_dual / self._row_units * unit
        bound, terms = self._lagrangian(duals, costs, sizes, box)
        value, model = float(costs @ x), self.model
        if abs(value - bound) > CLOSED * min(terms, sizes @ np.abs(x) or terms):
            return None
        activity, row_terms = model.matrix @ x, self._magnitudes @ np.abs(x)
        if not within_limits(activity, row_terms, model.row_lower, model.row_upper).all():
            return None
        return Verdict(
            status=Status.OPTIMAL, objective=value, bound=min(bound, value), x=x, duals=duals
        )

    def _infeasible(self, ray: np.ndarray, box: Box) -> Verdict | None:
        no_costs = np.zeros(len(self._units))
        value, terms = self._lagrangian(ray, no_costs, no_costs, box)
        return Verdict.infeasible(self.model, ray) if value > CLOSED * terms else None

    def _lagrangian(
        self, duals: np.ndarray, costs: np.ndarray, sizes: np.ndarray, box: Box
    ) -> tuple[float, float]:
        """The bound that any duals prove within the box, and the size of its terms."""
        limits = np.where(duals > 0, self.model.row_lower, self.model.row_upper)
        is_limited = np.isfinite(limits)
        duals = duals * is_limited
        paid = duals * np.where(is_limited, limits, 0.0)
        reduced = costs - self._transposed @ duals
        sizes = sizes + self._transposed_magnitudes @ np.abs(duals)
        corner = best_corner(reduced, sizes, *box)
        if not np.isfinite(corner).all():
            return -math.inf, 0.0
        terms = float(np.abs(paid).sum() + sizes @ np.abs(corner))
        return float(paid.sum() + reduced @ corner) - LAST_BITS * terms, terms

    @cached_property
    def _highs(self) -> highspy.Highs | None:
        model, rows, units = self.model, self._row_units, self._units
        matrix = model.matrix.copy()
        matrix.data *= np.repeat(units, np.diff(matrix.indptr)) / rows[matrix.indices]
        if not matrix.nnz or (matrix.nnz <= CHEAP_ENTRIES and spread(matrix.data) > TAME_SPREAD):
            return None
        limits = model.row_lower / rows, model.row_upper / rows
        most = min(_PIVOTS_A_VARIABLE * (50 + sum(matrix.shape)), np.iinfo(np.int32).max)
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
    return costs - overshoot * (costs @ ray) * sizes * np.sign(ray) / (sizes @ np.abs(ray))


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
