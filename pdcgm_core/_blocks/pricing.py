"""One block's pricing problem, solved by HiGHS."""

import math
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import highspy
import numpy as np
from scipy import sparse

from .._lp.highs import build_highs, run_highs
from .._lp.model import LinearModel
from .decompose import Block

_STATUS = highspy.HighsModelStatus
_TOLERANCES = {"primal_feasibility_tolerance": 1e-9, "dual_feasibility_tolerance": 1e-9}
_EXACT = {"mip_rel_gap": 0.0, "mip_feasibility_tolerance": 1e-8}
_COST_SIZE = 2.0**10  # of the largest term, so that HiGHS's absolute tolerances are tight ones
_FLAT = 1e-8  # a ray's slope, relative to the terms that cancel in it, that counts as none
_MAX_TILTS = 20


class EmptyBlock(Exception):
    """A block has no feasible point, and so the model has none."""


class Offer(NamedTuple):
    """A feasible point, with an improving ray or else a bound on the minimum."""

    point: np.ndarray
    ray: np.ndarray | None
    bound: float


class BlockPricer:
    """Minimises changing costs over a block, keeping the basis from call to call."""

    def __init__(self, block: Block) -> None:
        self._model, self._units = _in_natural_units(block)
        self._is_integer = bool(block.model.integer.any())
        self._is_boxed = bool(np.isfinite([block.model.lower, block.model.upper]).all())
        options = _EXACT if self._is_integer else _TOLERANCES | {"presolve": "off"}
        self._highs = build_highs(self._model, **options)
        # It costs more than a small block takes to solve. Older versions just lack the option.
        self._highs.setOptionValue("mip_heuristic_run_feasibility_jump", False)
        self._point: np.ndarray | None = None

    def minimise(
        self, costs: np.ndarray, sizes: np.ndarray, slack: float, deadline: float
    ) -> Offer:
        """Price the block. Branch and bound may stop with its point `slack` above its bound.

        `sizes` holds the size of the terms that were summed into each cost.
        """
        scale = (np.max(sizes * self._units) or 1.0) / _COST_SIZE
        self._highs.setOptionValue("mip_abs_gap", slack / scale)
        costs, sizes = costs * self._units / scale, sizes * self._units / scale
        point, ray, bound = self._minimise(costs, sizes, deadline)
        return Offer(point * self._units, None if ray is None else ray * self._units, bound * scale)

    def _minimise(self, costs: np.ndarray, sizes: np.ndarray, deadline: float) -> Offer:
        point, tilted = self._feasible_point(deadline), costs
        for _ in range(_MAX_TILTS):
            # Branch and bound cannot be trusted to notice a ray, so it comes after the search.
            if not self._is_integer and (offer := self._optimum(tilted, deadline)):
                return offer
            ray = self._steepest_ray(tilted, deadline)
            if costs @ ray < -_FLAT * (sizes @ np.abs(ray)):
                return Offer(point, ray, -math.inf)
            if tilted @ ray >= 0:
                break
            # Duals on the edge of a known ray's constraint make it improve by a rounding error.
            tilted = tilted - 1.01 * (tilted @ ray) * sizes * np.sign(ray) / (sizes @ np.abs(ray))
        self._highs.clearSolver()
        return self._optimum(tilted, deadline) or Offer(point, None, -math.inf)

    def _feasible_point(self, deadline: float) -> np.ndarray:
        if self._point is None:
            status = _solve(self._highs, np.zeros(len(self._units)), deadline)
            if status in (_STATUS.kInfeasible, _STATUS.kUnboundedOrInfeasible):
                raise EmptyBlock
            if status != _STATUS.kOptimal:
                raise ArithmeticError(f"HiGHS ended a block with the status {status.name[1:]}")
            self._point = self._tidy(self._highs.getSolution().col_value)
        return self._point

    def _optimum(self, costs: np.ndarray, deadline: float) -> Offer | None:
        if _solve(self._highs, costs, deadline) != _STATUS.kOptimal:
            return None
        solution = self._highs.getSolution()
        point = self._tidy(solution.col_value)
        if self._is_integer:
            return Offer(point, None, min(costs @ point, self._highs.getInfo().mip_dual_bound))
        model = self._model
        gain = _gain_left(solution.col_dual, point, model.lower, model.upper)
        gain += _gain_left(solution.row_dual, solution.row_value, model.row_lower, model.row_upper)
        return Offer(point, None, costs @ point - gain)

    def _tidy(self, values: list[float]) -> np.ndarray:
        point = np.clip(values, self._model.lower, self._model.upper)
        return np.where(self._model.integer, np.round(point), point)

    def _steepest_ray(self, costs: np.ndarray, deadline: float) -> np.ndarray:
        """The best direction within the unit box, which is zero if none improves."""
        if self._is_boxed or _solve(self._cone, costs, deadline) != _STATUS.kOptimal:
            return np.zeros_like(costs)
        ray = np.array(self._cone.getSolution().col_value)
        return np.where(np.abs(ray) > 1e-12, ray, 0.0)

    @cached_property
    def _cone(self) -> highspy.Highs:
        """The directions in which the block has no end. Integrality does not change them."""
        model = self._model
        limits = (
            np.where(np.isinf(model.row_lower), -np.inf, 0),
            np.where(np.isinf(model.row_upper), np.inf, 0),
        )
        box = -1.0 * np.isinf(model.lower), 1.0 * np.isinf(model.upper)
        cone = LinearModel(0, model.matrix, *limits, *box)
        return build_highs(cone, presolve="off", **_TOLERANCES)


