"""The deterministic equivalent: one LP that holds every scenario's second stage."""

from typing import NamedTuple

import highspy
import numpy as np
from scipy import sparse

from pdcgm_core import LinearModel, build_highs, run_highs

from .model import MAX_VALUES, Kind, Model


def deterministic_equivalent(model: Model) -> LinearModel:
    """Its columns and rows are the first stage's, and then each scenario's in turn."""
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
    costs[:, n:] *= probabilities[:, None]
    lower = by_scenario(model.lower, Kind.LOWER, columns)
    upper = by_scenario(model.upper, Kind.UPPER, columns)
    return LinearModel(
        costs=joined(costs, n),
        matrix=_matrix(model, values),
        row_lower=joined(rhs + lower[:, width:], m),
        row_upper=joined(rhs + upper[:, width:], m),
        lower=joined(lower[:, :width], n),
        upper=joined(upper[:, :width], n),
        offset=model.offset + float((probabilities @ values[:, kinds == Kind.OFFSET]).sum()),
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
    """The optimal x and recourse duals if every random entry takes its mean."""

    x: np.ndarray
    duals: np.ndarray


def solve_mean(model: Model, deadline: float = np.inf) -> MeanSolution | None:
    """Solve the expected value problem, which need not have an optimum."""
    highs = build_highs(deterministic_equivalent(model.expected()), dual_feasibility_tolerance=1e-9)
    if run_highs(highs, deadline) != highspy.HighsModelStatus.kOptimal:
        return None
    solution = highs.getSolution()
    x, duals = solution.col_value[: model.n_first], solution.row_dual[model.m_first :]
    return MeanSolution(np.array(x), np.array(duals) / model.mass)
