"""The deterministic equivalent: one LP that holds every scenario's second stage."""

from typing import NamedTuple

import highspy
import numpy as np
from scipy import sparse

from pdcgm_core import LinearModel, build_highs, run_highs

from .model import MAX_VALUES, Kind, Model
from .risk import tail_weight

_MEAN_DUAL_TOL = 1e-9  # tighter than the default, for the duals become cuts


def deterministic_equivalent(model: Model) -> LinearModel:
    """Its columns and rows are the first stage's, each scenario's in turn, and a risk's."""
    count = model.count_scenarios()
    if count * (model.matrix.nnz + len(model.lower)) > MAX_VALUES:
        raise ValueError(
            f"the deterministic equivalent of {count:,} scenarios "
            f"exceeds the limit of {MAX_VALUES:,} entries"
        )
    probabilities, values = model.realize(np.arange(count))
    kinds, rows, columns = model.entries.T
    m, n, width = model.m_first, model.n_first, len(model.costs)

    def by_scenario(base: np.ndarray, kind: Kind, index: np.ndarray) -> np.ndarray:
        table = np.tile(base, (count, 1))
        table[:, index[kinds == kind]] = values[:, kinds == kind]
        return table

    def joined(table: np.ndarray, first: int) -> np.ndarray:
        return np.r_[table[0, :first], table[:, first:].ravel()]

    costs, rhs = (
        by_scenario(model.costs, Kind.COST, columns),
        by_scenario(model.rhs, Kind.RHS, rows),
    )
    offsets = values[:, kinds == Kind.OFFSET].sum(axis=1)
    weights = probabilities * (1 - model.risk.weight) if model.risk else probabilities
    own_costs = costs[:, n:].copy()
    costs[:, n:] *= weights[:, None]
    lower = by_scenario(model.lower, Kind.LOWER, columns)
    upper = by_scenario(model.upper, Kind.UPPER, columns)
    lp = LinearModel(
        costs=joined(costs, n),
        matrix=_matrix(model, values),
        row_lower=joined(rhs + lower[:, width:], m),
        row_upper=joined(rhs + upper[:, width:], m),
        lower=joined(lower[:, :width], n),
        upper=joined(upper[:, :width], n),
        integer=joined(np.tile(model.is_integer, (count, 1)), n),
        offset=model.offset + float(weights @ offsets),
    )
    if model.risk is None:
        return lp
    return _with_excesses(
        lp, own_costs, offsets, probabilities * tail_weight(model.risk, model.mass)
    )


def _with_excesses(
    lp: LinearModel, costs: np.ndarray, offsets: np.ndarray, weights: np.ndarray
) -> LinearModel:
    """Add a column and a row for what each scenario's cost exceeds the threshold by."""
    count, width = costs.shape
    n = len(lp.costs) - costs.size
    scenarios = np.arange(count)
    places = (
        np.r_[scenarios, scenarios.repeat(width)],
        np.r_[np.full(count, n - 1), n + np.arange(costs.size)],
    )
    rows = sparse.csc_array((np.r_[np.ones(count), -costs.ravel()], places))
    return LinearModel(
        costs=np.r_[lp.costs, weights],
        matrix=sparse.block_array([[lp.matrix, None], [rows, sparse.eye_array(count)]]),
        row_lower=np.r_[lp.row_lower, offsets],
        row_upper=np.r_[lp.row_upper, np.full(count, np.inf)],
        lower=np.r_[lp.lower, np.zeros(count)],
        upper=np.r_[lp.upper, np.full(count, np.inf)],
        integer=np.r_[lp.integer, np.zeros(count, dtype=bool)],
        offset=lp.offset,
    )


def _matrix(model: Model, values: np.ndarray) -> sparse.csc_array:
    count, m, n = len(values), model.m_first, model.n_first
    height, width = len(model.rhs) - m, len(model.costs) - n
    first, second = model.matrix[:m].tocoo(), model.matrix[m:].tocoo()
    random = model.entries[:, 0] == Kind.MATRIX
    rows = np.r_[second.row + m, model.entries[random, 1]]
    columns = np.r_[second.col, model.entries[random, 2]]
    data = np.hstack([np.tile(second.data, (count, 1)), values[:, random]])
    scenario = np.arange(count)[:, None]
    places = (
        np.r_[first.row, (rows + scenario * height).ravel()],
        np.r_[first.col, (columns + scenario * width * (columns >= n)).ravel()],
    )
    shape = m + count * height, n + count * width
    return sparse.csc_array((np.r_[first.data, data.ravel()], places), shape=shape)


def first_stage(model: Model) -> LinearModel:
    """The constraints on x alone, with no objective."""
    m, n, width = model.m_first, model.n_first, len(model.costs)
    row_lower, row_upper = (model.rhs + side[width:] for side in (model.lower, model.upper))
    return LinearModel(
        0.0, model.matrix[:m, :n], row_lower[:m], row_upper[:m], model.lower[:n], model.upper[:n]
    )


class MeanSolution(NamedTuple):
    """HiGHS's x and recourse duals if every random entry takes its mean."""

    x: np.ndarray
    duals: np.ndarray


def solve_mean(model: Model, deadline: float = np.inf) -> MeanSolution | None:
    """A start from the relaxed expected value problem, which need not have an optimum."""
    lp = deterministic_equivalent(model.relaxed().expected())
    highs = build_highs(lp, dual_feasibility_tolerance=_MEAN_DUAL_TOL)
    if run_highs(highs, deadline) != highspy.HighsModelStatus.kOptimal:
        return None
    solution, n = highs.getSolution(), model.n_first
    values = np.array(solution.col_value)
    duals = np.array(solution.row_dual[model.m_first : len(model.rhs)])
    return MeanSolution(values[:n], duals / model.mass)
