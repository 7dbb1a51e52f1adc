"""Ever more careful ways to get a linear model's optimum from HiGHS. None of them is trusted."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import highspy
import numpy as np
from scipy import sparse

from .._lp.highs import build_highs, run_highs
from .._lp.model import LinearModel

Candidate = tuple[np.ndarray, np.ndarray]  # x and the rows' duals
Units = tuple[np.ndarray, np.ndarray, float]  # of the rows, the columns and the objective

_OPTIMAL = highspy.HighsModelStatus.kOptimal
_TIGHT = {"primal_feasibility_tolerance": 1e-9, "dual_feasibility_tolerance": 1e-9}
_PRIMAL_SIMPLEX = 4
_PIVOTS_A_VARIABLE = 200  # beyond which HiGHS is going round in circles
_INTERIOR_STEPS = 1000  # the same, for its interior point method
_SCALING_PASSES = 10
_ZOOMS = (1e3, 1e6, 1e9)  # of the errors that are left, in successive corrections
_LARGEST = 1e15  # a zoomed cost or bound beyond this is out of reach anyway
_CANCELLED = 1e-6  # a value that a correction shrinks to this share of itself was noise


def candidates(
    model: LinearModel, deadline: float, options: dict[str, Any]
) -> Iterator[Candidate | None]:
    """What HiGHS takes for optima, and None for each try in which it finds none."""
    plain = {"presolve": "off", **_TIGHT}
    tries = [
        (_own_units, options),
        (_entry_units, plain),
        (_own_units, plain | {"simplex_strategy": _PRIMAL_SIMPLEX}),
        (_value_units, plain),
    ]
    for units, settings in tries:
        try:
            rows, columns, cost = units(model)
            scaled = model if units is _own_units else _rescaled(model, rows, columns, cost)
            highs = _solver(scaled, settings)
        except ValueError:  # the new units overflow
            if units is _own_units:
                raise
            continue
        if (found := _optimum(highs, deadline)) is None:
            yield None
            continue
        yield found[0] * columns, found[1] * cost / rows
        for x, duals in _corrected(scaled, found, highs.getBasis(), deadline):
            yield x * columns, duals * cost / rows


def _solver(model: LinearModel, options: dict[str, Any]) -> highspy.Highs:
    most = 10_000 + _PIVOTS_A_VARIABLE * sum(model.matrix.shape)
    limits = {"simplex_iteration_limit": most, "ipm_iteration_limit": _INTERIOR_STEPS}
    return build_highs(model, **limits | options)


def _optimum(highs: highspy.Highs, deadline: float) -> Candidate | None:
    if run_highs(highs, deadline) != _OPTIMAL:
        return None
    solution = highs.getSolution()
    return np.array(solution.col_value), np.array(solution.row_dual)


def _corrected(
    model: LinearModel, found: Candidate, basis: highspy.HighsBasis, deadline: float
) -> Iterator[Candidate]:
    """Iterative refinement: solve for the errors that are left, magnified beyond the tolerances."""
    (x, duals), (m, n) = found, model.matrix.shape
    matrix = sparse.hstack([model.matrix, -sparse.eye_array(m)], format="csc")
    precise = matrix.astype(np.longdouble)
    lower, upper = np.append(model.lower, model.row_lower), np.append(model.upper, model.row_upper)
    costs, values = np.append(model.costs, np.zeros(m)), np.append(x, model.matrix @ x)
    statuses = [*basis.col_status, *basis.row_status], [highspy.HighsBasisStatus.kLower] * m
    for zoom in _ZOOMS:
        values = np.clip(values, lower, upper)
        reduced = np.clip(zoom * (costs - precise.T @ duals), -_LARGEST, _LARGEST)
        missing = np.clip(-zoom * (precise @ values), -_LARGEST, _LARGEST)
        box = zoom * (lower - values), zoom * (upper - values)
        errors = LinearModel(reduced, matrix, missing, missing, *box, maximize=model.maximize)
        highs = _solver(errors, _TIGHT)
        if basis.valid:
            basis.col_status, basis.row_status = statuses
            highs.setBasis(basis)
        if (step := _optimum(highs, deadline)) is None:
            return
        values, duals = _moved(values, step[0] / zoom), _moved(duals, step[1] / zoom)
        basis = highs.getBasis()
        statuses = basis.col_status, basis.row_status
        yield values[:n], duals


def _moved(values: np.ndarray, step: np.ndarray) -> np.ndarray:
    moved = values + step
    return np.where(np.abs(moved) > _CANCELLED * np.abs(values), moved, 0.0)


def natural_units(entries: sparse.coo_array) -> tuple[np.ndarray, np.ndarray]:
    """Units of rows and columns, in powers of two, in which each has a geometric mean near 1."""
    (m, n), logs = entries.shape, np.log2(np.abs(entries.data))
    in_row = np.maximum(np.bincount(entries.row, minlength=m), 1)
    in_column = np.maximum(np.bincount(entries.col, minlength=n), 1)
    columns = np.zeros(n)
    for _ in range(_SCALING_PASSES):
        rows = np.bincount(entries.row, logs + columns[entries.col], m) / in_row
        columns = np.bincount(entries.col, rows[entries.row] - logs, n) / in_column
    return 2 ** np.round(rows), 2 ** np.round(columns)


def _own_units(model: LinearModel) -> Units:
    return np.ones(model.matrix.shape[0]), np.ones(len(model.costs)), 1.0


def _entry_units(model: LinearModel) -> Units:
    return *natural_units(model.matrix.tocoo()), 1.0


def _value_units(model: LinearModel) -> Units:
    """Limits and costs near 1 as well: the rounding of a billion exceeds HiGHS's tolerances."""
    rows, columns, _ = _entry_units(model)
    limits = np.array([model.row_lower, model.row_upper]) / rows
    # One median over both, so that a few small bounds do not leave the limits huge.
    size = _typical(np.append(limits, np.array([model.lower, model.upper]) / columns))
    return size * rows, size * columns, _typical(model.costs * size * columns)


def _typical(values: np.ndarray) -> float:
    """A power of two near the median magnitude."""
    sizes = np.abs(values[np.isfinite(values) & (values != 0)])
    return float(2 ** np.round(np.median(np.log2(sizes)))) if len(sizes) else 1.0


def _rescaled(
    model: LinearModel, rows: np.ndarray, columns: np.ndarray, cost: float
) -> LinearModel:
    return replace(
        model,
        costs=model.costs * columns / cost,
        matrix=sparse.diags_array(1 / rows) @ model.matrix @ sparse.diags_array(columns),
        row_lower=model.row_lower / rows,
        row_upper=model.row_upper / rows,
        lower=model.lower / columns,
        upper=model.upper / columns,
    )