def _solve(highs: highspy.Highs, costs: np.ndarray, deadline: float) -> highspy.HighsModelStatus:
    highs.changeColsCost(len(costs), np.arange(len(costs), dtype=np.int32), costs)
    return run_highs(highs, deadline)


def _gain_left(
    duals: list[float], values: list[float] | np.ndarray, lower: np.ndarray, upper: np.ndarray
) -> float:
    """What duals that are wrong within the tolerance could yet gain before a bound stops them."""
    slopes = np.array(duals)
    room = values - np.where(slopes > 0, lower, upper)
    return float(np.maximum(slopes * np.where(np.isfinite(room), room, 0.0), 0.0).sum())


def _in_natural_units(block: Block) -> tuple[LinearModel, np.ndarray]:
    """The block with entries and right-hand sides near 1, and the unit of each column.

    HiGHS's tolerances are absolute, so without this the answer would depend on the user's units.
    """
    model = block.model
    m, n = model.matrix.shape
    if model.integer.any():
        return model, np.ones(n)
    row_units, units = _equilibrate(sparse.vstack([model.matrix, block.linking], format="coo"))
    limits = np.array([model.row_lower, model.row_upper]) / row_units[:m]
    bounds = np.array([model.lower, model.upper]) / units
    # The smaller of the two, since a huge bound is often a way of saying that there is none.
    size = min(_typical_sizes(limits) + _typical_sizes(bounds), default=1.0)
    matrix = model.matrix.copy()
    matrix.data *= np.repeat(units, np.diff(matrix.indptr)) / row_units[matrix.indices]
    (row_lower, row_upper), (lower, upper) = limits / size, bounds / size
    scaled = replace(
        model, matrix=matrix, row_lower=row_lower, row_upper=row_upper, lower=lower, upper=upper
    )
    return scaled, units * size


def _equilibrate(entries: sparse.coo_array) -> tuple[np.ndarray, np.ndarray]:
    """Units of rows and columns, in powers of two, in which each has a geometric mean near 1."""
    (m, n), logs = entries.shape, np.log2(np.abs(entries.data))
    in_row = np.maximum(np.bincount(entries.row, minlength=m), 1)
    in_column = np.maximum(np.bincount(entries.col, minlength=n), 1)
    columns = np.zeros(n)
    for _ in range(20):
        rows = np.bincount(entries.row, logs + columns[entries.col], m) / in_row
        columns = np.bincount(entries.col, rows[entries.row] - logs, n) / in_column
    return 2 ** np.round(rows), 2 ** np.round(columns)


def _typical_sizes(values: np.ndarray) -> list[float]:
    """The median size of the values other than zero and infinity, if there are any."""
    logs = np.log2(np.abs(values[np.isfinite(values) & (values != 0)]))
    return [2 ** np.round(np.median(logs))] if logs.size else []
