"""A column's unit does not change the answer, however small it makes an entry or a cost."""

import numpy as np
import pytest
from numpy import inf
from scipy.optimize import milp

from pdcgm_core import LinearModel, solve_mixed

SIZES = np.random.default_rng(0).integers(1, 100, (3, 30))
VALUES = np.random.default_rng(1).integers(1, 100, 30)
NONE = np.zeros(30)


def knapsack(unit, entry=0.0, value=0.0, lower=0.0, upper=inf, row=None, integer=False):
    """Three knapsack rows and a further column, which is counted in steps of `unit`."""
    matrix, limits = np.c_[SIZES, np.full(3, entry * unit)], SIZES.sum(axis=1) // 2
    if row is not None:  # in that column's unit
        matrix, limits = np.vstack([matrix, np.r_[row[0] / unit, 1]]), np.r_[limits, row[1] / unit]
    bounds = np.r_[NONE, lower / unit], np.r_[NONE + 1, upper / unit]
    whole = np.r_[NONE + 1, integer]
    return LinearModel(np.r_[VALUES, value * unit], matrix, -inf, limits, *bounds, whole, 0, True)


def plain_optimum(model):
    rows, bounds = (model.matrix, -inf, model.row_upper), (model.lower, model.upper)
    given = {"integrality": model.integer, "bounds": bounds, "options": {"mip_rel_gap": 0}}
    return -milp(-model.costs, constraints=rows, **given).fun


KINDS = {
    "free room": {"entry": -1, "upper": 40},
    "free room in whole steps": {"entry": -1, "upper": 40, "integer": True},
    "room that a row limits": {"entry": -1, "row": (NONE, 40)},
    "room at a price": {"entry": -1, "value": -1.5},
    "room that is taken": {"entry": 1, "lower": 40},
    "a gain that the items allow": {"value": 1, "row": (-SIZES[1] / 100, 0)},
}


@pytest.mark.parametrize("unit", [1e-9, 1e-13])
@pytest.mark.parametrize("kind", KINDS)
def test_the_optimum_is_that_in_plain_units(kind, unit):
    verdict = solve_mixed(knapsack(unit, **KINDS[kind]))
    assert verdict.status == "optimal"
    assert verdict.objective == pytest.approx(plain_optimum(knapsack(1.0, **KINDS[kind])))


def test_entries_that_would_crash_highs_are_scaled_down():
    kind = {"row": (-SIZES[1] / 100, 0)}
    verdict = solve_mixed(knapsack(1e-17, **kind))
    assert verdict.objective == plain_optimum(knapsack(1.0, **kind))


@pytest.mark.parametrize("max_nodes", [1e4, 10**10, np.float32(1e4), inf])
def test_a_limit_of_nodes_may_be_any_whole_number(max_nodes):
    verdict = solve_mixed(knapsack(1.0), tol=np.float32(1e-6), max_nodes=max_nodes)
    assert (verdict.status, verdict.objective) == ("optimal", plain_optimum(knapsack(1.0)))


@pytest.mark.parametrize("option", [{"max_nodes": 2.5}, {"max_nodes": -1}, {"tol": -1e-6}])
def test_a_limit_that_means_nothing_is_refused(option):
    with pytest.raises(ValueError, match=next(iter(option))):
        solve_mixed(knapsack(1.0), **option)
